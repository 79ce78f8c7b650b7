"""osmnx graphs: in memory, as GraphML, or downloaded."""

import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import shapely

from network.basics.errors import InputError
from network.basics.storage import Arrays
from network.maps.builder import Builder
from network.maps.tags import CLASSES, DESTINATIONS, Road, is_one_way_by_nature, read_road

_ACCESS_TAGS = ["motorcar", "motor_vehicle", "vehicle", "motorroad"]
_TAGS = ["highway", "maxspeed", "access", "service", "area", "junction", "tunnel", *_ACCESS_TAGS]

_ToDegrees = Callable[[float, float], tuple[float, float]]


def read_graphml(path: Path) -> Arrays:
    """Read the file as plain GraphML, so that no attribute is evaluated and no version matters."""
    try:
        graph = nx.read_graphml(path, force_multigraph=True)
    except (SyntaxError, ValueError, LookupError, nx.NetworkXError) as error:
        raise InputError(f"not readable as GraphML ({error})") from None
    return read_graph(graph)


def download(query: str | tuple[float, ...]) -> Arrays:
    """Ask OpenStreetMap, through osmnx, for a named place or (west, south, east, north)."""
    import osmnx

    settings = osmnx.settings
    usual = settings.use_cache, settings.useful_tags_way
    settings.use_cache, settings.useful_tags_way = False, sorted({*usual[1], *_TAGS})
    fetch: Any = osmnx.graph_from_place if isinstance(query, str) else osmnx.graph_from_bbox
    try:
        graph = fetch(query, network_type="drive_service", simplify=False, retain_all=True)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"the download failed ({str(error)[:200]}). To work offline, save an extract of the "
            'area (.osm.pbf) and name it in the scenario: [network] file = "city.osm.pbf"'
        ) from None
    finally:
        settings.use_cache, settings.useful_tags_way = usual
    return read_graph(graph)


def read_graph(graph: Any) -> Arrays:
    """The drivable part of a graph, projected or not, simplified or not."""
    builder = Builder()
    try:
        to_degrees = _unprojection(graph.graph.get("crs"))
        points = {n: to_degrees(float(d["x"]), float(d["y"])) for n, d in graph.nodes(data=True)}
        for node, kind in graph.nodes(data="amenity"):
            if kind in DESTINATIONS:
                builder.add_destination(*points[node], kind)
        if river := graph.graph.get("river"):  # the synthetic town's, always in degrees
            builder.add_river([(lat, lon) for lon, lat in shapely.from_wkt(river).coords])
        for tail, head, data in graph.edges(data=True):
            if road := _read_edge(data, two_way=not graph.is_directed()):
                street = frozenset((tail, head))
                bends = [to_degrees(*xy) for xy in _bends(data, graph.nodes[tail])]
                keyed = [
                    (tail, points[tail]),
                    *(((street, b), b) for b in bends),
                    (head, points[head]),
                ]
                vertices = [builder.vertex(key, *point) for key, point in keyed]
                builder.add_way(vertices, road, _number(data, "length") / 1000)
    except KeyError as error:
        raise InputError(f"not an osmnx graph: a node has no {error}") from None
    except (ValueError, RuntimeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"not an osmnx graph ({error})") from None
    credit = {"credit": np.array(str(graph.graph["credit"]))} if "credit" in graph.graph else {}
    return {**builder.build(), **credit}


def _unprojection(crs: object) -> _ToDegrees:
    # Old versions of osmnx wrote forms such as "{'init': 'epsg:4326'}".
    if crs is None or "4326" in str(crs) or "longlat" in str(crs):
        return lambda x, y: (y, x)
    import pyproj

    transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    return lambda x, y: transformer.transform(x, y)[::-1]


def _bends(data: Mapping[str, Any], tail: Mapping[str, Any]) -> list[tuple[float, float]]:
    line = data.get("geometry")
    if line is None:
        return []
    coords = [xy[:2] for xy in (shapely.from_wkt(line) if isinstance(line, str) else line).coords]
    start = float(tail["x"]), float(tail["y"])
    if math.dist(coords[0], start) > math.dist(coords[-1], start):
        coords.reverse()
    return coords[1:-1]


def _read_edge(data: Mapping[str, Any], two_way: bool) -> Road | None:
    values = {key: _values(data[key]) for key in _TAGS if key in data}
    classes = values.get("highway") or ["road"]
    # A merged edge is as slow as its humblest part, and closed if any part is.
    values["highway"] = [max(classes, key=lambda c: CLASSES.index(c) if c in CLASSES else math.inf)]
    tags = {key: ";".join(parts) for key, parts in values.items() if parts}
    mirrored = str(data.get("reversed")) == "True" and str(data.get("oneway")) == "False"
    if mirrored and is_one_way_by_nature(tags):
        return None  # osmnx leaves a motorway without a oneway tag two-way
    for access in values.get("access", ()):
        if not read_road(tags | {"access": access}):
            return None
    if (road := read_road(tags)) is None:
        return None
    timed = 3.6 * _number(data, "length") / _number(data, "travel_time")
    speed = next((s for s in (timed, _number(data, "speed_kph")) if 0 < s < 300), road.forward)
    return road._replace(forward=speed, backward=speed if two_way else 0.0)


def _values(value: object) -> list[str]:
    """A merged edge has lists of tags, which GraphML stores as their Python text."""
    if isinstance(value, str) and value.startswith("["):
        return re.findall(r"""['"]([^'"]*)['"]""", value)
    parts = value if isinstance(value, list | tuple | set) else [value]
    return [str(part) for part in parts if str(part) not in ("nan", "None")]


def _number(data: Mapping[str, Any], key: str) -> float:
    """A positive number, or NaN."""
    try:
        value = float(data.get(key, math.nan))
    except (TypeError, ValueError):
        return math.nan
    return value if 0 < value < math.inf else math.nan
