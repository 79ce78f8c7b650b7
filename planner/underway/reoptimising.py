"""Ruin and recreate on routes that are under way.

It sees only the requests and the routes that it is given, so nothing that has yet to be booked
can sway it. *Newcomers* have been promised nothing yet, so they may be left out, at a penalty.
"""

import math

from planner.kernel.compiling.jit import compiled, entry
from planner.kernel.compiling.random import below, shuffle, uniform
from planner.kernel.compiling.sets import put
from planner.kernel.compiling.structs import Floats, Ints, Struct
from planner.kernel.editing.editor import Editor, Journal, forget, keep_or_undo
from planner.kernel.editing.insertion import consider_only, insert
from planner.kernel.editing.routes import refresh, refresh_changed, set_waiting, unlink
from planner.kernel.tables.data import NOWHERE, Solution, objective

_MOST_REMOVED = 10
# Of the iterations: that empty a route, and that open one.
_ROUTE_SHARE = 0.15
_OPENING_SHARE = 0.1
_BLINK = 0.02
_HOMING = 0.2  # of the insertions of a request that has a home, which try only that
_WAITING_SHARE = 0.5  # that begin at a newcomer who is left out


class Effort(Struct):
    """The `Replanner` keeps its solutions here while it searches for the dispatcher "optimise"."""

    editor: Editor
    current: Solution
    best: Solution
    since_best: Journal
    pending: Ints
    keys: Floats
    # By request:
    is_new: Ints
    homes: Ints  # the route that it should stay in, or NOWHERE
    loyalty: float  # the price of each that does not


@entry
def loosen(editor: Editor, requests: Ints, opens: Floats, routes: Ints) -> None:
    """Let these pickups come as early as this. The editor then has no request waiting."""
    for index in range(len(requests)):
        node = editor.solution.nodes[requests[index]]
        node.opens = min(node.opens, opens[index])
        dropoff = editor.solution.nodes[editor.data.size + requests[index]]
        dropoff.opens = max(dropoff.opens, node.opens)
    for index in range(len(routes)):
        refresh(editor, routes[index])
    editor.solution.bank.size = 0
    editor.solution.penalty = 0.0
    editor.solution.cost = 0.0


@entry
def admit(effort: Effort, newcomers: Ints, routes: Ints) -> None:
    """Put each in turn where it costs least, or leave it waiting."""
    editor = effort.editor
    for number in range(len(newcomers)):
        set_waiting(editor, newcomers[number], True)
        editor.candidates.size = 0
        for index in range(len(routes)):
            put(editor.candidates, routes[index], True)
        if insert(editor, newcomers[number], math.inf):
            editor.solution.cost += _disloyalty(effort, newcomers[number])


@entry
def improve(
    effort: Effort,
    movable: Ints,
    focus: Ints,
    routes: Ints,
    twins: Ints,
    iterations: int,
    heat: float,
) -> None:
    """Anneal. Each ruin begins at one of the `focus`, which are among the `movable`.

    Routes that follow one another with the same number in `twins` are alike while empty.
    """
    editor = effort.editor
    editor.blink = _BLINK
    for iteration in range(iterations):
        temperature = heat * 0.1 ** (iteration / iterations)
        tolerance = -temperature * math.log(1 - uniform(editor.random))
        threshold = objective(effort.current) + tolerance
        forget(editor.journal)
        count = _ruin(effort, movable, focus)
        done = refresh_changed(editor) and _recreate(
            effort,
            count,
            routes,
            twins,
            threshold,
        )
        keep_or_undo(editor, effort.current, effort.best, effort.since_best, done, 1e-6)
    editor.blink = 0.0


@compiled
def _ruin(effort: Effort, movable: Ints, focus: Ints) -> int:
    """Take out the requests that are nearest to one of them, or first those of its route."""
    editor = effort.editor
    keys = effort.keys
    nodes = editor.solution.nodes
    data = editor.data
    random = editor.random
    seed = focus[below(random, len(focus))]
    bank = editor.solution.bank
    if bank.size and uniform(random) < _WAITING_SHARE:
        seed = bank.items[below(random, bank.size)]
    is_waiting = nodes[seed].route == NOWHERE
    whole = uniform(random) < _ROUTE_SHARE and not is_waiting
    weight = 0.2 + uniform(random)
    count = 0
    for index in range(len(movable)):
        request = movable[index]
        apart = 0.0
        for end in range(2):
            here = nodes[seed + end * data.size]
            there = nodes[request + end * data.size]
            drive = data.minutes[here.place, there.place]
            gap = abs(here.earliest - there.earliest)
            apart += drive + weight * gap
        fellow = whole and nodes[request].route == nodes[seed].route
        if fellow:
            keys[index] = 1e-6 * apart
            count += 1
        else:
            keys[index] = (0.5 + uniform(random)) * apart
    wanted = count + 1 + below(random, _MOST_REMOVED)
    count = min(wanted, 2 * _MOST_REMOVED, len(movable))
    for taken in range(count):
        nearest = 0
        for index in range(1, len(movable)):
            if keys[index] < keys[nearest]:
                nearest = index
        effort.pending[taken] = movable[nearest]
        keys[nearest] = math.inf
        if nodes[movable[nearest]].route == NOWHERE:
            set_waiting(editor, movable[nearest], True)
        else:
            editor.solution.cost -= _disloyalty(effort, movable[nearest])
            unlink(editor, movable[nearest])
    shuffle(random, effort.pending, count)
    for index in range(count):
        if is_waiting and effort.pending[index] == seed:
            effort.pending[index] = effort.pending[0]
            effort.pending[0] = seed
    return count


@compiled
def _recreate(
    effort: Effort,
    count: int,
    routes: Ints,
    twins: Ints,
    threshold: float,
) -> bool:
    editor = effort.editor
    states = effort.editor.solution.routes
    hoped = 0.0  # the penalties that the untried requests may yet save
    for position in range(count):
        hoped += editor.data.requests[effort.pending[position]].penalty
    for position in range(count):
        request = effort.pending[position]
        editor.candidates.size = 0
        offered = NOWHERE
        opening = NOWHERE
        for index in range(len(routes)):
            empty = states[routes[index]].rides == 0
            if empty and twins[index] == offered:
                continue
            put(editor.candidates, routes[index], True)
            if empty:
                offered = twins[index]
                tariff = editor.data.vehicle_types[routes[index]]
                has_overheads = tariff.fixed > 0 or tariff.per_minute > 0
                if (
                    position == 0
                    and has_overheads
                    and uniform(editor.random) < _OPENING_SHARE
                ):
                    opening = routes[index]
        if opening != NOWHERE:  # no single request pays for a new vehicle
            consider_only(editor, opening)
        elif effort.homes[request] != NOWHERE and uniform(editor.random) < _HOMING:
            consider_only(editor, effort.homes[request])
        limit = threshold - (objective(editor.solution) - hoped)
        hoped -= editor.data.requests[request].penalty
        if insert(editor, request, limit):
            editor.solution.cost += _disloyalty(effort, request)
        else:
            out_of_reach = objective(editor.solution) - hoped > threshold
            if out_of_reach or not effort.is_new[request]:
                return False
    return objective(editor.solution) <= threshold


@compiled
def _disloyalty(effort: Effort, request: int) -> float:
    home = effort.homes[request]
    is_away = home not in (NOWHERE, effort.editor.solution.nodes[request].route)
    return effort.loyalty if is_away else 0.0
