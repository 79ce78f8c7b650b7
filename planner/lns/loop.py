"""The compiled loops: a first plan, annealing, and squeezing requests into too few vehicles."""

import math

from planner.kernel.chance import below, uniform
from planner.kernel.data import NOWHERE, objective, request_of
from planner.kernel.editor import copy_changes, extend, forget
from planner.kernel.jit import compiled, entry
from planner.kernel.riders import serve
from planner.kernel.routes import refresh_changed
from planner.kernel.sets import contains
from planner.kernel.structs import Ints
from planner.lns.crossing import cross
from planner.lns.recreate import (
    add_waiting_rider,
    complete_riders,
    consider_all,
    order_pending,
    recreate,
)
from planner.lns.ruin import is_movable, remove_nearest, remove_route, remove_strings
from planner.lns.state import Search

_FEWEST_REMOVED, _MOST_REMOVED = 3, 11  # requests
# Shares of the iterations: that cross two routes; that, of the rest, empty a route; and that
# remove the nearest requests in place of strings.
_CROSSING_SHARE, _ROUTE_SHARE, _NEAREST_SHARE = 0.45, 0.04, 0.65
_WAITING_RIDERS_TRIED = 3
_BLINK = 0.01


@entry
def fill(search: Search, requests: Ints) -> None:
    """Add each of these requests' riders where they cost least, if all their requests fit."""
    search.editor.blink = 0.0
    for index in range(len(requests)):
        _start_iteration(search)
        add_waiting_rider(search, requests[index])
        for position in range(search.pending_count):
            consider_all(search)
            serve(search.editor, search.pending[position], math.inf)
        settle(search, complete_riders(search))


@entry
def anneal(search: Search, iterations: int, temperature: float) -> None:
    """Ruin and recreate at one temperature."""
    editor = search.editor
    for _ in range(iterations):
        threshold = objective(search.current) + tolerance(search, temperature)
        done = ruin(search, False) and recreate(search, threshold)
        settle(search, done and objective(editor.solution) <= threshold)


@compiled
def tolerance(search: Search, temperature: float) -> float:
    """How much worse than the current solution this iteration's may be."""
    return -temperature * math.log(1 - uniform(search.editor.random))


@entry
def squeeze(search: Search, iterations: int, temperature: float, goal: float) -> int:
    """Work the bank's penalty down to `goal`, and say how many iterations that took.

    A request weighs more each time it is left out, until it pushes an easier one out instead
    (Christiaens and Vanden Berghe's absence counts).
    """
    editor, current = search.editor, search.current
    for iteration in range(iterations):
        if current.penalty <= goal:
            return iteration
        accept = ruin(search, True) and recreate(search, math.inf)
        if accept:
            change = _change_in_absences(search)
            noise = tolerance(search, temperature)
            accept = editor.solution.penalty < current.penalty or change < 0
            accept = accept or (change == 0 and editor.solution.cost <= current.cost + noise)
        settle(search, accept)
        for index in range(current.bank.size):
            search.absences[current.bank.items[index]] += 1
    return iterations


@entry
def dissolve(search: Search, route: int) -> None:
    """Unserve a route's riders, so that `squeeze` has to find them room elsewhere."""
    _start_iteration(search)
    remove_route(search, route)
    settle(search, refresh_changed(search.editor) and complete_riders(search))


@compiled
def _change_in_absences(search: Search) -> float:
    editor, change = search.editor, 0.0
    for index in range(editor.journal.requests.size):
        request = editor.journal.requests.items[index]
        now = contains(editor.solution.bank, request)
        before = contains(search.current.bank, request)
        weight = search.absences[request] * editor.data.requests[request].penalty
        change += weight * (int(now) - int(before))
    return change


@compiled
def _start_iteration(search: Search) -> None:
    forget(search.editor.journal)
    search.pending_count = 0


@compiled
def ruin(search: Search, for_the_bank: bool) -> bool:
    """Choose this iteration's pending requests. False if what remains breaks a rule."""
    editor = search.editor
    data, random, bank = editor.data, editor.random, editor.solution.bank
    _start_iteration(search)
    editor.blink = _BLINK
    seed = _draw_seed(search, 0.5 if for_the_bank else 0.1)
    if bank.size:
        add_waiting_rider(search, request_of(data, seed))
        for _ in range(_WAITING_RIDERS_TRIED if for_the_bank else 1):
            add_waiting_rider(search, bank.items[below(random, bank.size)])
    count = search.pending_count + _FEWEST_REMOVED + below(random, _MOST_REMOVED - _FEWEST_REMOVED)
    route = editor.solution.nodes[seed].route if is_movable(search, seed) else NOWHERE
    if route != NOWHERE and uniform(random) < _CROSSING_SHARE:
        if not cross(search, seed):
            return False
    else:
        # Long routes take long to place again, so they are emptied less often.
        if (
            route != NOWHERE
            and uniform(random) * max(1.0, editor.solution.routes[route].rides / count) ** 2
            < _ROUTE_SHARE
        ):
            remove_route(search, route)
        if uniform(random) < _NEAREST_SHARE:
            remove_nearest(search, seed, count)
        else:
            remove_strings(search, seed, count)
        if not refresh_changed(editor):
            return False
    order_pending(search)
    return True


@compiled
def _draw_seed(search: Search, from_bank: float) -> int:
    """The stop around which to ruin."""
    editor = search.editor
    data, random, bank = editor.data, editor.random, editor.solution.bank
    if bank.size and uniform(random) < from_bank:
        return bank.items[below(random, bank.size)] + data.size * below(random, 2)
    seed = below(random, 2 * data.size)
    for _ in range(20):
        if not is_movable(search, seed):
            seed = below(random, 2 * data.size)
    return seed


@compiled
def settle(search: Search, accept: bool) -> None:
    """Keep the iteration's changes, or undo them."""
    editor = search.editor
    if not accept:
        copy_changes(editor.data, editor.journal, editor.solution, search.current)
        return
    copy_changes(editor.data, editor.journal, search.current, editor.solution)
    extend(search.since_best, editor.journal)
    if objective(search.current) < objective(search.best) - 1e-9:
        copy_changes(editor.data, search.since_best, search.best, search.current)
        forget(search.since_best)
