"""A user's own measures, on the pooled trips of all days."""

import math

import numpy as np
import pytest
from scipy import stats

import sim
from network import InputError
from network.basics.notes import keeping_notes
from planner import Problem
from sim.results.lines import Lines, PlanLines
from sim.results.resampling import MeasureNote, PooledTrips, Resampled
from tests.builders import line, quick, ride, van

NOISY = sim.Conditions(travel_cv=0.2, day_cv=0.3)


def mean_ride(trips):
    return trips.ride.mean()


@pytest.fixture(scope="module")
def plan():
    notes = [
        {"funder": "county", "age": "81", "zip": "01234", "cost": "3.5", "ada": "True"},
        {"funder": "city", "zip": "69117", "cost": "4", "ada": "False"},
    ]
    requests = [
        ride("a", 1, 2, (100, 160), notes=notes[0]),
        ride("b", 2, 1, (300, 360), notes=notes[1]),
    ]
    return quick(Problem(requests, [van()], line(0, 10, 20)))


@pytest.fixture(scope="module")
def outcome(plan):
    return sim.simulate(plan, NOISY, replications=30, threads=1)


def days_of(waits):
    """A plan whose riders wait so long, by day and request."""
    count = waits.shape[1]
    served = np.zeros(count, int)
    days = [
        Lines(served, served, np.tile(day, (7, 1)), ["van"], np.zeros((6, 1)))
        for day in waits
    ]
    return PlanLines(days, [ride(f"r{number}", 0, 1) for number in range(count)])


def estimate_of(plans, measure):
    return PooledTrips(plans, certain=False).resampled("own", measure).estimate()


def test_a_percentile_is_of_the_pooled_trips_and_not_the_mean_of_the_days():
    waits = np.ones((10, 20))
    waits[0] = 31  # a tenth of all trips
    found = estimate_of([[days_of(waits)]], lambda trips: trips.wait.quantile(0.95))
    assert np.quantile(waits, 0.95, axis=1).mean() == 4
    assert found.value == 31


def test_a_day_that_is_drawn_twice_is_two_days(outcome):
    found = outcome.estimate(lambda trips: trips.groupby("replication").size().max())
    assert found == (2, 2, 2)


def test_days_with_no_ride_count_as_days():
    plans = [[days_of(np.ones((1, rides)))] for rides in (6, 0, 3)]
    per_day = estimate_of(plans, lambda trips: len(trips) / trips.attrs["days"])
    assert per_day.value == 3
    assert per_day.ci_low <= 0


def test_a_resample_with_no_ride_may_have_no_value():
    plans = [[days_of(np.ones((1, rides)))] for rides in (6, 0, 3, 2)]
    found = estimate_of(plans, lambda trips: float(trips.wait.sum()) / len(trips))
    assert found == (1, 1, 1)


def test_a_mean_has_about_students_interval_over_the_days(outcome):
    days = outcome.trips.groupby("replication").ride.mean()
    low, high = stats.t.interval(0.95, len(days) - 1, days.mean(), days.sem())
    found = outcome.estimate(mean_ride)
    assert found.value == pytest.approx(days.mean())
    assert found.ci_high - found.ci_low == pytest.approx(high - low, rel=0.15)
    assert found == outcome.estimate(mean_ride)


@pytest.mark.parametrize("days", [20, 50])
def test_the_interval_of_a_percentile_covers_the_truth(days):
    """Waits are lognormal, with a factor that a whole day shares. Arrays stand in for the table."""
    random = np.random.default_rng(0)
    truth = math.exp(math.hypot(0.3, 0.6) * stats.norm.ppf(0.9))
    covered = []
    for _ in range(300):
        waits = random.lognormal(0, 0.3, (days, 1)) * random.lognormal(
            0, 0.6, (days, 10)
        )
        drawn = waits[random.integers(days, size=(400, days))].reshape(400, -1)
        values = np.sort(drawn, axis=1)[:, 9 * days]
        value = np.sort(waits, axis=None)[9 * days]
        found = Resampled("p90", value, (1, 1, days), [values], np.zeros(1), False)
        _, low, high = found.estimate()
        covered.append(low <= truth <= high)
    assert 0.92 <= np.mean(covered) <= 0.98


def test_days_of_demand_that_differ_widen_the_interval_however_long_each_is_simulated():
    means = [4.0, 6.0, 8.0]
    plans = [[days_of(np.full((50, 2), mean))] for mean in means]
    found = estimate_of(plans, lambda trips: trips.wait.mean())
    low, high = stats.t.interval(0.95, 2, 6, stats.sem(means))
    assert found == pytest.approx((6, low, high), abs=0.5)


def test_repeats_that_agree_by_luck_keep_the_width_that_their_days_imply():
    waits = np.random.default_rng(0).normal(10, 2, (50, 1))
    found = estimate_of([[days_of(waits)] * 2], lambda trips: trips.wait.mean())
    assert found.ci_high - found.value == pytest.approx(
        1.96 * waits.std() / 10, rel=0.3
    )


def test_a_comparison_pairs_each_day_with_itself(plan, outcome):
    slow = sim.Conditions(travel_cv=0.2, day_cv=0.3, slowdown=1.1)
    longer = sim.simulate(plan, slow, replications=40, threads=1)
    row = sim.compare(outcome, longer, measures={"own": mean_ride}).loc["own"]
    alone = outcome.estimate(mean_ride)
    assert row.difference == pytest.approx(0.1 * alone.value)
    assert row.ci_low == pytest.approx(0.1 * alone.ci_low)


def test_trips_have_the_tables_own_columns(outcome):
    day = outcome.trips.query("replication == 3")
    assert day.funder.tolist() == ["county", "city"]
    assert day.age.tolist() == pytest.approx([81, math.nan], nan_ok=True)
    assert day.zip.tolist() == ["01234", "69117"]
    assert day["cost (request)"].tolist() == [3.5, 4]
    assert day[day.ada].request.tolist() == ["a"]


@pytest.mark.parametrize(
    ("days", "measure", "code"),
    [
        (1, mean_ride, MeasureNote.ONE_DAY),
        (3, lambda trips: trips[trips.age > 99].ride.mean(), MeasureNote.NO_VALUE),
    ],
)
def test_a_note_says_why_there_is_no_interval(plan, days, measure, code):
    outcome = sim.simulate(plan, NOISY, replications=days, threads=1)
    with keeping_notes(quiet=True) as notes:
        found = outcome.estimate(measure)
    assert math.isnan(found.ci_low)
    assert [note.code for note in notes] == [code]


def test_trips_of_a_single_day_give_no_interval(outcome):
    longest = outcome.trips.ride.max()
    with keeping_notes(quiet=True) as notes:
        found = outcome.estimate(lambda trips: trips.ride[trips.ride == longest].mean())
    assert found.value == longest
    assert [note.code for note in notes] == [MeasureNote.TOO_RARE]


@pytest.mark.parametrize(
    ("measures", "code"),
    [
        ({"own": lambda trips: trips.wait}, MeasureNote.NO_NUMBER),
        ({"own": lambda trips: None}, MeasureNote.NO_NUMBER),
        ({"own": "wait"}, MeasureNote.NO_FUNCTION),
        ({"cost": mean_ride}, MeasureNote.BUILT_IN),
        ([mean_ride], MeasureNote.NO_NAMES),
    ],
)
def test_what_is_no_measure_is_refused(outcome, measures, code):
    with pytest.raises(InputError) as refused:
        sim.compare(outcome, outcome, measures)
    assert refused.value.faults[0].code is code
