"""Inequalities of the two-index formulation, and how to find those that a solution violates.

The families are those that Braekers et al. (2014) take from Ropke, Cordeau and Laporte (2007). With
one dummy pair for each vehicle type, the dummies' precedence becomes `depot_pairing`.
"""

import math
from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from planner.exact.graph import Graph, Path

Arc = tuple[int, int]
Flows = Mapping[Arc, float]
_Steps = list[tuple[int, float]]  # to or from each of these nodes, with so much flow

_VIOLATED = 0.02
_LONGEST_PATH = 8


class Cut(NamedTuple):
    """This is an inequality on arcs, which the `Separator` finds for the branch and cut.

    The sum over `plus` less the sum over `minus` is at most `limit`.

    If it names a request, it holds only where that request is served, and is 1 looser otherwise.
    """

    plus: tuple[Arc, ...]
    minus: tuple[Arc, ...]
    limit: int
    request: int | None = None

    def excess(self, flows: Flows, skipped: Mapping[int, float]) -> float:
        plus = sum(flows.get(arc, 0.0) for arc in self.plus)
        minus = sum(flows.get(arc, 0.0) for arc in self.minus)
        looser = 0.0 if self.request is None else skipped.get(self.request, 0.0)
        return plus - minus - self.limit - looser


class _Reach(NamedTuple):
    """The `Separator` notes here which stops can come before, during and after a request's ride."""

    before: set[int]
    during: set[int]
    after: set[int]


class Separator:
    """The branch and cut asks this for the inequalities that a solution violates."""

    def __init__(self, graph: Graph, arcs: Iterable[Arc], all_served: bool) -> None:
        self._graph = graph
        self._arcs = set(arcs)
        self._all_served = all_served
        self._heads = defaultdict(list)
        self._tails = defaultdict(list)
        for tail, head in sorted(self._arcs):
            self._heads[tail].append(head)
            self._tails[head].append(tail)

    @cached_property
    def _reach(self) -> dict[int, _Reach]:
        """By request."""
        stops = self._graph.stops
        reach = {}
        for pickup in self._graph.requests:
            dropoff = self._graph.size + pickup
            before = {stop for stop in stops if self._fits((stop, pickup, dropoff))}
            during = {stop for stop in stops if self._fits((pickup, stop, dropoff))}
            after = {stop for stop in stops if self._fits((pickup, dropoff, stop))}
            reach[pickup] = _Reach(
                before | {pickup},
                during | {pickup, dropoff},
                after | {dropoff},
            )
        return reach

    def _fits(self, order: Path) -> bool:
        """Whether a route can visit three stops in this order, the odd one with its other end."""
        graph = self._graph
        if len(set(order)) < 3 or not graph.on_time(order[:2], order[2:], ()):
            return False
        odd = next(stop for stop in order if graph.other_end(stop) not in order)
        other = graph.other_end(odd)
        index = order.index(odd)
        positions = range(index + 1, 4) if odd < other else range(index + 1)
        for position in positions:
            nodes = (*order[:position], other, *order[position:])
            if graph.on_time(nodes[:3], nodes[3:], ()):
                return True
        return False

    def find(
        self,
        flows: Flows,
        skipped: Mapping[int, float],
        strengthen: bool = True,
    ) -> list[Cut]:
        """Violated cuts, the most violated first."""
        families = [
            self.precedence(flows),
            self.depot_pairing(flows),
            self.subtours(flows),
            self.paths(flows, forks=strengthen),
            self.capacity(flows),
        ]
        if strengthen:
            families.append(self.orders(flows))
        excess = {
            cut: cut.excess(flows, skipped) for family in families for cut in family
        }
        violated = [cut for cut in excess if excess[cut] > _VIOLATED]
        return sorted(violated, key=lambda cut: -excess[cut])

    def _crossing(
        self,
        inside: Collection[int],
        allowed: Collection[int],
    ) -> tuple[Arc, ...]:
        return tuple(
            (tail, head)
            for tail in sorted(inside)
            for head in self._heads[tail]
            if head not in inside and head in allowed
        )

    def _connections(
        self,
        flows: Flows,
        request: int,
        sources: Collection[int],
        targets: Collection[int],
        allowed: Collection[int],
    ) -> Iterator[Cut]:
        """A served request needs a unit of flow from the sources to the targets, on allowed nodes."""
        if inside := _min_cut(flows, sources, targets, allowed, 1 - _VIOLATED):
            yield Cut((), self._crossing(inside, allowed), -1, request)

    def precedence(self, flows: Flows) -> Iterator[Cut]:
        """From a pickup to its drop-off, by way of stops that can lie between them (eq. 9)."""
        for request in self._graph.requests:
            dropoff = self._graph.size + request
            allowed = self._reach[request].during
            yield from self._connections(flows, request, [request], [dropoff], allowed)

    def subtours(self, flows: Flows) -> Iterator[Cut]:
        """From a start to each pickup, and from each drop-off to an end: single-stop reachability."""
        graph = self._graph
        starts = [graph.start(vehicle_type) for vehicle_type in graph.vehicle_types]
        ends = [graph.end(vehicle_type) for vehicle_type in graph.vehicle_types]
        for request in graph.requests:
            dropoff = graph.size + request
            before = self._reach[request].before.union(starts)
            after = self._reach[request].after.union(ends)
            yield from self._connections(flows, request, starts, [request], before)
            yield from self._connections(flows, request, [dropoff], ends, after)

    def depot_pairing(self, flows: Flows) -> Iterator[Cut]:
        """As many vehicles as leave a type's start must be able to reach that type's end."""
        graph = self._graph
        if len(graph.vehicle_types) < 2:
            return
        for vehicle_type in graph.vehicle_types:
            start = graph.start(vehicle_type)
            end = graph.end(vehicle_type)
            leaving = tuple((start, head) for head in self._heads[start])
            wanted = sum(flows.get(arc, 0.0) for arc in leaving)
            allowed = {*graph.stops, start, end}
            if inside := _min_cut(flows, [start], [end], allowed, wanted - _VIOLATED):
                yield Cut(leaving, self._crossing(inside, allowed), 0)

    def tournament(self, path: Path) -> Cut:
        """A path that is infeasible may not be used, nor made up for by skipping ahead (eq. 11)."""
        stops = [node for node in path if node < 2 * self._graph.size]
        arcs = {*pairwise(path), *combinations(stops, 2)} & self._arcs
        return Cut(tuple(sorted(arcs)), (), len(path) - 2)

    def paths(self, flows: Flows, forks: bool) -> Iterator[Cut]:
        """Follow the flow while a path could still be violated, until it turns infeasible."""
        possible = self._graph.possible
        onward = defaultdict(list)
        inward = defaultdict(list)
        for (tail, head), flow in flows.items():
            onward[tail].append((head, flow))
            inward[head].append((tail, flow))
        stack: list[tuple[Path, float]] = [
            (arc, 1 - flow) for arc, flow in flows.items()
        ]
        while stack:
            path, lacking = stack.pop()
            if not possible(path):
                yield self.tournament(path)
                continue
            steps = [
                (head, flow) for head, flow in onward[path[-1]] if head not in path
            ]
            if forks:
                back = [
                    (tail, flow) for tail, flow in inward[path[0]] if tail not in path
                ]
                yield from self._forks(path, lacking, steps, back)
            if len(path) < _LONGEST_PATH:
                for head, flow in steps:
                    if lacking + 1 - flow < 1 - _VIOLATED:
                        stack.append(((*path, head), lacking + 1 - flow))

    def _forks(
        self,
        path: Path,
        lacking: float,
        onward: _Steps,
        back: _Steps,
    ) -> Iterator[Cut]:
        """A path, with all the arcs at one of its ends that would make it infeasible."""
        possible = self._graph.possible
        first = path[0]
        last = path[-1]
        wrong = sum(flow for head, flow in onward if not possible((*path, head)))
        if wrong > lacking + _VIOLATED:
            tines = [
                (last, head)
                for head in self._heads[last]
                if head in path or not possible((*path, head))
            ]
            yield Cut((*pairwise(path), *tines), (), len(path) - 1)
        wrong = sum(flow for tail, flow in back if not possible((tail, *path)))
        if wrong > lacking + _VIOLATED:
            tines = [
                (tail, first)
                for tail in self._tails[first]
                if tail in path or not possible((tail, *path))
            ]
            yield Cut((*pairwise(path), *tines), (), len(path) - 1)

    def _within(self, nodes: Collection[int]) -> tuple[Arc, ...]:
        return tuple(
            (tail, head)
            for tail in sorted(nodes)
            for head in self._heads[tail]
            if head in nodes
        )

    def capacity(self, flows: Flows) -> Iterator[Cut]:
        """Rounded capacity (eq. 10), on sets that grow along the heaviest flow."""
        if not self._all_served:
            return
        graph = self._graph
        touching = defaultdict(list)
        for (tail, head), flow in flows.items():
            if max(tail, head) < 2 * graph.size:
                touching[tail].append((head, flow))
                touching[head].append((tail, flow))
        room = np.maximum(graph.capacities[graph.vehicle_types].max(axis=0), 1).tolist()
        loads = np.concatenate([graph.loads, -graph.loads]).tolist()
        for seed in graph.stops:
            members = list[int]()
            pull = {seed: 0.0}
            inner = 0.0
            load = [0] * len(room)
            while pull and len(members) < _LONGEST_PATH:
                stop = max(pull, key=pull.__getitem__)
                members.append(stop)
                inner += pull.pop(stop)
                load = [a + b for a, b in zip(load, loads[stop], strict=True)]
                needed = [
                    math.ceil(abs(amount) / most)
                    for amount, most in zip(load, room, strict=True)
                ]
                visits = max([1, *needed])
                if inner > len(members) - visits + _VIOLATED:
                    yield Cut(self._within(members), (), len(members) - visits)
                    break
                for other, flow in touching[stop]:
                    if other not in members:
                        pull[other] = pull.get(other, 0.0) + flow

    def orders(self, flows: Flows) -> Iterator[Cut]:
        """Generalised order: i's pickup cannot adjoin j's drop-off while j's adjoins i's."""
        size = self._graph.size
        for pickup, dropoff in {tuple(sorted(arc)) for arc in flows}:
            if pickup < size <= dropoff < 2 * size and dropoff != size + pickup:
                arcs = self._within({pickup, dropoff})
                arcs += self._within({dropoff - size, size + pickup})
                yield Cut(tuple(sorted(arcs)), (), 1)


def _min_cut(
    flows: Flows,
    sources: Collection[int],
    targets: Collection[int],
    allowed: Collection[int],
    wanted: float,
) -> set[int] | None:
    """The sources' side of a cut that lets less than `wanted` through, or None.

    The supports are tiny and the calls many, so a library's set-up would cost more than the search.
    """
    residual: dict[int, dict[int, float]] = defaultdict(dict)
    for (tail, head), flow in flows.items():
        if tail in allowed and head in allowed:
            residual[tail][head] = flow
    while wanted > 0:
        parents: dict[int, int | None] = dict.fromkeys(sources)
        queue = deque(sources)
        while queue and queue[0] not in targets:
            node = queue.popleft()
            for head, room in residual[node].items():
                if room > 1e-9 and head not in parents:
                    parents[head] = node
                    queue.append(head)
        if not queue:
            return set(parents)
        path = []
        node = queue[0]
        while (parent := parents[node]) is not None:
            path.append((parent, node))
            node = parent
        amount = min(residual[tail][head] for tail, head in path)
        wanted -= amount
        for tail, head in path:
            residual[tail][head] -= amount
            residual[head][tail] = residual[head].get(tail, 0.0) + amount
    return None
