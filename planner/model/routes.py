"""A route's visits, and the places and drives that they come to."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from planner.model.breaks import identify
from planner.model.fleet import VehicleType, break_places, breaks_of
from planner.model.pace import pace_of
from planner.model.problem import Problem, Request, Stop

VisitKind = Literal["start", "pickup", "dropoff", "break", "charge", "end"]
PAUSES = ("break", "charge")  # the stops that are no ride's. Nobody is aboard for them

BOARDINGS = {
    "pickup": 1,
    "dropoff": -1,
}  # how a stop changes the number of requests aboard


class Visit(NamedTuple):
    """A `Route` lists its moments as these, which `plan.json` stores.

    `time` is when service, the pause or the route starts or ends. A break with no `place` is
    wherever the vehicle is. One that follows a charge at the same place may begin during it.
    """

    kind: VisitKind
    time: float
    request: str | None = None
    place: str | None = None  # of a break, as its rule names it
    charger: str | None = None
    minutes: float = 0.0  # of a charge


class Route(NamedTuple):
    """A `Plan` holds one of these for each vehicle in use: its name, and its visits in order."""

    vehicle: str
    stops: tuple[Visit, ...]


class Step(NamedTuple):
    """The checker, the tables and the replay read a visit with all that the problem says about it.

    The drive is the one that leads to it. Its `service` lasts until the next step may begin, so
    a break and a charge that overlap share their minutes between them.
    """

    visit: Visit
    request: Request | None
    stop: Stop | None
    place: int | None  # None before the first stop of a vehicle without a depot
    service: float
    minutes: float
    km: float


def steps(
    problem: Problem,
    vehicle: VehicleType,
    visits: Sequence[Visit],
) -> Iterator[Step]:
    """Follow a route through the problem's places."""
    route = list(_drives(problem, vehicle, visits))
    breaks = breaks_of(vehicle)
    for position, number in breaks_taken(vehicle, route).items():
        route[position] = route[position]._replace(service=breaks[number].duration)
    if vehicle.battery:
        _overlap(route)
    return iter(route)


def _overlap(route: list[Step]) -> None:
    """Let a break begin during the charge before it, and last until both are over."""
    for position, (charge, rest) in enumerate(pairwise(route)):
        kinds = charge.visit.kind, rest.visit.kind
        offset = max(0.0, rest.visit.time - charge.visit.time)
        if (
            kinds == ("charge", "break")
            and charge.place == rest.place
            and offset < charge.service
        ):
            route[position] = charge._replace(service=offset)
            route[position + 1] = rest._replace(
                service=max(rest.service, charge.service - offset)
            )


def pause_place(problem: Problem, vehicle: VehicleType, visit: Visit) -> int | None:
    """None for a break that is taken wherever the vehicle is."""
    if visit.charger is not None:
        return problem.chargers_by_name[visit.charger].place
    return None if visit.place is None else break_places(vehicle)[visit.place]


def unknown_pauses(problem: Problem, route: Route) -> Iterator[str]:
    """What its breaks and charges need, and the problem lacks."""
    vehicle = problem.vehicle_type(route.vehicle)
    if vehicle is None:
        return
    for visit in route.stops:
        if visit.charger is not None and visit.charger not in problem.chargers_by_name:
            yield f"the charger {visit.charger}"
        elif visit.charger is not None and not vehicle.battery:
            yield f"a battery in {route.vehicle}"
        elif visit.place is not None and visit.place not in break_places(vehicle):
            yield f"{visit.place} as a place for the breaks of {route.vehicle}"


def breaks_taken(vehicle: VehicleType, route: Sequence[Step]) -> dict[int, int]:
    """By position in the route: which of the vehicle's breaks is taken there."""
    pauses = {}
    for position, (step, following) in enumerate(pairwise(route)):
        if step.visit.kind == "break":
            room = following.visit.time - following.minutes - step.visit.time
            pauses[position] = (step.visit.time, room)
    if not pauses:
        return {}
    start = route[0].visit.time
    end = route[-1].visit.time
    numbers = identify(breaks_of(vehicle), start, end, list(pauses.values()))
    return dict(zip(pauses, numbers, strict=False))


def _drives(
    problem: Problem,
    vehicle: VehicleType,
    visits: Sequence[Visit],
) -> Iterator[Step]:
    pace = pace_of(problem)
    here = None
    leaving = pace.start
    for visit in visits:
        request = None if visit.request is None else problem.by_id[visit.request]
        if visit.kind in PAUSES:
            site = pause_place(problem, vehicle, visit)
            minutes = km = 0.0
            if site is not None:
                if here is not None:
                    minutes, km = pace.leg(here, site, leaving, pace.pausing)
                here = site
                leaving = pace.resuming
            yield Step(visit, None, None, here, visit.minutes, minutes, km)
            continue
        stop: Stop | None = getattr(request, visit.kind) if request else None
        depot = vehicle.depot if visit.kind == "start" else vehicle.end_depot
        there = stop.place if stop else depot
        end = visit.kind == "dropoff"
        minutes = km = 0.0
        if here is not None and there is not None:
            if request:
                entering = pace.rides[request.id].entering[end]
            else:
                entering = pace.end(vehicle)
            minutes, km = pace.leg(here, there, leaving, entering)
            if stop is not None and here != there:
                minutes += problem.stop_time
        if there is not None:
            here = there
        if request:
            leaving = pace.rides[request.id].leaving[end]
        service = stop.service if stop else 0.0
        yield Step(visit, request, stop, here, service, minutes, km)
