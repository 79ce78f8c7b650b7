import math
import random
from pathlib import Path

import numpy as np
import oracle
import pytest
from builders import operators_problem, random_problem
from hypothesis import given, settings
from hypothesis import strategies as st

from planner import check, score, solve
from planner.kernel.compiling import jit
from planner.kernel.compiling.random import seeded, uniform
from planner.kernel.editing.routes import assign
from planner.kernel.evaluation import feasibility
from planner.kernel.tables import data as kernel
from planner.kernel.tables.geometry import nearest_stops
from planner.kernel.workspace import Workspace
from planner.lns.engine import Engine
from planner.model.checker import can_seat

seeds = st.integers(0, 10**9)


def nearly_in_time_order(problem, draw):
    """A random sequence that has a fair chance of being feasible."""
    keyed = []
    for request in draw.sample(
        list(problem.requests),
        draw.randint(1, len(problem.requests)),
    ):
        boards = request.time + draw.uniform(-25, 10)
        keyed += [
            (boards, request, "pickup"),
            (boards + draw.uniform(1, 25), request, "dropoff"),
        ]
    return tuple(stop[1:] for stop in sorted(keyed, key=lambda stop: stop[0]))


@pytest.mark.parametrize("make", [random_problem, operators_problem])
def test_feasibility_and_cost_agree_with_a_linear_program(make):
    # Several breaks give too many programs, so those go by shortest paths.
    verdicts, exactly = (
        [],
        oracle.route_cost_by_lp if make is random_problem else oracle.route_cost,
    )
    for seed in range(250):
        problem, draw = make(seed, size=4), random.Random(seed)
        workspace = Workspace(problem)
        workspace.drop_tie_breaks()
        for _ in range(4):
            sequence, editor = (
                nearly_in_time_order(problem, draw),
                workspace.new_editor(),
            )
            nodes = np.array(
                [
                    workspace.numbers[r.id] + 4 * (end == "dropoff")
                    for r, end in sequence
                ],
            )
            cost = editor.trial.cost if assign(editor, 0, nodes) else math.inf
            assert cost == pytest.approx(
                exactly(problem, problem.vehicle_types[0], sequence),
            ), seed
            verdicts.append(cost < math.inf)
    assert 0.15 < np.mean(verdicts) < 0.85  # so that both answers were put to the test


@settings(max_examples=200)
@given(seeds, st.booleans(), st.sampled_from([random_problem, operators_problem]))
def test_the_kernels_own_schedule_keeps_every_rule_at_the_cost_it_states(
    seed,
    linked,
    make,
):
    workspace = Workspace(make(seed, size=12, linked=linked))
    workspace.set_prices(
        np.array([1, *np.random.default_rng(seed).choice([0, 0.1], kernel.SCORES - 1)]),
    )
    engine = Engine(workspace, seed, 1)
    engine.complete()
    plan = workspace.plan(workspace.routes(engine.best))
    assert check(plan) == []
    scores, wanted = engine.best.scores.sum(axis=0), score(plan)
    assert scores[kernel.MONEY] == pytest.approx(plan.vehicles["cost"].sum(), abs=1e-2)
    assert scores[kernel.RIDE] == pytest.approx(
        plan.rides["ride_minutes"].sum(),
        abs=1e-6,
    )
    for name in ["vehicles", "delay", "dropoff_wait", "pickup_wait", "ride_ratio"]:
        assert scores[getattr(kernel, name.upper())] == pytest.approx(
            wanted[name],
            abs=1e-5,
        )


@pytest.mark.parametrize("linked", [False, True])
@pytest.mark.parametrize("seed", range(60))
def test_the_search_finds_what_brute_force_does(seed, linked):
    problem = random_problem(seed, linked=linked)
    plan = solve(problem, iterations=3000, seed=seed)
    assert oracle.rank_of(plan) == pytest.approx(oracle.optimum(problem), abs=1e-4)


@given(seeds)
def test_the_checker_seats_people_as_trying_every_way_does(seed):
    problem = random_problem(seed, size=3)
    aboard = [request for request in problem.requests if not request.alone]
    needs = {
        place: sum(r.uses.get(place, 0) for r in aboard) for place in ("seat", "bed")
    }
    vehicle = problem.fleet[0]
    assert can_seat(
        needs,
        vehicle.capacity,
        problem.substitutes,
    ) == oracle.seats_suffice(problem, vehicle, aboard)


def test_a_change_in_a_callee_changes_the_callers_cache(tmp_path, monkeypatch):
    (tmp_path / "caller.py").write_text("from planner.callee import helper\n")
    monkeypatch.setattr(jit, "_ROOT", tmp_path)
    keys = set()
    for body in ("helper = 1", "helper = 2"):
        (tmp_path / "callee.py").write_text(body)
        jit._key.cache_clear()
        keys.add(jit._key(tmp_path / "caller.py"))
    assert len(keys) == 2


def test_the_cache_finds_the_modules_that_the_kernel_imports():
    source = Path(feasibility.__file__).read_text(encoding="utf-8")
    imported = jit._IMPORT.findall(source)
    assert "kernel.tables.data" in imported
    for module in imported:
        assert jit._ROOT.joinpath(*module.split(".")).with_suffix(".py").exists()


def test_python_is_told_when_it_calls_what_only_compiled_code_may():
    solve(random_problem(0, size=3), iterations=5)  # so that there is compiled code
    with pytest.raises(TypeError, match="only compiled code can call uniform"):
        uniform(seeded(0))


@pytest.mark.parametrize("seed", range(20))
def test_the_nearest_stops_are_those_that_sorting_all_gives(seed):
    data = Workspace(random_problem(seed, size=12)).data
    stops = data.nodes[:24]
    gaps = 0.25 * (stops["opens"][:, None] - stops["closes"])
    distances = data.minutes[np.ix_(stops["place"], stops["place"])]
    distances += np.maximum(0, np.maximum(gaps, gaps.T))
    np.fill_diagonal(distances, -1)
    nearest = np.argsort(distances, axis=1, kind="stable")[:, :7]
    assert nearest_stops(data, 7, 0.25).tolist() == nearest.tolist()
