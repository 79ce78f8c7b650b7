"""A user's model of delays, as the search's rough model can see it: a mean and two spreads."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from planner import Plan
from sim.replay.conditions import Conditions
from sim.replay.draws import DrawSource
from sim.replay.own_delays import DayOfDelays, Paths

if TYPE_CHECKING:
    from planner.lns.lateness_pricing import Outlook

_DAYS = 40
_MOST_LEGS = 100
_SEEDS = 2**42  # apart from those of the trials, and from any that a user picks


def with_own_delays(
    outlook: Outlook, conditions: Conditions, plan: Plan, seed: int
) -> Outlook:
    """The model is asked about some of this plan's legs, on days of their own."""
    legs = [
        (
            before.place,
            step.place,
            before.visit.time + before.service,
            step.km,
            step.minutes,
        )
        for *_, route in plan.itineraries()
        for before, step in pairwise(route)
        if before.place is not None and step.place is not None and step.minutes
    ]
    if conditions.delay is None or not legs:
        return outlook
    legs = legs[:: math.ceil(len(legs) / _MOST_LEGS)]
    paths = Paths(plan.problem.travel)
    factors = np.empty((_DAYS, len(legs)))
    for day in range(_DAYS):
        random = DrawSource(conditions, _SEEDS + seed, day).generator("delay")
        delays = DayOfDelays(conditions.delay, random, day, paths)
        factors[day] = [delays.factor(*leg[:4]) for leg in legs]
    minutes = [leg[4] for leg in legs]
    by_day = np.average(factors, axis=1, weights=minutes)
    within = np.average((factors - by_day[:, None]) ** 2, axis=1, weights=minutes)
    mean = float(by_day.mean())
    return outlook._replace(
        travel_cv=math.hypot(mean * outlook.travel_cv, math.sqrt(within.mean())),
        day_cv=math.hypot(mean * outlook.day_cv, by_day.std()),
        drift=(1 + outlook.drift) * mean - 1,
    )
