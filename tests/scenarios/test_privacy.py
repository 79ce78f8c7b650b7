"""A name, an address, a share group and a diagnosis are planted, and sought in every output."""

import json
import pickle
import zipfile
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import planner
import scenarios
import sim
from network.basics.clock import format_clock, parse_clock
from scenarios.cli.main import app
from scenarios.experiment.results import PeriodOutcome
from scenarios.experiment.workers import Workers
from scenarios.outputs.pages.privacy import Disclosure

PLANTED = {
    "name": "Zelda",
    "address": "Yewtree",
    "point": "46.51234",
    "group": "Measles",
    "extra": "porphyria",
}
# What each file holds, as docs/limits.md says. Every other file holds nothing.
HOLDS = {
    "manifest.csv": {"name", "address", "point", "extra"},
    "results.xlsx": {"name", "address", "point", "extra"},
    "rides.csv": {"name", "address", "extra"},
    "riders.csv": {"name", "address"},
    "groups.csv": {"name", "address"},  # since report.group_by asks for them
    "routes.geojson": {"point"},
}
DAYS = ["2026-03-02", "2026-03-03"]
BAD_DAY = "2026-03-04"
SCENARIO = """
network.straight = { kmh = 30 }
requests = { file = "trips.csv", days = ["2026-03-02", "2026-03-03"] }
service = { pickup_window = 5, max_daily_ride = { factor = 3 } }
plan = { iterations = 20, threads = 1 }
simulation = { replications = 3, slowdown = 2.5 }
report.group_by = ["rider", "pickup_address", "Funder"]
runs = { lengths = [240], step = 120 }
[fleet.van]
count = 1
depot = { lat = 46.5, lon = 8 }
capacity = { seat = 4 }
shift = ["07:00", "13:00"]
cost = { per_hour = 40 }
"""
STUDY = """
base = "scenario.toml"
repeats = 1
[vary]
"requests.days" = [["2026-03-02", "2026-03-03"], ["2026-03-02", "2026-03-04"]]
"""
# Request, rider and home, time, share group and funder. The van cannot take both a and b.
RIDES = [
    ("a", 1, "08:00", "Measles A", "City"),
    ("b", 2, "08:00", "Measles B", "City"),
    ("c", 3, "08:40", "", "Health"),
    ("d", 4, "09:10", "", "Health"),
    ("e", 4, "10:30", "", "Health"),
]
# It mixes the groups, and serves only one of rider 4's requests.
SCHEDULE = [("a", "08:00", "08:30"), ("b", "08:05", "08:32"), ("d", "09:10", "09:25")]


def trips(days):
    return pd.DataFrame(
        {
            "id": name,
            "date": day,
            "rider": f"Zelda {home}",
            "pickup_address": f"{home} Yewtree Lane",
            "pickup_lat": 46.51234,
            "pickup_lon": 8 + home / 100,
            "dropoff_address": "Yewtree Clinic",
            "dropoff_lat": 46.53,
            "dropoff_lon": 8.0,
            "pickup_time": time,
            "share_group": group,
            "Diagnosis": "porphyria",
            "Funder": funder,
        }
        for day in days
        for name, home, time, group, funder in RIDES
    )


def write_inputs(folder):
    table = trips([*DAYS, BAD_DAY])
    table.loc[len(table) - 1, "rider"] = "ZELDA 4"  # an error quotes both spellings
    table.to_csv(folder / "trips.csv", index=False)
    rows = [
        (
            day,
            "van-1",
            name,
            pickup,
            dropoff,
            pickup,
            format_clock(parse_clock(dropoff) + 2),
        )
        for day in [*DAYS, BAD_DAY]
        for name, pickup, dropoff in SCHEDULE
    ]
    times = ["pickup_time", "dropoff_time"]
    columns = ["date", "vehicle", "request", *times, *(f"actual_{t}" for t in times)]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "schedule.csv", index=False)
    (folder / "scenario.toml").write_text(SCENARIO)
    (folder / "study.toml").write_text(STUDY)
    # As an earlier release stored its reasons.
    reason = "'1 Yewtree Lane' is not found. It cannot ride with another group than Measles A."
    unserved = [{"request": name, "reason": reason} for name, *_ in RIDES]
    for day in DAYS:
        (folder / "old" / day).mkdir(parents=True)
        (folder / "old" / day / "plan.json").write_text(
            json.dumps({"routes": [], "unserved": unserved}),
        )


def planted_in(content):
    return {kind for kind, word in PLANTED.items() if word.encode() in content}


def content_of(path):
    if path.suffix != ".xlsx":
        return path.read_bytes()
    with zipfile.ZipFile(path) as book:
        return b"".join(map(book.read, book.namelist()))


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs a command on the planted inputs. Gives its page, and its jobs as a cluster gets them."""
    monkeypatch.chdir(tmp_path)
    write_inputs(tmp_path)
    jobs = []
    submit = Workers.submit

    def pickle_and_submit(workers, *job):
        jobs.append(pickle.dumps(job))
        return submit(workers, *job)

    monkeypatch.setattr(Workers, "submit", pickle_and_submit)

    def run(line, status=0):
        result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
        assert result.exit_code == status, result.output
        page = Path("out/report.html")
        return page.read_text(encoding="utf-8") if page.exists() else "", jobs

    return run


ONE_DAY = f"--set requests.day={DAYS[0]}"
EVERY_DAY = '--set requests.days="all"'
# The command, its exit status, whether it has jobs, and words that show its page to be tested.
COMMANDS = [
    (f"run scenario.toml {ONE_DAY}", 0, False, "another share group"),
    (f"simulate scenario.toml schedule.csv {ONE_DAY}", 0, False, "the rider of d"),
    (f"compare scenario.toml schedule.csv {ONE_DAY}", 0, False, "the rider of d"),
    (f"front scenario.toml {ONE_DAY}", 0, True, "Plans worth choosing"),
    ("plan scenario.toml --start old", 0, True, ""),
    (f"run scenario.toml {EVERY_DAY}", 2, True, "late again and again"),
    ("compare scenario.toml schedule.csv", 0, True, "different share groups"),
    ("study study.toml --threads 1", 2, True, "Options that could not be run"),
    (f"backtest scenario.toml schedule.csv {EVERY_DAY}", 2, True, "could not be run"),
    (f"roster scenario.toml {EVERY_DAY}", 2, True, "could not be run"),
]


@pytest.mark.parametrize(("line", "status", "has_jobs", "words"), COMMANDS)
def test_only_the_operators_own_tables_tell_who_rides(
    command,
    line,
    status,
    has_jobs,
    words,
):
    page, jobs = command(line, status)
    assert words in page
    assert bool(jobs) == has_jobs
    assert planted_in(b"".join(jobs)) == set()
    for path in filter(Path.is_file, Path("out").rglob("*")):
        found = planted_in(content_of(path))
        assert found <= HOLDS.get(path.name, set()), path
        if path.name in ("manifest.csv", "rides.csv", "riders.csv"):
            assert found == HOLDS[path.name], path


def test_a_given_plans_reasons_reach_rides_csv_and_no_job(command):
    page, jobs = command("simulate scenario.toml old")
    cached = [path.read_bytes() for path in Path("out/cache").rglob("*.json")]
    assert jobs and cached
    assert planted_in(b"".join([page.encode(), *jobs, *cached])) == set()
    rides = pd.read_csv("out/rides.csv")
    assert rides["reason"].str.contains("Yewtree").all()
    assert rides["rider"].tolist() == trips(DAYS)["rider"].tolist()


def test_a_stored_plans_reasons_are_on_no_page(command):
    page, _ = command(f"simulate scenario.toml old {ONE_DAY}")
    assert "The reason is in rides.csv" in page
    assert planted_in(page.encode()) == set()
    assert pd.read_csv("out/rides.csv")["reason"].str.contains("Yewtree").all()


def test_the_place_names_of_a_matrix_are_addresses_too(command):
    table = trips(DAYS).rename(
        columns={"pickup_address": "pickup", "dropoff_address": "dropoff"},
    )
    table.filter(regex="(?<!_lat|_lon)$").to_csv("trips.csv", index=False)
    places = ["Yard", *table["pickup"].unique(), "Yewtree Clinic"]
    rows = [(a, b, 8 * (a != b), 4 * (a != b)) for a in places for b in places]
    matrix = pd.DataFrame(rows, columns=["from", "to", "minutes", "km"])
    matrix.to_csv("travel.csv", index=False)
    Path("scenario.toml").write_text(
        SCENARIO.replace("straight = { kmh = 30 }", 'matrix = "travel.csv"')
        .replace("{ lat = 46.5, lon = 8 }", '"Yard"')
        .replace("pickup_address", "pickup"),
    )
    for days in (ONE_DAY, ""):
        page, jobs = command(f"run scenario.toml {days}")
        assert planted_in(b"".join([page.encode(), *jobs])) == set()
        assert "Yewtree" in Path("out/riders.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        (f"run scenario.toml {ONE_DAY}", 0, "<td>3 Yewtree Lane</td><td>c</td>"),
        (f"run scenario.toml {EVERY_DAY}", 2, "<td>Zelda 3</td><td>3 Yewtree Lane"),
        ("study study.toml --threads 1", 2, "ZELDA 4"),
    ],
)
def test_a_page_names_riders_when_it_is_asked_to(command, line, status, words):
    page, jobs = command(f"{line} --set report.riders=true", status)
    assert words in page
    assert "Zelda" in page
    assert planted_in(b"".join(jobs)) == set()


def scenario_of(table, **changes):
    van = {"count": 3, "depot": [46.5, 8], "capacity": {"seat": 4}}
    document = {
        "network": {"straight": {"kmh": 30}},
        "requests": table,
        "fleet": {"van": van},
    }
    return scenarios.load(document, changes)


def outcome_of(scenario):
    return sim.simulate(planner.solve(scenario.problem, iterations=5), replications=1)


@pytest.mark.parametrize(
    ("dropped", "scale"),
    [([], 1), ([], 3), (["rider"], 1)],
    ids=["as it is", "with copies of riders", "with no column of riders"],
)
def test_a_group_is_listed_unless_it_stands_for_a_rider_or_a_door(dropped, scale):
    table = trips(DAYS[:1])
    table["Known as"] = table["rider"].str.upper()
    table["Home"] = table["pickup_address"].str.upper()
    table["Facility"] = "Centre"
    table.loc[0, "Facility"] = (
        f"Home of {table['rider'][0]}, {table['pickup_address'][0]}"
    )
    personal = [
        "Facility",
        "Known as",
        "Home",
        "pickup_address",
        "dropoff_address",
        "pickup_lon",
    ]
    columns = [*personal, "Funder"]
    scenario = scenario_of(
        table.drop(columns=dropped),
        **{"report.group_by": columns, "requests.scale": scale},
    )
    day = PeriodOutcome.of_one_day(scenario, outcome_of(scenario))
    shown = [name for name in columns if Disclosure(False).shows_group(day, name)]
    assert shown == ["Funder"]
    assert all(Disclosure(True).shows_group(day, name) for name in columns)


def test_a_requests_own_cause_for_being_left_out_is_on_no_page():
    problem = scenario_of(trips(DAYS[:1])).problem
    lost = replace(problem.requests[0], unservable="1 Yewtree Lane is not found")
    plan = planner.solve(replace(problem, requests=[lost]), iterations=5)
    assert Disclosure(False).reasons(plan) == {"a": "The reason is in rides.csv."}
    assert "Yewtree" in Disclosure(True).reasons(plan)["a"]
