"""`service.promise_from`, and `service.negotiation` for advance bookings."""

import json
import tomllib
from pathlib import Path

import pytest

import scenarios
from network import InputError

SCENARIO = """\
format = 1
network.matrix = "travel.csv"
requests.file = "requests.csv"
service.pickup_window = 10
riders.ambulatory.service = 0
fleet.van = { count = 1, depot = "a", capacity = { seat = 1 } }
plan.iterations = 50
simulation.replications = 2
"""
TOLD = {"service.promise": [-15, 5], "service.promise_from": "table"}


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "travel.csv").write_text("from,to,minutes,km\na,b,12,12\nb,a,12,12\n")
    (tmp_path / "requests.csv").write_text(
        "id,pickup,dropoff,pickup_time\nx,a,b,09:00\ny,a,b,09:00\n",
    )
    (tmp_path / "scenario.toml").write_text(SCENARIO)
    return tmp_path / "scenario.toml"


def test_a_negotiated_plan_is_written_checked_and_held_to_the_limit(
    scenario,
    dialaride,
):
    output = dialaride(
        "run",
        scenario,
        "--set",
        "service.negotiation=30",
        "--out",
        "out",
    )
    assert "no effect" not in output
    # The van is back at 09:24, and the window closes at 09:10.
    assert list(json.loads(Path("out/plan.json").read_text())["shifts"].values()) == [
        14,
    ]
    dialaride("check", scenario, "out/plan.json", "--set", "service.negotiation=14")
    dialaride(
        "check",
        scenario,
        "out/plan.json",
        "--set",
        "service.negotiation=13",
        status=1,
    )


def test_a_pickup_is_planned_within_both_its_own_window_and_the_told_one(scenario):
    request = scenarios.load(scenario, TOLD).problem.requests[0]
    assert (request.told, request.pickup.earliest, request.pickup.latest) == (
        540,
        540,
        545,
    )


def test_by_default_nobody_has_been_told_a_time(scenario):
    request = scenarios.load(scenario, {"service.promise": [-15, 5]}).problem.requests[
        0
    ]
    assert (request.told, request.pickup.latest) == (None, 550)


def test_told_times_need_a_promised_window(scenario):
    with pytest.raises(InputError, match=r"promise = \[-15, 15\]"):
        scenarios.load(scenario, {"service.promise_from": "table"})


def test_a_row_whose_own_window_misses_the_told_one_is_refused(scenario):
    (scenario.parent / "requests.csv").write_text(
        "id,pickup,dropoff,pickup_time,pickup_earliest,pickup_latest\nx,a,b,09:00,09:10,09:20\n",
    )
    with pytest.raises(InputError, match="told 08:45-09:05"):
        scenarios.load(scenario, TOLD)


@pytest.mark.parametrize(
    ("title", "source"),
    [
        ("Promised Time", "table"),
        ("Scheduled Pickup Time", "table"),
        ("Requested Time", None),
    ],
)
def test_init_knows_a_time_that_riders_were_told(dialaride, title, source):
    rows = [f"{n},09:{10 * n},46.5{n},8.0,46.6,8.0{n}\n" for n in range(1, 5)]
    Path("trips.csv").write_text(
        f"id,{title},pickup_lat,pickup_lon,dropoff_lat,dropoff_lon\n{''.join(rows)}",
    )
    dialaride("init", "first", "--from", "trips.csv")
    assert (
        tomllib.loads(Path("first/scenario.toml").read_text())["service"].get(
            "promise_from",
        )
        == source
    )
    request = scenarios.load("first/scenario.toml").problem.requests[0]
    assert request.told == (550 if source else None)
