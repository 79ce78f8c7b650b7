"""Changing a graph: new vertices along its streets, and what is left when some are shut."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from network.basics.arrays import Flags, Floats, Ints
from network.basics.errors import InputError
from network.routing.graph import (
    BY_VERTEX,
    ISLAND,
    SHUT_OFF,
    RoadGraph,
    pack_bans,
    unpack_bans,
)
from network.routing.ids import NO_ID
from network.routing.turns import lawful_turns

Graph = TypeVar("Graph", bound=RoadGraph)


def split(graph: Graph, segments: Ints, shares: Floats) -> tuple[Graph, Ints]:
    """Put a vertex so far along each segment, and along its twin. Returns those vertices too.

    Of a two-way street, the same direction must be named throughout.
    """
    cuts, which = np.unique(
        np.column_stack([segments, shares]),
        axis=0,
        return_inverse=True,
    )
    segments = cuts[:, 0].astype(np.int64)
    shares = cuts[:, 1]
    added = len(graph.points) + np.arange(len(cuts))
    start = graph.points[graph.tail[segments]]
    end = graph.points[graph.head[segments]]
    twins = graph.find(graph.head[segments], graph.tail[segments])
    both = twins >= 0
    whole = np.arange(len(graph.tail))
    # Every segment is cut at its own tail too, and each cut begins a piece.
    owner = np.concatenate([whole, segments, twins[both]])
    begins = np.concatenate([np.zeros(len(whole)), shares, 1 - shares[both]])
    tail = np.concatenate([graph.tail, added, added[both]])
    order = np.lexsort((begins, owner))
    owner = owner[order]
    begins = begins[order]
    tail = tail[order]
    last = np.append(np.diff(owner) > 0, True)
    head = np.where(last, graph.head[owner], np.roll(tail, -1))
    part = np.where(last, 1.0, np.roll(begins, -1)) - begins
    pieces = graph.select(owner)
    plain = np.zeros(len(cuts), bool)
    changed = replace(
        pieces,
        points=np.concatenate([graph.points, start + (end - start) * shares[:, None]]),
        node=np.append(graph.node, np.full(len(cuts), NO_ID)),
        gates=np.append(graph.gates, plain),
        signals=np.append(graph.signals, plain),
        clearances=np.pad(
            graph.clearances,
            [(0, len(cuts)), (0, 0)],
            constant_values=np.inf,
        ),
        tail=tail,
        head=head,
        km=pieces.km * part,
        minutes=pieces.minutes * part,
        bans=_lengthened(graph, owner, tail),
    )
    return changed.in_order(), added[which.ravel()]


def _lengthened(graph: RoadGraph, owner: Ints, tails: Ints) -> Ints:
    """The bans by way of the new vertices. Each still begins and ends one segment from its turns."""
    segments = graph.find(graph.bans[:-1], graph.bans[1:])
    firsts = np.searchsorted(owner, segments, "left").tolist()
    lasts = np.searchsorted(owner, segments, "right").tolist()
    runs = []
    at = 0
    for run in unpack_bans(graph.bans):
        legs = [
            tails[firsts[i] : lasts[i]].tolist() for i in range(at, at + len(run) - 1)
        ]
        at += len(run) + 1
        if all(legs):
            middle = [vertex for leg in legs[1:-1] for vertex in leg]
            ending = [*legs[-1], run[-1]][:2]
            runs.append([legs[0][-1], *middle, *ending])
    return pack_bans(runs)


def usable_part(graph: Graph, shut: Flags, barriers: Ints) -> Graph:
    """What can still be driven there and back, without the `shut` segments and past no barrier."""
    joined = _labels(graph.tail, graph.head, len(graph.points), "weak")[graph.tail]
    graph, order = _cut(graph, barriers)
    shut = shut[order]
    joined = joined[order]
    labels = _labels(graph.tail[~shut], graph.head[~shut], len(graph.points), "strong")
    inside = labels == np.bincount(labels).argmax()
    kept = ~shut & inside[graph.tail] & inside[graph.head]
    if not kept.any():
        raise InputError("none of its roads can be driven there and back")
    twins = graph.find(graph.head, graph.tail)
    stands_for_street = (twins < 0) | (~kept[twins] & (graph.tail < graph.head))
    lost = ~kept & stands_for_street
    ends = np.stack(
        [graph.points[graph.tail[lost]], graph.points[graph.head[lost]]],
        axis=1,
    )
    on_mainland = joined[lost] == joined[kept][0]
    why = np.where(on_mainland, SHUT_OFF, ISLAND).astype(np.int8)
    graph = replace(
        graph,
        lost=np.concatenate([graph.lost, ends]),
        lost_why=np.append(graph.lost_why, why),
    )
    graph = _renumbered(graph.select(kept), inside)
    return replace(graph, may_stop=graph.may_stop & _lawfully_served(graph))


def _matrix(tail: Ints, head: Ints, size: int) -> Any:
    return csr_array((np.ones(len(tail), bool), (tail, head)), shape=(size, size))


def _labels(tail: Ints, head: Ints, size: int, connection: str) -> Ints:
    return connected_components(_matrix(tail, head, size), connection=connection)[1]


def _cut(graph: Graph, barriers: Ints) -> tuple[Graph, Ints]:
    """Each street that ends at a barrier gets a vertex of its own there. Returns the new order too."""
    size = len(graph.points)
    ends = np.array([graph.tail, graph.head])
    barred = np.isin(ends, barriers)
    streets = ends * size + ends[::-1]
    copies, which = np.unique((streets)[barred], return_inverse=True)
    ends[barred] = size + which
    sources = np.append(np.arange(size), copies // size)
    by_vertex = {name: getattr(graph, name)[sources] for name in BY_VERTEX}
    graph = replace(graph, tail=ends[0], head=ends[1], **by_vertex)
    # A ban may begin or end at a barrier.
    moved = defaultdict[int, dict[int, int]](dict)
    for number, copy in enumerate(copies.tolist(), size):
        moved[copy // size][copy % size] = number
    runs = []
    for run in unpack_bans(graph.bans):
        first = moved[run[0]].get(run[1], run[0])
        last = moved[run[-1]].get(run[-2], run[-1])
        runs.append([first, *run[1:-1], last])
    order = np.argsort(graph.pairs, kind="stable")
    return replace(graph.select(order), bans=pack_bans(runs)), order


def _renumbered(graph: Graph, kept: Flags) -> Graph:
    numbers = np.cumsum(kept) - 1
    return replace(
        graph,
        tail=numbers[graph.tail],
        head=numbers[graph.head],
        bans=pack_bans(
            numbers[run].tolist() for run in unpack_bans(graph.bans) if kept[run].all()
        ),
        **{name: getattr(graph, name)[kept] for name in BY_VERTEX},
    )


def _lawfully_served(graph: RoadGraph) -> Flags:
    """The segments whose street can be both reached and left without a banned turn."""
    turns = lawful_turns(graph)
    twins = graph.find(graph.head, graph.tail)
    matrix = _matrix(turns.before, turns.after, len(turns.segments))
    labels = connected_components(matrix, connection="strong")[1]
    centre = int(np.argmax(labels == np.bincount(labels).argmax()))
    served = []
    for way in (matrix, matrix.T.tocsr()):
        found = np.zeros(len(graph.tail) + 1, bool)  # the last stands for no twin
        reached = breadth_first_order(way, centre, return_predecessors=False)
        found[turns.segments[reached]] = True
        served.append(found[:-1] | found[twins])
    return np.asarray(served[0] & served[1])


def whole_street(graph: RoadGraph, segment: int) -> Ints:
    """The segments, both ways, from the junction before this one to the junction after it."""
    degrees = graph.degrees()
    run = [int(graph.tail[segment]), int(graph.head[segment])]
    for _ in range(2):
        while degrees[run[-1]] == 2 and run[-1] != run[0]:
            ahead = graph.head[graph.tail == run[-1]]
            behind = graph.tail[graph.head == run[-1]]
            around = {*ahead, *behind}
            run += map(int, around - {run[-2]})
        run.reverse()
    tails, heads = np.transpose([*pairwise(run), *pairwise(run[::-1])])
    return np.setdiff1d(graph.find(tails, heads), [-1])
