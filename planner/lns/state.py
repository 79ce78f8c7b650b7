"""What one thread of the search carries from iteration to iteration."""

import numpy as np

from planner.kernel.compiling.random import Random
from planner.kernel.compiling.structs import Floats, Ints, Struct
from planner.kernel.compiling.vectors import TAGS
from planner.kernel.editing.editor import (
    Editor,
    Journal,
    forget,
    new_editor,
    new_journal,
    new_solution,
    overwrite,
)
from planner.kernel.editing.routes import clear
from planner.kernel.tables.data import Data, Solution
from planner.kernel.tables.geometry import nearest_stops
from planner.lns.blocks import new_blocks
from planner.lns.survey import Survey, new_survey
from planner.lns.trading import Market, new_market
from planner.lns.transcription import Transcriber, new_transcriber

OPENING_SHARE = 0.02
_MOST_LARGE_TYPES = 6
_NEIGHBOURS = 64
_WAITING_WEIGHT = 0.2  # of a minute between two windows, beside a minute of driving
# Requests. A survey looks at all routes, and a larger day has too many.
_MOST_SURVEYED = 4000


class Search(Struct):
    """One thread of the `Engine` carries its solutions and scratch space between iterations in this."""

    # Its solution is the candidate, equal to `current` between iterations.
    editor: Editor
    current: Solution
    best: Solution
    since_best: Journal
    scribe: Transcriber  # into `best`
    market: Market
    survey: Survey
    guided: bool  # whether this iteration takes its candidates from the survey
    neighbours: Ints
    large_types: Ints
    by_time: Ints  # the requests
    # The stretch of `by_time` around which changes are tried.
    focus_first: int
    focus_count: int
    slides: int  # how often `cool` has moved it
    turn: int  # the position in it of the request that was last offered a relocation
    pending: Ints  # the requests that this iteration has to place
    pending_count: int
    keys: Floats  # by request, for sorting them
    crossed: bool  # whether this iteration began with a crossing
    may_open: bool  # whether empty vehicles may be taken into use
    opening_share: float  # of the iterations, in which one is
    squeezing: bool  # whether room for the waiting requests matters most


def new_search(data: Data, random: Random, like: Search | None = None) -> Search:
    """It shares what never changes with `like`, which has the same requests."""
    editor = new_editor(data, random)
    clear(editor)
    best = new_solution(data)
    since_best = new_journal(editor.solution)
    counts = data.vehicle_types["count"]
    largest = np.argsort(-counts, kind="stable")[:_MOST_LARGE_TYPES]
    middles = (data.nodes["opens"] + data.nodes["closes"])[: data.size]
    large = largest[counts[largest] > 2 * np.median(counts)]
    by_time = np.argsort(middles, kind="stable")
    if like:
        neighbours = like.neighbours
        blocks = like.survey.blocks
    else:
        neighbours = nearest_stops(data, _NEIGHBOURS, _WAITING_WEIGHT)
        surveyed = data.size <= _MOST_SURVEYED and counts.sum() <= TAGS
        blocks = new_blocks(data, by_time if surveyed else by_time[:0])
    search = Search(
        editor=editor,
        current=new_solution(data),
        best=best,
        since_best=since_best,
        scribe=new_transcriber(editor.but(solution=best, journal=since_best)),
        market=new_market(data.size),
        survey=new_survey(data, blocks),
        neighbours=neighbours,
        large_types=large,
        by_time=by_time,
        focus_count=data.size,
        pending=np.zeros(data.size, np.int64),
        keys=np.zeros(data.size),
        may_open=True,
        opening_share=OPENING_SHARE,
    )
    restart(search, editor.solution)
    return search


def restart(search: Search, solution: Solution) -> None:
    """Go on from `solution`, as the best one known."""
    for target in (search.editor.solution, search.current, search.best):
        overwrite(target, solution)
    forget(search.since_best)
    search.survey.done.size = 0


def go_on_from(search: Search, solution: Solution) -> None:
    """Go on from `solution`, but remember the best one found so far."""
    overwrite(search.editor.solution, solution)
    overwrite(search.current, solution)
    search.survey.done.size = 0
    for members in (search.since_best.routes, search.since_best.requests):
        members.size = len(members.items)
