"""A plan in the form that a replay reads quickly. Requests are known by their number."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from planner import Plan, VehicleType
from planner.model.duties import NOBODY
from planner.model.fleet import Break, breaks_of
from planner.model.pay import Outing, hired_types
from planner.model.plan import planned_driving, planned_outings
from planner.model.routes import PAUSES, Step, VisitKind, breaks_taken, pause_place
from planner.underway.state import Fate, Journeys
from sim.replay.conditions import Conditions
from sim.replay.draws import keys_of
from sim.replay.earliness import earliest_start, held_back, ready_times, spare_durations
from sim.replay.on_duty import as_on_duty, works_whole_shift
from sim.replay.standards import (
    TOLERANCE,
    boards_from,
    pickup_due,
    sets_down_from,
    told_time,
)
from sim.replay.traffic import RealTraffic

if TYPE_CHECKING:
    from planner.underway.replanning import Replanner


_CLOSING_MINUTES = 360.0  # after the last time that anyone asked for


class Task(NamedTuple):
    """Tells a driver of one thing to do: a stop, a pause or the way home."""

    kind: VisitKind
    request: int
    place: int | None  # None for wherever the vehicle is
    not_before: float
    planned: float
    rest: int = 0  # of a break: which of the vehicle's it is
    charger: str | None = None
    minutes: float = 0.0  # of a charge

    @property
    def parks(self) -> bool:
        """Whether the drive to it ends with the problem's `stop_time`."""
        return self.request != NOBODY


class Run(NamedTuple):
    """Holds one vehicle's planned day, from which the replay makes a `Vehicle`."""

    name: str
    type: VehicleType
    start: float
    tasks: Sequence[Task]


class Script:
    """Prepares, once for the replay, all that is the same on every day of a plan."""

    def __init__(self, plan: Plan, conditions: Conditions) -> None:
        self.plan = plan
        self.problem = plan.problem
        self.conditions = conditions
        self.now = plan.now  # before which all is settled
        underway = plan.underway
        self.closed = dict[str, Fate](underway.get("given_up", {}))  # by then
        self.closed |= dict.fromkeys(underway.get("missed", ()), "missed")
        self.detours = underway.get("detours", {})
        self.out_of_service = {
            part
            for run in underway.get("out_of_service", ())
            for part in plan.problem.parts_of(run)
        }
        self.dispatcher = conditions.dispatcher(plan.problem)
        requests = plan.problem.requests
        self.requests = requests
        self.journeys = Journeys(plan.problem)
        self.numbers = self.journeys.numbers
        self.traffic = RealTraffic(plan.problem.travel, conditions)
        self.hired = hired_types(self.problem.fleet)
        self._unlimited = {
            each.name for each in self.problem.fleet if each.count is None
        }
        self._ready = ready_times(plan) if conditions.promise else {}
        self.runs = []
        spare = spare_durations(plan)
        for name, vehicle_type, route in plan.itineraries():
            tasks = list(self._tasks(vehicle_type, route))
            start = self._start(vehicle_type, route, spare[name])
            self.runs.append(Run(name, vehicle_type, start, tasks))
        self.runs += self._runs_without_rides()
        asked = [max(request.time, request.booked_at or 0.0) for request in requests]
        self.closing = max(asked, default=0.0) + _CLOSING_MINUTES
        self.people = [request.people for request in requests]
        self.request_keys = keys_of(request.id for request in requests)
        self.vehicle_keys = keys_of(run.name for run in self.runs)
        # The minutes by which the plan moved each one's windows. Those here stay as they were asked for.
        self.shifts = [float(plan.shifts.get(request.id, 0)) for request in requests]
        self.promised = [math.nan] * len(requests)  # what the rider was told
        self.pickup_times = [math.nan] * len(requests)
        self.dropoff_times = [math.nan] * len(requests)
        for request, _, pickup, dropoff in plan.timed_requests():
            number = self.numbers[request.id]
            self.promised[number] = told_time(
                conditions, plan.agreed.by_id[request.id], pickup
            )
            self.pickup_times[number] = pickup
            self.dropoff_times[number] = dropoff
        for name, told in underway.get("missed", {}).items():
            self.promised[self.numbers[name]] = told
        self.boarding_times = [math.nan] * len(requests)  # the soonest
        for run in self.runs:
            for task in run.tasks:
                if task.kind == "pickup":
                    self.boarding_times[task.request] = task.not_before
        pickups = [request.pickup for request in requests]
        dropoffs = [request.dropoff for request in requests]
        self.opens = np.array([stop.earliest for stop in pickups], float)
        self.pickup_closes = np.array([stop.latest for stop in pickups], float)
        self.dropoff_closes = np.array([stop.latest for stop in dropoffs], float)
        self.max_rides = np.array([request.max_ride for request in requests], float)

    @cached_property
    def outings(self) -> Mapping[str, Outing]:
        """As planned, by vehicle."""
        return planned_outings(self.plan)

    def is_unlimited(self, vehicle_type: VehicleType) -> bool:
        """A pin splits an unlimited type into parts with counts, which are no drivers on shift."""
        return vehicle_type.name in self._unlimited

    def works_whole_shift(self, vehicle_type: VehicleType) -> bool:
        is_unlimited = self.is_unlimited(vehicle_type)
        return not is_unlimited and works_whole_shift(self.conditions, vehicle_type)

    def _runs_without_rides(self) -> list[Run]:
        """Those that are on duty, though the plan has nothing for them."""
        planned = {run.name for run in self.runs}
        # One that is out of service is there too, so that no dispatcher calls it out.
        runs = [
            Run(name, self.problem.parts_of(name)[name], self.now, [])
            for name in sorted(self.out_of_service - planned)
        ]
        planned |= self.out_of_service
        for vehicle_type in self.problem.vehicle_types:
            if self.works_whole_shift(vehicle_type):
                opens, closes = vehicle_type.shift
                end = Task("end", NOBODY, vehicle_type.end_depot, -math.inf, closes)
                names = map(vehicle_type.vehicle, range(vehicle_type.count or 0))
                runs += [
                    Run(name, vehicle_type, opens, [end])
                    for name in names
                    if name not in planned
                ]
        return runs

    def _start(
        self, vehicle_type: VehicleType, route: Sequence[Step], spare: float
    ) -> float:
        planned = route[0].visit.time
        if vehicle_type.depot is None:
            return planned
        if self.works_whole_shift(vehicle_type):
            return (
                min(planned, vehicle_type.shift[0])
                if planned < self.now
                else vehicle_type.shift[0]
            )
        early = max(self.now, planned - self.conditions.early_pullout)
        return min(planned, max(early, earliest_start(vehicle_type, route, spare)))

    def _tasks(self, vehicle: VehicleType, route: Sequence[Step]) -> Iterator[Task]:
        breaks = breaks_taken(vehicle, route)
        openings = self._openings(route)
        for position, step in enumerate(route[1:], 1):
            visit = step.visit
            kind = visit.kind
            if kind == "break" and position not in breaks:
                continue
            place: int | None
            if step.stop:
                place = step.stop.place
            elif kind == "end":
                place = vehicle.end_depot
            else:
                place = pause_place(self.problem, vehicle, visit)
            yield Task(
                kind=kind,
                request=self.numbers[step.request.id] if step.request else NOBODY,
                place=place,
                not_before=openings[position],
                planned=visit.time,
                rest=breaks.get(position, 0),
                charger=visit.charger,
                minutes=visit.minutes,
            )

    def _openings(self, route: Sequence[Step]) -> list[float]:
        """The time from which each step may begin."""
        openings = [-math.inf, *(self._not_before(*leg) for leg in pairwise(route))]
        if self.conditions.promise:
            openings = held_back(self.problem, route, openings, self._ready)
        times = (step.visit.time for step in route)
        return [
            time if time < self.now else max(opens, self.now)
            for opens, time in zip(openings, times, strict=True)
        ]

    def _not_before(self, before: Step, step: Step) -> float:
        """A driver keeps to the plan's pickups, pauses and waits, but for the standards."""
        kind, time, *_ = step.visit
        if kind in PAUSES:
            return time
        if step.request and kind == "pickup":
            # A schedule that is past the rider's window is not bettered by a driver who is early.
            if time > pickup_due(self.conditions, step.request, time) + TOLERANCE:
                return time
            return boards_from(self.conditions, step.request, time)
        if step.request and self.conditions.early_dropoff:
            return min(time, sets_down_from(self.conditions, step.request))
        opens = step.stop.earliest if step.stop else -math.inf
        if time <= opens - TOLERANCE:  # in a plan that is replayed as it is
            return time
        arrives = before.visit.time + before.service + step.minutes
        waits = time > max(arrives, opens) + TOLERANCE
        estimated = kind == "dropoff" and self.plan.details.get(
            "dropoff_times_are_estimates"
        )
        return time if waits and self._is_as_planned and not estimated else opens

    @cached_property
    def _is_as_planned(self) -> bool:
        """In other traffic than it was made for, what looks like a wait is a drive that got quicker."""
        allowed = self.plan.details.get("driving")
        return allowed is None or math.isclose(
            allowed, planned_driving(self.plan), abs_tol=0.02
        )

    @cached_property
    def replanner(self) -> "Replanner":
        from planner.underway.replanning import Replanner

        problem = (
            self.plan.agreed
        )  # so that a moved ride meets the traffic of its new time
        if self.conditions.idle == "depot":
            return Replanner(problem)
        fleet = [as_on_duty(self.conditions, each) for each in problem.fleet]
        return Replanner(replace(problem, fleet=fleet), len(self.runs))


def breaks_among(vehicle_type: VehicleType, tasks: Iterable[Task]) -> list[Break]:
    breaks = breaks_of(vehicle_type)
    return [breaks[task.rest] for task in tasks if task.kind == "break"]
