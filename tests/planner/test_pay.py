"""Each rule of pay, worked out on paper, in every method and in the replay."""

import pytest
from builders import line, means, ride, van

from network import InputError
from planner import Cost, Problem, front, solve
from sim import Conditions

APART = [ride("a", 0, 1, (100, 100)), ride("b", 0, 1, (400, 400))]


def day(paid):
    """Three vans of eight hours. A ride and the way back take 20 minutes."""
    cost = Cost(fixed=5, per_hour=60, paid=paid)
    return Problem(APART, [van(3, shift=(0, 480), cost=cost)], line(0, 10))


@pytest.mark.parametrize("method", ["lns", "exact"])
@pytest.mark.parametrize(
    ("paid", "vans", "minutes"),
    [("route", 2, 40), ("shift", 1, 480), ("roster", 1, 3 * 480)],
)
def test_the_search_and_the_replay_pay_by_the_rule(method, paid, vans, minutes):
    plan = solve(day(paid), method, iterations=200)
    assert len(plan.routes) == vans
    assert plan.cost == pytest.approx(5 * vans + minutes)
    assert plan.bound in (None, pytest.approx(plan.cost))
    found = means(plan)
    assert found["cost"] == pytest.approx(plan.cost)
    assert found["paid_hours"] == pytest.approx(minutes / 60)


@pytest.mark.parametrize(("paid", "cost"), [("shift", 485), ("roster", 1445)])
def test_a_front_is_paid_by_the_rule(paid, cost):
    found = front(day(paid), ["cost", "mean_ride"], iterations=200)
    assert found.table["cost"].min() == pytest.approx(cost)


def test_time_past_the_shift_comes_on_top():
    """At a fifth of the speed the van is home at 500."""
    plan = solve(day("shift"), iterations=200)
    assert means(plan, Conditions(slowdown=5))["cost"] == pytest.approx(5 + 500)


def test_a_rostered_van_is_paid_on_a_day_when_everyone_cancels():
    costs = [
        means(solve(day(paid), iterations=200), Conditions(late_cancel=1))["cost"]
        for paid in ("shift", "roster")
    ]
    assert costs == [0, 3 * 480]


def test_a_shift_with_no_end_cannot_be_paid_in_full():
    with pytest.raises(InputError, match="shift"):
        Problem(APART, [van(cost=Cost(per_hour=60, paid="shift"))], line(0, 10))
