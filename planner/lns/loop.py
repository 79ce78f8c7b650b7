"""The compiled loops: a first plan, and annealing."""

import math

from planner.kernel.compiling.jit import compiled, entry, merged
from planner.kernel.compiling.random import below, uniform
from planner.kernel.compiling.sets import contains, put
from planner.kernel.compiling.structs import Ints
from planner.kernel.compiling.vectors import WIDTH
from planner.kernel.editing.editor import forget, keep_or_undo
from planner.kernel.editing.routes import refresh_changed, spare_route
from planner.kernel.tables.data import NOWHERE, objective, request_of
from planner.lns.candidates import consider_all, consider_nearby
from planner.lns.crossing import cross
from planner.lns.recreate import (
    add_waiting_rider,
    complete_riders,
    order_pending,
    recreate,
)
from planner.lns.relocation import relocate
from planner.lns.riders import serve
from planner.lns.ruin import (
    is_movable,
    is_open_to_change,
    remove_nearest,
    remove_route,
    remove_strings,
)
from planner.lns.state import Search
from planner.lns.survey import survey_block
from planner.lns.trading import trade

# Requests.
_FEWEST_REMOVED = 3
_MOST_REMOVED = 12
# Shares of the iterations: that cross two routes; and that, of the rest, empty a route.
_CROSSING_SHARE = 0.65
_ROUTE_SHARE = 0.03
# The share that begin at a waiting request; the waiting riders that each tries; and the share that
# remove the nearest requests in place of strings.
_USUAL = (0.1, 1, 0.65)
_SQUEEZING = (0.7, 6, 0.2)
_BLINK = 0.02
_GUIDED_SHARE = 0.9  # of the iterations. The survey overlooks some positions, which the rest can find.
# Beyond which a first plan looks at near ones and a sample.
_MANY_ROUTES = 900
_SAMPLED_ROUTES = 120
# Cheap moves for each iteration, and their share of its temperature. Mixed fleets need more trades.
_TRADES = 3
_MIXED_TRADES = 8
_CHEAP_HEAT = 0.8
_FEWEST_RELOCATIONS = 8  # and the number on a day that is too large to survey
_MOST_RELOCATIONS = 64
_REQUESTS_FOR_ONE_MORE = 20
_SPARE_SHARE = 0.05  # of the trades, which are with an unused vehicle
_CREDIT = 4.0  # in temperatures: what trades are trusted to win back after a crossing
_MENDED_ROUTES = 3
_MENDING_PARTNERS = 16


@entry
def fill(search: Search, requests: Ints) -> None:
    """Add each of these requests' riders where they cost least, if all their requests fit."""
    search.editor.blink = 0.0
    for index in range(len(requests)):
        _start_iteration(search)
        add_waiting_rider(search, requests[index])
        for position in range(search.pending_count):
            request = search.pending[position]
            done = False
            if search.editor.solution.used.size > _MANY_ROUTES:
                _consider_a_sample(search, request)
                done = serve(search.editor, request, math.inf)
            if not done:
                consider_all(search)
                serve(search.editor, request, math.inf)
        settle(search, complete_riders(search))


@compiled
def _consider_a_sample(search: Search, request: int) -> None:
    editor = search.editor
    used = search.editor.solution.used
    consider_nearby(search, request)
    for _ in range(_SAMPLED_ROUTES):
        put(editor.candidates, used.items[below(editor.random, used.size)], True)


@entry
def anneal(search: Search, iterations: int, temperature: float) -> None:
    """At one temperature: a few cheap moves, then ruin and recreate, and so on.

    The cheap moves run cooler, as they have no greedy step that leans towards good solutions.
    """
    mixed = search.editor.data.mixed
    surveyed = search.survey.made
    relocations = _FEWEST_RELOCATIONS
    if surveyed and not search.squeezing:
        relocations += search.editor.data.size // _REQUESTS_FOR_ONE_MORE
        relocations = min(relocations, _MOST_RELOCATIONS)
    for _ in range(iterations):
        trades = _MIXED_TRADES if mixed else _TRADES
        for _ in range(trades):
            _try_trade(search, _CHEAP_HEAT * temperature)
        for _ in range(relocations):
            _try_relocation(search, _CHEAP_HEAT * temperature)
        threshold = objective(search.current) + tolerance(search, temperature)
        done = ruin(search)
        search.guided = surveyed and uniform(search.editor.random) < _GUIDED_SHARE
        # A crossing may send vehicles home to the wrong depots, which trades can then undo.
        credit = _CREDIT * temperature if mixed and search.crossed else 0.0
        done = done and recreate(search, threshold + credit)
        if done and credit and objective(search.editor.solution) > threshold:
            done = _trade_to_mend(search)
        _settle_at(search, done, threshold)
    search.guided = False


@merged
def _try_trade(search: Search, temperature: float) -> None:
    editor = search.editor
    random = editor.random
    used = editor.solution.used
    stop = _draw_seed(search, 0.0)
    if not is_movable(search, stop):
        return
    route = editor.solution.nodes[stop].route
    other = used.items[below(random, used.size)]
    if search.may_open and uniform(random) < _SPARE_SHARE:
        vehicle_type = below(random, len(editor.data.vehicle_types))
        other = spare_route(editor, vehicle_type)
    if other != NOWHERE and other != route and not contains(editor.frozen, other):
        _start_iteration(search)
        allowed = tolerance(search, temperature)
        done = trade(editor, search.market, route, other, allowed)
        _settle_at(search, done, objective(search.current) + allowed)


@merged
def _trade_to_mend(search: Search) -> bool:
    """Let the crossed routes make any trade that pays. False if one of those breaks a rule."""
    editor = search.editor
    used = search.editor.solution.used
    for index in range(min(editor.journal.routes.size, _MENDED_ROUTES)):
        route = editor.journal.routes.items[index]
        first = below(editor.random, used.size)
        for step in range(min(used.size, _MENDING_PARTNERS)):
            other = used.items[(first + step) % used.size]
            free = is_open_to_change(editor, route) and is_open_to_change(editor, other)
            if not free or other == route:
                continue
            if not trade(editor, search.market, route, other, -1e-6):
                return False
    return True


@merged
def _try_relocation(search: Search, temperature: float) -> None:
    """The requests take turns in order of time. Each block is surveyed as its turn comes."""
    editor = search.editor
    survey = search.survey
    search.turn = (search.turn + 1) % search.focus_count
    turn = search.focus_first + search.turn
    request = search.by_time[turn]
    block = turn // WIDTH
    if survey.made:
        begins = turn % WIDTH == 0 or search.turn == 0
        if begins or not contains(survey.done, block):
            survey_block(editor, survey, block)
    if is_movable(search, request) and not editor.data.requests[request].linked:
        _start_iteration(search)
        allowed = tolerance(search, temperature)
        done = relocate(search, request, allowed)
        _settle_at(search, done, objective(search.current) + allowed)


@compiled
def _settle_at(search: Search, done: bool, threshold: float) -> None:
    settle(search, done and objective(search.editor.solution) <= threshold)


@compiled
def tolerance(search: Search, temperature: float) -> float:
    """How much worse than the current solution this iteration's may be."""
    return -temperature * math.log(1 - uniform(search.editor.random))


@entry
def dissolve(search: Search, route: int) -> None:
    """Unserve a route's riders, who then have to find room elsewhere."""
    _start_iteration(search)
    remove_route(search, route)
    settle(search, refresh_changed(search.editor) and complete_riders(search))


@compiled
def _start_iteration(search: Search) -> None:
    forget(search.editor.journal)
    search.pending_count = 0


@compiled
def ruin(search: Search) -> bool:
    """Choose this iteration's pending requests. False if what remains breaks a rule."""
    editor = search.editor
    data = editor.data
    random = editor.random
    bank = editor.solution.bank
    _start_iteration(search)
    editor.blink = _BLINK
    from_bank, riders_tried, nearest_share = _SQUEEZING if search.squeezing else _USUAL
    seed = _draw_seed(search, from_bank)
    if bank.size:
        add_waiting_rider(search, request_of(data, seed))
        for _ in range(riders_tried):
            add_waiting_rider(search, bank.items[below(random, bank.size)])
    removed = _FEWEST_REMOVED + below(random, _MOST_REMOVED - _FEWEST_REMOVED)
    count = search.pending_count + removed
    route = editor.solution.nodes[seed].route if is_movable(search, seed) else NOWHERE
    search.crossed = route != NOWHERE and uniform(random) < _CROSSING_SHARE
    if search.crossed:
        if not cross(search, _emptier(search, seed)):
            return False
    else:
        # Long routes take long to place again, so they are emptied less often.
        if route != NOWHERE:
            length = max(1.0, editor.solution.routes[route].rides / count)
            if uniform(random) * length**2 < _ROUTE_SHARE:
                remove_route(search, route)
        if uniform(random) < nearest_share:
            remove_nearest(search, seed, count)
        else:
            remove_strings(search, seed, count)
        if not refresh_changed(editor):
            return False
    order_pending(search)
    return True


@merged
def _emptier(search: Search, seed: int) -> int:
    """This stop or another, at which a cut takes out fewer riders."""
    nodes = search.editor.solution.nodes
    size = search.editor.data.size
    rival = _draw_seed(search, 0.0)
    if not is_movable(search, rival):
        return seed
    # The cut comes before a pickup, whose own rider therefore stays in.
    at_seed = int(nodes[seed].aboard) - (seed < size)
    at_rival = int(nodes[rival].aboard) - (rival < size)
    return rival if at_rival < at_seed else seed


@compiled
def _draw_seed(search: Search, from_bank: float) -> int:
    """The stop around which to ruin."""
    editor = search.editor
    data = editor.data
    random = editor.random
    bank = editor.solution.bank
    if bank.size and uniform(random) < from_bank:
        request = bank.items[below(random, bank.size)]
        return request + data.size * below(random, 2)
    seed = _draw_stop(search)
    for _ in range(20):
        if not is_movable(search, seed):
            seed = _draw_stop(search)
    return seed


@compiled
def _draw_stop(search: Search) -> int:
    size = search.editor.data.size
    random = search.editor.random
    if search.focus_count == size:
        return below(random, 2 * size)
    request: int = search.by_time[
        search.focus_first + below(random, search.focus_count)
    ]
    return request + size * below(random, 2)


@compiled
def settle(search: Search, accept: bool) -> None:
    """Keep the iteration's changes, or undo them."""
    keep_or_undo(
        search.editor,
        search.current,
        search.best,
        search.since_best,
        accept,
        1e-9,
    )
