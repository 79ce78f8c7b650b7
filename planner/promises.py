"""Planning again without letting down the riders of an earlier plan."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

from network import InputError
from network.basics.wording import Wording
from planner.budget import Budget
from planner.model.changes import STEADY_MINUTES, pickups, with_earlier_names
from planner.model.pay import marginal_tariff
from planner.model.plan import Plan
from planner.model.problem import (
    Problem,
    Request,
    as_agreed,
    journeys_of,
    offered_shifts,
)
from planner.model.schedules import Timetable, best_times
from planner.model.unserved import Reason, is_impossible

Search = Callable[[Problem, Plan, Budget], Plan]

_TRIAL_SHARE = 0.15  # of the budget, for each try at keeping them all
# The price of a minute off the promised time, in minutes of the dearest driver.
_STEADINESS = 1.5


class Release(Wording):
    """These are the codes of why `Promises` gives up a time, where the ride is not impossible."""

    REBOOKED = "its window no longer holds that time"
    CROWDED = "the fleet can no longer keep it along with the other promises"


class Promises:
    """`solve` and `plan_reliably` keep the pickups of an earlier plan with this.

    It also keeps the times that are negotiated. `problem` is the one to plan, with those
    times, and `start` the plan to go on from. See `solve` for `keep`.
    """

    def __init__(
        self,
        problem: Problem,
        start: Plan | None,
        keep: float | None,
    ) -> None:
        if keep is not None and start is None:
            raise InputError(
                "keep needs a start: the plan whose promises are to be kept",
            )
        if keep is not None and not keep >= 0:
            raise InputError(f"keep must be 0 or more minutes, not {keep}")
        self.start = start
        self._asked = problem
        self._earlier = start
        self._keep = math.inf if keep is None else keep
        self._carried = pickups(start) if start else {}
        self._times = {
            name: time
            for name, (_, time) in self._carried.items()
            if name in problem.by_id
            and (keep is not None or problem.by_id[name].standing)
        }
        self._shifts = _still_agreed(
            problem,
            start.shifts if start else {},
            self._times,
        )
        self._whole = as_agreed(problem, self._shifts)
        self.problem = self._whole
        self._released: dict[str, str] = {}  # promises that cannot be kept, and why
        self._set_aside: set[str] = set()  # new requests of riders who have a promise

    def settle(self, search: Search, budget: Budget) -> None:
        """Find out which promises can be kept. `search` need only try to serve those."""
        if not self._times:
            return
        for request in map(self._whole.by_id.__getitem__, self._times):
            opens, closes = self._window(request)
            if opens > closes:
                self._released[request.id] = Release.REBOOKED()
        lost = self._try(search, budget)
        mixed = [j for j in self._whole.journeys if any(r.id in self._times for r in j)]
        affected = [journey for journey in mixed if any(r.id in lost for r in journey)]
        for riders in (affected, mixed):
            new = {r.id for journey in riders for r in journey} - self._carried.keys()
            if not (lost and new - self._set_aside):
                continue
            before = self._set_aside
            self._set_aside = new
            still_lost = self._try(search, budget)
            if len(still_lost) < len(lost):
                lost = still_lost
            else:
                self._set_aside = before
        stuck = {name: why for name, why in lost.items() if is_impossible(why)}
        if stuck:
            self._released |= stuck
            lost = self._try(search, budget)
        self._released |= dict.fromkeys(lost, Release.CROWDED())
        self.problem = self._bound()

    def _leeway(self, name: str) -> float:
        """The minutes by which a pickup may move."""
        if self._asked.by_id[name].standing:
            return min(self._keep, STEADY_MINUTES)
        return self._keep

    def _window(self, request: Request) -> tuple[float, float]:
        time = self._times[request.id]
        leeway = self._leeway(request.id)
        opens = max(request.pickup.earliest, time - leeway)
        closes = min(request.pickup.latest, time + leeway)
        return opens, closes

    def _bound(self) -> Problem:
        """A ride whose time cannot be kept is still worth more than all the new ones."""
        requests = [r for r in self._whole.requests if r.id not in self._set_aside]
        new = sum(r.priority for r in requests if r.id not in self._times)

        def bound(request: Request) -> Request:
            if request.id in self._released:
                return replace(request, priority=request.priority + new)
            if request.id not in self._times:
                return request
            opens, closes = self._window(request)
            pickup = replace(request.pickup, earliest=opens, latest=closes)
            return replace(request, pickup=pickup, promised=True)

        return replace(self._whole, requests=list(map(bound, requests)))

    def _try(self, search: Search, budget: Budget) -> dict[str, str]:
        """The promised rides that are left out, with their reasons."""
        assert self.start is not None
        problem = self._bound()
        self.start = search(problem, self.start, budget.part(_TRIAL_SHARE))
        return {
            n: why
            for n, why in self.start.unserved.items()
            if problem.by_id[n].promised
        }

    @property
    def told(self) -> Mapping[str, float]:
        """The pickup time of each ride of `problem` that was promised one."""
        return {
            name: time
            for name, time in self._times.items()
            if self._leeway(name) < math.inf
        }

    def steady(self, timetable: Timetable) -> None:
        """Make a timetable move no pickup for what a driver's minute or so would save."""
        tariffs = map(marginal_tariff, timetable.problem.fleet)
        dearest = max(tariff.per_hour for tariff in tariffs) or 1.0
        price = _STEADINESS * timetable.money * dearest / 60
        for name, time in self.told.items():
            pickup = timetable.times.get((name, "pickup"))
            if pickup is not None:
                off = timetable.program.variable(0, math.inf, price)
                for sign in (1, -1):
                    timetable.program.at_most([(pickup, sign), (off, -1)], sign * time)

    def negotiate(self, plan: Plan) -> Plan:
        """A plan for `problem` with those who fit at other times. `problem` then has those times."""
        if not (self.problem.negotiation and plan.unserved):
            return plan
        from planner.negotiation import negotiate

        plan = negotiate(plan, self._shifts)
        self._shifts |= plan.shifts
        self.problem = plan.agreed
        return replace(plan, problem=self.problem, shifts={})

    def steadied(self, plan: Plan) -> Plan:
        if not self.told:
            return plan
        routes = best_times(plan.problem, plan.routes, True, self.steady)
        return replace(plan, routes=routes)

    def account(self, plan: Plan) -> Plan:
        """A plan for `problem` as one for the whole, with the promises that it does not keep."""
        served = pickups(plan)
        shifts = {name: shift for name, shift in self._shifts.items() if name in served}
        plan = replace(plan, problem=self._asked, shifts=shifts)
        if self._earlier is None:
            return plan
        broken = {
            name: self._released.get(name) or plan.unserved[name]
            for name, time in self._times.items()
            if name not in served
            or abs(served[name][1] - time) > self._leeway(name) + 1e-5
        }
        details = plan.details.copy()
        if broken:
            details["promises_not_kept"] = broken
        unserved = {
            **plan.unserved,
            **dict.fromkeys(sorted(self._set_aside), Reason.BESIDE_A_PROMISE()),
        }
        plan = replace(plan, unserved=unserved, details=details)
        return with_earlier_names(plan, self._earlier)


def _still_agreed(
    problem: Problem,
    shifts: Mapping[str, float],
    times: Mapping[str, float],
) -> dict[str, float]:
    """Those of an earlier plan's shifts that are still allowed, and whose windows hold the promised times."""
    kept = {}
    for name, shift in shifts.items():
        if name not in times:
            continue
        request = problem.by_id[name]
        is_allowed = request.told is None and shift in offered_shifts(
            request,
            problem.negotiation,
        )
        unmoved = times[name] - shift
        if (
            is_allowed
            and request.pickup.earliest - 1e-5
            <= unmoved
            <= request.pickup.latest + 1e-5
        ):
            kept[name] = shift
    # A rider's rides keep their order, which a new booking between two of them might upset.
    for journey in journeys_of(problem, kept):
        order = [(ride.time + kept.get(ride.id, 0), ride.id) for ride in journey]
        if order != sorted(order):
            for ride in journey:
                kept.pop(ride.id, None)
    return kept
