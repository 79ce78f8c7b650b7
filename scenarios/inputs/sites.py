"""The places of a scenario, and the travel times between them."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

import network
from network import Congestion, InputError, RoadNetwork, TravelTimes
from network.basics.arrays import Floats
from network.basics.errors import refuse, suggest
from network.basics.geodesy import distance
from network.basics.notes import note
from network.roads import FAR_KM
from network.travel import check_place_count
from scenarios.inputs.bookings import Site, match_name
from scenarios.inputs.matrices import Matrix
from scenarios.inputs.settings import Network
from scenarios.tables.files import Options

# Free-flow times are far too hopeful for a town. This is an assumption: calibrate if you can.
USUAL_CONGESTION = 1.5
_MOST_MOVES_SHOWN = 20


class Located(NamedTuple):
    travel: TravelTimes
    places: list[int]  # by site
    moves: pd.DataFrame | None = None  # on roads: where each distinct point is served from


def open_network(settings: Network) -> RoadNetwork | Matrix:
    if settings.matrix is not None:
        if unused := sorted(settings.model_fields_set & {"vehicle", "closed"}):
            raise InputError(f"network.{unused[0]} needs roads, and a matrix has none")
        return Matrix(settings.matrix, Options(settings.columns))
    areas = [(area.lat, area.lon, area.km, area.factor) for area in settings.areas]
    delays = settings.turn_seconds, settings.signal_seconds
    return usable_roads(settings).slowed(settings.road_factors, *delays, areas)


def usable_roads(settings: Network) -> RoadNetwork:
    roads = settings.file
    if not isinstance(roads, RoadNetwork):
        roads = network.load(settings.file, place=settings.place, bbox=settings.bbox)
    elif roads.caveat:
        note(roads.caveat, logged=False)  # that was said when they were loaded
    closed = [(point.lat, point.lon) for point in settings.closed]
    return roads.restricted(**dict(settings.vehicle), closed=closed)


def locate(
    source: RoadNetwork | Matrix,
    settings: Network,
    sites: Sequence[tuple[Site, str]],
    faults: Sequence[str],
) -> Located:
    """The travel times and each site's place in them. A site comes with where it was written.

    Faults that were found earlier are raised along with any new ones.
    """
    if isinstance(source, Matrix):
        return Located(*_locate_by_name(source, settings, sites, faults))
    wrong = [
        f"{at}: on a road network, give {{ lat = …, lon = … }}"
        for s, at in sites
        if isinstance(s, str)
    ]
    points = [(site, at) for site, at in sites if not isinstance(site, str)]
    asked = np.reshape([site for site, _ in points], (-1, 2))
    far = source.too_far(asked, settings.max_snap_km)
    refuse([*faults, *wrong, *(f"{points[index][1]}: {fault}" for index, fault in far.items())])
    roads, vertices = source.with_kerbs(asked)
    distinct, places = np.unique(vertices, return_inverse=True)
    congestion = Congestion.of(settings.congestion or USUAL_CONGESTION)
    travel = roads._between_vertices(distinct, _names(roads.points[distinct]), congestion)
    first = np.sort(np.unique(asked, axis=0, return_index=True)[1])
    kerbs = roads.points[vertices[first]]
    km = distance(asked[first], kerbs)
    moves = pd.DataFrame(
        np.column_stack([asked[first], kerbs.round(7), (1000 * km).round(1)]),
        columns=["lat", "lon", "road_lat", "road_lon", "moved_m"],
    )
    _warn_of_moves(source, [points[index] for index in first], km)
    return Located(travel, places.tolist(), moves)


def _names(points: Floats) -> list[str]:
    """Coordinates, told apart where two roads pass one spot."""
    seen, names = Counter[str](), []
    for name in (f"{lat:.5f}, {lon:.5f}" for lat, lon in points):
        names.append(name + "0" * seen[name])
        seen[name] += 1
    return names


def _warn_of_moves(
    roads: RoadNetwork, points: Sequence[tuple[tuple[float, float], str]], km: Floats
) -> None:
    far = [index for index in np.argsort(-km, kind="stable").tolist() if km[index] > FAR_KM]
    shown = far[:_MOST_MOVES_SHOWN]
    for index, why in zip(shown, roads.why_moved([points[i][0] for i in shown]), strict=True):
        note(f"{points[index][1]}: moved {1000 * km[index]:,.0f} m to the nearest kerb, as {why}.")
    if more := len(far) - len(shown):
        note(f"{more:,} more points were moved over {1000 * FAR_KM:.0f} m: see places.csv.")


def _locate_by_name(
    matrix: Matrix, settings: Network, sites: Sequence[tuple[Site, str]], faults: Sequence[str]
) -> tuple[TravelTimes, list[int]]:
    found = {
        site: match_name(site, matrix.places)
        for site in {s for s, _ in sites}
        if isinstance(site, str)
    }
    wrong = [
        f"{at}: {matrix.name} has no place {site!r}. {suggest(site, matrix.places)}"
        if isinstance(site, str)
        else f"{at}: with a matrix, give the name of a place"
        for site, at in sites
        if not (isinstance(site, str) and found[site])
    ]
    refuse([*faults, *wrong])
    names = sorted(set(map(str, found.values())))
    check_place_count(len(names))
    numbers = {name: index for index, name in enumerate(names)}
    travel = matrix.travel_times(names, settings.congestion or Congestion())
    return travel, [numbers[str(found[str(site)])] for site, _ in sites]
