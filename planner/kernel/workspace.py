"""The way between plans and the kernel's solutions, which every method shares."""

import copy
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from planner.kernel.compiling.random import seeded
from planner.kernel.compiling.structs import Floats, Ints
from planner.kernel.editing.editor import Editor, new_editor, overwrite
from planner.kernel.editing.insertion import find_stuck
from planner.kernel.editing.routes import assign, clear, time_route
from planner.kernel.tables.data import (
    BOOKINGS,
    DRIVE,
    NEVER,
    NOWHERE,
    VEHICLES,
    Data,
    Solution,
)
from planner.kernel.tables.encoding import encode
from planner.model.batteries import MOST_CHARGES, Charger
from planner.model.duties import NOBODY, TimedStop
from planner.model.energy import PlugBooking
from planner.model.plan import Plan
from planner.model.problem import Problem, Request
from planner.model.reasons import explain, journey_obstacle, roomy_types
from planner.model.routes import Route, VisitKind
from planner.model.schedules import Timetable, best_times
from planner.model.shortcuts import at_best

_SAME_COST = 1e-7


def node_of(data: Data, kind: VisitKind, request: int) -> int:
    """The node of a request's pickup or drop-off."""
    return data.size + request if kind == "dropoff" else request


def timed_stops(editor: Editor, chargers: Sequence[Charger]) -> Iterator[TimedStop]:
    """The stops and pauses of the editor's trial, which must have been timed."""
    trial = editor.trial
    size = editor.data.size
    slots = trial.slots[: trial.size]
    pauses = trial.pauses[: trial.pause_count].tolist()
    times = (slots["waiting"] + slots["busy"]).tolist()
    for position, node in enumerate(slots["node"].tolist()):
        time = times[position]
        if node < size:
            yield TimedStop("pickup", node, time)
        elif node < 2 * size:
            yield TimedStop("dropoff", node - size, time)
        else:
            yield TimedStop("end" if position else "start", NOBODY, time)
        for number, after, _, _, site, begins, ends in pauses:
            if after != position:
                continue
            place = None if site == NOWHERE else site_place(editor.data, site)
            if number == NOWHERE:
                yield TimedStop(
                    "charge",
                    NOBODY,
                    begins,
                    0,
                    place,
                    chargers[site].name,
                    ends - begins,
                )
            else:
                yield TimedStop("break", NOBODY, begins, number, place)


def site_place(data: Data, site: int) -> int:
    """The problem's."""
    return int(data.places[data.site_nodes["place"][site]])


def book(
    problem: Problem,
    solution: Solution,
    route: int,
    planned: Sequence[PlugBooking],
    fixed: Sequence[PlugBooking] = (),
) -> None:
    """Let other routes find these plugs taken. This one's next commit releases all but the `fixed`."""
    if not len(solution.detours):
        return
    numbers = {charger.name: number for number, charger in enumerate(problem.chargers)}
    rows = [
        (numbers[charger], begins, ends)
        for charger, begins, ends in [*fixed, *planned][:BOOKINGS]
        if charger in numbers
    ]
    solution.bookings[route * BOOKINGS : route * BOOKINGS + len(rows)] = rows
    solution.detours["booking_count"][route] = len(rows)
    solution.detours["fixed_count"][route] = min(
        len(fixed), len(rows), BOOKINGS - MOST_CHARGES
    )


def sequences(data: Data, solution: Solution) -> dict[int, Ints]:
    """The stops of each route in use."""
    return follow_links(data.size, solution.nodes["next"])


def follow_links(size: int, successors: NDArray[Any]) -> dict[int, Ints]:
    """The stops of each route in use, given the node that follows each node."""
    found = {}
    links = successors.tolist()
    in_use = successors[2 * size :: 2] < 2 * size
    for route in np.flatnonzero(in_use).tolist():
        stops = [links[2 * (size + route)]]
        while links[stops[-1]] < 2 * size:
            stops.append(links[stops[-1]])
        found[route] = np.array(stops, np.int64)
    return found


def _set_down_first(editor: Editor, route: int, stops: Ints) -> None:
    """Let riders alight before others board at the same place, wherever that costs no more."""
    size = editor.data.size
    places = editor.data.places[editor.solution.nodes["place"]]
    for position in np.flatnonzero(stops >= size).tolist():
        dropoff = stops[position]
        sooner = []
        for before in reversed(range(position)):
            node = stops[before]
            if places[node] != places[dropoff] or node == dropoff - size:
                break
            if node < size:
                sooner.append(before)
        for before in reversed(sooner):
            changed = np.insert(np.delete(stops, position), before, dropoff)
            if _reorder(editor, route, stops, changed):
                stops = changed
                break


def _reorder(editor: Editor, route: int, stops: Ints, changed: Ints) -> bool:
    """Give a route its stops in the `changed` order, if that is feasible and no dearer."""
    cost = editor.solution.cost
    if not assign(editor, route, changed):
        return False
    if editor.solution.cost <= cost + _SAME_COST:
        return True
    assign(editor, route, stops)
    return False


def _find_stuck(problem: Problem, data: Data) -> set[str]:
    """The requests that no empty vehicle can serve."""
    editor = new_editor(data.but(sharp=data.metric), seeded(0))
    stuck = np.zeros(data.size, np.int64)
    clear(editor)
    find_stuck(editor, stuck)
    return {
        request.id
        for request, fits_none in zip(problem.requests, stuck, strict=True)
        if fits_none or request.unservable
    }


def _blocked(problem: Problem, stuck: set[str]) -> list[Sequence[Request]]:
    """The riders who cannot be served on their own."""
    blocked = []
    for journey in problem.journeys:
        is_stuck = any(request.id in stuck for request in journey)
        if is_stuck or (len(journey) > 1 and journey_obstacle(problem, journey)):
            blocked.append(journey)
    return blocked


class Workspace:
    """Every method gets its encoded problem from this, and turns solutions into plans with it.

    It also knows which requests cannot be served.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.data = encode(problem)
        self.numbers = {
            request.id: index for index, request in enumerate(problem.requests)
        }
        self.stuck = _find_stuck(problem, self.data)
        self.doubtful = self._mark_hopeless()
        if self.doubtful.any():
            self.data.sharp = self.data.metric
        self._scratch = self.new_editor()

    def _mark_hopeless(self) -> NDArray[np.bool_]:
        """Rule out whole riders. Returns those that other riders' stops might yet make possible.

        Such a stop can be a shortcut, or a better moment for a break or a charge.
        """
        data = self.data
        problem = self.problem
        sure = list[Request]()
        unsure = list[Request]()
        for journey in _blocked(problem, self.stuck):
            if all(roomy_types(problem, request) for request in journey):
                unsure += journey
            else:
                sure += journey
        hopeless = {request.id for request in sure}
        has_breaks = data.vehicle_types["break_count"].any()
        has_a_range = data.vehicle_types["max_km"].min() < NEVER or len(data.electric)
        if data.metric and not has_breaks and not has_a_range:
            hopeless |= {request.id for request in unsure}
        elif unsure and (best := at_best(problem, unsure)):
            still_stuck = _find_stuck(best, encode(best))
            for journey in _blocked(best, still_stuck):
                hopeless |= {request.id for request in journey}
        doubtful = np.zeros(data.size, bool)
        for request in sure + unsure:
            number = self.numbers[request.id]
            if request.id in hopeless:
                data.requests["hopeless"][number] = True
            else:
                doubtful[number] = True
        return doubtful

    def fork(self, data: Data | None = None) -> "Workspace":
        """A workspace for another thread, with prices of its own or with this `data`."""
        other = copy.copy(self)
        other.data = data or self.data.but(
            vehicle_types=self.data.vehicle_types.copy(),
            prices=self.data.prices.copy(),
            requests=self.data.requests.copy(),
        )
        other._scratch = other.new_editor()
        return other

    def drop_tie_breaks(self) -> None:
        """Make the kernel's costs the tariffs' to the last digit."""
        self.data.vehicle_types["per_drive_minute"] = 0.0
        self.data.ride_tie_break = 0.0

    def set_prices(self, prices: Floats) -> None:
        """Put a price, in money, on each of the kernel's scores. Solutions then need `rescore`."""
        data = self.data
        data.vehicle_types["fixed"] += prices[VEHICLES] - data.prices[VEHICLES]
        data.vehicle_types["per_drive_minute"] += prices[DRIVE] - data.prices[DRIVE]
        data.prices[:] = prices
        data.scored = True

    def give_up_on(self, requests: Ints) -> None:
        """From now on serve all requests but these, whatever their price."""
        self.data.requests["hopeless"][requests] = True
        self.data.must_serve = True

    def new_editor(self, seed: int = 0, stream: int = 0) -> Editor:
        editor = new_editor(self.data, seeded(seed, stream))
        clear(editor)
        return editor

    def routes(self, solution: Solution) -> list[Route]:
        """The routes in use, with the kernel's own quick schedule."""
        editor = self._scratch
        overwrite(editor.solution, solution)
        timed = []
        for route in solution.used.items[: solution.used.size].tolist():
            time_route(editor, route)
            number = int(solution.routes["vehicle_type"][route])
            vehicle_type = self.problem.vehicle_types[number]
            stops = timed_stops(editor, self.problem.chargers)
            visits = tuple(stop.visit(self.problem, vehicle_type) for stop in stops)
            timed.append((number, visits[0].time, route, visits))
        taken = [0] * len(self.data.vehicle_types)
        routes = []
        for number, _, _, visits in sorted(timed):
            vehicle = self.problem.vehicle_types[number].vehicle(taken[number])
            routes.append(Route(vehicle, visits))
            taken[number] += 1
        return routes

    def plan(self, routes: Sequence[Route]) -> Plan:
        """These routes as they are timed, and a reason for every request that they leave out."""
        served = {stop.request for route in routes for stop in route.stops}
        numbers = np.flatnonzero(self.doubtful).tolist()
        doubtful = {self.problem.requests[n].id for n in numbers}
        unserved = self.numbers.keys() - served
        reasons = explain(self.problem, unserved, self.stuck, doubtful)
        return Plan(self.problem, routes, reasons)

    def finish(
        self,
        solution: Solution,
        extend: Callable[[Timetable], None] | None = None,
    ) -> Plan:
        """The solution with its best schedule. `extend` may add to what makes one good."""
        linked = bool(self.data.requests["linked"].any())
        editor = self._scratch
        overwrite(editor.solution, solution)
        for route, stops in sequences(self.data, solution).items():
            assign(editor, route, stops)  # for its cost at the present prices
            _set_down_first(editor, route, stops)
        routes = best_times(self.problem, self.routes(editor.solution), linked, extend)
        return self.plan(routes)
