"""A period's days with other runs: with none yet, with the present ones, and with designed ones."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import median_low
from typing import TYPE_CHECKING, Any

import pandas as pd

import sim
from network import InputError
from network.basics.clock import format_clock
from network.basics.errors import refuse
from network.basics.notes import keeping_notes
from network.basics.progress import Progress
from network.basics.wording import Message
from planner import Plan, Problem
from planner.budget import DEFAULT_SECONDS, Budget, thread_count
from planner.rostering.offers import Offer, Pause, Shift, all_shifts, grid
from scenarios.inputs.fleet.rosters import Run, runs_on
from scenarios.inputs.fleet.run_days import run_days
from scenarios.inputs.period import Period
from scenarios.inputs.scenario import Scenario
from scenarios.inputs.settings.keys import Fleet
from scenarios.notes import QuestionNote
from sim.reliability.steering import outlook_of
from sim.results.shifts import most_at_once

if TYPE_CHECKING:
    from planner.rostering.design import Punctuality

EVERY_DAY = ""
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MOST_DAYS = 20  # that one pattern is designed on
_EFFORT = 1.5  # times a day's own time limit, for each day
_ITERATIONS = 4  # likewise
_LEAD = 240.0  # minutes before the first ride, from which a run may start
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
        counts = {name: self._count(name) for name in fleet if fleet[name].depot}
        self._own = [name for name, count in counts.items() if count != 0]
        if not self._own:
            raise InputError(
                "runs are designed for the types with a depot, and the fleet has none. Say where "
                f"they start, as in [fleet.{next(iter(fleet))}] depot = {{ lat = 49.41, lon = 8.69 }}",
            )
        refuse(
            _own_capacities(self._present, {name: fleet[name] for name in self._own}),
        )
        self._hired = [run for run in self._present if not fleet[run.type].depot]
        unstaffed = {
            name: _paid(fleet[name], "route", count=counts[name]) for name in self._own
        }
        self.unstaffed = period.staffed(
            {**fleet, **unstaffed},
            self._hired,
            idle="depot",
        )
        self.shifts: dict[str, list[Shift]] = {}  # by pattern
        self._offers: dict[str, list[Offer]] = {}
        self.is_interrupted = False

    def _count(self, name: str) -> int | None:
        """The vehicles that there are. If it is not stated, the present roster tells."""
        vehicles = self._settings.fleet[name]
        if "count" in vehicles.model_fields_set:
            return vehicles.count
        if not self._present:
            raise InputError(
                f"fleet.{name}.count is missing. It is the most runs that may be out at once.",
            )
        runs = [run for run in self._present if run.type == name]
        with keeping_notes(quiet=True):
            days = [runs_on(runs, day) for day in self._period.assembly.days]
        return max(most_at_once([run.hours[0] for run in day]) for day in days)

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
        """On these days of `unstaffed`, with their `planning`. Ctrl-C keeps the best roster so far."""
        from planner.rostering.design import design

        planning = days[0].planning
        seconds = (
            DEFAULT_SECONDS
            if planning.time_limit is planning.iterations is None
            else planning.time_limit
        )
        budget = Budget(
            seconds=None if seconds is None else _EFFORT * seconds * len(days),
            iterations=None
            if planning.iterations is None
            else _ITERATIONS * planning.iterations * len(days),
            progress=progress,
        )
        patterns = sorted(
            {self.pattern_of(scenario.day) for scenario in days},
            key=[EVERY_DAY, *_WEEKDAYS].index,
        )
        left = len(days)
        with budget.stopping_on_interrupt():
            for pattern in patterns:
                problems = [
                    _known_ahead(scenario.problem)
                    for scenario in days
                    if self.pattern_of(scenario.day) == pattern
                ]
                self._offers[pattern] = offers = self._offers_for(problems)
                part = budget.part(len(problems) / left)
                left -= len(problems)
                self.shifts[pattern] = design(
                    problems,
                    offers,
                    part,
                    planning.seed,
                    thread_count(threads or planning.threads),
                    _punctuality(days[0]),
                )
        self.is_interrupted = budget.interrupted.is_set()

    def widen(self, day: str, plans_runs: Sequence[Run], plan: Plan) -> bool:
        """Make room for those whom a day's plan left out. False if nothing changes."""
        from planner.rostering.design import widen

        pattern = self.pattern_of(day)
        old = self.shifts[pattern]
        # The plan may be on earlier runs. Runs only grow, so each has a successor that holds it.
        earlier = sorted(plans_runs, key=lambda run: run.hours[0][0] - run.hours[0][1])
        names = []
        for now in self._runs_of(pattern):
            held = next((run for run in earlier if _holds(now, run)), None)
            names.append(held.name if held else "")
            earlier = [run for run in earlier if run is not held]
        problem = _known_ahead(self.unstaffed.scenario(day).problem)
        self.shifts[pattern] = widen(
            problem,
            self._offers[pattern],
            old,
            plan,
            names,
            self._settings.plan.seed,
        )
        return self.shifts[pattern] != old

    def _offers_for(self, problems: Sequence[Problem]) -> list[Offer]:
        """Starts reach well beyond the first and the last ride, since other days may differ."""
        choices = self._settings.runs
        times = [request.time for problem in problems for request in problem.requests]
        offers = [
            Offer(
                vehicle_type=vehicle_type,
                starts=grid(
                    vehicle_type,
                    choices.step,
                    min(times) - max(_LEAD, *choices.lengths),
                    max(times) + _LEAD,
                ),
                lengths=sorted(set(choices.lengths)),
                step=choices.step,
                pause=self._pause(vehicle_type.name),
            )
            for vehicle_type in problems[0].fleet
            if vehicle_type.name in self._own
        ]
        refuse(
            f"runs.lengths: no run of {min(choices.lengths)} minutes or "
            f"more, starting on a grid of runs.step = {choices.step}, "
            f"fits into fleet.{offer.vehicle_type.name}.shift near the times of the requests"
            for offer in offers
            if not all_shifts([offer])
        )
        return offers

    def _pause(self, name: str) -> Pause | None:
        """The usual break of the present roster, for a type that has none of its own."""
        vehicles = self._settings.fleet[name]
        hours = [run.hours for run in self._present if run.type == name]
        rests = [(start, end, rest) for (start, end), rest in hours if rest]
        if vehicles.break_ or vehicles.breaks or not rests:
            return None
        duration = median_low(rest.duration for _, _, rest in rests)
        opens = median_low(rest.window[0] - start for start, _, rest in rests)
        closes = median_low(rest.window[1] - start for start, _, rest in rests)
        return Pause(duration, opens, closes, closes + duration)

    @property
    def runs(self) -> list[Run]:
        runs = [run for pattern in self.shifts for run in self._runs_of(pattern)]
        return runs + self._hired

    def _runs_of(self, pattern: str) -> Iterator[Run]:
        """In the order of its shifts. Those of Monday are 101 and so on, and those of Tuesday 201."""
        hundreds = _WEEKDAYS.index(pattern) + 1 if pattern else 1
        for number, shift in enumerate(self.shifts[pattern], 1):
            offer = self._offers[pattern][shift.offer]
            hours = (shift.start, shift.end), offer.break_in(shift)
            yield Run(
                f"{hundreds}{number:02d}",
                offer.vehicle_type.name,
                hours,
                run_days(pattern) if pattern else None,
                "the new roster",
            )

    def notes(self, first: Scenario) -> Iterator[Message]:
        """What the design assumes, and what using its roster takes."""
        choices = self._settings.runs
        lengths = ", ".join(
            f"{length / 60:.3g}" for length in sorted(set(choices.lengths))
        )
        yield QuestionNote.RUN_CHOICES(step=choices.step, lengths=lengths)
        in_use = {run.type for run in self.runs}
        for name in self._own:
            vehicles = self._settings.fleet[name]
            if in_use and name not in in_use:
                yield QuestionNote.TYPE_UNUSED(type=name)
            elif vehicles.cost.paid not in (None, "roster"):
                yield QuestionNote.PAID_IN_FULL(type=name)
            if "count" not in vehicles.model_fields_set:
                yield QuestionNote.COUNT_ASSUMED(most=self._count(name), type=name)
            if not vehicles.cost.per_hour:
                yield QuestionNote.FREE_RUNS(type=name)
            if pause := self._pause(name):
                yield QuestionNote.BREAK_ASSUMED(pause=pause, type=name)
        if any(request.booked_at is not None for request in first.problem.requests):
            yield QuestionNote.KNOWN_AHEAD()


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


def _holds(run: Run, other: Run) -> bool:
    (start, end), _ = run.hours
    (other_start, other_end), _ = other.hours
    return (
        (run.type, run.days) == (other.type, other.days)
        and start <= other_start
        and other_end <= end
    )


def _own_capacities(runs: Sequence[Run], fleet: Mapping[str, Fleet]) -> Iterator[str]:
    """A new run has its type's spaces, so those have to be the real ones."""
    for run in runs:
        for space, count in run.capacity if run.type in fleet else ():
            if count != fleet[run.type].capacity.get(space, 0):
                yield (
                    f"{run.where}: its {space} capacity differs from that of fleet.{run.type}, "
                    "which new runs would have. Give each sort of vehicle a type of its own."
                )
                return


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
