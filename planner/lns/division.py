"""Sharing out the routes of one solution among threads, and putting it together again."""

from collections.abc import Sequence

import numpy as np

from planner.kernel.compiling.sets import assign_members, contains_all
from planner.kernel.compiling.structs import raw
from planner.kernel.editing.editor import overwrite
from planner.kernel.tables.data import Solution, runs_of
from planner.lns.state import Search


def divide(searchers: Sequence[Search], random: np.random.Generator) -> None:
    """Leave each searcher an equal share of the rides, in routes that lie together in space or time."""
    data = searchers[0].editor.data
    solution = searchers[0].current
    stops = solution.nodes[: 2 * data.size]
    rides = solution.routes["rides"]
    near, far = random.choice(stops["place"], 2)
    bearing = data.minutes[near, stops["place"]] - data.minutes[far, stops["place"]]
    if random.random() < 0.3:
        bearing = stops["earliest"]
    served = stops["route"] >= 0
    totals = np.bincount(stops["route"][served], bearing[served], len(rides))
    centres = totals / np.maximum(2 * rides, 1)
    order = np.argsort(centres, kind="stable")
    owner = np.empty(len(rides), np.int64)
    rides_before = np.cumsum(rides[order]) - rides[order]
    owner[order] = rides_before * len(searchers) // rides.sum()
    empty = rides == 0
    turns = np.arange(empty.sum()) + random.integers(len(searchers))
    owner[empty] = turns % len(searchers)
    # The parts of a split shift bear on one another, so one searcher has them all.
    owner = owner[runs_of(data, solution)]
    for index, searcher in enumerate(searchers):
        assign_members(searcher.editor.frozen, owner != index)


def merge(
    target: Solution,
    searchers: Sequence[Search],
    parts: Sequence[Solution],
) -> None:
    """Take from each part the routes that its searcher was free to change."""
    overwrite(target, parts[0])
    for searcher, part in zip(searchers[1:], parts[1:], strict=True):
        own = ~contains_all(searcher.editor.frozen)
        nodes = own[part.nodes["route"]] & (part.nodes["route"] >= 0)
        raw(target.nodes)[nodes] = raw(part.nodes)[nodes]
        raw(target.routes)[own] = raw(part.routes)[own]
        target.scores[own] = part.scores[own]
    assign_members(target.used, target.routes["rides"] > 0)
    target.spare[:] = searchers[0].editor.data.vehicle_types["first"]
    target.cost = target.routes["cost"].sum()
