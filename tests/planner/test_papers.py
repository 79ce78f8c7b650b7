import oracle
import pytest
from builders import line, random_problem, ride, van

import planner
from network import InputError
from planner import Problem, solve
from planner.methods import Annealing, Tabu


@pytest.mark.parametrize("method", ["tabu", "annealing"])
def test_the_papers_heuristics_keep_every_rule_and_mostly_reach_the_optimum(method):
    problems = [random_problem(seed, priced=False) for seed in range(40)]
    ranks = [
        (oracle.rank_of(solve(p, method, iterations=400)), oracle.optimum(p))
        for p in problems
    ]
    assert all(found >= best - 1e-6 for found, best in ranks)
    assert sum(found <= best + 1e-4 for found, best in ranks) >= (
        25 if method == "tabu" else 34
    )


@pytest.mark.parametrize(
    "method",
    [Tabu(), Annealing(starts=20), "exact", "branch-and-cut"],
    ids=str,
)
@pytest.mark.parametrize(("four_depots", "optimum"), [(False, 294.25), (True, 284.18)])
def test_each_method_reaches_a_published_optimum(shared, method, four_depots, optimum):
    problem = planner.read_benchmark(
        shared / "benchmarks/cordeau/a2-16.txt",
        four_depots,
    )
    assert solve(problem, method, iterations=5000).cost == pytest.approx(
        optimum,
        abs=0.006,
    )


def test_only_the_eight_steps_see_that_a_pickup_can_wait():
    # b cannot share or go first, and its pickup has to be put off to keep its ride short.
    requests = [
        ride("a", 0, 1, (0, 0)),
        ride("b", 1, 2, dropoff=(200, 210), max_ride=15),
    ]
    problem = Problem(
        requests,
        [van(2, cost=planner.Cost(100, per_km=1))],
        line(0, 10, 20),
    )
    vehicles = {
        p: len(solve(problem, Tabu(p), iterations=100, seed=1).routes)
        for p in ("P2", "P3")
    }
    assert vehicles == {"P2": 2, "P3": 1}


def test_the_first_procedure_leaves_the_depot_just_in_time():
    # Together they take 40 minutes from 190, and over the limit from the start of the shift.
    requests = [ride("a", 1, 2, (200, 210)), ride("b", 1, 2, (200, 210))]
    fleet = [van(4, max_duration=60, cost=planner.Cost(100, per_km=1))]
    problem = Problem(requests, fleet, line(0, 10, 20))
    for seed in range(5):
        assert solve(
            problem,
            Tabu("P1"),
            iterations=100,
            seed=seed,
        ).cost == pytest.approx(140)


def test_annealing_banks_what_the_fleet_cannot_take():
    requests = [
        ride(name, place, 0, (60, 60)) for name, place in [("near", 1), ("far", 2)]
    ]
    assert list(
        solve(
            Problem(requests, [van()], line(0, 5, -9)),
            "annealing",
            iterations=200,
        ).unserved,
    ) == ["far"]


@pytest.mark.parametrize("method", ["tabu", "annealing", "branch-and-cut"])
def test_a_method_refuses_a_rule_by_name(method):
    trips = [
        ride("out", 0, 1, (0, 9), rider="pat"),
        ride("back", 1, 0, (200, 209), rider="pat"),
    ]
    with pytest.raises(InputError, match=f"{method} cannot honour max_daily_ride"):
        solve(Problem(trips, [van()], line(0, 10), max_daily_ride={"pat": 25}), method)
