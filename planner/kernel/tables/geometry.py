"""What the travel matrices say about a problem before any search."""

import numpy as np

from planner.kernel.compiling.jit import entry, inlined
from planner.kernel.compiling.structs import Floats, Ints
from planner.kernel.tables.data import Data

_LARGEST_SEARCHED = 1200  # places; the search for shortcuts takes cubic time
_SAMPLES = 50_000


def longest_shortcut(matrix: Floats) -> float:
    """A bound on what going by way of a third place can save: 0 under the triangle inequality."""
    if len(matrix) > _LARGEST_SEARCHED:
        return float(matrix.max())
    savings = np.zeros(len(matrix))
    _find_savings(np.require(matrix, requirements=["C", "W"]), savings)
    saving = float(savings.max(initial=0))
    return saving if saving > 1e-10 else 0.0


def usual_shortcut(matrix: Floats) -> float:
    """What going by way of a third place saves at most, but for one time in five hundred."""
    random = np.random.default_rng(0)
    origin, via, target = random.integers(
        len(matrix),
        size=(3, _SAMPLES),
    )
    savings = matrix[origin, target] - matrix[origin, via] - matrix[via, target]
    return max(0.0, float(np.quantile(savings, 0.998)))


@entry
def _find_savings(matrix: Floats, savings: Floats) -> None:
    for origin in range(len(matrix)):
        for via in range(len(matrix)):
            first_leg = matrix[origin, via]
            for target in range(len(matrix)):
                saving = matrix[origin, target] - first_leg - matrix[via, target]
                savings[target] = max(savings[target], saving)


def nearest_stops(data: Data, count: int, waiting_weight: float) -> Ints:
    """For each stop, the stops closest to it in space and time, itself first."""
    stop_count = 2 * data.size
    neighbours = np.zeros((stop_count, min(count, stop_count)), np.int64)
    columns = [data.nodes[name][:stop_count] for name in ("place", "opens", "closes")]
    stops = np.column_stack(columns) * [1, waiting_weight, waiting_weight]
    _rank_stops(data, stops, neighbours, np.zeros(neighbours.shape[1]))
    return neighbours


@entry
def _rank_stops(data: Data, stops: Floats, neighbours: Ints, distances: Floats) -> None:
    for stop in range(len(stops)):
        for rank in range(len(distances)):
            distances[rank] = np.inf
        for other in range(len(stops)):
            distance = -1.0 if other == stop else _separation(data, stops, stop, other)
            rank = len(distances) - 1
            if distance < distances[rank]:
                while rank > 0 and distances[rank - 1] > distance:
                    distances[rank] = distances[rank - 1]
                    neighbours[stop, rank] = neighbours[stop, rank - 1]
                    rank -= 1
                distances[rank] = distance
                neighbours[stop, rank] = other


@inlined
def _separation(data: Data, stops: Floats, stop: int, other: int) -> float:
    """The drive between two stops, plus the weighted time between their windows."""
    # A row has a stop's place, and the weighted times at which it opens and closes.
    opens_after = stops[stop, 1] - stops[other, 2]
    closes_before = stops[other, 1] - stops[stop, 2]
    gap = max(0.0, opens_after, closes_before)
    drive = data.minutes[int(stops[stop, 0]), int(stops[other, 0])]
    return float(drive + gap)
