"""The work that a study hands out, and the keys under which it is kept.

A job carries all that it needs, so a worker needs no file. It returns plain text and numbers.
"""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from network.basics.storage import digest
from planner.files.plans import PlanFile, to_json
from scenarios import version
from scenarios.analyses.running import make_plan, replay
from scenarios.inputs.scenario import Scenario


@functools.cache
def versions() -> dict[str, str]:
    packages = ("dialaride", "numba", "numpy", "scipy", "simpy")
    return {"code": version.code()} | {
        name: version.installed(name) for name in packages
    }


def plan_key(scenario: Scenario) -> str:
    """Changes with all that the plan depends on, and with nothing else."""
    problem = scenario.problem
    travel = scenario.problem.travel
    rules = [
        getattr(problem, field.name)
        for field in dataclasses.fields(problem)
        if field.name != "travel"
    ]
    plain = None
    noise = None
    if scenario.planning.reliability:
        plain = replace(scenario.conditions, travel_noise=None)
        noise = scenario.simulation.travel_factors
    return digest(
        rules,
        travel.minutes,
        travel.km,
        travel.congestion,
        scenario.planning,
        plain,
        noise,
        version.code(),
    )


def result_key(scenario: Scenario, plan: str) -> str:
    return digest(plan, scenario.simulation)


def plan_job(scenario: Scenario) -> str:
    """The text of the scenario's plan."""
    plan = make_plan(scenario)
    if plan.details.get("interrupted"):
        raise KeyboardInterrupt  # a plan that was cut short must not pass for the variant's
    return to_json(plan)


def replay_job(scenario: Scenario, plan_text: str) -> dict[str, Any]:
    plan = PlanFile.model_validate_json(plan_text).plan(scenario.problem)
    outcome = replay(
        scenario,
        plan,
    )
    return {
        "summary": _columns(outcome.summary),
        "days": _columns(outcome.days),
        "versions": versions(),
    }


def _columns(table: Any) -> dict[str, Sequence[Any]]:
    """As JSON can hold them: with None for NaN."""
    return {
        name: [None if pd.isna(value) else value for value in table[name].tolist()]
        for name in table
    }
