"""The mended rest of a day, with its past, as a plan that names each promise that it does not keep."""

import math
from collections.abc import Iterator, Sequence
from typing import cast

from network.basics.clock import format_clock
from network.basics.wording import Message, Wording
from planner.model.details import Details, GivenUp, Underway
from planner.model.plan import Plan
from planner.model.reasons import has_electric_carrier
from planner.model.routes import PAUSES, Route
from planner.model.unserved import Reason
from planner.underway.real_day import RealDay
from planner.underway.rest_of_day import RestOfDay
from planner.underway.timeline import as_visits

_TOLERANCE = 1e-5


class Letdown(Wording):
    """These are the codes of why a plan from a moment on does not keep its word to a rider."""

    MOVED = "its pickup moves from {before} to {after}"
    LATE = "it will be {minutes:.0f} min past its promise, a window or its ride limit"


def as_plan(rest: RestOfDay, earlier: Plan) -> Plan:
    day = rest.day
    times = rest.times
    ids = [request.id for request in day.requests]
    routes = []
    for name, stops in times.stops.items():
        *visits, end = (
            *rest.standings[name].settled,
            *as_visits(day.problem, rest.standings[name].type, stops),
        )
        ends_with_a_ride = rest.standings[name].type.end_depot is None
        while ends_with_a_ride and visits[-1].kind in PAUSES:
            visits.pop()
        routes.append(Route(name, (*visits, end)))
    left = [ride for ride in range(len(ids)) if ride not in times.pickups]
    unserved = {ids[ride]: _reason(rest, ride) for ride in left}
    for name in (
        earlier.underway.get("missed", {}).keys()
        & unserved.keys()
        & earlier.unserved.keys()
    ):
        said = earlier.unserved[name]
        unserved[name] = said if isinstance(said, Message) else Reason.STORED(text=said)
    unfinished = [
        ids[ride]
        for ride in left
        if day.booked[ride]
        and any(each in times.pickups for each in day.journeys.rides[ride])
    ]
    closed = {ids[ride]: fate for ride in left if (fate := day.fates[ride])}
    underway = Underway(
        now=day.now,
        out_of_service=list(day.lost_vehicles()),
        given_up={
            name: cast(GivenUp, fate)
            for name, fate in closed.items()
            if fate != "missed"
        },
        missed=dict(_missed(day, earlier, left)),
        promise=list(day.window or ()),
        detours={
            name: km
            for name, stops in routes
            if (km := rest.standings[name].detours(day.problem, stops))
        },
        told={
            ids[ride]: time for ride, time in day.told.items() if ride in times.pickups
        },
        late={ids[ride]: minutes for ride, minutes in times.late.items()},
        overruns=list(times.overruns | times.short),
        unfinished=unfinished,
    )
    details = Details(underway=underway)
    letdowns = {
        ids[ride]: why
        for ride in sorted({*day.earlier, *times.late})
        if day.fates[ride] in (None, "missed")
        and (why := unserved.get(ids[ride]) or _letdown(rest, ride))
    }
    if letdowns:
        details["promises_not_kept"] = dict(letdowns)
    shifts = {ids[ride]: day.shifts[ride] for ride in times.pickups if day.shifts[ride]}
    return Plan(earlier.problem, routes, unserved, details=details, shifts=shifts)


def _missed(
    day: RealDay, earlier: Plan, left: Sequence[int]
) -> Iterator[tuple[str, float]]:
    """The rides that were promised and are not made, by us or by a third party, each with its time."""
    before = earlier.underway.get("missed", {})
    for ride in left:
        request = day.requests[ride]
        fate = day.fates[ride]
        was_promised = ride in day.windows or ride in day.told
        is_handed_on = day.problem.unserved_cost is not None and not day.has_passed(
            ride
        )
        is_dropped = request.id in before or (was_promised and not is_handed_on)
        if fate == "missed" or (is_dropped and not fate):
            known = day.expected.get(ride, request.time)
            yield request.id, before.get(request.id, day.told.get(ride, known))


def _reason(rest: RestOfDay, ride: int) -> Message:
    day = rest.day
    request = day.requests[ride]
    now = format_clock(day.now)
    if day.fates[ride] == "missed":
        return Reason.MISSED()
    if fate := day.fates[ride]:
        return Reason.GIVEN_UP(fate=fate.replace("_", " "))
    if not day.booked[ride]:
        return Reason.SAME_DAY()
    if request.unservable:
        return Reason.STORED(text=request.unservable)
    if day.has_passed(ride):
        return Reason.TIME_PASSED(now=now)
    if day.problem.unserved_cost is not None:
        return Reason.HANDED_ON()
    rides = [
        each
        for each in day.journeys.rides[ride]
        if each not in rest.times.pickups and not day.fates[each]
    ]
    if rides[0] != ride and day.has_passed(rides[0]):
        return Reason.OUTWARD_MISSED(earlier=day.requests[rides[0]].id)
    if has_electric_carrier(day.problem, request):
        return Reason.NO_VEHICLE_OR_ENERGY(now=now)
    return (
        Reason.NO_VEHICLE_FOR_ALL(now=now)
        if rides[1:]
        else Reason.NO_VEHICLE_LEFT(now=now)
    )


def _letdown(rest: RestOfDay, ride: int) -> Message | None:
    """Of a ride that is served. What is past can no longer be helped."""
    day = rest.day
    pickup = rest.times.pickups[ride]
    if ride in day.earlier and pickup >= day.now:
        opens, closes = day.windows.get(ride, (-math.inf, math.inf))
        if not opens - _TOLERANCE <= pickup <= closes + _TOLERANCE:
            return Letdown.MOVED(
                before=format_clock(day.expected[ride]),
                after=format_clock(pickup),
            )
    if ride in rest.times.late:
        return Letdown.LATE(minutes=math.ceil(rest.times.behind[ride]))
    return None
