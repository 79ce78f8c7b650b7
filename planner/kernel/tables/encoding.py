"""A problem as the kernel's tables."""

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from network.basics.arrays import borderable, bordered
from planner.kernel.compiling.structs import Floats, Table
from planner.kernel.tables.coarse_matrix import draw_sketch
from planner.kernel.tables.data import (
    MONEY,
    NEVER,
    NOWHERE,
    SCORES,
    Data,
    Demand,
    Kind,
    Node,
    Rest,
)
from planner.kernel.tables.geometry import longest_shortcut, usual_shortcut
from planner.model.criteria import wishes
from planner.model.fleet import MOST_BREAKS, Break, VehicleType, breaks_of
from planner.model.pace import pace_of
from planner.model.places import loads_and_capacities, pack
from planner.model.problem import Problem

# Among plans of one cost, the one that drives least: it visits each address once, for example.
# Among those, the one with the shortest rides.
_DRIVE_TIE_BREAK = 1e-6
_RIDE_TIE_BREAK = 1e-8
_LARGEST_COPIED = 3000  # places
_LARGE = 50  # requests
_PRIORITY_STEPS = 10_000  # in a priority of 1


def encode(problem: Problem) -> Data:
    """The kernel's tables, with windows narrowed as far as each request alone implies."""
    travel = problem.travel
    size = len(problem.requests)
    loads, capacities, guards = pack(*loads_and_capacities(problem))
    pins = _numbered(request.pinned_to for request in problem.requests)
    kinds = _kinds(problem, pins)
    requests = _requests(problem, pins)
    kinds["capacity"] = capacities
    nodes = _nodes(problem, kinds)
    nodes["change"][: 2 * size] = np.concatenate([loads, -loads])

    factors = _classify(problem, nodes, kinds)
    same = not problem.stop_time and np.array_equal(travel.minutes, travel.km)
    minutes = _with_anywhere(
        problem,
        _told_apart(travel.minutes) if problem.stop_time else travel.minutes,
    )
    minutes, km = _laid_out(
        minutes,
        minutes if same else _with_anywhere(problem, travel.km),
    )
    minutes_into, km_into = _transposed(minutes, km)
    data = Data(
        size=size,
        nodes=nodes,
        requests=requests,
        breaks=_breaks(problem),
        restricted=bool(pins)
        or requests["group"].any()
        or kinds["max_km"].min() < NEVER,
        mixed=_is_mixed(problem),
        kinds=kinds,
        minutes=minutes,
        km=km,
        minutes_into=minutes_into,
        km_into=km_into,
        sketch=draw_sketch(minutes, km),
        guards=guards,
        factors=factors,
        must_serve=problem.unserved_cost is None,
        ride_tie_break=_RIDE_TIE_BREAK,
        prices=np.eye(SCORES)[MONEY].copy(),
    )
    _judge_shortcuts(problem, data)
    _narrow_windows(data)
    _link_riders(problem, data)
    _price_priorities(problem, data)
    return data


def _classify(problem: Problem, nodes: Table[Node], kinds: Table[Kind]) -> Floats:
    """Give the nodes their classes of pace. Returns the table of factors."""
    pace = pace_of(problem)
    rides = [pace.rides[request.id] for request in problem.requests]
    leaving = [ride.leaving[end] for end in (0, 1) for ride in rides]
    entering = [ride.entering[end] for end in (0, 1) for ride in rides]
    for vehicle, count in zip(problem.kinds, kinds["count"], strict=True):
        leaving += [pace.start] * 2 * count
        entering += [pace.end(vehicle)] * 2 * count
    columns = {name: n for n, name in enumerate(dict.fromkeys([pace.start, *leaving]))}
    rows = {
        name: n
        for n, name in enumerate(dict.fromkeys([*entering, pace.end(problem.kinds[0])]))
    }
    nodes["leaving"] = [2 * columns[name] for name in leaving]
    nodes["entering"] = [2 * rows[name] * len(columns) for name in entering]
    if rides:
        windows = np.clip([ride.window for ride in rides], -NEVER, NEVER)
        nodes["opens"][: len(rides)], nodes["closes"][: len(rides)] = windows.T
    pairs = [
        (pace.factor(o, t), problem.stop_time * t.parks) for t in rows for o in columns
    ]
    return np.array(pairs, float).ravel()


def _judge_shortcuts(problem: Problem, data: Data) -> None:
    """Proofs need to know the longest. A large search does better to overlook the rare ones."""
    minutes = problem.travel.minutes
    km = problem.travel.km
    slowest = data.factors[::2].max()
    service = data.nodes["service"][: 2 * data.size].min(initial=np.inf)
    even = data.factors[::2].min() == slowest
    saving = longest_shortcut(minutes) if even else float(minutes.max())
    data.metric = data.sharp = even and saving * slowest <= service
    if (
        data.size >= _LARGE
        and (usual := usual_shortcut(minutes)) * slowest <= service + 1e-3
    ):
        data.sharp = True
        saving = usual
        data.shortcut_km = usual_shortcut(km)
    else:
        if even and data.km is data.minutes:
            data.shortcut_km = saving
        else:
            data.shortcut_km = longest_shortcut(km)
    data.shortcut_minutes = saving * slowest


def _told_apart(minutes: Floats) -> Floats:
    """The kernel knows that a vehicle has to park by its drive, so other places must be a drive away."""
    if np.count_nonzero(minutes) == minutes.size - len(minutes):
        return minutes
    apart = np.maximum(minutes, 1e-12, out=borderable(len(minutes)))
    np.fill_diagonal(apart, 0)
    return apart


def _with_anywhere(problem: Problem, matrix: Floats) -> Floats:
    """Add a last place that is next to every other, for vehicles without a depot."""
    return bordered(matrix) if any(k.depot is None for k in problem.kinds) else matrix


def _laid_out(minutes: Floats, km: Floats) -> tuple[Floats, Floats]:
    """The matrices row by row, with the minutes and the km of a leg in one cache line."""
    if len(minutes) > _LARGEST_COPIED:
        return minutes, km
    if km is minutes:
        rows = np.ascontiguousarray(minutes)
        return rows, rows
    pairs = np.empty((*minutes.shape, 2))
    pairs[..., 0] = minutes
    pairs[..., 1] = km
    return pairs[..., 0], pairs[..., 1]


def _transposed(minutes: Floats, km: Floats) -> tuple[Floats, Floats]:
    turned = minutes.T
    if (
        len(minutes) <= _LARGEST_COPIED
        and km is minutes
        and np.array_equal(minutes, turned)
    ):
        return minutes, km
    return _laid_out(turned, turned if km is minutes else km.T)


def _kinds(problem: Problem, pins: Mapping[str, int]) -> Table[Kind]:
    kinds = Kind.table(len(problem.kinds))
    size = len(problem.requests)
    for index, vehicle in enumerate(problem.kinds):
        for name, value in _describe(vehicle, size).items():
            kinds[name][index] = value
        kinds["type_pin"][index] = pins.get(vehicle.name, 0)
        kinds["own_pin"][index] = pins.get(vehicle.ids[0], 0) if vehicle.ids else 0
    kinds["first"] = np.cumsum(kinds["count"]) - kinds["count"]
    kinds["first_break"] = np.cumsum(kinds["break_count"]) - kinds["break_count"]
    return kinds


def _describe(vehicle: VehicleType, requests: int) -> dict[str, float]:
    cost = vehicle.cost
    breaks = breaks_of(vehicle)
    after, rate = cost.overtime or (NEVER, cost.per_hour)
    owed = sorted((_owed_after(rest), rest.duration) for rest in breaks) or [
        (NEVER, 0.0),
    ]
    return {
        "count": requests if vehicle.count is None else min(vehicle.count, requests),
        "max_duration": min(vehicle.max_duration, NEVER),
        "max_km": min(vehicle.max_km, NEVER),
        "fixed": cost.fixed,
        "per_minute": cost.per_hour / 60,
        "least_paid": 60 * cost.min_hours,
        "overtime_after": after,
        "overtime_premium": (rate - cost.per_hour) / 60,
        "per_km": cost.per_km,
        "per_drive_minute": _DRIVE_TIE_BREAK,
        "per_ride": cost.per_ride,
        "starts_anywhere": vehicle.depot is None,
        "ends_anywhere": vehicle.end_depot is None,
        "break_count": len(breaks),
        "short_route": owed[0][0] if owed[-1][0] < math.inf else -1.0,
        "long_route": min(owed[0][0], NEVER),
        "long_rest": owed[0][1],
    }


def _owed_after(rest: Break) -> float:
    if rest.owed_after is not None:
        return rest.owed_after
    return min(rest.window[1], NEVER) if rest.after_start else math.inf


def _breaks(problem: Problem) -> Table[Rest]:
    rows = [
        (
            number,
            b.duration,
            b.window[0],
            min(b.window[1], NEVER),
            _owed_after(b),
            b.after_start,
        )
        for vehicle in problem.kinds
        for number, b in enumerate(breaks_of(vehicle))
    ]
    breaks = Rest.table(len(rows))
    breaks[:] = rows
    return breaks


def _numbered(names: Iterable[str | None]) -> dict[Any, int]:
    """From 1."""
    return {name: n for n, name in enumerate(dict.fromkeys(filter(None, names)), 1)}


def _is_mixed(problem: Problem) -> bool:
    traits = {
        (k.depot, k.end_depot, k.cost, *sorted(k.capacity.items()))
        for k in problem.kinds
    }
    return len(traits) > 1


def _nodes(problem: Problem, kinds: Table[Kind]) -> Table[Node]:
    rows = [
        (stop.place, stop.earliest, stop.latest, stop.service, r.max_ride)
        for end in ("pickup", "dropoff")
        for r in problem.requests
        for stop in [getattr(r, end)]
    ]
    for vehicle, count in zip(problem.kinds, kinds["count"], strict=True):
        places = [
            len(problem.travel) if d is None else d
            for d in (vehicle.depot, vehicle.end_depot)
        ]
        rows += [(place, *vehicle.shift, 0.0, 0.0) for place in places] * count
    nodes = Node.table(len(rows))
    columns = np.clip(np.reshape(rows, (-1, 5)), -NEVER, NEVER).T
    for name, column in zip(
        ["place", "opens", "closes", "service", "max_ride"],
        columns,
        strict=True,
    ):
        nodes[name] = column
    nodes["route"] = NOWHERE
    return nodes


def _requests(problem: Problem, pins: Mapping[Any, int]) -> Table[Demand]:
    requests = Demand.table(len(problem.requests))
    groups = _numbered(request.share_group for request in problem.requests)
    requests["group"] = [
        groups.get(request.share_group, 0) for request in problem.requests
    ]
    requests["pin"] = [pins.get(request.pinned_to, 0) for request in problem.requests]
    requests["direct"] = [
        problem.direct_minutes(request) for request in problem.requests
    ]
    requests["daily_ride"] = [
        min(problem.daily_limit(r), NEVER) for r in problem.requests
    ]
    wanted = np.reshape(
        [wishes(problem, request) for request in problem.requests],
        (-1, 3),
    )
    wanted = np.where(np.isfinite(wanted), wanted, NEVER)
    requests["due"], requests["pickup_wish"], requests["dropoff_wish"] = wanted.T
    requests["pickup_deadline"] = [
        min(r.pickup.latest, NEVER) for r in problem.requests
    ]
    requests["dropoff_deadline"] = [
        min(r.dropoff.latest, NEVER) for r in problem.requests
    ]
    return requests


def _narrow_windows(data: Data) -> None:
    """Each end of a ride lies within the shortest and the longest ride of the other."""
    pickups = data.nodes[: data.size]
    dropoffs = data.nodes[data.size : 2 * data.size]
    depots = data.nodes[2 * data.size :]
    pickups["max_ride"] = np.minimum(pickups["max_ride"], data.requests["daily_ride"])
    direct = data.minutes[pickups["place"], dropoffs["place"]] * data.factors[::2].min()
    shortest = (
        pickups["service"]
        + direct * data.metric
        + data.factors[1::2].max() * (direct > 0)
    )
    longest = pickups["service"] + pickups["max_ride"]
    first = depots["opens"].min(initial=NEVER)
    last = depots["closes"].max(initial=-NEVER)
    pickups["opens"] = np.maximum(pickups["opens"], dropoffs["opens"] - longest).clip(
        first,
    )
    dropoffs["closes"] = np.minimum(
        dropoffs["closes"],
        pickups["closes"] + longest,
    ).clip(None, last)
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
        if nodes["max_ride"][members].sum() <= requests["daily_ride"][members[0]]:
            requests["daily_ride"][members] = NEVER
        # Where the direct rides are too long together, only shortcuts can keep the limit.
        direct = np.array([pace_of(problem).direct(request) for request in journey])
        requests["reserved"][members] = direct * (
            direct.sum() <= requests["daily_ride"][members[0]]
        )
        may_overlap = any(done[a] > nodes["opens"][b] for a, b in pairwise(members))
        requests["linked"][members] = (
            may_overlap or requests["daily_ride"][members[0]] < NEVER
        )


def _price_priorities(problem: Problem, data: Data) -> None:
    """Turn "first this, then that" into prices that no saving of lower rank can match."""
    priorities = np.array([request.priority for request in problem.requests], float)
    dearest = cost_ceiling(data)
    if problem.fewest_vehicles:
        data.kinds["fixed"] += dearest
        dearest = cost_ceiling(data)
    if problem.unserved_cost is None:
        data.requests["penalty"] = math.ceil(dearest) * _whole_weights(priorities)
    else:
        data.requests["penalty"] = problem.unserved_cost * priorities
    promised = np.array([request.promised for request in problem.requests], bool)
    data.requests["penalty"][promised] = math.ceil(
        dearest + data.requests["penalty"][~promised].sum(),
    )


def _whole_weights(priorities: Floats) -> Floats:
    """Whole numbers in the same proportions, so that two sums that differ do so by 1 or more.

    A priority of 0 weighs 1, and all of those together less than any other.
    """
    steps = np.ceil(np.round(priorities * _PRIORITY_STEPS, 3))
    unit = math.gcd(*map(int, steps)) or 1
    return np.maximum(steps / unit * (1 + np.count_nonzero(steps == 0)), 1)


def cost_ceiling(data: Data) -> float:
    """More than any plan without needless waiting can cost."""
    kinds = data.kinds
    stops = data.nodes[: 2 * data.size]
    minutes = (
        data.minutes.max(initial=0) * data.factors[::2].max() + data.factors[1::2].max()
    )
    hourly = kinds["per_minute"] + kinds["overtime_premium"]
    drive = (
        kinds["per_km"] * data.km.max(initial=0) + (hourly + _DRIVE_TIE_BREAK) * minutes
    )
    ride = 3 * drive + kinds["per_ride"] + 2 * hourly * stops["service"].max(initial=0)
    day = np.ptp(data.nodes["opens"]) if data.size else 0.0
    day += data.breaks["opens"].max(initial=0) + MOST_BREAKS * data.breaks[
        "minutes"
    ].max(initial=0)
    route = kinds["fixed"] + hourly * (day + kinds["least_paid"])
    return float(1 + data.size * ride.max(initial=0) + (kinds["count"] * route).sum())
