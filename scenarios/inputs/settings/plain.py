"""NumPy's values become Python's own, so that they mean what they would in a file."""

from typing import Any

import numpy as np

_MOST_LEVELS = 25  # what is deeper is refused when it is validated


def plain(value: Any, level: int = 0) -> Any:
    """With arrays as lists, also within tables and lists. Anything else stays the same object."""
    if level > _MOST_LEVELS:
        return value
    if isinstance(value, np.ndarray):
        if value.ndim == 0:
            return plain(value[()], level + 1)
        return [plain(item, level + 1) for item in value]
    if isinstance(value, np.generic):
        return _scalar(value)
    if isinstance(value, dict):
        return {plain(key): plain(item, level + 1) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(plain(item, level + 1) for item in value)
    return value


def _scalar(value: np.generic) -> object:
    if isinstance(value, np.floating):
        return float(str(value))  # so that a float32's 0.1 is 0.1
    if isinstance(value, np.datetime64):
        day = value.astype("datetime64[D]")
        return day.item() if day == value else value.astype("datetime64[s]").item()
    return value.item()
