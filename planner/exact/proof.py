"""What both exact methods share: a first plan, the judging of routes, and the verdict."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from network import InputError
from planner.budget import Budget
from planner.exact.graph import Graph, Path
from planner.kernel.editing.routes import assign
from planner.kernel.warm_start import salvage
from planner.kernel.workspace import Workspace
from planner.lns.engine import Engine
from planner.model.details import Details, Status
from planner.model.pay import marginal_tariff
from planner.model.plan import Plan
from planner.model.schedules import Timetable

DEFAULT_SECONDS = 60.0
GAP = 1e-5  # in money; a bound this close proves a plan

_FIRST_PLAN_SHARE = 0.15
_FIRST_PLAN_ITERATIONS = 600  # for each request, at most


def check_size(method: str, what: str, count: int, most: int) -> None:
    if count > most:
        raise InputError(
            f"the problem is too large for the method {method}: "
            f"it has more than {most:,} {what}. Use lns.",
        )


class Proof:
    """Both exact methods keep their best plan and bound here, in the kernel's objective."""

    def __init__(self, workspace: Workspace, graph: Graph) -> None:
        self.workspace = workspace
        self.graph = graph
        self.bound = 0.0
        workspace.drop_tie_breaks()
        self._editor = workspace.new_editor()
        self._plan = workspace.plan([])
        problem = workspace.problem
        requests = workspace.data.requests
        riders = [
            [workspace.numbers[request.id] for request in journey]
            for journey in problem.journeys
        ]
        self._riders = [rider for rider in riders if not requests["hopeless"][rider[0]]]
        self.value = self._objective(self._plan)
        self.optional: Sequence[Sequence[int]] = []  # riders who may be left out

    def begin(self, engine: Engine, budget: Budget) -> None:
        """Start from a plan of the default method. Once all can be served, all must be."""
        first = budget.part(_FIRST_PLAN_SHARE)
        first.iterations = budget.iterations or _FIRST_PLAN_ITERATIONS * self.graph.size
        engine.search(first)
        self._keep(engine.plan())
        served = len(self._plan.timed_requests()) == len(self.graph.requests)
        if served and self.workspace.data.must_serve:
            self.optional = []
        else:
            self.optional = self._riders

    def penalty(self, rider: Sequence[int]) -> float:
        return float(self.workspace.data.requests["penalty"][rider].sum())

    def route_cost(self, path: Path, plainly: bool = False) -> float:
        """The exact cost of a path from a start to an end; infinite if it breaks any rule.

        `plainly` leaves out breaks, minimum hours and overtime.
        """
        vehicle_type = self.graph.vehicle_type_of(path[0])
        vehicle_types = self.workspace.data.vehicle_types
        if path[-1] != self.graph.end(vehicle_type) or not self.graph.possible(path):
            return math.inf
        stated = vehicle_types[vehicle_type : vehicle_type + 1].copy()
        if plainly:
            for name in ("break_count", "least_paid", "overtime_premium"):
                vehicle_types[name][vehicle_type] = 0
        stops = np.array(path[1:-1], np.int64)
        feasible = assign(
            self._editor,
            vehicle_types["first"][vehicle_type],
            stops,
        )
        vehicle_types[vehicle_type : vehicle_type + 1] = stated
        return self._editor.trial.cost if feasible else math.inf

    def offer(self, paths: Iterable[Path]) -> None:
        """Keep these routes as the best plan, if they have a schedule and are better."""
        problem = self.workspace.problem
        stops = {}
        first = self.workspace.data.vehicle_types["first"].tolist()
        for path in paths:
            vehicle_type = self.graph.vehicle_type_of(path[0])
            stops[first[vehicle_type]] = np.array(path[1:-1], np.int64)
            first[vehicle_type] += 1
        if not self.workspace.data.requests["linked"].any():
            self._keep(salvage(self.workspace, stops))
            return
        # Linked riders' times depend on one another, so only a joint schedule will do.
        editor = self.workspace.new_editor()
        if not all(assign(editor, route, nodes) for route, nodes in stops.items()):
            return
        timetable = Timetable(problem, self.workspace.routes(editor.solution))
        if routes := timetable.solve():
            self._keep(self.workspace.plan(routes))

    def _keep(self, plan: Plan) -> None:
        if (value := self._objective(plan)) <= self.value:
            self._plan = plan
            self.value = value

    def _objective(self, plan: Plan) -> float:
        problem = self.workspace.problem
        fixed = self.workspace.data.vehicle_types["fixed"]
        routes = 0.0
        for route, row in zip(
            plan.routes,
            plan.vehicles.to_dict("records"),
            strict=True,
        ):
            vehicle_type = plan.vehicle_type(route)
            # The kernel's fixed cost also ranks plans by their vehicles, where that is asked.
            number = problem.vehicle_types.index(vehicle_type)
            tariff = replace(marginal_tariff(vehicle_type), fixed=fixed[number])
            routes += tariff.of(row["end"] - row["start"], row["km"], row["rides"])
        left_out = sum(
            self.penalty(rider)
            for rider in self._riders
            if problem.requests[rider[0]].id in plan.unserved
        )
        return float(routes + left_out)

    @property
    def done(self) -> bool:
        return self.value - self.bound <= GAP + 1e-9 * self.value

    def verdict(self) -> Plan:
        """The best plan with its bound, which holds for all plans that serve as many."""
        plan = self._plan
        data = self.workspace.data
        status: Status = "optimal" if self.done else "time limit"
        even = plan.problem.travel.is_steady
        if plan.unserved and data.must_serve:
            # Leaving anyone out has a price above the cost of any plan that does not.
            cheapest = min((self.penalty(rider) for rider in self._riders), default=0.0)
            proven = bool(data.requests["hopeless"].any())
            # With congestion, the clock may allow a plan that each leg's slowest pace does not.
            if even and (self.done or self.bound >= cheapest):
                proven = True
            status = "infeasible" if proven else "nothing found"
        if self.done:
            bound = plan.cost
        else:
            bound = max(0.0, plan.cost - (self.value - self.bound))
        details = Details(status=status)
        if not even:
            details["pace"] = "slowest"
        return replace(plan, bound=bound, details=details)


def trace(
    graph: Graph,
    arcs: Iterable[tuple[int, int]],
) -> tuple[list[Path], list[Path]]:
    """The routes that these arcs form, and any cycles that no vehicle reaches."""
    chosen = sorted(arcs)
    following: dict[int, int] = {
        tail: head for tail, head in chosen if tail < 2 * graph.size
    }

    def walk(*nodes: int) -> Path:
        path = list(nodes)
        while path[-1] in following:
            path.append(following.pop(path[-1]))
        return tuple(path)

    routes = [walk(tail, head) for tail, head in chosen if tail >= 2 * graph.size]
    cycles = []
    while following:
        cycles.append(walk(next(iter(following))))
    return routes, cycles
