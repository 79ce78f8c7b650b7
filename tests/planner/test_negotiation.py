"""Advance bookings that do not fit are moved."""

import json
import random
from dataclasses import replace
from itertools import pairwise

import pytest

from network import Congestion, InputError
from planner import Cost, Problem, check, front, read_plan, solve, write_plan
from planner.model.faults import Fault
from tests.builders import line, operators_problem, random_problem, ride, van


def day(*requests, negotiation=60, vehicles=None, travel=None, **rules):
    """One van with one seat, and two places that are 10 minutes apart."""
    fleet = [vehicles or van(seats=1)]
    return Problem(
        requests,
        fleet,
        travel or line(0, 10),
        negotiation=negotiation,
        **rules,
    )


def pair(**terms):
    """The second can be collected 20 minutes after the first: 15 after its window, or 15 before it."""
    return ride("x", 0, 1, (540, 545), priority=2), ride("y", 0, 1, (540, 545), **terms)


def planned(problem, **options):
    return solve(problem, iterations=50, **options)


def codes(plan):
    return [fault.code for fault in check(plan)]


@pytest.mark.parametrize("method", ["lns", "exact"])
def test_a_booking_that_does_not_fit_moves_as_little_as_will_do(method):
    plan = solve(day(*pair()), method, iterations=50)
    assert plan.shifts == {"y": 15}
    assert plan.rides["pickup_time"].tolist() == [540, 560]
    assert plan.rides["negotiated_minutes"].tolist() == [0, 15]
    assert plan.bound is None


@pytest.mark.parametrize("limit", [0, 14.9])
def test_nobody_moves_beyond_the_limit(limit):
    plan = planned(day(*pair(), negotiation=limit))
    assert (list(plan.unserved), plan.shifts) == (["y"], {})


def test_every_plan_of_a_front_has_the_negotiated_times():
    plans = front(day(*pair()), iterations=200).plans
    assert [(plan.shifts, dict(plan.unserved), check(plan)) for plan in plans] == [
        ({"y": 15}, {}, []),
    ]


def test_nobody_moves_to_save_money():
    assert planned(day(*pair(), vehicles=van(2, 1, cost=Cost(fixed=500)))).shifts == {}


def test_a_rider_with_an_appointment_only_moves_earlier():
    # Five minutes later would do. Earlier, they must be set down by 530 for the van to be back at 540.
    plan = planned(
        day(ride("x", 0, 1, (540, 540), priority=2), ride("y", 0, 1, (), (560, 565))),
    )
    assert plan.shifts == {"y": -30}


def test_a_booking_before_the_shift_moves_into_it():
    plan = planned(day(ride("x", 0, 1, (540, 550)), vehicles=van(shift=(580, 900))))
    assert plan.shifts == {"x": 30}


def test_a_return_moves_as_far_as_the_way_out_pushes_it():
    out = ride("out", 0, 1, (540, 540), rider="pat")
    back = ride("back", 1, 0, (555, 560.5), rider="pat")
    plan = planned(day(out, back, vehicles=van(2, shift=(570, 900))))
    assert plan.shifts == {"out": 30, "back": 20}


def test_a_rider_whose_return_fits_nowhere_is_not_taken_out():
    out = ride("out", 0, 1, (540, 540), rider="pat")
    back = ride("back", 1, 0, (1000, 1010), rider="pat")
    plan = planned(day(out, back, vehicles=van(shift=(570, 900))))
    assert (set(plan.unserved), plan.shifts) == ({"out", "back"}, {})


def test_a_moved_ride_meets_the_traffic_of_its_new_time():
    rush = line(0, 10, congestion=Congestion((0.0, 560.0), (1.0, 2.0)))
    plan = planned(
        day(ride("x", 0, 1, (540, 540)), vehicles=van(shift=(570, 900)), travel=rush),
    )
    assert plan.rides[["pickup_time", "dropoff_time"]].values.tolist() == [[570, 590]]


@pytest.mark.parametrize(("price", "shifts"), [(15, {}), (25, {"y": 15})])
def test_a_ride_is_handed_over_where_that_is_cheaper_than_moving_it(price, shifts):
    vehicles = van(
        seats=1,
        cost=Cost(per_km=1, per_hour=0),
    )  # a ride is 20 km, there and back
    assert (
        planned(day(*pair(), vehicles=vehicles, unserved_cost=price)).shifts == shifts
    )


def test_a_time_that_the_rider_was_told_does_not_move():
    assert list(planned(day(*pair(told=540))).unserved) == ["y"]


def test_a_negotiated_time_is_a_promise_to_keep():
    first = planned(day(*pair()))
    later = planned(day(pair()[1]), start=first, keep=0)
    assert later.shifts == {"y": 15}
    assert later.rides["pickup_time"].tolist() == [560]
    assert "promises_not_kept" not in later.details
    assert planned(day(pair()[1]), start=first).shifts == {}


def test_a_newcomer_moves_around_the_promises():
    x, y = pair()
    first = planned(day(y))
    later = planned(day(x, y), start=first, keep=0)
    assert later.shifts == {"x": 15}
    assert later.rides["pickup_time"].tolist() == [560, 540]


def test_shifts_are_stored_and_read_back(tmp_path):
    problem = day(*pair())
    path = tmp_path / "plan.json"
    write_plan(planned(problem), path)
    assert json.loads(path.read_text())["shifts"] == {"y": 15}
    assert check(read_plan(path, problem)) == []
    assert codes(read_plan(path, replace(problem, negotiation=14))) == [
        Fault.MOVED_TOO_FAR,
    ]


def test_the_checker_holds_a_plan_to_its_shifts():
    plan = planned(day(*pair()))
    x, y = pair()
    assert codes(replace(plan, shifts={})) == [Fault.AFTER_WINDOW]
    assert codes(replace(plan, shifts={"y": 30})) == [Fault.BEFORE_WINDOW]
    assert codes(replace(plan, shifts={"y": 15, "z": 1})) == [Fault.MOVED_WITHOUT_RIDE]
    assert codes(replace(plan, problem=day(x, replace(y, told=540)))) == [
        Fault.MOVED_THOUGH_TOLD,
    ]
    appointment = replace(y, dropoff=replace(y.dropoff, latest=600))
    assert codes(replace(plan, problem=day(x, appointment))) == [
        Fault.MOVED_PAST_APPOINTMENT,
    ]


def test_a_negative_limit_is_refused():
    with pytest.raises(InputError, match="negotiation"):
        day(negotiation=-1)


@pytest.mark.slow
@pytest.mark.parametrize("make", [random_problem, operators_problem])
def test_negotiation_keeps_every_rule_and_takes_no_ride_away(make):
    moved = 0
    for seed in range(150):
        problem = make(seed, 8, linked=seed % 2)
        problem = replace(
            problem,
            fleet=[replace(each, count=1) for each in problem.fleet],
        )
        plain = planned(problem)
        plan = planned(replace(problem, negotiation=40))
        assert check(plan) == []
        assert plan.shifts.keys() <= plain.unserved.keys() >= plan.unserved.keys()
        moved += len(plan.shifts)
    assert moved > 20


def test_the_shift_is_the_least_that_brute_force_finds():
    positions = (0, 7, 12, 20)

    def can_drive(rides):
        """One seat, and each ride at its very minute."""
        return all(
            time + abs(positions[a] - positions[b]) + abs(positions[b] - positions[c])
            <= later
            for (time, a, b), (later, c, _) in pairwise(sorted(rides))
        )

    for seed in range(60):
        draw = random.Random(seed)
        rides = []
        for _ in range(12):
            further = (draw.randint(480, 660), *draw.sample(range(4), 2))
            if can_drive([*rides, further]):
                rides.append(further)
        time, origin, target = draw.randint(500, 640), *draw.sample(range(4), 2)
        fitting = [
            m for m in range(-45, 46) if can_drive([*rides, (time + m, origin, target)])
        ]
        requests = [ride(str(t), a, b, (t, t), priority=9) for t, a, b in rides]
        requests.append(ride("new", origin, target, (time, time)))
        plan = planned(day(*requests, negotiation=45, travel=line(*positions)))
        assert list(plan.unserved) == ([] if fitting else ["new"])
        assert abs(plan.shifts.get("new", 0)) == min(map(abs, fitting), default=0)
