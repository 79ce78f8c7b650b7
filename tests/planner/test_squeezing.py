"""Fitting everyone into few vehicles, on days that were built around a known answer."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from builders import random_problem, ride, van

from network import TravelTimes
from planner import Problem, check, solve
from planner.budget import Budget
from planner.kernel.editing.routes import rescore
from planner.kernel.workspace import Workspace
from planner.lns.engine import Engine
from planner.lns.squeezing import Squeezer

VANS, RIDES = 6, 8


def full_day(seed, vans):
    """Each of six vans can drive eight rides with no minute to spare. Five could not.

    A van holds one rider, and the rides alone take longer than five shifts.
    """
    draw, size = np.random.default_rng(seed), VANS * RIDES
    points = draw.uniform(0, 10, (1 + 2 * size, 2))
    apart, requests, ends = np.linalg.norm(points[:, None] - points, axis=2), [], []
    for first in range(1, 2 * size, 2 * RIDES):
        places = [0, *range(first, first + 2 * RIDES), 0]
        times = np.cumsum([apart[leg] + 40 * (leg[0] > 0) for leg in pairwise(places)])
        requests += [
            ride(f"r{place}", place, place + 1, (time - 1, time + 1), service=40)
            for place, time in zip(places[1:-1:2], times[:-1:2], strict=True)
        ]
        ends.append(times[-1])
    assert 80 * size > (VANS - 1) * max(ends)
    return Problem(
        requests,
        [van(vans, 1, shift=(0, max(ends)))],
        TravelTimes(apart, apart),
    )


def test_the_fewest_vehicles_are_found():
    spared = 0
    for seed in range(5):
        problem = replace(full_day(seed, 20), fewest_vehicles=True)
        first, plan = (solve(problem, iterations=count) for count in (0, 3000))
        spared += len(first.routes) - VANS
        assert (len(plan.routes), plan.unserved) == (VANS, {})
    assert spared > 0


def test_those_whom_a_first_plan_leaves_out_are_fitted_in():
    left_out = 0
    for seed in range(5):
        engine = Engine(Workspace(full_day(seed, VANS)), seed, 1)
        engine.complete()
        left_out += engine.best.bank.size
        squeezer = Squeezer(engine.searchers[0], 10.0, may_open=True)
        squeezer.fit(Budget(iterations=3000), 0.0)
        assert squeezer.best.bank.size == 0
    assert left_out > 0


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("work", [Squeezer.fit, Squeezer.shrink])
def test_false_prices_leave_no_trace(seed, work):
    workspace = Workspace(random_problem(seed, size=12, linked=True))
    engine, data = Engine(workspace, seed, 1), workspace.data
    engine.complete()
    prices, first = (
        (data.vehicle_types["fixed"].tolist(), data.requests["penalty"].tolist()),
        engine.best,
    )
    value, owed = first.cost + first.penalty, first.penalty
    squeezer = Squeezer(engine.searchers[0], 10.0, may_open=work is Squeezer.fit)
    work(squeezer, Budget(iterations=200), 0.0 if work is Squeezer.fit else owed)
    engine.adopt(best := squeezer.best)
    rescore(editor := engine.searchers[0].editor)
    assert (
        data.vehicle_types["fixed"].tolist(),
        data.requests["penalty"].tolist(),
    ) == prices
    assert best.cost == pytest.approx(editor.solution.routes["cost"].sum(), abs=1e-6)
    assert (
        best.penalty
        == data.requests["penalty"][best.bank.items[: best.bank.size]].sum()
    )
    assert best.cost + best.penalty <= value
    assert check(engine.plan()) == []
