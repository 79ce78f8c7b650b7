"""One way in for every source of roads."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from network.basics.errors import InputError
from network.basics.notes import MapNote, note
from network.basics.storage import Arrays, cached, digest
from network.maps.access import Allowed, checked_classes
from network.maps.timed import Lifted
from network.roads import RoadNetwork
from network.routing.graph import RoadGraph


class Graph(Protocol):
    """Stands for a networkx graph, as osmnx makes them, among the sources that `load` takes."""

    def is_directed(self) -> bool: ...


def load(
    source: str | Path | Graph | None = None,
    *,
    place: str | None = None,
    bbox: Sequence[float] | None = None,
    allowed: Sequence[str] = (),
) -> RoadNetwork:
    """Read roads from a file or a graph, or download them. Give exactly one source.

    A download is kept, and not made again until its file is deleted. Every timed
    restriction is taken to hold: `during` gives the roads of one day.

    Args:
        source: An osmnx graph, a GraphML file, or an OpenStreetMap extract (`.osm`,
            `.osm.gz`, `.osm.bz2` or `.osm.pbf`).
        place: The name of an area to download, such as "Heidelberg, Germany".
        bbox: An area to download: west, south, east and north, in degrees.
        allowed: OpenStreetMap's classes that the fleet belongs to, such as "taxi",
            "psv" and "disabled". Ways, gates and turns that exempt them are open to it.

    Raises:
        InputError: The source cannot be read or fetched, or has no drivable roads.

    Example:
        >>> network.load(network.town()).km.sum() > 100
        np.True_
    """
    roads = open_roads(source, place, bbox, allowed)
    if roads.caveat:
        note(MapNote.GRAPH_CAVEAT(caveat=roads.caveat))
    if roads.timed_places:
        note(MapNote.TIMED_ON_ANY_DAY(places=roads.timed_places))
    return roads


def open_roads(
    source: str | Path | Graph | None,
    place: str | None,
    bbox: Sequence[float] | None,
    allowed: Sequence[str],
) -> RoadNetwork:
    """As `load`, but it leaves the caveats for the caller to say."""
    if sum(given is not None for given in (source, place, bbox)) != 1:
        raise InputError(
            "give exactly one source of roads: a graph or a file, a place, or a bbox",
        )
    classes = checked_classes(allowed)
    if isinstance(source, str | Path):
        build = partial(_from_file, Path(source).absolute(), str(source), classes)
    elif source is not None:
        build = partial(_from_graph, source, classes)
    else:
        from network.maps.downloads import download

        name = str(place or bbox)
        with _named(name):
            answer = download(place if place is not None else _checked(bbox or ()))
        build = partial(_from_download, answer, name, classes)
    roads = build(frozenset())
    return replace(roads, _lifting=build) if len(roads.conditions) else roads


@contextlib.contextmanager
def _named(source: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{source}: cannot be read ({error.strerror})") from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _from_graph(graph: Graph, allowed: Allowed, lifted: Lifted) -> RoadNetwork:
    from network.maps.graphs import read_graph

    return _network(_arrays(read_graph(graph, allowed, lifted)))


def _from_file(path: Path, name: str, allowed: Allowed, lifted: Lifted) -> RoadNetwork:
    with _named(name):
        return _built(path, allowed, lifted, lambda: _read(path, allowed, lifted))


def _from_download(
    answer: bytes,
    name: str,
    allowed: Allowed,
    lifted: Lifted,
) -> RoadNetwork:
    from network.maps.elements import build
    from network.maps.extracts import parse

    def read() -> RoadGraph:
        return build(parse(iter([answer])), allowed, lifted)

    with _named(name):
        return _built(np.frombuffer(answer, np.uint8), allowed, lifted, read)


def _built(
    content: object,
    allowed: Allowed,
    lifted: Lifted,
    build: Callable[[], RoadGraph],
) -> RoadNetwork:
    """From the cache, if this code has built roads of this content before."""
    code = sorted(Path(__file__).parent.glob("*/*.py"))
    key = digest(content, allowed, sorted(lifted), *code)
    return _network(cached("roads", key, lambda: _arrays(build())))


def _arrays(graph: RoadGraph) -> Arrays:
    return {name: np.asarray(value) for name, value in vars(graph).items()}


def _network(arrays: Arrays) -> RoadNetwork:
    fields = dict[str, Any]()
    for name, array in arrays.items():
        fields[name] = array if array.ndim else array.item()
    return RoadNetwork(**fields)


def _checked(bbox: Sequence[float]) -> tuple[float, ...]:
    if len(bbox) == 4:
        west, south, east, north = map(float, bbox)
        if -180 <= west < east <= 180 and -90 <= south < north <= 90:
            return west, south, east, north
    raise InputError("a bounding box is west, south, east, north, in degrees")


def _read(path: Path, allowed: Allowed, lifted: Lifted) -> RoadGraph:
    with path.open("rb") as file:
        start = file.read(2000)
    if b"<graphml" in start.replace(b"\0", b""):
        from network.maps.graphs import read_graphml

        return read_graphml(path, allowed, lifted)
    from network.maps.elements import build
    from network.maps.extracts import read_extract

    return build(read_extract(path, start), allowed, lifted)
