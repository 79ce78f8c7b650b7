"""The ways through chargers and places for breaks that a sequence leaves time for."""

import math

from planner.kernel.compiling.jit import compiled, inlined
from planner.kernel.compiling.structs import Table
from planner.kernel.evaluation.plugs import free_period
from planner.kernel.evaluation.tour import BREAK_WAYS, CHARGER_WAYS, Tour, Way
from planner.kernel.evaluation.trial import Trial
from planner.kernel.tables.data import (
    NOWHERE,
    TOLERANCE,
    Data,
    Node,
    Rest,
    VehicleSpec,
    leg,
)


@inlined
def list_ways(
    data: Data, nodes: Table[Node], vehicle_type: VehicleSpec, trial: Trial
) -> None:
    """In the order of their gaps. A vehicle with no depot has no gap before or after its rides."""
    tour = trial.tour
    tour.way_count = 0
    km = 0.0
    for position in range(trial.size - 1 - int(vehicle_type.ends_anywhere)):
        slot = trial.slots[position]
        if not slot.aboard and position >= int(vehicle_type.starts_anywhere):
            _to_chargers(data, nodes, vehicle_type, trial, position, km)
            _for_breaks(data, nodes, vehicle_type, trial, position, km)
        km += data.km[
            nodes[slot.node].place, nodes[trial.slots[position + 1].node].place
        ]
    tour.lowest_price = math.inf
    tour.highest_rate = 0.0
    best_gain = 0.0
    for index in range(tour.way_count - 1, -1, -1):
        way = tour.ways[index]
        if way.rate:
            best_gain = max(
                best_gain,
                min(_most_kwh(way), vehicle_type.kwh - vehicle_type.reserve_kwh),
            )
            tour.lowest_price = min(tour.lowest_price, way.price)
            tour.highest_rate = max(tour.highest_rate, way.rate)
        way.best_gain = best_gain


@inlined
def _most_kwh(way: Way) -> float:
    return way.rate * (
        min(way.most, way.closes) - max(way.least + way.detour, way.opens)
    )


@inlined
def _to_chargers(
    data: Data,
    nodes: Table[Node],
    vehicle_type: VehicleSpec,
    trial: Trial,
    position: int,
    km: float,
) -> None:
    """A way for each period with a free plug. Those that would meet the need soonest are kept."""
    tour = trial.tour
    first = tour.way_count
    need = max(tour.need, 0.0)
    for charger in range(data.charger_count if vehicle_type.kwh else 0):
        if tour.visits_left[charger] <= 0:
            continue
        way = _draft(data, nodes, vehicle_type, trial, position, km, charger)
        way.rate = data.sites[charger].rate
        way.price = data.sites[charger].price
        for number in range(tour.full_count[charger] + 1):
            opens, closes = free_period(tour, charger, number)
            way.opens = opens - way.worked
            way.closes = closes - way.worked
            gain = _most_kwh(way)
            if gain > TOLERANCE:
                way.rank = way.detour + (need + max(0.0, need - gain)) / way.rate
                _keep_draft(tour, first, CHARGER_WAYS)


@inlined
def _for_breaks(
    data: Data,
    nodes: Table[Node],
    vehicle_type: VehicleSpec,
    trial: Trial,
    position: int,
    km: float,
) -> None:
    """The shortest detours. Breaks that follow one another with the same places share their ways."""
    tour = trial.tour
    for number in range(vehicle_type.break_count):
        index = vehicle_type.first_break + number
        rest = data.breaks[index]
        if number and rest.first_site == data.breaks[index - 1].first_site:
            continue
        first = tour.way_count
        for site in range(rest.first_site, rest.first_site + max(rest.site_count, 1)):
            way = _draft(data, nodes, vehicle_type, trial, position, km, site)
            if way.least + way.detour <= way.most + TOLERANCE:
                way.rank = way.detour
                _keep_draft(tour, first, BREAK_WAYS)


@compiled
def _draft(
    data: Data,
    nodes: Table[Node],
    vehicle_type: VehicleSpec,
    trial: Trial,
    position: int,
    km: float,
    site: int,
) -> Way:
    """In the table's last row, which no list reaches. A detour that is a shortcut saves no time."""
    way = trial.tour.ways[len(trial.tour.ways) - 1]
    slot = trial.slots[position]
    before = nodes[slot.node]
    behind = nodes[trial.slots[position + 1].node]
    way.position = position
    way.site = site
    way.least = slot.least
    way.most = trial.slots[position + 1].most
    way.free = slot.busy + before.service
    way.worked = way.free
    way.reached_after = km
    way.detour = 0.0
    way.cost = 0.0
    way.km = 0.0
    way.rate = 0.0
    if site != NOWHERE:
        there = data.site_nodes[site]
        out_minutes, out_cost = leg(data, vehicle_type, before, there)
        back_minutes, back_cost = leg(data, vehicle_type, there, behind)
        out_km = data.km[before.place, there.place]
        way.detour = max(0.0, out_minutes + back_minutes - slot.leg_minutes)
        way.worked += out_minutes - way.detour
        way.cost = out_cost + back_cost - slot.leg_cost
        way.km = (
            out_km
            + data.km[there.place, behind.place]
            - data.km[before.place, behind.place]
        )
        way.reached_after += out_km
    return way


@inlined
def _keep_draft(tour: Tour, first: int, most: int) -> None:
    """If it is among the `most` best of those from `first` on."""
    draft = len(tour.ways) - 1
    worst = draft
    if tour.way_count < first + most:
        worst = tour.way_count
        tour.way_count += 1
    else:
        for index in range(first, tour.way_count):
            if tour.ways[index].rank > tour.ways[worst].rank:
                worst = index
    tour.ways[worst] = tour.ways[draft]


@inlined
def may_rest_on(data: Data, rest: Rest, way: Way) -> bool:
    if not rest.site_count or way.site == NOWHERE:
        return not rest.site_count
    place = data.site_nodes[way.site].place
    for site in range(rest.first_site, rest.first_site + rest.site_count):
        if data.site_nodes[site].place == place:
            return True
    return False
