"""A split shift is one driver and one vehicle, in the pay, the checker and the search."""

import random
from dataclasses import replace

import numpy as np
import oracle
import pytest
from builders import line, quick, ride, split_problem, split_shift, van

from network import InputError
from planner import Cost, Problem, check, front, solve
from planner.budget import Budget
from planner.kernel.workspace import Workspace
from planner.lns.cooling import cool_in_parts
from planner.lns.engine import Engine
from planner.model.faults import Fault
from planner.model.pay import idle_cost

HOURS = (360, 600), (840, 1140)
# Each is 20 km and 20 minutes, with the way home.
MORNING = ride("a", 0, 1, (480, 480))
AFTERNOON = ride("b", 0, 1, (900, 900))


def day(*requests, **terms):
    return Problem(requests, split_shift(*HOURS, **terms), line(0, 10, 30))


@pytest.mark.parametrize(
    ("paid", "requests", "minutes"),
    [
        ("route", [MORNING, AFTERNOON], 40),
        ("route", [AFTERNOON], 20),
        ("shift", [MORNING, AFTERNOON], 540),
        ("shift", [AFTERNOON], 540),
        ("roster", [AFTERNOON], 540),
    ],
)
def test_a_run_is_paid_once_for_the_sum_of_its_parts(paid, requests, minutes):
    cost = Cost(100, 60, min_hours=0.75, overtime=(480, 90), paid=paid, sign_on=10)
    wages = max(minutes + 10, 45) + 0.5 * max(minutes + 10 - 480, 0)
    plan = quick(day(*requests, cost=cost))
    assert plan.cost == pytest.approx(100 + wages)
    assert plan.vehicles["cost"].sum() == pytest.approx(plan.cost)
    assert plan.runs == ("101",)


def test_a_run_that_stays_in_costs_what_an_unbroken_one_of_its_length_does():
    cost = Cost(100, 60, overtime=(480, 90), paid="roster", sign_on=10)
    assert quick(day(cost=cost)).cost == 550 + 35
    assert idle_cost(van(shift=(0, 540), cost=cost)) == 550 + 35


@pytest.mark.parametrize("method", ["lns", "tabu", "exact"])
def test_sign_on_can_make_a_taxi_cheaper(method):
    taxi = van(name="taxi", cost=Cost(per_ride=30))
    for sign_on, cost in [(5, 25), (15, 30)]:
        fleet = [van(cost=Cost(per_hour=60, sign_on=sign_on)), taxi]
        plan = solve(Problem([MORNING], fleet, line(0, 10)), method, iterations=50)
        assert plan.cost == pytest.approx(cost)


@pytest.mark.parametrize(
    ("limit", "fault"),
    [("max_km", Fault.SPLIT_SHIFT_TOO_FAR), ("max_duration", Fault.LONG_SPLIT_SHIFT)],
)
def test_a_limit_counts_over_both_parts_and_is_not_divided_evenly(limit, fault):
    far = ride("b", 0, 2, (900, 900))
    plan = quick(day(MORNING, far, **{limit: 80}))
    assert not plan.unserved
    tighter = day(MORNING, far, **{limit: 79})
    assert [each.code for each in check(replace(plan, problem=tighter))] == [fault]
    assert list(quick(tighter).unserved) == ["b"]


def test_the_checker_finds_parts_that_are_out_at_once():
    plan = quick(day(MORNING, AFTERNOON))
    first, second = plan.routes
    stops = (*first.stops[:-1], first.stops[-1]._replace(time=905))
    faults = check(replace(plan, routes=[first._replace(stops=stops), second]))
    assert [fault.code for fault in faults] == [Fault.AFTER_SHIFT, Fault.STILL_OUT]


@pytest.mark.parametrize("seed", range(12))
def test_the_search_finds_the_optimum_of_brute_force(seed):
    problem = split_problem(seed)
    plan = quick(problem)
    found = oracle.rank(problem, len(plan.unserved), plan.cost)
    assert found == pytest.approx(oracle.split_optimum(problem), abs=1e-4)


def busy_day(size=60):
    draw = random.Random(1)
    requests = []
    for number in range(size):
        opens = draw.choice([400, 880]) + draw.randint(0, 150)
        requests.append(
            ride(str(number), *draw.sample(range(5), 2), (opens, opens + 20))
        )
    cost = Cost(40, 30, 0.5, min_hours=2, overtime=(150, 60), sign_on=10)
    fleet = [van(None, name="taxi", depot=None, cost=Cost(per_ride=25, per_km=2))]
    for run in "123456":
        fleet += split_shift(*HOURS, run=run, cost=cost, max_km=130, max_duration=200)
    return Problem(requests, fleet, line(0, 4, 9, 15, 22))


def test_threads_that_share_out_the_routes_keep_the_limits_and_the_true_cost():
    workspace = Workspace(busy_day())
    workspace.drop_tie_breaks()
    engine = Engine(workspace, 0, 2)
    engine.complete()
    budget = Budget(iterations=600)
    cool_in_parts(engine.searchers, budget, [5, 4, 3, 2, 1], np.random.default_rng(0))
    plan = engine.plan()
    assert check(plan) == []
    assert len(plan.runs) < len(plan.routes)
    assert plan.cost == pytest.approx(engine.best.cost, abs=1e-3)


def test_a_front_counts_a_split_shift_as_one_vehicle():
    taxi = van(name="taxi", cost=Cost(per_ride=10))
    fleet = [*split_shift(*HOURS, cost=Cost(fixed=50, per_km=1)), taxi]
    requests = [replace(MORNING, pinned_to="101"), AFTERNOON]
    found = front(
        Problem(requests, fleet, line(0, 10)), "cost,vehicles", iterations=300
    )
    assert sorted(found.table[["cost", "vehicles"]].values.tolist()) == [
        [80, 2],
        [90, 1],
    ]


@pytest.mark.parametrize("method", ["tabu", "annealing", "exact", "branch-and-cut"])
@pytest.mark.parametrize("terms", [{"cost": Cost(fixed=1)}, {"max_duration": 400}])
def test_a_method_that_cannot_tie_the_parts_refuses_them(method, terms):
    with pytest.raises(InputError, match="split shift"):
        solve(day(MORNING, **terms), method, iterations=10)


def test_parts_with_other_terms_are_refused():
    first, second = split_shift(*HOURS)
    with pytest.raises(InputError, match="run 101"):
        Problem([], [first, replace(second, max_km=5)], line(0, 10))
    with pytest.raises(InputError, match="part_of"):
        Problem([], [second], line(0, 10))


def test_parts_whose_hours_overlap_are_refused():
    fleet = [
        van(1, ids=("101",), shift=(0, 300)),
        van(1, ids=("101/2",), part_of={"101/2": "101"}, shift=(200, 500)),
    ]
    problem = Problem([ride("r", 0, 1)], fleet, line(0, 10))
    with pytest.raises(InputError, match="run 101 is a split shift"):
        solve(problem, iterations=1)
