"""The dates and times of any table, on the local clock.

Every table of a scenario is read through `LocalClock`, so that the order of its dates is
settled once for all its rows, and an offset from UTC means the same everywhere.
"""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from zoneinfo import ZoneInfo

from network import InputError
from scenarios.tables import cells
from scenarios.tables.cells import Moment
from scenarios.tables.date_order import DateOrder, written_dates
from scenarios.tables.faults import Cells
from scenarios.tables.reader import Row, Table

_USUAL_START = 240.0
ASK_FOR_ZONE = (
    'Say where the rides are, as in [requests] time_zone = "America/New_York"'
)

Readings = tuple[dt.date, ...]  # of one date: with the day first, and with the month


@dataclass(frozen=True)
class Calendar:
    """Carries the keys `day`, `day_starts`, `time_zone` and `dates` to each table whose times are read by
    them.

    On a day when the clocks change, `offset` says which of the two the day is planned
    on, in minutes ahead of UTC. `sought` are the dates that a table is expected to have.
    `day_headers` has the request table's header for `date` or `service_day`.
    """

    day: dt.date | str | None = None
    starts: float | None = None
    zone: str | None = None
    offset: float | None = None
    order: DateOrder | None = None
    sought: frozenset[dt.date] = frozenset()
    day_headers: tuple[tuple[str, str], ...] = ()  # ours and theirs

    @property
    def night_ends(self) -> float:
        """Until this time, the next date continues a day of service."""
        return _USUAL_START if self.starts is None else self.starts


class LocalClock:
    """Reads a table's times on the local clock, for requests, rosters, schedules and observed trips.

    It reads these `columns`, and the column `date`, with one date for each.

    Attributes:
        written: What the table's own dates show of their order.
        order: The one that they are read in. None if it does not matter.
        is_guessed: Whether nothing settled that, but which keeps the dates closest together.
    """

    def __init__(
        self,
        table: Table,
        columns: Sequence[str],
        calendar: Calendar,
    ) -> None:
        self._table = table
        self._columns = [name for name in ("date", *columns) if name in table.headers]
        self._calendar = calendar
        indices = [
            index for name in self._columns for index in table.indices.get(name, ())
        ]
        self.written = written_dates(table.grid, indices, calendar.order is not None)
        telling = self.written.telling
        self.order = telling.order if telling else calendar.order
        self.is_guessed = False
        if self.written.ambiguous and not self.order:
            self._choose_order()

    def _choose_order(self) -> None:
        """The one that gives most of the dates that are sought, or else the shortest span."""
        readings = self._all_readings()
        found = {}
        spans = {}
        for order in DateOrder:
            dates = {in_order(own, order) for own in readings}
            found[order] = len(dates & self._calendar.sought)
            spans[order] = max(dates) - min(dates) if dates else dt.timedelta()
        self.order = min(DateOrder, key=lambda order: (-found[order], spans[order]))
        self.is_guessed = len(set(found.values())) == 1

    def _all_readings(self) -> set[Readings]:
        reader = Cells(self._table)  # its faults are found again when a row is used
        readings = set[Readings]()
        for row in self._table.rows:
            for column in self._columns:
                if column == "date":
                    readings.add(reader.get(row, column, cells.date) or ())
                elif moment := reader.get(row, column, cells.moment):
                    readings.add(moment.dates)
        return readings - {()}

    def date(self, reader: Cells, row: Row) -> dt.date | None:
        """Of the row's column `date`."""
        readings = reader.get(row, "date", cells.date)
        return in_order(readings, self.order) if readings else None

    def moment(
        self,
        reader: Cells,
        row: Row,
        column: str,
        day: dt.date | str | None = None,
    ) -> Moment | None:
        """With its own date, or else the row's. `day` stands in for both, for the time zone."""
        moment = reader.get(row, column, cells.moment)
        if not moment:
            return None
        date = (
            in_order(moment.dates, self.order)
            if moment.dates
            else self.date(reader, row)
        )
        moment = moment._replace(dates=(date,) if date else ())
        if moment.offset is None and says_utc(self._table.headers.get(column, "")):
            moment = moment._replace(offset=0.0)
        zone = self._calendar.zone
        if moment.offset == 0 and not zone:
            raise InputError(
                f"{self._table.where(row, column)}: the time is in UTC. {ASK_FOR_ZONE}",
            )
        if moment.offset is None or not zone:
            return moment
        on = date or day
        if not isinstance(on, dt.date):
            reader.fault(row, "needs a date, to be put into the time_zone", column)
            return moment
        since = dt.timedelta(minutes=moment.minutes - moment.offset)
        in_utc = dt.datetime.combine(on, dt.time(), dt.UTC) + since
        return cells.moment(in_utc.astimezone(ZoneInfo(zone)))


@lru_cache(maxsize=256)
def says_utc(title: str) -> bool:
    """Whether a header says that its times are in UTC, with no offset after that."""
    return bool(re.search(r"(?i:(?<![a-z])(utc|gmt))(?![a-z]| ?[-+])|[a-z]Utc", title))


def in_order(readings: Readings, order: DateOrder | None) -> dt.date:
    return readings[-1] if order is DateOrder.MONTH_FIRST else readings[0]


def other_reading(date: dt.date) -> dt.date:
    """With its day and its month swapped, where that can be."""
    return date.replace(month=date.day, day=date.month) if date.day <= 12 else date
