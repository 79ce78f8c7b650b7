"""The cheapest feasible position for a request.

A glance rules out most routes. In the others, a scan bounds the cost of each position in constant time
and drops those that surely break a rule. Only the few with the lowest bounds meet the exact test.
"""

import math

from planner.kernel.compiling.jit import compiled, entry, inlined, merged
from planner.kernel.compiling.random import below, scramble
from planner.kernel.compiling.sets import contains, put
from planner.kernel.compiling.structs import Ints
from planner.kernel.editing.editor import Editor
from planner.kernel.editing.route_bounds import deadline, glance, least_duration, seek
from planner.kernel.editing.routes import (
    begin,
    close,
    commit,
    follow,
    follow_to_end,
    set_waiting,
    spare_route,
    vehicle_type_of,
)
from planner.kernel.evaluation.service import guess_discomfort
from planner.kernel.evaluation.trial import append
from planner.kernel.tables.coarse_matrix import bring_near
from planner.kernel.tables.data import (
    LOST_TIME,
    NOWHERE,
    RIDE,
    TOLERANCE,
    Node,
    VehicleSpec,
    end_of,
    fits,
    leg,
    leg_into,
    pay,
    start_of,
)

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
    """Add one empty route of each type to the candidates."""
    for vehicle_type in range(len(editor.data.vehicle_types)):
        route = spare_route(editor, vehicle_type)
        if route != NOWHERE:
            put(editor.candidates, route, True)


@compiled
def consider_only(editor: Editor, route: int) -> None:
    editor.candidates.size = 0
    put(editor.candidates, route, True)


@merged
def insert(editor: Editor, request: int, limit: float) -> bool:
    """Put a waiting request in its cheapest position among the candidates, if that is below `limit`."""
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
    best = (NOWHERE, 0, 0)
    tested = 0
    in_trial = False
    for end in range(2):
        stop = editor.solution.nodes[request + end * editor.data.size]
        bring_near(editor.data.sketch, stop.place)
    for index in range(editor.candidates.size):
        glance(editor, request, editor.candidates.items[index])
    while True:
        editor.option_count = 0
        editor.cutoff = limit
        for index in range(editor.candidates.size):
            _scan(editor, request, editor.candidates.items[index])
        # A longer shortlist begins with the same options, which need no second test.
        while tested < editor.option_count:
            option = editor.options[tested]
            if option.bound >= limit - _SAME_COST:
                break
            position = option.route, option.pickup_after, option.dropoff_after
            added = try_position(editor, request, position[0], position[1], position[2])
            in_trial = added < limit
            if in_trial:
                best = position
                limit = added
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
        try_position(editor, request, best[0], best[1], best[2])
    return best[0], limit


@compiled
def try_position(
    editor: Editor,
    request: int,
    route: int,
    pickup: int,
    dropoff: int,
) -> float:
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
    data = editor.data
    nodes = editor.solution.nodes
    seen = editor.glances[route]
    if seen.bound >= editor.cutoff:
        return
    pickup = nodes[request]
    dropoff = nodes[data.size + request]
    vehicle_type = vehicle_type_of(editor, route)
    shortcut = vehicle_type.per_km * data.shortcut_km
    shortcut += vehicle_type.per_drive_minute * data.shortcut_minutes
    after = seek(editor, route, pickup)
    end = end_of(data, route)
    while after != end:
        before = nodes[after]
        if before.earliest + before.service > pickup.closes + TOLERANCE:
            return
        least = seen.timed + _boarding_cost(editor, vehicle_type, pickup, before)
        if least - shortcut < editor.cutoff:
            shares = least + seen.alighting < editor.cutoff
            alights_at_once = dropoff.opens <= nodes[before.next].latest + TOLERANCE
            if shares or alights_at_once:
                _scan_dropoffs(editor, request, route, after, seen.base, shares)
        after = before.next


@inlined
def _boarding_cost(
    editor: Editor,
    vehicle_type: VehicleSpec,
    pickup: Node,
    before: Node,
) -> float:
    """The detour for the pickup alone behind `before`; infinite if it surely breaks a rule."""
    data = editor.data
    behind = editor.solution.nodes[before.next]
    into_minutes, into_cost = leg_into(data, vehicle_type, before, pickup)
    out_minutes, out_cost = leg(data, vehicle_type, pickup, behind)
    arrives = before.earliest + before.service + into_minutes
    time = max(pickup.opens, arrives)
    onward = pickup.service + out_minutes
    detour = into_minutes + onward - before.leg_minutes
    # `&` and `|` take no branch, which would be hard to guess.
    in_window = time <= pickup.closes + TOLERANCE
    next_in_time = (time + onward <= behind.latest + TOLERANCE) | (not data.sharp)
    bearable = detour <= before.room + TOLERANCE
    has_room = fits(data, vehicle_type, before.load + pickup.change)
    possible = in_window & next_in_time & bearable & has_room
    return into_cost + out_cost - before.leg_cost if possible else math.inf


@inlined
def _scan_dropoffs(
    editor: Editor,
    request: int,
    route: int,
    after: int,
    base: float,
    shares: bool,
) -> None:
    """With the pickup behind `after`, try the drop-off at once, and at each step if it `shares`."""
    data = editor.data
    nodes = editor.solution.nodes
    vehicle_type = vehicle_type_of(editor, route)
    pickup = nodes[request]
    dropoff = nodes[data.size + request]
    before = nodes[after]
    minutes, cost = leg_into(data, vehicle_type, before, pickup)
    time = max(pickup.opens, before.earliest + before.service + minutes)
    onward_minutes, onward_cost = leg(data, vehicle_type, pickup, nodes[before.next])
    end = nodes[end_of(data, route)]
    busy = before.busy + before.service + minutes
    boards = time
    boarded = busy + pickup.service
    most = pickup.closes - busy
    # `here` is the last stop so far, and `passed` the last one that was in the route before.
    here = pickup
    passed = after
    cost = base + cost - before.leg_cost
    while True:
        old = nodes[passed]
        behind = nodes[old.next]
        if dropoff.opens + dropoff.service <= behind.latest + TOLERANCE:
            into_minutes, into_cost = leg_into(data, vehicle_type, here, dropoff)
            out_minutes, out_cost = leg(data, vehicle_type, dropoff, behind)
            arrived = busy + here.service + into_minutes
            alights = max(dropoff.opens, time + here.service + into_minutes)
            resumes = alights + dropoff.service + out_minutes
            delay = arrived + dropoff.service + out_minutes - behind.busy
            detour = busy - old.busy if passed != after else 0.0
            waiting = min(
                most,
                dropoff.closes - arrived,
                behind.latest - behind.busy - delay,
            )
            ride = max(arrived, alights - waiting) - boarded
            finish = max(resumes + end.busy - behind.busy, behind.finish)
            span = finish - min(before.depart, waiting)
            duration = least_duration(vehicle_type, end.busy + delay, span)
            bound = cost + into_cost + out_cost + pay(vehicle_type, duration)
            over_windows = max(alights - dropoff.closes, resumes - behind.latest)
            over_rides = max(ride - pickup.max_ride, delay - detour - old.room)
            over_duration = duration - vehicle_type.max_duration
            excess = max(over_windows, over_rides, over_duration)
            worthwhile = (bound < editor.cutoff) | data.scored
            if (excess <= TOLERANCE) & worthwhile:
                if data.scored:
                    bound += guess_discomfort(data, request, boards, alights, ride)
                    shared = detour * before.aboard + (delay - detour) * old.aboard
                    bound += (data.prices[RIDE] + data.prices[LOST_TIME]) * shared
                if bound < editor.cutoff:
                    _shortlist(editor, bound, route, after, passed)
        if not shares or old.next >= 2 * data.size:
            return
        opens = behind.earliest if data.sharp else behind.opens
        time = max(opens, time + here.service + onward_minutes)
        busy += here.service + onward_minutes
        closes = min(deadline(behind, data.sharp), dropoff.closes - behind.service)
        over_ride = busy + behind.service - boarded - pickup.max_ride
        excess = max(time - closes, over_ride)
        has_room = fits(data, vehicle_type, behind.load + pickup.change)
        if (excess > TOLERANCE) | (not has_room):
            return
        most = min(most, deadline(behind, data.sharp) - busy)
        cost += onward_cost - behind.leg_cost
        here = behind
        passed = old.next
        onward_minutes = behind.leg_minutes
        onward_cost = behind.leg_cost


@compiled
def _shortlist(
    editor: Editor,
    bound: float,
    route: int,
    pickup: int,
    dropoff: int,
) -> None:
    key = editor.salt + (pickup << 20) + dropoff
    if scramble(key) < editor.blink:
        return
    options = editor.options
    rank = min(editor.option_count, editor.option_limit - 1)
    while rank > 0 and options[rank - 1].bound > bound:
        options[rank] = options[rank - 1]
        rank -= 1
    option = options[rank]
    option.bound = bound
    option.route = route
    option.pickup_after = pickup
    option.dropoff_after = dropoff
    editor.option_count = min(editor.option_count + 1, editor.option_limit)
    if editor.option_count == editor.option_limit:
        editor.cutoff = options[editor.option_count - 1].bound


@entry
def find_stuck(editor: Editor, stuck: Ints) -> None:
    """Flag the requests that no empty vehicle can serve. The solution must be empty."""
    editor.candidates.size = 0
    consider_spares(editor)
    for request in range(editor.data.size):
        route, _ = cheapest(editor, request, math.inf)
        stuck[request] = route == NOWHERE
