"""The places of a scenario, and the travel times between them."""

from collections.abc import Sequence

import numpy as np

import network
from network import Congestion, InputError, RoadNetwork, TravelTimes
from network.basics.errors import refuse, suggest
from network.travel import check_place_count
from scenarios.inputs.bookings import Site, match_name
from scenarios.inputs.matrices import Matrix
from scenarios.inputs.settings import Network
from scenarios.tables.files import Options

# Free-flow times are far too hopeful for a town. This is an assumption: calibrate if you can.
USUAL_CONGESTION = 1.5


def open_network(settings: Network) -> RoadNetwork | Matrix:
    if settings.matrix is not None:
        return Matrix(settings.matrix, Options(settings.columns))
    roads = settings.file
    if not isinstance(roads, RoadNetwork):
        roads = network.load(settings.file, place=settings.place, bbox=settings.bbox)
    return roads.slowed(settings.road_factors)


def locate(
    source: RoadNetwork | Matrix,
    settings: Network,
    sites: Sequence[tuple[Site, str]],
    faults: Sequence[str],
) -> tuple[TravelTimes, list[int]]:
    """The travel times and each site's place in them. A site comes with where it was written.

    Faults that were found earlier are raised along with any new ones.
    """
    if isinstance(source, Matrix):
        return _locate_by_name(source, settings, sites, faults)
    wrong = [
        f"{at}: on a road network, give {{ lat = …, lon = … }}"
        for s, at in sites
        if isinstance(s, str)
    ]
    points = [(site, at) for site, at in sites if not isinstance(site, str)]
    try:
        vertices = source.snap(
            [site for site, _ in points], [at for _, at in points], settings.max_snap_km
        )
    except InputError as error:
        wrong += error.faults
    refuse([*faults, *wrong])
    distinct, places = np.unique(vertices, return_inverse=True)
    names = [f"{lat:.5f}, {lon:.5f}" for lat, lon in source.points[distinct]]
    congestion = settings.congestion or USUAL_CONGESTION
    return source.travel_times(source.points[distinct], names, congestion), places.tolist()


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
