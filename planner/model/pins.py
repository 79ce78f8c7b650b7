"""What becomes of a pin when vehicles break down. The dispatchers ask."""

from collections.abc import Collection

from planner.model.problem import Problem, Request, may_carry
from planner.model.reasons import boarding_times


def pin_holds(problem: Problem, request: Request, broken: Collection[str]) -> bool:
    """Whether a request is still bound to its pin, with these vehicles out for the day.

    A pin to a type always holds. One to a vehicle ends with that vehicle, unless a later
    part of the same split shift starts in time for the pickup.
    """
    if not broken:
        return True
    parts = [
        vehicle_type
        for vehicle_type in problem.vehicle_types
        if request.pinned_to not in (None, vehicle_type.name)
        and may_carry(vehicle_type, request)
    ]
    lost = [part.shift[0] for part in parts if part.vehicle(0) in broken]
    if not lost:
        return True
    _, latest = boarding_times(problem, request)
    return any(max(lost) < part.shift[0] <= latest for part in parts)
