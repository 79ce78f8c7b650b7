"""The request table's own columns, which come along with each trip."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from network.basics import lazy_pandas as pd
from planner import Request

# A code such as 007, and an id with more digits than a float holds, are no numbers.
_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?([eE][-+]?\d+)?")
_TRUTHS = {"true": True, "false": False}


def own_columns(requests: Sequence[Request], ours: Collection[str]) -> pd.DataFrame:
    """A row for each request. A column with one of our names becomes "NAME (request)"."""
    names = dict.fromkeys(name for request in requests for name in request.notes)
    columns = {}
    for name in names:
        header = name
        while header in ours or (header != name and header in names):
            header = f"{header} (request)"
        columns[header] = _typed([request.notes.get(name) for request in requests])
    return pd.DataFrame(columns, index=range(len(requests)))


def _typed(cells: Sequence[object]) -> pd.Series:
    """A request keeps its cells as text. They are numbers or truths again if all of them are."""
    column = pd.Series([None if cell == "" else cell for cell in cells])
    filled = [str(cell) for cell in column.dropna()]
    if all(_NUMBER.fullmatch(cell) for cell in filled):
        return pd.Series(pd.to_numeric(column))
    if all(cell.lower() in _TRUTHS for cell in filled):
        truths = [_TRUTHS.get(str(cell).lower()) for cell in cells]
        return pd.Series(truths, dtype=bool if len(filled) == len(cells) else "boolean")
    return column
