from dataclasses import replace

import numpy as np
import oracle
import pandas as pd
import pytest
from builders import line, random_problem, ride, van

import planner
from network import InputError
from planner import Front, Problem, compare_fronts, front, score, solve
from planner.fronts import result, round_trip, selection
from planner.fronts.front import METHODS
from planner.methods import Evolution, FrontTabu, RoundTrip


def shared_or_not():
    """Sharing costs 24 and makes one ride 4 minutes longer. Two vans cost 44."""
    return Problem(
        [ride("a", 0, 1, (60, 60)), ride("b", 2, 1, (62, 70))],
        [van(2)],
        line(0, 10, -2),
    )


def test_the_criteria_of_a_plan_worked_on_paper():
    requests = [
        ride("a", 0, 1, (60, 60), service=1),
        ride("b", 2, 1, dropoff=(70, 90), service=1),
    ]
    plan = solve(
        Problem(requests, [van(seats=2, shift=(60, 88))], line(0, 10, -2)),
        iterations=100,
    )
    # a boards at 60 and b at 63. One alights at 76 and the other at 77.
    a, b = plan.rides["dropoff_time"]
    assert {a, b} == {76, 77}
    ratio, wait = ((a - 61) / 10) ** 2 + ((b - 64) / 12) ** 2, (80 - b) ** 2
    assert score(plan) == pytest.approx(
        {
            "cost": 24,
            "vehicles": 1,
            "drive_time": 24,
            "delay": 153 - 71 - 70,
            "mean_ride": 14,
            "excess_ride": 6,
            "dropoff_wait": wait,
            "pickup_wait": 0,
            "ride_ratio": ratio,
            "inconvenience": wait / 2 + ratio / 4,
        },
    )


@pytest.mark.parametrize(
    "method",
    ["epsilon", "tabu", "nsga2", "spea2", "ibea", Evolution(local_search=0)],
    ids=str,
)
def test_each_method_finds_both_plans_of_a_small_trade_off(method):
    method = FrontTabu(5, 20) if method == "tabu" else method
    found = front(shared_or_not(), ["cost", "mean_ride"], method, iterations=3000)
    assert found.table.to_numpy() == pytest.approx(np.array([[24, 13], [44, 11]]))


@pytest.mark.parametrize("seed", range(12))
def test_the_default_front_is_the_one_that_brute_force_finds(seed):
    problem = random_problem(seed, priced=False)
    plans = list(oracle.all_plans(problem))
    found = front(problem, ["vehicles", "cost"], iterations=6000)
    left_out = set(found.plans[0].unserved)
    cheapest = {}
    for _, cost, routes in plans:
        if {
            r.id for _, sequence in routes for r, _ in sequence
        } == problem.by_id.keys() - left_out:
            cheapest[len(routes)] = min(cost, cheapest.get(len(routes), np.inf))
    wanted = [
        [n, c]
        for n, c in sorted(cheapest.items())
        if all(c < cheapest[m] - 1e-6 for m in cheapest if m < n)
    ]
    assert found.table.to_numpy() == pytest.approx(np.array(wanted))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "criteria",
    [
        ["vehicles", "drive_time", "delay"],
        ["cost", "dropoff_wait", "pickup_wait", "ride_ratio"],
    ],
)
def test_fronts_hold_checked_plans_that_do_not_dominate_one_another(method, criteria):
    found = front(
        random_problem(3, size=12),
        criteria,
        method,
        iterations=1500,
        size=20,
    )
    points = np.array(
        [[score(plan)[name] for name in criteria] for plan in found.plans],
    )
    assert points == pytest.approx(found.table.to_numpy())
    assert (points[:, None] <= points).all(axis=2).sum() == len(found) <= 20
    assert not any(map(planner.check, found.plans))
    assert len({frozenset(plan.unserved) for plan in found.plans}) == 1


def test_a_criterion_on_times_gets_a_schedule_of_its_own():
    problem = Problem([ride("a", 0, 1, dropoff=(100, 130))], [van()], line(0, 10))
    assert solve(problem, iterations=9).rides["dropoff_time"].item() == 100
    assert (
        front(problem, ["cost", "dropoff_wait"], iterations=99)
        .plans[0]
        .rides["dropoff_time"]
        .item()
        == 115
    )


@pytest.mark.parametrize("method", ["epsilon", *map(RoundTrip, range(9))], ids=str)
def test_round_trips_keep_the_daily_limit_on_one_fleet(method):
    morning = shared_or_not().requests
    evening = [ride("c", 0, 1, (560, 560)), ride("d", 2, 1, (562, 570))]
    requests = [
        replace(r, rider="pat" if r.id in "ac" else None, max_ride=30)
        for r in [*morning, *evening]
    ]
    problem = replace(shared_or_not(), requests=requests, max_daily_ride={"pat": 25})
    found = front(problem, ["cost", "excess_ride"], method, iterations=4000)
    assert found.table.to_numpy() == pytest.approx(np.array([[68, 4], [88, 0]]))


def fake(*points):
    """A front with just this table."""
    found = front(shared_or_not(), iterations=10)
    found.table = found.table.reindex(range(len(points)))
    found.table[:], found.plans = np.array(points, float), tuple(range(len(points)))
    return found


def test_picking_and_marginal_costs():
    found = fake((100, 30), (110, 14), (200, 10))
    assert [
        found.pick(),
        found.pick(budget={"cost": 105}),
        found.pick(weights={"mean_ride": 1}),
    ] == [1, 0, 2]
    assert found.marginal_costs()["marginal"].tolist()[1:] == [10 / 16, 90 / 4]
    assert found.correlations().iloc[0, 1] == pytest.approx(
        np.corrcoef([100, 110, 200], [30, 14, 10])[0, 1],
    )
    with pytest.raises(InputError, match="within that budget"):
        found.pick(budget={"cost": 99})


def test_indicators_worked_on_paper():
    table = compare_fronts(
        {"full": fake((1, 3), (2, 2), (3, 1)), "ends": fake((1, 3), (3, 1))},
    )
    assert table.loc["ends"].tolist() == pytest.approx([2, 0.21, 0.25, 0.5, 1.5, 1])
    assert table.loc["full"].tolist() == pytest.approx([3, 0.46, 0, 0, 1, 2])


def test_a_front_drops_dominated_plans():
    dear = solve(replace(shared_or_not(), fleet=[van(2, seats=1)]), iterations=50)
    assert (
        len(Front([dear, solve(shared_or_not(), iterations=50)], ["cost", "vehicles"]))
        == 1
    )


@pytest.mark.parametrize(
    "survive",
    [selection.nsga2, selection.spea2, lambda p, n: selection.ibea(p, n, 0.05)],
)
def test_selection_drops_the_dominated_and_then_the_crowded(survive):
    points = np.array([[0, 10], [5, 4], [5.1, 3.99], [10, 0], [9, 9]])
    assert sorted(survive(points, 4)[0]) == [0, 1, 2, 3]
    assert sorted(survive(points, 3)[0]) in ([0, 1, 3], [0, 2, 3])


@pytest.mark.parametrize(
    ("criteria", "message"),
    [(["cost", "mean_rid"], "Did you mean mean_ride"), (["cost"], "two to four")],
)
def test_criteria_are_checked(criteria, message):
    with pytest.raises(InputError, match=message):
        front(shared_or_not(), criteria)


def test_a_gain_that_is_only_rounding_does_not_save_a_dominated_plan():
    table = pd.DataFrame([[294.2480004, 900], [294.2480006, 500], [300, 400]])
    assert result._non_dominated(table).index.tolist() == [1, 2]


def test_round_trips_are_all_combined_when_the_time_is_up():
    evening = [ride("c", 0, 1, (560, 560)), ride("d", 2, 1, (562, 570))]
    problem = replace(shared_or_not(), requests=[*shared_or_not().requests, *evening])
    # Iterations are all spent on the two halves.
    found = front(problem, ["cost", "excess_ride"], RoundTrip(0), iterations=4000)
    assert found.table["cost"].tolist() == pytest.approx([48, 68, 88])


@pytest.mark.parametrize(
    ("strategy", "out", "back"),
    [
        (1, 25, 30),
        (2, 22, 30),
        (3, 25, 19),
        (4, 22, 20),
        (5, 30, 17),
        (6, 30, 19),
        (7, 20, 17),
        (8, 23, 19),
    ],
)
def test_each_strategy_tightens_as_the_papers_table_says(
    monkeypatch,
    strategy,
    out,
    back,
):
    """Ann is 8 over at worst and 2 on average, by her way out. Bob is 4 and 3, by his way back."""
    requests = [
        ride(f"{rider}-{way}", 0, 1, (time, time), rider=rider)
        for rider in ("ann", "bob")
        for way, time in [("out", 60), ("back", 500)]
    ]
    problem, limits = (
        Problem(requests, [van()], line(0, 10)),
        {r.id: 30 for r in requests},
    )
    mornings = [{"ann-out": 30, "bob-out": 10}, {"ann-out": 20, "bob-out": 10}]
    evenings = [{"ann-back": 10, "bob-back": 24}, {"ann-back": 10, "bob-back": 20}]
    monkeypatch.setattr(round_trip, "_rides", dict)
    excess = np.array([[[8, 4], [8, 2]], [[-4, 4], [-4, 2]]])
    round_trip._tighten(
        problem,
        RoundTrip(strategy),
        limits,
        [mornings, evenings],
        excess,
    )
    assert limits == {"ann-out": out, "ann-back": 30, "bob-out": 30, "bob-back": back}
