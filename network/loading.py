"""One way in for every source of roads."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from network.basics.errors import InputError
from network.basics.notes import note
from network.basics.storage import Arrays, cached, digest
from network.roads import RoadNetwork
from network.routing.graph import RoadGraph


def load(
    source: Any = None,
    *,
    place: str | None = None,
    bbox: Sequence[float] | None = None,
) -> RoadNetwork:
    """Roads from one source: an osmnx graph, a file, or a download.

    A file is GraphML or an OpenStreetMap extract (`.osm`, `.osm.gz`, `.osm.bz2`, `.osm.pbf`).
    `bbox` is (west, south, east, north) in degrees. Files and downloads are cached.
    """
    if sum(given is not None for given in (source, place, bbox)) != 1:
        raise InputError(
            "give exactly one source of roads: a graph or a file, a place, or a bbox",
        )
    if source is not None and not isinstance(source, str | Path):
        from network.maps.graphs import read_graph

        return _network(_arrays(read_graph(source)))
    code = sorted(Path(__file__).parent.glob("*/*.py"))
    try:
        if source is not None:
            path = Path(source)
            return _network(
                cached("roads", digest(path, *code), lambda: _arrays(_read(path))),
            )
        query = place if place is not None else _checked(bbox or ())
        return _network(
            cached("roads", digest(query, *code), lambda: _arrays(_download(query))),
        )
    except OSError as error:
        raise InputError(f"{source}: cannot be read ({error.strerror})") from None
    except InputError as error:
        raise InputError(f"{source or place or bbox}: {error}") from None


def _arrays(graph: RoadGraph) -> Arrays:
    return {name: np.asarray(value) for name, value in vars(graph).items()}


def _network(arrays: Arrays) -> RoadNetwork:
    fields: dict[str, Any] = {
        name: a if a.ndim else a.item() for name, a in arrays.items()
    }
    if fields["caveat"]:
        note(fields["caveat"])
    return RoadNetwork(**fields)


def _checked(bbox: Sequence[float]) -> tuple[float, ...]:
    if len(bbox) != 4 or not (
        -180 <= bbox[0] < bbox[2] <= 180 and -90 <= bbox[1] < bbox[3] <= 90
    ):
        raise InputError("a bounding box is west, south, east, north, in degrees")
    return tuple(map(float, bbox))


def _read(path: Path) -> RoadGraph:
    with path.open("rb") as file:
        start = file.read(2000)
    if b"<graphml" in start.replace(b"\0", b""):
        from network.maps.graphs import read_graphml

        return read_graphml(path)
    from network.maps.elements import build
    from network.maps.extracts import read_extract

    return build(read_extract(path, start))


def _download(query: str | tuple[float, ...]) -> RoadGraph:
    from network.maps.downloads import download
    from network.maps.elements import build

    return build(download(query))
