"""Why a request is unserved, and what would change that."""

import math
from collections.abc import Collection, Sequence

from network.basics.clock import format_clock
from network.travel import UNREACHABLE
from planner.model.checker import can_seat
from planner.model.fleet import VehicleType, breaks_of
from planner.model.pace import pace_of
from planner.model.plan import Visit, steps
from planner.model.problem import Problem, Request, may_carry

SAME_DAY = "booked on the day: left to the dispatcher"
_IMPOSSIBLE = "impossible even alone"
_UNPROVEN = (
    " It is not proven: a shortcut by way of another stop, a break there, or luck with the "
    "traffic might do, but no such plan was found."
)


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
        blockers = [request.id for request in journey if request.id in stuck]
        for request in journey:
            if request.id in stuck:
                reasons[request.id] = f"{_IMPOSSIBLE}: {_obstacle(problem, request)}"
            elif blockers:
                reasons[request.id] = (
                    f"the same rider's request {blockers[0]} is impossible alone, and a rider's "
                    "requests are served together. Mend or remove that one."
                )
            elif clash := journey_obstacle(problem, journey):
                reasons[request.id] = f"{_IMPOSSIBLE}: {clash}"
            else:
                reasons[request.id] = _left_out(problem, request)
            reasons[request.id] += _UNPROVEN * (request.id in doubtful)
    return {
        request.id: reasons[request.id]
        for request in problem.requests
        if request.id in reasons
    }


def _left_out(problem: Problem, request: Request) -> str:
    kinds = request.pinned_to or " or ".join(
        dict.fromkeys(k.name for k in roomy_types(problem, request)),
    )
    if request.pinned_to:
        relief = f"Unpin it from {kinds}"
    else:
        relief = f"Add a vehicle ({kinds})"
    remedy = f"{relief}, widen its window or raise its priority."
    remedy += f" It cannot ride with another group than {request.share_group}." * bool(
        request.share_group,
    )
    if problem.unserved_cost is None:
        return f"crowded out: it could be served alone, but the fleet is busy. {remedy}"
    return (
        "crowded out, or cheaper to hand over: it could be served alone, but no free place costs "
        f"less than unserved_cost. Raise that price. {remedy}"
    )


def roomy_types(problem: Problem, request: Request) -> list[VehicleType]:
    """The vehicle types that may carry a request, and have the places for it."""
    fleet = [
        kind for kind in problem.kinds if kind.count != 0 and may_carry(kind, request)
    ]
    return [
        kind
        for kind in fleet
        if can_seat(request.uses, kind.capacity, problem.substitutes)
    ]


def _boarding_times(problem: Problem, request: Request) -> tuple[float, float]:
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
    kinds = roomy_types(problem, request)
    if request.unservable:
        return request.unservable
    if not kinds:
        needs = " and ".join(
            f"{count} {place}" for place, count in request.uses.items() if count
        )
        if request.pinned_to:
            pin = request.pinned_to
            return f"it is pinned to {pin}, which has no place for it ({needs}). Pin it to another."
        return f"no vehicle has the place for it ({needs}). Add a vehicle with that capacity."
    if (
        problem.travel.minutes[request.pickup.place, request.dropoff.place]
        >= UNREACHABLE
    ):
        return "its drop-off is unreachable from its pickup, by the travel table."
    for name, limit in [
        ("ride", request.max_ride),
        ("daily ride", problem.daily_limit(request)),
    ]:
        if direct > limit:
            return (
                f"the {name} limit of {limit:.4g} min is under the direct time of {direct:.4g} min. "
                f"Raise it to {math.ceil(direct)}."
            )
    earliest, latest = _boarding_times(problem, request)
    if earliest > latest:
        return (
            f"the window cannot be met: with a direct time of {direct:.4g} min and its ride limit, "
            "pickup and drop-off do not fit together. "
            f"Widen a window by {math.ceil(earliest - latest)} min."
        )
    # The vehicle type that comes closest has the most useful remedy.
    return min(_vehicle_obstacle(problem, request, kind) for kind in kinds)[-1]


def _vehicle_obstacle(
    problem: Problem,
    request: Request,
    kind: VehicleType,
) -> tuple[int, float, str]:
    visits = [Visit("pickup", 0, request.id), Visit("dropoff", 0, request.id)]
    _, out, ride, home = steps(
        problem,
        kind,
        [Visit("start", 0), *visits, Visit("end", 0)],
    )
    if max(out.minutes, home.minutes) >= UNREACHABLE * min(
        problem.travel.congestion.factors,
    ):
        return (
            3,
            0,
            "it is unreachable from the depot, or the depot from it, by the travel table.",
        )
    earliest, latest = _boarding_times(problem, request)
    if sum(k.name == kind.name for k in problem.fleet) > 1:
        name = kind.ids[0]
    else:
        name = kind.name
    trip = out.service + ride.minutes
    back = ride.service + home.minutes
    if (start := latest - out.minutes) < kind.shift[0]:
        return (
            2,
            kind.shift[0] - start,
            (
                "outside every shift: no vehicle starts early enough to meet its window. "
                f"Start the {name} shift by {format_clock(math.floor(start))}."
            ),
        )
    boards = max(earliest, kind.shift[0] + out.minutes)
    if (end := max(boards + trip, request.dropoff.earliest) + back) > kind.shift[1]:
        return (
            2,
            end - kind.shift[1],
            (
                "outside every shift: no vehicle works late enough to meet its window. "
                f"Extend the {name} shift to {format_clock(math.ceil(end))}."
            ),
        )
    duration = out.minutes + max(trip, request.dropoff.earliest - latest) + back
    if (km := out.km + ride.km + home.km) > kind.max_km:
        remedy = f"Raise the {kind.name} max_km to {math.ceil(km)}."
        return (
            1,
            km - kind.max_km,
            f"the trip is {km:.4g} km from start to end, more than any route may be. {remedy}",
        )
    if duration > kind.max_duration or not breaks_of(kind):
        return (
            1,
            duration - kind.max_duration,
            (
                f"the trip takes {duration:.4g} min from start to end, more than any route may last. "
                f"Raise the {kind.name} max_duration to {math.ceil(duration)}."
            ),
        )
    return (
        0,
        0,
        f"it leaves no room for the driver's break. Widen the {kind.name} break's window.",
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
        earliest, latest = _boarding_times(problem, request)
        if free > latest + 1e-9:
            return (
                f"the window cannot be met: the rider's {before.id} cannot be over before "
                f"{request.id} has to start. Move them {math.ceil(free - latest)} min apart."
            )
        arrives = (
            max(free, earliest)
            + request.pickup.service
            + pace_of(problem).direct(request)
        )
        free = max(arrives, request.dropoff.earliest) + request.dropoff.service
        before = request
    return None
