"""A route from someone else's schedule, with what such a table leaves unsaid. No given time changes."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise

from planner.model.breaks import is_owed
from planner.model.fleet import VehicleType, breaks_of
from planner.model.plan import Route, Step, Visit, steps
from planner.model.problem import Problem

ESTIMATES = "dropoff_times_are_estimates"  # in a plan's details: no driver waits for those times

_FURTHEST = 12  # stops between a pickup and the drop-off that is worked out for it


def completed(problem: Problem, route: Route) -> Route:
    """In order of time, with its missing drop-offs, its start and end, and the owed breaks that fit."""
    kind = problem.vehicle_type(route.vehicle)
    assert kind is not None
    given = {visit.kind: visit for visit in route.stops}
    visits = _in_order(
        problem,
        [v for v in route.stops if v.kind not in ("start", "end")],
        "start" in given,
    )
    set_down = {visit.request for visit in visits if visit.kind == "dropoff"}
    for pickup in [
        v for v in visits if v.kind == "pickup" and v.request not in set_down
    ]:
        visits = _with_dropoff(problem, kind, visits, pickup)
    visits = _worked_out(problem, kind, visits)
    followed = list(
        steps(
            problem,
            kind,
            [Visit("start", visits[0].time), *visits, Visit("end", math.inf)],
        ),
    )
    first = followed[1]
    last = followed[-2]
    parking = problem.stop_time * (
        first.stop is not None and kind.depot not in (None, first.place)
    )
    out = problem.travel.congestion.drive_until(
        first.visit.time - parking,
        _free_flow(problem, *followed[:2]),
    )
    start = given.get("start", Visit("start", first.visit.time - parking - out))
    end = given.get(
        "end",
        Visit("end", _arrival(problem, last, last.visit.time, followed[-1])),
    )
    visits = [start, *visits, end]
    return Route(
        route.vehicle,
        tuple(visits if "break" in given else _with_breaks(problem, kind, visits)),
    )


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
            away = problem.travel.minutes.item(here, there)
        return unborn, away, visit.kind != "dropoff"

    for _, group in groupby(ordered, lambda visit: visit.time):
        tied = list(group)
        while tied:
            visit = min(tied, key=rank)
            tied.remove(visit)
            found.append(visit)
            here = place(visit)
    return found


def _free_flow(problem: Problem, before: Step, step: Step) -> float:
    known = before.place is not None and step.place is not None
    if known:
        return problem.travel.minutes.item(before.place or 0, step.place or 0)
    return 0.0


def _arrival(problem: Problem, before: Step, began: float, step: Step) -> float:
    leaves = began + before.service
    parking = problem.stop_time * (
        step.stop is not None and before.place not in (None, step.place)
    )
    return (
        leaves
        + problem.travel.congestion.drive(leaves, _free_flow(problem, before, step))
        + parking
    )


def _driven(problem: Problem, route: Sequence[Step]) -> list[float]:
    """When each stop really starts, on a day with no delays. A time that is not given is NaN."""
    times = [route[0].visit.time]
    for before, step in pairwise(route):
        unknown = step.stop is not None and math.isnan(step.visit.time)
        due = step.stop.earliest if step.stop and unknown else step.visit.time
        times.append(max(due, _arrival(problem, before, times[-1], step)))
    return times


def _with_dropoff(
    problem: Problem,
    kind: VehicleType,
    visits: list[Visit],
    pickup: Visit,
) -> list[Visit]:
    """Where it makes the stops least late, and then the route least long."""

    def badness(trial: list[Visit]) -> tuple[float, float]:
        route = list(steps(problem, kind, trial))
        late = 0.0
        boarded = dict[str, float]()
        for step, time in zip(route, _driven(problem, route), strict=True):
            late += 0.0 if math.isnan(step.visit.time) else time - step.visit.time
            if step.request and step.visit.kind == "pickup":
                boarded[step.request.id] = time + step.service + step.request.max_ride
            elif step.request:
                late += max(
                    0.0,
                    time - min(step.request.dropoff.latest, boarded[step.request.id]),
                )
        return round(late, 6), sum(step.km for step in route)

    after = visits.index(pickup) + 1
    dropoff = Visit("dropoff", math.nan, pickup.request)
    positions = range(after, min(after + _FURTHEST, len(visits)) + 1)
    return min(([*visits[:at], dropoff, *visits[at:]] for at in positions), key=badness)


def _worked_out(
    problem: Problem,
    kind: VehicleType,
    visits: list[Visit],
) -> list[Visit]:
    times = _driven(problem, list(steps(problem, kind, visits)))
    return [
        v._replace(time=t) if math.isnan(v.time) else v
        for v, t in zip(visits, times, strict=True)
    ]


def _with_breaks(
    problem: Problem,
    kind: VehicleType,
    visits: list[Visit],
) -> list[Visit]:
    """Each owed break goes into the roomiest gap that holds it with nobody aboard."""
    start = visits[0].time
    end = visits[-1].time
    after = 0
    for rest in (rest for rest in breaks_of(kind) if is_owed(rest, start, end)):
        (opens, closes) = rest.opening(start)
        aboard = 0
        gaps = []
        for at, (before, step) in enumerate(pairwise(steps(problem, kind, visits)), 1):
            aboard += (before.visit.kind == "pickup") - (before.visit.kind == "dropoff")
            begins = max(opens, before.visit.time + before.service)
            room = step.visit.time - _arrival(
                problem,
                before._replace(service=rest.duration),
                begins,
                step,
            )
            if not aboard and at > after and begins <= closes and room >= 0:
                gaps.append((room, at, begins))
        if gaps:
            _, after, begins = max(gaps)
            visits = [*visits[:after], Visit("break", begins), *visits[after:]]
    return visits
