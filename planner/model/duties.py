"""What a planner and a dispatcher tell each other of routes that are under way."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from planner.model.fleet import VehicleType, break_place_name
from planner.model.pay import Outing
from planner.model.problem import Problem
from planner.model.routes import Visit, VisitKind

NOBODY = -1  # in place of a request's number, at a depot or a pause


class TimedStop(NamedTuple):
    """The planner and a dispatcher pass each other a route's stops in this form.

    Requests are known by their number.
    """

    kind: VisitKind
    request: int
    time: float
    rest: int = 0  # of a break: which of the vehicle's it is
    place: int | None = None  # of a pause, unless it is wherever the vehicle is
    charger: str | None = None
    minutes: float = 0.0  # of a charge

    def visit(self, problem: Problem, vehicle: VehicleType) -> Visit:
        """As a plan holds it."""
        if self.request != NOBODY:
            return Visit(self.kind, self.time, problem.requests[self.request].id)
        if self.kind == "break":
            return Visit(
                self.kind, self.time, place=break_place_name(vehicle, self.place)
            )
        return Visit(self.kind, self.time, charger=self.charger, minutes=self.minutes)


class Leeway(NamedTuple):
    """A dispatcher says with this when a stop may begin, and after when it counts as late."""

    opens: float
    closes: float
    due: float


class Terms(NamedTuple):
    """A dispatcher tells the `Replanner` with this what a request is owed, as things stand."""

    place: int  # where the rider waits
    pickup: Leeway
    dropoff: Leeway
    max_ride: float
    pinned: bool = True  # whether a pin of its own still holds


class OtherParts(NamedTuple):
    """A `Duty` says with this what the other parts of a split shift take, driven or yet to be."""

    go_out: bool = False
    minutes: float = 0.0
    km: float = 0.0

    @classmethod
    def of(cls, outings: Sequence[Outing]) -> "OtherParts":
        minutes = sum(outing.end - outing.start for outing in outings)
        return cls(bool(outings), minutes, sum(outing.km for outing in outings))


class Duty(NamedTuple):
    """A dispatcher tells the `Replanner` with this what is left of a route that may be under way."""

    stops: Sequence[TimedStop]  # only a pause's time is kept to
    aboard: Sequence[tuple[int, float]]  # with the time at which each ride began
    terms: Mapping[int, Terms]  # of all those requests
    start: float  # real, or else planned
    free_at: float  # before the start: the soonest that the vehicle could leave
    place: int | None  # None before the start
    rested: Collection[int] = ()  # the vehicle's breaks that are behind it
    km: float = 0.0  # driven so far
    kwh: float = math.nan  # in its battery once it is free, unless that is as it starts
    reserve_share: float = 1.0  # that it has to keep on the way
    unpaid: float = 0.0  # minutes since it ended its day
    other_parts: OtherParts = OtherParts()

    @classmethod
    def unused(cls, leaves: float) -> "Duty":
        """The duty of a vehicle with nothing to do, which could leave at this time."""
        return cls(
            stops=[],
            aboard=[],
            terms={},
            start=leaves,
            free_at=leaves,
            place=None,
        )
