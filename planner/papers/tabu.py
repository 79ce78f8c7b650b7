"""The tabu search of Cordeau and Laporte (2003)."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from network import InputError
from planner.budget import Budget
from planner.kernel.compiling.jit import prepare
from planner.kernel.compiling.random import seeded
from planner.kernel.compiling.structs import Ints
from planner.kernel.evaluation.trial import new_trial
from planner.kernel.refusals import EXACT_TEST_ONLY, refuse_rules
from planner.kernel.tables.data import MONEY, NEVER, NOWHERE
from planner.kernel.warm_start import salvage
from planner.kernel.workspace import Workspace
from planner.methods import Tabu
from planner.model.plan import Plan
from planner.model.spaces import loads_and_capacities
from planner.papers.relaxed import DURATION, LOADS, Relaxed
from planner.papers.tabu_loop import add_up, search
from planner.papers.tabu_moves import TabuSearch, store

_MOST_ATTRIBUTES = 2_000_000  # requests times vehicles


def solve(workspace: Workspace, method: Tabu, budget: Budget, seed: int) -> Plan:
    refuse_rules(
        workspace,
        "tabu",
        ["unserved_cost", "max_daily_ride", "rider order", *EXACT_TEST_ONLY],
    )
    tabu = new_search(workspace, method, seed)
    # Section 4.4: each request goes to the end of a random route.
    requests = servable(workspace)
    random = np.random.default_rng(seed)
    routes = random.integers(max(1, len(tabu.vehicle_types)), size=len(requests))
    start(tabu, requests, routes)
    prepare(search, tabu, 0)
    budget.default_to(iterations=10_000)
    budget.start()
    while not budget.spent:
        batch = budget.batch(10)
        search(tabu, batch)
        budget.spend(batch)
    found = tabu.best < math.inf
    if found:
        stops = tabu.best_stops
        lengths = tabu.best_lengths
    else:
        stops = tabu.stops
        lengths = tabu.lengths
    # With no feasible solution found, what is feasible of the last one has to do.
    sequences = {
        route: stops[route, 1 : length - 1] for route, length in enumerate(lengths)
    }
    # With no feasible solution found, what is feasible of the last one has to do.
    return salvage(workspace, sequences)


def servable(workspace: Workspace) -> Ints:
    impossible = workspace.data.requests["hopeless"] | workspace.doubtful
    return np.flatnonzero(~impossible)


def new_search(workspace: Workspace, method: Tabu, seed: int) -> TabuSearch:
    data = workspace.data
    requests = workspace.problem.requests
    size = data.size
    vehicle_types = np.repeat(
        np.arange(len(data.vehicle_types)),
        data.vehicle_types["count"],
    )
    count = len(vehicle_types)
    if size * count > _MOST_ATTRIBUTES:
        raise InputError(
            f"tabu: {size:,} requests on {count:,} vehicles are too many. Limit the fleet, or use lns.",
        )
    nodes = data.nodes.copy()
    stops = [request.pickup for request in requests] + [
        request.dropoff for request in requests
    ]
    nodes["opens"][: 2 * size] = [max(stop.earliest, -NEVER) for stop in stops]
    nodes["closes"][: 2 * size] = [min(stop.latest, NEVER) for stop in stops]
    widths = (nodes["closes"] - nodes["opens"])[: 2 * size]
    pickups = np.arange(size)
    critical = np.where(widths[size:] < widths[:size], pickups + size, pickups)
    loads, capacities = loads_and_capacities(workspace.problem)
    terms = LOADS + loads.shape[1]
    weights = np.zeros(terms)
    weights[MONEY] = 1.0
    weights[DURATION:] = 1.0
    relaxed = Relaxed(
        data=data,
        nodes=nodes,
        trial=new_trial(data),
        loads=loads,
        capacities=capacities,
        procedure=int(method.procedure[1]),
        terms=np.zeros(terms),
        weights=weights,
    )
    tenure = method.tenure * math.log10(max(size, 2))
    return TabuSearch(
        relaxed=relaxed,
        random=seeded(seed),
        vehicle_types=vehicle_types,
        critical=critical,
        route_of=np.full(size, NOWHERE),
        stops=np.zeros((count, 2 * size + 2), np.int64),
        lengths=np.zeros(count, np.int64),
        terms=np.zeros((count, terms)),
        totals=np.zeros(terms),
        stale=np.ones(count, np.int64),
        changes=np.zeros((count, size, terms)),
        positions=np.zeros((count, size, 2), np.int64),
        tabu_until=np.zeros((count, size), np.int64),
        aspiration=np.full((count, size), np.inf),
        additions=np.zeros((count, size)),
        bounds=np.zeros(2 * size + 3),
        priced=np.zeros((count, size), np.int64),
        at_least=np.zeros((count, size)),
        savings=np.zeros(size),
        ranking=np.arange(size),
        found=np.zeros(terms),
        best=math.inf,
        best_stops=np.zeros((count, 2 * size + 2), np.int64),
        best_lengths=np.zeros(count, np.int64),
        varies=method.randomised,
        delta=method.adjustment,
        lambda_=method.diversification,
        theta=tenure,
        most_delta=method.adjustment,
        most_lambda=method.diversification,
        most_theta=tenure,
        kappa=method.intra_route_every,
    )


def start(tabu: TabuSearch, requests: Ints, routes: Ints | Sequence[int]) -> None:
    """Append each request, in turn, to its route."""
    size = tabu.relaxed.data.size
    trial = tabu.relaxed.trial
    tabu.route_of[requests] = routes
    for route in range(len(tabu.vehicle_types)):
        own = requests[tabu.route_of[requests] == route]
        stops = np.column_stack([own, own + size]).flat
        depot = 2 * (size + route)
        nodes = [depot, *stops, depot + 1]
        trial.size = len(nodes)
        trial.slots["node"][: len(nodes)] = nodes
        store(tabu, route)
    add_up(tabu)
