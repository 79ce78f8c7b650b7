"""Changing routes: every change passes through a trial, the exact test and `commit`."""

import math

from planner.kernel.compiling.intrinsics import ask_at
from planner.kernel.compiling.jit import compiled, entry, inlined, merged
from planner.kernel.compiling.sets import contains, put
from planner.kernel.compiling.structs import Ints
from planner.kernel.editing.bookings import keep_pauses, recall_pauses, release_plugs
from planner.kernel.editing.editor import Editor, mark_used
from planner.kernel.editing.split_shifts import join_run
from planner.kernel.evaluation.feasibility import evaluate
from planner.kernel.evaluation.service import choose_times, score
from planner.kernel.evaluation.trial import append
from planner.kernel.tables.data import (
    NOWHERE,
    SCORES,
    VehicleSpec,
    end_of,
    leg,
    start_of,
)


@inlined
def vehicle_type_of(editor: Editor, route: int) -> VehicleSpec:
    return editor.data.vehicle_types[editor.solution.routes[route].vehicle_type]


@compiled
def begin(editor: Editor, route: int) -> None:
    """Start a new trial sequence for `route`."""
    editor.trial.size = 0
    append(editor.trial, start_of(editor.data, route))


@compiled
def follow(editor: Editor, after: int, last: int) -> None:
    """Extend the trial by the nodes that come behind `after` in its route, up to `last`."""
    while after != last:
        after = editor.solution.nodes[after].next
        append(editor.trial, after)


@compiled
def follow_to_end(editor: Editor, after: int) -> None:
    """Extend the trial by all the stops that come behind `after` in its route."""
    nodes = editor.solution.nodes
    end = end_of(editor.data, nodes[after].route)
    follow(editor, after, nodes[end].previous)


@compiled
def close(editor: Editor, route: int) -> bool:
    """End the trial sequence and say whether `route`'s vehicle can drive it."""
    trial = editor.trial
    append(trial, end_of(editor.data, route))
    data = editor.data
    nodes = editor.solution.nodes
    vehicle_type = vehicle_type_of(editor, route)
    trial.tie = 0.0
    if trial.size == 2:
        trial.cost = 0.0
        trial.discomfort = 0.0
        if data.scored:
            for index in range(SCORES):
                trial.scores[index] = 0.0
    elif (
        not evaluate(data, nodes, vehicle_type, trial)
        or vehicle_type.makes_detours
        and not ask_at(editor.add_detours, (data, editor.solution, route, trial))
    ):
        return False
    elif data.scored:
        choose_times(data, nodes, vehicle_type, trial)
        score(data, nodes, vehicle_type, trial)
    return not vehicle_type.is_split or join_run(editor, route)


@compiled
def commit(editor: Editor, route: int) -> None:
    """Make the trial, which `close` has passed, the new state of `route`."""
    solution = editor.solution
    trial = editor.trial
    if trial.size == 2:
        _describe_empty(editor, route)
    for position in range(trial.size):
        slot = trial.slots[position]
        node = solution.nodes[slot.node]
        node.previous = trial.slots[max(position - 1, 0)].node
        node.next = trial.slots[min(position + 1, trial.size - 1)].node
        node.route = route
        node.load = slot.load
        node.aboard = slot.aboard
        node.busy = slot.busy
        node.leg_minutes = slot.leg_minutes
        node.leg_cost = slot.leg_cost
        node.room = math.inf
    if editor.data.sharp and trial.size > 2:
        _store_tight_bounds(editor)
    else:
        _store_safe_bounds(editor)
    state = solution.routes[route]
    solution.cost += trial.cost - state.cost
    state.rides = trial.size // 2 - 1
    state.cost = trial.cost
    state.travel = trial.travel
    state.duration = trial.duration
    state.discomfort = trial.discomfort
    state.km = trial.km
    state.tie = trial.tie
    if editor.data.scored:
        for index in range(SCORES):
            solution.scores[route, index] = trial.scores[index]
    if editor.data.has_detours and vehicle_type_of(editor, route).makes_detours:
        keep_pauses(solution, route, trial)
    mark_used(solution, route)
    put(editor.journal.routes, route, True)
    # A stop that was overwritten, not unlinked, still names its old route.
    editor.glances[route].bookmark = start_of(editor.data, route)


@inlined
def _describe_empty(editor: Editor, route: int) -> None:
    """An empty route is free, but insertions measure their detours against its one leg."""
    nodes = editor.solution.nodes
    trial = editor.trial
    first = trial.slots[0]
    last = trial.slots[1]
    vehicle_type = vehicle_type_of(editor, route)
    start = nodes[first.node]
    end = nodes[last.node]
    first.leg_minutes, first.leg_cost = leg(editor.data, vehicle_type, start, end)
    first.busy = 0.0
    last.busy = first.leg_minutes
    first.load = 0
    first.aboard = 0
    last.load = 0
    last.aboard = 0
    trial.travel = first.leg_cost
    trial.duration = 0.0
    trial.km = 0.0


@inlined
def _store_tight_bounds(editor: Editor) -> None:
    """Where no stop is a shortcut, all that the rules imply now still holds after an insertion."""
    nodes = editor.solution.nodes
    slots = editor.trial.slots
    size = editor.trial.size
    finish = slots[size - 1].least + slots[size - 1].busy
    depart = slots[0].most
    for position in range(size):
        slot = slots[position]
        node = nodes[slot.node]
        node.earliest = slot.least + slot.busy
        node.latest = slot.most + slot.busy
        node.finish = finish
        node.depart = depart
        for riding in range(slot.partner, position):
            passed = nodes[slots[riding].node]
            passed.room = min(passed.room, slot.room)


@inlined
def _store_safe_bounds(editor: Editor) -> None:
    """Bounds that each rest on one side of the node alone, so no shortcut can undo them."""
    nodes = editor.solution.nodes
    slots = editor.trial.slots
    size = editor.trial.size
    least = -math.inf
    most = math.inf
    for position in range(size):
        node = nodes[slots[position].node]
        least = max(least, node.opens - node.busy)
        most = min(most, node.closes - node.busy)
        node.earliest = least + node.busy
        node.depart = most
    least = -math.inf
    most = math.inf
    for position in range(size - 1, -1, -1):
        node = nodes[slots[position].node]
        least = max(least, node.opens - node.busy)
        most = min(most, node.closes - node.busy)
        node.finish = least + slots[size - 1].busy
        node.latest = most + node.busy


@compiled
def refresh(editor: Editor, route: int) -> bool:
    """Recompute a route whose links or limits have changed. False leaves it stale."""
    begin(editor, route)
    follow_to_end(editor, start_of(editor.data, route))
    feasible = close(editor, route)
    if feasible:
        commit(editor, route)
    return feasible


@compiled
def set_waiting(editor: Editor, request: int, waiting: bool) -> None:
    """Move a request into the bank or out of it."""
    solution = editor.solution
    if contains(solution.bank, request) != waiting:
        penalty = editor.data.requests[request].penalty
        solution.penalty += penalty if waiting else -penalty
        put(solution.bank, request, waiting)
        if solution.bank.size == 0:
            solution.penalty = 0.0  # not what rounding left of it
    put(editor.journal.requests, request, True)


@compiled
def unlink(editor: Editor, request: int) -> None:
    """Take a request out of its route, which then needs a `refresh`."""
    nodes = editor.solution.nodes
    put(editor.journal.routes, nodes[request].route, True)
    for end in range(2):
        node = nodes[request + end * editor.data.size]
        nodes[node.previous].next = node.next
        nodes[node.next].previous = node.previous
        node.route = NOWHERE
    set_waiting(editor, request, True)


@compiled
def swap_successors(editor: Editor, first: int, second: int) -> None:
    """Swap what comes behind two nodes. Their routes then need a `refresh`."""
    nodes = editor.solution.nodes
    put(editor.journal.routes, nodes[first].route, True)
    put(editor.journal.routes, nodes[second].route, True)
    nodes[first].next, nodes[second].next = nodes[second].next, nodes[first].next
    nodes[nodes[first].next].previous = first
    nodes[nodes[second].next].previous = second


@inlined
def release_changed(editor: Editor) -> None:
    """Let the routes in the journal take one another's plugs. Each of them then needs a `refresh`."""
    for index in range(editor.journal.routes.size):
        release_plugs(editor.data, editor.solution, editor.journal.routes.items[index])


@merged
def refresh_changed(editor: Editor) -> bool:
    """Refresh every route in the journal. Losing a stop that was a shortcut can break one."""
    release_changed(editor)
    for index in range(editor.journal.routes.size):
        if not refresh(editor, editor.journal.routes.items[index]):
            return False
    return True


@compiled
def spare_route(editor: Editor, vehicle_type: int) -> int:
    """An empty route of this type that may be used, or NOWHERE."""
    solution = editor.solution
    spare = solution.spare
    routes = solution.routes
    limit = (
        editor.data.vehicle_types[vehicle_type].first
        + editor.data.vehicle_types[vehicle_type].count
    )
    while spare[vehicle_type] < limit and routes[spare[vehicle_type]].rides:
        spare[vehicle_type] += 1
    for route in range(spare[vehicle_type], limit):
        if routes[route].rides == 0 and not contains(editor.frozen, route):
            return route
    return NOWHERE


@compiled
def try_stops(editor: Editor, route: int, stops: Ints) -> bool:
    """Make these stops the trial, and say whether `route`'s vehicle can drive it."""
    begin(editor, route)
    for index in range(len(stops)):
        append(editor.trial, stops[index])
    return close(editor, route)


@entry
def assign(editor: Editor, route: int, stops: Ints) -> bool:
    """Give an empty route these stops, if its vehicle can serve them in this order."""
    if not try_stops(editor, route, stops):
        return False
    commit(editor, route)
    for index in range(len(stops)):
        if stops[index] < editor.data.size:
            set_waiting(editor, stops[index], False)
    return True


@entry
def time_route(editor: Editor, route: int) -> None:
    """Leave a route in the trial, with a schedule."""
    begin(editor, route)
    follow_to_end(editor, start_of(editor.data, route))
    close(editor, route)
    if vehicle_type_of(editor, route).makes_detours:
        recall_pauses(editor.solution, route, editor.trial)
    choose_times(
        editor.data,
        editor.solution.nodes,
        vehicle_type_of(editor, route),
        editor.trial,
    )


@entry
def rescore(editor: Editor) -> None:
    """Recompute every route that has a cost, after prices have changed."""
    for index in range(editor.solution.used.size):
        refresh(editor, editor.solution.used.items[index])
    for number in range(len(editor.data.vehicle_types)):
        part = editor.data.vehicle_types[number]
        if part.is_split and editor.solution.routes[part.first].rides == 0:
            refresh(editor, part.first)


@entry
def clear(editor: Editor) -> None:
    """Empty every route. A new solution needs this once, to describe its empty routes."""
    for request in range(editor.data.size):
        if editor.solution.nodes[request].route != NOWHERE:
            unlink(editor, request)
    for route in range(len(editor.solution.routes)):
        begin(editor, route)
        close(editor, route)
        commit(editor, route)
    editor.solution.cost = 0.0
