"""Times for given sequences of stops, by linear programming.

In order of importance: the least cost with the value of riders' time, the shortest rides, every stop
as early as that allows, no vehicle leaving its depot sooner than it must, and early breaks. No pickup
is put off only to shorten a day that costs no less for it, since that would use up its slack.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from network.basics.arrays import Floats
from planner.model.breaks import excused_from
from planner.model.energy import bookings_of, queues
from planner.model.fleet import Break, VehicleType, breaks_of
from planner.model.linear import Row, is_solved, new_highs, new_row
from planner.model.pace import pace_of
from planner.model.pay import marginal_tariff
from planner.model.problem import Problem, journeys_of
from planner.model.routes import PAUSES, Route, Step, breaks_taken, steps

_COST = 1e3
_RIDE = 1.0
_EARLY = 1e-3
_EARLY_BREAK = _EARLY / 20  # all of a route's together weigh less than its start
_BATCH_STOPS = 300  # many small programs are solved far sooner than one large one


class Program:
    """A `Timetable` writes its rules into this linear program, with a variable for each visit's time."""

    def __init__(self) -> None:
        self.objective: list[float] = []
        self.bounds: list[list[float]] = []
        self._rows: list[Row] = []

    def variable(self, low: float, high: float, weight: float = 0.0) -> int:
        self.objective.append(weight)
        self.bounds.append([low, high])
        return len(self.bounds) - 1

    def at_most(self, terms: Sequence[tuple[int, float]], limit: float) -> None:
        if limit < math.inf:
            self._rows.append(new_row(terms, -math.inf, limit))

    def apart(
        self,
        first: int,
        second: int,
        least: float,
        most: float = math.inf,
    ) -> None:
        """`second` comes between `least` and `most` minutes after `first`."""
        self.at_most([(first, 1), (second, -1)], -least)
        self.at_most([(second, 1), (first, -1)], most)

    def convex(
        self,
        terms: Sequence[tuple[int, float]],
        knots: Floats,
        costs: Floats,
    ) -> None:
        """Add a convex cost of the terms' sum, as a broken line that goes on straight at both ends."""
        slopes = (np.diff(costs) / np.diff(knots)).tolist()
        for column, factor in terms:
            self.objective[column] += slopes[0] * factor
        lengths = [*np.diff(knots)[1:-1].tolist(), math.inf]
        pieces = [
            self.variable(0, length, slope - slopes[0])
            for length, slope in zip(lengths, slopes[1:], strict=True)
        ]
        self.at_most([*terms, *((piece, -1.0) for piece in pieces)], float(knots[1]))

    def solve(self) -> list[float] | None:
        if not self.bounds:
            return []
        highs = new_highs(np.column_stack([self.objective, self.bounds]), self._rows)
        highs.run()
        times = np.round(highs.getSolution().col_value, 9) + 0.0
        return list(map(float, times)) if is_solved(highs) else None


class Timetable:
    """The methods get the best times for their routes from this, which holds the rules on them.

    `program` may be extended before `solve`.
    """

    def __init__(self, problem: Problem, routes: Sequence[Route]) -> None:
        self.problem = problem
        self.routes = routes
        self.program = Program()
        self.times: dict[tuple[str, str], int] = {}  # by request and end
        self.columns: list[list[int]] = []  # by route and position
        self.steps: list[list[Step]] = []
        tariffs = [marginal_tariff(vehicle_type) for vehicle_type in problem.fleet]
        hourly = [tariff.per_hour for tariff in tariffs if tariff.per_hour]
        # The weight of one unit of money per hour, for each minute.
        cheapest = min(hourly, default=1.0)
        dearest = max(hourly, default=1.0)
        self._hourly = _COST / max(cheapest, dearest / 1e3)
        self.money = 60 * self._hourly  # the weight of one unit of money
        for route in routes:
            vehicle = problem.vehicle_type(route.vehicle)
            assert vehicle is not None
            self._add_route(vehicle, list(steps(problem, vehicle, route.stops)))
        for run, positions in _by_run(problem, routes).items():
            vehicle = problem.vehicle_type(run)
            assert vehicle is not None
            self._add_run(vehicle, [self.columns[position] for position in positions])
        self._add_riders()
        self._add_plugs()

    def solve(self) -> list[Route] | None:
        """The routes with their new times, or None if no times meet the rules."""
        times = self.program.solve()
        if times is None:
            return None
        timed = []
        for route, columns in zip(self.routes, self.columns, strict=True):
            visits = [
                visit._replace(time=times[column])
                for visit, column in zip(route.stops, columns, strict=True)
            ]
            timed.append(Route(route.vehicle, tuple(visits)))
        return timed

    def _add_route(self, vehicle: VehicleType, route: list[Step]) -> None:
        program = self.program
        columns = []
        for step in route:
            stop = step.stop
            window = (stop.earliest, stop.latest) if stop else vehicle.shift
            if step.request and step.visit.kind == "pickup":
                window = pace_of(self.problem).rides[step.request.id].window
            elif step.request:
                set_down_by = pace_of(self.problem).rides[step.request.id].set_down_by
                window = window[0], min(window[1], set_down_by)
            # A vehicle on duty is out anyway, so an early break does not lengthen its day.
            can_wait = step.visit.kind in PAUSES and not vehicle.on_duty
            weight = _EARLY_BREAK if can_wait else _EARLY
            columns.append(program.variable(*window, weight))
            if step.request:
                self.times[step.request.id, step.visit.kind] = columns[-1]
        start = columns[0]
        end = columns[-1]
        for (a, before), (b, step) in pairwise(zip(columns, route, strict=True)):
            least = before.service + step.minutes
            starts_here = a == start and vehicle.depot is None
            ends_here = b == end and vehicle.end_depot is None
            joined = starts_here or ends_here
            program.apart(a, b, least, least if joined else math.inf)
        program.apart(start, end, 0)
        tariff = marginal_tariff(vehicle)
        minute_out = self._hourly * tariff.per_hour
        program.objective[start] = -minute_out - _EARLY / 2
        program.objective[end] += minute_out
        self.columns.append(columns)
        self.steps.append(route)
        taken = {
            number: columns[at] for at, number in breaks_taken(vehicle, route).items()
        }
        for number, rest in enumerate(breaks_of(vehicle)):
            self._add_break(rest, taken.get(number), start, end, route[-1].visit.time)

    def _add_run(self, vehicle: VehicleType, parts: Sequence[Sequence[int]]) -> None:
        """Its longest duration, the minutes that are paid but not worked, and those of overtime."""
        program = self.program
        cost = marginal_tariff(vehicle)
        worked = []
        for columns in parts:
            worked += [(columns[-1], 1.0), (columns[0], -1.0)]
        program.at_most(worked, vehicle.max_duration)
        if cost.min_hours:
            price = self._hourly * cost.per_hour * (1 - 1e-6)
            # A little under their price, so that a route is still no longer than it need be.
            idle = program.variable(0, math.inf, price)
            paid = [*worked, (idle, 1.0)]
            negated = [(column, -sign) for column, sign in paid]
            program.at_most(negated, -60 * cost.min_hours)
        if cost.overtime:
            after, rate = cost.overtime
            over = program.variable(0, math.inf, self._hourly * (rate - cost.per_hour))
            program.at_most([*worked, (over, -1)], after)

    def _add_break(
        self,
        rest: Break,
        taken: int | None,
        start: int,
        end: int,
        ends: float,
    ) -> None:
        program = self.program
        (opens, closes) = rest.window
        if taken is not None and rest.after_start:
            program.apart(start, taken, opens, closes)
        elif taken is not None:
            program.bounds[taken] = [opens, closes]
        elif rest.owed_after is not None or rest.after_start:
            longest = closes if rest.owed_after is None else rest.owed_after
            program.apart(start, end, 0, longest)
        elif ends <= closes + 1e-6:  # the given times say why no break is owed
            program.at_most([(end, 1)], closes)
        else:
            program.at_most([(start, -1)], -excused_from(rest))

    def _add_plugs(self) -> None:
        """Those who share a plug keep their turns."""
        bookings = [booking for route in self.routes for booking in bookings_of(route)]
        charges = [
            column
            for route, columns in zip(self.routes, self.columns, strict=True)
            for visit, column in zip(route.stops, columns, strict=True)
            if visit.kind == "charge"
        ]
        for queue in queues(self.problem, bookings):
            for first, second in pairwise(queue):
                _, begins, ends = bookings[first]
                self.program.apart(charges[first], charges[second], ends - begins)

    def _add_riders(self) -> None:
        program = self.program
        times = self.times
        lost_minute = self._hourly * self.problem.time_value
        minute_aboard = (
            _RIDE + lost_minute + self._hourly * self.problem.excess_ride_cost
        )
        names = (name for name, end in times if end == "pickup")
        for journey in journeys_of(self.problem, names):
            served = [request for request in journey if (request.id, "pickup") in times]
            ends = [(times[r.id, "pickup"], times[r.id, "dropoff"]) for r in served]
            for request, (pickup, dropoff) in zip(served, ends, strict=True):
                program.apart(
                    pickup,
                    dropoff,
                    0,
                    request.pickup.service + request.max_ride,
                )
                program.objective[pickup] -= minute_aboard
                program.objective[dropoff] += minute_aboard
                if request.pickup.earliest > -math.inf:
                    program.objective[pickup] += lost_minute
            for request, (first, second) in zip(served, pairwise(ends), strict=False):
                program.apart(first[1], second[0], request.dropoff.service)
            terms = []
            for pickup, dropoff in ends:
                terms += [(pickup, -1.0), (dropoff, 1.0)]
            boarding = sum(request.pickup.service for request in served)
            program.at_most(terms, self.problem.daily_limit(served[0]) + boarding)


def best_times(
    problem: Problem,
    routes: Sequence[Route],
    linked: bool,
    extend: Callable[[Timetable], None] | None = None,
) -> list[Route]:
    """Better times for routes that have feasible ones. `extend` may add to the objective.

    Routes are timed all together only if riders' requests are `linked` across them, or they share plugs.
    """
    timed = list(routes)
    together = linked or problem.chargers
    batches = [range(len(routes))] if together else _batches(problem, routes)
    for batch in batches:
        timetable = Timetable(problem, [routes[position] for position in batch])
        if extend:
            extend(timetable)
        for position, route in zip(batch, timetable.solve() or (), strict=False):
            timed[position] = route
    return timed


def _by_run(problem: Problem, routes: Sequence[Route]) -> dict[str, list[int]]:
    """The positions of each run's routes."""
    runs: dict[str, list[int]] = {}
    for position, route in enumerate(routes):
        runs.setdefault(problem.run_of(route.vehicle), []).append(position)
    return runs


def _batches(problem: Problem, routes: Sequence[Route]) -> Iterator[Sequence[int]]:
    """Positions of routes. The parts of a split shift stay together."""
    batch: list[int] = []
    stops = 0
    for positions in _by_run(problem, routes).values():
        batch += positions
        stops += sum(len(routes[position].stops) for position in positions)
        if stops >= _BATCH_STOPS:
            yield batch
            batch = []
            stops = 0
    if batch:
        yield batch
