"""The survey's estimates, against the exact cost of each insertion."""

import math
from dataclasses import replace

import numpy as np
import pytest
from builders import ride, van

from network import TravelTimes
from planner import Cost, Problem, check
from planner.budget import Budget
from planner.kernel.compiling.jit import entry
from planner.kernel.compiling.sets import assign_members
from planner.kernel.compiling.vectors import TAGS, WIDTH
from planner.kernel.editing.insertion import cheapest, consider_only
from planner.kernel.editing.routes import assign
from planner.kernel.workspace import Workspace
from planner.lns import cooling, state
from planner.lns.engine import Engine
from planner.lns.loop import anneal, fill
from planner.lns.survey import BARRED, RANKS, new_survey, survey_block


def town(seed, size=40, vans=RANKS):
    """Rides in a plane, of one seat or two, on vans that are paid by the km."""
    draw = np.random.default_rng(seed)
    points = draw.uniform(0, 15, (2 * size + 1, 2))
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    requests = []
    for n, time in enumerate(draw.uniform(30, 150, size)):
        terms = {"service": 1, "max_ride": 40, "uses": {"seat": 1 + n % 2}}
        requests.append(ride(f"r{n}", 1 + n, 1 + size + n, (time, time + 25), **terms))
    fleet = [van(vans, seats=3, cost=Cost(per_km=2, per_ride=1))]
    return Problem(requests, fleet, TravelTimes(apart, apart))


def half_planned(problem):
    searcher = Engine(Workspace(problem), 0, 1).searchers[0]
    fill(searcher, np.arange(0, len(problem.requests), 2))
    return searcher


@entry
def survey_all(editor, survey):
    for block in range(len(survey.blocks.terms)):
        survey_block(editor, survey, block)


@entry
def added_by(editor, request, route):
    consider_only(editor, route)
    return cheapest(editor, request, math.inf)[1]


def ranked(survey, request):
    """The estimate for each route that has room, in the survey's order."""
    block, element = divmod(survey.blocks.turns[request], WIDTH)
    estimates = survey.ranks["estimates"][block * RANKS :][:RANKS, element].copy()
    routes = estimates.view(np.uint32) % TAGS
    roomy = estimates < BARRED / 2
    return dict(zip(routes[roomy].tolist(), estimates[roomy].tolist(), strict=True))


@pytest.mark.parametrize("seed", range(10))
def test_estimates_miss_no_place_and_are_seldom_far_below_its_cost(seed):
    searcher = half_planned(town(seed))
    editor = searcher.editor
    used = editor.solution.used
    survey_all(editor, searcher.survey)
    shortfalls = []
    for request in range(1, 40, 2):
        estimates = ranked(searcher.survey, request)
        assert list(estimates.values()) == sorted(estimates.values())
        for route in used.items[: used.size].tolist():
            exact = added_by(editor, request, route)
            if exact < math.inf:
                assert estimates[route] <= 1.01 * exact
            if route in estimates:
                shortfalls.append(exact - estimates[route])
    # A cost is 2 a km, and the sketch may be a tenth of a km short on each of four legs.
    assert np.median(shortfalls) < 0.8


def test_of_many_routes_the_cheapest_are_kept():
    searcher = Engine(Workspace(town(1, vans=20)), 0, 1).searchers[0]
    editor = searcher.editor
    routes = np.arange(20)
    for route in routes.tolist():
        assert assign(editor, route, np.array([route, 40 + route]))
    alone = {}
    for route in routes.tolist():
        assign_members(editor.frozen, routes != route)
        survey_all(editor, searcher.survey)
        for request in range(40):
            found = ranked(searcher.survey, request)
            assert set(found) <= {route}
            alone.setdefault(request, {}).update(found)
    editor.frozen.size = 0
    survey_all(editor, searcher.survey)
    assert max(map(len, alone.values())) > RANKS
    for request, estimates in alone.items():
        assert (
            list(ranked(searcher.survey, request))
            == sorted(estimates, key=estimates.get)[:RANKS]
        )


def test_a_pinned_request_is_offered_its_own_vehicles_alone():
    problem = town(2)
    fleet = [van(4, name="van"), van(4, name="bus")]
    requests = [
        replace(request, pinned_to=("van", "bus", None)[n % 3])
        for n, request in enumerate(problem.requests)
    ]
    searcher = half_planned(replace(problem, requests=requests, fleet=fleet))
    survey_all(searcher.editor, searcher.survey)
    offered = [set(), set(), set()]
    for request in range(40):
        offered[request % 3] |= {
            route // 4 for route in ranked(searcher.survey, request)
        }
    assert offered == [{0}, {1}, {0, 1}]


def test_what_a_survey_remembers_does_not_outlive_a_change():
    searcher = half_planned(town(3))
    editor = searcher.editor
    survey_all(editor, searcher.survey)
    before = [ranked(searcher.survey, request) for request in range(40)]
    anneal(searcher, 30, 5.0)
    survey_all(editor, searcher.survey)
    fresh = new_survey(editor.data, searcher.survey.blocks)
    survey_all(editor, fresh)
    after = [ranked(searcher.survey, request) for request in range(40)]
    assert before != after == [ranked(fresh, request) for request in range(40)]


def test_the_focus_comes_to_every_request_as_often(monkeypatch):
    monkeypatch.setattr(cooling, "_FOCUS", 12)
    monkeypatch.setattr(cooling, "_STRIDE", 6)
    visits = np.zeros(40)

    def count(searcher, *_):
        visits[searcher.focus_first :][: searcher.focus_count] += 1

    monkeypatch.setattr(cooling, "anneal", count)
    searcher = half_planned(town(4))
    cooling.cool(searcher, Budget(iterations=16), 1.0, 1.0)
    assert set(visits) == {4}
    assert (searcher.focus_first, searcher.focus_count) == (0, 40)


def test_a_day_that_is_too_large_to_survey_is_searched_all_the_same(monkeypatch):
    monkeypatch.setattr(state, "_MOST_SURVEYED", 39)
    engine = Engine(Workspace(town(5, vans=20)), 0, 1)
    engine.complete()
    first = engine.best.cost
    engine.search(Budget(iterations=300))
    assert len(engine.searchers[0].survey.ranks) == 0
    assert engine.best.cost < 0.97 * first
    assert check(engine.plan()) == []
