"""A user's own sequences, and a plan in another problem."""

import itertools
import json
import math
from dataclasses import replace

import pytest
from builders import line, operators_problem, quick, random_problem, ride, van

import planner
from network import InputError
from network.basics.release import installed
from planner import Break, Cost, Plan, Problem
from planner.model.faults import Fault


def sequences_of(plan):
    return {
        name: [stop.request for stop in stops if stop.request]
        for name, stops in plan.routes
    }


@pytest.mark.parametrize("draw", [random_problem, operators_problem])
@pytest.mark.parametrize("seed", range(25))
def test_the_sequences_of_our_own_plan_give_a_plan_as_cheap(seed, draw):
    ours = quick(draw(seed, size=5, linked=seed % 2 == 1))
    theirs = Plan.from_sequences(ours.problem, sequences_of(ours))
    assert sequences_of(theirs) == sequences_of(ours)
    assert theirs.unserved.keys() == ours.unserved.keys()
    assert theirs.cost == pytest.approx(ours.cost, abs=1e-4)


def two_rides(first=None, second=None, **vehicle):
    """Along a line: a from 10 to 30, and b from 20 to 40."""
    rides = [ride("a", 1, 3, **first or {}), ride("b", 2, 4, **second or {})]
    return Problem(rides, [van(2, **vehicle)], line(0, 10, 20, 30, 40))


def test_the_times_are_set_so_that_a_ride_keeps_its_limit():
    problem = two_rides(
        {"max_ride": 20}, {"pickup": (100, 110)}, cost=Cost(per_hour=60)
    )
    plan = Plan.from_sequences(problem, {"van-2": ["a", "b", "a", "b"], "van-1": []})
    assert plan.rides["pickup_time"].tolist() == pytest.approx([90, 100])
    assert (plan.runs, plan.cost) == (("van-2",), pytest.approx(80))


def test_a_request_in_no_sequence_is_unserved():
    assert Plan.from_sequences(two_rides(), {"van-1": ["b", "b"]}).unserved.keys() == {
        "a"
    }


@pytest.mark.parametrize(
    ("problem", "fault"),
    [
        (two_rides(seats=1), Fault.OVER_CAPACITY),
        (two_rides(second={"pickup": (0, 15)}), Fault.AFTER_WINDOW),
        (
            two_rides({"pickup": (10, 10), "max_ride": 30}, {"pickup": (50, 60)}),
            Fault.LONG_RIDE,
        ),
        # Boarding late keeps a's limit, so only the route's length is to blame.
        (
            two_rides({"max_ride": 20}, {"pickup": (100, 110)}, max_duration=70),
            Fault.LONG_ROUTE,
        ),
        (two_rides(shift=(0, 70)), Fault.AFTER_SHIFT),
        (two_rides(max_km=70), Fault.TOO_FAR),
        (two_rides({"alone": True}), Fault.NOT_ALONE),
        (two_rides({"pinned_to": "van-2"}), Fault.PINNED_ELSEWHERE),
        (
            two_rides({"pickup": (10, 10)}, breaks=[Break(30, (15, 25))]),
            Fault.OWED_BREAK,
        ),
    ],
)
def test_a_refusal_names_the_one_rule_that_no_timing_keeps(problem, fault):
    with pytest.raises(InputError) as error:
        Plan.from_sequences(problem, {"van-1": ["a", "b", "a", "b"]})
    assert {each.code for each in error.value.faults} == {fault}


@pytest.mark.parametrize(
    ("sequences", "words"),
    [
        ({"van-3": ["a", "a"]}, "no such vehicle"),
        ({"van-1": ["c", "c"]}, "no request c"),
        ({"van-1": ["a", "b", "a"]}, "request b needs one pickup"),
        ({"van-1": ["a", "a"], "van-2": ["a", "a"]}, "by one vehicle"),
    ],
)
def test_sequences_that_are_no_routes_are_refused(sequences, words):
    with pytest.raises(InputError, match=words):
        Plan.from_sequences(two_rides(), sequences)


@pytest.mark.parametrize("seed", range(12))
def test_the_best_of_all_sequences_is_the_proven_optimum(seed):
    problem = random_problem(seed, size=2, priced=False)
    problem = replace(problem, fleet=[replace(problem.fleet[0], count=1)])
    ids = [request.id for request in problem.requests]
    best = math.inf
    for order in set(itertools.permutations(2 * ids)):
        try:
            best = min(
                best,
                Plan.from_sequences(problem, {problem.fleet[0].vehicle(0): order}).cost,
            )
        except InputError:
            continue
    proven = planner.solve(problem, "exact")
    assert best == pytest.approx(math.inf if proven.unserved else proven.cost)


def test_a_plan_on_another_problem_keeps_its_times_and_takes_its_prices():
    plan = planner.solve(two_rides(), "exact")
    moved = plan.on(two_rides(cost=Cost(per_km=2)))
    assert (moved.routes, moved.cost, moved.bound) == (plan.routes, 160, None)
    fewer = replace(plan.problem, requests=plan.problem.requests[:1])
    with pytest.raises(InputError, match="the request b"):
        plan.on(fewer)
    with pytest.raises(InputError, match="does not know the request b"):
        quick(fewer).on(plan.problem)


def test_a_plan_file_records_its_seed_its_effort_and_the_version(tmp_path):
    plan = planner.solve(two_rides(), iterations=7, seed=5, threads=1)
    planner.write_plan(plan, tmp_path / "plan.json")
    details = json.loads((tmp_path / "plan.json").read_text())["details"]
    assert (details["seed"], details["version"]) == (5, installed())
    assert details["effort"] == {"time_limit": None, "iterations": 7, "threads": 1}


def test_a_route_is_not_blamed_for_anothers_fault():
    rides = [
        ride("a", 1, 2, pickup=(480, 600)),
        ride("b", 1, 2, pickup=(560, 570)),
        ride("c", 1, 2, max_ride=12),
        ride("d", 3, 2),
    ]
    problem = Problem(rides, [van(2, max_duration=70)], line(0, 10, 20, 30))
    with pytest.raises(InputError) as error:
        Plan.from_sequences(problem, {"van-1": list("aabb"), "van-2": list("cdcd")})
    assert [(each.code, each.values["vehicle"]) for each in error.value.faults] == [
        (Fault.LONG_RIDE, "van-2")
    ]
