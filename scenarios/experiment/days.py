"""An experiment over the days of a period. One day is a period of one day."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from network import InputError
from network.basics.notes import keeping_notes, note
from network.basics.progress import Progress
from planner.budget import thread_count
from scenarios.experiment.cache import Cache
from scenarios.experiment.jobs import Task
from scenarios.experiment.plan_sources import BrokenRules
from scenarios.experiment.runner import Runner, run_alone
from scenarios.experiment.workers import workers
from scenarios.inputs.demand.omissions import all_left_out, counts_by_cause, is_closed
from scenarios.inputs.period import AnyPeriod, Period
from scenarios.inputs.remarks import Remarks
from scenarios.inputs.scenario import Scenario

# What a question does with one day. It returns a task if it has jobs for the runner.
DayWork = Callable[[Scenario], Task | None]


class Experiment:
    """Takes a question through the days, and gathers their notes. A day that fails stops no other.

    Its arguments are those of `run_period`.

    Attributes:
        errors: By day, what made it fail.
    """

    def __init__(
        self,
        period: AnyPeriod,
        out: str | Path | None = None,
        threads: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.period = period
        self.errors = dict[str, InputError]()
        self._is_reused = dict[str, bool]()
        self.progress = progress
        is_kept = out is not None and isinstance(period, Period)
        self._cache = Cache(Path(out or "") / "cache") if is_kept else None
        self._threads = threads or period.planning.threads
        self._scheduler = scheduler
        self._remarks = Remarks()
        self._remarks.add("", period.notes)
        self._first: Scenario | None = None
        self._has_rides = False  # on some day that has succeeded

    @property
    def reused(self) -> set[str]:
        """The days that an earlier run had done."""
        return {day for day, is_reused in self._is_reused.items() if is_reused}

    @property
    def failures(self) -> dict[str, str]:
        return {
            day: str(self.errors[day]) for day in self.period.days if day in self.errors
        }

    @contextlib.contextmanager
    def noting(self, day: str = "") -> Iterator[None]:
        """The notes that are made within belong to this day, or to all."""
        with keeping_notes(quiet=True) as notes:
            yield
        self._remarks.add(day, notes)

    @contextlib.contextmanager
    def first_pass(self, share: float) -> Iterator[None]:
        """The work within is this share of the progress, and what follows is the rest."""
        whole = self.progress or (lambda done: None)
        self.progress = lambda done: whole(share * done)
        yield
        self.progress = lambda done: whole(share + (1 - share) * done)

    def each_day(self, work: DayWork, days: Sequence[str] | None = None) -> None:
        """Raises the days' errors if none with a ride succeeds."""
        wanted = [day for day in days or self.period.days if day not in self.errors]
        done = list[str]()
        self._has_rides = False

        def task(day: str) -> Task:
            yield from self._task(day, work)
            done.append(day)
            if self.progress:
                self.progress(len(done) / len(wanted))

        if len(self.period.days) == 1 and not self._scheduler:
            run_alone(task(wanted[0]), self._cache, self.progress)
        else:
            with workers(thread_count(self._threads), self._scheduler) as pool:
                Runner(pool, self._cache or Cache(None)).run(map(task, wanted))
        if self.errors and not self._has_rides:
            raise self.all_errors()

    def look_at_each_day(self, work: Callable[[Scenario], None]) -> None:
        """A first pass, here and in order, that has no jobs and tells of no progress."""
        for day in self.period.days:
            run_alone(self._task(day, work), None, None)
        if self.errors and not self._has_rides:
            raise self.all_errors()

    def _task(self, day: str, work: DayWork) -> Task:
        try:
            yield from self._steps(day, work)
        except InputError as error:
            self.errors[day] = error

    def _steps(self, day: str, work: DayWork) -> Task:
        scenario = self.period.scenario(day)
        planning = scenario.planning.model_copy(update={"threads": self._threads})
        scenario = replace(scenario, planning=planning)
        self._remarks.add(
            day,
            scenario.notes,
            scenario.tables,
            len(scenario.problem.requests),
        )
        with self.noting(day):
            task = work(scenario) or iter(())
            jobs = next(task, None)
        reused = list[bool]()
        while jobs is not None:
            yield jobs
            reused += [job.reused for job in jobs]
            with self.noting(day):
                jobs = next(task, None)
        if reused:
            self._is_reused[day] = all(reused) and self._is_reused.get(day, True)
        self._has_rides = self._has_rides or bool(scenario.problem.requests)
        order = self.period.days.index
        if self._first is None or order(day) < order(self._first.day):
            self._first = scenario

    def all_errors(self) -> InputError:
        if len(self.period.days) == 1:
            return self.errors[self.period.days[0]]
        first_days = dict[str, str]()
        for day, cause in self.failures.items():
            first_days.setdefault(cause, day)
        sorts = {type(error) for error in self.errors.values()}
        sort = BrokenRules if sorts == {BrokenRules} else InputError
        return sort(*(f"{day}: {cause}" for cause, day in first_days.items()))

    def conclude(self) -> Scenario:
        """Log the days' notes. Returns the first day's scenario, with the notes and tables of all."""
        assert self._first is not None
        tables = self._remarks.tables
        if 0 < self._first.rows <= counts_by_cause(tables).total() and not is_closed(
            tables
        ):
            raise all_left_out(tables)
        notes = self._remarks.merged()
        for message in notes:
            if message not in self.period.notes:
                note(message)
        return replace(self._first, notes=tuple(notes), tables=tables)
