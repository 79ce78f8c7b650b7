"""A plan in the form that a replay reads quickly. Requests are known by their number."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from planner import Plan, VehicleType
from planner.model.completion import ESTIMATES
from planner.model.plan import Step, VisitKind, breaks_taken
from sim.replay.conditions import Conditions
from sim.replay.draws import keys_of

if TYPE_CHECKING:
    from planner.underway.replanning import Replanner

NOBODY = -1
TOLERANCE = 1e-5


class Task(NamedTuple):
    kind: VisitKind
    request: int
    place: int | None  # None for wherever the vehicle is
    not_before: float
    planned: float
    rest: int = 0  # of a break: which of the vehicle's it is


class Roster(NamedTuple):
    """One vehicle's day, after its start."""

    name: str
    type: VehicleType
    start: float
    tasks: Sequence[Task]


class Script:
    """All that is the same on every day."""

    def __init__(self, plan: Plan, conditions: Conditions) -> None:
        self.plan = plan
        self.problem = plan.problem
        self.conditions = conditions
        self.requests = requests = plan.problem.requests
        self.numbers = {request.id: index for index, request in enumerate(requests)}
        self.traffic = conditions.traffic(plan.problem.travel.congestion)
        self.rosters = [
            Roster(name, kind, route[0].visit.time, list(self._tasks(kind, route)))
            for name, kind, route in plan.itineraries()
        ]
        self.people = [request.people for request in requests]
        self.request_keys = keys_of(request.id for request in requests)
        self.vehicle_keys = keys_of(roster.name for roster in self.rosters)
        self.earlier = [NOBODY] * len(requests)
        self.later = [NOBODY] * len(requests)
        for journey in plan.problem.journeys:
            for first, second in pairwise(
                self.numbers[request.id] for request in journey
            ):
                self.later[first] = second
                self.earlier[second] = first
        self.pickup_times = [math.nan] * len(requests)
        self.dropoff_times = [math.nan] * len(requests)
        for request, _, pickup, dropoff in plan.timed_requests():
            self.pickup_times[self.numbers[request.id]] = pickup
            self.dropoff_times[self.numbers[request.id]] = dropoff
        limits = [
            (r.pickup.earliest, r.pickup.latest, r.dropoff.latest, r.max_ride)
            for r in requests
        ]
        self.opens, self.pickup_closes, self.dropoff_closes, self.max_rides = (
            np.reshape(limits, (-1, 4)).T
        )

    def _tasks(self, vehicle: VehicleType, route: Sequence[Step]) -> Iterator[Task]:
        breaks = breaks_taken(vehicle, route)
        for position, (before, step) in enumerate(pairwise(route), 1):
            kind, time, _ = step.visit
            opens = step.stop.earliest if step.stop else -math.inf
            arrives = before.visit.time + before.service + step.minutes
            held = kind in ("pickup", "break") or time > max(arrives, opens) + TOLERANCE
            held &= kind != "dropoff" or not self.plan.details.get(ESTIMATES)
            opens = (
                opens if time > opens - TOLERANCE else time
            )  # a plan that is replayed as it is
            request = self.numbers[step.request.id] if step.request else NOBODY
            if step.stop:
                place = step.stop.place
            elif kind == "end":
                place = vehicle.end_depot
            else:
                place = None
            if kind != "break" or position in breaks:
                yield Task(
                    kind,
                    request,
                    place,
                    time if held else opens,
                    time,
                    breaks.get(position, 0),
                )

    @cached_property
    def replanner(self) -> "Replanner":
        from planner.underway.replanning import Replanner

        return Replanner(self.problem)
