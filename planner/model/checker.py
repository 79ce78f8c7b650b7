"""Every rule, tested on a plan's own times in plain Python. It shares no logic with the kernel."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from network.basics.clock import format_clock
from planner.model.breaks import is_owed
from planner.model.fleet import VehicleType, breaks_of
from planner.model.plan import Plan, Route, Step, breaks_taken, steps
from planner.model.problem import Problem, Request

_TOLERANCE = 1e-5

# The one reason for which a rider's booked requests may be served in part.
BESIDE_A_PROMISE = (
    "left out, since this rider's promised rides could not be kept along with it"
)


class Tight(str):
    """A fault that other travel times could have caused."""


def check(plan: Plan) -> list[str]:
    """A sentence for each rule that the plan breaks; none if it is valid."""
    if faults := malformed(plan):
        return faults
    for route in plan.routes:
        faults += [type(f)(f"{route.vehicle}: {f}") for f in _route_faults(plan, route)]
    return faults + list(_rider_faults(plan))


def malformed(plan: Plan) -> list[str]:
    """The faults that leave no plan to follow."""
    return [*_unknown_or_malformed(plan), *_lost_or_repeated(plan)]


def _unknown_or_malformed(plan: Plan) -> Iterator[str]:
    for vehicle, count in Counter(route.vehicle for route in plan.routes).items():
        if plan.problem.vehicle_type(vehicle) is None:
            yield f"{vehicle}: the fleet has no such vehicle"
        if count > 1:
            yield f"{vehicle}: has {count} routes"
    for vehicle, stops in plan.routes:
        kinds = [stop.kind for stop in stops]
        if kinds[:1] + kinds[-1:] != ["start", "end"] or {"start", "end"} & set(
            kinds[1:-1],
        ):
            yield f"{vehicle}: a route needs one start, first, and one end, last"
        for stop in stops:
            if stop.kind not in ("pickup", "dropoff"):
                if stop.request is not None:
                    yield f"{vehicle}: a {stop.kind} cannot have a request"
            elif stop.request not in plan.problem.by_id:
                yield f"{vehicle}: there is no request {stop.request}"
    yield from (
        f"there is no request {r}" for r in plan.unserved if r not in plan.problem.by_id
    )


def _lost_or_repeated(plan: Plan) -> Iterator[str]:
    visits: dict[str | None, list[tuple[str, str]]] = {}
    for route in plan.routes:
        for stop in route.stops:
            visits.setdefault(stop.request, []).append((stop.kind, route.vehicle))
    for name in plan.problem.by_id:
        found = visits.get(name)
        if not found and name not in plan.unserved:
            yield f"request {name} is neither served nor listed as unserved"
        elif found and name in plan.unserved:
            yield f"request {name} is both served and listed as unserved"
        elif found and found != [("pickup", found[0][1]), ("dropoff", found[0][1])]:
            yield f"request {name} needs one pickup and then one drop-off, by one vehicle"


def _route_faults(plan: Plan, route: Route) -> Iterator[str]:
    vehicle = plan.vehicle_type(route)
    followed = list(steps(plan.problem, vehicle, route.stops))
    yield from _time_faults(plan.problem, followed)
    yield from _shift_faults(vehicle, followed)
    yield from _load_faults(plan.problem, vehicle, followed)
    yield from _break_faults(vehicle, followed)
    if (km := sum(step.km for step in followed)) > vehicle.max_km + _TOLERANCE:
        yield f"drives {km:.5g} km, over its limit of {vehicle.max_km:g}"
    for request in (step.request for step in followed if step.visit.kind == "pickup"):
        if request and request.pinned_to not in (None, vehicle.name, route.vehicle):
            yield f"carries {request.id}, which is pinned to {request.pinned_to}"
        if request and request.unservable:
            yield f"carries {request.id}, though {request.unservable}"


def _name(step: Step) -> str:
    kind = step.visit.kind.replace("dropoff", "drop-off")
    whose = f" of {step.request.id}" if step.request else ""
    return f"the {kind}{whose} at {format_clock(step.visit.time)}"


def _time_faults(problem: Problem, route: Sequence[Step]) -> Iterator[str]:
    boarded = {}
    for before, step in pairwise(route):
        time = step.visit.time
        arrives = before.visit.time + before.service
        if before.place is not None and step.place is not None:
            free_flow = problem.travel.minutes.item(before.place, step.place)
            arrives += problem.travel.congestion.drive(arrives, free_flow)
            arrives += problem.stop_time * (
                step.stop is not None and step.place != before.place
            )
        if (short := arrives - time) > _TOLERANCE:
            yield Tight(
                f"{_name(step)} is {short:.4g} min sooner than the vehicle can be there",
            )
        if step.request and step.stop:
            if (early := step.stop.earliest - time) > _TOLERANCE:
                yield f"{_name(step)} is {early:.4g} min before its window opens"
            if (late := time - step.stop.latest) > _TOLERANCE:
                yield Tight(f"{_name(step)} is {late:.4g} min after its window closes")
            if step.visit.kind == "pickup":
                boarded[step.request.id] = time + step.service
            elif (
                ride := time - boarded[step.request.id]
            ) > step.request.max_ride + _TOLERANCE:
                limit = step.request.max_ride
                yield Tight(
                    f"the ride of {step.request.id} takes {ride:.4g} min, over its {limit:.4g}",
                )


def _shift_faults(vehicle: VehicleType, route: Sequence[Step]) -> Iterator[str]:
    start = route[0].visit.time
    end = route[-1].visit.time
    if start < vehicle.shift[0] - _TOLERANCE:
        yield f"starts at {format_clock(start)}, before its shift"
    if end > vehicle.shift[1] + _TOLERANCE:
        yield f"ends at {format_clock(end)}, after its shift"
    if end - start > vehicle.max_duration + _TOLERANCE:
        yield f"the route lasts {end - start:.5g} min, over its limit of {vehicle.max_duration:g}"
    first = route[1]
    last = route[-2]
    if vehicle.depot is None and not (
        first.request and first.visit.time <= start + _TOLERANCE
    ):
        yield "without a depot, a route starts at its first pickup"
    done = last.visit.time + last.service
    if vehicle.end_depot is None and not (last.request and end <= done + _TOLERANCE):
        yield "without a depot, a route ends when its last drop-off is done"


def _load_faults(
    problem: Problem,
    vehicle: VehicleType,
    route: Sequence[Step],
) -> Iterator[str]:
    aboard: dict[str, Request] = {}
    for step in route:
        if step.request is None:
            if aboard and step.visit.kind == "break":
                yield f"{_name(step)} is taken with riders aboard"
        elif step.visit.kind == "dropoff":
            del aboard[step.request.id]
        else:
            aboard[step.request.id] = step.request
            if len(aboard) > 1 and (
                alone := [r.id for r in aboard.values() if r.alone]
            ):
                yield f"after {_name(step)}, {alone[0]} does not ride alone"
            if (
                len(
                    groups := sorted(
                        {r.share_group for r in aboard.values() if r.share_group},
                    ),
                )
                > 1
            ):
                yield f"after {_name(step)}, the groups {' and '.join(groups)} are aboard together"
            needs = sum(
                (Counter(request.uses) for request in aboard.values()),
                Counter[str](),
            )
            if not can_seat(needs, vehicle.capacity, problem.substitutes):
                yield f"after {_name(step)}, the vehicle is over capacity"


def can_seat(
    needs: Mapping[str, int],
    capacity: Mapping[str, int],
    substitutes: Mapping[str, Sequence[str]],
) -> bool:
    """Seat people one by one, asking those already seated to move where that frees a place."""
    if all(count <= capacity.get(need, 0) for need, count in needs.items()):
        return True
    seated: dict[str, list[str]] = {place: [] for place in capacity}

    def seat(need: str, tried: set[str]) -> bool:
        for place in (need, *substitutes.get(need, ())):
            if place in seated and place not in tried:
                tried.add(place)
                if len(seated[place]) >= capacity[place]:
                    mover = next(
                        (o for o in dict.fromkeys(seated[place]) if seat(o, tried)),
                        None,
                    )
                    if mover is None:
                        continue
                    seated[place].remove(mover)
                seated[place].append(need)
                return True
        return False

    return all(seat(need, set()) for need, count in needs.items() for _ in range(count))


def _break_faults(vehicle: VehicleType, route: Sequence[Step]) -> Iterator[str]:
    start = route[0].visit.time
    end = route[-1].visit.time
    taken = {number: route[at] for at, number in breaks_taken(vehicle, route).items()}
    if sum(step.visit.kind == "break" for step in route) > len(taken):
        yield "takes a break that it is not given"
        return
    for number, rest in enumerate(breaks_of(vehicle)):
        opens, closes = rest.opening(start)
        window = f"{format_clock(opens)}-{format_clock(closes)}"
        if number not in taken:
            yield from [f"owes a break starting within {window}"] * is_owed(
                rest,
                start,
                end,
            )
        elif not opens - _TOLERANCE <= taken[number].visit.time <= closes + _TOLERANCE:
            yield f"{_name(taken[number])} starts outside {window}"


def _rider_faults(plan: Plan) -> Iterator[str]:
    times = {
        request.id: (pickup, dropoff)
        for request, _, pickup, dropoff in plan.timed_requests()
    }
    for journey in plan.problem.journeys:
        served = [request for request in journey if request.id in times]
        rider = f"rider {journey[0].rider or journey[0].id}"
        excused = [
            r
            for r in journey
            if r.booked_at is not None or plan.unserved.get(r.id) == BESIDE_A_PROMISE
        ]
        if served and any(r.id not in times and r not in excused for r in journey):
            yield f"{rider}: only some of their requests are served"
        for first, second in pairwise(served):
            if (
                times[first.id][1] + first.dropoff.service
                > times[second.id][0] + _TOLERANCE
            ):
                yield f"{rider}: {second.id} starts before {first.id} is over"
        total = sum(times[r.id][1] - times[r.id][0] - r.pickup.service for r in served)
        if total > (limit := plan.problem.daily_limit(journey[0])) + _TOLERANCE:
            yield Tight(
                f"{rider}: rides {total:.4g} min in the day, over the limit of {limit:.4g}",
            )
