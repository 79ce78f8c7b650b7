"""What riders do about the service: they give up waiting, refuse a poor offer, or cancel.

No dispatcher or driver knows any of it beforehand.
"""

import math
from typing import Any

from planner.model.duties import NOBODY
from sim.replay.day import Day
from sim.replay.standards import TOLERANCE


def has_left(day: Day[Any], request: int) -> bool:
    """Whether a vehicle that calls now is later than the rider would wait.

    With no pickup window, that counts from when a direct ride would miss the appointment. It never
    counts from before their last ride was over, and one who kept a vehicle waiting does not leave.
    """
    patience = day.conditions.give_up
    if patience is None or request in day.not_ready or day.now < day.script.now:
        return False
    due = day.pickup_due(request)
    if due == math.inf:
        asked = day.requests[request]
        ride = asked.pickup.service + day.problem.direct_minutes(asked)
        due = day.dropoff_due(request) - ride
    earlier = day.journeys.earlier[request]
    if earlier != NOBODY and day.dropped_off[earlier] > due:
        due = day.dropped_off[earlier]
    return day.now - due > patience + TOLERANCE


def refuses(day: Day[Any], request: int, pickup: float) -> bool:
    """Whether a rider turns down this time for a new booking, which is then settled.

    One who named an appointment and no pickup goes by how far the appointment is moved.
    """
    if day.conditions.accept is None or not math.isnan(day.promised[request]):
        return False
    asked = day.requests[request]
    off = abs(day.shifts[request])
    if asked.asked is not None:
        off = abs(pickup - asked.pickup.walk - asked.asked)
    elif asked.pickup.earliest > -math.inf:
        off = abs(pickup - asked.pickup.earliest)
    if off <= day.draws.accepts[request] + TOLERANCE:
        return False
    day.shifts[request] = 0.0
    day.settle(request, "refused")
    return True
