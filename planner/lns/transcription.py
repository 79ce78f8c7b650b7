"""Copying into the best solution each part of another that is better there.

Two good solutions of a long day differ in many separate spots, and neither wins at all of them.
The arcs in which they differ fall into groups that can be taken over one at a time (the iterative
partial transcription of Möbius, Freisleben, Merz and Schreiber, 1999).

Each stop has two *ports*: its own number for the arc out of it, and that plus the number of stops
for the arc into it.
"""

import math

import numpy as np

from planner.kernel.compiling.jit import compiled, entry, inlined, merged
from planner.kernel.compiling.sets import Subset, contains, put, subset
from planner.kernel.compiling.structs import Ints, Struct
from planner.kernel.editing.editor import Editor
from planner.kernel.editing.routes import begin, close, commit, vehicle_type_of
from planner.kernel.evaluation.trial import append
from planner.kernel.tables.data import NOWHERE, Data, Solution, start_of

_DEPOT = -1


class Transcriber(Struct):
    """A searcher works in this to copy the better parts of another solution into its best."""

    editor: Editor  # of the best solution
    parents: Ints  # by port, a union-find forest; NOWHERE where the solutions agree
    members: Ints  # by port: the next of its group
    successors: Ints  # by stop, with the group in hand taken over
    firsts: Ints  # by route, likewise
    routes: Subset  # that the group touches


def new_transcriber(editor: Editor) -> Transcriber:
    ports = 4 * editor.data.size
    routes = len(editor.solution.routes)
    return Transcriber(
        editor=editor,
        parents=np.zeros(ports, np.int64),
        members=np.zeros(ports, np.int64),
        successors=np.zeros(ports // 2, np.int64),
        firsts=np.zeros(routes, np.int64),
        routes=subset(routes),
    )


@entry
def transcribe(scribe: Transcriber, donor: Solution) -> None:
    """Improve the editor's solution with parts of `donor`, if both serve the same requests."""
    data = scribe.editor.data
    best = scribe.editor.solution
    stops = 2 * scribe.editor.data.size
    for stop in range(stops):
        ours = best.nodes[stop]
        theirs = donor.nodes[stop]
        if (ours.route == NOWHERE) != (theirs.route == NOWHERE):
            return
        served = ours.route != NOWHERE
        scribe.successors[stop] = _stop(data, ours.next)
        leaves = served and _stop(data, ours.next) != _stop(data, theirs.next)
        enters = served and _stop(data, ours.previous) != _stop(data, theirs.previous)
        scribe.parents[stop] = stop if leaves else NOWHERE
        scribe.parents[stops + stop] = stops + stop if enters else NOWHERE
        scribe.members[stop] = NOWHERE
        scribe.members[stops + stop] = NOWHERE
    _group(scribe, best)
    _group(scribe, donor)
    for port in range(2 * stops):
        if scribe.parents[port] != NOWHERE and _root(scribe, port) != port:
            root = _root(scribe, port)
            scribe.members[port] = scribe.members[root]
            scribe.members[root] = port
    for port in range(2 * stops):
        if scribe.parents[port] == port:
            _try_group(scribe, donor, port)


@inlined
def _stop(data: Data, node: int) -> int:
    return node if node < 2 * data.size else _DEPOT


@compiled
def _root(scribe: Transcriber, port: int) -> int:
    parents = scribe.parents
    while parents[port] != port:
        parents[port] = parents[parents[port]]
        port = parents[port]
    return port


@compiled
def _group(scribe: Transcriber, solution: Solution) -> None:
    """Join the two ports of each differing arc, and such arcs that one run of rides spans."""
    data = scribe.editor.data
    nodes = solution.nodes
    stops = 2 * scribe.editor.data.size
    for index in range(solution.used.size):
        route = solution.used.items[index]
        stop = nodes[start_of(data, route)].next
        loaded = NOWHERE
        while stop < stops:
            node = nodes[stop]
            if scribe.parents[stop] != NOWHERE and node.next < stops:
                scribe.parents[_root(scribe, stops + node.next)] = _root(scribe, stop)
                if node.aboard and loaded != NOWHERE:
                    scribe.parents[_root(scribe, loaded)] = _root(scribe, stop)
                loaded = stop
            stop = node.next
            if not node.aboard:
                loaded = NOWHERE


@merged
def _try_group(scribe: Transcriber, donor: Solution, root: int) -> None:
    editor = scribe.editor
    data = editor.data
    nodes = editor.solution.nodes
    stops = 2 * editor.data.size
    scribe.routes.size = 0
    port = root
    while port != NOWHERE:
        route = nodes[port % stops].route
        if not contains(scribe.routes, route):
            put(scribe.routes, route, True)
            scribe.firsts[route] = nodes[start_of(data, route)].next
        if port < stops:
            scribe.successors[port] = _stop(data, donor.nodes[port].next)
        elif scribe.firsts[route] == port - stops:
            scribe.firsts[route] = _DEPOT
        port = scribe.members[port]
    can_be_tried = _find_vehicles(scribe, donor, root) and not _touches_two_parts(
        scribe
    )
    if can_be_tried and _retrace(scribe, False) < -1e-7:
        _retrace(scribe, True)
    port = root
    while port != NOWHERE:
        scribe.successors[port % stops] = _stop(data, nodes[port % stops].next)
        port = scribe.members[port]


@compiled
def _find_vehicles(scribe: Transcriber, donor: Solution, port: int) -> bool:
    """Give each stop that now starts a route a vehicle of the type that the donor gives it."""
    editor = scribe.editor
    stops = 2 * scribe.editor.data.size
    while port != NOWHERE:
        if port >= stops and donor.nodes[port - stops].previous >= stops:
            donors_route = donor.routes[donor.nodes[port - stops].route]
            vehicle_type = editor.data.vehicle_types[donors_route.vehicle_type]
            route = vehicle_type.first
            end = vehicle_type.first + vehicle_type.count
            while route < end and not _is_free(scribe, route):
                route += 1
            if route == end:
                return False
            put(scribe.routes, route, True)
            scribe.firsts[route] = port - stops
        port = scribe.members[port]
    return True


@inlined
def _is_free(scribe: Transcriber, route: int) -> bool:
    if contains(scribe.routes, route):
        return bool(scribe.firsts[route] == _DEPOT)
    empty = scribe.editor.solution.routes[route].rides == 0
    return empty and not contains(scribe.editor.frozen, route)


@inlined
def _touches_two_parts(scribe: Transcriber) -> bool:
    """Of one split shift. Each would be tested against the other as it was before."""
    types = scribe.editor.data.vehicle_types
    for index in range(scribe.routes.size):
        route = scribe.routes.items[index]
        own = types[scribe.editor.solution.routes[route].vehicle_type]
        if own.is_split:
            part = types[own.next_part]
            while part.first != route:
                if contains(scribe.routes, part.first):
                    return True
                part = types[part.next_part]
    return False


@inlined
def _takes_a_plug(editor: Editor, route: int) -> bool:
    """Whether the trial charges. It was tested against the other routes' plugs as they were before."""
    trial = editor.trial
    if not vehicle_type_of(editor, route).kwh or trial.size == 2:
        return False
    for index in range(trial.pause_count):
        if trial.pauses[index].number == NOWHERE:
            return True
    return False


@compiled
def _retrace(scribe: Transcriber, keep: bool) -> float:
    """The change in cost of the touched routes; infinite if one is infeasible or stops are lost."""
    editor = scribe.editor
    change = 0.0
    lost = 0
    for index in range(scribe.routes.size):
        route = scribe.routes.items[index]
        state = editor.solution.routes[route]
        stop = scribe.firsts[route]
        begin(editor, route)
        while stop != _DEPOT:
            append(editor.trial, stop)
            stop = scribe.successors[stop]
        if not close(editor, route):
            return math.inf
        if scribe.routes.size > 1 and _takes_a_plug(editor, route):
            return math.inf
        change += editor.trial.cost - state.cost
        lost += 2 * state.rides - (editor.trial.size - 2)
        if keep:
            commit(editor, route)
    return math.inf if lost else change
