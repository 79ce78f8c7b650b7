import json
import math
import os
import signal
import subprocess
import sys
from dataclasses import replace

import pytest
from builders import line, random_problem, ride, van

import planner
from network import InputError
from planner import Break, Cost, Problem, check, solve
from planner.model.plan import Route


def quick(problem, **options):
    return solve(problem, iterations=500, **options)


def test_waiting_moves_before_the_pickup():
    problem = Problem(
        [ride("a", 1, 2, dropoff=(505, 510), service=5, max_ride=60)], [van()], line(0, 4, 10)
    )
    rides = quick(problem).rides
    assert (rides["pickup_time"].item(), rides["ride_minutes"].item()) == pytest.approx((494, 6))


@pytest.mark.parametrize("cost", [Cost(per_km=1), Cost(per_hour=60), Cost(fixed=10)])
def test_riders_at_one_address_are_collected_in_one_visit(cost):
    homes = [1, 2, 1, 2, 1]
    requests = [
        ride(f"r{n}", home, 3, dropoff=(500, 520), service=1) for n, home in enumerate(homes)
    ]
    stops = quick(Problem(requests, [van(seats=8, cost=cost)], line(0, 4, 6, 15))).stops
    assert stops[stops["kind"] == "pickup"]["place"].tolist() == ["1", "1", "1", "2", "2"]


@pytest.mark.parametrize(("ride_minutes", "served"), [(9.1, True), (9.17, False)])
def test_a_ride_at_its_limit_passes_and_one_over_it_does_not(ride_minutes, served):
    request = ride("a", 1, 2, (60, 60), (60 + ride_minutes, 99), max_ride=1.3 * 7)
    assert (not quick(Problem([request], [van()], line(0, 1, 8))).unserved) == served


def test_one_seed_gives_one_plan_on_any_number_of_threads():
    problem = random_problem(5, size=25)
    assert quick(problem, seed=3, threads=1).routes == quick(problem, seed=3, threads=2).routes


def test_threads_that_share_out_a_large_plan_keep_it_valid():
    requests = [
        ride(f"r{n}", n % 29, (7 * n + 3) % 30, (100 + n, 115 + n), service=2) for n in range(450)
    ]
    problem = Problem(requests, [van(count=None, seats=2, max_duration=120)], line(*range(30)))
    first, plan = solve(problem, iterations=0), solve(problem, time_limit=1, threads=2)
    assert not plan.unserved
    assert plan.cost <= first.cost


def test_ctrl_c_keeps_the_best_plan_so_far():
    def interrupt(share):
        if not sent:
            sent.append(share)
            os.kill(os.getpid(), signal.SIGINT)

    sent, problem = [], random_problem(1, size=10)
    script_default = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        plan = solve(problem, time_limit=3600, progress=interrupt)
    except KeyboardInterrupt:
        pytest.fail("the interrupt escaped")
    finally:
        signal.signal(signal.SIGINT, script_default)
    assert plan.details["interrupted"]
    assert plan.routes


def test_a_warm_start_keeps_its_plan_and_takes_in_changes():
    problem = random_problem(8, size=14, breaks=False, priced=False)
    plan = solve(problem, iterations=3000)
    assert solve(problem, iterations=0, start=plan).cost == pytest.approx(plan.cost)
    served = [request for request in problem.requests if request.id not in plan.unserved]
    changed = replace(problem, requests=[*served[1:], replace(served[0], id="new")])
    again = solve(changed, iterations=0, start=plan)
    assert not again.unserved
    assert again.cost <= plan.cost + 1e-6


def test_the_daily_limit_holds_across_two_routes():
    # Alone each way is 10 minutes. Sharing saves a vehicle's trip, but makes the ride 14.
    pat = [ride("out", 0, 1, (60, 60), rider="pat"), ride("back", 0, 1, (300, 300), rider="pat")]
    others = [ride("x", 2, 1, (62, 62)), ride("y", 2, 1, (302, 302))]
    fleet = [van(count=None, max_duration=100)]
    problem = Problem(pat + others, fleet, line(0, 10, -2))
    for limit, total, routes in [(28, 28, 2), (24, 24, 3), (20, 20, 4)]:
        plan = quick(replace(problem, max_daily_ride={"pat": limit}))
        assert plan.rides.query("rider == 'pat'")["ride_minutes"].sum() == pytest.approx(total)
        assert len(plan.routes) == routes


@pytest.mark.parametrize(("riders", "vehicle"), [(2, "car"), (12, "bus")])
def test_the_search_picks_the_fleet(riders, vehicle):
    requests = [ride(f"r{n}", 0, 1, (60, 61)) for n in range(riders)]
    fleet = [
        van(None, 2, "car", cost=Cost(30, per_km=1)),
        van(None, 12, "bus", cost=Cost(150, per_km=1)),
    ]
    assert solve(Problem(requests, fleet, line(0, 10)), iterations=3000).vehicles[
        "type"
    ].tolist() == [vehicle]


def test_a_route_goes_to_the_nearer_depot():
    fleet = [van(name="far", depot=3), van(name="near", depot=0)]
    plan = quick(Problem([ride("a", 1, 2), ride("b", 2, 1)], fleet, line(0, 1, 2, 50)))
    assert [route.vehicle for route in plan.routes] == ["near-1"]


def test_priority_decides_who_is_left_out():
    requests = [ride("near", 0, 1, (60, 60)), ride("far", 2, 1, (60, 60), priority=2)]
    plan = quick(Problem(requests, [van()], line(0, 5, 30)))
    assert list(plan.unserved) == ["near"]
    assert plan.unserved["near"].startswith("crowded out")


@pytest.mark.parametrize(("price", "cost"), [(9, 18), (11, 20)])
def test_requests_are_handed_over_where_that_is_cheaper(price, cost):
    problem = Problem([ride("a", 0, 1), ride("b", 0, 1)], [van()], line(0, 10), unserved_cost=price)
    assert quick(problem).cost == pytest.approx(cost)


BASE = ride("a", 1, 2, (100, 110))
OBSTACLES = {
    "no vehicle has the place": ({"uses": {"bed": 1}}, {}, {}, {"capacity": {"bed": 1}}),
    "Raise it to 20": ({"max_ride": 15}, {}, {"max_ride": 20}, {}),
    "Widen a window by 5": (
        {"dropoff": planner.Stop(2, 0, 115)},
        {},
        {"dropoff": planner.Stop(2, 0, 120)},
        {},
    ),
    "Start the van shift by 01:40": ({}, {"shift": (105, 500)}, {}, {"shift": (100, 500)}),
    "Extend the van shift to 02:30": ({}, {"shift": (0, 140)}, {}, {"shift": (0, 150)}),
    "Raise the van max_duration to 60": ({}, {"max_duration": 50}, {}, {"max_duration": 60}),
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
        offers, mended_offers = (terms | {"shift": (95, 500)} for terms in (offers, mended_offers))

    def unserved(asks, offers):
        return quick(Problem([replace(BASE, **asks)], [van(**offers)], line(0, 10, 30))).unserved

    reason = unserved(asks, offers)["a"]
    assert reason.startswith("impossible even alone")
    assert remedy in reason
    assert not unserved(asks | mended_asks, offers | mended_offers)


def test_nobody_is_taken_out_and_left_there():
    trips = [ride("out", 0, 1, (60, 70), rider="pat"), ride("back", 1, 0, (900, 910), rider="pat")]
    plan = quick(Problem([*trips, ride("other", 0, 1)], [van(shift=(0, 600))], line(0, 10)))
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


def test_a_problem_without_vehicles_or_requests_has_an_empty_plan():
    assert quick(Problem([], [van()], line(0))).cost == 0
    assert list(quick(Problem([ride("a", 0, 1)], [van(0)], line(0, 1))).unserved) == ["a"]


def test_a_problem_tells_all_its_faults():
    with pytest.raises(InputError) as error:
        Problem(
            [ride("a", 0, 9), ride("a", 0, 1, (5, 1))], [van(max_duration=math.nan)], line(0, 1)
        )
    assert len(error.value.faults) == 4


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (
            lambda p: replace(p, requests=[replace(p.requests[0], max_ride=5), p.requests[1]]),
            "over its 5",
        ),
        (
            lambda p: replace(p, requests=[replace(p.requests[0], alone=True), p.requests[1]]),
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
        (lambda p: replace(p, requests=[replace(r, rider="pat") for r in p.requests]), "is over"),
        (lambda p: replace(p, requests=[*p.requests, ride("c", 0, 1)]), "neither served nor"),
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
        Problem([ride("a", 1, 2, (60, 60)), ride("b", 1, 2, (60, 60))], [van()], line(0, 5, 15))
    )
    assert fault in "\n".join(check(replace(plan, problem=change(plan.problem))))


def test_the_checker_refuses_a_drop_off_before_its_pickup():
    plan = quick(Problem([ride("a", 0, 0)], [van()], line(0)))
    start, pickup, dropoff, end = plan.routes[0].stops
    assert (
        "one pickup and then"
        in check(replace(plan, routes=[Route("van-1", (start, dropoff, pickup, end))]))[0]
    )


@pytest.mark.parametrize(
    ("file", "flags"),
    [
        ("cordeau-laporte/pr01", []),
        ("cordeau/b3-24.txt", []),
        ("cordeau/a4-32.txt", ["--four-depots"]),
        ("malheiros/a9-72hetIUY.txt", ["--four-depots"]),
        ("sartori-buriol/bar-n100-1.txt", []),
    ],
)
def test_plans_for_benchmark_files_pass_the_independent_checker(shared, dialaride, file, flags):
    path = shared / "benchmarks" / file
    dialaride("plan", path, "--iterations", 2000, *flags)
    command = [sys.executable, shared / "check_plan.py", path, "out/plan.json", *flags]
    assert (
        json.loads(subprocess.run(command, capture_output=True, check=False).stdout)["faults"] == []
    )


def test_nobody_is_kept_aboard_for_nothing():
    trips = [ride("out", 0, 1, (60, 70)), ride("back", 1, 0, (200, 210))]
    assert quick(Problem(trips, [van()], line(0, 10))).rides["ride_minutes"].tolist() == [10, 10]
