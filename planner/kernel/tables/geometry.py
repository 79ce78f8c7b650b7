"""What the travel matrices say about a problem before any search."""

import numpy as np

from planner.kernel.compiling.jit import entry, inlined
from planner.kernel.compiling.structs import Floats, Ints, Record, Struct, Table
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
    origin, via, target = random.integers(len(matrix), size=(3, _SAMPLES))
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


class _Stop(Record):
    """The `_Ranking` measures how near two stops are, in place and time, by this row."""

    number: int
    place: int
    opens: float  # these two are weighted
    closes: float


class _Ranking(Struct):
    """The compiled loop that finds each stop's nearest neighbours works in this."""

    stops: Table[_Stop]  # by place
    firsts: Ints  # by place: where its stops begin
    neighbours: Ints
    distances: Floats  # to the neighbours of the stop in hand


def nearest_stops(data: Data, count: int, waiting_weight: float) -> Ints:
    """For each stop, the stops closest to it in space and time, itself first.

    The distance is the drive, plus the weighted time between the two windows.
    """
    nodes = data.nodes[: 2 * data.size]
    by_place = np.argsort(nodes["place"], kind="stable")
    stops = _Stop.table(len(nodes))
    stops["number"] = by_place
    stops["place"] = nodes["place"][by_place]
    stops["opens"] = waiting_weight * nodes["opens"][by_place]
    stops["closes"] = waiting_weight * nodes["closes"][by_place]
    count = min(count, len(nodes))
    ranking = _Ranking(
        stops=stops,
        firsts=np.searchsorted(stops["place"], np.arange(len(data.minutes) + 1)),
        neighbours=np.zeros((len(nodes), count), np.int64),
        distances=np.zeros(count),
    )
    _rank_stops(data, ranking)
    return ranking.neighbours


@entry
def _rank_stops(data: Data, ranking: _Ranking) -> None:
    """Most places are too far to matter, which one look settles for all their stops."""
    distances = ranking.distances
    last = len(distances) - 1
    for index in range(len(ranking.stops)):
        stop = ranking.stops[index]
        for rank in range(len(distances)):
            distances[rank] = np.inf
        _offer_place(ranking, stop, stop.place, data.minutes[stop.place, stop.place])
        for place in range(len(data.minutes)):
            drive = data.minutes[stop.place, place]
            if drive <= distances[last] and place != stop.place:
                _offer_place(ranking, stop, place, drive)


@inlined
def _offer_place(ranking: _Ranking, stop: _Stop, place: int, drive: float) -> None:
    """Put a place's stops among the neighbours. Of two as near, the lower number comes first."""
    distances = ranking.distances
    neighbours = ranking.neighbours
    for index in range(ranking.firsts[place], ranking.firsts[place + 1]):
        other = ranking.stops[index]
        gap = max(0.0, stop.opens - other.closes, other.opens - stop.closes)
        distance = -1.0 if other.number == stop.number else drive + gap
        rank = len(distances)
        while rank > 0 and (distance, other.number) < (
            distances[rank - 1],
            neighbours[stop.number, rank - 1],
        ):
            if rank < len(distances):
                distances[rank] = distances[rank - 1]
                neighbours[stop.number, rank] = neighbours[stop.number, rank - 1]
            rank -= 1
        if rank < len(distances):
            distances[rank] = distance
            neighbours[stop.number, rank] = other.number
