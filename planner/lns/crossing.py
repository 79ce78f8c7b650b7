"""Two vehicles swap the rest of their day, or a stretch of it, even with riders aboard.

Reinserting a few requests never changes which morning goes with which afternoon, or which vehicle
drives them. A crossing does, anywhere: whoever is aboard at the cut is taken out and placed again.
"""

import math

from planner.kernel.compiling.jit import compiled, merged
from planner.kernel.compiling.random import uniform
from planner.kernel.compiling.sets import put
from planner.kernel.editing.routes import (
    refresh,
    release_changed,
    swap_successors,
    vehicle_type_of,
)
from planner.kernel.tables.data import NEVER, NOWHERE, end_of, leg, start_of
from planner.lns.partners import draw_partner, usual_step, usual_time
from planner.lns.ruin import take
from planner.lns.state import Search

_MARGIN = 0.9  # the most that is cleared on each side of a cut, in stops
_LONGEST_STRETCH = 12  # stops
# Shares of the crossings: of a stretch, and in a ring of three vehicles.
_STRETCH_SHARE = 0.2
_THIRD_SHARE = 0.3
_REPAIRS = 6


@merged
def cross(search: Search, seed: int) -> bool:
    """Cross the seed's route with another. False if there is none, or no repair helps."""
    editor = search.editor
    nodes = editor.solution.nodes
    random = editor.random
    route = nodes[seed].route
    other = draw_partner(search, seed)
    if other == NOWHERE or other == route:
        return False
    time = usual_time(nodes[seed])
    until = 2 * NEVER
    routes = editor.solution.routes
    step = usual_step(editor, route)
    margin = step * _MARGIN * uniform(random)
    draw = uniform(random)
    third = draw_partner(search, seed) if uniform(random) < _THIRD_SHARE else NOWHERE
    back = NOWHERE, NOWHERE
    if draw < _STRETCH_SHARE:
        until = time + step * (2 + _LONGEST_STRETCH * uniform(random))
    elif routes[route].vehicle_type != routes[other].vehicle_type:
        # Between types it also matters which vehicle drives what. So swap the mornings or the whole
        # days, or swap back where that is cheap, which leaves each vehicle both ends of its day.
        draw = uniform(random)
        if draw < 0.3:
            if draw < 0.2:
                until = time
            time = -2 * NEVER
        elif draw < 0.85:
            back = _cheap_swap(search, route, other, time)
            third = NOWHERE
    if third == route or third == other:
        third = NOWHERE
    for partner in (other, third):
        if partner != NOWHERE:
            _cut(search, route, partner, time, margin)
            _cut(search, route, partner, until, margin)
    ours, theirs = back
    if ours != NOWHERE and min(nodes[ours].route, nodes[theirs].route) != NOWHERE:
        _swap_tails(search, route, other, ours, theirs)
    release_changed(editor)
    for changed in (route, other, third):
        if changed != NOWHERE and not _repair(search, changed, time, until):
            return False
    return True


@compiled
def _cheap_swap(search: Search, route: int, other: int, time: float) -> tuple[int, int]:
    """Two nodes on one side of `time`, behind which the empty vehicles could trade at little cost."""
    data = search.editor.data
    nodes = search.editor.solution.nodes
    vehicle_type = vehicle_type_of(search.editor, route)
    best = (NOWHERE, NOWHERE)
    least = math.inf
    first = start_of(data, route)
    while first != end_of(data, route):
        one = nodes[first]
        second = start_of(data, other)
        while one.aboard == 0 and second != end_of(data, other):
            two = nodes[second]
            if two.earliest > nodes[one.next].latest:
                break
            same_side = (usual_time(one) > time) == (usual_time(two) > time)
            if two.aboard == 0 and same_side:
                out, out_cost = leg(data, vehicle_type, one, nodes[two.next])
                back, back_cost = leg(data, vehicle_type, two, nodes[one.next])
                arrives_out = one.earliest + one.service + out
                arrives_back = two.earliest + two.service + back
                in_time = (
                    arrives_out <= nodes[two.next].latest
                    and arrives_back <= nodes[one.next].latest
                )
                inner = max(first, second, one.next, two.next) < 2 * data.size
                noise = 1 + 0.3 * uniform(search.editor.random)
                added = (out_cost + back_cost) * noise - one.leg_cost - two.leg_cost
                if in_time and inner and added < least:
                    best = (first, second)
                    least = added
            second = two.next
        first = one.next
    return best


@compiled
def _cut(search: Search, route: int, other: int, time: float, margin: float) -> None:
    """Swap what the two routes do after `time`."""
    head = _clear(search, route, time, margin)
    other_head = _clear(search, other, time, margin)
    _swap_tails(search, route, other, head, other_head)


@compiled
def _swap_tails(
    search: Search,
    route: int,
    other: int,
    first: int,
    second: int,
) -> None:
    editor = search.editor
    nodes = search.editor.solution.nodes
    end = nodes[end_of(editor.data, route)]
    other_end = nodes[end_of(editor.data, other)]
    swap_successors(editor, first, second)
    swap_successors(editor, end.previous, other_end.previous)


@compiled
def _clear(search: Search, route: int, time: float, margin: float) -> int:
    """Take out the rides that come within `margin` of `time`. Returns the last node before it."""
    nodes = search.editor.solution.nodes
    data = search.editor.data
    put(search.editor.journal.routes, route, True)
    last = start_of(data, route)
    while nodes[last].next < 2 * data.size:
        stop = nodes[last].next
        if stop < data.size and usual_time(nodes[stop]) > time + margin:
            break
        if stop < data.size and usual_time(nodes[data.size + stop]) >= time - margin:
            take(search, stop)
        else:
            last = stop
    return last


@merged
def _repair(search: Search, route: int, time: float, until: float) -> bool:
    """Take out requests at the seams and the ends until the vehicle can drive what is left."""
    editor = search.editor
    nodes = editor.solution.nodes
    data = editor.data
    for _ in range(_REPAIRS):
        if refresh(editor, route):
            return True
        first = nodes[start_of(data, route)].next
        last = nodes[end_of(data, route)].previous
        span = nodes[last].earliest - nodes[first].latest
        heads = uniform(editor.random) < 0.5
        # The drives to the depots come on top.
        if span > 0.93 * vehicle_type_of(editor, route).max_duration:
            take(search, first if heads else last)
        else:
            seam = time if heads or until > NEVER else until
            take(search, _nearest_in_time(search, route, seam))
    return False


@compiled
def _nearest_in_time(search: Search, route: int, time: float) -> int:
    nodes = search.editor.solution.nodes
    data = search.editor.data
    stop = nodes[start_of(data, route)].next
    nearest = stop
    while stop < 2 * data.size:
        away = abs(usual_time(nodes[stop]) - time)
        if away < abs(usual_time(nodes[nearest]) - time):
            nearest = stop
        stop = nodes[stop].next
    return nearest
