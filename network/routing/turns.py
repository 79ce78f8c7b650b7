"""Which segment may follow which.

A *state* is a segment that has just been driven. Where a ban spans more than one turn, further
states also remember the segments before it.
"""

from typing import NamedTuple

import numpy as np

from network.basics.arrays import Flags, Ints, count_off
from network.basics.geodesy import in_space
from network.routing.graph import RoadGraph

_STRAIGHT_ON = np.cos(np.radians(45))

_Run = tuple[int, ...]


class Turns(NamedTuple):
    """Lists for the router the turns that a vehicle may make.

    Each leads from the state `before` to the state `after`. `segments` has each state's own.
    """

    before: Ints
    after: Ints
    segments: Ints


def lawful_turns(graph: RoadGraph) -> Turns:
    """A vehicle turns round only where it has no other way on that is as public as its own."""
    count = len(graph.tail)
    starts = np.searchsorted(graph.tail, np.arange(len(graph.points) + 1))
    before, step = count_off(np.diff(starts)[graph.head])
    after = starts[graph.head[before]] + step
    banned = _banned_runs(graph)
    short = [run[0] * count + run[1] for run in banned if len(run) == 2]
    lawful = ~np.isin(before * count + after, short)
    back = graph.head[after] == graph.tail[before]
    onward = lawful & ~back & (graph.access[after] <= graph.access[before])
    ways_on = np.bincount(before[onward], minlength=count)
    dead_end = (ways_on == 0) | graph.gates[graph.head]
    kept = lawful & (~back | dead_end[before])
    return _with_memory(Turns(before[kept], after[kept], np.arange(count)), banned)


def _banned_runs(graph: RoadGraph) -> set[_Run]:
    """As segments. A ban that has lost one of them no longer matters."""
    segments = graph.find(graph.bans[:-1], graph.bans[1:]).tolist()
    ends = np.flatnonzero(graph.bans < 0).tolist()
    runs = (segments[a + 1 : b - 1] for a, b in zip([-1, *ends], ends, strict=False))
    return {tuple(run) for run in runs if min(run) >= 0}


def _with_memory(turns: Turns, banned: set[_Run]) -> Turns:
    """Add a state for each beginning of a long ban, as Aho and Corasick do to search a text."""
    count = len(turns.segments)
    beginnings = sorted({run[:end] for run in banned for end in range(2, len(run))})
    states = {run: count + number for number, run in enumerate(beginnings)}
    after = turns.after.copy()
    added = []

    def out_of(segment: int) -> range:
        return range(*np.searchsorted(turns.before, [segment, segment + 1]))

    for run, state in states.items():
        if len(run) == 2:
            for turn in out_of(run[0]):
                if turns.after[turn] == run[1]:
                    after[turn] = state
        for segment in turns.after[out_of(run[-1])].tolist():
            endings = [(*run[start:], segment) for start in range(len(run))]
            if banned.isdisjoint(endings):
                remembered = (states[e] for e in endings if e in states)
                added.append((state, next(remembered, segment)))
    more_before, more_after = np.array(added, np.int64).reshape(-1, 2).T
    segments = np.append(turns.segments, [run[-1] for run in beginnings]).astype(
        np.int64,
    )
    return Turns(
        np.append(turns.before, more_before),
        np.append(after, more_after),
        segments,
    )


def is_turning(graph: RoadGraph, first: Ints, second: Ints) -> Flags:
    """Whether going from one segment to the next is to turn off at a junction."""
    points = in_space(graph.points)
    heading = points[graph.head] - points[graph.tail]
    heading /= np.maximum(np.linalg.norm(heading, axis=1), 1e-12)[:, None]
    bends = np.einsum("ij,ij->i", heading[first], heading[second]) < _STRAIGHT_ON
    at_junction = graph.degrees()[graph.head[first]] > 2
    return np.asarray(bends & at_junction)
