"""One way in for every source of roads."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from network.basics.errors import InputError
from network.basics.storage import Arrays, cached, digest
from network.roads import RoadNetwork

_BUILD_SOURCES = ("tags.py", "builder.py", "extracts.py", "graphs.py")


def load(
    source: Any = None, *, place: str | None = None, bbox: Sequence[float] | None = None
) -> RoadNetwork:
    """Roads from one source: an osmnx graph, a file, or a download.

    A file is GraphML or an OpenStreetMap extract (`.osm`, `.osm.gz`, `.osm.bz2`, `.osm.pbf`).
    `bbox` is (west, south, east, north) in degrees. Files and downloads are cached.
    """
    if sum(given is not None for given in (source, place, bbox)) != 1:
        raise InputError("give exactly one source of roads: a graph or a file, a place, or a bbox")
    if source is not None and not isinstance(source, str | Path):
        from network.maps.graphs import read_graph

        return _network(read_graph(source))
    code = [Path(__file__).parent / "maps" / name for name in _BUILD_SOURCES]
    try:
        if source is not None:
            path = Path(source)
            return _network(cached("roads", digest(path, *code), lambda: _read(path)))
        query = place if place is not None else _checked(bbox or ())
        return _network(cached("roads", digest(query, *code), lambda: _download(query)))
    except OSError as error:
        raise InputError(f"{source}: cannot be read ({error.strerror})") from None
    except InputError as error:
        raise InputError(f"{source or place or bbox}: {error}") from None


def _network(arrays: Arrays) -> RoadNetwork:
    fields: dict[str, Any] = dict(arrays)
    if "credit" in fields:
        fields["credit"] = str(fields["credit"])
    return RoadNetwork(**fields)


def _checked(bbox: Sequence[float]) -> tuple[float, ...]:
    if len(bbox) != 4 or not (-180 <= bbox[0] < bbox[2] <= 180 and -90 <= bbox[1] < bbox[3] <= 90):
        raise InputError("a bounding box is west, south, east, north, in degrees")
    return tuple(map(float, bbox))


def _read(path: Path) -> Arrays:
    with path.open("rb") as file:
        start = file.read(2000)
    if b"<graphml" in start.replace(b"\0", b""):
        from network.maps.graphs import read_graphml

        return read_graphml(path)
    from network.maps.extracts import read_extract

    return read_extract(path, start)


def _download(query: str | tuple[float, ...]) -> Arrays:
    from network.maps.graphs import download

    return download(query)
