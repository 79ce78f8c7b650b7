"""Whether a table writes 3/7/2026 with the month first or the day."""

import re
from collections.abc import Collection, Iterator
from enum import StrEnum
from typing import NamedTuple

from network import InputError
from scenarios.tables.grid import Grid

_DATE = re.compile(r"(?<![\d/-])(\d\d?)([-/])(\d\d?)\2(\d{4}|\d\d)(?![\d/-])", re.ASCII)


class DateOrder(StrEnum):
    """Says whether `LocalClock` reads the day or the month first. It is the key `requests.dates`."""

    DAY_FIRST = "day first"
    MONTH_FIRST = "month first"


class WrittenDate(NamedTuple):
    """Holds a date of three numbers whose first two differ, and where it stands, for a message to cite."""

    text: str
    where: str
    order: DateOrder | None  # None if it can be read both ways


class WrittenDates(NamedTuple):
    """Tells `LocalClock` and the roster's reader what a table's dates show of their order."""

    ambiguous: WrittenDate | None  # the first that can be read both ways
    telling: WrittenDate | None  # the first that cannot


def written_dates(
    grid: Grid,
    indices: Collection[int],
    is_known: bool = False,
) -> WrittenDates:
    """Those of these columns. If none tells, and no order `is_known`, one in another column will do."""
    firsts: dict[DateOrder | None, WrittenDate] = {}
    for date in _dates(grid, indices):
        firsts.setdefault(date.order, date)
    ambiguous = firsts.pop(None, None)
    if ambiguous and len(firsts) > 1:
        one, other = firsts.values()
        raise InputError(
            f"{other.where}: {other.text} has its {other.order}, but {one.text} in "
            f"{one.where} has its {one.order}. So {ambiguous.text} could be either. "
            "Write all the dates one way, such as 2026-03-07.",
        )
    if ambiguous and not firsts and not is_known:
        others = [index for index in range(len(grid.titles)) if index not in indices]
        for date in _dates(grid, others):
            # A short year is not enough, as a code such as 12-25-07 looks the same.
            if date.order and date.text[-4:].isdecimal():
                return WrittenDates(ambiguous, date)
    return WrittenDates(ambiguous, next(iter(firsts.values()), None))


def _dates(grid: Grid, indices: Collection[int]) -> Iterator[WrittenDate]:
    for index in indices:
        seen = set[str]()
        for number, written in grid.rows:
            cell = written[index] if index < len(written) else None
            if not isinstance(cell, str) or cell in seen:
                continue
            seen.add(cell)
            for found in _DATE.finditer(cell):
                first, second = int(found[1]), int(found[3])
                if (
                    1 <= min(first, second) <= 12
                    and first != second
                    and max(first, second) <= 31
                ):
                    where = f"{grid.name}, row {number}, {grid.titles[index]}"
                    yield WrittenDate(found[0], where, _order(first, second))


def _order(first: int, second: int) -> DateOrder | None:
    if first > 12:
        return DateOrder.DAY_FIRST
    return DateOrder.MONTH_FIRST if second > 12 else None
