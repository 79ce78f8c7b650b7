"""Warnings of columns that are only carried along, though they seem to matter."""

import json
from collections.abc import Iterator, Sequence

from scenarios.inputs.bookings import Booking
from scenarios.inputs.parties import usual_type
from scenarios.tables import cells, codes, recognition
from scenarios.tables.columns import Column, Stage
from scenarios.tables.grid import cell_at
from scenarios.tables.reader import Table
from scenarios.tables.vocabulary import Word

_NO_NEED = {"no", "n", "false", "0", "00", "none", "na", "nein"}
_MOST_ROWS = 5000  # that are looked at
_MOST_TYPES = 8


def unused_columns(
    table: Table,
    bookings: Sequence[Booking],
    plain_type: str,
) -> Iterator[str]:
    bookings = bookings[:_MOST_ROWS]
    columns = [
        Column(
            table.grid.titles[index],
            [cell_at(booking.row.written, index) for booking in bookings],
        )
        for index in table.unused
    ]
    yield from _needs(table, columns, bookings, plain_type)
    yield from _types(table, columns)
    yield from _statuses(table, columns)
    yield from _days(table, columns)
    yield from _promises(table, columns)


def _say(ours: str, column: Column, values: dict[str, str] | None = None) -> str:
    keys = f"columns = {{ {ours} = {_quoted(column.title)} }}"
    if values:
        pairs = ", ".join(
            f"{_quoted(code)} = {_quoted(word)}" for code, word in values.items()
        )
        keys += f" and values = {{ {ours} = {{ {pairs} }} }}"
    return f"say [requests] {keys}."


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _needs(
    table: Table,
    columns: Sequence[Column],
    bookings: Sequence[Booking],
    plain_type: str,
) -> Iterator[str]:
    """Only where the plan would otherwise take a row for one rider in a seat."""
    is_plain = [
        booking.party.keys() <= {plain_type, "companion"} for booking in bookings
    ]
    is_single = [booking.party.total() == 1 for booking in bookings]
    for column in columns:
        overlooked = is_plain
        if recognition.has_space_codes(column):
            ours = "spaces"
            overlooked = [
                plain and single
                for plain, single in zip(is_plain, is_single, strict=True)
            ]
        elif recognition.companion_columns([column]):
            ours = "companions"
            overlooked = is_single
        elif recognition.passengers_column([column]):
            ours = "passengers"
            overlooked = is_single
        elif recognition.need_columns([column]) or column.says(Word.WHEELCHAIR):
            ours = "type"
        else:
            continue
        pairs = zip(column.sample, overlooked, strict=True)
        rows = sum(
            is_overlooked and _states_a_need(ours, column, cell)
            for cell, is_overlooked in pairs
        )
        if rows:
            yield (
                f"{table.name}: the column {column.title} seems to state a need in {rows:,} of the rows, "
                f"but is not used. To plan for it, {_say(ours, column)}"
            )


def _types(table: Table, columns: Sequence[Column]) -> Iterator[str]:
    """Codes such as 0 and 1 may well say who uses a wheelchair."""
    if table.headers.keys() & {"type", "spaces"}:
        return
    for column in columns:
        is_named = column.says(Word.TYPE) and column.says_only(Word.TYPE, Word.RIDER)
        if (
            is_named
            and 1 < len(column.distinct) <= _MOST_TYPES
            and not recognition.need_columns([column])
        ):
            meanings = dict.fromkeys(column.distinct, "ambulatory")
            yield (
                f"{table.name}: the column {column.title} is not used, so every rider takes a seat. "
                f"If it tells who needs more, {_say('type', column, meanings)} "
                'Put "wheelchair" for the codes that mean it.'
            )


def _states_a_need(ours: str, column: Column, cell: object) -> bool:
    if cell is None or cells.text(cell).lower() in _NO_NEED:
        return False
    try:
        if ours == "passengers":
            return cells.count(cell) > 1
        if ours == "spaces":
            spaces = codes.spaces(cell)
            return spaces.total() > 1 or any(
                usual_type(code) != "ambulatory" for code in spaces
            )
    except ValueError:
        return False
    return usual_type(cells.text(cell), column.title) != "ambulatory"


def _statuses(table: Table, columns: Sequence[Column]) -> Iterator[str]:
    column = recognition.status_column(columns)
    if column is None:
        return
    values = None
    if recognition.is_a_cancelled_flag(column):
        values = flag_statuses(column.distinct)
        cancelled = sum(bool(codes.is_set(cell)) for cell in column.values)
    else:
        cancelled = sum(codes.status(cell) == "cancelled" for cell in column.values)
    is_unclear = len(column.distinct) > 1 and not column.reads_as(codes.status)
    if cancelled:
        doubt = f"seems to mark {cancelled:,} of the rows as cancelled"
    elif is_unclear and not values and "status" not in table.headers:
        doubt = f"seems to be a status ({', '.join(column.distinct[:5])})"
    else:
        return
    yield (
        f"{table.name}: the column {column.title} {doubt}, but is not used, so all rows are planned. "
        f"To leave out the cancelled ones, {_say('status', column, values)}"
    )


def flag_statuses(flags: Sequence[str]) -> dict[str, str]:
    """For the values of a column that says whether a ride was cancelled."""
    return {flag: "cancelled" if codes.is_set(flag) else "completed" for flag in flags}


def _days(table: Table, columns: Sequence[Column]) -> Iterator[str]:
    if table.headers.keys() & {"date", "service_day"} or _has_dated_times(table):
        return
    for ours, (column,) in recognition.day_column(columns).items():
        if len(column.distinct) > 1:
            yield (
                f"{table.name}: the column {column.title} seems "
                f"to name {len(column.distinct):,} different days, "
                "but is not used, so all rows are planned as one day. "
                f"To tell them apart, {_say(ours, column)} "
                "Then pick one with requests.day."
            )
            return
    if not recognition.day_column(columns):
        for column in recognition.time_columns(columns):
            dates = {
                moment.dates
                for moment in column.readings(cells.moment)
                if moment.minutes > 240
            }
            if len(dates - {()}) > 1:
                yield (
                    f"{table.name}: the column {column.title} has "
                    "several dates, but all rows are planned as one day. "
                    f"To tell them apart, {_say('date', column)} Then pick one with requests.day."
                )
                return


def _has_dated_times(table: Table) -> bool:
    for ours in ("pickup_time", "dropoff_time", "pickup_earliest"):
        column = Column(ours, [row.cells.get(ours) for row in table.rows[:200]])
        if any(moment.dates for moment in column.readings(cells.moment)):
            return True
    return False


def _promises(table: Table, columns: Sequence[Column]) -> Iterator[str]:
    """What a rider was promised counts before what they asked for."""
    promised = recognition.times_at(columns, "pickup", [Stage.PROMISED])
    if promised and "pickup_time" in table.headers:
        yield (
            f"{table.name}: pickups are planned by {table.headers['pickup_time']}, though the column "
            f"{promised[0].title} seems to hold what riders were promised. "
            f"To plan by that, {_say('pickup_time', promised[0])}"
        )
