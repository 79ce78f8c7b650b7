"""osmnx graphs: in memory, or as GraphML."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import shapely

from network.basics.errors import InputError
from network.basics.geodesy import distance
from network.maps import access
from network.maps.access import Allowed
from network.maps.builder import Builder
from network.maps.edge_times import EdgeTime, own_times
from network.maps.gazetteer import Gazetteer
from network.maps.limits import LIMIT_KEYS
from network.maps.speeds import parse_speed
from network.maps.tags import (
    CLASSES,
    DESTINATIONS,
    NO_LANE,
    Road,
    is_one_way_by_nature,
    read_road,
)
from network.maps.timed import Lifted, TimedRules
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

_NO_TURNS = (
    "A graph holds no turn restrictions, so routes may make banned turns. "
    "An OpenStreetMap extract does better."
)
# What may become of an edge, as the note says it.
_UNTAGGED = "left out for having no highway tag"
_NOT_FOR_CARS = "left out as no road for cars"
_CLOSED = "closed by an endless travel_time or a speed_kph of 0"
_TIMED_ANEW = "timed anew for lack of a usable travel_time or speed_kph"

_ToDegrees = Callable[[float, float], tuple[float, float]]


def read_graphml(path: Path, allowed: Allowed, lifted: Lifted) -> RoadGraph:
    """Read the file as plain GraphML, so that no attribute is evaluated and no version matters."""
    try:
        graph = nx.read_graphml(path, force_multigraph=True)
    except (SyntaxError, ValueError, LookupError, nx.NetworkXError) as error:
        raise InputError(f"not readable as GraphML ({error})") from None
    return read_graph(graph, allowed, lifted)


class _Street(NamedTuple):
    """Holds an edge that is a road for cars, while its graph is read."""

    vertices: list[int]
    road: Road
    time: EdgeTime
    ids: list[str]  # of the ways that it is made of


def read_graph(graph: Any, allowed: Allowed, lifted: Lifted) -> RoadGraph:
    """The drivable part of a graph, projected or not, simplified or not."""
    try:
        reader = _Reader(graph, allowed, lifted)
        reader.read()
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"not an osmnx graph: a node has no {error}") from None
    except (ValueError, TypeError, RuntimeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"not an osmnx graph ({error})") from None
    built = reader.timed.noted_on(reader.builder.build())
    credit = str(graph.graph.get("credit", built.credit))
    sentences = list(reader.account())
    if credit != SYNTHETIC:
        sentences.insert(0, _NO_TURNS)
    return replace(built, credit=credit, caveat=" ".join(sentences))


class _Reader:
    """Hands a graph's streets to a builder, and counts the edges that it does not take as they are."""

    def __init__(self, graph: Any, allowed: Allowed, lifted: Lifted) -> None:
        self.builder = Builder(allowed)
        self.timed = TimedRules(allowed, lifted)
        self._graph = graph
        self._allowed = allowed
        self._to_degrees = _unprojection(graph.graph.get("crs"))
        self._points = dict[Any, tuple[float, float]]()
        self._vertices = dict[Any, int]()
        self._counts = Counter[str]()
        self._free_flow = 0  # edges with times that are not the user's own

    def read(self) -> None:
        self._read_places()
        streets = list(self._streets())
        times = [street.time for street in streets]
        states_times = any(
            _values(data.get("travel_time")) or _values(data.get("speed_kph"))
            for *_, data in self._graph.edges(data=True)
        )
        if states_times:
            self._counts[_TIMED_ANEW] = sum(
                math.isnan(street.time.speed)
                and street.road.forward.access != access.CLOSED
                for street in streets
            )
        for street, is_own in zip(streets, own_times(times), strict=True):
            if street.time.speed > 0 and not is_own:
                self._free_flow += 1
            vertices, road, time, ids = street
            self.builder.add_way(vertices, road, ids, time.km, is_own)

    def account(self) -> Iterator[str]:
        """Sentences on what became of the edges."""
        if counts := +self._counts:
            total = self._graph.number_of_edges()
            listed = "; ".join(f"{what}: {count:,}" for what, count in counts.items())
            yield f"Of the graph's {total:,} edges, some are {listed}."
        if self._free_flow:
            yield (
                f"The times of {self._free_flow:,} edges follow their speed limit or their "
                "class of road, so they are taken as free-flow, and congestion multiplies them."
            )

    def _read_places(self) -> None:
        builder = self.builder
        for node, data in self._graph.nodes(data=True):
            point = self._to_degrees(float(data["x"]), float(data["y"]))
            self._points[node] = point
            tags = self.timed.in_force(_tags(data), "gates", access.barrier_level)
            self._vertices[node] = builder.vertex(node, *point, tags)
            if data.get("amenity") in DESTINATIONS:
                builder.add_destination(*point, data["amenity"])
        # The synthetic town has these two, always in degrees.
        if river := self._graph.graph.get("river"):
            course = shapely.from_wkt(river).coords
            builder.add_river([(lat, lon) for lon, lat in course])
        if packed := self._graph.graph.get("gazetteer"):
            builder.gazetteer = Gazetteer.unpack(
                np.frombuffer(packed.encode(), np.uint8),
            )

    def _streets(self) -> Iterator[_Street]:
        """In a graph that was made by hand, with no `highway` tag at all, every edge is a road."""
        edges = self._graph.edges(data=True)
        has_classes = any(_values(data.get("highway")) for *_, data in edges)
        for a, b, data in edges:
            tags = _tags(data)
            if has_classes and "highway" not in tags:
                self._counts[_UNTAGGED] += 1
                continue
            tags.setdefault("highway", "road")
            in_force = self.timed.in_force(tags, "edges", read_road)
            road = read_road(in_force, self._allowed)
            if road is None:
                self._counts[_NOT_FOR_CARS] += 1
                continue
            tail, head, two_way = self._direction(a, b, data)
            if not two_way and _is_mirrored(data) and is_one_way_by_nature(tags):
                continue  # osmnx leaves a motorway without a oneway tag two-way
            yield self._street(tail, head, two_way, data, road)

    def _direction(
        self,
        a: Any,
        b: Any,
        data: Mapping[str, Any],
    ) -> tuple[Any, Any, bool]:
        """An edge's ends in order, and whether it is driven the other way too."""
        if self._graph.is_directed():
            return a, b, False
        if str(data.get("oneway")).lower() not in ("true", "yes", "1"):
            return a, b, True
        ends = _start_of(self._graph, a, b, data)
        if ends is None:
            raise InputError(
                f"the edge between {a} and {b} is one-way, but the graph has no directions. "
                "Give the directed graph, or remove `oneway` to drive it both ways.",
            )
        return *ends, False

    def _street(
        self,
        tail: Any,
        head: Any,
        two_way: bool,
        data: Mapping[str, Any],
        road: Road,
    ) -> _Street:
        bends = [self._to_degrees(*xy) for xy in _bends(data, self._graph.nodes[tail])]
        pair = frozenset((tail, head))
        inner = [
            self.builder.vertex((pair, bend), *bend, is_node=False) for bend in bends
        ]
        vertices = [self._vertices[tail], *inner, self._vertices[head]]
        time = _edge_time(data, [self._points[tail], *bends, self._points[head]])
        lane = road.forward
        if _is_closed(data):
            self._counts[_CLOSED] += 1
            lane = NO_LANE
        elif time.speed > 0:
            lane = lane._replace(speed=time.speed)
        road = road._replace(forward=lane, backward=lane if two_way else NO_LANE)
        return _Street(vertices, road, time, _values(data.get("osmid")))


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


def _is_mirrored(data: Mapping[str, Any]) -> bool:
    return str(data.get("reversed")) == "True" and str(data.get("oneway")) == "False"


def _is_closed(data: Mapping[str, Any]) -> bool:
    """A merged edge is closed if any part of it is."""
    seconds = map(_float, _values(data.get("travel_time")))
    speeds = map(_float, _values(data.get("speed_kph")))
    return math.inf in seconds or 0 in speeds


def _edge_time(data: Mapping[str, Any], line: list[tuple[float, float]]) -> EdgeTime:
    """An edge with no `length` is as long as its `line`."""
    km = _number(data, "length") / 1000
    if math.isnan(km):
        points = np.array(line)
        km = float(distance(points[:-1], points[1:]).sum())
    limits = map(parse_speed, _values(data.get("maxspeed")))
    return EdgeTime(
        km=km,
        seconds=_number(data, "travel_time"),
        kmh=_number(data, "speed_kph"),
        limits=[limit for limit in limits if limit > 0],
        highway=next(iter(_values(data.get("highway"))), ""),
    )


def _values(value: object) -> list[str]:
    """A merged edge has lists of tags, which GraphML stores as their Python text."""
    if isinstance(value, str) and value.startswith("["):
        quoted = re.findall(r"""['"]([^'"]*)['"]""", value)
        value = quoted or re.findall(r"[^][,\s]+", value)
    parts = value if isinstance(value, list | tuple | set) else [value]
    return [str(part) for part in parts if str(part) not in ("nan", "None")]


def _number(data: Mapping[str, Any], key: str) -> float:
    """A positive number, or NaN."""
    value = _float(data.get(key))
    return value if 0 < value < math.inf else math.nan


def _float(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan
