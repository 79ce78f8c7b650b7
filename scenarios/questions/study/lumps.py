"""What one unlucky search adds to a day.

A search that cannot fit the last ride in sends out a further vehicle, so costs come in
lumps. A few searches may all be lucky, and their agreement then proves little.
"""

from planner import Problem, Request, VehicleType
from planner.model.pay import marginal_tariff
from planner.model.reasons import roomy_types
from sim.results.driven import is_all_on_the_day

_ALWAYS_SOLVED = 8  # requests, of which every search finds the best plan


def lumps_of(problem: Problem) -> dict[str, float]:
    """By metric, for a ride that is left over and carried in the cheapest way."""
    if len(problem.requests) <= _ALWAYS_SOLVED or is_all_on_the_day(problem):
        return {}
    costs = [_cost_if_left_over(problem, request) for request in problem.requests]
    people = sum(request.people for request in problem.requests)
    return {
        "cost": max(costs),
        "cost_per_trip": max(costs) / people,
        "subsidy": max(costs),
        "vehicles": 1.0,
        "runs": 1.0,
    }


def _cost_if_left_over(problem: Problem, request: Request) -> float:
    ways = [
        _outlay(problem, vehicle_type, request)
        for vehicle_type in roomy_types(problem, request)
    ]
    if problem.unserved_cost is not None:
        ways.append(problem.unserved_cost)
    return min(ways, default=0.0)


def _outlay(problem: Problem, vehicle_type: VehicleType, request: Request) -> float:
    """What one's own vehicle costs before it moves, or a hired one for the whole ride."""
    tariff = marginal_tariff(vehicle_type)
    if vehicle_type.depot is not None:
        return tariff.of(0, 0, 0)
    return tariff.of(problem.direct_minutes(request), problem.direct_km(request), 1)
