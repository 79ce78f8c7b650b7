"""Routes that do not return, and the value of riders' time."""

from dataclasses import replace

import oracle
import pytest
from builders import line, operators_problem, ride, van

from network import InputError
from planner import Cost, Problem, front, solve


def test_a_route_that_does_not_return_ends_at_its_last_dropoff():
    problem = Problem([ride("a", 1, 2, (60, 70))], [van(returns=False)], line(0, 3, 10))
    assert solve(problem, iterations=10).cost == 10


@pytest.mark.parametrize("seed", range(12))
def test_the_search_finds_what_brute_force_does_with_no_way_home(seed):
    problem = operators_problem(seed)
    problem = replace(
        problem,
        fleet=[replace(each, returns=False) for each in problem.fleet],
    )
    best = oracle.optimum(problem)
    assert oracle.rank_of(solve(problem, iterations=3000, seed=seed)) == pytest.approx(
        best,
        abs=1e-4,
    )
    assert oracle.rank_of(solve(problem, "exact", iterations=1)) == pytest.approx(
        best,
        abs=1e-3,
    )


def two_riders(time_value):
    """One van keeps the second rider waiting for 20 minutes. A second van costs 10."""
    rides = [ride(name, 0, 1, (60, 100), alone=True) for name in "ab"]
    return Problem(
        rides,
        [van(2, cost=Cost(fixed=10))],
        line(0, 10),
        time_value=time_value,
    )


@pytest.mark.parametrize(("time_value", "cost"), [(29, 10), (31, 20)])
def test_a_further_van_goes_out_if_the_wait_is_worth_more(time_value, cost):
    assert solve(two_riders(time_value), iterations=200).cost == cost


def test_the_timetable_weighs_waiting_against_paid_time():
    rides = [ride("a", 0, 1, (60, 100), alone=True), ride("b", 1, 0, (110, 110))]
    problem = Problem(rides, [van(cost=Cost(per_hour=30))], line(0, 10))
    pickups = [
        solve(replace(problem, time_value=value), iterations=50).rides["pickup_time"][0]
        for value in (20, 40)
    ]
    assert pickups == pytest.approx([100, 60])


@pytest.mark.parametrize("method", ["exact", "branch-and-cut", "tabu", "annealing"])
def test_a_method_that_cannot_weigh_time_says_so(method):
    with pytest.raises(InputError, match="cannot honour time_value"):
        solve(two_riders(5), method, iterations=10)


def test_a_front_has_its_own_criteria():
    found = front(two_riders(500), ["cost", "delay"], iterations=500)
    assert sorted(plan.cost for plan in found.plans) == [10, 20]
