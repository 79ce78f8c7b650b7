"""A table of observed trips, for calibration."""

import datetime as dt

import pandas as pd

from network.basics.clock import DAY
from network.basics.errors import InputError, refuse
from network.basics.notes import note
from network.calibration import COLUMNS
from scenarios.inputs.bookings import COORDINATES
from scenarios.tables import cells
from scenarios.tables.cells import Cells, Moment
from scenarios.tables.files import Options, Source
from scenarios.tables.reader import Layout, read_table

_LAYOUT = Layout(
    {
        "departure": [
            "pickup datetime",
            "pickup time",
            "departure time",
            "start time",
            "tpep pickup datetime",
        ],
        "arrival": [
            "dropoff datetime",
            "dropoff time",
            "arrival time",
            "end time",
            "tpep dropoff datetime",
        ],
        **COORDINATES,
        "minutes": ["duration min", "trip minutes"],
        "date": ["trip date", "service date"],
    },
    most_rows=1_000_000,
)
_ANY_DAY = dt.date(2000, 1, 1)


def read_trips(source: Source, columns: dict[str, str] | None = None) -> pd.DataFrame:
    """The trips as `network.calibrate` takes them, a row for each row of the table.

    The table has `departure`, `arrival` or `minutes`, and coordinates named as in a request table.
    A cell that cannot be read is left empty, which makes its trip a bad record.
    """
    table = read_table(source, _LAYOUT, Options(columns or {}))
    needed = [
        "departure",
        *COORDINATES,
        "minutes" if "minutes" in table.headers else "arrival",
    ]
    refuse(table.missing(column) for column in needed if column not in table.headers)
    reader = Cells(table)
    moments = [
        [reader.get(row, column, cells.moment) for column in ("departure", "arrival")]
        for row in table.rows
    ]
    for row, pair in zip(table.rows, moments, strict=True):
        if pair[0] and not pair[0].dates:
            pair[0] = pair[0]._replace(dates=reader.get(row, "date", cells.date) or ())
    date_of = cells.date_reader(
        [moment for pair in moments for moment in pair if moment and moment.dates],
    )

    def when(moment: Moment) -> dt.datetime:
        day = date_of(moment) if moment.dates else _ANY_DAY
        return dt.datetime.combine(day, dt.time()) + dt.timedelta(
            minutes=moment.minutes,
        )

    rows = []
    for row, (leaves, arrives) in zip(table.rows, moments, strict=True):
        minutes = reader.get(row, "minutes", cells.number)
        if leaves and arrives:
            dated = leaves.dates and arrives.dates
            if dated:
                minutes = (when(arrives) - when(leaves)).total_seconds() / 60
            else:
                minutes = (arrives.minutes - leaves.minutes) % DAY
        rows.append(
            (
                leaves and when(leaves),
                minutes,
                *(reader.get(row, c, cells.number) for c in COORDINATES),
            ),
        )
    if (
        len(reader.faults) > len(rows) / 2
    ):  # then it is the table that is wrong, not some records
        raise InputError(*reader.faults)
    for warning in [*table.warnings, *reader.faults[:5]]:
        note(warning)
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(
        dict.fromkeys(COLUMNS[1:], float),
    )
