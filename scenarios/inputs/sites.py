"""The places of a scenario, and the travel times between them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from network import Congestion, InputError, RoadNetwork, TravelTimes
from network.basics.arrays import Floats, borderable
from network.basics.errors import refuse, suggest
from network.basics.geodesy import distance, distance_matrix
from network.basics.notes import MapNote, note
from network.basics.wording import Message
from network.junctions import main_junctions
from network.loading import open_roads
from network.maps.tags import CLASSES
from network.roads import FAR_KM
from network.travel import MOST_PLACES, check_place_count
from scenarios.inputs.demand.parties import match_name
from scenarios.inputs.driving_hours import DrivingDay
from scenarios.inputs.geography.addresses import AddressBook
from scenarios.inputs.geography.locations import Point, Site
from scenarios.inputs.geography.matrices import Matrix
from scenarios.inputs.kept import Kept
from scenarios.inputs.notes import PlaceNote, TravelNote
from scenarios.inputs.settings.keys import Corrections, Network, Requests, Straight
from scenarios.tables.files import Options

# Free-flow times are far too hopeful for a town. This is an assumption: calibrate if you can.
USUAL_CONGESTION = 1.5
_MOST_MOVES_SHOWN = 20
_MOST_JUNCTIONS = 750
# From the middle of the other points, where there is no map to be off.
_FARTHEST_KM = 500
_DETOUR = 1.5  # times the straight line: an assumption, on the long side
_AREA_REACH = 4  # times its km, beyond which an area's factor has faded to nothing
_ROAD_KEYS = (
    *Corrections.model_fields,
    "vehicle",
    "closed",
    "allowed",
    "max_snap_km",
    "speeds",
    "unmatched",
)

NetworkSource = RoadNetwork | Matrix | Straight


class Written(NamedTuple):
    """Gives `locate` a site to place, with where the user wrote it, for messages."""

    site: Site
    where: str


class Located(NamedTuple):
    """Holds the travel times and each site's place in them, which `locate` gives to `Assembly`."""

    travel: TravelTimes
    places: list[int]  # by site
    points: list[Point | None]  # by site
    outside: Mapping[int, str]  # by site: why it has no place
    tables: Mapping[str, pd.DataFrame]


def open_network(settings: Network, kept: Kept) -> NetworkSource:
    """Roads come as the map has them, and are yet to be `corrected`."""
    refuse(_keys_without_effect(settings))
    if settings.straight:
        return settings.straight
    if settings.matrix is not None:
        options = Options(settings.columns)
        read = partial(Matrix, settings.matrix, options, settings.distances)
        return kept.get(
            "matrix", read, settings.matrix, settings.columns, settings.distances
        )
    source = settings.file, settings.place, settings.bbox, settings.allowed
    return kept.get("map", partial(_whole_map, settings), *source)


def corrected(whole_map: RoadNetwork, settings: Network, kept: Kept) -> RoadNetwork:
    """The roads that the fleet can use, with the corrections that hold all day."""
    restrict = partial(_restricted, whole_map, settings)
    roads = kept.get("roads", restrict, whole_map, settings.vehicle, settings.closed)
    for sentence in _corrections_without_effect(settings, roads):
        note(sentence)
    areas = settings.all_day_areas()
    delays = settings.turn_seconds, settings.signal_seconds
    return roads.slowed(settings.road_factors, *delays, areas)


def _keys_without_effect(settings: Network) -> Iterator[str]:
    """A key that is empty, zero or otherwise at its default asks for nothing."""
    if settings.matrix is None:
        if settings.columns:
            yield "network.columns names the columns of a network.matrix, and there is none. Remove it."
        if settings.distances is not None:
            yield "network.distances goes with a network.matrix, and there is none. Remove it."
        if not settings.straight:
            return
    lacking = "straight lines are none" if settings.straight else "a matrix has none"
    for key in _ROAD_KEYS:
        stated = getattr(settings, key)
        if (
            not isinstance(stated, pd.DataFrame)
            and stated == Network.model_fields[key].default
        ):
            continue
        remedy = "Remove it"
        if key in Corrections.model_fields:
            remedy += " from the scenario or its calibration"
        yield f"network.{key} needs roads, and {lacking}. {remedy}, or give a map in network.file."


def _corrections_without_effect(
    settings: Network,
    roads: RoadNetwork,
) -> Iterator[Message]:
    """These are only said, since a calibration may come from a larger map."""
    if settings.signal_seconds and not roads.signals.any():
        yield TravelNote.NO_SIGNALS()
    present = {CLASSES[number] for number in np.unique(roads.road_class)}
    if settings.road_factors and present.isdisjoint(settings.road_factors):
        yield TravelNote.NO_SUCH_ROADS()
    for number, area in enumerate(settings.areas, 1):
        km = distance(roads.points, np.array([[area.lat, area.lon]])).min()
        if km > _AREA_REACH * area.km:
            yield TravelNote.AREA_OFF_THE_MAP(number=number, km=km)


def usable_roads(settings: Network) -> RoadNetwork:
    """For no day in particular, and so with every timed restriction."""
    roads = _restricted(_whole_map(settings), settings)
    _tell_of_timed_restrictions(roads)
    return roads


def _whole_map(settings: Network) -> RoadNetwork:
    roads = settings.file
    was_loaded = isinstance(roads, RoadNetwork)  # and its caveat was logged then
    if not was_loaded:
        roads = open_roads(
            settings.file,
            settings.place,
            settings.bbox,
            settings.allowed,
        )
    elif settings.allowed:
        raise InputError(
            "network.allowed cannot change roads that are loaded already. "
            "Give it to network.load instead.",
        )
    if roads.caveat:
        note(MapNote.GRAPH_CAVEAT(caveat=roads.caveat), logged=not was_loaded)
    return roads


def _restricted(roads: RoadNetwork, settings: Network) -> RoadNetwork:
    closed = [(point.lat, point.lon) for point in settings.closed]
    return roads.restricted(**dict(settings.vehicle), closed=closed)


def _roads_of_the_day(
    roads: RoadNetwork,
    settings: Network,
    points: Sequence[Point],
    day: DrivingDay,
) -> RoadNetwork:
    if points and roads.timed_places:
        hours = day.hours(_longest_drive(roads, settings, points))
        roads = roads.during(day.date, hours)
    _tell_of_timed_restrictions(roads)
    return roads


def _longest_drive(
    roads: RoadNetwork,
    settings: Network,
    points: Sequence[Point],
) -> float:
    """In minutes, estimated: across all the points, at the map's mean pace, in the worst traffic."""
    on_the_map = np.clip(points, roads.points.min(axis=0), roads.points.max(axis=0))
    km = _DETOUR * float(distance(on_the_map.min(axis=0), on_the_map.max(axis=0)))
    pace = float(roads.minutes.sum() / roads.km.sum())
    congestion = Congestion.of(settings.congestion or USUAL_CONGESTION)
    return km * pace * max(congestion.factors)


def _tell_of_timed_restrictions(roads: RoadNetwork) -> None:
    if roads.timed_places:
        note(TravelNote.TIMED(places=roads.timed_places))


def locate(
    source: NetworkSource,
    settings: Network,
    requests: Requests,
    book: AddressBook,
    sites: Sequence[Written],
    depots: int,
    faults: Sequence[str],
    doors: Sequence[Site],
    with_junctions: bool,
    has_unreadable: bool,
    day: DrivingDay,
) -> Located:
    """The travel times and each site's place in them.

    The last sites are `depots`, which are never left outside. Faults that were found earlier
    are raised along with any new ones. `doors` are those that riders walk from, whose addresses
    are accounted for too. On roads, the places may come `with_junctions` between them,
    and only those timed restrictions apply that the `day` can meet.
    """
    asked = [site for site, _ in sites]
    if isinstance(source, RoadNetwork):
        found = list(filter(None, map(book.point, asked)))
        source = _roads_of_the_day(source, settings, found, day)
    tables = dict[str, pd.DataFrame]()
    points = list[Point | None]([None] * len(sites))
    if isinstance(source, Matrix):
        names, outside = _find_names(source, asked)
    else:
        points, outside = _find_points(source, settings, book, asked)
        if written := [site for site in [*doors, *asked] if isinstance(site, str)]:
            tables["addresses"] = book.account(written)
    first_depot = len(sites) - depots
    refused = [
        index
        for index in sorted(outside)
        if requests.outside == "refuse" or index >= first_depot
    ]
    advice = []
    if has_unreadable:
        advice.append(
            'To do without the rows that cannot be read: [requests] unreadable = "leave out"',
        )
    if refused and refused[0] < first_depot:
        advice.append(
            'To do without the rows that cannot be placed: [requests] outside = "leave out"',
        )
    if faults or refused:
        unplaced = [f"{sites[index].where}: {outside[index]}" for index in refused]
        raise InputError(*dict.fromkeys([*faults, *unplaced]), advice=advice)
    inside = [index for index in range(len(sites)) if index not in outside]
    located = [
        (point, sites[index].where) for index in inside if (point := points[index])
    ]
    if isinstance(source, Matrix):
        travel, places = _by_matrix(
            source,
            settings,
            [names[index] for index in inside],
        )
    elif isinstance(source, Straight):
        travel, places = _by_straight_lines(source, settings, located)
    else:
        travel, places, tables["places"] = _by_road(
            source,
            settings,
            located,
            with_junctions,
        )
    numbers = dict(zip(inside, places, strict=True))
    by_site = [numbers.get(index, 0) for index in range(len(sites))]
    return Located(travel, by_site, points, outside, tables)


def _find_points(
    source: RoadNetwork | Straight,
    settings: Network,
    book: AddressBook,
    sites: Sequence[Site],
) -> tuple[list[Point | None], dict[int, str]]:
    points = list(map(book.point, sites))
    outside = {
        index: book.failure(str(site))
        for index, site in enumerate(sites)
        if points[index] is None
    }
    known = [index for index, point in enumerate(points) if point]
    asked = np.reshape([point for point in points if point], (-1, 2))
    if isinstance(source, RoadNetwork):
        far = source.too_far(asked, settings.max_snap_km)
    else:
        far = _far_from_the_rest(asked)
    outside |= {known[index]: why for index, why in far.items()}
    return points, outside


def _far_from_the_rest(points: Floats) -> dict[int, str]:
    if not len(points):
        return {}
    km = distance(points, np.median(points, axis=0)[None])
    return {
        index: f"it is {km[index]:,.0f} km from the other points. Are latitude and longitude swapped?"
        for index in np.flatnonzero(km > _FARTHEST_KM).tolist()
    }


def _by_straight_lines(
    straight: Straight,
    settings: Network,
    points: Sequence[tuple[Point, str]],
) -> tuple[TravelTimes, list[int]]:
    asked = np.reshape([point for point, _ in points], (-1, 2))
    distinct, places = np.unique(asked, axis=0, return_inverse=True)
    check_place_count(len(distinct))
    km = distance_matrix(distinct)
    km *= straight.detour
    minutes = np.multiply(km, 60 / straight.kmh, out=borderable(len(km)))
    note(TravelNote.STRAIGHT(detour=straight.detour, kmh=straight.kmh))
    congestion = settings.congestion or Congestion()
    names = tuple(_names(distinct))
    return TravelTimes(minutes, km, names, congestion, points=distinct), places.tolist()


def _by_road(
    source: RoadNetwork,
    settings: Network,
    points: Sequence[tuple[Point, str]],
    with_junctions: bool,
) -> tuple[TravelTimes, list[int], pd.DataFrame]:
    """With the table of where each distinct point is served from."""
    asked = np.reshape([point for point, _ in points], (-1, 2))
    roads, vertices = source.with_kerbs(asked)
    distinct, places = np.unique(vertices, return_inverse=True)
    congestion = settings.congestion
    if congestion is None:
        roads, congestion = _in_usual_traffic(roads)
    served = len(distinct)
    if with_junctions and served + _MOST_JUNCTIONS <= MOST_PLACES:
        distinct = np.append(distinct, main_junctions(roads, asked, _MOST_JUNCTIONS))
    travel = roads.between_vertices(
        distinct,
        _names(roads.points[distinct]),
        congestion,
    )
    travel = replace(travel, junctions=tuple(range(served, len(distinct))))
    _, first = np.unique(asked, axis=0, return_index=True)
    first.sort()
    kerbs = roads.points[vertices[first]]
    km = distance(asked[first], kerbs)
    columns = ["lat", "lon", "road_lat", "road_lon", "moved_m"]
    rows = np.column_stack([asked[first], kerbs.round(7), (1000 * km).round(1)])
    moves = pd.DataFrame(rows, columns=columns)
    _warn_of_moves(source, [points[index] for index in first], km)
    return travel, places.tolist(), moves


def _in_usual_traffic(roads: RoadNetwork) -> tuple[RoadNetwork, Congestion]:
    """Free-flow times are lengthened, and those that the user gave are driven as they are."""
    if not roads.own_time.any():
        return roads, Congestion.of(USUAL_CONGESTION)
    factors = np.where(roads.own_time, 1.0, USUAL_CONGESTION)
    own_share = roads.km[roads.own_time].sum() / roads.km.sum()
    wording = (
        TravelNote.OWN_TIMES if roads.own_time.all() else TravelNote.SOME_OWN_TIMES
    )
    note(wording(share=own_share, factor=USUAL_CONGESTION))
    # The factor that a report states and a back-test refits is that of most roads.
    commonest = 1.0 if own_share > 0.5 else USUAL_CONGESTION
    minutes = roads.minutes * factors / commonest
    return replace(roads, minutes=minutes), Congestion.of(commonest)


def _names(points: Floats) -> list[str]:
    """Coordinates, told apart where two roads pass one spot."""
    seen = Counter[str]()
    names = []
    for lat, lon in points:
        name = f"{lat:.5f}, {lon:.5f}"
        names.append(name + "0" * seen[name])
        seen[name] += 1
    return names


def _warn_of_moves(
    roads: RoadNetwork,
    points: Sequence[tuple[Point, str]],
    km: Floats,
) -> None:
    furthest_first = np.argsort(-km, kind="stable").tolist()
    far = [index for index in furthest_first if km[index] > FAR_KM]
    shown = far[:_MOST_MOVES_SHOWN]
    reasons = roads.why_moved([points[index][0] for index in shown])
    for index, why in zip(shown, reasons, strict=True):
        note(PlaceNote.MOVED(where=points[index][1], metres=1000 * km[index], why=why))
    if more := len(far) - len(shown):
        note(PlaceNote.MORE_MOVED(count=more, metres=1000 * FAR_KM))


def _find_names(
    matrix: Matrix,
    sites: Sequence[Site],
) -> tuple[list[str], dict[int, str]]:
    found = {
        site: match_name(site, matrix.places)
        for site in set(sites)
        if isinstance(site, str)
    }
    outside = {}
    for index, site in enumerate(sites):
        if not isinstance(site, str):
            outside[index] = "with a matrix, give the name of a place"
        elif not found[site]:
            hint = suggest(site, matrix.places)
            outside[index] = f"{matrix.name} has no place {site!r}. {hint}"
    return [found.get(str(site)) or "" for site in sites], outside


def _by_matrix(
    matrix: Matrix,
    settings: Network,
    asked: Sequence[str],
) -> tuple[TravelTimes, list[int]]:
    names = sorted(set(asked))
    check_place_count(len(names))
    numbers = {name: index for index, name in enumerate(names)}
    travel = matrix.travel_times(names, settings.congestion or Congestion())
    return travel, [numbers[name] for name in asked]
