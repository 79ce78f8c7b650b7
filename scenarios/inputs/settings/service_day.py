"""The times of a table, as minutes after the midnight of one day of service."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple
from zoneinfo import ZoneInfo

from network import InputError
from network.basics.clock import DAY, format_clock
from network.basics.errors import suggest
from network.basics.notes import note
from network.transit.services import WEEKDAYS
from scenarios.inputs.notes import RequestNote
from scenarios.inputs.settings.clocks import ASK_FOR_ZONE, Calendar, LocalClock
from scenarios.tables import cells
from scenarios.tables.cells import Moment
from scenarios.tables.faults import Cells
from scenarios.tables.reader import Row, Table

DAY_COLUMNS = ("date", "service_day")
Day = dt.date | str
_Moments = dict[str, Moment]


def date_of(day: Day | None) -> dt.date | None:
    """A label may be a date, as 2026-03-01 is."""
    if not isinstance(day, str):
        return day
    try:
        return dt.date.fromisoformat(day)
    except ValueError:
        return None


def weekday_of(day: Day | None) -> int | None:
    """The one that a label such as Sunday or Sun names. Monday is 0."""
    label = str(day).casefold()
    return next(
        (number for number, name in enumerate(WEEKDAYS) if label in (name, name[:3])),
        None,
    )


class _Timed(NamedTuple):
    """Holds a row's times by column while `Days` works on them: as written, and in minutes after midnight."""

    row: Row
    moments: _Moments
    times: dict[str, float]


class ServiceDay(NamedTuple):
    """Holds a day's rows with their times in minutes, as `Days.timed` gives them to a table's reader."""

    rows: list[tuple[Row, dict[str, float]]]
    calendar: Calendar  # with the day that was found, if none was asked for


class Days:
    """Sorts the rows of requests or of a schedule by their day of service, and reads their times.

    A table may have just one day, with no name.
    """

    def __init__(
        self,
        table: Table,
        columns: Sequence[str],
        calendar: Calendar,
    ) -> None:
        self._table = table
        self._columns = columns
        self._calendar = calendar
        self.clock = LocalClock(table, [*columns, "booked_at"], calendar)
        self._is_labelled = "service_day" in table.headers
        self._rows: dict[str, list[Row]] = {}  # by the day, without its case
        self._undated = list[Row]()
        found = self._by_label() if self._is_labelled else self._by_date()
        self._day_of = {
            row.number: day for row, day in zip(table.rows, found, strict=True)
        }
        days = dict[str, Day]()
        for row, day in zip(table.rows, found, strict=True):
            if day is None:
                self._undated.append(row)
            else:
                days.setdefault(_folded(day), day)
                self._rows.setdefault(_folded(day), []).append(row)
        self.all = list(days.values())
        if not self._is_labelled:
            self.all.sort(key=str)
        # For the tables that go with this one.
        self.calendar = replace(
            calendar,
            order=None if self.clock.is_guessed else self.clock.order,
            sought=frozenset(day for day in self.all if isinstance(day, dt.date)),
            day_headers=tuple(
                (ours, table.headers[ours])
                for ours in DAY_COLUMNS
                if ours in table.headers
            ),
        )

    def _by_label(self) -> list[Day | None]:
        reader = Cells(self._table)
        return [_label(reader, row) for row in self._table.rows]

    def _by_date(self) -> list[Day | None]:
        # Its faults are found again when a row's day is read.
        reader = Cells(self._table)
        firsts = [self._first_time(reader, row) for row in self._table.rows]
        dates_seen = {first[0] for first in firsts if first}

        def day_of(date: dt.date, time: float) -> dt.date:
            eve = date - dt.timedelta(1)
            ends_the_eve = time < self._calendar.night_ends and eve in dates_seen
            return eve if ends_the_eve else date

        return [day_of(*first) if first else None for first in firsts]

    def _first_time(self, reader: Cells, row: Row) -> tuple[dt.date, float] | None:
        moments = _dated(self._moments(reader, row, self._columns, self._calendar.day))
        if not moments and (date := self.clock.date(reader, row)):
            return date, DAY / 2
        return min(
            ((moment.dates[0], moment.minutes) for moment in moments),
            default=None,
        )

    def _moments(
        self,
        reader: Cells,
        row: Row,
        columns: Sequence[str],
        day: Day | None,
    ) -> _Moments:
        found = {
            column: self.clock.moment(reader, row, column, day)
            for column in columns
            if column in row.cells
        }
        return {column: moment for column, moment in found.items() if moment}

    def pick(self, day: Day | None) -> Day | None:
        """The day that is asked for, or else the table's only one."""
        name = self._table.name
        if day is None and len(self.all) > 1:
            raise InputError(
                f"{name}: the requests are on several dates ({_listed(self.all, 6)}). "
                f"Pick one with the key requests.day, as in --set requests.day={self.all[0]}, "
                "or plan them all with --set requests.days=all",
            )
        if day is None:
            return next(iter(self.all), None)
        if isinstance(day, str) and not self._is_labelled:
            raise InputError(
                f"requests.day: {day!r} is not a date such as "
                f"2024-03-05, and {name} has no column service_day",
            )
        if self.all and not self.rows_of(day):
            if self._is_labelled:
                known = suggest(str(day), map(str, self.all))
            else:
                known = f"Its dates run from {self.all[0]} to {self.all[-1]}."
            raise InputError(f"{name}: no request is on {day}. {known}")
        return day

    def begins_on(self, day: Day) -> bool:
        return _folded(day) == _folded(self.all[0])

    def day_of(self, row: Row) -> Day | None:
        return self._day_of[row.number]

    def rows_of(self, day: Day | None) -> list[Row]:
        """With the rows that have no date, which may be of any day."""
        rows = [*self._rows.get(_folded(day), ()), *self._undated]
        return sorted(rows, key=lambda row: row.number)

    def timed(
        self,
        reader: Cells,
        day: Day | None,
        rows: Sequence[Row],
        offset: float | None = None,
    ) -> ServiceDay:
        """Some rows of a day, with their times and `booked_at`."""
        calendar = replace(self.calendar, day=day, offset=offset)
        if self._is_labelled:
            rows = [row for row in rows if _label(reader, row) is not None]
        asked = [
            self._moments(reader, row, [*self._columns, "booked_at"], day)
            for row in rows
        ]
        dates = [moment.dates[0] for moments in asked for moment in _dated(moments)]
        origin = day if isinstance(day, dt.date) else min(dates, default=None)

        def minutes(moment: Moment) -> float:
            if moment.dates and origin:
                return moment.minutes + DAY * (moment.dates[0] - origin).days
            return moment.minutes

        kept = []
        for row, moments in zip(rows, asked, strict=True):
            times = {column: minutes(moment) for column, moment in moments.items()}
            if times.get("booked_at", 0) < 0:  # an earlier date is an ordinary booking
                del times["booked_at"]
            kept.append(_Timed(row, moments, times))
        _mind_offsets(reader, kept, calendar)
        _cross_midnight(reader, kept, calendar)
        if calendar.zone and origin:
            calendar = _on_one_clock(self._table, kept, origin, calendar)
        return ServiceDay([(timed.row, timed.times) for timed in kept], calendar)


def _folded(day: Day | None) -> str:
    """A spreadsheet's date is the same day with its midnight as without."""
    return str(day).casefold().removesuffix(" 00:00:00")


def _listed(items: Sequence[object], most: int) -> str:
    shown = ", ".join(map(str, items[:most]))
    return f"{shown}, ..." if len(items) > most else shown


def _rows(numbers: Sequence[int]) -> str:
    noun = "rows" if len(numbers) > 1 else "row"
    return f"{noun} {_listed(numbers, 5)}"


def _dated(moments: _Moments) -> list[Moment]:
    """The times of a ride that have a date."""
    return [
        moment
        for column, moment in moments.items()
        if moment.dates and column != "booked_at"
    ]


def _label(reader: Cells, row: Row) -> dt.date | str | None:
    cell = row.cells.get("service_day")
    if isinstance(cell, dt.date):
        return cells.date(cell)[0]
    return reader.need(row, "service_day", cells.text)


def _offset(time: dt.datetime) -> float:
    ahead = time.utcoffset()
    assert ahead is not None
    return ahead.total_seconds() / 60


def _on_one_clock(
    table: Table,
    rows: Sequence[_Timed],
    day: dt.date,
    calendar: Calendar,
) -> Calendar:
    """If the clocks change during the day, put all its times on the clock that most are on.

    Else an hour would come twice or not at all, and two rides that are an hour apart
    could be planned as if they were together.
    """
    assert calendar.zone
    midnight = dt.datetime.combine(day, dt.time(), ZoneInfo(calendar.zone))
    clocks = []  # each time's row, column and offset
    for timed in rows:
        for column, time in timed.times.items():
            offset = timed.moments[column].offset
            if offset is None:
                offset = _offset(midnight + dt.timedelta(minutes=time))
            clocks.append((timed, column, offset))
    counts = Counter(offset for _, _, offset in clocks)
    chosen = calendar.offset
    if chosen is None:
        if len(counts) < 2:
            return calendar
        chosen, _ = counts.most_common(1)[0]
        if any(
            timed.times[column] + chosen - offset < 0
            for timed, column, offset in clocks
        ):
            chosen = max(counts)  # on the other, the day would begin before midnight
    moved = {}
    for timed, column, offset in clocks:
        if offset != chosen:
            timed.times[column] += chosen - offset
            moved[timed.row.number] = chosen - offset
    if moved:
        change = next(iter(moved.values()))
        clock = dt.timezone(dt.timedelta(minutes=chosen))
        note(
            RequestNote.CLOCKS_CHANGE(
                table=table.name,
                clock=str(clock),
                where=_rows(list(moved)),
                minutes=abs(change),
                way="later" if change > 0 else "earlier",
            ),
        )
    return replace(calendar, offset=chosen)


def _mind_offsets(
    reader: Cells,
    rows: Sequence[_Timed],
    calendar: Calendar,
) -> None:
    """Without a zone, times are read as they are written, which is right only if they share one."""
    first: dict[float, str] = {}
    for row, moments, _ in rows:
        for column, moment in moments.items():
            if moment.offset is not None and not calendar.zone:
                first.setdefault(moment.offset, reader.table.where(row, column))
    if len(first) > 1:
        one, other, *_ = first.values()
        raise InputError(
            f"{other}: its offset from UTC differs from that of {one}. {ASK_FOR_ZONE}",
        )


def _cross_midnight(
    reader: Cells,
    rows: Sequence[_Timed],
    calendar: Calendar,
) -> None:
    """Put undated times of the small hours at the end of the day.

    Unless `day_starts` is given, a ride that is nearer to the morning's first than to the
    evening's last stays an early one. Either way it is said.
    """
    ends = calendar.night_ends
    asked = [
        {column: time for column, time in times.items() if column != "booked_at"}
        for _, _, times in rows
    ]
    daytime = [time for times in asked for time in times.values() if time >= ends]
    dawn = min(daytime, default=0.0)
    dusk = max(daytime, default=0.0)
    moved = []
    left = []
    for (row, moments, times), own in zip(rows, asked, strict=True):
        first = min(own.values(), default=ends)
        last = max(own.values(), default=ends)
        if first >= ends:
            continue
        undated = not any(moment.dates for moment in moments.values())
        nearer_to_dusk = daytime and first + DAY - dusk < dawn - first
        if last - first > DAY / 2:
            late = [
                column
                for column, time in own.items()
                if time < ends and not _dated_itself(reader, row, column)
            ]
        elif undated and (calendar.starts is not None or nearer_to_dusk):
            late = [column for column, time in times.items() if time <= last]
        else:
            late = []
            if undated and dusk - first > DAY / 2:
                left.append(row.number)
        for column in late:
            times[column] += DAY
        if late:
            moved.append(row.number)
    for numbers, wording in [
        (moved, RequestNote.AFTER_MIDNIGHT),
        (left, RequestNote.BEFORE_DAWN),
    ]:
        if numbers:
            note(
                wording(
                    table=reader.table.name,
                    where=_rows(numbers),
                    time=format_clock(ends),
                ),
            )


def _dated_itself(reader: Cells, row: Row, column: str) -> bool:
    moment = reader.get(row, column, cells.moment)
    return bool(moment and moment.dates)
