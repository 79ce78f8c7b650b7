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
    budget.seconds = DEFAULT_SECONDS if budget.seconds is None else budget.seconds
    budget.start()
    graph = Graph(workspace)
    proof = Proof(workspace, graph)
    proof.begin(engine, budget)
    if not proof.done and budget.seconds_left:
        _Formulation(graph, proof, method.strengthen, budget).run()
    return proof.verdict()


class _Formulation(pyscipopt.Conshdlr):  # type: ignore[misc]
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
        scip = self._scip = pyscipopt.Model()
        self._costs = {arc: self._least_cost(*arc) for arc in graph.arcs()}
        self._arcs = {
            arc: scip.addVar(vtype="B", obj=cost) for arc, cost in self._costs.items()
        }
        self._surcharges = {request: scip.addVar(obj=1.0) for request in graph.requests}
        self._skips: dict[int, Any] = {}
        for rider in proof.optional:
            self._skips |= dict.fromkeys(
                rider,
                scip.addVar(vtype="B", obj=proof.penalty(rider)),
            )
        self._separator = Separator(graph, self._arcs, all_served=not self._skips)
        leaving = defaultdict(list)
        entering = defaultdict(list)
        for (tail, head), variable in self._arcs.items():
            leaving[tail].append(variable)
            entering[head].append(variable)
        for stop in graph.stops:
            for arcs in (leaving[stop], entering[stop]):
                scip.addCons(
                    quicksum(arcs) + self._skips.get(stop % graph.size, 0) == 1,
                )
        for kind in graph.kinds:
            if starts := leaving[graph.start(kind)] + entering[graph.end(kind)]:
                used = quicksum(leaving[graph.start(kind)])
                scip.addCons(
                    quicksum(starts) <= 2 * int(graph.data.kinds["count"][kind]),
                )
                scip.addCons(used == quicksum(entering[graph.end(kind)]))

    def _least_cost(self, tail: int, head: int) -> float:
        graph = self._graph
        if max(tail, head) >= 2 * graph.size:
            kinds = [graph.kind_of(max(tail, head))]
        else:
            kinds = graph.kinds
        rates = graph.data.kinds["per_minute"]
        return float(
            min(
                graph.arc_cost(k, tail, head) + rates[k] * graph.waits(tail, head)
                for k in kinds
            ),
        )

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
            proof.offer(self._trace(scip.getBestSol())[0])
        finished = scip.getStatus() in ("optimal", "infeasible", "gaplimit")
        if finished:
            proof.bound = proof.value
        else:
            proof.bound = max(0.0, min(scip.getDualbound(), proof.value))
        if scip.getStatus() == "userinterrupt":
            self._budget.interrupted.set()

    def _flows(self, solution: Any) -> dict[Arc, float]:
        value = self._scip.getSolVal
        return {
            arc: flow
            for arc, variable in self._arcs.items()
            if (flow := value(solution, variable)) > 1e-6
        }

    def _trace(self, solution: Any) -> tuple[list[Path], list[Path]]:
        return trace(
            self._graph,
            [arc for arc, flow in self._flows(solution).items() if flow > 0.5],
        )

    def _inequality(self, cut: Cut) -> Any:
        total = quicksum(self._arcs[arc] for arc in cut.plus) - quicksum(
            self._arcs[arc] for arc in cut.minus
        )
        return (
            total - (0 if cut.request is None else self._skips.get(cut.request, 0))
            <= cut.limit
        )

    def _violated(self, solution: Any) -> Iterator[Any]:
        """What a whole-number solution still gets wrong, by the kernel's exact test."""
        routes, cycles = self._trace(solution)
        for path in cycles:
            yield self._inequality(Cut(tuple(pairwise(path)), (), len(path) - 2))
        for path in routes:
            arcs = list(pairwise(path))
            surcharge = self._surcharges[path[1]]
            excess = self._proof.route_cost(path) - sum(
                self._costs[arc] for arc in arcs
            )
            if excess == math.inf:
                yield self._inequality(Cut(tuple(arcs), (), len(arcs) - 1))
            elif excess > self._scip.getSolVal(solution, surcharge) + 1e-5 * max(
                1.0,
                excess * len(arcs),
            ):
                yield surcharge >= excess * (
                    quicksum(self._arcs[arc] for arc in arcs) - len(arcs) + 1
                )

    def _cuts(self) -> list[Cut]:
        skipped = {
            r: self._scip.getSolVal(None, skip) for r, skip in self._skips.items()
        }
        return self._separator.find(self._flows(None), skipped, self._strengthen)[
            :_CUTS_A_ROUND
        ]

    def _add(self, inequalities: list[Any], otherwise: Any) -> dict[str, Any]:
        self._budget.spend()
        for inequality in inequalities:
            self._scip.addCons(inequality, removable=True)
        return {"result": SCIP_RESULT.CONSADDED if inequalities else otherwise}

    def conssepalp(self, *_: Any) -> dict[str, Any]:
        return self._add(
            list(map(self._inequality, self._cuts())),
            SCIP_RESULT.DIDNOTFIND,
        )

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        inequalities = list(map(self._inequality, self._cuts())) or list(
            self._violated(None),
        )
        return self._add(inequalities, SCIP_RESULT.FEASIBLE)

    def consenfops(self, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.SOLVELP}

    def conscheck(self, _: Any, solution: Any, *__: Any) -> dict[str, Any]:
        wrong = any(True for _ in self._violated(solution))
        return {"result": SCIP_RESULT.INFEASIBLE if wrong else SCIP_RESULT.FEASIBLE}

    def conslock(self, _: Any, lock: Any, positive: int, negative: int) -> None:
        for variable in [
            *self._arcs.values(),
            *self._surcharges.values(),
            *self._skips.values(),
        ]:
            self._scip.addVarLocksType(
                variable,
                lock,
                positive + negative,
                positive + negative,
            )
