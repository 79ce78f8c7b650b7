"""Scoring a sequence that may break rules: Cordeau and Laporte (2003), section 4.7.

The result is a vector of *terms*: the kernel's scores, then each sort of violation. Times are kept
as waiting so far, as in the kernel, so delaying a stop raises a run of equal numbers.
"""

import math

from planner.kernel.compiling.jit import compiled, inlined
from planner.kernel.compiling.structs import Floats, Ints, Struct, Table
from planner.kernel.evaluation.breaks import excused_from
from planner.kernel.evaluation.service import score
from planner.kernel.evaluation.trial import Slot, Trial
from planner.kernel.tables.data import (
    MONEY,
    SCORES,
    Data,
    Node,
    VehicleSpec,
    leg,
    pay,
    request_of,
)

# IDLING and BREAK_LOAD are from Paquette et al. (2013). One term for each space follows.
IDLING, DURATION, WINDOWS, RIDES, BREAK_LOAD, LOADS = range(SCORES, SCORES + 6)


class Relaxed(Struct):
    """The tabu searches score a sequence that may break rules in this, with their penalties."""

    data: Data
    nodes: Table[Node]  # with the windows as stated, not narrowed
    trial: Trial
    loads: Ints  # by request and space
    capacities: Ints
    procedure: int  # 1 stops after step 2 of the eight, 2 after step 6, and 3 does all
    terms: Floats
    weights: Floats


@compiled
def weigh(weights: Floats, terms: Floats) -> float:
    total = 0.0
    for index in range(len(weights)):
        total += weights[index] * terms[index]
    return total


@compiled
def assess(relaxed: Relaxed, type_number: int) -> float:
    """Schedule the trial, fill `terms` and return their weighted sum.

    A ride that has only one of its ends in the sequence takes time but no space.
    """
    data = relaxed.data
    nodes = relaxed.nodes
    trial = relaxed.trial
    terms = relaxed.terms
    vehicle_type = data.vehicle_types[type_number]
    slots = trial.slots
    last = trial.size - 1
    for index in range(len(terms)):
        terms[index] = 0.0
    earliest_schedule(relaxed, vehicle_type)
    if trial.size == 2:
        return 0.0
    if relaxed.procedure >= 2 or vehicle_type.starts_anywhere:
        _delay(relaxed, 0)
    if relaxed.procedure == 3 and (data.scored or _ride_excess(relaxed) > 0):
        for position in range(1, last):
            boards = slots[position].partner > position
            if boards and slots[position].waiting < slots[last].waiting:
                _delay(relaxed, position)
    if relaxed.procedure == 1 or vehicle_type.starts_anywhere:
        # Leave just in time for the first stop.
        slots[0].waiting = slots[1].waiting
    trial.pause_count = 0
    if vehicle_type.break_count:
        _take_break(relaxed, vehicle_type)
    duration = slots[last].busy + slots[last].waiting - slots[0].waiting
    rides = (trial.size - 1) // 2
    trial.cost = vehicle_type.fixed + vehicle_type.per_ride * rides + trial.travel
    trial.cost += pay(vehicle_type, duration)
    terms[MONEY] = trial.cost
    if data.scored:
        trial.discomfort = 0.0
        score(data, nodes, vehicle_type, trial)
        for index in range(SCORES):
            terms[index] = trial.scores[index]
    terms[DURATION] = max(0.0, duration - vehicle_type.max_duration)
    terms[RIDES] = _ride_excess(relaxed)
    for position in range(1, trial.size):
        slot = slots[position]
        before = slots[position - 1]
        time = slot.busy + slot.waiting
        terms[WINDOWS] += max(0.0, time - nodes[slot.node].closes)
        terms[IDLING] += before.aboard * (slot.waiting - before.waiting)
    _overloads(relaxed, type_number)
    return weigh(relaxed.weights, terms)


@compiled
def earliest_schedule(relaxed: Relaxed, vehicle_type: VehicleSpec) -> None:
    """Steps 1 and 2. `least` keeps this schedule, and `waiting` goes on to be delayed."""
    data = relaxed.data
    nodes = relaxed.nodes
    trial = relaxed.trial
    slots = trial.slots
    here = nodes[trial.slots[0].node]
    busy = 0.0
    travel = 0.0
    waiting = here.opens
    for position in range(trial.size):
        slot = slots[position]
        if position:
            there = nodes[slot.node]
            before = slots[position - 1]
            before.leg_minutes, before.leg_cost = leg(data, vehicle_type, here, there)
            busy = busy + here.service + before.leg_minutes
            travel += before.leg_cost
            waiting = max(waiting, there.opens - busy)
            here = there
        slot.busy = busy
        slot.least = waiting
        slot.waiting = waiting
        slot.partner = position
        if slot.node < data.size:
            trial.boarded[slot.node] = position
        elif slot.node < 2 * data.size:
            boarding = trial.boarded[slot.node - data.size]
            if boarding < position and slots[boarding].node == slot.node - data.size:
                slot.partner = boarding
                slots[boarding].partner = position
    aboard = 0
    for position in range(trial.size):
        slot = slots[position]
        aboard += _direction(slot, position)
        slot.aboard = aboard
    trial.travel = travel


@inlined
def _direction(slot: Slot, position: int) -> int:
    """1 where a ride begins, -1 where one ends, and otherwise 0."""
    return int(slot.partner > position) - int(slot.partner < position)


@inlined
def _ride_room(relaxed: Relaxed, position: int) -> float:
    """The limit less the ride that ends at `position`."""
    slot = relaxed.trial.slots[position]
    boarding = relaxed.trial.slots[slot.partner]
    pickup = relaxed.nodes[boarding.node]
    ride = slot.busy + slot.waiting - boarding.busy - boarding.waiting - pickup.service
    return pickup.max_ride - (ride)


@compiled
def _ride_excess(relaxed: Relaxed) -> float:
    excess = 0.0
    for position in range(1, relaxed.trial.size - 1):
        if relaxed.trial.slots[position].partner < position:
            excess += max(0.0, -_ride_room(relaxed, position))
    return excess


@compiled
def _delay(relaxed: Relaxed, position: int) -> None:
    """Steps 3-5 and 7: start later by the forward time slack, or the waiting that follows if less."""
    slots = relaxed.trial.slots
    size = relaxed.trial.size
    level = slots[size - 1].waiting
    for later in range(position, size):
        slot = slots[later]
        if slot.waiting >= level:
            break
        room = relaxed.nodes[slot.node].closes - slot.busy - slot.waiting
        if slot.partner < position:
            room = min(room, _ride_room(relaxed, later))
        level = min(level, slot.waiting + max(0.0, room))
    _raise_from(relaxed.trial, position, level)


@inlined
def _raise_from(trial: Trial, position: int, level: float) -> None:
    while position < trial.size and trial.slots[position].waiting < level:
        trial.slots[position].waiting = level
        position += 1


@compiled
def _take_break(relaxed: Relaxed, vehicle_type: VehicleSpec) -> None:
    """Put the break where it delays least, with nobody aboard if that is possible."""
    trial = relaxed.trial
    slots = relaxed.trial.slots
    last = relaxed.trial.size - 1
    rest = relaxed.data.breaks[vehicle_type.first_break]
    pause = trial.pauses[0]
    offset = slots[0].waiting if rest.after_start else 0.0
    opens = offset + rest.opens
    closes = offset + rest.closes
    excused = not rest.after_start and slots[0].waiting >= excused_from(rest)
    if excused or slots[last].busy + slots[last].waiting <= closes:
        return
    least_harm = math.inf
    level = 0.0
    late = 0.0
    for position in range(
        int(vehicle_type.starts_anywhere),
        last - int(vehicle_type.ends_anywhere),
    ):
        slot = slots[position]
        worked = slot.busy + relaxed.nodes[slot.node].service
        begins = max(opens, worked + slot.waiting)
        resumes = begins - worked + rest.minutes
        delay = max(0.0, resumes - slots[position + 1].waiting)
        overdue = max(0.0, begins - closes)
        harm = delay + 10 * overdue
        harm += 2 * rest.minutes * slot.aboard
        if harm < least_harm:
            least_harm = harm
            level = resumes
            late = overdue
            pause.after = position
            pause.minutes = rest.minutes
            trial.pause_count = 1
    if trial.pause_count == 0:
        relaxed.terms[BREAK_LOAD] = 1.0
        return
    _raise_from(trial, pause.after + 1, level)
    relaxed.terms[WINDOWS] = late
    relaxed.terms[BREAK_LOAD] = slots[pause.after].aboard


@inlined
def _overloads(relaxed: Relaxed, type_number: int) -> None:
    slots = relaxed.trial.slots
    for space in range(relaxed.loads.shape[1]):
        load = 0
        peak = 0
        for position in range(1, relaxed.trial.size - 1):
            slot = slots[position]
            request = request_of(relaxed.data, slot.node)
            load += _direction(slot, position) * relaxed.loads[request, space]
            peak = max(peak, load)
        capacity = relaxed.capacities[type_number, space]
        relaxed.terms[LOADS + space] = max(0, peak - capacity)
