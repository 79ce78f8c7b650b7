"""A booking becomes a request, with the windows and limits that the service gives it."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from network import TravelTimes
from network.basics.clock import format_clock
from planner import Problem, Request, Stop
from planner.model.problem import direct_minutes
from scenarios.inputs.demand.bookings import Booking
from scenarios.inputs.settings.keys import USUAL_MAX_RIDE, RideLimit, Service
from scenarios.inputs.settings.riders import COMPANION, RiderTypes
from scenarios.tables.faults import Cells
from scenarios.tables.recognition import ENDS

_SHORTEST_WINDOW = 0.5  # minutes, where windows are a share of the direct time

Window = tuple[float, float]


def bare_request(
    booking: Booking,
    pickup: Stop,
    dropoff: Stop,
    riders: RiderTypes,
) -> Request:
    """Who rides and what they need, with no times yet."""

    def slowness(name: str) -> tuple[float, bool]:
        rider = riders[name]
        return rider.service + rider.boarding + rider.alighting, rider.uses != {
            "seat": 1,
        }

    # A mixed party goes by the rider who needs most.
    leader = max((name for name in booking.party if name != COMPANION), key=slowness)
    uses = Counter[str]()
    boarding = riders[leader].service
    alighting = riders[leader].service
    for name, count in booking.party.items():
        person = riders[name]
        uses += Counter({space: each * count for space, each in person.uses.items()})
        boarding += person.boarding * count
        alighting += person.alighting * count
    if booking.boarding is not None:
        boarding = booking.boarding
    if booking.alighting is not None:
        alighting = booking.alighting
    return Request(
        id=booking.id,
        pickup=replace(pickup, service=boarding, walk=booking.walks[0]),
        dropoff=replace(
            dropoff,
            service=alighting,
            walk=booking.walks[1],
            firm="dropoff_earliest" in booking.times,
        ),
        uses=dict(uses),
        rider=booking.rider,
        type=leader,
        alone=booking.alone,
        priority=booking.priority,
        booked_at=booking.times.get("booked_at"),
        notes=booking.notes,
        share_group=booking.share_group,
        pinned_to=booking.pinned_to,
        people=booking.party.total(),
        standing=booking.standing,
        cancelled=booking.is_cancelled,
        bus_minutes=booking.bus_minutes,
        in_corridor=booking.in_corridor,
    )


def with_terms(
    request: Request,
    booking: Booking,
    service: Service,
    travel: TravelTimes,
    reader: Cells,
) -> Request:
    """Add the windows, the fare and the ride limit. A row's own count before the service's."""
    times = booking.times
    windows = _usual_windows(request, times, service, travel)
    stops = {}
    for end, (opens, closes) in zip(ENDS, windows, strict=True):
        earliest = times.get(f"{end}_earliest", opens)
        latest = times.get(f"{end}_latest", closes)
        if earliest > latest:
            cause = (
                f"the window closes at {format_clock(latest)}, before it opens at "
                f"{format_clock(earliest)}. After midnight, write 25:10."
            )
            columns = [column for column in times if column.startswith(end)]
            reader.fault(booking.row, cause, *columns)
        stops[end] = replace(getattr(request, end), earliest=earliest, latest=latest)
    fare = service.fare if booking.fare is None else booking.fare
    passengers = booking.party.total() - booking.party[COMPANION]
    request = replace(
        request,
        **stops,
        fare=fare * passengers,
        asked=times.get("pickup_time"),
    )
    if service.promise and service.promise_from == "table" and "pickup_time" in times:
        request = _as_told(request, booking, service.promise, reader)
    if booking.max_ride is not None:
        return replace(request, max_ride=booking.max_ride)
    limit = service.max_ride or USUAL_MAX_RIDE
    direct = direct_minutes(travel, request, service.stop_time)
    return replace(request, max_ride=limit.minutes(direct, request.bus_minutes))


def _as_told(
    request: Request,
    booking: Booking,
    promise: Window,
    reader: Cells,
) -> Request:
    """The pickup is planned within the window that the rider was told, as well as within its own."""
    told = booking.times["pickup_time"]
    before, after = promise
    pickup = request.pickup
    earliest = max(pickup.earliest, told + before)
    latest = min(pickup.latest, told + after)
    if earliest > latest and pickup.earliest <= pickup.latest:
        cause = (
            f"the rider was told {format_clock(told + before)}-{format_clock(told + after)}, which is "
            'outside the row\'s own window. Mend one of them, or set service.promise_from = "plan".'
        )
        columns = [column for column in booking.times if column.startswith("pickup")]
        reader.fault(booking.row, cause, *columns)
    return replace(
        request,
        pickup=replace(pickup, earliest=earliest, latest=latest),
        told=told,
    )


def _usual_windows(
    request: Request,
    times: Mapping[str, float],
    service: Service,
    travel: TravelTimes,
) -> tuple[Window, Window]:
    """For the pickup and the drop-off. Some depend on the direct time, and so on traffic."""
    origin = request.pickup.place
    target = request.dropoff.place
    boarding = request.pickup.service
    parking = 0.0 if origin == target else service.stop_time

    def direct_from(time: float) -> float:
        leaves = time + boarding
        drive = travel.drive(origin, target, leaves)
        return drive - travel.waits(origin, target, leaves, leaves + drive) + parking

    pickup_opens = -math.inf
    pickup_closes = math.inf
    dropoff_opens = -math.inf
    dropoff_closes = math.inf
    leaves = times.get("pickup_time")
    arrives = times.get("dropoff_time")
    if leaves is not None:
        direct = direct_from(leaves)
        before, after = service.pickup_window
        if service.window_factor is not None:
            before = 0.0
            after = max(_SHORTEST_WINDOW, service.window_factor * direct)
        pickup_opens = leaves + before
        pickup_closes = leaves + after
        if service.arrival_factor is not None:
            dropoff_closes = leaves + boarding + service.arrival_factor * direct
    if arrives is not None:
        dropoff_opens = arrives - service.dropoff_window
        dropoff_closes = arrives
    if leaves is not None and arrives is not None:
        # A rider who leaves long before the appointment arrives early.
        closes = times.get("pickup_latest", pickup_closes)
        if service.promise and service.promise_from == "table":
            closes = min(closes, leaves + service.promise[1])
        dropoff_opens = min(dropoff_opens, closes + boarding + direct_from(closes))
    return (pickup_opens, pickup_closes), (dropoff_opens, dropoff_closes)


def with_daily_limits(problem: Problem, limit: RideLimit) -> Problem:
    """A rider's limit grows with each ride that they book, and no sooner."""
    limits = {}
    allowances = {}
    for journey in problem.journeys:
        ahead = [request for request in journey if request.booked_at is None]
        on_the_day = [request for request in journey if request.booked_at is not None]
        direct = sum(problem.direct_minutes(request) for request in ahead)
        minutes = limit.minutes(direct)
        if minutes == math.inf:
            continue
        for request in sorted(on_the_day, key=lambda request: request.booked_at or 0.0):
            direct += problem.direct_minutes(request)
            allowances[request.id] = limit.minutes(direct) - minutes
            minutes = limit.minutes(direct)
        limits[journey[0].rider or journey[0].id] = minutes
    requests = [
        replace(request, daily_allowance=allowances[request.id])
        if request.id in allowances
        else request
        for request in problem.requests
    ]
    return replace(problem, requests=requests, max_daily_ride=limits)
