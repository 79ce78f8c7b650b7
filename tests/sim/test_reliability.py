import math

import numpy as np
from builders import line, means, one_leg, ride, van
from scipy import stats

from planner import Cost, Problem, solve
from sim import Conditions, plan_reliably
from sim.reliability import describe
from sim.replay.draws import most_typical


def tight_chain(vans):
    """One van can just serve all six. Delay builds up along the chain."""
    requests = [ride(f"r{n}", n, n + 1, (100 + 10 * n, 103 + 10 * n)) for n in range(6)]
    return Problem(
        requests, [van(vans, depot=None, cost=Cost(10, per_km=1))], line(*range(0, 70, 10))
    )


def test_a_reliable_plan_holds_on_days_that_it_has_not_seen():
    conditions = Conditions(travel_cv=0.3)
    assert means(solve(tight_chain(6), iterations=200), conditions, 300)["on_time_share"] < 0.8
    found = plan_reliably(tight_chain(6), conditions, 0.95, iterations=3000)
    assert found.reached
    # A van's second pickup is late on 15% of days, which is 2.5% of all rides: one such fits.
    # Every link has the same price here, so the search may keep one of them or none.
    assert len(found.plan.routes) >= 5
    assert means(found.plan, conditions, 500, seed=77)["on_time_share"] >= 0.95


def test_a_fleet_with_a_van_for_each_rider_reaches_the_target_though_days_differ_much():
    """Alone, each rider could arrive half an hour early. A confirmation may be too close to tell."""
    draw = np.random.default_rng(0)
    requests = [
        ride(f"r{n}", *draw.choice(8, 2, replace=False).tolist(), (), (due - 30, due), service=2)
        for n, due in enumerate(draw.integers(120, 300, 24).tolist())
    ]
    fleet = [van(24, cost=Cost(10, per_km=1, per_hour=60))]
    problem = Problem(requests, fleet, line(*range(0, 40, 5)))
    conditions = Conditions(travel_cv=0.2, day_cv=0.25)
    found = [plan_reliably(problem, conditions, 0.95, iterations=2000, seed=n) for n in range(4)]
    assert all(each.outcome.summary["mean"]["on_time_share"] >= 0.95 for each in found)
    assert sum(each.reached for each in found) >= 3


def test_typical_days_give_nearly_the_true_share_on_time():
    """The leg may take 1.2 times as long, and a day's factor is lognormal with a mean of 1."""
    conditions, sigma = Conditions(day_cv=0.3), math.sqrt(math.log(1 + 0.3**2))
    true = stats.norm.cdf(math.log(1.2) / sigma + sigma / 2)
    plan = one_leg()

    def error(seed):
        return abs(means(plan, conditions, 20, seed=seed, threads=1)["on_time_share"] - true)

    firsts = range(0, 1600, 200)
    typical = [error(most_typical(range(n, n + 200), 20)) for n in firsts]
    assert np.mean(typical) < 0.6 * np.mean([error(n) for n in firsts])


def test_a_plan_above_its_target_on_too_few_days_is_not_said_to_be_out_of_reach():
    found = {"target": 0.95, "reached": False, "on_time_share": 0.953, "days": 30}
    assert "not confirmed: 95.3%" in describe(found)


def test_a_target_out_of_reach_is_said_to_be():
    found = plan_reliably(tight_chain(1), Conditions(travel_cv=0.3), 0.95, iterations=500)
    assert not found.reached
    assert not found.plan.unserved
    assert "cannot reach" in repr(found)
