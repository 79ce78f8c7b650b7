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
from scenarios.tables.reader import Layout, Row, read_table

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
    """Read observed trips, for `network.calibrate`.

    A cell that cannot be read is left empty, which makes its trip a bad record.

    Args:
        source: A file or a DataFrame. It has `departure`, `arrival` or `minutes`, and
            coordinates named as in a request table.
        columns: Our names to the table's own, where they differ.

    Returns:
        A row for each row of the table.
    """
    table = read_table(source, _LAYOUT, Options(columns or {}))
    needed = [
        "departure",
        *COORDINATES,
        "minutes" if "minutes" in table.headers else "arrival",
    ]
    refuse(table.missing(column) for column in needed if column not in table.headers)
    reader = Cells(table)
    moments = [_departure_and_arrival(reader, row) for row in table.rows]
    dated = [moment for pair in moments for moment in pair if moment and moment.dates]
    date_of = cells.date_reader(dated)

    def when(moment: Moment) -> dt.datetime:
        day = date_of(moment) if moment.dates else _ANY_DAY
        return dt.datetime.combine(day, dt.time()) + dt.timedelta(
            minutes=moment.minutes,
        )

    rows = []
    for row, (leaves, arrives) in zip(table.rows, moments, strict=True):
        minutes = reader.get(row, "minutes", cells.number)
        if leaves and arrives:
            if leaves.dates and arrives.dates:
                minutes = (when(arrives) - when(leaves)).total_seconds() / 60
            else:
                minutes = (arrives.minutes - leaves.minutes) % DAY
        coordinates = [reader.get(row, column, cells.number) for column in COORDINATES]
        rows.append((when(leaves) if leaves else None, minutes, *coordinates))
    if len(reader.faults) > len(rows) / 2:
        # Then it is the table that is wrong, not some records.
        raise InputError(*reader.faults)
    for warning in [*table.warnings, *reader.faults[:5]]:
        note(warning)
    trips = pd.DataFrame(rows, columns=list(COLUMNS))
    return trips.astype(
        dict.fromkeys(COLUMNS[1:], float),
    )


def _departure_and_arrival(
    reader: Cells,
    row: Row,
) -> tuple[Moment | None, Moment | None]:
    leaves = reader.get(row, "departure", cells.moment)
    arrives = reader.get(row, "arrival", cells.moment)
    if leaves and not leaves.dates:
        leaves = leaves._replace(dates=reader.get(row, "date", cells.date) or ())
    return leaves, arrives
