"""The docstrings are the manual in a notebook, so each name has one and its example runs."""

import ast
import doctest
import inspect
from pathlib import Path

import pytest

import network
import planner
import scenarios
import sim
from scenarios import figures

EXPORTED = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (network, planner, planner.methods, sim, scenarios, figures)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}
FILES = {
    "scenario.toml": """
        network.straight = {}
        requests.file = "requests.csv"
        plan.iterations = 20
        simulation.replications = 10
        [fleet.van]
        count = 1
        capacity = { seat = 4, wheelchair = 1 }
        depot = [49.4, 8.7]
    """,
    "requests.csv": (
        "id,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon,pickup_time\n"
        "a,49.40,8.70,49.42,8.68,08:00\n"
        "b,49.42,8.68,49.40,8.70,12:00\n"
    ),
    "schedule.csv": "vehicle,request,pickup_time\nvan-1,a,08:00\nvan-1,b,12:00\n",
}


@pytest.fixture
def given(tmp_path, monkeypatch):
    """The names and the files that the examples take for granted."""
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    minutes = [[0, 10], [12, 0]]
    request = planner.Request("a", planner.Stop(0, 480, 495), planner.Stop(1))
    van = planner.VehicleType("van", 1, {"seat": 4}, depot=0)
    problem = planner.Problem([request], [van], network.TravelTimes(minutes, minutes))
    plan = planner.solve(problem, iterations=10)
    modules = {module.__name__: module for module in (network, planner, sim, scenarios)}
    return modules | {"problem": problem, "plan": plan}


@pytest.mark.parametrize("name", EXPORTED)
def test_an_exported_name_explains_its_arguments_and_its_examples_run(name, given):
    found = EXPORTED[name]
    assert found.__doc__
    if inspect.isfunction(found):
        for argument in inspect.signature(found).parameters:
            assert argument in found.__doc__
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    for test in doctest.DocTestFinder().find(found, name, globs=given):
        runner.run(test)
    assert runner.failures == 0


@pytest.mark.parametrize("package", [network, planner, sim, scenarios])
def test_every_class_has_a_docstring(package):
    bare = [
        f"{path.name}: {node.name}"
        for path in Path(package.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ClassDef) and not ast.get_docstring(node)
    ]
    assert bare == []
