"""Settings, bookings and a network become a problem."""

import copy
import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from network import InputError, RoadNetwork
from network.basics.errors import nearest_word, refuse, suggest
from network.basics.notes import keeping_notes, note
from network.travel import UNREACHABLE
from planner import Problem, Request, Stop, VehicleType
from planner.model.problem import unknown_pin
from scenarios.inputs.addresses import AddressBook
from scenarios.inputs.area import Area
from scenarios.inputs.bookings import Booking, read_bookings
from scenarios.inputs.demand import USUAL_MIX, generate_requests
from scenarios.inputs.locations import Site, unprojected
from scenarios.inputs.matrices import Matrix
from scenarios.inputs.parties import COMPANION
from scenarios.inputs.request_table import RequestTable
from scenarios.inputs.rosters import Run, read_roster
from scenarios.inputs.scaling import scaled
from scenarios.inputs.service_day import Calendar, Day
from scenarios.inputs.settings import (
    RiderType,
    Settings,
)
from scenarios.inputs.sites import Located, NetworkSource, Written, locate, open_network
from scenarios.inputs.terms import bare_request, with_daily_limits, with_terms
from scenarios.inputs.unused import unused_columns
from scenarios.inputs.vehicles import build_fleet
from scenarios.tables import cells
from scenarios.tables.faults import Cells
from scenarios.tables.files import Source
from scenarios.tables.grid import cell_at
from scenarios.tables.recognition import ENDS

# Assumptions, for a scenario that does not say.
USUAL_RIDERS = {
    "ambulatory": RiderType(service=2, uses={"seat": 1}),
    "wheelchair": RiderType(service=5, uses={"wheelchair": 1}),
}
LAST_MINUTE = 72 * 60.0  # no table can name a later time
_DAYS_KEPT = 32  # whose bookings are at hand, to add riders from


class Built(NamedTuple):
    problem: Problem
    tables: Mapping[str, pd.DataFrame]  # what became of the input
    calendar: Calendar
    groups: Mapping[
        str,
        Mapping[str, str],
    ]  # by column of `report.group_by`: each request's value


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
        self.roads = self._source if isinstance(self._source, RoadNetwork) else None
        self._book = AddressBook(self.roads, settings.requests)
        self._area = _area(settings)
        self._groups = {
            column: self.requests.table.index(column, "report.group_by")
            for column in settings.report.group_by
        }
        self._lent_bookings = functools.lru_cache(_DAYS_KEPT)(self._sound_bookings)
        self.runs = read_roster(settings)
        for warning in self.requests.table.warnings:
            note(warning)
        for warning in _unused_spaces(settings):
            note(f"{name}: {warning}")

    def staffed(self, settings: Settings, runs: Sequence[Run]) -> "Assembly":
        """With another roster, and `settings` that differ only in the fleet."""
        other = copy.copy(self)
        other._settings = settings
        other.runs = list(runs)
        return other

    def days(self) -> list[Day | None]:
        """Those that the scenario asks for. A table with no dates has one, with no name."""
        asked = self._settings.requests
        if asked.day is not None or asked.days is None:
            return [self.requests.days.pick(asked.day)]
        if asked.days == "all":
            return [*self.requests.service_days] or [None]
        return list(map(self.requests.days.pick, asked.days))

    def only_day(self) -> Built:
        """The one that `requests.day` picks, or the first of `requests.days`, or the table's only one."""
        requests = self.requests
        day = self.days()[0]
        if len(self.days()) > 1:
            note(
                f"{self._name} has several days, and this is the first alone. "
                "Pick another with requests.day. In Python, `load_period` gives them all.",
            )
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
        bookings = self._as_asked(bookings, day)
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
        fleet = build_fleet(settings, self._name, depot_places, self.runs, day)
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
        groups = {
            column: self._values(bookings, index)
            for column, index in self._groups.items()
        }
        return Built(
            with_daily_limits(problem, service.max_daily_ride),
            tables,
            calendar,
            groups,
        )

    def _sound_bookings(self, day: Day) -> list[Booking]:
        with keeping_notes(quiet=True):
            return read_bookings(
                self.requests,
                day,
                list(_rider_types(self._settings)),
            ).bookings

    def _as_asked(self, bookings: list[Booking], day: Day | None) -> list[Booking]:
        """The demand at `requests.scale`, and inside `service.area`."""
        scale = self._settings.requests.scale
        count = len(bookings)
        if scale != 1 and bookings:
            bookings = scaled(
                bookings,
                scale,
                day,
                self.requests.service_days,
                self._lent_bookings,
            )
            how = "Whole riders are left out."
            if scale > 1:
                how = (
                    "The added riders are synthetic: copies of those of "
                    "similar days, or else of the day's own at other times."
                )
            note(
                f"requests.scale makes {len(bookings):,} requests of the table's {count:,}. {how}",
            )
        if not self._area or not bookings:
            return bookings
        inside = [
            booking for booking in bookings if all(map(self._is_in_area, booking.sites))
        ]
        if not inside:
            raise InputError(
                "service.area: no request has both ends inside "
                f"{self._area.name}. Are its points longitude first?",
            )
        note(
            f"{len(bookings) - len(inside):,} of {len(bookings):,} requests have "
            f"an end outside {self._area.name}, and are left out of every figure.",
        )
        return inside

    def _is_in_area(self, site: Site) -> bool:
        """An address that is not found stays, to be told of."""
        point = self._book.point(site) if isinstance(site, str) else site
        return not (point and self._area) or self._area.holds(point)

    def _values(self, bookings: Sequence[Booking], index: int) -> dict[str, str]:
        found = {
            booking.id: cell_at(booking.row.written, index) for booking in bookings
        }
        return {
            name: "" if cell is None else cells.text(cell)
            for name, cell in found.items()
        }

    def _sites(self, reader: Cells, booking: Booking) -> Iterator[Written]:
        for end, site in zip(ENDS, booking.sites, strict=True):
            columns = self.requests.locator.columns(reader, booking.row, end)
            where = reader.table.where(booking.row, *columns)
            yield Written(site, f"{where} (request {booking.id})")


def _area(settings: Settings) -> Area | None:
    if settings.service.area is None:
        return None
    if settings.network.matrix is not None:
        raise InputError(
            "service.area needs coordinates, and a matrix has none. Use requests.where.",
        )
    area = Area(settings.service.area)
    if area.is_a_feed:
        note(
            f"{area.name}: only the feed's zones are used, as one area. "
            "Its hours, stops and booking rules are not.",
        )
    return area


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
