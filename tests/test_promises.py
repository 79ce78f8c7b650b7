"""What users may rely on in every later release."""

import inspect
import json
import re
import shlex
from pathlib import Path

import pytest
import typer.main

import network
import planner
import scenarios
import sim
from scenarios import figures
from scenarios.cli.main import app
from scenarios.experiment.records import Record

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "tests/samples"
# These come from functions, and their constructors are internal.
RESULTS = {
    "Period",
    "PeriodOutcome",
    "PeriodComparison",
    "Backtest",
    "RosterDesign",
    "RoadNetwork",
    "Calibration",
    "Outcome",
    "Reliability",
    "Desk",
    "Scenario",
    "Study",
}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return ", ".join(
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty)
        for p in parameters
    )


def interface():
    """A line for each exported name, public member and flag. `*` marks a keyword, `=` a default."""
    for module in (network, planner, planner.methods, sim, scenarios, figures):
        for name in module.__all__:
            found, full = getattr(module, name), f"{module.__name__}.{name}"
            yield (
                f"{full}({signature(found)})"
                if callable(found) and name not in RESULTS
                else full
            )
            for member, value in vars(found).items() if inspect.isclass(found) else ():
                if not member.startswith("_"):
                    yield f"{full}.{member}" + (
                        f"({signature(value)})" if inspect.isfunction(value) else ""
                    )
    for name, command in typer.main.get_command(app).commands.items():
        yield from (
            f"dialaride {name} {parameter.opts[0]}" for parameter in command.params
        )


def test_the_interface_is_the_one_that_was_promised():
    # Lines may be added to the file, and arguments with defaults to the end of a line.
    assert sorted(interface()) == (SAMPLES / "interface.txt").read_text().splitlines()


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


def blocks(page, language):
    return re.findall(
        rf"```{language}\n(.*?)```",
        (ROOT / page).read_text(encoding="utf-8"),
        re.DOTALL,
    )


@pytest.mark.slow
def test_the_guides_commands_run(dialaride, tmp_path):
    (tmp_path / "study.toml").write_text(blocks("docs/guide.md", "toml")[0])
    commands = [
        shlex.split(line)[1:]
        for block in blocks("docs/guide.md", "sh")
        for line in block.splitlines()
    ]
    week = [f"2026-03-{day}" for day in (16, 17, 18, 19, 20, 23)]
    for arguments in commands:
        searches = arguments[0] in (
            "run",
            "plan",
            "front",
            "study",
            "compare",
            "roster",
        )
        replays = searches or arguments[0] in ("simulate", "backtest")
        dialaride(
            *arguments,
            *(["--iterations", 200] if searches else []),
            *(["--set", "simulation.replications=5"] if replays else []),
            *(
                ["--set", f"requests.days={week}"]
                if "sample/month.toml" in arguments
                else []
            ),
        )
    assert len(commands) > 5


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks("docs/api.md", "python") + blocks("README.md", "python"):
        exec(block, names)
    assert (tmp_path / "report.html").exists()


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
