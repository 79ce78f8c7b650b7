"""Rules that tie one rider's requests together, across routes.

The time order and the daily ride limit are kept by dividing them up. A *handover* time between
two requests closes the window of the first and opens that of the second, and each ride gets an
*allowance* out of the daily limit. Every route then answers for itself. The division belongs to
the solution, and is drawn again whenever one of the requests moves.
"""

from planner.kernel.compiling.jit import compiled, merged
from planner.kernel.compiling.random import uniform
from planner.kernel.compiling.sets import contains, put
from planner.kernel.editing.editor import Editor
from planner.kernel.editing.insertion import insert
from planner.kernel.editing.routes import refresh, unlink
from planner.kernel.tables.data import NEVER, NOWHERE


@compiled
def serve(editor: Editor, request: int, limit: float) -> bool:
    """`insert` a request, after its rider's other requests have made room for it."""
    linked = editor.data.requests[request].linked
    if linked:
        _divide(editor, request, True)
    served = insert(editor, request, limit)
    if linked:
        _divide(editor, request, False)
    return served


@compiled
def withdraw_rider(editor: Editor, request: int) -> bool:
    """Unserve all the requests of this one's rider. False if a route cannot do without them."""
    other = editor.data.requests[request].first
    while other != NOWHERE:
        route = editor.solution.nodes[other].route
        if route != NOWHERE:
            if contains(editor.frozen, route):
                return False
            unlink(editor, other)
            if not refresh(editor, route):
                return False
        other = editor.data.requests[other].later
    return True


@compiled
def _divide(editor: Editor, request: int, favour: bool) -> None:
    """Give `request` most of what its rider has to spare, or else share that out at random."""
    demand = editor.data.requests[request]
    if demand.earlier != NOWHERE:
        _move_handover(editor, demand.earlier, _draw_share(editor, favour))
    if demand.later != NOWHERE:
        _move_handover(editor, request, 1.0 - _draw_share(editor, favour))
    if demand.daily_ride < NEVER:
        _share_rides(editor, request, favour)


@compiled
def _draw_share(editor: Editor, favour: bool) -> float:
    """The part of the spare time that goes to the other request. Tight plans need the extremes."""
    draw = uniform(editor.random)
    if favour:
        return max(0.0, 4 * draw - 3)
    return min(max(1.5 * draw - 0.25, 0.0), 1.0)


@compiled
def _move_handover(editor: Editor, first: int, share: float) -> None:
    """Put the handover `share` of the way from `first`'s earliest end to the next latest start."""
    data = editor.data
    nodes = editor.solution.nodes
    second = data.requests[first].later
    dropoff = nodes[data.size + first]
    pickup = nodes[second]
    stated_dropoff = data.nodes[data.size + first]
    stated_pickup = data.nodes[second]
    if stated_dropoff.closes + dropoff.service <= stated_pickup.opens:
        return
    alights = stated_dropoff.opens if dropoff.route == NOWHERE else dropoff.earliest
    low = dropoff.service + (alights)
    high = stated_pickup.closes if pickup.route == NOWHERE else pickup.latest
    low = max(low, stated_pickup.opens)
    high = min(high, stated_dropoff.closes + dropoff.service)
    old = pickup.opens
    new = low + share * (high - low)
    for attempt in range(3):
        # A break can forbid what the bounds allow: then go halfway, and at last back.
        handover = new + (old - new) * attempt / 2
        dropoff.closes = min(stated_dropoff.closes, handover - dropoff.service)
        pickup.opens = max(stated_pickup.opens, handover)
        if _retest(editor, first) and _retest(editor, second):
            return


@merged
def _share_rides(editor: Editor, request: int, favour: bool) -> None:
    data = editor.data
    nodes = editor.solution.nodes
    spare = data.requests[request].daily_ride
    count = 0
    other = data.requests[request].first
    while other != NOWHERE:
        _shorten_allowance(editor, other)
        spare -= nodes[other].max_ride
        count += 1
        other = data.requests[other].later
    if favour:
        share = 1.0 - _draw_share(editor, favour)
        _lengthen_allowance(editor, request, spare * share)
        return
    other = data.requests[request].first
    while other != NOWHERE:
        share = 1.0 if count == 1 else _draw_share(editor, favour) * 2 / count
        spare -= _lengthen_allowance(editor, other, spare * share)
        count -= 1
        other = data.requests[other].later


@merged
def _shorten_allowance(editor: Editor, request: int) -> None:
    """Cut an allowance to the shortest ride that the request's route can give."""
    pickup = editor.solution.nodes[request]
    dropoff = editor.solution.nodes[editor.data.size + request]
    old = pickup.max_ride
    shortest = editor.data.requests[request].reserved
    if pickup.route != NOWHERE:
        work = dropoff.busy - pickup.busy
        between_windows = dropoff.earliest - pickup.latest
        shortest = max(work, between_windows) - pickup.service
    for attempt in range(3):
        pickup.max_ride = min(old, shortest + (old - shortest) * attempt / 2)
        if _retest(editor, request):
            return


@merged
def _lengthen_allowance(editor: Editor, request: int, minutes: float) -> float:
    """Add up to `minutes`, within the request's own limit, and say how many were added."""
    pickup = editor.solution.nodes[request]
    room = editor.data.nodes[request].max_ride - pickup.max_ride
    added = max(0.0, min(minutes, room))
    pickup.max_ride += added
    _retest(editor, request)
    return added


@merged
def _retest(editor: Editor, request: int) -> bool:
    put(editor.journal.requests, request, True)
    route = editor.solution.nodes[request].route
    return route == NOWHERE or refresh(editor, route)
