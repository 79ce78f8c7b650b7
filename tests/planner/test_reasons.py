from dataclasses import replace

import pytest
from builders import line, obstacle_of, quick, random_problem, ride, van

import planner
from planner import Break, Problem, solve
from planner.model.unserved import Obstacle, Reason, ShiftRemedy, is_impossible
from sim import simulate
from sim.replay.denials import Denial

BASE = ride("a", 1, 2, (100, 110))


def unserved(asks, offers):
    problem = Problem([replace(BASE, **asks)], [van(**offers)], line(0, 10, 30))
    return quick(problem).unserved


# What is asked and offered, the obstacle with its figures, and the change that those advise.
OBSTACLES = [
    (
        {"uses": {"bed": 1}},
        {},
        Obstacle.NO_SPACE(needs="1 bed"),
        {},
        {"capacity": {"bed": 1}},
    ),
    (
        {"max_ride": 15},
        {},
        Obstacle.RIDE_LIMIT(name="ride", limit=15, direct=20, needed=20),
        {"max_ride": 20},
        {},
    ),
    (
        {"dropoff": planner.Stop(2, 0, 115)},
        {},
        Obstacle.WINDOWS(direct=20, minutes=5),
        {"dropoff": planner.Stop(2, 0, 120)},
        {},
    ),
    (
        {},
        {"shift": (105, 500)},
        Obstacle.BEFORE_SHIFTS(
            remedy=ShiftRemedy.START_SOONER(run="van", time="01:40"),
        ),
        {},
        {"shift": (100, 500)},
    ),
    (
        {},
        {"shift": (0, 140)},
        Obstacle.AFTER_SHIFTS(remedy=ShiftRemedy.END_LATER(run="van", time="02:30")),
        {},
        {"shift": (0, 150)},
    ),
    (
        {},
        {"max_duration": 50},
        Obstacle.MAX_DURATION(minutes=60, type="van", needed=60),
        {},
        {"max_duration": 60},
    ),
    (
        {},
        # With time to spare, the break could be taken at the depot.
        {"break_": Break(30, (15, 20), True), "shift": (95, 500)},
        Obstacle.BREAK(type="van"),
        {},
        {"break_": Break(30, (15, 40), True)},
    ),
]


@pytest.mark.parametrize("case", OBSTACLES, ids=lambda case: case[2].code.name)
def test_relaxing_the_named_cause_makes_a_request_servable(case):
    asks, offers, expected, mended_asks, mended_offers = case
    reason = unserved(asks, offers)["a"]
    assert is_impossible(reason)
    obstacle = obstacle_of(reason)
    assert obstacle.code is expected.code
    assert obstacle.values == expected.values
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
    assert plan.unserved["out"].code is Reason.OTHER_RIDE_IMPOSSIBLE
    assert plan.unserved["out"].values == {"other": "back"}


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


BUS_STAYS_IN = [van(), van(0, name="bus", capacity={"seat": 9, "bed": 1})]


@pytest.mark.parametrize(
    ("asks", "fleet", "code", "denial"),
    [
        ({}, [van(0)], Obstacle.NO_RUN, Denial.NO_SHIFT),
        ({"uses": {"bed": 1}}, BUS_STAYS_IN, Obstacle.NO_SUITABLE_RUN, Denial.NO_SHIFT),
        ({"pinned_to": "bus"}, BUS_STAYS_IN, Obstacle.NO_SUITABLE_RUN, Denial.NO_SHIFT),
        ({"uses": {"bed": 2}}, BUS_STAYS_IN, Obstacle.NO_SPACE, Denial.NO_SPACE),
    ],
)
def test_a_run_that_stays_in_is_told_from_a_lack_of_space(asks, fleet, code, denial):
    requests = [replace(BASE, **asks), replace(BASE, id="call", booked_at=10, **asks)]
    plan = quick(Problem(requests, fleet, line(0, 10, 30)))
    assert plan.unserved["a"].values["obstacle"].code is code
    assert dict(simulate(plan, replications=1).denials) == {denial: 1}
