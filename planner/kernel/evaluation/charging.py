"""The schedule of some halts, and how much is charged at each.

Energy is added where it is cheapest, until the battery lasts to each later charger and to the end.
Time that the driver is paid for anyway is free, such as a break or a wait. With equal prices the
earliest charge goes first, and if their powers are equal too, that finds amounts whenever any exist.
"""

import math

from planner.kernel.compiling.jit import compiled, inlined
from planner.kernel.evaluation.breaks import begin_break, shortest_day
from planner.kernel.evaluation.tour import Halt, Way
from planner.kernel.evaluation.trial import Choice, Trial
from planner.kernel.tables.data import (
    MOST_PAUSES,
    NOWHERE,
    TOLERANCE,
    Data,
    VehicleSpec,
)

_SCHEDULE = MOST_PAUSES + 1  # the row of `Trial.choices` for the schedule in hand
_NO_KWH = 1e-9


@inlined
def pass_through(data: Data, way: Way, halt: Halt, made: Choice) -> bool:
    """Move these choices on to the end of a halt, and say whether it fits. A break waits for the plug."""
    lag = made.lag + halt.detour
    floor = max(made.floor, way.least) + halt.detour
    halt.lag = lag
    halt.floor = floor
    made.lag = lag
    made.floor = floor
    excess = 0.0
    if halt.charges:
        floor = max(floor, way.opens)
        made.lag = lag + halt.kwh / way.rate
        made.floor = floor + halt.kwh / way.rate
        made.latest = min(made.latest, way.closes - made.lag)
        excess = made.floor - way.closes
    if halt.rest != NOWHERE:
        rest = data.breaks[halt.rest]
        waited = lag if rest.after_start else floor
        excess = max(excess, waited + way.worked - rest.closes)
        lag, floor, made.soonest, most = begin_break(
            rest, way.worked, lag, floor, made.soonest, math.inf
        )
        made.latest = min(made.latest, most - lag)
        made.lag = max(made.lag, lag + rest.minutes)
        made.floor = max(made.floor, floor + rest.minutes)
    made.latest = min(made.latest, way.most - made.lag)
    return max(excess, made.floor - way.most, made.soonest - made.latest) <= TOLERANCE


@compiled
def _time_halts(
    data: Data, vehicle_type: VehicleSpec, trial: Trial, depth: int
) -> bool:
    """Set the tour's duration and start, with the halts' present amounts."""
    tour = trial.tour
    trial.choices[_SCHEDULE] = trial.choices[depth]
    made = trial.choices[_SCHEDULE]
    made.lag = 0.0
    made.floor = -math.inf
    made.longest = min(made.longest, vehicle_type.max_duration)
    for index in range(1, depth + 1):
        halt = tour.halts[index]
        if not (halt.is_excuse or pass_through(data, tour.ways[halt.way], halt, made)):
            return False
    tour.duration, tour.start, _ = shortest_day(trial, made)
    return tour.duration < math.inf


@compiled
def share_out(
    data: Data, vehicle_type: VehicleSpec, trial: Trial, depth: int, is_hurried: bool
) -> bool:
    """Give the halts up to `depth` their amounts and times. If it `is_hurried`, power beats price."""
    tour = trial.tour
    halts = tour.halts
    for index in range(1, depth + 1):
        halts[index].kwh = 0.0
    if not _time_halts(data, vehicle_type, trial, depth):
        return False
    charged = 0.0
    for target in range(1, depth + 2 if vehicle_type.kwh else 0):
        km = tour.km + halts[depth].km
        least = vehicle_type.last_kwh
        if target <= depth:
            if not halts[target].charges:
                continue
            km = halts[target].arrival_km
            least = vehicle_type.reserve_kwh
        wanted = least - left_after(vehicle_type, km)
        while charged < wanted - TOLERANCE:
            source, kwh = _best_source(
                data, vehicle_type, trial, depth, target, charged, is_hurried
            )
            if source == NOWHERE:
                return False
            kwh = min(kwh, wanted - charged)
            halts[source].kwh += kwh
            charged += kwh
            tour.effort -= 1
            if not _time_halts(data, vehicle_type, trial, depth):
                return False
    return True


@inlined
def left_after(vehicle_type: VehicleSpec, km: float) -> float:
    """The kWh in the battery, with no charge."""
    return vehicle_type.first_kwh - vehicle_type.kwh_per_km * km


@inlined
def _best_source(
    data: Data,
    vehicle_type: VehicleSpec,
    trial: Trial,
    depth: int,
    target: int,
    charged: float,
    is_hurried: bool,
) -> tuple[int, float]:
    """The halt before `target` at which a further kWh costs least, and how many it gives at that price."""
    tour = trial.tour
    longest = trial.choices[_SCHEDULE].longest
    paid_for = min(longest, max(tour.duration, vehicle_type.least_paid))
    best = (NOWHERE, 0.0)
    lowest = math.inf
    space = math.inf
    for index in range(target - 1, 0, -1):
        halt = tour.halts[index]
        if not halt.charges:
            continue
        way = tour.ways[halt.way]
        space = min(
            space,
            vehicle_type.kwh - left_after(vehicle_type, halt.arrival_km) - charged,
        )
        charged -= halt.kwh
        price = -way.rate if is_hurried else way.price
        kwh = 0.0
        if vehicle_type.per_minute and not is_hurried:
            kwh = (
                way.rate * _longest_charge(data, trial, depth, index, paid_for)
                - halt.kwh
            )
            if kwh <= _NO_KWH:
                price += vehicle_type.per_minute / way.rate
        if kwh <= _NO_KWH:
            kwh = (
                way.rate * _longest_charge(data, trial, depth, index, longest)
                - halt.kwh
            )
        if min(kwh, space) > _NO_KWH and price <= lowest:
            best = index, min(kwh, space)
            lowest = price
    return best


@compiled
def _longest_charge(
    data: Data, trial: Trial, depth: int, number: int, duration: float
) -> float:
    """The minutes that one halt could charge for, with the others as they are, in a route of this duration.

    Going back from the end, the waiting is at most `most`, and at most `start + lead`.
    """
    tour = trial.tour
    made = trial.choices[_SCHEDULE]
    last = trial.slots[trial.size - 1]
    most = min(last.most, made.last_end - last.busy)
    lead = duration - last.busy
    soonest = max(made.soonest, max(made.floor, last.least) - lead)
    for index in range(depth, number, -1):
        halt = tour.halts[index]
        if halt.is_excuse:
            continue
        way = tour.ways[halt.way]
        leaves = min(most, way.most)
        most = leaves
        minutes = 0.0
        if halt.charges:
            minutes = halt.kwh / way.rate
            most = min(leaves, way.closes) - minutes
        if halt.rest != NOWHERE:
            rest = data.breaks[halt.rest]
            minutes = max(minutes, rest.minutes)
            most = min(most, leaves - rest.minutes)
            if rest.after_start:
                lead = min(lead, rest.closes - way.worked + minutes)
            else:
                most = min(most, rest.closes - way.worked)
        most -= halt.detour
        lead -= minutes + halt.detour
    halt = tour.halts[number]
    way = tour.ways[halt.way]
    most = min(most, way.most, way.closes)
    floor = max(halt.floor, way.opens)
    return min(
        most - floor,
        lead - halt.lag,
        most - soonest - halt.lag,
        made.latest + lead - floor,
    )
