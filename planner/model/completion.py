"""A route from someone else's schedule, with what such a table leaves unsaid. No ride's time changes."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import groupby, pairwise

from planner.model.breaks import is_owed
from planner.model.fleet import VehicleType, break_places, breaks_of
from planner.model.problem import Problem
from planner.model.routes import BOARDINGS, Route, Step, Visit, steps

_FURTHEST = 12  # stops between a pickup and the drop-off that is worked out for it


def completed(problem: Problem, route: Route, own_ends: bool = False) -> Route:
    """In order of time, with its missing drop-offs and the owed breaks that fit.

    Like a plan's, it starts just in time and ends at once, unless it keeps its `own_ends`.
    A schedule that pulls out when the shift begins would else be paid for hours that a
    plan is not.
    """
    vehicle_type = problem.vehicle_type(route.vehicle)
    assert vehicle_type is not None
    given = {visit.kind: visit for visit in route.stops}
    inner = [v for v in route.stops if v.kind not in ("start", "end")]
    visits = _in_order(problem, inner, "start" in given)
    set_down = {visit.request for visit in visits if visit.kind == "dropoff"}
    for pickup in [
        v for v in visits if v.kind == "pickup" and v.request not in set_down
    ]:
        visits = _with_dropoff(problem, vehicle_type, visits, pickup)
    visits = _with_places(problem, vehicle_type, visits)
    visits = _worked_out(problem, vehicle_type, visits)
    if own_ends and {"start", "end"} <= given.keys():
        visits = [given["start"], *visits, given["end"]]
    else:
        visits = _with_ends(problem, vehicle_type, visits)
    if "break" not in given:
        visits = _with_breaks(problem, vehicle_type, visits)
    return Route(route.vehicle, tuple(visits))


def _with_places(
    problem: Problem, vehicle_type: VehicleType, visits: list[Visit]
) -> list[Visit]:
    """Where all its breaks have places, one that names none is at that of the shortest detour."""
    if not all(rest.places for rest in breaks_of(vehicle_type)):
        return visits
    visits = list(visits)

    def minutes(position: int, place: str) -> float:
        trial = [
            *visits[:position],
            visits[position]._replace(place=place),
            *visits[position + 1 :],
        ]
        whole = [Visit("start", 0.0), *trial, Visit("end", math.inf)]
        return sum(step.minutes for step in steps(problem, vehicle_type, whole))

    for position, visit in enumerate(visits):
        if visit.kind == "break" and visit.place is None:
            place = min(
                break_places(vehicle_type), key=partial(minutes, position), default=None
            )
            visits[position] = visit._replace(place=place)
    return visits


def _with_ends(
    problem: Problem,
    vehicle_type: VehicleType,
    visits: list[Visit],
) -> list[Visit]:
    """A break before the first ride or after the last stays only if the rides owe it, or with a charge."""
    rides = [index for index, visit in enumerate(visits) if visit.request]
    inner = visits[rides[0] : rides[-1] + 1]
    start, end = _start_and_end(problem, vehicle_type, inner)
    owed = [
        rest for rest in breaks_of(vehicle_type) if is_owed(rest, start.time, end.time)
    ]
    keeps_its_charges = all(
        visit in inner for visit in visits if visit.kind == "charge"
    )
    if keeps_its_charges and len(owed) <= sum(visit.kind == "break" for visit in inner):
        return [start, *inner, end]
    start, end = _start_and_end(problem, vehicle_type, visits)
    return [start, *visits, end]


def _start_and_end(
    problem: Problem,
    vehicle_type: VehicleType,
    visits: list[Visit],
) -> tuple[Visit, Visit]:
    """With the drives that a plan would allow, or the clock's where those are longer."""
    whole = [Visit("start", visits[0].time), *visits, Visit("end", math.inf)]
    followed = list(steps(problem, vehicle_type, whole))
    first = followed[1]
    last = followed[-2]
    in_time = departure(problem, followed[0].place, first)
    at_once = arrival(problem, last, last.visit.time, followed[-1])
    if problem.travel.hours:  # where a finished plan goes by the clock too
        return Visit("start", in_time), Visit("end", at_once)
    opens, closes = vehicle_type.shift
    as_planned = max(first.visit.time - first.minutes, opens)
    leaves = min(in_time, as_planned)
    as_planned = min(last.visit.time + last.service + followed[-1].minutes, closes)
    return Visit("start", leaves), Visit("end", max(at_once, as_planned))


def _in_order(problem: Problem, visits: Sequence[Visit], listed: bool) -> list[Visit]:
    """Stops of one minute keep their order if the route is `listed` whole, or else go nearest first."""
    ordered = sorted(visits, key=lambda visit: visit.time)
    if listed:
        return ordered
    found = list[Visit]()
    here = None

    def place(visit: Visit) -> int | None:
        if visit.request:
            return getattr(problem.by_id[visit.request], visit.kind).place
        return None

    def rank(visit: Visit) -> tuple[bool, float, bool]:
        unborn = (
            visit.kind == "dropoff"
            and Visit("pickup", visit.time, visit.request) in tied
        )
        there = place(visit)
        if here is None or there is None:
            away = 0.0
        else:
            away = problem.travel.free_flow(here, there)
        return unborn, away, visit.kind != "dropoff"

    for _, group in groupby(ordered, lambda visit: visit.time):
        tied = list(group)
        while tied:
            visit = min(tied, key=rank)
            tied.remove(visit)
            found.append(visit)
            here = place(visit)
    return found


def arrival(problem: Problem, before: Step, began: float, step: Step) -> float:
    """When a vehicle can begin a step, by the clock, if it `began` the one before then."""
    leaves = began + before.service
    arrives = leaves
    if before.place is not None and step.place is not None:
        arrives += problem.travel.drive(before.place, step.place, leaves)
    if step.stop is not None and before.place not in (None, step.place):
        arrives += problem.stop_time
    return arrives


def departure(problem: Problem, depot: int | None, step: Step) -> float:
    """The last moment, by the clock, at which a vehicle can pull out for its first step."""
    arrives = step.visit.time
    if depot is None or step.place in (None, depot):
        return arrives
    assert step.place is not None
    if step.stop is not None:
        arrives -= problem.stop_time
    return arrives - problem.travel.drive_until(depot, step.place, arrives)


def _driven(problem: Problem, route: Sequence[Step]) -> list[float]:
    """When each stop really starts, on a day with no delays. A time that is not given is NaN."""
    times = [route[0].visit.time]
    for before, step in pairwise(route):
        due = step.visit.time
        if step.stop and math.isnan(due):
            due = step.stop.earliest
        times.append(max(due, arrival(problem, before, times[-1], step)))
    return times


def _with_dropoff(
    problem: Problem,
    vehicle_type: VehicleType,
    visits: list[Visit],
    pickup: Visit,
) -> list[Visit]:
    """Where it makes the stops least late, and then the route least long."""

    def badness(trial: list[Visit]) -> tuple[float, float]:
        route = list(steps(problem, vehicle_type, trial))
        late = 0.0
        ride_ends_by = dict[str, float]()
        for step, time in zip(route, _driven(problem, route), strict=True):
            if not math.isnan(step.visit.time):
                late += time - step.visit.time
            if step.request and step.visit.kind == "pickup":
                ride_ends_by[step.request.id] = (
                    time + step.service + step.request.max_ride
                )
            elif step.request:
                deadline = min(
                    step.request.dropoff.latest,
                    ride_ends_by[step.request.id],
                )
                late += max(0.0, time - deadline)
        return round(late, 6), sum(step.km for step in route)

    after = visits.index(pickup) + 1
    dropoff = Visit("dropoff", math.nan, pickup.request)
    positions = range(after, min(after + _FURTHEST, len(visits)) + 1)
    trials = ([*visits[:at], dropoff, *visits[at:]] for at in positions)
    return min(trials, key=badness)


def _worked_out(
    problem: Problem,
    vehicle_type: VehicleType,
    visits: list[Visit],
) -> list[Visit]:
    times = _driven(problem, list(steps(problem, vehicle_type, visits)))
    return [
        v._replace(time=t) if math.isnan(v.time) else v
        for v, t in zip(visits, times, strict=True)
    ]


def _with_breaks(
    problem: Problem,
    vehicle_type: VehicleType,
    visits: list[Visit],
) -> list[Visit]:
    """Each owed break goes into the roomiest gap that holds it with nobody aboard."""
    start = visits[0].time
    end = visits[-1].time
    after = 0
    for rest in breaks_of(vehicle_type):
        if not is_owed(rest, start, end):
            continue
        (opens, closes) = rest.opening(start)
        aboard = 0
        gaps = []
        legs = pairwise(steps(problem, vehicle_type, visits))
        for at, (before, step) in enumerate(legs, 1):
            aboard += BOARDINGS.get(before.visit.kind, 0)
            for name, place in rest.places.items() or [(None, before.place)]:
                resting = before._replace(stop=None, place=place, service=rest.duration)
                begins = max(opens, _free_to_rest(problem, before, resting))
                room = step.visit.time - arrival(problem, resting, begins, step)
                if not aboard and at > after and begins <= closes and room >= 0:
                    gaps.append((room, at, Visit("break", begins, place=name)))
        if gaps:
            _, after, pause = max(gaps)
            visits = [*visits[:after], pause, *visits[after:]]
    return visits


def _free_to_rest(problem: Problem, before: Step, resting: Step) -> float:
    """A driver may rest while the vehicle charges."""
    if before.place != resting.place:
        return arrival(problem, before, before.visit.time, resting)
    return before.visit.time + (
        0.0 if before.visit.kind == "charge" else before.service
    )
