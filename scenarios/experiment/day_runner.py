"""Runs a period's days on the studies' runner, building each only when a worker is free."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from network import InputError
from network.basics.notes import keeping_notes, note
from network.basics.progress import Progress
from planner import Plan
from planner.budget import thread_count
from scenarios.experiment.jobs import Earlier
from scenarios.experiment.runner import Run, Runner, digests, new_run, portable
from scenarios.experiment.workers import workers
from scenarios.inputs.demand.omissions import all_left_out, counts_by_cause
from scenarios.inputs.period import Period
from scenarios.inputs.remarks import Remarks
from scenarios.inputs.scenario import Scenario
from scenarios.questions.study.design import Variant

_KEPT = "cache"  # within the output folder


class DayRunner:
    """A day that fails is noted in `failures`, and the others go on."""

    def __init__(
        self,
        period: Period,
        out: str | Path | None = None,
        threads: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.period = period
        self.failures = dict[str, str]()
        self.reused = 0  # days that an earlier run had done
        self._runner = Runner(None if out is None else Path(out) / _KEPT)
        self._threads = thread_count(threads or period._settings.plan.threads)
        self._scheduler = scheduler
        self._progress = progress
        self._inputs = digests(period.inputs)
        self._first: Scenario | None = None
        self.remarks = Remarks()
        self.remarks.add("", period._notes)

    def new_run(
        self,
        scenario: Scenario,
        given: Plan | None = None,
        trial: tuple[Any, ...] = (),
        earlier: Earlier | None = None,
    ) -> Run:
        """Each day has seeds of its own. With no `trial`, it is only planned."""
        number = self.period.days.index(scenario.day)
        run = new_run(
            Variant({"day": scenario.day}, {}),
            portable(scenario),
            number,
            self._inputs,
            earlier,
        )
        run.trial = trial
        run.only_plans = not trial
        if given:
            self._runner.give(run, given)
        return run

    def plan_text(self, run: Run) -> str:
        text = run.given or self._runner.plan_text(run)
        assert text is not None
        return text

    def attempt(
        self,
        day: str,
        work: Callable[[Scenario], Any],
    ) -> tuple[Scenario, Any] | None:
        """Build a day and do something with it here. None if that fails."""
        try:
            with keeping_notes(quiet=True) as notes:
                scenario = self.period.scenario(day)
                result = work(scenario)
        except InputError as error:
            self.failures[day] = str(error)
            return None
        self.remarks.add(
            day,
            [*scenario.notes, *notes],
            scenario.tables,
            len(scenario.problem.requests),
        )
        self._first = self._first or scenario
        return scenario, result

    def each_day(
        self,
        start: Callable[[Scenario], Sequence[Run]],
        finish: Callable[[Scenario, Sequence[Run]], None],
        days: Sequence[str] | None = None,
    ) -> None:
        """`start` gives a day's runs, and `finish` is called once they have all succeeded."""
        wanted = self.period.days if days is None else days
        under_way: dict[str, tuple[Scenario, Sequence[Run], list[Run]]] = {}
        finished = set[str]()

        def to_come() -> Iterator[Run]:
            for day in wanted:
                if day not in self.failures and (started := self.attempt(day, start)):
                    scenario, runs = started
                    under_way[day] = scenario, runs, []
                    yield from runs

        def done(run: Run) -> None:
            day = run.variant.labels["day"]
            scenario, runs, ended = under_way[day]
            ended.append(run)
            if len(ended) < len(runs):
                return
            del under_way[day]
            self._conclude(scenario, runs, finish)
            finished.add(day)
            if self._progress:
                self._progress(
                    len(finished | (self.failures.keys() & wanted)) / len(wanted),
                )

        with workers(self._threads, self._scheduler) as pool:
            self._runner.run(to_come(), pool, done)
        self.insist_on_a_day()

    def _conclude(
        self,
        scenario: Scenario,
        runs: Sequence[Run],
        finish: Callable[[Scenario, Sequence[Run]], None],
    ) -> None:
        if failure := next((run.failure for run in runs if run.failure), None):
            self.failures[scenario.day] = failure
        else:
            finish(scenario, runs)
            self.reused += all(run.reused for run in runs)
        for run in runs:
            self._runner.forget(run)

    def insist_on_a_day(self) -> None:
        if self.failures.keys() >= set(self.period._days_with_rides):
            causes = {cause: day for day, cause in reversed(self.failures.items())}
            raise InputError(
                *(
                    f"{day}: {cause}" if day else cause
                    for cause, day in reversed(causes.items())
                ),
            )

    def conclude(self) -> Scenario:
        """Log the days' notes. Returns the first day's scenario, with the notes and tables of all."""
        assert self._first is not None
        if counts_by_cause(self.remarks.tables).total() >= self._first.rows:
            raise all_left_out(self.remarks.tables)
        notes = self.remarks.merged()
        for sentence in notes:
            if sentence not in self.period._notes:
                note(sentence)
        return replace(self._first, notes=tuple(notes), tables=self.remarks.tables)
