"""The days on which a run of the roster goes out."""

import datetime as dt
import re
from typing import Any, NamedTuple

from scenarios.inputs.clocks import in_order
from scenarios.inputs.service_day import Day
from scenarios.tables import cells
from scenarios.tables.date_order import DateOrder
from scenarios.tables.files import plain

_NAMED = {
    "daily": range(7),
    "all": range(7),
    "weekdays": range(5),
    "weekends": range(5, 7),
    "weekend": range(5, 7),
}
_UNTIL = re.compile(r"\s*(?:\.\.|–|\sto\s|\s-\s|(?<=[^\W\d])-(?=[^\W\d]))\s*")


class RunDays(NamedTuple):
    weekdays: frozenset[int] = frozenset()
    spans: tuple[tuple[dt.date, dt.date], ...] = ()
    labels: frozenset[str] = frozenset()  # whatever is neither

    def hold(self, day: Day) -> bool:
        if isinstance(day, dt.date):
            return day.weekday() in self.weekdays or any(
                first <= day <= last for first, last in self.spans
            )
        return plain(day) in self.labels or weekday_in(day) in self.weekdays


def run_days(cell: Any, order: DateOrder | None = None) -> RunDays:
    """From a cell such as `Mon-Fri`, `Sat, Sun` or `2026-09-07 to 2026-09-11`."""
    weekdays = set[int]()
    spans = []
    labels = set[str]()
    for part in filter(None, map(str.strip, re.split("[,;]", cells.text(cell)))):
        ends = _UNTIL.split(part)
        first = weekday_in(ends[0])
        last = weekday_in(ends[-1])
        several = list(map(weekday_in, re.split(r"[\s/]+", part)))
        if plain(part) in _NAMED:
            weekdays.update(_NAMED[plain(part)])
        elif first is not None and last is not None:
            weekdays.update(
                (first + step) % 7 for step in range((last - first) % 7 + 1)
            )
        elif None not in several:
            weekdays.update(day for day in several if day is not None)
        elif re.match(r"\d+[-/.]\d+[-/.]\d+", part):
            spans.append((_date(ends[0], order), _date(ends[-1], order)))
        else:
            labels.add(plain(part))
    return RunDays(frozenset(weekdays), tuple(spans), frozenset(labels))


def weekday_in(text: str) -> int | None:
    try:
        return cells.weekday(text)
    except ValueError:
        return None


def _date(text: str, order: DateOrder | None) -> dt.date:
    readings = cells.date(text)
    if len(readings) > 1 and order is None:
        raise ValueError(
            f"{text!r} could be {readings[0]} or {readings[1]}. "
            'Say [requests] dates = "day first" or "month first"',
        )
    return in_order(readings, order)
