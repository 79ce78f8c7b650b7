"""Finds out why a request is unserved, and what would change that."""

import math
from collections.abc import Collection, Sequence
from enum import IntEnum
from typing import NamedTuple

from network.basics.clock import format_clock
from network.basics.wording import Message
from network.travel import UNREACHABLE
from planner.model.checker import can_seat
from planner.model.fleet import VehicleType, break_places, breaks_of
from planner.model.pace import pace_of
from planner.model.problem import Problem, Request, has_namesakes, may_carry
from planner.model.routes import Visit, steps
from planner.model.unserved import Obstacle, Reason, ShiftRemedy

_MOST_NAMED = 3  # promised rides


def explain(
    problem: Problem,
    unserved: Collection[str],
    stuck: Collection[str],
    doubtful: Collection[str],
) -> dict[str, Message]:
    """A reason for each unserved request.

    Those in `stuck` fit no vehicle on their own. For the `doubtful`, that proves nothing.
    """
    reasons = {}
    for journey in problem.journeys:
        if journey[0].id not in unserved:
            continue
        for request in journey:
            reason = _reason(problem, request, journey, stuck)
            if request.id in doubtful:
                reason = Reason.UNPROVEN(reason=reason)
            reasons[request.id] = reason
    return {
        request.id: reasons[request.id]
        for request in problem.requests
        if request.id in reasons
    }


def _reason(
    problem: Problem,
    request: Request,
    journey: Sequence[Request],
    stuck: Collection[str],
) -> Message:
    if request.id in stuck:
        return Reason.IMPOSSIBLE(obstacle=_obstacle(problem, request))
    if blockers := [other.id for other in journey if other.id in stuck]:
        return Reason.OTHER_RIDE_IMPOSSIBLE(other=blockers[0])
    if clash := journey_obstacle(problem, journey):
        return Reason.IMPOSSIBLE(obstacle=clash)
    return _left_out(problem, request)


def has_electric_carrier(problem: Problem, request: Request) -> bool:
    return any(each.battery for each in roomy_types(problem, request))


def _left_out(problem: Problem, request: Request) -> Message:
    if request.pinned_to:
        relief = f"Unpin it from {request.pinned_to}"
    else:
        names = dict.fromkeys(roomy.name for roomy in roomy_types(problem, request))
        relief = f"Add a vehicle ({' or '.join(names)})"
    remedy = f"{relief}, widen its window or raise its priority."
    busy = "the fleet is busy"
    if in_the_way := _promises_near(problem, request):
        # No priority counts against a promise.
        remedy = f"{relief}, widen its window or let the promised pickups move further."
        busy += (
            f" with rides that were promised ({', '.join(in_the_way[:_MOST_NAMED])})"
        )
    if has_electric_carrier(problem, request):
        remedy += (
            " If energy is what lacks, a larger battery or more charging would do too."
        )
    if request.share_group:
        remedy += " It cannot ride with a request of another share group."
    if problem.unserved_cost is None:
        return Reason.CROWDED_OUT(busy=busy, remedy=remedy)
    return Reason.HANDED_OVER(remedy=remedy)


def _promises_near(problem: Problem, request: Request) -> list[str]:
    """The promised rides that its own vehicles may carry, the nearest in time first."""
    if request.promised:
        return []
    roomy = roomy_types(problem, request)
    rivals = [
        other
        for other in problem.requests
        if other.promised
        and any(may_carry(vehicle_type, other) for vehicle_type in roomy)
    ]
    rivals.sort(key=lambda other: abs(other.time - request.time))
    return [other.id for other in rivals]


def roomy_types(problem: Problem, request: Request) -> list[VehicleType]:
    """The vehicle types that go out, may carry a request, and have the spaces for it."""
    return [suited for suited in _suited_types(problem, request) if suited.count != 0]


def _suited_types(problem: Problem, request: Request) -> list[VehicleType]:
    return [
        vehicle_type
        for vehicle_type in problem.vehicle_types
        if may_carry(vehicle_type, request)
        and can_seat(request.uses, vehicle_type.capacity, problem.substitutes)
    ]


def missing_run(problem: Problem, request: Request) -> Message | None:
    """For a request with no `roomy_types`: the obstacle, if it is that vehicles stay in."""
    if all(vehicle_type.count == 0 for vehicle_type in problem.fleet):
        return Obstacle.NO_RUN()
    if suited := _suited_types(problem, request):
        names = dict.fromkeys(vehicle_type.name for vehicle_type in suited)
        return Obstacle.NO_SUITABLE_RUN(types=" or ".join(names))
    return None


def boarding_times(problem: Problem, request: Request) -> tuple[float, float]:
    """The earliest and the latest pickup that the request's own windows allow."""
    pickup = request.pickup
    dropoff = request.dropoff
    earliest = max(
        pickup.earliest,
        dropoff.earliest - pickup.service - request.max_ride,
    )
    direct = pickup.service + pace_of(problem).direct(request)
    return earliest, min(pickup.latest, dropoff.latest - direct)


def _obstacle(problem: Problem, request: Request) -> Message:
    direct = pace_of(problem).direct(request)
    roomy = roomy_types(problem, request)
    if request.unservable:
        return Obstacle.UNSERVABLE(why=request.unservable)
    if not roomy:
        if obstacle := missing_run(problem, request):
            return obstacle
        needs = " and ".join(
            f"{count} {space}" for space, count in request.uses.items() if count
        )
        if request.pinned_to:
            return Obstacle.PIN_HAS_NO_SPACE(pin=request.pinned_to, needs=needs)
        return Obstacle.NO_SPACE(needs=needs)
    if (
        problem.travel.free_flow(request.pickup.place, request.dropoff.place)
        >= UNREACHABLE
    ):
        return Obstacle.NO_WAY()
    limits = [("ride", request.max_ride), ("daily ride", problem.daily_limit(request))]
    for name, limit in limits:
        if direct > limit:
            return _under_direct_time(name, limit, direct)
    earliest, latest = boarding_times(problem, request)
    if earliest > latest:
        return Obstacle.WINDOWS(direct=direct, minutes=math.ceil(earliest - latest))
    # The vehicle type that comes closest has the most useful remedy.
    misses = [_miss(problem, request, vehicle_type) for vehicle_type in roomy]
    nearest = min(misses)
    stages = {miss.stage for miss in misses}
    if nearest.stage not in _OUTSIDE_SHIFT:
        return nearest.message
    outside = [miss for miss in misses if miss.stage in _OUTSIDE_SHIFT]
    nearest = min(outside, key=lambda miss: miss.missed_by)
    if stages >= _OUTSIDE_SHIFT:
        return Obstacle.BETWEEN_SHIFTS(remedy=nearest.message)
    if nearest.stage == _Stage.STARTS_LATE:
        return Obstacle.BEFORE_SHIFTS(remedy=nearest.message)
    return Obstacle.AFTER_SHIFTS(remedy=nearest.message)


def _under_direct_time(name: str, limit: float, direct: float) -> Message:
    needed = math.ceil(direct)
    return Obstacle.RIDE_LIMIT(name=name, limit=limit, direct=direct, needed=needed)


class _Stage(IntEnum):
    """This ranks what a vehicle type fails on, so that a reason can tell of the nearest miss."""

    BREAK = 0
    LENGTH = 1
    STARTS_LATE = 2
    ENDS_SOON = 3
    REACH = 4


_OUTSIDE_SHIFT = {_Stage.STARTS_LATE, _Stage.ENDS_SOON}


class _Miss(NamedTuple):
    """This says how one vehicle type fails a request. A reason tells of the least of them."""

    stage: _Stage
    missed_by: float
    message: Message


def _miss(problem: Problem, request: Request, vehicle_type: VehicleType) -> _Miss:
    visits = [
        Visit("start", 0),
        Visit("pickup", 0, request.id),
        Visit("dropoff", 0, request.id),
        Visit("end", 0),
    ]
    _, out, ride, home = steps(problem, vehicle_type, visits)
    unreachable = UNREACHABLE * min(problem.travel.congestion.factors)
    if max(out.minutes, home.minutes) >= unreachable:
        return _Miss(_Stage.REACH, 0, Obstacle.NO_WAY_FROM_DEPOT())

    name = vehicle_type.name
    run = vehicle_type.ids[0] if has_namesakes(problem, vehicle_type) else name
    earliest, latest = boarding_times(problem, request)
    shift_start, shift_end = vehicle_type.shift
    start = latest - out.minutes
    if start < shift_start:
        remedy = ShiftRemedy.START_SOONER(run=run, time=format_clock(math.floor(start)))
        return _Miss(_Stage.STARTS_LATE, shift_start - start, remedy)

    trip = out.service + ride.minutes
    back = ride.service + home.minutes
    boards = max(earliest, shift_start + out.minutes)
    end = max(boards + trip, request.dropoff.earliest) + back
    if end > shift_end:
        remedy = ShiftRemedy.END_LATER(run=run, time=format_clock(math.ceil(end)))
        return _Miss(_Stage.ENDS_SOON, end - shift_end, remedy)

    km = out.km + ride.km + home.km
    if km > vehicle_type.max_km:
        obstacle = Obstacle.MAX_KM(km=km, type=name, needed=math.ceil(km))
        return _Miss(_Stage.LENGTH, km - vehicle_type.max_km, obstacle)

    if (battery := vehicle_type.battery) and km > battery.range_km:
        obstacle = Obstacle.BATTERY(
            km=km,
            type=name,
            range=max(battery.range_km, 0.0),
            per_km=battery.per_km,
            start=battery.start,
            end=battery.end_kwh / battery.kwh,
        )
        return _Miss(_Stage.LENGTH, km - battery.range_km, obstacle)
    duration = out.minutes + max(trip, request.dropoff.earliest - latest) + back
    if duration > vehicle_type.max_duration or not breaks_of(vehicle_type):
        needed = math.ceil(duration)
        obstacle = Obstacle.MAX_DURATION(minutes=duration, type=name, needed=needed)
        return _Miss(_Stage.LENGTH, duration - vehicle_type.max_duration, obstacle)
    wording = Obstacle.BREAK_PLACE if break_places(vehicle_type) else Obstacle.BREAK
    return _Miss(_Stage.BREAK, 0, wording(type=name))


def journey_obstacle(problem: Problem, journey: Sequence[Request]) -> Message | None:
    """What keeps a rider's requests from all being served, even with a vehicle for each."""
    direct = sum(map(pace_of(problem).direct, journey))
    limit = problem.daily_limit(journey[0])
    if direct > limit + 1e-9:
        return _under_direct_time("rider's daily ride", limit, direct)
    free = -math.inf
    before = journey[0]
    for request in journey:
        earliest, latest = boarding_times(problem, request)
        if free > latest + 1e-9:
            return Obstacle.RIDES_CLASH(
                earlier=before.id,
                later=request.id,
                minutes=math.ceil(free - latest),
            )
        boards = max(free, earliest)
        arrives = boards + request.pickup.service + pace_of(problem).direct(request)
        free = max(arrives, request.dropoff.earliest) + request.dropoff.service
        before = request
    return None
