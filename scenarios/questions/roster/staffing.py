"""A period's days with other runs: with none yet, with the present ones, and with designed ones."""

import datetime as dt
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import sim
from network import InputError
from network.basics.clock import format_clock
from network.basics.progress import Progress
from network.basics.wording import Message
from planner import Plan, Problem
from planner.budget import DEFAULT_SECONDS, Budget, thread_count
from planner.rostering.offers import Offer, Shift, grid, holds
from scenarios.inputs.fleet.rosters import Run, part_name
from scenarios.inputs.fleet.run_days import run_days
from scenarios.inputs.period import Period
from scenarios.inputs.scenario import Scenario
from scenarios.inputs.settings.keys import Fleet
from scenarios.questions.roster.choices import Choices
from scenarios.questions.roster.staffing_notes import StaffingNote
from sim.reliability.steering import outlook_of

if TYPE_CHECKING:
    from planner.rostering.design import Punctuality

EVERY_DAY = ""
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MOST_DAYS = 20  # that one pattern is designed on
_EFFORT = 1.5  # times a day's own time limit, for each day
_ITERATIONS = 4  # likewise
_REHEARSALS = 30
_AIM = 0.7  # of the lateness that is allowed, since each day has to reach the target with confidence


class Staffing:
    """Designs a period's runs for `roster` and for studies, and gives the period with any runs.

    A *pattern* is the runs of every day, or of one day of the week.
    """

    def __init__(self, period: Period) -> None:
        self._period = period
        self._settings = period.settings
        fleet = self._settings.fleet
        self._present = period.assembly.runs
        self._choices = Choices(period)
        self._own = self._choices.types
        self._hired = [run for run in self._present if not fleet[run.type].depot]
        unstaffed = {
            name: _paid(vehicles, "route")
            for name, vehicles in self._choices.fleet().items()
        }
        self.unstaffed = period.staffed(
            {**fleet, **unstaffed},
            self._hired,
            idle="depot",
        )
        self.shifts: dict[str, list[Shift]] = {}  # by pattern
        self._offers: dict[str, list[Offer]] = {}
        self.is_interrupted = False

    @property
    def present(self) -> Period | None:
        """With the scenario's own roster paid in full, if it has one."""
        fleet = self._settings.fleet
        rostered = {
            run.type: _rostered(fleet[run.type])
            for run in self._present
            if run.type in self._own
        }
        return (
            self._period.staffed({**fleet, **rostered}, self._present)
            if rostered
            else None
        )

    @property
    def designed(self) -> Period:
        return self.with_runs(self.runs)

    def with_runs(self, runs: Sequence[Run]) -> Period:
        fleet = self._settings.fleet
        in_use = {run.type for run in runs}
        own = {
            name: _rostered(fleet[name])
            if name in in_use
            else _paid(fleet[name], "route", count=0)
            for name in self._own
        }
        return self._period.staffed({**fleet, **own}, runs)

    def pattern_of(self, day: str) -> str:
        if self._settings.runs.by == "all":
            return EVERY_DAY
        try:
            return _WEEKDAYS[dt.date.fromisoformat(day).weekday()]
        except ValueError:
            raise InputError(
                'runs.by = "weekday" needs requests with dates, in a column `date`',
            ) from None

    def design(
        self,
        days: Sequence[Scenario],
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> None:
        """On these days of `unstaffed`, with their `planning`. Ctrl-C keeps the best roster so far.

        Where shifts may be split, the first design is the very one that would be made if they
        might not. A second, which takes as long again, has to beat it.
        """
        from planner.rostering.design import design, with_split_shifts

        planning = days[0].planning
        seed = planning.seed
        threads = thread_count(threads or planning.threads)
        punctuality = _punctuality(days[0])
        problems = self._by_pattern(days)
        for pattern, own in problems.items():
            self._offers[pattern] = self._choices.offers(own)
        rounds = 2 if self._settings.runs.split else 1
        tell = progress or (lambda share: None)
        budget = _budget(days, lambda share: tell(share / rounds))
        with budget.stopping_on_interrupt():
            for pattern, part in _shared_out(budget, problems):
                offers = [replace(offer, split=None) for offer in self._offers[pattern]]
                self.shifts[pattern] = design(
                    problems[pattern],
                    offers,
                    part,
                    seed,
                    threads,
                    punctuality,
                )
            if self._settings.runs.split and not budget.interrupted.is_set():
                second = _budget(days, lambda share: tell((1 + share) / rounds))
                second.interrupted = budget.interrupted
                for pattern, part in _shared_out(second, problems):
                    self.shifts[pattern] = with_split_shifts(
                        self.shifts[pattern],
                        problems[pattern],
                        self._offers[pattern],
                        part,
                        seed,
                        threads,
                        punctuality,
                    )
        self.is_interrupted = budget.interrupted.is_set()

    def _by_pattern(self, days: Sequence[Scenario]) -> dict[str, list[Problem]]:
        """In the order of the week."""
        problems = {pattern: list[Problem]() for pattern in (EVERY_DAY, *_WEEKDAYS)}
        for scenario in days:
            pattern = self.pattern_of(scenario.day)
            problems[pattern].append(_known_ahead(scenario.problem))
        return {pattern: own for pattern, own in problems.items() if own}

    def widen(self, day: str, plans_runs: Sequence[Run], plan: Plan) -> bool:
        """Make room for those whom a day's plan left out. False if nothing changes."""
        from planner.rostering.widening import widen

        pattern = self.pattern_of(day)
        old = self.shifts[pattern]
        problem = _known_ahead(self.unstaffed.scenario(day).problem)
        # This day may have rides at hours that no day of the design had.
        self._offers[pattern] = [
            replace(offer, starts=_spanning(offer, own.starts))
            for offer, own in zip(
                self._offers[pattern], self._choices.offers([problem]), strict=True
            )
        ]
        self.shifts[pattern] = widen(
            problem,
            self._offers[pattern],
            old,
            plan,
            _successors(_by_name(plans_runs), _by_name(self._runs_of(pattern))),
            self._settings.plan.seed,
        )
        return self.shifts[pattern] != old

    @property
    def runs(self) -> list[Run]:
        """The rows of the new roster. A split shift has two, with one name."""
        runs = [run for pattern in self.shifts for run in self._runs_of(pattern)]
        return runs + self._hired

    def _runs_of(self, pattern: str) -> Iterator[Run]:
        """In the order of its shifts. Those of Monday are 101 and so on, and those of Tuesday 201."""
        hundreds = _WEEKDAYS.index(pattern) + 1 if pattern else 1
        for number, shift in enumerate(self.shifts[pattern], 1):
            offer = self._offers[pattern][shift.offer]
            for part in shift.parts:
                yield Run(
                    f"{hundreds}{number:02d}",
                    offer.vehicle_type.name,
                    (part, offer.break_in(part)),
                    run_days(pattern) if pattern else None,
                    "the new roster",
                    self._choices.depot_of(offer),
                )

    def notes(self, first: Scenario) -> Iterator[Message]:
        """What the design assumes, and what using its roster takes."""
        yield from self._choices.notes()
        is_split = any(shift.gap for own in self.shifts.values() for shift in own)
        if self._settings.runs.split and self.shifts and not is_split:
            yield StaffingNote.NO_SPLIT_PAYS()
        in_use = {run.type for run in self.runs}
        for name in self._own:
            vehicles = self._settings.fleet[name]
            if in_use and name not in in_use:
                yield StaffingNote.TYPE_UNUSED(type=name)
            elif vehicles.cost.paid not in (None, "roster"):
                yield StaffingNote.PAID_IN_FULL(type=name)
            if not vehicles.cost.per_hour:
                yield StaffingNote.FREE_RUNS(type=name)
        if any(request.booked_at is not None for request in first.problem.requests):
            yield StaffingNote.KNOWN_AHEAD()


def _spanning(offer: Offer, starts: Sequence[float]) -> list[float]:
    """The offer's grid of starts, as far as it takes to hold these too."""
    both = [*offer.starts, *starts]
    return grid(offer.vehicle_type, offer.step, min(both), max(both))


def as_table(runs: Sequence[Run]) -> pd.DataFrame:
    """As the key `roster` reads it."""
    rows = []
    for run in runs:
        (start, end), rest = run.hours
        row: dict[str, Any] = {
            "run": run.name,
            "type": run.type,
            "start": format_clock(start),
            "end": format_clock(end),
        }
        if rest:
            row["break_earliest"], row["break_latest"] = map(format_clock, rest.window)
            row["break_minutes"] = f"{rest.duration:g}"
        if run.depot:
            row["depot"] = run.depot
        row |= {f"capacity_{space}": count for space, count in run.capacity}
        if run.days:
            spans = [f"{first} to {last}" for first, last in run.days.spans]
            row["days"] = ", ".join(
                [
                    *(_WEEKDAYS[day] for day in sorted(run.days.weekdays)),
                    *spans,
                    *sorted(run.days.labels),
                ],
            )
        rows.append(row)
    return (
        pd.DataFrame(rows)
        if rows
        else pd.DataFrame(columns=["run", "type", "start", "end"])
    )


def evenly(days: Sequence[Any], most: int) -> list[Any]:
    """At most so many, from all over the list."""
    count = min(most, len(days))
    return [days[number * len(days) // count] for number in range(count)]


def _budget(days: Sequence[Scenario], progress: Progress) -> Budget:
    planning = days[0].planning
    seconds = planning.time_limit
    iterations = planning.iterations
    if seconds is None and iterations is None:
        seconds = DEFAULT_SECONDS
    return Budget(
        seconds=None if seconds is None else _EFFORT * seconds * len(days),
        iterations=None if iterations is None else _ITERATIONS * iterations * len(days),
        progress=progress,
    )


def _shared_out(
    budget: Budget,
    problems: Mapping[str, Sequence[Problem]],
) -> Iterator[tuple[str, Budget]]:
    """Each pattern in turn, with its share of what is left by then."""
    left = sum(map(len, problems.values()))
    for pattern, own in problems.items():
        yield pattern, budget.part(len(own) / left)
        left -= len(own)


def _by_name(rows: Iterable[Run]) -> list[list[Run]]:
    """The parts of each run."""
    runs: dict[str, list[Run]] = {}
    for row in rows:
        runs.setdefault(row.name, []).append(row)
    return list(runs.values())


def _successors(
    earlier: Sequence[Sequence[Run]],
    runs: Sequence[Sequence[Run]],
) -> dict[str, int]:
    """For each part of the `earlier` runs, the number of the run that has taken its place.

    A plan may be on earlier runs. Runs only grow, so each has a successor that holds it.
    """
    from scipy.optimize import linear_sum_assignment

    holding = np.array([[_holds(run, other) for run in runs] for other in earlier])
    if not holding.size:
        return {}
    pairs = zip(*linear_sum_assignment(holding, maximize=True), strict=True)
    return {
        part_name(part.name, number): int(new)
        for old, new in pairs
        if holding[old, new]
        for number, part in enumerate(earlier[old], 1)
    }


def _holds(run: Sequence[Run], other: Sequence[Run]) -> bool:
    first, second = (
        (each[0].type, each[0].days, each[0].depot) for each in (run, other)
    )
    hours, others_hours = ([part.hours[0] for part in each] for each in (run, other))
    return first == second and holds(hours, others_hours)


def _paid(vehicles: Fleet, rule: str, **changes: Any) -> Fleet:
    return vehicles.model_copy(
        update={"cost": vehicles.cost.model_copy(update={"paid": rule}), **changes},
    )


def _rostered(vehicles: Fleet) -> Fleet:
    """Its runs take the place of its count."""
    paid_in_full = _paid(vehicles, "roster")
    paid_in_full.model_fields_set.discard("count")
    return paid_in_full


def _known_ahead(problem: Problem) -> Problem:
    return replace(
        problem,
        requests=[replace(request, booked_at=None) for request in problem.requests],
    )


def _punctuality(scenario: Scenario) -> "Punctuality | None":
    from planner.rostering.design import Punctuality

    target = scenario.planning.reliability
    within = scenario.planning.within_ride_limit
    if target is None:
        return None
    conditions = replace(scenario.conditions, dispatch="none")

    def excess(plans: Sequence[Plan]) -> float:
        outcomes = [
            sim.simulate(plan, conditions, _REHEARSALS, seed, threads=1, as_is=True)
            for seed, plan in enumerate(plans)
        ]
        means = pd.DataFrame([outcome.summary["mean"] for outcome in outcomes]).mean()
        late = (1 - means["kept_share"]) / max(1 - target, 1e-3)
        over = (
            0.0
            if within is None
            else means["ride_over_limit_share"] / max(1 - within, 1e-3)
        )
        return 1.0 if math.isnan(late) else float(max(late, over) / _AIM)

    return Punctuality(outlook_of(conditions), float(within is not None), excess)
