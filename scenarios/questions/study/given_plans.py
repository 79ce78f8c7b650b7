"""The plan that a study with `replay` puts through each of its options.

It is read once, in the base. An option gets the same routes and times, and its riders are owed
what they were owed when the plan was made. Ride limits and some windows are worked out from the
direct time, so those of a jammed scenario would be looser, and would hide what the jam does.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import planner
from network import InputError
from network.basics.errors import refuse
from network.basics.notes import keeping_notes
from network.basics.wording import Message
from planner import Plan, Problem, Stop
from planner.model.checker import is_merely_tight, malformed
from scenarios.experiment.anonymity import anonymous, anonymous_plan
from scenarios.experiment.day_results import address_of
from scenarios.experiment.plan_sources import (
    Given,
    PlanSource,
    as_scheduled,
    in_scenario,
)
from scenarios.inputs.period import AnyPeriod
from scenarios.inputs.scenario import Scenario, as_known_to
from scenarios.inputs.settings.documents import key_parts
from scenarios.questions.study.notes import ReplayFault


class _Ride(NamedTuple):
    """Lets `GivenPlans` tell a request from another that has the same id."""

    origin: str
    destination: str
    time: float
    booked_at: float | None


class _Day(NamedTuple):
    """Holds what `GivenPlans` has read of one day in the base.

    Attributes:
        named: The requests that the plan's maker knew of.
        excused: The rules that an operator's schedule breaks as it is written.
    """

    plan: Plan
    named: Collection[str]
    rides: Mapping[str, _Ride]
    excused: Collection[str]


class GivenPlans:
    """Reads each day's plan in the base, and fits it to the options, for `Variants`.

    With `as_is`, a plan is replayed even where it breaks rules that no delay explains.
    """

    def __init__(self, given: Given, as_is: bool) -> None:
        self._given = given
        self._as_is = as_is
        self._source: PlanSource | None = None
        self._days: dict[str, _Day] = {}

    def read(self, period: AnyPeriod, base: Scenario) -> Scenario:
        """Read one day's plan. Returns that day as the plan's maker knew it, with the notes on it."""
        with keeping_notes(quiet=True) as notes:
            self._source = self._source or PlanSource(self._given, period)
            named = self._source.named(base)
            base = as_scheduled(base, [self._source])
            plan = self._source.plan(base)
        plan = anonymous_plan(plan, anonymous(base.problem))
        is_a_schedule = plan.details.get("method") == "schedule"
        excused = set(planner.check(plan)) if is_a_schedule else set()
        self._days[base.day] = _Day(plan, named, _rides(base.problem), excused)
        return replace(base, notes=(*base.notes, *notes))

    def as_known(self, option: Scenario) -> Scenario:
        """An option's day as the plan's maker knew it. It has to have the base's requests."""
        if option.day not in self._days:
            raise InputError(ReplayFault.OTHER_DAY(day=option.day))
        day = self._days[option.day]
        with keeping_notes(quiet=True):
            option = as_known_to(option, day.named)
        refuse(_other_requests(day.rides, _rides(option.problem)))
        return option

    def plan(self, option: Scenario) -> Plan:
        """The day's plan in an option, where it may well be too tight."""
        day = self._days[option.day]
        plan = in_scenario(day.plan, option)
        refuse(self._faults(plan, day.excused))
        return plan

    def _faults(self, plan: Plan, excused: Collection[str]) -> Iterator[Message]:
        if faults := malformed(plan):
            yield ReplayFault.CANNOT_FOLLOW(count=len(faults), first=faults[0])
        elif not self._as_is:
            broken = [
                fault
                for fault in planner.check(plan)
                if fault not in excused and not is_merely_tight([fault])
            ]
            if broken:
                yield ReplayFault.BROKEN_RULES(count=len(broken), first=broken[0])


def _rides(problem: Problem) -> dict[str, _Ride]:
    return {
        request.id: _Ride(
            origin=address_of(problem, request.pickup).casefold(),
            destination=address_of(problem, request.dropoff).casefold(),
            time=request.time if request.asked is None else request.asked,
            booked_at=request.booked_at,
        )
        for request in problem.requests
    }


def _other_requests(
    planned: Mapping[str, _Ride],
    found: Mapping[str, _Ride],
) -> Iterator[Message]:
    if new := [name for name in found if name not in planned]:
        yield ReplayFault.NEW_REQUESTS(count=len(new), example=new[0])
    elif lost := [name for name in planned if name not in found]:
        yield ReplayFault.LOST_REQUESTS(count=len(lost), example=lost[0])
    elif changed := [name for name in planned if found[name] != planned[name]]:
        yield ReplayFault.CHANGED_REQUESTS(count=len(changed), example=changed[0])


def changes_of_terms(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Those that say what riders ask for and are owed. The time that parking takes is no standard."""
    return {
        key: value
        for key, value in changes.items()
        if key_parts(key)[0] in ("service", "requests") and key != "service.stop_time"
    }


def with_terms_of(option: Scenario, agreed: Scenario) -> Scenario:
    """The option's day, with the windows and the limits that riders have in `agreed`."""
    requests = []
    for request in option.problem.requests:
        owed = agreed.problem.by_id[request.id]
        requests.append(
            replace(
                request,
                pickup=_with_window_of(request.pickup, owed.pickup),
                dropoff=_with_window_of(request.dropoff, owed.dropoff),
                max_ride=owed.max_ride,
                daily_allowance=owed.daily_allowance,
            ),
        )
    problem = replace(
        option.problem,
        requests=requests,
        max_daily_ride=agreed.problem.max_daily_ride,
    )
    return replace(option, problem=problem)


def _with_window_of(stop: Stop, owed: Stop) -> Stop:
    return replace(stop, earliest=owed.earliest, latest=owed.latest)
