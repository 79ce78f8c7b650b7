"""What an Excel sheet shows, where that differs from what its cells hold."""

import re
from collections.abc import Iterator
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


def shown_rows(name: str, sheet: Any, xml: bytes) -> Iterator[tuple[int, list[Any]]]:
    """A cell that is merged over several rows counts for each of them. Hidden rows count."""
    from openpyxl.utils import column_index_from_string

    def column(letters: bytes) -> int:
        return int(column_index_from_string(letters.decode())) - 1

    merged: dict[int, list[tuple[int, int]]] = {}
    for letters, first, last in _MERGED.findall(xml):
        merged.setdefault(int(first), []).append((column(letters), int(last)))
    formulas: dict[int, list[int]] = {}
    for letters, row in _UNCALCULATED.findall(xml):
        formulas.setdefault(int(row), []).append(column(letters))
    hidden = set(map(int, _HIDDEN.findall(xml)))
    hidden_and_filled = []
    running: dict[int, _Merge] = {}  # by column
    for number, cells in enumerate(sheet.rows, 1):
        values = {index: _shown(cell) for index, cell in enumerate(cells)}
        values |= dict.fromkeys(formulas.get(number, ()), NO_VALUE)
        running = {
            index: merge for index, merge in running.items() if merge.last_row >= number
        }
        filled = any(value is not None for value in values.values())
        if filled and number in hidden:
            hidden_and_filled.append(number)
        if running and filled:
            values |= {index: merge.value for index, merge in running.items()}
            note(
                f"{name}: a cell that is merged over several rows is read for each of them.",
            )
        for index, last_row in merged.get(number, ()):
            running[index] = _Merge(last_row, values.get(index))
        width = max(values, default=-1) + 1
        yield number, [values.get(index) for index in range(width)]
    if hidden_and_filled:
        note(
            f"{name}: rows that are hidden or filtered out are read like the others "
            f"({len(hidden_and_filled):,}, from row {hidden_and_filled[0]}). "
            "To leave them out, delete them.",
        )


def _shown(cell: Any) -> Any:
    """A cell's value. The id 007 may be the number 7 in the format 000."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    if isinstance(cell.value, str):
        text = _ESCAPED.sub(lambda code: chr(int(code[1], 16)), cell.value)
        return re.sub(r"\r\n?", "\n", text)
    return cell.value
