"""Settings, bookings and a network become a problem, and the conditions that it meets."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

import sim
from network import InputError, RoadNetwork, TravelTimes
from network.basics.clock import format_clock
from network.basics.errors import refuse, suggest
from network.basics.notes import note
from network.travel import UNREACHABLE
from planner import Problem, Request, Stop
from planner.model.problem import direct_minutes, unknown_pin
from scenarios.inputs.bookings import ENDS, Booking, Site, address_column, read_bookings
from scenarios.inputs.demand import generate_requests
from scenarios.inputs.matrices import Matrix
from scenarios.inputs.service_day import Calendar
from scenarios.inputs.settings import (
    Requests,
    RideLimit,
    RiderType,
    Service,
    Settings,
    Simulation,
)
from scenarios.inputs.sites import locate, open_network
from scenarios.inputs.vehicles import build_fleet
from scenarios.tables import cells
from scenarios.tables.cells import Cells
from scenarios.tables.files import Options

# Assumptions, for a scenario that does not say.
USUAL_RIDERS = {
    "ambulatory": RiderType(service=2, uses={"seat": 1}),
    "wheelchair": RiderType(service=5, uses={"wheelchair": 1}),
}
USUAL_MAX_RIDE = RideLimit(factor=2, plus=20)
LAST_MINUTE = 72 * 60.0  # no table can name a later time
_SHORTEST_WINDOW = 0.5  # minutes, where windows are a share of the direct time


class Built(NamedTuple):
    problem: Problem
    tables: Mapping[str, pd.DataFrame]  # what became of the input
    calendar: Calendar
    other_days: frozenset[str]  # the ids of their requests


def table_options(asked: Requests) -> tuple[Options, Calendar]:
    options = Options(asked.columns, asked.sheet, asked.encoding, asked.values)
    return options, Calendar(asked.day, asked.day_starts, asked.time_zone)


def build_problem(settings: Settings, name: str) -> Built:
    riders = {
        kind: rider for kind, rider in settings.riders.items() if kind != "companion"
    } or USUAL_RIDERS
    refuse(f"{name}: {fault}" for fault in _unknown_places(settings, riders))
    source = open_network(settings.network)
    asked = settings.requests
    table = asked.file
    if asked.generate:
        if not isinstance(source, RoadNetwork):
            raise InputError(
                f"{name}: requests.generate needs a road network, not a matrix or straight lines",
            )
        usual = {
            kind: share
            for kind, share in [("ambulatory", 0.8), ("wheelchair", 0.2)]
            if kind in riders
        }
        mix = asked.generate.mix or usual or {next(iter(riders)): 1.0}
        table = generate_requests(source, **{**dict(asked.generate), "mix": mix})
    options, calendar = table_options(asked)
    reader, bookings, day = read_bookings(
        table,
        options,
        list(riders),
        isinstance(source, Matrix),
        calendar,
    )
    depots = dict(_depots(settings, name))
    sites = [site for booking in bookings for site in _sites(reader, booking)] + list(
        depots.values(),
    )
    located = locate(source, settings.network, asked, sites, len(depots), reader.faults)
    travel = located.travel
    places = located.places
    companion = settings.riders.get("companion", RiderType())
    requests = []
    for index, booking in enumerate(bookings):
        ends = 2 * index, 2 * index + 1
        doors = [
            Stop(places[n], point=located.points[n], address=booking.addresses[n % 2])
            for n in ends
        ]
        request = _request(booking, doors, riders[booking.type], companion)
        if why := next(
            (
                f"{sites[n][1]}: {located.outside[n]}"
                for n in ends
                if n in located.outside
            ),
            "",
        ):
            nowhere = {end: replace(getattr(request, end), place=0) for end in ENDS}
            request = replace(request, unservable=why, booked_at=None, **nowhere)
        requests.append(_with_terms(request, booking, settings.service, travel, reader))
    if outside := [request.id for request in requests if request.unservable]:
        note(
            f"{len(outside):,} of the requests, such as {outside[0]}, "
            "cannot be placed on the map and are unserved.",
        )
    fleet = build_fleet(
        settings,
        name,
        dict(zip(depots, places[2 * len(bookings) :], strict=True)),
    )
    if (
        travel.minutes.max(initial=0) >= UNREACHABLE
    ):  # or an endless shift would have time for it
        fleet = [
            replace(k, shift=(k.shift[0], min(k.shift[1], LAST_MINUTE))) for k in fleet
        ]
    for warning in _unused_places(settings, riders):
        note(f"{name}: {warning}")
    for booking in bookings:
        if booking.pinned_to and (fault := unknown_pin(fleet, booking.pinned_to)):
            reader.fault(booking.row, fault, "pinned_to")
    refuse(reader.faults)
    service = settings.service
    problem = Problem(
        requests,
        fleet,
        travel,
        settings.substitutes,
        unserved_cost=service.unserved_cost,
        name=settings.name,
        stop_time=service.stop_time,
    )
    problem = replace(
        problem,
        max_daily_ride=_daily_limits(problem, service.max_daily_ride),
    )
    others = frozenset(
        cells.text(row.cells["id"]) for row in day.others if "id" in row.cells
    )
    return Built(problem, located.tables, day.calendar, others)


def _unused_places(
    settings: Settings,
    riders: Mapping[str, RiderType],
) -> Iterator[str]:
    used = {
        place
        for rider in [*riders.values(), *settings.riders.values()]
        for place in rider.uses
    }
    used |= {
        "seat",
        *(place for others in settings.substitutes.values() for place in others),
    }
    for kind, vehicles in settings.fleet.items():
        for place in sorted(vehicles.capacity.keys() - used):
            yield f"fleet.{kind}.capacity: no type of rider uses a {place}. {suggest(place, sorted(used))}"


def _unknown_places(
    settings: Settings,
    riders: Mapping[str, RiderType],
) -> Iterator[str]:
    places = {
        place for vehicles in settings.fleet.values() for place in vehicles.capacity
    }
    places |= {
        place
        for rider in [*riders.values(), *settings.riders.values()]
        for place in rider.uses
    } | {"seat"}
    for need, others in settings.substitutes.items():
        for place in {need, *others} - places:
            if "Did you mean" in (hint := suggest(place, sorted(places))):
                yield f"substitutes.{need}: nobody uses and no vehicle has a {place}. {hint}"


def _depots(
    settings: Settings,
    name: str,
) -> Iterator[tuple[tuple[str, str], tuple[Site, str]]]:
    for kind, vehicles in settings.fleet.items():
        for key, depot in [
            ("depot", vehicles.depot),
            ("end_depot", vehicles.end_depot),
        ]:
            if depot:
                if depot.point:
                    site: Site = (depot.point.lat, depot.point.lon)
                else:
                    site = str(depot.address or depot.name)
                yield (kind, key), (site, f"{name}, fleet.{kind}.{key}")


def _sites(reader: Cells, booking: Booking) -> Iterator[tuple[Site, str]]:
    for end, site in zip(ENDS, booking.sites, strict=True):
        if booking.addresses[end == "dropoff"]:
            named = address_column(booking.row, end)
        else:
            named = end
        columns = [named] if isinstance(site, str) else [f"{end}_lat", f"{end}_lon"]
        yield (
            site,
            f"{reader.table.where(booking.row, *columns)} (request {booking.id})",
        )


def _request(
    booking: Booking,
    doors: list[Stop],
    rider: RiderType,
    companion: RiderType,
) -> Request:
    uses = Counter(
        {place: count * booking.passengers for place, count in rider.uses.items()},
    )
    uses += Counter(
        {place: count * booking.companions for place, count in companion.uses.items()},
    )
    usual = (
        rider.service
        + rider.boarding * booking.passengers
        + companion.boarding * booking.companions,
        rider.service
        + rider.alighting * booking.passengers
        + companion.alighting * booking.companions,
    )
    service = [
        plain if own is None else own
        for own, plain in zip(booking.service, usual, strict=True)
    ]
    pickup, dropoff = (
        replace(door, service=m) for door, m in zip(doors, service, strict=True)
    )
    return Request(
        booking.id,
        pickup,
        dropoff,
        dict(uses),
        rider=booking.rider,
        type=booking.type,
        alone=booking.alone,
        priority=booking.priority,
        booked_at=booking.times.get("booked_at"),
        notes=booking.notes,
        share_group=booking.share_group,
        pinned_to=booking.pinned_to,
        people=booking.passengers + booking.companions,
    )


def _with_terms(
    request: Request,
    booking: Booking,
    service: Service,
    travel: TravelTimes,
    reader: Cells,
) -> Request:
    """Add the windows and the ride limit. Some depend on the direct time, and so on the traffic."""
    times = booking.times
    free_flow = float(travel.minutes[request.pickup.place, request.dropoff.place])
    parking = service.stop_time * (request.pickup.place != request.dropoff.place)

    def direct_from(time: float) -> float:
        return (
            travel.congestion.drive(time + request.pickup.service, free_flow) + parking
        )

    pickup = [-math.inf, math.inf]
    dropoff = [-math.inf, math.inf]
    if (leaves := times.get("pickup_time")) is not None:
        pickup = [leaves, leaves + service.pickup_window]
        direct = direct_from(leaves)
        if service.window_factor is not None:
            pickup[1] = leaves + max(_SHORTEST_WINDOW, service.window_factor * direct)
        if service.arrival_factor is not None:
            dropoff[1] = (
                leaves + request.pickup.service + service.arrival_factor * direct
            )
    if (arrives := times.get("dropoff_time")) is not None:
        dropoff = [arrives - service.dropoff_window, arrives]
        if (
            leaves is not None
        ):  # a rider who leaves long before the appointment arrives early
            closes = times.get("pickup_latest", pickup[1])
            dropoff[0] = min(
                dropoff[0],
                closes + request.pickup.service + direct_from(closes),
            )
    stops = {}
    for end, window in zip(ENDS, (pickup, dropoff), strict=True):
        earliest = times.get(f"{end}_earliest", window[0])
        latest = times.get(f"{end}_latest", window[1])
        if earliest > latest:
            cause = (
                f"the window closes at {format_clock(latest)}, "
                f"before it opens at {format_clock(earliest)}. After midnight, write 25:10."
            )
            reader.fault(booking.row, cause, *(c for c in times if c.startswith(end)))
        stops[end] = replace(getattr(request, end), earliest=earliest, latest=latest)
    request = replace(request, **stops)
    limit = (service.max_ride or USUAL_MAX_RIDE).minutes(
        direct_minutes(travel, request, service.stop_time),
    )
    return replace(
        request,
        max_ride=limit if booking.max_ride is None else booking.max_ride,
    )


def _daily_limits(problem: Problem, limit: RideLimit) -> dict[str, float]:
    limits = {
        j[0].rider or j[0].id: limit.minutes(sum(map(problem.direct_minutes, j)))
        for j in problem.journeys
    }
    return {rider: minutes for rider, minutes in limits.items() if minutes < math.inf}


def build_conditions(settings: Simulation, negotiation: float = 0.0) -> sim.Conditions:
    plain = ["slowdown", "travel_cv", "day_cv", "service_cv", "no_show", "late_cancel"]
    plain += ["travel_cv_km", "travel_cv_decay"]
    given = {
        name: getattr(settings, name)
        for name in [
            *plain,
            "no_show_wait",
            "patience",
            "dispatch",
            "callout",
            "effort",
        ]
    }
    for name in ("late_pullout", "overrun"):
        if mishap := getattr(settings, name):
            given[name] = sim.Mishap(mishap.probability, mishap.minutes)
    if broken := settings.breakdown:
        given["breakdown"] = sim.Mishap(
            broken.probability,
            math.inf if broken.repair is None else broken.repair,
        )
    if settings.travel_factors:
        given["travel_noise"] = sim.Empirical(settings.travel_factors)
    return sim.Conditions(
        slowdowns=tuple((*s.period, s.factor) for s in settings.slowdowns),
        negotiation=negotiation,
        **given,
    )
