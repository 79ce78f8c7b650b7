"""Several plans for one scenario, replayed on the same days."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from network import InputError
from network.basics.notes import note
from network.basics.progress import Progress
from scenarios.experiment.days import Experiment
from scenarios.experiment.plan_sources import Given
from scenarios.experiment.results import PeriodComparison, PeriodOutcome
from scenarios.inputs.period import OneDay, Period
from scenarios.inputs.scenario import Scenario
from scenarios.notes import QuestionNote
from scenarios.questions.rivalry import Aim, Rivalry
from scenarios.questions.run import NewPlan, Planning, open_source, run_options
from sim import Outcome
from sim.results.outcome import resampled
from sim.results.resampling import OwnMeasures, checked

Plans = Given | Sequence[Given] | Mapping[str, Given]


class Comparison:
    """Several plans that met the same simulated days. `compare` makes one.

    Attributes:
        outcomes: Each plan's, by its name. The others are held against the first.
        table: A row for each plan and metric. The intervals of differences pair each day with itself.
        shortfalls: The measures on which a plan for equal service is more than half a point behind.
        cheapest: Beside such a plan, how the cheapest plan that was found differs from the first.
        notes: What was assumed in reading the plans.
    """

    def __init__(
        self,
        scenario: Scenario,
        compared: PeriodComparison,
        measures: OwnMeasures | None = None,
    ) -> None:
        self.compared = compared
        self.outcomes = compared.one_day
        self.table = compared.table
        if measures:
            self.table = _with_measures(self.table, self.outcomes, measures)
        self.shortfalls = compared.shortfalls
        self.cheapest = compared.cheapest
        all_notes = compared.base.scenario.notes
        self.notes = tuple(
            message for message in all_notes if message not in scenario.notes
        )

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.outcomes)}>"

    def _repr_html_(self) -> str:
        return self.compared.as_html()


def _with_measures(
    table: pd.DataFrame,
    outcomes: Mapping[str, Outcome],
    measures: OwnMeasures,
) -> pd.DataFrame:
    """Each plan's rows end with the user's measures. All the plans have as many days."""
    found = {name: resampled(outcome, measures) for name, outcome in outcomes.items()}
    base = next(iter(found.values()))
    parts = []
    for name in outcomes:
        rows = [
            (name, ours.name, *ours.estimate(), *ours.less(theirs).estimate())
            for ours, theirs in zip(found[name], base, strict=True)
        ]
        parts.append(table[table["plan"] == name])
        parts.append(pd.DataFrame(rows, columns=table.columns))
    return pd.concat(parts, ignore_index=True)


def compare(
    scenario: Scenario,
    plans: Plans,
    *,
    cheapest: bool = False,
    reliability: float | None = None,
    keep: float | None = None,
    measures: OwnMeasures | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Replay plans, plan files or schedules as they are, on the same days.

    Args:
        scenario: The day, and the conditions.
        plans: One or several, or several by name. Each is a plan, a plan.json, or a
            schedule as a file or a DataFrame. Each is replayed in this scenario,
            whichever it was made for. Given just one, a second is planned to serve riders as
            well at the least cost.
        cheapest: Plan that second for cost alone.
        reliability: Plan it for this share of rides on time, such as 0.95.
        keep: The minutes by which it may move a pickup of the first.
        measures: Your own by name, as for `sim.Outcome.estimate`. They are further rows of `table`.
        progress: Is called now and then with the share of a step that is done.

    Example:
        >>> scenario = scenarios.load("scenario.toml")
        >>> scenarios.compare(scenario, "schedule.csv")
        <Comparison of schedule, dialaride>
    """
    measures = checked(measures)
    experiment = Experiment(OneDay(scenario), progress=progress)
    compared = compare_options(experiment, plans, Aim(cheapest, reliability, keep))
    return Comparison(scenario, compared, measures)


def compare_period(
    period: Period,
    plans: Plans,
    *,
    cheapest: bool = False,
    reliability: float | None = None,
    keep: float | None = None,
    out: str | Path | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> PeriodComparison:
    """Replay schedules or folders of plans as they are, on the same days of a period.

    Args:
        period: What `load_period` gave.
        plans: One or several, or several by name. Given just one, each day is planned
            to make a second, which serves riders as well over the period.
        cheapest, reliability, keep: As for `compare`.
        out, threads, scheduler, progress: As for `run_period`.

    Example:
        >>> period = scenarios.load_period("scenario.toml")
        >>> scenarios.compare_period(period, "schedule.csv", threads=1)
        <PeriodComparison of schedule, dialaride, on 1 days>
    """
    experiment = Experiment(period, out, threads, scheduler, progress)
    return compare_options(experiment, plans, Aim(cheapest, reliability, keep))


def compare_options(
    experiment: Experiment,
    plans: Plans,
    aim: Aim,
    made: Callable[[NewPlan], None] = lambda new: None,
) -> PeriodComparison:
    """If just one plan is given, `made` is called with each day's second."""
    if not isinstance(plans, Mapping):
        listed = [plans] if isinstance(plans, Given) else list(plans)
        plans = dict(zip(_names_of(listed), listed, strict=True))
    if not plans:
        raise InputError("there is no plan to compare")
    if len(plans) > 1:
        if aim != Aim():
            raise InputError(
                "--cheapest, --reliability and --keep say how our plan is made, "
                "and with several plans none is. Give just one.",
            )
        return PeriodComparison(run_options(experiment, plans))
    ((name, given),) = plans.items()
    theirs = open_source(experiment, given)
    rivalry = Rivalry(experiment, aim)
    rivalry.match_days(theirs)
    planning = Planning(made=made, against=rivalry.plan)
    outcomes = run_options(experiment, {name: theirs}, planning)
    days = [result.day for result in outcomes[name].results]
    return PeriodComparison(
        outcomes, rivalry.terms(days, outcomes[name].sample.certain)
    )


def _names_of(plans: Sequence[Given]) -> list[str]:
    """Files go by as much of their paths as tells them apart."""
    paths = []
    for number, plan in enumerate(plans, 1):
        paths.append(Path(plan if isinstance(plan, str | Path) else f"plan {number}"))
    paths = [path if path.stem.strip(".") else path.resolve() for path in paths]
    stems = [path.stem for path in paths]
    files = [path.name for path in paths]
    in_folders = ["/".join(path.parts[-2:]) for path in paths]
    for names in (stems, files, in_folders):
        if len(set(names)) == len(names):
            return names
    return [f"{path.as_posix()} ({number})" for number, path in enumerate(paths, 1)]


def as_period(
    scenario: Scenario,
    result: Outcome | Comparison,
) -> tuple[Scenario, PeriodOutcome | PeriodComparison]:
    """The one result behind a view of one day, and the scenario with all that there is to note."""
    if isinstance(result, Comparison):
        return replace(
            scenario,
            notes=(*scenario.notes, *result.notes),
        ), result.compared
    scenario = _as_replayed(scenario, result)
    return scenario, PeriodOutcome.of_one_day(scenario, result)


def _as_replayed(scenario: Scenario, outcome: Outcome) -> Scenario:
    """So that no page states one world's traffic, fleet or riders beside another's figures."""
    scenario = replace(scenario, conditions=outcome.conditions)
    given = scenario.problem
    own = outcome.plan.problem
    if own is given:
        return scenario
    same_rides = own.by_id.keys() == given.by_id.keys()
    if same_rides and own.fleet == given.fleet and own.travel.key == given.travel.key:
        return scenario
    if not same_rides:
        rows = len(own.requests)
        scenario = replace(scenario, notes=(), tables={}, groups={}, day="", rows=rows)
    remark = QuestionNote.OTHER_PROBLEM()
    note(remark)
    return replace(scenario, problem=own, notes=(remark, *scenario.notes))
