"""A simulated day in the form of a plan, for where nothing was planned ahead."""

from collections import defaultdict
from collections.abc import Sequence
from typing import cast, get_args

from planner import Plan, Problem
from planner.model.duties import TimedStop
from planner.model.routes import Route, Visit, VisitKind
from sim.replay.day import GIVEN_UP, NOT_CARRIED, Event

_REASONS = {
    "no_show": "the rider was not there",
    "not_taken_out": "the rider did not go out",
    "refused": "the rider refused the time that was offered",
    "missed": "accepted, but never collected",
    "stranded": "stranded by a breakdown",
}
_RESCUED = "carried in part by another vehicle, after a breakdown"


def is_all_on_the_day(problem: Problem) -> bool:
    requests = [request for request in problem.requests if not request.unservable]
    return bool(requests) and all(request.booked_at is not None for request in requests)


def as_driven(problem: Problem, log: Sequence[Event]) -> Plan:
    """With each ride that one vehicle completed. Its times are real, and may break rules."""
    reasons = {}
    for event in log:
        if event.event == "rescue":
            reasons[event.request] = _RESCUED
        elif event.event == "declined":
            reasons[event.request] = f"declined, as {event.reason}"
        elif event.event in (*NOT_CARRIED, *GIVEN_UP):
            reasons[event.request] = _REASONS.get(event.event, event.event)
    visits = defaultdict[str, list[Visit]](list)
    for event in log:
        if (
            event.vehicle
            and event.event in get_args(VisitKind)
            and event.request not in reasons
        ):
            visits[event.vehicle].append(_visit(problem, event.vehicle, event))
    routes = [
        Route(
            vehicle,
            (*(stop for stop in stops[:-1] if stop.kind != "end"), stops[-1]),
        )
        for vehicle, stops in visits.items()
        if any(stop.request for stop in stops)
    ]
    routes.sort(key=lambda route: (len(route.vehicle), route.vehicle))
    unserved = {problem.requests[number].id: why for number, why in reasons.items()}
    return Plan(problem, routes, unserved)


def _visit(problem: Problem, vehicle: str, event: Event) -> Visit:
    vehicle_type = problem.vehicle_type(vehicle)
    assert vehicle_type is not None
    minutes = event.until - event.time if event.charger else 0.0
    kind = cast(VisitKind, event.event)
    stop = TimedStop(
        kind, event.request, event.time, 0, event.place, event.charger, minutes
    )
    return stop.visit(problem, vehicle_type)
