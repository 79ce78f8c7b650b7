"""Other times for the advance bookings that a plan leaves out.

As at the dispatcher's desk, each is offered the nearest time at which it fits into the routes as
they are, and whoever has a ride keeps it, within their own windows. The kernel is given the
bookings once, with windows so wide that they hold every offer. An offer then narrows them.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from planner.kernel.editing.editor import new_solution, overwrite
from planner.kernel.editing.routes import rescore, time_route
from planner.kernel.tables.data import NOWHERE, value
from planner.kernel.workspace import Workspace, timed_stops
from planner.lns.engine import Engine
from planner.lns.loop import fill
from planner.model.plan import Plan
from planner.model.problem import (
    Problem,
    Request,
    as_agreed,
    journeys_of,
    offered_shifts,
    with_windows_moved,
)
from planner.model.schedules import best_times

_FIRST_REACH = 8  # minutes
_AFTER = 1e-6  # minutes, which keep two stops of one moment in their order

Journey = Sequence[Request]


def negotiate(plan: Plan, settled: Collection[str] = ()) -> Plan:
    """The plan with those it left out who fit at another time. The `settled` requests do not move."""
    for reach in _reaches(plan.problem):
        plan = _negotiate_within(plan, reach, settled)
    return plan


def _reaches(problem: Problem) -> list[int]:
    """A drive is planned in the slowest traffic of its windows, so in traffic they widen by degrees."""
    reach = math.floor(problem.negotiation)
    reaches = [reach] if reach else []
    while reach > _FIRST_REACH and not problem.travel.is_steady:
        reach //= 2
        reaches.insert(0, reach)
    return reaches


def _negotiate_within(plan: Plan, reach: int, settled: Collection[str]) -> Plan:
    problem = plan.agreed
    offers = {}
    journeys = []
    for journey in journeys_of(problem, plan.unserved):
        for request in journey:
            is_fixed = (
                request.promised or request.told is not None or request.id in settled
            )
            shifts = offered_shifts(request, 0 if is_fixed else reach)
            offers[request.id] = [
                0,
                *sorted(shifts, key=lambda shift: (abs(shift), -shift)),
            ]
        may_move = any(len(offers[request.id]) > 1 for request in journey)
        if may_move and not any(request.unservable for request in journey):
            journeys.append(journey)
    if not journeys:
        return plan
    return _Negotiator(plan, journeys, offers).plan()


def _widened(
    problem: Problem,
    journeys: Sequence[Journey],
    offers: Mapping[str, Sequence[int]],
) -> Problem:
    """Each of these rides stands alone, with a share of its rider's daily limit."""
    wide = {}
    limits = dict(problem.max_daily_ride)
    for journey in journeys:
        daily = limits.pop(journey[0].rider or journey[0].id, math.inf)
        spare = (daily - sum(map(problem.direct_minutes, journey))) / len(journey)
        for request in journey:
            allowance = max(problem.direct_minutes(request) + spare, 0.0)
            shifts = offers[request.id]
            wide[request.id] = replace(
                with_windows_moved(request, min(shifts), max(shifts)),
                rider=None,
                max_ride=min(request.max_ride, allowance),
            )
    requests = [wide.get(request.id, request) for request in problem.requests]
    return replace(problem, requests=requests, max_daily_ride=limits)


class _Negotiator:
    """Tries the offers of `negotiate` on the routes of a plan, one rider after another."""

    def __init__(
        self,
        plan: Plan,
        journeys: Sequence[Journey],
        offers: Mapping[str, Sequence[int]],
    ) -> None:
        self._plan = plan
        self._journeys = journeys
        self._offers = offers
        self._workspace = Workspace(_widened(plan.agreed, journeys, offers))
        self._data = self._workspace.data
        self._engine = Engine(self._workspace, 0, 1)
        self._engine.load(plan.routes)
        self._searcher = self._engine.searchers[0]
        self._editor = self._searcher.editor
        self._solution = self._editor.solution
        self._before_rider = new_solution(self._data)
        self._before_ride = new_solution(self._data)

    def plan(self) -> Plan:
        """With every rider who could be fitted in, those of the highest priority first."""
        plan = self._plan
        rides = len(plan.problem.requests) - len(plan.unserved)
        if self._solution.routes["rides"].sum() < rides:
            return plan  # the kernel cannot hold these routes, and nobody is to lose a ride

        added = dict[str, int]()
        linked = bool(self._data.requests["linked"].any())
        for journey in sorted(
            self._journeys,
            key=lambda rides: -sum(ride.priority for ride in rides),
        ):
            if found := self._place_rider(journey):
                added |= found
                linked |= (
                    len(journey) > 1 or plan.problem.daily_limit(journey[0]) < math.inf
                )
        if not added:
            return plan

        shifts = {
            **plan.shifts,
            **{name: float(shift) for name, shift in added.items() if shift},
        }
        routes = best_times(
            as_agreed(plan.problem, shifts),
            self._workspace.routes(self._solution),
            linked,
        )
        unserved = {
            name: why for name, why in plan.unserved.items() if name not in added
        }
        # What an exact method proved is of the times that were asked for.
        details = plan.details.copy()
        details.pop("status", None)
        details.pop("pace", None)
        return Plan(plan.problem, routes, unserved, None, details, shifts)

    def _place_rider(self, journey: Journey) -> dict[str, int]:
        """The shift of each of their rides, or of none. With `unserved_cost`, they must cost less than it."""
        overwrite(self._before_rider, self._solution)
        shifts = {}
        earlier = None
        for request in journey:
            shift = self._place_ride(request, earlier)
            if shift is None:
                break
            shifts[request.id] = shift
            earlier = with_windows_moved(request, shift, shift)
        is_worth_it = self._data.must_serve or value(self._solution) < value(
            self._before_rider,
        )
        if len(shifts) == len(journey) and is_worth_it:
            return shifts
        self._engine.adopt(self._before_rider)
        return {}

    def _place_ride(self, request: Request, earlier: Request | None) -> int | None:
        """At the nearest offer that fits, and after the rider's `earlier` ride."""
        number = self._workspace.numbers[request.id]
        ready = self._hand_over(earlier, number) if earlier else -math.inf
        overwrite(self._before_ride, self._solution)
        if not self._insert(self._workspace.problem.by_id[request.id], ready):
            return None  # what does not fit the wide windows fits no offer
        self._engine.adopt(self._before_ride)
        for shift in self._offers[request.id]:
            moved = with_windows_moved(request, shift, shift)
            in_order = earlier is None or (earlier.time, earlier.id) < (
                moved.time,
                moved.id,
            )
            if in_order and self._insert(moved, ready):
                return shift
        return None

    def _hand_over(self, earlier: Request, later: int) -> float:
        """Fix a time by which a rider's earlier ride is over, and from which the later may begin."""
        number = self._workspace.numbers[earlier.id]
        nodes = self._solution.nodes
        time_route(self._editor, int(nodes["route"][number]))
        stops = timed_stops(self._editor, self._plan.problem.chargers)
        arrives = next(
            stop.time
            for stop in stops
            if stop.kind == "dropoff" and stop.request == number
        )
        service = earlier.dropoff.service
        handover = max(arrives + service + _AFTER, float(nodes["opens"][later]))
        dropoff = self._data.size + number
        nodes["closes"][dropoff] = min(nodes["closes"][dropoff], handover - service)
        rescore(self._editor)
        self._engine.adopt(self._solution)
        return handover + _AFTER

    def _insert(self, request: Request, ready: float) -> bool:
        """Put a ride where it costs least within these windows, and say if there was such a place."""
        number = self._workspace.numbers[request.id]
        nodes = self._solution.nodes
        wide = self._data.nodes
        for node, stop in [
            (number, request.pickup),
            (self._data.size + number, request.dropoff),
        ]:
            opens = max(wide["opens"][node], stop.earliest, ready)
            closes = min(wide["closes"][node], stop.latest)
            if opens > closes:
                return False
            nodes["opens"][node] = opens
            nodes["closes"][node] = closes
        fill(self._searcher, np.array([number], self._solution.bank.items.dtype))
        return bool(nodes["route"][number] != NOWHERE)
