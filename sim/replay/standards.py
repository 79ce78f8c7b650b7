"""The standards of service: when a driver may begin a stop, and when it is late.

`told` is the pickup time that a rider was given, and `shift` the minutes by which a
negotiation moved their windows.
"""

import math

from planner import Request
from sim.replay.conditions import Conditions

TOLERANCE = 1e-5


def told_time(
    conditions: Conditions,
    request: Request,
    planned: float,
    shift: float = 0.0,
) -> float:
    """The pickup time that a rider is given: the planned one, unless they had theirs before the plan."""
    if conditions.promise is None or request.told is None:
        return planned
    return request.told + shift


def boards_from(
    conditions: Conditions,
    request: Request,
    told: float,
    shift: float = 0.0,
) -> float:
    """The opening of the promised window, and with no such window the time itself."""
    if conditions.promise is None:
        return told
    before, _ = conditions.promise
    opens = max(
        told_time(conditions, request, told, shift) + before,
        request.pickup.earliest + shift,
    )
    return min(opens, told)


def pickup_due(
    conditions: Conditions,
    request: Request,
    told: float,
    shift: float = 0.0,
) -> float:
    """The close of the window that the pickup is judged by."""
    if conditions.promise is None or math.isnan(told):
        return request.pickup.latest + shift
    _, after = conditions.promise
    return told_time(conditions, request, told, shift) + after


def sets_down_from(
    conditions: Conditions,
    request: Request,
    shift: float = 0.0,
) -> float:
    if conditions.early_dropoff and not request.dropoff.firm:
        return -math.inf
    return request.dropoff.earliest + shift


def most_lateness(conditions: Conditions) -> float:
    """The minutes past a window's close that still count as on time."""
    return conditions.grace + TOLERANCE
