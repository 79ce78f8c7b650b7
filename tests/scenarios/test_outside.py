"""What the product meets on a user's machine."""

import ast
import importlib.metadata
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer.main

import planner
from scenarios.cli.main import app

ROOT = Path(__file__).parents[2]
PACKAGES = ("network", "planner", "sim", "scenarios")


@pytest.fixture
def locked(monkeypatch):
    """Names in this set are open in a spreadsheet, as on Windows."""
    names = set()
    usual = Path.open

    def open_unless_locked(path, mode="r", *arguments, **named):
        if path.name in names and mode not in ("r", "rb"):
            raise PermissionError(13, "Permission denied", str(path))
        return usual(path, mode, *arguments, **named)

    monkeypatch.setattr(Path, "open", open_unless_locked)
    return names


@pytest.mark.parametrize(
    ("command", "name"),
    [("plan", "manifest.csv"), ("run", "rides.csv")],
)
def test_an_open_output_is_found_before_the_search(
    dialaride,
    village,
    locked,
    monkeypatch,
    command,
    name,
):
    dialaride(command, village / "scenario.toml")
    locked.add(name)
    monkeypatch.delattr(planner, "solve")
    said = dialaride(command, village / "scenario.toml", status=2)
    assert f"{name} cannot be written (Permission denied). Is it open" in said


def test_an_output_that_is_opened_during_the_search_leaves_the_old_plan(
    dialaride,
    village,
    locked,
    monkeypatch,
):
    dialaride("plan", village / "scenario.toml")
    before = Path("out/plan.json").read_text()
    search = planner.solve

    def search_while_it_is_opened(*arguments, **named):
        locked.add("manifest.csv")
        return search(*arguments, **named)

    monkeypatch.setattr(planner, "solve", search_while_it_is_opened)
    dialaride(
        "plan",
        village / "scenario.toml",
        "--set",
        "fleet.van.cost.fixed=999",
        status=2,
    )
    assert Path("out/plan.json").read_text() == before


@pytest.mark.parametrize("columns", ["40", "80"])
def test_help_is_shown_on_an_old_console(columns):
    environment = os.environ | {"PYTHONIOENCODING": "cp437", "COLUMNS": columns}
    for command in [[], *([name] for name in typer.main.get_command(app).commands)]:
        program = [sys.executable, "-m", "scenarios", *command, "--help"]
        assert b"Usage" in subprocess.check_output(program, env=environment)


def test_all_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = {re.match(r"[\w-]+", line)[0] for line in project["dependencies"]}
    declared.add("distributed")  # of the extra `cluster`
    imported = set()
    for package in PACKAGES:
        for path in (ROOT / package).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Import):
                    imported |= {alias.name.partition(".")[0] for alias in node.names}
                elif isinstance(node, ast.ImportFrom):
                    imported.add(node.module.partition(".")[0])
    providers = importlib.metadata.packages_distributions()
    for module in imported - {*PACKAGES, *sys.stdlib_module_names}:
        assert declared & {
            name.lower().replace("_", "-") for name in providers[module]
        }, module


@pytest.mark.slow
def test_a_type_checker_finds_a_users_slips(tmp_path):
    lines = [
        "import network, planner, sim",
        "def use(plan: planner.Plan) -> None:",
        "    network.load('city.osm.pbf')",
        "    plan.rides.head()",
        "    network.load(3.5)",
        "    plan.rides.no_such_method()",
        "    sim.simulate(plan).summary.no_such_method()",
    ]
    (tmp_path / "user.py").write_text("\n".join(lines))
    program = [sys.executable, "-m", "mypy", "--config-file=", "user.py"]
    found = subprocess.run(program, cwd=tmp_path, capture_output=True, text=True)
    wrong = re.findall(r"^user.py:(\d+): error", found.stdout, re.MULTILINE)
    assert wrong == ["5", "6", "7"]
