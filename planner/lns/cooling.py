"""Cooling schedules, for one thread and for several. Each thread has a *lane*: a search of its own."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from planner.budget import Budget, side_by_side
from planner.kernel.editing.editor import new_solution, overwrite
from planner.kernel.tables.data import Solution
from planner.lns.division import divide, merge
from planner.lns.loop import anneal
from planner.lns.state import Search, go_on_from, restart
from planner.lns.transcription import transcribe

BATCH = 25  # iterations between two looks at the clock

_MEETINGS = (
    0.0,
    0.5,
    0.7,
    0.87,
)  # shares of a run at which the lanes compare; then they quench


def value(solution: Solution) -> float:
    return solution.cost + solution.penalty


def best_of(lanes: Sequence[Search]) -> Solution:
    return min((lane.best for lane in lanes), key=value)


def cool(lane: Search, budget: Budget, first: float, last: float) -> None:
    """Anneal from one temperature to another, and hand what is good on the way to the best solution."""
    size = min(BATCH, max(1, (budget.iterations or 10**9) // 20))
    since = 0
    while (used := budget.used) < 1:
        batch = budget.batch(size)
        anneal(lane, batch, float(first * (last / first) ** used) if first else 0.0)
        since += batch
        if (
            2 * since >= lane.editor.data.size
        ):  # which keeps its share of the time small
            transcribe(lane.scribe, lane.current)
            since = 0
        budget.spend(batch)


def cool_side_by_side(
    lanes: Sequence[Search],
    budget: Budget,
    hot: float,
    cold: float,
) -> None:
    """Each lane has its own solution. Late in the run, all go on from the most promising."""
    for begins, ends in pairwise(_MEETINGS):
        first, last = (
            hot * (cold / hot) ** (mark / _MEETINGS[-1]) for mark in (begins, ends)
        )
        stage = budget.part((ends - begins) / (1 - begins))
        side_by_side(partial(cool, first=first, last=last), lanes, stage)
        leader = min(lanes, key=lambda lane: value(lane.best) + value(lane.current))
        for lane in lanes:
            if lane is not leader:
                transcribe(leader.scribe, lane.best)
                go_on_from(lane, leader.current)
    _restart_all(lanes, best_of(lanes))
    side_by_side(partial(cool, first=cold, last=cold / 8), lanes, budget)


def cool_in_parts(
    lanes: Sequence[Search],
    budget: Budget,
    temperatures: Sequence[float],
    random: np.random.Generator,
) -> None:
    """The lanes share out the routes of one solution, in a new way between each two temperatures."""
    current, best, merged = (new_solution(lanes[0].editor.data) for _ in range(3))
    overwrite(current, best_of(lanes))
    overwrite(best, current)
    for done, (first, last) in enumerate(pairwise(temperatures)):
        _restart_all(lanes, current)
        divide(lanes, random)
        stage = budget.part(1 / (len(temperatures) - 1 - done))
        side_by_side(partial(cool, first=first, last=last), lanes, stage)
        merge(current, lanes, [lane.current for lane in lanes])
        merge(merged, lanes, [lane.best for lane in lanes])
        if value(merged) < value(best):
            overwrite(best, merged)
    for lane in lanes:
        lane.editor.frozen.size = 0
    _restart_all(lanes, best)


def _restart_all(lanes: Sequence[Search], solution: Solution) -> None:
    for lane in lanes:
        restart(lane, solution)
