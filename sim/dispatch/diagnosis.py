"""Why no vehicle can take a booking."""

from collections.abc import Iterator, Sequence

from planner import Request, VehicleType
from planner.model.duties import Terms
from planner.model.pace import pace_of
from planner.model.reasons import boarding_times, missing_run, roomy_types
from sim.replay.day import Day
from sim.replay.denials import Denial
from sim.replay.on_duty import callout_of
from sim.replay.vehicle import Vehicle


def diagnose(day: Day[Vehicle], request: Request, terms: Terms) -> Denial:
    """The first obstacle, from those in the request itself to those of the moment."""
    problem = day.script.problem
    roomy = roomy_types(problem, request)
    if not roomy:
        return Denial.NO_SHIFT if missing_run(problem, request) else Denial.NO_SPACE
    direct = pace_of(problem).direct(request)
    earliest, latest = boarding_times(problem, request)
    if earliest > latest or direct > request.max_ride:
        return Denial.OWN_LIMITS
    on_shift = [
        vehicle_type
        for vehicle_type in roomy
        if _covers(day, vehicle_type, request, earliest, latest)
    ]
    if not on_shift:
        return Denial.NO_SHIFT
    soonest = min(_arrivals(day, on_shift, request))
    if soonest > latest:
        return Denial.NO_NOTICE
    boards = max(soonest, terms.pickup.opens)
    arrives = boards + request.pickup.service + direct
    if boards > latest or arrives > terms.dropoff.closes or direct > terms.max_ride:
        return Denial.OTHER_RIDE
    return Denial.BUSY


def _drive(
    day: Day[Vehicle],
    origin: int | None,
    target: int | None,
    time: float,
) -> float:
    if origin is None or target is None:
        return 0.0
    return day.script.problem.travel.drive(origin, target, time)


def _approach(
    day: Day[Vehicle],
    origin: int | None,
    request: Request,
    time: float,
) -> float:
    if origin in (None, request.pickup.place):
        return 0.0
    return (
        _drive(day, origin, request.pickup.place, time) + day.script.problem.stop_time
    )


def _covers(
    day: Day[Vehicle],
    vehicle_type: VehicleType,
    request: Request,
    earliest: float,
    latest: float,
) -> bool:
    """Whether the ride alone fits into the type's shift."""
    opens, closes = vehicle_type.shift
    boards = max(earliest, opens + _approach(day, vehicle_type.depot, request, opens))
    arrives = (
        boards + request.pickup.service + pace_of(day.script.problem).direct(request)
    )
    done = max(arrives, request.dropoff.earliest) + request.dropoff.service
    home = done + _drive(day, request.dropoff.place, vehicle_type.end_depot, done)
    return boards <= latest and home <= closes


def _arrivals(
    day: Day[Vehicle], types: Sequence[VehicleType], request: Request
) -> Iterator[float]:
    """When each vehicle of these types could be at the pickup, if it had nothing else to do."""
    now = day.env.now
    for vehicle_type in types:
        leaves = now + callout_of(day.conditions, vehicle_type)
        yield leaves + _approach(day, vehicle_type.depot, request, leaves)
    wanted = set(map(id, types))
    for vehicle in day.vehicles:
        if id(vehicle.type) in wanted and vehicle.started and not vehicle.is_lost:
            yield now + _approach(day, vehicle.position().place, request, now)
