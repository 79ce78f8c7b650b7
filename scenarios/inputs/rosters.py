"""The roster: the user's table of named runs."""

import datetime as dt
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from network import InputError
from network.basics.clock import format_clock
from network.basics.errors import refuse, suggest
from network.basics.notes import note
from planner import Break
from scenarios.inputs.parties import match_name
from scenarios.inputs.run_days import RunDays, run_days
from scenarios.inputs.service_day import Day
from scenarios.inputs.settings import Fleet, Settings
from scenarios.tables import cells
from scenarios.tables.columns import Column
from scenarios.tables.faults import Cells
from scenarios.tables.files import Options, Source
from scenarios.tables.reader import (
    Layout,
    Row,
    Table,
    name_columns,
    open_grid,
    with_guesses,
)
from scenarios.tables.recognition import Found, likeliest, present, run_column
from scenarios.tables.vocabulary import Word

_BREAK = ("break_earliest", "break_latest", "break_minutes")
_LAYOUT = Layout(
    {
        "run": ["run id", "run name", "run no", "vehicle", "duty"],
        "type": ["vehicle type"],
        "start": ["start time", "shift start", "pull out"],
        "end": ["end time", "shift end", "pull in"],
        **dict.fromkeys(_BREAK, ()),
        "days": (),
        "depot": (),
    },
    most_rows=50_000,
)

Hours = tuple[tuple[float, float], Break | None]


class Run(NamedTuple):
    name: str
    type: str
    hours: Hours
    days: RunDays | None  # None for every day
    where: str  # its row, for messages
    depot: str | None = None  # as it is written, if the run has its own


def part_name(run: str, number: int) -> str:
    """Of a split shift's parts, which count from 1."""
    return run if number == 1 else f"{run}/{number}"


def runs_on(roster: Sequence[Run], day: Day | None) -> list[Run]:
    """Each part of a split shift is a run of its own."""
    by_name: dict[str, list[Run]] = {}
    for run in roster:
        if run.days and day is None:
            note(
                "The roster has a column days, but the requests name no day, so every run is used.",
            )
        elif run.days and run.days.labels and isinstance(day, dt.date):
            raise InputError(
                f"{run.where}: {min(run.days.labels)!r} is no weekday or date. "
                "Write its days as Mon-Fri, or as 2026-09-07",
            )
        if not run.days or day is None or run.days.hold(day):
            by_name.setdefault(run.name, []).append(run)
    runs = []
    for name, parts in by_name.items():
        parts.sort(key=lambda part: part.hours[0])
        for earlier, later in pairwise(parts):
            if later.hours[0][0] < earlier.hours[0][1]:
                raise InputError(
                    f"{later.where}: {name!r} is repeated from {earlier.where}, and their hours overlap",
                )
        if len(parts) > 1:
            note(
                f"The roster's run {name} is a split shift, so its second part "
                f"is called {part_name(name, 2)}. The time between is not paid.",
            )
        runs += [
            part._replace(name=part_name(name, number))
            for number, part in enumerate(parts, 1)
        ]
    return runs


def open_roster(source: Source) -> Table:
    grid = open_grid(source, _LAYOUT, Options())
    options = with_guesses(grid, _LAYOUT, Options(), _guesses(grid.columns))
    table = name_columns(grid, _LAYOUT, options)
    table.insist_on(["run", "start", "end"])
    if not table.rows:
        raise InputError(f"{table.name}: no runs below the header")
    return table


def _guesses(columns: list[Column]) -> Found:
    times = [
        column
        for column in columns
        if column.has_clock_times and not column.says(Word.BREAK)
    ]
    starts = likeliest(times, lambda column: column.end == "pickup")
    ends = likeliest(times, lambda column: column.end == "dropoff")
    if len(times) == 2 and not (starts and ends):
        starts, ends = times
    return present(
        run=run_column(columns)
        or likeliest(columns, lambda column: column.says_only(Word.ID, Word.NAME)),
        type=likeliest(
            columns,
            lambda column: (
                column.says(Word.TYPE) and column.says_only(Word.TYPE, Word.VEHICLE)
            ),
        ),
        start=starts,
        end=ends,
        days=likeliest(
            columns,
            lambda column: (
                column.says_only(Word.DAY, Word.DATE, Word.TRIP, Word.RUN)
                and column.says(Word.DAY, Word.DATE)
            ),
        ),
    )


def read_roster(settings: Settings) -> list[Run]:
    """None if the scenario has no roster."""
    if settings.roster is None:
        return []
    table = open_roster(settings.roster)
    for warning in table.warnings:
        note(warning)
    for index in table.unused:
        column = table.grid.columns[index]
        if (
            column.says(Word.BREAK)
            and column.values
            and "break_minutes" not in table.headers
        ):
            note(
                f"{table.name}: the column {column.title} is not used. "
                f"Give breaks in the columns {', '.join(_BREAK)}.",
            )
    reader = Cells(table)
    runs = []
    for row in table.rows:
        name = reader.need(row, "run", cells.text)
        type_name = _type(reader, row, settings.fleet)
        days = reader.get(row, "days", run_days)
        hours = _hours(reader, row)
        if hours and name and type_name:
            depot = reader.get(row, "depot", cells.text)
            runs.append(
                Run(name, type_name, hours, days, table.where(row, "run"), depot),
            )
    refuse(reader.faults)
    return runs


def _type(reader: Cells, row: Row, fleet: Mapping[str, Fleet]) -> str | None:
    if "type" not in reader.table.headers:
        own = [name for name, vehicles in fleet.items() if vehicles.depot] or list(
            fleet,
        )
        if len(own) > 1:
            reader.table.insist_on(
                ["type"],
                f"It says which of {', '.join(own)} a run is.",
            )
        return own[0]
    written = reader.need(row, "type", cells.text)
    type_name = written and match_name(written, fleet)
    if written and not type_name:
        reader.fault(
            row,
            f"the fleet has no type {written!r}. {suggest(written, fleet)}",
            "type",
        )
    return type_name


def _hours(reader: Cells, row: Row) -> Hours | None:
    shift = _period(reader, row, "start", "end")
    minutes = reader.get(row, "break_minutes", cells.amount)
    has_window = any(reader.has(row, column) for column in _BREAK[:2])
    if not (minutes or has_window):
        return (shift, None) if shift else None
    window = _period(reader, row, *_BREAK[:2])
    if reader.need(row, "break_minutes", cells.amount) is None or not (
        shift and window
    ):
        return None
    if window[1] < shift[0] or window[0] > shift[1]:
        reader.fault(row, "the break lies outside the run's hours", *_BREAK[:2])
    return shift, Break(minutes, window) if minutes else None


def _period(reader: Cells, row: Row, *columns: str) -> tuple[float, float] | None:
    first, last = (reader.need(row, column, cells.moment) for column in columns)
    if first is None or last is None:
        return None
    if last.minutes < first.minutes:
        ends = format_clock(last.minutes)
        starts = format_clock(first.minutes)
        reader.fault(
            row,
            f"{ends} is before {starts}. After midnight, write 25:10",
            *columns,
        )
    return first.minutes, last.minutes
