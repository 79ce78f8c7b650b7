"""Writing sheets. Text stays text, whatever it begins with."""

import math
import re
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from network.basics.clock import DAY, parse_clock
from scenarios.outputs.driver_sheets import COLUMNS, TO_FILL_IN, Line
from scenarios.outputs.terms import unit_of
from sim.results.measures import Unit

_CLOCKS = (
    "time",
    "leave",
    "start",
    "end",
    "pickup_before",
    "pickup",
    "pickup_time",
    "dropoff_time",
)
_CLOCK = re.compile(r"[0-3]\d:[0-5]\d")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_WIDTHS = 7, 60  # characters
_LINE_HEIGHT = 15  # points
_LONGEST_TEXT = 32_000
_STYLES: dict[str, dict[str, Any]] = {
    "plain": {},
    "heading": {"bold": True, "bottom": 1},
    "wrapped": {"text_wrap": True, "valign": "top"},
    "title": {"bold": True, "font_size": 14},
    "spaced": {"valign": "vcenter"},
    "boxed": {
        "border": 1,
        "border_color": "#999999",
        "text_wrap": True,
        "align": "left",
        "valign": "vcenter",
    },
}
_STYLES["boxed and bold"] = _STYLES["boxed"] | {"bold": True}


class Book:
    """A workbook that `write_workbook` fills sheet by sheet. `advance` is called for each row."""

    def __init__(self, path: Path, advance: Callable[[], None]) -> None:
        import xlsxwriter

        self._book = xlsxwriter.Workbook(path)
        self._advance = advance
        self._format = cache(self._new_format)

    def close(self) -> None:
        from xlsxwriter.exceptions import FileCreateError

        try:
            self._book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the system's own, which says why

    def _new_format(self, style: str, number_format: str = "General") -> Any:
        return self._book.add_format({**_STYLES[style], "num_format": number_format})

    def _new_sheet(self, name: str, heading_rows: int) -> Any:
        sheet = self._book.add_worksheet(_title(name, list(self._book.sheetnames)))
        sheet.freeze_panes(heading_rows, 0)
        sheet.repeat_rows(0, heading_rows - 1)
        sheet.set_landscape()
        sheet.set_margins(0.4, 0.4, 0.5, 0.6)
        sheet.fit_to_pages(1, 0)
        return sheet

    def add_table(self, name: str, table: pd.DataFrame, by_row: bool = False) -> None:
        """A figure is shown as its column's measure is, or `by_row` as its row's label is."""
        sheet = self._new_sheet(name, 1)
        columns = list(map(str, table))
        for number, column in enumerate(columns):
            sheet.set_column(
                number,
                number,
                _width(column, table.iloc[:300, number], table.shape[1]),
            )
            self._write(sheet, 0, number, column, "", "heading")
        # Columns of text give up their cells one by one far more slowly than all at once.
        rows = table.astype(object).itertuples(name=None)
        for row, (label, *values) in enumerate(rows, 1):
            self._advance()
            for number, value in enumerate(values):
                is_long = isinstance(value, str) and len(value) > _WIDTHS[1]
                measure = label if by_row else columns[number]
                self._write(
                    sheet,
                    row,
                    number,
                    value,
                    measure,
                    "wrapped" if is_long else "plain",
                )

    def add_driver_sheet(self, name: str, title: str, lines: Sequence[Line]) -> None:
        sheet = self._new_sheet(name, 3)
        sheet.set_footer("&RPage &P of &N")
        self._write(sheet, 0, 0, title, "", "title")
        self._write(sheet, 1, 0, TO_FILL_IN, "", "spaced")
        sheet.set_row(1, 2 * _LINE_HEIGHT)
        for number, (heading, width) in enumerate(COLUMNS.items()):
            sheet.set_column(number, number, width)
            self._write(sheet, 2, number, heading, "", "boxed and bold")
        for row, line in enumerate(lines, 3):
            self._advance()
            self._write(sheet, row, 0, float(line.time), "time", "boxed and bold")
            wraps = 1.6  # room to write in
            for number, width in list(enumerate(COLUMNS.values()))[1:]:
                value = line[number] if number < len(line) else None
                wraps = max(wraps, math.ceil(len(str(value)) / width))
                self._write(sheet, row, number, value, "", "boxed")
            sheet.set_row(row, _LINE_HEIGHT * wraps)

    def _write(
        self,
        sheet: Any,
        row: int,
        column: int,
        value: Any,
        measure: str,
        style: str,
    ) -> None:
        if measure in _CLOCKS and isinstance(value, str) and _CLOCK.fullmatch(value):
            value = float(parse_clock(value))
        if (
            value is None
            or value == ""
            or (isinstance(value, float) and not math.isfinite(value))
        ):
            if style != "plain":
                sheet.write_blank(row, column, None, self._format(style))
        elif isinstance(value, float) and measure in _CLOCKS:
            sheet.write_number(
                row,
                column,
                math.floor(value + 0.5) / DAY,
                self._format(style, "[hh]:mm"),
            )
        elif isinstance(value, float):
            sheet.write_number(
                row,
                column,
                value,
                self._format(style, _number_format(measure)),
            )
        elif isinstance(value, int):
            sheet.write_number(row, column, value, self._format(style))
        else:
            # XlsxWriter takes text between <r> and </r> for markup.
            text = _CONTROL.sub("", str(value))[:_LONGEST_TEXT]
            sheet.write_string(
                row,
                column,
                f"{text} " if text.endswith("</r>") else text,
                self._format(style),
            )


def _number_format(measure: str) -> str:
    if unit_of(measure) is Unit.SHARE:
        return "0.0%"
    return "0.00000" if measure.endswith(("lat", "lon")) else "#,##0.00"


def _width(heading: str, cells: "pd.Series[Any]", columns: int) -> float:
    if cells.dtype.kind == "f":
        longest = 11
    else:
        longest = max((len(str(cell)) for cell in cells), default=0)
    narrowest, widest = _WIDTHS
    if columns <= 2:
        widest *= 2
    return min(max(longest, len(heading), narrowest), widest) + 2


def _title(name: str, taken: list[str]) -> str:
    """Excel allows 31 characters, and tells no two names apart by their case."""
    title = re.sub(r"[\\/*?:\[\]']", "_", _CONTROL.sub("", name))[:26] or "_"
    used = {"history", *map(str.casefold, taken)}
    option = title
    number = 1
    while option.casefold() in used:
        number += 1
        option = f"{title} ({number})"
    return option
