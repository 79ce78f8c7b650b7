"""From mapped ways to a strongly connected graph of short, timed, straight segments."""

import math
from collections.abc import Hashable, Sequence
from itertools import pairwise

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from network.basics.arrays import Floats, Ints, count_off
from network.basics.errors import InputError
from network.basics.geodesy import distance
from network.basics.storage import Arrays
from network.maps.tags import CLASSES, USUAL_SPEEDS, Road

_LONGEST_SEGMENT_KM = 0.1  # so the nearest vertex is as good as the nearest road
_ENOUGH_LIMITS = 0.25  # of a class's length, for its speed limits to speak for the rest


class Builder:
    """Collects ways and destinations from any source."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._points: list[tuple[float, float]] = []
        self._segments: list[tuple[int, int, int]] = []
        self._roads: list[tuple[float, ...]] = []
        self._rivers: list[tuple[tuple[float, float], ...]] = []
        self._destinations: list[tuple[float, float, str]] = []

    def vertex(self, key: Hashable, lat: float, lon: float) -> int:
        """The number of the vertex with this key, which is made on first use."""
        number = self._numbers.setdefault(key, len(self._points))
        if number == len(self._points):
            self._points.append((lat, lon))
        return number

    def add_way(self, vertices: Sequence[int | None], road: Road, km: float = math.nan) -> None:
        """Add a way, which breaks wherever a vertex is None. `km` overrides its drawn length."""
        way = len(self._roads)
        self._roads.append((*road, km))
        self._segments += [
            (a, b, way) for a, b in pairwise(vertices) if a is not None and b is not None and a != b
        ]

    def add_destination(self, lat: float, lon: float, kind: str) -> None:
        self._destinations.append((lat, lon, kind))

    def add_river(self, points: Sequence[tuple[float, float]]) -> None:
        self._rivers += pairwise(points)

    def build(self) -> Arrays:
        """The arrays of a `RoadNetwork`."""
        if not self._segments:
            raise InputError("it holds no drivable roads")
        points = np.array(self._points)
        if not (np.abs(points) <= [90, 180]).all():
            raise InputError("its coordinates are not latitudes and longitudes")
        tail, head, way = np.array(self._segments).T
        kind, forward, backward, may_stop, stated_km = np.array(self._roads)[way].T
        km = np.maximum(distance(points[tail], points[head]), 1e-6)
        km = np.where(stated_km > 0, km * stated_km / np.bincount(way, km)[way], km)

        ahead, back = np.flatnonzero(forward != 0), np.flatnonzero(backward != 0)
        row = np.concatenate([ahead, back])
        tail, head = np.concatenate([[tail[ahead], head[ahead]], [head[back], tail[back]]], axis=1)
        speed = np.concatenate([forward[ahead], backward[back]])
        speed = _fill_speeds(speed, kind[row].astype(int), km[row])
        keep = _in_largest_component(tail, head, len(points))
        points, tail, head, edge, share = _subdivide(points, tail[keep], head[keep])
        row, speed = row[keep][edge], speed[keep][edge]
        used, ends = np.unique([tail, head], return_inverse=True)
        tail, head = ends.reshape(2, -1)
        length = km[row] * share
        minutes = 60 * length / speed
        order = np.lexsort((minutes, head, tail))
        # Of parallel segments only the fastest matters.
        order = order[np.unique(tail[order] * len(used) + head[order], return_index=True)[1]]
        return {
            "points": points[used],
            "tail": tail[order],
            "head": head[order],
            "km": length[order],
            "minutes": minutes[order],
            "kind": kind[row][order].astype(np.int8),
            "may_stop": may_stop[row][order].astype(bool),
            "rivers": np.reshape(self._rivers, (-1, 2, 2)),
            "destinations": np.array([d[:2] for d in self._destinations]).reshape(-1, 2),
            "destination_kinds": np.array([d[2] for d in self._destinations], str),
        }


def _fill_speeds(speed: Floats, kind: Ints, km: Floats) -> Floats:
    """A road without a limit gets the median limit of its class here, or else a usual one."""
    usual = np.array(list(USUAL_SPEEDS.values()))
    for index, name in enumerate(CLASSES):
        known = (kind == index) & ~np.isnan(speed)
        enough = km[known].sum() > _ENOUGH_LIMITS * km[kind == index].sum()
        if enough and name != "service":
            usual[index] = np.quantile(speed[known], 0.5, weights=km[known], method="inverted_cdf")
    return np.where(np.isnan(speed), usual[kind], speed)


def _in_largest_component(tail: Ints, head: Ints, size: int) -> Ints:
    graph = coo_array((np.ones(len(tail), bool), (tail, head)), shape=(size, size))
    labels = connected_components(graph, connection="strong")[1]
    inside = labels == np.bincount(labels).argmax()
    if inside.sum() < 2:
        raise InputError("none of its roads can be driven there and back")
    return np.flatnonzero(inside[tail] & inside[head])


def _subdivide(points: Floats, tail: Ints, head: Ints) -> tuple[Floats, Ints, Ints, Ints, Floats]:
    """Cut long segments. Returns the points, the pieces' ends, their segments and their shares."""
    low, high = np.minimum(tail, head), np.maximum(tail, head)
    # Both directions of a street share the new points.
    _, first, street = np.unique(low * len(points) + high, return_index=True, return_inverse=True)
    start, end = points[low[first]], points[high[first]]
    pieces = np.ceil(distance(start, end) / _LONGEST_SEGMENT_KM).astype(int).clip(1, 1000)
    owner, step = count_off(pieces - 1)
    added = start[owner] + (end - start)[owner] * ((step + 1) / pieces[owner])[:, None]
    offset = len(points) + np.cumsum(pieces - 1) - (pieces - 1)

    edge, step = count_off(pieces[street])
    count, base = pieces[street][edge], offset[street][edge]
    near = np.where(step == 0, low[edge], base + step - 1)
    far = np.where(step == count - 1, high[edge], base + step)
    tails, heads = np.where((tail < head)[edge], [near, far], [far, near])
    return np.concatenate([points, added]), tails, heads, edge, 1 / count
