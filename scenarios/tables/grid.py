"""A table as it is written: its header and its rows, before any column has a meaning."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pandas as pd

from network import InputError
from network.basics.notes import note
from scenarios.tables.columns import SAMPLE, Column, spread
from scenarios.tables.files import (
    HEADER_WITHIN,
    HiddenRows,
    Options,
    Source,
    header_likeness,
    is_empty,
    is_header,
    plain,
    raw_table,
)
from scenarios.tables.notes import TableNote

_NUMBER = re.compile(r"-?\d+([.,]\d+)?")
_DATUM = re.compile(r"[-+]?\d+[.,]\d+|.*\d:\d\d.*")  # a decimal, or a time
_WITH_A_KEY_HIDDEN = ("requests", "schedule", "trips")  # sections of a scenario

RawRow = tuple[int, Sequence[Any]]


@dataclass(frozen=True)
class Grid:
    """Holds a table's header and rows as they are written, for its columns to be recognised and named.

    Every row has the number that it has in the user's spreadsheet.
    """

    name: str
    header_row: int
    header: Sequence[str]
    rows: Sequence[RawRow]
    left_out: Sequence[RawRow] = ()  # hidden rows, at the user's word

    @cached_property
    def titles(self) -> list[str]:
        """The header, with a name of its own for each column that lacks one or repeats one."""
        seen = Counter[str]()
        titles = []
        for number, title in enumerate(self.header, 1):
            key = plain(title) or title
            seen[key] += 1
            if not title:
                title = f"column {number}"
            elif seen[key] > 1:
                title += f" ({seen[key]})"
            titles.append(title)
        return titles

    def index(self, title: str) -> int | None:
        """Of a column, whatever the case and the spacing of its title."""
        if title in self.titles:
            return self.titles.index(title)
        alike = (
            index
            for index, other in enumerate(self.titles)
            if plain(other) == plain(title)
        )
        return next(alike, None)

    def cells(self, index: int) -> list[Any]:
        """All of one column's."""
        return list(_Cells(self.rows, index))

    def cells_of(self, column: Column) -> list[Any]:
        """All of them, of which the column itself may have only a sample."""
        return self.cells(self.titles.index(column.title))

    def whole_column(self, index: int) -> Column:
        """With every row, so that no rare value is missed."""
        return self._whole_columns[index]

    @cached_property
    def _whole_columns(self) -> list[Column]:
        return self._columns_of(self.rows)

    @cached_property
    def columns(self) -> list[Column]:
        """With a sample from all over the table."""
        return self._columns_of(spread(self.rows, SAMPLE))

    def _columns_of(self, rows: Sequence[RawRow]) -> list[Column]:
        return [
            Column(title, _Cells(rows, index))
            for index, title in enumerate(self.titles)
        ]


class _Cells(Sequence[Any]):
    """Gives a `Column` its cells only when they are asked for, as most of a large export's never are."""

    def __init__(self, rows: Sequence[RawRow], index: int) -> None:
        self._rows = rows
        self._index = index

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, rows: int | slice) -> Any:
        if isinstance(rows, slice):
            return _Cells(self._rows[rows], self._index)
        return cell_at(self._rows[rows][1], self._index)

    def __iter__(self) -> Iterator[Any]:
        return (cell_at(cells, self._index) for _, cells in self._rows)


def cell_at(cells: Sequence[Any], index: int) -> Any:
    """Without the spaces around it. None if it is empty."""
    if index >= len(cells):
        return None
    cell = cells[index]
    if isinstance(cell, str):
        return cell.strip() or None
    return None if is_empty(cell) else cell


def read_grid(
    source: Source,
    known: Mapping[str, str],
    options: Options,
    most_rows: int,
    section: str | None,
    unnamed: Sequence[str] = (),
) -> Grid:
    """`known` are the plain headers by which the header row and the sheet are found.

    `section` is the table's own in a scenario, if it has one. A table that begins with
    numbers has the `unnamed` columns, and a `header_row` of 0.
    """
    is_frame = isinstance(source, pd.DataFrame)
    name = "the table" if isinstance(source, pd.DataFrame) else Path(source).name
    try:
        rows, hidden = raw_table(source, known, options, most_rows)
        top = list(islice(rows, HEADER_WITHIN))
        below: Iterable[RawRow]
        first = next((cells for _, cells in top if not all(map(is_empty, cells))), ())
        if _are_numbers(first, len(unnamed)):
            number = 0
            header = list(unnamed)
            # A DataFrame's own column numbers are no row.
            below = chain(
                top[1:] if is_frame and list(first) == [*range(len(first))] else top,
                rows,
            )
            below = _without_further_cells(name, below, len(unnamed))
        else:
            number, header, body = _below_the_header(name, top, known, is_frame)
            below = chain(body, rows)
        filled = (row for row in below if not all(map(is_empty, row[1])))
        body = list(islice(filled, most_rows + 1))
    except csv.Error as error:
        raise InputError(f"{name}: not a readable table ({error})") from None
    if len(body) > most_rows:
        raise InputError(f"{name}: more than the limit of {most_rows:,} rows")
    body = [row for row in body if not _repeats(header, row[1])]
    unseen = [row for row in body if row[0] in hidden]
    if not unseen or options.hidden == "read":
        return Grid(name, number, header, body)
    if options.hidden is None:
        raise _question(name, unseen, section)
    note(TableNote.HIDDEN(hidden=_hidden_rows(name, unseen)))
    seen = [row for row in body if row[0] not in hidden]
    return Grid(name, number, header, seen, left_out=unseen)


def _below_the_header(
    name: str,
    top: Sequence[RawRow],
    known: Mapping[str, str],
    is_frame: bool,
) -> tuple[int, list[str], list[RawRow]]:
    """The header's number and its titles, and the rest of these top rows."""
    position = _header_position(name, top, known)
    number, cells = top[position]
    header = ["" if is_empty(cell) else str(cell).strip() for cell in cells]
    is_named = is_frame or is_header(header, known)
    if not is_named and sum(bool(_DATUM.fullmatch(title)) for title in header) > 1:
        note(TableNote.NO_HEADER(table=name))
        return number, [""] * len(header), list(top[position:])
    return number, header, list(top[position + 1 :])


def _are_numbers(cells: Sequence[Any], count: int) -> bool:
    """Whether so many of the first cells are, and those are some."""
    numbers = [cell for cell in cells[:count] if _NUMBER.fullmatch(str(cell).strip())]
    return 0 < count == len(numbers)


def _without_further_cells(
    name: str, rows: Iterable[RawRow], width: int
) -> Iterator[RawRow]:
    """One more number and a comment may follow, as in OSRM's files. Still more would be lost."""
    for number, cells in rows:
        if _are_numbers(cells[width:], 2):
            raise InputError(
                f"{name}, row {number}: it has more than {width + 1} numbers, and no header "
                "says what they are. Add a row of column names.",
            )
        yield number, cells[:width]


def _hidden_rows(name: str, rows: Sequence[RawRow]) -> str:
    first, _ = rows[0]
    if len(rows) == 1:
        return f"{name}: row {first} is hidden or filtered out"
    return (
        f"{name}: {len(rows):,} rows, from row {first} on, are hidden or filtered out"
    )


def _question(name: str, rows: Sequence[RawRow], section: str | None) -> HiddenRows:
    remedy = "Unhide the rows that count, and delete those that do not."
    if section in _WITH_A_KEY_HIDDEN:
        remedy = (
            f'Under [{section}], add hidden = "read" to use such rows, '
            'or hidden = "leave out" to use only those that show.'
        )
    error = HiddenRows(f"{_hidden_rows(name, rows)}. {remedy}")
    error.numbers = [number for number, _ in rows]
    return error


def _header_position(name: str, top: Sequence[RawRow], known: Mapping[str, str]) -> int:
    """The first row with headers that we know, or else the first that is about as full as any."""
    for position, (_, cells) in enumerate(top):
        if is_header(cells, known):
            return position
    widths = [sum(not is_empty(cell) for cell in cells) for _, cells in top]
    if not any(widths):
        raise InputError(f"{name}: the table is empty")
    full = [
        position for position, width in enumerate(widths) if width > 0.6 * max(widths)
    ]
    return max(full[:3], key=lambda position: _clear_likeness(top[position][1]))


def _clear_likeness(cells: Sequence[Any]) -> int:
    """A row of data may have a few words of a header too."""
    likeness = header_likeness(cells)
    return likeness if 2 * likeness > len(cells) else 0


def _repeats(header: Sequence[str], cells: Sequence[Any]) -> bool:
    """Whether a row is the header again, at the top of a page."""
    for index, cell in enumerate(cells):
        if is_empty(cell):
            continue
        if (
            index >= len(header)
            or not header[index]
            or plain(cell) != plain(header[index])
        ):
            return False
    return True
