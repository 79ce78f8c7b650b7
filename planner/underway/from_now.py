"""What `solve` does when it is given a `now`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from network.basics.clock import format_clock
from network.basics.errors import refuse, suggest
from planner.budget import Budget
from planner.model.energy import levels
from planner.model.plan import Plan
from planner.model.problem import Problem, offered_shifts
from planner.model.routes import steps, unknown_pauses
from planner.underway.accounting import as_plan
from planner.underway.log import (
    Entry,
    as_logged,
    as_planned,
    broken_for_good,
    closed_rides,
    unexplained_calls,
    with_planned_calls,
)
from planner.underway.moment import Moment
from planner.underway.real_day import RealDay
from planner.underway.recovery import Recovery
from planner.underway.replanning import warm_up
from planner.underway.rest_of_day import RestOfDay
from planner.underway.standings import Standing, Surveyor

_ROUNDING = 1e-3  # kWh
_SECONDS = 3.0


def plan_from(
    problem: Problem, start: Plan, moment: Moment, budget: Budget, seed: int
) -> Plan:
    now = moment.now
    before = start.underway
    if moment.actual is None:
        entries = as_planned(start, problem, now)
    else:
        entries = with_planned_calls(as_logged(moment.actual, problem, now), start, now)
    refuse(_faults(problem, start, moment, entries))
    names = [
        *before.get("out_of_service", ()),
        *moment.out_of_service,
        *broken_for_good(entries),
    ]
    out_of_service = list(dict.fromkeys(map(problem.run_of, names)))
    closed = closed_rides(start, entries)
    earlier = replace(start, problem=problem, shifts=_still_agreed(start, problem))
    standings = Surveyor(
        earlier, entries, now, list(closed), out_of_service
    ).standings()
    refuse(_overdrawn(problem, standings.values(), now))
    day = RealDay(earlier, now, standings, closed, out_of_service)
    day.promise(
        before.get("missed", {}) | before.get("told", {}),
        moment.promise or before.get("promise"),
        moment.keep,
    )
    for name, time in unexplained_calls(entries).items():
        day.judge_call(day.journeys.numbers[name], time)
    with budget.paused():
        warm_up()
        rest = RestOfDay(day, standings, earlier.agreed)
    budget.default_to(seconds=_SECONDS)
    Recovery(rest, earlier, budget, seed).run()
    return as_plan(rest, earlier)


def _overdrawn(
    problem: Problem, standings: Iterable[Standing], now: float
) -> Iterator[str]:
    """Of those that cannot have driven what they did, so that nobody knows what they have left."""
    for standing in standings:
        if standing.type.battery is None:
            continue
        route = list(steps(problem, standing.type, standing.settled))
        for step, level in zip(
            route, levels(problem, standing.type, route), strict=True
        ):
            if level.arriving < -_ROUNDING and step.visit.time <= now:
                yield (
                    f"by {format_clock(step.visit.time)}, {standing.name} would have used "
                    f"{-level.arriving:.3g} kWh more than it had. Lower its battery's per_km, "
                    "or add its charges to the log of actual times."
                )
                break


def _still_agreed(start: Plan, problem: Problem) -> dict[str, float]:
    return {
        name: shift
        for name, shift in start.shifts.items()
        if name in problem.by_id
        and shift in offered_shifts(problem.by_id[name], problem.negotiation)
    }


def _faults(
    problem: Problem, start: Plan, moment: Moment, entries: Sequence[Entry]
) -> Iterator[str]:
    if moment.now < start.now:
        yield f"the earlier plan was made at {format_clock(start.now)}, and now cannot be before that"
    known = [
        *(name for each in problem.fleet for name in each.ids),
        *dict(start.routes),
    ]
    for name in moment.out_of_service:
        if not problem.vehicle_type(name):
            hint = suggest(name, dict.fromkeys(known))
            yield f"the fleet has no vehicle {name!r} to take out of service. {hint}"
    for route in start.routes:
        for what in dict.fromkeys(unknown_pauses(problem, route)):
            yield f"the earlier plan needs {what}, which is missing. A closed charger has plugs = 0"
    worked = (entry.vehicle for entry in entries if entry.request and entry.vehicle)
    for name in dict.fromkeys(worked):
        if not problem.vehicle_type(name):
            yield (
                f"{name} has been at work before {format_clock(moment.now)}, and the fleet no longer has it. "
                "Leave it in the fleet, and name it as out of service"
            )
