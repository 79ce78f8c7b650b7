"""`backtest`: each day is predicted from the others, and held against what happened."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from network import InputError
from network.basics.notes import keeping_notes
from network.basics.progress import Progress
from network.fitting import Corrections
from scenarios.experiment.day_runner import DayRunner
from scenarios.experiment.runner import Run
from scenarios.inputs.demand.request_table import RequestTable
from scenarios.inputs.demand.statuses import status_of
from scenarios.inputs.period import Period
from scenarios.inputs.scenario import Scenario
from scenarios.inputs.schedules.reading import ScheduleFile
from scenarios.questions.backtest import evidence
from scenarios.questions.backtest.fit import Evidence, Fit, fit
from scenarios.questions.backtest.log import Log, read_log
from scenarios.questions.backtest.predictions import hindcast_job
from scenarios.questions.backtest.result import Backtest, DayResult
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

    Args:
        period: What `load_period` gave. It should name no calibration of these same days.
        schedule: A file or a DataFrame with the schedule, and the actual times of its stops.
        out, threads, scheduler, progress: As for `run_period`.

    Example:
        >>> period = scenarios.load_period("month.toml")  # doctest: +SKIP
        >>> scenarios.backtest(period, "schedule.csv").table  # doctest: +SKIP
    """
    return run_backtest(DayRunner(period, out, threads, scheduler, progress), schedule)


def run_backtest(runner: DayRunner, schedule: Source) -> Backtest:
    reading = _Reading(runner, schedule)
    days = list(reading.logs)
    first = reading.first
    congestion = first.problem.travel.congestion
    folds = [days[start::_MOST_FOLDS] for start in range(min(len(days), _MOST_FOLDS))]
    fits: dict[str, Fit] = {}
    for held_out in folds:
        fits |= dict.fromkeys(
            held_out,
            fit(reading.evidence.without(held_out), congestion, first.conditions),
        )
    results: dict[str, DayResult] = {}

    def start(scenario: Scenario) -> list[Run]:
        found = fits[scenario.day]
        assumed = replace(
            scenario,
            conditions=replace(scenario.conditions, dispatch="none"),
        )
        fitted = replace(
            assumed,
            problem=found.problem(assumed.problem),
            conditions=found.conditions(assumed.conditions),
        )
        runs = []
        for version in (fitted, assumed):
            log = reading.logs[scenario.day]
            plan = log.without_moved(reading.file.plan(version))
            history = log.history(plan)
            runs.append(
                runner.new_run(version, plan, (hindcast_job, history)),
            )
        return runs

    def finish(scenario: Scenario, runs: Sequence[Run]) -> None:
        fitted, assumed = (run.result or {} for run in runs)
        results[scenario.day] = DayResult(
            scenario.day,
            fitted,
            assumed,
            reading.logs[scenario.day],
            reading.habits[scenario.day],
        )

    runner.each_day(start, finish, days)
    whole = fit(reading.evidence, congestion, first.conditions)
    text = whole.to_toml(_corrections(runner.period))
    scenario = runner.conclude()
    # Each day has its real cancellations, whatever a plain simulation would do about them.
    notes = tuple(
        note for note in scenario.notes if note not in runner.period._status_notes
    )
    tested = [results[day] for day in days if day in results]
    return Backtest(
        replace(scenario, notes=notes),
        tested,
        whole,
        text,
        runner.failures,
    )


def _corrections(period: Period) -> Corrections:
    """The scenario's own, which the fit comes on top of."""
    roads = period._settings.network
    areas = tuple((area.lat, area.lon, area.km, area.factor) for area in roads.areas)
    return Corrections(
        roads.road_factors,
        roads.turn_seconds,
        roads.signal_seconds,
        areas,
    )


class _Reading:
    """A first pass over the days, for what their logs show."""

    def __init__(self, runner: DayRunner, schedule: Source) -> None:
        period = runner.period
        if period._settings.requests.scale != 1:
            raise InputError(
                "a back-test needs the requests as they were, and requests.scale changes them",
            )
        with keeping_notes(quiet=True) as notes:
            self.file = ScheduleFile(
                schedule,
                period._export,
                is_for_a_period=True,
                with_history=True,
            )
        runner.remarks.add("", notes)
        _insist_on_history(self.file)
        self._requests = period._assembly.requests
        self._scheduled = _scheduled_ids(self.file)
        self.logs: dict[str, Log] = {}
        self.habits: dict[str, evidence.Habits] = {}
        self._rows: list[list[Any]] = [[] for _ in Evidence._fields]
        read = [
            found[0]
            for day in period._days_with_rides
            if (found := runner.attempt(day, self._read)) and len(self.logs) == 1
        ]
        runner.insist_on_a_day()
        self.first = read[0]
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
        day = scenario.day
        plan = self.file.plan(scenario)
        rows = self._requests.days.rows_of(scenario.export.calendar.day)
        statuses = {cells.text(row.cells.get("id", "")): status_of(row) for row in rows}
        log = read_log(self.file, scenario, plan, statuses)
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
