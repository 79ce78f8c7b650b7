"""A problem in which every drive is as quick as any luck could make it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from network import Congestion, TravelTimes
from planner.model.problem import Problem, Request

_MOST_WORK = 5e8  # sums, for one round of looking for shortcuts


def at_best(problem: Problem, requests: Sequence[Request]) -> Problem | None:
    """What is impossible there is so in the problem itself. None if that would take too long.

    Drives take the quickest way past any stops, in the lightest traffic, with no break and no range.
    """
    depots = {
        d
        for vehicle_type in problem.fleet
        for d in (vehicle_type.depot, vehicle_type.end_depot)
        if d is not None
    }
    places = sorted(depots | {s.place for r in requests for s in (r.pickup, r.dropoff)})
    if len(places) * len(problem.travel) ** 2 > _MOST_WORK:
        return None
    minutes = problem.travel.quickest()
    stays = np.full(len(minutes), math.inf)
    for request in problem.requests:
        for stop in (request.pickup, request.dropoff):
            stays[stop.place] = min(stays[stop.place], stop.service)
    rows = minutes[places]
    for row in rows:
        while True:
            by_way_of = (row + stays)[:, None] + minutes
            shorter = by_way_of.min(axis=0)
            if not (shorter < row - 1e-9).any():
                break
            np.minimum(row, shorter, out=row)
    quickest = rows[:, places]
    number = dict[Any, int]((p, n) for n, p in enumerate(places))
    moved = [
        replace(
            r,
            pickup=replace(r.pickup, place=number[r.pickup.place]),
            dropoff=replace(r.dropoff, place=number[r.dropoff.place]),
        )
        for r in requests
    ]
    fleet = [
        replace(
            vehicle_type,
            depot=number.get(vehicle_type.depot),
            end_depot=number.get(vehicle_type.end_depot),
            break_=None,
            breaks=(),
            max_km=math.inf,
            battery=None,
        )
        for vehicle_type in problem.fleet
    ]
    travel = TravelTimes(quickest, np.zeros_like(quickest), congestion=Congestion())
    return replace(problem, requests=moved, fleet=fleet, travel=travel, chargers=())
