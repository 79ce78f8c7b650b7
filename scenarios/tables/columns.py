"""A column of a table, as its header and a sample of its values describe it."""

import datetime as dt
import random
from collections.abc import Callable, Iterable, Sequence
from enum import Enum
from functools import cached_property, lru_cache
from statistics import median
from typing import Any, TypeVar

from scenarios.tables import cells, codes
from scenarios.tables.vocabulary import Word, words_of

Item = TypeVar("Item")

SAMPLE = 2000  # rows
_MOST = 0.8  # of the values: real columns hold a few strays
_MOST_TRIED = 200  # values


class Stage(Enum):
    """Says how far a booking had come when a time was noted, so that one column of times can be preferred."""

    REQUESTED = Word.REQUESTED
    PROMISED = Word.PROMISED
    SCHEDULED = Word.SCHEDULED
    ACTUAL = Word.ACTUAL
    UNSTATED = None


class Column:
    """Describes a column by its header and its values, for the functions that recognise what it holds.

    `written` has a cell for each of some rows. Most is told from a few of them.
    """

    def __init__(self, title: str, written: Sequence[Any]) -> None:
        self.title = title
        self.words = words_of(title)
        self._written = written

    @cached_property
    def sample(self) -> list[Any]:
        """Its cells, with None for each that is empty or says so."""
        return [None if cells.is_nothing(cell) else cell for cell in self._written]

    @cached_property
    def values(self) -> list[Any]:
        return _filled(self._written)

    @property
    def is_filled(self) -> bool:
        return bool(self._tried)

    def says(self, *words: Word) -> bool:
        """Whether its header has any of these."""
        return any(word in self.words for word in words)

    def says_only(self, *words: Word) -> bool:
        return bool(self.words) and all(word in words for word in self.words)

    @property
    def obscurity(self) -> int:
        """Of two columns that could be the same thing, the one with less is likelier."""
        return self.words.count(Word.UNKNOWN) + 2 * self.words.count(Word.ASIDE)

    @cached_property
    def end(self) -> str | None:
        """The end of a ride that it is about. A "Pickup Arrival" is about the pickup."""
        for pickup, dropoff in [
            ([Word.FROM], [Word.TO]),
            ([Word.DEPART], [Word.ARRIVE, Word.APPOINTMENT]),
        ]:
            for word in self.words:
                if word in pickup:
                    return "pickup"
                if word in dropoff:
                    return "dropoff"
        return None

    @cached_property
    def stage(self) -> Stage:
        for stage in (Stage.ACTUAL, Stage.PROMISED, Stage.SCHEDULED, Stage.REQUESTED):
            if stage.value in self.words:
                return stage
        return Stage.REQUESTED if self.says(Word.APPOINTMENT) else Stage.UNSTATED

    @cached_property
    def _tried(self) -> list[Any]:
        values = _filled(spread(self._written, SAMPLE))
        if len(values) < _MOST_TRIED:
            values = self.values
        return list(spread(values, _MOST_TRIED))

    def readings(self, read: Callable[[Any], Any]) -> list[Any]:
        """Of those values that can be read so."""
        found = []
        for cell in self._tried:
            try:
                value = read(cell)
            except ValueError:
                continue
            if value is not None:
                found.append(value)
        return found

    def reads_as(self, read: Callable[[Any], Any], share: float = _MOST) -> bool:
        return self.is_filled and len(self.readings(read)) >= share * len(self._tried)

    @cached_property
    def distinct(self) -> list[str]:
        return list(
            dict.fromkeys(map(cells.text, _filled(dict.fromkeys(self._written)))),
        )

    @cached_property
    def numbers(self) -> list[float]:
        """Empty unless it is a column of numbers."""
        return self.readings(cells.number) if self.reads_as(cells.number) else []

    @cached_property
    def middle(self) -> float:
        """The median of its numbers, without the zeros that stand for none."""
        return median([number for number in self.numbers if number] or [0.0])

    @cached_property
    def has_degrees(self) -> bool:
        """Coordinates have many decimals, and those of one service lie close together."""
        given = [number for number in self.numbers if number]
        near = [number for number in given if abs(number - self.middle) < 2]
        is_fine = any(round(number, 2) != number for number in near)
        return is_fine and abs(self.middle) <= 180 and len(near) >= _MOST * len(given)

    @cached_property
    def has_dates(self) -> bool:
        """Dates alone, though a spreadsheet adds midnight to them."""
        if self.numbers and not self.says(Word.DATE, Word.DAY):
            return False
        if any(moment.minutes for moment in self.readings(cells.moment)):
            return False
        return self.reads_as(_recent_date)

    @cached_property
    def has_clock_times(self) -> bool:
        if self.has_dates or self.says(Word.SPACE, Word.WHEELCHAIR):
            return False
        if not self.numbers:
            return self.reads_as(cells.moment, 0.5)  # the rest may be will-calls
        return self.says(Word.TIME) and cells.are_excel_times(self.numbers)

    @property
    def has_dated_times(self) -> bool:
        moments = self.readings(cells.moment) if self.has_clock_times else []
        return any(moment.dates for moment in moments)

    @property
    def edge(self) -> Word | None:
        """Which bound of a window it may be, as "Pickup From" may be the earliest."""
        ends = [word for word in self.words if word in (Word.FROM, Word.TO)]
        if len(ends) < 2:
            return None
        return Word.EARLIEST if ends[1] is Word.FROM else Word.LATEST

    @property
    def has_counted_times(self) -> bool:
        """Numbers such as minutes after midnight."""
        is_named = self.says(Word.TIME) or self.stage is not Stage.UNSTATED or self.edge
        is_else = self.says(
            Word.ID,
            Word.STATUS,
            Word.LAT,
            Word.LON,
            Word.X,
            Word.Y,
            Word.STOP,
        )
        return (
            bool(is_named)
            and not is_else
            and self.middle > 0
            and not self.has_clock_times
        )

    @cached_property
    def has_flags(self) -> bool:
        return self.reads_as(codes.is_set, 0.95)

    @cached_property
    def has_text(self) -> bool:
        is_else = self.numbers or self.has_dates or self.has_clock_times
        return self.is_filled and not is_else

    @cached_property
    def has_addresses(self) -> bool:
        """Several words, where an id would be one."""
        several = self.reads_as(
            lambda cell: " " in cells.text(cell).strip() or None,
            0.5,
        )
        return self.has_text and several

    @property
    def example(self) -> str:
        return cells.text(self._tried[0]) if self.is_filled else ""


def spread(items: Sequence[Item], most: int) -> Sequence[Item]:
    """At most so many, from all over, with the first among them."""
    if len(items) <= most:
        return items
    return [items[position] for position in _positions(len(items), most)]


@lru_cache(maxsize=256)
def _positions(count: int, most: int) -> list[int]:
    """Uneven, since an even step may meet only the ways out of round trips, and no way back."""
    later = random.Random(0).sample(range(1, count), most - 1)
    return [0, *sorted(later)]


def _filled(written: Iterable[Any]) -> list[Any]:
    return [cell for cell in written if not cells.is_nothing(cell)]


def _recent_date(cell: Any) -> dt.date | None:
    dates = cells.date(cell)
    return dates[0] if dates and 1990 < dates[0].year < 2100 else None
