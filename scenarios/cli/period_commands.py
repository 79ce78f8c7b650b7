"""What the commands do with a scenario that has several days."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import typer

import planner
from network import InputError
from network.basics.notes import note
from network.basics.storage import write_text
from planner.model.plan import left_out
from scenarios.cli import files
from scenarios.cli.terminal import BAD_INPUT, BROKEN_RULE, bar, claim, say, step
from scenarios.experiment.day_runner import DayRunner
from scenarios.experiment.plan_sources import day_folder
from scenarios.experiment.results import PeriodComparison, PeriodOutcome
from scenarios.inputs.period import Period, has_several_days
from scenarios.inputs.scenario import Scenario, is_benchmark
from scenarios.inputs.settings.changes import changed
from scenarios.inputs.settings.documents import read_document
from scenarios.inputs.settings.keys import FORMAT
from scenarios.outputs.exports import write_table
from scenarios.outputs.pages import backtest as hindsight
from scenarios.outputs.pages import comparison as verdicts
from scenarios.outputs.pages import roster as new_runs
from scenarios.outputs.pages import scope, words
from scenarios.outputs.report import report
from scenarios.outputs.workbook import write_workbook
from scenarios.questions import run as running
from scenarios.questions.backtest.backtest import run_backtest
from scenarios.questions.compare import OURS
from scenarios.questions.roster.design import Designing


def open_period(
    path: Path,
    changes: Mapping[str, Any],
    scheduler: str | None = None,
) -> Period | None:
    """None for one day."""
    if is_benchmark(path) or not has_several_days(path, changes):
        if scheduler:
            raise InputError(
                '--scheduler shares out days, and this is one. Give requests.days = "all".',
            )
        return None
    with step("Loading"):
        return Period(path, changes)


class _DayFiles:
    """Writes each day's plan as soon as it is made, and keeps count."""

    def __init__(self, period: Period, out: Path, given: Sequence[Path] = ()) -> None:
        self._out = out
        self.requests = 0
        self.unserved = 0
        self.costs = list[float]()
        for day in period.days:
            if self._folder(day).is_dir():
                claim(self._folder(day), files.PLAN_FILES, [*period.inputs, *given])

    def _folder(self, day: str) -> Path:
        return self._out / "days" / day_folder(day)

    def write(
        self,
        scenario: Scenario,
        plan: planner.Plan,
        driven: planner.Plan | None,
    ) -> None:
        own = {
            name: table for name, table in scenario.tables.items() if name == "changes"
        }
        scenario = replace(scenario, tables=own)
        folder = self._folder(scenario.day)
        files.write_plan(scenario, plan, folder)
        if driven:
            files.write_routes(scenario, driven, folder)
        write_workbook(scenario, driven or plan, folder / "results.xlsx")
        self.requests += sum(
            request.booked_at is None for request in plan.problem.requests
        )
        self.unserved += len(left_out(plan))
        self.costs.append(plan.cost)

    def remove(self, days: Iterable[str]) -> None:
        """An earlier run's plan must not pass for that of a day that failed."""
        for day in days:
            for name in files.PLAN_FILES:
                (self._folder(day) / name).unlink(missing_ok=True)


def _claim_start(start: Path | None, out: Path) -> None:
    """Each day's start is read as that day comes up, and a run may be stopped half way."""
    if (
        start
        and start.is_dir()
        and (out / "days").resolve().is_relative_to(start.resolve())
    ):
        raise InputError(
            f"{start} is an input, and would be overwritten. Choose another --out.",
        )


def plan(
    period: Period,
    out: Path,
    start: Path | None,
    keep: float | None,
    scheduler: str | None,
) -> None:
    claim(out, [], period.inputs)
    _claim_start(start, out)
    days = _DayFiles(period, out)
    with bar(f"Planning {words.count(len(period.days), 'day')}") as progress:
        runner = DayRunner(period, out, None, scheduler, progress)
        scenario = running.plan_days(runner, running.Searching(start, keep, days.write))
    days.remove(runner.failures)
    files.write_tables(scenario, out)
    cost = words.money(sum(days.costs), scenario.currency)
    say(
        *scope.sentences(scenario),
        f"The plans of {words.count(len(days.costs), 'day')} serve {days.requests - days.unserved:,} "
        f"of {days.requests:,} requests, at a planned cost of {cost}.",
    )
    if days.unserved:
        say("Each day's plan.json says why the others are left out.")
    _end(runner, f"Plans: {out / 'days'}")


def run(
    period: Period,
    out: Path,
    start: Path | None,
    keep: float | None,
    scheduler: str | None,
) -> None:
    claim(out, files.REPLAY_FILES, period.inputs)
    _claim_start(start, out)
    days = _DayFiles(period, out)
    with bar(
        f"Planning and simulating {words.count(len(period.days), 'day')}",
    ) as progress:
        runner = DayRunner(period, out, None, scheduler, progress)
        outcome = running.run_sides(
            runner,
            {},
            running.Searching(start, keep, days.write),
        )[OURS]
    days.remove(runner.failures)
    _tell_of(runner, outcome, out)


def simulate(
    period: Period,
    path: Path,
    out: Path,
    as_is: bool,
    scheduler: str | None,
) -> None:
    claim(out, files.REPLAY_FILES, [*period.inputs, path])
    with bar(f"Simulating {words.count(len(period.days), 'day')}") as progress:
        runner = DayRunner(period, out, None, scheduler, progress)
        outcome = running.run_sides(runner, {OURS: path}, None, as_is)[OURS]
    _tell_of(runner, outcome, out)


def _tell_of(runner: DayRunner, outcome: PeriodOutcome, out: Path) -> None:
    _write(outcome.scenario, outcome, out)
    say(*words.about_failures(outcome), *words.about_period(outcome))
    _end(runner, f"Report: {out / 'report.html'}")


def compare(
    period: Period,
    paths: Sequence[Path],
    out: Path,
    scheduler: str | None,
) -> None:
    claim(out, files.COMPARISON_FILES, [*period.inputs, *paths])
    if len(paths) == 1:
        _claim_start(paths[0], out)
    days = _DayFiles(period, out) if len(paths) == 1 else None
    with bar(f"Comparing {words.count(len(period.days), 'day')}") as progress:
        runner = DayRunner(period, out, None, scheduler, progress)
        compared = running.compare_sides(runner, paths, days.write if days else None)
    if days:
        days.remove(runner.failures)
    _write(compared._base.scenario, compared, out)
    say(*verdicts.everything(compared))
    _end(runner, f"Report: {out / 'report.html'}")


def _write(
    scenario: Scenario,
    result: PeriodOutcome | PeriodComparison,
    out: Path,
) -> None:
    with bar("Writing the report"):
        files.write_tables(scenario, out)
        files.write_results(scenario, result, out)
        report(scenario, result, out / "report.html")
    files.write_book(scenario, result, out)
    say(*scope.sentences(scenario))


def check(period: Period, path: Path) -> None:
    runner = DayRunner(period)
    source = running.open_source(runner, path)
    broken = 0
    with bar("Checking") as progress:
        for number, day in enumerate(period.days, 1):
            _, faults = runner.attempt(
                day,
                lambda scenario: planner.check(source.plan(scenario)),
            ) or (None, [])
            say(*(f"{day}: {fault}" for fault in faults))
            broken += len(faults)
            progress(number / len(period.days))
    runner.insist_on_a_day()
    say(*scope.sentences(runner.conclude()))
    days = words.count(len(period.days) - len(runner.failures), "day")
    verdict = f"breaks {words.count(broken, 'rule')}" if broken else "keeps every rule"
    _end(runner, f"{path.name} {verdict} on {days}.")
    if broken:
        raise typer.Exit(BROKEN_RULE)


def backtest(
    path: Path,
    changes: Mapping[str, Any],
    schedule: Path,
    out: Path,
    scheduler: str | None,
) -> None:
    """On all the table's days, unless the scenario picks some."""
    written = _as_written(path, changes, "a back-test")
    settings = {"calibration": None, **_all_days(written, changes)}
    with step("Loading"):
        period = Period(path, {**changes, **settings}, quiet=True)
    for sentence in period._notes:
        if sentence not in period._status_notes:
            note(sentence)
    claim(
        out,
        [
            "backtest.csv",
            "backtest_days.csv",
            "backtest_hours.csv",
            "calibration.toml",
            "report.html",
        ],
        [*period.inputs, schedule],
    )
    with bar(f"Predicting {words.count(len(period.days), 'day')}") as progress:
        runner = DayRunner(period, out, None, scheduler, progress)
        if "calibration" in written:
            runner.remarks.add(
                "",
                [
                    "The scenario's calibration is not used, "
                    "since it may have been fitted to these very days.",
                ],
            )
        found = run_backtest(runner, schedule)
    tables = {
        "backtest": found.table,
        "backtest_days": found.days,
        "backtest_hours": found.hours,
    }
    files.write_tables(found.scenario, out, {**found.scenario.tables, **tables})
    write_text(out / "calibration.toml", found.calibration)
    report(found.scenario, found, out / "report.html")
    say(*scope.sentences(found.scenario), *hindsight.everything(found))
    say(
        "To use the fit, put calibration = "
        f'"{(out / "calibration.toml").resolve().as_posix()}" at the top of a scenario.',
    )
    _end(runner, f"Report: {out / 'report.html'}")


def roster(
    path: Path,
    changes: Mapping[str, Any],
    out: Path,
    scheduler: str | None,
) -> None:
    """On all the table's days, unless the scenario picks some."""
    written = _as_written(path, changes, "designing runs")
    changes = {**changes, **_all_days(written, changes)}
    with step("Loading"):
        period = Period(path, changes)
    claim(out, ["roster.csv", *files.COMPARISON_FILES], period.inputs)
    is_written = False

    def write(table: pd.DataFrame) -> None:
        nonlocal is_written
        if not is_written:  # an earlier run's figures must not pass for this roster's
            for name in files.COMPARISON_FILES:
                (out / name).unlink(missing_ok=True)
        write_table(table, out / "roster.csv")
        is_written = True

    try:
        with bar("Designing runs, and testing them") as progress:
            designing = Designing(period, out, None, scheduler, progress)
            design = designing.run(write)
    except KeyboardInterrupt:
        if is_written:
            say(
                f"The best roster so far, which has not been tested: {out / 'roster.csv'}",
            )
        raise
    files.write_tables(design.scenario, out)
    files.write_results(design.scenario, design.comparison, out)
    report(design.scenario, design, out / "report.html")
    say(
        *scope.sentences(design.scenario),
        *new_runs.everything(design),
        f"Roster: {out / 'roster.csv'}",
    )
    _end(designing.runner, f"Report: {out / 'report.html'}")


def _all_days(written: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The change that gives a question about a period all its days.

    Beside `requests.days`, a file's `requests.day` is only where other commands begin.
    """
    asked = written.get("requests")
    if (
        not isinstance(asked, Mapping)
        or "generate" in asked
        or changes.get("requests.day")
    ):
        return {}
    if "day" in asked and "days" not in asked:
        return {}
    return {"requests.days": asked.get("days", "all")}


def _as_written(
    path: Path,
    changes: Mapping[str, Any],
    purpose: str,
) -> Mapping[str, Any]:
    if is_benchmark(path):
        raise InputError(
            f"{path.name} is a benchmark file, and {purpose} needs a scenario",
        )
    return changed(read_document(path, FORMAT), changes)


def _end(runner: DayRunner, last_line: str) -> None:
    if runner.reused:
        say(
            f"{runner.reused:,} of the days had been done by an earlier "
            "run with the same settings, and were not computed again.",
        )
    say(last_line)
    for day, cause in runner.failures.items():
        say(f"Failed: {day}: {cause}", stderr=True)
    if runner.failures:
        raise typer.Exit(BAD_INPUT)
