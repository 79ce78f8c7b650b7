"""With no noise, a day costs what its plan says."""

import random
from dataclasses import replace

import pytest
from builders import line, quick, ride, van

from planner import Break, Cost, Problem
from sim import Conditions, simulate
from sim.replay.on_duty import as_on_duty

SHIFT = (420, 900)


def costs(requests, fleet, travel, conditions):
    """Of the plan, of the summary as planned, and of the replay. The fleet is as a scenario has it."""
    fleet = [as_on_duty(conditions, vehicle_type) for vehicle_type in fleet]
    plan = quick(Problem(requests, fleet, travel))
    summary = simulate(plan, conditions, 1).summary
    return plan.cost, summary["planned"]["cost"], summary["mean"]["cost"]


@pytest.mark.parametrize(
    ("idle", "cost"),
    [("depot", 100 + 20), ("stay", 3 * (100 + 480))],
)
def test_a_van_on_duty_is_charged_its_fixed_cost_with_no_ride(idle, cost):
    fleet = [van(3, shift=SHIFT, cost=Cost(fixed=100, per_hour=60))]
    found = costs(
        [ride("a", 0, 1, (500, 500))],
        fleet,
        line(0, 10),
        Conditions(idle=idle),
    )
    assert found == pytest.approx([cost] * 3)


def test_no_detour_is_driven_to_save_a_fixed_cost_that_is_due_anyway():
    cost = Cost(fixed=100, per_km=1)
    fleet = [
        van(name=name, depot=depot, shift=SHIFT, cost=cost)
        for name, depot in [("west", 0), ("east", 2)]
    ]
    requests = [ride("a", 0, 1, (500, 500)), ride("b", 2, 3, (700, 700))]
    found = costs(requests, fleet, line(0, 5, 30, 35), Conditions(idle="stay"))
    assert found == pytest.approx([2 * (100 + 10)] * 3)


def random_type(draw, name, whole_shifts):
    per_hour = draw.choice([0, 30, 45])
    cost = Cost(
        fixed=draw.choice([0, 100]),
        per_hour=per_hour,
        per_km=draw.choice([0, 0.4]),
        per_ride=draw.choice([0, 3]),
        min_hours=draw.choice([0, 3, 10]),
        overtime=draw.choice([None, (120, per_hour + 20)]),
        paid=draw.choice(["route", "shift", "roster"]),
    )
    opens = draw.choice([360, 420, 600])
    depot = draw.choice([None, 0, 0, 1])
    rests = [None, Break(20, (660, 760)), Break(30, (120, 240), after_start=True)]
    vehicle_type = van(
        draw.randint(1, 4),
        name=name,
        depot=depot,
        end_depot=2 if opens == 420 else None,
        shift=(opens, opens + draw.choice([300, 540])),
        returns=draw.random() < 0.8,
        break_=draw.choice(rests),
        cost=cost,
    )
    if whole_shifts or draw.random() < 0.5:
        return vehicle_type
    if cost.paid != "roster" and draw.random() < 0.5:
        return replace(vehicle_type, count=None)
    return replace(vehicle_type, max_duration=280)


@pytest.mark.parametrize("idle", ["depot", "stay", "demand"])
@pytest.mark.parametrize("seed", range(40))
def test_the_plan_the_summary_and_the_replay_cost_the_same(seed, idle):
    draw = random.Random(seed)
    travel = line(*draw.sample(range(30), 6))
    dispatchers = ["reassign", "optimise"] if idle == "demand" else ["none", "reassign"]
    conditions = Conditions(idle=idle, dispatch=draw.choice(dispatchers))
    # With a dispatcher, any other vehicle is paid to stand by, which no plan can know of.
    whole_shifts = idle != "depot" and conditions.dispatch != "none"
    fleet = [
        random_type(draw, name, whole_shifts) for name in "abc"[: draw.randint(1, 3)]
    ]
    requests = []
    for number in range(draw.randint(0, 6)):
        opens = draw.randint(450, 850)
        places = draw.sample(range(6), 2)
        requests.append(ride(str(number), *places, (opens, opens + 15), service=2))
    planned, *others = costs(requests, fleet, travel, conditions)
    assert others == pytest.approx([planned] * 2)


@pytest.mark.parametrize(("dispatch", "standby"), [("none", 0), ("reassign", 190)])
def test_a_van_with_no_shift_stands_by_only_for_a_dispatcher(dispatch, standby):
    """Each ride takes 20 minutes with the way home. The first van could wait from 510 to 700."""
    requests = [ride("a", 0, 1, (500, 500)), ride("b", 0, 1, (690, 690))]
    conditions = Conditions(idle="stay", dispatch=dispatch)
    found = costs(requests, [van(2, cost=Cost(per_hour=60))], line(0, 10), conditions)
    assert found == pytest.approx([40, 40, 40 + standby])
