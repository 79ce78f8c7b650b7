"""A problem as the kernel's tables."""

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from planner.kernel.compiling.structs import Table
from planner.kernel.tables.coarse_matrix import draw_sketch
from planner.kernel.tables.data import (
    DRIVE_TIE_BREAK,
    LOST_TIME,
    MONEY,
    NEVER,
    NOWHERE,
    RIDE_TIE_BREAK,
    SCORES,
    Data,
    Demand,
    Node,
    Rest,
    VehicleSpec,
    no_jams,
)
from planner.kernel.tables.geometry import longest_shortcut, usual_shortcut
from planner.kernel.tables.legs import LegTables, time_legs
from planner.kernel.tables.matrices import lay_out, transposed
from planner.kernel.tables.penalties import price_priorities
from planner.kernel.tables.sites import Sites
from planner.model.batteries import Battery
from planner.model.criteria import wishes
from planner.model.fleet import (
    Break,
    Parts,
    VehicleType,
    break_places,
    breaks_of,
    makes_detours,
    split_run_of,
)
from planner.model.pace import pace_of
from planner.model.pay import marginal_tariff
from planner.model.problem import Problem
from planner.model.spaces import loads_and_capacities, pack

# A day this large may overlook rare shortcuts.
_LARGE = 50  # requests
_WISHES = ("due", "pickup_wish", "dropoff_wish")


def encode(
    problem: Problem, spare_routes: int = 0, from_any_place: bool = False
) -> Data:
    """The kernel's tables, with windows narrowed as far as each request alone implies.

    A type gets at most a route for each request, and `spare_routes` more. Routes that are under
    way go on `from_any_place`.
    """
    size = len(problem.requests)
    loads, capacities, guards = pack(*loads_and_capacities(problem))
    pins = _numbered(request.pinned_to for request in problem.requests)
    vehicle_types = _vehicle_types(problem, pins, size + spare_routes)
    requests = _requests(problem, pins)
    vehicle_types["capacity"] = capacities
    sites = Sites(problem)
    nodes = _nodes(problem, vehicle_types, sites)
    nodes["change"][: 2 * size] = np.concatenate([loads, -loads])

    legs = time_legs(problem, nodes, vehicle_types["count"], from_any_place)
    first_site = len(nodes) - len(sites.places)
    minutes, km = lay_out(problem, legs)
    # The first copies are let go, since they may be large.
    places = slice(len(legs.minutes))
    legs = legs._replace(minutes=minutes[places, places], km=km[places, places])
    minutes_into, km_into = transposed(minutes, km)
    data = Data(
        size=size,
        nodes=nodes[:first_site].copy(),
        requests=requests,
        breaks=_breaks(problem, sites),
        has_detours=vehicle_types["makes_detours"].any(),
        sites=sites.table(),
        site_nodes=nodes[first_site:].copy(),
        charger_count=len(problem.chargers),
        electric=np.flatnonzero(
            np.repeat(vehicle_types["kwh"], vehicle_types["count"])
        ),
        restricted=_is_restricted(requests, vehicle_types),
        mixed=_is_mixed(problem),
        vehicle_types=vehicle_types,
        minutes=minutes,
        km=km,
        minutes_into=minutes_into,
        km_into=km_into,
        sketch=draw_sketch(minutes, km),
        guards=guards,
        jams=no_jams(),
        factors=legs.factors,
        places=legs.places,
        must_serve=problem.unserved_cost is None,
        ride_tie_break=RIDE_TIE_BREAK,
        prices=np.eye(SCORES)[MONEY].copy(),
    )
    data.prices[LOST_TIME] = (problem.time_value + problem.excess_ride_cost) / 60
    data.scored = data.prices[LOST_TIME] > 0
    _judge_shortcuts(problem, legs, data)

    _narrow_windows(data)
    _link_riders(problem, data)
    price_priorities(problem, data)
    return data


def _is_restricted(requests: Table[Demand], vehicle_types: Table[VehicleSpec]) -> bool:
    """Whether a rule of `evaluation.restrictions` is in use. If not, none is tested."""
    pinned = requests["pin"].any()
    grouped = requests["group"].any()
    limited = vehicle_types["max_km"].min() < NEVER
    return bool(pinned or grouped or limited)


def _judge_shortcuts(problem: Problem, legs: LegTables, data: Data) -> None:
    """Proofs need to know the longest. A large search does better to overlook the rare ones."""
    travel = problem.travel
    minutes = legs.minutes
    slowest = data.factors[::2].max()
    service = data.nodes["service"][: 2 * data.size].min(initial=np.inf)
    even = travel.hours is None and data.factors[::2].min() == slowest
    saving = longest_shortcut(minutes) if even else float(minutes.max())
    data.metric = even and saving * slowest <= service
    data.sharp = data.metric
    usual = usual_shortcut(travel.minutes) if data.size >= _LARGE else math.inf
    if usual * slowest <= service + 1e-3 and data.size >= _LARGE:
        data.sharp = True
        saving = usual
        data.shortcut_km = usual_shortcut(travel.km)
    elif even and data.km is data.minutes:
        data.shortcut_km = saving
    else:
        data.shortcut_km = longest_shortcut(legs.km)
    data.shortcut_minutes = saving * slowest


def _vehicle_types(
    problem: Problem,
    pins: Mapping[str, int],
    most: int,
) -> Table[VehicleSpec]:
    vehicle_types = VehicleSpec.table(len(problem.vehicle_types))
    for index, vehicle in enumerate(problem.vehicle_types):
        for name, value in _describe(vehicle, _parts(problem, vehicle), most).items():
            vehicle_types[name][index] = value
        vehicle_types["type_pin"][index] = pins.get(vehicle.name, 0)
        if vehicle.ids:
            vehicle_types["own_pin"][index] = pins.get(vehicle.ids[0], 0)
        if run := split_run_of(vehicle):
            vehicle_types["run_pin"][index] = pins.get(run, 0)
    vehicle_types["first"] = np.cumsum(vehicle_types["count"]) - vehicle_types["count"]
    vehicle_types["first_break"] = (
        np.cumsum(vehicle_types["break_count"]) - vehicle_types["break_count"]
    )
    if most:
        _link_parts(problem, vehicle_types)
    return vehicle_types


def _parts(problem: Problem, vehicle: VehicleType) -> Parts | None:
    """Of the split shift that it is a part of."""
    return problem.split_runs.get(problem.run_of(vehicle.vehicle(0)))


def _link_parts(problem: Problem, vehicle_types: Table[VehicleSpec]) -> None:
    numbers = {each.ids: number for number, each in enumerate(problem.vehicle_types)}
    for parts in problem.split_runs.values():
        ring = [numbers[part.ids] for part in parts.values()]
        vehicle_types["is_split"][ring] = True
        vehicle_types["first_part"][ring] = ring[0]
        vehicle_types["next_part"][ring] = np.roll(ring, -1)


def _describe(vehicle: VehicleType, parts: Parts | None, most: int) -> dict[str, float]:
    cost = marginal_tariff(vehicle, parts)
    breaks = breaks_of(vehicle)
    after, rate = cost.overtime or (NEVER, cost.per_hour)
    owed = sorted((_owed_after(rest), rest.duration) for rest in breaks)
    owed = owed or [(NEVER, 0.0)]
    first_owed_after, first_minutes = owed[0]
    last_owed_after, _ = owed[-1]
    return {
        "count": most if vehicle.count is None else min(vehicle.count, most),
        "max_duration": min(vehicle.max_duration, NEVER),
        "max_km": min(vehicle.max_km, NEVER),
        "fixed": cost.fixed,
        "per_minute": cost.per_hour / 60,
        "least_paid": 60 * cost.min_hours,
        "overtime_after": after,
        "overtime_premium": (rate - cost.per_hour) / 60,
        "per_km": cost.per_km,
        "per_drive_minute": DRIVE_TIE_BREAK,
        "per_ride": cost.per_ride,
        "starts_anywhere": vehicle.depot is None,
        "ends_anywhere": vehicle.end_depot is None,
        "break_count": len(breaks),
        "short_route": first_owed_after if last_owed_after < math.inf else -1.0,
        "long_route": min(first_owed_after, NEVER),
        "long_rest": first_minutes,
        "has_break_places": bool(break_places(vehicle)),
        "makes_detours": makes_detours(vehicle),
        **_describe_battery(vehicle.battery),
    }


def _describe_battery(battery: Battery | None) -> dict[str, float]:
    if battery is None:
        return {}
    return {
        "kwh": battery.kwh,
        "kwh_per_km": battery.per_km,
        "first_kwh": battery.start_kwh,
        "reserve_kwh": battery.reserve_kwh,
        "last_kwh": battery.end_kwh,
    }


def _owed_after(rest: Break) -> float:
    if rest.owed_after is not None:
        return rest.owed_after
    return min(rest.window[1], NEVER) if rest.after_start else math.inf


def _breaks(problem: Problem, sites: Sites) -> Table[Rest]:
    rows = []
    for vehicle in problem.vehicle_types:
        for number, rest in enumerate(breaks_of(vehicle)):
            opens, closes = rest.window
            closes = min(closes, NEVER)
            owed_after = _owed_after(rest)
            rows.append(
                (
                    number,
                    rest.duration,
                    opens,
                    closes,
                    owed_after,
                    rest.after_start,
                    *sites.of_break(rest),
                ),
            )
    breaks = Rest.table(len(rows))
    breaks[:] = rows
    return breaks


def _numbered(names: Iterable[str | None]) -> dict[Any, int]:
    """From 1."""
    distinct = dict.fromkeys(filter(None, names))
    return {name: n for n, name in enumerate(distinct, 1)}


def _is_mixed(problem: Problem) -> bool:
    traits = set()
    for vehicle in problem.vehicle_types:
        spaces = sorted(vehicle.capacity.items())
        depots = vehicle.depot, vehicle.end_depot
        tariff = marginal_tariff(vehicle, _parts(problem, vehicle))
        traits.add((*depots, tariff, vehicle.shared, vehicle.battery, *spaces))
    return len(traits) > 1


def _nodes(
    problem: Problem, vehicle_types: Table[VehicleSpec], sites: Sites
) -> Table[Node]:
    """With a further one for each site."""
    rows = []
    for end in ("pickup", "dropoff"):
        for request in problem.requests:
            stop = getattr(request, end)
            window = stop.earliest, stop.latest
            rows.append((stop.place, *window, stop.service, request.max_ride))
    anywhere = len(problem.travel)
    for vehicle, count in zip(
        problem.vehicle_types,
        vehicle_types["count"],
        strict=True,
    ):
        depots = vehicle.depot, vehicle.end_depot
        places = [anywhere if depot is None else depot for depot in depots]
        rows += [(place, *vehicle.shift, 0.0, 0.0) for place in places] * count
    rows += [(place, -NEVER, NEVER, 0.0, 0.0) for place in sites.places]
    nodes = Node.table(len(rows))
    columns = np.clip(np.reshape(rows, (-1, 5)), -NEVER, NEVER).T
    names = ["place", "opens", "closes", "service", "max_ride"]
    for name, column in zip(names, columns, strict=True):
        nodes[name] = column
    nodes["route"] = NOWHERE
    return nodes


def _requests(problem: Problem, pins: Mapping[Any, int]) -> Table[Demand]:
    requests = Demand.table(len(problem.requests))
    groups = _numbered(request.share_group for request in problem.requests)
    for index, request in enumerate(problem.requests):
        row = requests[:][index]
        row["group"] = groups.get(request.share_group, 0)
        row["pin"] = pins.get(request.pinned_to, 0)
        row["direct"] = problem.direct_minutes(request)
        row["firm_dropoff"] = request.dropoff.firm
        row["daily_ride"] = min(problem.daily_limit(request), NEVER)
        row["pickup_deadline"] = min(request.pickup.latest, NEVER)
        row["dropoff_deadline"] = min(request.dropoff.latest, NEVER)
        for name, time in zip(_WISHES, wishes(problem, request), strict=True):
            row[name] = time if math.isfinite(time) else NEVER
    if problem.excess_ride_cost:  # for which a wait is no lost time
        requests["pickup_wish"] = NEVER
    requests["home"] = NOWHERE
    return requests


def _narrow_windows(data: Data) -> None:
    """Each end of a ride lies within the shortest and the longest ride of the other."""
    pickups = data.nodes[: data.size]
    dropoffs = data.nodes[data.size : 2 * data.size]
    depots = data.nodes[2 * data.size :]
    pickups["max_ride"] = np.minimum(pickups["max_ride"], data.requests["daily_ride"])
    free_flow = data.minutes[pickups["place"], dropoffs["place"]]
    direct = free_flow * data.factors[::2].min()
    shortest = pickups["service"].copy()
    if data.metric:
        shortest += direct
    shortest += np.where(direct > 0, data.factors[1::2].max(), 0.0)
    longest = pickups["service"] + pickups["max_ride"]
    first = depots["opens"].min(initial=NEVER)
    last = depots["closes"].max(initial=-NEVER)
    ride_opens = np.maximum(pickups["opens"], dropoffs["opens"] - longest)
    pickups["opens"] = ride_opens.clip(first)
    ride_closes = np.minimum(dropoffs["closes"], pickups["closes"] + longest)
    dropoffs["closes"] = ride_closes.clip(None, last)
    pickups["closes"] = np.minimum(pickups["closes"], dropoffs["closes"] - shortest)
    dropoffs["opens"] = np.maximum(dropoffs["opens"], pickups["opens"] + shortest)


def _link_riders(problem: Problem, data: Data) -> None:
    number = {request.id: index for index, request in enumerate(problem.requests)}
    requests = data.requests
    nodes = data.nodes
    done = (nodes["closes"] + nodes["service"])[data.size :]
    for journey in problem.journeys:
        members = [number[request.id] for request in journey]
        requests["first"][members] = members[0]
        requests["earlier"][members] = [NOWHERE, *members[:-1]]
        requests["later"][members] = [*members[1:], NOWHERE]
        daily_ride = requests["daily_ride"][members[0]]
        if nodes["max_ride"][members].sum() <= daily_ride:
            daily_ride = NEVER
            requests["daily_ride"][members] = NEVER
        # Where the direct rides are too long together, only shortcuts can keep the limit.
        direct = np.array([pace_of(problem).direct(request) for request in journey])
        if direct.sum() <= daily_ride:
            requests["reserved"][members] = direct
        may_overlap = any(
            done[earlier] > nodes["opens"][later]
            for earlier, later in pairwise(members)
        )
        requests["linked"][members] = may_overlap or daily_ride < NEVER
