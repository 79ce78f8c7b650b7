"""`backtest`: each day is predicted from the others, and held against what happened."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from network import InputError
from network.basics.progress import Progress
from network.fitting import Corrections
from scenarios.experiment.days import Experiment
from scenarios.experiment.jobs import Task, results_of
from scenarios.inputs.demand.request_table import RequestTable
from scenarios.inputs.demand.statuses import status_of
from scenarios.inputs.notes import StatusNote, TravelNote
from scenarios.inputs.period import Period
from scenarios.inputs.scenario import Scenario
from scenarios.inputs.schedules.reading import ScheduleFile
from scenarios.questions.backtest import evidence
from scenarios.questions.backtest.delays import find_copies
from scenarios.questions.backtest.fit import Evidence, Fit, fit
from scenarios.questions.backtest.log import Log, read_log
from scenarios.questions.backtest.predictions import Prediction
from scenarios.questions.backtest.result import Backtest, TestedDay
from scenarios.tables import cells
from scenarios.tables.faults import Cells
from scenarios.tables.files import Source

_MOST_FOLDS = 20  # with more days than this, several are held out together


def backtest(
    period: Period,
    schedule: Source,
    *,
    out: str | Path | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Fit the simulator to what really happened, and see whether it would have predicted it.

    Each day is replayed as it was scheduled, with its real no-shows and cancellations,
    on a fit that has not seen that day. Unsound records are set aside and counted.
    If the actual times are copies of the scheduled ones, nothing is tested: see `Backtest.copied`.

    Args:
        period: What `load_period` gave. It should name no calibration of these same days.
        schedule: A file or a DataFrame with the schedule, and the actual times of its stops.
        out, threads, scheduler, progress: As for `run_period`.

    Example:
        >>> period = scenarios.load_period("month.toml")  # doctest: +SKIP
        >>> scenarios.backtest(period, "schedule.csv").table  # doctest: +SKIP
    """
    return run_backtest(
        Experiment(period, out, threads, scheduler, progress),
        period,
        schedule,
    )


def run_backtest(experiment: Experiment, period: Period, schedule: Source) -> Backtest:
    reading = _Reading(experiment, period, schedule)
    if reading.copies.finding:
        return _untested(experiment, reading)
    days = list(reading.logs)
    first = period.scenario(days[0])
    travel = first.problem.travel
    folds = [days[start::_MOST_FOLDS] for start in range(min(len(days), _MOST_FOLDS))]
    fits: dict[str, Fit] = {}
    for held_out in folds:
        fits |= dict.fromkeys(
            held_out,
            fit(reading.evidence.without(held_out), travel, first.conditions),
        )
    results: dict[str, TestedDay] = {}

    def predict(scenario: Scenario) -> Task:
        day = scenario.day
        log = reading.logs[day]
        assumed = replace(
            scenario,
            conditions=replace(scenario.conditions, dispatch="none"),
        )
        fitted = replace(
            assumed,
            problem=fits[day].problem(assumed.problem),
            conditions=fits[day].conditions(assumed.conditions),
        )
        jobs = []
        for version in (fitted, assumed):
            plan = log.without_moved(reading.file.plan(version))
            jobs.append(Prediction(version, plan, log.history(plan)))
        with_fit, without = yield from results_of(jobs)
        results[day] = TestedDay(day, with_fit, without, log, reading.habits[day])

    experiment.each_day(predict, days)
    whole = fit(reading.evidence, travel, first.conditions)
    text = whole.to_toml(_corrections(period))
    tested = [results[day] for day in days if day in results]
    return Backtest(
        _concluded(experiment),
        tested,
        whole,
        text,
        experiment.failures,
        reading.copies,
    )


def _untested(experiment: Experiment, reading: "_Reading") -> Backtest:
    """With no evidence, the fit is what the scenario assumed."""
    scenario = _concluded(experiment)
    assumed = fit(
        reading.evidence,
        scenario.problem.travel,
        scenario.conditions,
    )
    return Backtest(scenario, [], assumed, "", experiment.failures, reading.copies)


def _concluded(experiment: Experiment) -> Scenario:
    scenario = experiment.conclude()
    # Each day has its real cancellations, whatever a plain simulation would do about them.
    notes = tuple(
        note for note in scenario.notes if not isinstance(note.code, StatusNote)
    )
    if scenario.problem.travel.causes.speeds:
        notes += (TravelNote.SPEEDS_NOT_FITTED(),)
    return replace(scenario, notes=notes)


def _corrections(period: Period) -> Corrections:
    """The scenario's own, which the fit comes on top of."""
    roads = period.settings.network
    areas = roads.all_day_areas()
    return Corrections(
        roads.road_factors,
        roads.turn_seconds,
        roads.signal_seconds,
        areas,
    )


class _Reading:
    """A first pass over the days, for what their logs show."""

    def __init__(
        self,
        experiment: Experiment,
        period: Period,
        schedule: Source,
    ) -> None:
        if period.settings.requests.scale != 1:
            raise InputError(
                "a back-test needs the requests as they were, and requests.scale changes them",
            )
        with experiment.noting():
            self.file = ScheduleFile(
                schedule,
                period.export,
                is_for_a_period=True,
                with_history=True,
            )
        _insist_on_history(self.file)
        self.copies = find_copies(self.file, period.assembly.days)
        self._requests = period.assembly.requests
        self._scheduled = _scheduled_ids(self.file)
        self.logs: dict[str, Log] = {}
        self.habits: dict[str, evidence.Habits] = {}
        self._rows: list[list[Any]] = [[] for _ in Evidence._fields]
        experiment.look_at_each_day(self._read)
        if not (self.logs or self.copies.finding):
            raise InputError(
                "nobody wants a ride on these days, so there is nothing to test",
            )
        columns = [
            evidence.Leg._fields,
            evidence.Service._fields,
            ("day", "status"),
            ("day", "lead"),
        ]
        self.evidence = Evidence(
            *(
                pd.DataFrame(rows, columns=list(names))
                for rows, names in zip(self._rows, columns, strict=True)
            ),
        )

    def _read(self, scenario: Scenario) -> None:
        if self.copies.finding or not scenario.problem.requests:
            return
        day = scenario.day
        plan = self.file.plan(scenario)
        rows = self._requests.days.rows_of(scenario.export.calendar.day)
        statuses = {cells.text(row.cells.get("id", "")): status_of(row) for row in rows}
        log = read_log(self.file, scenario, plan, statuses, self.copies.rows)
        if not log.calls:
            causes = "".join(
                f"; {count:,} rides {flaw}"
                for flaw, count in Counter(log.flaws.values()).items()
            )
            raise InputError(
                f"{self.file.table.name} has no ride with sound actual times{causes}",
            )
        self.logs[day] = log
        self.habits[day] = evidence.habits(plan, log, scenario.conditions)
        legs, services, at_risk, leads = self._rows
        legs += evidence.legs(day, plan, log, scenario.conditions)
        services += evidence.services(day, plan, log)
        at_risk += [
            (day, status)
            for status in evidence.rides_at_risk(self._journeys(scenario, log))
        ]
        leads += [
            (day, lead)
            for lead in evidence.first_pickups(plan, log, scenario.conditions)
        ]

    def _journeys(self, scenario: Scenario, log: Log) -> Iterator[list[str | None]]:
        """The statuses of each rider's scheduled rides, in time order."""
        requests: RequestTable = self._requests
        day = scenario.export.calendar.day
        rows = [
            row
            for row in requests.days.rows_of(day)
            if cells.text(row.cells.get("id", "")) in self._scheduled
        ]
        timed = requests.days.timed(Cells(requests.table), day, rows).rows
        by_rider: dict[str, list[str | None]] = {}
        for row, _ in sorted(
            timed,
            key=lambda pair: max(pair[1].values(), default=0.0),
        ):
            name = cells.text(row.cells["id"])
            rider = cells.text(row.cells.get("rider", f"request {name}"))
            by_rider.setdefault(rider, []).append(log.statuses.get(name))
        return iter(by_rider.values())


def _scheduled_ids(file: ScheduleFile) -> set[str]:
    return {
        cells.text(row.cells["request"])
        for row in file.table.rows
        if row.cells.keys() >= {"request", "vehicle"}
    }


def _insist_on_history(file: ScheduleFile) -> None:
    table = file.table
    scheduled = ["time"] if "kind" in table.headers else ["pickup_time", "dropoff_time"]
    table.insist_on(
        [f"actual_{column}" for column in scheduled],
        "A back-test needs the times at which service really began.",
    )
    if table.headers[scheduled[0]] == table.headers[f"actual_{scheduled[0]}"]:
        raise InputError(
            f"{table.name} has only actual times. A back-test needs "
            "the scheduled ones too: name them in schedule.columns.",
        )
