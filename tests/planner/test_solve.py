import json
import os
import signal
import subprocess
import sys
from dataclasses import replace

import oracle
import pytest
from builders import day_of_shortcuts, line, quick, random_problem, ride, van

from planner import Cost, Problem, solve
from planner.budget import thread_count
from planner.model.unserved import Reason


def test_waiting_moves_before_the_pickup():
    problem = Problem(
        [ride("a", 1, 2, dropoff=(505, 510), service=5, max_ride=60)],
        [van()],
        line(0, 4, 10),
    )
    rides = quick(problem).rides
    assert (rides["pickup_time"].item(), rides["ride_minutes"].item()) == pytest.approx(
        (494, 6),
    )


@pytest.mark.parametrize("cost", [Cost(per_km=1), Cost(per_hour=60), Cost(fixed=10)])
def test_riders_at_one_address_are_collected_in_one_visit(cost):
    homes = [1, 2, 1, 2, 1]
    requests = [
        ride(f"r{n}", home, 3, dropoff=(500, 520), service=1)
        for n, home in enumerate(homes)
    ]
    stops = quick(Problem(requests, [van(seats=8, cost=cost)], line(0, 4, 6, 15))).stops
    assert stops[stops["kind"] == "pickup"]["place"].tolist() == [
        "1",
        "1",
        "1",
        "2",
        "2",
    ]


@pytest.mark.parametrize(("ride_minutes", "served"), [(9.1, True), (9.17, False)])
def test_a_ride_at_its_limit_passes_and_one_over_it_does_not(ride_minutes, served):
    request = ride("a", 1, 2, (60, 60), (60 + ride_minutes, 99), max_ride=1.3 * 7)
    assert (not quick(Problem([request], [van()], line(0, 1, 8))).unserved) == served


def test_one_seed_gives_one_plan_on_any_number_of_threads():
    problem = random_problem(5, size=25)
    assert (
        quick(problem, seed=3, threads=1).routes
        == quick(problem, seed=3, threads=2).routes
    )


def test_threads_that_share_out_a_large_plan_keep_it_valid():
    requests = [
        ride(f"r{n}", n % 29, (7 * n + 3) % 30, (100 + n / 4, 115 + n / 4), service=2)
        for n in range(2000)
    ]
    problem = Problem(
        requests,
        [van(count=None, seats=2, max_duration=120)],
        line(*range(30)),
    )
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
    served = [
        request for request in problem.requests if request.id not in plan.unserved
    ]
    changed = replace(problem, requests=[*served[1:], replace(served[0], id="new")])
    again = solve(changed, iterations=0, start=plan)
    assert not again.unserved
    assert again.cost <= plan.cost + 1e-6


def test_the_daily_limit_holds_across_two_routes():
    # Alone each way is 10 minutes. Sharing saves a vehicle's trip, but makes the ride 14.
    pat = [
        ride("out", 0, 1, (60, 60), rider="pat"),
        ride("back", 0, 1, (300, 300), rider="pat"),
    ]
    others = [ride("x", 2, 1, (62, 62)), ride("y", 2, 1, (302, 302))]
    fleet = [van(count=None, max_duration=100)]
    problem = Problem(pat + others, fleet, line(0, 10, -2))
    for limit, total, routes in [(28, 28, 2), (24, 24, 3), (20, 20, 4)]:
        plan = quick(replace(problem, max_daily_ride={"pat": limit}))
        assert plan.rides.query("rider == 'pat'")[
            "ride_minutes"
        ].sum() == pytest.approx(total)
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
    assert plan.unserved["near"].code is Reason.CROWDED_OUT


@pytest.mark.parametrize(("price", "cost"), [(9, 18), (11, 20)])
def test_requests_are_handed_over_where_that_is_cheaper(price, cost):
    problem = Problem(
        [ride("a", 0, 1), ride("b", 0, 1)],
        [van()],
        line(0, 10),
        unserved_cost=price,
    )
    assert quick(problem).cost == pytest.approx(cost)


def test_a_problem_without_vehicles_or_requests_has_an_empty_plan():
    assert quick(Problem([], [van()], line(0))).cost == 0
    assert list(quick(Problem([ride("a", 0, 1)], [van(0)], line(0, 1))).unserved) == [
        "a",
    ]


@pytest.mark.parametrize(
    ("file", "flags"),
    [
        ("cordeau-laporte/pr01", []),
        ("cordeau/b3-24.txt", []),
        ("cordeau/a4-32.txt", ["--four-depots"]),
        ("malheiros/a9-72hetIUY.txt", ["--four-depots"]),
        ("sartori-buriol/bar-n100-1.txt", []),
        ("li-lim/lr1_2_4.txt", []),
    ],
)
def test_plans_for_benchmark_files_pass_the_independent_checker(
    shared,
    dialaride,
    file,
    flags,
):
    path = shared / "benchmarks" / file
    dialaride("plan", path, "--iterations", 2000, *flags)
    command = [sys.executable, shared / "check_plan.py", path, "out/plan.json", *flags]
    assert (
        json.loads(subprocess.run(command, capture_output=True, check=False).stdout)[
            "faults"
        ]
        == []
    )


def test_nobody_is_kept_aboard_for_nothing():
    trips = [ride("out", 0, 1, (60, 70)), ride("back", 1, 0, (200, 210))]
    assert quick(Problem(trips, [van()], line(0, 10))).rides[
        "ride_minutes"
    ].tolist() == [10, 10]


@pytest.mark.parametrize(
    ("near", "far", "left_out"),
    [
        ([1], 1.1, ["near0"]),
        ([1], 1.001, ["near0"]),
        ([0, 0], 0.001, ["near0", "near1"]),
        ([1.5, 1.6], 3, ["far"]),
    ],
)
def test_the_larger_sum_of_priorities_wins_however_close(near, far, left_out):
    requests = [
        ride(f"near{n}", 0, 1, (600, 600), priority=p) for n, p in enumerate(near)
    ]
    requests.append(ride("far", 2, 1, (600, 600), priority=far))
    assert list(quick(Problem(requests, [van()], line(0, 1, 300))).unserved) == left_out


def test_the_search_finds_the_shortcuts_that_keep_a_daily_limit():
    for seed in range(60):
        problem = day_of_shortcuts(seed)
        plan = solve(problem, iterations=3000)
        assert oracle.rank_of(plan) == pytest.approx(
            oracle.optimum(problem),
            abs=1e-3,
        ), seed


def test_cores_are_counted_within_the_containers_quota(monkeypatch):
    from joblib.externals.loky.backend import context

    monkeypatch.setattr(context, "_cpu_count_cgroup", lambda cores: 1)
    assert thread_count(None) == 1


def test_a_disabled_compiler_is_named(village):
    command = [sys.executable, "-m", "scenarios", "plan", "scenario.toml"]
    settings = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(
        command,
        cwd=village,
        env=settings,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "NUMBA_DISABLE_JIT" in done.stderr) == (2, True)


LOADING_ON_THE_CLOCK = """
import contextlib
from dataclasses import replace
from builders import random_problem
from network.basics.compiling import _Cache
from planner import solve
from planner.budget import Budget

stopped, pause, load = [], Budget.paused, _Cache.load_overload

@contextlib.contextmanager
def paused(budget):
    stopped.append(budget)
    with pause(budget):
        yield
    stopped.pop()

def watched(cache, *arguments):
    print("stopped" if stopped else cache)
    return load(cache, *arguments)

Budget.paused, _Cache.load_overload = paused, watched
for seed in range(6):
    problem = replace(random_problem(seed, 12, linked=True), fewest_vehicles=seed % 2 == 1)
    solve(problem, time_limit=0.05, threads=2, start=solve(problem, iterations=100), keep=5)
"""


def test_the_clock_stands_still_whenever_code_is_compiled_or_loaded():
    folders = os.pathsep.join(sys.path)
    command, settings = (
        [sys.executable, "-c", LOADING_ON_THE_CLOCK],
        {"PYTHONPATH": folders},
    )
    said = subprocess.check_output(command, env=os.environ | settings, text=True)
    assert set(said.splitlines()) == {"stopped"}
