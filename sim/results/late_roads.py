"""Laying the late minutes that come from driving on the roads that caused them.

A drive's minutes go to its usual route, so a jammed bridge gets the blame though the vehicle went
round it. What the day's speeds and incidents explain goes to the roads that they slowed, by how
much. The rest is spread along the route by time. Where the schedule had too little time even for
the usual drive, the roads that are usually slower than free flow times congestion answer for that.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from network import InputError, TravelTimes
from network.basics import lazy_pandas as pd
from network.basics.arrays import Floats, Ints
from network.hourly.causes import Causes
from network.hourly.periods import CYCLE, middles
from network.hourly.routes import routes_of
from network.routing.ids import NO_ID
from network.streets import Streets
from sim.results.late_drives import Drive, LateDrive
from sim.results.lateness import Lateness

_Leg = tuple[int, int]
_ROUNDING = 1e-9  # minutes


def late_roads(
    travel: TravelTimes,
    traffic: Sequence[TravelTimes],
    lateness: Lateness,
) -> pd.DataFrame:
    """A row for each stretch that causes lateness, the worst first. `traffic` is each day's."""
    if travel.coordinates is None:
        raise InputError(
            "lateness by road needs a map or straight lines, and this problem has only a matrix",
        )
    if travel.roads is None:
        table = _by_leg(travel, lateness.drives)
    else:
        table = _by_segment(travel, traffic, lateness)
    table["late_minutes"] /= len(traffic)
    return table.sort_values(
        "late_minutes",
        ascending=False,
        kind="stable",
        ignore_index=True,
    )


def _table(ends: Floats, km: Floats, ways: Ints, minutes: Floats) -> pd.DataFrame:
    columns = ["from_lat", "from_lon", "to_lat", "to_lon"]
    table = pd.DataFrame(ends.reshape(-1, 4), columns=columns)
    table["km"] = km
    table["way"] = pd.Series(ways, dtype="Int64").mask(ways == NO_ID)
    table["late_minutes"] = minutes
    return table


def _by_leg(travel: TravelTimes, drives: Sequence[LateDrive]) -> pd.DataFrame:
    assert travel.points is not None
    totals = defaultdict[_Leg, float](float)
    for late in drives:
        if late.lost:
            totals[late.drive.origin, late.drive.target] += late.lost * late.rate
    legs = np.array(list(totals), np.int64).reshape(-1, 2)
    return _table(
        ends=travel.points[legs],
        km=travel.km[legs[:, 0], legs[:, 1]],
        ways=np.full(len(legs), NO_ID),
        minutes=np.array(list(totals.values())),
    )


def _by_segment(
    travel: TravelTimes,
    traffic: Sequence[TravelTimes],
    lateness: Lateness,
) -> pd.DataFrame:
    roads = travel.roads
    assert roads is not None
    minutes = np.zeros(len(roads.minutes))
    usual = _Timetable(roads, travel.causes)
    lost = [late for late in lateness.drives if late.lost]
    lacking = [late for late in lateness.drives if late.lacking]
    if lost:
        # Each hour's router is built anew for every call, and a report plays the first day back.
        ahead = lateness.first_day if travel.hours else []
        routes = _usual_routes(travel, [*(late.drive for late in lost), *ahead])
        _lay_lost(minutes, travel, usual, traffic, lost, routes)
    if lacking and travel.causes:
        _lay_lacking(minutes, travel, usual, lacking)
    blamed = np.flatnonzero(minutes)
    ends = np.stack([roads.tail[blamed], roads.head[blamed]], axis=1)
    return _table(
        ends=roads.points[ends],
        km=roads.km[blamed],
        ways=roads.way[blamed],
        minutes=minutes[blamed],
    )


class _Timetable:
    """Gives `late_roads` each segment's minutes at any time, and works out no step twice."""

    def __init__(self, roads: Streets, causes: Causes) -> None:
        self._roads = roads
        self._causes = causes
        self._starts = causes.changes
        self._middles = middles(self._starts)
        self._known = dict[int, Floats]()

    def times_during(self, drive: Drive) -> tuple[float, ...]:
        """A time in each step of the traffic that a drive meets."""
        first = self._step(drive.departure)
        last = self._step(drive.departure + max(drive.minutes, drive.usual))
        if first <= last:
            return tuple(self._middles[first : last + 1])
        return (*self._middles[first:], *self._middles[: last + 1])

    def minutes(self, time: float) -> Floats:
        step = self._step(time)
        if step not in self._known:
            state = self._causes.state(self._roads, self._middles[step])
            self._known[step] = state.minutes
        return self._known[step]

    def _step(self, time: float) -> int:
        return bisect_right(self._starts, time % CYCLE) - 1


class _Passage(NamedTuple):
    """Groups the drives of all days that follow one route, so that it is looked at once."""

    leg: _Leg
    route_time: float


class _Slowed(NamedTuple):
    """Groups the drives that met the same slow roads on one route."""

    passage: _Passage
    real: _Timetable
    times: tuple[float, ...]


def _passage(travel: TravelTimes, drive: Drive) -> _Passage:
    leg = drive.origin, drive.target
    route_time = travel.route_time(*leg, drive.departure)
    return _Passage(leg, route_time)


def _usual_routes(travel: TravelTimes, drives: Sequence[Drive]) -> dict[_Passage, Ints]:
    departures = {_passage(travel, drive): drive.departure for drive in drives}
    legs = [passage.leg for passage in departures]
    routes = travel.routes(legs, list(departures.values()))
    return dict(zip(departures, routes, strict=True))


def _lay_lost(
    totals: Floats,
    travel: TravelTimes,
    usual: _Timetable,
    traffic: Sequence[TravelTimes],
    drives: Sequence[LateDrive],
    routes: Mapping[_Passage, Ints],
) -> None:
    """Add to `totals` the late minutes of drives that took longer than usual."""
    assert travel.roads is not None
    timetables = {real: _Timetable(travel.roads, real.causes) for real in set(traffic)}
    evenly_slow = travel.under(traffic[0].congestion)
    spread = defaultdict[_Passage, float](float)
    slowed = defaultdict[_Slowed, float](float)
    delays = dict[_Slowed, float]()
    for day, drive, lost, _, rate in drives:
        passage = _passage(travel, drive)
        real = traffic[day]
        delay = real.drive(*passage.leg, drive.departure)
        delay -= evenly_slow.drive(*passage.leg, drive.departure)
        share = 0.0
        if delay > _ROUNDING:
            share = min(1.0, delay / drive.excess)
            met = _Slowed(
                passage, timetables[real], timetables[real].times_during(drive)
            )
            slowed[met] += lost * rate * share
            delays[met] = max(delay, delays.get(met, 0.0))
        if share < 1 - _ROUNDING:
            spread[passage] += lost * rate * (1 - share)

    for met, minutes in slowed.items():
        route = routes[met.passage]
        slower = _slower(route, usual.minutes, met.real, met.times, delays[met])
        if slower.any():
            _lay(totals, route, slower, minutes)
        else:  # the jam was on a route that is the usual one only at another hour
            spread[met.passage] += minutes
    for passage, minutes in spread.items():
        route = routes[passage]
        _lay(totals, route, usual.minutes(passage.route_time)[route], minutes)


def _lay_lacking(
    totals: Floats,
    travel: TravelTimes,
    usual: _Timetable,
    drives: Sequence[LateDrive],
) -> None:
    """Add to `totals` the late minutes of drives that were planned as if no road were slow."""
    roads = travel.roads
    assert roads is not None and travel.vertices is not None
    legs = list(
        dict.fromkeys((late.drive.origin, late.drive.target) for late in drives)
    )
    ends = travel.vertices[np.array(legs)]
    # Speeds that hold all day are part of the matrix, so only the map knows free flow.
    free_minutes, _ = roads.router(travel.vertices).between(*ends.T)
    free_flow = dict(zip(legs, free_minutes.tolist(), strict=True))
    slowed = defaultdict[tuple[_Leg, tuple[float, ...]], float](float)
    delays = dict[tuple[_Leg, tuple[float, ...]], float]()
    for _, drive, _, lacking, rate in drives:
        leg = drive.origin, drive.target
        delay = drive.usual - travel.congestion.drive(drive.departure, free_flow[leg])
        if delay > _ROUNDING:
            met = leg, usual.times_during(drive)
            slowed[met] += min(lacking, delay) * rate
            delays[met] = max(delay, delays.get(met, 0.0))

    found = routes_of(roads, travel.vertices, Causes(), ends, np.zeros(len(legs)))
    routes = dict(zip(legs, found, strict=True))
    for (leg, times), minutes in slowed.items():
        route = routes[leg]
        slower = _slower(
            route, lambda _: roads.minutes, usual, times, delays[leg, times]
        )
        _lay(totals, route, slower, minutes)


def _slower(
    route: Ints,
    expected: Callable[[float], Floats],
    real: _Timetable,
    times: Sequence[float],
    delay: float,
) -> Floats:
    """The most minutes by which each segment is slower than expected, at any of these times.

    Those that are closed share the drive's whole `delay`.
    """
    most = np.zeros(len(route))
    for time in times:
        before = expected(time)[route]
        after = real.minutes(time)[route]
        is_slower = after > before + _ROUNDING
        slower = np.subtract(after, before, out=np.zeros(len(route)), where=is_slower)
        is_closed = slower == np.inf
        if is_closed.any():
            lengths = before[is_closed] + _ROUNDING
            slower[is_closed] = delay * lengths / lengths.sum()
        np.maximum(most, slower, out=most)
    return most


def _lay(totals: Floats, route: Ints, weights: Floats, minutes: float) -> None:
    whole = weights.sum()
    if 0 < whole < np.inf:
        np.add.at(totals, route, weights * (minutes / whole))
