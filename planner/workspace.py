"""The way between plans and the kernel's solutions, which every method shares."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from planner.encoding import encode
from planner.kernel.chance import seeded
from planner.kernel.data import DRIVE, NEVER, NOWHERE, VEHICLES, Data, Solution
from planner.kernel.editor import Editor, new_editor, overwrite
from planner.kernel.insertion import find_stuck
from planner.kernel.routes import assign, clear, time_route
from planner.kernel.structs import Floats, Ints
from planner.plan import Plan, Route, Visit, VisitKind
from planner.problem import Problem
from planner.reasons import explain, journey_obstacle, roomy_types
from planner.schedules import Timetable, best_times


def timed_stops(editor: Editor) -> Iterator[tuple[VisitKind, int, float]]:
    """The editor's timed trial: each stop's kind, request number (or NOWHERE) and time."""
    trial, size = editor.trial, editor.data.size
    slots, break_after = trial.slots[: trial.size], trial.break_after
    times = (slots["waiting"] + slots["busy"]).tolist()
    for position, node in enumerate(slots["node"].tolist()):
        if node >= 2 * size:
            yield "end" if position else "start", NOWHERE, times[position]
        else:
            yield "pickup" if node < size else "dropoff", node % size, times[position]
        if position == break_after:
            worked = slots["busy"][position] + editor.solution.nodes["service"][node]
            yield "break", NOWHERE, trial.break_waiting + float(worked)


def sequences(data: Data, solution: Solution) -> dict[int, Ints]:
    """The stops of each route in use."""
    return follow_links(data.size, solution.nodes["next"])


def follow_links(size: int, successors: NDArray[Any]) -> dict[int, Ints]:
    """The stops of each route in use, given the node that follows each node."""
    found, links = {}, successors.tolist()
    for route in np.flatnonzero(successors[2 * size :: 2] < 2 * size).tolist():
        stops = [links[2 * (size + route)]]
        while links[stops[-1]] < 2 * size:
            stops.append(links[stops[-1]])
        found[route] = np.array(stops, np.int64)
    return found


class Workspace:
    """A problem, encoded, with what is known about the requests that cannot be served."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.data = problem, encode(problem)
        self.numbers = {request.id: index for index, request in enumerate(problem.requests)}
        stuck = np.zeros(self.data.size, np.int64)
        find_stuck(self.new_editor(), stuck)
        self.stuck = {problem.requests[index].id for index in np.flatnonzero(stuck).tolist()}
        self.doubtful = self._mark_hopeless(stuck)
        self._scratch = self.new_editor()

    def _mark_hopeless(self, stuck: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Rule out whole riders. Returns those that other riders' stops might yet make possible.

        Such a stop can be a shortcut, or a better place for the driver's break.
        """
        proven = self.data.metric and not self.data.kinds["has_break"].any()
        data, doubtful = self.data, np.zeros(self.data.size, bool)
        for journey in self.problem.journeys:
            members = [self.numbers[request.id] for request in journey]
            clash = data.requests["linked"][members[0]] and journey_obstacle(self.problem, journey)
            daily = (
                data.requests["direct"][members].sum()
                > data.requests["daily_ride"][members[0]] + 1e-9
            )
            if clash or stuck[members].any():
                sure = proven or daily or not all(roomy_types(self.problem, r) for r in journey)
                (data.requests["hopeless"] if sure else doubtful)[members] = True
        return doubtful

    def fork(self, data: Data | None = None) -> "Workspace":
        """A workspace for another thread, with prices of its own or with this `data`."""
        other = copy.copy(self)
        own = {name: getattr(self.data, name).copy() for name in ("kinds", "prices", "requests")}
        other.data = data or self.data.but(**own)
        other._scratch = other.new_editor()
        return other

    def drop_tie_breaks(self) -> None:
        """Make the kernel's costs the tariffs' to the last digit."""
        self.data.kinds["per_drive_minute"] = self.data.ride_tie_break = 0.0

    def set_prices(self, prices: Floats) -> None:
        """Put a price, in money, on each of the kernel's scores. Solutions then need `rescore`."""
        data = self.data
        data.kinds["fixed"] += prices[VEHICLES] - data.prices[VEHICLES]
        data.kinds["per_drive_minute"] += prices[DRIVE] - data.prices[DRIVE]
        data.prices[:], data.scored = prices, True

    def new_editor(self, seed: int = 0, stream: int = 0) -> Editor:
        editor = new_editor(self.data, seeded(seed, stream))
        clear(editor)
        return editor

    def routes(self, solution: Solution) -> list[Route]:
        """The routes in use, with the kernel's own quick schedule."""
        editor, kinds = self._scratch, self.data.kinds
        overwrite(editor.solution, solution)
        timed = []
        for route in solution.used.items[: solution.used.size].tolist():
            time_route(editor, route)
            timed.append((int(solution.routes["kind"][route]), route, tuple(self._visits(editor))))
        timed.sort(key=lambda entry: (entry[0], entry[2][0].time, entry[1]))
        taken, routes = [0] * len(kinds), []
        for kind, _, visits in timed:
            routes.append(Route(self.problem.fleet[kind].vehicle(taken[kind]), visits))
            taken[kind] += 1
        return routes

    def _visits(self, editor: Editor) -> Iterator[Visit]:
        for kind, number, time in timed_stops(editor):
            yield Visit(kind, time, None if number == NOWHERE else self.problem.requests[number].id)

    def plan(self, routes: Sequence[Route]) -> Plan:
        """These routes as they are timed, and a reason for every request that they leave out."""
        served = {stop.request for route in routes for stop in route.stops}
        return Plan(
            self.problem, routes, explain(self.problem, self.numbers.keys() - served, self.stuck)
        )

    def finish(self, solution: Solution, extend: Callable[[Timetable], None] | None = None) -> Plan:
        """The solution with its best schedule. `extend` may add to what makes one good."""
        linked = bool(self.data.requests["linked"].any())
        return self.plan(best_times(self.problem, self.routes(solution), linked, extend))

    def salvage(self, stops: Mapping[int, Ints]) -> Plan:
        """A plan of all that is feasible, for whole riders, in these sequences by route."""
        editor, size, routes = self.new_editor(), self.data.size, []
        for route, nodes in stops.items():
            kind = int(editor.solution.routes["kind"][route])
            visits = [
                Visit("dropoff" if n >= size else "pickup", 0.0, self.problem.requests[n % size].id)
                for n in nodes
            ]
            routes.append(Route(self.problem.fleet[kind].vehicle(0), tuple(visits)))
        self.load(editor, routes)
        return self.finish(editor.solution)

    def load(self, editor: Editor, routes: Sequence[Route]) -> None:
        """Put into an empty solution as much of these routes as the problem still allows."""
        kept = self._whole_riders(routes)
        while True:
            self._divide_as_timed(editor, routes, kept)
            if not (failed := self._assign_all(editor, routes, kept)):
                return
            kept -= {r.id for j in self.problem.journeys if failed & {r.id for r in j} for r in j}
            clear(editor)

    def _whole_riders(self, routes: Sequence[Route]) -> set[str]:
        """The requests that are properly in a route, as are all the others of their rider."""
        found: dict[str | None, list[tuple[str, int]]] = {}
        for index, route in enumerate(routes):
            for stop in route.stops:
                found.setdefault(stop.request, []).append((stop.kind, index))
        proper = {
            name
            for name, at in found.items()
            if at == [("pickup", at[0][1]), ("dropoff", at[0][1])]
        }
        possible = {
            name for name, n in self.numbers.items() if not self.data.requests["hopeless"][n]
        }
        riders = [{request.id for request in journey} for journey in self.problem.journeys]
        return {name for rider in riders if rider <= proper and rider <= possible for name in rider}

    def _assign_all(self, editor: Editor, routes: Sequence[Route], kept: set[str]) -> set[str]:
        """Returns the requests that had to be left out."""
        taken, failed = [0] * len(self.problem.fleet), set[str]()
        for route in routes:
            stops = [(s.request or "", s.kind) for s in route.stops if s.request in kept]
            names = [name for name, kind in stops if kind == "pickup"]
            vehicle = self.problem.vehicle_type(route.vehicle)
            kind = self.problem.fleet.index(vehicle) if vehicle else NOWHERE
            if kind == NOWHERE or taken[kind] == self.data.kinds["count"][kind] or not names:
                failed.update(names)
                continue
            slot = self.data.kinds["first"][kind] + taken[kind]
            taken[kind] += 1
            if not self._assign(editor, slot, stops, set(names)):
                fitting: set[str] = set()
                for name in names:
                    fitting |= (
                        {name} if self._assign(editor, slot, stops, fitting | {name}) else set()
                    )
                failed |= set(names) - fitting
        return failed

    def _assign(
        self, editor: Editor, slot: int, stops: Sequence[tuple[str, str]], names: set[str]
    ) -> bool:
        size = self.data.size
        nodes = [
            self.numbers[name] + size * (kind == "dropoff") for name, kind in stops if name in names
        ]
        return assign(editor, slot, np.array(nodes, np.int64))

    def _divide_as_timed(self, editor: Editor, routes: Sequence[Route], kept: set[str]) -> None:
        """Give linked riders the handovers and allowances that suit the routes' own times."""
        times = {(stop.request, stop.kind): stop.time for route in routes for stop in route.stops}
        nodes, stated, size = editor.solution.nodes, self.data.nodes, self.data.size
        for column in ("opens", "closes", "max_ride"):
            nodes[column] = stated[column]
        for journey in self.problem.journeys:
            members = [self.numbers[request.id] for request in journey]
            if journey[0].id not in kept or not self.data.requests["linked"][members[0]]:
                continue
            boards = np.array([times[request.id, "pickup"] for request in journey])
            alights = np.array([times[request.id, "dropoff"] for request in journey])
            for index, (first, second) in enumerate(pairwise(members)):
                service = stated["service"][size + first]
                handover = (alights[index] + service + boards[index + 1]) / 2
                nodes["closes"][size + first] = min(
                    stated["closes"][size + first], handover - service
                )
                nodes["opens"][second] = max(stated["opens"][second], handover)
            if (daily := self.data.requests["daily_ride"][members[0]]) < NEVER:
                rides = alights - boards - stated["service"][members]
                allowances = rides + (daily - rides.sum()) / len(members)
                nodes["max_ride"][members] = np.minimum(stated["max_ride"][members], allowances)
