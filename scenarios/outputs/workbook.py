"""`results.xlsx`: every table of a run, and a sheet to print for each driver."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from pathlib import Path

import pandas as pd

from network import InputError
from network.basics.progress import tell
from network.basics.storage import atomic
from planner import Plan
from scenarios.experiment.results import PeriodComparison, PeriodOutcome
from scenarios.inputs.scenario import Scenario
from scenarios.outputs.book import Book
from scenarios.outputs.driver_sheets import driver_sheets
from scenarios.outputs.exports import manifest
from scenarios.outputs.pages import assumptions, comparison, scope, words
from scenarios.outputs.pages.stress import COLUMNS, StressFindings
from scenarios.outputs.terms import labels, labels_of_totals, per_km, worded
from scenarios.questions.compare import Comparison, as_period
from scenarios.questions.study.notes import ReplayFault
from scenarios.questions.study.study import Study
from sim import Outcome
from sim.results.driven import is_all_on_the_day

Result = Plan | Outcome | Comparison | PeriodOutcome | PeriodComparison | Study
_Tables = Iterator[tuple[str, pd.DataFrame]]


def write_workbook(scenario: Scenario, result: Result, path: str | Path) -> None:
    """Save results for Excel: every table, and for one day a sheet to print for each driver.

    Args:
        scenario: Its notes are shown, and distances are in its units.
        result: A plan, an outcome, a comparison, those of a period, or a study with `replay`.
            The drivers' sheets of a comparison are those of its last plan.
        path: The .xlsx file to write.
    """
    save_workbook(scenario, result, Path(path), with_plan=True)


def save_workbook(
    scenario: Scenario,
    result: Result,
    path: Path,
    with_plan: bool,
) -> None:
    """Without its plan, it has no manifest and no drivers' sheets."""
    if isinstance(result, Outcome | Comparison):
        scenario, result = as_period(scenario, result)
    plan = _plan_of(result) if with_plan else None
    tables = list(_tables(scenario, result))
    sheets = {}
    if plan:
        tables += _plan_tables(scenario, plan)
        sheets = driver_sheets(plan, scenario.conditions)
    tables += [(name.capitalize(), table) for name, table in scenario.tables.items()]
    rows = sum(len(table) for _, table in tables) + sum(map(len, sheets.values()))
    done = count(1)

    def advance() -> None:
        tell(next(done) / rows)

    with atomic(path) as scratch:
        book = Book(scratch, advance)
        for name, table in tables:
            book.add_table(
                name,
                _in_units(table, scenario.units),
                by_row=name in ("Summary", "Comparison", "Ranking"),
            )
        for name, lines in sheets.items():
            title = ", ".join(
                filter(None, [f"Run {name}", scenario.day, scenario.problem.name]),
            )
            book.add_driver_sheet(name, title, lines)
        book.close()


def _plan_of(result: Plan | PeriodOutcome | PeriodComparison | Study) -> Plan | None:
    if isinstance(result, Study):
        return None
    if isinstance(result, Plan):
        return result
    if isinstance(result, PeriodComparison):
        result = list(result.outcomes.values())[-1]
    outcome = result.one_day
    return (outcome.driven or outcome.plan) if outcome else None


def _tables(
    scenario: Scenario,
    result: Plan | PeriodOutcome | PeriodComparison | Study,
) -> _Tables:
    if isinstance(result, Study):
        yield from _stress_tables(scenario, result)
    elif isinstance(result, PeriodComparison):
        yield from _comparison_tables(scenario, result)
    elif isinstance(result, PeriodOutcome):
        about = list(words.about_result(result))
        if result.one_day:
            about += words.about_plan(
                result.one_day.plan,
                scenario.conditions,
                scenario.currency,
            )
        yield _read_me(scenario, about)
        yield from _outcome_tables(scenario, result)
    else:
        about = list(words.about_plan(result, scenario.conditions, scenario.currency))
        said = [*scope.sentences(scenario), *about, *scenario.notes]
        yield "Read me", pd.DataFrame({"In words": said})


def _read_me(scenario: Scenario, answer: Iterable[str]) -> tuple[str, pd.DataFrame]:
    said = [*scope.sentences(scenario), *answer, *scenario.notes]
    said.append(assumptions.origin_of_delays(scenario))
    said += assumptions.standards(scenario, scenario.conditions)
    said += assumptions.assumptions(scenario, scenario.conditions)
    return "Read me", pd.DataFrame({"In words": said})


def _by_measure(
    table: pd.DataFrame,
    units: str,
    named: Mapping[str, str],
) -> pd.DataFrame:
    """A table with a row for each metric, in the user's units and words."""
    factors = [per_km(metric, units) for metric in table.index]
    table = table.drop(columns="metric", errors="ignore").mul(factors, axis=0)
    table.insert(0, "measure", table.index.map(named))
    return table


def _totals(outcome: PeriodOutcome, units: str) -> pd.DataFrame:
    return _by_measure(outcome.totals, units, labels_of_totals(units))


def _wide(table: pd.DataFrame) -> pd.DataFrame:
    """With a column for each metric."""
    keys = [column for column in table if column not in ("metric", "planned", "mean")]
    wide = table.pivot_table("mean", keys, "metric", sort=False)
    return wide.rename_axis(columns=None).reset_index()


def _outcome_tables(scenario: Scenario, outcome: PeriodOutcome) -> _Tables:
    is_one_day = len(outcome.results) == 1
    yield (
        "Summary",
        _by_measure(outcome.summary, scenario.units, labels(scenario.units)),
    )
    yield "Totals", _totals(outcome, scenario.units)
    yield "Providers", outcome.providers
    if not is_one_day:
        yield "Days", _wide(outcome.days)
    if len(outcome.groups):
        yield "Groups", _wide(outcome.groups)
    yield "Riders", outcome.riders
    for name, table in [
        ("Rides", outcome.rides),
        ("Vehicles", outcome.vehicles),
        ("Rider types", outcome.rider_types),
    ]:
        yield name, table.drop(columns="day") if is_one_day else table
    if broken := outcome.conflicts:
        yield "Broken rules", pd.DataFrame({"rule": broken})


def _comparison_tables(scenario: Scenario, compared: PeriodComparison) -> _Tables:
    yield _read_me(scenario, comparison.everything(compared))
    (first, base), *others = compared.outcomes.items()
    columns = {f"{first}: mean": base.summary["mean"]}
    for name, other in others:
        gaps = other.sample.less(base.sample).drop(columns=["metric", "base"])
        headings = ("mean", "difference", "95% interval, from", "95% interval, to")
        columns |= {
            f"{name}: {heading}": gaps[column]
            for heading, column in zip(headings, gaps, strict=True)
        }
    yield (
        "Comparison",
        _by_measure(pd.DataFrame(columns), scenario.units, labels(scenario.units)),
    )
    totals = [
        _totals(outcome, scenario.units).assign(plan=name)
        for name, outcome in compared.outcomes.items()
    ]
    yield (
        "Totals",
        pd.concat(totals, ignore_index=True)[["plan", "measure", "period", "year"]],
    )
    yield "Providers", compared.providers
    if len(base.results) > 1:
        yield "Days", _wide(compared.days)
    if len(compared.groups):
        yield "Groups", _wide(compared.groups)
    yield "Riders", compared.riders
    yield "Rides", compared.rides


def _stress_tables(scenario: Scenario, study: Study) -> _Tables:
    if study.stress is None:
        raise InputError(ReplayFault.NEEDS_REPLAY(where="the study", key="a workbook"))
    findings = StressFindings(study)
    yield _read_me(scenario, [*findings.warnings(), *findings.everything()])
    ranking = study.ranking.set_index("metric")
    ranking.insert(0, "measure", ranking.index.map(labels(scenario.units)))
    headings = {
        "base": "as things are",
        "other": "with this alone",
        "ci_low": "95% interval, from",
        "ci_high": "95% interval, to",
    }
    yield "Ranking", ranking.rename(columns=headings)
    options = study.means(list(COLUMNS)).drop(columns=study.keys)
    options.insert(0, "option", [case.variant.title for case in study.cases])
    options.insert(1, f"target of {findings.target}", study.verdicts["verdict"])
    yield "Options", options


def _plan_tables(scenario: Scenario, plan: Plan) -> _Tables:
    # If all is booked on the day, the costs are in the simulation's tables.
    if not is_all_on_the_day(plan.problem):
        yield "Routes", plan.vehicles
    yield (
        "Manifest",
        manifest(plan, scenario.conditions).drop(columns="exact_time", errors="ignore"),
    )
    if plan.unserved:
        yield (
            "Unserved",
            pd.DataFrame(plan.unserved.items(), columns=["request", "reason"]),
        )


def _in_units(table: pd.DataFrame, units: str) -> pd.DataFrame:
    table = table.copy()
    names = {}
    for column in table.select_dtypes("float"):
        factor = per_km(str(column), units)
        if factor != 1:
            table[column] *= factor
            names[column] = worded(str(column), units)
    return table.rename(columns=names)
