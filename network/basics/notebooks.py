"""Tables hold times as minutes after midnight, and a notebook shows them as clock times."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from network.basics.clock import format_clock

if TYPE_CHECKING:
    import pandas as pd

_CLOCKS = "dialaride.clocks"  # in a table's attrs, which pandas hands on to its parts


def with_clocks(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Mark these columns as times. Their values stay numbers."""
    table.attrs[_CLOCKS] = list(columns)
    ipython = sys.modules.get("IPython")
    if ipython and (shell := ipython.get_ipython()):
        formatter = shell.display_formatter.formatters["text/html"]
        if type(table) not in formatter:
            formatter.for_type(type(table), _as_html)
    return table


def with_clock_text(table: pd.DataFrame) -> pd.DataFrame:
    """A copy in which the columns that are marked as times are text."""
    marked = [
        column
        for column in table.attrs.get(_CLOCKS, ())
        if column in table.select_dtypes("float")
    ]
    return table.assign(
        **{column: table[column].map(format_clock) for column in marked},
    )


def _as_html(table: pd.DataFrame) -> str | None:
    """Only the table's own rows have times. Those of a summary, such as a count, do not."""
    if (
        _CLOCKS in table.attrs
        and table.index.dtype.kind == "i"
        and table.columns.is_unique
    ):
        table = with_clock_text(table)
    return table._repr_html_()  # type: ignore[operator]
