"""The operators of Braekers, Caris and Janssens (2014), sections 5.3 and 5.4.

Each operator looks at its whole neighbourhood of one random route, and leaves its best neighbour
in `Annealer.sequences` if that is within the threshold.
"""

import math

from planner.kernel.compiling.jit import compiled, inlined
from planner.kernel.compiling.random import shuffle
from planner.kernel.compiling.sets import put
from planner.kernel.compiling.structs import Ints, Struct
from planner.kernel.editing.editor import Editor, Journal, copy_changes, forget
from planner.kernel.editing.insertion import (
    cheapest,
    consider_only,
    consider_spares,
    consider_used,
    insert,
)
from planner.kernel.editing.routes import (
    begin,
    close,
    follow,
    follow_to_end,
    refresh,
    unlink,
    vehicle_type_of,
)
from planner.kernel.evaluation.trial import append
from planner.kernel.tables.data import (
    NOWHERE,
    TOLERANCE,
    Node,
    Solution,
    end_of,
    leg,
    start_of,
)

_REORDERINGS = ((0, 2, 1), (1, 0, 2), (1, 2, 0), (2, 0, 1), (2, 1, 0))


class Annealer(Struct):
    """The method `annealing` keeps its solutions, its threshold and its best move here."""

    editor: Editor  # the last type of its fleet is the paper's additional vehicle
    current: Solution
    best: Solution
    since_best: Journal
    order: Ints  # of the operators
    requests: Ints
    gain: float  # the change in cost of the best neighbour so far
    routes: Ints  # the two that it changes; the second may be NOWHERE
    sequences: Ints
    lengths: Ints
    dropped: int  # a request that it sends to the bank
    threshold: float
    most_threshold: float
    steps: int
    patience: int
    since_improved: int


@compiled
def _propose(annealer: Annealer, side: int, route: int) -> None:
    """Keep the trial as one side of the best neighbour. Side 0 begins a new neighbour."""
    trial = annealer.editor.trial
    annealer.routes[side] = route
    annealer.lengths[side] = trial.size - 2
    for position in range(1, trial.size - 1):
        annealer.sequences[side, position - 1] = trial.slots[position].node
    if side == 0:
        annealer.routes[1] = NOWHERE
        annealer.dropped = NOWHERE


@compiled
def _change(editor: Editor, route: int) -> float:
    """What the trial would add to the cost of `route`; infinite if it is infeasible."""
    if close(editor, route):
        return editor.trial.cost - editor.solution.routes[route].cost
    return math.inf


@compiled
def _replacing(editor: Editor, route: int, old: int, new: int) -> float:
    """The change from giving request `new`, or nobody, the two positions of `old`."""
    nodes = editor.solution.nodes
    size = editor.data.size
    begin(editor, route)
    node = nodes[start_of(editor.data, route)].next
    while node < 2 * size:
        if node != old and node != size + old:
            append(editor.trial, node)
        elif new != NOWHERE:
            append(editor.trial, node - old + new)
        node = nodes[node].next
    return _change(editor, route)


@compiled
def _list_requests(annealer: Annealer, route: int) -> int:
    nodes = annealer.editor.solution.nodes
    size = annealer.editor.data.size
    count = 0
    node = nodes[start_of(annealer.editor.data, route)].next
    while node < 2 * size:
        if node < size:
            annealer.requests[count] = node
            count += 1
        node = nodes[node].next
    return count


@compiled
def relocate(annealer: Annealer, route: int) -> None:
    editor = annealer.editor
    consider_used(editor)
    consider_spares(editor)
    put(editor.candidates, route, False)
    for index in range(_list_requests(annealer, route)):
        request = annealer.requests[index]
        saved = _replacing(editor, route, request, NOWHERE)
        target, added = cheapest(editor, request, annealer.gain - saved)
        if target != NOWHERE:
            annealer.gain = saved + added
            _propose(annealer, 0, target)
            _replacing(editor, route, request, NOWHERE)
            _propose(annealer, 1, route)


@compiled
def relocate_from_bank(annealer: Annealer) -> None:
    editor = annealer.editor
    bank = annealer.editor.solution.bank
    for index in range(bank.size):
        consider_used(editor)
        consider_spares(editor)
        _take_from_bank(annealer, bank.items[index], 0.0)


@compiled
def _take_from_bank(annealer: Annealer, request: int, change: float) -> bool:
    change -= annealer.editor.data.requests[request].penalty
    target, added = cheapest(annealer.editor, request, annealer.gain - change)
    if target != NOWHERE:
        annealer.gain = change + added
        _propose(annealer, 0, target)
    return target != NOWHERE


@compiled
def exchange_requests(annealer: Annealer, route: int) -> None:
    """A request takes the very positions of another, which goes anywhere in the first one's route."""
    editor = annealer.editor
    data = editor.data
    solution = editor.solution
    consider_only(editor, route)
    for index in range(_list_requests(annealer, route)):
        request = annealer.requests[index]
        unlink(editor, request)
        if refresh(editor, route):
            saved = solution.cost - annealer.current.cost
            for other in range(data.size):
                _try_exchange(annealer, route, request, other, saved)
        copy_changes(data, editor.journal, solution, annealer.current)
        forget(editor.journal)


@inlined
def _try_exchange(
    annealer: Annealer,
    route: int,
    request: int,
    other: int,
    saved: float,
) -> None:
    """`request` has left `route`, which changed the cost by `saved`."""
    editor = annealer.editor
    data = editor.data
    target = editor.solution.nodes[other].route
    if target == NOWHERE:
        waits = other != request and not data.requests[other].hopeless
        change = saved + data.requests[request].penalty
        if waits and _take_from_bank(annealer, other, change):
            annealer.dropped = request
        return
    least_insertion = -vehicle_type_of(editor, route).per_km * 2 * data.shortcut_km
    limit = annealer.gain - saved - least_insertion
    if target == route or not _may_replace(editor, other, request, limit):
        return
    change = saved + _replacing(editor, target, other, request)
    if change + least_insertion < annealer.gain:
        found, added = cheapest(editor, other, annealer.gain - change)
        if found != NOWHERE:
            annealer.gain = change + added
            _propose(annealer, 0, route)
            _replacing(editor, target, other, request)
            _propose(annealer, 1, target)


@inlined
def _may_replace(editor: Editor, old: int, new: int, limit: float) -> bool:
    """The preliminary checks of 5.4: the neighbours' windows, and the cost of the legs."""
    data = editor.data
    nodes = editor.solution.nodes
    pickup = nodes[new]
    dropoff = nodes[data.size + new]
    old_pickup = nodes[old]
    old_dropoff = nodes[data.size + old]
    before = nodes[old_pickup.previous]
    behind = nodes[old_dropoff.next]
    if not (_in_order(before, pickup) and _in_order(dropoff, behind)):
        return False
    vehicle_type = vehicle_type_of(editor, old_pickup.route)
    _, into = leg(data, vehicle_type, before, pickup)
    _, out = leg(data, vehicle_type, dropoff, behind)
    change = into + out
    change -= before.leg_cost + old_pickup.leg_cost + old_dropoff.leg_cost
    if old_pickup.next == data.size + old:
        _, direct = leg(data, vehicle_type, pickup, dropoff)
        change += direct
    else:
        second = nodes[old_pickup.next]
        last = nodes[old_dropoff.previous]
        if not (_in_order(pickup, second) and _in_order(last, dropoff)):
            return False
        _, onward = leg(data, vehicle_type, pickup, second)
        _, back = leg(data, vehicle_type, last, dropoff)
        change += onward + back - last.leg_cost
    duration = editor.solution.routes[old_pickup.route].duration
    return change - vehicle_type.per_minute * duration < limit


@inlined
def _in_order(first: Node, second: Node) -> bool:
    return first.opens + first.service <= second.closes + TOLERANCE


@compiled
def exchange_vehicles(annealer: Annealer, route: int) -> None:
    editor = annealer.editor
    consider_used(editor)
    consider_spares(editor)
    for index in range(editor.candidates.size):
        other = editor.candidates.items[index]
        if (
            editor.solution.routes[other].vehicle_type
            != editor.solution.routes[route].vehicle_type
        ):
            _try_tails(
                annealer,
                start_of(editor.data, route),
                start_of(editor.data, other),
            )


@compiled
def two_opt_star(annealer: Annealer, route: int) -> None:
    """Swap the tails of two routes, at arcs on which both vehicles are empty."""
    editor = annealer.editor
    nodes = editor.solution.nodes
    used = editor.solution.used
    first = start_of(editor.data, route)
    while first != end_of(editor.data, route):
        if nodes[first].aboard == 0:
            for index in range(used.size):
                if used.items[index] != route:
                    _try_tails_of(annealer, first, used.items[index])
        first = nodes[first].next


@inlined
def _try_tails_of(annealer: Annealer, first: int, other: int) -> None:
    """Try swapping what follows the node `first` for each tail of the route `other`."""
    editor = annealer.editor
    nodes = editor.solution.nodes
    second = start_of(editor.data, other)
    while second != end_of(editor.data, other):
        empty = nodes[second].aboard == 0
        if empty and _may_swap_tails(editor, first, second, annealer.gain):
            _try_tails(annealer, first, second)
        second = nodes[second].next


@inlined
def _may_swap_tails(editor: Editor, first: int, second: int, limit: float) -> bool:
    data = editor.data
    nodes = editor.solution.nodes
    routes = editor.solution.routes
    one = nodes[first]
    two = nodes[second]
    depots = 2 * editor.data.size
    both_start = first >= depots and second >= depots
    both_end = one.next >= depots and two.next >= depots
    if both_start or both_end:
        return False  # nothing would change but, at most, the vehicles
    if routes[one.route].vehicle_type != routes[two.route].vehicle_type:
        in_time = two.next >= depots or _in_order(one, nodes[two.next])
        return in_time and (one.next >= depots or _in_order(two, nodes[one.next]))
    vehicle_type = vehicle_type_of(editor, one.route)
    out, out_cost = leg(data, vehicle_type, one, nodes[two.next])
    back, back_cost = leg(data, vehicle_type, two, nodes[one.next])
    durations = routes[one.route].duration + routes[two.route].duration
    saving = vehicle_type.fixed + vehicle_type.per_minute * (durations)
    arrives_out = one.earliest + one.service + out
    arrives_back = two.earliest + two.service + back
    added = out_cost + back_cost - one.leg_cost - two.leg_cost
    return (
        arrives_out <= nodes[two.next].latest + TOLERANCE
        and arrives_back <= nodes[one.next].latest + TOLERANCE
        and added - saving < limit
    )


@compiled
def _try_tails(annealer: Annealer, first: int, second: int) -> None:
    editor = annealer.editor
    nodes = annealer.editor.solution.nodes
    change = _joining(editor, first, second)
    if change < math.inf:
        change += _joining(editor, second, first)
    if change < annealer.gain:
        annealer.gain = change
        _propose(annealer, 0, nodes[second].route)
        _joining(editor, first, second)
        _propose(annealer, 1, nodes[first].route)


@compiled
def _joining(editor: Editor, head: int, tail: int) -> float:
    """The change from following the route up to `head` by what comes behind `tail`."""
    route = editor.solution.nodes[head].route
    begin(editor, route)
    follow(editor, start_of(editor.data, route), head)
    follow_to_end(editor, tail)
    return _change(editor, route)


@compiled
def four_opt(annealer: Annealer, route: int) -> None:
    """Reorder three stops in a row."""
    editor = annealer.editor
    data = editor.data
    nodes = editor.solution.nodes
    vehicle_type = vehicle_type_of(editor, route)
    before = start_of(data, route)
    for _ in range(2 * editor.solution.routes[route].rides - 2):
        first = nodes[before].next
        second = nodes[first].next
        third = nodes[second].next
        behind = nodes[third].next
        three = first, second, third
        old = nodes[before].leg_cost + nodes[first].leg_cost
        old += nodes[second].leg_cost
        old += nodes[third].leg_cost
        old += vehicle_type.per_minute * editor.solution.routes[route].duration
        for order in _REORDERINGS:
            a = three[order[0]]
            b = three[order[1]]
            c = three[order[2]]
            if a == b + data.size or a == c + data.size or b == c + data.size:
                continue  # a drop-off before its pickup
            _, to_a = leg(data, vehicle_type, nodes[before], nodes[a])
            _, to_b = leg(data, vehicle_type, nodes[a], nodes[b])
            _, to_c = leg(data, vehicle_type, nodes[b], nodes[c])
            _, onward = leg(data, vehicle_type, nodes[c], nodes[behind])
            new = (to_a + to_b) + (to_c + onward)
            in_order = _in_order(nodes[a], nodes[b]) and _in_order(nodes[b], nodes[c])
            if new - old < annealer.gain and in_order:
                begin(editor, route)
                follow(editor, start_of(data, route), before)
                for node in (a, b, c):
                    append(editor.trial, node)
                follow_to_end(editor, third)
                change = _change(editor, route)
                if change < annealer.gain:
                    annealer.gain = change
                    _propose(annealer, 0, route)
        before = first


@compiled
def eliminate(annealer: Annealer, route: int) -> bool:
    """Spread a route's requests over the others, in random order. False if one finds no position."""
    editor = annealer.editor
    count = _list_requests(annealer, route)
    shuffle(editor.random, annealer.requests, count)
    for index in range(count):
        unlink(editor, annealer.requests[index])
    refresh(editor, route)
    consider_used(editor)
    placed = 0
    while placed < count and insert(editor, annealer.requests[placed], math.inf):
        placed += 1
    return placed == count
