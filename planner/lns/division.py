"""Sharing out the routes of one solution among threads, and putting it together again."""

from collections.abc import Sequence

import numpy as np

from planner.kernel.compiling.sets import assign_members, contains_all
from planner.kernel.compiling.structs import raw
from planner.kernel.editing.editor import overwrite
from planner.kernel.tables.data import Solution
from planner.lns.state import Search


def divide(lanes: Sequence[Search], random: np.random.Generator) -> None:
    """Leave each lane an equal share of the rides, in routes that lie together in space or time."""
    data = lanes[0].editor.data
    solution = lanes[0].current
    stops = solution.nodes[: 2 * data.size]
    rides = solution.routes["rides"]
    near, far = random.choice(stops["place"], 2)
    position = data.minutes[near, stops["place"]] - data.minutes[far, stops["place"]]
    if random.random() < 0.3:
        position = stops["earliest"]
    served = stops["route"] >= 0
    centres = np.bincount(
        stops["route"][served],
        position[served],
        len(rides),
    ) / np.maximum(2 * rides, 1)
    order = np.argsort(centres, kind="stable")
    owner = np.empty(len(rides), np.int64)
    owner[order] = (np.cumsum(rides[order]) - rides[order]) * len(lanes) // rides.sum()
    owner[rides == 0] = (
        np.arange((rides == 0).sum()) + random.integers(len(lanes))
    ) % len(lanes)
    for index, lane in enumerate(lanes):
        assign_members(lane.editor.frozen, owner != index)


def merge(target: Solution, lanes: Sequence[Search], parts: Sequence[Solution]) -> None:
    """Take from each part the routes that its lane was free to change."""
    overwrite(target, parts[0])
    for lane, part in zip(lanes[1:], parts[1:], strict=True):
        own = ~contains_all(lane.editor.frozen)
        nodes = own[part.nodes["route"]] & (part.nodes["route"] >= 0)
        raw(target.nodes)[nodes] = raw(part.nodes)[nodes]
        raw(target.routes)[own] = raw(part.routes)[own]
        target.scores[own] = part.scores[own]
    assign_members(target.used, target.routes["rides"] > 0)
    target.spare[:] = lanes[0].editor.data.kinds["first"]
    target.cost = target.routes["cost"].sum()
