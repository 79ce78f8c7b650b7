"""Vehicles that stay out, and calls for a ride at once."""

from dataclasses import replace

import pytest
from builders import line, ride, van

from network import InputError
from planner import Break, Cost, Problem, solve
from sim import Conditions, simulate
from sim.replay.denials import remedy

STAY = Conditions(dispatch="optimise", idle="stay")
SHIFT = (480, 720)


def call(name, origin, target, time, patience=10, **terms):
    return ride(name, origin, target, (time, time + patience), booked_at=time, **terms)


def day(requests, fleet, travel, conditions=STAY, **terms):
    return simulate(
        solve(Problem(requests, fleet, travel, **terms), iterations=20),
        conditions,
        1,
    )


def times(outcome, event):
    return outcome.events().query("event == @event")["time"].tolist()


def test_a_van_on_duty_needs_no_notice_and_the_denial_says_so():
    calls = [call("a", 1, 2, 500)]
    at_home = day(calls, [van(shift=SHIFT)], line(0, 2, 8), replace(STAY, idle="depot"))
    assert at_home.summary["mean"]["served"] == 0
    assert "simulation.idle" in remedy(at_home.denials, at_home.conditions)
    assert times(day(calls, [van(shift=SHIFT)], line(0, 2, 8)), "pickup") == [502]


@pytest.mark.parametrize(
    ("idle", "returns", "km"),
    [("depot", True, 32), ("stay", True, 16), ("stay", False, 14)],
)
def test_an_idle_van_stays_where_it_is(idle, returns, km):
    calls = [call("a", 1, 2, 500), call("b", 2, 1, 600)]
    conditions = replace(STAY, idle=idle, callout=0)
    outcome = day(calls, [van(shift=SHIFT, returns=returns)], line(0, 2, 8), conditions)
    assert outcome.summary["mean"]["vehicle_km"] == km


def test_every_van_on_duty_is_paid_for_its_whole_shift():
    fleet = [van(30, shift=SHIFT, cost=Cost(per_hour=10))]
    means = day([call("a", 1, 2, 500)], fleet, line(0, 2, 8)).summary["mean"]
    assert (means["cost"], means["vehicles"], means["overtime_minutes"]) == (
        1200,
        30,
        0,
    )


def test_with_no_shift_a_van_is_on_duty_from_its_first_ride_to_the_days_last():
    calls = [call("a", 1, 2, 500), call("b", 2, 1, 600)]
    outcome = day(calls, [van()], line(0, 2, 8))
    assert times(outcome, "start") + times(outcome, "end") == [500, 608]


def test_idle_drivers_take_their_breaks_in_turn():
    fleet = [van(2, shift=SHIFT, break_=Break(20, (560, 640)))]
    first, second = times(day([call("a", 1, 2, 500)], fleet, line(0, 2, 8)), "break")
    assert 560 <= first <= second - 20 <= 620


def test_moving_towards_demand_pays_where_all_rides_lead_out_of_town():
    # Riders wait 5 minutes at most, and the way back takes 10.
    calls = [call(f"r{number}", 0, 1, 490 + 15 * number, 5) for number in range(14)]
    fleet = [van(6, shift=SHIFT)]
    served = [
        day(calls, fleet, line(0, 10), replace(STAY, idle=idle)).summary["mean"][
            "served"
        ]
        for idle in ("stay", "demand")
    ]
    assert served == [6, 14]


def test_room_is_made_for_a_call_before_it_is_declined():
    # The near van is the cheapest for a, and the only one that can reach b.
    calls = [
        ride("a", 1, 3, (520, 521), booked_at=470, alone=True),
        call("b", 4, 0, 479, 5, alone=True),
    ]
    calls[1] = replace(
        calls[1],
        pickup=replace(calls[1].pickup, earliest=519, latest=520),
    )
    fleet = [van(name="near", shift=SHIFT), van(name="far", depot=2, shift=SHIFT)]
    travel = line(0, 10, 45, 12, -35)
    assert day(calls, fleet, travel).summary["mean"]["served"] == 2
    assert (
        day(calls, fleet, travel, replace(STAY, dispatch="reassign")).summary["mean"][
            "served"
        ]
        == 1
    )


@pytest.mark.parametrize(("time_value", "pickup"), [(0, 509), (120, 502)])
def test_a_dearer_van_is_sent_if_the_wait_is_worth_more(time_value, pickup):
    fleet = [
        van(name="cheap", shift=SHIFT, returns=False, cost=Cost(per_km=0.1)),
        van(name="dear", depot=2, shift=SHIFT, returns=False),
    ]
    outcome = day([call("a", 1, 2, 500)], fleet, line(0, 9, 11), time_value=time_value)
    assert times(outcome, "pickup") == [pickup]


@pytest.mark.parametrize(
    ("junctions", "pickups", "km"),
    [((), [500], 20), ((4, 5), [500, 506], 20)],
)
def test_a_van_is_diverted_at_its_next_junction(junctions, pickups, km):
    # At 503 the van is at km 3, on its way to km 20. The second rider waits at km 6.
    calls = [call("a", 0, 1, 500), call("b", 2, 3, 503, 5)]
    travel = replace(line(0, 20, 6, 15, 2, 4), junctions=junctions)
    outcome = day(calls, [van(shift=SHIFT, returns=False)], travel)
    assert times(outcome, "pickup") == pickups
    assert outcome.summary["mean"]["vehicle_km"] == km
    assert outcome.events()["km"].sum() == km


def test_a_van_goes_home_before_it_owes_a_break_that_it_has_passed_by():
    """Its route is too short to owe the first break, and takes the second."""
    breaks = (Break(10, (500, 510), owed_after=200), Break(20, (540, 560)))
    requests = [
        ride("a", 0, 1, (495, 495)),
        ride("b", 1, 0, (505, 505)),
        ride("c", 0, 1, (590, 590), pinned_to="van"),
        ride("late", 0, 1, (900, 900), pinned_to="taxi"),
    ]
    fleet = [van(breaks=breaks), van(name="taxi", depot=None, cost=Cost(per_km=9))]
    outcome = day(requests, fleet, line(0, 10), replace(STAY, dispatch="reassign"))
    assert times(outcome, "end") == [610, 910]
    assert outcome.summary["mean"]["missed_breaks"] == 0


def test_a_van_waits_for_a_break_that_it_owes_before_it_goes_home():
    fleet = [van(break_=Break(10, (540, 560), owed_after=15))]
    outcome = day(
        [ride("a", 0, 1, (500, 500))],
        fleet,
        line(0, 10),
        Conditions(idle="stay"),
    )
    assert times(outcome, "break") == [540]


def test_a_shift_that_cannot_hold_its_break_is_not_worked_in_full():
    """The break's window closes before the shift opens, and two hours' work would owe it."""
    fleet = [van(shift=SHIFT, break_=Break(20, (400, 460), owed_after=120))]
    outcome = day([ride("a", 0, 1, (500, 500))], fleet, line(0, 10))
    assert times(outcome, "start") + times(outcome, "end") == [500, 520]
    assert times(outcome, "break") == []


def test_a_pin_does_not_put_an_unlimited_type_on_shift():
    requests = [ride("a", 0, 1, (500, 500), pinned_to="van-1")]
    outcome = day(requests, [van(None, shift=SHIFT)], line(0, 10))
    assert times(outcome, "start") == [500]


def test_a_plan_with_no_room_for_the_breaks_of_a_whole_shift_is_refused():
    """From 560 to 590 it owes no break. On duty from 480, the driver is due one by 575."""
    fleet = [van(shift=SHIFT, break_=Break(20, (85, 95), after_start=True))]
    requests = [ride("a", 0, 1, (560, 560)), ride("b", 1, 0, (575, 575))]
    problem = Problem(requests, fleet, line(0, 15))
    plan = solve(problem, iterations=20)
    with pytest.raises(InputError, match=r"van-1 .* window=\(565, 575\)"):
        simulate(plan, STAY, 1)
    assert simulate(plan, STAY, 1, as_is=True).summary["mean"]["late_breaks"] == 1
