"""How far a day has got for each of its requests, which are known by their number.

A simulated day is one such state, and a real day at a given moment is another. All that plans
from a moment on reads this, and need not know which of the two it has.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Generic, Literal, TypeVar

from planner.model.duties import NOBODY
from planner.model.problem import Problem

Carrier = TypeVar("Carrier")  # whatever stands for a vehicle
Fate = Literal[
    "served",
    "no_show",
    "cancelled",
    "not_taken_out",
    "refused",
    "unserved",
    "declined",
    "missed",
    "stranded",
]


class Journeys:
    """Links each request of a problem to its rider's others, for a `DayState`.

    Attributes:
        numbers: Each request's, by its id.
        earlier, later: By request, its rider's ride before it and the one after, or NOBODY.
        rides: By request, all those of its rider in time order.
    """

    def __init__(self, problem: Problem) -> None:
        size = len(problem.requests)
        self.numbers = {name: number for number, name in enumerate(problem.by_id)}
        self.earlier = [NOBODY] * size
        self.later = [NOBODY] * size
        self.rides: list[Sequence[int]] = [()] * size
        for journey in problem.journeys:
            rides = [self.numbers[request.id] for request in journey]
            for ride in rides:
                self.rides[ride] = rides
            for first, second in pairwise(rides):
                self.later[first] = second
                self.earlier[second] = first


class DayState(ABC, Generic[Carrier]):
    """Holds what is known of each request by `now`, from which `Obligations` works out its terms.

    A time that there is not yet is NaN.

    Attributes:
        grace: The minutes of lateness that still count as on time.
        rescued: Riders who lost a vehicle that they were aboard.
        promised: The pickup time that each rider was told.
        planned_pickup, planned_dropoff: By the latest order.
        shifts: The minutes by which a negotiation moved each one's windows.
    """

    def __init__(self, problem: Problem, journeys: Journeys, grace: float) -> None:
        size = len(problem.requests)
        self.problem = problem
        self.requests = problem.requests
        self.journeys = journeys
        self.grace = grace
        self.rescued: set[int] = set()
        self.fates: list[Fate | None] = [None] * size
        self.carriers: list[Carrier | None] = [None] * size
        self.booked = [False] * size
        self.promised = [math.nan] * size
        self.planned_pickup = [math.nan] * size
        self.planned_dropoff = [math.nan] * size
        self.shifts = [0.0] * size
        self.picked_up = [math.nan] * size
        self.boarded = [math.nan] * size
        self.dropped_off = [math.nan] * size

    @property
    @abstractmethod
    def now(self) -> float:
        """Minutes after midnight."""

    @abstractmethod
    def boards_from(self, request: int) -> float:
        """The opening of the window that a rider who has been told a time was promised."""

    @abstractmethod
    def pickup_due(self, request: int) -> float:
        """The close of the window that the pickup is judged by."""

    @abstractmethod
    def sets_down_from(self, request: int) -> float:
        """The soonest that a driver may."""

    @abstractmethod
    def lost_vehicles(self) -> Collection[str]:
        """The names of those that will take nobody for the rest of the day."""

    def dropoff_due(self, request: int) -> float:
        return self.requests[request].dropoff.latest + self.shifts[request]

    def previous(self, request: int) -> int:
        """The rider's nearest earlier ride that is booked and not over, or NOBODY."""
        return self._nearest_pending(request, self.journeys.earlier)

    def following(self, request: int) -> int:
        """Likewise, the nearest later one."""
        return self._nearest_pending(request, self.journeys.later)

    def _nearest_pending(self, request: int, links: list[int]) -> int:
        other = links[request]
        while other != NOBODY and (
            self.fates[other] is not None or not self.booked[other]
        ):
            other = links[other]
        return other
