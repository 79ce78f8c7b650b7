"""What stands for a varied value in a study's tables, and how a user picks an option by it."""

import functools
import json
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from network import RoadNetwork


def labels_of(values: Sequence[Any]) -> list[Any]:
    """A number or a word stands for itself. No other value gets the label of another."""
    taken = {value for value in values if isinstance(value, str)}
    labels = []
    for number, value in enumerate(values, 1):
        if isinstance(value, str | int | float):
            labels.append(value)
            continue
        label = _label(value, number)
        while label in taken:
            label = f"{label} ({number})"
        taken.add(label)
        labels.append(label)
    return labels


def is_an_object(value: Any) -> bool:
    """Whether it is a function, a table or a map, which no file could hold."""
    return callable(value) or _sort_of(value) is not None


def _label(value: Any, number: int) -> str:
    if value is None:
        return "none"
    if is_an_object(value):
        return _name(value, number)
    return json.dumps(value, default=functools.partial(_name, number=number))


def _name(value: Any, number: int) -> str:
    if sort := _sort_of(value):
        return f"{sort} {number}"
    if not callable(value):
        return str(value)
    while isinstance(value, functools.partial):
        value = value.func
    name = getattr(value, "__name__", type(value).__name__)
    return f"function {number}" if name == "<lambda>" else name


def _sort_of(value: Any) -> str | None:
    if isinstance(value, pd.DataFrame):
        return "table"
    is_a_graph = hasattr(value, "nodes") and hasattr(value, "edges")
    return "map" if is_a_graph or isinstance(value, RoadNetwork) else None


def as_mapping(row: Any) -> Mapping[str, Any] | None:
    """A row of a table by its columns, if this is one."""
    if isinstance(row, pd.DataFrame) and len(row) == 1:
        row = row.iloc[0]
    if isinstance(row, pd.Series):
        return {str(column): value for column, value in row.items()}
    return row if isinstance(row, Mapping) else None


def is_same(one: Any, other: Any) -> bool:
    """Tables and maps go by their identity, and a tuple is the list of its items."""
    if _sort_of(one) or _sort_of(other):
        return one is other
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(is_same, one, other))
    return bool(one == other)
