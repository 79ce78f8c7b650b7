"""A table with a row for each stop becomes one with a row for each ride."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from network.basics.errors import refuse
from network.basics.notes import note
from scenarios.inputs.notes import RequestNote
from scenarios.tables import cells, codes
from scenarios.tables.columns import Column
from scenarios.tables.reader import Layout, Row, Table, values_key
from scenarios.tables.recognition import ENDS

# A stop's columns, and what each is called at the end of a ride.
_OF_A_STOP = {
    **{
        name: f"{{}}_{name}"
        for name in ("lat", "lon", "x", "y", "address", "time", "earliest", "latest")
    },
    "place": "{}",
}


def stop_layout(rides: Layout) -> Layout:
    """`pickup_time` and `dropoff_time` count only in the rows of their own end."""
    located = {name.format(end) for name in _OF_A_STOP.values() for end in ENDS}
    located -= {f"{end}_time" for end in ENDS}
    columns = {
        ours: names
        for ours, names in rides.columns.items()
        if ours not in (*located, "anchor", "return_time")
    }
    columns |= dict.fromkeys(["kind", *_OF_A_STOP], ())
    return replace(
        rides,
        columns=columns,
        most_rows=2 * rides.most_rows,
        times=[*rides.times, "time", "earliest", "latest"],
        joins={**rides.joins, "address": rides.joins["pickup_address"]},
    )


def as_rides(table: Table) -> Table:
    """Stops with one id on one day make a ride. With no `kind`, the first is the pickup.

    A ride has the number of its pickup's row. One that lacks an end is kept, and is a fault later.
    """
    table.insist_on(["id"])
    refuse(_strays(table))
    rides = list[dict[str, Row]]()
    unfinished: dict[tuple[str, ...], dict[str, Row]] = {}
    others = 0
    for row in table.rows:
        key = tuple(
            cells.text(row.cells.get(column, ""))
            for column in ("id", "date", "service_day")
        )
        ride = unfinished.get(key, {})
        end: str | None = "dropoff" if ride else "pickup"
        if "kind" in table.headers:
            end = codes.kind(row.cells.get("kind", ""))
        if end not in ENDS or "id" not in row.cells:
            others += 1
            continue
        if not ride or end in ride:
            ride = {}
            rides.append(ride)
        ride[end] = row
        unfinished[key] = ride
        if len(ride) == len(ENDS):
            del unfinished[key]
    if others:
        note(RequestNote.OTHER_STOPS(table=table.name, count=others))
    headers = {
        ours: theirs for end in ENDS for ours, theirs in _at_end(table.headers, end)
    }
    indices = {ours: own for end in ENDS for ours, own in _at_end(table.indices, end)}
    return replace(
        table,
        headers=headers,
        indices=indices,
        rows=list(map(_merged, rides)),
    )


def _strays(table: Table) -> Iterator[str]:
    """Rows that would be passed over, though they may be the stops of a ride."""
    if "kind" not in table.headers:
        return
    asked = set[str]()
    for row in table.rows:
        code = cells.text(row.cells.get("kind", ""))
        kind = codes.kind(code)
        if "id" not in row.cells:
            if kind in ENDS:
                yield f"{table.where(row, 'id')}: is empty, so this {kind} belongs to no ride"
        elif not code:
            yield f"{table.where(row, 'kind')}: is empty"
        elif kind is None and code not in asked:
            asked.add(code)
            yield (
                f"{table.where(row, 'kind')}: {code!r} is no known kind of stop. Say which of "
                f"{', '.join(codes.KINDS)} it is, "
                f'as in [requests] {values_key("kind", code)} = "{_like(code)}"'
            )


def _like(code: str) -> str:
    """The kind that a code such as "Return drop-off" seems to be."""
    return Column(code, ()).end or "break"


def _at_end(by_column: Mapping[str, Any], end: str) -> Iterator[tuple[str, Any]]:
    other_ends: Sequence[str] = [f"{other}_time" for other in ENDS if other != end]
    for column, value in by_column.items():
        if column in _OF_A_STOP:
            yield _OF_A_STOP[column].format(end), value
        elif column not in (*other_ends, "kind"):
            yield column, value


def _merged(ride: Mapping[str, Row]) -> Row:
    """What the pickup's row says of the whole ride counts first."""
    stops = [(end, ride[end]) for end in reversed(ENDS) if end in ride]
    merged = {
        ours: cell for end, row in stops for ours, cell in _at_end(row.cells, end)
    }
    _, first = stops[-1]
    return Row(first.number, merged, first.written)
