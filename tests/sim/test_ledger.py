"""One ledger: its lines give every figure, every breakdown adds up, and its intervals are honest."""

import numpy as np
import pandas as pd
import pytest
from builders import line, means, quick, ride, van
from mixed_days import mixed_day

from planner import Cost, Problem
from sim import Conditions, Mishap, simulate
from sim.results import tally
from sim.results.ledger import TOTALS
from sim.results.samples import Days, Sample
from sim.results.waits import Waits

DAYS = 4


def close(expected):
    return pytest.approx(expected, abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("on_demand", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_every_breakdown_adds_up_to_its_total(seed, on_demand):
    plan, conditions = mixed_day(seed, on_demand)
    outcome = simulate(plan, conditions, DAYS, seed)
    mean = outcome.summary["mean"]
    trips = outcome.trips
    for table in (outcome.rides, outcome.rider_types, outcome.hours, outcome.providers):
        assert table["cost"].sum() == close(mean["cost"])
    for table in (outcome.rides, outcome.rider_types, outcome.hours, outcome.vehicles):
        assert table["served"].sum() == close(mean["served"])
        on_time = (table["served"] * table["on_time_share"]).sum()
        assert on_time == close(np.nan_to_num(mean["served"] * mean["on_time_share"]))
    for name in ("paid_hours", "vehicle_km", "deadhead_km", "revenue_hours"):
        assert outcome.vehicles[name].sum() == close(mean[name])
        assert outcome.accounts[name].sum() == close(mean[name])
    assert outcome.providers["rides"].sum() == close(mean["served"] + mean["handed_on"])
    assert outcome.providers["runs"].sum() == close(mean["runs"])
    assert outcome.runs["cost"].sum() / DAYS == close(outcome.vehicles["cost"].sum())
    assert outcome.runs["km"].sum() / DAYS == close(mean["vehicle_km"])
    if plan.problem.unserved_cost is None:
        assert outcome.runs["cost"].sum() / DAYS == close(mean["cost"])
    assert trips.groupby("replication")["cost"].sum().tolist() == close(
        outcome.days["cost"].tolist(),
    )
    assert trips["fare"].sum() / DAYS == close(mean["fares"])
    assert trips["late"].sum() / DAYS == close(mean["late_minutes"])
    assert trips["wait"].mean() == close(mean["wait_mean"])
    assert trips["ride"].mean() == close(mean["ride_mean"])
    assert trips["wait"].quantile(0.9) == pytest.approx(
        mean["wait_p90"],
        abs=1 / 60,
        nan_ok=True,
    )
    for fate, rides in trips["fate"].value_counts().items():
        assert rides / DAYS == close(mean[fate])


def test_a_large_outcome_works_its_lines_out_again(monkeypatch):
    plan, conditions = mixed_day(3, False)
    kept = simulate(plan, conditions, 12)
    monkeypatch.setattr(tally, "MOST_LINES", 20)
    again = simulate(plan, conditions, 12)
    assert len(kept.trips) == 12 * len(plan.problem.requests)
    pd.testing.assert_frame_equal(kept.trips, again.trips)
    pd.testing.assert_frame_equal(kept.runs, again.runs)


def two_rides(**terms):
    """The depot is at 0. The rides go from 10 to 20 at 100, and from 30 to 40 at 160."""
    requests = [ride("a", 1, 2, pickup=(100, 100)), ride("b", 3, 4, pickup=(160, 160))]
    return quick(Problem(requests, [van(**terms)], line(0, 10, 20, 30, 40)))


def test_deadhead_is_the_way_to_the_first_pickup_and_from_the_last_dropoff():
    found = means(two_rides())
    assert (found["deadhead_km"], found["revenue_km"], found["empty_km"]) == (
        50,
        30,
        60,
    )


def test_a_taxi_is_in_service_only_during_its_fares():
    found = means(two_rides(name="taxi", depot=None, cost=Cost(per_ride=5)))
    assert found[
        ["revenue_hours", "revenue_km", "taxi_rides", "runs"]
    ].tolist() == close([20 / 60, 20, 2, 0])


def test_a_call_at_a_no_shows_door_is_revenue_service():
    found = means(two_rides(), Conditions(no_show=1, no_show_wait=5))
    assert (found["no_show"], found["missed"]) == (2, 0)
    assert found["revenue_hours"] == close(65 / 60)
    assert found["revenue_km"] == 20


def test_a_rider_who_has_gone_when_the_van_comes_late_is_a_missed_trip():
    found = means(two_rides(), Conditions(no_show=1, slowdown=1.5))
    # The van is 5 minutes late for the first, and has time to spare for the second.
    assert (found["no_show"], found["missed"], found["kept_share"]) == (1, 1, 0)


def test_a_rider_who_is_not_ready_is_neither_missed_nor_late():
    requests = [
        ride("out", 0, 1, pickup=(100, 100), rider="r"),
        ride("back", 1, 0, pickup=(200, 200), rider="r"),
    ]
    plan = quick(Problem(requests, [van()], line(0, 10)))
    found = means(plan, Conditions(overrun=Mishap(1, 20), patience=15), days=40)
    assert 0 < found["no_show"] < 1
    assert (found["missed"], found["kept_share"], found["late_minutes"]) == (0, 1, 0)
    assert found["wait_mean"] == close(0)


def test_a_rider_who_was_refused_is_a_denial_on_every_day():
    requests = [ride(name, 0, 1, pickup=(100, 100)) for name in "ab"]
    plan = quick(Problem(requests, [van(seats=1)], line(0, 10)))
    assert (
        means(plan, Conditions(no_show=0.3, late_cancel=0.3), days=20)["denials"] == 1
    )


def test_a_run_that_stays_in_is_in_the_ledger():
    outcome = simulate(
        two_rides(count=2, shift=(60, 240), cost=Cost(per_hour=50, paid="roster")),
        replications=1,
    )
    assert outcome.runs["cost"].tolist() == [150, 150]
    assert outcome.runs["km"].tolist() == [80, 0]
    assert outcome.vehicles["cost"].sum() == outcome.plan.cost == 300


def sample(*days):
    """Each day of demand is a dict of entries, with a value for each simulated day."""
    tables = [
        pd.DataFrame(day).reindex(columns=TOTALS, fill_value=0.0).astype(float)
        for day in days
    ]
    found = Sample([[Days(table, Waits.of(np.zeros(0)))] for table in tables])
    return found.summary(found)


def test_a_busy_day_counts_for_more_and_sets_the_peak():
    busy = {"served": [9], "on_time": [1], "peak_vehicles": [6]}
    quiet = {"served": [1], "on_time": [1], "peak_vehicles": [1]}
    mean = sample(busy, quiet)["mean"]
    assert mean[["on_time_share", "peak_vehicles", "served"]].tolist() == close(
        [0.2, 6, 5],
    )


def test_the_intervals_of_a_skewed_measure_and_of_a_ratio_hold_their_means():
    random = np.random.default_rng(0)
    truths = {
        "late_minutes": np.exp(1.2**2 / 2),
        "wait_mean": 2 + (20**2 + 20) / 20 / 10,
    }
    held = dict.fromkeys(truths, 0)
    for _ in range(400):
        rides = random.poisson(20, 20)
        waits = random.normal(2 + rides / 10, 0.5) * rides
        summary = sample(
            {
                "late_minutes": random.lognormal(0, 1.2, 20),
                "served": rides,
                "wait_minutes": waits,
            },
        )
        for name, truth in truths.items():
            held[name] += summary["ci_low"][name] <= truth <= summary["ci_high"][name]
    # Student's interval holds the mean of such a lognormal in 85% of samples of 20.
    assert all(0.92 <= times / 400 <= 0.985 for times in held.values()), held
