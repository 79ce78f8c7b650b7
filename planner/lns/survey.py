"""A survey: the routes in which each request of a block looks cheapest, out of all that are in use.

It tries a whole block of requests on a leg at once, by the sketch of the matrices. That costs less
for all routes than a glance does for a few. Its figures are estimates, and go stale as routes
change, so they only choose the routes that an insertion then looks at.
"""

import math

import numpy as np

from planner.kernel.compiling.jit import compiled, inlined
from planner.kernel.compiling.sets import Subset, contains, put, subset
from planner.kernel.compiling.structs import Ints, Record, Singles, Struct, Table
from planner.kernel.compiling.vectors import (
    WIDTH,
    Vector,
    greater,
    if_below,
    in_all,
    infinite_if_borrowing,
    lesser,
    load,
    store,
    tagged,
)
from planner.kernel.editing.editor import Editor
from planner.kernel.editing.route_bounds import seek_time
from planner.kernel.editing.routes import vehicle_type_of
from planner.kernel.tables.data import Data, Node, VehicleSpec, end_of
from planner.lns.blocks import Block, Blocks, Distances

RANKS = 8  # the routes that are kept for each request
BARRED = 1e30  # an estimate where there is no room. Infinity could not bear a tag.
_ROUNDING = 0.01  # minutes, in single precision
_REMEMBERED = 32  # blocks


class Rank(Record):
    """The `Survey` notes here what some route would add for each request of a block.

    The route's number is its tag.
    """

    estimates: Singles


class Memo(Record):
    """The `Survey` remembers here what a block's requests would add to one route.

    It holds while the route's cost is the same.
    """

    estimates: Singles
    block: int
    cost: float


class Survey(Struct):
    """A searcher keeps its estimates here, to pick the routes that are worth a look for a request."""

    made: bool  # False on a day that is too large, which has no blocks
    blocks: Blocks
    done: Subset  # the blocks that have ranks
    ranks: Table[Rank]  # for each block, the cheapest first
    memos: Table[Memo]  # for each of the last few blocks, a row for each route
    in_hand: Table[Distances]  # those of the block that is being surveyed
    bookmarks: Ints  # by route: where its last survey began


def new_survey(data: Data, blocks: Blocks) -> Survey:
    routes = int(data.vehicle_types["count"].sum())
    return Survey(
        made=len(blocks.terms) > 0,
        blocks=blocks,
        done=subset(len(blocks.terms)),
        ranks=Rank.table(RANKS * len(blocks.terms)),
        in_hand=Distances.table(len(data.sketch.levels)),
        memos=Memo.table(min(_REMEMBERED, len(blocks.terms)) * routes),
        bookmarks=np.zeros(routes, np.int64),
    )


@compiled
def survey_block(editor: Editor, survey: Survey, number: int) -> None:
    """Rank the routes anew for the requests of one block."""
    used = editor.solution.used
    block = survey.blocks.terms[number]
    # Memory delivers them in order many times faster than one by one.
    cells = len(survey.in_hand)
    for cell in range(cells):
        survey.in_hand[cell] = survey.blocks.distances[number * cells + cell]
    first = number * RANKS
    for rank in range(RANKS):
        store(survey.ranks[first + rank].estimates, in_all(math.inf))
    memos = number % _REMEMBERED * len(editor.solution.routes)
    for index in range(used.size):
        route = used.items[index]
        if contains(editor.frozen, route):
            continue
        memo = survey.memos[memos + route]
        cost = editor.solution.routes[route].cost
        if memo.block != number or memo.cost != cost:
            added = _estimate(editor, survey, block, route)
            store(memo.estimates, tagged(lesser(added, BARRED), route))
            memo.block = number
            memo.cost = cost
        estimate = load(memo.estimates)
        for rank in range(RANKS):
            kept = survey.ranks[first + rank].estimates
            rival = load(kept)
            store(kept, lesser(estimate, rival))
            estimate = greater(estimate, rival)
    put(survey.done, number, True)


@inlined
def rank_of(survey: Survey, request: int, rank: int) -> float:
    """One of a request's tagged estimates. Its block must be done."""
    turn = survey.blocks.turns[request]
    estimates = survey.ranks[turn // WIDTH * RANKS + rank].estimates
    estimate: float = estimates[turn % WIDTH]
    return estimate


@inlined
def _estimate(editor: Editor, survey: Survey, block: Block, route: int) -> Vector:
    """What each request adds to a route: by its detours, or by making the vehicle's day longer."""
    data = editor.data
    vehicle_type = vehicle_type_of(editor, route)
    end = editor.solution.nodes[end_of(data, route)]
    finish = greater(load(block.dropoff_opens), end.finish)
    depart = lesser(load(block.pickup_closes), end.depart)
    span = finish - depart
    paid = max(editor.solution.routes[route].duration, vehicle_type.least_paid)
    longer_day = (span - paid) * vehicle_type.per_minute
    detours = _cheapest_detours(editor, survey, block, route)
    added = greater(detours, longer_day) + vehicle_type.per_ride
    if data.restricted:
        pin = load(block.pin)
        mismatch = pin * (pin - vehicle_type.type_pin) * (pin - vehicle_type.own_pin)
        mismatch = mismatch * (pin - vehicle_type.run_pin)
        added = if_below(mismatch * mismatch, 0.5, added)
    return if_below(span, vehicle_type.max_duration + _ROUNDING, added)


@inlined
def _cheapest_detours(
    editor: Editor,
    survey: Survey,
    block: Block,
    route: int,
) -> Vector:
    """Both ends on one leg, or the pickup on one and the drop-off on a later one."""
    data = editor.data
    nodes = editor.solution.nodes
    vehicle_type = vehicle_type_of(editor, route)
    cheapest = in_all(math.inf)
    aboard = in_all(math.inf)  # the cheapest pickup that has had room ever since
    after = seek_time(editor, route, block.opens, survey.bookmarks[route], True)
    survey.bookmarks[route] = after
    end = end_of(data, route)
    while after != end and nodes[after].earliest <= block.closes:
        before = nodes[after]
        after = before.next
        free_spaces = vehicle_type.capacity - before.load
        full = infinite_if_borrowing(block.change, free_spaces, data.guards)
        pickup, whole_ride, dropoff = _detours(
            data,
            survey,
            block,
            vehicle_type,
            before,
            nodes[after],
        )
        cheapest = lesser(cheapest, lesser(whole_ride, aboard + dropoff) + full)
        aboard = lesser(aboard, pickup) + full
    return cheapest


@inlined
def _detours(
    data: Data,
    survey: Survey,
    block: Block,
    vehicle_type: VehicleSpec,
    before: Node,
    behind: Node,
) -> tuple[Vector, Vector, Vector]:
    """What the pickup, the whole ride and the drop-off would add to one leg, if there is time.

    Every minute has its price. One that replaces waiting costs nothing, but takes the room of a ride.
    """
    sketch = data.sketch
    origin = survey.in_hand[sketch.cells[before.place]]
    target = survey.in_hand[sketch.cells[behind.place]]
    step = sketch.minute_step * data.factors[before.leaving + behind.entering]
    per_step = vehicle_type.per_km * sketch.km_step
    per_minute = vehicle_type.per_drive_minute + vehicle_type.per_minute
    saved = before.leg_cost + vehicle_type.per_minute * before.leg_minutes
    free = before.earliest + before.service
    longest = before.leg_minutes + before.room

    to_pickup = load(origin.pickup_minutes) * step
    boards = greater(to_pickup + free, load(block.pickup_opens))
    late_pickup = boards - load(block.pickup_closes)
    fetching = load(origin.pickup_km) * per_step - saved
    onward = load(target.pickup_minutes) * step + load(block.pickup_service)
    spent = to_pickup + onward
    excess = greater(boards + onward - behind.latest, spent - longest)
    cost = fetching + load(target.pickup_km) * per_step + spent * per_minute
    pickup = if_below(greater(excess, late_pickup), _ROUNDING, cost)

    riding = load(block.pickup_service) + load(block.direct_minutes)
    alights = greater(boards + riding, load(block.dropoff_opens))
    late = greater(late_pickup, alights - load(block.dropoff_closes))
    onward = load(target.dropoff_minutes) * step + load(block.dropoff_service)
    rejoining = load(target.dropoff_km) * per_step
    spent = to_pickup + riding + onward
    excess = greater(alights + onward - behind.latest, spent - longest)
    fare = load(block.direct_km) * vehicle_type.per_km
    cost = fetching + fare + rejoining + spent * per_minute
    whole_ride = if_below(greater(excess, late), _ROUNDING, cost)

    to_dropoff = load(origin.dropoff_minutes) * step
    alights = greater(to_dropoff + free, load(block.dropoff_opens))
    late = alights - load(block.dropoff_closes)
    spent = to_dropoff + onward
    excess = greater(alights + onward - behind.latest, spent - longest)
    cost = load(origin.dropoff_km) * per_step - saved + rejoining + spent * per_minute
    dropoff = if_below(greater(excess, late), _ROUNDING, cost)
    return pickup, whole_ride, dropoff
