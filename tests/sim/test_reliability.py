import math
from dataclasses import replace

import numpy as np
import pytest
from builders import line, means, one_leg, operators_problem, ride, van
from scipy import stats

from planner import Cost, Problem, solve
from planner.model.pay import paid_by
from sim import Conditions, plan_reliably, simulate
from sim.reliability.array_replay import Rehearsal
from sim.reliability.verdict import describe
from sim.replay.draws import most_typical


def tight_chain(vans):
    """One van can just serve all six. Delay builds up along the chain."""
    requests = [ride(f"r{n}", n, n + 1, (100 + 10 * n, 103 + 10 * n)) for n in range(6)]
    return Problem(
        requests,
        [van(vans, depot=None, cost=Cost(10, per_km=1))],
        line(*range(0, 70, 10)),
    )


def test_a_reliable_plan_holds_on_days_that_it_has_not_seen():
    conditions = Conditions(travel_cv=0.3)
    assert (
        means(solve(tight_chain(6), iterations=200), conditions, 300)["on_time_share"]
        < 0.8
    )
    found = plan_reliably(tight_chain(6), conditions, 0.95, iterations=3000)
    assert found.reached
    # A van's second pickup is late on 15% of days, which is 2.5% of all rides: one such fits.
    # Every link has the same price here, so the search may keep one of them or none.
    assert len(found.plan.routes) >= 5
    assert means(found.plan, conditions, 500, seed=77)["on_time_share"] >= 0.95


@pytest.mark.slow
def test_a_fleet_with_a_van_for_each_rider_reaches_the_target_though_days_differ_much():
    """Alone, each rider could arrive half an hour early. A confirmation may be too close to tell."""
    draw = np.random.default_rng(0)
    requests = [
        ride(
            f"r{n}",
            *draw.choice(8, 2, replace=False).tolist(),
            (),
            (due - 30, due),
            service=2,
        )
        for n, due in enumerate(draw.integers(120, 300, 24).tolist())
    ]
    fleet = [van(24, cost=Cost(10, per_km=1, per_hour=60))]
    problem = Problem(requests, fleet, line(*range(0, 40, 5)))
    conditions = Conditions(travel_cv=0.2, day_cv=0.25)
    found = [
        plan_reliably(problem, conditions, 0.95, iterations=2000, seed=n)
        for n in range(4)
    ]
    assert all(each.outcome.summary["mean"]["on_time_share"] >= 0.95 for each in found)
    assert sum(each.reached for each in found) >= 3


def test_typical_days_give_nearly_the_true_share_on_time():
    """The leg may take 1.2 times as long, and a day's factor is lognormal with a mean of 1."""
    conditions, sigma = Conditions(day_cv=0.3), math.sqrt(math.log(1 + 0.3**2))
    true = stats.norm.cdf(math.log(1.2) / sigma + sigma / 2)
    plan = one_leg()

    def error(seed):
        return abs(
            means(plan, conditions, 20, seed=seed, threads=1)["on_time_share"] - true,
        )

    firsts = range(0, 1600, 200)
    typical = [error(most_typical(range(n, n + 200), 20)) for n in firsts]
    assert np.mean(typical) < 0.6 * np.mean([error(n) for n in firsts])


def test_a_plan_above_its_target_on_too_few_days_is_not_said_to_be_out_of_reach():
    found = {
        "target": 0.95,
        "reached": False,
        "on_time_share": 0.953,
        "kept_share": 0.953,
        "over_limit_share": 0.0,
        "within_ride_limit": None,
        "days": 30,
    }
    assert "not confirmed: 95.3%" in describe(found)


def test_a_target_out_of_reach_is_said_to_be():
    found = plan_reliably(
        tight_chain(1),
        Conditions(travel_cv=0.3),
        0.95,
        iterations=500,
    )
    assert not found.reached
    assert not found.plan.unserved
    assert "cannot reach" in repr(found)


@pytest.mark.parametrize("seed", range(25))
def test_a_rehearsal_equals_the_simulation(seed):
    problem = operators_problem(seed, 8)
    alone = replace(
        problem,
        requests=[replace(r, rider=None) for r in problem.requests],
        max_daily_ride={},
    )
    if seed % 4 == 0:
        paid = "shift" if seed % 8 else "roster"
        fleet = [
            paid_by(t, paid) if t.count and t.shift[1] < math.inf else t
            for t in alone.fleet
        ]
        alone = replace(alone, fleet=fleet, unserved_cost=40)
    plan = solve(alone, iterations=30)
    noise = {
        "travel_cv": 0.3,
        "day_cv": 0.2,
        "service_cv": 0.5,
        "no_show": 0.2,
        "late_cancel": 0.2,
    }
    conditions = Conditions(
        **noise,
        slowdowns=[(100, 200, 1.5)],
        travel_cv_decay=0.3 * (seed % 2),
    )
    if seed % 3:
        conditions = replace(
            conditions,
            promise=(-10, 5),
            grace=seed % 4,
            early_dropoff=seed % 3 == 1,
            early_pullout=20 * (seed % 2),
        )
    quick = Rehearsal(alone, conditions, seed, range(15)).of(plan)
    days = simulate(plan, conditions, 15, seed).days
    np.testing.assert_allclose(quick, days[list(quick._fields)].to_numpy().T, atol=1e-6)


def test_a_vehicle_comes_before_a_narrow_window_opens_to_be_on_time():
    problem = Problem(
        [ride("r", 0, 1, (), (200, 200))],
        [van(1, cost=Cost(per_hour=60))],
        line(0, 20),
    )
    found = plan_reliably(problem, Conditions(travel_cv=0.2), 0.95, iterations=300)
    sigma = math.sqrt(math.log(1 + 0.2**2))
    assert found.reached
    assert 200 - found.plan.rides["pickup_time"][0] > 20 * math.exp(
        1.645 * sigma - sigma**2 / 2,
    )


def test_rides_can_be_kept_within_their_limit_too():
    """Sharing brings one rider to the very limit, which half of all days then break."""
    requests = [ride(name, 0, 1, (100, 400), max_ride=30, service=10) for name in "ab"]
    problem, conditions = (
        Problem(requests, [van(1, depot=0)], line(0, 20)),
        Conditions(travel_cv=0.15),
    )
    assert (
        means(solve(problem, iterations=50), conditions, 300)["ride_over_limit_share"]
        > 0.2
    )
    found = plan_reliably(
        problem,
        conditions,
        0.95,
        iterations=600,
        within_ride_limit=0.95,
    )
    assert found.reached
    assert means(found.plan, conditions, 300, seed=5)["ride_over_limit_share"] < 0.05
    assert "of rides over their ride limit" in repr(found)
