"""A table of observed trips, for calibration."""

import datetime as dt
import math
from collections.abc import Sequence

import pandas as pd

from network import InputError
from network.basics.clock import DAY
from network.basics.notes import note
from network.calibration import COLUMNS
from scenarios.inputs.addresses import AddressBook
from scenarios.inputs.locations import (
    ADDRESSES,
    COORDINATES,
    PLACES,
    PROJECTED,
    Locator,
    Point,
    join_address,
)
from scenarios.inputs.settings import Requests
from scenarios.tables import cells, recognition
from scenarios.tables.cells import Moment
from scenarios.tables.columns import Column, Stage
from scenarios.tables.faults import Cells
from scenarios.tables.files import Options, Source, plain
from scenarios.tables.grid import Grid
from scenarios.tables.reader import (
    Layout,
    Row,
    Table,
    name_columns,
    named_anyway,
    open_grid,
    with_guesses,
)
from scenarios.tables.recognition import ENDS, Found

_TIMES = ("departure", "arrival")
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
        **dict.fromkeys([*PLACES, *ADDRESSES, *PROJECTED], ()),
    },
    most_rows=1_000_000,
    section="trips",
    times=_TIMES,
    joins=dict.fromkeys(ADDRESSES, join_address),
    rare=[*PLACES, *ADDRESSES, *PROJECTED],
)
_ANY_DAY = dt.date(2000, 1, 1)
_NOWHERE = math.nan, math.nan


def read_trips(source: Source, columns: dict[str, str] | None = None) -> pd.DataFrame:
    """Read observed trips, for `network.calibrate`.

    A cell that cannot be read is left empty, which makes its trip a bad record. Where a
    table has several times of a pickup or a drop-off, the actual one is used.

    Args:
        source: A file or a DataFrame. It has `departure`, `arrival` or `minutes`, and
            coordinates named as in a request table.
        columns: Our names to the table's own, where they are not recognised.

    Returns:
        A row for each row of the table.
    """
    return observed_trips(source, Options(columns or {}))


def observed_trips(
    source: Source,
    options: Options,
    requests: Requests | None = None,
    book: AddressBook | None = None,
) -> pd.DataFrame:
    """With a `book`, addresses will do. `requests` has the coordinate system and the places."""
    table = _open(source, options)
    crs = requests.crs if requests else None
    locator = Locator(
        table,
        crs,
        has_places=bool(requests and requests.places is not None),
    )
    needed = [
        "departure",
        *locator.missing_columns(),
        "minutes" if "minutes" in table.headers else "arrival",
    ]
    table.insist_on(
        needed,
        "They have to be actual times, and not requested or scheduled ones.",
    )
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
        pickup, dropoff = (_point(reader, row, end, locator, book) for end in ENDS)
        rows.append((when(leaves) if leaves else None, minutes, *pickup, *dropoff))
    # With so many faults it is the table that is wrong, not some records.
    if len(reader.faulty) > len(rows) / 2:
        raise InputError(*reader.faults)
    for warning in [*table.warnings, *reader.faults[:5]]:
        note(warning)
    if recognition.run_column(table.grid.columns):
        note(
            f"{table.name}: each ride is taken for one direct drive. If rides were shared, or their times "
            "include boarding, that overstates congestion.",
        )
    trips = pd.DataFrame(rows, columns=list(COLUMNS))
    return trips.astype(dict.fromkeys(COLUMNS[1:], float))


def _open(source: Source, options: Options) -> Table:
    grid = open_grid(source, _LAYOUT, options)
    guesses = _times(grid) | {
        ours: columns
        for ours, columns in recognition.day_column(grid.columns).items()
        if ours == "date"
    }
    settled = {*named_anyway(grid, _LAYOUT, options), *options.columns}
    for ours, columns in recognition.ride_locations(grid.columns).items():
        end, _, _ = ours.partition("_")
        if not settled & {f"{end}_lat", f"{end}_x", f"{end}_address", end}:
            guesses[ours] = columns
    return name_columns(
        grid,
        _LAYOUT,
        with_guesses(grid, _LAYOUT, options, guesses, overruling=_TIMES),
    )


def _times(grid: Grid) -> Found:
    """A drive runs from leaving the pickup to reaching the drop-off. Our own names count first."""
    found = Found()
    for ours, end in zip(_TIMES, ENDS, strict=True):
        times = _actual_times(grid.columns, end)
        is_spelt = any(plain(title) == ours for title in grid.titles)
        if times and not is_spelt:
            found[ours] = times[:1]
    return found


def _actual_times(columns: Sequence[Column], end: str) -> list[Column]:
    times = recognition.times_at(columns, end, [Stage.ACTUAL, Stage.UNSTATED])
    return sorted(
        times,
        key=lambda column: (
            column.stage is not Stage.ACTUAL,
            recognition.is_leaving(column) != (end == "pickup"),
        ),
    )


def _point(
    reader: Cells,
    row: Row,
    end: str,
    locator: Locator,
    book: AddressBook | None,
) -> Point:
    site = locator.site(reader, row, end)
    if not isinstance(site, str):
        return site if site and abs(site[0]) <= 90 else _NOWHERE
    if book and (point := book.point(site)):
        return point
    cause = (
        book.failure(site)
        if book
        else f"{site!r} is no point. `dialaride calibrate` can look addresses up."
    )
    reader.fault(row, cause, *locator.columns(reader, row, end))
    return _NOWHERE


def _departure_and_arrival(
    reader: Cells,
    row: Row,
) -> tuple[Moment | None, Moment | None]:
    leaves = reader.get(row, "departure", cells.moment)
    arrives = reader.get(row, "arrival", cells.moment)
    if leaves and not leaves.dates:
        leaves = leaves._replace(dates=reader.get(row, "date", cells.date) or ())
    return leaves, arrives
