"""`design_roster`: runs are designed on some days, and tested on the others."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from network import InputError
from network.basics.notes import note
from network.basics.progress import Progress
from planner import Plan
from planner.model.plan import left_out
from scenarios.experiment.anonymity import anonymous
from scenarios.experiment.day_results import DayResult
from scenarios.experiment.days import Experiment
from scenarios.experiment.jobs import Replay, Search, Task, results_of
from scenarios.experiment.results import PeriodComparison, PeriodOutcome
from scenarios.inputs.period import Period
from scenarios.inputs.scenario import Scenario
from scenarios.notes import QuestionNote
from scenarios.questions.roster.staffing import MOST_DAYS, Staffing, as_table, evenly
from scenarios.questions.run import replayed_alike

PRESENT = "the present roster"
NEW = "the new roster"
FEWEST_DAYS = 6  # of which some can be held out
_ONE_IN = 4
_FEWEST_OF_A_WEEKDAY = 3
_ROUNDS = 3  # of making room for riders whom a fresh plan leaves out
_DESIGN_SHARE = 0.75  # of the progress


@dataclass(frozen=True, repr=False)
class RosterDesign:
    """New runs, and how they fare. `design_roster` makes one.

    Attributes:
        scenario: The first day's, with the notes of all days.
        roster: A row for each run. A scenario's key `roster` takes it, or its file.
        held_out: The days that had no part in the design, on which it is tested. With
            too few days there are none, and it is tested on those that it was made for.
        comparison: The present roster, if there is one, and then the new, each planned
            afresh on the days of the test.
        failures: The cause, for each day that could not be run.
    """

    scenario: Scenario
    roster: pd.DataFrame
    held_out: Sequence[str]
    comparison: PeriodComparison
    failures: Mapping[str, str]
    designed_on: int  # days
    shortfall: str  # says whom it leaves out, where everyone should be carried
    plans: Mapping[str, Sequence[Plan]]  # of the test, by roster

    def __repr__(self) -> str:
        cost = self.comparison.outcomes[NEW].summary["mean"]["cost"]
        return f"<RosterDesign of {len(self.roster):,} runs: cost {cost:,.2f} a day>"

    def _repr_html_(self) -> str:
        return self.roster.to_html(index=False, na_rep="")


def design_roster(
    period: Period,
    *,
    out: str | Path | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> RosterDesign:
    """Choose the runs that make the mean day cheapest, with every run paid in full.

    One day in four is held out of the design. The new roster and the present one are then
    planned afresh and simulated on those days. Ctrl-C ends the design with its best roster.

    Args:
        period: What `load_period` gave. Its keys `runs` say what may be chosen. The design
            searches for 1.5 times `plan.time_limit` for each of its days.
        out, threads, scheduler, progress: As for `run_period`. Only the test uses a cluster.

    Example:
        >>> period = scenarios.load_period("scenario.toml", {"plan.iterations": 10})
        >>> scenarios.design_roster(period, threads=1).roster.columns.tolist()
        ['run', 'type', 'start', 'end']
    """
    return Designing(period, out, threads, scheduler, progress).run()


class Designing:
    """Takes `design_roster` and the command through the design and its test."""

    def __init__(
        self,
        period: Period,
        out: str | Path | None,
        threads: int | None,
        scheduler: str | None,
        progress: Progress | None,
    ) -> None:
        self._staffing = Staffing(period)
        self._threads = threads
        self._progress = progress or (lambda share: None)
        self.experiment = Experiment(self._staffing.unstaffed, out, threads, scheduler)
        self._results: dict[str, dict[str, DayResult]] = {
            PRESENT: {},
            NEW: {},
        }  # by day
        self._plans: dict[str, dict[str, Plan]] = {PRESENT: {}, NEW: {}}
        self._shortfall = ""

    def run(
        self,
        made: Callable[[pd.DataFrame], None] = lambda roster: None,
    ) -> RosterDesign:
        """`made` is given each roster as soon as it is there."""
        staffing = self._staffing
        experiment = self.experiment
        sizes = dict[str, int]()
        experiment.look_at_each_day(
            lambda scenario: sizes.update(
                {scenario.day: len(scenario.problem.requests)},
            ),
        )
        days = [day for day, size in sizes.items() if size]
        if not days:
            raise InputError(
                "nobody wants a ride on these days, so there are no runs to design",
            )
        design_days, held_out = self._divide(days)
        staffing.design(
            [staffing.unstaffed.scenario(day) for day in design_days],
            self._threads,
            lambda share: self._progress(_DESIGN_SHARE * share),
        )
        made(as_table(staffing.runs))
        if staffing.is_interrupted:
            raise KeyboardInterrupt
        experiment.progress = lambda share: self._progress(
            _DESIGN_SHARE + (1 - _DESIGN_SHARE) * share,
        )
        # Days with no rides are paid for too, so the test has its share of them.
        tested = list(held_out or design_days)
        empty = [day for day, size in sizes.items() if not size]
        tested += evenly(empty, round(len(empty) * len(tested) / len(days)))
        self._test(tested, days + empty, made)
        done = [day for day in tested if day not in experiment.errors]
        if not done:
            raise experiment.all_errors()
        first = staffing.designed.scenario(done[0])
        with experiment.noting():
            for message in staffing.notes(first):
                note(message)
        scenario = replace(
            experiment.conclude(),
            problem=first.problem,
            conditions=first.conditions,
        )
        outcomes = {
            name: PeriodOutcome(
                scenario,
                period,
                self._results[name],
                experiment.failures,
            )
            for name, period in self._periods().items()
        }
        return RosterDesign(
            scenario=scenario,
            roster=as_table(staffing.runs),
            held_out=held_out,
            comparison=PeriodComparison(outcomes),
            failures=experiment.failures,
            designed_on=len(design_days),
            shortfall=self._shortfall,
            plans={name: [self._plans[name][day] for day in done] for name in outcomes},
        )

    def _periods(self) -> dict[str, Period]:
        present = self._staffing.present
        return ({PRESENT: present} if present else {}) | {NEW: self._staffing.designed}

    def _divide(self, days: Sequence[str]) -> tuple[list[str], list[str]]:
        """Into those of the design and those held out. A pattern with too few days holds none out."""
        patterns: dict[str, list[str]] = {}
        for day in days:
            patterns.setdefault(self._staffing.pattern_of(day), []).append(day)
        design_days = []
        for own in patterns.values():
            aside = []
            if len(days) >= FEWEST_DAYS and len(own) >= _FEWEST_OF_A_WEEKDAY:
                aside = own[(len(own) - 1) % _ONE_IN :: _ONE_IN]
            rest = [day for day in own if day not in aside]
            design_days += evenly(
                rest,
                max(MOST_DAYS // len(patterns), _FEWEST_OF_A_WEEKDAY + 1),
            )
        return design_days, [day for day in days if day not in design_days]

    def _test(
        self,
        tested: Sequence[str],
        days: Sequence[str],
        made: Callable[[pd.DataFrame], None],
    ) -> None:
        """Where everyone has to be carried, every day is planned, and the roster grows until they are."""
        staffing = self._staffing
        problem = staffing.unstaffed.scenario(days[0]).problem
        has_takers = problem.unserved_cost is not None or any(
            vehicle_type.depot is None and vehicle_type.count is None
            for vehicle_type in problem.fleet
        )
        self._plan(tested if has_takers else days, tested)
        for _ in range(0 if has_takers else _ROUNDS):
            runs = staffing.runs
            failing = list(self._left_out())
            grown = [
                day
                for day in failing
                if staffing.widen(day, runs, self._plans[NEW][day])
            ]
            if not grown:
                break
            made(as_table(staffing.runs))
            with self.experiment.noting():
                note(QuestionNote.RUNS_GROWN(days=", ".join(grown)))
            self._plan([day for day in days if day in failing or day in tested], tested)
        if not has_takers and (short := self._left_out()):
            self._shortfall = (
                f"The new roster does not carry everyone: on {len(short):,} of the "
                f"{len(days):,} days, {sum(short.values()):,} requests in all are left out. "
                "A larger count, a longer shift, or taxis may mend that. "
                "`dialaride plan` says why each is left out."
            )

    def _left_out(self) -> dict[str, int]:
        """For each day on which the new roster's plan leaves requests out, how many."""
        counts = {day: len(left_out(plan)) for day, plan in self._plans[NEW].items()}
        return {day: count for day, count in counts.items() if count}

    def _plan(self, days: Sequence[str], tested: Sequence[str]) -> None:
        """Afresh, and with the same seeds for both rosters."""
        periods = self._periods()

        def plan_day(unstaffed: Scenario) -> Task:
            day = unstaffed.day
            is_new_to_both = day in tested and day not in self._results[PRESENT]
            names = list(periods) if is_new_to_both else [NEW]
            versions = [
                replace(periods[name].scenario(day), planning=unstaffed.planning)
                for name in names
            ]
            searches = [Search(version) for version in versions]
            plans = yield from results_of(searches)
            if any(search.is_cut_short(search.result) for search in searches):
                raise KeyboardInterrupt
            for name, plan in zip(names, plans, strict=True):
                self._plans[name][day] = replace(plan, problem=anonymous(plan.problem))
            if day in tested:
                replays = [
                    Replay(search.scenario, search.result) for search in searches
                ]
                found = yield from replayed_alike(replays)
                for name, job, replayed in zip(names, replays, found, strict=True):
                    self._results[name][day] = DayResult.of(
                        job.scenario,
                        job.plan,
                        replayed,
                    )

        self.experiment.each_day(plan_day, days)
