"""Batteries, chargers and the places of breaks, from a scenario to its pages.

A km takes a minute and a kWh. A ride is 40 km from the yard and back. A battery has 45 above its reserve.
"""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from builders import write_line

import planner
import scenarios
from network import InputError

SCENARIO = """
network.matrix = "travel.csv"
requests.file = "trips.csv"
plan = { iterations = 200, threads = 1 }
riders.ambulatory.service = 0
service.pickup_window = 0
chargers.fast = { at = "yard", kw = 60, per_kwh = 0.5 }
[simulation]
replications = 2
travel_cv = 0
day_cv = 0
energy_cv = 0
no_show = 0
late_cancel = 0
[fleet.van]
count = 1
depot = "yard"
capacity = { seat = 4 }
cost = { per_km = 1, fixed = 100 }
battery = { kwh = 50, per_km = 1 }
"""
PLACES = {"yard": 0, "home": 10, "clinic": 20, "cafe": 24}
LUNCH = {"duration": 30, "window": ["08:15", "09:00"]}


@pytest.fixture
def command(dialaride):
    Path("scenario.toml").write_text(SCENARIO)
    Path("trips.csv").write_text(
        "id,pickup,dropoff,pickup_time\na,home,clinic,08:00\nb,home,clinic,09:15\n"
    )
    write_line("travel.csv", PLACES)
    return dialaride


@pytest.fixture
def changed(command):
    return lambda changes: scenarios.load("scenario.toml", changes)


def test_a_charge_is_in_the_plan_the_manifest_the_sheet_and_the_page(command):
    command("run", "scenario.toml")
    stored = json.loads(Path("out/plan.json").read_text())
    assert stored["cost"] == pytest.approx(100 + 80 + 17.5)
    charge = {
        "kind": "charge",
        "charger": "fast",
        "time": pytest.approx(510),
        "minutes": pytest.approx(35),
    }
    assert stored["routes"][0]["stops"][3] == charge
    row = pd.read_csv("out/manifest.csv").set_index("kind").loc["charge"]
    assert row[["time", "charger", "charge_minutes"]].tolist() == ["08:30", "fast", 35]
    cells = " ".join(
        str(cell)
        for row in openpyxl.load_workbook("out/results.xlsx")["van-1"].values
        for cell in row
    )
    assert "fast" in cells
    assert "35 min" in cells
    page = Path("out/report.html").read_text()
    assert "Batteries and chargers" in page
    assert "1 charge, of 35 min" in page


def test_a_manifest_reads_back_with_its_charges_and_the_places_of_its_breaks(changed):
    scenario = changed({"fleet.van.break": LUNCH | {"place": "depot"}})
    plan = planner.solve(scenario.problem, iterations=100)
    assert [visit.kind for visit in plan.routes[0].stops[3:5]] == ["charge", "break"]
    again = scenarios.read_schedule(scenarios.manifest(plan), scenario)
    pd.testing.assert_frame_equal(again.stops, plan.stops, atol=1e-3)


def test_a_schedule_with_no_charge_runs_flat(command):
    Path("theirs.csv").write_text(
        "vehicle,request,pickup_time\nvan-1,a,08:00\nvan-1,b,09:15\n"
    )
    assert "under its reserve" in command(
        "check", "scenario.toml", "theirs.csv", status=1
    )
    command("simulate", "scenario.toml", "theirs.csv")
    assert pd.read_csv("out/summary.csv", index_col=0)["mean"]["flat_batteries"] == 1


@pytest.mark.parametrize(
    ("place", "km"), [(None, 60), ("depot", 80), (["depot", "cafe"], 68), ("cafe", 68)]
)
def test_a_break_is_taken_at_the_nearest_of_its_places(changed, place, km):
    rest = LUNCH | {"window": ["08:10", "08:35"]} | ({"place": place} if place else {})
    problem = changed({"fleet.van.battery.share": 0, "fleet.van.break": rest}).problem
    assert planner.solve(problem, iterations=100).cost == pytest.approx(100 + km)


@pytest.mark.parametrize(("share", "electric"), [(0, 0), (0.25, 1), (0.4, 2), (1, 4)])
def test_a_share_of_the_vehicles_has_the_battery(changed, share, electric):
    problem = changed({"fleet.van.count": 4, "fleet.van.battery.share": share}).problem
    found = [
        problem.vehicle_type(f"van-{number}").battery is not None
        for number in range(1, 5)
    ]
    assert found == [True] * electric + [False] * (4 - electric)


def test_consumption_may_be_by_the_mile(changed):
    (van,) = changed(
        {"fleet.van.battery": {"kwh": 50, "per_mile": 1.609344}}
    ).problem.fleet
    assert van.battery.per_km == pytest.approx(1)


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"fleet.van.battery.per_km": 350}, "fleet.van.battery.per_km"),
        ({"fleet.van.battery.reserve": 10}, "fleet.van.battery.reserve"),
        ({"fleet.van.battery.start": 0.05}, "under its reserve"),
        ({"chargers.fast.kw": 0}, "chargers.fast.kw"),
        ({"chargers.fast.at": "garage"}, "chargers.fast.at"),
        ({"fleet.van.break": LUNCH | {"place": "canteen"}}, "fleet.van.break.place"),
    ],
)
def test_a_key_that_cannot_be_meant_is_named(changed, changes, key):
    with pytest.raises(InputError, match=key):
        changed(changes)


@pytest.mark.parametrize(
    "arguments",
    [
        ["plan", "--method", "tabu"],
        ["plan", "--method", "exact"],
        ["front"],
        ["roster"],
    ],
)
def test_other_methods_refuse_a_battery_by_name(command, arguments):
    assert "batter" in command(arguments[0], "scenario.toml", *arguments[1:], status=2)


@pytest.mark.parametrize(
    ("key", "values", "costs"),
    [
        ("fleet.van.battery.kwh", [50, 70], [197.5, 160]),
        ("fleet.van.battery.share", [0, 1], [160, 197.5]),
        ("chargers.fast.plugs", [0, 1], [280, 197.5]),
        ("chargers.fast.kw", [30, 60], [280, 197.5]),
    ],
)
def test_a_study_varies_the_batteries_and_the_chargers(changed, key, values, costs):
    """With no time to charge, each ride needs a van of its own."""
    study = scenarios.study(
        {"base": changed({"fleet.van.count": 2}), "vary": {key: values}, "repeats": 1},
        threads=1,
    )
    assert study.means(["cost"])["cost"].tolist() == pytest.approx(costs)


@pytest.mark.parametrize(
    ("charge", "minutes"),
    [
        ("", 35),
        ("van-1,,charge,08:35,08:45,fast,35\n", 10),
        ("van-1,,charge,08:31,,Fast,34\n", 34),
    ],
)
def test_a_log_has_its_own_charges_or_those_of_the_plan(changed, charge, minutes):
    scenario = changed({"fleet.van.count": 2})
    Path("log.csv").write_text(
        "vehicle,request,kind,actual_time,actual_departure,charger,charge_minutes\n"
        f"van-1,a,pickup,08:00,,,\nvan-1,a,dropoff,08:10,,,\n{charge}"
    )
    plan = planner.solve(scenario.problem, iterations=100)
    actual = scenarios.read_actual("log.csv", scenario)
    rest = planner.solve(
        scenario.problem, start=plan, now="09:00", actual=actual, iterations=100
    )
    assert rest.stops.query("kind == 'charge' and time < 540")[
        "charging"
    ].tolist() == pytest.approx([minutes])
    assert rest.stops["kwh"].min() >= 5 - 1e-6


def test_a_comparison_claims_no_saving_by_a_flat_battery(command):
    """One ride takes 52 kWh on a cold day, and the van runs flat on its way home."""
    Path("trips.csv").write_text("id,pickup,dropoff,pickup_time\na,home,clinic,08:00\n")
    Path("theirs.csv").write_text("vehicle,request,pickup_time\ndiesel-1,a,08:00\n")
    diesel = "fleet.diesel={count=1, depot='yard', capacity={seat=4}, cost={per_km=1, fixed=110}}"
    cold = ["--set", diesel, "--set", "simulation.energy_factor=1.3"]
    said = command("compare", "scenario.toml", "theirs.csv", "--cheapest", *cold)
    assert "Batteries run flat" in said


def test_a_study_does_not_rank_an_option_whose_batteries_run_flat(command):
    Path("trips.csv").write_text("id,pickup,dropoff,pickup_time\na,home,clinic,08:00\n")
    Path("study.toml").write_text(
        'base = "scenario.toml"\nrepeats = 1\nvary."fleet.van.battery.kwh" = [50, 60]\n'
    )
    said = command(
        "study", "study.toml", "--set", "simulation.energy_factor=1.3", "--threads", 1
    )
    assert "no plan knows of simulation.energy_factor" in said
    assert "In 1 of 2 options batteries run flat" in said
    assert "The cheapest option is van battery kWh 60" in said


def test_the_peak_is_not_lowered_by_days_with_no_charge(command):
    """On most of these days the van is flat before it reaches the charger."""
    cold = [
        "simulation.energy_factor=1.28",
        "simulation.energy_cv=0.05",
        "simulation.replications=20",
    ]
    said = command("run", "scenario.toml", *(f"--set={change}" for change in cold))
    assert 0 < pd.read_csv("out/summary.csv", index_col=0)["mean"]["peak_kw"] < 40
    assert "at up to 60" in said


def test_a_roster_has_the_times_of_its_breaks_and_the_type_their_place(changed):
    Path("runs.csv").write_text(
        "run,start,end,break_start,break_minutes\n101,07:00,12:00,08:30,30\n"
    )
    scenario = changed({"roster": "runs.csv", "fleet.van.break.place": "depot"})
    (route,) = planner.solve(scenario.problem, iterations=50).routes
    assert [
        (visit.time, visit.place) for visit in route.stops if visit.kind == "break"
    ] == [(510, "depot")]
    with pytest.raises(InputError, match="has only a place"):
        changed({"fleet.van.break.place": "depot"})


def test_a_schedules_break_at_another_place_is_refused_and_not_moved(changed):
    scenario = changed({"fleet.van.break": LUNCH | {"place": "depot"}})
    table = scenarios.manifest(planner.solve(scenario.problem, iterations=50))
    with pytest.raises(InputError, match="'cafe' is no place for the breaks of van-1"):
        scenarios.read_schedule(
            table.replace({"break_place": {"depot": "cafe"}}), scenario
        )
