"""What an Excel sheet shows, where that differs from what its cells hold."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from scenarios.tables.sizes import Size

NO_VALUE = "#NO-STORED-VALUE"
DAY_ZERO = dt.datetime(1899, 12, 30)  # from which a spreadsheet counts

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_HIDDEN = re.compile(rb'<(?:\w+:)?row\b(?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')
# How a workbook writes a control character, such as half of a Windows line break.
_ESCAPED = re.compile(r"_x(00[01][0-9A-Fa-f])_")
# A formula that gave an empty text is marked t="str", and that is a value.
_FORMULA = re.compile(
    rb'<c r="(?P<column>[A-Z]+)(?P<row>\d+)"(?![^>]*t="str")[^>]*>'
    rb"<f(?P<keys>[^>]*?)(?:/>|>[^<]*</f>)(?:<v ?/>|<v>(?P<value>0?)</v>)?</c>",
)
_ARRAY = re.compile(rb'(?=.*\bt="array").*\bref="[A-Z]+\d+:([A-Z]+)(\d+)"')
# A program that calculates nothing stores 0 for each formula, and leaves this request.
_TO_CALCULATE = re.compile(rb'\bfullCalcOnLoad="(?:1|true)"')


class _Block(NamedTuple):
    """Marks the cells that one uncalculated formula fills, from its own row down, so that they are faults."""

    columns: range
    last_row: int


class _Merge(NamedTuple):
    """Holds a merged cell's value, which `shown_rows` repeats down to its last row."""

    last_row: int
    value: Any


class StoredRow(NamedTuple):
    """Holds a row as its workbook stores it, for `shown_rows`.

    Repeated rows may share their `values`.
    """

    number: int
    values: Sequence[Any]
    # The last row of each merged cell that begins here, by its column.
    merges: Mapping[int, int]
    is_hidden: bool


class ShownRow(NamedTuple):
    """Gives the table's reader a row that is not empty, with the cells that are merged into it from above."""

    number: int
    values: Sequence[Any]
    is_merged: bool
    is_hidden: bool


def xlsx_sheets(raw: bytes, archive: zipfile.ZipFile) -> dict[str, Iterator[StoredRow]]:
    import openpyxl

    book: Any = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    zeros_are_stand_ins = any(
        _TO_CALCULATE.search(archive.read(name))
        for name in archive.namelist()
        if name.endswith("workbook.xml")
    )
    return {
        sheet.title: _xlsx_rows(sheet, archive, zeros_are_stand_ins)
        for sheet in book.worksheets
    }


def _xlsx_rows(
    sheet: Any,
    archive: zipfile.ZipFile,
    zeros_are_stand_ins: bool,
) -> Iterator[StoredRow]:
    xml = archive.read(sheet._worksheet_path)
    merges: dict[int, dict[int, int]] = {}
    for letters, first, last in _MERGED.findall(xml):
        merges.setdefault(int(first), {})[_column(letters)] = int(last)
    formulas = _uncalculated(xml, zeros_are_stand_ins)
    hidden = set(map(int, _HIDDEN.findall(xml)))
    uncalculated_until: dict[int, int] = {}  # a row, by column
    for number, cells in _stored_cells(sheet):
        for block in formulas.get(number, ()):
            uncalculated_until |= dict.fromkeys(block.columns, block.last_row)
        values = list[Any]()
        for cell in cells:
            index = cell.column - 1
            if number <= uncalculated_until.get(index, 0):
                _put(values, index, NO_VALUE)
            # An empty cell far to the right has only a format, and would make the row long.
            elif cell.value is not None or index == len(values):
                _put(values, index, _shown(cell))
        yield StoredRow(number, values, merges.get(number, {}), number in hidden)


def _uncalculated(xml: bytes, zeros_are_stand_ins: bool) -> dict[int, list[_Block]]:
    """The formulas that have no stored value, by their row."""
    blocks: dict[int, list[_Block]] = {}
    for formula in _FORMULA.finditer(xml):
        if formula["value"] and not zeros_are_stand_ins:
            continue
        array = _ARRAY.match(formula["keys"])
        last_column, last_row = (
            array.groups() if array else formula.group("column", "row")
        )
        columns = range(_column(formula["column"]), _column(last_column) + 1)
        blocks.setdefault(int(formula["row"]), []).append(
            _Block(columns, int(last_row)),
        )
    return blocks


def _column(letters: bytes) -> int:
    """Counted from 0."""
    from openpyxl.utils import column_index_from_string

    return int(column_index_from_string(letters.decode())) - 1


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
