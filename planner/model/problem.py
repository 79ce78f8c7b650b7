"""What is to be planned: requests, a fleet, travel times and the rules between them."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property

from network import TravelTimes
from network.basics.clock import DAY
from network.basics.errors import refuse, suggest
from planner.model.batteries import MOST_CHARGERS, Charger, charger_faults
from planner.model.fleet import (
    Parts,
    VehicleType,
    break_places,
    by_battery,
    fleet_faults,
    set_apart,
    split_run_of,
    split_runs,
    split_shift_faults,
)

MOST_REQUESTS = 50_000
_MOST_VEHICLES = 500_000


@dataclass(frozen=True)
class Stop:
    """A `Request` says with this where and when one of its ends is served.

    Args:
        place: Its number in the problem's travel times.
        earliest, latest: The window in which service has to start, in minutes after
            midnight. By default there is none.
        service: The minutes of boarding or alighting.
        firm: Of a drop-off: even drivers who set down early wait for `earliest`.
        walk: The minutes that the rider walks between their door and this place.
        point, address: The door as the rider gave it, for the driver's manifest.

    Example:
        >>> from_eight = planner.Stop(0, earliest=480, latest=495, service=2)
    """

    place: int
    earliest: float = -math.inf
    latest: float = math.inf
    service: float = 0.0
    _: KW_ONLY
    firm: bool = False
    walk: float = 0.0
    point: tuple[float, float] | None = None
    address: str = ""


@dataclass(frozen=True)
class Request:
    """This asks for one ride, of one party. A `Problem` lists them.

    Args:
        id: Its name, which is unique in the problem.
        pickup, dropoff: Its two ends.
        uses: The spaces that the whole party takes, companions included.
        max_ride: The longest ride, in minutes from the end of boarding.
        rider: Requests of one rider are served all or none, and in time order.
        type: The type of rider, by which results are grouped.
        people: How many passengers and companions travel.
        alone: Whether nobody else may be aboard.
        share_group: Requests of two different groups are never aboard together.
        pinned_to: The one vehicle, split run or vehicle type that may carry it.
        priority: Its weight when not everyone fits.
        promised: Such a request never gives way to one that is not.
        unservable: Why it is to be left out of any plan, if it is.
        booked_at: When it comes in on the day, in minutes after midnight. The planner
            leaves such a request to the dispatcher.
        told: The pickup time that the rider has been given already, if they have. A
            promised window lies around it, whatever is planned, and no plan negotiates it.
        daily_allowance: The part of its rider's `max_daily_ride` that only comes with
            booking it on the day.
        notes: Further columns for the manifest.
        fare: What the whole party pays, if it travels.
        asked: The time that the rider named, where the window opens before it.
        standing: Whether it is a standing order. A plan that goes on from another keeps its
            pickup within 5 minutes of that one's.
        cancelled: Whether the rider will cancel once the plan is made. No search knows that.
        shift_limits: The least and the most minutes by which a negotiation may move it.
        bus_minutes: What the same journey takes by the fixed routes, if they offer it.
        in_corridor: Whether both its ends are near a fixed route that is running, if that is known.

    Example:
        >>> request = planner.Request("a", planner.Stop(0, 480, 495), planner.Stop(1))
        >>> request.time
        480
    """

    id: str
    pickup: Stop
    dropoff: Stop
    uses: Mapping[str, int] = field(default_factory=lambda: {"seat": 1})
    max_ride: float = math.inf
    rider: str | None = None
    type: str = ""
    _: KW_ONLY
    people: int = 1
    alone: bool = False
    share_group: str | None = None
    pinned_to: str | None = None
    priority: float = 1.0
    promised: bool = False
    unservable: str = ""
    booked_at: float | None = None
    told: float | None = None
    daily_allowance: float = 0.0
    notes: Mapping[str, str] = field(default_factory=dict)
    fare: float = 0.0
    asked: float | None = None
    standing: bool = False
    cancelled: bool = False
    shift_limits: tuple[float, float] = (-math.inf, math.inf)
    bus_minutes: float | None = None
    in_corridor: bool | None = None

    @property
    def hour(self) -> int:
        """In which the ride was asked for, by which results are grouped."""
        return int((self.time if self.asked is None else self.asked) // 60)

    @property
    def time(self) -> float:
        """The time that was asked for, which orders a rider's requests."""
        asked = (
            self.pickup.earliest,
            self.dropoff.latest,
            self.pickup.latest,
            self.dropoff.earliest,
        )
        return next((time for time in asked if math.isfinite(time)), 0.0)


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """This is a day for `solve` to plan. Every variant of the dial-a-ride problem is a setting of it.

    `scenarios.load` makes one from a spreadsheet and a map.

    Args:
        requests: The rides that are asked for.
        fleet: The vehicle types.
        travel: Minutes and km between the places that those two name.
        substitutes: The other spaces that may serve for one: `{"seat": ["stretcher"]}`.
        max_daily_ride: By rider, the limit on the minutes of all their rides.
        chargers: Where vehicles with a battery can charge.
        stop_time: The minutes that end each drive to a rider's stop at another place.
        unserved_cost: The price of handing a request to a third party. Without it,
            as many requests as possible are served.
        time_value: What an hour of a rider's waiting or detour is worth. The default
            method and the dispatchers weigh it, but it is no part of a plan's cost.
        excess_ride_cost: The price of each hour by which rides exceed their direct times. It is
            part of a plan's cost, as in the published electric problems. It excludes `time_value`.
        negotiation: An advance booking that does not fit is moved by up to so many
            minutes. See `Plan.shifts`.
        fewest_vehicles: Whether plans rank by their vehicles before their cost.
        name: A title for reports.

    Raises:
        InputError: With all that is wrong with these.

    Example:
        >>> minutes = [[0, 10], [12, 0]]
        >>> planner.Problem(
        ...     [planner.Request("a", planner.Stop(0, 480, 495), planner.Stop(1))],
        ...     [planner.VehicleType("van", 1, {"seat": 3}, depot=0)],
        ...     network.TravelTimes(minutes, km=minutes),
        ... )
        <Problem: 1 requests, 1 vehicle types>
    """

    requests: Sequence[Request]
    fleet: Sequence[VehicleType]
    travel: TravelTimes
    substitutes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    max_daily_ride: Mapping[str, float] = field(default_factory=dict)
    _: KW_ONLY
    chargers: Sequence[Charger] = ()
    stop_time: float = 0.0
    unserved_cost: float | None = None
    time_value: float = 0.0
    excess_ride_cost: float = 0.0
    negotiation: float = 0.0
    fewest_vehicles: bool = False
    name: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "requests", tuple(self.requests))
        object.__setattr__(self, "fleet", tuple(self.fleet))
        object.__setattr__(self, "chargers", tuple(self.chargers))
        refuse(_faults(self))

    def __repr__(self) -> str:
        return f"<Problem: {len(self.requests):,} requests, {len(self.fleet)} vehicle types>"

    @cached_property
    def by_id(self) -> Mapping[str, Request]:
        """The requests by their id."""
        return {request.id: request for request in self.requests}

    @cached_property
    def is_electric(self) -> bool:
        """Whether any vehicle has a battery."""
        return any(each.battery and each.count != 0 for each in self.vehicle_types)

    @cached_property
    def chargers_by_name(self) -> Mapping[str, Charger]:
        """The chargers, as a plan's charges name them."""
        return {charger.name: charger for charger in self.chargers}

    @cached_property
    def journeys(self) -> Sequence[Sequence[Request]]:
        """Each rider's requests in time order. A request without a rider stands alone."""
        groups = defaultdict(list)
        for request in sorted(
            self.requests,
            key=lambda request: (request.time, request.id),
        ):
            key = (request.rider, None if request.rider else request.id)
            groups[key].append(request)
        return tuple(tuple(group) for group in groups.values())

    @cached_property
    def _journey_numbers(self) -> Mapping[str, int]:
        return {
            r.id: number
            for number, journey in enumerate(self.journeys)
            for r in journey
        }

    @cached_property
    def vehicle_types(self) -> Sequence[VehicleType]:
        """The fleet, with each pinned vehicle and each part of a split shift as a type of its own.

        So are the electric vehicles of a type that has others too.
        """
        names = {request.pinned_to for request in self.requests if request.pinned_to}
        names.update(*split_runs(self.fleet).values())
        types = []
        for vehicle_type in self.fleet:
            for alike in by_battery(vehicle_type):
                types += set_apart(alike, names, len(self.requests))
        return tuple(types)

    @cached_property
    def split_runs(self) -> Mapping[str, Parts]:
        """For each split shift, by its name, the type of each of its parts in their order."""
        return split_runs(self.vehicle_types)

    def run_of(self, vehicle: str) -> str:
        """The name of a vehicle's run: its own, unless it is a later part of a split shift."""
        vehicle_type = self._named.get(vehicle)
        return vehicle_type.part_of.get(vehicle, vehicle) if vehicle_type else vehicle

    def parts_of(self, vehicle: str) -> Parts:
        """The type of each part of a vehicle's run, by name. Most runs have just the one."""
        if parts := self.split_runs.get(self.run_of(vehicle)):
            return parts
        vehicle_type = self.vehicle_type(vehicle)
        return {vehicle: vehicle_type} if vehicle_type else {}

    @cached_property
    def _named(self) -> Mapping[str, VehicleType]:
        return {
            name: vehicle_type
            for vehicle_type in self.vehicle_types
            for name in vehicle_type.ids
        }

    @cached_property
    def _types_by_name(self) -> Mapping[str, int]:
        return Counter(vehicle_type.name for vehicle_type in self.fleet)

    def vehicle_type(self, vehicle: str) -> VehicleType | None:
        """The type of the vehicle with this name."""
        if vehicle in self._named:
            return self._named[vehicle]
        for whole in self.fleet:
            if not whole.ids and whole.index(vehicle) is not None:
                # Of a type that pins have split, the last part holds all other vehicles.
                parts = [part for part in self.vehicle_types if part.name == whole.name]
                return parts[-1]
        return None

    def direct_minutes(self, request: Request) -> float:
        """From pickup to drop-off with no detour, in the traffic of the time that was asked for."""
        return direct_minutes(self.travel, request, self.stop_time)

    def direct_km(self, request: Request) -> float:
        """Length of the direct drive, in that same traffic."""
        places = request.pickup.place, request.dropoff.place
        leaves = request.time + request.pickup.service
        if not _is_by_pickup(request):
            leaves = request.time - self.direct_minutes(request)
        return self.travel.drive_km(*places, leaves)

    def daily_limit(self, request: Request) -> float:
        """The limit on all the rides of this request's rider together."""
        return self.max_daily_ride.get(request.rider or request.id, math.inf)


def direct_minutes(travel: TravelTimes, request: Request, stop_time: float) -> float:
    pickup = request.pickup
    places = pickup.place, request.dropoff.place
    parking = parking_time(request, stop_time)
    if _is_by_pickup(request):
        leaves = request.time + pickup.service
        drive = travel.drive(*places, leaves)
    else:
        drive = travel.drive_until(*places, request.time - parking)
        leaves = request.time - parking - drive
    # A wait at a closed road is no part of it, or it would raise the limit on the ride.
    return drive - travel.waits(*places, leaves, leaves + drive) + parking


def _is_by_pickup(request: Request) -> bool:
    return request.time in (request.pickup.earliest, request.pickup.latest)


def parking_time(request: Request, stop_time: float) -> float:
    """What ends a direct ride: the stop time, unless the vehicle has not moved."""
    return stop_time if request.pickup.place != request.dropoff.place else 0.0


def pause_places(problem: Problem) -> list[int]:
    """Where any vehicle may go for a break or a charge."""
    places = [charger.place for charger in problem.chargers]
    for vehicle_type in problem.fleet:
        places += break_places(vehicle_type).values()
    return list(dict.fromkeys(places))


def journeys_of(problem: Problem, ids: Iterable[str]) -> list[Sequence[Request]]:
    """The journeys that these requests belong to, in the problem's order."""
    numbers = {problem._journey_numbers[name] for name in ids}  # noqa: SLF001
    return [problem.journeys[n] for n in sorted(numbers)]


def has_namesakes(problem: Problem, vehicle_type: VehicleType) -> bool:
    """Whether other types have its name, as a roster's runs with other hours do."""
    return problem._types_by_name[vehicle_type.name] > 1  # noqa: SLF001


def may_carry(vehicle_type: VehicleType, request: Request) -> bool:
    """Whether the request's pin allows one of a problem's `vehicle_types`."""
    pin = request.pinned_to
    is_its_vehicle = vehicle_type.ids == (pin,)
    allowed = is_its_vehicle or pin in (
        None,
        vehicle_type.name,
        split_run_of(vehicle_type),
    )
    return allowed and not request.unservable


def is_booked_by(request: Request, time: float) -> bool:
    return request.booked_at is None or request.booked_at <= time


def as_booked(problem: Problem, known: Sequence[Request]) -> Problem:
    """The problem while only these of its requests have been booked."""
    names = {request.id for request in known}
    limits = dict(problem.max_daily_ride)
    for request in problem.requests:
        rider = request.rider or request.id
        if request.id not in names and rider in limits:
            limits[rider] -= request.daily_allowance
    return replace(problem, requests=known, max_daily_ride=limits)


def offered_shifts(request: Request, limit: float) -> list[int]:
    """The minutes by which a negotiation may move a request, the nearest first.

    A rider with an appointment is offered only earlier times.
    """
    signs = (-1, 1) if request.dropoff.latest == math.inf else (-1,)
    sizes = range(1, math.floor(limit) + 1)
    least, most = request.shift_limits
    return [
        sign * minutes
        for minutes in sizes
        for sign in signs
        if least <= sign * minutes <= most
    ]


def with_windows_moved(request: Request, opening: float, closing: float) -> Request:
    """Both its windows open later by so many minutes, and close later by so many."""

    def moved(stop: Stop) -> Stop:
        return replace(
            stop,
            earliest=stop.earliest + opening,
            latest=stop.latest + closing,
        )

    return replace(
        request,
        pickup=moved(request.pickup),
        dropoff=moved(request.dropoff),
    )


def as_agreed(problem: Problem, shifts: Mapping[str, float]) -> Problem:
    """The problem with the windows of these requests moved, each by its minutes."""
    if not shifts:
        return problem
    requests = []
    for request in problem.requests:
        shift = shifts.get(request.id)
        requests.append(with_windows_moved(request, shift, shift) if shift else request)
    return replace(problem, requests=requests)


def _faults(problem: Problem) -> Iterator[str]:
    if len(problem.requests) > MOST_REQUESTS:
        yield f"{len(problem.requests):,} requests are more than the limit of {MOST_REQUESTS:,}"
    yield from _repeats("request id", [request.id for request in problem.requests])
    # Types whose vehicles are all named may share their name.
    shared_names = {t.name for t in problem.fleet if t.ids}
    own_names = [t.name for t in problem.fleet if not t.ids]
    yield from _repeats("vehicle type", [*shared_names, *own_names])
    yield from _repeats("vehicle", [name for t in problem.fleet for name in t.ids])
    size = len(problem.requests)
    vehicles = sum(min(t.count or size, size) for t in problem.fleet)
    if not problem.fleet or vehicles > _MOST_VEHICLES:
        yield (
            "the fleet needs a vehicle type, "
            f"and at most {_MOST_VEHICLES:,} vehicles that could be used"
        )
    if problem.unserved_cost is not None and not 0 <= problem.unserved_cost < math.inf:
        yield f"unserved_cost must be 0 or more, not {problem.unserved_cost}"
    if not 0 <= problem.stop_time < math.inf:
        yield f"stop_time must be 0 or more, not {problem.stop_time}"
    if not 0 <= problem.time_value < math.inf:
        yield f"time_value must be 0 or more, not {problem.time_value}"
    if not 0 <= problem.excess_ride_cost < math.inf:
        yield f"excess_ride_cost must be 0 or more, not {problem.excess_ride_cost}"
    if problem.excess_ride_cost and problem.time_value:
        yield "give time_value or excess_ride_cost, not both"
    if not 0 <= problem.negotiation <= DAY:
        yield f"negotiation must be from 0 to {DAY:g} minutes, not {problem.negotiation}"
    pins = {r.pinned_to: r.id for r in problem.requests if r.pinned_to}
    for pin, name in pins.items():
        if fault := unknown_pin(problem.fleet, pin):
            yield f"request {name}: pinned_to {fault}"
    places = range(len(problem.travel))
    for request in problem.requests:
        for fault in _request_faults(request, places):
            yield f"request {request.id}: {fault}"
    for vehicle_type in problem.fleet:
        for fault in _fleet_faults(vehicle_type, places):
            yield f"vehicle type {vehicle_type.name}: {fault}"
    yield from split_shift_faults(problem.fleet)
    yield from _charger_faults(problem.chargers, places)


def _charger_faults(chargers: Sequence[Charger], places: range) -> Iterator[str]:
    if len(chargers) > MOST_CHARGERS:
        yield f"{len(chargers):,} chargers are more than the limit of {MOST_CHARGERS}"
    yield from _repeats("charger", [charger.name for charger in chargers])
    for charger in chargers:
        if charger.place not in places:
            yield f"charger {charger.name}: the travel times have no place {charger.place}"
        for fault in charger_faults(charger):
            yield f"charger {charger.name}: {fault}"


def _repeats(what: str, names: Iterable[str]) -> Iterator[str]:
    for name, count in Counter(names).items():
        if count > 1:
            yield f"{what} {name!r} is repeated"


def _request_faults(request: Request, places: range) -> Iterator[str]:
    for end, stop in [("pickup", request.pickup), ("drop-off", request.dropoff)]:
        if stop.place not in places:
            yield f"the travel times have no {end} place {stop.place}"
        if not stop.earliest <= stop.latest:
            yield f"the {end} window closes ({stop.latest:g}) before it opens ({stop.earliest:g})"
        if not 0 <= stop.service < math.inf:
            yield f"the {end} service time must be 0 or more, not {stop.service:g}"
    if not all(value >= 0 for value in [request.max_ride, *request.uses.values()]):
        yield "the ride limit and the places used must be 0 or more"
    if not 0 <= request.priority < math.inf:
        yield f"the priority must be 0 or more, not {request.priority:g}"


def _fleet_faults(vehicle_type: VehicleType, places: range) -> Iterator[str]:
    depots = (vehicle_type.depot, vehicle_type.end_depot)
    if any(depot is not None and depot not in places for depot in depots):
        yield "its depot is not among the places of the travel times"
    for name, place in break_places(vehicle_type).items():
        if place not in places:
            yield f"its break's place {name} is not among the places of the travel times"
    yield from fleet_faults(vehicle_type)


def unknown_pin(fleet: Sequence[VehicleType], pin: str) -> str | None:
    if any(
        pin == vehicle_type.name or vehicle_type.index(pin) is not None
        for vehicle_type in fleet
    ):
        return None
    known = [vehicle_type.name for vehicle_type in fleet]
    for vehicle_type in fleet:
        count = 1 if vehicle_type.count is None else min(vehicle_type.count, 200)
        known += map(vehicle_type.vehicle, range(count))
    return f"{pin!r} is no vehicle or type of the fleet. {suggest(pin, dict.fromkeys(known))}"
