"""Greedy reinsertion of the pending requests, in one of several orders."""

import math

from planner.kernel.compiling.jit import compiled, inlined, merged
from planner.kernel.compiling.random import below, sort_by, uniform
from planner.kernel.compiling.sets import contains, put
from planner.kernel.editing.editor import Editor
from planner.kernel.editing.insertion import (
    consider_only,
    consider_spares,
    consider_used,
)
from planner.kernel.editing.routes import spare_route
from planner.kernel.tables.data import NOWHERE, objective
from planner.lns.riders import serve, withdraw_rider
from planner.lns.ruin import is_movable, is_open_to_change
from planner.lns.state import Search

# Routes.
_FEWEST_NEARBY = 5
_MOST_NEARBY = 29
_MOST_SPARES = 16  # types
_ROUNDING = 1e-7


@compiled
def add_waiting_rider(search: Search, request: int) -> None:
    """Give all the requests of an unserved rider another try."""
    editor = search.editor
    waiting = contains(editor.solution.bank, request)
    tried = contains(editor.journal.requests, request)
    if not waiting or tried:
        return
    other = editor.data.requests[request].first
    while other != NOWHERE:
        put(editor.journal.requests, other, True)
        search.pending[search.pending_count] = other
        search.pending_count += 1
        other = editor.data.requests[other].later


@compiled
def order_pending(search: Search) -> None:
    """At random, longest ride first, forward in time, or backward."""
    editor = search.editor
    rule = uniform(editor.random)
    for index in range(search.pending_count):
        request = search.pending[index]
        pickup = editor.solution.nodes[request]
        if rule < 0.6:
            search.keys[request] = uniform(editor.random)
        elif rule < 0.74:
            search.keys[request] = -editor.data.requests[request].direct
        elif rule < 0.87:
            search.keys[request] = pickup.opens
        else:
            search.keys[request] = -pickup.closes
    sort_by(search.pending, search.pending_count, search.keys)


@compiled
def recreate(search: Search, threshold: float) -> bool:
    """Place what can be placed. Gives up, with False, once `threshold` looks out of reach."""
    editor = search.editor
    data = editor.data
    solution = editor.solution
    random = editor.random
    count = search.pending_count
    hoped = 0.0  # the penalties that the untried requests may yet save
    for index in range(count):
        hoped += data.requests[search.pending[index]].penalty
    # Each request still to come is expected to cost some part of what taking it out saved.
    saved = max(0.0, search.current.cost - solution.cost)
    part = max(0.0, uniform(random) - 0.45)
    expected = saved * part / max(1, count)
    # Where handing over has a price, a ride that costs more may still pay once others share it.
    thrift = 2 * uniform(random) - 0.5
    # No single request pays for a new vehicle, so now and then one is given it regardless.
    opening = NOWHERE
    if search.may_open and uniform(random) < search.opening_share:
        opening = spare_route(editor, below(random, len(data.vehicle_types)))
    for index in range(count):
        request = search.pending[index]
        penalty = data.requests[request].penalty
        room = threshold - (objective(solution) - hoped)
        to_come = count - 1 - index
        limit = room - expected * to_come + _ROUNDING
        if not data.must_serve:
            limit = penalty if uniform(random) < thrift else math.inf
        if index == 0 and opening != NOWHERE:
            consider_only(editor, opening)
        else:
            consider_nearby(search, request)
        served = serve(editor, request, limit)
        if not served and limit > penalty / 2 and not search.squeezing:
            consider_all(search)
            serve(editor, request, limit)
        hoped -= penalty
        if data.must_serve and objective(solution) - hoped > threshold + _ROUNDING:
            return False
    return complete_riders(search)


@merged
def complete_riders(search: Search) -> bool:
    """Nobody is taken out and left there."""
    for index in range(search.pending_count):
        request = search.pending[index]
        waiting = search.editor.solution.nodes[request].route == NOWHERE
        if waiting and not withdraw_rider(search.editor, request):
            return False
    return True


@compiled
def consider_all(search: Search) -> None:
    consider_used(search.editor)
    if search.may_open:
        consider_spares(search.editor)


@compiled
def consider_nearby(search: Search, request: int) -> None:
    """A few routes that pass close by, those that this iteration has changed, and spare ones."""
    editor = search.editor
    editor.candidates.size = 0
    # Its own route goes first, as a good place found early cuts the other scans short.
    _consider(editor, search.current.nodes[request].route)
    further = min(editor.solution.used.size // 3, _MOST_NEARBY - _FEWEST_NEARBY)
    wanted = _FEWEST_NEARBY + below(editor.random, further)
    for rank in range(search.neighbours.shape[1]):
        for end in range(2):
            stop = search.neighbours[request + end * editor.data.size, rank]
            if is_movable(search, stop):
                route = editor.solution.nodes[stop].route
                if end == 0 or not contains(editor.candidates, route):
                    editor.glances[route].bookmark = stop
                put(editor.candidates, route, True)
        if editor.candidates.size >= min(wanted, editor.solution.used.size):
            break
    for index in range(editor.journal.routes.size):
        _consider(editor, editor.journal.routes.items[index])
    if search.may_open and len(editor.data.vehicle_types) <= _MOST_SPARES:
        consider_spares(editor)
    elif search.may_open:
        _consider_some_spares(search)


@inlined
def _consider_some_spares(search: Search) -> None:
    """A roster has a type for each run. Take the large types, such as taxis, and one at random."""
    editor = search.editor
    for index in range(len(search.large_types) + 1):
        if index < len(search.large_types):
            vehicle_type = search.large_types[index]
        else:
            vehicle_type = below(editor.random, len(editor.data.vehicle_types))
        route = spare_route(editor, vehicle_type)
        if route != NOWHERE:
            put(editor.candidates, route, True)


@inlined
def _consider(editor: Editor, route: int) -> None:
    if route != NOWHERE and is_open_to_change(editor, route):
        put(editor.candidates, route, True)
