"""Cooling schedules, for one thread and for several. Each thread has a *searcher*: a search of its own."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from planner.budget import Budget, side_by_side
from planner.kernel.editing.editor import new_solution, overwrite
from planner.kernel.tables.data import Solution, value
from planner.lns.division import divide, merge
from planner.lns.loop import anneal
from planner.lns.state import Search, go_on_from, restart
from planner.lns.transcription import transcribe

BATCH = 25  # iterations between two looks at the clock

# Shares of a run at which the searchers compare. After the last they quench.
_MEETINGS = (0.0, 0.5, 0.7, 0.87)
# Requests: the stretch of the day that one batch works on, and how far it then moves.
_FOCUS = 256
_STRIDE = 128


def best_of(searchers: Sequence[Search]) -> Solution:
    return min((searcher.best for searcher in searchers), key=value)


def most_promising(searchers: Sequence[Search]) -> Search:
    return min(
        searchers,
        key=lambda searcher: value(searcher.best) + value(searcher.current),
    )


def cool(searcher: Search, budget: Budget, first: float, last: float) -> None:
    """Anneal from one temperature to another, and hand what is good on the way to the best solution."""
    twentieth = (budget.iterations or 10**9) // 20
    size = min(BATCH, max(1, twentieth))
    since = 0
    while (used := budget.used) < 1:
        batch = budget.batch(size)
        temperature = float(first * (last / first) ** used) if first else 0.0
        _slide_focus(searcher)
        anneal(searcher, batch, temperature)
        since += batch
        # Rarely enough to keep its share of the time small.
        if 2 * since >= searcher.editor.data.size:
            transcribe(searcher.scribe, searcher.current)
            since = 0
        budget.spend(batch)
    searcher.focus_first = 0
    searcher.focus_count = searcher.editor.data.size


def _slide_focus(searcher: Search) -> None:
    """Go through a long day stretch by stretch. Within one, most of the last survey still holds.

    The first and the last stretch are cut short, so that every request is in two.
    """
    size = searcher.editor.data.size
    if size <= _FOCUS + _STRIDE or not searcher.survey.made:
        return
    begins = range(_STRIDE - _FOCUS, size, _STRIDE)
    first = begins[searcher.slides % len(begins)]
    searcher.slides += 1
    searcher.focus_first = max(first, 0)
    searcher.focus_count = min(first + _FOCUS, size) - searcher.focus_first


def cool_side_by_side(
    searchers: Sequence[Search],
    budget: Budget,
    hot: float,
    cold: float,
) -> None:
    """Each searcher has its own solution. Late in the run, all go on from the most promising."""
    for begins, ends in pairwise(_MEETINGS):
        first = hot * (cold / hot) ** (begins / _MEETINGS[-1])
        last = hot * (cold / hot) ** (ends / _MEETINGS[-1])
        stage = budget.part((ends - begins) / (1 - begins))
        side_by_side(partial(cool, first=first, last=last), searchers, stage)
        leader = most_promising(searchers)
        for searcher in searchers:
            if searcher is not leader:
                transcribe(leader.scribe, searcher.best)
                go_on_from(searcher, leader.current)
    _restart_all(searchers, best_of(searchers))
    side_by_side(partial(cool, first=cold, last=cold / 8), searchers, budget)


def cool_in_parts(
    searchers: Sequence[Search],
    budget: Budget,
    temperatures: Sequence[float],
    random: np.random.Generator,
) -> None:
    """The searchers share out the routes of one solution, in a new way between each two temperatures."""
    data = searchers[0].editor.data
    current = new_solution(data)
    best = new_solution(data)
    merged = new_solution(data)
    overwrite(current, best_of(searchers))
    overwrite(best, current)
    for done, (first, last) in enumerate(pairwise(temperatures)):
        _restart_all(searchers, current)
        divide(searchers, random)
        stage = budget.part(1 / (len(temperatures) - 1 - done))
        side_by_side(partial(cool, first=first, last=last), searchers, stage)
        merge(current, searchers, [searcher.current for searcher in searchers])
        merge(merged, searchers, [searcher.best for searcher in searchers])
        if value(merged) < value(best):
            overwrite(best, merged)
    for searcher in searchers:
        searcher.editor.frozen.size = 0
    _restart_all(searchers, best)


def _restart_all(searchers: Sequence[Search], solution: Solution) -> None:
    for searcher in searchers:
        restart(searcher, solution)
