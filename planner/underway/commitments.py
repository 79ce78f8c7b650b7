"""Routes that are already under way, put into a form that ordinary insertion can work on.

The start node stands for all that a vehicle has done: it is pinned to the real start, and its
service lasts until the vehicle is free. Riders aboard get a pickup that is pinned to that moment.
A promise that delay has already broken is relaxed to what will now happen, so an insertion can
make it no worse.
"""

import math

from planner.kernel.compiling.jit import compiled, entry, inlined
from planner.kernel.compiling.sets import put
from planner.kernel.compiling.structs import Floats, Ints, Record, Struct, Table
from planner.kernel.editing.editor import Editor
from planner.kernel.editing.insertion import cheapest
from planner.kernel.editing.routes import begin, close, commit
from planner.kernel.evaluation.service import choose_times
from planner.kernel.evaluation.trial import append
from planner.kernel.tables.data import (
    NEVER,
    NOWHERE,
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
    """A stop or a break that a vehicle has yet to make."""

    is_break: bool
    node: int  # of a stop
    rest: int  # of a break: which of the vehicle's it is, and its planned time
    time: float


class Board(Struct):
    """The day as the dispatcher knows it. Each route has a type of its own, with the same number."""

    editor: Editor
    vehicle_types: Table[VehicleSpec]  # as the fleet states them
    breaks: Table[Rest]  # likewise
    errands: Table[Errand]  # of the route in hand
    errand_count: int
    rested: int  # of that route: how many breaks are behind it, and how many km
    km: float
    unpaid: float  # minutes since its day ended, which a further ride would turn into paid ones
    terms: Table[Node]  # as promised
    boarded: Floats  # by request: when its ride began, or NEVER
    lateness: Floats  # by request: the minutes by which it is heading to miss a window
    margin: float  # kept free before each deadline


@entry
def install(
    board: Board,
    route: int,
    start: float,
    free_at: float,
    place: int,
) -> bool:
    """Describe a vehicle that has the board's errands left. False if it can take no more.

    Before its start, `place` is NOWHERE and `free_at` is the soonest it could leave.
    """
    editor = board.editor
    data = editor.data
    nodes = editor.solution.nodes
    data.vehicle_types[route] = board.vehicle_types[route]
    for depot in range(start_of(data, route), end_of(data, route) + 1):
        nodes[depot] = board.terms[depot]
    vehicle_type = data.vehicle_types[route]
    first = nodes[start_of(data, route)]
    last = nodes[end_of(data, route)]
    vehicle_type.first_break += board.rested
    vehicle_type.break_count -= board.rested
    vehicle_type.max_km -= board.km
    vehicle_type.long_route = NEVER
    for index in range(
        vehicle_type.first_break,
        vehicle_type.first_break + vehicle_type.break_count,
    ):
        data.breaks[index] = board.breaks[index]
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
        spent = pay(vehicle_type, first.service - board.unpaid)
        _, way_home = leg(data, vehicle_type, first, last)
        vehicle_type.fixed = -spent - way_home
    begin(editor, route)
    if board.errand_count:
        end = _project(board, route, start, time)
        last.closes = max(last.closes, end)
        vehicle_type.max_duration = max(vehicle_type.max_duration, end - start)
    if not close(editor, route):
        return False
    commit(editor, route)
    return True


@compiled
def _project(board: Board, route: int, start: float, time: float) -> float:
    """Drive the errands with no further delay, into the trial. Returns the end."""
    editor = board.editor
    data = editor.data
    nodes = editor.solution.nodes
    vehicle_type = data.vehicle_types[route]
    here = nodes[start_of(data, route)]
    planned = 0  # a bit for each break
    km = 0.0
    for index in range(board.errand_count):
        errand = board.errands[index]
        if errand.is_break:
            rest = data.breaks[vehicle_type.first_break - board.rested + errand.rest]
            time = max(time, errand.time)
            planned |= 1 << rest.number
            _keep_open(rest, time, start)
            time += rest.minutes
        else:
            time = _make_stop(board, vehicle_type, here, errand.node, time)
            append(editor.trial, errand.node)
            km += data.km[here.place, nodes[errand.node].place]
            here = nodes[errand.node]
    end = nodes[end_of(data, route)]
    minutes, _ = leg(data, vehicle_type, here, end)
    time += minutes
    km += data.km[here.place, end.place]
    vehicle_type.max_km = max(vehicle_type.max_km, km)
    for index in range(
        vehicle_type.first_break,
        vehicle_type.first_break + vehicle_type.break_count,
    ):
        rest = data.breaks[index]
        if not planned >> rest.number & 1:  # and it is not owed for delay alone
            by_the_clock = rest.owed_after == math.inf
            if by_the_clock or (rest.after_start and rest.owed_after == rest.closes):
                _keep_open(rest, time, start)
            rest.owed_after = max(rest.owed_after, time - start)
    return time


@inlined
def _keep_open(rest: Rest, time: float, start: float) -> None:
    """Let a break's window reach this time."""
    rest.closes = max(rest.closes, time - start if rest.after_start else time)


@inlined
def _make_stop(
    board: Board,
    vehicle_type: VehicleSpec,
    here: Node,
    stop: int,
    time: float,
) -> float:
    """Relax a stop's terms to what will happen. Returns when the vehicle leaves it."""
    data = board.editor.data
    nodes = board.editor.solution.nodes
    nodes[stop] = board.terms[stop]
    node = nodes[stop]
    request = request_of(data, stop)
    is_pickup = stop == request
    if is_pickup and board.boarded[request] < NEVER:
        node.place = here.place
        node.opens = time
        node.closes = time
        node.service = 0.0
        node.max_ride -= time - board.boarded[request]
    minutes, _ = leg(data, vehicle_type, here, node)
    time = max(time + minutes, node.opens)
    if is_pickup:
        board.lateness[request] = 0.0
        node.earliest = time + node.service
        deadline = data.requests[request].pickup_deadline
    else:
        pickup = nodes[request]
        pickup.max_ride = max(pickup.max_ride, time - pickup.earliest)
        deadline = data.requests[request].dropoff_deadline
    board.lateness[request] = max(board.lateness[request], time - deadline)
    closes = min(node.closes, deadline - board.margin)
    node.closes = max(closes, time)
    return time + node.service


@entry
def find_position(board: Board, request: int, routes: Ints) -> int:
    """The cheapest of these routes for a request, or NOWHERE. The trial then holds it, timed."""
    editor = board.editor
    data = editor.data
    nodes = editor.solution.nodes
    nodes[request] = board.terms[request]
    nodes[data.size + request] = board.terms[data.size + request]
    editor.candidates.size = 0
    for index in range(len(routes)):
        put(editor.candidates, routes[index], True)
    route, _ = cheapest(editor, request, NEVER**2)
    if route != NOWHERE:
        choose_times(data, nodes, data.vehicle_types[route], editor.trial)
    return route
