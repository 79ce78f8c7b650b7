"""The search's moves, against trying every possibility."""

import math
from functools import partial
from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from builders import line, operators_problem, random_problem, ride, van

from network import TravelTimes
from planner import Break, Cost, Problem, check
from planner.kernel.compiling.jit import entry
from planner.kernel.compiling.sets import assign_members
from planner.kernel.editing.routes import assign, rescore
from planner.kernel.tables import coarse_matrix
from planner.kernel.workspace import Workspace, sequences
from planner.lns import cost_shaping
from planner.lns.engine import Engine
from planner.lns.loop import anneal, fill
from planner.lns.trading import trade


def cost_of(editor, route, stops):
    return (
        editor.trial.cost
        if assign(editor, route, np.array(stops, np.int64))
        else math.inf
    )


def stops_of(solution, data):
    found = sequences(data, solution)
    return [
        found[route].tolist() if route in found else []
        for route in range(len(solution.routes))
    ]


@pytest.mark.parametrize("seed", range(80))
@pytest.mark.parametrize("make", [random_problem, operators_problem])
@pytest.mark.parametrize("cells", [3, 1024])
def test_no_bound_hides_the_cheapest_place(monkeypatch, seed, make, cells):
    monkeypatch.setattr(coarse_matrix, "_MOST_CELLS", cells)
    workspace = Workspace(make(seed, size=8, priced=False))
    searcher, scratch, data = (
        Engine(workspace, seed, 1).searchers[0],
        workspace.new_editor(),
        workspace.data,
    )
    for request in np.flatnonzero(~data.requests["hopeless"]).tolist():
        least = min(
            cost_of(
                scratch,
                route,
                [*stops[:a], request, *stops[a:b], 8 + request, *stops[b:]],
            )
            - searcher.current.routes["cost"][route]
            for route, stops in enumerate(stops_of(searcher.current, data))
            for a, b in combinations_with_replacement(range(len(stops) + 1), 2)
        )
        before = searcher.current.cost
        fill(searcher, np.array([request]))
        assert searcher.current.cost - before == pytest.approx(
            least if least < math.inf else 0,
            abs=1e-6,
        )


@entry
def trade_if_it_pays(editor, market, route, other):
    return trade(editor, market, route, other, -1e-6)


def two_depots(seed):
    """Pickups at fixed times, so that the legs alone decide what can be traded."""
    draw = np.random.default_rng(seed)
    points = draw.uniform(0, 10, (22, 2))
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    requests = [
        ride(
            f"r{n}",
            2 + n,
            12 + n,
            (50 + 35 * n,) * 2,
            max_ride=15,
            uses={"seat": 1 + (n == 4)},
        )
        for n in range(10)
    ]
    fleet = [van(seats=2), van(seats=1, name="car", depot=1)]
    return Problem(requests, fleet, TravelTimes(apart, apart)), draw


def test_trades_end_only_when_no_swap_of_two_stretches_pays():
    traded = 0
    for seed in range(30):
        problem, draw = two_depots(seed)
        workspace = Workspace(problem)
        searcher, scratch = (
            Engine(workspace, seed, 1).searchers[0],
            workspace.new_editor(),
        )
        owner, editor = (
            draw.integers(2, size=10) * (np.arange(10) != 4),
            searcher.editor,
        )
        for route in (0, 1):
            rides = np.flatnonzero(owner == route)
            assert assign(editor, route, np.column_stack([rides, 10 + rides]).ravel())
        cost = math.inf
        while editor.solution.cost < cost:
            traded, cost = traded + (cost < math.inf), editor.solution.cost
            assert trade_if_it_pays(editor, searcher.market, 0, 1)
            assert trade_if_it_pays(editor, searcher.market, 1, 0)
        ours, theirs = stops_of(editor.solution, workspace.data)
        cuts = [
            combinations_with_replacement(range(0, len(s) + 1, 2), 2)
            for s in (ours, theirs)
        ]
        least = min(
            cost_of(scratch, 0, ours[:a] + theirs[c:d] + ours[b:])
            + cost_of(scratch, 1, theirs[:c] + ours[a:b] + theirs[d:])
            for (a, b), (c, d) in product(*cuts)
        )
        assert editor.solution.cost == pytest.approx(least, abs=1e-4), seed
    assert traded > 20


@pytest.mark.parametrize("seed", range(40))
def test_a_hot_search_keeps_its_books_and_leaves_a_frozen_route_alone(seed):
    workspace = Workspace(random_problem(seed, size=14))
    engine = Engine(workspace, seed, 1)
    engine.complete()
    searcher, frozen = engine.searchers[0], engine.best.used.items[0]
    assign_members(
        searcher.editor.frozen,
        np.arange(len(searcher.best.routes)) == frozen,
    )
    stops = stops_of(searcher.current, workspace.data)[frozen]
    anneal(searcher, 300, 20.0)
    assert stops_of(searcher.current, workspace.data)[frozen] == stops
    assert check(workspace.plan(workspace.routes(searcher.current))) == []
    rescore(searcher.editor)
    assert searcher.editor.solution.routes["cost"].sum() == pytest.approx(
        searcher.current.cost,
        abs=1e-6,
    )


@pytest.mark.parametrize(
    ("tariff", "cost"),
    [
        (partial(cost_shaping.subsidised, share=0.25), (100 + 84) / 4),
        (cost_shaping.paid_by_work, 100 + 84 - 36 / 2),
    ],
)
def test_a_false_tariff_ends_even_if_the_search_is_interrupted(tariff, cost):
    """The route lasts 84 minutes, of which it waits 36."""
    requests = [
        ride("out", 1, 2, (10, 10), service=2),
        ride("back", 2, 1, (60, 60), service=2),
    ]
    fleet = [van(cost=Cost(fixed=100, per_hour=60, per_km=0))]
    workspace = Workspace(Problem(requests, fleet, line(0, 10, 20)))
    workspace.drop_tie_breaks()
    editor, stops = workspace.new_editor(), [0, 2, 1, 3]
    with pytest.raises(KeyboardInterrupt), tariff(workspace.data):
        assert cost_of(editor, 0, stops) == pytest.approx(cost)
        raise KeyboardInterrupt
    assert cost_of(editor, 0, stops) == pytest.approx(100 + 84)


def test_a_break_keeps_its_price_while_work_is_paid_for():
    """The route lasts 84 minutes. Of the 36 between its rides, 30 are a break."""
    requests = [
        ride("out", 1, 2, (10, 10), service=2),
        ride("back", 2, 1, (60, 60), service=2),
    ]
    rest = Break(30, (20, 40), after_start=True)
    fleet = [van(cost=Cost(per_hour=60, per_km=0), break_=rest)]
    workspace = Workspace(Problem(requests, fleet, line(0, 10, 20)))
    workspace.drop_tie_breaks()
    editor = workspace.new_editor()
    with cost_shaping.paid_by_work(workspace.data):
        assert cost_of(editor, 0, [0, 2, 1, 3]) == pytest.approx(84 - 6 / 2)
    assert cost_of(editor, 0, [0, 2, 1, 3]) == pytest.approx(84)


def test_only_a_type_that_is_all_out_is_priced_as_scarce():
    fleet = [van(1, name="bus", cost=Cost(fixed=5)), van(2, name="taxi")]
    requests = [ride("a", 1, 2), ride("b", 1, 2), ride("c", 1, 2)]
    workspace = Workspace(Problem(requests, fleet, line(0, 10, 20)))
    editor = workspace.new_editor()
    assert assign(editor, 0, np.array([0, 3]))
    assert assign(editor, 1, np.array([1, 4]))
    fixed = workspace.data.vehicle_types["fixed"]
    with cost_shaping.scarce_vehicles_priced(workspace.data, editor.solution, 7):
        assert fixed.tolist() == [12, 0]
    assert fixed.tolist() == [5, 0]
