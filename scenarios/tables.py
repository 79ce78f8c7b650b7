"""One reader for every table: CSV and TSV however they were saved, Excel, Parquet, DataFrames.

It finds the header and names the columns. Cells stay as they were written, and every row keeps the
number that it has in the user's spreadsheet.
"""

from __future__ import annotations

import csv
import io
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from network.errors import InputError, refuse, suggest
from network.text import MOST_TEXT_BYTES, read_bytes, read_text

Source: TypeAlias = "str | Path | pd.DataFrame"
Rows = Iterator[tuple[int, Sequence[Any]]]

_HEADER_WITHIN = 30  # rows
_MOST_COLUMNS = 1000
_DELIMITERS = ",;\t|"


def plain(name: object) -> str:
    """A header or a keyword without its case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


@dataclass(frozen=True)
class Layout:
    """The columns of a kind of table, each with the other names that it goes by."""

    columns: Mapping[str, Sequence[str]]
    most_rows: int


@dataclass(frozen=True)
class Options:
    """What a user can say about a file where it does not speak for itself."""

    columns: Mapping[str, str] = field(default_factory=dict)  # ours to theirs
    sheet: str | None = None
    encoding: str | None = None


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
        near = "".join(f" {w.partition(': ')[2]}" for w in self.warnings if f" {column}." in w)
        return f"{self.name}: no column {column}.{near}"


def read_table(source: Source, layout: Layout, options: Options | None = None) -> Table:
    options = options or Options()
    refuse(
        f"unknown column {c}. {suggest(c, layout.columns)}"
        for c in options.columns
        if c not in layout.columns
    )
    known = {
        plain(alias): ours for ours, aliases in layout.columns.items() for alias in (ours, *aliases)
    }
    known = {alias: ours for alias, ours in known.items() if ours not in options.columns}
    known |= {plain(theirs): ours for ours, theirs in options.columns.items()}
    name = "the table" if isinstance(source, pd.DataFrame) else Path(source).name
    try:
        rows = _rows(source, known, options, layout.most_rows)
        number, header = _find_header(name, rows, known)
        columns = _name_columns(f"{name}, row {number}", header, known)
        found = list(islice(_body(name, rows, header, columns), layout.most_rows + 1))
    except csv.Error as error:
        raise InputError(f"{name}: not a readable table ({error})") from None
    if len(found) > layout.most_rows:
        raise InputError(f"{name}: more than the limit of {layout.most_rows:,} rows")
    headers = {ours: theirs for ours, theirs in zip(columns, header, strict=True) if ours}
    refuse(
        f"{name}: no column {theirs}"
        for ours, theirs in options.columns.items()
        if ours not in headers
    )
    return Table(name, headers, found, list(_near_misses(name, header, columns, layout)))


def _is_empty(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else cell is None or pd.isna(cell) is True


def _rows(source: Source, known: Mapping[str, str], options: Options, most_rows: int) -> Rows:
    if isinstance(source, pd.DataFrame):
        return _frame_rows(source)
    path = Path(source)
    raw = read_bytes(path)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path.name}: an old or protected Excel file. Save it as .xlsx or CSV.")
    if not raw.startswith((b"PK\x03\x04", b"PAR1")):
        return _text_rows(path.name, read_text(path, options.encoding), known)
    try:
        if raw.startswith(b"PAR1"):
            return _frame_rows(_read_parquet(raw, most_rows))
        return iter(_sheet_rows(raw, known, options.sheet, most_rows))
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    except Exception as error:  # these libraries have no one error for a damaged file
        raise InputError(f"{path.name}: not a readable Excel or Parquet file ({error})") from None


def _frame_rows(frame: pd.DataFrame) -> Rows:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    yield 1, list(frame.columns)
    yield from enumerate(frame.itertuples(index=False, name=None), 2)


def _read_parquet(raw: bytes, most_rows: int) -> pd.DataFrame:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(raw))
    groups = [file.metadata.row_group(index) for index in range(file.num_row_groups)]
    if file.metadata.num_rows > most_rows:
        raise InputError(f"more than the limit of {most_rows:,} rows")
    _check_unpacked(sum(group.total_byte_size for group in groups))
    table = file.read().to_pandas(ignore_metadata=True, integer_object_nulls=True)
    return pd.DataFrame(table.drop(columns="__index_level_0__", errors="ignore"))


def _check_unpacked(size: int) -> None:
    if size > MOST_TEXT_BYTES:
        raise InputError(f"it unpacks to more than the limit of {MOST_TEXT_BYTES // 10**6} MB")


def _sheet_rows(
    raw: bytes, known: Mapping[str, str], wanted: str | None, most_rows: int
) -> list[tuple[int, Sequence[Any]]]:
    import openpyxl

    _check_unpacked(sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(raw)).infolist()))
    book: Any = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    if wanted is not None and wanted not in book.sheetnames:
        raise InputError(f"no sheet {wanted}. {suggest(wanted, book.sheetnames)}")
    sheets = [sheet for sheet in book.worksheets if wanted in (None, sheet.title)]
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    fitting = [
        s for s in sheets if any(_is_header(row, known) for row in islice(s.values, _HEADER_WITHIN))
    ]
    if len(fitting) > 1:
        titles = ", ".join(sheet.title for sheet in fitting)
        raise InputError(
            f'several sheets hold such a table ({titles}). Pick one: sheet = "{fitting[0].title}"'
        )
    rows = enumerate(([_shown(cell) for cell in row] for row in (fitting or sheets)[0].rows), 1)
    filled = (row for row in rows if not all(map(_is_empty, row[1])))
    return list(islice(filled, most_rows + _HEADER_WITHIN + 1))


def _shown(cell: Any) -> Any:
    """A cell's value. The id 007 may be the number 7 in the format 000."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value


def _text_rows(name: str, text: str, known: Mapping[str, str]) -> Rows:
    def split(content: str, delimiter: str, strict: bool) -> Any:
        return csv.reader(
            io.StringIO(content), delimiter=delimiter, skipinitialspace=True, strict=strict
        )

    def matches(delimiter: str) -> int:
        rows = islice(split(text[:100_000], delimiter, False), _HEADER_WITHIN)
        return max((sum(plain(cell) in known for cell in row) for row in rows), default=0)

    stated = re.match(r'"?sep=([^\n"])"?[^\w\n]*\n', text, re.IGNORECASE)
    delimiter = stated[1] if stated and stated[1] != " " else max(_DELIMITERS, key=matches)
    # Spaces after a closing quote are harmless. A quote that never closes would swallow rows.
    text = re.sub(
        rf'(?<=[^"{re.escape(delimiter)}\s])" +(?={re.escape(delimiter)}|$)',
        '"',
        text,
        flags=re.MULTILINE,
    )
    number = 0
    try:
        for number, row in enumerate(split(text, delimiter, True), 1):
            yield number, row
    except csv.Error as error:
        raise InputError(
            f"{name}, row {number + 1}: {error}. Is a quotation mark astray?"
        ) from None


def _is_header(cells: Sequence[Any], known: Mapping[str, str]) -> bool:
    return len({known[plain(cell)] for cell in cells if plain(cell) in known}) >= 3


def _find_header(name: str, rows: Rows, known: Mapping[str, str]) -> tuple[int, list[str]]:
    for number, cells in islice(rows, _HEADER_WITHIN):
        if _is_header(cells, known):
            header = ["" if _is_empty(cell) else str(cell).strip() for cell in cells]
            if any(header[_MOST_COLUMNS:]):
                raise InputError(f"{name}: more than the limit of {_MOST_COLUMNS:,} columns")
            return number, header[:_MOST_COLUMNS]
    expected = ", ".join(list(dict.fromkeys(known.values()))[:8])
    raise InputError(f"{name}: found no header row. Expected columns such as {expected}.")


def _name_columns(where: str, header: Sequence[str], known: Mapping[str, str]) -> list[str | None]:
    """Our name for each of the user's columns. Our own spelling wins over an alias."""
    counts = Counter(plain(title) or title for title in header if title)
    refuse(f"{where}: the column {t} is repeated" for t in header if counts[plain(t) or t] > 1)
    columns = [known.get(plain(title)) for title in header]
    exact = {
        ours for ours, title in zip(columns, header, strict=True) if plain(ours) == plain(title)
    }
    columns = [
        None if c in exact and plain(c) != plain(t) else c
        for c, t in zip(columns, header, strict=True)
    ]
    for ours in filter(None, columns):
        if len(titles := [t for c, t in zip(columns, header, strict=True) if c == ours]) > 1:
            choose = f'Choose in the scenario: columns = {{ {ours} = "{titles[0]}" }}'
            raise InputError(f"{where}: {' and '.join(titles)} could each be {ours}. {choose}")
    return columns


def _body(
    name: str, rows: Rows, header: Sequence[str], columns: Sequence[str | None]
) -> Iterator[Row]:
    titles, faults = [plain(title) for title in header], []
    width = max(index for index, title in enumerate(header) if title) + 1
    for number, cells in rows:
        filled = [
            (i, cell.strip() if isinstance(cell, str) else cell)
            for i, cell in enumerate(cells)
            if not _is_empty(cell)
        ]
        if not filled or (
            plain(filled[0][1]) in titles
            and all(i < width and plain(c) == titles[i] for i, c in filled)
        ):
            continue  # nothing, or the header again at the top of a page
        if filled[-1][0] >= len(header):
            faults.append(
                f"{name}, row {number}: {filled[-1][1]!r} lies beyond the last column. "
                "Does a cell hold an unquoted comma?"
            )
            continue
        ours = {column: cell for index, cell in filled if (column := columns[index])}
        yield Row(
            number,
            ours,
            {header[i] or f"column {i + 1}": cell for i, cell in filled if not columns[i]},
        )
    refuse(faults)


def _near_misses(
    name: str, header: Sequence[str], columns: Sequence[str | None], layout: Layout
) -> Iterator[str]:
    unused = {plain(ours): ours for ours in layout.columns if ours not in columns}
    for title, ours in zip(header, columns, strict=True):
        if not ours and (near := get_close_matches(plain(title), unused, n=1, cutoff=0.8)):
            yield (
                f"{name}: the column {title} is not used, "
                f"but nearly spells {unused[near[0]]}. Rename it if that is what it is."
            )
