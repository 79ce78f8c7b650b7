"""The one `solve`, and what every search does before and after its method."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from network import InputError, TravelTimes
from network.basics import lazy_pandas as pd
from network.basics.clock import format_clock
from network.basics.errors import refuse, suggest
from network.basics.progress import Progress
from network.basics.release import installed
from planner.budget import DEFAULT_SECONDS, Budget, check_threads, thread_count
from planner.methods import Annealing, BranchAndCut, Tabu
from planner.model.batteries import Battery
from planner.model.by_the_clock import by_the_clock
from planner.model.checker import check
from planner.model.details import Details, Effort
from planner.model.fleet import VehicleType, makes_detours, overlapping_parts
from planner.model.plan import Plan, planned_driving
from planner.model.problem import Problem, Request, Stop, as_booked
from planner.model.unserved import Reason
from planner.promises import Promises
from planner.underway.moment import Moment

if TYPE_CHECKING:
    from planner.lns.engine import Engine

Method = str | Tabu | Annealing | BranchAndCut

METHODS: dict[str, Method] = {
    "lns": "lns",
    "tabu": Tabu(),
    "annealing": Annealing(),
    "exact": "exact",
    "branch-and-cut": BranchAndCut(),
}


def solve(
    problem: Problem,
    method: Method = "lns",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    start: Plan | None = None,
    progress: Progress | None = None,
    keep: float | None = None,
    now: float | str | None = None,
    actual: pd.DataFrame | None = None,
    out_of_service: Sequence[str] = (),
    promise: tuple[float, float] | None = None,
) -> Plan:
    """Plan a problem. The plan has passed `check`.

    With no limit, "lns" takes 10 s, the exact methods at most 60 s, and the others
    their papers' iterations. Ctrl-C ends the search with its best plan. With the problem's
    `negotiation`, those whom the search leaves out are then offered other times.

    Args:
        problem: What is to be planned.
        method: "lns", "tabu", "annealing", "exact" or "branch-and-cut", or the
            parameters of one from `planner.methods`.
        time_limit: Seconds of search, on the wall clock.
        iterations: A limit with which a seed gives the same plan every time. It keeps
            the search to one thread.
        seed: Another number gives another search.
        threads: How many to search on. By default one for each core.
        start: A plan to go on from, which may be for a problem with other requests.
        progress: A function that is told the share of the work that is done.
        keep: Each ride of `start` stays served, with its pickup within so many
            minutes. Any that cannot is named in `details["promises_not_kept"]`.
            A standing order stays within 5 minutes, with or without this. With `math.inf`
            the other rides stay served, at any time.
        now: With `start`, the moment from which to plan again, as "11:00" or in minutes after
            midnight. What had begun by then stays as it was. With no limit, this takes 3 s.
        actual: With `now`, what has really happened, in place of the times of `start`. It comes
            from `scenarios.read_actual`, or from a simulated day's `Outcome.events`.
        out_of_service: With `now`, vehicles that set down those aboard and take nobody else.
        promise: With `now`, the window that riders were told around their pickups, as (-10, 20).

    Returns:
        The best plan that was found. Its `unserved` says why each request that it
        leaves out is left out.

    Example:
        >>> planner.solve(problem, iterations=100, seed=1).cost
        22.0
    """
    if isinstance(method, str) and method not in METHODS:
        raise InputError(f"unknown method {method}. {suggest(method, METHODS)}")
    chosen = METHODS[method] if isinstance(method, str) else method
    if start and isinstance(chosen, Tabu | Annealing):
        raise InputError(
            "tabu and annealing build their own start, "
            "as in their papers. Use lns to go on from a plan.",
        )
    budget = Budget(time_limit, iterations, progress)
    threads = search_threads(threads, iterations)
    if now is not None:
        moment = Moment.of(now, actual, out_of_service, promise, keep)
        return _from_now(problem, chosen, start, moment, budget, seed)
    if actual is not None or out_of_service or promise:
        raise InputError(
            "actual, out_of_service and promise need now: the moment from which to plan again"
        )
    if start and chosen == "lns":
        budget.default_to(seconds=DEFAULT_SECONDS)
    with budget.stopping_on_interrupt():
        promises = make_promises(
            booked_ahead(problem),
            start,
            keep,
            seed,
            threads,
            budget,
        )
    search = _prepare(promises, chosen, seed, threads, budget)
    with budget.stopping_on_interrupt():
        plan = promises.negotiate(search())
        plan = promises.account(promises.steadied(plan))
    if isinstance(chosen, str):
        name = chosen
    else:
        name = next(n for n, m in METHODS.items() if type(m) is type(chosen))
    plan = replace(
        plan,
        details=Details(method=name)
        | searched_with(seed, threads, budget)
        | plan.details,
    )
    return deliver(plan, problem, budget)


def _from_now(
    problem: Problem,
    method: Method,
    start: Plan | None,
    moment: Moment,
    budget: Budget,
    seed: int,
) -> Plan:
    if start is None:
        raise InputError("now needs a start: the plan that the drivers have")
    if method != "lns":
        raise InputError("only the default method can plan from now on")
    with budget.paused():
        from planner.underway.from_now import plan_from

    with budget.stopping_on_interrupt():
        plan = plan_from(problem, start, moment, budget, seed)
    details = Details(method="lns") | searched_with(seed, 1, budget) | plan.details
    return _checked(replace(plan, details=details), budget)


def make_promises(
    problem: Problem,
    start: Plan | None,
    keep: float | None,
    seed: int,
    threads: int,
    budget: Budget,
) -> Promises:
    def search(bound: Problem, earlier: Plan, part: Budget) -> Plan:
        engine = start_engine(bound, seed, threads, part, earlier)
        engine.complete()
        waiting = engine.best.bank.items[: engine.best.bank.size]
        if any(bound.requests[number].promised for number in waiting):
            part.default_to(seconds=DEFAULT_SECONDS / 5)
            engine.search(part)
        return engine.plan()

    if start and start.underway:
        raise InputError(
            f"the earlier plan was made at {format_clock(start.now)}, in the course of its day, "
            "and its past cannot be planned again. "
            "Give now (--now), or start from the plan that was made before the day.",
        )
    promises = Promises(problem, start, keep)
    promises.settle(search, budget)
    return promises


def search_threads(threads: int | None, iterations: int | None) -> int:
    """A search that counts iterations has to repeat exactly, on any machine."""
    check_threads(threads)
    return thread_count(threads) if iterations is None else 1


def booked_ahead(problem: Problem) -> Problem:
    """The problem without the requests that only come in on the day."""
    known = [request for request in problem.requests if request.booked_at is None]
    if len(known) == len(problem.requests):
        return problem
    return as_booked(problem, known)


def searched_with(seed: int, threads: int, budget: Budget) -> Details:
    """What it takes to repeat a search."""
    effort = Effort(
        time_limit=None if budget.seconds is None else float(budget.seconds),
        iterations=None if budget.iterations is None else int(budget.iterations),
        threads=int(threads),
    )
    return Details(seed=int(seed), effort=effort)


def deliver(plan: Plan, problem: Problem, budget: Budget) -> Plan:
    """A plan for part of a problem as one for the whole, once the checker has passed it."""
    same_day = {
        request.id: Reason.SAME_DAY()
        for request in problem.requests
        if request.booked_at is not None
    }
    plan = replace(plan, problem=problem, unserved={**plan.unserved, **same_day})
    return _checked(by_the_clock(plan), budget)


def _checked(plan: Plan, budget: Budget) -> Plan:
    details = plan.details.copy()
    if budget.interrupted.is_set():
        details["interrupted"] = True
    details |= Details(driving=planned_driving(plan), version=installed())
    plan = replace(plan, details=details)
    if faults := check(plan):
        raise RuntimeError(
            f"the planner made an invalid plan, which is a bug: {faults[0]}",
        )
    return plan


def _prepare(
    promises: Promises,
    method: Method,
    seed: int,
    threads: int,
    budget: Budget,
) -> Callable[[], Plan]:
    """Load what the method needs. The search itself is returned."""
    with budget.paused():
        from planner.kernel.workspace import Workspace

    problem = promises.problem
    if not problem.requests:
        return lambda: Plan(problem, [])
    if isinstance(method, Tabu):
        from planner.papers import tabu

        return functools.partial(
            tabu.solve,
            Workspace(problem),
            method,
            budget,
            seed % 2**64,
        )
    if isinstance(method, Annealing):
        from planner.papers import annealing

        return functools.partial(
            annealing.solve,
            Workspace(problem),
            method,
            budget,
            seed,
        )
    engine = start_engine(problem, seed, threads, budget, promises.start)
    if isinstance(method, BranchAndCut):
        from planner.exact import branch_and_cut

        return functools.partial(
            branch_and_cut.solve,
            engine.workspace,
            engine,
            method,
            budget,
        )
    if method == "exact":
        from planner.exact import event_model

        return functools.partial(
            event_model.solve,
            engine.workspace,
            engine,
            budget,
            seed,
        )

    engine.keep_steady(promises.told)

    def search() -> Plan:
        budget.default_to(seconds=DEFAULT_SECONDS)
        engine.search(budget)
        return engine.plan()

    return search


def start_engine(
    problem: Problem,
    seed: int,
    threads: int,
    budget: Budget,
    start: Plan | None = None,
) -> Engine:
    """The default search, compiled. The budget's clock stands still for that."""
    with budget.paused():
        from planner.kernel.workspace import Workspace
        from planner.lns.engine import Engine

        warm_up(any(map(makes_detours, problem.fleet)))
    refuse(overlapping_parts(problem.split_runs))
    # Each leg's own traffic is part of the travel times, which no search is charged for.
    with budget.paused() if problem.travel.hours else contextlib.nullcontext():
        workspace = Workspace(problem)
    engine = Engine(workspace, seed, threads)
    if start:
        engine.load(start.routes)
    return engine


def negotiated(engine: Engine, promises: Promises, seed: int, budget: Budget) -> Engine:
    """Offer other times to those whom it leaves out. If any take them, a new search goes on from there."""
    first = engine.plan()
    plan = promises.negotiate(first)
    if len(plan.unserved) == len(first.unserved):
        return engine
    engine = start_engine(promises.problem, seed, len(engine.searchers), budget, plan)
    engine.keep_steady(promises.told)
    engine.complete()
    return engine


@functools.cache
def warm_up(with_detours: bool = False) -> None:
    """Compile or load all of the search, by planning a single ride."""
    from planner.kernel.compiling.jit import prepare
    from planner.kernel.editing.routes import assign, rescore
    from planner.kernel.workspace import Workspace
    from planner.lns.engine import Engine
    from planner.lns.transcription import transcribe

    travel = TravelTimes(1 - np.eye(2), 1 - np.eye(2))
    battery = Battery(10, 1) if with_detours else None
    problem = Problem(
        [Request("", Stop(0), Stop(1))],
        [VehicleType("", 1, {"seat": 1}, 0, battery=battery)],
        travel,
    )
    engine = Engine(Workspace(problem), 0, 1)
    engine.search(Budget(iterations=1))
    engine.plan()
    searcher = engine.searchers[0]
    prepare(assign, searcher.editor, 0, searcher.pending)
    prepare(transcribe, searcher.scribe, searcher.best)
    prepare(rescore, searcher.editor)
