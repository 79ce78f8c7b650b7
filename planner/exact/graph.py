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
from planner.model.spaces import loads_and_capacities

Path = tuple[int, ...]

_MOST_PERMUTED = 3


class Graph:
    """Both exact methods ask this which arcs between stops exist, and what they cost."""

    def __init__(self, workspace: Workspace) -> None:
        data = workspace.data
        size = data.size
        self.data = data
        self.size = size
        self.vehicle_types = np.flatnonzero(data.vehicle_types["count"]).tolist()
        self.requests: list[int] = np.flatnonzero(~data.requests["hopeless"]).tolist()
        self.stops = self.requests + [size + request for request in self.requests]
        depots = [
            2 * (size + first) + end
            for first in data.vehicle_types["first"]
            for end in (0, 1)
        ]
        numbers = np.minimum([*range(2 * size), *depots], len(data.nodes) - 1)
        nodes = data.nodes[:][numbers]
        between = np.ix_(nodes["place"], nodes["place"])
        self.km = data.km[between]
        # From the start of one service to the soonest start of the next.
        pairs = nodes["leaving"][:, None] + nodes["entering"]
        free_flow = data.minutes[between]
        parking = np.where(free_flow > 0, data.factors[pairs + 1], 0.0)
        gaps = free_flow * data.factors[pairs] + parking
        gaps += nodes["service"][:, None]
        quickest = gaps.copy()
        if not data.metric:
            for via in self.stops:
                by_way_of = quickest[:, via, None] + quickest[via]
                np.minimum(quickest, by_way_of, out=quickest)
        self.gap: list[list[float]] = gaps.tolist()
        self.quickest: list[list[float]] = quickest.tolist()
        self.opens: list[float] = nodes["opens"].tolist()
        self.closes: list[float] = nodes["closes"].tolist()
        self.span: list[float] = (nodes["service"] + nodes["max_ride"])[:size].tolist()
        self._change: list[int] = nodes["change"].tolist()
        self._capacities: list[int] = data.vehicle_types["capacity"].tolist()
        self._guards = data.guards
        self.loads, self.capacities = loads_and_capacities(workspace.problem)
        self._tighten_to_depots()
        self.possible = functools.lru_cache(1_000_000)(self._possible)

    def start(self, vehicle_type: int) -> int:
        return 2 * (self.size + vehicle_type)

    def end(self, vehicle_type: int) -> int:
        return 2 * (self.size + vehicle_type) + 1

    def vehicle_type_of(self, depot: int) -> int:
        return depot // 2 - self.size

    def other_end(self, stop: int) -> int:
        """The drop-off of a pickup, or the pickup of a drop-off."""
        return stop + self.size if stop < self.size else stop - self.size

    def _tighten_to_depots(self) -> None:
        if not self.vehicle_types:
            return
        starts = [self.start(vehicle_type) for vehicle_type in self.vehicle_types]
        ends = [self.end(vehicle_type) for vehicle_type in self.vehicle_types]
        for stop in self.stops:
            soonest = min(
                self.opens[start] + self.quickest[start][stop] for start in starts
            )
            self.opens[stop] = max(self.opens[stop], soonest)
            latest = max(self.closes[end] - self.quickest[stop][end] for end in ends)
            self.closes[stop] = min(self.closes[stop], latest)
            # A stop that cannot be served still needs a time, and the exact test will refuse it.
            self.closes[stop] = max(self.closes[stop], self.opens[stop])

    def holds(
        self,
        vehicle_type: int,
        requests: Sequence[int] | frozenset[int],
    ) -> bool:
        """Whether a vehicle of this type has the spaces for these requests at once."""
        room = self._capacities[vehicle_type]
        for request in requests:
            room -= self._change[request]
            if room & self._guards != self._guards:
                return False
        return True

    def waits(self, tail: int, head: int) -> float:
        """The least time from the start of `tail` to that of `head`, if it comes next."""
        return max(self.gap[tail][head], self.opens[head] - self.closes[tail])

    def arc_cost(self, vehicle_type: int, tail: int, head: int) -> float:
        """What a vehicle of this type pays for an arc, other than for its time."""
        terms = self.data.vehicle_types[:][vehicle_type]
        cost = terms["per_km"] * self.km[tail, head]
        if head < self.size:
            cost += terms["per_ride"]
        if tail >= 2 * self.size:
            cost += terms["fixed"]
        return float(cost)

    def arcs(self) -> Iterator[tuple[int, int]]:
        """What remains after the arc elimination of Dumas et al. (1991) and Cordeau (2006)."""
        tails = self.stops + [
            self.start(vehicle_type) for vehicle_type in self.vehicle_types
        ]
        heads = self.stops + [
            self.end(vehicle_type) for vehicle_type in self.vehicle_types
        ]
        for tail in tails:
            for head in heads:
                has_a_stop = min(tail, head) < 2 * self.size
                if tail != head and has_a_stop and self.possible((tail, head)):
                    yield tail, head

    def _possible(self, path: Path) -> bool:
        """False only if no feasible route visits these nodes one right after the other."""
        size = self.size
        stops = [node for node in path if node < 2 * self.size]
        vehicle_types = {
            self.vehicle_type_of(node)
            for node in (path[0], path[-1])
            if node >= 2 * size
        }
        before = [
            stop - size for stop in stops if stop >= size and stop - size not in stops
        ]
        after = [
            stop + size for stop in stops if stop < size and stop + size not in stops
        ]
        starts_loaded = before and path[0] >= 2 * size
        ends_loaded = after and path[-1] >= 2 * size
        if len(vehicle_types) > 1 or starts_loaded or ends_loaded:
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
            all(self.holds(vehicle_type, crowd) for crowd in crowds)
            for vehicle_type in vehicle_types or self.vehicle_types
        ):
            return False
        # The other ends of the rides must fit around the path too, in some order.
        return all(
            self._fits_between(pickups, path, dropoffs)
            for pickups in _groups(before)
            for dropoffs in _groups(after)
        )

    def _fits_between(
        self,
        pickups: list[int],
        path: Path,
        dropoffs: list[int],
    ) -> bool:
        return any(
            self.on_time(first, path, last)
            for first in permutations(pickups)
            for last in permutations(dropoffs)
        )

    def on_time(self, before: Path, path: Path, after: Path) -> bool:
        """Whether windows and ride limits allow this order, with only `path` unbroken."""
        nodes = before + path + after
        first = len(before)
        last = len(before) + len(path) - 1
        busy = [0.0]
        for index, (tail, head) in enumerate(pairwise(nodes)):
            minutes = self.gap if first <= index < last else self.quickest
            busy.append(busy[-1] + minutes[tail][head])
        waiting = []
        level = -np.inf
        position = {}
        for index, node in enumerate(nodes):
            level = max(level, self.opens[node] - busy[index])
            waiting.append(level)
            position[node] = index
        for index in range(len(nodes) - 1, -1, -1):
            node = nodes[index]
            is_dropoff = self.size <= node < 2 * self.size
            boards = position.get(node - self.size)
            if is_dropoff and boards is not None:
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
