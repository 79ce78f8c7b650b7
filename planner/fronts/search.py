"""What all methods of `front` share: the plan that they start from, and finishing what they find."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from planner.budget import Budget, side_by_side
from planner.fronts import epsilon
from planner.fronts.archive import Archive, thin
from planner.fronts.explorer import Explorer, restore
from planner.fronts.timing import price_service
from planner.kernel.compiling.structs import Floats
from planner.kernel.refusals import (
    EXACT_TEST_ONLY,
    PLANS_ONLY,
    refuse_only,
    refuse_rules,
)
from planner.kernel.workspace import Workspace
from planner.lns.engine import Engine
from planner.methods import Evolution, FrontTabu, RoundTrip
from planner.model.plan import Plan
from planner.model.problem import Problem

_FIRST_PLAN_SHARE = 0.1
# For the papers' methods, which only need to know who can be served.
_QUICK_START_SHARE = 0.03
_MOST_FINISHING_SHARE = 0.35
_log = logging.getLogger("dialaride")


def find_plans(
    engine: Engine,
    criteria: list[str],
    method: str | FrontTabu | Evolution | RoundTrip,
    budget: Budget,
    size: int,
    seed: int,
) -> list[Plan]:
    """Plans that all serve the requests which the cheapest one does."""
    if isinstance(method, FrontTabu | Evolution):
        name = method.selection if isinstance(method, Evolution) else "tabu"
        own = EXACT_TEST_ONLY if isinstance(method, FrontTabu) else ()
        refuse_rules(engine.workspace, name, ["max_daily_ride", "rider order", *own])
    elif isinstance(method, RoundTrip):
        refuse_rules(engine.workspace, "round-trip", [])
    else:
        refuse_only(engine.workspace, "epsilon", PLANS_ONLY)
    share = _FIRST_PLAN_SHARE if method == "epsilon" else _QUICK_START_SHARE
    engine.search(budget.part(share))
    first = engine.plan()
    threads = len(engine.searchers)
    if not first.routes:
        return [first]
    if first.unserved or not engine.data.must_serve or first.problem.fewest_vehicles:
        engine = _for_the_served(first, seed)
        if engine.best.bank.size:
            return [first]
    with budget.paused():
        explorers = [
            Explorer(engine, criteria, size, seed + 1 + thread)
            for thread in range(threads)
        ]
    finishing = _finishing_share(explorers[0], size / threads, budget)
    searching = budget.part(1 - finishing)
    archive = _search(explorers, criteria, method, searching, size, seed)
    thin([archive], size)
    if not archive.size:
        _log.warning(
            "This method found no feasible plan in the time given. "
            "The front holds only a plan of the default search.",
        )
        return [first]
    return [
        replace(plan, problem=first.problem, unserved=first.unserved)
        for plan in _finish(explorers, archive, budget)
    ]


def _for_the_served(plan: Plan, seed: int) -> Engine:
    """An engine that holds this plan, for the problem of serving just its requests."""
    served = [
        request for request in plan.problem.requests if request.id not in plan.unserved
    ]
    problem = replace(
        plan.problem,
        requests=served,
        unserved_cost=None,
        fewest_vehicles=False,
    )
    engine = Engine(Workspace(problem), seed, 1)
    engine.load(plan.routes)
    engine.complete()
    return engine


def _finishing_share(explorer: Explorer, plans: float, budget: Budget) -> float:
    """The share of the time to keep for timing so many plans, judging by one."""
    if budget.iterations is not None:
        return 0.0
    began = budget.elapsed
    prices = explorer.prices(1 / explorer.magnitudes)
    _finish_entry(explorer, explorer.archive, 0, prices, True)
    seconds = 1.5 * plans * (budget.elapsed - began)
    return min(seconds / max(budget.seconds_left, 1e-9), _MOST_FINISHING_SHARE)


def _search(
    explorers: Sequence[Explorer],
    criteria: list[str],
    method: object,
    budget: Budget,
    size: int,
    seed: int,
) -> Archive:
    explorer = explorers[0]
    explorer.workspace.set_prices(explorer.archive.prices[0].copy())
    if isinstance(method, FrontTabu):
        from planner.fronts import tabu

        return tabu.search(explorer, criteria, method, budget, seed)
    if isinstance(method, Evolution):
        from planner.fronts import evolution

        return evolution.search(explorer, criteria, method, budget, seed)
    if isinstance(method, RoundTrip):
        from planner.fronts import round_trip

        half_front = partial(_half_front, criteria, round_trip.HALF_SIZE, seed)
        round_trip.search(
            explorer,
            criteria,
            method,
            budget,
            half_front,
            len(explorers),
        )
    else:
        epsilon.sweep(explorers, budget, size, seed)
    return explorer.archive


def _half_front(
    criteria: list[str],
    size: int,
    seed: int,
    problem: Problem,
    budget: Budget,
    stream: int,
) -> list[Plan]:
    if not problem.requests:
        return [Plan(problem, [])]
    engine = Engine(Workspace(problem), seed + stream, 1)
    return find_plans(
        engine,
        criteria,
        "epsilon",
        budget,
        size,
        seed + stream,
    )


def _finish(
    explorers: Sequence[Explorer],
    archive: Archive,
    budget: Budget,
) -> list[Plan]:
    """Time each entry for its own prices: the ends first, as the quick schedule must do once time is up."""
    points = archive.points[: archive.size]
    ends = points.argmin(axis=0).tolist()
    by_first = np.argsort(points[:, 0]).tolist()
    order = list(dict.fromkeys([*ends, *by_first]))
    plans: dict[int, Plan] = {}

    def work(thread: int, _: Budget) -> None:
        for rank in range(thread, len(order), len(explorers)):
            has_time = budget.seconds_left > 0 and not budget.interrupted.is_set()
            exactly = rank < points.shape[1] or has_time
            entry = order[rank]
            prices = archive.prices[entry].copy()
            plans[entry] = _finish_entry(
                explorers[thread],
                archive,
                entry,
                prices,
                exactly,
            )

    side_by_side(work, range(len(explorers)), budget)
    return [plans[entry] for entry in order]


def _finish_entry(
    explorer: Explorer,
    archive: Archive,
    entry: int,
    prices: Floats,
    exactly: bool,
) -> Plan:
    workspace = explorer.workspace
    editor = explorer.searcher.editor
    explorer.workspace.set_prices(prices)
    restore(archive, entry, editor)
    # The quick schedule times each part of a split shift without regard to the others.
    if exactly or workspace.problem.split_runs:
        return workspace.finish(editor.solution, partial(price_service, prices=prices))
    return workspace.plan(workspace.routes(editor.solution))
