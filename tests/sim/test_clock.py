"""The planner and the replay agree on the clock."""

import random
from dataclasses import replace

import pytest
from builders import line, means, operators_problem, quick, random_problem, ride, van
from hypothesis import example, given, settings
from hypothesis import strategies as st

from network import Congestion
from planner import Plan, Problem, check, solve
from planner.model.routes import Route, Visit

RUSH = Congestion.of({"00:00": 1, "07:00": 2, "09:00": 1})


@settings(max_examples=150)
@example(11998)  # the first of two last breaks is owed only once the second is taken
@given(st.integers(0, 10**9))
def test_with_no_noise_nothing_is_late_whatever_the_steps(seed):
    make = operators_problem if seed % 3 else random_problem
    draw, problem = random.Random(seed), make(seed, size=8, linked=seed % 2)
    starts = sorted(draw.sample(range(320), draw.randint(2, 9)))
    steps = Congestion(
        tuple(starts),
        tuple(draw.choice([0.5, 1, 1.3, 2, 3]) for _ in starts),
    )
    plan = solve(
        replace(problem, travel=replace(problem.travel, congestion=steps)),
        iterations=60,
    )
    found = means(plan).fillna(0)
    faults = [
        "late_minutes",
        "ride_over_limit_share",
        "overtime_minutes",
        "late_breaks",
        "missed_breaks",
    ]
    assert found[faults].tolist() == [0] * 5
    assert found["served"] == len(plan.rides)


@pytest.mark.parametrize("max_ride", [60, 36, 35])
def test_an_appointment_at_the_end_of_the_rush_is_kept(max_ride):
    """Leaving at 08:30, 15 of the 20 free-flow minutes take until 09:00."""
    request = ride("a", 0, 1, dropoff=(540, 545), service=2, max_ride=max_ride)
    plan = quick(Problem([request], [van()], line(0, 20, congestion=RUSH)))
    assert plan.rides["pickup_time"].item() <= 508 + 1e-6
    assert plan.rides["direct_minutes"].item() == pytest.approx(35)
    assert means(plan)["on_time_share"] == 1


@pytest.mark.parametrize(("boards", "sound"), [(510, True), (510.1, False)])
def test_the_checker_goes_by_the_clock(boards, sound):
    problem = Problem(
        [ride("a", 0, 1)],
        [van(depot=None)],
        line(0, 20, congestion=RUSH),
    )
    stops = Visit("pickup", boards, "a"), Visit("dropoff", 545, "a")
    route = Route("van-1", (Visit("start", boards), *stops, Visit("end", 545)))
    assert (not check(Plan(problem, [route]))) == sound


@given(st.floats(0, 3000), st.floats(0, 200))
def test_a_drive_backwards_is_the_drive_forwards(leaves, free_flow):
    minutes = RUSH.drive(leaves, free_flow)
    assert RUSH.drive_until(leaves + minutes, free_flow) == pytest.approx(
        minutes,
        abs=1e-6,
    )
