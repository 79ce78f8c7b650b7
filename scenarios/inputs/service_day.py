"""The times of a table, as minutes after the midnight of one day of service."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple
from zoneinfo import ZoneInfo

from network import InputError
from network.basics.clock import DAY, format_clock
from network.basics.errors import suggest
from network.basics.notes import note
from scenarios.tables import cells
from scenarios.tables.cells import Cells, Moment
from scenarios.tables.reader import Row

_USUAL_START = 240.0

_Moments = dict[str, Moment]


@dataclass(frozen=True)
class Calendar:
    """The keys `day`, `day_starts` and `time_zone`."""

    day: dt.date | str | None = None
    starts: float | None = None
    zone: str | None = None

    @property
    def night_ends(self) -> float:
        """Until this time, the next date continues a day of service."""
        return _USUAL_START if self.starts is None else self.starts


class ServiceDay(NamedTuple):
    rows: list[tuple[Row, dict[str, float]]]
    others: list[Row]
    calendar: Calendar  # with the day that was found, if none was asked for


def days_of(
    reader: Cells,
    columns: Sequence[str],
    calendar: Calendar,
) -> list[dt.date | str]:
    """The days of service that a table holds: none if it does not say."""
    rows = reader.table.rows
    if "service_day" in reader.table.headers:
        return list(dict.fromkeys(filter(None, (_label(reader, row) for row in rows))))
    dated = [
        [m for m in _moments(reader, row, columns, calendar).values() if m.dates]
        for row in rows
    ]
    date_of = cells.date_reader([moment for moments in dated for moment in moments])
    firsts = [
        min((date_of(m), m.minutes) for m in moments) for moments in dated if moments
    ]
    dates = {date for date, _ in firsts}
    nights = [
        (date - dt.timedelta(1), date, time < calendar.night_ends)
        for date, time in firsts
    ]
    return sorted(
        {eve if early and eve in dates else date for eve, date, early in nights},
    )


def service_day(
    reader: Cells,
    columns: Sequence[str],
    calendar: Calendar,
) -> ServiceDay:
    """The rows of the calendar's day, or of the only one, with these time columns and `booked_at`."""
    table = reader.table
    labelled = "service_day" in reader.table.headers
    days = days_of(reader, columns, calendar)
    day = calendar.day
    if day is None and len(days) > 1:
        listed = ", ".join(map(str, days[:6])) + ", ..." * (len(days) > 6)
        raise InputError(
            f"{table.name}: the requests are on several dates ({listed}). "
            f"Pick one with the key requests.day, as in --set requests.day={days[0]}",
        )
    day = next(iter(days), None) if day is None else day
    if isinstance(day, str) and not labelled:
        raise InputError(
            f"requests.day: {day!r} is not a date such as 2024-03-05, "
            f"and {table.name} has no column service_day",
        )
    rows = [row for row in table.rows if not labelled or _has_label(reader, row, day)]
    asked = [_moments(reader, row, [*columns, "booked_at"], calendar) for row in rows]
    dated = [
        m
        for moments in asked
        for column, m in moments.items()
        if m.dates and column != "booked_at"
    ]
    date_of = cells.date_reader(dated, day if isinstance(day, dt.date) else None)
    dates = set(map(date_of, dated))
    origin = day if isinstance(day, dt.date) else min(dates, default=None)

    def minutes(moment: Moment) -> float:
        return moment.minutes + (
            DAY * (date_of(moment) - origin).days if moment.dates and origin else 0
        )

    # With a day picked from several, its early hours belong to the night before.
    opens = calendar.night_ends if origin and origin - dt.timedelta(1) in dates else 0
    kept = []
    for row, moments in zip(rows, asked, strict=True):
        first = min(
            (minutes(m) for c, m in moments.items() if m.dates and c != "booked_at"),
            default=None,
        )
        if labelled or first is None or opens <= first < DAY + calendar.night_ends:
            times = {column: minutes(moment) for column, moment in moments.items()}
            if times.get("booked_at", 0) < 0:  # an earlier date is an ordinary booking
                del times["booked_at"]
            kept.append((row, times, moments))
    if table.rows and not kept:
        if labelled:
            known = suggest(str(day), map(str, days))
        else:
            known = f"Its dates run from {min(dates)} to {max(dates)}."
        raise InputError(f"{table.name}: no request is on {day}. {known}")
    _mind_offsets(reader, [(row, moments) for row, _, moments in kept], calendar)
    _cross_midnight(reader, kept, calendar)
    numbers = {row.number for row, *_ in kept}
    others = [row for row in table.rows if row.number not in numbers]
    return ServiceDay(
        [(row, times) for row, times, _ in kept],
        others,
        replace(calendar, day=day),
    )


def _label(reader: Cells, row: Row) -> dt.date | str | None:
    cell = row.cells.get("service_day")
    if isinstance(cell, dt.date):
        return cells.date(cell)[0]
    return reader.need(row, "service_day", cells.text)


def _has_label(reader: Cells, row: Row, day: dt.date | str | None) -> bool:
    return str(_label(reader, row)).casefold() == str(day).casefold()


def _moments(
    reader: Cells,
    row: Row,
    columns: Sequence[str],
    calendar: Calendar,
) -> _Moments:
    dates = reader.get(row, "date", cells.date) or ()
    found = {}
    for column in columns:
        if moment := reader.get(row, column, cells.moment):
            found[column] = moment = moment._replace(dates=moment.dates or dates)
            if calendar.zone and moment.offset is not None:
                if not (moment.dates or isinstance(calendar.day, dt.date)):
                    reader.fault(
                        row,
                        "needs a date, to be put into the time_zone",
                        column,
                    )
                else:
                    found[column] = _in_zone(moment, calendar)
    return found


def _in_zone(moment: Moment, calendar: Calendar) -> Moment:
    assert moment.offset is not None and calendar.zone
    days = moment.dates or [day for day in [calendar.day] if isinstance(day, dt.date)]
    since = dt.timedelta(minutes=moment.minutes - moment.offset)
    local = [
        (dt.datetime.combine(day, dt.time(), dt.UTC) + since).astimezone(
            ZoneInfo(calendar.zone),
        )
        for day in days
    ]
    return Moment(
        cells.moment(local[0].time()).minutes,
        tuple(time.date() for time in local),
    )


def _mind_offsets(
    reader: Cells,
    rows: Sequence[tuple[Row, _Moments]],
    calendar: Calendar,
) -> None:
    """Without a zone, times are read as they are written, which is right only if they share one."""
    first: dict[float, str] = {}
    for row, moments in rows:
        for column, moment in moments.items():
            if moment.offset is not None and not calendar.zone:
                first.setdefault(moment.offset, reader.table.where(row, column))
    remedy = 'Say where the rides are, as in [requests] time_zone = "Europe/Berlin"'
    if len(first) > 1:
        (_, one), (_, other), *_ = first.items()
        raise InputError(
            f"{other}: its offset from UTC differs from that of {one}. {remedy}",
        )
    if 0 in first:
        note(
            f"{reader.table.name}: the times are in UTC, and are taken as the local clock. {remedy}.",
        )


def _cross_midnight(
    reader: Cells,
    rows: Sequence[tuple[Row, dict[str, float], _Moments]],
    calendar: Calendar,
) -> None:
    """Put undated times of the small hours at the end of the day.

    Unless `day_starts` is given, a ride that is nearer to the morning's first than to the
    evening's last stays an early one. Either way it is said.
    """
    ends = calendar.night_ends
    asked = [
        {c: t for c, t in times.items() if c != "booked_at"} for _, times, _ in rows
    ]
    daytime = [time for times in asked for time in times.values() if time >= ends]
    dawn = min(daytime, default=0.0)
    dusk = max(daytime, default=0.0)
    moved = []
    left = []
    for (row, times, moments), own in zip(rows, asked, strict=True):
        first = min(own.values(), default=ends)
        last = max(own.values(), default=ends)
        if first >= ends:
            continue
        undated = not any(moment.dates for moment in moments.values())
        if last - first > DAY / 2:
            late = [
                c
                for c, time in own.items()
                if time < ends and not _dated_itself(reader, row, c)
            ]
        elif undated and (
            calendar.starts is not None
            or (daytime and first + DAY - dusk < dawn - first)
        ):
            late = [column for column, time in times.items() if time <= last]
        else:
            late = []
            left += [row.number] * (undated and dusk - first > DAY / 2)
        times |= {column: times[column] + DAY for column in late}
        moved += [row.number] * bool(late)
    for numbers, reading in [
        (moved, "the end of the day, after midnight"),
        (left, "the start of the day"),
    ]:
        if numbers:
            which = ", ".join(map(str, numbers[:5])) + ", ..." * (len(numbers) > 5)
            note(
                f"{reader.table.name}, row{'s' * (len(numbers) > 1)} {which}: "
                f"times before {format_clock(ends)} are taken as {reading}. "
                "Set requests.day_starts, or write 25:10, to say otherwise.",
            )


def _dated_itself(reader: Cells, row: Row, column: str) -> bool:
    moment = reader.get(row, column, cells.moment)
    return bool((moment) and moment.dates)
