"""Routes that are already under way, put into a form that ordinary insertion can work on.

The start node stands for all that a vehicle has done: it is pinned to the real start, and its
service lasts until the vehicle is free. Riders aboard get a pickup that is pinned to that moment.
A promise that delay has already broken is relaxed to what will now happen, so an insertion can
make it no worse. Each description states all of a route's terms, so none outlives its day.
"""

import math

from planner.kernel.compiling.jit import compiled, entry, inlined
from planner.kernel.compiling.sets import put
from planner.kernel.compiling.structs import Floats, Ints, Record, Struct, Table
from planner.kernel.editing.editor import Editor
from planner.kernel.editing.insertion import cheapest
from planner.kernel.editing.routes import begin, close, commit
from planner.kernel.evaluation.breaks import excused_from
from planner.kernel.evaluation.feasibility import evaluate
from planner.kernel.evaluation.service import choose_times
from planner.kernel.evaluation.trial import append
from planner.kernel.tables.data import (
    NEVER,
    NOWHERE,
    TOLERANCE,
    Node,
    Rest,
    VehicleSpec,
    end_of,
    leg,
    pay,
    request_of,
    start_of,
)


class Errand(Record):
    """The `Replanner` hands the kernel a stop or a pause that a vehicle has yet to make in this row."""

    is_pause: bool
    node: int  # of a stop. Of a pause it is the site, or NOWHERE
    rest: int  # of a break: which of the vehicle's it is. NOWHERE for a charge
    minutes: float  # of a charge
    opens: float  # for a pause, its planned time. If it comes first, that allows for the drive
    closes: float
    due: float
    # Of a pickup:
    place: int
    max_ride: float
    boarded: float  # when the ride began, or NEVER
    pinned: bool


class Progress(Record):
    """The `Replanner` tells the kernel in this row how far a vehicle's day has got. See `Duty`."""

    start: float
    free_at: float
    place: int  # NOWHERE before its start
    rested: int  # a bit for each break that is behind it
    km: float  # with those of its run's other parts
    kwh: float  # NaN for what it starts with
    reserve_share: float
    unpaid: float  # minutes since its day ended, which a further ride would turn into paid ones
    # Of those parts:
    others_go_out: bool
    other_minutes: float


class Board(Struct):
    """The `Replanner` holds the day here for the kernel, as the dispatcher knows it.

    Each route has a type of its own, with its number.
    """

    editor: Editor
    vehicle_types: Table[VehicleSpec]  # as the fleet states them
    breaks: Table[Rest]  # likewise
    pins: Ints  # by request, likewise
    margin: float  # kept free before each deadline
    # Of the route in hand:
    errands: Table[Errand]
    errand_count: int
    vehicle: Table[
        Progress
    ]  # of one row, which is written far sooner than as many numbers
    lacks_detours: bool  # whether it keeps every rule, but no way was found to its chargers and breaks
    # By request, as its route was last described:
    arrivals: Floats  # when it is heading to be set down


@entry
def install(board: Board, route: int, errand_count: int) -> bool:
    """Describe the board's vehicle, which has so many of its errands left. False if it can take no more."""
    vehicle = board.vehicle[0]
    start = vehicle.start
    free_at = vehicle.free_at
    place = vehicle.place
    board.errand_count = errand_count
    editor = board.editor
    data = editor.data
    nodes = editor.solution.nodes
    data.vehicle_types[route] = board.vehicle_types[route]
    for depot in range(start_of(data, route), end_of(data, route) + 1):
        nodes[depot] = data.nodes[depot]
    vehicle_type = data.vehicle_types[route]
    first = nodes[start_of(data, route)]
    last = nodes[end_of(data, route)]
    board.lacks_detours = False
    vehicle_type.max_km -= vehicle.km
    if vehicle_type.kwh and not math.isnan(vehicle.kwh):
        vehicle_type.first_kwh = vehicle.kwh
    vehicle_type.reserve_kwh *= vehicle.reserve_share
    if vehicle.others_go_out:
        _leave_to_other_parts(vehicle_type, vehicle.other_minutes)
    _list_breaks_to_come(board, vehicle_type)
    if place == NOWHERE:
        first.opens = max(first.opens, free_at)
        start = max(start, first.opens)
        time = start
        if board.errand_count:
            first.closes = max(first.closes, start)
    else:
        first.opens = start
        first.closes = start
        first.service = free_at - start
        first.place = place
        vehicle_type.starts_anywhere = False
        time = free_at
        # What it has spent and its way home are paid for, whether or not it takes another ride.
        spent = pay(vehicle_type, first.service - vehicle.unpaid)
        _, way_home = leg(data, vehicle_type, first, last)
        vehicle_type.fixed = -spent - way_home
    begin(editor, route)
    end = time
    if board.errand_count:
        end = _project(board, route, start, time)
        last.closes = max(last.closes, end)
        vehicle_type.max_duration = max(vehicle_type.max_duration, end - start)
    if not close(editor, route):
        _put_off_breaks(board, vehicle_type, start, end)
        editor.trial.size -= 1  # the end, which `close` adds again
        if not close(editor, route):
            board.lacks_detours = vehicle_type.makes_detours and evaluate(
                data, nodes, vehicle_type, editor.trial
            )
            return False
    commit(editor, route)
    return True


@inlined
def _leave_to_other_parts(vehicle_type: VehicleSpec, minutes: float) -> None:
    """They pay the run's fixed cost, and their minutes count before this part's."""
    vehicle_type.fixed = 0.0
    vehicle_type.max_duration -= minutes
    vehicle_type.least_paid = max(0.0, vehicle_type.least_paid - minutes)
    vehicle_type.overtime_after = max(0.0, vehicle_type.overtime_after - minutes)


@inlined
def _list_breaks_to_come(board: Board, vehicle_type: VehicleSpec) -> None:
    """One that a later break has passed by can no longer be taken, so it must not come to be owed."""
    breaks = board.editor.data.breaks
    first = vehicle_type.first_break
    rested = board.vehicle[0].rested
    count = 0
    for number in range(vehicle_type.break_count):
        if not rested >> number & 1:
            breaks[first + count] = board.breaks[first + number]
            if rested >> number:
                breaks[first + count].minutes = 10 * NEVER
            count += 1
    vehicle_type.break_count = count
    vehicle_type.long_route = NEVER


@compiled
def _project(board: Board, route: int, start: float, time: float) -> float:
    """Drive the errands with no further delay, into the trial. Returns the end."""
    editor = board.editor
    data = editor.data
    nodes = editor.solution.nodes
    vehicle_type = data.vehicle_types[route]
    here = nodes[start_of(data, route)]
    km = 0.0
    may_rest = time  # which is sooner than `time` while it charges
    for index in range(board.errand_count):
        errand = board.errands[index]
        if not errand.is_pause:
            time = _make_stop(board, vehicle_type, here, errand, time)
            may_rest = time
            append(editor.trial, errand.node)
            km += data.km[here.place, nodes[errand.node].place]
            here = nodes[errand.node]
            continue
        if errand.node != NOWHERE:
            site = data.site_nodes[errand.node]
            minutes, _ = leg(data, vehicle_type, here, site)
            if index and minutes:
                time += minutes
                may_rest = time
            km += data.km[here.place, site.place]
            here = site
        if errand.rest == NOWHERE:
            may_rest = max(time, errand.opens)
            time = may_rest + errand.minutes
        else:
            time = max(time, _take_break(board, vehicle_type, errand, start, may_rest))
            may_rest = time
    end = nodes[end_of(data, route)]
    minutes, _ = leg(data, vehicle_type, here, end)
    km += data.km[here.place, end.place]
    vehicle_type.max_km = max(vehicle_type.max_km, km)
    return time + minutes


@inlined
def _take_break(
    board: Board,
    vehicle_type: VehicleSpec,
    errand: Errand,
    start: float,
    time: float,
) -> float:
    """Let its window reach the time at which it will begin. Returns when it ends."""
    for index in range(vehicle_type.break_count):
        rest = board.editor.data.breaks[vehicle_type.first_break + index]
        if rest.number == errand.rest:
            opens = rest.opens + start if rest.after_start else rest.opens
            time = max(time, errand.opens, opens)
            _keep_open(rest, time, start)
            time += rest.minutes
    return time


@inlined
def _keep_open(rest: Rest, time: float, start: float) -> None:
    """Let a break's window reach this time."""
    rest.closes = max(rest.closes, time - start if rest.after_start else time)


@inlined
def _put_off_breaks(
    board: Board,
    vehicle_type: VehicleSpec,
    start: float,
    end: float,
) -> None:
    """Excuse the breaks that delay has made owed, and that fit nowhere.

    The route may still grow, but only if the break is then taken.
    """
    for index in range(vehicle_type.break_count):
        rest = board.editor.data.breaks[vehicle_type.first_break + index]
        by_the_clock = rest.owed_after == math.inf
        if by_the_clock:
            owed = end > rest.closes and start < excused_from(rest) - TOLERANCE
        else:
            owed = end - start > rest.owed_after
        if owed and not _is_planned(board, rest.number):
            if by_the_clock or (rest.after_start and rest.owed_after == rest.closes):
                _keep_open(rest, end, start)
            rest.owed_after = max(rest.owed_after, end - start)


@inlined
def _is_planned(board: Board, number: int) -> bool:
    for index in range(board.errand_count):
        if board.errands[index].is_pause and board.errands[index].rest == number:
            return True
    return False


@inlined
def _state_terms(board: Board, errand: Errand) -> None:
    """Make a stop's node what the errand says, in no route."""
    data = board.editor.data
    nodes = board.editor.solution.nodes
    nodes[errand.node] = data.nodes[errand.node]
    node = nodes[errand.node]
    node.opens = max(errand.opens, -NEVER)
    node.closes = min(errand.closes, NEVER)
    request = request_of(data, errand.node)
    demand = data.requests[request]
    if errand.node == request:
        node.place = errand.place
        node.max_ride = min(errand.max_ride, NEVER)
        demand.pickup_deadline = min(errand.due, NEVER)
        demand.pin = board.pins[request] if errand.pinned else 0
    else:
        demand.dropoff_deadline = min(errand.due, NEVER)


@inlined
def _narrow(pickup: Node, dropoff: Node) -> None:
    """What the ride limit implies for the windows, which spares insertions many positions."""
    longest = pickup.service + pickup.max_ride
    dropoff.closes = min(dropoff.closes, pickup.closes + longest)
    pickup.closes = min(pickup.closes, dropoff.closes)


@inlined
def _make_stop(
    board: Board,
    vehicle_type: VehicleSpec,
    here: Node,
    errand: Errand,
    time: float,
) -> float:
    """Relax a stop's terms to what will happen. Returns when the vehicle leaves it."""
    data = board.editor.data
    nodes = board.editor.solution.nodes
    _state_terms(board, errand)
    node = nodes[errand.node]
    request = request_of(data, errand.node)
    is_pickup = errand.node == request
    is_aboard = is_pickup and errand.boarded < NEVER
    if is_aboard:
        node.place = here.place
        node.opens = time
        node.closes = time
        node.service = 0.0
        node.max_ride -= time - errand.boarded
        data.requests[request].pickup_deadline = NEVER
    minutes, _ = leg(data, vehicle_type, here, node)
    time = max(time + minutes, node.opens)
    closes = min(node.closes, errand.due - board.margin)
    node.closes = max(closes, time)
    if is_pickup:
        node.earliest = time + node.service
    else:
        pickup = nodes[request]
        pickup.max_ride = max(pickup.max_ride, time - pickup.earliest)
        board.arrivals[request] = time
        _narrow(pickup, node)
    return time + node.service


@entry
def introduce(board: Board, request: int) -> None:
    """State the terms of a request that is in no route. The board's two errands are its ends."""
    nodes = board.editor.solution.nodes
    for end in range(2):
        _state_terms(board, board.errands[end])
    pickup = nodes[request]
    dropoff = nodes[board.editor.data.size + request]
    pickup.opens = max(pickup.opens, dropoff.opens - pickup.service - pickup.max_ride)
    dropoff.opens = max(dropoff.opens, pickup.opens)
    _narrow(pickup, dropoff)
    pickup.earliest = pickup.opens
    dropoff.earliest = dropoff.opens


@entry
def find_position(board: Board, request: int, routes: Ints) -> int:
    """The cheapest of these routes for a request that has been introduced, or NOWHERE.

    The trial then holds it, timed.
    """
    editor = board.editor
    data = editor.data
    nodes = editor.solution.nodes
    editor.candidates.size = 0
    for index in range(len(routes)):
        put(editor.candidates, routes[index], True)
    route, _ = cheapest(editor, request, NEVER**2)
    if route != NOWHERE:
        choose_times(data, nodes, data.vehicle_types[route], editor.trial)
    return route
