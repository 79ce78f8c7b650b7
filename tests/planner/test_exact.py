import math
import random
from dataclasses import replace
from itertools import pairwise

import oracle
import pytest
from builders import day_of_shortcuts, line, random_problem, ride, van

import planner
from network import InputError
from planner import Problem, solve
from planner.budget import Budget, OutOfTime
from planner.exact import proof
from planner.exact.cuts import Separator
from planner.exact.events import EventGraph
from planner.exact.graph import Graph
from planner.kernel.workspace import Workspace
from planner.methods import BranchAndCut


@pytest.fixture
def no_head_start(monkeypatch):
    """The exact methods must find the optimum themselves, not merely confirm the heuristic's."""
    monkeypatch.setattr(proof.Engine, "search", lambda *_: None)


@pytest.mark.parametrize(
    "method",
    ["exact", "branch-and-cut", BranchAndCut(strengthen=False)],
    ids=str,
)
@pytest.mark.parametrize("seed", range(40))
def test_exact_methods_prove_what_brute_force_finds(no_head_start, method, seed):
    problem = random_problem(seed)
    plan = solve(problem, method, threads=1)
    assert oracle.rank_of(plan) == pytest.approx(oracle.optimum(problem), abs=1e-3)
    assert plan.bound == pytest.approx(plan.cost)
    all_must_ride = problem.unserved_cost is None
    # With steps, only a request that the lightest traffic cannot save proves a day infeasible.
    proven = (
        problem.travel.congestion.constant
        or Workspace(problem).data.requests["hopeless"].any()
    )
    short = "infeasible" if proven else "nothing found"
    assert plan.details["status"] == (
        short if plan.unserved and all_must_ride else "optimal"
    )


@pytest.mark.parametrize("seed", range(25))
def test_exact_honours_the_rules_between_a_riders_requests(no_head_start, seed):
    problem = random_problem(seed, linked=True, breaks=False)
    assert oracle.rank_of(solve(problem, "exact", threads=1)) == pytest.approx(
        oracle.optimum(problem),
        abs=1e-3,
    )


def test_no_cut_and_no_eliminated_arc_removes_a_feasible_plan():
    cuts_tested = 0
    for seed in range(60):
        problem, draw = random_problem(seed, priced=False), random.Random(seed)
        workspace = Workspace(problem)
        graph = Graph(workspace)
        arcs, plans = list(graph.arcs()), []
        for unserved, _, routes in oracle.all_plans(problem):
            used = {}
            for vehicle, sequence in routes:
                kind = problem.fleet.index(vehicle)
                stops = [
                    workspace.numbers[r.id] + 3 * (end == "dropoff")
                    for r, end in sequence
                ]
                used |= dict.fromkeys(
                    pairwise([graph.start(kind), *stops, graph.end(kind)]),
                    1.0,
                )
            assert used.keys() <= set(arcs)
            plans.append(
                (
                    unserved,
                    used,
                    {r: 1.0 for r in range(3) if not any(r in arc for arc in used)},
                ),
            )
        for all_served in (True, False):
            separator = Separator(graph, arcs, all_served)
            for _ in range(10):
                flows = {
                    arc: draw.choice([0.5, 1.0]) for arc in arcs if draw.random() < 0.35
                }
                for cut in separator.find(flows, {}):
                    cuts_tested += 1
                    assert all(
                        cut.excess(*plan) <= 0
                        for left, *plan in plans
                        if not (left and all_served)
                    )
    assert cuts_tested > 1000


def test_nothing_found_is_not_taken_for_a_proof(no_head_start):
    problem = Problem([ride("a", 0, 1)], [van()], line(0, 10))
    assert solve(problem, "exact", time_limit=0).details["status"] == "nothing found"


@pytest.mark.parametrize("method", ["exact", "branch-and-cut"])
def test_at_the_time_limit_the_bound_is_still_valid(shared, method):
    plan = solve(
        planner.read_benchmark(shared / "benchmarks/cordeau/a6-72.txt", True),
        method,
        time_limit=3,
    )
    assert plan.bound <= 883.79 <= plan.cost + 0.02  # Braekers et al.'s optimum


@pytest.mark.parametrize(
    ("method", "size"),
    [("exact", 60), ("exact", 500), ("branch-and-cut", 200)],
)
def test_a_problem_too_large_to_model_is_refused(method, size):
    problem = Problem(
        [replace(ride("", 0, 1), id=str(n)) for n in range(size)],
        [van(seats=20)],
        line(0, 1),
    )
    with pytest.raises(InputError, match="too large"):
        solve(problem, method)


def test_no_proof_leans_on_the_triangle_inequality(no_head_start):
    saved_by_a_shortcut = 0
    for seed in range(60):
        problem = day_of_shortcuts(seed)
        plan = solve(problem, "exact", threads=1)
        assert oracle.rank_of(plan) == pytest.approx(
            oracle.optimum(problem),
            abs=1e-3,
        ), seed
        direct = plan.rides.query("rider == 'pat'")["direct_minutes"].sum()
        saved_by_a_shortcut += direct > problem.max_daily_ride["pat"]
    assert saved_by_a_shortcut >= 3


def test_an_interrupt_ends_the_building_of_a_model():
    problem = random_problem(2, size=8)
    graph, budget = Graph(Workspace(problem)), Budget(60)
    budget.interrupted.set()
    with pytest.raises(OutOfTime):
        EventGraph(graph, math.inf, budget)
