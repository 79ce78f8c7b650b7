"""One way in for every source of roads."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from network.basics.errors import InputError
from network.basics.notes import note
from network.basics.storage import Arrays, cached, digest
from network.maps.access import Allowed, checked_classes
from network.roads import RoadNetwork
from network.routing.graph import RoadGraph


class Graph(Protocol):
    """A networkx graph, as osmnx makes them."""

    def is_directed(self) -> bool: ...


def load(
    source: str | Path | Graph | None = None,
    *,
    place: str | None = None,
    bbox: Sequence[float] | None = None,
    allowed: Sequence[str] = (),
) -> RoadNetwork:
    """Read roads from a file or a graph, or download them. Give exactly one source.

    A download is kept, and not made again until its file is deleted.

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
    if sum(given is not None for given in (source, place, bbox)) != 1:
        raise InputError(
            "give exactly one source of roads: a graph or a file, a place, or a bbox",
        )
    classes = checked_classes(allowed)
    if source is not None and not isinstance(source, str | Path):
        from network.maps.graphs import read_graph

        return _network(_arrays(read_graph(source, classes)))
    try:
        if source is not None:
            path = Path(source)
            return _built(path, classes, lambda: _read(path, classes))
        query = place if place is not None else _checked(bbox or ())
        return _downloaded(query, classes)
    except OSError as error:
        raise InputError(f"{source}: cannot be read ({error.strerror})") from None
    except InputError as error:
        raise InputError(f"{source or place or bbox}: {error}") from None


def _built(
    content: object,
    allowed: Allowed,
    build: Callable[[], RoadGraph],
) -> RoadNetwork:
    """From the cache, if this code has built roads of this content before."""
    code = sorted(Path(__file__).parent.glob("*/*.py"))
    key = digest(content, allowed, *code)
    return _network(cached("roads", key, lambda: _arrays(build())))


def _arrays(graph: RoadGraph) -> Arrays:
    return {name: np.asarray(value) for name, value in vars(graph).items()}


def _network(arrays: Arrays) -> RoadNetwork:
    fields = dict[str, Any]()
    for name, array in arrays.items():
        fields[name] = array if array.ndim else array.item()
    if fields["caveat"]:
        note(fields["caveat"])
    return RoadNetwork(**fields)


def _checked(bbox: Sequence[float]) -> tuple[float, ...]:
    if len(bbox) == 4:
        west, south, east, north = map(float, bbox)
        if -180 <= west < east <= 180 and -90 <= south < north <= 90:
            return west, south, east, north
    raise InputError("a bounding box is west, south, east, north, in degrees")


def _read(path: Path, allowed: Allowed) -> RoadGraph:
    with path.open("rb") as file:
        start = file.read(2000)
    if b"<graphml" in start.replace(b"\0", b""):
        from network.maps.graphs import read_graphml

        return read_graphml(path, allowed)
    from network.maps.elements import build
    from network.maps.extracts import read_extract

    return build(read_extract(path, start), allowed)


def _downloaded(query: str | tuple[float, ...], allowed: Allowed) -> RoadNetwork:
    from network.maps.downloads import download
    from network.maps.elements import build
    from network.maps.extracts import parse

    answer = download(query)
    content = np.frombuffer(answer, np.uint8)
    return _built(content, allowed, lambda: build(parse(iter([answer])), allowed))
