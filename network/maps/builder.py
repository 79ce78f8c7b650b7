"""From mapped ways to a graph of short, timed, straight segments."""

import math
from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from network.basics.arrays import Floats, Ints, count_off
from network.basics.errors import InputError
from network.basics.geodesy import distance
from network.maps import access
from network.maps.access import CLOSED, PUBLIC, Allowed, Tags
from network.maps.gazetteer import Gazetteer
from network.maps.limits import Limits, read_limits
from network.maps.tags import CLASSES, USUAL_SPEEDS, Road
from network.routing.editing import split, usable_part
from network.routing.graph import RoadGraph, pack_bans
from network.routing.ids import NO_ID, as_id

_LONGEST_SEGMENT_KM = 0.1
_ENOUGH_LIMITS = 0.25  # of a class's length, for its speed limits to speak for the rest
_MINOR_FROM = CLASSES.index("unclassified")


class Builder:
    """Collects ways and destinations from the reader of any map, and makes a graph of them."""

    def __init__(self, allowed: Allowed = ()) -> None:
        self.gazetteer = Gazetteer()
        self._allowed = allowed
        self.bans: list[Sequence[int]] = []  # runs of vertices
        self._numbers: dict[Hashable, int] = {}
        self._points: list[tuple[float, float]] = []
        self._nodes: list[int] = []
        self._ways: list[int] = []
        self._merged_ways: dict[tuple[int, int], None] = {}
        self._marks: dict[int, tuple[int | None, bool, Limits]] = {}
        self._segments: list[tuple[int, int, int]] = []
        self._roads: list[tuple[float, ...]] = []
        self._lanes: list[tuple[float, ...]] = []
        self._rivers: list[tuple[tuple[float, float], ...]] = []
        self._destinations: list[tuple[float, float, str]] = []

    def vertex(
        self,
        key: Hashable,
        lat: float,
        lon: float,
        tags: Tags | None = None,
        is_node: bool = True,
    ) -> int:
        """The number of the vertex with this key, which is made on first use.

        The key of one that `is_node` is its id in the map.
        """
        number = self._numbers.setdefault(key, len(self._points))
        if number == len(self._points):
            self._points.append((lat, lon))
            self._nodes.append(as_id(key) if is_node else NO_ID)
            if tags:
                signal = tags.get("highway") == "traffic_signals"
                level = access.barrier_level(tags, self._allowed)
                self._marks[number] = level, signal, read_limits(tags)
        return number

    def add_way(
        self,
        vertices: Sequence[int | None],
        road: Road,
        ids: Sequence[object],
        km: float = math.nan,
        has_own_time: bool = False,
    ) -> None:
        """Add a way, which breaks wherever a vertex is None. `km` overrides its drawn length.

        It has several `ids` if it was merged from several ways.
        """
        way = len(self._roads)
        self._ways.append(self._one_id(ids))
        self._roads.append((road.road_class, road.may_stop, km, has_own_time))
        for lane in (road.forward, road.backward):
            self._lanes.append((lane.speed, lane.access, *lane.limits))
        for tail, head in pairwise(vertices):
            if tail is not None and head is not None and tail != head:
                self._segments.append((tail, head, way))

    def _one_id(self, ids: Sequence[object]) -> int:
        ways = sorted(set(map(as_id, ids))) or [NO_ID]
        if len(ways) == 1:
            return ways[0]
        merged = as_id(ways)
        self._merged_ways |= dict.fromkeys((merged, way) for way in ways)
        return merged

    def add_destination(self, lat: float, lon: float, amenity: str) -> None:
        self._destinations.append((lat, lon, amenity))

    def add_river(self, points: Sequence[tuple[float, float]]) -> None:
        self._rivers += pairwise(points)

    def build(self) -> RoadGraph:
        if not self._segments:
            raise InputError("it holds no drivable roads")
        points = np.array(self._points)
        if not (np.abs(points) <= [90, 180]).all():
            raise InputError("its coordinates are not latitudes and longitudes")
        tail, head, way = np.array(self._segments).T
        road_class, may_stop, stated_km, own_time = np.array(self._roads)[way].T
        km = np.maximum(distance(points[tail], points[head]), 1e-6)
        drawn_km = np.bincount(way, km)[way]
        km = np.where(stated_km > 0, km * stated_km / drawn_km, km)

        both_directions = np.concatenate([2 * way, 2 * way + 1])
        lanes = np.array(self._lanes)[both_directions]
        tail, head = np.concatenate([[tail, head], [head, tail]], axis=1)
        km = np.tile(km, 2)
        road_class = np.tile(road_class, 2).astype(np.int8)
        may_stop = np.tile(may_stop, 2)
        level = lanes[:, 1].astype(np.int8)
        open_km = np.where(level == CLOSED, 0.0, km)
        speed = _fill_speeds(lanes[:, 0], road_class, open_km)
        minutes = 60 * km / speed
        gates, signals, clearances, barriers = self._vertex_marks(
            tail[road_class < _MINOR_FROM],
        )
        destinations = sorted(self._destinations)
        graph = RoadGraph(
            points=points,
            node=np.array(self._nodes, np.int64),
            gates=gates,
            signals=signals,
            clearances=clearances,
            tail=tail,
            head=head,
            km=km,
            minutes=minutes,
            way=np.tile(np.array(self._ways, np.int64)[way], 2),
            own_time=np.tile(own_time, 2).astype(bool),
            road_class=road_class,
            may_stop=may_stop.astype(bool),
            access=level,
            limits=lanes[:, 2:].astype(np.float32),
            merged_ways=np.array(list(self._merged_ways), np.int64).reshape(-1, 2),
            bans=pack_bans(self.bans),
            lost=np.zeros((0, 2, 2)),
            lost_why=np.zeros(0, np.int8),
            rivers=np.reshape(self._rivers, (-1, 2, 2)),
            destinations=np.array([d[:2] for d in destinations]).reshape(-1, 2),
            amenities=np.array([d[2] for d in destinations], str),
            gazetteer=self.gazetteer.pack(),
            conditions=np.zeros(0, str),
        )
        # Of parallel segments, only the most open and then the fastest matters.
        order = np.lexsort((minutes, level, head, tail))
        is_best = np.diff(graph.pairs[order], prepend=-1) > 0
        graph = graph.select(order[is_best])
        graph = _subdivided(graph)
        return usable_part(graph, graph.access == CLOSED, barriers)

    def _vertex_marks(self, on_main_roads: Ints) -> tuple[Any, Any, Any, Ints]:
        """Gates, signals and limits by vertex, and the barriers. A main road's plain gate stands open."""
        size = len(self._points)
        main = set(on_main_roads.tolist())
        levels = np.full(size, PUBLIC)
        signals = np.zeros(size, bool)
        clearances = np.full((size, 3), np.inf, np.float32)
        for vertex, (level, signal, limits) in self._marks.items():
            usual = PUBLIC if vertex in main else access.PRIVATE
            levels[vertex] = usual if level is None else level
            signals[vertex] = signal
            clearances[vertex] = limits
        return levels != PUBLIC, signals, clearances, np.flatnonzero(levels == CLOSED)


def _fill_speeds(speed: Floats, road_class: Any, km: Floats) -> Floats:
    """A road without a limit gets the median limit of its class here, or else a usual one."""
    usual = np.array(list(USUAL_SPEEDS.values()))
    for index, name in enumerate(CLASSES):
        in_class = road_class == index
        known = in_class & ~np.isnan(speed)
        enough = km[known].sum() > _ENOUGH_LIMITS * km[in_class].sum()
        if enough and name != "service":
            usual[index] = np.quantile(
                speed[known],
                0.5,
                weights=km[known],
                method="inverted_cdf",
            )
    return np.where(np.isnan(speed), usual[road_class], speed)


def _subdivided(graph: RoadGraph) -> RoadGraph:
    """With no long segment, so that a search for the nearest can go by their middles."""
    streets = np.flatnonzero(graph.tail < graph.head)  # each still has both directions
    drawn = distance(
        graph.points[graph.tail[streets]],
        graph.points[graph.head[streets]],
    )
    pieces = np.ceil(drawn / _LONGEST_SEGMENT_KM).astype(int).clip(1, 1000)
    owner, step = count_off(pieces - 1)
    shares = (step + 1) / pieces[owner]
    return split(graph, streets[owner], shares)[0]
