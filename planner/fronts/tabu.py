"""The multicriteria tabu search of Paquette, Cordeau, Laporte and Pascoal (2013), section 3.2.2."""

import math
from itertools import cycle

import numpy as np

from planner.budget import Budget
from planner.fronts.archive import Archive, keep_room, new_archive
from planner.fronts.epsilon import find_end
from planner.fronts.explorer import Explorer
from planner.fronts.tabu_loop import search_until_found
from planner.kernel.compiling.jit import prepare
from planner.kernel.compiling.structs import Floats
from planner.kernel.tables.data import (
    DELAY,
    DRIVE,
    MONEY,
    PICKUP_WAIT,
    RIDE,
    SCORES,
    VEHICLES,
)
from planner.kernel.workspace import Workspace
from planner.methods import FrontTabu
from planner.papers.relaxed import IDLING
from planner.papers.tabu import new_search, servable, start
from planner.papers.tabu_moves import TabuSearch

_BOUNDS_SHARE = 0.1
# The update multiplies, so a weight that reached 0 would stay there.
_LEAST_WEIGHT = 1e-3


def search(
    explorer: Explorer,
    criteria: list[str],
    method: FrontTabu,
    budget: Budget,
    seed: int,
) -> Archive:
    workspace = explorer.workspace.fork()
    archive = new_archive(workspace.data, criteria, len(explorer.archive.points))
    tabu = new_search(workspace, method.search, seed)
    judge = explorer.searcher.editor
    with budget.paused():
        _deal_out(workspace, tabu)
        prepare(search_until_found, tabu, archive, judge, 0)
    ideal, scaling = _estimate_bounds(explorer, budget.part(_BOUNDS_SHARE))
    # Model 1 is cost against mean ride. Models 2 and 3 also penalise idling with riders aboard.
    model_1 = not np.delete(
        archive.recipe,
        [MONEY, VEHICLES, DRIVE, DELAY, RIDE],
        axis=1,
    ).any()
    tabu.relaxed.weights[IDLING] = 0.0 if model_1 else method.idling
    weights = scaling / scaling.sum()
    until_update = method.without_finding
    _apply(tabu, explorer, weights, scaling, method)
    while not budget.spent:
        batch = budget.batch(min(10, until_update))
        done = search_until_found(tabu, archive, judge, batch)
        budget.spend(done)
        until_update -= done
        if tabu.intensify:
            tabu.tabu_until[:] = 0
            until_update = method.after_last_found
            keep_room(archive)
        elif until_update == 0:
            current = archive.recipe @ tabu.totals[:SCORES]
            distances = np.maximum(scaling * np.abs(current - ideal), _LEAST_WEIGHT)
            # The criterion that is furthest from its ideal gains weight.
            shares = weights / scaling * distances
            weights = np.maximum(shares / shares.sum(), _LEAST_WEIGHT) * scaling
            weights = weights / weights.sum()
            until_update = method.without_finding
            _apply(tabu, explorer, weights, scaling, method)
    return archive


def _estimate_bounds(explorer: Explorer, budget: Budget) -> tuple[Floats, Floats]:
    """The ideal point and the scaling σ, from a short search for each criterion alone."""
    count = len(explorer.magnitudes)
    for criterion in range(count):
        find_end(explorer, budget.part(1 / (count - criterion)), criterion)
    points = explorer.archive.points[: explorer.archive.size]
    points = points[points[:, 0] < math.inf]
    ranges = np.maximum(np.ptp(points, axis=0), 1e-2 * explorer.magnitudes)
    return points.min(axis=0), 1 / ranges


def _deal_out(workspace: Workspace, tabu: TabuSearch) -> None:
    """In order of their windows, requests go in turn to the vehicles that have a space for them."""
    requests = servable(workspace)
    relaxed = tabu.relaxed
    requests = requests[
        np.argsort(workspace.data.nodes["opens"][requests], kind="stable")
    ]
    turns = cycle(range(len(tabu.vehicle_types)))
    spare = relaxed.capacities[tabu.vehicle_types] - relaxed.loads[:, None]
    fitting = spare.min(axis=2, initial=0) >= 0
    routes = [
        next(route for route in turns if fitting[request, route])
        for request in requests
    ]
    start(tabu, requests, routes)


def _apply(
    tabu: TabuSearch,
    explorer: Explorer,
    weights: Floats,
    scaling: Floats,
    method: FrontTabu,
) -> None:
    """Search and time plans by new weights, and forget what was learnt under the old."""
    recipe = explorer.archive.recipe
    tabu.relaxed.weights[:SCORES] = weights @ recipe
    # The forward slack makes pickups late, so it is off while their wait weighs a quarter or more.
    shares = weights / scaling / (weights / scaling).sum()
    prompt = shares @ (recipe[:, PICKUP_WAIT] == 1) >= 0.25
    tabu.relaxed.procedure = 1 if prompt else int(method.search.procedure[1])
    tabu.tabu_until[:] = 0
    tabu.stale[:] = True
    tabu.aspiration[:] = math.inf
    tabu.best = math.inf
    explorer.workspace.set_prices(explorer.prices(weights))
