"""The pace where congestion is one factor for all roads, and comes in steps.

Each leg gets the slowest factor that it can meet. Stops that can meet the same steps share a
*class*, and a small table holds each pair's factor.
"""

import math
from bisect import bisect_left, bisect_right
from functools import cache
from typing import NamedTuple

from network.basics.arrays import Floats
from network.basics.clock import DAY
from planner.model.fleet import VehicleType, breaks_of
from planner.model.pace.rides import (
    Pace,
    Ride,
    Window,
    dropoff_window,
    longest_break,
)
from planner.model.problem import Problem, Request, Stop, pause_places

_HORIZON = (-DAY, 4 * DAY)  # which holds every step, whatever the period


class Leaving(NamedTuple):
    """A `StepPace` notes here which steps of congestion a drive from a stop can meet.

    `first` is the first of them, and `home` the last on the way to a depot or a pause.
    """

    first: int
    home: int
    own: str = ""  # the request's id, if its direct ride has a factor of its own


class Entering(NamedTuple):
    """A `StepPace` notes here which steps of congestion matter on the way to a stop.

    A vehicle that sets off sooner just waits.
    """

    first: int
    last: int | None  # None at a depot or a pause
    own: str = ""
    parks: bool = True  # and so takes the problem's `stop_time`


class StepPace(Pace[Leaving, Entering]):
    """Gives each leg the slowest factor of congestion that it can meet."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        steps = problem.travel.congestion
        if steps.constant:
            self._starts = [-math.inf]
            self._factors = [steps.factors[0]]
        else:
            self._starts, self._factors = steps.steps_between(*_HORIZON)
        self._own: dict[str, float] = {}
        self.start = Leaving(0, len(self._starts) - 1)
        self.pausing = Entering(0, 0 if steps.constant else None, parks=False)
        self.resuming = self.start
        self._slowest = cache(self._slowest_between)
        self.rides = {}
        if steps.constant:
            leaving = (self.start, self.start)
            entering = (Entering(0, 0), Entering(0, 0))
            for request in problem.requests:
                window = (request.pickup.earliest, request.pickup.latest)
                self.rides[request.id] = Ride(window, leaving, entering)
            return
        self._longest, self._home = _longest_drives(problem)
        for request in problem.requests:
            self.rides[request.id] = self._ride(request)

    def end(self, vehicle: VehicleType) -> Entering:
        last = len(self._starts) - 1
        breaks = breaks_of(vehicle)
        # Such breaks can hold a vehicle back for any length of time.
        held = len(breaks) > 1 or any(rest.owed_after is not None for rest in breaks)
        return Entering(0, last if held or not last else None, parks=False)

    def factor(self, origin: Leaving, target: Entering) -> float:
        if origin.own and origin.own == target.own:
            return self._own[origin.own]
        last = origin.home if target.last is None else target.last
        return self._slowest(max(origin.first, target.first), last)

    def leg(
        self,
        origin: int,
        target: int,
        leaving: Leaving,
        entering: Entering,
    ) -> tuple[float, float]:
        free_flow = self._travel.free_flow(origin, target)
        km = self._travel.km.item(origin, target)
        return free_flow * self.factor(leaving, entering), km

    def _slowest_between(self, first: int, last: int) -> float:
        return max(self._factors[min(first, last) : last + 1])

    def _within(
        self,
        request: Request,
        pickup: Window,
        is_fixed: bool = False,
    ) -> Ride[Leaving, Entering]:
        own = ""
        if is_fixed:
            own = request.id
            places = request.pickup.place, request.dropoff.place
            drive = self._travel.drive(*places, pickup[0] + request.pickup.service)
            self._own[own] = drive / self._travel.free_flow(*places)
        dropoff = dropoff_window(request, pickup)
        leaving = (
            self._leave(request.pickup, pickup)._replace(own=own),
            self._leave(request.dropoff, dropoff),
        )
        entering = (
            self._enter(request.pickup, pickup),
            self._enter(request.dropoff, dropoff)._replace(own=own),
        )
        return Ride(pickup, leaving, entering)

    def _leave(self, stop: Stop, window: Window) -> Leaving:
        first, last = window
        home_by = last + stop.service + self._home[stop.place]
        return Leaving(self._step(first + stop.service), self._step(home_by))

    def _enter(self, stop: Stop, window: Window) -> Entering:
        first, last = window
        sets_off = first - self._longest[stop.place]
        last_step = max(0, bisect_left(self._starts, last) - 1)
        return Entering(self._step(sets_off), last_step)

    def _step(self, time: float) -> int:
        return bisect_right(self._starts, time) - 1


def _longest_drives(problem: Problem) -> tuple[Floats, Floats]:
    """At the slowest pace: the longest drive to each place, and from it to a pause or a route's end."""
    minutes = problem.travel.minutes
    slowest = max(problem.travel.congestion.factors)
    longest = slowest * minutes.max(axis=0, initial=0) + problem.stop_time
    depots = [
        vehicle_type.end_depot
        for vehicle_type in problem.fleet
        if vehicle_type.end_depot is not None
    ]
    home = slowest * minutes[:, depots + pause_places(problem)].max(axis=1, initial=0)
    # A break may come last, and then begins before the vehicle could have been home.
    if rest := longest_break(problem):
        home = 2 * home + rest
    return longest, home
