"""The branch-and-cut of Braekers, Caris and Janssens (2014), sections 3.2 and 4, inside SCIP.

The model holds only the degree constraints. All else comes lazily, from a constraint handler.
An arc is priced for the cheapest vehicle that can use it. Where a whole route costs more than its
arcs, a further lazy constraint charges the difference to its first pickup.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import pyscipopt
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT, quicksum

from planner.budget import Budget
from planner.exact.cuts import Arc, Cut, Separator
from planner.exact.graph import Graph, Path
from planner.exact.proof import DEFAULT_SECONDS, GAP, Proof, check_size, trace
from planner.kernel.refusals import refuse_rules
from planner.kernel.workspace import Workspace
from planner.lns.engine import Engine
from planner.methods import BranchAndCut
from planner.model.plan import Plan

_MOST_REQUESTS = 150
_CUTS_A_ROUND = 100


def solve(
    workspace: Workspace,
    engine: Engine,
    method: BranchAndCut,
    budget: Budget,
) -> Plan:
    refuse_rules(
        workspace,
        "branch-and-cut",
        ["max_daily_ride", "rider order", "priced priority"],
    )
    check_size("branch-and-cut", "requests", workspace.data.size, _MOST_REQUESTS)
    if budget.seconds is None:
        budget.seconds = DEFAULT_SECONDS
    budget.start()
    graph = Graph(workspace)
    proof = Proof(workspace, graph)
    proof.begin(engine, budget)
    if not proof.done and budget.seconds_left:
        _Formulation(graph, proof, method.strengthen, budget).run()
    return proof.verdict()


class _Formulation(pyscipopt.Conshdlr):  # type: ignore[misc]
    """This holds the two-index model for `solve`, and SCIP calls it to test and cut each solution."""

    def __init__(
        self,
        graph: Graph,
        proof: Proof,
        strengthen: bool,
        budget: Budget,
    ) -> None:
        self._graph = graph
        self._proof = proof
        self._strengthen = strengthen
        self._budget = budget
        scip = pyscipopt.Model()
        self._scip = scip
        self._costs = {arc: self._least_cost(*arc) for arc in graph.arcs()}
        self._arcs = {
            arc: scip.addVar(vtype="B", obj=cost) for arc, cost in self._costs.items()
        }
        self._surcharges = {request: scip.addVar(obj=1.0) for request in graph.requests}
        self._skips: dict[int, Any] = {}
        for rider in proof.optional:
            skip = scip.addVar(vtype="B", obj=proof.penalty(rider))
            self._skips |= dict.fromkeys(rider, skip)
        self._separator = Separator(graph, self._arcs, all_served=not self._skips)
        leaving = defaultdict(list)
        entering = defaultdict(list)
        for (tail, head), variable in self._arcs.items():
            leaving[tail].append(variable)
            entering[head].append(variable)
        for stop in graph.stops:
            skipped = self._skips.get(stop % graph.size, 0)
            for arcs in (leaving[stop], entering[stop]):
                scip.addCons(quicksum(arcs) + skipped == 1)
        for vehicle_type in graph.vehicle_types:
            pull_outs = leaving[graph.start(vehicle_type)]
            pull_ins = entering[graph.end(vehicle_type)]
            if pull_outs or pull_ins:
                count = int(graph.data.vehicle_types["count"][vehicle_type])
                scip.addCons(quicksum(pull_outs + pull_ins) <= 2 * count)
                scip.addCons(quicksum(pull_outs) == quicksum(pull_ins))

    def _least_cost(self, tail: int, head: int) -> float:
        graph = self._graph
        if max(tail, head) >= 2 * graph.size:
            vehicle_types = [graph.vehicle_type_of(max(tail, head))]
        else:
            vehicle_types = graph.vehicle_types
        rates = graph.data.vehicle_types["per_minute"]
        minutes = graph.waits(tail, head)
        costs = [
            graph.arc_cost(vehicle_type, tail, head) + rates[vehicle_type] * minutes
            for vehicle_type in vehicle_types
        ]
        return float(min(costs))

    def run(self) -> None:
        scip = self._scip
        proof = self._proof
        scip.includeConshdlr(
            self,
            "routes",
            "",
            sepapriority=1,
            enfopriority=-1,
            chckpriority=-1,
            sepafreq=1,
        )
        scip.addPyCons(scip.createCons(self, "routes"))
        scip.hideOutput()
        # SCIP cannot see the lazy constraints, so it must draw no conclusions from their absence.
        scip.setPresolve(SCIP_PARAMSETTING.OFF)
        scip.setHeuristics(SCIP_PARAMSETTING.OFF)
        scip.setParams(
            {"misc/usesymmetry": 0, "limits/absgap": GAP / 2, "timing/clocktype": 2},
        )
        scip.setParam("limits/time", self._budget.seconds_left)
        scip.setObjlimit(proof.value - GAP / 2)
        scip.optimize()
        if scip.getNSols():
            routes, _ = self._trace(scip.getBestSol())
            proof.offer(routes)
        finished = scip.getStatus() in ("optimal", "infeasible", "gaplimit")
        if finished:
            proof.bound = proof.value
        else:
            proof.bound = max(0.0, min(scip.getDualbound(), proof.value))
        if scip.getStatus() == "userinterrupt":
            self._budget.interrupted.set()

    def _flows(self, solution: Any) -> dict[Arc, float]:
        value = self._scip.getSolVal
        flows = {arc: value(solution, variable) for arc, variable in self._arcs.items()}
        return {arc: flow for arc, flow in flows.items() if flow > 1e-6}

    def _trace(self, solution: Any) -> tuple[list[Path], list[Path]]:
        used = [arc for arc, flow in self._flows(solution).items() if flow > 0.5]
        return trace(self._graph, used)

    def _inequality(self, cut: Cut) -> Any:
        plus = quicksum(self._arcs[arc] for arc in cut.plus)
        minus = quicksum(self._arcs[arc] for arc in cut.minus)
        skipped = 0 if cut.request is None else self._skips.get(cut.request, 0)
        return plus - minus - skipped <= cut.limit

    def _violated(self, solution: Any) -> Iterator[Any]:
        """What a whole-number solution still gets wrong, by the kernel's exact test."""
        routes, cycles = self._trace(solution)
        for path in cycles:
            yield self._inequality(Cut(tuple(pairwise(path)), (), len(path) - 2))
        for path in routes:
            arcs = list(pairwise(path))
            surcharge = self._surcharges[path[1]]
            priced = sum(self._costs[arc] for arc in arcs)
            excess = self._proof.route_cost(path) - priced
            charged = self._scip.getSolVal(solution, surcharge)
            if excess == math.inf:
                yield self._inequality(Cut(tuple(arcs), (), len(arcs) - 1))
            elif excess > charged + 1e-5 * max(1.0, excess * len(arcs)):
                used = quicksum(self._arcs[arc] for arc in arcs)
                yield surcharge >= excess * (used - len(arcs) + 1)

    def _cuts(self) -> list[Cut]:
        skipped = {
            request: self._scip.getSolVal(None, skip)
            for request, skip in self._skips.items()
        }
        cuts = self._separator.find(self._flows(None), skipped, self._strengthen)
        return cuts[:_CUTS_A_ROUND]

    def _add(self, inequalities: list[Any], otherwise: Any) -> dict[str, Any]:
        self._budget.spend()
        for inequality in inequalities:
            self._scip.addCons(inequality, removable=True)
        return {"result": SCIP_RESULT.CONSADDED if inequalities else otherwise}

    def conssepalp(self, *_: Any) -> dict[str, Any]:
        inequalities = [self._inequality(cut) for cut in self._cuts()]
        return self._add(inequalities, SCIP_RESULT.DIDNOTFIND)

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        inequalities = [self._inequality(cut) for cut in self._cuts()]
        if not inequalities:
            inequalities = list(self._violated(None))
        return self._add(inequalities, SCIP_RESULT.FEASIBLE)

    def consenfops(self, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.SOLVELP}

    def conscheck(self, _: Any, solution: Any, *__: Any) -> dict[str, Any]:
        wrong = any(True for _ in self._violated(solution))
        return {"result": SCIP_RESULT.INFEASIBLE if wrong else SCIP_RESULT.FEASIBLE}

    def conslock(self, _: Any, lock: Any, positive: int, negative: int) -> None:
        locks = positive + negative
        for variables in (self._arcs, self._surcharges, self._skips):
            for variable in variables.values():
                self._scip.addVarLocksType(variable, lock, locks, locks)
