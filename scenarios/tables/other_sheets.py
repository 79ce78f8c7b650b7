"""The sheets of an old Excel workbook (.xls) and of an OpenDocument one (.ods)."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from scenarios.tables.sheets import DAY_ZERO, NO_VALUE, StoredRow, is_blank

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_DURATION = re.compile(r"P(?:(\d+)D)?T(\d+)H(\d+)M([\d.]+)S")
_LONGEST_DURATION = 20_000  # days. More reach beyond 1954
_MOST_COLUMNS = 16_384  # that a spreadsheet has

Sheets = dict[str, Iterator[StoredRow]]


def xls_sheets(raw: bytes) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=raw,
        formatting_info=True,
        logfile=io.StringIO(),
    )
    return {sheet.name: _xls_rows(book, sheet) for sheet in book.sheets()}


def _xls_rows(book: Any, sheet: Any) -> Iterator[StoredRow]:
    merges: dict[int, dict[int, int]] = {}
    for first, last, column, _ in sheet.merged_cells:
        merges.setdefault(first, {})[column] = last
    for index in range(sheet.nrows):
        values = [_xls_value(book, cell) for cell in sheet.row(index)]
        details = sheet.rowinfo_map.get(index)
        is_hidden = bool(details and details.hidden)
        yield StoredRow(index + 1, values, merges.get(index, {}), is_hidden)


def _xls_value(book: Any, cell: Any) -> Any:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE:
        if cell.value < 2:
            return dt.timedelta(seconds=round(86_400 * cell.value))
        return xlrd.xldate_as_datetime(cell.value, book.datemode)
    if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer():
        pattern = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
        if re.fullmatch("00+", pattern):
            return str(int(cell.value)).zfill(len(pattern))
    return None if cell.value == "" else cell.value


def ods_sheets(archive: zipfile.ZipFile) -> Sheets:
    content = ElementTree.fromstring(archive.read("content.xml"))
    return {
        table.get(f"{_TABLE}name", ""): _ods_rows(table)
        for table in content.iter(f"{_TABLE}table")
    }


def _ods_rows(table: ElementTree.Element) -> Iterator[StoredRow]:
    number = 1
    for row in table.iter(f"{_TABLE}table-row"):
        repeats = int(row.get(f"{_TABLE}number-rows-repeated", 1))
        values = list[Any]()
        merges = {}
        column = 0
        for cell in row:
            spanned = int(cell.get(f"{_TABLE}number-rows-spanned", 1))
            if spanned > 1:
                merges[column] = number + spanned - 1
            copies = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            copies = min(copies, _MOST_COLUMNS - column)
            value = _ods_value(cell)
            if not is_blank(value):
                values += [None] * (column - len(values))
                values += [value] * copies
            column += copies
        is_hidden = row.get(f"{_TABLE}visibility", "visible") != "visible"
        if values:
            for copy in range(repeats):
                yield StoredRow(number + copy, values, merges, is_hidden)
        number += repeats


def _ods_value(cell: ElementTree.Element) -> Any:
    shown = "\n".join(map(_ods_text, cell.findall(f"{_TEXT}p")))
    value_type = cell.get(f"{_OFFICE}value-type")
    if cell.get(f"{_TABLE}formula"):
        if shown.startswith("Err:"):
            return "#VALUE!"
        if shown.startswith("#"):
            return shown
        if value_type is None and cell.find(f"{_TEXT}p") is None:
            return NO_VALUE
    if value_type in ("float", "percentage", "currency"):
        has_zeros_in_front = re.fullmatch(r"0\d+", shown)
        return shown if has_zeros_in_front else float(cell.attrib[f"{_OFFICE}value"])
    if value_type == "date":
        return dt.datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
    if value_type == "time" and (
        found := _DURATION.fullmatch(cell.attrib[f"{_OFFICE}time-value"])
    ):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
        span = dt.timedelta(
            days=days,
            hours=hours,
            minutes=minutes,
            seconds=round(seconds),
        )
        # A date with a time that shows only the time is stored as all the hours since day zero.
        return DAY_ZERO + span if span.days > _LONGEST_DURATION else span
    if value_type == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    return shown or None


def _ods_text(element: ElementTree.Element) -> str:
    parts = [element.text or ""]
    for child in element:
        is_a_gap = child.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")
        parts += [" " if is_a_gap else _ods_text(child), child.tail or ""]
    return "".join(parts)
