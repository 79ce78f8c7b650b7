"""Sending an idle vehicle to wait elsewhere, for a dispatcher and for `repositioning.py` alike."""

from planner import VehicleType
from sim.dispatch.fleet_view import FleetView
from sim.replay.day import Day
from sim.replay.on_duty import stays_out
from sim.replay.split_shifts import taken_by
from sim.replay.standby import Standby
from sim.replay.vehicle import Stage, Vehicle, other_parts_of


def move(vehicle: Vehicle, place: int) -> bool:
    """Send a vehicle that is out, if it stands by and its breaks, hours and range allow."""
    if not vehicle.is_standing_by():
        return False
    if place == vehicle.place:
        return True
    if not vehicle.can_wait_at(place, taken_by(vehicle.other_parts).km):
        return False
    vehicle.wait_at(place)
    return True


def relocate(day: Day[Vehicle], fleet: FleetView, name: str, place: int) -> bool:
    """On a dispatcher's order, which also brings out a vehicle that has yet to go on duty."""
    vehicle = fleet.named(name)
    if vehicle and vehicle.started:
        if not move(vehicle, place):
            return False
        assert vehicle.standby
        vehicle.standby.is_held = True
        return True
    if vehicle and (vehicle.has_work() or vehicle.stage is not Stage.NOT_STARTED):
        return False
    vehicle_type = fleet.type_named(name)
    if not stays_out(day.conditions, vehicle_type):
        return False
    if day.env.now < max(vehicle_type.shift[0], fleet.soonest_callout(vehicle_type)):
        return False
    if place == vehicle_type.depot:
        return True
    slot = fleet.slot_for(name)
    if slot is None or not _can_begin_at(day, name, vehicle_type, place):
        return False
    fleet.vehicle(slot, name).go_on_duty_at(place)
    return True


def _can_begin_at(
    day: Day[Vehicle],
    name: str,
    vehicle_type: VehicleType,
    place: int,
) -> bool:
    """Whether a duty that began now could hold the drive there."""
    now = day.env.now
    depot = vehicle_type.depot
    assert depot is not None
    elsewhere = taken_by(other_parts_of(day, name))
    hours = now, now + vehicle_type.max_duration - elsewhere.minutes
    standby = Standby(day.script, vehicle_type, hours, rested=(), rank=0)
    range_km = vehicle_type.max_km - elsewhere.km
    if battery := vehicle_type.battery:
        range_km = min(range_km, battery.range_km / day.draws.energy_factor)
    return standby.allows_a_move(now, depot, place, range_km)
