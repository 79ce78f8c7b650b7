"""The iterations of Cordeau and Laporte's (2003) tabu search. Sections are those of the paper."""

import math

from planner.kernel.compiling.jit import compiled, entry
from planner.kernel.compiling.random import sort_by, uniform
from planner.kernel.compiling.structs import Floats
from planner.kernel.tables.data import NOWHERE
from planner.papers.relaxed import DURATION, IDLING, weigh
from planner.papers.tabu_moves import (
    TabuSearch,
    move,
    price_joining,
    price_moves,
    reorder,
)

_NO_VIOLATION = 1e-9
# The paper does not bound the weights. Unbounded, they underflow on a rule that is rarely broken.
_LIGHTEST = 1e-2
_HEAVIEST = 1e6


@entry
def search(tabu: TabuSearch, iterations: int) -> None:
    for _ in range(iterations):
        step(tabu)


@compiled
def step(tabu: TabuSearch) -> bool:
    """One iteration (4.5). Says whether its solution is feasible."""
    tabu.iteration += 1
    if tabu.varies and tabu.iteration % 10 == 1:
        tabu.delta = tabu.most_delta * uniform(tabu.random)
        tabu.lambda_ = tabu.most_lambda * uniform(tabu.random)
        tabu.theta = tabu.most_theta * uniform(tabu.random)
    for route in range(len(tabu.vehicle_types)):
        if tabu.stale[route] and not _is_redundant(tabu, route):
            price_moves(tabu, route)
    _make_best_move(tabu)
    if _record(tabu) or tabu.intensify or tabu.iteration % tabu.kappa == 0:
        for route in range(len(tabu.vehicle_types)):
            reorder(tabu, route)
        _record(tabu)
    tabu.intensify = False
    weights = tabu.relaxed.weights
    for term in range(DURATION, len(weights)):
        if tabu.totals[term] > _NO_VIOLATION:
            factor = 1 + tabu.delta
        else:
            factor = 1 / (1 + tabu.delta)
        weights[term] = min(max(weights[term] * factor, _LIGHTEST), _HEAVIEST)
    return _violation(tabu.totals) <= _NO_VIOLATION


@compiled
def _violation(terms: Floats) -> float:
    total = 0.0
    for term in range(DURATION, len(terms)):
        total += terms[term]
    return total


@compiled
def _merit(weights: Floats, terms: Floats) -> float:
    """c(s): the part of f(s) that is no penalty."""
    return weigh(weights[: IDLING + 1], terms)


@compiled
def _is_redundant(tabu: TabuSearch, route: int) -> bool:
    """One empty vehicle of a type stands for all."""
    alike = route > 0 and tabu.vehicle_types[route - 1] == tabu.vehicle_types[route]
    return bool(alike and tabu.lengths[route] == 2 and tabu.lengths[route - 1] == 2)


@compiled
def _make_best_move(tabu: TabuSearch) -> None:
    """Move one request to another route: the best that is not tabu, or that aspires (4.2, 4.3)."""
    weights = tabu.relaxed.weights
    size = tabu.relaxed.data.size
    count = len(tabu.vehicle_types)
    merit = _merit(weights, tabu.totals)
    violation = _violation(tabu.totals)
    chosen = NOWHERE
    target = NOWHERE
    lowest = math.inf
    for request in range(size):
        origin = tabu.route_of[request]
        if origin == NOWHERE:
            tabu.savings[request] = math.inf
        else:
            tabu.savings[request] = weigh(weights, tabu.changes[origin, request])
    # A good move found early spares pricing the others.
    sort_by(tabu.ranking, size, tabu.savings)
    for rank in range(size):
        request = tabu.ranking[rank]
        origin = tabu.route_of[request]
        saved = tabu.savings[request]
        if origin == NOWHERE:
            break
        leaving = tabu.changes[origin, request]
        for route in range(count):
            if route == origin or _is_redundant(tabu, route):
                continue
            additions = tabu.additions[route, request]
            repeated = (
                tabu.lambda_ * math.sqrt(size * count) * additions / tabu.iteration
            )
            if not tabu.priced[route, request]:
                if saved + tabu.at_least[route, request] >= lowest:
                    continue
                price_joining(tabu, route, request)
            joining = tabu.changes[route, request]
            value = saved + weigh(weights, joining)
            if value >= lowest:
                continue
            cost = merit + _merit(weights, leaving) + _merit(weights, joining)
            if tabu.tabu_until[route, request] >= tabu.iteration:
                left = violation + _violation(leaving) + _violation(joining)
                aspires = cost < tabu.aspiration[route, request] - 1e-9
                if not (left <= _NO_VIOLATION and aspires):
                    continue
            if value >= 0:
                value += repeated * cost
            if value < lowest:
                chosen = request
                target = route
                lowest = value
    if chosen != NOWHERE:
        move(tabu, chosen, target)


@entry
def add_up(tabu: TabuSearch) -> None:
    for term in range(len(tabu.totals)):
        tabu.totals[term] = 0.0
        for route in range(len(tabu.vehicle_types)):
            tabu.totals[term] += tabu.terms[route, term]


@compiled
def _record(tabu: TabuSearch) -> bool:
    """Take note of the current solution if it is feasible. True if it is a new best."""
    add_up(tabu)
    if _violation(tabu.totals) > _NO_VIOLATION:
        return False
    merit = _merit(tabu.relaxed.weights, tabu.totals)
    for request in range(len(tabu.route_of)):
        route = tabu.route_of[request]
        if route != NOWHERE:
            tabu.aspiration[route, request] = min(
                tabu.aspiration[route, request],
                merit,
            )
    if merit >= tabu.best - 1e-9:
        return False
    tabu.best = merit
    for route in range(len(tabu.vehicle_types)):
        tabu.best_lengths[route] = tabu.lengths[route]
        for position in range(tabu.lengths[route]):
            tabu.best_stops[route, position] = tabu.stops[route, position]
    return True
