"""The replay of times that a plan negotiated, and of those that riders were told before it."""

import math
from dataclasses import replace

import pytest
from audit import Audit
from mixed_days import quiet_day

from planner import Problem, check, solve
from sim import Conditions, plan_reliably, simulate
from sim.reliability.array_replay import Rehearsal
from sim.replay.script import Script
from tests.builders import line, means, ride, van


def crowded(**rules):
    """The second rider can be collected at 560."""
    requests = [
        ride("x", 0, 1, (540, 545), priority=2),
        ride("y", 0, 1, (540, 545), (550, math.inf)),
    ]
    return Problem(requests, [van(seats=1)], line(0, 10), negotiation=60, **rules)


def told_nine(booked_at=None):
    """Both were told 540. The second is planned at 550, as the first is set down."""
    requests = [
        ride("x", 0, 1, (540, 540), told=540),
        ride("y", 1, 0, (525, 555), told=540, booked_at=booked_at),
    ]
    return solve(Problem(requests, [van(shift=(540, 900))], line(0, 10)), iterations=50)


def test_the_script_has_the_shifts_beside_the_windows_that_were_asked_for():
    script = Script(solve(crowded(), iterations=50), Conditions())
    assert script.shifts == [0, 15]
    assert script.promised == [540, 560]
    assert script.pickup_closes.tolist() == [545, 545]


@pytest.mark.parametrize(("slowdown", "share"), [(1, 1), (1.1, 0.5)])
def test_a_moved_ride_is_judged_by_its_new_window(slowdown, share):
    plan = solve(crowded(), iterations=50)
    conditions = Conditions(slowdown=slowdown)
    assert means(plan, conditions)["on_time_share"] == share
    assert (
        Rehearsal(plan.problem, conditions, 0, [0]).of(plan).on_time_share.item()
        == share
    )


def test_a_reliable_plan_negotiates_too():
    found = plan_reliably(crowded(), Conditions(travel_cv=0.1), 0.9, iterations=100)
    assert (found.plan.shifts, found.plan.unserved) == ({"y": 15}, {})
    assert check(found.plan) == []


@pytest.mark.parametrize("booked_at", [None, 400])
@pytest.mark.parametrize(("slowdown", "share"), [(1.5, 1), (1.6, 0.5)])
def test_a_pickup_is_late_after_the_window_that_the_rider_was_told(
    slowdown,
    share,
    booked_at,
):
    plan = told_nine(booked_at)
    conditions = Conditions(slowdown=slowdown, promise=(-15, 15))
    assert means(plan, conditions)["on_time_share"] == share
    if booked_at is None:
        assert Script(plan, conditions).promised == [540, 540]
        assert (
            Rehearsal(plan.problem, conditions, 0, [0]).of(plan).on_time_share.item()
            == share
        )


def with_told_times(problem, promise):
    """Every other advance booking was told the opening of its window."""
    requests = list(problem.requests)
    for number, request in enumerate(requests):
        pickup = request.pickup
        if number % 2 and request.booked_at is None and pickup.earliest > -math.inf:
            pickup = replace(
                pickup,
                latest=min(pickup.latest, pickup.earliest + promise[1]),
            )
            requests[number] = replace(request, pickup=pickup, told=pickup.earliest)
    return replace(problem, requests=requests)


def as_riders_know_it(plan):
    """For the audit, which takes windows from the problem and what riders were told from the routes."""

    def told(visit):
        time = (
            plan.problem.by_id[visit.request].told if visit.kind == "pickup" else None
        )
        return visit if time is None else visit._replace(time=time)

    routes = [
        route._replace(stops=tuple(map(told, route.stops))) for route in plan.routes
    ]
    return replace(plan, problem=plan.agreed, routes=routes, shifts={})


@pytest.mark.parametrize("seed", range(120))
@pytest.mark.slow
def test_with_no_noise_agreed_times_are_kept(seed):
    usual, conditions = quiet_day(seed, on_demand=seed % 3 == 0)
    problem = replace(usual.problem, negotiation=60)
    if conditions.promise and seed % 2:
        problem = with_told_times(problem, conditions.promise)
    plan = solve(problem, iterations=60, seed=seed)
    log = simulate(plan, conditions, 1).events(0)
    Audit(as_riders_know_it(plan), conditions, log).check_a_day_without_chance()
