"""Greedy reinsertion of the pending requests, in one of several orders."""

import math

from planner.kernel.compiling.jit import compiled, merged
from planner.kernel.compiling.random import below, sort_by, uniform
from planner.kernel.compiling.sets import contains, put
from planner.kernel.editing.insertion import (
    consider_only,
)
from planner.kernel.editing.routes import spare_route
from planner.kernel.tables.data import NOWHERE, objective
from planner.lns.candidates import consider_all, consider_promising
from planner.lns.riders import serve, withdraw_rider
from planner.lns.state import Search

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
            consider_promising(search, request)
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
