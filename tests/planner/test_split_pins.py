"""A ride that is pinned to a split run goes with whichever part fits, and with no other run."""

from dataclasses import replace

import pytest
from builders import line, quick, ride, van

from planner import Cost, Problem, check, solve
from planner.model.faults import Fault
from planner.model.pins import pin_holds
from planner.model.unserved import Obstacle
from sim import Conditions, simulate

# Run 102 is alike to the second part of 101, and the taxi is cheaper than either.
FLEET = [
    van(ids=("101",), shift=(420, 660)),
    van(2, ids=("102", "101/2"), part_of={"101/2": "101"}, shift=(780, 1020)),
    van(name="taxi", cost=Cost(per_km=0.1)),
]


def day(*requests):
    return Problem(requests, FLEET, line(0, 10))


def pinned(name, time, pin="101", **terms):
    return ride(name, 0, 1, (time, time + 10), pinned_to=pin, **terms)


@pytest.mark.parametrize("method", ["lns", "annealing", "exact"])
def test_each_ride_gets_the_part_that_fits(method):
    problem = day(pinned("a", 480), pinned("b", 840), pinned("c", 900, "101/2"))
    plan = solve(problem, method, iterations=20)
    assert plan.rides["vehicle"].tolist() == ["101", "101/2", "101/2"]


def test_a_large_day_keeps_such_pins():
    requests = [
        pinned(str(n), 800 + n % 8 * 25, ("101", "102")[n % 2]) for n in range(64)
    ]
    plan = solve(day(*(replace(r, uses={}) for r in requests)), iterations=100)
    assert plan.rides["vehicle"].tolist() == ["101/2", "102"] * 32


def test_a_pin_to_the_second_part_does_not_allow_the_first():
    assert list(quick(day(pinned("a", 480, "101/2"))).unserved) == ["a"]


def test_a_ride_between_the_parts_is_said_to_be_so():
    reason = quick(day(pinned("a", 720))).unserved["a"]
    assert reason.values["obstacle"].code is Obstacle.BETWEEN_SHIFTS


def test_the_checker_refuses_another_run_with_the_same_hours():
    plan = quick(day(pinned("a", 840)))
    moved = replace(plan, routes=[plan.routes[0]._replace(vehicle="102")])
    assert [fault.code for fault in check(moved)] == [Fault.PINNED_ELSEWHERE]


@pytest.mark.parametrize("dispatch", ["reassign", "optimise"])
def test_a_dispatcher_gives_a_booking_to_the_part_that_fits(dispatch):
    plan = quick(day(pinned("a", 840, booked_at=700)))
    events = simulate(plan, Conditions(dispatch=dispatch, effort=1), 1).events()
    assert events.query("event == 'pickup'")["vehicle"].tolist() == ["101/2"]


@pytest.mark.parametrize(
    ("time", "pin", "broken", "holds"),
    [
        (480, "101", ["101"], False),
        (840, "101", ["101"], False),
        (840, "101/2", ["101"], False),
        (840, "101", ["101/2"], False),
        (840, "101", ["102"], True),
        (840, "102", ["102"], False),
        (840, "taxi", ["taxi-1"], True),
    ],
)
def test_a_pin_ends_with_its_vehicle_in_whichever_part(time, pin, broken, holds):
    request = pinned("a", time, pin)
    assert pin_holds(day(request), request, broken) == holds
