"""A contraction hierarchy (Geisberger, Sanders, Schultes and Delling, 2008), compiled.

Nodes are taken out one by one, least important first, and shortcuts keep the distances between
those that remain. Every shortest path then leads first up in that order, and then down.
"""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from network.basics.arrays import Ints
from network.basics.compiling import compile_cached
from network.basics.storage import digest

Function = TypeVar("Function", bound=Callable[..., Any])

FAR = 2**61
# The columns of an arc. A shortcut stands for its FIRST and SECOND arcs, in which others have -1.
TAIL, HEAD, WEIGHT, FIRST, SECOND = range(5)
_NEXT = 5  # and 6: the next arc of its tail's list and of its head's
_PRIORITY, _ITEM = range(2)  # the columns of a heap
# The columns of `seen`: which search came by, how far it had come, and either which
# search wants the node or by which arc it came.
_STAMP, _DISTANCE, _WANTED_BY = range(3)
_CAME_BY = _WANTED_BY
_WITNESSES = 50  # nodes that a search for another way may settle
_LEEWAY = 4000  # by which a node's importance may have risen, and it still goes next
_SLOTS = 32  # origins that one sweep serves
_KEY = digest(Path(__file__))


def _compiled(function: Function) -> Function:
    return cast(Function, compile_cached(function, _KEY, nogil=True))


def _step(function: Function) -> Function:
    """Part of an inner loop, which allocates nothing and so counts no references."""
    return cast(
        Function,
        compile_cached(function, _KEY, _nrt=False, no_cpython_wrapper=True),
    )


@_step
def _push(heap: Ints, size: int, priority: int, item: int) -> int:
    position = size
    while position > 0:
        parent = (position - 1) // 2
        if heap[parent, _PRIORITY] <= priority:
            break
        heap[position, _PRIORITY] = heap[parent, _PRIORITY]
        heap[position, _ITEM] = heap[parent, _ITEM]
        position = parent
    heap[position, _PRIORITY] = priority
    heap[position, _ITEM] = item
    return size + 1


@_step
def _pop(heap: Ints, size: int) -> int:
    size -= 1
    position = 0
    while 2 * position + 1 < size:
        child = 2 * position + 1
        if child + 1 < size and heap[child + 1, _PRIORITY] < heap[child, _PRIORITY]:
            child += 1
        if heap[child, _PRIORITY] >= heap[size, _PRIORITY]:
            break
        heap[position, _PRIORITY] = heap[child, _PRIORITY]
        heap[position, _ITEM] = heap[child, _ITEM]
        position = child
    heap[position, _PRIORITY] = heap[size, _PRIORITY]
    heap[position, _ITEM] = heap[size, _ITEM]
    return size


@_step
def _link(arcs: Ints, lists: Ints, arc: int) -> None:
    for end in range(2):
        node = arcs[arc, end]
        arcs[arc, _NEXT + end] = lists[node, end]
        lists[node, end] = arc


@_step
def _unlink(arcs: Ints, lists: Ints, arc: int, end: int) -> None:
    node = arcs[arc, end]
    before = lists[node, end]
    if before == arc:
        following = arcs[arc, _NEXT + end]
        lists[node, end] = following
        return
    while arcs[before, _NEXT + end] != arc:
        before = arcs[before, _NEXT + end]
    arcs[before, _NEXT + end] = arcs[arc, _NEXT + end]


@_step
def _look_around(
    arcs: Ints,
    lists: Ints,
    into: int,
    seen: Ints,
    heap: Ints,
    stamp: int,
) -> None:
    """Distances from the tail of `into` without its head, in `seen` under this `stamp`."""
    origin = arcs[into, TAIL]
    avoided = arcs[into, HEAD]
    limit = 0
    wanted = 0
    arc = lists[avoided, TAIL]
    while arc >= 0:
        limit = max(limit, arcs[into, WEIGHT] + arcs[arc, WEIGHT])
        wanted += 1
        seen[arcs[arc, HEAD], _WANTED_BY] = stamp
        arc = arcs[arc, _NEXT]
    seen[origin, _STAMP] = stamp
    seen[origin, _DISTANCE] = 0
    size = _push(heap, 0, 0, origin)
    settled = 0
    most = min(_WITNESSES, 4 * wanted + 4)
    while size and wanted and settled < most:
        distance = heap[0, _PRIORITY]
        node = heap[0, _ITEM]
        size = _pop(heap, size)
        if distance > seen[node, _DISTANCE]:
            continue
        arc = lists[node, TAIL]
        settled += 1
        if seen[node, _WANTED_BY] == stamp:
            wanted -= 1
        while arc >= 0 and size < len(heap):
            head = arcs[arc, HEAD]
            further = distance + arcs[arc, WEIGHT]
            better = seen[head, _STAMP] != stamp or further < seen[head, _DISTANCE]
            if better and further <= limit and head != avoided:
                seen[head, _STAMP] = stamp
                seen[head, _DISTANCE] = further
                size = _push(heap, size, further, head)
            arc = arcs[arc, _NEXT]


@_step
def _degree(arcs: Ints, lists: Ints, node: int, end: int) -> int:
    arc = lists[node, end]
    count = 0
    while arc >= 0:
        arc = arcs[arc, _NEXT + end]
        count += 1
    return count


@_step
def _propose(
    arcs: Ints,
    lists: Ints,
    node: int,
    count: int,
    seen: Ints,
    heap: Ints,
    stamp: int,
    look: bool,
) -> int:
    """Write the shortcuts that `node` needs behind the `count` arcs. Returns where they end."""
    into = lists[node, HEAD]
    while into >= 0:
        stamp += 1
        if look:
            _look_around(arcs, lists, into, seen, heap, stamp)
        out = lists[node, TAIL]
        while out >= 0:
            tail = arcs[into, TAIL]
            head = arcs[out, HEAD]
            weight = arcs[into, WEIGHT] + arcs[out, WEIGHT]
            if tail != head and (
                seen[head, _STAMP] != stamp or seen[head, _DISTANCE] > weight
            ):
                arcs[count, TAIL] = tail
                arcs[count, HEAD] = head
                arcs[count, WEIGHT] = weight
                arcs[count, FIRST] = into
                arcs[count, SECOND] = out
                count += 1
            out = arcs[out, _NEXT]
        into = arcs[into, _NEXT + 1]
    return count


@_step
def _add(arcs: Ints, lists: Ints, new: int, count: int) -> int:
    """Keep a proposed shortcut, in place of any longer arc between its ends."""
    arc = lists[arcs[new, TAIL], TAIL]
    while arc >= 0 and arcs[arc, HEAD] != arcs[new, HEAD]:
        arc = arcs[arc, _NEXT]
    if arc >= 0 and arcs[arc, WEIGHT] <= arcs[new, WEIGHT]:
        return count
    is_new = arc < 0
    kept = count if is_new else arc
    for column in range(_NEXT):
        arcs[kept, column] = arcs[new, column]
    if is_new:
        _link(arcs, lists, count)
        count += 1
    return count


@_step
def _importance(level: int, shortcuts: int, degree: int) -> int:
    """By how many levels lie below a node, and how many shortcuts it would leave."""
    return 1000 * level + 8000 * shortcuts // max(degree, 1)


@_compiled
def contract(
    arcs: Ints,
    progress: Ints,
    lists: Ints,
    queue: Ints,
    levels: Ints,
    ranks: Ints,
) -> bool:
    """Rank the nodes. False if `arcs` needs more room, after which it can be called again.

    `progress` holds how many arcs there are, how many of them are linked, and how many nodes wait.
    """
    count = progress[0]
    waiting = progress[2]
    stamp = 0
    seen = np.zeros((len(ranks), 3), np.int64)
    heap = np.zeros((8192, 2), np.int64)
    for arc in range(progress[1], count):
        _link(arcs, lists, arc)
    while waiting:
        node = queue[0, _ITEM]
        out = _degree(arcs, lists, node, TAIL)
        into = _degree(arcs, lists, node, HEAD)
        if count + out * into > len(arcs):
            break
        known = queue[0, _PRIORITY]
        waiting = _pop(queue, waiting)
        guess = _importance(levels[node], min(out * into, out + into), out + into)
        if waiting and guess > known + _LEEWAY:
            waiting = _push(queue, waiting, guess, node)
            continue
        may_spare_shortcuts = out * into > out + into
        end = _propose(
            arcs,
            lists,
            node,
            count,
            seen,
            heap,
            stamp,
            may_spare_shortcuts,
        )
        stamp += into
        priority = _importance(levels[node], end - count, out + into)
        if waiting and priority > queue[0, _PRIORITY] + _LEEWAY:
            waiting = _push(queue, waiting, priority, node)
            continue
        ranks[node] = len(ranks) - 1 - waiting
        for side in range(2):
            arc = lists[node, side]
            while arc >= 0:
                other = arcs[arc, 1 - side]
                levels[other] = max(levels[other], levels[node] + 1)
                _unlink(arcs, lists, arc, 1 - side)
                arc = arcs[arc, _NEXT + side]
        for new in range(count, end):
            count = _add(arcs, lists, new, count)
    progress[0] = count
    progress[1] = count
    progress[2] = waiting
    return bool(waiting == 0)


@_compiled
def reachable(arcs: Ints, marked: Ints, end: int) -> None:
    """Mark the far end of each arc, in their order, whose `end` is marked."""
    for arc in range(len(arcs)):
        marked[arcs[arc, 1 - end]] |= marked[arcs[arc, end]]


@_step
def _relax(arcs: Ints, distances: Ints) -> None:
    for arc in range(len(arcs)):
        tail = distances[arcs[arc, 0]]
        head = distances[arcs[arc, 1]]
        weight = arcs[arc, 2]
        for slot in range(len(head)):
            head[slot] = min(head[slot], tail[slot] + weight)


@_compiled
def sweep(arcs: Ints, size: int, origins: Ints, targets: Ints, found: Ints) -> None:
    """Distances from each origin to each target, over arcs that go up and then down in order."""
    distances = np.empty((size, _SLOTS), np.int64)
    for first in range(0, len(origins), _SLOTS):
        slots = min(_SLOTS, len(origins) - first)
        for node in range(size):
            for slot in range(_SLOTS):
                distances[node, slot] = FAR
        for slot in range(slots):
            distances[origins[first + slot], slot] = 0
        _relax(arcs, distances)
        for column in range(len(targets)):
            for slot in range(slots):
                found[first + slot, column] = distances[targets[column], slot]


@_step
def _climb(
    arcs: Ints,
    starts: Ints,
    node: int,
    side: int,
    seen: Ints,
    heap: Ints,
    stamp: int,
) -> int:
    """Search upwards, along the arcs or against them. Returns where the two sides best meet."""
    seen[side, node, _STAMP] = stamp
    seen[side, node, _DISTANCE] = 0
    seen[side, node, _CAME_BY] = -1
    size = _push(heap, 0, node, node)
    meeting = -1
    best = FAR
    while size:
        node = heap[0, _ITEM]
        size = _pop(heap, size)
        distance = seen[side, node, _DISTANCE]
        if (
            seen[1 - side, node, _STAMP] == stamp
            and distance + seen[1 - side, node, _DISTANCE] < best
        ):
            meeting = node
            best = distance + seen[1 - side, node, _DISTANCE]
        for arc in range(starts[side, node], starts[side, node + 1]):
            other = arcs[arc, 1 - side]
            further = distance + arcs[arc, WEIGHT]
            if seen[side, other, _STAMP] != stamp:
                seen[side, other, _STAMP] = stamp
                seen[side, other, _DISTANCE] = FAR
                size = _push(heap, size, other, other)
            if further < seen[side, other, _DISTANCE]:
                seen[side, other, _DISTANCE] = further
                seen[side, other, _CAME_BY] = arc
    return meeting


@_step
def _stack_path(arcs: Ints, seen: Ints, meeting: int, stack: Ints) -> int:
    """Stack the arcs of both sides, the first to be driven on top. Returns how many."""
    height = 0
    for side in range(1, -1, -1):
        arc = seen[side, meeting, _CAME_BY]
        while arc >= 0:
            stack[height] = arc
            height += 1
            arc = seen[side, arcs[arc, side], _CAME_BY]
        if side == 1:  # the way down was stacked in the order of driving
            for low in range(height // 2):
                high = height - 1 - low
                stack[low], stack[high] = stack[high], stack[low]
    return height


@_compiled
def connect(
    arcs: Ints,
    starts: Ints,
    origins: Ints,
    targets: Ints,
    found: Ints,
    nodes: Ints,
) -> None:
    """For each pair, its distance and how many nodes it passes. They go to `nodes` while it has room."""
    size = starts.shape[1] - 1
    count = 0
    seen = np.zeros((2, size, 3), np.int64)
    heap = np.zeros((size, 2), np.int64)
    stack = np.zeros(size, np.int64)
    for pair in range(len(origins)):
        _climb(arcs, starts, origins[pair], 0, seen, heap, pair + 1)
        meeting = _climb(arcs, starts, targets[pair], 1, seen, heap, pair + 1)
        if meeting < 0:
            found[pair, 0] = FAR
        else:
            found[pair, 0] = seen[0, meeting, _DISTANCE] + seen[1, meeting, _DISTANCE]
        height = 0
        if meeting >= 0 and len(nodes):
            height = _stack_path(arcs, seen, meeting, stack)
        while height:
            arc = stack[height - 1]
            height -= 1
            if arcs[arc, FIRST] >= 0:
                stack[height] = arcs[arc, SECOND]
                stack[height + 1] = arcs[arc, FIRST]
                height += 2
            else:
                nodes[min(count, len(nodes) - 1)] = arcs[arc, HEAD]
                count += 1
                found[pair, 1] += 1


class Hierarchy:
    """Finds the router's shortest paths, over arcs with whole weights.

    Nothing may lead from a node to itself.
    """

    def __init__(self, size: int, tail: Ints, head: Ints, weight: Ints) -> None:
        arcs = np.full((2 * len(tail) + 1024, 7), -1)
        arcs[: len(tail), :3] = np.column_stack([tail, head, weight])
        progress = np.array([len(tail), 0, size])
        lists = np.full((size, 2), -1)
        queue = np.column_stack([np.zeros(size, np.int64), np.arange(size)])
        levels = np.zeros(size, np.int64)
        self._ranks = np.zeros(size, np.int64)
        while not contract(arcs, progress, lists, queue, levels, self._ranks):
            arcs = np.concatenate([arcs, np.full((len(arcs) // 2, 7), -1)])
        arcs = arcs[: progress[0], :_NEXT]
        arcs[:, :2] = self._ranks[arcs[:, :2]]
        # First the arcs that go up and then those that come down, each by its lower end.
        lower_end = arcs[:, :2].min(axis=1)
        comes_down = arcs[:, TAIL] > arcs[:, HEAD]
        keys = np.where(comes_down, lower_end + size, lower_end)
        order = np.argsort(keys, kind="stable")
        positions = np.append(np.argsort(order), -1)
        self._arcs = arcs[order]
        self._arcs[:, FIRST:] = positions[self._arcs[:, FIRST:]]
        self._starts = np.searchsorted(keys[order], np.arange(size + 1) + [[0], [size]])

    def rows(self, origins: Ints, targets: Ints, height: int) -> Iterator[Ints]:
        """The matrix of distances, in blocks of so many rows."""
        origins = self._ranks[origins]
        targets = self._ranks[targets]
        halves = []
        both = np.split(self._arcs, [self._starts[1, 0]])
        for end, (arcs, nodes) in enumerate(zip(both, (origins, targets), strict=True)):
            marked = np.zeros(len(self._ranks), np.int64)
            marked[nodes] = 1
            reachable(arcs, marked, end)
            halves.append(arcs[marked[arcs[:, end]] > 0, :3])
        arcs = np.concatenate([halves[0], halves[1][::-1]])
        used = np.unique(
            np.concatenate([arcs[:, TAIL], arcs[:, HEAD], origins, targets]),
        )
        arcs[:, :2] = np.searchsorted(used, arcs[:, :2])
        origins = np.searchsorted(used, origins)
        targets = np.searchsorted(used, targets)
        for first in range(0, len(origins), height):
            block = origins[first : first + height]
            found = np.empty((len(block), len(targets)), np.int64)
            sweep(arcs, len(used), block, targets, found)
            yield found

    def distances(self, origins: Ints, targets: Ints) -> Ints:
        """From each origin to its own target."""
        return self._connect(origins, targets, np.zeros(0, np.int64))[:, 0]

    def paths(self, origins: Ints, targets: Ints) -> tuple[Ints, Ints]:
        """The nodes after each origin, end to end, and how many there are for each."""
        nodes = np.zeros(300 * len(origins) + 1, np.int64)
        counts = self._connect(origins, targets, nodes)[:, 1]
        if counts.sum() > len(nodes):
            nodes = np.zeros(counts.sum(), np.int64)
            self._connect(origins, targets, nodes)
        return np.argsort(self._ranks)[nodes[: counts.sum()]], counts

    def _connect(self, origins: Ints, targets: Ints, nodes: Ints) -> Ints:
        found = np.zeros((len(origins), 2), np.int64)
        connect(
            self._arcs,
            self._starts,
            self._ranks[origins],
            self._ranks[targets],
            found,
            nodes,
        )
        return found
