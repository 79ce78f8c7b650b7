"""What the commands do, once their flags are read. Each serves one day and many alike."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import typer

import planner
from network.basics.notes import note
from planner.files.plans import to_json
from scenarios.cli.flags import Changes
from scenarios.cli.opening import as_written, open_day, with_all_days
from scenarios.cli.terminal import (
    BAD_INPUT,
    BROKEN_RULE,
    bar,
    say,
    say_how_to_use,
    status_of,
    step,
)
from scenarios.experiment.days import Experiment
from scenarios.experiment.plan_sources import as_scheduled, files_of
from scenarios.experiment.results import PeriodComparison, PeriodOutcome
from scenarios.inputs.notes import StatusNote
from scenarios.inputs.period import AnyPeriod, OneDay, Period
from scenarios.inputs.scenario import Scenario
from scenarios.notes import QuestionNote
from scenarios.outputs import folder as files
from scenarios.outputs.files import (
    PlanFiles,
    tables_of,
    write_book,
    write_file,
    write_tables,
)
from scenarios.outputs.folder import INPUT_TABLES, PAGE, PLANS, WORKBOOK, OutputFolder
from scenarios.outputs.pages import backtest as backtest_page
from scenarios.outputs.pages import comparison, phrases, scope, words
from scenarios.outputs.pages import front as front_page
from scenarios.outputs.pages import roster as roster_page
from scenarios.outputs.pages.stress import StressFindings
from scenarios.outputs.pages.study import Findings
from scenarios.outputs.report import front_report, report
from scenarios.questions.backtest.backtest import run_backtest
from scenarios.questions.compare import compare_options
from scenarios.questions.front import simulate_front, simulated_means
from scenarios.questions.rivalry import Aim
from scenarios.questions.roster.design import Designing
from scenarios.questions.run import OURS, Planning, open_source, plan_days, run_options
from scenarios.questions.study.design import inputs_of, read_design
from scenarios.questions.study.study import Study, study
from scenarios.starters.starter import write_starter

_DEMO_REQUESTS = 160


def demo(changes: Changes, out: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = write_starter(Path(folder), None, None, _DEMO_REQUESTS, 0)
        run(
            OneDay(replace(open_day(path, changes), synthetic=True)),
            out,
            Planning(),
            None,
        )


def plan(
    period: AnyPeriod,
    out: Path,
    planning: Planning,
    scheduler: str | None,
) -> None:
    folder = _claim(out, [*PLANS, WORKBOOK], period, *planning.files())
    plans = PlanFiles(folder, period)
    with bar("Planning") as progress:
        experiment = Experiment(period, out, None, scheduler, progress)
        scenario = plan_days(experiment, planning._replace(made=plans.write))
    write_tables(folder, scenario.tables)
    if plans.one_day:
        with step("Writing the workbook"):
            write_book(folder, plans.with_changes(scenario), plans.one_day.plan)
    say(*scope.sentences(scenario), *plans.sentences(scenario.currency))
    _end(
        experiment,
        f"Plan: {out / 'plan.json'}" if plans.one_day else f"Plans: {out / 'days'}",
    )


def run(
    period: AnyPeriod,
    out: Path,
    planning: Planning,
    scheduler: str | None,
) -> None:
    folder = _claim(out, [*PLANS, *files.REPLAY], period, *planning.files())
    plans = PlanFiles(folder, period)
    with bar("Planning and simulating") as progress:
        experiment = Experiment(period, out, None, scheduler, progress)
        outcome = run_options(experiment, {}, planning._replace(made=plans.write))[OURS]
    _write(folder, plans.with_changes(outcome.scenario), outcome)
    say(*plans.sentences(outcome.scenario.currency), *words.about_result(outcome))
    _end(experiment, f"Report: {out / PAGE}")


def simulate(
    period: AnyPeriod,
    path: Path,
    out: Path,
    as_is: bool,
    scheduler: str | None,
) -> None:
    folder = _claim(out, files.REPLAY, period, path)
    with bar("Simulating") as progress:
        experiment = Experiment(period, out, None, scheduler, progress)
        outcome = run_options(experiment, {OURS: path}, as_is=as_is)[OURS]
    _write(folder, outcome.scenario, outcome)
    say(*words.about_conflicts(outcome), *words.about_result(outcome))
    _end(experiment, f"Report: {out / PAGE}")


def compare(
    period: AnyPeriod,
    paths: Sequence[Path],
    aim: Aim,
    out: Path,
    scheduler: str | None,
) -> None:
    # A plan that was given stays where it is, and ours is then not written.
    writes_ours = len(paths) == 1 and not files.has_among(
        out,
        PLANS,
        files_of(paths[0], period),
    )
    folder = _claim(
        out,
        [*files.COMPARISON, *(PLANS if writes_ours else ())],
        period,
        *paths,
    )
    made = PlanFiles(folder, period).write if writes_ours else Planning().made
    is_ours_lost = len(paths) == 1 and not writes_ours
    if is_ours_lost:
        note(QuestionNote.OURS_NOT_SAVED(out=out))
    with bar("Comparing") as progress:
        experiment = Experiment(period, out, None, scheduler, progress)
        compared = compare_options(experiment, paths, aim, made)
    _write(folder, compared.base.scenario, compared, with_plan=not is_ours_lost)
    say(*comparison.everything(compared))
    _end(experiment, f"Report: {out / PAGE}")


def check(period: AnyPeriod, path: Path) -> None:
    _read_of(path, period)
    broken = list[str]()
    about_the_plans = list[str]()

    def check_day(scenario: Scenario) -> None:
        found = source.plan(as_scheduled(scenario, [source]))
        faults = planner.check(found)
        broken.extend(
            f"{scenario.day}: {fault}" if period.days[1:] else fault for fault in faults
        )
        if not faults and not period.days[1:]:
            about_the_plans.append(
                next(words.about_plan(found, scenario.conditions, scenario.currency)),
            )
            about_the_plans.extend(words.about_the_moment(found))

    with bar("Checking") as progress:
        experiment = Experiment(period, threads=1, progress=progress)
        source = open_source(experiment, path)
        experiment.each_day(check_day)
    verdict = (
        f"breaks {phrases.count(len(broken), 'rule')}" if broken else "keeps every rule"
    )
    if isinstance(period, Period):
        verdict += (
            f" on {phrases.count(len(period.days) - len(experiment.errors), 'day')}"
        )
    say(*scope.sentences(experiment.conclude()), *broken)
    _end(experiment, f"{path.name} {verdict}.", *about_the_plans)
    if broken:
        raise typer.Exit(BROKEN_RULE)


def front(scenario: Scenario, criteria: Sequence[str], method: str, out: Path) -> None:
    folder = OutputFolder(
        out,
        [*files.FRONT, "simulated.csv", PAGE, *INPUT_TABLES],
        scenario.inputs,
    )
    limits = scenario.planning.model_dump(
        include={"time_limit", "iterations", "seed", "threads"},
    )
    with bar("Searching") as progress:
        found = planner.front(
            scenario.problem,
            criteria,
            method,
            progress=progress,
            **limits,
        )
    names = [f"plans/plan-{index:03d}.json" for index in range(len(found))]

    def by_file(table: pd.DataFrame) -> pd.DataFrame:
        return table.set_axis(names).rename_axis("plan").reset_index()

    for name, one in zip(names, found.plans, strict=True):
        write_file(folder, name, to_json(one, scenario.day))
    write_tables(folder, {"front": by_file(found.table), **scenario.tables})
    with bar("Simulating"):
        replayed = simulate_front(scenario, found)
        write_tables(folder, {"simulated": by_file(replayed)})
        with folder.writing(PAGE) as path:
            front_report(scenario, found, replayed, path)
    knee = found.plans.index(found.pick())
    say(
        *scope.sentences(scenario),
        *front_page.sentences(found, replayed, scenario.currency),
        f"The front has {phrases.count(len(found), 'plan')}, and the best balance is {names[knee]}.",
        words.not_carried(scenario, simulated_means(replayed, knee)),
        f"Report: {out / PAGE}",
    )


def run_study(
    path: Path,
    changes: Changes,
    threads: int | None,
    scheduler: str | None,
    out: Path,
    as_is: bool,
) -> None:
    design = read_design(path)
    names = files.STUDY if design.replay is None else (*files.STUDY, *files.STRESS)
    folder = OutputFolder(out, [*names, *INPUT_TABLES], inputs_of(design, changes))
    with bar("Running variants") as progress:
        result = study(
            path,
            out,
            changes=changes,
            threads=threads,
            scheduler=scheduler,
            progress=progress,
            as_is=as_is,
        )
    write_tables(folder, {"results": result.results, "differences": result.differences})
    _write_page(folder, result.base, result)
    if result.stress:
        write_tables(folder, {"ranking": result.ranking, "verdicts": result.verdicts})
        write_book(folder, result.base, result)
    say(
        *scope.sentences(result.base, of_a_study=True),
        *_about_a_study(result),
        f"Report: {out / PAGE}",
    )
    _end_for_failures(result.failures, BAD_INPUT)


def _about_a_study(result: Study) -> list[str]:
    variants = phrases.count(len(result.cases), "variant")
    done = f"{variants} done, {result.reused:,} of them by an earlier run."
    if result.stress:
        replayed = StressFindings(result)
        return [replayed.as_text(), done, *replayed.everything()]
    findings = Findings(result)
    return [
        findings.as_text(),
        done,
        *findings.conclusions(),
        *findings.on_demand(),
        *findings.not_carried(),
        *findings.coverage(),
    ]


def backtest(
    path: Path,
    changes: Changes,
    schedule: Path,
    out: Path,
    scheduler: str | None,
) -> None:
    written = as_written(path, changes, "a back-test")
    with step("Loading"):
        period = Period(
            path,
            {**with_all_days(written, changes), "calibration": None},
            quiet=True,
        )
    for message in period.notes:
        if not isinstance(message.code, StatusNote):
            note(message)
    folder = _claim(out, [*files.BACKTEST, *files.CALIBRATION], period, schedule)
    with bar("Predicting") as progress:
        experiment = Experiment(period, out, None, scheduler, progress)
        if "calibration" in written:
            with experiment.noting():
                note(QuestionNote.CALIBRATION_UNUSED())
        found = run_backtest(experiment, period, schedule)
    if not found.copied:
        write_tables(
            folder,
            {
                "backtest": found.table,
                "backtest_days": found.days,
                "backtest_hours": found.hours,
            },
        )
        write_file(folder, "calibration.toml", found.calibration)
    _write_page(folder, found.scenario, found)
    say(*scope.sentences(found.scenario), *backtest_page.everything(found))
    if not found.copied:
        say_how_to_use(out / "calibration.toml")
    _end(experiment, f"Report: {out / PAGE}")


def roster(path: Path, changes: Changes, out: Path, scheduler: str | None) -> None:
    written = as_written(path, changes, "designing runs")
    with step("Loading"):
        period = Period(path, with_all_days(written, changes))
    folder = _claim(out, [*files.ROSTER, *files.COMPARISON], period)
    try:
        with bar("Designing runs, and testing them") as progress:
            designing = Designing(period, out, None, scheduler, progress)
            design = designing.run(
                lambda table: write_tables(folder, {"roster": table}),
            )
    except KeyboardInterrupt:
        if folder.is_written:
            say(
                f"The best roster so far, which has not been tested: {out / 'roster.csv'}",
            )
        raise
    write_tables(folder, tables_of(design.comparison))
    _write_page(folder, design.scenario, design)
    say(*scope.sentences(design.scenario), *roster_page.everything(design))
    _end(designing.experiment, f"Roster: {out / 'roster.csv'}", f"Report: {out / PAGE}")


def _claim(
    out: Path,
    names: Sequence[str],
    period: AnyPeriod,
    *given: Path | None,
) -> OutputFolder:
    plans = [file for path in given if path for file in _read_of(path, period)]
    return OutputFolder(out, [*names, *INPUT_TABLES], [*period.inputs, *plans])


def _read_of(path: Path, period: AnyPeriod) -> list[Path]:
    """The files of a plan. Whoever gives a folder may expect its edited manifests to count."""
    found = files_of(path, period)
    for manifest in (file.with_name("manifest.csv") for file in found if path.is_dir()):
        if files.is_edited(manifest):
            note(QuestionNote.MANIFEST_EDITED(path=manifest))
    return found


def _write(
    folder: OutputFolder,
    scenario: Scenario,
    result: PeriodOutcome | PeriodComparison,
    with_plan: bool = True,
) -> None:
    with bar("Writing the report"):
        write_tables(folder, tables_of(result))
        _write_page(folder, scenario, result)
    with step("Writing the workbook"):
        write_book(folder, scenario, result, with_plan=with_plan)
    say(*scope.sentences(scenario))


def _write_page(folder: OutputFolder, scenario: Scenario, result: Any) -> None:
    """With the tables that its notes point to."""
    write_tables(folder, scenario.tables)
    with folder.writing(PAGE) as path:
        report(scenario, result, path)


def _end(experiment: Experiment, *last_lines: str) -> None:
    if experiment.reused:
        say(
            f"{len(experiment.reused):,} of the days had been done by an earlier "
            "run with the same settings, and were not computed again.",
        )
    say(*last_lines)
    _end_for_failures(experiment.failures, status_of(*experiment.errors.values()))


def _end_for_failures(failures: Mapping[str, str], status: int) -> None:
    for name, cause in failures.items():
        say(f"Failed: {name}: {cause}", stderr=True)
    if failures:
        raise typer.Exit(status)
