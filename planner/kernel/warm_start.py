"""Given routes as a solution of the kernel, less whatever in them breaks a rule."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from planner.kernel.compiling.structs import Ints
from planner.kernel.editing.editor import Editor
from planner.kernel.editing.routes import assign, clear
from planner.kernel.tables.data import NEVER, NOWHERE
from planner.kernel.workspace import Workspace, book, node_of
from planner.model.energy import bookings_of
from planner.model.plan import Plan
from planner.model.routes import Route, Visit, VisitKind


def salvage(workspace: Workspace, stops: Mapping[int, Ints]) -> Plan:
    """A plan of all that is feasible, for whole riders, in these sequences by route."""
    editor = workspace.new_editor()
    size = workspace.data.size
    problem = workspace.problem
    routes = []
    for route, nodes in stops.items():
        visits = []
        for node in nodes:
            kind: VisitKind = "pickup" if node < size else "dropoff"
            visits.append(Visit(kind, 0.0, problem.requests[node % size].id))
        number = int(editor.solution.routes["vehicle_type"][route])
        vehicle = problem.vehicle_types[number].vehicle(0)
        routes.append(Route(vehicle, tuple(visits)))
    load(workspace, editor, routes)
    return workspace.finish(editor.solution)


def load(workspace: Workspace, editor: Editor, routes: Sequence[Route]) -> None:
    """Put into an empty solution as much of these routes as the problem still allows."""
    kept = _whole_riders(workspace, routes)
    while True:
        _divide_as_timed(workspace, editor, routes, kept)
        failed = _assign_all(workspace, editor, routes, kept)
        if not failed:
            return
        for rider in _riders(workspace):
            if failed & rider:
                kept -= rider
        clear(editor)


def _riders(workspace: Workspace) -> list[set[str]]:
    """The ids of each rider's requests."""
    journeys = workspace.problem.journeys
    return [{request.id for request in journey} for journey in journeys]


def _whole_riders(workspace: Workspace, routes: Sequence[Route]) -> set[str]:
    """The requests that are properly in a route, as are all the others of their rider."""
    found: dict[str | None, list[tuple[str, int]]] = {}
    for index, route in enumerate(routes):
        for stop in route.stops:
            found.setdefault(stop.request, []).append((stop.kind, index))
    proper = set()
    for name, ends in found.items():
        _, index = ends[0]
        if ends == [("pickup", index), ("dropoff", index)]:
            proper.add(name)
    hopeless = workspace.data.requests["hopeless"]
    possible = {
        name for name, number in workspace.numbers.items() if not hopeless[number]
    }
    whole = set[str]()
    for rider in _riders(workspace):
        if rider <= proper and rider <= possible:
            whole |= rider
    return whole


def _assign_all(
    workspace: Workspace,
    editor: Editor,
    routes: Sequence[Route],
    kept: set[str],
) -> set[str]:
    """Returns the requests that had to be left out."""
    problem = workspace.problem
    counts = workspace.data.vehicle_types["count"]
    firsts = workspace.data.vehicle_types["first"]
    taken = [0] * len(counts)
    failed = set[str]()
    placed = []
    for route in routes:
        stops = [stop for stop in route.stops if stop.request in kept]
        names = [stop.request or "" for stop in stops if stop.kind == "pickup"]
        vehicle_type = problem.vehicle_type(route.vehicle)
        number = problem.vehicle_types.index(vehicle_type) if vehicle_type else NOWHERE
        if number == NOWHERE or taken[number] == counts[number] or not names:
            failed.update(names)
            continue
        slot = firsts[number] + taken[number]
        taken[number] += 1
        placed.append((slot, stops, names))
        # So that no route which is assigned before it takes its plug.
        book(problem, editor.solution, slot, list(bookings_of(route)))
    for slot, stops, names in placed:
        book(problem, editor.solution, slot, [])
        if not _assign(workspace, editor, slot, stops, set(names)):
            fitting: set[str] = set()
            for name in names:
                if _assign(workspace, editor, slot, stops, fitting | {name}):
                    fitting.add(name)
            failed |= set(names) - fitting
    return failed


def _assign(
    workspace: Workspace,
    editor: Editor,
    slot: int,
    stops: Sequence[Visit],
    names: set[str],
) -> bool:
    nodes = []
    for stop in stops:
        if stop.request in names:
            request = workspace.numbers[stop.request]
            nodes.append(node_of(workspace.data, stop.kind, request))
    return assign(editor, slot, np.array(nodes, np.int64))


def _divide_as_timed(
    workspace: Workspace,
    editor: Editor,
    routes: Sequence[Route],
    kept: set[str],
) -> None:
    """Give linked riders the handovers and allowances that suit the routes' own times."""
    times = {
        (stop.request, stop.kind): stop.time for route in routes for stop in route.stops
    }
    nodes = editor.solution.nodes
    stated = workspace.data.nodes
    size = workspace.data.size
    for column in ("opens", "closes", "max_ride"):
        nodes[column] = stated[column]
    for journey in workspace.problem.journeys:
        members = [workspace.numbers[request.id] for request in journey]
        if (
            journey[0].id not in kept
            or not workspace.data.requests["linked"][members[0]]
        ):
            continue
        boards = np.array([times[request.id, "pickup"] for request in journey])
        alights = np.array([times[request.id, "dropoff"] for request in journey])
        for index, (first, second) in enumerate(pairwise(members)):
            dropoff = size + first
            service = stated["service"][dropoff]
            handover = (alights[index] + service + boards[index + 1]) / 2
            nodes["closes"][dropoff] = min(
                stated["closes"][dropoff],
                handover - service,
            )
            nodes["opens"][second] = max(stated["opens"][second], handover)
        daily = workspace.data.requests["daily_ride"][members[0]]
        if daily < NEVER:
            rides = alights - boards - stated["service"][members]
            allowances = rides + (daily - rides.sum()) / len(members)
            nodes["max_ride"][members] = np.minimum(
                stated["max_ride"][members],
                allowances,
            )
