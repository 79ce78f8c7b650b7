"""How far a schedule's actual times lie from its scheduled ones, which shows whether they are copies."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from network.basics.arrays import Floats
from network.basics.wording import Message
from scenarios.inputs.schedules.reading import ScheduleFile
from scenarios.inputs.schedules.schedule_table import ends_in
from scenarios.inputs.settings.service_day import Day
from scenarios.tables import cells
from scenarios.tables.copies import are_all_copies, copies_in, delay_of
from scenarios.tables.faults import Cells
from scenarios.tables.recognition import ENDS

_Run = tuple[Day | None, str]  # a day and a vehicle


class Copies(NamedTuple):
    """What a back-test has found of actual times that were copied from the schedule."""

    finding: Message | None  # if they are so many that nothing can be tested
    rows: frozenset[int]  # of the runs that are copies throughout a day, by number
    as_scheduled: (
        float  # the share of the other rides that kept to the minute at both ends
    )


def find_copies(file: ScheduleFile, days: Iterable[Day | None]) -> Copies:
    """Among the rows of these days, or all rows if the schedule has other names for its days."""
    rows = {row.number: row for day in days for row in file.days.rows_of(day)}
    reader = Cells(file.table)
    runs: dict[_Run, dict[str, list[float]]] = {}
    run_of = {}
    for row in rows.values() or file.table.rows:
        day = file.days.day_of(row)
        run = run_of[row.number] = day, cells.text(row.cells.get("vehicle", ""))
        request = cells.text(row.cells.get("request", ""))
        ride = runs.setdefault(run, {}).setdefault(request, [math.nan, math.nan])
        for end, prefix in ends_in(row, reader):
            column = f"{prefix}_time"
            actual = file.days.clock.moment(reader, row, column, day)
            scheduled = file.days.clock.moment(
                reader,
                row,
                column.removeprefix("actual_"),
                day,
            )
            ride[ENDS.index(end)] = delay_of(actual, scheduled)
    delays = {run: np.array(list(rides.values())) for run, rides in runs.items()}
    copied = _copied_runs(delays)
    furthest = [
        np.abs(ride).max()
        for run, own in delays.items()
        if run not in copied
        for ride in own
    ]
    kept = [delay < 1 for delay in furthest if not math.isnan(delay)]
    return Copies(
        copies_in(
            file.table.name,
            np.concatenate([np.empty((0, 2)), *delays.values()]),
        ),
        frozenset(number for number, run in run_of.items() if run in copied),
        float(sum(kept) / max(len(kept), 1)),
    )


def _copied_runs(delays: Mapping[_Run, Floats]) -> set[_Run]:
    """A run that is too short to tell by itself is a copy if its whole day is."""
    by_day: dict[Day | None, list[Floats]] = {}
    for (day, _), own in delays.items():
        by_day.setdefault(day, []).append(own)
    days = {day for day, runs in by_day.items() if are_all_copies(np.concatenate(runs))}
    return {
        (day, vehicle)
        for (day, vehicle), own in delays.items()
        if day in days or are_all_copies(own)
    }
