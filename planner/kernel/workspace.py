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
from planner.kernel.editing.routes import clear, time_route
from planner.kernel.tables.data import DRIVE, NEVER, NOWHERE, VEHICLES, Data, Solution
from planner.kernel.tables.encoding import encode
from planner.model.plan import Plan, Route, Visit, VisitKind
from planner.model.problem import Problem, Request
from planner.model.reasons import explain, journey_obstacle, roomy_types
from planner.model.schedules import Timetable, best_times
from planner.model.shortcuts import at_best


def timed_stops(editor: Editor) -> Iterator[tuple[VisitKind, int, float]]:
    """The editor's timed trial: each stop's kind, number and time.

    The number is a request's, or for break n of the vehicle -1 - n, or else NOWHERE.
    """
    trial = editor.trial
    size = editor.data.size
    slots = trial.slots[: trial.size]
    pauses = trial.pauses[: trial.pause_count].tolist()
    times = (slots["waiting"] + slots["busy"]).tolist()
    for position, node in enumerate(slots["node"].tolist()):
        if node >= 2 * size:
            yield "end" if position else "start", NOWHERE, times[position]
        else:
            yield "pickup" if node < size else "dropoff", node % size, times[position]
        for number, after, waiting, _ in pauses:
            if after == position:
                worked = (
                    slots["busy"][position] + editor.solution.nodes["service"][node]
                )
                yield "break", -1 - number, waiting + float(worked)


def sequences(data: Data, solution: Solution) -> dict[int, Ints]:
    """The stops of each route in use."""
    return follow_links(data.size, solution.nodes["next"])


def follow_links(size: int, successors: NDArray[Any]) -> dict[int, Ints]:
    """The stops of each route in use, given the node that follows each node."""
    found = {}
    links = successors.tolist()
    for route in np.flatnonzero(successors[2 * size :: 2] < 2 * size).tolist():
        stops = [links[2 * (size + route)]]
        while links[stops[-1]] < 2 * size:
            stops.append(links[stops[-1]])
        found[route] = np.array(stops, np.int64)
    return found


def _find_stuck(problem: Problem, data: Data) -> set[str]:
    """The requests that no empty vehicle can serve."""
    editor = new_editor(data.but(sharp=data.metric), seeded(0))
    stuck = np.zeros(data.size, np.int64)
    clear(editor)
    find_stuck(editor, stuck)
    return {
        r.id
        for r, fits_none in zip(problem.requests, stuck, strict=True)
        if fits_none or r.unservable
    }


def _blocked(problem: Problem, stuck: set[str]) -> list[Sequence[Request]]:
    """The riders who cannot be served on their own."""
    return [
        journey
        for journey in problem.journeys
        if any(r.id in stuck for r in journey)
        or (journey[1:] and journey_obstacle(problem, journey))
    ]


class Workspace:
    """A problem, encoded, with what is known about the requests that cannot be served."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.data = encode(problem)
        self.numbers = {
            request.id: index for index, request in enumerate(problem.requests)
        }
        self.stuck = _find_stuck(problem, self.data)
        self.doubtful = self._mark_hopeless()
        self.data.sharp = self.data.metric or (
            self.data.sharp and not self.doubtful.any()
        )
        self._scratch = self.new_editor()

    def _mark_hopeless(self) -> NDArray[np.bool_]:
        """Rule out whole riders. Returns those that other riders' stops might yet make possible.

        Such a stop can be a shortcut, or a better place for the driver's break.
        """
        data = self.data
        problem = self.problem
        blocked = _blocked(problem, self.stuck)
        sure = {
            r.id
            for j in blocked
            if not all(roomy_types(problem, r) for r in j)
            for r in j
        }
        unsure = [r for journey in blocked for r in journey if r.id not in sure]
        if (
            data.metric
            and not data.kinds["break_count"].any()
            and data.kinds["max_km"].min() == NEVER
        ):
            sure |= {request.id for request in unsure}
        elif unsure and (best := at_best(problem, unsure)):
            sure |= {
                r.id for j in _blocked(best, _find_stuck(best, encode(best))) for r in j
            }
        doubtful = np.zeros(data.size, bool)
        for request in (request for journey in blocked for request in journey):
            (data.requests["hopeless"] if request.id in sure else doubtful)[
                self.numbers[request.id]
            ] = True
        return doubtful

    def fork(self, data: Data | None = None) -> "Workspace":
        """A workspace for another thread, with prices of its own or with this `data`."""
        other = copy.copy(self)
        own = {
            name: getattr(self.data, name).copy()
            for name in ("kinds", "prices", "requests")
        }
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
        data.prices[:] = prices
        data.scored = True

    def new_editor(self, seed: int = 0, stream: int = 0) -> Editor:
        editor = new_editor(self.data, seeded(seed, stream))
        clear(editor)
        return editor

    def routes(self, solution: Solution) -> list[Route]:
        """The routes in use, with the kernel's own quick schedule."""
        editor = self._scratch
        kinds = self.data.kinds
        overwrite(editor.solution, solution)
        timed = []
        for route in solution.used.items[: solution.used.size].tolist():
            time_route(editor, route)
            timed.append(
                (
                    int(solution.routes["kind"][route]),
                    route,
                    tuple(self._visits(editor)),
                ),
            )
        timed.sort(key=lambda entry: (entry[0], entry[2][0].time, entry[1]))
        taken = [0] * len(kinds)
        routes = []
        for kind, _, visits in timed:
            routes.append(Route(self.problem.kinds[kind].vehicle(taken[kind]), visits))
            taken[kind] += 1
        return routes

    def _visits(self, editor: Editor) -> Iterator[Visit]:
        for kind, number, time in timed_stops(editor):
            yield Visit(
                kind,
                time,
                None if number < 0 else self.problem.requests[number].id,
            )

    def plan(self, routes: Sequence[Route]) -> Plan:
        """These routes as they are timed, and a reason for every request that they leave out."""
        served = {stop.request for route in routes for stop in route.stops}
        doubtful = {
            self.problem.requests[n].id for n in np.flatnonzero(self.doubtful).tolist()
        }
        unserved = self.numbers.keys() - served
        return Plan(
            self.problem,
            routes,
            explain(self.problem, unserved, self.stuck, doubtful),
        )

    def finish(
        self,
        solution: Solution,
        extend: Callable[[Timetable], None] | None = None,
    ) -> Plan:
        """The solution with its best schedule. `extend` may add to what makes one good."""
        linked = bool(self.data.requests["linked"].any())
        return self.plan(
            best_times(self.problem, self.routes(solution), linked, extend),
        )
