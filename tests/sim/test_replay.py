import math
import os
import signal
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from builders import line, means, one_leg, operators_problem, random_problem, ride, van
from scipy import stats

import planner
import scenarios
from network import Congestion, InputError
from planner import Break, Cost, Problem, solve
from sim import Conditions, Empirical, Mishap, batches, compare, simulate

NOISY = Conditions(
    travel_cv=0.3,
    day_cv=0.1,
    service_cv=0.4,
    no_show=0.1,
    late_cancel=0.1,
)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("make", [random_problem, operators_problem])
def test_with_no_noise_the_replay_equals_the_plan(seed, make):
    problem = make(seed, size=8, linked=seed % 2)
    problem = replace(
        problem,
        travel=replace(problem.travel, congestion=Congestion.of(1.25)),
    )
    plan = solve(problem, iterations=200)
    outcome = simulate(plan, replications=1)
    assert outcome.summary["mean"].tolist() == pytest.approx(
        outcome.summary["planned"].tolist(),
        nan_ok=True,
        abs=1e-6,
    )
    assert outcome.summary["mean"]["cost"] == pytest.approx(plan.cost)
    stops = outcome.events().query(
        "event in ['start', 'pickup', 'dropoff', 'break', 'end']",
    )
    assert len(stops) == len(plan.stops)
    assert stops["time"].tolist() == pytest.approx(stops["planned"].tolist())


@pytest.mark.parametrize(
    ("slowdown", "worked"),
    [(1, [188.5, 0, 44 / 3, 1, 0, 25]), (2, [210.5, 25 / 3, 27, 2 / 3, 1 / 3, 25])],
)
def test_the_example_that_was_worked_on_paper(shared, slowdown, worked):
    scenario = scenarios.load(
        shared / "examples/tiny/scenario.toml",
        {"simulation.slowdown": slowdown},
    )
    found = means(
        planner.read_plan(shared / "examples/tiny/plan.json", scenario.problem),
        scenario.conditions,
    )
    metrics = [
        "cost",
        "wait_mean",
        "ride_mean",
        "on_time_share",
        "ride_over_limit_share",
        "vehicle_km",
    ]
    assert found[metrics].tolist() == pytest.approx(worked)


def test_one_leg_agrees_with_the_lognormal_formula():
    variance = math.log(1 + 0.3**2) + math.log(1 + 0.1**2)
    found = means(one_leg(), Conditions(travel_cv=0.3, day_cv=0.1), 3000, threads=1)
    assert found["on_time_share"] == pytest.approx(
        stats.norm.cdf((math.log(1.2) + variance / 2) / math.sqrt(variance)),
        abs=0.02,
    )
    assert found["ride_mean"] == pytest.approx(10, abs=0.15)


@pytest.mark.slow
def test_95_percent_intervals_cover_about_95_percent():
    plan, conditions = one_leg(), Conditions(travel_cv=0.2)
    rides = [
        simulate(plan, conditions, 15, seed).summary.loc["ride_mean"]
        for seed in range(300)
    ]
    assert (
        0.915
        <= np.mean([row["ci_low"] <= 10 <= row["ci_high"] for row in rides])
        <= 0.98
    )


def test_days_are_added_until_the_interval_is_narrow_enough():
    outcome = simulate(
        one_leg(),
        Conditions(travel_cv=0.3),
        5,
        precision={"ride_mean": 0.3},
    )
    assert (
        outcome.summary["ci_high"]["ride_mean"] - outcome.summary["mean"]["ride_mean"]
        <= 0.3
    )
    assert 250 < len(outcome.days) < 900  # (1.96 × 3 / 0.3)² is 384


def test_a_drive_passes_through_the_steps_of_a_slowdown():
    # Five free-flow minutes are done by 105, and the other five take three times as long.
    assert means(one_leg(), Conditions(slowdowns=[(105, 200, 3)]))[
        "ride_mean"
    ] == pytest.approx(20)


@pytest.mark.parametrize("noise", [Empirical([1.0, 2.0]), stats.randint(1, 3)])
def test_travel_noise_can_be_any_distribution(noise):
    assert set(
        simulate(one_leg(), Conditions(travel_noise=noise), 20).days["ride_mean"],
    ) == {
        10,
        20,
    }


def round_trip():
    trips = [
        ride("out", 1, 2, (60, 70), rider="pat"),
        ride("back", 2, 1, (200, 210), rider="pat"),
    ]
    return solve(
        Problem(trips, [van(cost=Cost(per_hour=60, per_ride=7))], line(0, 5, 15)),
        iterations=50,
    )


def test_a_no_show_costs_the_drive_and_a_wait_and_does_not_ride_back():
    found = means(round_trip(), Conditions(no_show=1))
    assert found[
        ["cost", "vehicle_km", "no_show", "not_taken_out", "served"]
    ].tolist() == [
        15,
        10,
        1,
        1,
        0,
    ]


def test_a_late_cancellation_skips_both_stops():
    assert means(round_trip(), Conditions(late_cancel=1))[
        ["vehicle_km", "cancelled", "not_taken_out"]
    ].tolist() == [0, 1, 1]


def test_overtime_late_breaks_and_empty_km():
    vehicle = van(shift=(0, 60), break_=Break(10, (20, 22)))
    plan = solve(
        Problem([ride("a", 1, 2, (5, 5))], [vehicle], line(0, 5, 20)),
        iterations=9,
    )
    # Drop-off at 40, break until 50, home at 90.
    found = means(plan, Conditions(slowdown=2))
    assert found[
        ["overtime_minutes", "late_breaks", "empty_km", "rides_per_vehicle_hour"]
    ].tolist() == pytest.approx([30, 1, 25, 2 / 3])


def test_a_late_pull_out_is_traced_to_the_start():
    outcome = simulate(round_trip(), Conditions(late_pullout=Mishap(1, 10)), 50)
    table = outcome.lateness()
    assert table.iloc[0]["kind"] == "start"
    assert table["late_minutes_caused"].iloc[0] == pytest.approx(
        outcome.summary["mean"]["late_minutes"],
    )


def test_two_plans_meet_the_same_days():
    problem = random_problem(4, size=10, priced=False)
    shuffled = replace(
        problem,
        requests=problem.requests[::-1],
        fleet=[van(None, capacity={"seat": 3, "bed": 1})],
    )
    first, second = (
        simulate(solve(p, iterations=100), NOISY, 30, seed=2)
        for p in (problem, shuffled)
    )
    served = [
        outcome.rides.dropna(subset="vehicle").set_index("id")["served"]
        for outcome in (first, second)
    ]
    both = pd.concat(served, axis=1).dropna()
    assert len(both) > 3
    assert both.iloc[:, 0].tolist() == both.iloc[:, 1].tolist()


def test_a_paired_interval_is_students_on_the_differences():
    base, slow = (
        simulate(one_leg(), Conditions(slowdown=factor, travel_cv=0.3), 40)
        for factor in (1, 1.1)
    )
    wanted = stats.ttest_rel(
        slow.days["ride_mean"],
        base.days["ride_mean"],
    ).confidence_interval()
    assert compare(base, slow).loc["ride_mean"][
        ["ci_low", "ci_high"]
    ].tolist() == pytest.approx(list(wanted))


def test_results_do_not_depend_on_the_workers(monkeypatch):
    monkeypatch.setattr(batches, "_WORTH_WORKERS", 0)
    plan = solve(random_problem(4, size=10), iterations=100)
    one, two = (simulate(plan, NOISY, 55, threads=threads) for threads in (1, 2))
    for table in ("days", "summary", "rides", "vehicles"):
        pd.testing.assert_frame_equal(
            getattr(one, table),
            getattr(two, table),
            check_exact=True,
        )


def test_a_killed_workers_days_are_done_again_with_the_same_outcome(
    monkeypatch,
    tmp_path,
):
    monkeypatch.setattr(batches, "_WORTH_WORKERS", 0)
    parent = os.getpid()
    mark = tmp_path / "killed"

    def dies_once(desk):
        if os.getpid() != parent and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)

    plan = solve(random_problem(4, size=10), iterations=100)
    conditions = replace(NOISY, dispatch=dies_once)
    one, two = (simulate(plan, conditions, 55, threads=threads) for threads in (1, 2))
    assert mark.exists()
    pd.testing.assert_frame_equal(one.days, two.days, check_exact=True)
    pd.testing.assert_frame_equal(one.rides, two.rides, check_exact=True)


def test_a_plan_that_breaks_a_rule_is_not_replayed():
    plan = one_leg()
    with pytest.raises(InputError, match="breaks a rule"):
        simulate(replace(plan, problem=replace(plan.problem, fleet=[van(seats=0)])))


def test_a_long_leg_varies_less_where_the_spread_decays():
    """At 10 km, four times the usual length, a decay of a half leaves half the spread."""
    conditions = Conditions(
        travel_cv=0.5,
        day_cv=0.1,
        travel_cv_km=2.5,
        travel_cv_decay=0.5,
    )
    rides = simulate(one_leg(), conditions, 1500, threads=1).days["ride_mean"]
    assert np.log(rides).var() == pytest.approx(
        math.log(1.25) / 4 + math.log(1.01),
        rel=0.1,
    )
    assert rides.mean() == pytest.approx(10, rel=0.02)
