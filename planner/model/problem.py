"""What is to be planned: requests, a fleet, travel times and the rules between them."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from network import TravelTimes
from network.basics.errors import refuse, suggest
from planner.model.fleet import VehicleType, fleet_faults, set_apart

MOST_REQUESTS = 50_000
_MOST_VEHICLES = 500_000


@dataclass(frozen=True)
class Stop:
    """One end of a request. Service starts within the window that the rider stated, if any.

    `point` and `address` are the door as the rider gave it, for the driver's manifest.
    """

    place: int
    earliest: float = -math.inf
    latest: float = math.inf
    service: float = 0.0
    point: tuple[float, float] | None = None
    address: str = ""


@dataclass(frozen=True)
class Request:
    """One ride. `uses` counts the places of the whole party, companions included.

    Requests of two different values of `share_group` are never aboard together. `pinned_to` names
    the one vehicle or type that may carry it. One that is `promised` never gives way to one that is not.
    `people` counts passengers and companions. `unservable` says why it is to be left out in any plan.
    """

    id: str
    pickup: Stop
    dropoff: Stop
    uses: Mapping[str, int] = field(default_factory=lambda: {"seat": 1})
    max_ride: float = math.inf
    rider: str | None = None
    type: str = ""
    alone: bool = False
    priority: float = 1.0
    booked_at: float | None = None
    notes: Mapping[str, str] = field(default_factory=dict)
    share_group: str | None = None
    pinned_to: str | None = None
    promised: bool = False
    people: int = 1
    unservable: str = ""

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
    """A day to plan. Every variant of the dial-a-ride problem is a setting of this one class.

    `substitutes` says which other places may serve for a place. `max_daily_ride` limits the sum
    of a rider's rides. Without `unserved_cost`, as many requests as possible are served.
    `fewest_vehicles` ranks plans by their number of vehicles before their cost. `stop_time` is
    the last part of every drive to a pickup or drop-off at another place.
    """

    requests: Sequence[Request]
    fleet: Sequence[VehicleType]
    travel: TravelTimes
    substitutes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    max_daily_ride: Mapping[str, float] = field(default_factory=dict)
    unserved_cost: float | None = None
    fewest_vehicles: bool = False
    name: str = ""
    stop_time: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "requests", tuple(self.requests))
        object.__setattr__(self, "fleet", tuple(self.fleet))
        refuse(_faults(self))

    def __repr__(self) -> str:
        return f"<Problem: {len(self.requests):,} requests, {len(self.fleet)} vehicle types>"

    @cached_property
    def by_id(self) -> Mapping[str, Request]:
        """The requests by their id."""
        return {request.id: request for request in self.requests}

    @cached_property
    def journeys(self) -> Sequence[Sequence[Request]]:
        """Each rider's requests in time order. A request without a rider stands alone."""
        groups = defaultdict(list)
        for request in sorted(
            self.requests,
            key=lambda request: (request.time, request.id),
        ):
            groups[request.rider, None if request.rider else request.id].append(request)
        return tuple(tuple(group) for group in groups.values())

    @cached_property
    def _journey_numbers(self) -> Mapping[str, int]:
        return {
            r.id: number
            for number, journey in enumerate(self.journeys)
            for r in journey
        }

    @cached_property
    def kinds(self) -> Sequence[VehicleType]:
        """The fleet, with each vehicle that a request is pinned to as a type of its own."""
        pins = sorted(
            {request.pinned_to for request in self.requests if request.pinned_to},
        )
        return tuple(
            p for kind in self.fleet for p in set_apart(kind, pins, len(self.requests))
        )

    @cached_property
    def _named(self) -> Mapping[str, VehicleType]:
        return {name: kind for kind in self.kinds for name in kind.ids}

    def vehicle_type(self, vehicle: str) -> VehicleType | None:
        """The type of the vehicle with this name."""
        numbered = (
            k.name for k in self.fleet if not k.ids and k.index(vehicle) is not None
        )
        if vehicle in self._named or (name := next(numbered, None)) is None:
            return self._named.get(vehicle)
        return next(kind for kind in self.kinds[::-1] if kind.name == name)

    def traffic(self, request: Request) -> float:
        """The congestion factor at the time that this request asks for."""
        return self.travel.congestion.at(request.time)

    def direct_minutes(self, request: Request) -> float:
        """From pickup to drop-off with no detour, in the traffic of the time that was asked for."""
        return direct_minutes(self.travel, request, self.stop_time)

    def direct_km(self, request: Request) -> float:
        """Length of the direct drive."""
        return float(self.travel.km[request.pickup.place, request.dropoff.place])

    def daily_limit(self, request: Request) -> float:
        """The limit on all the rides of this request's rider together."""
        return self.max_daily_ride.get(request.rider or request.id, math.inf)


def direct_minutes(travel: TravelTimes, request: Request, stop_time: float) -> float:
    pickup = request.pickup
    steps = travel.congestion
    free_flow = travel.minutes.item(pickup.place, request.dropoff.place)
    parking = stop_time * (pickup.place != request.dropoff.place)
    if request.time in (pickup.earliest, pickup.latest):
        return steps.drive(request.time + pickup.service, free_flow) + parking
    return steps.drive_until(request.time - parking, free_flow) + parking


def journeys_of(problem: Problem, ids: Iterable[str]) -> list[Sequence[Request]]:
    """The journeys that these requests belong to, in the problem's order."""
    return [
        problem.journeys[n]
        for n in sorted({problem._journey_numbers[name] for name in ids})
    ]


def may_carry(kind: VehicleType, request: Request) -> bool:
    """Whether the request's pin allows one of a problem's `kinds`."""
    allowed = request.pinned_to in (None, kind.name) or kind.ids == (request.pinned_to,)
    return allowed and not request.unservable


def _faults(problem: Problem) -> Iterator[str]:
    if len(problem.requests) > MOST_REQUESTS:
        yield f"{len(problem.requests):,} requests are more than the limit of {MOST_REQUESTS:,}"
    for what, names in [
        ("request id", [request.id for request in problem.requests]),
        (
            "vehicle type",
            [
                *{k.name for k in problem.fleet if k.ids},
                *(k.name for k in problem.fleet if not k.ids),
            ],
        ),
        ("vehicle", [name for kind in problem.fleet for name in kind.ids]),
    ]:
        yield from (
            f"{what} {name!r} is repeated"
            for name, n in Counter(names).items()
            if n > 1
        )
    vehicles = sum(
        min(kind.count or len(problem.requests), len(problem.requests))
        for kind in problem.fleet
    )
    if not problem.fleet or vehicles > _MOST_VEHICLES:
        yield (
            "the fleet needs a vehicle type, "
            f"and at most {_MOST_VEHICLES:,} vehicles that could be used"
        )
    if problem.unserved_cost is not None and not 0 <= problem.unserved_cost < math.inf:
        yield f"unserved_cost must be 0 or more, not {problem.unserved_cost}"
    if not 0 <= problem.stop_time < math.inf:
        yield f"stop_time must be 0 or more, not {problem.stop_time}"
    for pin, name in {
        r.pinned_to: r.id for r in problem.requests if r.pinned_to
    }.items():
        if fault := unknown_pin(problem.fleet, pin):
            yield f"request {name}: pinned_to {fault}"
    places = range(len(problem.travel))
    for request in problem.requests:
        yield from (
            f"request {request.id}: {fault}"
            for fault in _request_faults(request, places)
        )
    for kind in problem.fleet:
        yield from (
            f"vehicle type {kind.name}: {fault}"
            for fault in _fleet_faults(kind, places)
        )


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


def _fleet_faults(kind: VehicleType, places: range) -> Iterator[str]:
    if any(
        depot is not None and depot not in places
        for depot in (kind.depot, kind.end_depot)
    ):
        yield "its depot is not among the places of the travel times"
    yield from fleet_faults(kind)


def unknown_pin(fleet: Sequence[VehicleType], pin: str) -> str | None:
    if any(pin == kind.name or kind.index(pin) is not None for kind in fleet):
        return None
    known = [kind.name for kind in fleet]
    known += [
        k.vehicle(n)
        for k in fleet
        for n in range(min(k.count or 1, 200))
        if k.count != 0
    ]
    return f"{pin!r} is no vehicle or type of the fleet. {suggest(pin, dict.fromkeys(known))}"
