"""The work that a study hands out, and the keys under which it is kept.

A job carries all that it needs, so a worker needs no file. It returns plain text and numbers.
"""

import dataclasses
import functools
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from network.basics.storage import digest
from planner import Plan
from planner.files.plans import PlanFile, to_json
from planner.model.changes import with_earlier_names
from scenarios import version
from scenarios.experiment.steps import make_plan, replay
from scenarios.inputs.scenario import Scenario

# Fields of a scenario. What `service` says is in the problem and the conditions too.
# They are no part of a key, and a worker gets only the day.
OF_NO_EFFECT = {
    "inputs",
    "synthetic",
    "notes",
    "tables",
    "units",
    "export",
    "service",
    "currency",
    "reporting",
    "groups",
    "day",
    "fitted",
    "zone",
    "is_priced",
    "rows",
}
_OF_THE_REPLAY = {"conditions", "simulation"}


@functools.cache
def versions() -> dict[str, str]:
    packages = ("dialaride", "numba", "numpy", "scipy", "simpy")
    return {"code": version.code()} | {
        name: version.installed(name) for name in packages
    }


def plan_key(scenario: Scenario) -> str:
    """Changes with all that the plan depends on. Only a reliable plan depends on the replay."""
    ignored = {"simulation"} if scenario.planning.reliability else _OF_THE_REPLAY
    return digest(*_parts(scenario, ignored), version.code())


def result_key(scenario: Scenario, plan: str) -> str:
    """The `plan`'s key stands for the problem."""
    return digest(plan, *_parts(scenario, {"problem"}))


def _parts(scenario: Scenario, ignored: Collection[str]) -> Iterator[object]:
    """Every field counts unless it is named, so that no new setting can be forgotten."""
    for field in dataclasses.fields(scenario):
        if field.name in ignored or field.name in OF_NO_EFFECT:
            continue
        if field.name == "problem":
            problem = scenario.problem
            for rule in dataclasses.fields(problem):
                if rule.name != "travel":
                    yield getattr(problem, rule.name)
            yield from (
                problem.travel.minutes,
                problem.travel.km,
                problem.travel.congestion,
                problem.travel.junctions,
            )
        else:
            yield getattr(scenario, field.name)


class Earlier(NamedTuple):
    """A plan whose vehicles' names a new one takes. With `is_start`, the search goes on from it."""

    text: str
    is_start: bool = False
    keep: float | None = None


def plan_job(scenario: Scenario, earlier: Earlier | None = None) -> str:
    """The text of the scenario's plan."""
    if earlier is None:
        plan = make_plan(scenario)
    elif earlier.is_start:
        plan = make_plan(scenario, plan_of(earlier.text, scenario), keep=earlier.keep)
    else:
        plan = with_earlier_names(make_plan(scenario), plan_of(earlier.text, scenario))
    if plan.details.get("interrupted"):
        raise KeyboardInterrupt  # a plan that was cut short must not pass for the variant's
    return to_json(plan)


def plan_of(text: str, scenario: Scenario) -> Plan:
    return PlanFile.model_validate_json(text).plan(scenario.problem)


def replay_job(scenario: Scenario, plan_text: str) -> dict[str, Any]:
    plan = plan_of(plan_text, scenario)
    outcome = replay(scenario, plan)
    return {
        "summary": as_columns(outcome.summary),
        "days": as_columns(outcome.days),
        "denials": outcome.denials,
        "versions": versions(),
    }


def as_columns(table: Any) -> dict[str, Sequence[Any]]:
    """As JSON can hold them: with None for NaN."""
    return {
        name: [None if pd.isna(value) else value for value in table[name].tolist()]
        for name in table
    }


def as_table(
    columns: Mapping[str, Sequence[Any]],
    text: Collection[str] = ("metric",),
) -> pd.DataFrame:
    """The inverse of `as_columns`. All but the `text` columns are numbers."""
    table = pd.DataFrame(columns)
    return table.astype({column: float for column in table if column not in text})
