"""The rows of a request table that the user lets us leave out. They are counted, and are no denials."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from enum import StrEnum

import pandas as pd

from network import InputError
from scenarios.inputs.demand.bookings import Booking

TABLE = "left_out"  # among a scenario's tables


class Cause(StrEnum):
    """Says why a row is left out, in left_out.csv and on the pages.

    Each goes on from a number of rows.
    """

    HIDDEN = "hidden in the workbook"
    UNREADABLE = "that cannot be read"
    OUTSIDE_AREA = "outside the service area"
    OUTSIDE_HOURS = "outside the service's hours or zones"
    SHORT_NOTICE = "booked with too little notice"
    TOO_LONG = "that take too long for the service's hours"
    OUTSIDE_CORRIDOR = "outside the corridor of the buses"
    OFF_THE_MAP = "that cannot be placed on the map"


class Omissions:
    """Gathers the rows that `Assembly` leaves out of one day, each with its first cause."""

    def __init__(self, rows: Collection[int]) -> None:
        self._rows = rows  # the numbers of the day's own
        self._causes = dict[int, tuple[Cause, str]]()

    def add(self, rows: Iterable[int], cause: Cause, detail: str = "") -> None:
        for row in rows:
            self._causes.setdefault(row, (cause, detail))

    def compare(
        self,
        before: Iterable[Booking],
        after: Iterable[Booking],
        cause: Cause,
        detail: str = "",
    ) -> None:
        """Add the rows of the bookings that are gone, but for those that other days lent."""
        kept = {booking.row.number for booking in after}
        gone = {booking.row.number for booking in before} - kept
        self.add((row for row in gone if row in self._rows), cause, detail)

    def has(self, booking: Booking) -> bool:
        """A row with a return is left out as a whole."""
        return booking.row.number in self._causes

    def tables(self) -> dict[str, pd.DataFrame]:
        rows = [
            (row, str(cause), detail)
            for row, (cause, detail) in sorted(self._causes.items())
        ]
        return (
            {TABLE: pd.DataFrame(rows, columns=["row", "cause", "detail"])}
            if rows
            else {}
        )


def is_whole(tables: Mapping[str, pd.DataFrame]) -> bool:
    """Whether a scenario with these tables leaves out no row."""
    return TABLE not in tables


def counts_by_cause(tables: Mapping[str, pd.DataFrame]) -> Counter[str]:
    """From the tables of a day, or of many. A row with no date is left out of each, and counts once."""
    if is_whole(tables):
        return Counter()
    return Counter(tables[TABLE].drop_duplicates("row")["cause"])


def is_closed(tables: Mapping[str, pd.DataFrame]) -> bool:
    """Whether the hours of some service leave out rows. A day on which they leave out all is no mistake."""
    causes = {Cause.OUTSIDE_HOURS, Cause.SHORT_NOTICE, Cause.TOO_LONG}
    return not causes.isdisjoint(counts_by_cause(tables))


def all_left_out(tables: Mapping[str, pd.DataFrame]) -> InputError:
    """The error for a scenario that has no request left, with the reasons in its tables."""
    reasons = [*tables["unreadable"]["fault"]] if "unreadable" in tables else []
    if TABLE in tables:
        reasons += filter(None, tables[TABLE]["detail"].drop_duplicates())
    return InputError("Every row of the request table is left out.", *reasons)
