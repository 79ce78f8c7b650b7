"""A good schedule for a feasible sequence, and what it is like for the riders.

The search needs a quick schedule, not the best one: a linear program times the finished plan.
"""

import math

from planner.kernel.compiling.jit import compiled, inlined
from planner.kernel.compiling.structs import Table
from planner.kernel.evaluation.trial import Trial
from planner.kernel.tables.data import (
    DELAY,
    DRIVE,
    DROPOFF_WAIT,
    LOST_TIME,
    MONEY,
    NEVER,
    PICKUP_WAIT,
    RIDE,
    RIDE_RATIO,
    RISK,
    SCORES,
    VEHICLES,
    Data,
    Demand,
    Node,
    VehicleSpec,
    request_of,
)

# Where lateness has a price, a run of stops starts this many minutes ahead of its latest time.
_RISK_MARGIN = 10.0


@compiled
def choose_times(
    data: Data,
    nodes: Table[Node],
    vehicle_type: VehicleSpec,
    trial: Trial,
) -> None:
    """Set each slot's `waiting`, within the least duration if duration matters.

    Between two moments when the vehicle is empty, any one amount of waiting, clipped to each
    stop's bounds, is feasible. So each such run of stops has just one number to choose.
    """
    slots = trial.slots
    last = trial.size - 1
    floor = trial.start
    ceiling = trial.start + trial.duration - slots[last].busy
    longest = slots[last].most + slots[last].busy - slots[0].least
    unpaid = vehicle_type.per_minute + vehicle_type.overtime_premium == 0
    may_pause = vehicle_type.break_count or trial.pause_count
    free = unpaid and not may_pause and longest <= vehicle_type.max_duration
    if free:
        floor = slots[0].least
        ceiling = slots[last].most
    slots[0].waiting = floor
    first = 1
    rested = 0
    for position in range(last):
        if position > 0 and slots[position].aboard == 0:
            if rested < trial.pause_count:
                top = trial.pauses[rested].waiting
            else:
                top = ceiling
            if first == 1 and vehicle_type.starts_anywhere and trial.pause_count:
                top = floor  # its start is its first pickup, and its breaks count from there
            wished = _best_level(data, trial, first, position)
            level = max(floor, min(top, wished))
            for inside in range(first, position + 1):
                slot = slots[inside]
                slot.waiting = max(slot.least, min(level, slot.most))
            floor = slots[position].waiting
            first = position + 1
        while rested < trial.pause_count and trial.pauses[rested].after == position:
            floor = trial.pauses[rested].waiting + trial.pauses[rested].minutes
            rested += 1
    slots[last].waiting = max(floor, slots[last].least)
    if trial.pause_count == 0:
        slots[0].waiting = min(slots[0].most, slots[1].waiting)


@inlined
def _best_level(data: Data, trial: Trial, first: int, last: int) -> float:
    """Of the levels that keep waiting out of the vehicle, the nearest to the riders' wishes."""
    ready = trial.slots[last].least
    latest = trial.slots[first].most
    if data.prices[RISK] > 0:
        return min(ready, latest - _RISK_MARGIN)
    total = 0.0
    weights = 0.0
    for position in range(first, last + 1):
        slot = trial.slots[position]
        demand = data.requests[request_of(data, slot.node)]
        boards = slot.node < data.size
        wish = demand.pickup_wish if boards else demand.dropoff_wish
        if wish < NEVER:
            weight = data.prices[PICKUP_WAIT if boards else DROPOFF_WAIT]
            total += weight * (wish - slot.busy)
            weights += weight
    if weights == 0:
        return ready
    lowest = min(ready, latest)
    highest = max(ready, latest)
    return max(lowest, min(total / weights, highest))


@compiled
def score(
    data: Data,
    nodes: Table[Node],
    vehicle_type: VehicleSpec,
    trial: Trial,
) -> None:
    """Score the trial's schedule, and add the price of its service to its cost."""
    slots = trial.slots
    scores = trial.scores
    for index in range(SCORES):
        scores[index] = 0.0
    scores[VEHICLES] = 1.0
    scores[DRIVE] = slots[0].leg_minutes
    for position in range(1, trial.size - 1):
        slot = slots[position]
        boarding = slots[slot.partner]
        scores[DRIVE] += slot.leg_minutes
        if slot.partner < position:
            demand = data.requests[boarding.node]
            boards = boarding.waiting + boarding.busy
            alights = slot.waiting + slot.busy
            ride = alights - boards - nodes[boarding.node].service
            scores[RIDE] += ride
            scores[DELAY] += max(0.0, alights - demand.due)
            scores[RIDE_RATIO] += (ride / demand.direct) ** 2 if demand.direct else 1.0
            scores[LOST_TIME] += _lost_time(demand, boards, ride)
            if demand.pickup_wish < NEVER:
                scores[PICKUP_WAIT] += (boards - demand.pickup_wish) ** 2
            if demand.dropoff_wish < NEVER:
                scores[DROPOFF_WAIT] += (alights - demand.dropoff_wish) ** 2
    if data.prices[RISK] > 0:
        for is_worst in range(2 if data.jams.share > 0 else 1):
            share = data.jams.share if is_worst else 1 - data.jams.share
            risk = _expected_late(data, nodes, trial, is_worst)
            if data.ride_risk > 0:
                risk += data.ride_risk * _expected_over(data, nodes, trial, is_worst)
            scores[RISK] += share * risk
    trial.cost -= trial.discomfort
    scores[MONEY] = (
        trial.cost - data.prices[VEHICLES] - data.prices[DRIVE] * scores[DRIVE]
    )
    trial.discomfort = trial.upheaval
    for index in range(DELAY, SCORES):
        trial.discomfort += data.prices[index] * scores[index]
    trial.cost += trial.discomfort


@inlined
def _lost_time(demand: Demand, boards: float, ride: float) -> float:
    """The wait from the opening of the pickup window, if there is one, and the detour."""
    return max(0.0, boards - demand.pickup_wish) + max(0.0, ride - demand.direct)


@inlined
def _jammed(data: Data, trial: Trial, position: int, is_worst: int) -> float:
    """The minutes that jams add on the way from this position to the next stop."""
    jams = data.jams
    if not jams.are_known:
        return 0.0
    leg = jams.rows[trial.slots[position].node], trial.slots[position + 1].node
    return float(jams.worst[leg] if is_worst else jams.usual[leg])


@compiled
def _expected_late(
    data: Data,
    nodes: Table[Node],
    trial: Trial,
    is_worst: int,
) -> float:
    """How many stops miss their windows, if each stop's delay is taken to be normal.

    Delay builds along a busy run of stops, and planned waiting absorbs it. Time gained is
    lost at a pickup, beyond what the rider's promise lets the driver be early.
    """
    late = 0.0
    mean = 0.0
    variance = 0.0
    common = 0.0  # the spread that the whole day shares
    for position in range(1, trial.size - 1):
        slot = trial.slots[position]
        before = trial.slots[position - 1]
        variance += (data.travel_cv * before.leg_minutes) ** 2
        if position > 1:
            variance += (data.service_cv * nodes[before.node].service) ** 2
        common += data.day_cv * before.leg_minutes
        mean += data.drift * before.leg_minutes
        mean += _jammed(data, trial, position - 1, is_worst)
        waits = slot.waiting - before.waiting
        mean -= waits
        for index in range(trial.pause_count):
            pause = trial.pauses[index]
            if pause.after == position - 1:
                mean += pause.minutes
        spread = math.sqrt(variance + common**2) + 1e-9
        demand = data.requests[request_of(data, slot.node)]
        boards = slot.node < data.size
        time = slot.busy + slot.waiting
        deadline = demand.pickup_deadline if boards else demand.dropoff_deadline
        slack = deadline - slot.busy - slot.waiting
        floor = 0.0  # of the delay
        if boards and data.promises:
            slack = data.promise_closes
            floor = data.promise_opens
            if demand.pickup_wish < NEVER:
                floor = min(0.0, max(floor, demand.pickup_wish - time))
        weight = 1.0 if boards else 1.0 + data.appointment_risk
        late += weight * _normal_below((mean - slack - data.grace) / spread)
        held = waits > 0 and (demand.firm_dropoff or not data.early_dropoff)
        if boards or held:
            # The mean and spread of a normal variable that is cut off below (Clark, 1961).
            z = (mean - floor) / spread
            share = _normal_below(z)
            if abs(z) < 4:
                density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
            else:
                density = 0.0
            positive = max(0.0, z * share + density)
            second_moment = (z * z + 1) * share + z * density
            kept = max(0.0, min(1.0, second_moment - positive**2))
            mean = floor + spread * positive
            variance *= kept
            common *= math.sqrt(kept)
    return late


@compiled
def _expected_over(
    data: Data, nodes: Table[Node], trial: Trial, is_worst: int
) -> float:
    """How many rides run over their limits, if each ride's length is taken to be normal."""
    over = 0.0
    for position in range(2, trial.size - 1):
        slot = trial.slots[position]
        variance = 1e-9
        driving = 0.0
        jammed = 0.0
        if slot.partner < position:
            for inside in range(slot.partner, position):
                on_the_way = trial.slots[inside]
                driving += on_the_way.leg_minutes
                jammed += _jammed(data, trial, inside, is_worst)
                variance += (data.travel_cv * on_the_way.leg_minutes) ** 2
                if inside > slot.partner:
                    service = nodes[on_the_way.node].service
                    variance += (data.service_cv * service) ** 2
            boarding = trial.slots[slot.partner]
            pickup = nodes[boarding.node]
            ride = (
                slot.waiting
                + slot.busy
                - boarding.waiting
                - boarding.busy
                - pickup.service
            )
            spread = math.sqrt(variance + (data.day_cv * driving) ** 2)
            excess = ride + data.drift * driving + jammed - pickup.max_ride
            over += _normal_below(excess / spread)
    return over


@inlined
def _normal_below(z: float) -> float:
    if abs(z) < 4:
        return 0.5 * math.erfc(-z / math.sqrt(2))
    return 1.0 if z > 0 else 0.0


@compiled
def guess_discomfort(
    data: Data,
    request: int,
    boards: float,
    alights: float,
    ride: float,
) -> float:
    """The least price of a request's own service, given its earliest times and shortest ride."""
    demand = data.requests[request]
    prices = data.prices
    delay = max(0.0, alights - demand.due)
    ratio = (ride / demand.direct) ** 2 if demand.direct else 1.0
    pickup_wait = max(0.0, boards - demand.pickup_wish)
    dropoff_wait = max(0.0, alights - demand.dropoff_wish)
    price = prices[RIDE] * ride
    price += prices[DELAY] * delay
    price += prices[LOST_TIME] * _lost_time(demand, boards, ride)
    price += prices[RIDE_RATIO] * ratio
    price += prices[PICKUP_WAIT] * pickup_wait**2
    price += prices[DROPOFF_WAIT] * dropoff_wait**2
    return float(price)
