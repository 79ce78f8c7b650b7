"""The cheapest feasible place for a request.

A scan bounds the cost of each place in constant time and drops those that surely break a rule.
Only the few with the lowest bounds meet the exact test.
"""

import math

from planner.kernel.chance import below, scramble
from planner.kernel.data import (
    NOWHERE,
    RIDE,
    TOLERANCE,
    Kind,
    Node,
    end_of,
    fits,
    leg,
    leg_into,
    start_of,
)
from planner.kernel.editor import Editor
from planner.kernel.feasibility import append
from planner.kernel.jit import compiled, entry, inlined, merged
from planner.kernel.routes import (
    begin,
    close,
    commit,
    follow,
    follow_to_end,
    kind_of,
    set_waiting,
    spare_route,
)
from planner.kernel.service import guess_discomfort
from planner.kernel.sets import contains, put
from planner.kernel.structs import Ints

_FIRST_SHORTLIST = 2
_SAME_COST = 1e-9


@compiled
def consider_used(editor: Editor) -> None:
    """Make every route in use a candidate."""
    editor.candidates.size = 0
    for index in range(editor.solution.used.size):
        route = editor.solution.used.items[index]
        if not contains(editor.frozen, route):
            put(editor.candidates, route, True)


@compiled
def consider_spares(editor: Editor) -> None:
    """Add one empty route of each kind to the candidates."""
    for kind in range(len(editor.data.kinds)):
        route = spare_route(editor, kind)
        if route != NOWHERE:
            put(editor.candidates, route, True)


@compiled
def consider_only(editor: Editor, route: int) -> None:
    editor.candidates.size = 0
    put(editor.candidates, route, True)


@merged
def insert(editor: Editor, request: int, limit: float) -> bool:
    """Put a waiting request in its cheapest place among the candidates, if that is below `limit`."""
    route, _ = cheapest(editor, request, limit)
    if route != NOWHERE:
        commit(editor, route)
        set_waiting(editor, request, False)
    return route != NOWHERE


@compiled
def cheapest(editor: Editor, request: int, limit: float) -> tuple[int, float]:
    """The best route, or NOWHERE, and the added cost. The trial is left ready to commit."""
    editor.salt = below(editor.random, 1 << 40)
    editor.option_limit = _FIRST_SHORTLIST
    best, tested, in_trial = (NOWHERE, 0, 0), 0, False
    while True:
        editor.option_count, editor.cutoff = 0, limit
        for index in range(editor.candidates.size):
            _scan(editor, request, editor.candidates.items[index])
        # A longer shortlist begins with the same options, which need no second test.
        while tested < editor.option_count and editor.options[tested].bound < limit - _SAME_COST:
            option = editor.options[tested]
            place = option.route, option.pickup_after, option.dropoff_after
            added = try_place(editor, request, place[0], place[1], place[2])
            in_trial = added < limit
            if in_trial:
                best, limit = place, added
            tested += 1
        if tested < editor.option_limit or tested == len(editor.options):
            break
        if editor.options[tested - 1].bound >= limit - _SAME_COST:
            break
        if editor.data.scored and tested > _FIRST_SHORTLIST and best[0] != NOWHERE:
            break  # bounds on service are loose, and would never settle the matter
        editor.option_limit = min(8 * editor.option_limit, len(editor.options))
    if best[0] == NOWHERE:
        return NOWHERE, math.inf
    if not in_trial:
        try_place(editor, request, best[0], best[1], best[2])
    return best[0], limit


@compiled
def try_place(editor: Editor, request: int, route: int, pickup: int, dropoff: int) -> float:
    """The exact added cost with the request's ends behind these two nodes; infinite if none."""
    begin(editor, route)
    follow(editor, start_of(editor.data, route), pickup)
    append(editor.trial, request)
    follow(editor, pickup, dropoff)
    append(editor.trial, editor.data.size + request)
    follow_to_end(editor, dropoff)
    if not close(editor, route):
        return math.inf
    return editor.trial.cost - editor.solution.routes[route].cost


@inlined
def _scan(editor: Editor, request: int, route: int) -> None:
    """Try the pickup behind each node of the route."""
    data, nodes, kind = editor.data, editor.solution.nodes, kind_of(editor, route)
    pickup, state = nodes[request], editor.solution.routes[route]
    if not fits(data, kind, pickup.change):
        return
    # What the route would add with no detour, before the price of its duration.
    base = kind.fixed + kind.per_ride * (state.rides + 1) + state.travel
    base -= state.cost - state.discomfort
    # The least that the duration and the drop-off can add to that.
    rest = kind.per_minute * state.duration if data.metric and not kind.has_break else 0.0
    rest -= kind.per_km * data.shortcut_km + kind.per_drive_minute * data.shortcut_minutes
    ready = pickup.opens + pickup.service - TOLERANCE
    after, end = start_of(data, route), end_of(data, route)
    while after != end:
        before = nodes[after]
        behind = nodes[before.next]
        if ready <= _deadline(editor, behind):
            if before.earliest + before.service > pickup.closes + TOLERANCE:
                return
            if fits(data, kind, before.load + pickup.change):
                _scan_dropoffs(editor, request, route, after, base, rest)
        after = before.next


@inlined
def _deadline(editor: Editor, node: Node) -> float:
    """The latest start of a stop that the drop-off, a possible shortcut, has yet to follow."""
    return node.latest if editor.data.metric else node.closes


@inlined
def _scan_dropoffs(
    editor: Editor, request: int, route: int, after: int, base: float, rest: float
) -> None:
    """With the pickup behind `after`, carry the rider along and try the drop-off at each step."""
    data, nodes, kind = editor.data, editor.solution.nodes, kind_of(editor, route)
    pickup, dropoff, before = nodes[request], nodes[data.size + request], nodes[after]
    minutes, cost = leg_into(data, kind, before, pickup)
    time = max(pickup.opens, before.earliest + before.service + minutes)
    if time > pickup.closes + TOLERANCE:
        return
    onward_minutes, onward_cost = leg(data, kind, pickup, nodes[before.next])
    if base + rest + cost + onward_cost - before.leg_cost >= editor.cutoff:
        return
    if minutes + pickup.service + onward_minutes - before.leg_minutes > before.room + TOLERANCE:
        return
    end = nodes[end_of(data, route)]
    busy = before.busy + before.service + minutes
    boards, boarded, most = time, busy + pickup.service, pickup.closes - busy
    # `here` is the last stop so far, and `passed` the last one that was in the route before.
    here, passed, cost = pickup, after, base + cost - before.leg_cost
    while True:
        old, behind = nodes[passed], nodes[nodes[passed].next]
        into_minutes, into_cost = leg_into(data, kind, here, dropoff)
        out_minutes, out_cost = leg(data, kind, dropoff, behind)
        arrived = busy + here.service + into_minutes
        alights = max(dropoff.opens, time + here.service + into_minutes)
        resumes = alights + dropoff.service + out_minutes
        delay = arrived + dropoff.service + out_minutes - behind.busy
        waiting = min(most, dropoff.closes - arrived, behind.latest - behind.busy - delay)
        if (
            alights <= dropoff.closes + TOLERANCE
            and resumes <= behind.latest + TOLERANCE
            and max(arrived, alights - waiting) - boarded <= pickup.max_ride + TOLERANCE
            and delay - (busy - old.busy if passed != after else 0.0) <= old.room + TOLERANCE
        ):
            finish = max(resumes + end.busy - behind.busy, behind.finish)
            duration = _least_duration(kind, end.busy + delay, finish - min(before.depart, waiting))
            bound = cost + into_cost + out_cost + kind.per_minute * duration
            if data.scored:
                ride = max(arrived, alights - waiting) - boarded
                bound += guess_discomfort(data, request, boards, alights, ride)
                detour = delay if passed == after else busy - old.busy
                shared = detour * before.aboard + (delay - detour) * old.aboard
                bound += data.prices[RIDE] * shared
            if bound < editor.cutoff and duration <= kind.max_duration + TOLERANCE:
                _shortlist(editor, bound, route, after, passed)
        if old.next >= 2 * data.size or not fits(data, kind, behind.load + pickup.change):
            return
        time = max(
            behind.earliest if data.metric else behind.opens, time + here.service + onward_minutes
        )
        busy += here.service + onward_minutes
        if (
            time > _deadline(editor, behind) + TOLERANCE
            or time + behind.service > dropoff.closes + TOLERANCE
            or busy + behind.service - boarded > pickup.max_ride + TOLERANCE
        ):
            return
        most = min(most, _deadline(editor, behind) - busy)
        cost += onward_cost - behind.leg_cost
        here, passed = behind, old.next
        onward_minutes, onward_cost = behind.leg_minutes, behind.leg_cost


@inlined
def _least_duration(kind: Kind, busy: float, span: float) -> float:
    """A route lasts as long as its work, as its windows' span, and as any break it must owe."""
    if kind.break_after_start and max(busy, span) > kind.break_closes + TOLERANCE:
        busy += kind.break_minutes
    return max(busy, span)


@compiled
def _shortlist(editor: Editor, bound: float, route: int, pickup: int, dropoff: int) -> None:
    if scramble(editor.salt + (pickup << 20) + dropoff) < editor.blink:
        return
    options = editor.options
    place = min(editor.option_count, editor.option_limit - 1)
    while place > 0 and options[place - 1].bound > bound:
        options[place] = options[place - 1]
        place -= 1
    option = options[place]
    option.bound, option.route = bound, route
    option.pickup_after, option.dropoff_after = pickup, dropoff
    editor.option_count = min(editor.option_count + 1, editor.option_limit)
    if editor.option_count == editor.option_limit:
        editor.cutoff = options[editor.option_count - 1].bound


@entry
def find_stuck(editor: Editor, stuck: Ints) -> None:
    """Flag the requests that no empty vehicle can serve. The solution must be empty."""
    editor.candidates.size = 0
    consider_spares(editor)
    for request in range(editor.data.size):
        stuck[request] = cheapest(editor, request, math.inf)[0] == NOWHERE
