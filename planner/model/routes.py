"""A route's visits, and the places and drives that they come to."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from planner.model.breaks import identify
from planner.model.fleet import VehicleType, breaks_of
from planner.model.pace import pace_of
from planner.model.problem import Problem, Request, Stop

VisitKind = Literal["start", "pickup", "dropoff", "break", "end"]

BOARDINGS = {
    "pickup": 1,
    "dropoff": -1,
}  # how a stop changes the number of requests aboard


class Visit(NamedTuple):
    """A `Route` lists its moments as these, which `plan.json` stores.

    `time` is when service, the break or the route starts or ends.
    """

    kind: VisitKind
    time: float
    request: str | None = None


class Route(NamedTuple):
    """A `Plan` holds one of these for each vehicle in use: its name, and its visits in order."""

    vehicle: str
    stops: tuple[Visit, ...]


class Step(NamedTuple):
    """The checker, the tables and the replay read a visit with all that the problem says about it.

    The drive is the one that leads to it.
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
    return iter(route)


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
        if visit.kind == "break":
            yield Step(visit, None, None, here, 0.0, 0.0, 0.0)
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
