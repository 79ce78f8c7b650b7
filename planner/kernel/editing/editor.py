"""A solution under change, with the scratch space and the journal that changing it needs."""

import numpy as np

from planner.kernel.compiling.jit import address_of, compiled, entry
from planner.kernel.compiling.random import Random
from planner.kernel.compiling.sets import Subset, put, subset
from planner.kernel.compiling.structs import Ints, Record, Struct, Table, raw
from planner.kernel.editing.bookings import copy_pauses
from planner.kernel.evaluation.trial import Trial, new_trial
from planner.kernel.tables.data import (
    BOOKINGS,
    MOST_PAUSES,
    NOWHERE,
    SCORES,
    Data,
    Detours,
    Pause,
    Route,
    Solution,
    TakenPlug,
    end_of,
    objective,
    start_of,
)


class Journal(Struct):
    """A search notes here where two solutions may differ, so that it need copy only that."""

    routes: Subset
    requests: Subset


class Option(Record):
    """Insertion lists a request's possible positions as these, to test the best exactly.

    A position is the two nodes that its pickup and its drop-off would follow.
    """

    bound: float  # on the added cost
    route: int
    pickup_after: int
    dropoff_after: int


class Glance(Record):
    """Insertion notes here what a request adds to a route at least, to pass over dear routes."""

    base: float  # with no detour, and before the price of the route's duration
    timed: float  # with that price
    alighting: float  # the drop-off's detour, on a leg of its own
    bound: float  # all in all
    bookmark: int  # a node near in time, if it is still in the route


class Editor(Struct):
    """The searches change a solution through this, which holds its journal and scratch space."""

    data: Data
    solution: Solution
    journal: Journal
    trial: Trial
    random: Random
    frozen: Subset  # routes that must stay as they are
    candidates: Subset  # routes that an insertion looks at
    glances: Table[Glance]  # by route
    options: Table[Option]  # the cheapest found so far, in order
    option_count: int
    option_limit: int
    cutoff: float  # no dearer option is wanted
    blink: float  # the share of options that an insertion overlooks
    salt: int  # decides which
    add_detours: int  # the address of that function, if the data `has_detours`


def new_solution(data: Data) -> Solution:
    """Every route empty, and every request waiting."""
    counts = data.vehicle_types["count"]
    routes = Route.table(counts.sum())
    routes["vehicle_type"] = np.repeat(np.arange(len(counts)), counts)
    with_detours = len(routes) * data.has_detours
    solution = Solution(
        nodes=data.nodes.copy(),
        routes=routes,
        scores=np.zeros((len(routes), SCORES)),
        detours=Detours.table(with_detours),
        pauses=Pause.table(with_detours * MOST_PAUSES),
        bookings=TakenPlug.table(with_detours * BOOKINGS),
        used=subset(len(routes)),
        spare=data.vehicle_types["first"].copy(),
        bank=subset(data.size),
    )
    _fill_bank(data, solution)
    return solution


def new_journal(solution: Solution) -> Journal:
    return Journal(
        routes=subset(len(solution.routes)),
        requests=subset(len(solution.bank.items)),
    )


def new_editor(data: Data, random: Random) -> Editor:
    solution = new_solution(data)
    editor = Editor(
        data=data,
        solution=solution,
        journal=new_journal(solution),
        trial=new_trial(data),
        random=random,
        frozen=subset(len(solution.routes)),
        candidates=subset(len(solution.routes)),
        glances=Glance.table(len(solution.routes)),
        options=Option.table(1024),
    )
    if data.has_detours:
        from planner.kernel.evaluation.detours import add_detours

        editor.add_detours = address_of(add_detours, data, solution, 0, editor.trial)
    return editor


def overwrite(target: Solution, source: Solution) -> None:
    """Make `target` a copy of `source`."""
    raw(target.nodes)[:] = raw(source.nodes)
    raw(target.routes)[:] = raw(source.routes)
    target.scores[:] = source.scores
    if len(source.detours):
        raw(target.detours)[:] = raw(source.detours)
        raw(target.pauses)[:] = raw(source.pauses)
        raw(target.bookings)[:] = raw(source.bookings)
    target.spare[:] = source.spare
    target.cost = source.cost
    target.penalty = source.penalty
    for ours, theirs in [(target.used, source.used), (target.bank, source.bank)]:
        ours.items[:] = theirs.items
        ours.positions[:] = theirs.positions
        ours.size = theirs.size


@entry
def _fill_bank(data: Data, solution: Solution) -> None:
    for request in range(data.size):
        if not data.requests[request].hopeless:
            put(solution.bank, request, True)
            solution.penalty += data.requests[request].penalty


@compiled
def mark_used(solution: Solution, route: int) -> None:
    """Bring the lists of used and spare routes up to date with this route."""
    state = solution.routes[route]
    put(solution.used, route, state.rides > 0)
    if state.rides == 0:
        solution.spare[state.vehicle_type] = min(
            solution.spare[state.vehicle_type],
            route,
        )


@compiled
def copy_changes(
    data: Data,
    journal: Journal,
    target: Solution,
    source: Solution,
) -> None:
    """Make `target` equal `source`, given that they differ only where the journal says."""
    for index in range(journal.requests.size):
        request = journal.requests.items[index]
        target.nodes[request] = source.nodes[request]
        dropoff = data.size + request
        target.nodes[dropoff] = source.nodes[dropoff]
        unserved = source.nodes[request].route == NOWHERE
        waits = unserved and not data.requests[request].hopeless
        put(target.bank, request, waits)
    for index in range(journal.routes.size):
        route = journal.routes.items[index]
        target.routes[route] = source.routes[route]
        if data.scored:
            for score in range(SCORES):
                target.scores[route, score] = source.scores[route, score]
        if data.has_detours:
            copy_pauses(route, target, source)
        mark_used(target, route)
        node = start_of(data, route)
        end = end_of(data, route)
        while node != end:
            target.nodes[node] = source.nodes[node]
            node = source.nodes[node].next
        target.nodes[end] = source.nodes[end]
    target.cost = source.cost
    target.penalty = source.penalty


@entry
def forget(journal: Journal) -> None:
    journal.routes.size = 0
    journal.requests.size = 0


@compiled
def keep_or_undo(
    editor: Editor,
    current: Solution,
    best: Solution,
    since_best: Journal,
    keep: bool,
    gain: float,
) -> bool:
    """Make the editor's solution and `current` equal again. True if it beat `best` by `gain`."""
    data = editor.data
    journal = editor.journal
    if not keep:
        copy_changes(data, journal, editor.solution, current)
        return False
    copy_changes(data, journal, current, editor.solution)
    _add_all(since_best.routes, journal.routes.items, journal.routes.size)
    _add_all(since_best.requests, journal.requests.items, journal.requests.size)
    improved = objective(current) < objective(best) - gain
    if improved:
        copy_changes(data, since_best, best, current)
        forget(since_best)
    return improved


@compiled
def _add_all(members: Subset, items: Ints, count: int) -> None:
    for index in range(count):
        put(members, items[index], True)
