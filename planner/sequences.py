"""Someone else's sequences of stops become a plan, or are told which rule they break.

The kernel places the breaks, and the timetable sets the times, as for any method. Where that
fails, the rules are given up one sort at a time until there are times, and the checker says what
is wrong with those. So it names a rule that no timing could keep, and not one that a poor timing broke.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from network.basics.errors import InputError, refuse, suggest
from network.basics.wording import Message
from planner.budget import Budget
from planner.model.checker import check
from planner.model.completion import arrival, departure
from planner.model.details import Details
from planner.model.faults import Fault
from planner.model.fleet import Cost
from planner.model.plan import Plan
from planner.model.problem import Problem
from planner.model.routes import Route, Visit, steps
from planner.model.schedules import Timetable
from planner.model.unserved import Reason
from planner.solving import booked_ahead, deliver

if TYPE_CHECKING:
    from planner.kernel.workspace import Workspace

Sequences = Mapping[str, Sequence[object]]

# What times that only go as early as they can may break for no good reason.
_BY_WAITING = (
    Fault.LONG_RIDE,
    Fault.LONG_DAILY_RIDE,
    Fault.LONG_ROUTE,
    Fault.LONG_SPLIT_SHIFT,
)


def from_sequences(problem: Problem, sequences: Sequences) -> Plan:
    """See `Plan.from_sequences`."""
    if not isinstance(sequences, Mapping):
        raise InputError(
            'give the sequences by vehicle, as in {"van-1": ["a", "b", "a", "b"]}'
        )
    listed = {str(vehicle): list(map(str, ids)) for vehicle, ids in sequences.items()}
    named = {vehicle: ids for vehicle, ids in listed.items() if ids}
    refuse(_faults(problem, named))
    routes = [_untimed(vehicle, ids) for vehicle, ids in named.items()]
    booked = _booked(problem)
    timed = _best(booked, routes)
    if timed is None:
        # Each alone first, so that no route is blamed for how another made it be timed.
        timed = [route for each in routes for route in _nearest(booked, [each])]
        refuse(fault for route in timed for fault in _own_faults(booked, route))
        if check(_plan(booked, timed)):
            timed = _nearest(booked, routes)
    plan = _plan(booked, timed)
    refuse(_to_blame(check(plan)))
    return deliver(plan, problem, Budget())


def _plan(problem: Problem, routes: Sequence[Route]) -> Plan:
    served = {visit.request for route in routes for visit in route.stops}
    left_out = Reason.STORED(text="it is in none of the sequences")
    unserved = {name: left_out for name in problem.by_id if name not in served}
    return Plan(problem, routes, unserved, details=Details(method="sequences"))


def _own_faults(problem: Problem, route: Route) -> Sequence[Message]:
    faults = check(_plan(problem, [route]))
    return _to_blame(
        [fault for fault in faults if fault.code is not Fault.PARTLY_SERVED]
    )


def _faults(problem: Problem, sequences: Mapping[str, Sequence[str]]) -> Iterator[str]:
    for vehicle, ids in sequences.items():
        if problem.vehicle_type(vehicle) is None:
            firsts = [vehicle_type.vehicle(0) for vehicle_type in problem.vehicle_types]
            yield f"{Fault.UNKNOWN_VEHICLE(vehicle=vehicle)}. {suggest(vehicle, firsts)}"
        for name, count in Counter(ids).items():
            if name not in problem.by_id:
                yield Fault.UNKNOWN_REQUEST(vehicle=vehicle, request=name)
            elif count != 2:
                yield Fault.UNPAIRED_STOPS(request=name)
            elif problem.by_id[name].booked_at is not None:
                yield f"request {name} is booked on the day, so only a dispatcher can know of it"
    carriers = Counter(name for ids in sequences.values() for name in set(ids))
    yield from (
        Fault.UNPAIRED_STOPS(request=name) for name in carriers if carriers[name] > 1
    )


def _untimed(vehicle: str, ids: Sequence[str]) -> Route:
    aboard = set()
    visits = [Visit("start", 0.0)]
    for name in ids:
        visits.append(Visit("dropoff" if name in aboard else "pickup", 0.0, name))
        aboard.add(name)
    return Route(vehicle, (*visits, Visit("end", 0.0)))


# A heuristic tries many sequences on one problem.
@lru_cache(1)
def _booked(problem: Problem) -> Problem:
    return booked_ahead(problem)


@lru_cache(1)
def _workspace(problem: Problem) -> "Workspace":
    from planner.kernel.workspace import Workspace

    return Workspace(problem)


def _best(problem: Problem, routes: Sequence[Route]) -> Sequence[Route] | None:
    """With their breaks and the best times, if any keep every rule."""
    if not routes:
        return []
    with_breaks = _with_breaks(problem, routes)
    return Timetable(problem, with_breaks).solve() if with_breaks else None


def _nearest(problem: Problem, routes: Sequence[Route]) -> Sequence[Route]:
    """With times that keep as many sorts of rule as can be kept."""
    if timed := _best(problem, routes):
        return timed
    for relaxed in _relaxations(problem):
        if timed := Timetable(relaxed, routes).solve():
            return timed
    return [_as_early_as_can_be(problem, route) for route in routes]


def _with_breaks(problem: Problem, routes: Sequence[Route]) -> list[Route] | None:
    """None if the kernel finds one of them infeasible."""
    from planner.kernel.editing.routes import assign
    from planner.kernel.workspace import node_of

    workspace = _workspace(problem)
    editor = workspace.new_editor()
    free = workspace.data.vehicle_types["first"].tolist()
    for vehicle, visits in routes:
        number = problem.vehicle_types.index(problem.vehicle_type(vehicle))
        slot = free[number]
        free[number] += 1
        nodes = [
            node_of(workspace.data, visit.kind, workspace.numbers[visit.request])
            for visit in visits
            if visit.request
        ]
        if not assign(editor, slot, np.array(nodes, np.int64)):
            return None
    by_first_stop: dict[str | None, tuple[Visit, ...]] = {
        next(visit.request for visit in route.stops if visit.request): route.stops
        for route in workspace.routes(editor.solution)
    }
    return [
        Route(vehicle, by_first_stop[visits[1].request]) for vehicle, visits in routes
    ]


def _relaxations(problem: Problem) -> Iterator[Problem]:
    """Without breaks, then without limits on routes too, and then without limits on rides."""
    fleet = [replace(each, break_=None, breaks=()) for each in problem.fleet]
    yield replace(problem, fleet=fleet)
    endless = [replace(each, max_duration=math.inf) for each in fleet]
    yield replace(
        problem, fleet=[replace(each, cost=Cost(per_hour=1)) for each in endless]
    )
    yield replace(
        problem,
        fleet=[replace(each, cost=Cost(per_km=1)) for each in endless],
        requests=[replace(request, max_ride=math.inf) for request in problem.requests],
        max_daily_ride={},
    )


def _as_early_as_can_be(problem: Problem, route: Route) -> Route:
    """No other times can keep a window or a shift that these miss."""
    vehicle = problem.vehicle_type(route.vehicle)
    assert vehicle is not None
    followed = list(steps(problem, vehicle, route.stops))
    times = [vehicle.shift[0]]
    for before, step in pairwise(followed):
        arrives = arrival(problem, before, times[-1], step)
        times.append(max(arrives, step.stop.earliest) if step.stop else arrives)
    visits = [
        visit._replace(time=time)
        for visit, time in zip(route.stops, times, strict=True)
    ]
    first = followed[1]._replace(visit=visits[1])
    visits[0] = visits[0]._replace(
        time=max(times[0], departure(problem, vehicle.depot, first))
    )
    return Route(route.vehicle, tuple(visits))


def _to_blame(faults: Sequence[Message]) -> Sequence[Message]:
    """Less those that may only follow from how the others made it be timed."""
    misses_a_time = any(
        fault.code in (Fault.AFTER_WINDOW, Fault.AFTER_SHIFT) for fault in faults
    )
    excused = (Fault.OWED_BREAK, *(_BY_WAITING if misses_a_time else ()))
    return [fault for fault in faults if fault.code not in excused] or faults
