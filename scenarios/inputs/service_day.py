"""The times of a request table, as minutes after the midnight of one day of service."""

import datetime as dt
from collections.abc import Sequence

from network import InputError
from network.basics.clock import DAY
from network.basics.notes import note
from scenarios.tables import cells
from scenarios.tables.cells import Cells, Moment
from scenarios.tables.reader import Row

_NIGHT_ENDS = 240.0  # until this time, the next date continues a day of service


def rows_of_the_day(
    reader: Cells, columns: Sequence[str], day: dt.date | None
) -> list[tuple[Row, dict[str, float]]]:
    """The rows of `day`, or of the table's only day, with these time columns and `booked_at`."""
    name, rows = reader.table.name, reader.table.rows
    asked = [_moments(reader, row, columns) for row in rows]
    dated = [moment for moments in asked for moment in moments.values() if moment.dates]
    date_of = cells.date_reader(dated, day)
    dates = sorted(set(map(date_of, dated)))
    if day is None and len(dates) > 1:
        _refuse_several(name, {date_of(m) - dt.timedelta(m.minutes <= _NIGHT_ENDS) for m in dated})
    origin = day or min(dates, default=None)

    def minutes(moment: Moment) -> float:
        return moment.minutes + (
            DAY * (date_of(moment) - origin).days if moment.dates and origin else 0
        )

    # With a day picked from several, its early hours belong to the night before.
    opens = _NIGHT_ENDS if day and day - dt.timedelta(1) in dates else -1
    kept = []
    for row, moments in zip(rows, asked, strict=True):
        first = min((minutes(moment) for moment in moments.values() if moment.dates), default=None)
        if day is None or first is None or opens < first <= DAY + _NIGHT_ENDS:
            times = {column: minutes(moment) for column, moment in moments.items()}
            booked = _moments(reader, row, ["booked_at"]).get("booked_at")
            if booked and minutes(booked) >= 0:  # an earlier date is an ordinary booking
                times["booked_at"] = minutes(booked)
            kept.append((row, times))
    if rows and not kept:
        raise InputError(
            f"{name}: no request is on {day}. Its dates run from {dates[0]} to {dates[-1]}."
        )
    if others := len(rows) - len(kept):
        note(f"{name}: {others:,} rows are on other days than {day}, and left out.")
    return kept


def _moments(reader: Cells, row: Row, columns: Sequence[str]) -> dict[str, Moment]:
    found = {
        column: moment for column in columns if (moment := reader.get(row, column, cells.moment))
    }
    dates = reader.get(row, "date", cells.date) or ()
    return {
        column: moment._replace(dates=moment.dates or dates) for column, moment in found.items()
    }


def _refuse_several(name: str, days: set[dt.date]) -> None:
    if len(days) > 1:
        listed = ", ".join(map(str, sorted(days)[:6])) + ", ..." * (len(days) > 6)
        raise InputError(
            f"{name}: the requests are on several dates ({listed}). "
            f"Pick one with the key requests.day, as in --set requests.day={min(days)}"
        )
