"""The files that the commands write."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd

import planner
from network.basics.notes import note
from scenarios.cli.terminal import claim, step
from scenarios.experiment.results import PeriodComparison, PeriodOutcome
from scenarios.inputs.scenario import Scenario
from scenarios.outputs.exports import manifest, write_geojson, write_table
from scenarios.outputs.workbook import Result, write_workbook

PLAN_FILES = (
    "plan.json",
    "manifest.csv",
    "routes.geojson",
    "changes.csv",
    "results.xlsx",
)
_BUDGET_FILES = (
    "totals.csv",
    "groups.csv",
    "riders.csv",
    "rides.csv",
    "days.csv",
    "report.html",
    "results.xlsx",
)
REPLAY_FILES = ("summary.csv", "vehicles.csv", "rider_types.csv", *_BUDGET_FILES)
COMPARISON_FILES = ("comparison.csv", *_BUDGET_FILES)


def claim_for(
    scenario: Scenario,
    out: Path,
    names: Sequence[str],
    *given: Path | None,
) -> None:
    """These outputs and the scenario's own tables. The `given` files are inputs too."""
    tables = [f"{name}.csv" for name in scenario.tables]
    tables = [name for name in tables if not _is_among(out / name, scenario.inputs)]
    claim(out, [*names, *tables], [*scenario.inputs, *filter(None, given)])


def _is_among(path: Path, inputs: Iterable[Path]) -> bool:
    return path.exists() and any(
        read.exists() and path.samefile(read) for read in inputs
    )


def write_plan(scenario: Scenario, plan: planner.Plan, out: Path) -> None:
    planner.write_plan(plan, out / "plan.json")
    write_tables(scenario, out)
    write_routes(scenario, plan, out)


def write_routes(scenario: Scenario, plan: planner.Plan, out: Path) -> None:
    write_table(manifest(plan, scenario.conditions), out / "manifest.csv")
    if scenario.problem.travel.coordinates is not None:
        write_geojson(plan, out / "routes.geojson")


def write_book(scenario: Scenario, result: Result, out: Path) -> None:
    with step("Writing the workbook"):
        write_workbook(scenario, result, out / "results.xlsx")


def write_tables(
    scenario: Scenario,
    out: Path,
    tables: Mapping[str, pd.DataFrame] | None = None,
) -> None:
    """By default those that say what became of its input."""
    for name, table in (scenario.tables if tables is None else tables).items():
        path = out / f"{name}.csv"
        if _is_among(path, scenario.inputs):
            note(f"{path} is an input, and is left as it is.")
        else:
            write_table(table, path)


def write_results(
    scenario: Scenario,
    result: PeriodOutcome | PeriodComparison,
    out: Path,
) -> None:
    names = ["days", "totals", "groups", "riders", "rides"]
    if isinstance(result, PeriodOutcome):
        names += ["summary", "vehicles", "rider_types"]
        tables = {name: getattr(result, name) for name in names}
        if result._period is None:
            tables |= {
                name: tables[name].drop(columns="day")
                for name in ("vehicles", "rider_types")
            }
    else:
        tables = {name: getattr(result, name) for name in names} | {
            "comparison": result.table,
        }
    write_tables(scenario, out, tables)
