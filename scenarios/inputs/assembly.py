"""Settings, bookings and a network become a problem."""

import copy
import datetime as dt
import functools
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from network import InputError, RoadNetwork
from network.basics.errors import nearest_word, refuse, suggest
from network.basics.notes import keeping_notes, note
from network.basics.wording import Message
from network.travel import UNREACHABLE
from planner import Problem, Request, Stop, VehicleType
from planner.model.problem import direct_minutes, unknown_pin
from scenarios.inputs.demand.bookings import Booking, cancelled_bookings, read_bookings
from scenarios.inputs.demand.coverage import covered, within_hours
from scenarios.inputs.demand.doubts import insist_on_no_doubts, tell_of_unused_fares
from scenarios.inputs.demand.fixed_routes import FixedRoutes, paths_of
from scenarios.inputs.demand.generating import generate_requests
from scenarios.inputs.demand.omissions import Cause, Omissions, all_left_out, is_closed
from scenarios.inputs.demand.parties import match_name
from scenarios.inputs.demand.request_table import RequestTable
from scenarios.inputs.demand.scaling import scaled
from scenarios.inputs.demand.statuses import about_statuses, absences_in, with_absences
from scenarios.inputs.demand.stops import Stops
from scenarios.inputs.demand.terms import bare_request, with_daily_limits, with_terms
from scenarios.inputs.driving_hours import DrivingDay
from scenarios.inputs.fleet import prices
from scenarios.inputs.fleet.places import OF_A_RUN, build_chargers, stated_places
from scenarios.inputs.fleet.rosters import Run, read_roster, with_empty_roster
from scenarios.inputs.fleet.vehicles import build_fleet
from scenarios.inputs.geography.addresses import AddressBook
from scenarios.inputs.geography.area import AT_A_STOP, Area
from scenarios.inputs.geography.locations import Site, unprojected, written_point
from scenarios.inputs.geography.matrices import Matrix
from scenarios.inputs.geography.zones import Zone
from scenarios.inputs.guessed_dates import mind_guessed_dates
from scenarios.inputs.idle_keys import idle_keys
from scenarios.inputs.kept import Kept
from scenarios.inputs.notes import FleetNote, PlaceNote, RequestNote
from scenarios.inputs.settings.calibrations import read_calibration
from scenarios.inputs.settings.clocks import Calendar
from scenarios.inputs.settings.keys import Settings, Simulation
from scenarios.inputs.settings.riders import USUAL_MIX, RiderTypes, takes_a_seat
from scenarios.inputs.settings.service_day import Day
from scenarios.inputs.sites import (
    Located,
    NetworkSource,
    Written,
    corrected,
    locate,
    open_network,
)
from scenarios.inputs.traffic import ListedTraffic
from scenarios.tables import cells
from scenarios.tables.faults import Cells
from scenarios.tables.files import Source
from scenarios.tables.grid import cell_at
from scenarios.tables.recognition import ENDS

LAST_MINUTE = 72 * 60.0  # no table can name a later time
_SHORT_NOTICE = (
    60.0  # minutes, with which a booking can make it worth diverting a vehicle
)
_DAYS_KEPT = 32  # whose bookings are at hand, to add riders from


class Built(NamedTuple):
    """One day's problem and what came with it, from which a `Scenario` is made."""

    problem: Problem
    tables: Mapping[str, pd.DataFrame]  # what became of the input
    calendar: Calendar
    # By column of `report.group_by`: each request's value.
    groups: Mapping[str, Mapping[str, str]]
    day: Day | None
    zone: Zone


class Assembly:
    """Reads the roads and the tables once, and builds the problem of any of their days, for `load` and
    `Period`.

    It is made of what `resolve` returns. `name` is the scenario's, for messages. What was read
    `earlier` is not read again.
    """

    def __init__(
        self,
        settings: Settings,
        name: str,
        inputs: tuple[Path, ...],
        earlier: Kept | None = None,
    ) -> None:
        self.settings = settings
        self.inputs = inputs
        self._name = name
        self._riders = RiderTypes(settings.riders)
        refuse(
            f"{name}: {fault}"
            for fault in _misspelt_substitutes(settings, self._riders)
        )
        self.kept = Kept(earlier)
        source = open_network(settings.network, self.kept)
        whole_map = source if isinstance(source, RoadNetwork) else None
        self.traffic = ListedTraffic(settings, whole_map, self.kept)
        self.roads = whole_map and self.traffic.open_roads(
            corrected(whole_map, settings.network, self.kept),
        )
        self._source = self.roads or source
        _insist_on_km(settings, self._source)
        self._area = _area(settings)
        table = _request_table(settings, self._riders, name, self._source, self._area)
        self.requests = RequestTable(
            table,
            settings.requests,
            isinstance(self._source, Matrix),
        )
        insist_on_no_doubts(self.requests, self._riders)
        if settings.service.fare or settings.report.overhead:
            tell_of_unused_fares(self.requests)
        if not self.count_rows(self.requests.days.all or [None]):
            raise InputError(
                f"{self.requests.table.name}: nobody wants a ride, or all have cancelled",
            )
        self.absences = _absences(settings, self.requests)
        self._book = AddressBook(self.roads, settings.requests)
        self._stops = _stops(settings, self._riders, self._area, self._book)
        self._zone = _zone(self._area, self._stops)
        self._groups = {
            column: self.requests.table.index(column, "report.group_by")
            for column in settings.report.group_by
        }
        self._lent_bookings = functools.lru_cache(_DAYS_KEPT)(self._sound_bookings)
        self.runs = self._with_known_depots(
            read_roster(settings, self.requests.calendar),
        )
        if settings.roster is not None and not self.runs:
            settings = with_empty_roster(settings)
            self.settings = settings
        refuse(
            f"{name}: {fault}" for fault in prices.missing_prices(settings, self.runs)
        )
        self.is_priced = prices.is_priced(settings, self.runs)
        mind_guessed_dates(self.requests, settings, self.runs, self._area)
        for warning in _unused_spaces(settings, self._riders, name):
            note(warning)
        has_calls = any("booked_at" in row.cells for row in self.requests.table.rows)
        idle = idle_keys(settings, self.runs, has_calls)
        for key in idle:
            if key.is_misleading:
                note(key.as_note(name))

    def _with_known_depots(self, runs: Sequence[Run]) -> list[Run]:
        """A roster may have a column depot that only labels its runs."""
        named = [run for run in runs if run.depot]
        can_do_without = all(self.settings.fleet[run.type].depot for run in named)
        if (
            not named
            or not can_do_without
            or any(self._is_a_place(str(run.depot)) for run in named)
        ):
            return list(runs)
        if len({(run.type, run.depot) for run in named}) > len(
            {run.type for run in named},
        ):
            raise InputError(
                f"{named[0].where}: the runs have several depots, and {named[0].depot!r} is no known place. "
                "Give their points in the columns depot_lat and depot_lon, or in requests.places. "
                "If all start at the depot of their type, delete the column.",
            )
        note(FleetNote.DEPOT_IS_A_LABEL(where=named[0].where))
        return [run._replace(depot=None) for run in runs]

    def _is_a_place(self, text: str) -> bool:
        if isinstance(self._source, Matrix):
            return bool(match_name(text, self._source.places))
        return bool(written_point(text) or self._book.point(text))

    def _depots(self) -> dict[tuple[str, str], Written]:
        depots = _depots(self.settings, self._name)
        for run in self.runs:
            if run.depot:
                point = (
                    None
                    if isinstance(self._source, Matrix)
                    else written_point(run.depot)
                )
                depots.setdefault(
                    (run.depot, OF_A_RUN),
                    Written(point or run.depot, f"{run.where}, its depot"),
                )
        return depots

    def staffed(self, settings: Settings, runs: Sequence[Run]) -> "Assembly":
        """With another roster, and `settings` that differ only in the fleet."""
        other = copy.copy(self)
        other.settings = settings
        other.runs = list(runs)
        return other

    @property
    def simulation(self) -> Simulation:
        """Its keys, with the defaults that the table or a calibration gives."""
        return with_absences(self.settings.simulation, self.absences)

    @functools.cached_property
    def days(self) -> list[Day | None]:
        """Those that the scenario asks for. A table with no dates has one, with no name."""
        asked = self.settings.requests
        if asked.day is not None or asked.days is None:
            return [self.requests.days.pick(asked.day)]
        if asked.days == "all":
            return [*self.requests.days.all] or [None]
        unbooked = self._unbooked_days
        return [
            day if day in unbooked else self.requests.days.pick(day)
            for day in asked.days
        ]

    @property
    def _unbooked_days(self) -> list[dt.date]:
        """Between the table's first date and its last: those with no row, which the roster names."""
        dates = {day for day in self.requests.days.all if isinstance(day, dt.date)}
        if not dates:
            return []
        between = pd.date_range(min(dates), max(dates)).date
        named = {run.days for run in self.runs if run.days}
        return [
            day
            for day in between
            if day not in dates and any(days.hold(day) for days in named)
        ]

    def tell_of_unbooked_days(self) -> None:
        """The service may have been closed, or idle and paid."""
        asked = self.settings.requests
        if asked.days == "all" and asked.day is None and (days := self._unbooked_days):
            note(
                FleetNote.CLOSED(
                    days=len(days),
                    table=self.requests.table.name,
                    first=days[0],
                ),
            )

    def only_day(self) -> Built:
        """The one that `requests.day` picks, or the first of `requests.days`, or the table's only one."""
        requests = self.requests
        day = self.days[0]
        if len(self.days) > 1:
            note(RequestNote.FIRST_DAY(scenario=self._name))
        rows = requests.days.rows_of(day)
        if others := len(requests.table.rows) - len(rows):
            note(
                RequestNote.OTHER_DAYS(
                    table=requests.table.name,
                    count=others,
                    day=day,
                ),
            )
        self.tell_of_statuses([day])
        return self.build(day)

    def tell_of_statuses(self, days: Sequence[Day | None]) -> None:
        rows = {
            row.number: row for day in days for row in self.requests.days.rows_of(day)
        }
        name = self.requests.table.name
        for sentence in about_statuses(name, list(rows.values()), self.simulation):
            note(sentence)

    def count_rows(self, days: Sequence[Day | None]) -> int:
        """Those that ask for a ride on these days, whether or not they are left out."""
        rows = {row.number for day in days for row in self.requests.wanted(day)}
        hidden = {number for day in days for number in self.requests.hidden(day)}
        return len(rows) + len(hidden)

    def build(self, day: Day | None, cancelled: Collection[str] = ()) -> Built:
        """With the `cancelled` rows of these ids too."""
        settings = self.settings
        reader, bookings, calendar = read_bookings(self.requests, day, self._riders)
        omissions = Omissions({row.number for row in self.requests.wanted(day)})
        is_lenient = settings.requests.unreadable == "leave out"
        if is_lenient:
            bookings = [
                booking
                for booking in bookings
                if booking.row.number not in reader.faulty
            ]
        bookings = self._scaled(bookings, day)
        if cancelled:
            bookings += cancelled_bookings(self.requests, day, self._riders, cancelled)
        asked = len(bookings)
        if self._area:
            reach = (
                max(settings.service.max_walk, AT_A_STOP) if self._stops else AT_A_STOP
            )
            bookings = covered(bookings, self._area, self._book, reach, omissions)
        zone = self._zone
        if settings.transit.feed:
            buses = self._fixed_routes.buses_on(day)
            bookings = self._fixed_routes.beside(bookings, buses, self._book, omissions)
            zone = zone._replace(bus_routes=paths_of(buses))
        walked_from = []
        if self._stops and settings.service.max_walk:
            walked_from = [site for booking in bookings for site in booking.sites]
            at_the_door = [
                name for name, rider in self._riders.by_name.items() if rider.door
            ]
            bookings = self._stops.walked_to(bookings, at_the_door, asked)
        depots = self._depots()
        doors = [site for booking in bookings for site in self._sites(reader, booking)]
        sites = doors + list(depots.values())
        faults = reader.questions if is_lenient else reader.faults
        known_day = None if self.requests.days.clock.is_guessed else day
        located = locate(
            self._source,
            settings.network,
            settings.requests,
            self._book,
            sites,
            len(depots),
            faults,
            walked_from,
            with_junctions=any(map(_has_short_notice, bookings)),
            has_unreadable=len(faults) > len(reader.questions),
            day=DrivingDay(settings, bookings, self.runs, known_day),
        )
        located = located._replace(travel=self.traffic.slowed(located.travel))
        placed = _requests(settings, self._riders, reader, bookings, located)
        if lost := len(bookings) - len(placed):
            note(PlaceNote.OFF_THE_MAP(count=lost, requests=asked))
        for site, why in located.outside.items():
            omissions.compare([bookings[site // 2]], [], Cause.OFF_THE_MAP, why)
        if self._area:
            direct = functools.partial(
                direct_minutes, located.travel, stop_time=settings.service.stop_time
            )
            placed = within_hours(
                placed, self._area, self._book, day, direct, omissions
            )
        placed = [
            (booking, request)
            for booking, request in placed
            if not omissions.has(booking)
        ]
        bookings = [booking for booking, _ in placed]
        depot_places = dict(zip(depots, located.places[len(doors) :], strict=True))
        fleet = build_fleet(settings, self._name, depot_places, self.runs, day)
        if located.travel.minutes.max(initial=0) >= UNREACHABLE:
            fleet = [_with_an_end(vehicle_type) for vehicle_type in fleet]
        for booking in bookings:
            if booking.pinned_to and (fault := unknown_pin(fleet, booking.pinned_to)):
                if any(run.name == booking.pinned_to for run in self.runs):
                    fault = f"the run {booking.pinned_to} does not go out that day. Pin it to another."
                reader.fault(booking.row, fault, "pinned_to")
        tables = dict(located.tables)
        if is_lenient and reader.faults:
            omissions.add(reader.faulty, Cause.UNREADABLE)
            tables["unreadable"] = pd.DataFrame(reader.excuse())
        refuse(reader.faults)
        omissions.add(self.requests.hidden(day), Cause.HIDDEN)
        tables |= omissions.tables()
        requests = [
            request
            for booking, request in placed
            if booking.row.number not in reader.faulty
        ]
        if (
            not requests
            and len(self.days) == 1
            and self.count_rows([day])
            and not is_closed(tables)
        ):
            raise all_left_out(tables)
        self.traffic.tell_of_coverage(located.travel, requests)
        service = settings.service
        problem = Problem(
            requests,
            fleet,
            located.travel,
            settings.substitutes,
            chargers=build_chargers(settings, depot_places),
            unserved_cost=service.unserved_cost,
            name=settings.name,
            stop_time=service.stop_time,
            time_value=service.time_value,
            negotiation=service.negotiation,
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
            day,
            zone,
        )

    @functools.cached_property
    def _fixed_routes(self) -> FixedRoutes:
        return FixedRoutes(self.settings.transit, self.days, self.kept)

    def _sound_bookings(self, day: Day) -> list[Booking]:
        with keeping_notes(quiet=True):
            return read_bookings(self.requests, day, self._riders).bookings

    def _scaled(self, bookings: list[Booking], day: Day | None) -> list[Booking]:
        """The demand at `requests.scale`."""
        scale = self.settings.requests.scale
        count = len(bookings)
        if scale != 1 and bookings:
            bookings = scaled(
                bookings,
                scale,
                day,
                self.requests.service_days,
                self._lent_bookings,
            )
            wording = RequestNote.SCALED_UP if scale > 1 else RequestNote.SCALED_DOWN
            note(wording(count=len(bookings), total=count))
        return bookings

    def _values(self, bookings: Sequence[Booking], index: int) -> dict[str, str]:
        found = {
            booking.id: cell_at(booking.row.written, index) for booking in bookings
        }
        return {
            name: "" if cell is None else cells.text(cell)
            for name, cell in found.items()
        }

    def _sites(self, reader: Cells, booking: Booking) -> Iterator[Written]:
        for end, site, address, walk in zip(
            ENDS,
            booking.sites,
            booking.addresses,
            booking.walks,
            strict=True,
        ):
            if walk:
                yield Written(site, f"service.stops, {address}")
                continue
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
    for sentence in area.notes():
        note(sentence)
    return area


def _stops(
    settings: Settings,
    riders: RiderTypes,
    area: Area | None,
    book: AddressBook,
) -> Stops | None:
    if settings.service.stops is None:
        return None
    if settings.network.matrix is not None:
        raise InputError("service.stops needs coordinates, and a matrix has none")
    for name, rider in riders.by_name.items():
        if not takes_a_seat(rider) and "door" not in rider.model_fields_set:
            note(PlaceNote.WALK_TOO(type=name))
    return Stops(settings, area, book)


def _zone(area: Area | None, stops: Stops | None) -> Zone:
    of_the_area = [(lat, lon) for lat, lon in area.stops.tolist()] if area else []
    return Zone(area.outline() if area else (), stops.points if stops else of_the_area)


def _has_short_notice(booking: Booking) -> bool:
    times = dict(booking.times)
    booked_at = times.pop("booked_at", None)
    return booked_at is not None and any(
        time - booked_at <= _SHORT_NOTICE for time in times.values()
    )


def _insist_on_km(settings: Settings, source: NetworkSource) -> None:
    if isinstance(source, Matrix) and not source.has_km:
        refuse(
            f"{key} needs km, and {source.name} has only minutes. {source.how_to_give_km}"
            for key in prices.keys_that_need_km(settings)
        )


def _absences(settings: Settings, requests: RequestTable) -> dict[str, float]:
    """The defaults of `late_cancel` and `no_show`: the table's own, or else a calibration's."""
    absences = absences_in(requests.table.rows, requests.has_cancellations)
    if settings.calibration:
        fitted = read_calibration(Path(settings.calibration)).simulation.late_cancel
        if fitted is not None:
            absences.setdefault("late_cancel", fitted)
    return absences


def _request_table(
    settings: Settings,
    riders: RiderTypes,
    name: str,
    source: NetworkSource,
    area: Area | None,
) -> Source:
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
    usual = {
        rider_type: share
        for rider_type, share in USUAL_MIX.items()
        if rider_type in riders.named
    }
    options = dict(demand)
    options["mix"] = demand.mix or usual or {riders.named[0]: 1.0}
    return generate_requests(source, **options, area=area)


def _requests(
    settings: Settings,
    riders: RiderTypes,
    reader: Cells,
    bookings: Sequence[Booking],
    located: Located,
) -> list[tuple[Booking, Request]]:
    """For each booking that has both its ends on the map. Booking n has the sites 2n and 2n + 1."""
    placed = []
    for index, booking in enumerate(bookings):
        ends = 2 * index, 2 * index + 1
        if any(site in located.outside for site in ends):
            continue
        pickup, dropoff = (
            Stop(located.places[site], point=located.points[site], address=address)
            for site, address in zip(ends, booking.addresses, strict=True)
        )
        request = bare_request(booking, pickup, dropoff, riders)
        request = with_terms(request, booking, settings.service, located.travel, reader)
        placed.append((booking, request))
    return placed


def _with_an_end(vehicle_type: VehicleType) -> VehicleType:
    """An endless shift would have time for a drive that cannot be made."""
    opens, closes = vehicle_type.shift
    return replace(vehicle_type, shift=(opens, min(closes, LAST_MINUTE)))


def _unused_spaces(
    settings: Settings,
    riders: RiderTypes,
    scenario: str,
) -> Iterator[Message]:
    used = riders.spaces().union(*settings.substitutes.values())
    for name, vehicles in settings.fleet.items():
        for space in sorted(vehicles.capacity.keys() - used):
            hint = suggest(space, sorted(used))
            yield FleetNote.UNUSED_SPACE(
                scenario=scenario,
                type=name,
                space=space,
                hint=hint,
            )


def _misspelt_substitutes(settings: Settings, riders: RiderTypes) -> Iterator[str]:
    capacities = [vehicles.capacity for vehicles in settings.fleet.values()]
    spaces = riders.spaces().union(*capacities)
    for need, others in settings.substitutes.items():
        for space in sorted({need, *others} - spaces):
            if near := nearest_word(space, sorted(spaces)):
                yield (
                    f"substitutes.{need}: nobody uses and no vehicle has a {space}. "
                    f"Did you mean {near}?"
                )


def _depots(settings: Settings, name: str) -> dict[tuple[str, str], Written]:
    """With the places of breaks, and the chargers."""
    depots = {}
    for key, written, depot in stated_places(settings):
        site: Site = str(depot.address or depot.name)
        if depot.point:
            site = (depot.point.lat, depot.point.lon)
        where = f"{name}, {written}"
        if depot.projected and not settings.requests.crs:
            raise InputError(
                f"{where}: x and y need requests.crs, their coordinate system",
            )
        if depot.projected and settings.requests.crs:
            site = unprojected(*depot.projected, settings.requests.crs)
        depots[key] = Written(site, where)
    return depots
