"""Which order of stops and which times a plan takes, among those of one cost."""

import pytest
from builders import line, means, quick, ride, van

from planner import Break, Cost, Problem, solve
from sim import Conditions

ROAD = line(0, 10, 20, 30)


def handover(service, **terms):
    """The second rider boards where the first alights."""
    requests = [
        ride("a", 1, 3, (480, 480), service=service),
        ride("b", 3, 2, (500, 520), service=service, **terms),
    ]
    return Problem(requests, [van()], ROAD, stop_time=2)


@pytest.mark.parametrize(
    "method",
    ["lns", "tabu", "annealing", "exact", "branch-and-cut"],
)
@pytest.mark.parametrize("service", [0, 3])
def test_a_rider_is_set_down_before_the_next_boards(method, service):
    plan = solve(handover(service), method, iterations=100)
    assert plan.stops["request"].dropna().tolist() == ["a", "a", "b", "b"]
    assert plan.cost == pytest.approx(60)


@pytest.mark.parametrize("dispatch", ["reassign", "optimise"])
@pytest.mark.parametrize("service", [0, 3])
@pytest.mark.parametrize("booked_at", [400, 490])
def test_a_dispatcher_sets_down_first_too(dispatch, service, booked_at):
    plan = quick(handover(service, booked_at=booked_at))
    found = means(plan, Conditions(dispatch=dispatch))
    assert (found["served"], found["shared_share"]) == (2, 0)


def test_a_rider_boards_first_if_their_window_would_close():
    requests = [ride("a", 1, 3, (477, 477), service=3), ride("b", 3, 2, (500, 501))]
    plan = quick(Problem(requests, [van()], ROAD))
    assert plan.stops["request"].dropna().tolist() == ["a", "b", "a", "b"]


TWO_RIDES = [ride("a", 1, 3, (510, 515)), ride("b", 3, 1, (720, 725))]


def hours_out(**terms):
    plan = quick(Problem(TWO_RIDES, [van(shift=(240, 840), **terms)], ROAD))
    return tuple(plan.vehicles.loc[0, ["start", "end"]])


@pytest.mark.parametrize(
    ("cost", "pickup"),
    [
        (Cost(per_hour=30), 515),
        (Cost(per_km=1), 510),
        (Cost(per_hour=30, paid="shift"), 510),
    ],
)
def test_a_pickup_is_put_off_only_where_that_saves_pay(cost, pickup):
    assert hours_out(cost=cost) == pytest.approx((pickup - 10, 720 + 30))


@pytest.mark.parametrize("paid", ["route", "shift", "roster"])
def test_a_van_does_not_go_out_at_dawn_for_its_break(paid):
    rest = Break(30, (240, 480), owed_after=120)
    hours = hours_out(break_=rest, cost=Cost(per_km=1, paid=paid))
    assert hours == pytest.approx((510 - 10 - 30, 750))


@pytest.mark.parametrize("paid", ["route", "shift"])
def test_nor_to_bring_on_a_break_that_counts_from_its_start(paid):
    rest = Break(30, (120, 180), after_start=True)
    hours = hours_out(break_=rest, cost=Cost(per_km=1, paid=paid))
    assert hours == pytest.approx((510 - 10, 750))
