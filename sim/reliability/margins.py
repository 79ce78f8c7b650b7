"""Planning for a day on which batteries run down faster than usual."""

from dataclasses import replace

import numpy as np

from planner import Problem
from sim.replay.conditions import Conditions, Lognormal

# One flat battery costs many rides, so it has to be rarer than a late one.
_SHARE_OF_DAYS = 0.99


def energy_factors(problem: Problem, conditions: Conditions) -> list[float]:
    """Those on consumption that are worth planning for, the safest first: a hard day's, and the mean."""
    if not problem.is_electric:
        return [1.0]
    usual = conditions.energy_factor
    (spread,) = Lognormal(conditions.energy_cv).ppf(np.array([_SHARE_OF_DAYS]))
    return sorted(
        {max(factor, 1.0) for factor in (usual * float(spread), usual, 1.0)},
        reverse=True,
    )


def with_consumption(problem: Problem, factor: float) -> Problem:
    """A valid plan for it is valid for the problem too, since more in a battery breaks no rule."""
    if factor == 1:
        return problem
    fleet = [
        replace(
            each, battery=replace(each.battery, per_km=factor * each.battery.per_km)
        )
        if each.battery
        else each
        for each in problem.fleet
    ]
    return replace(problem, fleet=fleet)
