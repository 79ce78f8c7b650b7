"""The buses of one day: how long a journey takes by them, and whether a door is near one that is running."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyproj
import shapely
from scipy.spatial import KDTree

from network.basics.arrays import Flags, Floats
from network.basics.geodesy import EARTH_KM, along_surface, distance, in_space
from network.transit.scan import Connections, Walks, earliest_arrivals
from network.transit.timetable import DAY_SECONDS, Running, Timetable
from network.transit.walking import walking_minutes

LONGEST_JOURNEY = 240.0  # minutes
_CHANGE_KM = 0.4
_TOLERANCE = 1e-6  # seconds


class Route(NamedTuple):
    """Holds where a route goes on one service day, and the minutes of its first and its last stop."""

    paths: Sequence[Floats]  # of latitudes and longitudes
    first: float
    last: float


class Buses:
    """Answers for the rides of one day what the fixed routes offer. Times are minutes after its midnight."""

    def __init__(self, running: Sequence[Running]) -> None:
        self._running = running
        self._first_stops = dict[Timetable, int]()
        points = list[Floats]()
        for timetable in dict.fromkeys(each.timetable for each in running):
            self._first_stops[timetable] = sum(map(len, points))
            points.append(timetable.points)
        self._points = np.concatenate(points)

    def _calls(self) -> Iterator[tuple[Running, pd.DataFrame]]:
        """On this day's clock."""
        for each in self._running:
            calls = each.timetable.calls_of(each.services)
            offset = each.later * DAY_SECONDS
            yield (
                each,
                calls.assign(
                    arrives=calls["arrives"] + offset, leaves=calls["leaves"] + offset
                ),
            )

    def journey_minutes(
        self,
        origins: Floats,
        targets: Floats,
        times: Floats,
        is_an_arrival: Flags,
        max_walk: float,
        change: float,
    ) -> Floats:
        """From each time to the earliest arrival, or to it from the latest leaving. NaN with no way.

        The walk at each end is of `max_walk` km at most, and a `change` takes so many minutes and its walk.
        """
        km = distance(origins, targets)
        longest = 60 * LONGEST_JOURNEY + _TOLERANCE
        seconds = np.where(
            km <= max_walk, np.minimum(60 * walking_minutes(km), longest), longest
        )
        hops = self._hops(60 * times.min() - longest, 60 * times.max() + longest)
        if len(hops.runs):
            stops = KDTree(in_space(self._points))
            changes = _walks(self._points, stops, _CHANGE_KM)
            changes = changes._replace(seconds=changes.seconds + 60 * change)
            # With the clock run backwards, the latest leaving is an earliest arrival.
            for riders, sign, scanned, doors in [
                (~is_an_arrival, 1, hops, (origins, targets)),
                (is_an_arrival, -1, _backwards(hops), (targets, origins)),
            ]:
                access, egress = (
                    _walks(points[riders], stops, max_walk) for points in doors
                )
                starts = sign * np.round(60 * times[riders], 6)
                bounds = starts + seconds[riders]
                seconds[riders] = (
                    earliest_arrivals(
                        _in_order(scanned), changes, access, egress, starts, bounds
                    )
                    - starts
                )
        return np.where(seconds < longest - _TOLERANCE / 2, seconds / 60, np.nan)

    def _hops(self, earliest: float, latest: float) -> Connections:
        parts = []
        runs_before = 0
        for each, calls in self._calls():
            runs, stops, arrives, leaves, board, alight = (
                calls[column].to_numpy()
                for column in ("run", "stop", "arrives", "leaves", "board", "alight")
            )
            stops = stops.astype(np.int64) + self._first_stops[each.timetable]
            hops = np.flatnonzero(
                (runs[:-1] == runs[1:])
                & (leaves[:-1] >= earliest)
                & (arrives[1:] <= latest)
            )
            numbers = runs[hops].astype(np.int64) + runs_before
            parts.append(
                (
                    leaves[hops],
                    arrives[hops + 1],
                    stops[hops],
                    stops[hops + 1],
                    numbers,
                    board[hops],
                    alight[hops + 1],
                )
            )
            runs_before += int(runs.max(initial=0)) + 1
        return Connections(*map(np.concatenate, zip(*parts, strict=True)))

    @cached_property
    def routes(self) -> dict[int, list[Route]]:
        """By how many days later their service day is."""
        routes = dict[int, list[Route]]()
        for each, calls in self._calls():
            by_route = calls.groupby(
                each.timetable.trips["route_id"].to_numpy()[calls["trip"]]
            )
            firsts = by_route["leaves"].min() / 60
            lasts = by_route["arrives"].max() / 60
            paths = each.timetable.paths(calls)
            routes.setdefault(each.later, []).extend(
                Route(paths[name], firsts[name], lasts[name]) for name in paths
            )
        return routes

    def in_corridor(self, points: Floats, times: Floats, km: float) -> Flags:
        """Whether each point is within so many km of a route that is running at its time."""
        lat, lon = points[0]
        plane = pyproj.Proj(
            proj="aeqd", lat_0=lat, lon_0=lon, R=1000 * EARTH_KM, units="km"
        )
        doors = shapely.points(*plane(points[:, 1], points[:, 0]))
        inside = np.zeros(len(points), bool)
        for routes in self.routes.values():
            for paths, first, last in routes:
                is_running = (times >= first - _TOLERANCE) & (
                    times <= last + _TOLERANCE
                )
                for path in paths if is_running.any() else ():
                    line = shapely.linestrings(*plane(path[:, 1], path[:, 0]))
                    shapely.prepare(line)
                    open_ = np.flatnonzero(is_running & ~inside)
                    inside[open_] = shapely.dwithin(line, doors[open_], km)
        return inside


def _walks(points: Floats, stops: KDTree, km: float) -> Walks:
    pairs = KDTree(in_space(points)).sparse_distance_matrix(
        stops, km, output_type="ndarray"
    )
    pairs = pairs[np.argsort(pairs["i"], kind="stable")]
    firsts = np.searchsorted(pairs["i"], np.arange(len(points) + 1))
    return Walks(
        firsts,
        pairs["j"].astype(np.int64),
        60 * walking_minutes(along_surface(pairs["v"])),
    )


def _backwards(hops: Connections) -> Connections:
    mirrored = (
        -hops.arrives,
        -hops.leaves,
        hops.targets,
        hops.origins,
        hops.runs,
        hops.alight,
        hops.board,
    )
    return Connections._make(column[::-1] for column in mirrored)


def _in_order(hops: Connections) -> Connections:
    """Hops that take no time stay in the order of their run."""
    order = np.lexsort((hops.arrives, hops.leaves))
    return Connections._make(column[order] for column in hops)
