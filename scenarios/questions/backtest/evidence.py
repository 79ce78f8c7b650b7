"""What a day's log shows of driving, of boarding, and of riders who stay away."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from planner import Plan
from planner.model.routes import Step
from scenarios.questions.backtest.log import Log, StopKey, as_driven
from sim import Conditions
from sim.replay.standards import boards_from, sets_down_from

# If even so quick a drive would arrive after the stop has opened, no waiting is in the leg.
_QUICKEST = 0.7  # of the assumed time
_EARLY = 2.0  # minutes, beyond rounding


class Leg(NamedTuple):
    """A logged drive with no waiting, break or other call in it, to which traffic is fitted."""

    day: str
    clock: float  # when the vehicle left, or else when the stop before began
    minutes: float  # from then until the next stop began, without parking
    has_service: bool  # whether those include the service at the stop before
    rider_type: str  # of the stop before
    end: str
    free_flow: float
    km: float


class Service(NamedTuple):
    """The minutes at one end of a ride. They are NaN where no departure is recorded."""

    day: str
    rider_type: str
    end: str
    minutes: float
    assumed: float


class Habits(NamedTuple):
    """What drivers did that the scenario's standards do not let them, as counts of stops."""

    early_pickups: int
    early_dropoffs: int


def legs(day: str, plan: Plan, log: Log, conditions: Conditions) -> Iterator[Leg]:
    problem = plan.problem
    travel = problem.travel
    for _, _, route in plan.itineraries():
        driven = set(pairwise(as_driven(log, list(filter(None, map(_key, route))))))
        steps = [
            step
            for step in route
            if not (step.request and log.statuses.get(step.request.id) == "cancelled")
        ]
        for first, second in pairwise(steps):
            keys = _key(first), _key(second)
            if keys not in driven or not (
                keys[0] and keys[1] and first.request and first.stop and second.stop
            ):
                continue
            before = log.calls[keys[0]]
            places = first.stop.place, second.stop.place
            soonest = before.is_over + _QUICKEST * travel.drive(*places, before.is_over)
            if soonest < _opens(second, conditions):
                continue
            parking = (
                problem.stop_time if first.stop.place != second.stop.place else 0.0
            )
            yield Leg(
                day=day,
                clock=before.is_over,
                minutes=log.calls[keys[1]].begins - before.is_over - parking,
                has_service=math.isnan(before.leaves),
                rider_type=first.request.type,
                end=first.visit.kind,
                free_flow=travel.uncongested(*places, before.is_over),
                km=travel.drive_km(*places, before.is_over),
            )


def _key(step: Step) -> StopKey | None:
    return (step.request.id, step.visit.kind) if step.request else None


def _opens(step: Step, conditions: Conditions) -> float:
    """Until then a driver may have waited. Some wait for the scheduled time, whatever the promise."""
    assert step.request is not None
    if step.visit.kind == "pickup":
        return step.visit.time
    return sets_down_from(conditions, step.request)


def services(day: str, plan: Plan, log: Log) -> Iterator[Service]:
    for (name, end), call in log.calls.items():
        request = plan.problem.by_id[name]
        yield Service(
            day,
            request.type,
            end,
            call.leaves - call.begins,
            getattr(request, end).service,
        )


def first_pickups(plan: Plan, log: Log, conditions: Conditions) -> Iterator[float]:
    """By how many minutes each run's first pickup began before its scheduled time, of those that could."""
    for _, vehicle_type, route in plan.itineraries():
        first = next((step for step in route if step.request), None)
        key = _key(first) if first else None
        if (
            first
            and first.request
            and key in log.calls
            and vehicle_type.depot is not None
        ):
            time = first.visit.time
            if time - boards_from(conditions, first.request, time) > _EARLY:
                yield time - log.calls[first.request.id, "pickup"].begins


def habits(plan: Plan, log: Log, conditions: Conditions) -> Habits:
    early_pickups = 0
    early_dropoffs = 0
    for request, _, pickup, _ in plan.timed_requests():
        if (request.id, "pickup") in log.calls:
            early_pickups += (
                log.calls[request.id, "pickup"].begins
                < boards_from(conditions, request, pickup) - _EARLY
            )
            early_dropoffs += (
                log.calls[request.id, "dropoff"].begins
                < sets_down_from(conditions, request) - _EARLY
            )
    return Habits(early_pickups, early_dropoffs)


def rides_at_risk(journeys: Iterable[Sequence[str | None]]) -> Iterator[str]:
    """The statuses of each rider's rides, up to the first that they gave up. The rest follow from that."""
    for statuses in journeys:
        for status in statuses:
            if status != "denied":
                yield status or "completed"
            if status in ("cancelled", "no_show"):
                break
