"""osmnx graphs: in memory, or as GraphML."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import shapely

from network.basics.errors import InputError
from network.maps import access
from network.maps.access import Allowed
from network.maps.builder import Builder
from network.maps.gazetteer import Gazetteer
from network.maps.limits import LIMIT_KEYS
from network.maps.tags import (
    CLASSES,
    DESTINATIONS,
    NO_LANE,
    Road,
    is_one_way_by_nature,
    read_road,
)
from network.maps.town import SYNTHETIC
from network.routing.graph import RoadGraph

_ACCESS_KEYS = [*access.EXEMPTIONS, *access.MODES, "access"]
_TAGS = [
    "highway",
    "maxspeed",
    "service",
    "area",
    "junction",
    "tunnel",
    "bridge",
    "motorroad",
]
_TAGS += [*_ACCESS_KEYS, *LIMIT_KEYS, "smoothness", "barrier", "locked"]
_TAGS += [f"{key}:conditional" for key in _ACCESS_KEYS]

_ToDegrees = Callable[[float, float], tuple[float, float]]


def read_graphml(path: Path, allowed: Allowed) -> RoadGraph:
    """Read the file as plain GraphML, so that no attribute is evaluated and no version matters."""
    try:
        graph = nx.read_graphml(path, force_multigraph=True)
    except (SyntaxError, ValueError, LookupError, nx.NetworkXError) as error:
        raise InputError(f"not readable as GraphML ({error})") from None
    return read_graph(graph, allowed)


def read_graph(graph: Any, allowed: Allowed) -> RoadGraph:
    """The drivable part of a graph, projected or not, simplified or not."""
    builder = Builder(allowed)
    unsure = 0
    try:
        to_degrees = _unprojection(graph.graph.get("crs"))
        vertices = {}
        for node, data in graph.nodes(data=True):
            point = to_degrees(float(data["x"]), float(data["y"]))
            vertices[node] = builder.vertex(node, *point, _tags(data))
            if data.get("amenity") in DESTINATIONS:
                builder.add_destination(*point, data["amenity"])
        # The synthetic town has these two, always in degrees.
        if river := graph.graph.get("river"):
            course = shapely.from_wkt(river).coords
            builder.add_river([(lat, lon) for lon, lat in course])
        if packed := graph.graph.get("gazetteer"):
            builder.gazetteer = Gazetteer.unpack(
                np.frombuffer(packed.encode(), np.uint8),
            )
        for tail, head, data in graph.edges(data=True):
            two_way = not graph.is_directed()
            if two_way and str(data.get("oneway")).lower() in ("true", "yes", "1"):
                if ends := _start_of(graph, tail, head, data):
                    tail, head = ends
                    two_way = False
                else:
                    unsure += 1
            if road := _read_edge(data, two_way, allowed):
                bends = [to_degrees(*xy) for xy in _bends(data, graph.nodes[tail])]
                inner = [
                    builder.vertex((frozenset((tail, head)), b), *b) for b in bends
                ]
                km = _number(data, "length") / 1000
                builder.add_way([vertices[tail], *inner, vertices[head]], road, km)
    except KeyError as error:
        raise InputError(f"not an osmnx graph: a node has no {error}") from None
    except (ValueError, TypeError, RuntimeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"not an osmnx graph ({error})") from None
    if graph.graph.get("credit") == SYNTHETIC:
        return replace(builder.build(), credit=SYNTHETIC)
    caveat = "A graph holds no turn restrictions, so routes may make banned turns."
    if unsure:
        caveat += (
            f" Its {unsure:,} one-way streets with no direction are driven both ways."
        )
    if any(
        key.endswith(":conditional")
        for *_, data in graph.edges(data=True)
        for key in data
    ):
        caveat += (
            " Its restrictions on access for some hours are taken to hold all day."
        )
    built = builder.build()
    credit = str(graph.graph.get("credit", built.credit))
    return replace(
        built,
        credit=credit,
        caveat=f"{caveat} An OpenStreetMap extract does better.",
    )


def _start_of(
    graph: Any,
    a: Any,
    b: Any,
    data: Mapping[str, Any],
) -> tuple[Any, Any] | None:
    """The ends of an undirected graph's one-way street, in order, if osmnx has noted that."""
    noted = str(data.get("from"))
    if noted in (str(a), str(b)):
        return (a, b) if noted == str(a) else (b, a)
    if coords := _line(data):
        return (a, b) if _starts_at(coords, graph.nodes[a]) else (b, a)
    return None


def _unprojection(crs: object) -> _ToDegrees:
    # Old versions of osmnx wrote forms such as "{'init': 'epsg:4326'}".
    written = re.sub(r"^\W*init\W+(\w+:\d+).*", r"\1", str(crs))
    if crs is None or written.lower() == "epsg:4326" or "proj=longlat" in written:
        return lambda x, y: (y, x)
    import pyproj

    stated = crs if written == str(crs) else written
    transformer = pyproj.Transformer.from_crs(stated, "EPSG:4326", always_xy=True)
    return lambda x, y: transformer.transform(x, y)[::-1]


def _line(data: Mapping[str, Any]) -> list[tuple[float, float]]:
    line = data.get("geometry")
    if line is None:
        return []
    if isinstance(line, str):
        line = shapely.from_wkt(line)
    return [xy[:2] for xy in line.coords]


def _starts_at(coords: list[tuple[float, float]], node: Mapping[str, Any]) -> bool:
    point = float(node["x"]), float(node["y"])
    return math.dist(coords[0], point) <= math.dist(coords[-1], point)


def _bends(
    data: Mapping[str, Any],
    tail: Mapping[str, Any],
) -> list[tuple[float, float]]:
    coords = _line(data)
    if not coords or _starts_at(coords, tail):
        return coords[1:-1]
    return coords[-2:0:-1]


def _tags(data: Mapping[str, Any]) -> dict[str, str]:
    """A merged edge is as slow as its humblest part, and as closed as its most closed one."""
    values = {
        key: parts for key in _TAGS if key in data and (parts := _values(data[key]))
    }
    for key in values.keys() & _ACCESS_KEYS:
        values[key] = [
            max(values[key], key=lambda value: access.level({"access": value}) or 0),
        ]
    if classes := values.get("highway"):
        ranks = [
            CLASSES.index(name) if name in CLASSES else len(CLASSES) for name in classes
        ]
        values["highway"] = [classes[ranks.index(max(ranks))]]
    if len(_values(data.get("osmid"))) > 1:
        # One short bridge marks the whole edge, and nothing says where along it that is.
        values.pop("bridge", None)
        values.pop("tunnel", None)
    if "impassable" in values.get("smoothness", ()):
        values["smoothness"] = ["impassable"]
    return {key: ";".join(parts) for key, parts in values.items()}


def _read_edge(data: Mapping[str, Any], two_way: bool, allowed: Allowed) -> Road | None:
    tags = {"highway": "road"} | _tags(data)
    mirrored = (
        str(data.get("reversed")) == "True" and str(data.get("oneway")) == "False"
    )
    if mirrored and not two_way and is_one_way_by_nature(tags):
        return None  # osmnx leaves a motorway without a oneway tag two-way
    road = read_road(tags, allowed)
    if road is None:
        return None
    timed = 3.6 * _number(data, "length") / _number(data, "travel_time")
    speeds = (speed for speed in (timed, _number(data, "speed_kph")) if 0 < speed < 300)
    lane = road.forward._replace(speed=next(speeds, road.forward.speed))
    return road._replace(forward=lane, backward=lane if two_way else NO_LANE)


def _values(value: object) -> list[str]:
    """A merged edge has lists of tags, which GraphML stores as their Python text."""
    if isinstance(value, str) and value.startswith("["):
        quoted = re.findall(r"""['"]([^'"]*)['"]""", value)
        value = quoted or re.findall(r"[^][,\s]+", value)
    parts = value if isinstance(value, list | tuple | set) else [value]
    return [str(part) for part in parts if str(part) not in ("nan", "None")]


def _number(data: Mapping[str, Any], key: str) -> float:
    """A positive number, or NaN."""
    try:
        value = float(data.get(key, math.nan))
    except (TypeError, ValueError):
        return math.nan
    return value if 0 < value < math.inf else math.nan
