"""Ways to take requests out. String removal follows Christiaens and Vanden Berghe (2020)."""

from planner.kernel.compiling.jit import compiled, inlined
from planner.kernel.compiling.random import below, uniform
from planner.kernel.compiling.sets import contains
from planner.kernel.editing.editor import Editor
from planner.kernel.editing.routes import unlink
from planner.kernel.tables.data import NOWHERE, request_of, start_of
from planner.lns.state import Search

_LONGEST_STRING = 10  # stops
_NEAREST_TAKEN = 0.7  # of the neighbours; the rest are passed over


@compiled
def is_movable(search: Search, stop: int) -> bool:
    route = search.editor.solution.nodes[stop].route
    return route != NOWHERE and not contains(search.editor.frozen, route)


@inlined
def is_open_to_change(editor: Editor, route: int) -> bool:
    """Whether a route is in use, and not frozen."""
    return editor.solution.routes[route].rides > 0 and not contains(
        editor.frozen,
        route,
    )


@compiled
def take(search: Search, stop: int) -> None:
    """Take out the request that this stop belongs to, if it is still in."""
    request = request_of(search.editor.data, stop)
    if is_movable(search, request):
        unlink(search.editor, request)
        search.pending[search.pending_count] = request
        search.pending_count += 1


@compiled
def remove_strings(search: Search, seed: int, count: int) -> None:
    """About `count` requests, as one run of stops from each of the routes that pass the seed."""
    editor = search.editor
    longest = 1 + below(editor.random, _LONGEST_STRING)
    for rank in range(search.neighbours.shape[1]):
        stop = search.neighbours[seed, rank]
        if search.pending_count >= count:
            return
        route = editor.solution.nodes[stop].route
        if is_movable(search, stop) and not contains(editor.journal.routes, route):
            _remove_string(search, stop, 1 + below(editor.random, longest))


@compiled
def _remove_string(search: Search, stop: int, length: int) -> None:
    nodes = search.editor.solution.nodes
    stops = 2 * search.editor.data.size
    for _ in range(below(search.editor.random, length)):
        if nodes[stop].previous < stops:
            stop = nodes[stop].previous
    for _ in range(length):
        if stop < stops:
            # A node that has left its route still points to what came after it.
            take(search, stop)
            stop = nodes[stop].next


@compiled
def remove_nearest(search: Search, seed: int, count: int) -> None:
    """The requests nearest to both ends of the seed's request, whatever their routes."""
    size = search.editor.data.size
    other = seed + size if seed < size else seed - size
    for rank in range(search.neighbours.shape[1]):
        if search.pending_count >= count:
            return
        if rank == 0 or uniform(search.editor.random) < _NEAREST_TAKEN:
            take(search, search.neighbours[seed, rank])
            take(search, search.neighbours[other, rank])


@compiled
def remove_route(search: Search, route: int) -> None:
    nodes = search.editor.solution.nodes
    data = search.editor.data
    start = nodes[start_of(data, route)]
    while start.next < 2 * data.size:
        take(search, start.next)
