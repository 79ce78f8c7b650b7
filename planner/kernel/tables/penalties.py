"""Turning "first this, then that" into prices that no saving of lower rank can match."""

import math

import numpy as np

from planner.kernel.compiling.structs import Floats
from planner.kernel.tables.data import DRIVE_TIE_BREAK, LOST_TIME, MOST_PAUSES, Data
from planner.model.batteries import MOST_CHARGES
from planner.model.fleet import MOST_BREAKS
from planner.model.problem import Problem

_PRIORITY_STEPS = 10_000  # in a priority of 1


def price_priorities(problem: Problem, data: Data) -> None:
    """Set each request's penalty, and a vehicle's price where the fewest are wanted."""
    priorities = np.array([request.priority for request in problem.requests], float)
    dearest = cost_ceiling(data)
    if problem.fewest_vehicles:
        data.vehicle_types["fixed"] += dearest
        dearest = cost_ceiling(data)
    if problem.unserved_cost is None:
        penalties = math.ceil(dearest) * _whole_weights(priorities)
    else:
        penalties = problem.unserved_cost * priorities
    promised = np.array([request.promised for request in problem.requests], bool)
    all_others = penalties[~promised].sum()
    penalties[promised] = math.ceil(dearest + all_others)
    data.requests["penalty"] = penalties


def _whole_weights(priorities: Floats) -> Floats:
    """Whole numbers in the same proportions, so that sums differ by 1 or not at all.

    A priority of 0 weighs 1, and all of those together less than any other.
    """
    steps = np.ceil(np.round(priorities * _PRIORITY_STEPS, 3))
    unit = math.gcd(*map(int, steps)) or 1
    least = 1 + np.count_nonzero(steps == 0)
    return np.maximum(steps / unit * least, 1)


def cost_ceiling(data: Data) -> float:
    """More than any plan without needless waiting can cost."""
    vehicle_types = data.vehicle_types
    slowest = data.factors[::2].max()
    parking = data.factors[1::2].max()
    minutes = data.minutes.max(initial=0) * slowest + parking
    km = data.km.max(initial=0)
    service = data.nodes["service"][: 2 * data.size].max(initial=0)

    hourly = vehicle_types["per_minute"] + vehicle_types["overtime_premium"]
    drive = vehicle_types["per_km"] * km + (hourly + DRIVE_TIE_BREAK) * minutes
    ride = 3 * drive + vehicle_types["per_ride"] + 2 * hourly * service

    last_break = data.breaks["opens"].max(initial=0)
    longest_break = data.breaks["minutes"].max(initial=0)
    day = np.ptp(data.nodes["opens"]) if data.size else 0.0
    day += last_break + MOST_BREAKS * longest_break
    route = vehicle_types["fixed"] + hourly * (day + vehicle_types["least_paid"])

    if data.has_detours:
        route += MOST_PAUSES * 2 * drive
    if data.charger_count:
        chargers = data.sites[: data.charger_count]
        kwh = chargers["price"].max() + hourly / chargers["rate"].min()
        route += MOST_CHARGES * vehicle_types["kwh"] * kwh
    if data.prices[LOST_TIME]:
        ride += data.prices[LOST_TIME] * (day + 2 * data.size * (minutes + service))

    all_rides = data.size * ride.max(initial=0)
    all_routes = (vehicle_types["count"] * route).sum()
    return float(1 + all_rides + all_routes)
