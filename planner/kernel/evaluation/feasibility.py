"""The exact test of a sequence of stops, and its least cost.

Times are measured as *waiting so far*: a stop's time less the driving and service before it.
Waiting never decreases along a route, a window bounds it at one stop, and a ride limit bounds how
much it may grow between two. One sweep each way gives the least and the most waiting that any
schedule can have at each stop, and the sequence is feasible when the two never cross.
"""

import math

from planner.kernel.compiling.jit import compiled, inlined
from planner.kernel.compiling.structs import Table
from planner.kernel.evaluation.breaks import settle_breaks
from planner.kernel.evaluation.restrictions import keeps_restrictions
from planner.kernel.evaluation.trial import Trial
from planner.kernel.tables.data import (
    NOWHERE,
    TOLERANCE,
    Data,
    Node,
    VehicleSpec,
    fits,
    leg,
    pay,
    start_of,
)

_UNNOTICED = 0.5  # minutes by which a pickup moves


@compiled
def evaluate(
    data: Data,
    nodes: Table[Node],
    vehicle_type: VehicleSpec,
    trial: Trial,
) -> bool:
    """Whether some schedule of the sequence meets every rule. If so, `trial.cost` is the least."""
    if not _drive(data, nodes, vehicle_type, trial):
        return False
    if not _bound_waiting(nodes, trial):
        return False
    first = trial.slots[0]
    last = trial.slots[trial.size - 1]
    trial.duration = last.busy + max(0.0, last.least - first.most)
    trial.start = min(first.most, last.least)
    trial.pause_count = 0
    if data.restricted and not keeps_restrictions(data, nodes, vehicle_type, trial):
        return False
    if vehicle_type.break_count and trial.duration > vehicle_type.short_route:
        settle_breaks(data, nodes, vehicle_type, trial)
    rides = trial.size // 2 - 1
    trial.cost = vehicle_type.fixed + vehicle_type.per_ride * rides + trial.travel
    trial.discomfort = data.ride_tie_break * trial.riding
    if data.change_price:
        trial.upheaval = data.change_price * _changes(data, trial)
        trial.discomfort += trial.upheaval
    trial.cost += pay(vehicle_type, trial.duration) + trial.discomfort
    return trial.duration <= vehicle_type.max_duration + TOLERANCE


@compiled
def _changes(data: Data, trial: Trial) -> int:
    """The riders of an earlier plan who have another vehicle here, or must have another time."""
    count = 0
    for position in range(1, trial.size - 1):
        slot = trial.slots[position]
        if slot.node < data.size and data.requests[slot.node].home != NOWHERE:
            demand = data.requests[slot.node]
            waiting = demand.told - slot.busy
            keeps_its_time = slot.least - _UNNOTICED < waiting < slot.most + _UNNOTICED
            if not keeps_its_time or trial.slots[0].node != start_of(data, demand.home):
                count += 1
    return count


@inlined
def _drive(
    data: Data,
    nodes: Table[Node],
    vehicle_type: VehicleSpec,
    trial: Trial,
) -> bool:
    """Follow the sequence, testing loads, windows and rides as if each were the only rule."""
    slots = trial.slots
    here = nodes[slots[0].node]
    busy = 0.0
    travel = 0.0
    least = here.opens
    load = 0
    aboard = 0
    slots[0].busy = busy
    slots[0].least = least
    slots[0].load = load
    slots[0].aboard = aboard
    slots[0].partner = 0
    for position in range(1, trial.size):
        slot = slots[position]
        before = slots[position - 1]
        there = nodes[slot.node]
        before.leg_minutes, before.leg_cost = leg(data, vehicle_type, here, there)
        busy += here.service + before.leg_minutes
        travel += before.leg_cost
        least = max(least, there.opens - busy)
        load += there.change
        if least + busy > there.closes + TOLERANCE or not fits(
            data,
            vehicle_type,
            load,
        ):
            return False
        slot.partner = position
        if slot.node < data.size:
            trial.boarded[slot.node] = position
            aboard += 1
        elif slot.node < 2 * data.size:
            slot.partner = trial.boarded[slot.node - data.size]
            boarding = slots[slot.partner]
            pickup = nodes[boarding.node]
            ride = busy - boarding.busy - pickup.service
            room = pickup.max_ride - ride
            if room < -TOLERANCE:
                return False
            boarding.partner = position
            slot.room = max(room, 0.0)
            aboard -= 1
        slot.busy = busy
        slot.least = least
        slot.load = load
        slot.aboard = aboard
        here = there
    trial.travel = travel
    return True


@inlined
def _bound_waiting(nodes: Table[Node], trial: Trial) -> bool:
    """Let ride limits delay pickups and hasten drop-offs. Neither has to look back."""
    slots = trial.slots
    most = math.inf
    for position in range(trial.size - 1, -1, -1):
        slot = slots[position]
        most = min(most, nodes[slot.node].closes - slot.busy)
        slot.most = most
        if slot.least > most + TOLERANCE:
            return False
        if slot.partner < position:
            floor = slot.least - slot.room
            other = slot.partner
            while slots[other].least < floor:
                slots[other].least = floor
                other += 1
    riding = 0.0
    for position in range(1, trial.size - 1):
        other = slots[position].partner
        if other > position:
            work = slots[other].busy - slots[position].busy
            waiting = max(0.0, slots[other].least - slots[position].most)
            riding += work + waiting
            ceiling = slots[position].most + slots[other].room
            while slots[other].most > ceiling:
                slots[other].most = ceiling
                other -= 1
    trial.riding = riding
    return True
