"""What users may rely on in every later release."""

import contextlib
import inspect
import json
import re
import shlex
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import ANY

import pandas as pd
import pytest
import typer.main

import network
import planner
import scenarios
import sim
from network.basics.release import installed
from scenarios import figures
from scenarios.cli.main import app
from scenarios.experiment.records import Record

ROOT = Path(__file__).parents[1]
PACKAGES = {module.__name__: module for module in (network, planner, sim, scenarios)}
PROGRAM = typer.main.get_command(app)


@pytest.mark.parametrize(
    "call",
    [
        lambda: planner.Stop(0, 480, 495, 2, (49.4, 8.7)),
        lambda: planner.VehicleType("van", 1, {"seat": 4}, 0, 0, (360, 1080)),
        lambda: sim.Conditions(1.0, 0.2),
    ],
)
def test_a_later_field_without_its_name_is_refused_and_never_misread(call):
    with pytest.raises(TypeError, match="positional"):
        call()


def test_files_of_format_1_open_whole(village):
    scenario = scenarios.load(village / "scenario.toml")
    plan = planner.read_plan(village / "plan.json", scenario.problem)
    assert planner.check(plan) == []
    planner.write_plan(plan, village / "again.json")
    assert json.loads((village / "again.json").read_text()) == json.loads(
        (village / "plan.json").read_text(),
    )
    assert len(scenarios.study(village / "study.toml", threads=1).means()) == 4
    record = Record.of(json.loads((village / "variant.json").read_text()))
    assert record.summary["planned"]["cost"] == 72
    assert (
        scenarios.load(
            village / "scenario.toml",
            {"calibration": "calibration.toml"},
        ).conditions.day_cv
        == 0.05
    )


@pytest.mark.parametrize("name", ["scenario.toml", "plan.json"])
def test_a_newer_format_is_refused(dialaride, village, name):
    path = village / name
    path.write_text(re.sub(r'(format"?\s*[=:]) 1', r"\1 2", path.read_text()))
    assert "needs a newer dialaride" in dialaride(
        "check",
        village / "scenario.toml",
        village / "plan.json",
        status=2,
    )


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(page), re.DOTALL)


def commands_of(page):
    """The arguments of each call of the program that a page shows."""
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    calls = [shlex.split(line, comments=True) for line in lines]
    return [call[1:] for call in calls if call[:1] == ["dialaride"]]


def tables_of(page, heading):
    """The tables whose first column has this heading. In each, the code of each cell, by row."""
    pattern = rf"^\| {re.escape(heading)} \|.*\n\|[-|]+\n((?:\|.*\n)+)"
    tables = []
    for table in re.findall(pattern, text_of(page), re.MULTILINE):
        rows = [row.split("|")[1:-1] for row in table.splitlines()]
        tables.append([[re.findall("`(.*?)`", cell) for cell in row] for row in rows])
    return tables


def run_briefly(dialaride, arguments, days):
    searches = arguments[0] in ("run", "plan", "front", "study", "compare", "roster")
    limits = []
    if searches:
        limits += ["--iterations", 200]
    if searches or arguments[0] in ("simulate", "backtest"):
        limits += ["--set", "simulation.replications=5"]
    if "sample/month.toml" in arguments:
        limits += ["--set", f"requests.days={days}"]
    dialaride(*arguments, *limits)


def test_the_readmes_first_commands_compare_a_schedule_with_a_plan(dialaride, tmp_path):
    days = ["2026-03-16", "2026-03-17"]
    for arguments in commands_of("README.md")[:2]:
        run_briefly(dialaride, arguments, days)
    assert (tmp_path / "out/report.html").exists()
    by_day = pd.read_csv(tmp_path / "out/days.csv").query("metric == 'cost'")
    assert by_day["day"].value_counts().to_dict() == dict.fromkeys(days, 2)
    assert by_day["plan"].nunique() == 2


@pytest.mark.slow
def test_the_guides_commands_give_what_it_says(dialaride, tmp_path):
    *_, cut, study, stress = blocks("docs/guide.md", "toml")
    (tmp_path / "cut.toml").write_text(cut)
    (tmp_path / "study.toml").write_text(study)
    (tmp_path / "stress.toml").write_text(stress)
    week = [f"2026-03-{day}" for day in (16, 17, 18, 19, 20, 23)]
    for arguments in commands_of("docs/guide.md"):
        run_briefly(dialaride, arguments, week)

    of_a_month, of_a_day = tables_of("docs/guide.md", "File")
    # Only the table of "first" has addresses.
    for folders, table in [(["month"], of_a_month), (["out", "first"], of_a_day)]:
        for name in (name for names, _ in table for name in names):
            dated = name.replace("DAY", week[0])
            assert any((tmp_path / out / dated).exists() for out in folders), name
    assert (tmp_path / "tested/calibration.toml").exists()
    assert len(pd.read_csv(tmp_path / "runs/roster.csv")) > 0

    town = scenarios.load(tmp_path / "town/scenario.toml").problem
    first = planner.read_plan(tmp_path / "out/plan.json", town)
    again = planner.read_plan(tmp_path / "again/plan.json", town)
    before, after = (p.rides.set_index("id")["pickup_time"] for p in (first, again))
    kept = before.drop(list(again.details.get("promises_not_kept", {})))
    assert again.vehicles["type"].tolist().count("van") <= 3
    assert (after[kept.index] - kept).abs().max() <= 5 + 1e-5

    reliable = planner.read_plan(tmp_path / "reliable/plan.json", town)
    assert reliable.details["reliability"]["target"] == 0.95
    front = pd.read_csv(tmp_path / "front/front.csv").sort_values("cost")
    assert front["mean_ride"].is_monotonic_decreasing
    results = pd.read_csv(tmp_path / "study/results.csv")
    assert set(results["requests.scale"]) == {1, 1.2}
    assert pd.read_csv(tmp_path / "beside/rides.csv")["in_corridor"].nunique() == 2
    both, one = pd.read_csv(tmp_path / "cut/results.csv").query("metric == 'served'")[
        "mean"
    ]
    assert both > one
    verdicts = pd.read_csv(tmp_path / "stress/verdicts.csv").query("variant == 'base'")
    assert verdicts["kept_share"].is_monotonic_decreasing


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    """What the manual's Python leaves behind: its variables, and the `folder` that it ran in."""
    folder = tmp_path_factory.mktemp("examples")
    names = {}
    with contextlib.chdir(folder):
        for page in ("docs/api.md", "README.md", "docs/guide.md"):
            for block in blocks(page, "python"):
                exec(block, names)
    return SimpleNamespace(**names | {"folder": folder})


def test_the_first_example_serves_everyone_at_its_tariff(examples):
    plan = examples.plan
    assert planner.check(plan) == []
    assert len(plan.rides) == 30
    assert len(plan.routes) <= 4
    hours = sum(stops[-1].time - stops[0].time for _, stops in plan.routes) / 60
    assert plan.cost == pytest.approx(40 * len(plan.routes) + 35 * hours)
    assert len(examples.outcome.days) == 50
    on_time = examples.outcome.summary.loc["on_time_share"]
    assert 0.5 < on_time["ci_low"] < on_time["mean"] < on_time["ci_high"] < 1
    assert (examples.folder / "report.html").exists()


def test_the_example_of_two_plans_reads_a_manifest_back(examples):
    assert examples.theirs.cost == pytest.approx(examples.plan.cost)
    assert list(examples.comparison.outcomes) == ["theirs", "other"]
    assert not examples.comparison.table.query("metric == 'cost'").empty


def test_the_example_of_many_days_has_its_one_day(examples):
    assert examples.days.days["day"].nunique() == 1
    assert len(examples.days.rides) == 30
    assert (examples.folder / "period.html").exists()


def test_the_problem_by_hand_is_proven_to_cost_the_way_there_and_back(examples):
    assert examples.proven.cost == examples.proven.bound == 10 + 12
    assert examples.proven.details == {
        "method": "exact",
        "status": "optimal",
        "driving": 22,
        "seed": 0,
        "effort": ANY,
        "version": installed(),
    }


def test_the_example_of_a_dispatcher_meets_the_same_days(examples):
    assert examples.dispatched.conditions.dispatch is examples.never_late
    no_shows = examples.outcome.days["no_show"].head(10)
    assert examples.dispatched.days["no_show"].tolist() == no_shows.tolist()


def has_member(owner, name):
    """A class has it as a method, a property or a field, or gives it to its objects."""
    if not inspect.isclass(owner):
        return False
    if hasattr(owner, name):
        return True
    ours = [base for base in owner.__mro__ if base.__module__.split(".")[0] in PACKAGES]
    assigned = re.compile(rf"^    {name}: |\bself\.{name}(: .*)? = ", re.MULTILINE)
    return any(assigned.search(inspect.getsource(base)) for base in ours)


@pytest.mark.parametrize("package", PACKAGES)
def test_each_name_and_attribute_in_the_manuals_tables_exists(package):
    (table,) = tables_of("docs/api.md", f"`{package}.`")
    missing = []
    for names, shown in table:
        assert set(names) <= set(PACKAGES[package].__all__)
        owners = [getattr(PACKAGES[package], name) for name in names]
        members = [re.match(r"\.(\w+)", code) for code in shown]
        for member in filter(None, members):
            if not any(has_member(owner, member[1]) for owner in owners):
                missing.append((names, member[1]))
    assert missing == []


def test_each_figure_that_the_manual_names_exists():
    _, listed = text_of("docs/api.md").split("`from scenarios import figures`")
    names = re.findall(r"`(\w+)`", listed.split("\n\n")[0])
    assert sorted(names) == sorted(figures.__all__)


def flags_of(command):
    return {flag for parameter in command.params for flag in parameter.opts}


def test_each_command_and_flag_in_the_manual_exists():
    (table,) = tables_of("docs/guide.md", "Command")
    listed = [[usage.split()[0], *flags] for (usage,), _, flags in table]
    assert {name for name, *_ in listed} == set(PROGRAM.commands)
    for name, *words in (
        listed + commands_of("README.md") + commands_of("docs/guide.md")
    ):
        flags = {word for word in words if word.startswith("--")}
        assert flags <= flags_of(PROGRAM.commands[name]), name
    (table,) = tables_of("docs/guide.md", "Flag")
    common = {usage.split()[0] for usages, _ in table for usage in usages}
    assert common <= flags_of(PROGRAM).union(*map(flags_of, PROGRAM.commands.values()))


def test_the_manual_names_every_key_and_export_and_its_links_lead_somewhere():
    from scenarios.inputs.settings import keys as settings

    reference = (ROOT / "docs/scenario.md").read_text(encoding="utf-8")
    sections = [
        found
        for found in vars(settings).values()
        if inspect.isclass(found) and issubclass(found, settings.Section)
    ]
    keys = {
        field.alias or name
        for section in sections
        for name, field in section.model_fields.items()
    }
    assert {
        key for key in keys - {"point"} if not re.search(rf"\b{key}\b", reference)
    } == set()
    api = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [
        n
        for module in (network, planner, sim, scenarios, figures)
        for n in module.__all__
        if f"`{n}`" not in api
    ] == []
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(
            r"\]\(([^)#:]+)[)#]",
            page.read_text(encoding="utf-8"),
        ):
            assert (page.parent / target).exists(), (page.name, target)


def test_a_stored_plan_with_charges_and_a_break_at_a_place_opens_whole(village):
    changes = {
        "fleet.bus.battery": {"kwh": 26, "per_km": 1, "end": 0.5},
        "fleet.bus.break": {"duration": 20, "after": [60, 200], "place": "depot"},
        "chargers.yard": {"at": "yard", "kw": 60},
    }
    stored = village / "electric.json"
    plan = planner.read_plan(
        stored, scenarios.load(village / "scenario.toml", changes).problem
    )
    assert planner.check(plan) == []
    planner.write_plan(plan, village / "again.json")
    assert json.loads((village / "again.json").read_text()) == json.loads(
        stored.read_text()
    )
