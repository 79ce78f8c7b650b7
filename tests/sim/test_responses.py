"""Riders who give up, refuse or cancel, and vehicles that stay useful, on days worked out by hand."""

import math
from dataclasses import replace

import pytest
from builders import line, means, ride, van

from network import InputError
from planner import Break, Plan, Problem, solve
from sim import Conditions, simulate

DISPATCHERS = ["reassign", "optimise"]


def planned(requests, fleet, travel, **terms):
    return solve(Problem(requests, fleet, travel, **terms), iterations=20)


@pytest.mark.parametrize(("give_up", "missed"), [(None, 0), (15, 0), (14, 2)])
def test_a_rider_leaves_once_the_pickup_is_so_late_and_the_return_fails_too(
    give_up, missed
):
    """The van leaves at 80 and needs 40 minutes, so it comes 15 after the window has closed."""
    requests = [
        ride("out", 1, 0, (100, 105), rider="pat"),
        ride("back", 0, 1, (300, 330), rider="pat"),
    ]
    plan = planned(requests, [van()], line(0, 20), unserved_cost=500)
    found = means(plan, Conditions(slowdown=2, give_up=give_up))
    assert found[["missed", "served", "no_show", "denials"]].tolist() == [
        missed,
        2 - missed,
        0,
        0,
    ]
    assert found["cost"] == (40 + 2 * 500 if missed else 80)


def test_with_no_pickup_window_a_rider_goes_by_their_appointment():
    plan = planned([ride("a", 1, 0, dropoff=(120, 120))], [van()], line(0, 20))
    missed = [
        means(plan, Conditions(slowdown=2, give_up=minutes))["missed"]
        for minutes in (19, 20)
    ]
    assert missed == [1, 0]


def call(minutes_away, **terms):
    request = ride("a", 1, 0, (100, 160), booked_at=100)
    return planned([request], [van()], line(0, minutes_away), **terms)


@pytest.mark.parametrize("dispatch", DISPATCHERS)
@pytest.mark.parametrize(("wait", "share"), [(10, 0), (15, 0.25), (25, 0.75), (31, 1)])
def test_the_chance_of_a_refusal_rises_evenly_with_the_wait(dispatch, wait, share):
    conditions = Conditions(dispatch=dispatch, callout=0, accept=(10, 30), effort=1)
    found = means(call(wait), conditions, days=200)
    assert found["refused"] == pytest.approx(share, abs=0.08)
    assert found["served_share"] == pytest.approx(1 - found["refused"])
    assert found["cost"] == pytest.approx(2 * wait * found["served"])
    assert found[["denials", "declined"]].tolist() == [0, 0]


@pytest.mark.parametrize("dispatch", DISPATCHERS)
def test_a_refused_time_is_neither_negotiated_nor_handed_on(dispatch):
    conditions = Conditions(
        dispatch=dispatch, callout=0, accept=(10, 30), negotiation=30
    )
    found = means(call(80, unserved_cost=500), conditions)
    assert found[
        ["refused", "negotiated", "handed_on", "denials", "cost"]
    ].tolist() == [1, 0, 0, 0, 0]


def test_a_cancellation_wastes_the_drive_if_it_comes_after_the_van_has_left():
    """The drive takes 20 minutes, and an exponential notice is shorter on 1 - e^(-20/30) of days."""
    plan = planned([ride("a", 1, 0, (600, 600))], [van()], line(0, 20))
    outcome = simulate(plan, Conditions(late_cancel=1, cancel_notice=30), 600)
    assert outcome.days["cancelled"].eq(1).all()
    assert set(outcome.days["vehicle_km"]) == {0, 40}
    assert outcome.days["vehicles"].mean() == pytest.approx(
        1 - math.exp(-2 / 3), abs=0.05
    )


def test_notice_changes_when_riders_cancel_and_not_who():
    requests = [ride(str(n), 1, 0, (100 + 50 * n, 130 + 50 * n)) for n in range(8)]
    plan = planned(requests, [van()], line(0, 20))
    conditions = Conditions(late_cancel=0.4, promise=(-30, 10))
    early, late = (
        simulate(plan, replace(conditions, cancel_notice=n), 20).trips
        for n in (None, 5)
    )
    assert early["fate"].tolist() == late["fate"].tolist()


@pytest.mark.parametrize(
    "given",
    [
        {"accept": (30, 10)},
        {"accept": 10},
        {"give_up": -1},
        {"cancel_notice": math.inf},
    ],
)
def test_responses_that_make_no_sense_are_refused(given):
    with pytest.raises(InputError, match=next(iter(given))):
        Conditions(**given)


@pytest.mark.parametrize("idle", ["depot", "stay"])
@pytest.mark.parametrize("dispatch", DISPATCHERS)
def test_a_van_does_not_leave_hours_early_for_a_later_booking(dispatch, idle):
    requests = [
        ride("first", 0, 2, (400, 400), max_ride=60),
        ride("call", 2, 1, (550, 555), booked_at=550, max_ride=60),
        ride("later", 0, 1, (900, 900)),
    ]
    plan = planned(requests, [van(shift=(380, 1000))], line(0, 30, 45))
    found = means(plan, Conditions(dispatch=dispatch, idle=idle))
    assert found[["served", "late_minutes"]].tolist() == [3, 0]


@pytest.mark.parametrize("dispatch", ["none", *DISPATCHERS])
@pytest.mark.parametrize("opens", [120, 150])
def test_a_break_after_a_cancelled_stop_makes_nobody_late(dispatch, opens):
    """Rested at 0 from 150, the van would reach 50 at 230. The plan rests at 40, from 150."""
    requests = [
        ride("first", 0, 0, (100, 100)),
        ride("gone", 0, 1, (110, 110), cancelled=True),
        ride("next", 2, 2, (190, 200)),
    ]
    problem = Problem(requests, [van(break_=Break(30, (opens, 150)))], line(0, 40, 50))
    plan = Plan.from_sequences(
        problem, {"van-1": ["first", "first", "gone", "gone", "next", "next"]}
    )
    found = means(plan, Conditions(dispatch=dispatch))
    assert found[["served", "late_minutes", "late_breaks", "vehicle_km"]].tolist() == [
        2,
        0,
        0,
        100,
    ]


@pytest.mark.parametrize("dispatch", DISPATCHERS)
def test_a_rider_who_refuses_the_way_out_refuses_the_return_that_they_asked_for_with_it(
    dispatch,
):
    out = ride("out", 1, 0, (100, 160), booked_at=100, rider="pat")
    back = ride("back", 0, 1, (300, 330), booked_at=100, rider="pat")
    plan = planned([out, back], [van()], line(0, 20))
    found = means(
        plan, Conditions(dispatch=dispatch, callout=0, accept=(5, 5), effort=1)
    )
    assert found[["refused", "not_taken_out", "served"]].tolist() == [2, 0, 0]
