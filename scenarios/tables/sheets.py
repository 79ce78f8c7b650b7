"""What an Excel sheet shows, where that differs from what its cells hold."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from network.basics.notes import note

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
    """`merges` has the last row of each merged cell that begins here, by its column."""

    number: int
    values: list[Any]
    merges: Mapping[int, int]
    is_hidden: bool


def xlsx_sheets(raw: bytes, archive: zipfile.ZipFile) -> dict[str, Iterator[StoredRow]]:
    import openpyxl

    book: Any = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    return {sheet.title: _xlsx_rows(sheet, archive) for sheet in book.worksheets}


def _xlsx_rows(sheet: Any, archive: zipfile.ZipFile) -> Iterator[StoredRow]:
    from openpyxl.utils import column_index_from_string

    def column(letters: bytes) -> int:
        return int(column_index_from_string(letters.decode())) - 1

    sheet.reset_dimensions()  # some programs state them wrongly
    xml = archive.read(sheet._worksheet_path)
    merges: dict[int, dict[int, int]] = {}
    for letters, first, last in _MERGED.findall(xml):
        merges.setdefault(int(first), {})[column(letters)] = int(last)
    formulas: dict[int, list[int]] = {}
    for letters, row in _UNCALCULATED.findall(xml):
        formulas.setdefault(int(row), []).append(column(letters))
    hidden = set(map(int, _HIDDEN.findall(xml)))
    for number, cells in enumerate(sheet.rows, 1):
        values = [_shown(cell) for cell in cells]
        for index in formulas.get(number, ()):
            _put(values, index, NO_VALUE)
        yield StoredRow(number, values, merges.get(number, {}), number in hidden)


def _put(values: list[Any], index: int, value: Any) -> None:
    values += [None] * (index + 1 - len(values))
    values[index] = value


def shown_rows(name: str, rows: Iterable[StoredRow]) -> Iterator[tuple[int, list[Any]]]:
    """A cell that is merged over several rows counts for each of them. Hidden rows count."""
    hidden = []
    running: dict[int, _Merge] = {}  # by column
    for number, values, merges, is_hidden in rows:
        running = {
            index: merge for index, merge in running.items() if merge.last_row >= number
        }
        if any(value is not None for value in values):
            if is_hidden:
                hidden.append(number)
            for index, merge in running.items():
                _put(values, index, merge.value)
                note(
                    f"{name}: a cell that is merged over several rows is read for each of them.",
                )
        for index, last_row in merges.items():
            running[index] = _Merge(
                last_row,
                values[index] if index < len(values) else None,
            )
        yield number, values
    if hidden:
        note(
            f"{name}: rows that are hidden or filtered out are read like the others "
            f"({len(hidden):,}, from row {hidden[0]}). "
            "To leave them out, delete them, or use requests.where.",
        )


def _shown(cell: Any) -> Any:
    """A cell's value. The id 007 may be the number 7 in the format 000."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    if isinstance(cell.value, str):
        text = _ESCAPED.sub(lambda code: chr(int(code[1], 16)), cell.value)
        return re.sub(r"\r\n?", "\n", text)
    return cell.value
