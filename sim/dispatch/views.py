"""What the desk shows a dispatcher of the vehicles, and of the ways to serve a request."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType

from planner import Request, VehicleType
from sim.dispatch.fleet_view import FleetView
from sim.replay.breaks import end_of
from sim.replay.day import Day
from sim.replay.split_shifts import tasks_left
from sim.replay.vehicle import Stage, Vehicle


@dataclass(frozen=True)
class VehicleView:
    """A dispatcher finds one of these in `Desk.vehicles` for each vehicle, as it is at that moment.

    Attributes:
        name: As `Desk.assign` and `Desk.relocate` take it.
        type: The name of its vehicle type.
        place: Where it can first follow a new order: where it stands, or else the end of its
            drive or the next junction. None for a vehicle with no depot that is not yet out.
        free_at: When it is expected to be able to, in minutes after midnight. That allows for
            the usual traffic, the usual repair and the notice that it needs, and not for
            the rides that it has yet to make. Infinite if it has broken down for the day.
        aboard: The requests that it carries.
        coming: Those that it has yet to pick up, in that order.
        idle: Whether it has no ride, and is not driving, on a break or broken down.
        stage: "not_started", "out", "in_repair", "home", "broken", or for the later part
            of a broken vehicle's split shift "withdrawn".
        shift: Its earliest start and its latest end.
        capacity: Its spaces, taken or not.
        kwh: What its battery holds by `free_at`. None without one.

    Example:
        >>> def count_idle(desk):
        ...     desk.memory[desk.now] = sum(vehicle.idle for vehicle in desk.vehicles)
    """

    name: str
    type: str
    place: int | None
    free_at: float
    aboard: tuple[Request, ...]
    coming: tuple[Request, ...]
    idle: bool
    stage: str
    shift: tuple[float, float]
    capacity: Mapping[str, int] = field(hash=False)
    kwh: float | None = None


@dataclass(frozen=True)
class Option:
    """A dispatcher gets one of these from `Desk.options` for each vehicle that can take a request.

    Attributes:
        vehicle: Its name.
        pickup: The planned time of the pickup, in minutes after midnight.
        dropoff: That of the drop-off.
        added_cost: What the fleet would cost more under its tariffs, in the usual traffic and
            if no other ride came. If the request has a vehicle, what that saves is taken off.

    Example:
        >>> def soonest(desk, request):
        ...     return min(desk.options(request), key=lambda option: option.pickup)
    """

    vehicle: str
    pickup: float
    dropoff: float
    added_cost: float


@dataclass(frozen=True)
class LowBattery:
    """A dispatcher gets one of these from `Desk.running_low` for each vehicle whose orders ask too much.

    Attributes:
        vehicle: Its name.
        runs_flat: Whether its battery would be flat, however long its driver charged where planned.
        rides: Those that it has yet to pick up before that, or before it is under its reserve.

    Example:
        >>> def watch(desk):
        ...     for low in desk.running_low():
        ...         desk.replan_charging(low.vehicle)
    """

    vehicle: str
    runs_flat: bool
    rides: tuple[Request, ...]


def low_battery(day: Day[Vehicle], vehicle: Vehicle) -> LowBattery | None:
    """None if its orders keep its reserve, at today's consumption."""
    battery = vehicle.battery
    if not (battery and vehicle.manifest.has_rides()):
        return None
    tasks = tasks_left(vehicle)
    place = vehicle.place if vehicle.started else vehicle.type.depot
    now = max(day.env.now, vehicle.free_at, vehicle.planned_start)
    low = battery.shortfall(place, tasks, now)
    if low is None:
        return None
    flat = battery.flat_at(place, tasks, now)
    before = tasks[: tasks.index((flat or low).task) + 1]
    rides = tuple(
        day.requests[task.request] for task in before if task.kind == "pickup"
    )
    return LowBattery(vehicle.name, flat is not None, rides)


def vehicle_views(day: Day[Vehicle], fleet: FleetView) -> list[VehicleView]:
    """Those that are planned or were called out, and then the unused ones."""
    views = [
        _of_vehicle(day, fleet, vehicle)
        for vehicle in day.vehicles
        if not vehicle.is_gone()
    ]
    for vehicle_type in day.script.problem.vehicle_types:
        for name in fleet.unused_names(vehicle_type):
            views.append(_of_unused(fleet, name, vehicle_type))
    return views


def _of_vehicle(day: Day[Vehicle], fleet: FleetView, vehicle: Vehicle) -> VehicleView:
    requests = day.script.requests
    place, free_at, km = fleet.position(vehicle)
    if not vehicle.started:
        place = vehicle.type.depot
        free_at = max(free_at, vehicle.type.shift[0])
    free_at = max(free_at, end_of(vehicle.breaks_at_depot()))
    return VehicleView(
        name=vehicle.name,
        type=vehicle.type.name,
        place=place,
        free_at=math.inf if vehicle.is_lost else free_at,
        aboard=tuple(requests[number] for number in vehicle.cabin.aboard),
        coming=tuple(requests[task.request] for task in vehicle.manifest.pickups()),
        idle=_is_idle(vehicle),
        stage=vehicle.stage.name.lower(),
        shift=vehicle.type.shift,
        capacity=MappingProxyType(vehicle.type.capacity),
        kwh=vehicle.battery.kwh_at(km) if vehicle.battery else None,
    )


def _is_idle(vehicle: Vehicle) -> bool:
    if vehicle.stage is Stage.NOT_STARTED:
        return vehicle.first_post is None and not vehicle.manifest.has_rides()
    return vehicle.is_done() or vehicle.is_standing_by()


def _of_unused(fleet: FleetView, name: str, vehicle_type: VehicleType) -> VehicleView:
    leaves = fleet.soonest_callout(vehicle_type)
    is_withdrawn = leaves == math.inf
    stage = Stage.WITHDRAWN if is_withdrawn else Stage.NOT_STARTED
    return VehicleView(
        name=name,
        type=vehicle_type.name,
        place=vehicle_type.depot,
        free_at=max(leaves, vehicle_type.shift[0]),
        aboard=(),
        coming=(),
        idle=not is_withdrawn,
        stage=stage.name.lower(),
        shift=vehicle_type.shift,
        capacity=MappingProxyType(vehicle_type.capacity),
        kwh=vehicle_type.battery.start_kwh if vehicle_type.battery else None,
    )
