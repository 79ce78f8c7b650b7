"""Who is heading to be late, found by following each vehicle's next stops in the usual traffic.

That takes a fraction of the time of describing the vehicles to the planner, which most reviews
then need not do at all.
"""

import math
from collections.abc import Iterator

from planner.model.duties import NOBODY
from sim.dispatch.fleet_view import FleetView
from sim.replay.breaks import end_of
from sim.replay.day import Day
from sim.replay.split_shifts import service_of
from sim.replay.vehicle import Vehicle


def running_late(
    day: Day[Vehicle], fleet: FleetView, until: float
) -> Iterator[tuple[int, float]]:
    """Each ride that is due to begin by then, and the minutes by which it is heading to be late.

    Less than 0 is time to spare. The planner's `arrivals` learn when these rides will end, and
    those that have begun.
    """
    for vehicle in day.vehicles:
        due = vehicle.manifest.due_by(until)
        if due or vehicle.cabin.aboard:
            yield from _of_vehicle(day, fleet, vehicle, due).items()


def _of_vehicle(
    day: Day[Vehicle], fleet: FleetView, vehicle: Vehicle, due: list[int]
) -> dict[int, float]:
    problem = day.problem
    place, time, _ = fleet.position(vehicle)
    if not vehicle.started:
        place = vehicle.type.depot
        time = max(time, vehicle.due_out())
    time = max(time, end_of(vehicle.breaks.at_depot))
    lateness = dict.fromkeys(due, -math.inf)
    to_set_down = {*due, *vehicle.cabin.aboard}
    may_rest = time
    for task in vehicle.manifest.expected(place):
        free = time
        if task.place is not None:
            if place not in (None, task.place):
                assert place is not None
                time += problem.travel.drive(place, task.place, time)
                time += problem.stop_time if task.parks else 0.0
                may_rest = time
            place = task.place
        time = max(may_rest if task.kind == "break" else time, task.not_before)
        request = task.request
        if task.kind == "pickup":
            if (earlier := day.previous(request)) != NOBODY and day.carriers[earlier]:
                time = max(time, fleet.obligations.is_over_at(earlier))
            if request in lateness and request not in day.rescued:
                lateness[request] = time - day.pickup_due(request) - day.grace
        elif task.kind == "dropoff":
            fleet.planner.arrivals[request] = time
            if request in lateness:
                late = time - day.dropoff_due(request) - day.grace
                lateness[request] = max(lateness[request], late)
            to_set_down.discard(request)
            if not to_set_down:
                break
        done = max(free, time + service_of(problem, vehicle.type, task))
        may_rest = time if task.kind == "charge" else done
        time = done
    return lateness
