"""One reader for every table.

It finds the header and names the columns. Cells stay as they were written, and every row keeps the
number that it has in the user's spreadsheet.
"""

from __future__ import annotations

import csv
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from network.basics.errors import InputError, refuse, suggest
from scenarios.tables.files import (
    HEADER_WITHIN,
    Options,
    Rows,
    Source,
    is_empty,
    is_header,
    plain,
    raw_rows,
)

_MOST_COLUMNS = 1000


@dataclass(frozen=True)
class Layout:
    """The columns of one sort of table, each with the other names that it goes by."""

    columns: Mapping[str, Sequence[str]]
    most_rows: int


@dataclass(frozen=True)
class Row:
    number: int
    cells: Mapping[str, Any]  # by our column names, without the empty ones
    extras: Mapping[str, Any]  # by the user's headers


class NearMiss(NamedTuple):
    """A header that is not used, but nearly spells one of our columns."""

    header: str
    column: str

    def __str__(self) -> str:
        return (
            f"the column {self.header} is not used, but nearly spells {self.column}. "
            "Rename it if that is what it is."
        )


@dataclass(frozen=True)
class Table:
    name: str
    headers: Mapping[str, str]  # ours to theirs
    rows: Sequence[Row]
    near_misses: Sequence[NearMiss]

    @property
    def warnings(self) -> list[str]:
        return [f"{self.name}: {miss}" for miss in self.near_misses]

    def where(self, row: Row, *columns: str) -> str:
        named = " and ".join(self.headers.get(column, column) for column in columns)
        place = f"{self.name}, row {row.number}"
        return f"{place}, {named}" if named else place

    def missing(self, column: str) -> str:
        """The fault of lacking a column."""
        near = [str(miss) for miss in self.near_misses if miss.column == column]
        return " ".join([f"{self.name}: no column {column}.", *near])


def read_table(source: Source, layout: Layout, options: Options | None = None) -> Table:
    options = options or Options()
    refuse(
        f"unknown column {column}. {suggest(column, layout.columns)}"
        for column in [*options.columns, *options.values]
        if column not in layout.columns
    )
    known = _known_headers(layout, options)
    name = "the table" if isinstance(source, pd.DataFrame) else Path(source).name
    try:
        rows = raw_rows(source, known, options, layout.most_rows)
        number, header = _find_header(name, rows, known)
        columns = _name_columns(f"{name}, row {number}", header, known)
        found = list(islice(_body(name, rows, header, columns), layout.most_rows + 1))
    except csv.Error as error:
        raise InputError(f"{name}: not a readable table ({error})") from None
    if len(found) > layout.most_rows:
        raise InputError(f"{name}: more than the limit of {layout.most_rows:,} rows")
    headers = {
        ours: theirs for ours, theirs in zip(columns, header, strict=True) if ours
    }
    refuse(
        f"{name}: no column {theirs}"
        for ours, theirs in options.columns.items()
        if ours not in headers
    )
    if options.values:
        found = [_decoded(row, options.values) for row in found]
    return Table(
        name,
        headers,
        found,
        list(_near_misses(header, columns, layout)),
    )


def _known_headers(layout: Layout, options: Options) -> dict[str, str]:
    """Our column for each plain header. One that the user names has no aliases."""
    known = dict[str, str]()
    for ours, aliases in layout.columns.items():
        if ours not in options.columns:
            known |= {plain(alias): ours for alias in (ours, *aliases)}
    return known | {plain(theirs): ours for ours, theirs in options.columns.items()}


def _decoded(row: Row, values: Mapping[str, Mapping[str, Any]]) -> Row:
    """With our words for the user's codes, whatever their case."""
    cells = dict(row.cells)
    for column in values.keys() & cells.keys():
        code = str(cells[column]).removesuffix(".0")
        codes = values[column]
        alike = (
            ours
            for theirs, ours in codes.items()
            if theirs.casefold() == code.casefold()
        )
        cells[column] = codes[code] if code in codes else next(alike, cells[column])
    filled = {column: cell for column, cell in cells.items() if cell != ""}
    return Row(
        row.number,
        filled,
        row.extras,
    )


def _find_header(
    name: str,
    rows: Rows,
    known: Mapping[str, str],
) -> tuple[int, list[str]]:
    for number, cells in islice(rows, HEADER_WITHIN):
        if is_header(cells, known):
            header = ["" if is_empty(cell) else str(cell).strip() for cell in cells]
            if any(header[_MOST_COLUMNS:]):
                raise InputError(
                    f"{name}: more than the limit of {_MOST_COLUMNS:,} columns",
                )
            return number, header[:_MOST_COLUMNS]
    expected = ", ".join(list(dict.fromkeys(known.values()))[:8])
    raise InputError(
        f"{name}: found no header row. Expected columns such as {expected}.",
    )


def _name_columns(
    where: str,
    header: Sequence[str],
    known: Mapping[str, str],
) -> list[str | None]:
    """Our name for each of the user's columns. Our own spelling wins over an alias."""
    counts = Counter(plain(title) or title for title in header if title)
    refuse(
        f"{where}: the column {title} is repeated"
        for title in header
        if counts[plain(title) or title] > 1
    )
    spelt = {plain(title) for title in header}
    columns = list[str | None]()
    for title in header:
        ours = known.get(plain(title))
        is_alias = plain(ours) != plain(title)
        is_spelt = plain(ours) in spelt and known.get(plain(ours)) == ours
        columns.append(None if is_alias and is_spelt else ours)
    for ours in filter(None, columns):
        titles = [
            title
            for column, title in zip(columns, header, strict=True)
            if column == ours
        ]
        if len(titles) > 1:
            raise InputError(
                f"{where}: {' and '.join(titles)} could each be {ours}. "
                f'Choose in the scenario: columns = {{ {ours} = "{titles[0]}" }}',
            )
    return columns


def _body(
    name: str,
    rows: Rows,
    header: Sequence[str],
    columns: Sequence[str | None],
) -> Iterator[Row]:
    titles = [plain(title) for title in header]
    width = max(index for index, title in enumerate(header) if title) + 1
    faults = []
    for number, cells in rows:
        filled = {
            index: cell.strip() if isinstance(cell, str) else cell
            for index, cell in enumerate(cells)
            if not is_empty(cell)
        }
        if not filled:
            continue
        last = max(filled)
        if last >= len(header):
            faults.append(
                f"{name}, row {number}: {filled[last]!r} lies beyond the last column. "
                "Does a cell hold an unquoted comma?",
            )
            continue
        if last < width and all(
            plain(cell) == titles[index] for index, cell in filled.items()
        ):
            continue  # the header again, at the top of a page
        ours = {}
        extras = {}
        for index, cell in filled.items():
            if column := columns[index]:
                ours[column] = cell
            else:
                extras[header[index] or f"column {index + 1}"] = cell
        yield Row(number, ours, extras)
    refuse(faults)


def _near_misses(
    header: Sequence[str],
    columns: Sequence[str | None],
    layout: Layout,
) -> Iterator[NearMiss]:
    unused = {plain(ours): ours for ours in layout.columns if ours not in columns}
    for title, ours in zip(header, columns, strict=True):
        if not ours and (
            near := get_close_matches(plain(title), unused, n=1, cutoff=0.8)
        ):
            yield NearMiss(title, unused[near[0]])
