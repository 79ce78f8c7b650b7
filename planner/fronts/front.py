"""The one `front`."""

from collections.abc import Sequence
from dataclasses import replace

from network import InputError
from network.basics.errors import suggest
from network.basics.progress import Progress
from planner.budget import Budget
from planner.fronts.result import Front
from planner.methods import Evolution, FrontTabu, RoundTrip
from planner.model.criteria import check_criteria
from planner.model.plan import Plan
from planner.model.problem import Problem
from planner.promises import Promises
from planner.solving import (
    booked_ahead,
    deliver,
    negotiated,
    search_threads,
    searched_with,
    start_engine,
)

Method = str | FrontTabu | Evolution | RoundTrip

METHODS: dict[str, Method] = {
    "epsilon": "epsilon",
    "tabu": FrontTabu(),
    "nsga2": Evolution("nsga2"),
    "spea2": Evolution("spea2"),
    "ibea": Evolution("ibea"),
    "round-trip": RoundTrip(),
}
_DEFAULT_SECONDS = 30.0
_MOST_PLANS = 1000
_NEGOTIATING_SHARE = 0.1  # of the limit, to find who does not fit


def front(
    problem: Problem,
    criteria: Sequence[str] = ("cost", "mean_ride"),
    method: Method = "epsilon",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    size: int = 200,
    progress: Progress | None = None,
) -> Front:
    """Find plans that trade two to four criteria against one another.

    All of the plans are checked, and serve the same requests. The criteria take the place of
    the problem's `time_value`.

    Args:
        problem: The day to plan.
        criteria: Two to four of the names that `score` gives, such as "cost".
        method: "epsilon", "tabu", "nsga2", "spea2", "ibea" or "round-trip", or the
            parameters of one, such as `Evolution("ibea")`.
        time_limit: Seconds. With no limit of either sort, it is 30.
        iterations: A limit that gives the same front on every run.
        seed: Another seed gives another search.
        threads: How many searches run side by side, as in `solve`.
        size: The most plans to keep.
        progress: Is called now and then with the share of the limit that is used.

    Example:
        >>> found = planner.front(problem, ["cost", "mean_ride"], iterations=100)
        >>> found.pick().cost
        22.0
    """
    criteria = criteria.split(",") if isinstance(criteria, str) else list(criteria)
    check_criteria(criteria)
    if isinstance(method, str) and method not in METHODS:
        raise InputError(f"unknown method {method}. {suggest(method, METHODS)}")
    if not 2 * len(criteria) <= size <= _MOST_PLANS:
        raise InputError(
            f"a front's size must be from {2 * len(criteria)} to {_MOST_PLANS}, not {size}",
        )
    budget = Budget(time_limit, iterations, progress)
    booked = booked_ahead(problem)
    if problem.time_value:
        booked = replace(booked, time_value=0.0)
    budget.default_to(seconds=_DEFAULT_SECONDS)
    promises = Promises(booked, None, None)
    plans = [Plan(booked, [])]
    if booked.requests:
        from planner.fronts.search import find_plans

        threads = search_threads(threads, iterations)
        engine = start_engine(booked, seed, threads, budget)
        chosen = METHODS[method] if isinstance(method, str) else method
        with budget.stopping_on_interrupt():
            # Just once, so that all plans offer riders the same times.
            if booked.negotiation:
                engine.search(budget.part(_NEGOTIATING_SHARE))
                engine = negotiated(engine, promises, seed, budget)
            plans = find_plans(engine, criteria, chosen, budget, size, seed % 2**63)
    made = searched_with(seed, search_threads(threads, iterations), budget)
    plans = [replace(plan, details=made | plan.details) for plan in plans]
    return Front(
        [deliver(promises.account(plan), problem, budget) for plan in plans],
        criteria,
    )
