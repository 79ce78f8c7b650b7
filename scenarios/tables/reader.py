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
from typing import Any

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
    """The columns of a kind of table, each with the other names that it goes by."""

    columns: Mapping[str, Sequence[str]]
    most_rows: int


@dataclass(frozen=True)
class Row:
    number: int
    cells: Mapping[str, Any]  # by our column names, without the empty ones
    extras: Mapping[str, Any]  # by the user's headers


@dataclass(frozen=True)
class Table:
    name: str
    headers: Mapping[str, str]  # ours to theirs
    rows: Sequence[Row]
    warnings: Sequence[str]

    def where(self, row: Row, *columns: str) -> str:
        named = " and ".join(self.headers.get(column, column) for column in columns)
        return f"{self.name}, row {row.number}" + (f", {named}" if named else "")

    def missing(self, column: str) -> str:
        """The fault of lacking a column."""
        near = "".join(
            f" {w.partition(': ')[2]}" for w in self.warnings if f" {column}." in w
        )
        return f"{self.name}: no column {column}.{near}"


def read_table(source: Source, layout: Layout, options: Options | None = None) -> Table:
    options = options or Options()
    refuse(
        f"unknown column {c}. {suggest(c, layout.columns)}"
        for c in [*options.columns, *options.values]
        if c not in layout.columns
    )
    known = {
        plain(alias): ours
        for ours, aliases in layout.columns.items()
        for alias in (ours, *aliases)
    }
    known = {
        alias: ours for alias, ours in known.items() if ours not in options.columns
    }
    known |= {plain(theirs): ours for ours, theirs in options.columns.items()}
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
    else:
        found = found
    return Table(
        name,
        headers,
        found,
        list(_near_misses(name, header, columns, layout)),
    )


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
    return Row(
        row.number,
        {column: cell for column, cell in cells.items() if cell != ""},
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
        f"{where}: the column {t} is repeated"
        for t in header
        if counts[plain(t) or t] > 1
    )
    columns = [known.get(plain(title)) for title in header]
    exact = {
        ours
        for ours, title in zip(columns, header, strict=True)
        if plain(ours) == plain(title)
    }
    columns = [
        None if c in exact and plain(c) != plain(t) else c
        for c, t in zip(columns, header, strict=True)
    ]
    for ours in filter(None, columns):
        if (
            len(
                titles := [
                    t for c, t in zip(columns, header, strict=True) if c == ours
                ],
            )
            > 1
        ):
            choose = f'Choose in the scenario: columns = {{ {ours} = "{titles[0]}" }}'
            raise InputError(
                f"{where}: {' and '.join(titles)} could each be {ours}. {choose}",
            )
    return columns


def _body(
    name: str,
    rows: Rows,
    header: Sequence[str],
    columns: Sequence[str | None],
) -> Iterator[Row]:
    titles = [plain(title) for title in header]
    faults = []
    width = max(index for index, title in enumerate(header) if title) + 1
    for number, cells in rows:
        filled = [
            (i, cell.strip() if isinstance(cell, str) else cell)
            for i, cell in enumerate(cells)
            if not is_empty(cell)
        ]
        if not filled or (
            plain(filled[0][1]) in titles
            and all(i < width and plain(c) == titles[i] for i, c in filled)
        ):
            continue  # nothing, or the header again at the top of a page
        if filled[-1][0] >= len(header):
            faults.append(
                f"{name}, row {number}: {filled[-1][1]!r} lies beyond the last column. "
                "Does a cell hold an unquoted comma?",
            )
            continue
        ours = {column: cell for index, cell in filled if (column := columns[index])}
        yield Row(
            number,
            ours,
            {
                header[i] or f"column {i + 1}": cell
                for i, cell in filled
                if not columns[i]
            },
        )
    refuse(faults)


def _near_misses(
    name: str,
    header: Sequence[str],
    columns: Sequence[str | None],
    layout: Layout,
) -> Iterator[str]:
    unused = {plain(ours): ours for ours in layout.columns if ours not in columns}
    for title, ours in zip(header, columns, strict=True):
        if not ours and (
            near := get_close_matches(plain(title), unused, n=1, cutoff=0.8)
        ):
            yield (
                f"{name}: the column {title} is not used, "
                f"but nearly spells {unused[near[0]]}. Rename it if that is what it is."
            )
