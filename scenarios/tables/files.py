"""The raw rows of CSV and TSV however they were saved, of Excel, of Parquet and of DataFrames."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from network.basics.errors import InputError, suggest
from network.basics.text import MOST_TEXT_BYTES, read_bytes, read_text
from scenarios.tables.sheets import shown_rows

Source: TypeAlias = "str | Path | pd.DataFrame"
Rows = Iterator[tuple[int, Sequence[Any]]]
HEADER_WITHIN = 30  # rows
_DELIMITERS = ",;\t|"


def plain(name: object) -> str:
    """A header or a keyword without its case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


@dataclass(frozen=True)
class Options:
    """What a user can say about a file where it does not speak for itself."""

    columns: Mapping[str, str] = field(default_factory=dict)  # ours to theirs
    sheet: str | None = None
    encoding: str | None = None
    values: Mapping[str, Mapping[str, Any]] = field(
        default_factory=dict,
    )  # by column: theirs to ours


def is_empty(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or pd.isna(cell) is True


def raw_rows(
    source: Source,
    known: Mapping[str, str],
    options: Options,
    most_rows: int,
) -> Rows:
    if isinstance(source, pd.DataFrame):
        return _frame_rows(source)
    path = Path(source)
    raw = read_bytes(path)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path.name}: an old or protected Excel file. Save it as .xlsx or CSV.",
        )
    if not raw.startswith((b"PK\x03\x04", b"PAR1")):
        return _text_rows(path.name, read_text(path, options.encoding), known)
    try:
        if raw.startswith(b"PAR1"):
            return _frame_rows(_read_parquet(raw, most_rows))
        return iter(_sheet_rows(path.name, raw, known, options.sheet, most_rows))
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    except Exception as error:  # these libraries have no one error for a damaged file
        raise InputError(
            f"{path.name}: not a readable Excel or Parquet file ({error})",
        ) from None


def _frame_rows(frame: pd.DataFrame) -> Rows:
    if any(
        name is not None and name not in frame.columns for name in frame.index.names
    ):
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
        raise InputError(
            f"it unpacks to more than the limit of {MOST_TEXT_BYTES // 10**6} MB",
        )


def _sheet_rows(
    name: str,
    raw: bytes,
    known: Mapping[str, str],
    wanted: str | None,
    most_rows: int,
) -> list[tuple[int, Sequence[Any]]]:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(raw))
    _check_unpacked(sum(member.file_size for member in archive.infolist()))
    book: Any = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    if wanted is not None and wanted not in book.sheetnames:
        raise InputError(f"no sheet {wanted}. {suggest(wanted, book.sheetnames)}")
    sheets = [sheet for sheet in book.worksheets if wanted in (None, sheet.title)]
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    fitting = [sheet for sheet in sheets if _has_header(sheet, known)]
    if len(fitting) > 1:
        titles = ", ".join(sheet.title for sheet in fitting)
        raise InputError(
            f'several sheets hold such a table ({titles}). Pick one: sheet = "{fitting[0].title}"',
        )
    sheet = (fitting or sheets)[0]
    rows = shown_rows(name, sheet, archive.read(sheet._worksheet_path))
    filled = (
        (number, cells) for number, cells in rows if not all(map(is_empty, cells))
    )
    return list(islice(filled, most_rows + HEADER_WITHIN + 1))


def _has_header(sheet: Any, known: Mapping[str, str]) -> bool:
    return any(is_header(row, known) for row in islice(sheet.values, HEADER_WITHIN))


def _text_rows(name: str, text: str, known: Mapping[str, str]) -> Rows:
    def split(content: str, delimiter: str, strict: bool) -> Any:
        return csv.reader(
            io.StringIO(content),
            delimiter=delimiter,
            skipinitialspace=True,
            strict=strict,
        )

    def matches(delimiter: str) -> int:
        rows = islice(split(text[:100_000], delimiter, False), HEADER_WITHIN)
        counts = (sum(plain(cell) in known for cell in row) for row in rows)
        return max(
            counts,
            default=0,
        )

    stated = re.match(r'"?sep=([^\n"])"?[^\w\n]*\n', text, re.IGNORECASE)
    if stated and stated[1] != " ":
        delimiter = stated[1]
    else:
        delimiter = max(_DELIMITERS, key=matches)
    # Spaces after a closing quote are harmless. A quote that never closes would swallow rows.
    escaped = re.escape(delimiter)
    padded_quote = rf'(?<=[^"{escaped}\s])" +(?={escaped}|$)'
    text = re.sub(padded_quote, '"', text, flags=re.MULTILINE)
    number = 0
    try:
        for number, row in enumerate(split(text, delimiter, True), 1):
            yield number, row
    except csv.Error as error:
        raise InputError(
            f"{name}, row {number + 1}: {error}. Is a quotation mark astray?",
        ) from None


def is_header(cells: Sequence[Any], known: Mapping[str, str]) -> bool:
    found = {known[plain(cell)] for cell in cells if plain(cell) in known}
    return len(found) >= 3
