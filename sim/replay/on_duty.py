"""Vehicles that stay out between rides, and do not go home.

One with a shift that it can work in full is on duty from its opening to its close. Any other goes
on duty with its first ride, and stays while its limits allow, or until the day's last ride is over.
With no dispatcher to send it a ride, it has nothing to stay for.
"""

from dataclasses import replace

from network import InputError
from network.basics.clock import DAY
from planner import Break, VehicleType
from planner.model.breaks import is_owed
from planner.model.fleet import breaks_of
from planner.model.pay import paid_by
from sim.replay.conditions import Conditions

_MOMENT = 1e-3  # minutes


def stays_out(conditions: Conditions, vehicle_type: VehicleType) -> bool:
    return conditions.idle != "depot" and vehicle_type.depot is not None


def works_whole_shift(conditions: Conditions, vehicle_type: VehicleType) -> bool:
    opens, closes = vehicle_type.shift
    return (
        stays_out(conditions, vehicle_type)
        and vehicle_type.count is not None
        and closes - opens <= min(vehicle_type.max_duration, DAY)
        and _holds_its_breaks(vehicle_type)
    )


def _holds_its_breaks(vehicle_type: VehicleType) -> bool:
    """Whether all the breaks that the whole shift owes fit into it, in their order."""
    start, end = vehicle_type.shift
    free = start
    for rest in breaks_of(vehicle_type):
        if is_owed(rest, start, end):
            opens, closes = rest.opening(start)
            if free > closes:
                return False
            free = max(free, opens) + rest.duration
    return free <= end


def callout_of(conditions: Conditions, vehicle_type: VehicleType) -> float:
    return 0.0 if stays_out(conditions, vehicle_type) else conditions.callout


def as_on_duty(conditions: Conditions, vehicle_type: VehicleType) -> VehicleType:
    """As a planner should see it: out and paid in full, and owing the breaks of its whole shift."""
    if not works_whole_shift(conditions, vehicle_type):
        return vehicle_type
    breaks = tuple(
        _of_whole_shift(rest, vehicle_type) for rest in breaks_of(vehicle_type)
    )
    paid_in_full = paid_by(vehicle_type, "roster")
    return replace(paid_in_full, on_duty=True, break_=None, breaks=breaks)


def _of_whole_shift(rest: Break, vehicle_type: VehicleType) -> Break:
    start, end = vehicle_type.shift
    if not is_owed(rest, start, end):
        return rest
    opens, closes = rest.opening(start)
    if vehicle_type.returns:
        return Break(rest.duration, (opens, closes), owed_after=0.0, places=rest.places)
    # A route that ends at a drop-off cannot hold a later break. The driver takes that when idle.
    if rest.places:
        raise InputError(
            f"{vehicle_type.name} stays on duty for its whole shift, and does not return. No plan can then "
            "allow for the drive to a break after its last ride. Let it return, or give the break no place."
        )
    window = min(max(opens, start + _MOMENT), closes), closes
    return Break(rest.duration, window)
