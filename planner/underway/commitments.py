"""Routes that are already under way, put into a form that ordinary insertion can work on.

The start node stands for all that a vehicle has done: it is pinned to the real start, and its
service lasts until the vehicle is free. Riders aboard get a pickup that is pinned to that moment.
A promise that delay has already broken is relaxed to what will now happen, so an insertion can
make it no worse.
"""

import math

from planner.kernel.compiling.jit import compiled, entry
from planner.kernel.compiling.sets import put
from planner.kernel.compiling.structs import Floats, Ints, Struct, Table
from planner.kernel.editing.editor import Editor
from planner.kernel.editing.insertion import cheapest
from planner.kernel.editing.routes import begin, close, commit
from planner.kernel.evaluation.service import choose_times
from planner.kernel.evaluation.trial import append
from planner.kernel.tables.data import (
    NEVER,
    NOWHERE,
    Kind,
    Node,
    Rest,
    end_of,
    leg,
    pay,
    request_of,
    start_of,
)


class Board(Struct):
    """The day as the dispatcher knows it. Each route has a kind of its own, with the same number."""

    editor: Editor
    kinds: Table[Kind]  # as the fleet states them
    breaks: Table[Rest]  # likewise
    rests_at: Floats  # by break of the route in hand: its planned time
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
    stops: Ints,
    start: float,
    free_at: float,
    place: int,
) -> bool:
    """Describe a vehicle that has these `stops` left. False if it can take nothing more.

    Before its start, `place` is NOWHERE and `free_at` is the soonest it could leave. Break n is
    the stop -1 - n.
    """
    editor = board.editor
    data = editor.data
    nodes = editor.solution.nodes
    data.kinds[route] = board.kinds[route]
    for depot in range(start_of(data, route), end_of(data, route) + 1):
        nodes[depot] = board.terms[depot]
    kind = data.kinds[route]
    first = nodes[start_of(data, route)]
    last = nodes[end_of(data, route)]
    kind.first_break = kind.first_break + board.rested
    kind.break_count = kind.break_count - board.rested
    kind.max_km = kind.max_km - board.km
    kind.long_route = NEVER
    for index in range(kind.first_break, kind.first_break + kind.break_count):
        data.breaks[index] = board.breaks[index]
    if place == NOWHERE:
        first.opens = max(first.opens, free_at)
        start = time = max(start, first.opens)
        first.closes = max(first.closes, start) if len(stops) else first.closes
    else:
        first.opens = start
        first.closes = start
        first.service = free_at - start
        first.place = place
        kind.starts_anywhere = False
        time = free_at
        # What it has spent and its way home are paid for, whether or not it takes another ride.
        kind.fixed = (
            -pay(kind, first.service - board.unpaid) - leg(data, kind, first, last)[1]
        )
    begin(editor, route)
    if len(stops):
        end = _project(board, route, stops, start, time)
        last.closes = max(last.closes, end)
        kind.max_duration = max(kind.max_duration, end - start)
    if not close(editor, route):
        return False
    commit(editor, route)
    return True


@compiled
def _project(board: Board, route: int, stops: Ints, start: float, time: float) -> float:
    """Drive the stops with no further delay, appending them to the trial. Returns the end."""
    editor = board.editor
    data = editor.data
    nodes = editor.solution.nodes
    kind = editor.data.kinds[route]
    here = nodes[start_of(data, route)]
    planned = 0
    km = 0.0
    for index in range(len(stops)):
        stop = stops[index]
        if stop < 0:
            rest = data.breaks[kind.first_break - board.rested - 1 - stop]
            time = max(time, board.rests_at[rest.number])
            planned = planned | 1 << rest.number
            rest.closes = max(rest.closes, time - start * rest.after_start)
            time += rest.minutes
            continue
        nodes[stop] = board.terms[stop]
        node = nodes[stop]
        request = request_of(data, stop)
        aboard = board.boarded[request] < NEVER
        if stop == request and aboard:
            node.place = here.place
            node.opens = time
            node.closes = time
            node.service = 0.0
            node.max_ride -= time - board.boarded[request]
        time = max(time + leg(data, kind, here, node)[0], node.opens)
        if stop == request:
            board.lateness[request] = 0.0
            node.earliest = time + node.service
        else:
            nodes[request].max_ride = max(
                nodes[request].max_ride,
                time - nodes[request].earliest,
            )
        demand = data.requests[request]
        if stop == request:
            deadline = demand.pickup_deadline
        else:
            deadline = demand.dropoff_deadline
        board.lateness[request] = max(board.lateness[request], time - deadline)
        node.closes = max(min(node.closes, deadline - board.margin), time)
        append(editor.trial, stop)
        km = km + data.km[here.place, node.place]
        time = time + node.service
        here = node
    time += leg(data, kind, here, nodes[end_of(data, route)])[0]
    kind.max_km = max(
        kind.max_km,
        km + data.km[here.place, nodes[end_of(data, route)].place],
    )
    for index in range(kind.first_break, kind.first_break + kind.break_count):
        rest = data.breaks[index]
        if not planned >> rest.number & 1:  # and it is not owed for delay alone
            if (
                rest.owed_after == math.inf
                or rest.after_start
                and rest.owed_after == rest.closes
            ):
                rest.closes = max(rest.closes, time - start * rest.after_start)
            rest.owed_after = max(rest.owed_after, time - start)
    return time


@entry
def find_place(board: Board, request: int, routes: Ints) -> int:
    """The cheapest of these routes for a request, or NOWHERE. The trial then holds it, timed."""
    editor = board.editor
    data = editor.data
    nodes = editor.solution.nodes
    nodes[request] = board.terms[request]
    nodes[data.size + request] = board.terms[data.size + request]
    editor.candidates.size = 0
    for index in range(len(routes)):
        put(editor.candidates, routes[index], True)
    route = cheapest(editor, request, NEVER**2)[0]
    if route != NOWHERE:
        choose_times(data, nodes, data.kinds[route], editor.trial)
    return route
