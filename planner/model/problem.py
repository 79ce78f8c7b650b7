"""What is to be planned: requests, a fleet, travel times and the rules between them."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from network import TravelTimes
from network.basics.errors import refuse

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
    """One ride. `uses` counts the places of the whole party, companions included."""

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

    @property
    def time(self) -> float:
        """The time that was asked for, which orders a rider's requests."""
        asked = self.pickup.earliest, self.dropoff.latest, self.pickup.latest, self.dropoff.earliest
        return next((time for time in asked if math.isfinite(time)), 0.0)


@dataclass(frozen=True)
class Break:
    """A paid break that starts within `window`: clock times, or minutes on the route."""

    duration: float
    window: tuple[float, float]
    after_start: bool = False

    def opening(self, start: float) -> tuple[float, float]:
        """The window in clock times, on a route that starts at `start`."""
        offset = start if self.after_start else 0.0
        return offset + self.window[0], offset + self.window[1]


@dataclass(frozen=True)
class Cost:
    """What a vehicle charges: once if used, by the hour from start to end, by km and by request."""

    fixed: float = 0.0
    per_hour: float = 0.0
    per_km: float = 0.0
    per_ride: float = 0.0

    def of(self, minutes: float, km: float, rides: int) -> float:
        """The price of one route."""
        return self.fixed + self.per_hour * minutes / 60 + self.per_km * km + self.per_ride * rides


@dataclass(frozen=True)
class VehicleType:
    """`count` identical vehicles, or as many as needed when it is None.

    Without a `depot` a route starts at its first pickup. It ends at `end_depot`, which defaults
    to `depot`, or else when its last drop-off is done. Vehicles are called `name-1`, `name-2`
    and so on, unless `ids` names them.
    """

    name: str
    count: int | None
    capacity: Mapping[str, int]
    depot: int | None = None
    end_depot: int | None = None
    shift: tuple[float, float] = (0.0, math.inf)
    max_duration: float = math.inf
    break_: Break | None = None
    cost: Cost = Cost(per_km=1.0)
    ids: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.end_depot is None:
            object.__setattr__(self, "end_depot", self.depot)

    def vehicle(self, index: int) -> str:
        """The name of this type's vehicle number `index`, counted from 0."""
        return self.ids[index] if self.ids else f"{self.name}-{index + 1}"

    def index(self, vehicle: str) -> int | None:
        """The inverse of `vehicle`; None if this type has no such vehicle."""
        if self.ids:
            return self.ids.index(vehicle) if vehicle in self.ids else None
        name, _, number = vehicle.rpartition("-")
        if name != self.name or not number.isdecimal() or len(number) > 9:
            return None
        index = int(number) - 1
        exists = index >= 0 and (self.count is None or index < self.count)
        return index if exists and self.vehicle(index) == vehicle else None


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A day to plan. Every variant of the dial-a-ride problem is a setting of this one class.

    `substitutes` says which other places may serve for a place. `max_daily_ride` limits the sum
    of a rider's rides. Without `unserved_cost`, as many requests as possible are served.
    `fewest_vehicles` ranks plans by their number of vehicles before their cost.
    """

    requests: Sequence[Request]
    fleet: Sequence[VehicleType]
    travel: TravelTimes
    substitutes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    max_daily_ride: Mapping[str, float] = field(default_factory=dict)
    unserved_cost: float | None = None
    fewest_vehicles: bool = False
    name: str = ""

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
        for request in sorted(self.requests, key=lambda request: (request.time, request.id)):
            groups[request.rider, None if request.rider else request.id].append(request)
        return tuple(tuple(group) for group in groups.values())

    def vehicle_type(self, vehicle: str) -> VehicleType | None:
        """The type of the vehicle with this name."""
        return next((kind for kind in self.fleet if kind.index(vehicle) is not None), None)

    def traffic(self, request: Request) -> float:
        """The congestion factor at the time that this request asks for."""
        return self.travel.congestion.at(request.time)

    def direct_minutes(self, request: Request) -> float:
        """From pickup to drop-off with no detour, in the traffic of the time that was asked for."""
        return direct_minutes(self.travel, request)

    def direct_km(self, request: Request) -> float:
        """Length of the direct drive."""
        return float(self.travel.km[request.pickup.place, request.dropoff.place])

    def daily_limit(self, request: Request) -> float:
        """The limit on all the rides of this request's rider together."""
        return self.max_daily_ride.get(request.rider or request.id, math.inf)


def direct_minutes(travel: TravelTimes, request: Request) -> float:
    pickup, steps = request.pickup, travel.congestion
    free_flow = travel.minutes.item(pickup.place, request.dropoff.place)
    if request.time in (pickup.earliest, pickup.latest):
        return steps.drive(request.time + pickup.service, free_flow)
    return steps.drive_until(request.time, free_flow)


def _faults(problem: Problem) -> Iterator[str]:
    if len(problem.requests) > MOST_REQUESTS:
        yield f"{len(problem.requests):,} requests are more than the limit of {MOST_REQUESTS:,}"
    for what, names in [
        ("request id", [request.id for request in problem.requests]),
        ("vehicle type", [kind.name for kind in problem.fleet]),
    ]:
        yield from (f"{what} {name!r} is repeated" for name, n in Counter(names).items() if n > 1)
    vehicles = sum(
        min(kind.count or len(problem.requests), len(problem.requests)) for kind in problem.fleet
    )
    if not problem.fleet or vehicles > _MOST_VEHICLES:
        yield (
            "the fleet needs a vehicle type, "
            f"and at most {_MOST_VEHICLES:,} vehicles that could be used"
        )
    if problem.unserved_cost is not None and not 0 <= problem.unserved_cost < math.inf:
        yield f"unserved_cost must be 0 or more, not {problem.unserved_cost}"
    places = range(len(problem.travel))
    for request in problem.requests:
        yield from (f"request {request.id}: {fault}" for fault in _request_faults(request, places))
    for kind in problem.fleet:
        yield from (f"vehicle type {kind.name}: {fault}" for fault in _fleet_faults(kind, places))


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
    if any(depot is not None and depot not in places for depot in (kind.depot, kind.end_depot)):
        yield "its depot is not among the places of the travel times"
    if not -math.inf < kind.shift[0] <= kind.shift[1]:
        yield "its shift must start before it ends"
    if kind.ids and len(kind.ids) != kind.count:
        yield f"{len(kind.ids)} ids do not match a count of {kind.count}"
    if kind.break_ and not (kind.break_.window[0] <= kind.break_.window[1]):
        yield "its break's window closes before it opens"
    amounts = [kind.count or 0, *kind.capacity.values(), *vars(kind.cost).values()]
    amounts.append(kind.break_.duration if kind.break_ else 0)
    if not (all(0 <= amount < math.inf for amount in amounts) and kind.max_duration >= 0):
        yield "its count, capacity, durations and costs must be 0 or more"
