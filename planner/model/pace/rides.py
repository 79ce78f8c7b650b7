"""When each request's two stops can happen, which is what every pace goes by."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

from planner.model.fleet import VehicleType, breaks_of
from planner.model.problem import Problem, Request, parking_time

Window = tuple[float, float]
# What a pace has to know of the place that a leg leaves, and of the one that it enters.
Leaving = TypeVar("Leaving")
Entering = TypeVar("Entering")


class Ride(NamedTuple, Generic[Leaving, Entering]):
    """A `Pace` keeps one for each request, with what it has to know of its two stops."""

    window: Window  # of the pickup
    leaving: tuple[Leaving, Leaving]  # the pickup, and the drop-off
    entering: tuple[Entering, Entering]
    set_down_by: float = math.inf  # where that is sooner than its own limits ask


class Pace(ABC, Generic[Leaving, Entering]):
    """Gives the kernel and the timetables a fixed time for each leg. See `pace_of`.

    Attributes:
        start: Stands for a depot, or any other place that can be left at any time.
        pausing, resuming: Stand for the place of a break or a charge. A vehicle drives there as
            soon as it is free, and may leave at any time of the working day.
        rides: By the id of each request.
    """

    start: Leaving
    pausing: Entering
    resuming: Leaving
    rides: dict[str, Ride[Leaving, Entering]]
    _starts: Sequence[float]  # of the steps in which traffic changes

    def __init__(self, problem: Problem) -> None:
        self._travel = problem.travel
        self._stop_time = problem.stop_time

    @abstractmethod
    def end(self, vehicle: VehicleType) -> Entering:
        """Stands for the depot at which its route ends."""

    @abstractmethod
    def leg(
        self,
        origin: int,
        target: int,
        leaving: Leaving,
        entering: Entering,
    ) -> tuple[float, float]:
        """The minutes and the km that are planned for a drive, without parking."""

    @abstractmethod
    def _within(
        self,
        request: Request,
        pickup: Window,
        is_fixed: bool = False,
    ) -> Ride[Leaving, Entering]:
        """Its ride, if it boards in this window or in some part of it."""

    def stops(self) -> tuple[list[Leaving], list[Entering]]:
        """Of all pickups and then all drop-offs, as the kernel numbers them."""
        rides = self.rides.values()
        leaving = [ride.leaving[end] for end in (0, 1) for ride in rides]
        entering = [ride.entering[end] for end in (0, 1) for ride in rides]
        return leaving, entering

    def direct(self, request: Request) -> float:
        """The minutes that are planned for a ride with no detour."""
        return self._direct(request, self.rides[request.id])

    def _direct(self, request: Request, ride: Ride[Leaving, Entering]) -> float:
        places = request.pickup.place, request.dropoff.place
        minutes, _ = self.leg(*places, ride.leaving[0], ride.entering[1])
        return minutes + parking_time(request, self._stop_time)

    def _ride(self, request: Request) -> Ride[Leaving, Entering]:
        pickup = request.pickup
        dropoff = request.dropoff
        span = pickup.service + request.max_ride
        earliest = dropoff.earliest - span if span < math.inf else -math.inf
        opens = max(pickup.earliest, earliest)
        closes = min(pickup.latest, dropoff.latest)
        ride = self._within(request, (opens, closes))
        if ride.window == (opens, closes):
            ride = ride._replace(window=(pickup.earliest, pickup.latest))
        allowed = min(request.max_ride, dropoff.latest - pickup.service - opens)
        if self._direct(request, ride) <= allowed + 1e-9:
            return ride
        # Too slow at the worst pace, but perhaps not by the clock: then the pickup is fixed.
        moves = self._travel.free_flow(pickup.place, dropoff.place) > 0
        time = self._possible_pickup(request) if moves else None
        if time is None:
            return ride
        return self._within(request, (time, time), is_fixed=True)

    def _possible_pickup(self, request: Request) -> float | None:
        """The time, nearest to what was asked for, from which a direct ride keeps all its limits."""
        pickup = request.pickup
        dropoff = request.dropoff
        travel = self._travel
        places = pickup.place, dropoff.place
        # The length of a drive changes its slope where it starts or ends on a step.
        parking = parking_time(request, self._stop_time)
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


def dropoff_window(request: Request, pickup: Window) -> Window:
    """As far as boarding in that window narrows it."""
    opens, closes = pickup
    span = request.pickup.service + request.max_ride
    first = max(request.dropoff.earliest, opens + request.pickup.service)
    return first, min(request.dropoff.latest, closes + span)


def longest_break(problem: Problem) -> float:
    breaks = [rest for vehicle in problem.fleet for rest in breaks_of(vehicle)]
    return max((rest.duration for rest in breaks), default=0.0)
