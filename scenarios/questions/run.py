"""Planning, replaying and comparing all the days of a period."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import planner
from network import InputError
from network.basics.errors import refuse
from network.basics.notes import keeping_notes
from network.basics.progress import Progress
from planner import Plan
from planner.model.checker import is_merely_tight
from scenarios.experiment import jobs
from scenarios.experiment.anonymity import anonymous_text
from scenarios.experiment.day_runner import DayRunner
from scenarios.experiment.plan_sources import PlanSource
from scenarios.experiment.records import Record, record_from, record_job
from scenarios.experiment.results import PeriodComparison, PeriodOutcome
from scenarios.experiment.runner import Run
from scenarios.inputs.period import Period
from scenarios.inputs.scenario import Scenario
from scenarios.questions.compare import OURS, names_of
from scenarios.tables.files import Source

# Is given a day's plan, and if that is empty its first simulated day.
PlanMade = Callable[[Scenario, Plan, Plan | None], None]


class Searching(NamedTuple):
    """How each day's own plan is made, and who is told of it."""

    start: Source | None = None
    keep: float | None = None
    made: PlanMade | None = None


def run_period(
    period: Period,
    plans: Source | None = None,
    *,
    out: str | Path | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> PeriodOutcome:
    """Plan each day of a period and replay it. A day that fails is named, and the rest finish.

    Args:
        period: What `load_period` gave. Its `plan.time_limit` is for each day.
        plans: A schedule, or a folder with `days/DAY/plan.json`, to replay as it is in
            place of planning.
        out: A folder in which finished days are kept. What is there is not computed again.
        threads: How many local cores to use. By default, all.
        scheduler: The address of a Dask cluster, to use in their place.
        progress: Is called now and then with the share of the days that are done.

    Example:
        >>> month = scenarios.run_period(scenarios.load_period("scenario.toml"), threads=1)
        >>> month.totals.columns.tolist()
        ['metric', 'period', 'year']
    """
    runner = DayRunner(period, out, threads, scheduler, progress)
    if plans is None:
        return run_sides(runner, {}, Searching())[OURS]
    return run_sides(runner, {OURS: plans}, None)[OURS]


def compare_period(
    period: Period,
    plans: Source | Sequence[Source] | Mapping[str, Source],
    *,
    out: str | Path | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> PeriodComparison:
    """Replay schedules or folders of plans as they are, on the same days of a period.

    Args:
        period: What `load_period` gave.
        plans: One or several, or several by name. Given just one, each day is planned
            to make a second.
        out, threads, scheduler, progress: As for `run_period`.

    Example:
        >>> period = scenarios.load_period("scenario.toml")
        >>> scenarios.compare_period(period, "schedule.csv", threads=1)
        <PeriodComparison of schedule, dialaride, on 1 days>
    """
    return compare_sides(DayRunner(period, out, threads, scheduler, progress), plans)


def compare_sides(
    runner: DayRunner,
    plans: Source | Sequence[Source] | Mapping[str, Source],
    made: PlanMade | None = None,
) -> PeriodComparison:
    if not isinstance(plans, Mapping):
        listed = [plans] if isinstance(plans, Source) else list(plans)
        plans = dict(zip(names_of(listed), listed, strict=True))
    if not plans:
        raise InputError("there is no plan to compare")
    return PeriodComparison(
        run_sides(runner, plans, Searching(made=made) if len(plans) == 1 else None),
    )


def open_source(runner: DayRunner, source: Source) -> PlanSource:
    with keeping_notes(quiet=True) as notes:
        opened = PlanSource(source, runner.period)
    runner.remarks.add("", notes)
    return opened


def run_sides(
    runner: DayRunner,
    given: Mapping[str, Source],
    searching: Searching | None,
    as_is: bool = True,
) -> dict[str, PeriodOutcome]:
    """Replay the `given` plans, and with `searching` one's own too. A day counts for all or none."""
    sources = [open_source(runner, source) for source in given.values()]
    names = list(given)
    searches = None
    if searching:
        names.append(f"{OURS} (new)" if OURS in given else OURS)
        searches = _Searches(runner, searching)
    records: dict[str, list[Record]] = {}

    def start(scenario: Scenario) -> list[Run]:
        plans = [
            _checked(source.plan(scenario), as_is or source.is_a_schedule)
            for source in sources
        ]
        runs = [runner.new_run(scenario, plan, (record_job,)) for plan in plans]
        if searches:
            runs.append(
                searches.start(scenario, (record_job,), plans[0] if plans else None),
            )
        return runs

    def finish(scenario: Scenario, runs: Sequence[Run]) -> None:
        records[scenario.day] = [
            record_from(scenario, run.result or {}, runner.plan_text(run))
            for run in runs
        ]
        if searches:
            searches.finish(scenario, runs)

    runner.each_day(start, finish)
    scenario = runner.conclude()
    by_day = [records[day] for day in runner.period.days if day in records]
    return {
        name: PeriodOutcome(scenario, side, runner.failures, runner.period)
        for name, side in zip(names, zip(*by_day, strict=True), strict=True)
    }


def _checked(plan: Plan, as_is: bool) -> Plan:
    if not as_is and (faults := planner.check(plan)) and not is_merely_tight(faults):
        refuse([*faults, "To replay it all the same, add --as-is."])
    return plan


def plan_days(runner: DayRunner, searching: Searching) -> Scenario:
    """Plan with no replay. Returns the first day's scenario, with the notes of all."""
    searches = _Searches(runner, searching)
    runner.each_day(lambda scenario: [searches.start(scenario, ())], searches.finish)
    return runner.conclude()


class _Searches:
    def __init__(self, runner: DayRunner, searching: Searching) -> None:
        self._runner = runner
        self._searching = searching
        self._start = None
        if searching.start is not None:
            self._start = open_source(runner, searching.start)
        elif searching.keep is not None:
            raise InputError(
                "keep needs a start: the plans whose promises are to be kept",
            )

    def start(
        self,
        scenario: Scenario,
        trial: tuple[object, ...],
        rival: Plan | None = None,
    ) -> Run:
        """A run that a `rival` uses too has one name in both, and so meets the same mishaps."""
        earlier = None
        if self._start:
            earlier = jobs.Earlier(
                anonymous_text(self._start.plan(scenario, outdated=True)),
                True,
                self._searching.keep,
            )
        elif rival:
            earlier = jobs.Earlier(anonymous_text(rival))
        return self._runner.new_run(scenario, None, trial, earlier)

    def finish(self, scenario: Scenario, runs: Sequence[Run]) -> None:
        if not self._searching.made:
            return
        run = runs[-1]
        plan = jobs.plan_of(self._runner.plan_text(run), scenario)
        if run.earlier and run.earlier.is_start:
            changes = planner.changes(jobs.plan_of(run.earlier.text, scenario), plan)
            scenario = replace(scenario, tables={**scenario.tables, "changes": changes})
        driven = (run.result or {}).get("driven")
        self._searching.made(
            scenario,
            plan,
            jobs.plan_of(driven, scenario) if driven else None,
        )
