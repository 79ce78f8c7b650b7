"""A table of observed trips, for calibration."""

import datetime as dt
import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from network import InputError
from network.basics.clock import DAY
from network.basics.notes import note
from network.calibration import COLUMNS
from scenarios.inputs.geography.addresses import AddressBook
from scenarios.inputs.geography.locations import (
    ADDRESSES,
    COORDINATES,
    PLACES,
    PROJECTED,
    Locator,
    Point,
    join_address,
)
from scenarios.inputs.notes import CalibrationNote
from scenarios.inputs.settings.clocks import Calendar, LocalClock
from scenarios.inputs.settings.documents import validate
from scenarios.inputs.settings.keys import Requests
from scenarios.tables import cells, recognition
from scenarios.tables.cells import Moment
from scenarios.tables.columns import Column, Stage
from scenarios.tables.copies import copies_in, delay_of
from scenarios.tables.faults import Cells
from scenarios.tables.files import Options, Source, plain
from scenarios.tables.grid import Grid, cell_at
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
_MOST_COMPARED = 50_000  # rows, with their scheduled times
_ANY_DAY = dt.date(2000, 1, 1)
_NOWHERE = math.nan, math.nan


def read_trips(
    source: Source,
    columns: dict[str, str] | None = None,
    time_zone: str | None = None,
) -> pd.DataFrame:
    """Read observed trips, for `network.calibrate`.

    A cell that cannot be read is left empty, which makes its trip a bad record. Where a
    table has several times of a pickup or a drop-off, the actual one is used.

    Args:
        source: A file or a DataFrame. It has `departure`, `arrival` or `minutes`, and
            coordinates named as in a request table.
        columns: Our names to the table's own, where they are not recognised.
        time_zone: Where the trips were driven, such as "Europe/Berlin". Times in UTC need it.

    Returns:
        A row for each row of the table.
    """
    requests = validate(
        Requests,
        {"file": source, "time_zone": time_zone},
        "read_trips",
    )
    return observed_trips(source, Options(columns or {}), requests)


def observed_trips(
    source: Source,
    options: Options,
    requests: Requests,
    book: AddressBook | None = None,
) -> pd.DataFrame:
    """With a `book`, addresses will do. `requests` says how places and times are written."""
    table = _open(source, options)
    locator = Locator(
        table,
        requests.crs,
        has_places=requests.places is not None,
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
    _refuse_copies(table)
    reader = Cells(table)
    calendar = Calendar(zone=requests.time_zone, order=requests.dates)
    clock = LocalClock(table, _TIMES, calendar)
    rows = []
    for row in table.rows:
        leaves, arrives = (clock.moment(reader, row, column) for column in _TIMES)
        minutes = reader.get(row, "minutes", cells.number)
        if leaves and arrives:
            minutes = _minutes_between(leaves, arrives)
        pickup, dropoff = (_point(reader, row, end, locator, book) for end in ENDS)
        rows.append((_when(leaves) if leaves else None, minutes, *pickup, *dropoff))
    # With so many faults it is the table that is wrong, not some records.
    if len(reader.faulty) > len(rows) / 2:
        raise InputError(*reader.faults)
    for fault in reader.faults[:5]:
        note(CalibrationNote.FAULTY_TRIP(fault=fault))
    trips = pd.DataFrame(rows, columns=list(COLUMNS))
    trips = trips.astype(dict.fromkeys(COLUMNS[1:], float))
    return _without_shared(trips, table)


def _refuse_copies(table: Table) -> None:
    """A fit to copies of a schedule would only give back the scheduler's own speeds."""
    if "arrival" not in table.headers:
        return
    rows = table.rows[:: 1 + len(table.rows) // _MOST_COMPARED]
    delays = np.full((len(rows), len(ENDS)), math.nan)
    for side, (ours, end) in enumerate(zip(_TIMES, ENDS, strict=True)):
        planned = recognition.times_at(
            table.grid.columns,
            end,
            [Stage.SCHEDULED, Stage.PROMISED],
        )
        if not planned or planned[0].title == table.headers[ours]:
            continue
        index = table.grid.titles.index(planned[0].title)
        for number, row in enumerate(rows):
            with suppress(ValueError):
                actual = cells.moment(row.cells.get(ours, ""))
                scheduled = cells.moment(cell_at(row.written, index) or "")
                delays[number, side] = delay_of(actual, scheduled)
    if finding := copies_in(table.name, delays):
        raise InputError(
            finding,
            advice=[
                "So nothing can be fitted. Export the times that the drivers or their tablets recorded.",
            ],
        )


def _when(moment: Moment) -> dt.datetime:
    day = moment.dates[0] if moment.dates else _ANY_DAY
    return dt.datetime.combine(day, dt.time()) + dt.timedelta(minutes=moment.minutes)


def _minutes_between(leaves: Moment, arrives: Moment) -> float:
    """An arrival may have its departure's date though it is past midnight, or another offset."""
    minutes = arrives.minutes - leaves.minutes
    if leaves.offset is not None and arrives.offset is not None:
        minutes -= arrives.offset - leaves.offset
    if leaves.dates and arrives.dates and leaves.dates != arrives.dates:
        return minutes + DAY * (arrives.dates[0] - leaves.dates[0]).days
    return minutes % DAY


def _without_shared(trips: pd.DataFrame, table: Table) -> pd.DataFrame:
    """A ride that overlaps another of its run was no direct drive, so its minutes are not known."""
    run = recognition.run_column(table.grid.columns)
    if run is None:
        return trips
    runs = pd.Series(table.grid.cells_of(run), dtype=object)
    starts = pd.to_datetime(trips["departure"])
    ends = starts + pd.to_timedelta(trips["minutes"].clip(0, DAY), unit="min")
    rides = pd.DataFrame({"run": runs, "start": starts, "end": ends}).dropna()
    rides = rides[rides["start"].dt.date != _ANY_DAY].sort_values("start")
    by_run = rides.groupby("run", sort=False)
    busy_until = by_run["end"].cummax().groupby(rides["run"], sort=False).shift()
    is_shared = (rides["start"] < busy_until) | (
        by_run["start"].shift(-1) < rides["end"]
    )
    shared = rides.index[is_shared]
    told = f"{table.name}: {len(shared):,} of its {len(trips):,} rides overlap another of their {run.title}"
    if len(shared) > len(trips) / 2:
        raise InputError(
            f"{told}, so they were no direct drives, and would overstate congestion. "
            "Fit them with `dialaride backtest`, which follows each run from stop to stop.",
        )
    if len(shared):
        note(CalibrationNote.SHARED_RIDES(overlap=told))
    note(CalibrationNote.BOARDING(table=table.name))
    return trips.assign(minutes=trips["minutes"].mask(trips.index.isin(shared)))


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
