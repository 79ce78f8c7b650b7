"""How long a drive is planned to take, where congestion comes in steps.

A search cannot afford times that depend on the clock. So each leg gets the slowest factor that it
can meet between the windows of its two ends, and a vehicle with no bad luck is never late. Stops
that can meet the same steps share a *class*, and a small table holds each pair's factor.
"""

import math
from bisect import bisect_left, bisect_right
from functools import cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

from network.basics.arrays import Floats
from network.basics.clock import DAY
from planner.model.fleet import VehicleType, breaks_of
from planner.model.problem import Problem, Request, Stop, parking_time

_HORIZON = (-DAY, 4 * DAY)  # which holds every step, whatever the period


class Leaving(NamedTuple):
    """The `Pace` notes here which steps of congestion a drive from a stop can meet.

    `first` is the first of them, and `home` the last on the way to a depot.
    """

    first: int
    home: int
    own: str = ""  # the request's id, if its direct ride has a factor of its own


class Entering(NamedTuple):
    """The `Pace` notes here which steps of congestion matter on the way to a stop.

    A vehicle that sets off sooner just waits.
    """

    first: int
    last: int | None  # None at a depot
    own: str = ""
    parks: bool = True  # and so takes the problem's `stop_time`


class Ride(NamedTuple):
    """The `Pace` keeps one for each request, with the steps of congestion around its two stops."""

    window: tuple[float, float]  # of the pickup
    leaving: tuple[Leaving, Leaving]  # the pickup, and the drop-off
    entering: tuple[Entering, Entering]


class Pace:
    """This gives the kernel and the timetables each drive's factor of congestion. See `pace_of`."""

    def __init__(self, problem: Problem) -> None:
        self._travel = problem.travel
        steps = problem.travel.congestion
        if steps.constant:
            self._starts = [-math.inf]
            self._factors = [steps.factors[0]]
        else:
            self._starts, self._factors = steps.steps_between(*_HORIZON)
        self._stop_time = problem.stop_time
        self._own: dict[str, float] = {}
        self.start = Leaving(0, len(self._starts) - 1)
        self._slowest = cache(self._slowest_between)
        self.rides: dict[str, Ride] = {}
        if steps.constant:
            leaving = (self.start, self.start)
            entering = (Entering(0, 0), Entering(0, 0))
            for request in problem.requests:
                window = (request.pickup.earliest, request.pickup.latest)
                self.rides[request.id] = Ride(window, leaving, entering)
            return
        longest, home = _longest_drives(problem)
        for request in problem.requests:
            self.rides[request.id] = self._ride(request, longest, home)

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

    def direct(self, request: Request) -> float:
        """The minutes that are planned for a ride with no detour."""
        ride = self.rides[request.id]
        free_flow = self._travel.free_flow(request.pickup.place, request.dropoff.place)
        return free_flow * self.factor(
            ride.leaving[0],
            ride.entering[1],
        ) + self._parking(request)

    def _slowest_between(self, first: int, last: int) -> float:
        return max(self._factors[min(first, last) : last + 1])

    def _parking(self, request: Request) -> float:
        return parking_time(request, self._stop_time)

    def _ride(self, request: Request, longest: Floats, home: Floats) -> Ride:
        pickup = request.pickup
        dropoff = request.dropoff
        span = pickup.service + request.max_ride

        def within(opens: float, closes: float, own: str = "") -> Ride:
            first = max(dropoff.earliest, opens + pickup.service)
            last = min(dropoff.latest, closes + span)
            leaving = (
                leave(pickup, opens, closes)._replace(own=own),
                leave(dropoff, first, last),
            )
            entering = (
                enter(pickup, opens, closes),
                enter(dropoff, first, last)._replace(own=own),
            )
            return Ride((opens, closes), leaving, entering)

        def leave(stop: Stop, first: float, last: float) -> Leaving:
            home_by = last + stop.service + home[stop.place]
            return Leaving(self._step(first + stop.service), self._step(home_by))

        def enter(stop: Stop, first: float, last: float) -> Entering:
            sets_off = first - longest[stop.place]
            last_step = max(0, bisect_left(self._starts, last) - 1)
            return Entering(self._step(sets_off), last_step)

        earliest = dropoff.earliest - span if span < math.inf else -math.inf
        opens = max(pickup.earliest, earliest)
        closes = min(pickup.latest, dropoff.latest)
        ride = within(opens, closes)._replace(window=(pickup.earliest, pickup.latest))
        free_flow = self._travel.free_flow(pickup.place, dropoff.place)
        direct = free_flow * self.factor(
            ride.leaving[0],
            ride.entering[1],
        ) + self._parking(request)
        allowed = min(request.max_ride, dropoff.latest - pickup.service - opens)
        if direct <= allowed + 1e-9:
            return ride
        # Too slow at the worst pace, but perhaps not by the clock: then the pickup is fixed.
        time = self._possible_pickup(request) if free_flow else None
        if time is None:
            return ride
        drive = self._travel.drive(pickup.place, dropoff.place, time + pickup.service)
        self._own[request.id] = drive / free_flow
        return within(time, time, request.id)

    def _possible_pickup(self, request: Request) -> float | None:
        """The time, nearest to what was asked for, from which a direct ride keeps all its limits."""
        pickup = request.pickup
        dropoff = request.dropoff
        travel = self._travel
        places = pickup.place, dropoff.place
        # The length of a drive changes its slope where it starts or ends on a step.
        parking = self._parking(request)
        window = dropoff.earliest - parking, dropoff.latest - parking
        ends = [t for t in (*self._starts, *window) if math.isfinite(t)]
        leaves = [*ends, *(time - travel.drive_until(*places, time) for time in ends)]
        times = [
            pickup.earliest,
            pickup.latest,
            *(time - pickup.service for time in leaves),
        ]

        def works(time: float) -> bool:
            sets_off = time + pickup.service
            drive = travel.drive(*places, sets_off)
            arrives = max(sets_off + drive + parking, dropoff.earliest)
            return arrives <= min(dropoff.latest, sets_off + request.max_ride) + 5e-9

        inside = (
            t
            for t in times
            if math.isfinite(t) and pickup.earliest <= t <= pickup.latest
        )
        return min(
            filter(works, inside),
            key=lambda time: abs(time - request.time),
            default=None,
        )

    def _step(self, time: float) -> int:
        return bisect_right(self._starts, time) - 1


def _longest_drives(problem: Problem) -> tuple[Floats, Floats]:
    """At the slowest pace: the longest drive to each place, and from it to a route's end."""
    minutes = problem.travel.minutes
    slowest = max(problem.travel.congestion.factors)
    longest = slowest * minutes.max(axis=0, initial=0) + problem.stop_time
    depots = [
        vehicle_type.end_depot
        for vehicle_type in problem.fleet
        if vehicle_type.end_depot is not None
    ]
    home = slowest * minutes[:, depots].max(axis=1, initial=0)
    # A break may come last, and then begins before the vehicle could have been home.
    breaks = [
        rest for vehicle_type in problem.fleet for rest in breaks_of(vehicle_type)
    ]
    if longest_break := max((rest.duration for rest in breaks), default=0.0):
        home = 2 * home + longest_break
    return longest, home


_KNOWN: WeakKeyDictionary[Problem, Pace] = WeakKeyDictionary()


def pace_of(problem: Problem) -> Pace:
    if problem not in _KNOWN:
        _KNOWN[problem] = Pace(problem)
    return _KNOWN[problem]
