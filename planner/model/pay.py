"""What a day costs, by each vehicle type's rule of pay.

Plans, replays and the search all take it from here, so that whatever is compared is paid
by the same rule. What is paid is a run. A split shift is one run: its parts' minutes are
added up, the time between them is not paid, and all else is paid once.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from planner.model.fleet import Cost, Paid, Parts, VehicleType, split_runs
from planner.model.problem import Problem, Request


class Outing(NamedTuple):
    """A plan or a replay says with this what a vehicle did, from its pull-out to its pull-in."""

    start: float
    end: float
    km: float = 0.0
    rides: int = 0
    charging: float = 0.0  # what its chargers are paid


# By the name of each vehicle, or part of a split shift, that goes out.
Outings = Mapping[str, Outing]


def run_cost(parts: Parts, outings: Outings) -> float:
    """What one run costs, whether all of its parts go out, or some, or none."""
    if len(parts) == 1:
        ((name, vehicle_type),) = parts.items()
        if name in outings:
            return _unbroken_cost(vehicle_type, outings[name])
    cost = _tariff(parts)
    own = [outings[name] for name in parts if name in outings]
    minutes = _paid_minutes(parts, outings)
    if minutes is None:
        return 0.0
    km = sum(outing.km for outing in own)
    rides = sum(outing.rides for outing in own)
    goes_out = own or any(part.on_duty for part in parts.values())
    total = cost.of(minutes, km, rides) + sum(outing.charging for outing in own)
    return total if goes_out else total - cost.fixed


def _unbroken_cost(vehicle_type: VehicleType, outing: Outing) -> float:
    """The usual case, which a search for a reliable plan prices many thousands of times."""
    start, end, km, rides, charging = outing
    if vehicle_type.cost.paid != "route":
        start, end = _with_shift(vehicle_type, outing)
    return vehicle_type.cost.of(end - start, km, rides) + charging


def paid_hours(parts: Parts, outings: Outings) -> float:
    """The hours of one run that `per_hour` is paid for. A run with no such rate has none."""
    cost = _tariff(parts)
    minutes = _paid_minutes(parts, outings)
    if minutes is None or not cost.per_hour:
        return 0.0
    return max((minutes + cost.sign_on) / 60, cost.min_hours)


def _tariff(parts: Parts) -> Cost:
    return next(iter(parts.values())).cost


def _paid_minutes(parts: Parts, outings: Outings) -> float | None:
    """Before sign-on and `min_hours`. None if the run stays in, and is not paid for that."""
    rule = _tariff(parts).paid
    if len(parts) == 1 and rule == "route":
        (name,) = parts
        return outings[name].end - outings[name].start if name in outings else None
    spans = [outings[name][:2] for name in parts if name in outings]
    if not spans and rule != "roster":
        return None
    if rule != "route":
        spans = [_with_shift(part, outings.get(name)) for name, part in parts.items()]
    # A part that runs on into the next one's hours is not paid twice for them.
    minutes = 0.0
    paid_until = -math.inf
    for start, end in sorted(spans):
        minutes += max(0.0, end - max(start, paid_until))
        paid_until = max(paid_until, end)
    return minutes


def _with_shift(part: VehicleType, outing: Outing | None) -> tuple[float, float]:
    opens, closes = part.shift
    if outing is None:
        return opens, closes
    return min(outing.start, opens), max(outing.end, closes)


def idle_cost(vehicle_type: VehicleType) -> float:
    """Of an unbroken run with no ride. It stays in, unless it is on duty."""
    return run_cost({"": vehicle_type}, {})


def added_cost(parts: Parts, outings: Outings) -> float:
    """What a run adds to the standing cost."""
    return run_cost(parts, outings) - run_cost(parts, {})


def standing_cost(fleet: Sequence[VehicleType]) -> float:
    """Of a day with no ride."""
    runs = split_runs(fleet).values()
    in_parts = {name for parts in runs for name in parts}
    total = sum(run_cost(parts, {}) for parts in runs)
    for vehicle_type in fleet:
        unbroken = (vehicle_type.count or 0) - len(in_parts & set(vehicle_type.ids))
        total += unbroken * idle_cost(vehicle_type)
    return total


def day_costs(
    problem: Problem,
    outings: Mapping[str, Mapping[int, Outing]],
    days: int,
) -> list[float]:
    """What the fleet costs on each of so many days, given its outings by vehicle and day."""
    costs = [standing_cost(problem.fleet)] * days
    for run in dict.fromkeys(map(problem.run_of, outings)):
        parts = problem.parts_of(run)
        idle = run_cost(parts, {})
        if len(parts) == 1:
            for day, outing in outings[run].items():
                costs[day] += _unbroken_cost(parts[run], outing) - idle
            continue
        by_day = defaultdict[int, dict[str, Outing]](dict)
        for name in parts:
            for day, outing in outings.get(name, {}).items():
                by_day[day][name] = outing
        for day, own in by_day.items():
            costs[day] += run_cost(parts, own) - idle
    return costs


def cost_of_a_ride(problem: Problem, requests: Sequence[Request]) -> float:
    """The mean of these, unshared and fixed costs aside, on the dearest type of vehicle."""
    direct = sum(map(problem.direct_minutes, requests))
    service = sum(
        request.pickup.service + request.dropoff.service for request in requests
    )
    km = sum(map(problem.direct_km, requests))
    count = max(len(requests), 1)
    costs = (vehicle_type.cost for vehicle_type in problem.fleet)
    dearest = max(
        cost.of((direct + service) / count, km / count, 1) - cost.of(0, 0, 0)
        for cost in costs
    )
    return dearest + problem.time_value * direct / count / 60


def hired_types(fleet: Iterable[VehicleType]) -> set[str]:
    """The names of the taxis: types with no depot and no named runs, whose rides are bought one by one.

    They are paid by the ride and have no fixed cost, or there is no end of them and they run a meter.
    """
    hired = set()
    for vehicle_type in fleet:
        cost = vehicle_type.cost
        is_paid_by_the_ride = cost.per_ride > 0 and not cost.fixed
        is_metered = vehicle_type.count is None and (
            cost.per_ride > 0 or not cost.per_hour
        )
        has_a_day_of_its_own = vehicle_type.depot is not None or vehicle_type.ids
        if (is_paid_by_the_ride or is_metered) and not has_a_day_of_its_own:
            hired.add(vehicle_type.name)
    return hired


def marginal_tariff(vehicle_type: VehicleType, parts: Parts | None = None) -> Cost:
    """What a run within its hours adds to the standing cost, as a tariff by the route.

    A shift that is paid whole is a fixed cost, and so is sign-on. The search needs to know no
    more. Of a split shift with these `parts`, the tariff is for all their routes together.
    """
    cost = vehicle_type.cost
    if cost.paid == "route":
        return _with_sign_on_fixed(cost)
    parts = parts or {"": vehicle_type}
    whole = {name: Outing(*part.shift) for name, part in parts.items()}
    fixed = cost.fixed
    if cost.paid == "shift":
        fixed = run_cost(parts, whole)
    elif any(part.on_duty for part in parts.values()):
        fixed = 0.0
    return Cost(fixed=fixed, per_km=cost.per_km, per_ride=cost.per_ride)


def _with_sign_on_fixed(cost: Cost) -> Cost:
    """The same prices with no sign-on: those minutes are paid, and bring the thresholds nearer."""
    if not cost.sign_on:
        return cost
    overtime = None
    if cost.overtime:
        after, rate = cost.overtime
        overtime = max(0.0, after - cost.sign_on), rate
    return replace(
        cost,
        fixed=replace(cost, min_hours=0.0).of(0, 0, 0),
        min_hours=max(0.0, cost.min_hours - cost.sign_on / 60),
        overtime=overtime,
        sign_on=0.0,
    )


def paid_by(vehicle_type: VehicleType, rule: Paid) -> VehicleType:
    """The same vehicles under another rule of pay."""
    cost = replace(vehicle_type.cost, paid=rule)
    return replace(vehicle_type, cost=cost, on_duty=False)
