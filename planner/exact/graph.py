"""Stops and depots as a graph, and which paths through it no plan can contain.

Nodes are numbered as in the kernel, but with one start and one end for each vehicle type. Every
test here is safe without the triangle inequality: where stops may lie between two others, it uses
the quickest way from one to the other.
"""

import functools
from collections.abc import Iterator, Sequence
from itertools import pairwise, permutations

import numpy as np

from planner.kernel.tables.data import TOLERANCE
from planner.kernel.workspace import Workspace
from planner.model.places import loads_and_capacities

Path = tuple[int, ...]

_MOST_PERMUTED = 3


class Graph:
    def __init__(self, workspace: Workspace) -> None:
        data = self.data = workspace.data
        self.size = size = data.size
        self.kinds = np.flatnonzero(data.kinds["count"]).tolist()
        self.requests: list[int] = np.flatnonzero(~data.requests["hopeless"]).tolist()
        self.stops = self.requests + [size + request for request in self.requests]
        depots = [
            2 * (size + first) + end for first in data.kinds["first"] for end in (0, 1)
        ]
        nodes = data.nodes[:][
            np.minimum([*range(2 * size), *depots], len(data.nodes) - 1)
        ]
        between = np.ix_(nodes["place"], nodes["place"])
        self.km = data.km[between]
        # From the start of one service to the soonest start of the next.
        pairs = nodes["leaving"][:, None] + nodes["entering"]
        free_flow = data.minutes[between]
        gaps = free_flow * data.factors[pairs] + data.factors[pairs + 1] * (
            free_flow > 0
        )
        gaps += nodes["service"][:, None]
        quickest = gaps.copy()
        for via in () if data.metric else self.stops:
            np.minimum(quickest, quickest[:, via, None] + quickest[via], out=quickest)
        self.gap: list[list[float]] = gaps.tolist()
        self.quickest: list[list[float]] = quickest.tolist()
        self.opens: list[float] = nodes["opens"].tolist()
        self.closes: list[float] = nodes["closes"].tolist()
        self.span: list[float] = (nodes["service"] + nodes["max_ride"])[:size].tolist()
        self._change: list[int] = nodes["change"].tolist()
        self._capacities: list[int] = data.kinds["capacity"].tolist()
        self._guards = data.guards
        self.loads, self.capacities = loads_and_capacities(workspace.problem)
        self._tighten_to_depots()
        self.possible = functools.lru_cache(1_000_000)(self._possible)

    def start(self, kind: int) -> int:
        return 2 * (self.size + kind)

    def end(self, kind: int) -> int:
        return 2 * (self.size + kind) + 1

    def kind_of(self, depot: int) -> int:
        return depot // 2 - self.size

    def _tighten_to_depots(self) -> None:
        starts = [self.start(k) for k in self.kinds]
        ends = [self.end(k) for k in self.kinds]
        for stop in self.stops if self.kinds else ():
            self.opens[stop] = max(
                self.opens[stop],
                min(self.opens[s] + self.quickest[s][stop] for s in starts),
            )
            self.closes[stop] = min(
                self.closes[stop],
                max(self.closes[e] - self.quickest[stop][e] for e in ends),
            )
            # A stop that cannot be served still needs a time, and the exact test will refuse it.
            self.closes[stop] = max(self.closes[stop], self.opens[stop])

    def holds(self, kind: int, requests: Sequence[int] | frozenset[int]) -> bool:
        """Whether a vehicle of this kind has the places for these requests at once."""
        room = self._capacities[kind]
        for request in requests:
            room -= self._change[request]
            if room & self._guards != self._guards:
                return False
        return True

    def waits(self, tail: int, head: int) -> float:
        """The least time from the start of `tail` to that of `head`, if it comes next."""
        return max(self.gap[tail][head], self.opens[head] - self.closes[tail])

    def arc_cost(self, kind: int, tail: int, head: int) -> float:
        """What a vehicle of this kind pays for an arc, other than for its time."""
        terms = self.data.kinds[:][kind]
        cost = terms["per_km"] * self.km[tail, head] + terms["per_ride"] * (
            head < self.size
        )
        return float(cost + terms["fixed"] * (tail >= 2 * self.size))

    def arcs(self) -> Iterator[tuple[int, int]]:
        """What remains after the arc elimination of Dumas et al. (1991) and Cordeau (2006)."""
        for tail in self.stops + [self.start(kind) for kind in self.kinds]:
            for head in self.stops + [self.end(kind) for kind in self.kinds]:
                if (
                    tail != head
                    and min(tail, head) < 2 * self.size
                    and self.possible((tail, head))
                ):
                    yield tail, head

    def _possible(self, path: Path) -> bool:
        """False only if no feasible route visits these nodes one right after the other."""
        size = self.size
        stops = [node for node in path if node < 2 * self.size]
        kinds = {self.kind_of(node) for node in (path[0], path[-1]) if node >= 2 * size}
        before = [
            stop - size for stop in stops if stop >= size and stop - size not in stops
        ]
        after = [
            stop + size for stop in stops if stop < size and stop + size not in stops
        ]
        if (
            len(kinds) > 1
            or (before and path[0] >= 2 * size)
            or (after and path[-1] >= 2 * size)
        ):
            return False
        aboard = set(before)
        crowds = [frozenset(before)]
        for stop in stops:
            if stop < size:
                aboard.add(stop)
                crowds.append(frozenset(aboard))
            elif stop - size in aboard:
                aboard.remove(stop - size)
            else:
                return False
        if not any(
            all(self.holds(k, crowd) for crowd in crowds) for k in kinds or self.kinds
        ):
            return False
        # The other ends of the rides must fit around the path too, in some order.
        return all(
            any(
                self.on_time(first, path, last)
                for first in permutations(pickups)
                for last in permutations(dropoffs)
            )
            for pickups in _groups(before)
            for dropoffs in _groups(after)
        )

    def on_time(self, before: Path, path: Path, after: Path) -> bool:
        """Whether windows and ride limits allow this order, with only `path` unbroken."""
        nodes = before + path + after
        first = len(before)
        last = len(before) + len(path) - 1
        busy = [0.0]
        for index, (tail, head) in enumerate(pairwise(nodes)):
            busy.append(
                busy[-1]
                + (self.gap if first <= index < last else self.quickest)[tail][head],
            )
        waiting = []
        level = -np.inf
        position = {}
        for index, node in enumerate(nodes):
            level = max(level, self.opens[node] - busy[index])
            waiting.append(level)
            position[node] = index
        for index in range(len(nodes) - 1, -1, -1):
            node = nodes[index]
            if (
                self.size <= node < 2 * self.size
                and (boards := position.get(node - self.size)) is not None
            ):
                room = self.span[node - self.size] - (busy[index] - busy[boards])
                if room < -TOLERANCE:
                    return False
                for riding in range(boards, index):
                    waiting[riding] = max(waiting[riding], waiting[index] - room)
            if waiting[index] + busy[index] > self.closes[node] + 10 * TOLERANCE:
                return False
        return True


def _groups(stops: list[int]) -> list[list[int]]:
    return [stops] if len(stops) <= _MOST_PERMUTED else [[stop] for stop in stops]
