"""Vehicles that never have two requests aboard."""

import random
from dataclasses import replace

import pytest
from builders import line, means, quick, random_problem, ride, van

from planner import Cost, Problem, front, solve
from sim import Conditions

METER = Cost(per_ride=6, per_km=2)
TAXIS = van(None, name="taxi", depot=None, shared=False, cost=METER)
TOGETHER = [ride(name, 0, 1, (60, 60)) for name in "abc"]


def most_aboard(plan, name):
    stops = plan.stops
    return max(stops["aboard"][stops["vehicle"].str.startswith(name)], default=0)


@pytest.mark.parametrize(
    "method",
    ["lns", "tabu", "annealing", "exact", "branch-and-cut"],
)
def test_each_request_pays_its_own_meter(method):
    plan = solve(Problem(TOGETHER, [TAXIS], line(0, 10)), method, iterations=200)
    assert plan.cost == pytest.approx(3 * (6 + 2 * 10))
    assert means(plan)["shared_share"] == 0


def test_a_front_shares_no_taxi():
    problem = Problem(TOGETHER, [TAXIS], line(0, 10))
    found = front(problem, ["cost", "mean_ride"], iterations=200)
    assert found.table["cost"].min() == pytest.approx(78)


def test_a_party_and_a_rider_who_must_be_alone_can_take_a_taxi():
    requests = [
        replace(TOGETHER[0], uses={"seat": 3}),
        replace(TOGETHER[1], alone=True),
    ]
    assert quick(Problem(requests, [TAXIS], line(0, 10))).cost == pytest.approx(52)


def test_a_van_beside_the_taxis_is_still_shared():
    """One van for all costs 60, and three taxis 78."""
    fleet = [TAXIS, van(cost=Cost(per_km=3))]
    assert quick(Problem(TOGETHER, fleet, line(0, 10))).cost == pytest.approx(60)


@pytest.mark.parametrize("dispatch", ["reassign", "optimise"])
@pytest.mark.parametrize("booked_at", [10, 62])
def test_no_dispatcher_puts_a_call_into_a_taxi_with_a_rider(dispatch, booked_at):
    """The first taxi passes the second rider's door, on its way to the same place."""
    requests = [TOGETHER[0], ride("b", 2, 1, (65, 66), booked_at=booked_at)]
    plan = quick(Problem(requests, [TAXIS], line(0, 10, 5)))
    found = means(plan, Conditions(dispatch=dispatch, callout=0))
    assert (found["served"], found["shared_share"]) == (2, 0)
    assert found["cost"] == pytest.approx(26 + 16)


@pytest.mark.parametrize("seed", range(20))
def test_no_plan_has_two_aboard_a_vehicle_that_is_not_shared(seed):
    problem = random_problem(seed, size=6)
    fleet = list(problem.fleet)
    number = random.Random(seed).randrange(len(fleet))
    fleet[number] = replace(fleet[number], shared=False)
    plan = quick(replace(problem, fleet=fleet))
    assert not plan.routes or most_aboard(plan, fleet[number].name) <= 1
