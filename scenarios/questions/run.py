"""Planning each day, replaying plans from elsewhere, or both on the same simulated days."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import planner
from network.basics.notes import note
from network.basics.progress import Progress
from planner import Plan
from planner.files.plans import PlanFile
from planner.model.changes import with_earlier_names
from planner.underway.moment import Moment
from scenarios.experiment.day_results import DayResult
from scenarios.experiment.days import Experiment
from scenarios.experiment.jobs import Replay, Search, Steps, Task, results_of
from scenarios.experiment.plan_sources import Given, PlanSource, as_scheduled
from scenarios.experiment.records import Replayed
from scenarios.experiment.results import PeriodOutcome
from scenarios.inputs.period import Period
from scenarios.inputs.scenario import Scenario
from scenarios.inputs.schedules.actual import read_actual
from scenarios.inputs.schedules.reading import vehicle_name
from scenarios.notes import QuestionNote
from scenarios.tables.files import Source

OURS = "dialaride"


class NewPlan(NamedTuple):
    """A day's plan, for whoever writes it down.

    Attributes:
        changes: How it differs from the plan that it started from.
        driven: Its first simulated day, if no ride is booked ahead and so the plan is empty.
    """

    scenario: Scenario
    plan: Plan
    changes: pd.DataFrame | None = None
    driven: Plan | None = None


class FromNow(NamedTuple):
    """What a command is told of the day so far. See `planner.solve`."""

    now: float
    actual: Path | None = None
    out_of_service: Sequence[str] = ()


class Planning(NamedTuple):
    """How a question's own plans are made.

    Attributes:
        made: Is called with each as soon as it is ready.
        against: Makes a day's plan to hold against the first that is given, in place of a search.
    """

    start: Given | None = None
    keep: float | None = None
    made: Callable[[NewPlan], None] = lambda new: None
    against: Callable[[Scenario, Plan], Steps[Plan]] | None = None
    from_now: FromNow | None = None

    def files(self) -> list[Path]:
        """Those that it reads."""
        given = [self.start, self.from_now and self.from_now.actual]
        return [path for path in given if isinstance(path, Path)]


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
        progress: Is called now and then with the share of the days that are done. With one
            day, it is the share of the search, and then of the replay.

    Example:
        >>> month = scenarios.run_period(scenarios.load_period("scenario.toml"), threads=1)
        >>> month.totals.columns.tolist()
        ['metric', 'period', 'year']
    """
    experiment = Experiment(period, out, threads, scheduler, progress)
    if plans is None:
        return run_options(experiment, {}, Planning())[OURS]
    return run_options(experiment, {OURS: plans})[OURS]


def plan_days(experiment: Experiment, planning: Planning) -> Scenario:
    """Plan with no replay. Returns the first day's scenario, with the notes of all."""
    start = open_source(experiment, planning.start) if planning.start else None

    def plan_day(scenario: Scenario) -> Task:
        yield from _own_plan(scenario, planning, start)

    experiment.each_day(plan_day)
    return experiment.conclude()


def run_options(
    experiment: Experiment,
    given: Mapping[str, Given | PlanSource],
    planning: Planning | None = None,
    as_is: bool = True,
) -> dict[str, PeriodOutcome]:
    """Replay the `given` plans, and with `planning` our own too. A day counts for all or for none."""
    sources = [open_source(experiment, source) for source in given.values()]
    names = list(given)
    if planning:
        names.append(f"{OURS} (new)" if OURS in given else OURS)
    start = (
        open_source(experiment, planning.start) if planning and planning.start else None
    )
    results: dict[str, dict[str, DayResult]] = {name: {} for name in names}

    def run_day(scenario: Scenario) -> Task:
        scenario = as_scheduled(scenario, sources)
        plans = [source.plan(scenario, checked=not as_is) for source in sources]
        if planning:
            new = yield from _own_plan(scenario, planning, start, *plans[:1])
            plans.append(new.plan)
        replays = yield from replayed_alike([Replay(scenario, plan) for plan in plans])
        for name, plan, replayed in zip(names, plans, replays, strict=True):
            results[name][scenario.day] = DayResult.of(scenario, plan, replayed)
        if planning and (driven := replays[-1].driven):
            if isinstance(driven, PlanFile):
                driven = driven.plan(scenario.problem)
            planning.made(new._replace(driven=driven))

    experiment.each_day(run_day)
    scenario = experiment.conclude()
    return {
        name: PeriodOutcome(
            scenario,
            experiment.period,
            results[name],
            experiment.failures,
        )
        for name in names
    }


def open_source(experiment: Experiment, given: Given | PlanSource) -> PlanSource:
    if isinstance(given, PlanSource):
        return given
    with experiment.noting():
        return PlanSource(given, experiment.period)


def _own_plan(
    scenario: Scenario,
    planning: Planning,
    start: PlanSource | None,
    rival: Plan | None = None,
) -> Steps[NewPlan]:
    earlier = None
    keep = planning.keep
    if start and start.has(scenario.day):
        earlier = start.plan(scenario, outdated=True)
    elif start:
        keep = None
        note(QuestionNote.NO_START(source=planning.start))
    if rival and planning.against:
        earlier = rival
        plan = yield from planning.against(scenario, rival)
    else:
        (plan,) = yield from results_of(
            [Search(scenario, earlier, keep, _moment(scenario, planning.from_now))]
        )
    for request, why in plan.details.get("promises_not_kept", {}).items():
        note(QuestionNote.PROMISE_BROKEN(request=request, why=why))
    if rival:  # a run that both use has one name in both, and so meets the same mishaps
        plan = with_earlier_names(plan, rival)
    new = NewPlan(scenario, plan, planner.changes(earlier, plan) if earlier else None)
    planning.made(new)
    return new


def _moment(scenario: Scenario, given: FromNow | None) -> Moment | None:
    if given is None:
        return None
    actual = read_actual(given.actual, scenario) if given.actual else None
    runs = [
        vehicle_name(scenario.problem, name) or name for name in given.out_of_service
    ]
    return Moment(given.now, actual, runs, scenario.conditions.promise)


def replayed_alike(
    jobs: Sequence[Replay],
) -> Steps[list[Replayed]]:
    """On as many days each, though a precision may ask for more of one than of another."""
    days = max(len(replayed.days) for replayed in (yield from results_of(jobs)))
    update = {"replications": days, "precision": {}}
    again = {}
    for job in jobs:
        if len(job.result.days) < days:
            longer = job.scenario.simulation.model_copy(update=update)
            again[job] = Replay(replace(job.scenario, simulation=longer), job.plan)
    yield list(again.values())
    return [again.get(job, job).result for job in jobs]
