"""Pricing and making the moves of Cordeau and Laporte (2003). Sections are those of the paper."""

import math

from planner.kernel.compiling.jit import compiled, entry
from planner.kernel.compiling.random import Random
from planner.kernel.compiling.structs import Floats, Ints, Struct
from planner.kernel.tables.data import MONEY, NOWHERE, leg
from planner.papers.relaxed import (
    RIDES,
    WINDOWS,
    Relaxed,
    assess,
    earliest_schedule,
    weigh,
)


class TabuSearch(Struct):
    """Both tabu searches keep their routes, their priced moves and their tabu list here."""

    relaxed: Relaxed
    random: Random
    vehicle_types: Ints  # by route
    critical: Ints  # by request: the stop with the stated window
    route_of: Ints  # by request; NOWHERE for one that cannot be served
    stops: Ints  # by route: its nodes, from start to end
    lengths: Ints
    terms: Floats  # by route
    totals: Floats
    stale: Ints  # by route: whether its entries in the next two tables are out of date
    changes: Floats  # by route and request: the change in terms, on taking it out or putting it in
    priced: Ints  # by route and request: whether `changes` is known, or only this bound on f
    at_least: Floats
    positions: Ints  # by route and request: where its critical and then its other stop would go
    tabu_until: Ints  # by route and request, the paper's attribute (i, k)
    aspiration: Floats
    additions: Floats
    bounds: Floats  # by position
    found: Floats  # the terms of the last insertion
    savings: Floats  # by request: the change in f on leaving its route
    ranking: Ints
    iteration: int
    best: float
    best_stops: Ints
    best_lengths: Ints
    intensify: bool
    varies: bool  # whether the next three are drawn anew every ten iterations
    delta: float
    lambda_: float
    theta: float
    most_delta: float
    most_lambda: float
    most_theta: float
    kappa: int


@compiled
def _load(tabu: TabuSearch, route: int, without: int, and_without: int) -> None:
    trial = tabu.relaxed.trial
    trial.size = 0
    for position in range(tabu.lengths[route]):
        node = tabu.stops[route, position]
        if node != without and node != and_without:
            trial.slots[trial.size].node = node
            trial.size += 1


@compiled
def _put(tabu: TabuSearch, node: int, position: int) -> None:
    trial = tabu.relaxed.trial
    for later in range(trial.size, position, -1):
        trial.slots[later].node = trial.slots[later - 1].node
    trial.slots[position].node = node
    trial.size += 1


@compiled
def _drop(tabu: TabuSearch, position: int) -> None:
    trial = tabu.relaxed.trial
    trial.size -= 1
    for later in range(position, trial.size):
        trial.slots[later].node = trial.slots[later + 1].node


@entry
def store(tabu: TabuSearch, route: int) -> None:
    """Make the trial the route's new sequence."""
    relaxed = tabu.relaxed
    assess(relaxed, tabu.vehicle_types[route])
    tabu.lengths[route] = relaxed.trial.size
    tabu.stale[route] = True
    for position in range(relaxed.trial.size):
        tabu.stops[route, position] = relaxed.trial.slots[position].node
    for term in range(len(relaxed.terms)):
        tabu.terms[route, term] = relaxed.terms[term]


@compiled
def _insert_best(
    tabu: TabuSearch,
    route: int,
    node: int,
    without: float,
) -> tuple[int, float]:
    """Put a stop into the trial where f is least, on the right side of its ride's other end.

    `without` is f before. Positions are assessed in the order of a lower bound, which spares most
    of them. Returns the position and f, and leaves the terms in `found`.
    """
    vehicle_type = tabu.relaxed.data.vehicle_types[tabu.vehicle_types[route]]
    earliest_schedule(tabu.relaxed, vehicle_type)
    first, last = _bound_positions(tabu, route, node, without)
    best = first
    lowest = math.inf
    while True:
        position = first
        for other in range(first, last + 1):
            if tabu.bounds[other] < tabu.bounds[position]:
                position = other
        if tabu.bounds[position] >= lowest - 1e-9:
            _put(tabu, node, best)
            return best, lowest
        tabu.bounds[position] = math.inf
        _put(tabu, node, position)
        value = assess(tabu.relaxed, tabu.vehicle_types[route])
        _drop(tabu, position)
        if value < lowest:
            best = position
            lowest = value
            for term in range(len(tabu.found)):
                tabu.found[term] = tabu.relaxed.terms[term]


@compiled
def _bound_positions(
    tabu: TabuSearch,
    route: int,
    node: int,
    without: float,
) -> tuple[int, int]:
    """Fill `bounds` from the detour, the lateness it must cause and the stop's own shortest ride.

    The trial must hold its earliest schedule.
    """
    relaxed = tabu.relaxed
    data = relaxed.data
    nodes = relaxed.nodes
    weights = relaxed.weights
    slots = relaxed.trial.slots
    vehicle_type = data.vehicle_types[tabu.vehicle_types[route]]
    stop = nodes[node]
    boards = node < data.size
    other = node + (data.size if boards else -data.size)
    first = 1
    last = relaxed.trial.size - 1
    partner = NOWHERE
    for position in range(1, last):
        if slots[position].node == other:
            partner = position
    if partner != NOWHERE and boards:
        last = partner
    elif partner != NOWHERE:
        first = partner + 1
    floor = weights[MONEY] * (vehicle_type.fixed + relaxed.trial.travel)
    if data.metric and relaxed.procedure == 3 and relaxed.trial.size > 2:
        # The full procedure has left nothing for a further stop to mend.
        floor = without
    # The waiting from which a later stop gets later than its window.
    bearable = math.inf
    for position in range(relaxed.trial.size - 1, first - 1, -1):
        before = slots[position - 1]
        behind = slots[position]
        most = max(behind.least, nodes[behind.node].closes - behind.busy)
        bearable = min(bearable, most)
        if position > last:
            continue
        into, into_cost = leg(data, vehicle_type, nodes[before.node], stop)
        out, out_cost = leg(data, vehicle_type, stop, nodes[behind.node])
        arrived = before.busy + nodes[before.node].service + into
        time = max(stop.opens, arrived + before.least)
        waiting_behind = time + stop.service + out - behind.busy
        late = max(0.0, time - stop.closes) + max(0.0, waiting_behind - bearable)
        detour = into_cost + out_cost - before.leg_cost
        bound = floor + weights[MONEY] * detour + weights[WINDOWS] * late
        if partner != NOWHERE:
            other_end = slots[partner]
            other_time = other_end.busy + other_end.least
            if boards:  # it cannot be put off beyond what the later stops can bear
                ride = out + other_end.busy - behind.busy
                latest = max(time + stop.service, bearable + behind.busy - out)
                ride = max(ride, other_time - latest)
            else:
                ride = arrived - other_end.busy - nodes[other].service
                boarding = max(nodes[other].closes, other_time)
                ride = max(ride, time - boarding - nodes[other].service)
            pickup = nodes[min(node, other)]
            bound += weights[RIDES] * max(0.0, ride - pickup.max_ride)
        tabu.bounds[position] = bound
    return first, last


@compiled
def price_moves(tabu: TabuSearch, route: int) -> None:
    """What each request would change by leaving this route, and at least by joining it (4.7).

    Few requests are ever near to being the best move, so the rest are never priced in full.
    """
    relaxed = tabu.relaxed
    size = tabu.relaxed.data.size
    for request in range(size):
        tabu.priced[route, request] = tabu.route_of[request] == route
        if tabu.route_of[request] == route:
            _load(tabu, route, request, size + request)
            assess(relaxed, tabu.vehicle_types[route])
            for term in range(len(relaxed.terms)):
                change = relaxed.terms[term] - tabu.terms[route, term]
                tabu.changes[route, request, term] = change
    _load(tabu, route, NOWHERE, NOWHERE)
    earliest_schedule(relaxed, relaxed.data.vehicle_types[tabu.vehicle_types[route]])
    value = weigh(relaxed.weights, tabu.terms[route])
    for request in range(size):
        if tabu.route_of[request] != route and tabu.route_of[request] != NOWHERE:
            first, last = _bound_positions(tabu, route, tabu.critical[request], value)
            least = math.inf
            for position in range(first, last + 1):
                least = min(least, tabu.bounds[position])
            if relaxed.data.metric:
                tabu.at_least[route, request] = least - value
            else:
                tabu.at_least[route, request] = -math.inf
    tabu.stale[route] = False


@compiled
def price_joining(tabu: TabuSearch, route: int, request: int) -> None:
    """The critical stop goes to its best position, and then the other to its own (4.8)."""
    _load(tabu, route, NOWHERE, NOWHERE)
    node = tabu.critical[request]
    value = weigh(tabu.relaxed.weights, tabu.terms[route])
    for end in range(2):
        position, value = _insert_best(tabu, route, node, value)
        tabu.positions[route, request, end] = position
        node = _other_end(tabu, request, node)
    for term in range(len(tabu.found)):
        tabu.changes[route, request, term] = tabu.found[term] - tabu.terms[route, term]
    tabu.priced[route, request] = True


@compiled
def _other_end(tabu: TabuSearch, request: int, node: int) -> int:
    return tabu.relaxed.data.size + request if node == request else request


@compiled
def move(tabu: TabuSearch, request: int, target: int) -> None:
    origin = tabu.route_of[request]
    size = tabu.relaxed.data.size
    critical = tabu.critical[request]
    _load(tabu, origin, request, size + request)
    store(tabu, origin)
    _load(tabu, target, NOWHERE, NOWHERE)
    _put(tabu, critical, tabu.positions[target, request, 0])
    _put(tabu, _other_end(tabu, request, critical), tabu.positions[target, request, 1])
    store(tabu, target)
    tabu.route_of[request] = target
    tabu.tabu_until[origin, request] = tabu.iteration + round(tabu.theta)
    tabu.additions[target, request] += 1


@compiled
def reorder(tabu: TabuSearch, route: int) -> None:
    """Put each stop of a route, in turn, in its best position within that route (4.6)."""
    size = tabu.relaxed.data.size
    if tabu.lengths[route] <= 4:
        return
    for node in range(2 * size):
        if tabu.route_of[node % size] == route:
            _load(tabu, route, node, NOWHERE)
            without = assess(tabu.relaxed, tabu.vehicle_types[route])
            position, _ = _insert_best(tabu, route, node, without)
            if tabu.stops[route, position] != node:
                store(tabu, route)
