"""A sketch of the travel matrices: never more than the truth, and small enough for the cache.

A real day's matrices outgrow the processor's cache, and a search that reads them spends half its
time waiting. Most positions for a stop are so bad that one byte for each figure rules them out.
"""

import numpy as np
from numpy.typing import NDArray

from planner.kernel.compiling.intrinsics import prefetch
from planner.kernel.compiling.jit import entry, inlined
from planner.kernel.compiling.structs import Floats, Ints, Struct

_MOST_CELLS = 1024
_LEVELS = 255
_CACHE_LINE = 64  # bytes


class Sketch(Struct):
    """The search rules out routes with this small matrix, which never overstates a drive.

    Places close together share a cell. Figures are the least between two cells, either way.
    """

    cells: Ints  # by place
    # A row for each cell, with minutes and km to each in turn, in steps.
    levels: NDArray[np.uint8]
    minute_step: float
    km_step: float


class _Pass(Struct):
    """`draw_sketch` hands a matrix to its compiled loop in this.

    As members of a struct, matrices of any layout need the same compiled code.
    """

    matrix: Floats
    cells: Ints
    least: Floats


@inlined
def between(sketch: Sketch, place: int, other: int) -> tuple[float, float]:
    """Minutes at free flow, and km. This is quickest for many others and one place."""
    row = sketch.cells[place]
    column = 2 * sketch.cells[other]
    minutes = sketch.minute_step * sketch.levels[row, column]
    km = sketch.km_step * sketch.levels[row, column + 1]
    return minutes, km


@inlined
def bring_near(sketch: Sketch, place: int) -> None:
    """Have a place's row loaded into the cache."""
    for column in range(0, sketch.levels.shape[1], _CACHE_LINE):
        prefetch(sketch.levels, sketch.cells[place], column)


def draw_sketch(minutes: Floats, km: Floats) -> Sketch:
    cells, count = _gather(minutes)
    least = np.full((2, count, count), np.inf)
    for matrix, target in zip((minutes, km), least, strict=True):
        _lower_to(_Pass(matrix=matrix, cells=cells, least=target))
    least = np.minimum(least, least.transpose(0, 2, 1))
    usual = np.quantile(least, 0.95, axis=(1, 2))
    # A few far places, or drives that are barred, must not make the steps coarse for all.
    steps = np.maximum(usual / _LEVELS, 1e-9)
    in_steps = least.transpose(1, 2, 0) / steps
    levels = np.minimum(in_steps, _LEVELS).astype(
        np.uint8,
        order="C",
    )
    return Sketch(
        cells=cells,
        levels=levels.reshape(count, -1),
        minute_step=steps[0],
        km_step=steps[1],
    )


def _gather(minutes: Floats) -> tuple[Ints, int]:
    """Each place's cell, and their number. The place furthest from all centres is the next."""
    cells = np.arange(len(minutes))
    if len(minutes) > _MOST_CELLS:
        away = np.full(len(minutes), np.inf)
        for cell in range(_MOST_CELLS):
            row = minutes[away.argmax()]
            nearer = row < away
            cells[nearer] = cell
            away[nearer] = row[nearer]
    kept, cells = np.unique(cells, return_inverse=True)
    return cells, len(kept)


@entry
def _lower_to(work: _Pass) -> None:
    matrix = work.matrix
    cells = work.cells
    least = work.least
    for origin in range(len(matrix)):
        for target in range(len(matrix)):
            cell = cells[origin], cells[target]
            least[cell] = min(least[cell], matrix[origin, target])
