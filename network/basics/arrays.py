"""The types of plain arrays, and a way to expand counts."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def count_off(counts: Ints) -> tuple[Ints, Ints]:
    """For counts [2, 1]: owners [0, 0, 1] and steps [0, 1, 0]."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def borderable(size: int) -> Floats:
    """A square of zeros that `bordered` need not copy."""
    return np.zeros((size + 1, size + 1))[:size, :size]


def bordered(matrix: Floats) -> Floats:
    """With a further row and column of zeros."""
    whole = matrix.base
    shape = (len(matrix) + 1,) * 2
    if not isinstance(whole, np.ndarray) or (whole.shape, whole.strides) != (
        shape,
        matrix.strides,
    ):
        return np.pad(matrix, (0, 1))
    ready = whole.ctypes.data == matrix.ctypes.data and not (
        whole[-1].any() or whole[:, -1].any()
    )
    return whole if ready else np.pad(matrix, (0, 1))
