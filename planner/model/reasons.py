"""Why a request is unserved, and what would change that.

Reasons reach pages and caches, so they name requests, and never a rider, a share group
or a place. Only a request's own `unservable` is quoted.
"""

import math
from collections.abc import Collection, Sequence
from enum import IntEnum
from typing import NamedTuple

from network.basics.clock import format_clock
from network.travel import UNREACHABLE
from planner.model.checker import can_seat
from planner.model.fleet import VehicleType, breaks_of
from planner.model.pace import pace_of
from planner.model.plan import Visit, steps
from planner.model.problem import Problem, Request, has_namesakes, may_carry

SAME_DAY = "booked on the day: left to the dispatcher"
_IMPOSSIBLE = "impossible even alone"
_UNPROVEN = (
    " It is not proven: a shortcut by way of another stop, a break there, or luck with the "
    "traffic might do, but no such plan was found."
)
_MOST_NAMED = 3  # promised rides


class Impossible(str):
    """The reason of a request that could not be served even with the fleet to itself."""


class Stored(str):
    """A reason that was read from a file. An earlier release's may quote an address."""


def explain(
    problem: Problem,
    unserved: Collection[str],
    stuck: Collection[str],
    doubtful: Collection[str],
) -> dict[str, str]:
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
                reason = type(reason)(reason + _UNPROVEN)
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
) -> str:
    if request.id in stuck:
        return Impossible(f"{_IMPOSSIBLE}: {_obstacle(problem, request)}")
    if blockers := [other.id for other in journey if other.id in stuck]:
        return (
            f"the same rider's request {blockers[0]} is impossible alone, and a "
            "rider's requests are served together. Mend or remove that one."
        )
    if clash := journey_obstacle(problem, journey):
        return Impossible(f"{_IMPOSSIBLE}: {clash}")
    return _left_out(problem, request)


def _left_out(problem: Problem, request: Request) -> str:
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
    if request.share_group:
        remedy += " It cannot ride with a request of another share group."
    if problem.unserved_cost is None:
        return f"crowded out: it could be served alone, but {busy}. {remedy}"
    return (
        "crowded out, or cheaper to hand over: it could be served alone, but no "
        f"free place costs less than unserved_cost. Raise that price. {remedy}"
    )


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
    """The vehicle types that may carry a request, and have the spaces for it."""
    fleet = [
        vehicle_type
        for vehicle_type in problem.vehicle_types
        if vehicle_type.count != 0 and may_carry(vehicle_type, request)
    ]
    return [
        vehicle_type
        for vehicle_type in fleet
        if can_seat(request.uses, vehicle_type.capacity, problem.substitutes)
    ]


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


def _obstacle(problem: Problem, request: Request) -> str:
    direct = pace_of(problem).direct(request)
    roomy = roomy_types(problem, request)
    if request.unservable:
        return request.unservable
    if not roomy:
        needs = " and ".join(
            f"{count} {space}" for space, count in request.uses.items() if count
        )
        if request.pinned_to:
            pin = request.pinned_to
            return f"it is pinned to {pin}, which has no place for it ({needs}). Pin it to another."
        return f"no vehicle has the place for it ({needs}). Add a vehicle with that capacity."
    if (
        problem.travel.free_flow(request.pickup.place, request.dropoff.place)
        >= UNREACHABLE
    ):
        return "its drop-off is unreachable from its pickup, by the travel table."
    limits = [("ride", request.max_ride), ("daily ride", problem.daily_limit(request))]
    for name, limit in limits:
        if direct > limit:
            return (
                f"the {name} limit of {limit:.4g} min is under the direct time of {direct:.4g} min. "
                f"Raise it to {math.ceil(direct)}."
            )
    earliest, latest = boarding_times(problem, request)
    if earliest > latest:
        return (
            f"the window cannot be met: with a direct time of {direct:.4g} min and its ride limit, "
            "pickup and drop-off do not fit together. "
            f"Widen a window by {math.ceil(earliest - latest)} min."
        )
    # The vehicle type that comes closest has the most useful remedy.
    obstacles = [
        _vehicle_obstacle(problem, request, vehicle_type) for vehicle_type in roomy
    ]
    nearest = min(obstacles)
    stages = {obstacle.stage for obstacle in obstacles}
    if nearest.stage not in _OUTSIDE_SHIFT:
        return nearest.sentence
    outside = [obstacle for obstacle in obstacles if obstacle.stage in _OUTSIDE_SHIFT]
    nearest = min(outside, key=lambda obstacle: obstacle.missed_by)
    if stages >= _OUTSIDE_SHIFT:
        cause = "it falls between two shifts"
    elif nearest.stage == _Stage.STARTS_LATE:
        cause = "no vehicle starts early enough to meet its window"
    else:
        cause = "no vehicle works late enough to meet its window"
    return f"outside every shift: {cause}. {nearest.sentence}"


class _Stage(IntEnum):
    """What a vehicle type fails on, from the nearest miss to the furthest."""

    BREAK = 0
    LENGTH = 1
    STARTS_LATE = 2
    ENDS_SOON = 3
    REACH = 4


_OUTSIDE_SHIFT = {_Stage.STARTS_LATE, _Stage.ENDS_SOON}


class _Obstacle(NamedTuple):
    stage: _Stage
    missed_by: float
    sentence: str


def _vehicle_obstacle(
    problem: Problem,
    request: Request,
    vehicle_type: VehicleType,
) -> _Obstacle:
    visits = [
        Visit("start", 0),
        Visit("pickup", 0, request.id),
        Visit("dropoff", 0, request.id),
        Visit("end", 0),
    ]
    _, out, ride, home = steps(problem, vehicle_type, visits)
    unreachable = UNREACHABLE * min(problem.travel.congestion.factors)
    if max(out.minutes, home.minutes) >= unreachable:
        return _Obstacle(
            _Stage.REACH,
            0,
            "it is unreachable from the depot, or the depot from it, by the travel table.",
        )

    name = vehicle_type.name
    run = vehicle_type.ids[0] if has_namesakes(problem, vehicle_type) else name
    earliest, latest = boarding_times(problem, request)
    shift_start, shift_end = vehicle_type.shift
    start = latest - out.minutes
    if start < shift_start:
        remedy = f"Start the {run} shift by {format_clock(math.floor(start))}."
        return _Obstacle(_Stage.STARTS_LATE, shift_start - start, remedy)

    trip = out.service + ride.minutes
    back = ride.service + home.minutes
    boards = max(earliest, shift_start + out.minutes)
    end = max(boards + trip, request.dropoff.earliest) + back
    if end > shift_end:
        remedy = f"Extend the {run} shift to {format_clock(math.ceil(end))}."
        return _Obstacle(_Stage.ENDS_SOON, end - shift_end, remedy)

    km = out.km + ride.km + home.km
    if km > vehicle_type.max_km:
        return _Obstacle(
            _Stage.LENGTH,
            km - vehicle_type.max_km,
            f"the trip is {km:.4g} km from start to end, more than any route may be. "
            f"Raise the {name} max_km to {math.ceil(km)}.",
        )

    duration = out.minutes + max(trip, request.dropoff.earliest - latest) + back
    if duration > vehicle_type.max_duration or not breaks_of(vehicle_type):
        return _Obstacle(
            _Stage.LENGTH,
            duration - vehicle_type.max_duration,
            f"the trip takes {duration:.4g} min from start to end, more than any route "
            f"may last. Raise the {name} max_duration to {math.ceil(duration)}.",
        )
    return _Obstacle(
        _Stage.BREAK,
        0,
        f"it leaves no room for the driver's break. Widen the {name} break's window.",
    )


def journey_obstacle(problem: Problem, journey: Sequence[Request]) -> str | None:
    """What keeps a rider's requests from all being served, even with a vehicle for each."""
    direct = sum(map(pace_of(problem).direct, journey))
    limit = problem.daily_limit(journey[0])
    if direct > limit + 1e-9:
        return (
            f"the rider's daily ride limit of {limit:.4g} min is under the direct time of "
            f"{direct:.4g} min. Raise it to {math.ceil(direct)}."
        )
    free = -math.inf
    before = journey[0]
    for request in journey:
        earliest, latest = boarding_times(problem, request)
        if free > latest + 1e-9:
            return (
                f"the window cannot be met: the rider's {before.id} cannot be over before "
                f"{request.id} has to start. Move them {math.ceil(free - latest)} min apart."
            )
        boards = max(free, earliest)
        arrives = boards + request.pickup.service + pace_of(problem).direct(request)
        free = max(arrives, request.dropoff.earliest) + request.dropoff.service
        before = request
    return None
