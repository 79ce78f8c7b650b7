"""An operator's rules: at the door, among riders, and for drivers."""

from dataclasses import replace

import oracle
import pytest
from builders import line, means, obstacle_of, operators_problem, quick, ride, van

from network import InputError
from planner import Break, Cost, Problem, check, front, solve
from planner.model.faults import Fault
from planner.model.unserved import Obstacle
from sim import Conditions


@pytest.mark.parametrize("seed", range(50))
def test_the_search_finds_what_brute_force_does_with_every_rule(seed):
    problem = operators_problem(seed, priced=True)
    plan = solve(problem, iterations=3000, seed=seed)
    assert oracle.rank_of(plan) == pytest.approx(oracle.optimum(problem), abs=1e-4)


@pytest.mark.parametrize("seed", range(15))
def test_the_other_methods_keep_every_rule(seed):
    problem = operators_problem(seed)
    best = oracle.optimum(problem)
    for method in ("exact", "branch-and-cut"):
        assert oracle.rank_of(solve(problem, method, iterations=1)) == pytest.approx(
            best,
            abs=1e-3,
        )
    assert oracle.rank_of(solve(problem, "annealing", iterations=50)) >= best - 1e-6
    for method in ("epsilon", "ibea"):
        found = front(
            operators_problem(seed, size=8),
            method=method,
            iterations=400,
            size=6,
        )
        assert not any(map(check, found.plans))


def test_riders_at_one_address_share_the_time_to_park():
    requests = [ride(name, 1, 2, (60, 90), service=1) for name in "ab"]
    plan = quick(
        Problem(requests, [van(cost=Cost(per_hour=60))], line(0, 5, 15), stop_time=2),
    )
    assert plan.cost == pytest.approx(30 + 4 + 2 * 2)
    assert plan.rides["direct_minutes"].tolist() == [12, 12]


@pytest.mark.parametrize(
    ("groups", "cost"),
    [(("x", "y"), 40), (("x", "x"), 20), (("x", None), 20)],
)
def test_two_groups_never_share(groups, cost):
    requests = [
        ride(str(n), 0, 1, (60, 60), share_group=group)
        for n, group in enumerate(groups)
    ]
    assert quick(Problem(requests, [van(2)], line(0, 10))).cost == cost


@pytest.mark.parametrize("count", [3, None])
def test_a_pinned_request_gets_its_vehicle(count):
    requests = [ride("a", 0, 1, (60, 60), pinned_to="van-2"), ride("b", 1, 0, (60, 60))]
    assert quick(Problem(requests, [van(count)], line(0, 10))).rides[
        "vehicle"
    ].tolist() == [
        "van-2",
        "van-1",
    ]


@pytest.mark.parametrize(("last", "breaks"), [(900, 0), (1000, 1)])
def test_a_long_route_owes_its_break_whenever_it_starts(last, breaks):
    requests = [ride("a", 0, 1, (670, 670)), ride("b", 0, 1, (last, last))]
    vehicle = van(break_=Break(30, (660, 780), owed_after=300))
    assert (
        quick(Problem(requests, [vehicle], line(0, 10))).stops["kind"] == "break"
    ).sum() == breaks


@pytest.mark.parametrize(("slowdown", "cost"), [(1, 60), (4, 80), (6, 90 + 30 * 2)])
def test_minimum_hours_and_overtime_are_paid_in_the_replay(slowdown, cost):
    vehicle = van(cost=Cost(per_hour=60, min_hours=1, overtime=(90, 120)))
    plan = quick(Problem([ride("a", 0, 1)], [vehicle], line(0, 10)))
    assert means(plan, Conditions(slowdown=slowdown))["cost"] == pytest.approx(cost)


RULES = {
    "share_group": ({"share_group": "x"}, {}, Fault.MIXED_GROUPS),
    "pinned_to": ({"pinned_to": "van-2"}, {}, Fault.PINNED_ELSEWHERE),
    "max_km": ({}, {"max_km": 19}, Fault.TOO_FAR),
    "several breaks": (
        {},
        {"breaks": [Break(5, (0, 9), True), Break(5, (15, 19), True)]},
        Fault.OWED_BREAK,
    ),
    "owed_after": ({}, {"break_": Break(5, (0, 999), owed_after=15)}, Fault.OWED_BREAK),
}


@pytest.mark.parametrize("rule", RULES)
def test_the_checker_names_a_rule_and_tabu_refuses_it(rule):
    asks, offers, code = RULES[rule]
    a, b = (ride(name, 0, 1, (60, 60)) for name in "ab")
    plan = quick(Problem([a, b], [van(2)], line(0, 10)))
    b = replace(b, share_group="y" if rule == "share_group" else None)
    problem = replace(
        plan.problem,
        requests=[replace(a, **asks), b],
        fleet=[van(2, **offers)],
    )
    assert code in [fault.code for fault in check(replace(plan, problem=problem))]
    for search in (solve, front):
        with pytest.raises(InputError, match=f"tabu cannot honour {rule}"):
            search(problem, method="tabu", iterations=1)


@pytest.mark.parametrize(
    ("asks", "offers", "code", "values"),
    [
        ({}, {"max_km": 15}, Obstacle.MAX_KM, {"km": 20, "type": "van", "needed": 20}),
        (
            {"pinned_to": "car"},
            {},
            Obstacle.PIN_HAS_NO_SPACE,
            {"pin": "car", "needs": "1 seat"},
        ),
    ],
)
def test_the_reason_names_the_rule(asks, offers, code, values):
    fleet = [van(**offers), van(name="car", seats=0)]
    plan = quick(Problem([ride("a", 0, 1, **asks)], fleet, line(0, 10)))
    obstacle = obstacle_of(plan.unserved["a"])
    assert (obstacle.code, obstacle.values) == (code, values)
