from dataclasses import replace

import pytest
from builders import line, quick, random_problem, ride, van

import planner
from planner import Break, Problem, solve

BASE = ride("a", 1, 2, (100, 110))


OBSTACLES = {
    "no vehicle has the place": (
        {"uses": {"bed": 1}},
        {},
        {},
        {"capacity": {"bed": 1}},
    ),
    "Raise it to 20": ({"max_ride": 15}, {}, {"max_ride": 20}, {}),
    "Widen a window by 5": (
        {"dropoff": planner.Stop(2, 0, 115)},
        {},
        {"dropoff": planner.Stop(2, 0, 120)},
        {},
    ),
    "Start the van shift by 01:40": (
        {},
        {"shift": (105, 500)},
        {},
        {"shift": (100, 500)},
    ),
    "Extend the van shift to 02:30": ({}, {"shift": (0, 140)}, {}, {"shift": (0, 150)}),
    "Raise the van max_duration to 60": (
        {},
        {"max_duration": 50},
        {},
        {"max_duration": 60},
    ),
    "Widen the van break's window": (
        {},
        {"break_": Break(30, (15, 20), True)},
        {},
        {"break_": Break(30, (15, 40), True)},
    ),
}


@pytest.mark.parametrize("remedy", OBSTACLES)
def test_relaxing_the_named_cause_makes_a_request_servable(remedy):
    asks, offers, mended_asks, mended_offers = OBSTACLES[remedy]
    if "break" in remedy:  # with time to spare, the break could be taken at the depot
        offers, mended_offers = (
            terms | {"shift": (95, 500)} for terms in (offers, mended_offers)
        )

    def unserved(asks, offers):
        return quick(
            Problem([replace(BASE, **asks)], [van(**offers)], line(0, 10, 30)),
        ).unserved

    reason = unserved(asks, offers)["a"]
    assert reason.startswith("impossible even alone")
    assert remedy in reason
    assert not unserved(asks | mended_asks, offers | mended_offers)


def test_nobody_is_taken_out_and_left_there():
    trips = [
        ride("out", 0, 1, (60, 70), rider="pat"),
        ride("back", 1, 0, (900, 910), rider="pat"),
    ]
    plan = quick(
        Problem([*trips, ride("other", 0, 1)], [van(shift=(0, 600))], line(0, 10)),
    )
    assert list(plan.unserved) == ["out", "back"]
    assert "back is impossible" in plan.unserved["out"]


@pytest.mark.parametrize("seed", range(25))
def test_no_rider_waits_while_an_unused_vehicle_would_do(seed):
    problem = random_problem(seed, size=10, linked=True, priced=False)
    plan = solve(problem, iterations=20)
    used = plan.vehicles["type"].tolist()
    idle = [
        replace(k, count=1)
        for k in problem.fleet
        if k.count is None or used.count(k.name) < k.count
    ]
    for journey in problem.journeys:
        for vehicle in idle if journey[0].id in plan.unserved else ():
            assert quick(replace(problem, requests=journey, fleet=[vehicle])).unserved


def test_a_reason_tells_of_a_share_group_without_naming_it():
    requests = [
        ride("a", 0, 1, (60, 60), share_group="Measles", priority=2),
        ride("b", 0, 1, (60, 60), share_group="Mumps"),
    ]
    reason = quick(Problem(requests, [van()], line(0, 10))).unserved["b"]
    assert "another share group" in reason
    assert "Mumps" not in reason
