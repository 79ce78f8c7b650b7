"""On time as operators mean it, on days that can be worked out on paper."""

from dataclasses import replace

import pytest
from builders import line, means, quick, ride, van

from planner import Cost, Plan, Problem, Stop
from planner.model.routes import Route, Visit
from sim import Conditions, Mishap, plan_reliably, simulate
from sim.reliability.array_replay import can_rehearse
from sim.replay.denials import Denial


def scheduled(request, pickup):
    """The van leaves 20 minutes before the pickup, and the ride takes 10."""
    problem = Problem([request], [van()], line(0, 20, 30))
    stops = (
        Visit("start", pickup - 20),
        Visit("pickup", pickup, "a"),
        Visit("dropoff", pickup + 10, "a"),
        Visit("end", pickup + 40),
    )
    return Plan(problem, [Route("van-1", stops)])


def time_of(event, plan, conditions):
    log = simulate(plan, conditions, 1).events()
    return log["time"][log["event"] == event].item()


@pytest.mark.parametrize(
    ("standards", "on_time"),
    [
        ({}, 0),
        ({"grace": 5}, 1),
        ({"promise": (-15, 15)}, 1),
        ({"promise": (-15, 9)}, 0),
        ({"promise": (-15, 9), "grace": 1}, 1),
    ],
)
def test_a_pickup_is_judged_by_its_promise_alone(standards, on_time):
    """It is 10 minutes behind the plan, and 5 past the rider's own window."""
    plan = scheduled(ride("a", 1, 2, (480, 505)), 500)
    found = means(plan, Conditions(slowdown=1.5, **standards))
    assert found[["on_time_share", "kept_share"]].tolist() == [on_time, on_time]


def test_the_pickup_for_an_appointment_is_judged_only_if_it_was_promised():
    plan = scheduled(ride("a", 1, 2, dropoff=(500, 600)), 500)
    slow = Conditions(slowdown=2)
    assert means(plan, slow)["on_time_share"] == 1
    promised = means(plan, replace(slow, promise=(-10, 10)))
    assert promised["pickup_on_time_share"] == 0
    assert promised["appointment_on_time_share"] == 1
    assert promised["late_minutes"] == pytest.approx(10)


@pytest.mark.parametrize(
    ("promise", "opens", "boards"),
    [(None, 400, 500), ((-5, 5), 400, 495), ((-15, 5), 400, 490), ((-15, 5), 497, 497)],
)
def test_a_driver_boards_once_both_windows_are_open(promise, opens, boards):
    """At twice the speed the van is there at 490."""
    plan = scheduled(ride("a", 1, 2, (opens, 510)), 500)
    assert time_of("pickup", plan, Conditions(slowdown=0.5, promise=promise)) == boards


@pytest.mark.parametrize(
    ("early", "firm", "sets_down"),
    [(False, False, 510), (True, False, 505), (True, True, 510)],
)
def test_a_driver_may_set_down_on_arrival(early, firm, sets_down):
    request = replace(ride("a", 1, 2), dropoff=Stop(2, 510, 530, firm=firm))
    conditions = Conditions(slowdown=0.5, early_dropoff=early)
    assert time_of("dropoff", scheduled(request, 500), conditions) == sets_down


def test_rides_that_are_never_driven_count_against_a_target():
    requests = [ride(f"r{n}", 0, 1, (100 * n, 100 * n + 60)) for n in range(1, 5)]
    problem = Problem(requests, [van()], line(0, 10))
    conditions = Conditions(breakdown=Mishap(0.5))
    found = plan_reliably(problem, conditions, 0.95, iterations=100)
    mean = found.outcome.summary["mean"]
    assert mean["on_time_share"] == 1
    assert mean["kept_share"] == pytest.approx(mean["served"] / 4)
    assert not found.reached


@pytest.mark.parametrize("dispatch", ["none", "reassign", "optimise"])
def test_the_return_of_a_declined_ride_is_declined_and_charged(dispatch):
    requests = [
        ride("out", 1, 0, (100, 105), rider="pat", booked_at=99),
        ride("back", 0, 1, (300, 330), rider="pat", booked_at=99),
    ]
    problem = Problem(requests, [van(cost=Cost(10))], line(0, 30), unserved_cost=50)
    outcome = simulate(quick(problem), Conditions(dispatch=dispatch), 1)
    assert outcome.summary["mean"][["handed_on", "cost"]].tolist() == [2, 100]
    reason = Denial.NO_DISPATCHER if dispatch == "none" else Denial.NO_NOTICE
    assert reason in outcome.denials


@pytest.mark.parametrize(
    ("dispatch", "booked_at", "dispatcher", "served"),
    [
        (None, None, "none", 1),
        (None, 0, "reassign", 1),
        ("none", 0, "none", 0),
        ("optimise", None, "optimise", 1),
    ],
)
def test_a_booking_on_the_day_brings_a_dispatcher_unless_one_is_named(
    dispatch,
    booked_at,
    dispatcher,
    served,
):
    request = ride("a", 1, 0, (100, 130), booked_at=booked_at)
    problem = Problem([request], [van()], line(0, 10))
    conditions = Conditions(dispatch=dispatch)
    assert conditions.dispatcher(problem) == dispatcher
    assert means(quick(problem), conditions)["served"] == served
    assert can_rehearse(problem, conditions) == (dispatcher == "none")


def test_with_no_conditions_a_booking_on_the_day_is_served():
    problem = Problem([ride("a", 1, 0, (100, 130), booked_at=40)], [van()], line(0, 10))
    assert means(quick(problem))["served"] == 1


def test_shared_rides_are_counted():
    requests = [
        ride("a", 0, 1, (100, 100)),
        ride("b", 0, 1, (100, 100)),
        ride("c", 1, 0, (200, 200)),
    ]
    plan = quick(Problem(requests, [van()], line(0, 10)))
    assert means(plan)["shared_share"] == pytest.approx(2 / 3)
