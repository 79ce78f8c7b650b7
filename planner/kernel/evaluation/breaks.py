"""The breaks that give a feasible sequence its shortest schedule.

Each break is either taken behind a stop that leaves the vehicle empty, or excused. No ride limit
spans such a moment, so whatever has been chosen leaves the waiting at max(start + lag, floor), and
the start between two bounds. A search through the choices tests each in constant time.
"""

import math

from planner.kernel.compiling.jit import compiled, inlined
from planner.kernel.compiling.structs import Table
from planner.kernel.evaluation.trial import Choice, Trial
from planner.kernel.tables.data import NOWHERE, TOLERANCE, Data, Node, Rest, VehicleSpec

# The excuses, which are tried before any position.
_ENDS_SOON = -2
_STARTS_LATE = -1
NO_WAY_YET = _ENDS_SOON - 1


@compiled
def settle_breaks(
    data: Data,
    nodes: Table[Node],
    vehicle_type: VehicleSpec,
    trial: Trial,
) -> None:
    """Set the trial's duration, which is infinite if nothing fits, its start and its pauses.

    Of equally short schedules it takes the one with fewest breaks, and then the least tight.
    """
    choices = trial.choices
    shortest = trial.duration
    begin_choices(vehicle_type, trial)
    trial.duration = math.inf
    depth = 0
    loosest = 0.0
    while depth >= 0:
        if depth == vehicle_type.break_count:
            loosest = _judge(data, nodes, vehicle_type, trial, loosest)
            if trial.duration < math.inf and trial.pause_count == 0:
                return
            depth -= 1
            continue
        rest = data.breaks[vehicle_type.first_break + depth]
        old = choices[depth]
        new = choices[depth + 1]
        excused = excuse(rest, trial, depth, shortest)
        if excused or _take(nodes, vehicle_type, rest, trial, old, new):
            depth += 1
            new.way = NO_WAY_YET
        else:
            depth -= 1


@inlined
def begin_choices(vehicle_type: VehicleSpec, trial: Trial) -> None:
    root = trial.choices[0]
    root.way = NO_WAY_YET
    root.position = int(vehicle_type.starts_anywhere)
    root.taken = 0
    root.soonest = trial.slots[root.position].least
    root.latest = trial.slots[0].most
    root.lag = 0.0
    root.floor = -math.inf
    root.longest = math.inf
    root.last_end = math.inf
    root.looseness = math.inf


@inlined
def excuse(rest: Rest, trial: Trial, depth: int, shortest: float) -> bool:
    """Go on to the next reason why the break might not be owed."""
    old = trial.choices[depth]
    new = trial.choices[depth + 1]
    last = trial.slots[trial.size - 1]
    while old.way < _STARTS_LATE:
        old.way += 1
        trial.choices[depth + 1] = old
        if old.way == _ENDS_SOON and rest.owed_after < math.inf:
            new.longest = min(old.longest, rest.owed_after)
            if shortest <= new.longest + TOLERANCE:
                return True
        elif old.way == _ENDS_SOON:
            new.last_end = min(old.last_end, rest.closes)
            if last.least + last.busy <= new.last_end + TOLERANCE:
                return True
        elif (
            rest.owed_after == math.inf and excused_from(rest) <= old.latest + TOLERANCE
        ):
            new.soonest = max(old.soonest, excused_from(rest))
            return True
    return False


@inlined
def excused_from(rest: Rest) -> float:
    """A route that starts then or later does not owe a break by the clock."""
    return rest.opens + rest.minutes if rest.opens == rest.closes else rest.opens


@inlined
def _take(
    nodes: Table[Node],
    vehicle_type: VehicleSpec,
    rest: Rest,
    trial: Trial,
    old: Choice,
    new: Choice,
) -> bool:
    """Go on to the next position at which the break fits."""
    begins = max(old.way + 1, old.position)
    ends = trial.size - 1 - int(vehicle_type.ends_anywhere)
    for position in range(begins, ends):
        slot = trial.slots[position]
        if slot.aboard:
            continue
        worked = slot.busy + nodes[slot.node].service
        lag = old.lag
        floor = max(old.floor, slot.least)
        waited = lag if rest.after_start else floor
        if waited > rest.closes - worked + TOLERANCE:
            return False
        most = trial.slots[position + 1].most - rest.minutes
        lag, floor, soonest, most = begin_break(
            rest, worked, lag, floor, old.soonest, most
        )
        latest = min(old.latest, most - lag)
        if min(most - floor, latest - soonest) >= -TOLERANCE:
            old.way = position
            new.position = position
            new.lag = lag + rest.minutes
            new.floor = floor + rest.minutes
            new.soonest = soonest
            new.latest = latest
            new.taken = old.taken + 1
            new.longest = old.longest
            new.last_end = old.last_end
            new.looseness = min(old.looseness, most - floor)
            return True
    return False


@inlined
def begin_break(
    rest: Rest, worked: float, lag: float, floor: float, soonest: float, most: float
) -> tuple[float, float, float, float]:
    """These bounds on the waiting, and on the route's start, once a break's window has had its say."""
    opens = rest.opens - worked
    closes = rest.closes - worked
    if rest.after_start:
        return max(lag, opens), floor, max(soonest, floor - closes), most
    return lag, max(floor, opens), soonest, min(most, closes)


@inlined
def shortest_day(trial: Trial, made: Choice) -> tuple[float, float, float]:
    """The duration, which is infinite if these choices do not fit, the start and the looseness."""
    last = trial.slots[trial.size - 1]
    floor = max(made.floor, last.least)
    latest = min(made.latest, made.last_end - last.busy - made.lag)
    duration = last.busy + max(made.lag, floor - latest)
    looseness = min(made.looseness, latest - made.soonest)
    excess = max(-looseness, duration - made.longest, floor + last.busy - made.last_end)
    start = min(latest, max(made.soonest, floor - made.lag))
    return duration if excess <= TOLERANCE else math.inf, start, looseness


@inlined
def _judge(
    data: Data,
    nodes: Table[Node],
    vehicle_type: VehicleSpec,
    trial: Trial,
    loosest: float,
) -> float:
    """Keep the choices as they stand, if they beat the best so far. Returns the best's looseness."""
    made = trial.choices[vehicle_type.break_count]
    duration, start, looseness = shortest_day(trial, made)
    if duration == math.inf or duration > trial.duration + TOLERANCE:
        return loosest
    fewer = trial.pause_count - made.taken
    as_long = duration > trial.duration - TOLERANCE
    no_better = fewer < 0 or (fewer == 0 and looseness <= loosest)
    if as_long and no_better:
        return loosest
    trial.duration = duration
    trial.pause_count = 0
    trial.start = start
    for depth in range(vehicle_type.break_count):
        if trial.choices[depth].way >= 0:
            rest = data.breaks[vehicle_type.first_break + depth]
            after = trial.choices[depth + 1]
            pause = trial.pauses[trial.pause_count]
            pause.number = rest.number
            pause.after = after.position
            pause.minutes = rest.minutes
            waiting = max(after.floor, trial.start + after.lag)
            pause.waiting = waiting - rest.minutes
            slot = trial.slots[pause.after]
            pause.site = NOWHERE
            pause.begins = pause.waiting + (slot.busy + nodes[slot.node].service)
            trial.pause_count += 1
    return looseness
