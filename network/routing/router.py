"""Fastest routes between chosen vertices.

The graph first loses all that those vertices cannot need: dead ends are peeled off and chains
without a junction become one edge. Time and length travel together in one exact number, time in
its high bits, so one search finds the fastest route and its kilometres.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from network.basics.arrays import Floats, Ints, count_off

_TICKS_PER_MINUTE = 1e5
_STEPS_PER_KM = 1e4
_TICK = 2.0**25  # leaves room for 3,355 km and, within a float's 53 bits, for 44 hours
_BATCH = 64
_BYPASS_ROUNDS = 30
_MOST_BYPASSES = 25  # new edges, for leaving out one junction


class Router:
    """Routes among `terminals`, on edges that are sorted by `tail`."""

    def __init__(
        self, tail: Ints, head: Ints, minutes: Floats, km: Floats, terminals: Ints
    ) -> None:
        size = int(tail.max()) + 1
        needed = np.zeros(size, bool)
        needed[terminals] = True
        alive = _without_dead_ends(tail, head, needed)
        tail, self._head = tail[alive], head[alive]
        weight = np.rint(minutes * _TICKS_PER_MINUTE) * _TICK + np.rint(km * _STEPS_PER_KM).clip(1)
        self._onward, passing = _chains(tail, self._head, needed)
        first = np.flatnonzero(~passing[tail])
        last, total = _follow(first, self._onward, weight[alive])

        self._junctions = np.union1d(tail[first], terminals)
        origin, target = np.searchsorted(self._junctions, [tail[first], self._head[last]])
        count = len(self._junctions)
        order = np.lexsort((total, target, origin))
        self._pairs, fastest = np.unique((origin * count + target)[order], return_index=True)
        order = order[fastest]
        self._first_edges = first[order]
        ends = origin[order].astype(np.int32), target[order].astype(np.int32)
        self._graph = csr_array((total[order], ends), shape=(count, count))

    def matrices(self, vertices: Ints) -> tuple[Floats, Floats]:
        """Minutes and km from each of these terminals to each."""
        graph, nodes = _core(self._graph, np.searchsorted(self._junctions, vertices))
        minutes, km = np.empty((len(nodes), len(nodes))), np.empty((len(nodes), len(nodes)))
        for start in range(0, len(nodes), _BATCH):
            rows = slice(start, start + _BATCH)
            minutes[rows], km[rows] = _unpack(dijkstra(graph, indices=nodes[rows])[:, nodes])
        return minutes, km

    def between(self, origins: Ints, targets: Ints) -> tuple[Floats, Floats]:
        """Minutes and km from each origin to its own target."""
        graph, nodes = _core(self._graph, np.searchsorted(self._junctions, [origins, targets]))
        sources, row = np.unique(nodes[0], return_inverse=True)
        column, packed = nodes[1], np.empty(len(origins))
        for start in range(0, len(sources), _BATCH):
            inside = (row >= start) & (row < start + _BATCH)
            found = dijkstra(graph, indices=sources[start : start + _BATCH])
            packed[inside] = found[row[inside] - start, column[inside]]
        return _unpack(packed)

    def paths(self, legs: Sequence[tuple[int, int]], minutes: Sequence[float]) -> list[list[int]]:
        """The vertices along each leg. Knowing its `minutes` lets the search stop early."""
        by_origin = defaultdict(list)
        for index, (origin, _) in enumerate(legs):
            by_origin[origin].append(index)
        paths: list[list[int]] = [[] for _ in legs]
        for origin, indices in by_origin.items():
            source = int(np.searchsorted(self._junctions, origin))
            limit = (max(minutes[index] for index in indices) * _TICKS_PER_MINUTE + 2) * _TICK
            _, before = dijkstra(self._graph, indices=source, limit=limit, return_predecessors=True)
            for index in indices:
                nodes = [int(np.searchsorted(self._junctions, legs[index][1]))]
                while nodes[-1] != source:
                    nodes.append(int(before[nodes[-1]]))
                paths[index] = [origin, *self._expand(nodes[::-1])]
        return paths

    def _expand(self, nodes: list[int]) -> list[int]:
        pairs = [a * len(self._junctions) + b for a, b in pairwise(nodes)]
        vertices = []
        for edge in self._first_edges[np.searchsorted(self._pairs, pairs)].tolist():
            while edge >= 0:
                vertices.append(self._head.item(edge))
                edge = self._onward.item(edge)
        return vertices


def _core(graph: csr_array, terminals: Ints) -> tuple[csr_array, Ints]:
    """A smaller graph with the same distances between terminals, and their new numbers.

    In each round, simple junctions that are not neighbours give way to edges that bypass them.
    """
    size, edges = graph.shape[0], graph.tocoo()
    tail, head, weight = edges.row.astype(np.int64), edges.col.astype(np.int64), edges.data
    tie_break = np.random.default_rng(0).random(size)
    for _ in range(_BYPASS_ROUNDS):
        out = np.bincount(tail, minlength=size)
        rank = out * np.bincount(head, minlength=size) + tie_break
        rank[terminals] = np.inf
        gone = rank < _MOST_BYPASSES + 1
        gone[np.where(rank[tail] > rank[head], tail, head)] = False
        into = np.flatnonzero(gone[head])
        which, step = count_off(out[head[into]])
        first, second = into[which], np.searchsorted(tail, head[into])[which] + step
        kept = ~(gone[tail] | gone[head])
        pairs = np.concatenate([(tail * size + head)[kept], tail[first] * size + head[second]])
        weight = np.concatenate([weight[kept], weight[first] + weight[second]])
        order = np.lexsort((weight, pairs))
        order = order[np.diff(pairs[order], prepend=-1) > 0]
        order = order[pairs[order] % (size + 1) > 0]  # no loops
        (tail, head), weight = np.divmod(pairs[order], size), weight[order]
    nodes = np.union1d(terminals, [tail, head])
    ends = tuple(np.searchsorted(nodes, [tail, head]).astype(np.int32))
    return csr_array((weight, ends), shape=(len(nodes), len(nodes))), np.searchsorted(
        nodes, terminals
    )


def _unpack(packed: Floats) -> tuple[Floats, Floats]:
    ticks, steps = np.divmod(packed, _TICK)
    return ticks / _TICKS_PER_MINUTE, steps / _STEPS_PER_KM


def _without_dead_ends(tail: Ints, head: Ints, needed: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The edges that remain when vertices with a single neighbour are peeled off, repeatedly."""
    size = len(needed)
    vertex, neighbour = np.divmod(np.union1d(tail * size + head, head * size + tail), size)
    degree = np.bincount(vertex, minlength=size)
    # The sum of a vertex's neighbours is the neighbour, once only one is left.
    others = np.bincount(vertex, neighbour, size).astype(np.int64)
    gone = np.zeros(size, bool)
    leaves = np.flatnonzero((degree == 1) & ~needed)
    while len(leaves):
        gone[leaves] = True
        parents = others[leaves]
        np.subtract.at(degree, parents, 1)
        np.subtract.at(others, parents, leaves)
        leaves = np.unique(parents[(degree[parents] == 1) & ~needed[parents] & ~gone[parents]])
    return ~(gone[tail] | gone[head])


def _chains(tail: Ints, head: Ints, needed: NDArray[np.bool_]) -> tuple[Ints, NDArray[np.bool_]]:
    """The only edge that can follow each edge (or -1), and which vertices offer no choice."""
    size = len(needed)
    out, into = np.bincount(tail, minlength=size), np.bincount(head, minlength=size)
    neighbours = np.bincount(
        np.union1d(tail * size + head, head * size + tail) // size, minlength=size
    )
    passing = (neighbours == 2) & (out == into) & (out <= 2) & ~needed
    onward = np.searchsorted(tail, head).clip(max=len(tail) - 1)
    onward += head[onward] == tail  # not the way back
    return np.where(passing[head], onward, -1), passing


def _follow(first: Ints, onward: Ints, weight: Floats) -> tuple[Ints, Floats]:
    """The last edge of each chain, and its whole weight."""
    last, total = first.copy(), weight[first]
    going = np.flatnonzero(onward[last] >= 0)
    while len(going):
        last[going] = onward[last[going]]
        total[going] += weight[last[going]]
        going = going[onward[last[going]] >= 0]
    return last, total
