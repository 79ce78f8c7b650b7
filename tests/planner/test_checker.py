import math
from dataclasses import replace

import pytest
from builders import line, quick, ride, van

from network import InputError
from planner import Break, Problem, check
from planner.model.plan import Route


def test_a_problem_tells_all_its_faults():
    with pytest.raises(InputError) as error:
        Problem(
            [ride("a", 0, 9), ride("a", 0, 1, (5, 1))],
            [van(max_duration=math.nan)],
            line(0, 1),
        )
    assert len(error.value.faults) == 4


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (
            lambda p: replace(
                p,
                requests=[replace(p.requests[0], max_ride=5), p.requests[1]],
            ),
            "over its 5",
        ),
        (
            lambda p: replace(
                p,
                requests=[replace(p.requests[0], alone=True), p.requests[1]],
            ),
            "alone",
        ),
        (
            lambda p: replace(p, requests=[ride("a", 1, 2, (0, 50)), p.requests[1]]),
            "after its window",
        ),
        (
            lambda p: replace(p, requests=[ride("a", 1, 2, (70, 80)), p.requests[1]]),
            "before its window",
        ),
        (
            lambda p: replace(
                p,
                requests=[replace(r, rider="pat") for r in p.requests],
            ),
            "is over",
        ),
        (
            lambda p: replace(p, requests=[*p.requests, ride("c", 0, 1)]),
            "neither served nor",
        ),
        (lambda p: replace(p, requests=p.requests[:1]), "no request b"),
        (lambda p: replace(p, max_daily_ride={"a": 3}), "in the day"),
        (lambda p: replace(p, fleet=[van(seats=1)]), "over capacity"),
        (lambda p: replace(p, fleet=[van(name="bus")]), "no such vehicle"),
        (lambda p: replace(p, fleet=[van(shift=(58, 999))]), "before its shift"),
        (lambda p: replace(p, fleet=[van(shift=(0, 70))]), "after its shift"),
        (lambda p: replace(p, fleet=[van(max_duration=20)]), "the route lasts"),
        (lambda p: replace(p, fleet=[van(break_=Break(5, (60, 70)))]), "owes a break"),
        (lambda p: replace(p, fleet=[van(depot=None)]), "starts at its first pickup"),
        (lambda p: replace(p, travel=line(0, 5, 25)), "sooner than"),
    ],
)
def test_the_checker_names_each_broken_rule(change, fault):
    plan = quick(
        Problem(
            [ride("a", 1, 2, (60, 60)), ride("b", 1, 2, (60, 60))],
            [van()],
            line(0, 5, 15),
        ),
    )
    assert fault in "\n".join(check(replace(plan, problem=change(plan.problem))))


@pytest.mark.parametrize(
    ("further", "said"),
    [(5.034, "5"), (0.84, "0.8"), (0.04, "under 0.1")],
)
def test_a_shortfall_is_given_to_a_tenth_of_a_minute(further, said):
    plan = quick(Problem([ride("a", 0, 1, (60, 60))], [van()], line(0, 10)))
    slower = replace(plan.problem, travel=line(0, 10 + further))
    assert f"is {said} min sooner" in check(replace(plan, problem=slower))[0]


def test_the_checker_refuses_a_drop_off_before_its_pickup():
    plan = quick(Problem([ride("a", 0, 0)], [van()], line(0)))
    start, pickup, dropoff, end = plan.routes[0].stops
    assert (
        "one pickup and then"
        in check(replace(plan, routes=[Route("van-1", (start, dropoff, pickup, end))]))[
            0
        ]
    )


def test_faults_name_requests_and_no_rider_or_share_group():
    a, b = (ride(name, 0, 1, (60, 60)) for name in "ab")
    plan = quick(Problem([a, b], [van()], line(0, 10)))
    requests = [
        replace(a, rider="Zelda", share_group="Measles", unservable="7 Yew Lane"),
        replace(b, rider="Zelda", share_group="Mumps"),
    ]
    problem = replace(plan.problem, requests=requests, max_daily_ride={"Zelda": 15})
    assert sorted(check(replace(plan, problem=problem))) == [
        "the rider of a: b starts before a is over",
        "the rider of a: rides 20 min in the day, over the limit of 15",
        "van-1: after the pickup of a at 01:00, a and b are aboard together, "
        "and are of different share groups",
        "van-1: carries a, which is to be left out of any plan",
    ]
