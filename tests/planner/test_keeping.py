from dataclasses import replace

import pytest
from builders import line, means, operators_problem, quick, ride, van

from network import InputError
from planner import Problem, changes, check, read_plan, solve, write_plan
from planner.model.unserved import Obstacle, Reason
from planner.promises import Release
from sim import Conditions, plan_reliably

ROAD = line(0, 10, 20, 30)
A = ride("A", 1, 2, (480, 485), rider="ann")
NEW = [ride(name, 3, 0, (475, 480), priority=5) for name in "BC"]


def earlier(*requests):
    return quick(Problem(requests, [van()], ROAD))


@pytest.mark.parametrize("price", [None, 100])
def test_a_promised_ride_never_gives_way_to_new_ones(price):
    problem, start = Problem([A, *NEW], [van()], ROAD, unserved_cost=price), earlier(A)
    free, kept = quick(problem, start=start), quick(problem, start=start, keep=5)
    assert changes(start, free)["change"].tolist() == ["dropped", "added", "added"]
    assert (list(kept.unserved), len(changes(start, kept))) == (["B", "C"], 0)
    found = plan_reliably(problem, Conditions(), iterations=100, start=start, keep=5)
    assert list(found.plan.unserved) == ["B", "C"]


def test_nor_to_its_own_riders_new_request(tmp_path):
    problem = Problem([A, ride("early", 3, 0, (470, 470), rider="ann")], [van()], ROAD)
    plan = quick(problem, start=earlier(A), keep=5)
    assert plan.unserved == {"early": Reason.BESIDE_A_PROMISE()}
    write_plan(plan, tmp_path / "plan.json")
    assert check(read_plan(tmp_path / "plan.json", plan.problem)) == []
    assert means(plan)["served"] == 1


@pytest.mark.parametrize(
    ("window", "shift", "why"),
    [
        ((600, 610), 0, Release.REBOOKED),
        ((480, 520), 490, Obstacle.BEFORE_SHIFTS),
    ],
)
def test_a_promise_that_cannot_be_kept_is_named_and_the_ride_still_served(
    window,
    shift,
    why,
):
    problem = Problem([ride("A", 1, 2, window)], [van(shift=(shift, 999))], ROAD)
    plan = quick(problem, start=earlier(A), keep=5)
    reason = plan.details["promises_not_kept"]["A"]
    assert reason.values.get("obstacle", reason).code is why
    assert changes(earlier(A), plan)["change"].tolist() == ["moved"]


@pytest.mark.parametrize("keep", [0, 4])
@pytest.mark.parametrize("seed", range(25))
def test_new_bookings_move_no_pickup_by_more_than_was_allowed(seed, keep):
    problem = operators_problem(seed, size=12, linked=seed % 2)
    start = solve(replace(problem, requests=problem.requests[:8]), iterations=200)
    plan = solve(problem, iterations=300, start=start, keep=keep)
    before, after = (p.rides.set_index("id")["pickup_time"] for p in (start, plan))
    assert ((after[before.index] - before).abs() <= keep + 1e-5).all()


def test_keep_needs_a_start():
    with pytest.raises(InputError, match="needs a start"):
        quick(Problem([A], [van()], ROAD), keep=5)


def test_a_ride_is_left_alone_where_moving_it_saves_next_to_nothing():
    """The second van would drive 0.2 km less, out of 40."""
    road = line(0, 10, 20, 0.1)
    request = ride("A", 1, 2, (480, 485))
    fleet = [van(), van(name="near", depot=3)]
    start = quick(Problem([request], fleet[:1], road))
    problem = Problem([request], fleet, road)
    assert quick(problem, start=start).routes[0].vehicle == "near-1"
    assert changes(start, quick(problem, start=start, keep=5)).empty
