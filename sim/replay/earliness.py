"""How far ahead of the plan a driver may get, without breaking a rule by it.

Being early is what absorbs later delay, and it can miss no deadline. But it can stretch what
the rules limit: a rider who boards early may sit through a wait further on, and a route that
starts early lasts longer. So a driver is held back just enough for those limits to hold in
the usual traffic. A user's schedule is treated as our plan is.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from network import TravelTimes
from planner import Plan, Problem, Request, VehicleType
from planner.model.breaks import excused_from, is_owed
from planner.model.fleet import breaks_of
from planner.model.routes import Route, Step, breaks_taken

_ROUNDING = 1.0  # minutes, by which the times in a table may be off
_STEPS_BACK = 8  # towards the soonest boarding, as a rush ends


def spare_durations(plan: Plan) -> dict[str, float]:
    """By vehicle, how much longer its route could last. A split shift's parts have even shares."""
    runs: dict[str, list[Route]] = {}
    for route in plan.routes:
        runs.setdefault(plan.problem.run_of(route.vehicle), []).append(route)
    spare: dict[str, float] = {}
    for routes in runs.values():
        minutes = sum(stops[-1].time - stops[0].time for _, stops in routes)
        left = plan.vehicle_type(routes[0]).max_duration - minutes
        spare |= {route.vehicle: left / len(routes) for route in routes}
    return spare


def earliest_start(
    vehicle_type: VehicleType, route: Sequence[Step], spare: float
) -> float:
    """The soonest pull-out that keeps the shift and the breaks, and adds `spare` minutes at most."""
    opens, _ = vehicle_type.shift
    within_duration = route[0].visit.time - spare
    return max(opens, within_duration, *_starts_for_breaks(vehicle_type, route))


def _starts_for_breaks(
    vehicle_type: VehicleType,
    route: Sequence[Step],
) -> Iterator[float]:
    """Before each of these, a planned break would be late, or a further one owed."""
    start = route[0].visit.time
    end = route[-1].visit.time
    taken = {
        number: route[position].visit.time
        for position, number in breaks_taken(vehicle_type, route).items()
    }
    for number, rest in enumerate(breaks_of(vehicle_type)):
        _, closes = rest.window
        if number in taken:
            if rest.after_start:
                yield taken[number] - closes
        elif is_owed(rest, start, end):
            continue  # it is missed whenever the route starts
        elif rest.owed_after is not None:
            yield end - rest.owed_after
        elif rest.after_start:
            yield end - closes
        elif is_owed(rest, -math.inf, end):
            yield excused_from(rest)


def ready_times(plan: Plan) -> dict[str, float]:
    """The soonest boarding that a rider's other rides allow, by the id of each planned request.

    The ride before it has to be over. What a daily limit has to spare is shared out evenly.
    """
    times = {
        request.id: (pickup, dropoff)
        for request, _, pickup, dropoff in plan.timed_requests()
    }
    ready = {}
    for journey in plan.problem.journeys:
        spare = _spare_minutes(plan.problem, journey, times) / len(journey)
        is_over = -math.inf
        for request in journey:
            if request.id in times:
                pickup, dropoff = times[request.id]
                ready[request.id] = max(is_over, pickup - spare)
                is_over = dropoff + request.dropoff.service
    return ready


def _spare_minutes(
    problem: Problem,
    journey: Sequence[Request],
    times: Mapping[str, tuple[float, float]],
) -> float:
    """Of a rider's daily limit. There are none while a ride is yet to be booked."""
    spare = problem.daily_limit(journey[0])
    if spare == math.inf:
        return spare
    for request in journey:
        if request.id not in times:
            return 0.0
        pickup, dropoff = times[request.id]
        spare -= dropoff - pickup - request.pickup.service
    return spare


def held_back(
    problem: Problem,
    route: Sequence[Step],
    openings: Sequence[float],
    ready: Mapping[str, float],
) -> list[float]:
    """The time from which each step may begin, given its opening and the `ready_times`.

    Holding a pickup back lengthens only the rides that began before it. So one pass, from
    the last pickup to the first, settles them all. None is held beyond its planned time.
    """
    held = list(openings)
    dropoffs = {}
    for position, step in reversed(list(enumerate(route))):
        if step.request and step.visit.kind == "dropoff":
            dropoffs[step.request.id] = position
        elif step.request:
            aboard = slice(position, dropoffs[step.request.id] + 1)
            ride = _Ride(problem, route[aboard], held[aboard])
            opens = max(held[position], ready[step.request.id])
            boards = ride.soonest_boarding(opens, step.request.max_ride)
            held[position] = min(boards, step.visit.time)
    return held


class _Ride:
    """Lets `held_back` try boarding times on the steps from a pickup to its drop-off."""

    def __init__(
        self,
        problem: Problem,
        steps: Sequence[Step],
        openings: Sequence[float],
    ) -> None:
        self._problem = problem
        self._pickup = steps[0]
        self._legs = list(zip(pairwise(steps), openings[1:], strict=True))

    def soonest_boarding(self, opens: float, max_ride: float) -> float:
        """Boarding at any time from this to the planned one keeps the ride within its limit.

        Where even the planned time does not, holding back would cost punctuality and save no rule.
        """
        planned = self._pickup.visit.time
        if opens >= planned or max_ride == math.inf:
            return opens
        arrives = self._arrival(planned)
        span = self._pickup.service + max_ride
        if arrives - planned > span + _ROUNDING:
            return opens
        span = max(span, arrives - planned)
        opens = max(opens, self._arrival_after_waits() - span)
        if arrives - span <= opens:
            return opens
        if not _eases(self._problem.travel, opens, arrives):
            return max(opens, self._arrival(opens) - span)
        # Sooner may be slower. But it never arrives later, so each step back is safe.
        for _ in range(_STEPS_BACK):
            boards = max(opens, arrives - span)
            arrives = self._arrival(boards)
        return boards

    def _arrival(self, boards: float) -> float:
        """When the drop-off begins, by the clock."""
        travel = self._problem.travel
        time = boards
        for (before, step), opens in self._legs:
            time += before.service
            if before.place != step.place:
                assert before.place is not None and step.place is not None
                time += travel.drive(before.place, step.place, time)
                time += self._problem.stop_time
            time = max(time, opens)
        return time

    def _arrival_after_waits(self) -> float:
        """What the waits on the way alone make of it, at the pace that a dispatcher reckons with."""
        time = -math.inf
        for (before, step), opens in self._legs:
            time = max(time + before.service + step.minutes, opens)
        return time


def _eases(travel: TravelTimes, first: float, last: float) -> bool:
    """Whether traffic can get any lighter between two times."""
    if travel.hours:
        return True
    _, factors = travel.congestion.steps_between(first, last)
    return any(later < earlier for earlier, later in pairwise(factors))
