"""Given routes as a solution of the kernel, less whatever in them breaks a rule."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from planner.kernel.compiling.structs import Ints
from planner.kernel.editing.editor import Editor
from planner.kernel.editing.routes import assign, clear
from planner.kernel.tables.data import NEVER, NOWHERE
from planner.kernel.workspace import Workspace
from planner.model.plan import Plan, Route, Visit


def salvage(workspace: Workspace, stops: Mapping[int, Ints]) -> Plan:
    """A plan of all that is feasible, for whole riders, in these sequences by route."""
    editor = workspace.new_editor()
    size = workspace.data.size
    routes = []
    for route, nodes in stops.items():
        kind = int(editor.solution.routes["kind"][route])
        visits = [
            Visit(
                "dropoff" if n >= size else "pickup",
                0.0,
                workspace.problem.requests[n % size].id,
            )
            for n in nodes
        ]
        routes.append(Route(workspace.problem.kinds[kind].vehicle(0), tuple(visits)))
    load(workspace, editor, routes)
    return workspace.finish(editor.solution)


def load(workspace: Workspace, editor: Editor, routes: Sequence[Route]) -> None:
    """Put into an empty solution as much of these routes as the problem still allows."""
    kept = _whole_riders(workspace, routes)
    while True:
        _divide_as_timed(workspace, editor, routes, kept)
        if not (failed := _assign_all(workspace, editor, routes, kept)):
            return
        kept -= {
            r.id
            for j in workspace.problem.journeys
            if failed & {r.id for r in j}
            for r in j
        }
        clear(editor)


def _whole_riders(workspace: Workspace, routes: Sequence[Route]) -> set[str]:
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
        name
        for name, n in workspace.numbers.items()
        if not workspace.data.requests["hopeless"][n]
    }
    riders = [
        {request.id for request in journey} for journey in workspace.problem.journeys
    ]
    return {
        name
        for rider in riders
        if rider <= proper and rider <= possible
        for name in rider
    }


def _assign_all(
    workspace: Workspace,
    editor: Editor,
    routes: Sequence[Route],
    kept: set[str],
) -> set[str]:
    """Returns the requests that had to be left out."""
    taken = [0] * len(workspace.problem.kinds)
    failed = set[str]()
    for route in routes:
        stops = [(s.request or "", s.kind) for s in route.stops if s.request in kept]
        names = [name for name, kind in stops if kind == "pickup"]
        vehicle = workspace.problem.vehicle_type(route.vehicle)
        kind = workspace.problem.kinds.index(vehicle) if vehicle else NOWHERE
        if (
            kind == NOWHERE
            or taken[kind] == workspace.data.kinds["count"][kind]
            or not names
        ):
            failed.update(names)
            continue
        slot = workspace.data.kinds["first"][kind] + taken[kind]
        taken[kind] += 1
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
    stops: Sequence[tuple[str, str]],
    names: set[str],
) -> bool:
    size = workspace.data.size
    nodes = [
        workspace.numbers[name] + size * (kind == "dropoff")
        for name, kind in stops
        if name in names
    ]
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
            service = stated["service"][size + first]
            handover = (alights[index] + service + boards[index + 1]) / 2
            nodes["closes"][size + first] = min(
                stated["closes"][size + first],
                handover - service,
            )
            nodes["opens"][second] = max(stated["opens"][second], handover)
        if (daily := workspace.data.requests["daily_ride"][members[0]]) < NEVER:
            rides = alights - boards - stated["service"][members]
            allowances = rides + (daily - rides.sum()) / len(members)
            nodes["max_ride"][members] = np.minimum(
                stated["max_ride"][members],
                allowances,
            )
