"""Two vehicles trade a stretch of their days, between two moments at which both are empty.

Such a trade changes four legs and nothing else, so all of them can be priced for less than it
costs to place one request. That keeps the shape of whole routes fluid while the rest cools.
"""

import math

from planner.kernel.compiling.jit import compiled, inlined
from planner.kernel.compiling.random import below
from planner.kernel.compiling.structs import Index, Record, Struct, Table
from planner.kernel.editing.bookings import release_plugs
from planner.kernel.editing.editor import Editor
from planner.kernel.editing.routes import refresh, swap_successors, vehicle_type_of
from planner.kernel.tables.data import (
    TOLERANCE,
    VehicleSpec,
    end_of,
    fits,
    leg,
    start_of,
)

_MOST_JUNCTIONS = 48


class Gap(Record):
    """This is a leg that a vehicle drives empty, at which a trade can cut its route."""

    tail: Index
    head: Index
    free: float  # from this time on
    due: float  # at the head, at the latest
    cost: float
    misfits: int  # loads so far that the other vehicle has no room for


class Junction(Record):
    """A trade can switch vehicles at this pair of gaps, one in each route.

    Each vehicle can reach the other's next stop in time.
    """

    ours: Index
    theirs: Index
    out: float  # the cost from our tail to their head
    back: float
    change: float  # in cost, if the vehicles swap here


class Market(Struct):
    """A searcher lists the gaps and junctions of two routes here, to find a trade between them."""

    ours: Table[Gap]
    theirs: Table[Gap]
    our_count: int
    their_count: int
    junctions: Table[Junction]


def new_market(requests: int) -> Market:
    ours = Gap.table(requests + 1)
    theirs = Gap.table(requests + 1)
    return Market(
        ours=ours,
        theirs=theirs,
        junctions=Junction.table(4 * _MOST_JUNCTIONS),
    )


@compiled
def trade(
    editor: Editor,
    market: Market,
    route: int,
    other: int,
    tolerance: float,
) -> bool:
    """Draw one of the trades whose legs add at most `tolerance`, all alike. No trade is one of them.

    False if a route turns out to break a rule, which the legs alone cannot show.
    """
    vehicle_type = vehicle_type_of(editor, route)
    other_type = vehicle_type_of(editor, other)
    market.our_count = _list_gaps(editor, route, other_type, market.ours)
    market.their_count = _list_gaps(editor, other, vehicle_type, market.theirs)
    count = _list_junctions(editor, market, vehicle_type)
    # Between equal vehicles, to trade mornings is to trade afternoons.
    earliest = int(vehicle_type.first == other_type.first)
    chosen = (0, 0)
    choices = int(tolerance >= 0)
    for later in range(1, count):
        for earlier in range(earliest, later):
            first = market.junctions[earlier]
            last = market.junctions[later]
            price = _price(editor, market, vehicle_type, other_type, first, last)
            if price <= tolerance:
                choices += 1
                if below(editor.random, choices) == 0:
                    chosen = earlier, later
    if chosen == (0, 0):
        return True
    for index in (chosen[1], chosen[0]):
        junction = market.junctions[index]
        ours = market.ours[junction.ours]
        theirs = market.theirs[junction.theirs]
        swap_successors(editor, ours.tail, theirs.tail)
    release_plugs(editor.data, editor.solution, other)
    return refresh(editor, route) and refresh(editor, other)


@inlined
def _price(
    editor: Editor,
    market: Market,
    vehicle_type: VehicleSpec,
    other_type: VehicleSpec,
    first: Junction,
    last: Junction,
) -> float:
    """What trading all that lies between two junctions adds; infinite if it cannot be done.

    Their stretch may be empty. If ours is, the trade is for the other route to offer.
    """
    begins = market.ours[first.ours]
    ends = market.ours[last.ours]
    theirs = market.theirs[first.theirs]
    if first.ours == last.ours or first.theirs > last.theirs:
        return math.inf
    if begins.misfits != ends.misfits:
        return math.inf
    if theirs.misfits != market.theirs[last.theirs].misfits:
        return math.inf
    change = first.change + last.change
    if first.theirs == last.theirs:
        _, bridge = _link(editor, vehicle_type, begins, ends)
        change += bridge + theirs.cost - first.out - last.back
        if market.their_count == 1:  # their vehicle was unused
            change += other_type.fixed
        if last.ours - first.ours == market.our_count - 1:  # ours falls idle
            change -= vehicle_type.fixed
    return change


@compiled
def _list_gaps(editor: Editor, route: int, taker: VehicleSpec, gaps: Table[Gap]) -> int:
    """A route's gaps, for a trade with a vehicle of the type `taker`."""
    data = editor.data
    nodes = editor.solution.nodes
    stop = start_of(data, route)
    end = end_of(data, route)
    count = 0
    misfits = 0
    while stop != end:
        node = nodes[stop]
        gap = gaps[count]
        misfits += not fits(data, taker, node.load)
        gap.tail = stop
        gap.head = node.next
        gap.misfits = misfits
        count += node.aboard == 0
        stop = node.next
    for index in range(count):
        gap = gaps[index]
        tail = nodes[gap.tail]
        head = nodes[gap.head]
        gap.free = tail.earliest + tail.service
        gap.due = head.latest + TOLERANCE
    return count


@inlined
def _link(
    editor: Editor,
    vehicle_type: VehicleSpec,
    origin: Gap,
    target: Gap,
) -> tuple[float, float]:
    """Minutes and cost from the tail of one gap to the head of another, the driver's time included."""
    nodes = editor.solution.nodes
    minutes, cost = leg(
        editor.data,
        vehicle_type,
        nodes[origin.tail],
        nodes[target.head],
    )
    return minutes, cost + vehicle_type.per_minute * minutes


@inlined
def _list_junctions(editor: Editor, market: Market, vehicle_type: VehicleSpec) -> int:
    """All legs are priced by the tariff of `vehicle_type`."""
    count = _list_overlaps(market)
    junctions = 0
    for index in range(count):
        overlap = market.junctions[index]
        junction = market.junctions[junctions]
        one = market.ours[overlap.ours]
        two = market.theirs[overlap.theirs]
        out, junction.out = _link(editor, vehicle_type, one, two)
        back, junction.back = _link(editor, vehicle_type, two, one)
        junction.ours = overlap.ours
        junction.theirs = overlap.theirs
        _, one.cost = _link(editor, vehicle_type, one, one)
        _, two.cost = _link(editor, vehicle_type, two, two)
        junction.change = junction.out + junction.back - one.cost - two.cost
        # Counted with no branch, which would be hard to guess.
        in_time = (one.free + out <= two.due) & (two.free + back <= one.due)
        junctions += in_time
    return min(junctions, _MOST_JUNCTIONS)


@inlined
def _list_overlaps(market: Market) -> int:
    """The pairs of gaps that could be junctions, if drives took no time."""
    count = 0
    soonest = 0
    theirs = market.their_count
    for index in range(market.our_count):
        one = market.ours[index]
        while soonest < theirs and market.theirs[soonest].due < one.free:
            soonest += 1
        for other in range(soonest, theirs):
            two = market.theirs[other]
            overlap = market.junctions[count]
            if two.free > one.due:
                break
            overlap.ours = index
            overlap.theirs = other
            count += 1
            if count == len(market.junctions):
                return count
    return count
