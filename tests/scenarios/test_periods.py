"""Many days, their money, and what-ifs on one's own table."""

import datetime as dt
import json
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from builders import operators_problem

import planner
import scenarios
import sim
from network import InputError
from network.basics import notebooks
from scenarios.experiment import jobs
from scenarios.inputs.fleet.run_days import run_days
from scenarios.outputs.pages.study import Findings

DAYS = ["2026-03-02", "2026-03-03", "2026-03-07"]  # a Monday, a Tuesday and a Saturday
STILL = dict.fromkeys(
    ["travel_cv", "day_cv", "service_cv", "no_show", "late_cancel"],
    0,
)
MATRIX = "from,to,minutes,km\n" + "\n".join(
    f"{a},{b},{10 * abs(i - j)},{10 * abs(i - j)}"
    for i, a in enumerate("YAB")
    for j, b in enumerate("YAB")
)
SCENARIO = """
currency = "EUR"
network.matrix = "travel.csv"
requests = { file = "trips.csv", days = "all" }
riders.ambulatory.service = 0
fleet.van = { count = 1, depot = "Y", capacity = { seat = 4 }, cost = { fixed = 20, per_km = 1 } }
plan.iterations = 50
report = { group_by = ["Funder"], days_a_year = 300 }
[simulation]
replications = 2
""" + "\n".join(f"{key} = 0" for key in STILL)
# Monday costs 20 + 40, and its rides take 10 and 20 minutes. The others cost 20 + 20.
TRIPS = """id,date,rider,pickup,dropoff,pickup_time,Funder,vehicle
a,2026-03-02,ann,Y,A,08:00,City,van-1
b,2026-03-02,bob,Y,B,08:00,Health,van-1
a,2026-03-03,ann,Y,A,08:00,City,van-1
c,2026-03-07,cem,Y,A,09:00,City,van-1
"""


@pytest.fixture
def week(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in [
        ("travel.csv", MATRIX),
        ("trips.csv", TRIPS),
        ("week.toml", SCENARIO),
    ]:
        Path(name).write_text(text, encoding="utf-8")
    return "week.toml"


def read(name, **where):
    table = pd.read_csv(f"out/{name}.csv", dtype={"day": str})
    for column, value in where.items():
        table = table[table[column] == value]
    return table


def test_a_period_adds_up_as_on_paper(week, dialaride):
    said = dialaride("run", week, "--threads", 1)
    assert "Over 3 days the service costs €140" in said
    assert "cover the choice of days" in said
    assert read("days", metric="cost")["mean"].tolist() == [60, 40, 40]
    assert read("totals", metric="cost")[["period", "year"]].iloc[
        0
    ].tolist() == pytest.approx([140, 14_000])
    assert read("rides")["cost"].tolist() == pytest.approx([20, 40, 40, 40])
    assert read("rides")["pickup_time"].tolist() == ["08:00", "08:00", "08:00", "09:00"]
    assert read("groups", metric="cost")["mean"].tolist() == pytest.approx(
        [100 / 3, 40 / 3],
    )
    assert read("riders", rider="ann")[["rides", "cost"]].iloc[
        0
    ].tolist() == pytest.approx([2, 60])
    cost = read("summary", metric="cost").iloc[0]
    assert cost["ci_high"] - cost["mean"] == pytest.approx(4.3027 * 20 / 3, rel=1e-4)
    assert sorted(path.name for path in Path("out/days").iterdir()) == DAYS


@pytest.mark.parametrize("seed", range(20))
def test_the_rides_costs_add_up_to_the_days(seed):
    problem = operators_problem(seed, 10)
    conditions = sim.Conditions(
        travel_cv=0.3,
        no_show=0.2,
        late_cancel=0.2,
        breakdown=sim.Mishap(0.3),
        dispatch="reassign" if seed % 2 else "none",
    )
    outcome = sim.simulate(planner.solve(problem, iterations=30), conditions, 6, seed)
    sums = outcome.accounts.sum()
    for metric in sums.index.intersection(outcome.days.columns):
        assert sums[metric] == pytest.approx(outcome.days[metric].mean()), metric


def test_a_folder_of_days_is_taken_wherever_a_plan_is(week, dialaride):
    dialaride("plan", week, "--out", "made", "--threads", 1)
    assert "keeps every rule on 3 days" in dialaride("check", week, "made")
    assert "costs €140" in dialaride("simulate", week, "made/days", "--threads", 1)
    assert "no clear difference in cost" in dialaride(
        "compare",
        week,
        "made",
        "--threads",
        1,
    )
    assert set(read("totals")["plan"]) == {"made", "dialaride"}
    dialaride("plan", week, "--start", "made", "--keep", 5, "--threads", 1)
    assert pd.read_csv(f"out/days/{DAYS[0]}/changes.csv").empty
    assert "keeps every rule" in dialaride(
        "check",
        week,
        "made",
        "--set",
        f"requests.day={DAYS[1]}",
    )
    assert f"has no plan for the day {DAYS[1]}" in dialaride(
        "check",
        week,
        f"made/days/{DAYS[0]}/plan.json",
        status=2,
    )
    assert "is an input" in dialaride(
        "plan",
        week,
        "--start",
        "made",
        "--out",
        "made",
        status=2,
    )


def test_a_day_that_fails_is_named_and_the_rest_finish(week, dialaride):
    dialaride("run", week, "--threads", 1)
    Path("trips.csv").write_text(TRIPS.replace("cem,Y", "cem,Moon"), encoding="utf-8")
    said = dialaride("run", week, "--threads", 1, status=2)
    assert f"Failed: {DAYS[2]}: trips.csv, row 5, pickup" in said
    assert "1 of the 3 days could not be run" in Path("out/report.html").read_text(
        encoding="utf-8",
    )
    assert read("totals", metric="cost")["period"].item() == pytest.approx(100)
    assert not Path(f"out/days/{DAYS[2]}/plan.json").exists()


def test_finished_days_are_not_planned_again(week, monkeypatch):
    planned = []
    search = jobs.Search.run
    monkeypatch.setattr(
        jobs.Search,
        "run",
        lambda job, progress: planned.append(job.scenario.day) or search(job, progress),
    )

    def stop_half_way(share):
        if share > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        scenarios.run_period(
            scenarios.load_period(week),
            out="out",
            threads=1,
            progress=stop_half_way,
        )
    outcome = scenarios.run_period(scenarios.load_period(week), out="out", threads=1)
    assert planned == DAYS
    assert outcome.plan(DAYS[0]).cost == 60


def test_workers_give_the_same_period(week):
    changes = {"simulation.travel_cv": 0.3}
    here, there = (
        scenarios.run_period(scenarios.load_period(week, changes), threads=threads)
        for threads in (1, 2)
    )
    pd.testing.assert_frame_equal(here.days, there.days)


def test_a_label_is_never_a_path(week, dialaride, tmp_path):
    Path("trips.csv").write_text(
        TRIPS.replace("date", "service_day").replace(DAYS[0], "../../up"),
        encoding="utf-8",
    )
    dialaride("plan", week, "--threads", 1)
    assert len(list(tmp_path.glob("out/days/*/plan.json"))) == 3


def test_the_workbook_of_a_comparison_holds_it_and_a_sheet_for_the_driver(
    week,
    dialaride,
):
    dialaride("compare", week, "trips.csv", "--set", f"requests.day={DAYS[0]}")
    book = openpyxl.load_workbook("out/results.xlsx")
    heading, cost, *_ = book["Comparison"].values
    assert (heading[1:3], cost[:3]) == (
        ("trips: mean", "dialaride: mean"),
        ("Cost a day", 60, 60),
    )
    _, _, heading, pull_out, *_ = book["van-1"].values
    assert heading[-3:] == ("Arrived", "Left", "Odometer")
    assert pull_out[:4] == (dt.timedelta(hours=8), "Pull out", None, "Depot (Y)")


@pytest.mark.parametrize(
    ("written", "days"),
    [
        ("Mon-Fri", [1, 1, 0]),
        ("Sat, Mon", [1, 0, 1]),
        ("Sat-Mon", [1, 0, 1]),
        ("2026-03-03 to 2026-03-09", [0, 1, 1]),
        ("2026-03-02", [1, 0, 0]),
    ],
)
def test_a_runs_days(written, days):
    assert [run_days(written).hold(dt.date.fromisoformat(day)) for day in DAYS] == days


def test_a_roster_has_days_and_split_shifts(week):
    rows = [
        ("1", "07:00", "09:00", "Mon-Fri"),
        ("1", "15:00", "16:00", "Mon"),
        ("2", "08:00", "12:00", "Sun"),
    ]
    roster = pd.DataFrame(rows, columns=["run", "start", "end", "days"])
    changes = {
        "roster": roster,
        "fleet.van.count": None,
        "fleet.van.cost": {"per_hour": 10, "paid": "roster"},
    }
    outcome = scenarios.run_period(scenarios.load_period(week, changes), threads=1)
    means = outcome.days.pivot(index="day", columns="metric", values="mean")
    assert means["cost"].tolist() == [30, 20, 0]
    assert means["unserved"].tolist() == [0, 0, 1]
    schedule = pd.DataFrame(
        {"run": "1", "id": ["a", "b"], "pickup_time": ["08:00", "15:10"]},
    )
    plan = scenarios.read_schedule(schedule, scenarios.load(week, changes))
    assert plan.rides["vehicle"].tolist() == ["1", "1/2"]


@pytest.fixture(scope="module")
def month(town):
    days = [
        scenarios.generate_requests(town, 40, seed).assign(date=f"2026-03-0{2 + seed}")
        for seed in range(2)
    ]
    days[1]["rider"] += "b"
    van = {
        "count": 9,
        "capacity": {"seat": 6, "wheelchair": 2},
        "depot": [47.0, -20.0],
        "cost": {"per_hour": 30},
    }
    requests = {"file": pd.concat(days, ignore_index=True), "day": "2026-03-02"}
    return {
        "network": {"straight": {}},
        "requests": requests,
        "fleet": {"van": van},
        "plan": {"iterations": 50},
        "simulation": {"replications": 3},
    }


def test_a_larger_scale_only_adds_whole_riders(month):
    smaller = {}
    for scale in (0.25, 0.5, 1, 1.2, 2, 3.5):
        problem = scenarios.load(month, {"requests.scale": scale}).problem
        requests = {
            request.id: (request.pickup.point, request.time)
            for request in problem.requests
        }
        assert len(requests) == 40 * scale
        assert {len(journey) for journey in problem.journeys} == {2}
        assert smaller.items() <= requests.items()
        # No twins, who would share every ride.
        assert len(set(requests.values())) > 0.95 * len(requests)
        smaller = requests


@pytest.mark.parametrize("name", ["north.geojson", "feed.zip"])
def test_requests_outside_the_area_are_not_demand(month, tmp_path, caplog, name):
    ring = [[-21, 47], [-19, 47], [-19, 48], [-21, 48], [-21, 47]]
    zones = json.dumps(
        {
            "type": "FeatureCollection",
            "features": [
                {
                    "type": "Feature",
                    "geometry": {"type": "Polygon", "coordinates": [ring]},
                },
            ],
        },
    )
    (tmp_path / "north.geojson").write_text(zones)
    with zipfile.ZipFile(tmp_path / "feed.zip", "w") as feed:
        feed.writestr("locations.geojson", zones)
    inside = (
        month["requests"]["file"]
        .head(40)
        .query("pickup_lat >= 47 and dropoff_lat >= 47")
    )
    problem = scenarios.load(month, {"service.area": tmp_path / name}).problem
    assert list(problem.by_id) == inside["id"].tolist()
    assert f"{40 - len(inside)} of 40 requests have an end outside" in caplog.text


@pytest.mark.parametrize(
    "text",
    ["[1, 2]", '{"type": "Point", "coordinates": [1, 2]}', '{"type": "Polygon"}'],
)
def test_an_area_that_is_none_is_named(month, tmp_path, text):
    (tmp_path / "area.geojson").write_text(text)
    with pytest.raises(InputError, match="service.area: area.geojson"):
        scenarios.load(month, {"service.area": tmp_path / "area.geojson"})


def test_a_study_of_demand_prices_a_further_trip_and_crowns_nobody(week):
    """Bob adds 20 km to Monday."""
    variants = {"few": {"label": "the city's riders", "requests.where.Funder": "City"}}
    found = scenarios.study(
        {
            "base": week,
            "variants": variants,
            "labels": {"base": "everyone"},
            "repeats": 1,
        },
        threads=1,
    )
    said = " ".join(Findings(found).conclusions())
    assert found.days == 3
    assert "From the city's riders to everyone, a further trip costs €20.00" in said
    assert "cheapest" not in said


def test_options_have_names_in_words(week):
    vary = {
        "fleet.van.count": [2],
        "service.max_ride": [{"factor": 2, "plus": 20}],
        "service.grace": [5],
        "service.stop_time": [1],
    }
    labels = {"service.grace": "leeway", "service.stop_time": ["quick parking"]}
    found = scenarios.study(
        {"base": week, "vary": vary, "labels": labels, "repeats": 1},
        threads=1,
    )
    assert Findings(found).names == [
        "2 vans, longest ride twice the direct time or 20 min more, leeway 5 min, quick parking",
    ]
    with pytest.raises(InputError, match="labels.fleet.vans.count is no varied key"):
        scenarios.study(
            {"base": week, "vary": vary, "labels": {"fleet.vans.count": "x"}},
        )


def test_a_notebook_shows_clock_times_requests_and_the_fleet(week):
    scenario = scenarios.load(week)
    assert "08:00-08:30" in scenario._repr_html_()
    assert "4 seat" in scenario._repr_html_()
    rides = planner.solve(scenario.problem, iterations=10).rides
    assert rides["pickup_time"].tolist() == [480, 480]
    assert "08:00" in notebooks._as_html(rides.head(1))
    assert "08:00" not in notebooks._as_html(rides.describe())
