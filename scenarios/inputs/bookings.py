"""The request table, read and checked, but not yet placed on a map."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from network.basics.clock import format_clock
from network.basics.errors import InputError, nearest_word, refuse, suggest
from network.basics.notes import note
from planner.model.problem import MOST_REQUESTS
from scenarios.inputs.service_day import Calendar, ServiceDay, days_of, service_day
from scenarios.tables import cells
from scenarios.tables.cells import Cells
from scenarios.tables.files import Options, Source, plain
from scenarios.tables.reader import Layout, Row, Table, read_table

Site = (
    str | tuple[float, float]
)  # a place's name or address, or its latitude and longitude

ENDS = ("pickup", "dropoff")
_END_NAMES = {
    "pickup": ("pickup", "pu", "origin", "from", "start"),
    "dropoff": ("dropoff", "do", "destination", "dest", "to", "end"),
}
COORDINATES = {
    f"{end}_{axis}": [
        f"{prefix} {name}" for prefix in _END_NAMES[end] for name in names
    ]
    for end in ENDS
    for axis, names in [
        ("lat", ("lat", "latitude")),
        ("lon", ("lon", "lng", "long", "longitude")),
    ]
}
TIMES = [f"{end}_{edge}" for end in ENDS for edge in ("time", "earliest", "latest")]
_NEED = re.compile(
    "wheelchair|rollstuhl|^wc$|mobility|guest|escort|attendant|^pca|companion|stretcher|scooter|walker|^seats",
)
_NO_NEED = {"", "no", "n", "false", "0", "00", "none", "na", "nein"}
_COMPANIONS = re.compile("guest|escort|attendant|pca|companion")
LAYOUT = Layout(
    {
        "id": ["request id", "request", "trip id", "booking id", "ride id"],
        **COORDINATES,
        "pickup_time": ["pu time", "requested pickup", "requested pickup time"],
        "dropoff_time": ["do time", "appointment", "appointment time", "appt time"],
        "pickup": ["origin", "from", "pickup place"],
        "dropoff": ["destination", "to", "dropoff place"],
        "rider": [
            "rider id",
            "client",
            "client id",
            "customer id",
            "patient id",
            "passenger id",
        ],
        "type": ["rider type", "mobility", "passenger type"],
        "passengers": ["passenger count", "pax"],
        "companions": ["companion", "escorts"],
        **{
            f"{end}_{edge}": [f"{edge} {end}"]
            for end in ENDS
            for edge in ("earliest", "latest")
        },
        **dict.fromkeys(["alone", "max_ride", "priority", "booked_at"], ()),
        **dict.fromkeys(
            ["boarding_minutes", "alighting_minutes", "share_group", "pinned_to"],
            (),
        ),
        "date": ["trip date", "service date"],
        "service_day": (),
        **{
            f"{end}_address": [f"{prefix} address" for prefix in _END_NAMES[end]]
            for end in ENDS
        },
    },
    most_rows=4 * MOST_REQUESTS,  # a table may hold several days
)


@dataclass(frozen=True)
class Booking:
    """A row of the table. `times` holds its time columns, in minutes after the day's midnight."""

    row: Row
    id: str
    rider: str | None
    type: str
    sites: tuple[Site, Site]
    times: Mapping[str, float]
    passengers: int
    companions: int
    alone: bool
    max_ride: float | None
    priority: float
    notes: Mapping[str, str]
    boarding: float | None  # its own minutes, if it has them
    alighting: float | None
    share_group: str | None
    pinned_to: str | None
    addresses: tuple[str, str]


def booked_days(source: Source, options: Options, calendar: Calendar) -> list[str]:
    reader = Cells(read_table(source, LAYOUT, options))
    return [str(day) for day in days_of(reader, TIMES, calendar)]


def read_bookings(
    source: Source,
    options: Options,
    types: Sequence[str],
    by_name: bool,
    calendar: Calendar,
) -> tuple[Cells, list[Booking], ServiceDay]:
    """The sound bookings, and the reader with the faults of the others, which it does not raise."""
    table = read_table(source, LAYOUT, options)
    refuse(_missing_columns(table, by_name))
    reader = Cells(table)
    day = service_day(reader, TIMES, calendar)
    rows = day.rows
    for warning in [*table.warnings, *_unused_needs(table)]:
        note(warning)
    if day.others:
        note(
            f"{table.name}: {len(day.others):,} rows are on other days than "
            f"{day.calendar.day}, and left out.",
        )
    if len(rows) > MOST_REQUESTS:
        raise InputError(
            f"{table.name}: {len(rows):,} requests are more than the limit of {MOST_REQUESTS:,}",
        )
    if not table.rows:
        raise InputError(f"{table.name}: no requests below the header")
    bookings = []
    for row, times in rows:
        if booking := _booking(reader, row, times, types, by_name):
            bookings.append(booking)
    _find_repeats(reader, [row for row, _ in rows])
    _find_early_returns(reader, bookings)
    return reader, bookings, day


def _unused_needs(table: Table) -> Iterator[str]:
    """Columns that are only carried along, though they seem to say what a rider needs."""
    needing = Counter[str]()
    for row in table.rows:
        for header, cell in row.extras.items():
            if _NEED.search(plain(header)) and plain(cell) not in _NO_NEED:
                needing[header] += 1
    for header, rows in needing.items():
        if "seats" in plain(header):
            remedy = f'columns = {{ passengers = "{header}" }}'
        elif _COMPANIONS.search(plain(header)):
            remedy = f'columns = {{ companions = "{header}" }}'
        else:
            remedy = f'columns = {{ type = "{header}" }}, and give its codes in values'
        yield (
            f"{table.name}: the column {header} seems to state a need in {rows:,} of the rows, "
            f"but is not used. To plan for it, say [requests] {remedy}."
        )


def _missing_columns(table: Table, by_name: bool) -> Iterator[str]:
    needed = ["id"]
    for end in ENDS:
        if by_name:
            needed.append(end)
        elif not {end, f"{end}_address"} & table.headers.keys():
            needed += [f"{end}_lat", f"{end}_lon"]
    for column in needed:
        if column not in table.headers:
            yield (
                f"{table.missing(column)} To use another, "
                f'say [requests] columns = {{ {column} = "its name" }}'
            )
    if not table.headers.keys() & set(TIMES):
        yield table.missing("pickup_time") + " Give it, or dropoff_time, or both."


def _booking(
    reader: Cells,
    row: Row,
    times: Mapping[str, float],
    types: Sequence[str],
    by_name: bool,
) -> Booking | None:
    faults = len(reader.faults)
    name = reader.need(row, "id", cells.text)
    pickup = _site(reader, row, "pickup", by_name)
    dropoff = _site(reader, row, "dropoff", by_name)
    if not any(reader.has(row, column) for column in TIMES):
        reader.fault(
            row,
            "both are empty. A request needs a time.",
            "pickup_time",
            "dropoff_time",
        )
    passengers = reader.get(row, "passengers", cells.count)
    priority = reader.get(row, "priority", cells.amount)
    if passengers == 0:
        reader.fault(row, "a request needs at least one", "passengers")
    booking = Booking(
        row=row,
        id=name or "",
        rider=reader.get(row, "rider", cells.text),
        type=_rider_type(reader, row, types),
        sites=(pickup or "", dropoff or ""),
        times=times,
        passengers=passengers or 1,
        companions=reader.get(row, "companions", cells.count) or 0,
        alone=bool(reader.get(row, "alone", cells.truth)),
        max_ride=reader.get(row, "max_ride", cells.amount),
        priority=1.0 if priority is None else priority,
        notes=_notes(reader, row, by_name),
        boarding=reader.get(row, "boarding_minutes", cells.amount),
        alighting=reader.get(row, "alighting_minutes", cells.amount),
        share_group=reader.get(row, "share_group", cells.label),
        pinned_to=reader.get(row, "pinned_to", cells.label),
        addresses=(_address(row, "pickup", by_name), _address(row, "dropoff", by_name)),
    )
    if len(reader.faults) == faults and times.keys() & set(TIMES):
        return booking
    return None


def _notes(reader: Cells, row: Row, by_name: bool) -> dict[str, str]:
    """By the user's headers: the cells that planning does not use."""
    if by_name:
        unused = [*COORDINATES, "pickup_address", "dropoff_address"]
    else:
        located = [end for end in ENDS if reader.has(row, f"{end}_lat")]
        unused = [*located, *(f"{end}_address" for end in located)]
    notes = {
        reader.table.headers[column]: row.cells[column]
        for column in (*unused, "date", "service_day")
        if column in row.cells
    }
    notes |= row.extras
    return {header: cells.text(cell) for header, cell in notes.items()}


def address_column(row: Row, end: str) -> str:
    if end in row.cells and f"{end}_address" not in row.cells:
        return end
    return f"{end}_address"


def _address(row: Row, end: str, by_name: bool) -> str:
    return "" if by_name else cells.text(row.cells.get(address_column(row, end), ""))


def _site(reader: Cells, row: Row, end: str, by_name: bool) -> Site | None:
    """Coordinates count before an address."""
    if by_name:
        return reader.need(row, end, cells.text)
    column = address_column(row, end)
    headers = reader.table.headers
    located = any(reader.has(row, f"{end}_{axis}") for axis in ("lat", "lon"))
    if not located and (column in row.cells or f"{end}_lat" not in headers):
        return reader.need(row, column if column in headers else end, cells.text)
    return read_point(reader, row, end)


def read_point(reader: Cells, row: Row, end: str) -> tuple[float, float] | None:
    lat = reader.need(row, f"{end}_lat", cells.number)
    lon = reader.need(row, f"{end}_lon", cells.number)
    if lat is None or lon is None:
        return None
    if lat == 0 and lon == 0:
        reader.fault(
            row,
            "both are zero. Is the address missing?",
            f"{end}_lat",
            f"{end}_lon",
        )
    elif abs(lat) > 90 or abs(lon) > 180:
        swapped = abs(lon) <= 90 and abs(lat) <= 180
        if swapped:
            hint = "Are latitude and longitude swapped?"
        else:
            hint = "Give degrees, as in 49.41."
        reader.fault(
            row,
            f"{lat:g}, {lon:g} is not on the Earth. {hint}",
            f"{end}_lat",
            f"{end}_lon",
        )
    return lat, lon


def _rider_type(reader: Cells, row: Row, types: Sequence[str]) -> str:
    written = reader.get(row, "type", cells.text)
    if written is None:
        return "ambulatory" if "ambulatory" in types else types[0]
    if (found := match_name(written, types)) is None:
        hint = suggest(written, types)
        if not nearest_word(written, types):
            hint += f' For a code, say [requests] values = {{ type = {{ "{written}" = "{types[0]}" }} }}'
        reader.fault(row, f"unknown rider type {written!r}. {hint}", "type")
    return found or written


def match_name(written: str, names: Collection[str]) -> str | None:
    """The name as it is written, or else the only one that differs in case or spacing alone."""
    if written in names:
        return written
    alike = [name for name in names if plain(name) == plain(written)]
    return alike[0] if len(alike) == 1 else None


def _find_repeats(reader: Cells, rows: Sequence[Row]) -> None:
    first: dict[str, int] = {}
    spellings: dict[tuple[str, str], str] = {}
    for row in rows:
        name = reader.get(row, "id", cells.text)
        if name and first.setdefault(name, row.number) != row.number:
            reader.fault(row, f"{name!r} is repeated from row {first[name]}", "id")
        for column, what in [("rider", "rider"), ("share_group", "group")]:
            if written := reader.get(row, column, cells.text):
                key = column, unicodedata.normalize("NFKC", written).casefold()
                if (other := spellings.setdefault(key, written)) != written:
                    cause = f"{written!r} is also written {other!r}. Spell one {what} one way."
                    reader.fault(row, cause, column)


def _find_early_returns(reader: Cells, bookings: Sequence[Booking]) -> None:
    """A rider's day cannot begin with the way back from an appointment that is still to come."""
    by_rider: dict[str, list[Booking]] = {}
    for booking in bookings:
        if booking.rider:
            by_rider.setdefault(booking.rider, []).append(booking)
    for trips in by_rider.values():
        back = min(trips, key=_first_time)
        if "pickup_time" not in back.times or "dropoff_time" in back.times:
            continue
        leaves = back.times["pickup_time"]
        for out in trips:
            arrives = out.times.get("dropoff_time", 0)
            if out.sites == back.sites[::-1] and arrives > leaves:
                cause = (
                    f"the return at {format_clock(leaves)} comes before its outward trip "
                    f"{out.id} (row {out.row.number}) arrives at {format_clock(arrives)}. "
                    "After midnight, write 25:10. "
                    "If both are right, give them different riders."
                )
                reader.fault(back.row, cause, "pickup_time")


def _first_time(booking: Booking) -> float:
    return min(time for column, time in booking.times.items() if column != "booked_at")
