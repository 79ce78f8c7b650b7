"""Every rule, tested on a plan's own times in plain Python. It shares no logic with the kernel."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from network.basics.clock import format_clock
from network.basics.wording import Message
from planner.model.breaks import is_owed
from planner.model.energy import levels
from planner.model.faults import Fault
from planner.model.fleet import VehicleType, breaks_of
from planner.model.pins import pin_holds
from planner.model.plan import Plan
from planner.model.problem import Problem, Request
from planner.model.routes import Route, Step, Visit, breaks_taken, steps, unknown_pauses
from planner.model.unserved import Reason, code_of

_TOLERANCE = 1e-5

# What other travel times, boarding times, standards of service, batteries or plugs can do to a valid plan.
# A window may be worked out from the direct time, so it can move either way. The hours
# of vehicles and drivers are tested on the plan's own times, which none of those alter.
_TIGHT = {
    Fault.SHORT_DRIVE,
    Fault.BEFORE_WINDOW,
    Fault.AFTER_WINDOW,
    Fault.LONG_RIDE,
    Fault.LONG_DAILY_RIDE,
    Fault.STILL_ALIGHTING,
    Fault.IDLE_END,
    Fault.TOO_FAR,
    Fault.SPLIT_SHIFT_TOO_FAR,
    Fault.UNDER_RESERVE,
    Fault.LOW_AT_END,
    Fault.NO_PLUG,
}


class Excuses(NamedTuple):
    """Tells the checker what a plan that was made in the course of its day is not held to. See `Underway`."""

    now: float
    out_of_service: Collection[str]
    late: Mapping[str, float]
    overruns: Collection[str]
    unfinished: Collection[str]

    @classmethod
    def of(cls, plan: Plan) -> "Excuses":
        underway = plan.underway
        return cls(
            now=plan.now,
            out_of_service=underway.get("out_of_service", ()),
            late=underway.get("late", {}),
            overruns=underway.get("overruns", ()),
            unfinished=underway.get("unfinished", ()),
        )


def check(plan: Plan) -> list[Message]:
    """Test a plan against every rule of its problem, on the plan's own times.

    A plan from `solve(now=...)` is not held to its past, nor to what it names as beyond help.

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
    excused = Excuses.of(plan)
    for route in plan.routes:
        faults += route_faults(plan, route, excused)
    faults += _split_shift_faults(plan, excused)
    faults += _plug_faults(plan, excused)
    return [*faults, *_negotiation_faults(plan), *_rider_faults(plan, excused)]


def is_merely_tight(faults: Iterable[Message]) -> bool:
    """Whether other travel times, or tighter standards of time, can explain all these faults.

    Such a plan can still be driven, so it is replayed with its conflicts listed.
    """
    return all(fault.code in _TIGHT for fault in faults)


def malformed(plan: Plan) -> list[Message]:
    """The faults that leave no plan to follow."""
    return [*_unknown_or_malformed(plan), *_lost_or_repeated(plan)]


def _unknown_or_malformed(plan: Plan) -> Iterator[Message]:
    for vehicle, count in Counter(route.vehicle for route in plan.routes).items():
        if plan.problem.vehicle_type(vehicle) is None:
            yield Fault.UNKNOWN_VEHICLE(vehicle=vehicle)
        if count > 1:
            yield Fault.SEVERAL_ROUTES(vehicle=vehicle, count=count)
    for vehicle, stops in plan.routes:
        kinds = [stop.kind for stop in stops]
        has_its_ends = kinds[:1] == ["start"] and kinds[-1:] == ["end"]
        has_further_ends = "start" in kinds[1:-1] or "end" in kinds[1:-1]
        if not has_its_ends or has_further_ends:
            yield Fault.MISPLACED_ENDS(vehicle=vehicle)
        for what in dict.fromkeys(unknown_pauses(plan.problem, Route(vehicle, stops))):
            yield Fault.UNKNOWN_PAUSE(vehicle=vehicle, what=what)
        for stop in stops:
            if not _is_well_described(stop):
                yield Fault.MISDESCRIBED_STOP(vehicle=vehicle, kind=stop.kind)
            if stop.kind not in ("pickup", "dropoff"):
                if stop.request is not None:
                    yield Fault.STRAY_REQUEST(vehicle=vehicle, kind=stop.kind)
            elif stop.request not in plan.problem.by_id:
                yield Fault.UNKNOWN_REQUEST(vehicle=vehicle, request=stop.request)
    for name in plan.unserved:
        if name not in plan.problem.by_id:
            yield Fault.UNKNOWN_UNSERVED(request=name)


def _is_well_described(visit: Visit) -> bool:
    if visit.place is not None and visit.kind != "break":
        return False
    if visit.kind == "charge":
        return visit.charger is not None and visit.minutes >= 0
    return visit.charger is None and not visit.minutes


def _lost_or_repeated(plan: Plan) -> Iterator[Message]:
    visits: dict[str | None, list[tuple[str, str]]] = {}
    for route in plan.routes:
        for stop in route.stops:
            visits.setdefault(stop.request, []).append((stop.kind, route.vehicle))
    for name in plan.problem.by_id:
        found = visits.get(name)
        if not found and name not in plan.unserved:
            yield Fault.MISSING_REQUEST(request=name)
        elif found and name in plan.unserved:
            yield Fault.SERVED_AND_UNSERVED(request=name)
        elif found and found != [("pickup", found[0][1]), ("dropoff", found[0][1])]:
            yield Fault.UNPAIRED_STOPS(request=name)


def route_faults(plan: Plan, route: Route, excused: Excuses) -> Iterator[Message]:
    vehicle = plan.vehicle_type(route)
    name = route.vehicle
    followed = list(steps(plan.agreed, vehicle, route.stops))
    keeps_its_limits = name not in excused.overruns
    yield from _time_faults(name, plan.problem, followed, excused)
    if keeps_its_limits:
        yield from _shift_faults(name, vehicle, followed, excused.now)
    yield from _load_faults(name, plan.problem, vehicle, followed, excused.now)
    if keeps_its_limits:
        yield from _break_faults(name, vehicle, followed, excused.now)
        yield from _battery_faults(name, plan.problem, vehicle, followed, excused.now)
    km = sum(step.km for step in followed)
    if keeps_its_limits and km > vehicle.max_km + _TOLERANCE:
        yield Fault.TOO_FAR(vehicle=name, km=km, limit=vehicle.max_km)
    pins_kept = (None, vehicle.name, name, vehicle.part_of.get(name))
    for step in followed:
        request = step.request
        if (
            request is None
            or step.visit.kind != "pickup"
            or step.visit.time < excused.now
        ):
            continue
        is_out = plan.problem.run_of(name) in excused.out_of_service
        if is_out and step.visit.time > excused.now:
            yield Fault.OUT_OF_SERVICE(vehicle=name, stop=_name(step))
        if request.pinned_to not in pins_kept and pin_holds(
            plan.problem, request, excused.out_of_service
        ):
            yield Fault.PINNED_ELSEWHERE(
                vehicle=name,
                request=request.id,
                pin=request.pinned_to,
            )
        if request.unservable:
            yield Fault.UNSERVABLE(vehicle=name, request=request.id)


def _split_shift_faults(plan: Plan, excused: Excuses) -> Iterator[Message]:
    """One driver and one vehicle do all the parts."""
    routes = {route.vehicle: route for route in plan.routes}
    for run, parts in plan.problem.split_runs.items():
        driven = [routes[name] for name in parts if name in routes]
        if len(driven) < 2:
            continue
        for earlier, later in pairwise(driven):
            starts = later.stops[0].time
            if excused.now <= starts < earlier.stops[-1].time - _TOLERANCE:
                yield Fault.STILL_OUT(
                    vehicle=later.vehicle,
                    time=format_clock(starts),
                    earlier=earlier.vehicle,
                )
        if any(name in excused.overruns for name in parts):
            continue
        minutes = 0.0
        km = 0.0
        for name, stops in driven:
            minutes += stops[-1].time - stops[0].time
            km += sum(step.km for step in steps(plan.agreed, parts[name], stops))
        vehicle = parts[run]
        if minutes > vehicle.max_duration + _TOLERANCE:
            yield Fault.LONG_SPLIT_SHIFT(
                vehicle=run,
                minutes=minutes,
                limit=vehicle.max_duration,
            )
        if km > vehicle.max_km + _TOLERANCE:
            yield Fault.SPLIT_SHIFT_TOO_FAR(vehicle=run, km=km, limit=vehicle.max_km)


def _name(step: Step) -> str:
    kind = step.visit.kind.replace("dropoff", "drop-off")
    whose = f" of {step.request.id}" if step.request else ""
    return f"the {kind}{whose} at {format_clock(step.visit.time)}"


def _minutes(gap: float) -> str:
    """To a tenth, but never as none."""
    return f"{round(gap, 1):g} min" if gap >= 0.1 else "under 0.1 min"


def _time_faults(
    name: str,
    problem: Problem,
    route: Sequence[Step],
    excused: Excuses,
) -> Iterator[Message]:
    boarded = {}
    for before, step in pairwise(route):
        time = step.visit.time
        if step.request and step.visit.kind == "pickup":
            boarded[step.request.id] = time + step.service
        if time < excused.now:
            continue
        arrives = before.visit.time + before.service
        if before.place is not None and step.place is not None:
            arrives += problem.travel.drive(before.place, step.place, arrives)
            if step.stop is not None and step.place != before.place:
                arrives += problem.stop_time
        short = arrives - time
        if short > _TOLERANCE:
            yield Fault.SHORT_DRIVE(vehicle=name, stop=_name(step), gap=_minutes(short))
        if not (step.request and step.stop):
            continue

        early = step.stop.earliest - time
        if early > _TOLERANCE:
            yield Fault.BEFORE_WINDOW(
                vehicle=name,
                stop=_name(step),
                gap=_minutes(early),
            )
        late = time - step.stop.latest
        allowed = excused.late.get(step.request.id, 0.0) + _TOLERANCE
        if late > allowed:
            yield Fault.AFTER_WINDOW(vehicle=name, stop=_name(step), gap=_minutes(late))
        if step.visit.kind == "pickup":
            continue

        ride = time - boarded[step.request.id]
        limit = step.request.max_ride
        if ride > limit + allowed:
            yield Fault.LONG_RIDE(
                vehicle=name,
                request=step.request.id,
                minutes=ride,
                limit=limit,
            )


def _shift_faults(
    name: str,
    vehicle: VehicleType,
    route: Sequence[Step],
    now: float,
) -> Iterator[Message]:
    start = route[0].visit.time
    end = route[-1].visit.time
    if now <= start < vehicle.shift[0] - _TOLERANCE:
        yield Fault.BEFORE_SHIFT(vehicle=name, time=format_clock(start))
    if end > vehicle.shift[1] + _TOLERANCE:
        yield Fault.AFTER_SHIFT(vehicle=name, time=format_clock(end))
    if end - start > vehicle.max_duration + _TOLERANCE:
        yield Fault.LONG_ROUTE(
            vehicle=name,
            minutes=end - start,
            limit=vehicle.max_duration,
        )
    first = route[1]
    last = route[-2]
    starts_at_a_stop = first.request and first.visit.time <= start + _TOLERANCE
    if vehicle.depot is None and not starts_at_a_stop:
        yield Fault.IDLE_START(vehicle=name)
    done = last.visit.time + last.service
    ends_at_a_stop = last.request and end <= done + _TOLERANCE
    if vehicle.end_depot is None and not ends_at_a_stop:
        yield Fault.IDLE_END(vehicle=name)


def _load_faults(
    name: str,
    problem: Problem,
    vehicle: VehicleType,
    route: Sequence[Step],
    now: float,
) -> Iterator[Message]:
    aboard: dict[str, Request] = {}
    for step in route:
        is_past = step.visit.time < now
        if step.request is None:
            if aboard and step.visit.kind == "break" and not is_past:
                yield Fault.BREAK_WITH_RIDERS(vehicle=name, stop=_name(step))
            if aboard and step.visit.kind == "charge" and not is_past:
                yield Fault.CHARGE_WITH_RIDERS(vehicle=name, stop=_name(step))
        elif step.visit.kind == "dropoff":
            del aboard[step.request.id]
        else:
            aboard[step.request.id] = step.request
            if is_past:
                continue
            alone = [request.id for request in aboard.values() if request.alone]
            if alone and len(aboard) > 1:
                yield Fault.NOT_ALONE(vehicle=name, stop=_name(step), request=alone[0])
            if not vehicle.shared and len(aboard) > 1:
                names = " and ".join(aboard)
                yield Fault.NOT_SHARED(vehicle=name, stop=_name(step), requests=names)
            by_group = {r.share_group: r.id for r in aboard.values() if r.share_group}
            if len(by_group) > 1:
                mixed = " and ".join(sorted(by_group.values()))
                yield Fault.MIXED_GROUPS(vehicle=name, stop=_name(step), requests=mixed)
            needs = Counter[str]()
            for request in aboard.values():
                needs.update(request.uses)
            if not can_seat(needs, vehicle.capacity, problem.substitutes):
                yield Fault.OVER_CAPACITY(vehicle=name, stop=_name(step))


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


def _break_faults(
    name: str,
    vehicle: VehicleType,
    route: Sequence[Step],
    now: float,
) -> Iterator[Message]:
    start = route[0].visit.time
    end = route[-1].visit.time
    taken = {number: route[at] for at, number in breaks_taken(vehicle, route).items()}
    if sum(step.visit.kind == "break" for step in route) > len(taken):
        yield Fault.EXTRA_BREAK(vehicle=name)
        return
    for number, rest in enumerate(breaks_of(vehicle)):
        opens, closes = rest.opening(start)
        window = f"{format_clock(opens)}-{format_clock(closes)}"
        if number not in taken:
            if is_owed(rest, start, end):
                yield Fault.OWED_BREAK(vehicle=name, window=window)
        elif taken[number].visit.time < now:
            continue
        elif not opens - _TOLERANCE <= taken[number].visit.time <= closes + _TOLERANCE:
            stop = _name(taken[number])
            yield Fault.MISTIMED_BREAK(vehicle=name, stop=stop, window=window)
        elif not rest.allows(taken[number].place):
            yield Fault.MISPLACED_BREAK(vehicle=name, stop=_name(taken[number]))


def _battery_faults(
    name: str, problem: Problem, vehicle: VehicleType, route: Sequence[Step], now: float
) -> Iterator[Message]:
    """Only the first, since the others follow from it."""
    battery = vehicle.battery
    if battery is None:
        return
    found = levels(problem, vehicle, route)
    for step, (kwh, _) in zip(route, found, strict=True):
        if step.visit.time >= now and kwh < battery.reserve_kwh - _TOLERANCE:
            yield Fault.UNDER_RESERVE(
                vehicle=name, stop=_name(step), kwh=kwh, limit=battery.reserve_kwh
            )
            return
    kwh = found[-1].arriving
    if route[-1].visit.time >= now and kwh < battery.end_kwh - _TOLERANCE:
        yield Fault.LOW_AT_END(vehicle=name, kwh=kwh, limit=battery.end_kwh)


def _plug_faults(plan: Plan, excused: Excuses) -> Iterator[Message]:
    """Of those who are plugged in as a charge begins, it is the last to come that has no plug."""
    for charger in plan.problem.chargers:
        charges = sorted(
            (visit.time, visit.time + visit.minutes, vehicle)
            for vehicle, stops in plan.routes
            for visit in stops
            if visit.charger == charger.name
        )
        if charger.visits is not None and len(charges) > charger.visits:
            yield Fault.TOO_MANY_CHARGES(
                charger=charger.name, count=len(charges), limit=charger.visits
            )
        for position, (begins, until, vehicle) in enumerate(charges):
            plugged_in = sum(
                ends > begins + _TOLERANCE for _, ends, _ in charges[:position]
            )
            is_excused = begins < excused.now or vehicle in excused.overruns
            if plugged_in >= charger.plugs and until > begins and not is_excused:
                yield Fault.NO_PLUG(
                    vehicle=vehicle, charger=charger.name, time=format_clock(begins)
                )


def _negotiation_faults(plan: Plan) -> Iterator[Message]:
    limit = plan.problem.negotiation
    for name, shift in plan.shifts.items():
        request = plan.problem.by_id.get(name)
        if request is None or name in plan.unserved:
            yield Fault.MOVED_WITHOUT_RIDE(request=name)
            continue
        if abs(shift) > limit + _TOLERANCE:
            yield Fault.MOVED_TOO_FAR(request=name, minutes=abs(shift), limit=limit)
        if shift > 0 and request.dropoff.latest < math.inf:
            yield Fault.MOVED_PAST_APPOINTMENT(request=name)
        if shift and request.told is not None and request.booked_at is None:
            yield Fault.MOVED_THOUGH_TOLD(request=name)


def _rider_faults(plan: Plan, excused: Excuses) -> Iterator[Message]:
    times = {
        request.id: (pickup, dropoff)
        for request, _, pickup, dropoff in plan.timed_requests()
    }
    for journey in plan.problem.journeys:
        served = [request for request in journey if request.id in times]
        name = journey[0].id
        optional = [
            r
            for r in journey
            if r.booked_at is not None
            or r.id in excused.unfinished
            or code_of(plan.unserved.get(r.id)) is Reason.BESIDE_A_PROMISE
        ]
        if served and any(r.id not in times and r not in optional for r in journey):
            yield Fault.PARTLY_SERVED(request=name)
        for first, second in pairwise(served):
            _, arrives = times[first.id]
            boards, _ = times[second.id]
            if boards < excused.now:
                continue
            if arrives > boards + _TOLERANCE:
                yield Fault.STILL_ABOARD(request=name, later=second.id, riding=first.id)
            elif arrives + first.dropoff.service > boards + _TOLERANCE:
                yield Fault.STILL_ALIGHTING(
                    request=name,
                    later=second.id,
                    alighting=first.id,
                )
        total = 0.0
        for request in served:
            pickup, dropoff = times[request.id]
            total += dropoff - pickup - request.pickup.service
        limit = plan.problem.daily_limit(journey[0])
        allowed = max(excused.late.get(request.id, 0.0) for request in journey)
        is_over = all(times[request.id][1] < excused.now for request in served)
        if total > limit + allowed + _TOLERANCE and not is_over:
            yield Fault.LONG_DAILY_RIDE(request=name, minutes=total, limit=limit)
