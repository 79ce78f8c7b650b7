"""What a roster's runs of one day mean for pins, and for the reasons that a plan gives."""

import pandas as pd
import pytest

import planner
import scenarios
from network import InputError
from planner.model.unserved import Obstacle


def load(folder, runs, **columns):
    """One ride, at 14:00 on a Tuesday."""
    (folder / "runs.csv").write_text("run,type,start,end,days\n" + runs)
    ends = {
        "pickup_lat": 50.0,
        "pickup_lon": 9.0,
        "dropoff_lat": 50.02,
        "dropoff_lon": 9.0,
    }
    request = {
        "id": "a",
        "date": "2026-03-17",
        "pickup_time": "14:00",
        **ends,
        **columns,
    }
    return scenarios.load(
        {
            "network": {"straight": {}},
            "requests": pd.DataFrame([request]),
            "roster": str(folder / "runs.csv"),
            "fleet": {"van": {"capacity": {"seat": 4}, "depot": [50.0, 9.01]}},
        },
    )


def test_a_ride_pinned_to_a_split_run_is_planned_and_scheduled_on_its_second_part(
    tmp_path,
):
    runs = "7,van,06:00,10:00,\n8,van,13:00,18:00,\n7,van,13:00,18:00,\n"
    scenario = load(tmp_path, runs, pinned_to="7")
    plan = planner.solve(scenario.problem, iterations=10)
    assert plan.rides["vehicle"].tolist() == ["7/2"]
    table = pd.DataFrame([{"vehicle": "7", "request": "a", "pickup_time": "14:00"}])
    assert planner.check(scenarios.read_schedule(table, scenario)) == []


def test_on_a_day_with_no_run_that_is_the_reason(tmp_path):
    scenario = load(tmp_path, "7,van,06:00,18:00,Mon\n")
    reason = planner.solve(scenario.problem, iterations=10).unserved["a"]
    assert reason.values["obstacle"].code is Obstacle.NO_RUN


def test_a_pin_to_a_run_of_another_day_is_not_called_unknown(tmp_path):
    runs = "7,van,06:00,18:00,Mon\n8,van,06:00,18:00,Tue\n"
    with pytest.raises(InputError, match="the run 7 does not go out that day"):
        load(tmp_path, runs, pinned_to="7")
