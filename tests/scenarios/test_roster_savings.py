"""What a designed roster's saving is made of, and how sure it is."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import scenarios
from scenarios.outputs.pages import roster as page
from scenarios.questions.roster.design import NEW, PRESENT
from scenarios.questions.roster.headcount import Headcount, headcount
from sim.results.ledger import TOTALS
from sim.results.samples import Days, Sample
from sim.results.waits import Waits

pytestmark = pytest.mark.slow

STUDENT_3 = 3.1824  # the 97.5% point of t with 3 degrees of freedom, from a table


def sample(costs):
    """A day of demand for each cost, with one simulated day each."""
    ones = dict.fromkeys(TOTALS, 1.0)
    tables = [pd.DataFrame([ones | {"cost": float(cost)}]) for cost in costs]
    return Sample([[Days(table, Waits.of(np.zeros(1)))] for table in tables], True)


@pytest.mark.parametrize("days", [2, 12])
def test_the_luck_of_a_design_does_not_shrink_with_more_days(days):
    designs = [sample([cost] * days) for cost in (700, 760, 760, 780)]
    new = designs[0].as_one_of(designs)
    half = STUDENT_3 * np.sqrt((50**2 + 10**2 + 10**2 + 30**2) / 3)
    gap = new.less(sample([1000] * days)).loc["cost"]
    assert gap[["difference", "ci_low", "ci_high"]].tolist() == pytest.approx(
        [-300, -300 - half, -300 + half],
        abs=0.01,
    )
    cost = new.summary(new).loc["cost"]
    assert cost["ci_high"] == pytest.approx(700 + half, abs=0.01)


def test_the_luck_of_the_days_and_of_the_design_add_by_their_squares():
    designs = [sample([cost] * 4) for cost in (700, 700, 700, 740)]
    gap = (
        designs[0].as_one_of(designs).less(sample([1000, 1000, 1000, 1060])).loc["cost"]
    )
    # The days' mean has a standard error of 15, and a design a standard deviation of 20.
    assert gap["ci_high"] - gap["difference"] == pytest.approx(STUDENT_3 * 25, abs=0.01)


def period(folder, runs, rides, changes=None):
    """`rides` has the pickup times of each day from a Monday on. An hour of a van costs 60."""
    requests = [
        (f"{number}-{index}", dt.date(2026, 3, 2 + number), "mill", "hospital", time)
        for number, times in enumerate(rides)
        for index, time in enumerate(times)
    ]
    columns = ["id", "date", "pickup", "dropoff", "pickup_time"]
    pd.DataFrame(requests, columns=columns).to_csv(folder / "requests.csv", index=False)
    (folder / "runs.csv").write_text("\n".join(["run,start,end,days", *runs]))
    van = {"depot": "yard", "capacity": {"seat": 1}, "cost": {"per_hour": 60}}
    noise = ["travel_cv", "day_cv", "service_cv", "no_show", "late_cancel"]
    source = {
        "roster": str(folder / "runs.csv"),
        "network": {"matrix": str(folder / "travel.csv")},
        "requests": {"file": str(folder / "requests.csv"), "days": "all"},
        "service": {"pickup_window": 5},
        "fleet": {"van": van},
        "runs": {"lengths": [120]},
        "plan": {"iterations": 20},
        "simulation": {"replications": 1, **dict.fromkeys(noise, 0)},
    }
    return scenarios.load_period(source, changes)


def test_a_run_is_idle_anyway_if_an_idle_one_can_always_stand_in(village):
    # Runs 1 and 2 overlap, and each has a day to itself. So does 3, which could do 1's work too.
    runs = ["1,07:00,10:00,", "2,08:00,16:00,", "3,05:00,10:00,", "4,20:00,22:00,"]
    rides = [["07:30"], ["15:00"], ["05:30"]]
    found = scenarios.design_roster(period(village, runs, rides), threads=1)
    assert found.idle == (("1", "4"), 180 + 120)
    gaps = found.comparison.table.query("metric == 'cost'")["difference"]
    beyond = -gaps.iloc[-1] - 300
    assert f"the design saves {beyond:,.0f} a day" in page.about_idle_runs(found)
    assert found.headcounts[PRESENT].vehicles == 3
    assert found.headcounts[NEW].runs == len(found.roster)


def test_runs_that_are_idle_on_different_days_are_all_needed(village):
    runs = ["1,07:00,10:00,", "2,13:00,16:00,"]
    rides = [["08:00"], ["14:00"]]
    found = scenarios.design_roster(period(village, runs, rides), threads=1)
    assert found.idle == ((), 0)


CONTRACT = [
    "1,06:00,09:00,",
    "1,14:00,19:00,",
    "2,06:00,10:00,",
    "3,10:00,18:00,",
]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, Headcount(3, 1, None, 3, 3, 2)),
        ({"fleet.van.max_km": 200}, Headcount(3, 1, None, 3, 3, 3)),
        ({"runs.spare": 0.1}, Headcount(3, 1, None, 4, 4, 2)),
        ({"runs.part_time": {"under": 480, "most": 1}}, Headcount(3, 1, 1, 3, 3, 2)),
    ],
)
def test_a_split_shift_is_one_run_and_one_driver(village, changes, expected):
    days = period(village, CONTRACT, [["08:00"]], changes)
    assert headcount(days, days.days) == expected


def test_drivers_and_vehicles_have_to_do_for_the_busiest_day_of_the_week(village):
    runs = [f"{number},07:00,15:00,Mon" for number in range(50)]
    runs += [f"{number},07:00,15:00,Tue-Sun" for number in range(100, 140)]
    days = period(village, runs, [["08:00"]] * 7, {"runs.spare": 0.1})
    found = headcount(days, ["2026-03-03"])
    # The week has 50 + 6 x 40 = 290 runs, which are 58 weeks of five days.
    assert (found.runs, found.vehicles) == (40, 50)
    assert (found.drivers, found.drivers_with_days_off) == (55, 64)


def test_a_roster_grows_for_a_ride_at_an_hour_that_no_design_day_had(village):
    rides = [["08:00"]] * 7 + [["08:00", "19:00"]]
    found = scenarios.design_roster(
        period(village, ["1,07:00,21:00,"], rides), threads=1
    )
    assert found.shortfall == ""
    assert len(found.roster) == 2


def test_taxis_that_cannot_take_a_rider_do_not_stop_a_roster_from_growing(village):
    taxi = {"count": "unlimited", "capacity": {"stretcher": 1}, "cost": {"per_ride": 5}}
    rides = [["08:00"]] * 7 + [["08:00", "11:00"]]
    days = period(village, ["1,07:00,21:00,"], rides, {"fleet.taxi": taxi})
    found = scenarios.design_roster(days, threads=1)
    assert found.comparison.outcomes[NEW].summary["mean"]["unserved"] == 0
