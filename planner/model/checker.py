"""Every rule, tested on a plan's own times in plain Python. It shares no logic with the kernel.

Faults reach pages and caches, so they name requests, and never a rider, a share group or a place.
"""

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
    """Test a plan against every rule of its problem, on the plan's own times.

    Args:
        plan: Any plan, such as one from `read_plan`. `solve` checks its own.

    Returns:
        A sentence for each rule that the plan breaks. The list is empty if it is valid.

    Example:
        >>> planner.check(plan)
        []
    """
    if faults := malformed(plan):
        return faults
    for route in plan.routes:
        for fault in _route_faults(plan, route):
            fault_type = type(fault)  # which may be `Tight`
            faults.append(fault_type(f"{route.vehicle}: {fault}"))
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
        has_its_ends = kinds[:1] == ["start"] and kinds[-1:] == ["end"]
        has_further_ends = "start" in kinds[1:-1] or "end" in kinds[1:-1]
        if not has_its_ends or has_further_ends:
            yield f"{vehicle}: a route needs one start, first, and one end, last"
        for stop in stops:
            if stop.kind not in ("pickup", "dropoff"):
                if stop.request is not None:
                    yield f"{vehicle}: a {stop.kind} cannot have a request"
            elif stop.request not in plan.problem.by_id:
                yield f"{vehicle}: there is no request {stop.request}"
    for name in plan.unserved:
        if name not in plan.problem.by_id:
            yield f"there is no request {name}"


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
    km = sum(step.km for step in followed)
    if km > vehicle.max_km + _TOLERANCE:
        yield f"drives {km:.5g} km, over its limit of {vehicle.max_km:g}"
    for step in followed:
        request = step.request
        if request is None or step.visit.kind != "pickup":
            continue
        if request.pinned_to not in (None, vehicle.name, route.vehicle):
            yield f"carries {request.id}, which is pinned to {request.pinned_to}"
        if request.unservable:
            yield f"carries {request.id}, which is to be left out of any plan"


def _name(step: Step) -> str:
    kind = step.visit.kind.replace("dropoff", "drop-off")
    whose = f" of {step.request.id}" if step.request else ""
    return f"the {kind}{whose} at {format_clock(step.visit.time)}"


def _minutes(gap: float) -> str:
    """To a tenth, but never as none."""
    return f"{round(gap, 1):g} min" if gap >= 0.1 else "under 0.1 min"


def _time_faults(problem: Problem, route: Sequence[Step]) -> Iterator[str]:
    boarded = {}
    for before, step in pairwise(route):
        time = step.visit.time
        arrives = before.visit.time + before.service
        if before.place is not None and step.place is not None:
            arrives += problem.travel.drive(before.place, step.place, arrives)
            if step.stop is not None and step.place != before.place:
                arrives += problem.stop_time
        short = arrives - time
        if short > _TOLERANCE:
            yield Tight(
                f"{_name(step)} is {_minutes(short)} sooner than the vehicle can be there",
            )
        if not (step.request and step.stop):
            continue

        early = step.stop.earliest - time
        if early > _TOLERANCE:
            yield f"{_name(step)} is {_minutes(early)} before its window opens"
        late = time - step.stop.latest
        if late > _TOLERANCE:
            yield Tight(f"{_name(step)} is {_minutes(late)} after its window closes")
        if step.visit.kind == "pickup":
            boarded[step.request.id] = time + step.service
            continue

        ride = time - boarded[step.request.id]
        limit = step.request.max_ride
        if ride > limit + _TOLERANCE:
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
    starts_at_a_stop = first.request and first.visit.time <= start + _TOLERANCE
    if vehicle.depot is None and not starts_at_a_stop:
        yield "without a depot, a route starts at its first pickup"
    done = last.visit.time + last.service
    ends_at_a_stop = last.request and end <= done + _TOLERANCE
    if vehicle.end_depot is None and not ends_at_a_stop:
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
            alone = [request.id for request in aboard.values() if request.alone]
            if alone and len(aboard) > 1:
                yield f"after {_name(step)}, {alone[0]} does not ride alone"
            by_group = {r.share_group: r.id for r in aboard.values() if r.share_group}
            if len(by_group) > 1:
                yield (
                    f"after {_name(step)}, {' and '.join(sorted(by_group.values()))} "
                    "are aboard together, and are of different share groups"
                )
            needs = Counter[str]()
            for request in aboard.values():
                needs.update(request.uses)
            if not can_seat(needs, vehicle.capacity, problem.substitutes):
                yield f"after {_name(step)}, the vehicle is over capacity"


def can_seat(
    needs: Mapping[str, int],
    capacity: Mapping[str, int],
    substitutes: Mapping[str, Sequence[str]],
) -> bool:
    """Seat people one by one, asking those already seated to move where that frees a space."""
    if all(count <= capacity.get(need, 0) for need, count in needs.items()):
        return True
    seated: dict[str, list[str]] = {space: [] for space in capacity}

    def seat(need: str, tried: set[str]) -> bool:
        for space in (need, *substitutes.get(need, ())):
            if space not in seated or space in tried:
                continue
            tried.add(space)
            if len(seated[space]) >= capacity[space]:
                sitting = dict.fromkeys(seated[space])
                mover = next((other for other in sitting if seat(other, tried)), None)
                if mover is None:
                    continue
                seated[space].remove(mover)
            seated[space].append(need)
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
            if is_owed(rest, start, end):
                yield f"owes a break starting within {window}"
        elif not opens - _TOLERANCE <= taken[number].visit.time <= closes + _TOLERANCE:
            yield f"{_name(taken[number])} starts outside {window}"


def _rider_faults(plan: Plan) -> Iterator[str]:
    times = {
        request.id: (pickup, dropoff)
        for request, _, pickup, dropoff in plan.timed_requests()
    }
    for journey in plan.problem.journeys:
        served = [request for request in journey if request.id in times]
        rider = f"the rider of {journey[0].id}"
        excused = [
            r
            for r in journey
            if r.booked_at is not None or plan.unserved.get(r.id) == BESIDE_A_PROMISE
        ]
        if served and any(r.id not in times and r not in excused for r in journey):
            yield f"{rider}: only some of their requests are served"
        for first, second in pairwise(served):
            is_over = times[first.id][1] + first.dropoff.service
            if is_over > times[second.id][0] + _TOLERANCE:
                yield f"{rider}: {second.id} starts before {first.id} is over"
        total = 0.0
        for request in served:
            pickup, dropoff = times[request.id]
            total += dropoff - pickup - request.pickup.service
        limit = plan.problem.daily_limit(journey[0])
        if total > limit + _TOLERANCE:
            yield Tight(
                f"{rider}: rides {total:.4g} min in the day, over the limit of {limit:.4g}",
            )
