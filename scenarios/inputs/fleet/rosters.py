"""The roster: the user's table of named runs."""

import datetime as dt
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from network import InputError
from network.basics.clock import DAY, format_clock
from network.basics.errors import refuse, suggest
from network.basics.notes import note
from planner import Break
from planner.rostering.limits import vehicles_needed
from scenarios.inputs.demand.parties import count_of, match_name
from scenarios.inputs.fleet import roster_table
from scenarios.inputs.fleet.roster_table import BREAK_HOURS, BREAK_WINDOW, DEPOT_POINT
from scenarios.inputs.fleet.run_days import WEEK, RunDays, run_days, weekday_in
from scenarios.inputs.geography.locations import read_point
from scenarios.inputs.notes import FleetNote
from scenarios.inputs.settings.clocks import Calendar, LocalClock
from scenarios.inputs.settings.keys import Fleet, Settings
from scenarios.inputs.settings.riders import RiderTypes
from scenarios.inputs.settings.service_day import Day
from scenarios.tables import cells
from scenarios.tables.cells import Moment
from scenarios.tables.date_order import written_dates
from scenarios.tables.faults import Cells
from scenarios.tables.grid import cell_at
from scenarios.tables.reader import Row, Table

_IN_HOURS = re.compile(r"hour|hrs?\b|stunden", re.IGNORECASE)
_FEWEST_MINUTES = (
    5  # of a break. Under a header that says hours, more was written as 0:30
)

Period = tuple[float, float]
Hours = tuple[Period, Break | None]


class Run(NamedTuple):
    """Holds one row of the roster, from which `build_fleet` makes a named vehicle on each of its days."""

    name: str
    type: str
    hours: Hours
    days: RunDays | None  # None for every day
    where: str  # its row, for messages
    depot: str | None = None  # as it is written, if the run has its own
    capacity: tuple[
        tuple[str, int],
        ...,
    ] = ()  # of the sorts of space for which it has its own
    part_of: str | None = None  # the run, if this is a later part of a split shift


def part_name(run: str, number: int) -> str:
    """Of a split shift's parts, which count from 1."""
    return run if number == 1 else f"{run}/{number}"


def runs_on(roster: Sequence[Run], day: Day | None) -> list[Run]:
    """A split shift has a row for each part, and the later ones name the first in `part_of`."""
    _insist_on_the_day(roster, day)
    by_name: dict[str, list[Run]] = {}
    for run in roster:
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
            if later.type != earlier.type:
                raise InputError(
                    f"{later.where}: run {name!r} has the type {later.type} here, and {earlier.type} in "
                    f"{earlier.where}. A split shift is one driver and one vehicle. "
                    "If these are two runs, give each a name of its own",
                )
        if len(parts) > 1:
            note(FleetNote.SPLIT_SHIFT(run=name, part=part_name(name, 2)))
        runs.append(parts[0])
        runs += [
            part._replace(name=part_name(name, number), part_of=name)
            for number, part in enumerate(parts[1:], 2)
        ]
    return runs


def hours_by_run(parts: Iterable[Run]) -> list[list[Period]]:
    """For each of the runs that `runs_on` gave, the hours of its parts."""
    runs = dict[str, list[Period]]()
    for part in parts:
        runs.setdefault(part.part_of or part.name, []).append(part.hours[0])
    return list(runs.values())


def vehicles_for(parts: Iterable[Run], vehicles: Fleet) -> int:
    """That one day's runs of this type need. With a range, each run has a vehicle of its own."""
    runs = hours_by_run(parts)
    return vehicles_needed(runs) if vehicles.max_km is None else len(runs)


def _insist_on_the_day(roster: Sequence[Run], day: Day | None) -> None:
    """The roster's days and the requests' have to be told in the same way."""
    dated = [(run, run.days) for run in roster if run.days]
    if not dated:
        return
    where = dated[0][0].where
    if day is None and len({run.days for run in roster}) > 1:
        raise InputError(
            f"{where}: the runs differ by the day, and the requests name none. "
            'Say which it is, as in [requests] day = "2026-03-02"',
        )
    if (
        isinstance(day, str)
        and weekday_in(day) is None
        and not any(days.labels for _, days in dated)
    ):
        raise InputError(
            f"{where}: the runs go by weekdays or dates, and the requests' day {day!r} is neither. "
            "Give the requests a column date, such as 2026-03-02",
        )
    for run, days in dated:
        labels = [label for label in days.labels if len(label) > 1 or not days.weekdays]
        if labels and isinstance(day, dt.date):
            raise InputError(
                f"{run.where}: its day {min(labels)!r} is no weekday or date. "
                "Write its days as Mon-Fri, or as 2026-09-07",
            )


def read_roster(settings: Settings, calendar: Calendar | None = None) -> list[Run]:
    """Empty if the scenario has no roster. `calendar` is the request table's."""
    if settings.roster is None:
        return []
    table = roster_table.open_roster(settings.roster)
    return _Reader(table, settings, calendar or Calendar()).runs()


def with_empty_roster(settings: Settings) -> Settings:
    """A roster with no run says that no type with a depot has any, whatever its count."""
    fleet = dict(settings.fleet)
    for name, vehicles in settings.fleet.items():
        if vehicles.depot:
            note(FleetNote.EMPTY_ROSTER(type=name))
            cost = vehicles.cost.model_copy(update={"paid": "route"})
            fleet[name] = vehicles.model_copy(update={"count": 0, "cost": cost})
    return settings.model_copy(update={"fleet": fleet})


class _Reader:
    """Reads the runs of a roster's table for `read_roster`, and raises all its faults at once."""

    def __init__(self, table: Table, settings: Settings, calendar: Calendar) -> None:
        self._table = table
        self._fleet = settings.fleet
        self._cells = Cells(table)
        self._day = calendar.day
        if len(calendar.sought) == 1:
            (self._day,) = calendar.sought
        self._clock = LocalClock(table, roster_table.TIMES, calendar)
        telling = written_dates(table.grid, table.indices.get("days", ())).telling
        self._order = telling.order if telling else calendar.order
        spaces = RiderTypes(settings.riders).spaces()
        spaces.update(*(vehicles.capacity for vehicles in settings.fleet.values()))
        self._capacities = roster_table.capacity_columns(table, sorted(spaces))
        roster_table.insist_on_all_used(table, self._capacities)
        roster_table.tell_of_capacities(table, self._capacities)
        starts = [
            self._clock.moment(self._cells, row, "start", self._day)
            for row in table.rows
        ]
        self._dates = {date for start in starts if start for date in start.dates}
        self._night_ends = calendar.night_ends

    def runs(self) -> list[Run]:
        runs = [run for row in self._table.rows if (run := self._run(row))]
        refuse(self._cells.faults)
        return runs

    def _run(self, row: Row) -> Run | None:
        name = self._cells.need(row, "run", cells.text)
        type_name = _type(self._cells, row, self._fleet)
        days = self._days(row)
        shift = self._period(row, "start", "end")
        rest = self._break(_with_both_times(row), shift)
        if not (name and type_name and shift):
            return None
        return Run(
            name=name,
            type=type_name,
            hours=(shift, rest),
            days=days,
            where=self._table.where(row, "run"),
            depot=self._depot(row),
            capacity=self._capacity(row, self._fleet[type_name]),
        )

    def _days(self, row: Row) -> RunDays | None:
        """Where runs start on several dates, each is for its own."""
        days = self._cells.get(row, "days", lambda cell: run_days(cell, self._order))
        if not days and len(self._table.indices.get("days", ())) > 1:
            return RunDays()  # no day of the week is marked
        if off := self._cells.get(row, "days_off", _days_off):
            return RunDays((days.weekdays if days else WEEK) - off)
        start = self._clock.moment(self._cells, row, "start", self._day)
        if not days and len(self._dates) > 1 and start and start.dates:
            date = start.dates[0] - dt.timedelta(self._is_after_midnight(start))
            return RunDays(spans=((date, date),))
        return days

    def _is_after_midnight(self, start: Moment) -> bool:
        """Whether a run belongs to the day of service before its date."""
        eves = {date - dt.timedelta(1) for date in start.dates}
        return start.minutes < self._night_ends and bool(eves & self._dates)

    def _time(self, row: Row, column: str) -> float | None:
        """Minutes after the midnight of the run's day of service."""
        if not self._cells.has(row, column):
            self._cells.fault(row, "is empty", column)
        start, moment = (
            self._clock.moment(self._cells, row, name, self._day)
            for name in ("start", column)
        )
        if start and moment and start.dates and moment.dates:
            days = (moment.dates[0] - start.dates[0]).days + self._is_after_midnight(
                start,
            )
            return moment.minutes + DAY * days
        return moment.minutes if moment else None

    def _period(self, row: Row, *columns: str) -> Period | None:
        first, last = (self._time(row, column) for column in columns)
        if first is None or last is None:
            return None
        if last < first:
            cause = f"{format_clock(last)} is before {format_clock(first)}. After midnight, write 25:10"
            self._cells.fault(row, cause, *columns)
        return first, last

    def _break(self, row: Row, shift: Period | None) -> Break | None:
        """Within a window in which it begins, or else between its start and its end."""
        reader = self._cells
        minutes = reader.get(row, "break_minutes", _minutes)
        if (
            minutes
            and minutes < _FEWEST_MINUTES
            and _IN_HOURS.search(self._table.headers["break_minutes"])
        ):
            minutes *= 60
        has_a_start, has_an_end = (reader.has(row, column) for column in BREAK_HOURS)
        columns: Sequence[str] = BREAK_HOURS
        if has_an_end:
            hours = self._period(row, *BREAK_HOURS)
            if hours is None or hours[1] < hours[0]:
                return None
            start, end = hours
            minutes = end - start if minutes is None else minutes
            window: Period | None = (start, max(start, end - minutes))
        elif has_a_start:
            begins = self._time(row, "break_start")
            window = None if begins is None else (begins, begins)
        elif minutes or any(reader.has(row, column) for column in BREAK_WINDOW):
            columns = BREAK_WINDOW
            window = self._period(row, *BREAK_WINDOW)
        else:
            return None
        if minutes is None and not reader.has(row, "break_minutes"):
            reader.fault(row, "is empty", "break_minutes")
        if (
            shift
            and window
            and minutes
            and (window[1] < shift[0] or window[0] > shift[1])
        ):
            reader.fault(row, "the break lies outside the run's hours", *columns)
        return Break(minutes, window) if minutes and window else None

    def _depot(self, row: Row) -> str | None:
        """Coordinates count before a name."""
        if not any(self._cells.has(row, column) for column in DEPOT_POINT):
            return self._cells.get(row, "depot", cells.text)
        point = read_point(self._cells, row, list(DEPOT_POINT), None)
        return f"{point[0]:.7f}, {point[1]:.7f}" if point else None

    def _capacity(self, row: Row, vehicles: Fleet) -> tuple[tuple[str, int], ...]:
        """A yes stands for the type's own number."""
        capacity = {}
        for space, index in self._capacities.items():
            cell = cell_at(row.written, index)
            if cell is None:
                continue
            try:
                capacity[space] = 0 if cells.is_nothing(cell) else count_of(cell)
            except ValueError as error:
                self._cells.fault(row, str(error), self._table.grid.titles[index])
                continue
            if capacity[space] and not cells.text(cell)[0].isdecimal():
                capacity[space] = vehicles.capacity.get(space) or 1
        return tuple(capacity.items())


def _days_off(cell: Any) -> frozenset[int]:
    days = run_days(cell)
    if days.spans or not days.weekdays:
        raise ValueError(
            f"{cells.text(cell)!r} is no list of weekdays, such as Sat, Sun",
        )
    return days.weekdays


def _with_both_times(row: Row) -> Row:
    """A break may have its start and its end in one cell, as 11:00-11:30."""
    times = re.split(r"\s*[-–]\s*", cells.text(row.cells.get("break_start", "")))
    if len(times) != len(BREAK_HOURS):
        return row
    return replace(
        row,
        cells={**row.cells, **dict(zip(BREAK_HOURS, times, strict=True))},
    )


def _minutes(cell: Any) -> float:
    """As a number, or as 0:30."""
    try:
        return cells.amount(cell)
    except ValueError:
        return cells.moment(cell).minutes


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
