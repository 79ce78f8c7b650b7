"""Linear programs, as HiGHS takes them."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Terms = Iterable[tuple[int, float]]
# The least, the most, and the factors by column.
Row = tuple[float, float, dict[int, float]]


def new_row(terms: Terms, low: float, high: float) -> Row:
    merged: dict[int, float] = {}
    for column, factor in terms:
        merged[column] = merged.get(column, 0.0) + factor
    return low, high, {column: f for column, f in merged.items() if abs(f) > 1e-9}


def new_highs(columns: ArrayLike, rows: Sequence[Row]) -> Any:
    """Each column is its cost, its least and its most."""
    import highspy

    highs: Any = highspy.Highs()
    highs.silent()
    cost, low, high = np.array(columns, float).T.copy()
    highs.addCols(len(cost), cost, low, high, 0, [], [], [])
    add_rows(highs, rows)
    return highs


def add_rows(highs: Any, rows: Sequence[Row]) -> None:
    lows, tops, terms = zip(*rows, strict=True)
    starts = np.cumsum([0, *map(len, terms)])
    columns = [c for row in terms for c in row]
    factors = [f for row in terms for f in row.values()]
    highs.addRows(len(rows), lows, tops, len(columns), starts[:-1], columns, factors)


def is_solved(highs: Any) -> bool:
    return bool(highs.getModelStatus().name == "kOptimal")
