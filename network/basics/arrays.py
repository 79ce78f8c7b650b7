"""The types of plain arrays, and a way to expand counts."""

from typing import cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def count_off(counts: Ints) -> tuple[Ints, Ints]:
    """For counts [2, 1]: owners [0, 0, 1] and steps [0, 1, 0]."""
    owner = np.repeat(np.arange(len(counts)), counts)
    firsts = np.cumsum(counts) - counts
    steps = np.arange(len(owner)) - firsts[owner]
    return owner, steps


def borderable(size: int) -> Floats:
    """A square of zeros that `bordered` need not copy."""
    return np.zeros((size + 1, size + 1))[:size, :size]


def bordered(matrix: Floats) -> Floats:
    """With a further row and column of zeros."""
    whole = matrix.base
    shape = (len(matrix) + 1,) * 2
    has_room = (
        isinstance(whole, np.ndarray)
        and whole.shape == shape
        and whole.strides == matrix.strides
        and whole.ctypes.data == matrix.ctypes.data
    )
    if has_room:
        whole = cast(Floats, whole)
        if not whole[-1].any() and not whole[:, -1].any():
            return whole
    return np.pad(matrix, (0, 1))
