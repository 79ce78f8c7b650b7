"""The commands with --now, and logs as dispatchers keep them."""

import json
from pathlib import Path

import pandas as pd
import pytest
from builders import write_line

from network import InputError
from scenarios import load, read_actual

SCENARIO = """
roster = "runs.csv"
network.matrix = "travel.csv"
requests.file = "trips.csv"
plan = { iterations = 500, threads = 1 }
simulation.replications = 3
riders.ambulatory.service = 0
[fleet.van]
depot = "yard"
capacity = { seat = 4 }
cost = { per_km = 1 }
"""
PLACES = {"yard": 0, "home": 10, "clinic": 20}
NOW = ["--start", "morning/plan.json", "--now", "9:30", "--out", "new"]


@pytest.fixture
def command(dialaride):
    Path("scenario.toml").write_text(SCENARIO)
    Path("runs.csv").write_text("run,start,end\n101,07:00,15:00\n102,10:00,15:00\n")
    Path("trips.csv").write_text(
        "id,pickup,dropoff,pickup_time\na,home,clinic,08:00\nb,clinic,home,09:15\nc,home,clinic,11:00\n"
    )
    write_line("travel.csv", PLACES)
    dialaride("plan", "scenario.toml", "--out", "morning")
    return dialaride


def stops():
    routes = json.loads(Path("new/plan.json").read_text())["routes"]
    return {
        (stop["kind"], stop["request"]): (route["vehicle"], stop["time"])
        for route in routes
        for stop in route["stops"]
        if "request" in stop
    }


def test_a_run_is_taken_out_of_service_and_the_new_plan_is_checked_and_replayed(
    command,
):
    command("run", "scenario.toml", *NOW, "--out-of-service", "101")
    assert stops()["pickup", "a"] == ("101", 480)
    assert stops()["pickup", "c"] == ("102", 660)
    assert pd.read_csv("new/changes.csv")["new_sheet"].tolist() == ["101, 102"]
    command("check", "scenario.toml", "new/plan.json")
    command("simulate", "scenario.toml", "new/plan.json", "--out", "replayed")


@pytest.mark.parametrize(
    "log",
    [
        "vehicle,request,actual_pickup_time,actual_dropoff_time\n101,a,08:04,08:14\n101,b,09:28,\n",
        "Run,Trip ID,Actual Pickup,Actual Dropoff\n101,a,8:04 AM,8:14 AM\n101,b,9:28 AM,9:55 AM\n",
        "Run;Trip ID;Status;Actual Pickup;Actual Dropoff\n101;a;Completed;;08:14\n101;b;;09:28;\n101;c;;;\n",
        "vehicle,request,kind,actual_time\n101,a,pickup,08:04\n101,a,dropoff,08:14\n101,b,pickup,09:28\n",
    ],
)
def test_the_past_is_that_of_the_log(command, log):
    Path("log.csv").write_text(log)
    command("plan", "scenario.toml", *NOW, "--actual", "log.csv")
    times = [stops()[end, name][1] for name in "ab" for end in ("pickup", "dropoff")]
    assert times == [484, 494, 568, 578]


def test_a_time_that_has_lost_its_am_or_pm_is_refused(command):
    Path("log.csv").write_text("vehicle,request,actual_pickup_time\n101,a,20:04\n")
    with pytest.raises(
        InputError, match="row 2, actual_pickup_time: 20:04 is far from 08:00"
    ):
        read_actual("log.csv", load("scenario.toml"))
