"""The part of a roster's saving that takes no new design: the pay of runs that are idle anyway.

Which of several like runs a plan leaves idle is chance, so no one run need be idle on all days.
A run therefore also counts as idle on a day when a run that is idle can stand in for it, which
a short search has to show. No day gives up more runs than it had idle.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import planner
from planner import Plan, Problem, VehicleType
from planner.model.changes import pickups
from planner.model.pay import standing_cost
from scenarios.experiment.day_results import DayResult
from scenarios.inputs.settings.keys import Planning


class IdleRuns(NamedTuple):
    """Names the runs of the present roster that could go as it is. `idle_runs` finds them.

    Attributes:
        names: The runs that no day of the test needs.
        pay: What they are paid on the mean day.
    """

    names: tuple[str, ...] = ()
    pay: float = 0.0


def idle_runs(
    plans: Sequence[Plan],
    results: Sequence[DayResult],
    planning: Planning,
) -> IdleRuns:
    """From the present roster's plans and results on each day. `planning` is for the short searches."""
    days = [_Day(plan, result) for plan, result in zip(plans, results, strict=True)]
    idle_days = Counter(run for day in days for run in day.idle())
    pay = {run: sum(day.pay.get(run, 0.0) for day in days) for run in idle_days}
    dropped = list[str]()
    for run in sorted(idle_days, key=lambda run: (-idle_days[run], -pay[run], run)):
        runs = [*dropped, run]
        has_hope = all(day.may_spare(runs) for day in days)
        if has_hope and all(day.can_spare(runs, planning) for day in days):
            dropped = runs
    total = sum(pay[run] for run in dropped)
    return IdleRuns(tuple(sorted(dropped)), total / len(days))


class _Day:
    """Tells `idle_runs` which runs one day can do without. A split shift is one run.

    Attributes:
        pay: For each run, what it is paid if it stays in.
    """

    def __init__(self, plan: Plan, result: DayResult) -> None:
        self._plan = plan
        self._run_of = dict[str, str]()  # by vehicle
        for vehicle_type in plan.problem.fleet:
            for vehicle in vehicle_type.ids if vehicle_type.depot is not None else ():
                self._run_of[vehicle] = vehicle_type.part_of.get(vehicle, vehicle)
        of_all = standing_cost(plan.problem.fleet)
        self.pay = {
            run: of_all - standing_cost(_without(plan.problem, self._parts([run])))
            for run in self._run_of.values()
        }
        self._planned = {
            self._run_of.get(vehicle) for vehicle, _ in pickups(plan).values()
        }
        # A dispatcher may find work for a run that the plan has none for.
        simulated = result.replayed.vehicles
        at_work = simulated["vehicle"][simulated["served"] > 0]
        self._busy = self._planned | {self._run_of.get(name) for name in at_work}

    def _parts(self, runs: Collection[str]) -> set[str]:
        return {vehicle for vehicle, run in self._run_of.items() if run in runs}

    def idle(self) -> list[str]:
        return [run for run in self.pay if run not in self._busy]

    def may_spare(self, runs: Collection[str]) -> bool:
        """Whether enough runs are idle, and a plan can show that they could stand in for these."""
        busy = self._busy.intersection(runs)
        if not busy:
            return True
        if sum(run in self.pay for run in runs) > len(self.idle()):
            return False
        # A plan shows nothing of the work that a dispatcher hands out.
        requests = self._plan.problem.requests
        has_calls = any(request.booked_at is not None for request in requests)
        return busy <= self._planned and not has_calls

    def can_spare(self, runs: Collection[str], planning: Planning) -> bool:
        """Whether the other runs can carry as many riders as all did."""
        if self._busy.isdisjoint(runs):
            return True
        problem = self._plan.problem
        gone = self._parts(runs)
        routes = [route for route in self._plan.routes if route.vehicle not in gone]
        # The start is our own plan, whose times no standing order was promised.
        free = [replace(request, standing=False) for request in problem.requests]
        plan = planner.solve(
            replace(problem, requests=free, fleet=_without(problem, gone)),
            time_limit=planning.time_limit,
            iterations=planning.iterations,
            seed=planning.seed,
            threads=planning.threads,
            start=replace(self._plan, routes=routes),
        )
        if plan.details.get("interrupted"):
            raise KeyboardInterrupt
        leaves_more_out = len(plan.unserved) > len(self._plan.unserved)
        return not leaves_more_out and self._rides(plan) >= self._rides(self._plan)

    def _rides(self, plan: Plan) -> int:
        """Those that the roster's runs carry, and not taxis."""
        return sum(vehicle in self._run_of for vehicle, _ in pickups(plan).values())


def _without(problem: Problem, vehicles: Collection[str]) -> list[VehicleType]:
    """Its fleet without these."""
    fleet = []
    for vehicle_type in problem.fleet:
        kept = tuple(name for name in vehicle_type.ids if name not in vehicles)
        if not vehicle_type.ids:
            fleet.append(vehicle_type)
        elif kept:
            part_of = {
                part: run for part, run in vehicle_type.part_of.items() if part in kept
            }
            fleet.append(
                replace(vehicle_type, count=len(kept), ids=kept, part_of=part_of),
            )
    return fleet
