"""`design_roster`: runs are designed on some days, and tested on the others.

Another seed gives another roster. To see by how much, a few *trials* are designed with other seeds,
and tested too. They only widen the intervals, and none is ever delivered. They search for less
long, which leaves them further from each other and from the new roster, so the intervals err wide.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from network import InputError
from network.basics.notes import note
from network.basics.progress import Progress
from planner import Plan, Problem
from planner.budget import DEFAULT_SECONDS
from planner.model.plan import left_out
from planner.model.reasons import roomy_types
from scenarios.experiment.anonymity import anonymous
from scenarios.experiment.day_results import DayResult
from scenarios.experiment.days import Experiment
from scenarios.experiment.jobs import SEED_STEP, Replay, Search, Task, results_of
from scenarios.experiment.results import PeriodComparison, PeriodOutcome, Result
from scenarios.inputs.period import Period
from scenarios.inputs.scenario import Scenario
from scenarios.inputs.settings.keys import Planning, Runs
from scenarios.notes import QuestionNote
from scenarios.questions.roster.headcount import Headcount, headcount
from scenarios.questions.roster.holding_out import divide
from scenarios.questions.roster.idle_runs import IdleRuns, idle_runs
from scenarios.questions.roster.staffing import Staffing, as_table, evenly
from scenarios.questions.roster.staffing_notes import StaffingFault
from scenarios.questions.run import replayed_alike
from sim.results.samples import Sample

PRESENT = "the present roster"
NEW = "the new roster"
TRIALS = ("trial 1", "trial 2", "trial 3")
_TRIAL_EFFORT = 1 / 8  # of the new roster's
_TRIAL_DAYS = 4  # the most that a trial is tested on
_TRIAL_REPLICATIONS = 10  # likewise
_ROUNDS = 3  # of making room for riders whom a fresh plan leaves out
# Shares of the progress.
_DESIGN_SHARE = 0.5
_TRIAL_SHARE = 0.07


@dataclass(frozen=True, repr=False)
class RosterDesign:
    """New runs, and how they fare. `design_roster` makes one.

    Attributes:
        scenario: The first day's, with the notes of all days.
        roster: A row for each run. A scenario's key `roster` takes it, or its file.
        held_out: The days that had no part in the design, on which it is tested. With
            too few days there are none, and it is tested on those that it was made for.
        comparison: The present roster, if there is one, and then the new, each planned
            afresh on the days of the test. Its intervals of money cover the design's luck.
        failures: The cause, for each day that could not be run.
        headcounts: Each roster's `drivers`, `runs` and `vehicles`, by its name in the comparison.
        idle: The `names` of present runs that no day of the test needs, and their `pay` a day.
            That much of the saving takes no new roster.
    """

    scenario: Scenario
    roster: pd.DataFrame
    held_out: Sequence[str]
    comparison: PeriodComparison
    failures: Mapping[str, str]
    headcounts: Mapping[str, Headcount]
    idle: IdleRuns
    choices: Runs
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
    Three shorter designs with other seeds show how much is luck, which the intervals then cover.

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
        self._staffings = {name: Staffing(period) for name in (NEW, *TRIALS)}
        self._staffing = self._staffings[NEW]
        self._threads = threads
        self._progress = progress or (lambda share: None)
        self._share_done = 0.0
        self.experiment = Experiment(self._staffing.unstaffed, out, threads, scheduler)
        # By roster, and then by day.
        names = (PRESENT, NEW, *TRIALS)
        self._results = {name: dict[str, DayResult]() for name in names}
        self._plans = {name: dict[str, Plan]() for name in names}
        self._shortfall = ""
        self._has_takers = True

    def run(
        self,
        made: Callable[[pd.DataFrame], None] = lambda roster: None,
    ) -> RosterDesign:
        """`made` is given each roster as soon as it is there."""
        staffing = self._staffing
        experiment = self.experiment
        sizes = dict[str, int]()

        def look(scenario: Scenario) -> None:
            sizes[scenario.day] = len(scenario.problem.requests)
            self._has_takers &= _has_takers(scenario.problem)

        experiment.look_at_each_day(look)
        if not any(sizes.values()):
            raise InputError(StaffingFault.NO_RIDES())
        division = divide(sizes, staffing.pattern_of)
        self._design(division.designed, made)
        experiment.progress = self._next_part(1 - self._share_done)
        tested = dict.fromkeys(self._periods(), division.tested)
        tested |= dict.fromkeys(TRIALS, evenly(division.tested, _TRIAL_DAYS))
        self._test(tested, list(sizes), made)
        done = [day for day in division.tested if day not in experiment.errors]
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
        compared = {
            name: period
            for name, period in self._periods().items()
            if name not in TRIALS
        }
        outcomes = {
            name: PeriodOutcome(
                scenario,
                period,
                self._results[name],
                experiment.failures,
            )
            for name, period in compared.items()
        }
        outcomes[NEW].sample = self._with_luck_of_design(outcomes[NEW].sample)
        return RosterDesign(
            scenario=scenario,
            roster=as_table(staffing.runs),
            held_out=division.held_out,
            comparison=PeriodComparison(outcomes),
            failures=experiment.failures,
            headcounts={
                name: headcount(period, done) for name, period in compared.items()
            },
            idle=self._idle(done, scenario.planning),
            choices=staffing.unstaffed.settings.runs,
            designed_on=len(division.designed),
            shortfall=self._shortfall,
            plans={name: [self._plans[name][day] for day in done] for name in outcomes},
        )

    def _periods(self) -> dict[str, Period]:
        present = self._staffing.present
        designed = {name: each.designed for name, each in self._staffings.items()}
        return ({PRESENT: present} if present else {}) | designed

    def _next_part(self, share: float) -> Progress:
        """The progress of the next part of the work, which has this share of the whole."""
        before = self._share_done
        self._share_done += share
        return lambda done: self._progress(before + share * done)

    def _design(
        self,
        days: Sequence[str],
        made: Callable[[pd.DataFrame], None],
    ) -> None:
        """The new roster, and then the trials."""
        scenarios = [self._staffing.unstaffed.scenario(day) for day in days]
        self._staffing.design(scenarios, self._threads, self._next_part(_DESIGN_SHARE))
        made(as_table(self._staffing.runs))
        if self._staffing.is_interrupted:
            raise KeyboardInterrupt
        for number, name in enumerate(TRIALS, 1):
            planning = _briefly(scenarios[0].planning, number)
            trial = self._staffings[name]
            trial.design(
                [replace(scenario, planning=planning) for scenario in scenarios],
                self._threads,
                self._next_part(_TRIAL_SHARE),
            )
            if trial.is_interrupted:
                raise KeyboardInterrupt

    def _with_luck_of_design(self, sample: Sample) -> Sample:
        errors = self.experiment.errors
        days = [day for day in self._results[TRIALS[0]] if day not in errors]
        if not days:
            raise self.experiment.all_errors()
        draws = [
            Result(
                [[self._results[name][day].replayed] for day in days], sample.certain
            )
            for name in self._staffings
        ]
        return sample.as_one_of([draw.sample for draw in draws])

    def _idle(self, days: Sequence[str], planning: Planning) -> IdleRuns:
        if not self._results[PRESENT]:
            return IdleRuns()
        return idle_runs(
            [self._plans[PRESENT][day] for day in days],
            [self._results[PRESENT][day] for day in days],
            _briefly(planning, 0).model_copy(
                update={"threads": self._threads or planning.threads}
            ),
        )

    def _test(
        self,
        tested: Mapping[str, Sequence[str]],
        days: Sequence[str],
        made: Callable[[pd.DataFrame], None],
    ) -> None:
        """Where everyone has to be carried, the new roster grows until they are on all `days`.

        A trial grows likewise, but only for the days on which it is `tested`.
        """
        if self._has_takers:
            self._plan(tested, tested)
            return
        self._plan({**tested, NEW: days}, tested)
        for _ in range(_ROUNDS):
            grown = {name: self._grow(name) for name in self._staffings}
            if grown[NEW]:
                made(as_table(self._staffing.runs))
                with self.experiment.noting():
                    note(QuestionNote.RUNS_GROWN(days=", ".join(grown[NEW])))
            again = {
                name: [*self._left_out(name), *tested[name]]
                for name in grown
                if grown[name]
            }
            if not again:
                break
            self._plan(again, tested)
        if short := self._left_out(NEW):
            self._shortfall = (
                f"The new roster does not carry everyone. The requests that it leaves out come to "
                f"{sum(short.values()):,}, on {len(short):,} of the days. "
                "A larger count, a longer shift, or taxis may mend that. "
                "`dialaride plan` says why each is left out."
            )

    def _grow(self, name: str) -> list[str]:
        """Make room in a designed roster for those whom it leaves out. Returns the days that it grew for."""
        staffing = self._staffings[name]
        runs = staffing.runs
        return [
            day
            for day in self._left_out(name)
            if staffing.widen(day, runs, self._plans[name][day])
        ]

    def _left_out(self, name: str) -> dict[str, int]:
        """For each day on which a roster's plan leaves requests out, how many."""
        plans = self._plans[name]
        # In the period's order, since workers end in any, and growth has to repeat.
        days = [day for day in self.experiment.period.days if day in plans]
        counts = {day: len(left_out(plans[day])) for day in days}
        return {day: count for day, count in counts.items() if count}

    def _plan(
        self,
        planned: Mapping[str, Sequence[str]],
        tested: Mapping[str, Sequence[str]],
    ) -> None:
        """Plan each roster afresh on its days, with the same seeds, and simulate those of its test."""
        periods = self._periods()

        def plan_day(unstaffed: Scenario) -> Task:
            day = unstaffed.day
            searches = {
                name: Search(
                    replace(periods[name].scenario(day), planning=unstaffed.planning),
                )
                for name, days in planned.items()
                if day in days
            }
            yield from results_of(list(searches.values()))
            for name, search in searches.items():
                plan = search.result
                if search.is_cut_short(plan):
                    raise KeyboardInterrupt
                self._plans[name][day] = replace(plan, problem=anonymous(plan.problem))
            to_test = [name for name in searches if day in tested[name]]
            compared = {
                name: Replay(searches[name].scenario, searches[name].result)
                for name in to_test
                if name not in TRIALS
            }
            trials = {
                name: _brief_replay(searches[name])
                for name in to_test
                if name in TRIALS
            }
            found = []
            if compared:
                found += yield from replayed_alike(list(compared.values()))
            found += yield from results_of(list(trials.values()))
            for (name, job), replayed in zip(
                (compared | trials).items(), found, strict=True
            ):
                self._results[name][day] = DayResult.of(
                    job.scenario,
                    job.plan,
                    replayed,
                )

        wanted = {day for days in planned.values() for day in days}
        in_order = [day for day in self.experiment.period.days if day in wanted]
        self.experiment.each_day(plan_day, in_order)


def _has_takers(problem: Problem) -> bool:
    """Whether a third party or a taxi can take any request that the runs leave. A taxi may lack a ramp."""
    if problem.unserved_cost is not None:
        return True
    return all(
        any(
            each.depot is None and each.count is None
            for each in roomy_types(problem, request)
        )
        for request in problem.requests
    )


def _briefly(planning: Planning, number: int) -> Planning:
    """With a trial's effort, and a seed of its own for each `number`."""
    seconds = planning.time_limit
    iterations = planning.iterations
    if seconds is None and iterations is None:
        seconds = DEFAULT_SECONDS
    changes = {
        "seed": planning.seed + number * SEED_STEP,
        "time_limit": seconds and seconds * _TRIAL_EFFORT,
        "iterations": iterations and math.ceil(iterations * _TRIAL_EFFORT),
    }
    return planning.model_copy(update=changes)


def _brief_replay(search: Search) -> Replay:
    simulation = search.scenario.simulation
    changes = {
        "replications": min(simulation.replications, _TRIAL_REPLICATIONS),
        "precision": {},
    }
    brief = replace(search.scenario, simulation=simulation.model_copy(update=changes))
    return Replay(brief, search.result)
