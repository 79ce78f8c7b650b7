"""Speeds that are listed by road, direction and time of day, and the segments that they are for."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from network.basics.arrays import Flags, Floats, Ints, count_off
from network.basics.clock import DAY
from network.basics.storage import digest
from network.hourly.periods import every_day, middles, since_start
from network.routing.graph import RoadGraph
from network.routing.ids import NO_ID

_FAR_ROUND = 1.01  # times the way back


@dataclass(frozen=True, eq=False, repr=False)
class Speeds:
    """Holds a table of speeds, for the roads of a scenario or for the `Conditions` of a replay.

    `scenarios.read_speeds` makes one. Each array has an entry for each row.

    Attributes:
        name: What messages call the table.
        roads: The id of the node that a stretch of road leads from, that of the node that
            it leads to, and that of its way. A row has either the first two or the last.
            Once it is `anchored`, a row with two nodes has the next node along in place of a way.
        start, minutes: When the row begins to hold on each day, and for how long.
        kmh: The speed. 0 closes the road.
    """

    name: str
    roads: Ints
    start: Floats
    minutes: Floats
    kmh: Floats

    def __len__(self) -> int:
        return len(self.kmh)

    def __repr__(self) -> str:
        return f"<Speeds {self.key}: {len(self):,} rows>"

    @cached_property
    def key(self) -> str:
        """Changes with what the rows say."""
        return digest(self.roads, self.start, self.minutes, self.kmh)

    @cached_property
    def changes(self) -> set[float]:
        """The times in the cycle at which some speed begins or ends."""
        timed = self.minutes < DAY
        start = self.start[timed]
        return every_day(np.union1d(start, start + self.minutes[timed]).tolist())

    @cached_property
    def _listings(self) -> WeakKeyDictionary[RoadGraph, Listing]:
        return WeakKeyDictionary()

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def anchored(self, graph: RoadGraph) -> Speeds:
        """With each row tied to the street that it has on a whole map.

        Where that street is shut later, the row does not pass to another between the same nodes.
        """
        finder = _Finder(graph)
        roads, which = np.unique(self.roads, axis=0, return_inverse=True)
        anchored = [finder.anchored(*road) for road in roads.tolist()]
        return replace(self, roads=np.array(anchored, np.int64)[which])

    def on(self, graph: RoadGraph) -> Listing:
        """The rows, laid on the segments of these roads."""
        if graph not in self._listings:
            self._listings[graph] = Listing(self, graph)
        return self._listings[graph]


class Listing:
    """Says which speed a table lists for each segment of one map, at any time.

    A closure counts before any other row. Then a row for some hours counts before one for the
    whole day, and then one for two nodes before one for a way. Of the rest, the slowest counts.

    Attributes:
        matched: For each row, whether the map has its road.
    """

    def __init__(self, speeds: Speeds, graph: RoadGraph) -> None:
        self._size = len(graph.tail)
        self._changes = speeds.changes
        roads, which = np.unique(speeds.roads, axis=0, return_inverse=True)
        finder = _Finder(graph)
        found = [finder.segments(*road) for road in roads.tolist()]
        self._segments = np.array([each for some in found for each in some], np.int64)
        lengths = np.array([len(some) for some in found], np.int64)
        self.matched = lengths[which] > 0
        is_timed = speeds.minutes < DAY
        has_nodes = speeds.roads[:, 0] != NO_ID
        order = np.lexsort((speeds.kmh, ~has_nodes, ~is_timed, speeds.kmh > 0))
        self._lengths = lengths[which[order]]
        self._firsts = (np.cumsum(lengths) - lengths)[which[order]]
        self._start = speeds.start[order]
        self._minutes = speeds.minutes[order]
        self._kmh = speeds.kmh[order]

    def kmh(self, time: float) -> Floats:
        """For each segment, or NaN where no speed is listed at that time."""
        rows = np.flatnonzero(since_start(self._start, time) < self._minutes)
        owner, step = count_off(self._lengths[rows])
        covered = self._segments[self._firsts[rows][owner] + step]
        segments, first = np.unique(covered, return_index=True)
        kmh = np.full(self._size, np.nan)
        kmh[segments] = self._kmh[rows][owner][first]
        return kmh

    def always_closed(self) -> Flags:
        """For each segment, whether its speed is 0 at every time of day."""
        closed = np.full(self._size, (self._kmh == 0).any())
        for time in middles(sorted({0.0, *self._changes})):
            if closed.any():
                closed &= self.kmh(time) == 0
        return closed


class _Stretch(NamedTuple):
    """Holds one way from a node to another, of which the `_Finder` takes the shortest."""

    km: float
    segments: list[int]


class _Finder:
    """Finds the segments of a way, or those from one node to another, for a `Listing`."""

    def __init__(self, graph: RoadGraph) -> None:
        self._tail = graph.tail.tolist()
        self._head = graph.head.tolist()
        self._km = graph.km.tolist()
        self._ways = graph.way.tolist()
        self._nodes = graph.node.tolist()
        self._degrees = graph.degrees().tolist()
        vertices = np.arange(len(graph.points) + 1)
        self._firsts = np.searchsorted(graph.tail, vertices).tolist()
        self._leaving = defaultdict[int, list[int]](list)  # by node
        self._along = defaultdict[int, list[int]](list)  # by way
        for segment, tail in enumerate(self._tail):
            self._leaving[self._nodes[tail]].append(segment)
            self._along[self._ways[segment]].append(segment)
        for merged, way in graph.merged_ways.tolist():
            self._along[way] += self._along[merged]

    def segments(self, from_node: int, to_node: int, third: int) -> list[int]:
        """`third` is a way, or beside two nodes the one that comes next, if that is known."""
        if from_node == NO_ID:
            return self._along.get(third, [])
        stretches = self._stretches(from_node, to_node)
        if third != NO_ID:
            stretches = [each for each in stretches if self._next_node(each) == third]
            return min(stretches).segments if stretches else []
        back = self._stretches(to_node, from_node)
        # The long way round a loop is not what a row against a one-way street means.
        if not stretches or (back and self._goes_round(min(stretches), min(back))):
            return []
        return min(stretches).segments

    def anchored(self, from_node: int, to_node: int, way: int) -> tuple[int, int, int]:
        """A row that matches nothing may yet match two neighbours, on a road that opens on some day."""
        if from_node == NO_ID:
            return from_node, to_node, way
        segments = self.segments(from_node, to_node, NO_ID)
        next_node = self._next_node(_Stretch(0.0, segments)) if segments else to_node
        return from_node, to_node, next_node

    def _goes_round(self, stretch: _Stretch, back: _Stretch) -> bool:
        """Two nodes that are neighbours are never the long way round."""
        nodes = [self._nodes[self._head[segment]] for segment in stretch.segments]
        passes_others = sum(node != NO_ID for node in nodes) > 1
        return passes_others and stretch.km > _FAR_ROUND * back.km

    def _next_node(self, stretch: _Stretch) -> int:
        nodes = (self._nodes[self._head[segment]] for segment in stretch.segments)
        return next(node for node in nodes if node != NO_ID)

    def _stretches(self, from_node: int, to_node: int) -> list[_Stretch]:
        found = (
            self._stretch(first, to_node) for first in self._leaving.get(from_node, ())
        )
        return list(filter(None, found))

    def _stretch(self, first: int, to_node: int) -> _Stretch | None:
        """Along the street that begins with this segment, if that leads to the node."""
        segments = []
        for segment in self._street(first):
            segments.append(segment)
            if self._nodes[self._head[segment]] == to_node:
                return _Stretch(sum(self._km[each] for each in segments), segments)
        return None

    def _street(self, first: int) -> Iterator[int]:
        """It goes on where no other street joins it, and at a junction along its own way."""
        seen = set()
        onward = [first]
        while len(onward) == 1 and onward[0] not in seen:
            segment = onward[0]
            seen.add(segment)
            yield segment
            vertex = self._head[segment]
            onward = [
                other
                for other in range(self._firsts[vertex], self._firsts[vertex + 1])
                if self._head[other] != self._tail[segment]
            ]
            if self._degrees[vertex] > 2:
                way = self._ways[segment]
                onward = [
                    other for other in onward if self._ways[other] == way != NO_ID
                ]
