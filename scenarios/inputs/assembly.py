"""Settings, bookings and a network become a problem."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from network import InputError, RoadNetwork
from network.basics.errors import nearest_word, refuse, suggest
from network.basics.notes import note
from network.travel import UNREACHABLE
from planner import Problem, Request, Stop, VehicleType
from planner.model.problem import unknown_pin
from scenarios.inputs.bookings import ENDS, Booking, Site, address_column, read_bookings
from scenarios.inputs.demand import USUAL_MIX, generate_requests
from scenarios.inputs.matrices import Matrix
from scenarios.inputs.service_day import Calendar
from scenarios.inputs.settings import (
    Requests,
    RiderType,
    Settings,
)
from scenarios.inputs.sites import Located, NetworkSource, Written, locate, open_network
from scenarios.inputs.terms import bare_request, with_daily_limits, with_terms
from scenarios.inputs.vehicles import build_fleet
from scenarios.tables import cells
from scenarios.tables.cells import Cells
from scenarios.tables.files import Options, Source

# Assumptions, for a scenario that does not say.
USUAL_RIDERS = {
    "ambulatory": RiderType(service=2, uses={"seat": 1}),
    "wheelchair": RiderType(service=5, uses={"wheelchair": 1}),
}
LAST_MINUTE = 72 * 60.0  # no table can name a later time


class Built(NamedTuple):
    problem: Problem
    tables: Mapping[str, pd.DataFrame]  # what became of the input
    calendar: Calendar
    other_days: frozenset[str]  # the ids of their requests


def table_options(asked: Requests) -> tuple[Options, Calendar]:
    options = Options(asked.columns, asked.sheet, asked.encoding, asked.values)
    return options, Calendar(asked.day, asked.day_starts, asked.time_zone)


def build_problem(settings: Settings, name: str) -> Built:
    """`name` is the scenario's, for messages."""
    riders = _rider_types(settings)
    refuse(f"{name}: {fault}" for fault in _misspelt_substitutes(settings))
    source = open_network(settings.network)
    options, calendar = table_options(settings.requests)
    reader, bookings, day = read_bookings(
        _request_table(settings, name, source),
        options,
        list(riders),
        by_name=isinstance(source, Matrix),
        calendar=calendar,
    )

    depots = _depots(settings, name)
    doors = [site for booking in bookings for site in _sites(reader, booking)]
    sites = doors + list(depots.values())
    located = locate(
        source,
        settings.network,
        settings.requests,
        sites,
        len(depots),
        reader.faults,
    )
    requests = _requests(settings, reader, bookings, doors, located)
    depot_places = dict(zip(depots, located.places[len(doors) :], strict=True))
    fleet = build_fleet(settings, name, depot_places)
    if located.travel.minutes.max(initial=0) >= UNREACHABLE:
        fleet = [_with_an_end(vehicle_type) for vehicle_type in fleet]

    for warning in _unused_spaces(settings):
        note(f"{name}: {warning}")
    for booking in bookings:
        if booking.pinned_to and (fault := unknown_pin(fleet, booking.pinned_to)):
            reader.fault(booking.row, fault, "pinned_to")
    refuse(reader.faults)

    service = settings.service
    problem = Problem(
        requests,
        fleet,
        located.travel,
        settings.substitutes,
        unserved_cost=service.unserved_cost,
        name=settings.name,
        stop_time=service.stop_time,
    )
    others = [cells.text(row.cells["id"]) for row in day.others if "id" in row.cells]
    return Built(
        problem=with_daily_limits(problem, service.max_daily_ride),
        tables=located.tables,
        calendar=day.calendar,
        other_days=frozenset(others),
    )


def _rider_types(settings: Settings) -> Mapping[str, RiderType]:
    stated = dict(settings.riders)
    stated.pop("companion", None)
    return stated or USUAL_RIDERS


def _request_table(settings: Settings, name: str, source: NetworkSource) -> Source:
    """The user's own, or a synthetic one."""
    demand = settings.requests.generate
    if not demand:
        table: Source = settings.requests.file
        return table
    if not isinstance(source, RoadNetwork):
        raise InputError(
            f"{name}: requests.generate needs a road network, "
            "not a matrix or straight lines",
        )
    riders = _rider_types(settings)
    usual = {
        rider_type: share
        for rider_type, share in USUAL_MIX.items()
        if rider_type in riders
    }
    options = dict(demand)
    options["mix"] = demand.mix or usual or {next(iter(riders)): 1.0}
    return generate_requests(source, **options)


def _requests(
    settings: Settings,
    reader: Cells,
    bookings: Sequence[Booking],
    doors: Sequence[Written],
    located: Located,
) -> list[Request]:
    """Booking n has the `doors` 2n and 2n + 1."""
    riders = _rider_types(settings)
    companion = settings.riders.get("companion", RiderType())
    requests = []
    for index, booking in enumerate(bookings):
        ends = 2 * index, 2 * index + 1
        pickup, dropoff = (
            Stop(located.places[door], point=located.points[door], address=address)
            for door, address in zip(ends, booking.addresses, strict=True)
        )
        request = bare_request(
            booking,
            pickup,
            dropoff,
            riders[booking.type],
            companion,
        )
        if lost := [door for door in ends if door in located.outside]:
            request = replace(
                request,
                unservable=f"{doors[lost[0]].where}: {located.outside[lost[0]]}",
                booked_at=None,
                pickup=replace(request.pickup, place=0),
                dropoff=replace(request.dropoff, place=0),
            )
        requests.append(
            with_terms(request, booking, settings.service, located.travel, reader),
        )
    if outside := [request.id for request in requests if request.unservable]:
        note(
            f"{len(outside):,} of the requests, such as {outside[0]}, "
            "cannot be placed on the map and are unserved.",
        )
    return requests


def _with_an_end(vehicle_type: VehicleType) -> VehicleType:
    """An endless shift would have time for a drive that cannot be made."""
    opens, closes = vehicle_type.shift
    return replace(vehicle_type, shift=(opens, min(closes, LAST_MINUTE)))


def _needed_spaces(settings: Settings) -> set[str]:
    riders = [*_rider_types(settings).values(), *settings.riders.values()]
    return {"seat"}.union(*(rider.uses for rider in riders))


def _unused_spaces(settings: Settings) -> Iterator[str]:
    used = _needed_spaces(settings).union(*settings.substitutes.values())
    for name, vehicles in settings.fleet.items():
        for space in sorted(vehicles.capacity.keys() - used):
            hint = suggest(space, sorted(used))
            yield f"fleet.{name}.capacity: no type of rider uses a {space}. {hint}"


def _misspelt_substitutes(settings: Settings) -> Iterator[str]:
    capacities = [vehicles.capacity for vehicles in settings.fleet.values()]
    spaces = _needed_spaces(settings).union(*capacities)
    for need, others in settings.substitutes.items():
        for space in sorted({need, *others} - spaces):
            if near := nearest_word(space, sorted(spaces)):
                yield (
                    f"substitutes.{need}: nobody uses and no vehicle has a {space}. "
                    f"Did you mean {near}?"
                )


def _depots(settings: Settings, name: str) -> dict[tuple[str, str], Written]:
    """By vehicle type, and by "depot" or "end_depot"."""
    depots = {}
    for vehicle_type, vehicles in settings.fleet.items():
        for key, depot in [
            ("depot", vehicles.depot),
            ("end_depot", vehicles.end_depot),
        ]:
            if depot is None:
                continue
            site: Site = str(depot.address or depot.name)
            if depot.point:
                site = (depot.point.lat, depot.point.lon)
            where = f"{name}, fleet.{vehicle_type}.{key}"
            depots[vehicle_type, key] = Written(site, where)
    return depots


def _sites(reader: Cells, booking: Booking) -> Iterator[Written]:
    for end, site, address in zip(ENDS, booking.sites, booking.addresses, strict=True):
        if not isinstance(site, str):
            columns = [f"{end}_lat", f"{end}_lon"]
        elif address:
            columns = [address_column(booking.row, end)]
        else:
            columns = [end]
        where = reader.table.where(booking.row, *columns)
        yield Written(site, f"{where} (request {booking.id})")
