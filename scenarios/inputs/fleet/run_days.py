"""The days on which a run of the roster goes out."""

import datetime as dt
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from scenarios.inputs.settings.clocks import in_order
from scenarios.inputs.settings.service_day import Day
from scenarios.tables import cells, codes
from scenarios.tables.date_order import DateOrder
from scenarios.tables.files import plain

WEEK = frozenset(range(7))
_NAMED = {
    "daily": range(7),
    "all": range(7),
    "everyday": range(7),
    "weekday": range(5),
    "weekdays": range(5),
    "weekend": range(5, 7),
    "weekends": range(5, 7),
}
# As American timetables write them. R is Thursday, and a lone S could be either.
_LETTERS = {"m": 0, "t": 1, "w": 2, "r": 3, "f": 4}
_RUN_TOGETHER = re.compile(r"(M)?(Tu?(?!h))?(W)?(Th|R|T)?(F)?(Sa)?(Su)?")
_UNTIL = re.compile(
    r"\s*(?:\.\.|–|\s(?:to|thru|through|bis)\s|\s-\s|(?<=[^\W\d])\.?-(?=[^\W\d]))\s*",
    re.IGNORECASE,
)


class RunDays(NamedTuple):
    """Tells `runs_on` when a run goes out: on any of these weekdays, dates or labelled days."""

    weekdays: frozenset[int] = frozenset()
    spans: tuple[tuple[dt.date, dt.date], ...] = ()
    labels: frozenset[str] = frozenset()  # whatever is neither

    def hold(self, day: Day) -> bool:
        if isinstance(day, dt.date):
            return day.weekday() in self.weekdays or any(
                first <= day <= last for first, last in self.spans
            )
        return plain(day) in map(plain, self.labels) or weekday_in(day) in self.weekdays


def run_days(cell: Any, order: DateOrder | None = None) -> RunDays:
    """From a cell such as `Mon-Fri`, `Sat, Sun` or `2026-09-07 to 2026-09-11`."""
    weekdays = set[int]()
    spans = []
    labels = set[str]()
    for part in filter(None, map(str.strip, re.split("[,;&]", cells.text(cell)))):
        if named := _weekdays(part):
            weekdays.update(named)
            if len(part) == 1:  # which may be a day's label too
                labels.add(part)
        elif re.match(r"\d+[-/.]\d+[-/.]\d+", part):
            spans.append(_span(part, order))
        else:
            labels.add(part)
    return RunDays(frozenset(weekdays), tuple(spans), frozenset(labels))


def _weekdays(text: str) -> list[int]:
    """Two days with a dash are a span, and more are a list. Empty if the text is neither."""
    if plain(text) in _NAMED:
        return list(_NAMED[plain(text)])
    ends = _UNTIL.split(text)
    names = [name for end in ends for name in re.split(r"[\s/+]+", end)]
    found = [_LETTERS.get(name.lower(), weekday_in(name)) for name in names]
    days = [day for day in found if day is not None]
    if len(days) < len(names):
        together = _RUN_TOGETHER.fullmatch(text)
        return [day for day in range(7) if together and together[day + 1]]
    if len(ends) == len(days) == 2:
        first, last = days
        return [(first + step) % 7 for step in range((last - first) % 7 + 1)]
    return days


def weekday_in(text: str) -> int | None:
    try:
        return cells.weekday(text)
    except ValueError:
        return None


def join_days(parts: Mapping[str, Any]) -> str:
    """From a column for each day of the week, in which a mark says that the run goes out."""
    marked = [title for title, cell in parts.items() if codes.is_set(cell) is not False]
    return ", ".join(marked)


def _span(text: str, order: DateOrder | None) -> tuple[dt.date, dt.date]:
    ends = _UNTIL.split(text)
    first = _date(ends[0], order)
    last = _date(ends[-1], order)
    if last < first:
        raise ValueError(f"{text!r} ends before it begins")
    return first, last


def _date(text: str, order: DateOrder | None) -> dt.date:
    readings = cells.date(text)
    if len(readings) > 1 and order is None:
        raise ValueError(
            f"{text!r} could be {readings[0]} or {readings[1]}. "
            'Say [requests] dates = "day first" or "month first"',
        )
    return in_order(readings, order)
