"""With which route to cross."""

import math

from planner.kernel.compiling.jit import compiled, inlined
from planner.kernel.compiling.random import below, uniform
from planner.kernel.compiling.sets import contains
from planner.kernel.editing.editor import Editor
from planner.kernel.editing.routes import spare_route
from planner.kernel.tables.coarse_matrix import between
from planner.kernel.tables.data import NOWHERE, Node, end_of, start_of
from planner.lns.ruin import is_movable
from planner.lns.state import Search

# Shares: of an unused vehicle; and, of the rest, of the best in a sample in place of a near one.
_SPARE_SHARE = 0.05
_SAMPLE_SHARE = 0.6
_NEAR_TAKEN = 0.3
_LARGEST_SAMPLE = 30
# What counts against a partner beside the detours, in the usual time between two stops.
_EACH_ABOARD = 0.2
_OTHER_TYPE = 1.0
_NOISE = 0.5


@compiled
def draw_partner(search: Search, seed: int) -> int:
    """A route to cross with at the seed's stop, or NOWHERE. It may be the seed's own."""
    editor = search.editor
    nodes = editor.solution.nodes
    if search.may_open and uniform(editor.random) < _SPARE_SHARE:
        vehicle_type = below(editor.random, len(editor.data.vehicle_types))
        return spare_route(editor, vehicle_type)
    if uniform(editor.random) < _SAMPLE_SHARE:
        return _best_in_a_sample(editor, seed)
    for rank in range(search.neighbours.shape[1]):
        stop = search.neighbours[seed, rank]
        apart = is_movable(search, stop) and nodes[stop].route != nodes[seed].route
        if apart and uniform(editor.random) < _NEAR_TAKEN:
            return nodes[stop].route
    return NOWHERE


@inlined
def usual_time(node: Node) -> float:
    """Never decreases along a route."""
    return (node.earliest + node.latest) / 2


@inlined
def usual_step(editor: Editor, route: int) -> float:
    """The mean time between two stops of a route in use."""
    state = editor.solution.routes[route]
    return state.duration / (2 * state.rides)


@inlined
def _best_in_a_sample(editor: Editor, seed: int) -> int:
    """The vehicle that looks to take over most easily. It may be idle, and far from any neighbour."""
    solution = editor.solution
    nodes = solution.nodes
    used = solution.used
    route = nodes[seed].route
    time = usual_time(nodes[seed])
    step = usual_step(editor, route)
    # The cut comes before a pickup, and behind a drop-off.
    ours = nodes[nodes[seed].previous] if seed < editor.data.size else nodes[seed]
    best = NOWHERE
    least = math.inf
    for _ in range(1 + below(editor.random, min(used.size, _LARGEST_SAMPLE))):
        other = used.items[below(editor.random, used.size)]
        if other == route or contains(editor.frozen, other):
            continue
        theirs = nodes[_last_by(editor, other, time)]
        drawbacks = _EACH_ABOARD * theirs.aboard + _NOISE * uniform(editor.random)
        if solution.routes[other].vehicle_type != solution.routes[route].vehicle_type:
            drawbacks += _OTHER_TYPE
        minutes = _link(editor, ours, theirs) + _link(editor, theirs, ours)
        if minutes + step * drawbacks < least:
            least = minutes + step * drawbacks
            best = other
    return best


@inlined
def _last_by(editor: Editor, route: int, time: float) -> int:
    """The last stop that a route has made by this time, or its start."""
    nodes = editor.solution.nodes
    stops = 2 * editor.data.size
    node = int(editor.glances[route].bookmark)
    if nodes[node].route != route or node == end_of(editor.data, route):
        node = start_of(editor.data, route)
    while node < stops and usual_time(nodes[node]) > time:
        node = nodes[node].previous
    while nodes[node].next < stops and usual_time(nodes[nodes[node].next]) <= time:
        node = nodes[node].next
    return node


@inlined
def _link(editor: Editor, origin: Node, other: Node) -> float:
    """The further minutes, and any lateness, if a vehicle goes on to what comes behind `other`."""
    data = editor.data
    target = editor.solution.nodes[other.next]
    free_flow, _ = between(data.sketch, origin.place, target.place)
    minutes = free_flow * data.factors[origin.leaving + target.entering]
    lateness = origin.earliest + origin.service + minutes - target.latest
    return float(minutes - origin.leg_minutes + max(0.0, lateness))
