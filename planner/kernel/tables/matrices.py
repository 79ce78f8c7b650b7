"""The travel matrices, laid out for the kernel."""

import numpy as np

from network.basics.arrays import borderable, bordered
from planner.kernel.compiling.structs import Floats, Ints
from planner.kernel.tables.legs import LegTables
from planner.model.problem import Problem

_LARGEST_COPIED = 3000  # places


def lay_out(problem: Problem, legs: LegTables) -> tuple[Floats, Floats]:
    """The minutes and the km. They are one array where they are equal."""
    minutes = legs.minutes
    if problem.stop_time:
        minutes = _told_apart(minutes, legs.places[:-1])
    minutes = _with_anywhere(problem, minutes)
    if not problem.stop_time and np.array_equal(legs.minutes, legs.km):
        return _interleaved(minutes, minutes)
    return _interleaved(minutes, _with_anywhere(problem, legs.km))


def transposed(minutes: Floats, km: Floats) -> tuple[Floats, Floats]:
    """The same matrices, with a row for each place that is driven to."""
    turned = minutes.T
    if km is not minutes:
        return _interleaved(turned, km.T)
    if len(minutes) <= _LARGEST_COPIED and np.array_equal(minutes, turned):
        return minutes, km
    return _interleaved(turned, turned)


def _told_apart(minutes: Floats, places: Ints) -> Floats:
    """Put other places a drive away, since a drive tells the kernel to park."""
    if np.count_nonzero(minutes) == minutes.size - len(minutes):
        return minutes
    apart = np.maximum(minutes, 1e-12, out=borderable(len(minutes)))
    for row, place in zip(apart, places, strict=True):
        row[places == place] = 0
    return apart


def _with_anywhere(problem: Problem, matrix: Floats) -> Floats:
    """Add a last place that is next to every other, for vehicles without a depot."""
    if any(None in (each.depot, each.end_depot) for each in problem.vehicle_types):
        return bordered(matrix)
    return matrix


def _interleaved(minutes: Floats, km: Floats) -> tuple[Floats, Floats]:
    """The matrices row by row, with the minutes and the km of a leg in one cache line."""
    if len(minutes) > _LARGEST_COPIED:
        return minutes, km
    if km is minutes:
        rows = np.ascontiguousarray(minutes)
        return rows, rows
    pairs = np.empty((*minutes.shape, 2))
    pairs[..., 0] = minutes
    pairs[..., 1] = km
    return pairs[..., 0], pairs[..., 1]
