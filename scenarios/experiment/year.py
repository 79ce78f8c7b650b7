"""A year of service, from the days that were simulated: each type's mean day times its count."""

import datetime as dt
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from network.basics.arrays import Floats
from scenarios.inputs.settings.keys import Reporting
from scenarios.tables.cells import weekday

_FULL_YEAR = {"weekday": 260.0, "saturday": 52.0, "sunday": 52.0}
_ASSUMED = {"weekday": 250.0, "saturday": 0.0, "sunday": 0.0}
_TYPES = ("weekday",) * 5 + ("saturday", "sunday")  # from Monday
_FEWEST_DAYS = 26  # of service in a year that is reckoned from a table
ALIKE = "day"  # the one type, where days are not told apart


class Basis(Enum):
    """Says where a `Year` has its counts of days from, for the pages to tell."""

    DAYS_A_YEAR = auto()
    CALENDAR = auto()
    TABLE = auto()
    FEW_DATES = (
        auto()
    )  # which are a sample of the days, and say nothing of their number
    NONE = auto()  # the days have labels, and no key says how many there are


@dataclass(frozen=True)
class Year:
    """Scales a period up to a year, for its totals and its pages. `year_of` makes one.

    Attributes:
        counts: The days of service of each type.
        types: Each simulated day's.
        assumed: The types of which the table says nothing.
    """

    basis: Basis
    counts: Mapping[str, float]
    types: Sequence[str]
    assumed: Sequence[str] = field(default_factory=tuple)

    @property
    def not_simulated(self) -> list[str]:
        """The types that have service, and of which nothing is known."""
        return [
            name
            for name, days in self.counts.items()
            if days and name not in self.types
        ]

    @property
    def is_known(self) -> bool:
        return (
            self.basis not in (Basis.NONE, Basis.FEW_DATES) and not self.not_simulated
        )

    @property
    def weights(self) -> Floats:
        """How many of its days each simulated one stands for. All are NaN if it is not known."""
        if not self.is_known:
            return np.full(len(self.types), np.nan)
        simulated = Counter(self.types)
        return np.array([self.counts[name] / simulated[name] for name in self.types])


def year_of(
    days: Sequence[str],
    dates: Collection[dt.date],
    reporting: Reporting,
) -> Year:
    """From the dates or labels of the `days` that were simulated, and all the table's `dates`."""
    alike = [ALIKE] * len(days)
    if reporting.days_a_year:
        return Year(Basis.DAYS_A_YEAR, {ALIKE: reporting.days_a_year}, alike)
    types = [name for day in days if (name := _type_of(day, reporting.holidays))]
    if reporting.calendar:
        counts = reporting.calendar.model_dump()
        if len(types) < len(days):
            return Year(Basis.CALENDAR, {ALIKE: sum(counts.values())}, alike)
        return Year(Basis.CALENDAR, counts, types)
    if not dates and any(days):
        return Year(Basis.NONE, {}, alike)
    # A date that is asked for is a day of service, though nobody may have booked on it.
    served = {*dates, *(dt.date.fromisoformat(day) for day in days if dates)}
    counts = _shares_of_the_span(served, reporting.holidays)
    if sum((_ASSUMED | counts).values()) < _FEWEST_DAYS:
        return Year(Basis.FEW_DATES, {}, alike)
    assumed = [name for name in _ASSUMED if name not in counts]
    return Year(Basis.TABLE, _ASSUMED | counts, types, assumed)


def _type_of(day: str, holidays: Collection[dt.date]) -> str | None:
    """A table with no days is one weekday. A label may name a type, or a day of the week."""
    if not day or day.lower() in _FULL_YEAR:
        return day.lower() or "weekday"
    try:
        return (
            _type_on(dt.date.fromisoformat(day), holidays)
            if "-" in day
            else _TYPES[weekday(day)]
        )
    except ValueError:
        return None


def _type_on(date: dt.date, holidays: Collection[dt.date]) -> str:
    return "sunday" if date in holidays else _TYPES[date.weekday()]


def _shares_of_the_span(
    served: Collection[dt.date],
    holidays: Collection[dt.date],
) -> dict[str, float]:
    """A full year of each type, times the share of its dates that have service."""
    if not served:
        return {}
    first = min(served)
    length = (max(served) - first).days + 1
    dates = {first + dt.timedelta(offset) for offset in range(length)} - set(holidays)
    span = Counter(_TYPES[date.weekday()] for date in sorted(dates))
    found = Counter(_TYPES[date.weekday()] for date in dates.intersection(served))
    return {name: _FULL_YEAR[name] * found[name] / days for name, days in span.items()}
