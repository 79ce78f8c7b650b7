"""A day's rows of the request table, read and checked, but not yet placed on a map."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from network import InputError
from network.basics.clock import format_clock
from planner.model.problem import MOST_REQUESTS
from scenarios.inputs.demand.parties import Parties
from scenarios.inputs.demand.request_table import TIMES, RequestTable
from scenarios.inputs.geography.locations import (
    ADDRESSES,
    COORDINATES,
    PLACES,
    PROJECTED,
    Locator,
    Site,
)
from scenarios.inputs.settings.clocks import Calendar
from scenarios.inputs.settings.riders import AMBULATORY, NEEDS, RiderTypes
from scenarios.inputs.settings.service_day import Day
from scenarios.tables import cells
from scenarios.tables.faults import Cells
from scenarios.tables.reader import Row
from scenarios.tables.recognition import ENDS

_ALWAYS_SHOWN = (
    "date",
    "service_day",
    "status",
    "spaces",
    "fare",
    "standing",
    AMBULATORY,
    *NEEDS,
)  # in the manifest


@dataclass(frozen=True)
class Booking:
    """A row of the request table that has been read, for `Assembly` to make a request of.

    `times` holds its time columns, in minutes after the day's midnight.
    """

    row: Row
    id: str
    key: str  # its id, unless that is only its row's number. Sorting the table does not change it
    rider: str | None
    party: Counter[str]  # by the type of rider, and "companion"
    sites: tuple[Site, Site]
    times: Mapping[str, float]
    alone: bool
    standing: bool
    max_ride: float | None
    priority: float
    fare: float | None  # for each passenger, if it has its own
    notes: Mapping[str, str]
    boarding: float | None  # its own minutes, if it has them
    alighting: float | None
    share_group: str | None
    pinned_to: str | None
    addresses: tuple[str, str]
    walks: tuple[float, float] = (0.0, 0.0)  # minutes, where its sites are stops
    is_cancelled: bool = False
    bus_minutes: float | None = None
    in_corridor: bool | None = None


class BookedDay(NamedTuple):
    """Holds a day of the request table as `read_bookings` has read it, for `Assembly` and `init`.

    The sound bookings, and the reader with the faults of the others, which are not yet raised.
    """

    reader: Cells
    bookings: list[Booking]
    calendar: Calendar


def read_bookings(
    requests: RequestTable,
    day: Day | None,
    riders: RiderTypes,
) -> BookedDay:
    return _read(requests, day, riders, requests.wanted(day))


def cancelled_bookings(
    requests: RequestTable,
    day: Day | None,
    riders: RiderTypes,
    ids: Collection[str],
) -> list[Booking]:
    """Those of these cancelled rows that can be read.

    Each stands alone, since its rider may have booked another ride for the same time.
    """
    rows = [row for name, row in requests.cancelled(day).items() if name in ids]
    reader, bookings, _ = _read(requests, day, riders, rows)
    return [
        replace(booking, rider=None, is_cancelled=True)
        for booking in bookings
        if booking.row.number not in reader.faulty
    ]


def _read(
    requests: RequestTable,
    day: Day | None,
    riders: RiderTypes,
    rows: Sequence[Row],
) -> BookedDay:
    table = requests.table
    if len(rows) > MOST_REQUESTS:
        raise InputError(
            f"{table.name}: {len(rows):,} requests are more than the limit of {MOST_REQUESTS:,}",
        )
    reader = Cells(table)
    timed = requests.days.timed(reader, day, rows)
    parties = Parties(reader, riders, requests.options)
    bookings = []
    for row, times in timed.rows:
        if booking := _booking(reader, row, times, parties, requests.locator):
            bookings.append(booking)
    _find_undated(reader, requests, bookings)
    _find_repeats(reader, rows)
    _find_early_returns(reader, bookings)
    return BookedDay(reader, bookings, timed.calendar)


def _booking(
    reader: Cells,
    row: Row,
    times: Mapping[str, float],
    parties: Parties,
    locator: Locator,
) -> Booking | None:
    faults = len(reader.faults)
    name = reader.need(row, "id", cells.text)
    pickup, dropoff = (locator.site(reader, row, end) for end in ENDS)
    if not any(reader.has(row, column) for column in TIMES):
        reader.fault(
            row,
            "both are empty. A request needs a time.",
            "pickup_time",
            "dropoff_time",
        )
    priority = reader.get(row, "priority", cells.amount)
    key = name or ""
    if "id" not in reader.table.headers:
        key = repr((pickup, dropoff, sorted(times.items())))
    booking = Booking(
        row=row,
        id=name or "",
        key=key,
        rider=reader.get(row, "rider", cells.text),
        party=parties.of(row),
        sites=(pickup or "", dropoff or ""),
        times=times,
        alone=bool(reader.get(row, "alone", cells.truth)),
        standing=bool(reader.get(row, "standing", cells.truth)),
        max_ride=reader.get(row, "max_ride", cells.amount),
        priority=1.0 if priority is None else priority,
        fare=reader.get(row, "fare", cells.money),
        notes=_notes(reader, row, locator),
        boarding=reader.get(row, "boarding_minutes", cells.amount),
        alighting=reader.get(row, "alighting_minutes", cells.amount),
        share_group=reader.get(row, "share_group", cells.label),
        pinned_to=reader.get(row, "pinned_to", cells.label),
        addresses=(locator.address(row, "pickup"), locator.address(row, "dropoff")),
    )
    if len(reader.faults) == faults and times.keys() & set(TIMES):
        return booking
    return None


def _notes(reader: Cells, row: Row, locator: Locator) -> dict[str, str]:
    """By the user's headers: the cells that the manifest would not otherwise show."""
    used = {column for end in ENDS for column in locator.columns(reader, row, end)}
    shown = [*COORDINATES, *PLACES, *ADDRESSES, *PROJECTED, *_ALWAYS_SHOWN]
    notes = {
        reader.table.headers[column]: row.cells[column]
        for column in shown
        if column in row.cells and column not in used
    }
    notes |= reader.table.extras(row)
    return {header: cells.text(cell) for header, cell in notes.items()}


def _find_undated(
    reader: Cells,
    requests: RequestTable,
    bookings: Sequence[Booking],
) -> None:
    days = len(requests.days.all)
    columns = ["date"] if "date" in reader.table.headers else []
    for booking in bookings:
        is_sound = booking.row.number not in reader.faulty
        if days > 1 and is_sound and requests.days.day_of(booking.row) is None:
            cause = f"it has no date, and the table has {days:,} days. Give it its own."
            reader.fault(booking.row, cause, *columns)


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
