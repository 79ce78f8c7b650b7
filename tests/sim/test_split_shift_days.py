"""A split shift is one driver and one vehicle, in the replay and for the dispatchers."""

import math
from dataclasses import replace

import pytest
from builders import line, means, quick, ride, split_shift, van

from planner import Cost, Problem
from scenarios.outputs.driver_sheets import driver_sheets
from scenarios.outputs.pages.words import fleet_in_use
from sim import Conditions, Mishap, simulate
from sim.reliability.array_replay import Rehearsal

HOURS = (460, 505), (505, 560)
# Each is 20 km and 20 minutes, with the way home.
FIRST = ride("a", 0, 1, (480, 480))
SECOND = ride("b", 0, 1, (510, 510))
COST = Cost(100, 60, overtime=(90, 120), paid="roster", sign_on=10)


def planned(*requests, others=(), **terms):
    fleet = [*split_shift(*HOURS, **terms), *others]
    return quick(Problem(requests, fleet, line(0, 10)))


def test_it_is_one_run_in_every_table():
    plan = planned(FIRST, SECOND, cost=COST)
    outcome = simulate(plan, Conditions(), 1)
    found = outcome.summary["mean"]
    assert found[["vehicles", "runs", "peak_vehicles"]].tolist() == [1, 1, 1]
    assert found["cost"] == plan.cost == 100 + 110 + 20
    assert found["paid_hours"] == pytest.approx(110 / 60)
    assert outcome.runs[["vehicle", "km", "rides"]].values.tolist() == [["101", 40, 2]]
    assert outcome.vehicles["vehicle"].tolist() == ["101"]
    assert outcome.trips["vehicle"].tolist() == ["101", "101"]
    assert fleet_in_use(plan) == "1 van"
    sheets = driver_sheets(replace(plan, routes=plan.routes[::-1]), Conditions())
    assert [each.time for each in sheets.pop("101")] == [
        480,
        480,
        490,
        500,
        510,
        510,
        520,
        530,
    ]
    assert not sheets


def test_each_rule_of_pay_takes_the_parts_together():
    outcome = simulate(planned(SECOND, cost=COST), Conditions(), 1)
    costs = outcome.costs_by_pay.iloc[0].to_dict()
    assert costs == {"route": 100 + 30, "shift": 230, "roster": 230}


def test_a_later_part_waits_for_the_earlier_and_no_minute_is_paid_twice():
    outcome = simulate(planned(FIRST, SECOND, cost=COST), Conditions(slowdown=2), 1)
    ends = outcome.events().query("event in ('start', 'end')")
    assert ends["time"].tolist() == [480, 520, 520, 560]
    assert outcome.summary["mean"]["cost"] == 230


def test_a_run_breaks_down_once_and_then_its_later_part_stays_in():
    conditions = Conditions(breakdown=Mishap(1, math.inf), dispatch="none")
    outcome = simulate(planned(FIRST, SECOND), conditions, 40)
    broken = []
    for day in range(40):
        events = outcome.events(day)
        vehicles = events.query("event == 'breakdown'")["vehicle"].tolist()
        assert len(vehicles) <= 1
        if vehicles == ["101"]:
            assert "101/2" not in events["vehicle"].tolist()
            assert "b" in events.query("event == 'missed'")["request"].tolist()
        broken += vehicles
    assert set(broken) == {"101", "101/2"}


@pytest.mark.parametrize("dispatch", ["reassign", "optimise"])
@pytest.mark.parametrize("limit", ["max_km", "max_duration"])
@pytest.mark.parametrize("ahead", [[FIRST], [SECOND], []])
def test_a_dispatcher_counts_what_the_other_part_takes(dispatch, limit, ahead):
    requests = [
        request if request in ahead else replace(request, booked_at=400)
        for request in (FIRST, SECOND)
    ]
    conditions = Conditions(dispatch=dispatch, effort=2)
    for amount, served in [(40, 2), (39, 1)]:
        plan = planned(*requests, **{limit: amount})
        assert means(plan, conditions)["served"] == served


@pytest.mark.parametrize("dispatch", ["reassign", "optimise"])
def test_a_dispatcher_knows_that_the_fixed_cost_is_paid(dispatch):
    taxi = van(name="taxi", cost=Cost(per_ride=50))
    requests = replace(FIRST, pinned_to="101"), replace(SECOND, booked_at=400)
    plan = planned(*requests, others=[taxi], cost=Cost(fixed=100, per_km=1))
    assert means(plan, Conditions(dispatch=dispatch, effort=2))["cost"] == 140


def test_the_replay_in_arrays_pays_as_the_ledger_does():
    plan = planned(FIRST, SECOND, cost=replace(COST, paid="route", min_hours=0.6))
    conditions = Conditions(late_cancel=0.4, dispatch="none")
    costs = Rehearsal(plan.problem, conditions, 0, range(12)).of(plan).cost
    assert costs == pytest.approx(
        simulate(plan, conditions, 12).days["cost"].to_numpy()
    )
    assert set(costs) == {0, 136, 150}
