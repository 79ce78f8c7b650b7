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
