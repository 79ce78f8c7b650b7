"""What an Excel sheet shows, where that differs from what its cells hold."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from scenarios.tables.sizes import Size

NO_VALUE = "#NO-STORED-VALUE"

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_HIDDEN = re.compile(rb'<(?:\w+:)?row\b(?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')
# How a workbook writes a control character, such as half of a Windows line break.
_ESCAPED = re.compile(r"_x(00[01][0-9A-Fa-f])_")
# A formula that gave an empty text is marked t="str", and that is a value.
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f[^>]*?(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>',
)


class _Merge(NamedTuple):
    last_row: int
    value: Any


class StoredRow(NamedTuple):
    """A row as its file has it. Repeated rows may share their `values`."""

    number: int
    values: Sequence[Any]
    # The last row of each merged cell that begins here, by its column.
    merges: Mapping[int, int]
    is_hidden: bool


class ShownRow(NamedTuple):
    """A row that is not empty, with the cells that are merged into it from above."""

    number: int
    values: Sequence[Any]
    is_merged: bool
    is_hidden: bool


def xlsx_sheets(raw: bytes, archive: zipfile.ZipFile) -> dict[str, Iterator[StoredRow]]:
    import openpyxl

    book: Any = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    return {sheet.title: _xlsx_rows(sheet, archive) for sheet in book.worksheets}


def _xlsx_rows(sheet: Any, archive: zipfile.ZipFile) -> Iterator[StoredRow]:
    from openpyxl.utils import column_index_from_string

    def column(letters: bytes) -> int:
        return int(column_index_from_string(letters.decode())) - 1

    xml = archive.read(sheet._worksheet_path)
    merges: dict[int, dict[int, int]] = {}
    for letters, first, last in _MERGED.findall(xml):
        merges.setdefault(int(first), {})[column(letters)] = int(last)
    formulas: dict[int, list[int]] = {}
    for letters, row in _UNCALCULATED.findall(xml):
        formulas.setdefault(int(row), []).append(column(letters))
    hidden = set(map(int, _HIDDEN.findall(xml)))
    for number, cells in _stored_cells(sheet):
        values = list[Any]()
        for cell in cells:
            # An empty cell far to the right has only a format, and would make the row long.
            if cell.value is not None or cell.column == len(values) + 1:
                _put(values, cell.column - 1, _shown(cell))
        for index in formulas.get(number, ()):
            _put(values, index, NO_VALUE)
        yield StoredRow(number, values, merges.get(number, {}), number in hidden)


def _stored_cells(sheet: Any) -> Iterator[tuple[int, Iterator[Any]]]:
    """As `sheet.rows`, but that fills in every row and cell which the file leaves out."""
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import WorkSheetParser

    book = sheet.parent
    with sheet._get_source() as source:
        parser = WorkSheetParser(
            source,
            sheet._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            timedelta_formats=book._timedelta_formats,
        )
        for number, cells in parser.parse():
            yield number, (ReadOnlyCell(sheet, **cell) for cell in cells)


def _put(values: list[Any], index: int, value: Any) -> None:
    values += [None] * (index + 1 - len(values))
    values[index] = value


def is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def shown_rows(rows: Iterable[StoredRow], size: Size) -> Iterator[ShownRow]:
    """A cell that is merged over several rows counts for each of them."""
    running: dict[int, _Merge] = {}  # by column
    for number, values, merges, is_hidden in rows:
        running = {
            index: merge for index, merge in running.items() if merge.last_row >= number
        }
        is_filled = not all(map(is_blank, values))
        if running and is_filled:
            values = list(values)
            for index, merge in running.items():
                _put(values, index, merge.value)
        texts = [value for value in values if type(value) is str]
        size.add(len(values), sum(map(len, texts)))
        if is_filled:
            yield ShownRow(number, values, bool(running), is_hidden)
        for index, last_row in merges.items():
            if index < len(values) and values[index] is not None:
                running[index] = _Merge(last_row, values[index])


def _shown(cell: Any) -> Any:
    """A cell's value. The id 007 may be the number 7 in the format 000."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    if isinstance(cell.value, str):
        text = _ESCAPED.sub(lambda code: chr(int(code[1], 16)), cell.value)
        return re.sub(r"\r\n?", "\n", text)
    return cell.value
