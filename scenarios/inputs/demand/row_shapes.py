"""Rows that say their ride in another way: by one time and its end, or with the way back."""

from dataclasses import replace
from typing import Any

from network.basics.errors import refuse
from network.basics.notes import note
from scenarios.inputs.notes import RequestNote
from scenarios.tables import cells, codes
from scenarios.tables.faults import Cells
from scenarios.tables.reader import Row, Table, values_key
from scenarios.tables.recognition import ENDS

_RETURN = "-return"  # after the id of the way out
_OF_A_PLACE = ("", "_lat", "_lon", "_x", "_y", "_address")


def anchored(table: Table) -> Table:
    """The one time of a row that is anchored at its drop-off is an appointment."""
    reader = Cells(table)
    rows = []
    for row in table.rows:
        own = dict(row.cells)
        if reader.get(row, "anchor", _end) == "dropoff" and "pickup_time" in own:
            own.setdefault("dropoff_time", own.pop("pickup_time"))
        rows.append(replace(row, cells=own))
    refuse(reader.faults)
    headers = {"dropoff_time": table.headers.get("pickup_time", ""), **table.headers}
    return replace(table, rows=rows, headers=headers)


def _end(cell: Any) -> str:
    end = codes.kind(cell)
    if end is None or end not in ENDS:
        raise ValueError(
            f"{cells.text(cell)!r} is neither pickup nor dropoff. Say which, "
            f'as in [requests] {values_key("anchor", cell)} = "dropoff"',
        )
    return end


def with_returns(table: Table) -> Table:
    """A row with a `return_time` is two rides of one rider, which keep its number."""
    rows = []
    for row in table.rows:
        if cells.is_nothing(row.cells.get("return_time")) or "id" not in row.cells:
            rows.append(row)
        else:
            out = replace(row, cells={"rider": row.cells["id"], **row.cells})
            rows += [out, _way_back(out)]
    if returns := len(rows) - len(table.rows):
        note(
            RequestNote.RETURNS(
                table=table.name,
                count=returns,
                title=table.headers["return_time"],
                ending=_RETURN,
            ),
        )
    pickups = [
        table.headers[ours]
        for ours in ("pickup_time", "return_time")
        if ours in table.headers
    ]
    return replace(
        table,
        rows=rows,
        headers={**table.headers, "pickup_time": " or ".join(pickups)},
    )


def _way_back(out: Row) -> Row:
    back = {
        column: cell
        for column, cell in out.cells.items()
        if not column.startswith(ENDS)
    }
    for end, other in [ENDS, ENDS[::-1]]:
        for part in _OF_A_PLACE:
            if other + part in out.cells:
                back[end + part] = out.cells[other + part]
    back["id"] = cells.text(out.cells["id"]) + _RETURN
    back["pickup_time"] = out.cells["return_time"]
    return replace(out, cells=back)
