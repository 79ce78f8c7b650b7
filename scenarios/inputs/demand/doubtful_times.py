"""Times of a request table that read well, but may not mean what they say."""

import json
from collections.abc import Iterator

from scenarios.inputs.demand.request_table import TIMES, RequestTable
from scenarios.tables import cells, recognition
from scenarios.tables.columns import Column
from scenarios.tables.faults import Cells
from scenarios.tables.files import plain
from scenarios.tables.reader import Table, values_key

_HOUR = 60


def questions(requests: RequestTable) -> Iterator[str]:
    yield from _placeholders(requests.table)
    if requests.asked.day_starts is None:
        yield from _afternoons(requests.table)


def _placeholders(table: Table) -> Iterator[str]:
    """A column may write midnight where it has no time."""
    for ours in table.headers.keys() & set(TIMES):
        column = Column(ours, [row.cells.get(ours) for row in table.rows])
        if none := recognition.placeholder(column):
            yield (
                f"{table.name}, {table.headers[ours]}: many rows have {none}, which may mean that they "
                f'have no time. If so, say [requests] {values_key(ours, none)} = "". '
                'If they are at midnight, put "24:00" there.'
            )


def _afternoons(table: Table) -> Iterator[str]:
    """Where no time is after 12:59, 1:30 may be in the afternoon."""
    reader = Cells(table)  # its faults are found again when a row is used
    times = []
    for row in table.rows:
        for ours in TIMES:
            if moment := reader.get(row, ours, cells.moment):
                if moment.minutes >= 13 * _HOUR:
                    return
                times.append((moment.minutes, row, ours))
    halves = [table.grid.whole_column(index) for index in table.unused]
    halves = [column for column in halves if "pm" in map(plain, column.distinct)]
    has_a_morning = any(minutes >= 7 * _HOUR for minutes, _, _ in times)
    for minutes, row, ours in times:
        cell = row.cells[ours]
        if not isinstance(cell, str) or not cell[-1].isdecimal():
            continue
        if halves:
            titles = json.dumps(
                [table.headers[ours], halves[0].title],
                ensure_ascii=False,
            )
            remedy = f"If {halves[0].title} says which, add [requests] columns.{ours} = {titles}"
        elif has_a_morning and _HOUR <= minutes < 5 * _HOUR and cell[1] == ":":
            remedy = "If so, write 1:30 PM or 13:30"
        else:
            continue
        yield (
            f"{table.where(row, ours)}: no time is after 12:59, so {cell} may be in the afternoon. "
            f'{remedy}. If all are in the morning, say [requests] day_starts = "00:00"'
        )
        return
