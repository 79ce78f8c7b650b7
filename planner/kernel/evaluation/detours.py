"""The cheapest detours that give a feasible sequence its charges, and its breaks their places.

A vehicle is seldom empty, so there are few ways to choose from. A depth-first search goes through
the halts in the order of the route, first with the fewest charges that could do and then with more.
It bounds time, energy and cost as it goes, and `charging` settles the amounts at each leaf.

A route is held to the plugs that the others, as they were last committed, leave free. So the plugs
suffice after every commit. The search is not exact: it visits one site in a gap, among the nearest
few, and its effort is limited. A route therefore keeps its pauses: see `editing.bookings`.
"""

import math

from planner.kernel.compiling.jit import compiled, inlined
from planner.kernel.evaluation.breaks import NO_WAY_YET, begin_choices, excuse
from planner.kernel.evaluation.charging import left_after, pass_through, share_out
from planner.kernel.evaluation.plugs import find_full_periods
from planner.kernel.evaluation.tour import Halt, Tour, Way
from planner.kernel.evaluation.trial import Trial
from planner.kernel.evaluation.ways import list_ways, may_rest_on
from planner.kernel.tables.data import (
    NOWHERE,
    TOLERANCE,
    Data,
    Solution,
    VehicleSpec,
    pay,
)
from planner.model.batteries import MOST_CHARGES

_BOTH, _CHARGE, _BREAK = range(3)  # what a halt is for
_PURPOSES = 3
_EFFORT = 1500  # halts and amounts that are tried for one sequence
_SPARE_CHARGES = 2  # beyond the fewest that could do
_CHARGE_TIE_BREAK = 1e-5  # among schedules of one cost, the one with the fewest charges


@compiled
def add_detours(data: Data, solution: Solution, route: int, trial: Trial) -> bool:
    """To a trial that `evaluate` has passed, with its breaks anywhere. False if none can be found."""
    vehicle_type = data.vehicle_types[solution.routes[route].vehicle_type]
    nodes = solution.nodes
    tour = trial.tour
    tour.km = 0.0
    for position in range(1, trial.size):
        origin = nodes[trial.slots[position - 1].node]
        tour.km += data.km[origin.place, nodes[trial.slots[position].node].place]
    tour.need = vehicle_type.last_kwh - left_after(vehicle_type, tour.km)
    trial.surcharge = 0.0
    if tour.need <= TOLERANCE and not (
        trial.pause_count and vehicle_type.has_break_places
    ):
        return True
    find_full_periods(data, solution, route, tour)
    list_ways(data, nodes, vehicle_type, trial)
    if not tour.way_count:
        return False
    plain = pay(vehicle_type, trial.duration)
    _deepen(data, vehicle_type, trial)
    trial.surcharge = tour.best - plain
    trial.cost += trial.surcharge
    return tour.best < math.inf


@inlined
def _deepen(data: Data, vehicle_type: VehicleSpec, trial: Trial) -> None:
    """Try one more charge for as long as that helps."""
    tour = trial.tour
    tour.best = math.inf
    tour.effort = _EFFORT
    shortest = trial.duration
    gain = tour.ways[0].best_gain
    fewest = 0
    while fewest * gain < tour.need - TOLERANCE and fewest <= MOST_CHARGES:
        fewest += 1
    most = min(fewest + _SPARE_CHARGES, MOST_CHARGES) if gain else 0
    for charges in range(fewest, most + 1):
        before = tour.best
        _search(data, vehicle_type, trial, charges, shortest)
        if tour.best < math.inf and (tour.best == before or not charges):
            return


@inlined
def _search(
    data: Data, vehicle_type: VehicleSpec, trial: Trial, charges: int, shortest: float
) -> None:
    """Through the tours with so many charges. None lasts less than the `shortest`."""
    tour = trial.tour
    begin_choices(vehicle_type, trial)
    depth = 0
    while depth >= 0 and tour.effort > 0:
        halt = tour.halts[depth]
        if halt.breaks == vehicle_type.break_count and halt.charge_count == charges:
            _judge(data, vehicle_type, trial, depth)
            depth -= 1
        elif _excuse(data, vehicle_type, trial, depth, shortest) or _halt(
            data, vehicle_type, trial, depth, charges, shortest
        ):
            depth += 1
            trial.choices[depth].way = NO_WAY_YET
        else:
            depth -= 1


@inlined
def _excuse(
    data: Data, vehicle_type: VehicleSpec, trial: Trial, depth: int, shortest: float
) -> bool:
    """Go on to the next excuse for the next break. It is tried as soon as that break's turn comes."""
    halts = trial.tour.halts
    before = halts[depth]
    follows_a_charge = before.charges and before.rest == NOWHERE
    if before.breaks == vehicle_type.break_count or follows_a_charge:
        return False
    if not excuse(
        data.breaks[vehicle_type.first_break + before.breaks], trial, depth, shortest
    ):
        return False
    halts[depth + 1] = before
    halt = halts[depth + 1]
    halt.is_excuse = True
    halt.rest = NOWHERE
    halt.charges = False
    halt.breaks += 1
    return True


@inlined
def _halt(
    data: Data,
    vehicle_type: VehicleSpec,
    trial: Trial,
    depth: int,
    charges: int,
    shortest: float,
) -> bool:
    """Go on to the next halt that fits, and that may lead to a cheaper tour."""
    tour = trial.tour
    before = tour.halts[depth]
    halt = tour.halts[depth + 1]
    old = trial.choices[depth]
    has_halted = before.charge_count + old.taken > 0
    rest = (
        vehicle_type.first_break + before.breaks
        if before.breaks < vehicle_type.break_count
        else NOWHERE
    )
    first = max(old.way + 1, _PURPOSES * before.way)
    for index in range(first // _PURPOSES, tour.way_count):
        way = tour.ways[index]
        if rest != NOWHERE and _is_too_late_to_rest(data, trial, depth, rest, way):
            return False
        stays = has_halted and index == before.way
        if has_halted and not stays and way.position == old.position:
            continue
        may_charge = way.rate > 0 and not stays and before.charge_count < charges
        may_charge = may_charge and _has_a_visit_left(tour, depth, way)
        may_rest = rest != NOWHERE and may_rest_on(data, data.breaks[rest], way)
        for purpose in range(max(0, first - _PURPOSES * index), _PURPOSES):
            halt.charges = purpose != _BREAK
            halt.rest = NOWHERE if purpose == _CHARGE else rest
            allowed = may_charge if halt.charges else stays or not way.rate
            if not (allowed and (may_rest or purpose == _CHARGE)):
                continue
            tour.effort -= 1
            trial.choices[depth + 1] = old
            new = trial.choices[depth + 1]
            halt.way = index
            _add_up(data, before, way, halt, stays)
            if (
                pass_through(data, way, halt, new)
                and _may_last(vehicle_type, tour, before, way, halt, charges)
                and _least_cost(vehicle_type, trial, depth + 1, shortest)
                < tour.best - TOLERANCE
            ):
                old.way = _PURPOSES * index + purpose
                new.position = way.position
                new.taken += halt.rest != NOWHERE
                return True
    return False


@inlined
def _is_too_late_to_rest(
    data: Data, trial: Trial, depth: int, number: int, way: Way
) -> bool:
    """In this gap, and so in every later one."""
    rest = data.breaks[number]
    made = trial.choices[depth]
    waiting = max(made.floor, way.least)
    if rest.after_start:
        waiting = max(made.lag, waiting - made.latest)
    in_this_gap = depth > 0 and way.position == made.position
    return waiting + way.free > rest.closes + TOLERANCE and not in_this_gap


@inlined
def _has_a_visit_left(tour: Tour, depth: int, way: Way) -> bool:
    left = tour.visits_left[way.site]
    for index in range(1, depth + 1):
        halt = tour.halts[index]
        left -= halt.charges and tour.ways[halt.way].site == way.site
    return bool(left > 0)


@inlined
def _add_up(data: Data, before: Halt, way: Way, halt: Halt, stays: bool) -> None:
    """Fill in a halt whose purpose is set. If it `stays`, the vehicle is at its site already."""
    drives = 0.0 if stays else 1.0
    halt.is_excuse = False
    halt.kwh = 0.0
    halt.detour = drives * way.detour
    halt.km = before.km + drives * way.km
    halt.cost = before.cost + drives * way.cost + _CHARGE_TIE_BREAK * halt.charges
    halt.arrival_km = way.reached_after + halt.km - way.km
    halt.breaks = before.breaks + (halt.rest != NOWHERE)
    halt.charge_count = before.charge_count + halt.charges
    halt.unplugged = before.unplugged + halt.detour
    if not halt.charges:
        halt.unplugged += data.breaks[halt.rest].minutes


@inlined
def _may_last(
    vehicle_type: VehicleSpec,
    tour: Tour,
    before: Halt,
    way: Way,
    halt: Halt,
    charges: int,
) -> bool:
    """Whether the battery could, if each of so many charges had all the time of its gap."""
    left = left_after(vehicle_type, halt.arrival_km)
    if left + before.most_kwh < vehicle_type.reserve_kwh - TOLERANCE:
        return False
    halt.most_kwh = before.most_kwh
    if halt.charges:
        minutes = min(way.most, way.closes) - max(halt.floor, way.opens)
        halt.most_kwh = min(
            before.most_kwh + way.rate * minutes, vehicle_type.kwh - left
        )
        if halt.most_kwh <= before.most_kwh + TOLERANCE and not before.charge_count:
            return False
    to_come = (charges - halt.charge_count) * way.best_gain
    need = tour.need + vehicle_type.kwh_per_km * halt.km
    is_in_range = tour.km + halt.km <= vehicle_type.max_km + TOLERANCE
    return halt.most_kwh + to_come >= need - TOLERANCE and is_in_range


@inlined
def _least_cost(
    vehicle_type: VehicleSpec, trial: Trial, depth: int, shortest: float
) -> float:
    """Of any tour that goes on from here; infinite if it would last too long."""
    tour = trial.tour
    halt = tour.halts[depth]
    made = trial.choices[depth]
    last = trial.slots[trial.size - 1]
    need = tour.need + vehicle_type.kwh_per_km * halt.km
    cost = halt.cost
    waiting = max(made.lag, max(made.floor, last.least) - made.latest)
    if need > TOLERANCE:
        cost += need * tour.lowest_price
        waiting = max(waiting, halt.unplugged + need / tour.highest_rate)
    duration = max(shortest, last.busy + waiting)
    has_rested = made.taken or halt.rest != NOWHERE
    if duration > vehicle_type.long_route + TOLERANCE and not has_rested:
        duration = max(duration, last.busy + made.lag + vehicle_type.long_rest)
    if duration > min(made.longest, vehicle_type.max_duration) + TOLERANCE:
        return math.inf
    return cost + pay(vehicle_type, duration)


@inlined
def _judge(data: Data, vehicle_type: VehicleSpec, trial: Trial, depth: int) -> None:
    """Keep the halts up to `depth`, if they beat the best so far. A charge of nothing never does."""
    tour = trial.tour
    fits = share_out(data, vehicle_type, trial, depth, False)
    if not fits and tour.halts[depth].charge_count > 1:
        fits = share_out(data, vehicle_type, trial, depth, True)
    if not fits:
        return
    cost = tour.halts[depth].cost + pay(vehicle_type, tour.duration)
    for index in range(1, depth + 1):
        halt = tour.halts[index]
        if halt.charges:
            cost += tour.ways[halt.way].price * halt.kwh if halt.kwh else math.inf
    if cost < tour.best - TOLERANCE:
        tour.best = cost
        trial.duration = tour.duration
        trial.start = tour.start
        trial.km = tour.km + tour.halts[depth].km
        trial.pause_count = 0
        for index in range(1, depth + 1):
            if not tour.halts[index].is_excuse:
                _write_pauses(data, trial, tour.halts[index])


@inlined
def _write_pauses(data: Data, trial: Trial, halt: Halt) -> None:
    """A halt's charge and then its break, each as early as the start allows."""
    way = trial.tour.ways[halt.way]
    begins = max(halt.floor, trial.start + halt.lag)
    ends = -math.inf
    if halt.charges:
        begins = max(begins, way.opens)
        ends = begins + halt.kwh / way.rate
        _write_pause(trial, way, way.site, NOWHERE, begins - halt.detour, begins, ends)
    if halt.rest != NOWHERE:
        rest = data.breaks[halt.rest]
        begins = max(
            begins, rest.opens - way.worked + (trial.start if rest.after_start else 0.0)
        )
        since = ends if halt.charges else begins - halt.detour
        site = way.site if rest.site_count else NOWHERE
        _write_pause(
            trial,
            way,
            site,
            rest.number,
            since,
            begins,
            max(ends, begins + rest.minutes),
        )


@inlined
def _write_pause(
    trial: Trial,
    way: Way,
    site: int,
    number: int,
    since: float,
    begins: float,
    ends: float,
) -> None:
    pause = trial.pauses[trial.pause_count]
    pause.number = number
    pause.after = way.position
    pause.waiting = since
    pause.minutes = ends - since
    pause.site = site
    pause.begins = begins + way.worked
    pause.ends = ends + way.worked
    trial.pause_count += 1
