"""Every command on a fortnight whose first day, its only Monday, is snowed off."""

from pathlib import Path

import pandas as pd
import pytest
from straight import trips

DATES = [f"2026-01-{day}" for day in (12, 13, 14, 15, 16, 20, 21)]
RUN_COST = 8 * 60
WEEKDAYS = 260 * 7 / 8  # a year, as the table has seven of the eight in its span
SCENARIO = """
roster = "runs.csv"
network.straight = { kmh = 30 }
requests = { file = "trips.csv", days = "all" }
plan = { iterations = 10, threads = 1 }
simulation = { replications = 3, slowdown = 3 }
report.group_by = ["Funder"]
runs = { lengths = [240], step = 120 }
[fleet.van]
depot = { lat = 47, lon = 9 }
capacity = { seat = 4 }
cost = { per_hour = 60 }
"""


@pytest.fixture
def command(dialaride):
    statuses = ["Cancelled"] + ["Completed"] * (len(DATES) - 1)
    table = trips(len(DATES), date=DATES, Status=statuses, Funder="County")
    table.to_csv("trips.csv", index=False)
    log = table[1:][["date"]].assign(
        request=table["id"],
        vehicle="101",
        pickup_time="09:00",
        actual_pickup_time="09:25",
        actual_dropoff_time="09:45",
    )
    log.to_csv("log.csv", index=False)
    Path("runs.csv").write_text("run,start,end\n101,07:00,15:00\n")
    Path("snow.toml").write_text(SCENARIO)
    return lambda name, *words: dialaride(name, "snow.toml", *words)


@pytest.mark.parametrize("line", ["run", "simulate log.csv"])
def test_the_day_is_paid_and_the_groups_add_up(command, line):
    command(*line.split())
    totals = pd.read_csv("out/totals.csv", index_col="metric").loc["cost"]
    assert totals["period"] == pytest.approx(len(DATES) * RUN_COST)
    assert totals["year"] == pytest.approx(WEEKDAYS * RUN_COST)
    groups = pd.read_csv("out/groups.csv").query("metric == 'cost'")
    assert groups["mean"].sum() == pytest.approx(RUN_COST)
    assert "(days with no rides)" in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("line", ["compare log.csv", "roster"])
@pytest.mark.slow
def test_a_comparisons_year_keeps_its_mondays(command, line):
    command(*line.split())
    assert f"{WEEKDAYS} weekdays" in Path("out/report.html").read_text(encoding="utf-8")


def test_a_back_test_rests_on_the_other_days_and_tells_of_the_waits(command):
    said = command("backtest", "log.csv")
    assert set(pd.read_csv("out/backtest_days.csv")["day"]) == set(DATES[1:])
    assert "It is off about the mean wait" in said


@pytest.mark.parametrize("line", ["run", "simulate log.csv", "compare log.csv"])
def test_the_day_is_paid_on_its_own_too(command, line):
    command(*line.split(), "--set", f"requests.day={DATES[0]}")
    costs = pd.read_csv("out/totals.csv").query("metric == 'cost'")["period"]
    assert set(costs) == {RUN_COST}
