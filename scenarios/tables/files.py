"""The raw rows of CSV and TSV however they were saved, of Excel, of Parquet and of DataFrames."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from network.basics.errors import InputError, suggest
from network.basics.notes import note
from network.basics.text import MOST_TEXT_BYTES, read_bytes, read_text
from scenarios.tables.formulas import unguarded
from scenarios.tables.notes import TableNote
from scenarios.tables.other_sheets import Sheets, ods_sheets, xls_sheets
from scenarios.tables.sheets import shown_rows, xlsx_sheets
from scenarios.tables.sizes import Size
from scenarios.tables.vocabulary import Word, words_of

Source: TypeAlias = str | Path | pd.DataFrame
Rows = Iterator[tuple[int, Sequence[Any]]]
HEADER_WITHIN = 30  # rows
_HEADER_WIDTH = 1000  # columns, by which a sheet is chosen
_BATCH = 256  # rows of a Parquet file
_DELIMITERS = ",;\t|"
# How a file of each format begins.
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ZIP = b"PK\x03\x04"
_PARQUET = b"PAR1"
_MARKUP = re.compile(
    r"\s*(<(!doctype|!--|\?xml|(html|head|body|meta|style|div|table)[\s>])|MIME-Version:)",
    re.IGNORECASE,
)


def plain(name: object) -> str:
    """A header or a keyword without its case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


@dataclass(frozen=True)
class Options:
    """Carries to the reader what a user has said about a file, where it does not speak for itself."""

    # Ours to theirs. Several of theirs are joined, and none means that there is no such column.
    columns: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None
    # By column: theirs to ours.
    values: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    times: str | None = None  # what times are counted in, if they are numbers
    hidden: str | None = None  # whether a workbook's hidden rows are read or left out

    def titles(self, ours: str) -> list[str]:
        theirs = self.columns[ours]
        return [theirs] if isinstance(theirs, str) else list(theirs)


class SeveralSheets(InputError):
    """Says that a workbook has more than one table that could be meant, so that `init` can ask which."""

    titles: Sequence[str] = ()


class HiddenRows(InputError):
    """Says that a workbook has hidden or filtered rows, so that `init` can ask whether they count."""

    numbers: Sequence[int] = ()  # of those rows


class RawTable(NamedTuple):
    """Holds a file's numbered rows, in which `read_grid` has yet to find the header."""

    rows: Rows
    hidden: Collection[int] = ()  # by number


def is_empty(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or pd.isna(cell) is True


def raw_table(
    source: Source,
    known: Mapping[str, str],
    options: Options,
    most_rows: int,
) -> RawTable:
    if isinstance(source, pd.DataFrame):
        return RawTable(_frame_rows(source))
    path = Path(source)
    raw = read_bytes(path)
    if not raw.startswith((_OLD_EXCEL, _ZIP, _PARQUET)):
        del raw
        text = read_text(path, options.encoding)
        if _MARKUP.match(text):
            raise InputError(
                f"{path.name}: it is a web page or XML, and no workbook or CSV file. "
                "Open it in a spreadsheet, and save it as .xlsx.",
            )
        return RawTable(_text_rows(path.name, text, known))
    try:
        if raw.startswith(_PARQUET):
            return RawTable(_frame_rows(_read_parquet(raw, most_rows)))
        return _sheet(path.name, _sheets(raw), known, options.sheet, most_rows)
    except SeveralSheets:
        raise
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    except Exception as error:  # these libraries have no one error for a damaged file
        raise InputError(
            f"{path.name}: not a readable workbook or Parquet file. Is it protected, or damaged? ({error})",
        ) from None


def _frame_rows(frame: pd.DataFrame) -> Rows:
    if any(
        name is not None and name not in frame.columns for name in frame.index.names
    ):
        frame = frame.reset_index()
    yield 1, list(frame.columns)
    columns = [
        map(_as_number, column) if column.dtype.kind == "O" else column
        for _, column in frame.items()
    ]
    yield from enumerate(zip(*columns, strict=True), 2)


def _as_number(cell: Any) -> Any:
    """A database's decimal is a number like any other: 101.000 is the id 101."""
    if not isinstance(cell, Decimal):
        return cell
    is_whole = cell.is_finite() and cell == cell.to_integral_value()
    return int(cell) if is_whole else float(cell)


def _read_parquet(raw: bytes, most_rows: int) -> pd.DataFrame:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(raw))
    if file.metadata.num_rows > most_rows:
        raise InputError(f"more than the limit of {most_rows:,} rows")
    _check_parquet_size(file)
    table = file.read().to_pandas(ignore_metadata=True, integer_object_nulls=True)
    return pd.DataFrame(table.drop(columns="__index_level_0__", errors="ignore"))


def _check_parquet_size(file: Any) -> None:
    """A repeated value is stored once, so only reading tells how much there is."""
    import pyarrow

    stated = Size()
    for group in map(file.metadata.row_group, range(file.num_row_groups)):
        columns = map(group.column, range(group.num_columns))
        stated.add(sum(column.num_values for column in columns), group.total_byte_size)
    unfolded = Size()
    for batch in file.iter_batches(_BATCH, use_threads=False):
        for column in batch.columns:
            if pyarrow.types.is_dictionary(column.type):
                column = column.dictionary_decode()
            unfolded.add(length=column.nbytes)


def _sheets(raw: bytes) -> Sheets:
    if raw.startswith(_OLD_EXCEL):
        return xls_sheets(raw)
    archive = zipfile.ZipFile(io.BytesIO(raw))
    Size().add(length=sum(member.file_size for member in archive.infolist()))
    if "content.xml" in archive.namelist():
        return ods_sheets(archive)
    return xlsx_sheets(raw, archive)


def _sheet(
    name: str,
    sheets: Sheets,
    known: Mapping[str, str],
    wanted: str | None,
    most_rows: int,
) -> RawTable:
    if wanted is not None and wanted not in sheets:
        raise InputError(f"no sheet {wanted}. {suggest(wanted, sheets)}")
    size = Size()
    shown = {
        title: shown_rows(rows, size)
        for title, rows in sheets.items()
        if wanted in (None, title)
    }
    tops = {title: list(islice(rows, HEADER_WITHIN)) for title, rows in shown.items()}
    fitting = [
        title
        for title, top in tops.items()
        if any(is_header(row.values[:_HEADER_WIDTH], known) for row in top)
    ]
    if not fitting:
        likeness = {
            title: max(
                (header_likeness(row.values[:_HEADER_WIDTH]) for row in top),
                default=0,
            )
            for title, top in tops.items()
        }
        fitting = [title for title in tops if likeness[title] == max(likeness.values())]
        fitting = fitting if max(likeness.values()) > 2 else fitting[:1]
    if len(fitting) > 1:
        error = SeveralSheets(
            f"{name}: several sheets hold such a table ({', '.join(fitting)}). "
            f'Pick one: sheet = "{fitting[0]}"',
        )
        error.titles = fitting
        raise error
    (title,) = fitting
    rows = [*tops[title], *islice(shown[title], most_rows + 1)]
    if any(row.is_merged for row in rows):
        note(TableNote.MERGED(table=name))
    return RawTable(
        ((row.number, row.values) for row in rows),
        hidden={row.number for row in rows if row.is_hidden},
    )


def _text_rows(name: str, text: str, known: Mapping[str, str]) -> Rows:
    def split(content: str, delimiter: str, strict: bool) -> Any:
        return csv.reader(
            io.StringIO(content),
            delimiter=delimiter,
            skipinitialspace=True,
            strict=strict,
        )

    def matches(delimiter: str) -> tuple[int, int, int]:
        """By the headers that we know, then by those that we can guess, and then by its use."""
        rows = list(islice(split(text[:100_000], delimiter, False), HEADER_WITHIN))
        named = max(
            (sum(plain(cell) in known for cell in row) for row in rows),
            default=0,
        )
        guessed = max(map(header_likeness, rows), default=0)
        widths = sorted(map(len, rows)) or [0]
        return named, guessed, widths[len(widths) // 2]

    csv.field_size_limit(MOST_TEXT_BYTES)  # a column of shapes or notes may be long
    stated = re.match(r'"?sep=([^\n"])"?[^\w\n]*\n', text, re.IGNORECASE)
    if stated and stated[1] != " ":
        delimiter = stated[1]
    else:
        delimiter = max(_DELIMITERS, key=matches)
    # Spaces after a closing quote are harmless. A quote that never closes would swallow rows.
    escaped = re.escape(delimiter)
    padded_quote = rf'(?<=[^"{escaped}\s])" +(?={escaped}|$)'
    if '" ' in text:
        text = re.sub(padded_quote, '"', text, flags=re.MULTILINE)
    may_be_guarded = "'" in text
    number = 0
    try:
        for number, row in enumerate(split(text, delimiter, True), 1):
            yield number, list(map(unguarded, row)) if may_be_guarded else row
    except csv.Error as error:
        raise InputError(
            f"{name}, row {number + 1}: {error}. Is a quotation mark astray?",
        ) from None


def is_header(cells: Sequence[Any], known: Mapping[str, str]) -> bool:
    found = {known[plain(cell)] for cell in cells if plain(cell) in known}
    return len(found) >= 3


def header_likeness(cells: Sequence[Any]) -> int:
    """How many cells of a row read like the name of a column."""
    titles = [
        cell for cell in cells if isinstance(cell, str) and not re.match(r"\s*\d", cell)
    ]
    return sum(
        any(word is not Word.UNKNOWN for word in words_of(title)) for title in titles
    )
