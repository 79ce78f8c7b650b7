"""The back-test, on synthetic histories whose truth is known."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import planner
import scenarios
import sim
from benchmarks.backtests import ACTUALS, TRUTH, history_of, spoilt
from network import InputError
from scenarios.questions.backtest.log import Flaw
from scenarios.tables.copies import Copied

DAYS = pd.bdate_range("2026-03-02", periods=8).astype(str).tolist()
SCENARIO = """
network.straight = { kmh = 40 }
requests = { file = "trips.csv", days = "all" }
service = { pickup_window = 20, dropoff_window = 40, promise = [-10, 20] }
simulation = { replications = 25, early_dropoff = true }
plan.threads = 1
[fleet.van]
count = 6
depot = { lat = 46.5, lon = 8 }
capacity = { seat = 4, wheelchair = 2 }
shift = ["06:00", "20:00"]
cost = { per_hour = 40, per_km = 1 }
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("history")
    random = np.random.default_rng(0)
    rows = []
    for day in DAYS:
        for number in range(60):
            lat, other_lat = random.normal(46.5, 0.03, 2)
            lon, other_lon = random.normal(8, 0.04, 2)
            rows.append(
                {
                    "id": f"r{number}",
                    "date": day,
                    "type": "wheelchair" if number % 4 == 0 else "ambulatory",
                    "pickup_lat": lat,
                    "pickup_lon": lon,
                    "dropoff_lat": other_lat,
                    "dropoff_lon": other_lon,
                    "pickup_time"
                    if number % 2
                    else "dropoff_time": f"{random.integers(8, 17)}:{random.integers(60):02d}",
                },
            )
    pd.DataFrame(rows).to_csv(folder / "trips.csv", index=False)
    (folder / "month.toml").write_text(SCENARIO)
    return folder


@pytest.fixture(scope="module")
def period(folder):
    return scenarios.load_period(folder / "month.toml")


@pytest.fixture(scope="module")
def plans(period):
    return {
        day: planner.solve(period.scenario(day).problem, iterations=100) for day in DAYS
    }


@pytest.fixture(scope="module")
def history(plans):
    return history_of(plans, TRUTH, 1)


@pytest.fixture(scope="module")
def found(period, history):
    return scenarios.backtest(period, history)


def minutes(times):
    return pd.to_timedelta(times).dt.total_seconds() / 60


def test_what_happened_is_what_the_table_says(found, history):
    driven = history.dropna(subset="Actual Pickup")
    behind = minutes(driven["Actual Pickup"]) - minutes(driven["Scheduled Pickup"])
    rides = minutes(driven["Actual Dropoff"]) - minutes(driven["Actual Pickup Depart"])
    observed = found.table["observed"]
    assert observed["pickup_on_time_share"] == pytest.approx(
        (behind <= 20).mean(),
    )
    assert observed["ride_mean"] == pytest.approx(
        rides.mean(),
    )


def test_the_fit_finds_the_truth_and_beats_the_assumptions(found):
    fit = found.fit
    assert fit.services == pytest.approx(TRUTH.services, rel=0.12)
    assert np.mean(fit.traffic.congestion.factors[10:14]) == pytest.approx(
        TRUTH.congestion,
        rel=0.08,
    )
    assert fit.traffic.congestion.at(16 * 60) == pytest.approx(TRUTH.rush, rel=0.12)
    assert fit.simulation["service_cv"] == pytest.approx(TRUTH.service_cv, abs=0.05)
    ride = found.table.loc["ride_mean"]
    assert ride["simulated"] == pytest.approx(ride["observed"], rel=0.04)
    assert ride["uncalibrated"] < 0.85 * ride["observed"]
    assert found.passed is not False


def test_a_day_has_no_say_in_its_own_prediction(period, plans, history):
    slow = history_of(
        {DAYS[0]: plans[DAYS[0]]},
        TRUTH._replace(congestion=2.5, rush=3.0),
        1,
    )
    slow = pd.concat([slow, history[history["Trip Date"] != DAYS[0]]])
    # A time three hours late would be set aside. Both histories lack it, so as to have the same rides.
    behind = [
        minutes(slow[f"Actual {end}"]) - minutes(slow[f"Scheduled {end}"])
        for end in ("Pickup", "Dropoff")
    ]
    far_behind = np.maximum(*behind) > 170
    usual = history.copy()
    for table in (usual, slow):
        table.loc[far_behind, table.filter(like="Actual").columns] = None
    found = scenarios.backtest(period, usual)
    changed = scenarios.backtest(period, slow)
    before, after = (
        test.days.set_index(["day", "metric"]).xs("ride_mean", level=1)
        for test in (found, changed)
    )
    assert after["observed"][DAYS[0]] > 1.4 * before["observed"][DAYS[0]]
    assert after["simulated"][DAYS[0]] == pytest.approx(
        before["simulated"][DAYS[0]],
        rel=0.03,
    )
    assert after["simulated"][DAYS[1]] > 1.05 * before["simulated"][DAYS[1]]


def test_boarding_is_told_from_driving_with_no_departures(period, history):
    found = scenarios.backtest(period, history.drop(columns=ACTUALS[1::2]))
    for key, truth in TRUTH.services.items():
        assert abs(found.fit.services[key] - truth) < 3 * found.fit.errors[key] < 3


def test_the_assumptions_predict_the_same_ride_with_or_without_departures(
    period,
    history,
    found,
):
    without = scenarios.backtest(period, history.drop(columns=ACTUALS[1::2]))
    assert without.table["uncalibrated"]["ride_mean"] == pytest.approx(
        found.table["uncalibrated"]["ride_mean"],
        rel=0.02,
    )


def test_spoilt_records_are_counted_by_cause_and_change_little(period, history, found):
    dirty = scenarios.backtest(period, spoilt(history, 0.1, 0))
    driven = history["Actual Pickup"].count()
    assert len(dirty.set_aside) >= 4
    assert 0.07 * driven < sum(dirty.set_aside.values()) < 0.13 * driven
    assert dirty.table["simulated"]["ride_mean"] == pytest.approx(
        found.table["simulated"]["ride_mean"],
        rel=0.04,
    )


def test_a_history_that_it_cannot_explain_fails(folder, history, dialaride):
    """Every driver starts the day 25 minutes behind, and never makes it up."""
    late = history.copy()
    for column in ACTUALS:
        late[column] = (
            pd.to_datetime(late[column], format="%H:%M:%S") + pd.Timedelta(minutes=25)
        ).dt.strftime("%H:%M:%S")
    late.to_csv("late.csv", index=False)
    said = dialaride(
        "backtest",
        folder / "month.toml",
        "late.csv",
        "--set",
        "simulation.replications=8",
    )
    assert "The simulator fails" in said
    assert "too hopeful about pickups on time" in said
    assert "The simulator fails" in Path("out/report.html").read_text(encoding="utf-8")
    assert list(pd.read_csv("out/backtest.csv")) == [
        "metric",
        "observed",
        "simulated",
        "uncalibrated",
        "inside",
    ]


def test_one_day_gives_no_verdict_and_is_predicted_by_the_assumptions(folder, history):
    found = scenarios.backtest(
        scenarios.load_period(folder / "month.toml", {"requests.days": DAYS[:1]}),
        history,
    )
    assert found.passed is None
    assert found.table["simulated"]["ride_mean"] == pytest.approx(
        found.table["uncalibrated"]["ride_mean"],
    )


def test_a_schedule_with_no_actual_times_is_refused(period, history):
    with pytest.raises(InputError, match="actual_pickup_time"):
        scenarios.backtest(period, history.drop(columns=ACTUALS))


def test_the_calibration_serves_a_scenario_and_its_report_says_so(
    folder,
    found,
    tmp_path,
):
    (tmp_path / "calibration.toml").write_text(found.calibration)
    changes = {
        "calibration": str(tmp_path / "calibration.toml"),
        "requests.day": DAYS[0],
    }
    scenario = scenarios.load(folder / "month.toml", changes)
    wheelchair = scenario.problem.by_id["r0"]
    assert wheelchair.pickup.service == pytest.approx(
        found.fit.services["wheelchair", "pickup"],
    )
    assert scenario.conditions.late_cancel == found.fit.simulation["late_cancel"]
    scenarios.report(
        scenario,
        sim.simulate(
            planner.solve(scenario.problem, iterations=0),
            scenario.conditions,
            2,
        ),
        tmp_path / "page.html",
    )
    assert re.search(
        r"fitted to [\d,]+ drives on 8 days",
        (tmp_path / "page.html").read_text(encoding="utf-8"),
    )


def test_a_calibration_does_not_cancel_twice(folder, found):
    (folder / "calibration.toml").write_text(found.calibration)
    text = SCENARIO.replace("replications = 25", "late_cancel = 0")
    (folder / "once.toml").write_text(f'calibration = "calibration.toml"\n{text}')
    assert scenarios.load(folder / "once.toml").conditions.late_cancel == 0


@pytest.mark.parametrize("early", [7, 600])
def test_drivers_leave_early_but_not_before_their_shift(plans, early):
    plan = plans[DAYS[0]]
    events = sim.simulate(plan, sim.Conditions(early_pullout=early), 1).events(0)
    starts = events[events["event"] == "start"].set_index("vehicle")["time"]
    assert starts.to_dict() == pytest.approx(
        {route.vehicle: max(route.stops[0].time - early, 360) for route in plan.routes},
    )


def test_a_clock_that_starts_again_at_midnight_is_followed():
    trips = pd.DataFrame(
        {"id": ["a"], "pickup": ["A"], "dropoff": ["B"], "pickup_time": ["23:50"]},
    )
    matrix = pd.DataFrame(
        {"from": ["A", "B"], "to": ["B", "A"], "minutes": 20, "km": 10},
    )
    fleet = {"van": {"count": 1, "depot": "A", "capacity": {"seat": 1}}}
    period = scenarios.load_period(
        {"network": {"matrix": matrix}, "requests": {"file": trips}, "fleet": fleet},
    )
    row = {
        "vehicle": "van-1",
        "request": "a",
        "pickup_time": "23:50",
        "dropoff_time": "24:12",
    }
    row |= {
        "actual_pickup_time": "23:55",
        "actual_pickup_departure": "23:58",
        "actual_dropoff_time": "00:21",
    }
    found = scenarios.backtest(period, pd.DataFrame([row]), threads=1)
    assert found.table["observed"]["ride_mean"] == pytest.approx(23)
    assert not found.set_aside


def copied(history, rows=slice(None), ends=("Pickup", "Dropoff"), shift=0, rounded="s"):
    """With the actual times of these rows and ends taken from the schedule."""
    table = history.drop(columns=ACTUALS[1::2])
    for end in ends:
        times = pd.Timestamp(0) + pd.to_timedelta(table[f"Scheduled {end}"])
        times = times.dt.floor(rounded) + pd.Timedelta(minutes=shift)
        table.loc[rows, f"Actual {end}"] = times.dt.strftime("%H:%M:%S")
    return table


@pytest.mark.parametrize(
    ("how", "code", "shift"),
    [
        ({}, Copied.RIDES, ""),
        ({"rounded": "min"}, Copied.RIDES, ""),
        ({"shift": 5}, Copied.RIDES, " moved by +5 min"),
        ({"rows": lambda table: np.arange(len(table)) % 5 < 3}, Copied.RIDES, ""),
        ({"ends": ["Pickup"]}, Copied.PICKUPS, ""),
        ({"ends": ["Dropoff"], "shift": -60}, Copied.DROPOFFS, " moved by -60 min"),
    ],
)
def test_copies_of_the_schedule_test_nothing_and_fit_nothing(
    period,
    history,
    how,
    code,
    shift,
):
    table = copied(history, **how)
    found = scenarios.backtest(period, table)
    assert found.copied.code is code
    assert found.copied.values["shift"] == shift
    assert found.passed is None
    with pytest.raises(InputError):
        _ = found.calibration
    with pytest.raises(InputError) as refusal:
        scenarios.read_trips(
            table.assign(pickup_lat=46, pickup_lon=8, dropoff_lat=47, dropoff_lon=8),
        )
    assert refusal.value.faults[0].code is code


def test_recorded_times_are_no_copies(found):
    assert found.copied is None
    assert Flaw.COPIED not in found.set_aside


def test_the_page_and_the_terminal_tell_of_copies_and_no_calibration_is_left(
    folder,
    history,
    dialaride,
):
    history.to_csv("real.csv", index=False)
    copied(history).to_csv("copied.csv", index=False)
    dialaride(
        "backtest",
        folder / "month.toml",
        "real.csv",
        "--set",
        f'requests.days=["{DAYS[0]}"]',
    )
    assert Path("out/calibration.toml").exists()
    said = dialaride("backtest", folder / "month.toml", "copied.csv")
    assert "Nothing can be tested" in said
    assert "Nothing can be tested" in Path("out/report.html").read_text(
        encoding="utf-8",
    )
    assert not Path("out/calibration.toml").exists()
    assert not Path("out/backtest.csv").exists()


def test_a_run_that_is_copied_throughout_is_set_aside(folder, history):
    period = scenarios.load_period(folder / "month.toml", {"requests.days": DAYS[:2]})
    driven = history[history["Trip Date"] == DAYS[0]].dropna(subset="Actual Pickup")
    rides = driven.index[driven["Run"] == driven["Run"].mode()[0]]
    found = scenarios.backtest(period, copied(history, history.index.isin(rides)))
    assert found.copied is None
    assert found.set_aside[Flaw.COPIED] == len(rides)


def test_some_copies_among_real_times_are_told_of(folder, history):
    period = scenarios.load_period(folder / "month.toml", {"requests.days": DAYS[:2]})
    found = scenarios.backtest(
        period,
        copied(history, np.arange(len(history)) % 3 == 0),
    )
    assert found.copied is None
    assert found.as_scheduled == pytest.approx(1 / 3, abs=0.08)


def test_a_day_that_is_copied_is_not_tested(folder, history):
    period = scenarios.load_period(folder / "month.toml", {"requests.days": DAYS[:3]})
    found = scenarios.backtest(period, copied(history, history["Trip Date"] == DAYS[0]))
    assert list(found.failures) == DAYS[:1]
    assert found.fit.days == 2
