"""What slows some roads at some hours, and the state that it leaves them in at one time."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from network.basics.arrays import Flags, Floats, Ints
from network.basics.clock import DAY
from network.basics.geodesy import nearness
from network.basics.storage import digest
from network.congestion import Congestion
from network.hourly.periods import CYCLE, every_day, since_start
from network.hourly.speeds import Speeds
from network.hourly.spots import Incident, TimedArea, slowing
from network.routing.graph import RoadGraph
from network.routing.router import Router

THREADS = 2  # that work on states at once, each with a router in memory
# No road that is open is slower, so that a route's time fits the router's weights.
_LEAST_KMH = 0.5


@dataclass(frozen=True, eq=False)
class RoadState:
    """Holds each segment's time at one moment, from which a router finds that moment's routes.

    Its minutes leave out the congestion, which multiplies every drive afterwards.
    """

    graph: RoadGraph
    minutes: Floats  # endless where the road is closed
    slowing: Floats  # a factor on the delay at the segment's end
    is_listed: Flags  # a listed speed includes the delays at turns and signals

    @cached_property
    def key(self) -> str:
        return digest(self.minutes, self.slowing, self.is_listed)

    @property
    def open(self) -> Ints:
        """The segments that can be driven. The router knows them by their position in this."""
        return np.flatnonzero(self.minutes < np.inf)

    def router(self, terminals: Ints) -> Router:
        kept = self.open
        graph = replace(self.graph, minutes=self.minutes).select(kept)
        return Router(graph, terminals, self.slowing[kept], self.is_listed[kept])


@dataclass(frozen=True)
class Causes:
    """Lists why drives differ by road and hour, for the `TravelTimes` that have their effect.

    Attributes:
        congestion: What holds on the roads that have no speed listed.
        speeds: Where several tables list a road, the last one counts, but none opens a closed road.
    """

    congestion: Congestion = Congestion()
    speeds: tuple[Speeds, ...] = ()
    areas: tuple[TimedArea, ...] = ()
    incidents: tuple[Incident, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.speeds or self.areas or self.incidents)

    @property
    def changes(self) -> list[float]:
        """The times in the cycle at which the state of the roads can change, from 0."""
        times = {0.0} | every_day(time for area in self.areas for time in area.period)
        times |= {time % CYCLE for each in self.incidents for time in each.period}
        for speeds in self.speeds:
            times |= speeds.changes
        if self.speeds:
            starts, _ = self.congestion.steps_between(0, CYCLE)
            times |= set(starts[1:])
        return sorted(times)

    def incidents_at(self, time: float) -> list[Incident]:
        return [incident for incident in self.incidents if incident.holds_at(time)]

    def situation(self, time: float) -> Hashable:
        """Is the same for times with the same state, as on each day of the cycle."""
        clock = time % DAY if self.speeds or self.areas else None
        incidents = tuple(self.incidents_at(time))
        return self.speeds, self.areas, clock, self.congestion.at(time), incidents

    def state(self, graph: RoadGraph, time: float) -> RoadState:
        tails = graph.points[graph.tail]
        heads = graph.points[graph.head]
        factors = np.ones(len(tails))
        for lat, lon, km, factor, (start, end) in self.areas:
            if since_start(start, time) < end - start:
                factors *= factor ** nearness((tails + heads) / 2, (lat, lon), km)
        minutes = graph.minutes * factors
        is_listed = np.zeros(len(tails), bool)
        for speeds in self.speeds:
            kmh = speeds.on(graph).kmh(time)
            listed = ~np.isnan(kmh) & (minutes < np.inf)
            with np.errstate(divide="ignore"):
                driven = 60 * graph.km[listed] / kmh[listed]
            minutes[listed] = driven / self.congestion.at(time)
            is_listed |= listed
        if incidents := self.incidents_at(time):
            jams = slowing(incidents, tails, heads)
            minutes *= jams
            factors *= jams
        slowest = 60 * graph.km / _LEAST_KMH / self.congestion.at(time)
        longest = np.maximum(slowest, graph.minutes)
        np.minimum(minutes, longest, out=minutes, where=minutes < np.inf)
        return RoadState(graph, minutes, factors, is_listed)
