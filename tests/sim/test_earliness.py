"""Drivers are as early as the rules allow, on days that can be worked out on paper."""

from dataclasses import replace

import pytest
from builders import line, means, ride, van

from network import Congestion
from planner import Break, Plan, Problem, check
from planner.model.routes import Route, Visit
from sim import Conditions, simulate

EARLY = Conditions(promise=(-15, 15))


def by_one_van(problem, *stops):
    return Plan(problem, [Route("van-1", tuple(Visit(*stop) for stop in stops))])


def times(event, plan, conditions):
    log = simulate(plan, conditions, 1, as_is=True).events()
    return log["time"][log["event"] == event].tolist()


def with_a_wait(max_ride, **terms):
    """The van can be at the door by 470, and the ride takes 10. The clinic opens at 510."""
    request = ride("a", 1, 2, dropoff=(510, 530), max_ride=max_ride, rider="pat")
    return by_one_van(
        Problem([request], [van()], line(0, 20, 30), **terms),
        ("start", 450),
        ("pickup", 500, "a"),
        ("dropoff", 510, "a"),
        ("end", 540),
    )


@pytest.mark.parametrize("dispatch", ["none", "reassign", "optimise"])
@pytest.mark.parametrize(("max_ride", "boards"), [(60, 485), (18, 492), (10, 500)])
def test_a_driver_boards_as_early_as_the_ride_limit_allows(dispatch, max_ride, boards):
    conditions = replace(EARLY, dispatch=dispatch)
    assert times("pickup", with_a_wait(max_ride), conditions) == [boards]


def test_a_ride_with_no_wait_in_it_moves_whole():
    conditions = replace(EARLY, early_dropoff=True)
    assert times("pickup", with_a_wait(10), conditions) == [485]


def test_a_driver_who_is_ahead_is_not_held_where_that_shortens_no_ride():
    """Due at the door by 500, with a ride that is at its limit, the van is there at 490."""
    plan = by_one_van(
        Problem([ride("a", 1, 2, max_ride=10)], [van()], line(0, 20, 30)),
        ("start", 480),
        ("pickup", 500, "a"),
        ("dropoff", 510, "a"),
        ("end", 540),
    )
    assert times("pickup", plan, replace(EARLY, slowdown=0.5)) == [490]


def test_early_boarding_keeps_the_daily_limit():
    plan = with_a_wait(60, max_daily_ride={"pat": 14})
    assert times("pickup", plan, EARLY) == [496]


def test_holding_one_rider_back_holds_those_already_aboard():
    """b may board from 535 - 22. Then a is set down at 518, and may board from 518 - 16."""
    requests = [
        ride("a", 1, 3, max_ride=16),
        ride("b", 2, 4, dropoff=(535, 560), max_ride=22),
    ]
    plan = by_one_van(
        Problem(requests, [van()], line(0, 10, 20, 25, 35)),
        ("start", 450),
        ("pickup", 510, "a"),
        ("pickup", 520, "b"),
        ("dropoff", 525, "a"),
        ("dropoff", 535, "b"),
        ("end", 570),
    )
    assert check(plan) == []
    assert times("pickup", plan, EARLY) == [502, 513]


@pytest.mark.parametrize(("max_ride", "boards"), [(12, 496), (10.001, 499.998)])
def test_a_driver_does_not_board_early_into_the_rush(max_ride, boards):
    """Until 500 driving takes twice as long, so each minute early adds half a minute."""
    rush = Congestion((0.0, 500.0), (2.0, 1.0))
    request = ride("a", 0, 1, (480, 520), max_ride=max_ride)
    plan = by_one_van(
        Problem([request], [van()], line(0, 10, congestion=rush)),
        ("start", 450),
        ("pickup", 500, "a"),
        ("dropoff", 510, "a"),
        ("end", 520),
    )
    assert check(plan) == []
    (pickup,) = times("pickup", plan, EARLY)
    assert pickup == pytest.approx(boards, abs=0.05)
    assert means(plan, EARLY)["ride_over_limit_share"] == 0


@pytest.mark.parametrize(("max_ride", "boards"), [(9.5, 500), (8, 485)])
def test_nobody_is_held_for_a_ride_that_is_too_long_by_more_than_rounding(
    max_ride, boards
):
    assert times("pickup", with_a_wait(max_ride), EARLY) == [boards]


def test_a_driver_does_not_wait_for_a_rider_with_another_aboard():
    """Pat's first ride is over at 498, so a, who may ride 12 minutes, cannot board at 485."""
    out = ride("out", 2, 1, (488, 488), rider="pat")
    back = ride("back", 1, 2, (489, 520), rider="pat")
    other = ride("a", 0, 2, max_ride=12)
    problem = Problem([out, back, other], [van(2)], line(0, 0, 10))
    first = [
        ("start", 478),
        ("pickup", 488, "out"),
        ("dropoff", 498, "out"),
        ("end", 498),
    ]
    second = [
        ("start", 470),
        ("pickup", 500, "a"),
        ("pickup", 500, "back"),
        ("dropoff", 510, "a"),
        ("dropoff", 510, "back"),
        ("end", 520),
    ]
    routes = [
        Route(name, tuple(Visit(*stop) for stop in stops))
        for name, stops in (("van-1", first), ("van-2", second))
    ]
    plan = Plan(problem, routes)
    assert check(plan) == []
    assert times("pickup", plan, EARLY) == [488, 496, 498]


@pytest.mark.parametrize(
    ("rules", "rests", "leaves"),
    [
        ({}, False, 420),
        ({"shift": (440, 600)}, False, 440),
        ({"max_duration": 75}, False, 465),
        ({"break_": Break(10, (0, 900), owed_after=80)}, False, 460),
        ({"break_": Break(10, (30, 90), after_start=True)}, False, 450),
        ({"break_": Break(10, (470, 520))}, False, 470),
        ({"break_": Break(10, (470, 560))}, False, 420),
        ({"break_": Break(10, (20, 45), after_start=True)}, True, 465),
    ],
)
def test_a_driver_pulls_out_as_early_as_the_rules_allow(rules, rests, leaves):
    """The route is planned from 480 to 540, or to 550 with a break at 510."""
    problem = Problem([ride("a", 1, 2, (500, 500))], [van(**rules)], line(0, 20, 30))
    stops = [("start", 480), ("pickup", 500, "a"), ("dropoff", 510, "a")]
    stops += [("break", 510), ("end", 550)] if rests else [("end", 540)]
    plan = by_one_van(problem, *stops)
    conditions = Conditions(early_pullout=60)
    assert check(plan) == []
    assert times("start", plan, conditions) == [leaves]
    faults = means(plan, conditions)[
        ["overtime_minutes", "late_breaks", "missed_breaks"]
    ]
    assert not faults.any()
