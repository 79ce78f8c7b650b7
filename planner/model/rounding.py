"""The times that a schedule's rounded ones may stand for.

08:05 is any time from 08:04:30 until 08:05:30, so a run that can be driven may seem to be
seconds short at every other stop. A linear program seeks times that round to the written ones
and keep the rules. It moves them as little as it can, and never to save money. A rule that is
missed by more than rounding stays broken, and a run whose seconds add up to more stays as written.

A table of rides does not say when its breaks were. As in a plan, a run may take one after its last
ride, or pull out sooner so that one falls due in a gap. It is paid for that time.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from planner.model.breaks import excused_from, is_owed
from planner.model.completion import completed
from planner.model.fleet import Break, VehicleType, breaks_of
from planner.model.problem import Problem
from planner.model.routes import Route, Step, Visit, breaks_taken, steps
from planner.model.schedules import Program

_SECOND = 1 / 60
_HAIR = 1e-4  # of the precision, since a full half of it would round up
# Minutes sooner than just in time, which are tried in turn.
_PULL_OUTS = (0, 2, 5, 10, 20, 40, 60)
_SOONER = 2.0  # the weight of a move. A driver who is short of time comes later


class _Reading(NamedTuple):
    """One way in which a written run may have been driven, for `_Times` to find its times."""

    written: Route
    route: Route  # with its ends, drop-offs and breaks
    sooner: float = 0.0  # minutes by which it may pull out early


def unrounded(
    problem: Problem,
    written: Sequence[Route],
    routes: Sequence[Route],
) -> list[Route]:
    """`routes` are the `written` ones, completed. They get the nearest times that keep the rules."""
    times = [visit.time for route in written for visit in route.stops if visit.request]
    precision = 1.0 if all(time % 1 == 0 for time in times) else _SECOND
    lenient = {
        sooner: _with_easier_breaks(problem, precision, sooner) for sooner in _PULL_OUTS
    }
    found = {route.vehicle: route for route in routes}
    drivable = dict[str, _Reading]()
    for own, route in zip(written, routes, strict=True):
        for reading in _readings(problem, lenient, own, route):
            retimed = _Times(problem, [reading], precision).nearest()
            is_rested = bool(retimed) and not _missed_breaks(problem, retimed[0])
            if is_rested or (retimed and reading.route is route):
                found[route.vehicle] = retimed[0]
                drivable[route.vehicle] = reading
            if is_rested or not breaks_of(_type(problem, route)):
                break
    # A rider's rides tie the runs together.
    for route in _Times(problem, list(drivable.values()), precision).nearest():
        found[route.vehicle] = route
    return list(found.values())


def _readings(
    problem: Problem,
    lenient: Mapping[int, Problem],
    written: Route,
    route: Route,
) -> Iterator[_Reading]:
    """The plainest come first. Rounding may have hidden the gap in which a break was taken."""
    yield _Reading(written, route)
    if any(visit.kind == "break" for visit in written.stops):
        return
    has_a_depot = _type(problem, route).depot is not None
    for sooner, easier in lenient.items():
        leeway = sooner if has_a_depot else 0
        rested = completed(easier, written)
        yield _Reading(written, rested, leeway)
        for rest in _missed_breaks(easier, rested)[:1]:
            *_, last, _ = steps(problem, _type(problem, route), rested.stops)
            opens, _ = rest.opening(rested.stops[0].time)
            pause = Visit("break", max(opens, last.visit.time + last.service))
            ending = Route(route.vehicle, (*rested.stops[:-1], pause))
            yield _Reading(written, completed(problem, ending), leeway)


def _type(problem: Problem, route: Route) -> VehicleType:
    vehicles = problem.vehicle_type(route.vehicle)
    assert vehicles is not None
    return vehicles


def _missed_breaks(problem: Problem, route: Route) -> list[Break]:
    vehicles = _type(problem, route)
    taken = breaks_taken(vehicles, list(steps(problem, vehicles, route.stops))).values()
    start = route.stops[0].time
    end = route.stops[-1].time
    return [
        rest
        for number, rest in enumerate(breaks_of(vehicles))
        if number not in taken and is_owed(rest, start, end)
    ]


def _with_easier_breaks(problem: Problem, precision: float, sooner: float) -> Problem:
    """Its breaks fit wherever they might, if times were exact and runs pulled out `sooner`."""
    fleet = []
    for vehicles in problem.fleet:
        own = breaks_of(vehicles)
        breaks = []
        for rest in own:
            # Windows are widened only outwards, as they must not overlap.
            opens, closes = rest.window
            if rest is own[0] and rest.after_start:
                opens = max(opens - sooner, 0)
            if rest is own[-1]:
                closes += precision
            duration = max(rest.duration - precision, rest.duration / 2)
            breaks.append(replace(rest, duration=duration, window=(opens, closes)))
        fleet.append(replace(vehicles, break_=None, breaks=tuple(breaks)))
    return replace(problem, fleet=fleet)


class _Attainable(Program):
    """A program for `_Times`, which passes over a rule that no times within its bounds can keep."""

    def at_most(self, terms: Sequence[tuple[int, float]], limit: float) -> None:
        least = 0.0
        for column, factor in terms:
            low, high = self.bounds[column]
            least += factor * (low if factor > 0 else high)
        if least <= limit:
            super().at_most(terms, limit)

    def within(self, column: int, opens: float, closes: float) -> None:
        self.at_most([(column, -1)], -opens)
        self.at_most([(column, 1)], closes)

    def near(self, time: float, reach: float) -> int:
        """A variable that stays as close to `time` as it can."""
        column = self.variable(time - reach, time + reach * (1 - 2 * _HAIR))
        sooner = self.variable(0, math.inf, _SOONER)
        later = self.variable(0, math.inf, 1.0)
        self.at_most([(column, -1), (sooner, -1)], -time)
        self.at_most([(column, 1), (later, -1)], time)
        return column


class _Times:
    """The rules on the times of some runs, for `unrounded`.

    Drives take what the checker asks, by the clock, and not the longer time that a plan allows.
    """

    def __init__(
        self,
        problem: Problem,
        readings: Sequence[_Reading],
        precision: float,
    ) -> None:
        self._problem = problem
        self._precision = precision
        self._program = _Attainable()
        self._stops = dict[tuple[str, str], int]()  # by request and end
        self._routes = [(each.route, self._add_run(each)) for each in readings]
        self._add_riders()

    def nearest(self) -> list[Route]:
        """Empty if no times keep the rules."""
        times = self._program.solve()
        if times is None:
            return []
        routes = []
        for route, columns in self._routes:
            stops = zip(route.stops, columns, strict=True)
            visits = [visit._replace(time=times[column]) for visit, column in stops]
            routes.append(Route(route.vehicle, tuple(visits)))
        return routes

    def _add_run(self, reading: _Reading) -> list[int]:
        program = self._program
        vehicles = _type(self._problem, reading.route)
        followed = list(steps(self._problem, vehicles, reading.route.stops))
        columns = [self._add_visit(step, reading) for step in followed]
        start = columns[0]
        end = columns[-1]
        legs = zip(pairwise(columns), pairwise(followed), strict=True)
        for (first, second), (before, step) in legs:
            least = before.service + min(step.minutes, max(self._drives(before, step)))
            if first == start or second == end:
                # It still leaves just in time, and returns at once.
                least = max(least, step.visit.time - before.visit.time)
                leeway = reading.sooner if first == start else 0.0
                program.apart(first, second, least, least + leeway)
            else:
                program.apart(first, second, least)
                program.apart(first, second, 0)  # even where the drive cannot be made
        program.within(start, *vehicles.shift)
        program.within(end, *vehicles.shift)
        program.apart(start, end, 0, vehicles.max_duration)
        positions = breaks_taken(vehicles, followed)
        taken = {number: columns[at] for at, number in positions.items()}
        for number, rest in enumerate(breaks_of(vehicles)):
            self._add_break(rest, taken.get(number), start, end)
        return columns

    def _add_visit(self, step: Step, reading: _Reading) -> int:
        visit = step.visit
        reach = self._precision / 2
        if visit.kind in ("start", "end"):
            reach = self._precision + reading.sooner
        elif visit.kind == "break" and visit not in reading.written.stops:
            reach = math.inf
        column = self._program.near(visit.time, reach)
        if step.request and step.stop:
            self._stops[step.request.id, visit.kind] = column
            self._program.within(column, step.stop.earliest, step.stop.latest)
        return column

    def _drives(self, before: Step, step: Step) -> Iterator[float]:
        """The minutes from one to the other, on leaving as early and as late as may be."""
        travel = self._problem.travel
        if before.place is None or step.place is None:
            yield 0.0
            return
        parks = step.stop is not None and step.place != before.place
        parking = self._problem.stop_time if parks else 0.0
        leaves = before.visit.time + before.service
        for error in (-self._precision / 2, self._precision / 2):
            yield travel.drive(before.place, step.place, leaves + error) + parking

    def _add_break(self, rest: Break, taken: int | None, start: int, end: int) -> None:
        """A run that does not take it must not owe it."""
        program = self._program
        opens, closes = rest.window
        if taken is not None and rest.after_start:
            program.apart(start, taken, opens, closes)
        elif taken is not None:
            program.within(taken, opens, closes)
        elif rest.owed_after is not None:
            program.apart(start, end, 0, rest.owed_after)
        elif rest.after_start:
            program.apart(start, end, 0, closes)
        elif program.bounds[end][0] <= closes:
            program.within(end, -math.inf, closes)
        else:
            program.within(start, excused_from(rest), math.inf)

    def _add_riders(self) -> None:
        program = self._program
        for journey in self._problem.journeys:
            served = [each for each in journey if (each.id, "pickup") in self._stops]
            if not served:
                continue
            riding = []
            for request in served:
                pickup = self._stops[request.id, "pickup"]
                dropoff = self._stops[request.id, "dropoff"]
                program.apart(
                    pickup,
                    dropoff,
                    0,
                    request.pickup.service + request.max_ride,
                )
                riding += [(pickup, -1.0), (dropoff, 1.0)]
            for first, second in pairwise(served):
                dropoff = self._stops[first.id, "dropoff"]
                pickup = self._stops[second.id, "pickup"]
                program.apart(dropoff, pickup, first.dropoff.service)
            boarding = sum(request.pickup.service for request in served)
            program.at_most(riding, self._problem.daily_limit(journey[0]) + boarding)
