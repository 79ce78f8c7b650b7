"""What a day costs, by each vehicle type's rule of pay.

Plans, replays and the search all take it from here, so that whatever is compared is paid
by the same rule.
"""

from collections.abc import Iterable
from dataclasses import replace

from planner.model.fleet import Cost, Paid, VehicleType


def paid_minutes(vehicle_type: VehicleType, start: float, end: float) -> float:
    """Of a vehicle that is out between these times, before `min_hours`."""
    if vehicle_type.cost.paid == "route":
        return end - start
    opens, closes = vehicle_type.shift
    return max(end, closes) - min(start, opens)


def route_cost(
    vehicle_type: VehicleType,
    start: float,
    end: float,
    km: float,
    rides: int,
) -> float:
    return vehicle_type.cost.of(paid_minutes(vehicle_type, start, end), km, rides)


def paid_hours(vehicle_type: VehicleType, start: float, end: float) -> float:
    """The hours that `per_hour` is paid for. A vehicle with no such rate has none."""
    cost = vehicle_type.cost
    if not cost.per_hour:
        return 0.0
    return max(paid_minutes(vehicle_type, start, end) / 60, cost.min_hours)


def idle_cost(vehicle_type: VehicleType) -> float:
    """Of a vehicle with no ride. It stays in, unless it is on duty."""
    if vehicle_type.cost.paid != "roster":
        return 0.0
    gone_out = route_cost(vehicle_type, *vehicle_type.shift, 0, 0)
    return gone_out if vehicle_type.on_duty else gone_out - vehicle_type.cost.fixed


def idle_hours(vehicle_type: VehicleType) -> float:
    """The paid hours of a vehicle that stays in."""
    if vehicle_type.cost.paid != "roster":
        return 0.0
    return paid_hours(vehicle_type, *vehicle_type.shift)


def standing_cost(fleet: Iterable[VehicleType]) -> float:
    """Of a day with no ride."""
    return sum(
        (vehicle_type.count or 0) * idle_cost(vehicle_type) for vehicle_type in fleet
    )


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


def marginal_tariff(vehicle_type: VehicleType) -> Cost:
    """What a route within its shift adds to the standing cost, as a tariff by the route.

    A shift that is paid whole is a fixed cost, and the search needs to know no more.
    """
    cost = vehicle_type.cost
    if cost.paid == "route":
        return cost
    fixed = cost.fixed
    if cost.paid == "shift":
        fixed = route_cost(vehicle_type, *vehicle_type.shift, 0, 0)
    elif vehicle_type.on_duty:
        fixed = 0.0
    return Cost(fixed=fixed, per_km=cost.per_km, per_ride=cost.per_ride)


def paid_by(vehicle_type: VehicleType, rule: Paid) -> VehicleType:
    """The same vehicles under another rule of pay."""
    cost = replace(vehicle_type.cost, paid=rule)
    return replace(vehicle_type, cost=cost, on_duty=False)
