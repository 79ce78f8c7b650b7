"""What users may rely on in every later release."""

import inspect
import json
import re
import shlex
from pathlib import Path

import pytest

import network
import planner
import scenarios
import sim
from scenarios import figures
from scenarios.experiment.runner import _parse_result

ROOT = Path(__file__).parents[1]
PACKAGES = {module.__name__: module for module in (network, planner, sim, scenarios)}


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
    assert (
        _parse_result((village / "variant.json").read_text())["summary"]["planned"][0]
        == 72
    )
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
