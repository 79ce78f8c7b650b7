"""Which routes an insertion looks at."""

import math

from planner.kernel.compiling.jit import compiled, inlined
from planner.kernel.compiling.random import below
from planner.kernel.compiling.sets import contains, put
from planner.kernel.compiling.vectors import WIDTH, tag_of
from planner.kernel.editing.editor import Editor
from planner.kernel.editing.insertion import (
    consider_spares,
    consider_used,
)
from planner.kernel.editing.routes import spare_route
from planner.kernel.tables.data import NOWHERE
from planner.lns.ruin import is_movable, is_open_to_change
from planner.lns.state import Search
from planner.lns.survey import BARRED, RANKS, rank_of

# Routes.
_FEWEST_NEARBY = 5
_MOST_NEARBY = 29
_MOST_SPARES = 16  # types


@compiled
def consider_all(search: Search) -> None:
    consider_used(search.editor)
    if search.may_open:
        consider_spares(search.editor)


@compiled
def consider_nearby(search: Search, request: int) -> None:
    """A few routes that pass close by, those that this iteration has changed, and spare ones."""
    editor = search.editor
    editor.candidates.size = 0
    # Its own route goes first, as a good place found early cuts the other scans short.
    _consider(editor, search.current.nodes[request].route)
    further = min(editor.solution.used.size // 3, _MOST_NEARBY - _FEWEST_NEARBY)
    wanted = _FEWEST_NEARBY + below(editor.random, further)
    for rank in range(search.neighbours.shape[1]):
        for end in range(2):
            stop = search.neighbours[request + end * editor.data.size, rank]
            if is_movable(search, stop):
                route = editor.solution.nodes[stop].route
                if end == 0 or not contains(editor.candidates, route):
                    editor.glances[route].bookmark = stop
                put(editor.candidates, route, True)
        if editor.candidates.size >= min(wanted, editor.solution.used.size):
            break
    _consider_changed(editor)
    consider_unused(search)


@compiled
def consider_promising(search: Search, request: int) -> None:
    """As `consider_nearby`, but by the survey if it guides this iteration, and knows the request."""
    editor = search.editor
    survey = search.survey
    if not search.guided or not contains(
        survey.done,
        survey.blocks.turns[request] // WIDTH,
    ):
        consider_nearby(search, request)
        return
    editor.candidates.size = 0
    _consider(editor, search.current.nodes[request].route)
    _consider_changed(editor)
    consider_surveyed(search, request, math.inf, 1 + below(editor.random, RANKS))
    consider_unused(search)


@compiled
def consider_surveyed(search: Search, request: int, limit: float, most: int) -> None:
    """Add the routes in which the request looked cheapest, and below `limit`."""
    editor = search.editor
    survey = search.survey
    for rank in range(most):
        estimate = rank_of(survey, request, rank)
        if estimate >= min(limit, BARRED / 2):
            return
        route = tag_of(estimate)
        if not contains(editor.candidates, route):
            editor.glances[route].bookmark = survey.bookmarks[route]
            _consider(editor, route)


@inlined
def _consider_changed(editor: Editor) -> None:
    for index in range(editor.journal.routes.size):
        _consider(editor, editor.journal.routes.items[index])


@compiled
def consider_unused(search: Search) -> None:
    """Add spare routes, if the search may open any."""
    editor = search.editor
    if search.may_open and len(editor.data.vehicle_types) <= _MOST_SPARES:
        consider_spares(editor)
    elif search.may_open:
        _consider_some_spares(search)


@inlined
def _consider_some_spares(search: Search) -> None:
    """A roster has a type for each run. Take the large types, such as taxis, and one at random."""
    editor = search.editor
    for index in range(len(search.large_types) + 1):
        if index < len(search.large_types):
            vehicle_type = search.large_types[index]
        else:
            vehicle_type = below(editor.random, len(editor.data.vehicle_types))
        route = spare_route(editor, vehicle_type)
        if route != NOWHERE:
            put(editor.candidates, route, True)


@inlined
def _consider(editor: Editor, route: int) -> None:
    if route != NOWHERE and is_open_to_change(editor, route):
        put(editor.candidates, route, True)
