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
    kind_of,
    refresh,
    unlink,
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
    editor: Editor  # the last kind of its fleet is the paper's additional vehicle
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
        annealer.routes[1] = annealer.dropped = NOWHERE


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
            count = count + 1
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
    nodes = editor.solution.nodes
    consider_only(editor, route)
    least_insertion = -kind_of(editor, route).per_km * 2 * data.shortcut_km
    for index in range(_list_requests(annealer, route)):
        request = annealer.requests[index]
        unlink(editor, request)
        feasible = refresh(editor, route)
        saved = solution.cost - annealer.current.cost
        for other in range(data.size if feasible else 0):
            target = nodes[other].route
            if target == NOWHERE:
                waits = other != request and not data.requests[other].hopeless
                if waits and _take_from_bank(
                    annealer,
                    other,
                    saved + data.requests[request].penalty,
                ):
                    annealer.dropped = request
            elif target != route and _may_replace(
                editor,
                other,
                request,
                annealer.gain - saved - least_insertion,
            ):
                change = saved + _replacing(editor, target, other, request)
                if change + least_insertion < annealer.gain:
                    found, added = cheapest(editor, other, annealer.gain - change)
                    if found != NOWHERE:
                        annealer.gain = change + added
                        _propose(annealer, 0, route)
                        _replacing(editor, target, other, request)
                        _propose(annealer, 1, target)
        copy_changes(data, editor.journal, solution, annealer.current)
        forget(editor.journal)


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
    kind = kind_of(editor, old_pickup.route)
    change = leg(data, kind, before, pickup)[1] + leg(data, kind, dropoff, behind)[1]
    change -= before.leg_cost + old_pickup.leg_cost + old_dropoff.leg_cost
    if old_pickup.next == data.size + old:
        change += leg(data, kind, pickup, dropoff)[1]
    else:
        second = nodes[old_pickup.next]
        last = nodes[old_dropoff.previous]
        if not (_in_order(pickup, second) and _in_order(last, dropoff)):
            return False
        change += (
            leg(data, kind, pickup, second)[1]
            + leg(data, kind, last, dropoff)[1]
            - last.leg_cost
        )
    return (
        change - kind.per_minute * editor.solution.routes[old_pickup.route].duration
        < limit
    )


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
        if editor.solution.routes[other].kind != editor.solution.routes[route].kind:
            _try_tails(
                annealer,
                start_of(editor.data, route),
                start_of(editor.data, other),
            )


@compiled
def two_opt_star(annealer: Annealer, route: int) -> None:
    """Swap the tails of two routes, at arcs on which both vehicles are empty."""
    editor = annealer.editor
    data = editor.data
    nodes = editor.solution.nodes
    used = editor.solution.used
    first = start_of(data, route)
    while first != end_of(data, route):
        for index in range(used.size if nodes[first].aboard == 0 else 0):
            second = start_of(data, used.items[index])
            end = end_of(data, used.items[index])
            while second != end and used.items[index] != route:
                if nodes[second].aboard == 0 and _may_swap_tails(
                    editor,
                    first,
                    second,
                    annealer.gain,
                ):
                    _try_tails(annealer, first, second)
                second = nodes[second].next
        first = nodes[first].next


@inlined
def _may_swap_tails(editor: Editor, first: int, second: int, limit: float) -> bool:
    data = editor.data
    nodes = editor.solution.nodes
    routes = editor.solution.routes
    one = nodes[first]
    two = nodes[second]
    depots = 2 * editor.data.size
    if (first >= depots and second >= depots) or (
        one.next >= depots and two.next >= depots
    ):
        return False  # nothing would change but, at most, the vehicles
    if routes[one.route].kind != routes[two.route].kind:
        in_time = two.next >= depots or _in_order(one, nodes[two.next])
        return in_time and (one.next >= depots or _in_order(two, nodes[one.next]))
    kind = kind_of(editor, one.route)
    out, out_cost = leg(data, kind, one, nodes[two.next])
    back, back_cost = leg(data, kind, two, nodes[one.next])
    saving = kind.fixed + kind.per_minute * (
        routes[one.route].duration + routes[two.route].duration
    )
    return (
        one.earliest + one.service + out <= nodes[two.next].latest + TOLERANCE
        and two.earliest + two.service + back <= nodes[one.next].latest + TOLERANCE
        and out_cost + back_cost - one.leg_cost - two.leg_cost - saving < limit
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
    kind = kind_of(editor, route)
    before = start_of(data, route)
    for _ in range(2 * editor.solution.routes[route].rides - 2):
        first = nodes[before].next
        three = first, nodes[first].next, nodes[nodes[first].next].next
        old = (
            nodes[before].leg_cost
            + nodes[first].leg_cost
            + nodes[three[1]].leg_cost
            + nodes[three[2]].leg_cost
        )
        old += kind.per_minute * editor.solution.routes[route].duration
        for order in _REORDERINGS:
            a = three[order[0]]
            b = three[order[1]]
            c = three[order[2]]
            if a == b + data.size or a == c + data.size or b == c + data.size:
                continue  # a drop-off before its pickup
            new = (
                leg(data, kind, nodes[before], nodes[a])[1]
                + leg(data, kind, nodes[a], nodes[b])[1]
            )
            new += (
                leg(data, kind, nodes[b], nodes[c])[1]
                + leg(data, kind, nodes[c], nodes[nodes[three[2]].next])[1]
            )
            if (
                new - old < annealer.gain
                and _in_order(nodes[a], nodes[b])
                and _in_order(nodes[b], nodes[c])
            ):
                begin(editor, route)
                follow(editor, start_of(data, route), before)
                for node in (a, b, c):
                    append(editor.trial, node)
                follow_to_end(editor, three[2])
                change = _change(editor, route)
                if change < annealer.gain:
                    annealer.gain = change
                    _propose(annealer, 0, route)
        before = first


@compiled
def eliminate(annealer: Annealer, route: int) -> bool:
    """Spread a route's requests over the others, in random order. False if one finds no place."""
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
