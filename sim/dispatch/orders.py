"""Timed stops become a vehicle's tasks, if they can be driven."""

import math
from collections.abc import Mapping, Sequence

from planner.model.duties import NOBODY, TimedStop
from planner.model.fleet import VehicleType, breaks_of
from planner.model.routes import PAUSES
from planner.underway.terms import Obligations
from sim.replay.day import Day
from sim.replay.script import Task
from sim.replay.standards import TOLERANCE
from sim.replay.vehicle import Vehicle


def tasks_for(
    day: Day[Vehicle],
    vehicle_type: VehicleType,
    stops: Sequence[TimedStop],
    places: Mapping[int, int],
) -> list[Task]:
    """The stops after the start. `places` are where the riders wait."""
    dropoffs = {stop.request: stop.time for stop in stops if stop.kind == "dropoff"}
    tasks = []
    for kind, number, time, rest, place, charger, minutes in stops[1:]:
        if kind == "pickup":
            boards = _boarding(day, number, time, dropoffs[number])
            tasks.append(Task(kind, number, places[number], boards, time))
        elif kind == "dropoff":
            request = day.script.requests[number]
            opens = day.sets_down_from(number)
            tasks.append(Task(kind, number, request.dropoff.place, opens, time))
        elif kind in PAUSES:
            tasks.append(Task(kind, NOBODY, place, time, time, rest, charger, minutes))
        else:
            tasks.append(Task(kind, NOBODY, vehicle_type.end_depot, -math.inf, time))
    return tasks


def _boarding(day: Day[Vehicle], number: int, pickup: float, dropoff: float) -> float:
    """As soon as the rider was told, unless they would then be aboard for too long."""
    request = day.script.requests[number]
    if day.script.problem.daily_limit(request) < math.inf:
        return pickup
    within_limit = dropoff - request.pickup.service - request.max_ride
    return min(pickup, max(day.boards_from(number), within_limit))


def way_home(vehicle: Vehicle) -> list[Task]:
    """For a vehicle with no ride left. On the way it makes those planned pauses that it needs."""
    if not (vehicle.started or vehicle.works_whole_shift):
        return []
    tasks = []
    for task in vehicle.manifest:
        if task.kind == "break" and vehicle.started:
            rest = breaks_of(vehicle.type)[task.rest]
            opens, _ = rest.opening(vehicle.start)
            tasks.append(
                task._replace(
                    not_before=opens, place=task.place if rest.places else None
                )
            )
        elif task.kind == "charge" and vehicle.started:
            tasks.append(task)
    free_at = max(vehicle.day.env.now, vehicle.free_at)
    return [*tasks, Task("end", NOBODY, vehicle.type.end_depot, -math.inf, free_at)]


def keeps_riders_in_order(day: Day[Vehicle], stops: Sequence[TimedStop]) -> bool:
    """Whether no rider is collected for one ride before they are set down from an earlier one."""
    to_set_down = {stop.request for stop in stops if stop.kind == "dropoff"}
    for stop in stops:
        if stop.kind == "dropoff":
            to_set_down.remove(stop.request)
        elif stop.kind == "pickup":
            earlier = day.previous(stop.request)
            while earlier != NOBODY and earlier not in to_set_down:
                earlier = day.previous(earlier)
            if earlier != NOBODY:
                return False
    return True


def holds_by_the_clock(
    day: Day[Vehicle],
    obligations: Obligations,
    vehicle_type: VehicleType,
    vehicle: Vehicle | None,
    stops: Sequence[TimedStop],
    places: Mapping[int, int],
) -> bool:
    """Whether the usual traffic lets a vehicle keep these times.

    The planner allows for the traffic of the time that each ride asked for. So this needs
    asking only where traffic changes, of the drives to and from a stop at another time.
    Where it differs by road, a minute later can be another route, so all are asked.
    """
    problem = day.script.problem
    travel = problem.travel
    if travel.is_steady:
        return True
    here = vehicle_type.depot
    leaves = stops[0].time
    if vehicle and vehicle.started:
        here, leaves, _ = vehicle.position()
    origin_is_moved = False
    for stop in stops[1:]:
        is_moved = _is_moved(day, obligations, stop)
        parking = 0.0
        if stop.kind == "break":
            there = here if stop.place is None else stop.place
            # A charge that it began in may last longer.
            service = max(
                breaks_of(vehicle_type)[stop.rest].duration, leaves - stop.time
            )
        elif stop.kind == "charge":
            there = stop.place
            service = stop.minutes
        elif stop.kind == "end":
            there = vehicle_type.end_depot
            service = 0.0
        else:
            end = getattr(day.script.requests[stop.request], stop.kind)
            there = places[stop.request] if stop.kind == "pickup" else end.place
            service = end.service
            parking = problem.stop_time
        needs_asking = is_moved or origin_is_moved or travel.hours is not None
        if needs_asking and here is not None and there is not None and here != there:
            arrives = leaves + travel.drive(here, there, leaves) + parking
            if arrives > stop.time + TOLERANCE:
                return False
        if stop.kind != "break" or stop.place is not None:
            origin_is_moved = is_moved
        here = there
        leaves = stop.time + service
    return True


def _is_moved(day: Day[Vehicle], obligations: Obligations, stop: TimedStop) -> bool:
    """By negotiation, or to before its windows by early boarding or an early drop-off."""
    if stop.request == NOBODY:
        return False
    if day.shifts[stop.request]:
        return True
    opens = obligations.earliest_pickup(stop.request)
    if stop.kind == "dropoff":
        request = day.script.requests[stop.request]
        opens = max(opens + request.pickup.service, request.dropoff.earliest)
    return stop.time < opens - TOLERANCE
