"""Random days that are planned again at a random moment, held to the rules by code of the test's own."""

import math
import os
import random
from dataclasses import replace
from itertools import pairwise, product

import pytest
from mixed_days import mixed_day

from planner import changes, solve
from planner.model.unserved import Reason
from sim import Conditions, simulate

SEEDS = range(int(os.environ.get("DIALARIDE_AUDIT_DAYS", 60)))
DAYS = pytest.mark.parametrize(
    ("seed", "electric"),
    [*product(SEEDS, [False]), *product(SEEDS[: len(SEEDS) // 2], [True])],
)
SLACK = 1e-4

pytestmark = pytest.mark.slow


def stops_of(plan, until=math.inf):
    return {
        (stop.kind, stop.request): (route.vehicle, stop.time)
        for route in plan.routes
        for stop in route.stops
        if stop.request and stop.time <= until
    }


def moment_of(seed, plan):
    draw = random.Random(f"now {seed}")
    lost = [run for run in plan.runs if draw.random() < 0.3]
    return {
        "now": draw.uniform(440, 760),
        "out_of_service": lost,
        "keep": draw.choice([None, 10]),
    }


def day_with_repairs(seed, electric):
    plan, conditions = mixed_day(2 * seed + 1, electric=electric)
    breakdown = replace(conditions.breakdown, minutes=40)
    conditions = replace(
        conditions, breakdown=breakdown, negotiation=0, energy_factor=1, energy_cv=0
    )
    return plan, conditions


def hold_to_its_word(earlier, plan, moment, promise):
    """Whatever it does not name is in its windows, its limit and its promise."""
    now = moment["now"]
    named = plan.details.get("promises_not_kept", {})
    before = stops_of(earlier)
    after = stops_of(plan)
    given_up = plan.details["underway"]["given_up"]
    for request in plan.agreed.requests:
        was = before.get(("pickup", request.id))
        if ("pickup", request.id) not in after:
            has_gone = (
                request.id in given_up
                or plan.unserved[request.id].code is Reason.MISSED
            )
            assert not was or request.id in named or has_gone, "dropped in silence"
            continue
        vehicle, pickup = after["pickup", request.id]
        _, dropoff = after["dropoff", request.id]
        if pickup > now:
            assert vehicle.partition("/")[0] not in moment["out_of_service"]
            assert pickup >= request.pickup.earliest - SLACK
        if request.id in named or dropoff < now:
            continue
        assert dropoff <= request.dropoff.latest + SLACK
        assert dropoff - pickup - request.pickup.service <= request.max_ride + SLACK
        if pickup > now:
            assert pickup <= request.pickup.latest + SLACK
        if pickup > now and was:
            assert abs(pickup - was[1]) <= (moment["keep"] or math.inf) + SLACK
            assert (
                not promise
                or promise[0] - SLACK <= pickup - was[1] <= promise[1] + SLACK
            )
    for _, stops in plan.routes:
        assert all(
            first.time <= second.time + SLACK for first, second in pairwise(stops)
        )
    rung = changes(earlier, plan).query("ring")["request"]
    assert set(named) <= set(rung)


def replays_as_planned(plan, conditions):
    """With no noise no stop is later than planned, and with noise the past is still the same."""
    past = stops_of(plan, plan.now - SLACK)
    # A run that is named as unable to keep its rules may wait for a plug, or charge for longer.
    may_queue = plan.problem.is_electric and plan.underway["overruns"]
    for met in (Conditions(dispatch="none"), conditions):
        log = simulate(plan, met, 1).events().query("event in ['pickup', 'dropoff']")
        made = {
            (row.event, row.request): (row.vehicle, row.time)
            for row in log.itertuples()
        }
        for stop, (vehicle, time) in past.items():
            assert made[stop] == (vehicle, pytest.approx(time, abs=SLACK))
        for stop, (vehicle, time) in made.items():
            assert stop in past or time >= plan.now - 2 * SLACK
            if stop[0] == "pickup" and time > plan.now + SLACK:
                assert (
                    vehicle.partition("/")[0]
                    not in plan.details["underway"]["out_of_service"]
                )
            if met is not conditions and not may_queue:
                assert time <= stops_of(plan)[stop][1] + SLACK


@DAYS
def test_if_nothing_has_happened_nothing_changes(seed, electric):
    plan, _ = mixed_day(seed, electric=electric)
    ahead = [request for request in plan.problem.requests if request.booked_at is None]
    plan = solve(
        replace(plan.problem, requests=ahead, max_daily_ride={}), iterations=60
    )
    again = solve(
        plan.problem, start=plan, now=moment_of(seed, plan)["now"], iterations=200
    )
    assert "promises_not_kept" not in again.details
    if not plan.unserved:
        assert list(again.routes) == list(plan.routes)
        assert changes(plan, again).empty


@DAYS
def test_the_past_of_a_plan_stays_and_its_promises_are_kept_or_named(seed, electric):
    plan, conditions = mixed_day(seed, on_demand=seed % 4 == 3, electric=electric)
    moment = moment_of(seed, plan)
    again = solve(
        plan.problem, start=plan, promise=conditions.promise, iterations=3000, **moment
    )
    assert stops_of(plan, moment["now"]).items() <= stops_of(again).items()
    assert stops_of(again, moment["now"] - SLACK) == stops_of(
        plan, moment["now"] - SLACK
    )
    hold_to_its_word(plan, again, moment, conditions.promise)
    replays_as_planned(again, conditions)


@DAYS
def test_a_simulated_morning_is_planned_on_from(seed, electric):
    plan, conditions = day_with_repairs(seed, electric)
    moment = moment_of(seed, plan)
    log = simulate(plan, conditions, 1, seed).events()
    again = solve(
        plan.problem,
        start=plan,
        actual=log,
        promise=conditions.promise,
        iterations=3000,
        **moment,
    )
    made = log[log["event"].isin(["pickup", "dropoff"]) & (log["time"] < moment["now"])]
    past = {
        (row.event, row.request): (row.vehicle, row.time) for row in made.itertuples()
    }
    assert stops_of(again, moment["now"] - SLACK) == past
    hold_to_its_word(plan, again, moment, conditions.promise)
    replays_as_planned(again, conditions)
    later = solve(plan.problem, start=again, now=moment["now"] + 40, iterations=200)
    assert stops_of(again, later.now).items() <= stops_of(later).items()


@DAYS
def test_a_log_of_stops_alone_will_do(seed, electric):
    plan, conditions = day_with_repairs(seed, electric)
    moment = moment_of(seed, plan)
    log = (
        simulate(plan, conditions, 1, seed)
        .events()
        .query("event in ['pickup', 'dropoff', 'knock']")
    )
    again = solve(
        plan.problem,
        start=plan,
        actual=log,
        promise=conditions.promise,
        iterations=1000,
        **moment,
    )
    hold_to_its_word(plan, again, moment, conditions.promise)
    replays_as_planned(again, conditions)
