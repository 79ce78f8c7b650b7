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
from scenarios.inputs.addresses import AddressBook
from scenarios.inputs.bookings import Booking, read_bookings
from scenarios.inputs.demand import USUAL_MIX, generate_requests
from scenarios.inputs.locations import Site, unprojected
from scenarios.inputs.matrices import Matrix
from scenarios.inputs.parties import COMPANION
from scenarios.inputs.request_table import RequestTable
from scenarios.inputs.rosters import read_roster
from scenarios.inputs.service_day import Calendar, Day
from scenarios.inputs.settings import (
    RiderType,
    Settings,
)
from scenarios.inputs.sites import Located, NetworkSource, Written, locate, open_network
from scenarios.inputs.terms import bare_request, with_daily_limits, with_terms
from scenarios.inputs.unused import unused_columns
from scenarios.inputs.vehicles import build_fleet
from scenarios.tables.faults import Cells
from scenarios.tables.files import Source
from scenarios.tables.recognition import ENDS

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


class Assembly:
    """Reads the roads and the tables once, and builds the problem of any of their days.

    `name` is the scenario's, for messages.
    """

    def __init__(self, settings: Settings, name: str) -> None:
        refuse(f"{name}: {fault}" for fault in _misspelt_substitutes(settings))
        self._settings = settings
        self._name = name
        self._source = open_network(settings.network)
        table = _request_table(settings, name, self._source)
        self.requests = RequestTable(
            table,
            settings.requests,
            isinstance(self._source, Matrix),
        )
        roads = self._source if isinstance(self._source, RoadNetwork) else None
        self._book = AddressBook(roads, settings.requests)
        self._runs = read_roster(settings)
        for warning in self.requests.table.warnings:
            note(warning)
        for warning in _unused_spaces(settings):
            note(f"{name}: {warning}")

    def only_day(self) -> Built:
        """The one that `requests.day` picks, or the table's only one."""
        requests = self.requests
        day = requests.days.pick(self._settings.requests.day)
        rows = requests.days.rows_of(day)
        if others := len(requests.table.rows) - len(rows):
            note(
                f"{requests.table.name}: {others:,} rows are on other days than {day}, and left out.",
            )
        requests.tell_of_statuses(rows, self._settings.simulation.late_cancel)
        return self.build(day)

    def build(self, day: Day | None) -> Built:
        settings = self._settings
        reader, bookings, calendar, plain_type = read_bookings(
            self.requests,
            day,
            list(_rider_types(settings)),
        )
        for warning in unused_columns(reader.table, bookings, plain_type):
            note(warning)
        is_lenient = settings.requests.unreadable == "leave out"
        if is_lenient:
            bookings = [
                booking
                for booking in bookings
                if booking.row.number not in reader.faulty
            ]
        depots = _depots(settings, self._name)
        doors = [site for booking in bookings for site in self._sites(reader, booking)]
        sites = doors + list(depots.values())
        faults = [] if is_lenient and bookings else reader.faults
        located = locate(
            self._source,
            settings.network,
            settings.requests,
            self._book,
            sites,
            len(depots),
            faults,
        )
        requests = _requests(settings, reader, bookings, doors, located)
        depot_places = dict(zip(depots, located.places[len(doors) :], strict=True))
        fleet = build_fleet(settings, self._name, depot_places, self._runs)
        if located.travel.minutes.max(initial=0) >= UNREACHABLE:
            fleet = [_with_an_end(vehicle_type) for vehicle_type in fleet]
        for booking in bookings:
            if booking.pinned_to and (fault := unknown_pin(fleet, booking.pinned_to)):
                reader.fault(booking.row, fault, "pinned_to")
        tables = dict(located.tables)
        if is_lenient and reader.faults:
            pairs = zip(requests, bookings, strict=True)
            requests = [
                request
                for request, booking in pairs
                if booking.row.number not in reader.faulty
            ]
            tables["unreadable"] = pd.DataFrame(reader.excuse())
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
        return Built(
            with_daily_limits(problem, service.max_daily_ride),
            tables,
            calendar,
        )

    def _sites(self, reader: Cells, booking: Booking) -> Iterator[Written]:
        for end, site in zip(ENDS, booking.sites, strict=True):
            columns = self.requests.locator.columns(reader, booking.row, end)
            where = reader.table.where(booking.row, *columns)
            yield Written(site, f"{where} (request {booking.id})")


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
    riders = {COMPANION: RiderType(), **_rider_types(settings), **settings.riders}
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
            riders,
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
            if depot.projected and not settings.requests.crs:
                raise InputError(
                    f"{where}: x and y need requests.crs, their coordinate system",
                )
            if depot.projected and settings.requests.crs:
                site = unprojected(*depot.projected, settings.requests.crs)
            depots[vehicle_type, key] = Written(site, where)
    return depots
