"""Ruin and recreate on routes that are under way.

It sees only the requests and the routes that it is given, so nothing that has yet to be booked
can sway it.
"""

import math

from planner.kernel.compiling.jit import compiled, entry
from planner.kernel.compiling.random import below, shuffle, uniform
from planner.kernel.compiling.sets import put
from planner.kernel.compiling.structs import Floats, Ints, Struct
from planner.kernel.editing.editor import Editor, Journal, forget, keep_or_undo
from planner.kernel.editing.insertion import consider_only, insert
from planner.kernel.editing.routes import refresh, refresh_changed, unlink
from planner.kernel.tables.data import NOWHERE, Solution, objective

_MOST_REMOVED = 10
# Of the iterations: that empty a route, and that open one.
_ROUTE_SHARE = 0.15
_OPENING_SHARE = 0.1
_BLINK = 0.02
_URGENCY = 3  # how much more often the soonest rides are looked at, where the news is


class Effort(Struct):
    editor: Editor
    current: Solution
    best: Solution
    since_best: Journal
    pending: Ints
    keys: Floats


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
def improve(
    effort: Effort,
    movable: Ints,
    routes: Ints,
    twins: Ints,
    iterations: int,
    heat: float,
) -> None:
    """Anneal. `movable` is in order of time.

    Routes that follow one another with the same number in `twins` are alike while empty.
    """
    editor = effort.editor
    editor.blink = _BLINK
    for iteration in range(iterations):
        temperature = heat * 0.1 ** (iteration / iterations)
        tolerance = -temperature * math.log(1 - uniform(editor.random))
        threshold = objective(effort.current) + tolerance
        forget(editor.journal)
        count = _ruin(effort, movable)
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
def _ruin(effort: Effort, movable: Ints) -> int:
    """Take out the requests that are nearest to one of them, or first those of its route."""
    editor = effort.editor
    keys = effort.keys
    nodes = editor.solution.nodes
    data = editor.data
    random = editor.random
    seed = movable[int(len(movable) * uniform(random) ** _URGENCY)]
    whole = uniform(random) < _ROUTE_SHARE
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
    count = min(
        wanted,
        2 * _MOST_REMOVED,
        len(movable),
    )
    for taken in range(count):
        nearest = 0
        for index in range(1, len(movable)):
            if keys[index] < keys[nearest]:
                nearest = index
        effort.pending[taken] = movable[nearest]
        keys[nearest] = math.inf
        unlink(editor, movable[nearest])
    shuffle(random, effort.pending, count)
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
    for position in range(count):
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
                if position == 0 and uniform(editor.random) < _OPENING_SHARE / 3:
                    opening = routes[index]
        if opening != NOWHERE:  # no single request pays for a new vehicle
            consider_only(editor, opening)
        limit = threshold - editor.solution.cost
        if not insert(
            editor,
            effort.pending[position],
            limit,
        ):
            return False
    return True
