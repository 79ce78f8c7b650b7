"""The fastest lawful routes between chosen vertices.

One whole number weighs a route. Its highest bits count the gates that it passes and the times that
it enters a more private way, so it does either only where it must. Its time comes next, and then
its length, so one search finds the fastest route and its kilometres. A vehicle may leave a stop in
any direction that the street allows.
"""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from network.basics.arrays import Flags, Floats, Ints, borderable
from network.basics.progress import tell
from network.routing.graph import RoadGraph
from network.routing.turns import is_turning, lawful_turns

_TICKS_PER_MINUTE = 1e5
_STEPS_PER_KM = 1e4
_TICK = 2**25  # leaves room for 3,355 km
_ENTRY = 2**53  # and for 44 hours
_TURNING_ROUND_MINUTES = 1 / 3  # as in OSRM
_BLOCK = 256  # rows


class Router:
    """Finds the fastest lawful routes between terminals, for travel times and for drawn paths.

    Its nodes are the states of `lawful_turns`, and a way out of and a way into each terminal.
    By segment, `slowing` multiplies the delay at its end, and `includes_delays` says that its
    minutes already hold those of turns and signals.
    """

    def __init__(
        self,
        graph: RoadGraph,
        terminals: Ints,
        slowing: Floats | None = None,
        includes_delays: Flags | None = None,
    ) -> None:
        from network.routing.hierarchy import Hierarchy

        self._graph = graph
        self._terminals = np.unique(terminals)
        turns = lawful_turns(graph)
        self._segments = turns.segments
        first = turns.segments[turns.before]
        second = turns.segments[turns.after]
        corner = graph.head[first]
        turns_round = graph.head[second] == graph.tail[first]
        minutes = np.zeros(len(first))
        minutes[graph.signals[corner]] += graph.signal_minutes
        if graph.turn_minutes:
            minutes[is_turning(graph, first, second)] += graph.turn_minutes
        if includes_delays is not None:
            minutes[includes_delays[first]] = 0.0
        minutes[turns_round] += _TURNING_ROUND_MINUTES
        if slowing is not None:
            minutes *= slowing[first]
        gets_more_private = graph.access[second] > graph.access[first]
        entries = gets_more_private.astype(int) + graph.gates[corner]
        steps = np.rint(graph.km * _STEPS_PER_KM).astype(int).clip(1)
        driving = _ticks(graph.minutes) + steps
        turning = driving[second] + _ticks(minutes) + _ENTRY * entries

        leaving = np.flatnonzero(np.isin(graph.tail, terminals))
        arriving = np.flatnonzero(np.isin(graph.head[turns.segments], terminals))
        most_open = np.full(len(graph.points), np.iinfo(np.int8).max, np.int8)
        for ends in (graph.tail, graph.head):
            np.minimum.at(most_open, ends, graph.access)
        enters = graph.access[leaving] > most_open[graph.tail[leaving]]
        setting_off = driving[leaving] + np.where(enters, _ENTRY, 0)
        arrivals = self._into(graph.head[turns.segments[arriving]])
        staying = np.zeros_like(self._terminals)
        arcs = [
            (turns.before, turns.after, turning),
            (self._out_of(graph.tail[leaving]), leaving, setting_off),
            (arriving, arrivals, np.zeros_like(arriving)),
            (self._out_of(self._terminals), self._into(self._terminals), staying),
        ]
        size = len(turns.segments) + 2 * len(self._terminals)
        tail, head, weight = map(np.concatenate, zip(*arcs, strict=True))
        self._hierarchy = Hierarchy(size, tail, head, weight)

    def _out_of(self, vertices: Ints) -> Ints:
        return len(self._segments) + 2 * np.searchsorted(self._terminals, vertices)

    def _into(self, vertices: Ints) -> Ints:
        return self._out_of(vertices) + 1

    def matrices(self, vertices: Ints) -> tuple[Floats, Floats]:
        """Minutes and km from each of these terminals to each."""
        minutes = borderable(len(vertices))
        km = borderable(len(vertices))
        for origin, row in enumerate(self.rows(vertices)):
            minutes[origin], km[origin] = row
            tell((origin + 1) / len(vertices))
        return minutes, km

    def rows(self, vertices: Ints) -> Iterator[tuple[Floats, Floats]]:
        """The same, row by row, so that the steps of unpacking stay in the processor's cache."""
        blocks = self._hierarchy.rows(
            self._out_of(vertices),
            self._into(vertices),
            _BLOCK,
        )
        return map(_unpack, chain.from_iterable(blocks))

    def between(self, origins: Ints, targets: Ints) -> tuple[Floats, Floats]:
        """Minutes and km from each origin to its own target."""
        return _unpack(
            self._hierarchy.distances(self._out_of(origins), self._into(targets)),
        )

    def segments(self, origins: Ints, targets: Ints) -> tuple[Ints, Ints]:
        """The segments of all those routes, end to end, and how many each has."""
        nodes, counts = self._hierarchy.paths(
            self._out_of(origins),
            self._into(targets),
        )
        driven = nodes[nodes < len(self._segments)]
        return self._segments[driven], np.maximum(counts - 1, 0)

    def paths(
        self,
        legs: Sequence[tuple[int, int]],
        minutes: object = None,
    ) -> list[list[int]]:
        """The vertices along each leg. Their `minutes` are not needed."""
        origins, targets = np.array(legs, np.int64).reshape(-1, 2).T
        segments, counts = self.segments(origins, targets)
        heads = np.split(self._graph.head[segments], np.cumsum(counts))
        return [
            [int(origin), *run.tolist()]
            for origin, run in zip(origins, heads, strict=False)
        ]


def _ticks(minutes: Floats) -> Ints:
    return np.rint(minutes * _TICKS_PER_MINUTE).astype(np.int64) * _TICK


def _unpack(packed: Ints) -> tuple[Floats, Floats]:
    cut_off = np.where(packed < 255 * _ENTRY, 0.0, np.inf)
    ticks = (packed & (_ENTRY - 1)) // _TICK
    steps = packed & (_TICK - 1)
    return ticks / _TICKS_PER_MINUTE + cut_off, steps / _STEPS_PER_KM + cut_off
