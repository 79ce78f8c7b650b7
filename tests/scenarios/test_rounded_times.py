"""Rounding a schedule's times breaks no rule, and excuses none that is really broken."""

from dataclasses import replace

import pandas as pd
import pytest
from builders import line, operators_problem, ride, van

import planner
import scenarios
import sim
from network.basics.clock import format_clock
from scenarios.outputs.exports import write_table


def read(table, problem):
    return scenarios.read_schedule(table, scenarios.Scenario(problem, sim.Conditions()))


def shuttle(*minutes, drive, **vehicle):
    """Rides there and back in turn. Each is set down at the minute at which the next boards."""
    count = len(minutes) - 1
    requests = [
        ride(f"r{number}", number % 2, 1 - number % 2, (0, 1440))
        for number in range(count)
    ]
    problem = planner.Problem(requests, [van(1, **vehicle)], line(0, drive))
    times = list(map(format_clock, minutes))
    table = {
        "vehicle": "van-1",
        "request": list(problem.by_id),
        "pickup_time": times[:-1],
        "dropoff_time": times[1:],
    }
    return read(pd.DataFrame(table), problem)


def test_seconds_that_rounding_explains_are_no_fault():
    plan = shuttle(480, 490, 500, drive=10.4)
    assert planner.check(plan) == []
    assert plan.rides["ride_minutes"].tolist() == pytest.approx([10.4, 10.4])
    assert list(map(format_clock, plan.rides["dropoff_time"])) == ["08:10", "08:20"]


def test_seconds_that_add_up_to_more_than_rounding_are_all_faults():
    plan = shuttle(480, 490, 500, 510, drive=10.4)
    assert len(planner.check(plan)) == 3
    assert plan.rides["pickup_time"].tolist() == [480, 490, 500]


def test_a_whole_minute_too_few_is_a_fault():
    assert len(planner.check(shuttle(480, 490, drive=11))) == 1


def test_a_real_fault_stays_where_those_of_rounding_go():
    (fault,) = planner.check(shuttle(480, 490, 510, 515, drive=10.4))
    assert "r2" in fault


def test_no_time_is_moved_to_save_money():
    plan = shuttle(480, 495, 505, drive=10.4, cost=planner.Cost(per_hour=60))
    assert plan.rides["pickup_time"][0] == 480
    assert plan.cost == pytest.approx(25.4)


def test_a_run_pulls_out_sooner_for_its_break_and_is_paid_for_that():
    rest = planner.Break(30, (60, 70), after_start=True)
    requests = [ride("a", 0, 1, (480, 480)), ride("b", 1, 0, (560, 560))]
    fleet = [van(1, break_=rest, cost=planner.Cost(per_hour=60))]
    problem = planner.Problem(requests, fleet, line(0, 20))
    table = {
        "vehicle": "van-1",
        "request": ["a", "b"],
        "pickup_time": ["08:00", "09:20"],
    }
    plan = read(pd.DataFrame(table), problem)
    assert planner.check(plan) == []
    # The break has to begin by 08:50, and so the run by 07:50. It ends at 09:40.
    assert plan.cost == pytest.approx(110, abs=0.5)


def without_guesses(problem):
    """A table of rides cannot say where breaks were, nor which of two stops that take no time came first."""
    requests = [
        replace(
            request,
            pickup=replace(request.pickup, service=request.pickup.service + 1.3),
            dropoff=replace(request.dropoff, service=request.dropoff.service + 1.3),
        )
        for request in problem.requests
    ]
    fleet = [replace(vehicles, breaks=()) for vehicles in problem.fleet]
    return replace(problem, requests=requests, fleet=fleet)


@pytest.mark.parametrize("seed", range(20))
def test_a_plans_own_rides_read_back_with_no_fault(seed, tmp_path):
    plan = planner.solve(without_guesses(operators_problem(seed, 12)), iterations=30)
    assert plan.routes
    plan.rides.to_csv(tmp_path / "minutes.csv")
    write_table(plan.rides, tmp_path / "clock.csv")
    for table in (plan.rides, tmp_path / "minutes.csv", tmp_path / "clock.csv"):
        again = read(table, plan.problem)
        assert planner.check(again) == []
        assert again.cost == pytest.approx(plan.cost, rel=0.01)


def test_the_rides_that_run_writes_read_back(dialaride, village):
    scenario = village / "scenario.toml"
    slower = ["--set", "network.congestion=1.07"]
    dialaride("run", scenario, *slower, "--out", "out")
    assert "keeps every rule" in dialaride("check", scenario, "out/rides.csv", *slower)
