"""What a plan can be judged on. Less is better for each."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from network.basics.errors import refuse, suggest
from planner.model.plan import Plan
from planner.model.problem import Problem, Request

CRITERIA = {
    "cost": "Cost",
    "vehicles": "Vehicles",
    "drive_time": "Driving (min)",
    "delay": "Delay on arrival (min)",
    "mean_ride": "Mean ride (min)",
    "excess_ride": "Excess ride (min)",
    "dropoff_wait": "Drop-off wait (min²)",
    "pickup_wait": "Pickup wait (min²)",
    "ride_ratio": "Squared ride ratios",
    "inconvenience": "Inconvenience",
}
# From the riders' survey of Paquette et al. (2013).
INCONVENIENCE = {"dropoff_wait": 0.5, "pickup_wait": 0.25, "ride_ratio": 0.25}


class Wishes(NamedTuple):
    """The criteria measure a ride against these times, which would suit its rider best.

    Each is not finite where no window implies it.
    """

    due: float
    pickup: float
    dropoff: float


def wishes(problem: Problem, request: Request) -> Wishes:
    """To arrive as soon as possible, be collected at once, and be set down mid-window."""
    pickup = request.pickup
    dropoff = request.dropoff
    soonest = pickup.earliest + pickup.service + problem.direct_minutes(request)
    return Wishes(
        due=max(soonest, dropoff.earliest),
        pickup=pickup.earliest,
        dropoff=(dropoff.earliest + dropoff.latest) / 2,
    )


def shortest_ride(problem: Problem, request: Request) -> float:
    """The direct drive, or longer where the two windows lie further apart (Chane-Haï et al.)."""
    forced = request.dropoff.earliest - request.pickup.latest - request.pickup.service
    return max(problem.direct_minutes(request), forced)


def score(plan: Plan) -> dict[str, float]:
    """A plan's value on every criterion that a front can trade. Less is better.

    Args:
        plan: Any plan.

    Returns:
        By name: `cost`, `vehicles`, `drive_time`, `delay`, `mean_ride` and
        `excess_ride` in minutes, `dropoff_wait` and `pickup_wait` in squared minutes,
        `ride_ratio` and `inconvenience`. docs/rules.md defines each.

    Example:
        >>> planner.score(plan)["mean_ride"]
        10.0
    """
    problem = plan.problem
    rides = plan.timed_requests()
    totals = dict.fromkeys(CRITERIA, 0.0)
    totals["cost"] = plan.cost
    totals["vehicles"] = len(plan.runs)
    totals["drive_time"] = sum(
        step.minutes for *_, route in plan.itineraries() for step in route
    )
    for request, _, boards, alights in rides:
        ride = alights - boards - request.pickup.service
        direct = problem.direct_minutes(request)
        wished = wishes(problem, request)
        totals["mean_ride"] += ride / len(rides)
        totals["excess_ride"] += ride - shortest_ride(problem, request)
        totals["ride_ratio"] += (ride / direct) ** 2 if direct else 1.0
        if math.isfinite(wished.due):
            totals["delay"] += max(0.0, alights - wished.due)
        if math.isfinite(wished.pickup):
            totals["pickup_wait"] += (boards - wished.pickup) ** 2
        if math.isfinite(wished.dropoff):
            totals["dropoff_wait"] += (alights - wished.dropoff) ** 2
    totals["inconvenience"] = sum(
        share * totals[name] for name, share in INCONVENIENCE.items()
    )
    return totals


def check_criteria(names: Sequence[str]) -> None:
    """Refuse anything but two to four different criteria."""
    faults = [
        f"unknown criterion {n}. {suggest(n, CRITERIA)}"
        for n in names
        if n not in CRITERIA
    ]
    if not 2 <= len(set(names)) == len(names) <= 4:
        faults.append(
            f"a front needs two to four different criteria, not {', '.join(names)}",
        )
    refuse(faults)
