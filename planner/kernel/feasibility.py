"""The exact test of a sequence of stops, and its least cost.

Times are measured as *waiting so far*: a stop's time less the driving and service before it.
Waiting never decreases along a route, a window bounds it at one stop, and a ride limit bounds how
much it may grow between two. One sweep each way gives the least and the most waiting that any
schedule can have at each stop, and the sequence is feasible when the two never cross.

Nobody is aboard during a break, so no ride limit spans it, and those same bounds decide each
possible place of a break in constant time.
"""

import math

import numpy as np

from planner.kernel.data import NOWHERE, SCORES, TOLERANCE, Data, Kind, Node, fits, leg
from planner.kernel.jit import compiled, inlined
from planner.kernel.structs import Floats, Ints, Record, Struct, Table


class Slot(Record):
    """One position in a sequence."""

    node: int
    partner: int  # the position of the ride's other end
    aboard: int
    load: int
    busy: float
    least: float  # waiting
    most: float
    waiting: float  # in the schedule that was chosen
    room: float  # at a drop-off: the waiting that its ride can bear
    leg_minutes: float
    leg_cost: float


class Trial(Struct):
    """A sequence from a start node to an end node, and what `evaluate` found out about it."""

    slots: Table[Slot]
    size: int
    boarded: Ints  # by request: the position of its pickup
    travel: float
    riding: float  # the sum of the shortest time that each ride could take
    duration: float
    start: float  # of a shortest schedule
    break_after: int  # a position, or NOWHERE
    break_waiting: float
    cost: float
    discomfort: float
    scores: Floats


def new_trial(data: Data) -> Trial:
    slots, boarded = Slot.table(2 * data.size + 3), np.zeros(data.size, np.int64)
    return Trial(slots=slots, boarded=boarded, scores=np.zeros(SCORES))


@inlined
def append(trial: Trial, node: int) -> None:
    trial.slots[trial.size].node = node
    trial.size += 1


@compiled
def evaluate(data: Data, nodes: Table[Node], kind: Kind, trial: Trial) -> bool:
    """Whether some schedule of the sequence meets every rule. If so, `trial.cost` is the least."""
    if not (_drive(data, nodes, kind, trial) and _bound_waiting(nodes, trial)):
        return False
    first, last = trial.slots[0], trial.slots[trial.size - 1]
    trial.duration = last.busy + max(0.0, last.least - first.most)
    trial.start, trial.break_after = min(first.most, last.least), NOWHERE
    if kind.has_break and not _avoid_break(kind, trial):
        _place_break(nodes, kind, trial)
    rides = trial.size // 2 - 1
    trial.cost = kind.fixed + kind.per_ride * rides + trial.travel
    trial.discomfort = data.ride_tie_break * trial.riding
    trial.cost += kind.per_minute * trial.duration + trial.discomfort
    return trial.duration <= kind.max_duration + TOLERANCE


@inlined
def _drive(data: Data, nodes: Table[Node], kind: Kind, trial: Trial) -> bool:
    """Follow the sequence, testing loads, windows and rides as if each were the only rule."""
    slots = trial.slots
    here = nodes[slots[0].node]
    busy, travel, least, load, aboard = 0.0, 0.0, here.opens, 0, 0
    slots[0].busy, slots[0].least, slots[0].load, slots[0].aboard = busy, least, load, aboard
    slots[0].partner = 0
    for position in range(1, trial.size):
        slot, before = slots[position], slots[position - 1]
        there = nodes[slot.node]
        before.leg_minutes, before.leg_cost = leg(data, kind, here, there)
        busy += here.service + before.leg_minutes
        travel += before.leg_cost
        least = max(least, there.opens - busy)
        load += there.change
        if least + busy > there.closes + TOLERANCE or not fits(data, kind, load):
            return False
        slot.partner = position
        if slot.node < data.size:
            trial.boarded[slot.node] = position
            aboard += 1
        elif slot.node < 2 * data.size:
            slot.partner = trial.boarded[slot.node - data.size]
            boarding = slots[slot.partner]
            pickup = nodes[boarding.node]
            room = pickup.max_ride - (busy - boarding.busy - pickup.service)
            if room < -TOLERANCE:
                return False
            boarding.partner, slot.room = position, max(room, 0.0)
            aboard -= 1
        slot.busy, slot.least, slot.load, slot.aboard = busy, least, load, aboard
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
            floor, other = slot.least - slot.room, slot.partner
            while slots[other].least < floor:
                slots[other].least = floor
                other += 1
    riding = 0.0
    for position in range(1, trial.size - 1):
        other = slots[position].partner
        if other > position:
            riding += (
                slots[other].busy
                - slots[position].busy
                + max(0.0, slots[other].least - slots[position].most)
            )
            ceiling = slots[position].most + slots[other].room
            while slots[other].most > ceiling:
                slots[other].most = ceiling
                other -= 1
    trial.riding = riding
    return True


@inlined
def _avoid_break(kind: Kind, trial: Trial) -> bool:
    """Whether the route can end by the close of the break's window, or start after it opens."""
    first, last = trial.slots[0], trial.slots[trial.size - 1]
    if kind.break_after_start:
        return trial.duration <= kind.break_closes + TOLERANCE
    if last.least + last.busy <= kind.break_closes + TOLERANCE:
        return True
    trial.start = max(trial.start, kind.break_opens)
    return trial.start <= first.most + TOLERANCE


@compiled
def _place_break(nodes: Table[Node], kind: Kind, trial: Trial) -> None:
    """Choose the break that gives the shortest route and, among those, sits least tightly."""
    first, last = trial.slots[0], trial.slots[trial.size - 1]
    trial.duration, loosest = math.inf, 0.0
    for position in range(int(kind.starts_anywhere), trial.size - 1 - int(kind.ends_anywhere)):
        slot = trial.slots[position]
        if slot.aboard:
            continue
        # `low` and `high` bound the waiting before the break, and `lag` how much of it is forced.
        worked = slot.busy + nodes[slot.node].service
        low, high, lag = slot.least, trial.slots[position + 1].most - kind.break_minutes, 0.0
        earliest_start = trial.slots[int(kind.starts_anywhere)].least
        if kind.break_after_start:
            if worked > kind.break_closes + TOLERANCE:
                break
            lag = max(0.0, kind.break_opens - worked)
            earliest_start = max(earliest_start, low + worked - kind.break_closes)
        else:
            low, high = max(low, kind.break_opens - worked), min(high, kind.break_closes - worked)
        start = min(first.most, high - lag)
        looseness = min(high - low, start - earliest_start)
        if looseness >= -TOLERANCE:
            waited = max(last.least, low + kind.break_minutes) - start
            duration = last.busy + max(lag + kind.break_minutes, waited)
            as_short = duration < trial.duration + TOLERANCE and looseness > loosest
            if duration < trial.duration - TOLERANCE or as_short:
                trial.duration, trial.break_after, loosest = duration, position, looseness
                end = max(last.least, low + kind.break_minutes) + last.busy
                trial.start = min(start, max(earliest_start, end - duration))
                trial.break_waiting = max(low, trial.start + lag)
