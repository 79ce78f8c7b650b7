"""Planning where each leg has traffic of its own."""

from dataclasses import replace

import pytest
from builders import by_road_and_hour, operators_problem, quick, random_problem

import planner
import sim
from planner.kernel.workspace import Workspace
from planner.lns.engine import Engine


def varied(problem, seed):
    return replace(problem, travel=by_road_and_hour(problem.travel, seed, 20, 25))


@pytest.mark.parametrize("draw", [random_problem, operators_problem])
@pytest.mark.parametrize("seed", range(40))
def test_with_no_noise_nobody_is_late(seed, draw):
    plan = quick(varied(draw(seed, size=5), seed))
    day = sim.simulate(plan, replications=1).days.iloc[0].fillna(1.0)
    assert not planner.check(plan)
    assert day["on_time_share"] == 1


@pytest.mark.parametrize("seed", range(20))
def test_the_kernel_and_the_plan_price_the_same_legs(seed):
    workspace = Workspace(varied(random_problem(seed, size=4, priced=False), seed))
    workspace.drop_tie_breaks()
    engine = Engine(workspace, seed, 1)
    engine.search(planner.budget.Budget(None, 50))
    assert engine.plan().cost == pytest.approx(engine.best.cost, abs=1e-5)
