import math
import pickle
from dataclasses import replace

import pytest
from builders import line, quick, ride, van

from network import InputError
from planner import Break, Problem, check
from planner.model.checker import is_merely_tight
from planner.model.faults import Fault
from planner.model.routes import Route


def test_a_problem_tells_all_its_faults():
    with pytest.raises(InputError) as error:
        Problem(
            [ride("a", 0, 9), ride("a", 0, 1, (5, 1))],
            [van(max_duration=math.nan)],
            line(0, 1),
        )
    assert len(error.value.faults) == 4


A = ride("a", 1, 2, (60, 60))
B = ride("b", 1, 2, (60, 60))
PAIR = Problem([A, B], [van()], line(0, 5, 15))
# Each is a change to the problem, after the plan was made.
TOO_TIGHT = {
    Fault.SHORT_DRIVE: {"travel": line(0, 5, 25)},
    Fault.AFTER_WINDOW: {"requests": [ride("a", 1, 2, (0, 50)), B]},
    Fault.BEFORE_WINDOW: {"requests": [ride("a", 1, 2, (70, 80)), B]},
    Fault.LONG_RIDE: {"requests": [replace(A, max_ride=5), B]},
    Fault.LONG_DAILY_RIDE: {"max_daily_ride": {"a": 3}},
    Fault.TOO_FAR: {"fleet": [van(max_km=29)]},
    Fault.IDLE_END: {"fleet": [van(returns=False)]},
}
BROKEN = {
    Fault.NOT_ALONE: {"requests": [replace(A, alone=True), B]},
    Fault.MIXED_GROUPS: {"requests": [replace(r, share_group=r.id) for r in (A, B)]},
    Fault.STILL_ABOARD: {"requests": [replace(r, rider="pat") for r in (A, B)]},
    Fault.MISSING_REQUEST: {"requests": [A, B, ride("c", 0, 1)]},
    Fault.UNKNOWN_REQUEST: {"requests": [A]},
    Fault.UNSERVABLE: {"requests": [replace(A, unservable="moved away"), B]},
    Fault.PINNED_ELSEWHERE: {
        "requests": [replace(A, pinned_to="van-2"), B],
        "fleet": [van(2)],
    },
    Fault.NOT_SHARED: {"fleet": [van(shared=False)]},
    Fault.OVER_CAPACITY: {"fleet": [van(seats=1)]},
    Fault.UNKNOWN_VEHICLE: {"fleet": [van(name="bus")]},
    Fault.BEFORE_SHIFT: {"fleet": [van(shift=(58, 999))]},
    Fault.AFTER_SHIFT: {"fleet": [van(shift=(0, 70))]},
    Fault.LONG_ROUTE: {"fleet": [van(max_duration=20)]},
    Fault.OWED_BREAK: {"fleet": [van(break_=Break(5, (60, 70)))]},
    Fault.IDLE_START: {"fleet": [van(depot=None, end_depot=0)]},
}


def faults_after(change):
    return check(replace(quick(PAIR), problem=replace(PAIR, **change)))


@pytest.mark.parametrize("code", TOO_TIGHT | BROKEN, ids=lambda code: code.name)
def test_the_checker_names_each_broken_rule(code):
    faults = faults_after((TOO_TIGHT | BROKEN)[code])
    assert {fault.code for fault in faults} == {code}
    assert is_merely_tight(faults) == (code in TOO_TIGHT)


def test_one_other_fault_makes_a_plan_more_than_tight():
    change = TOO_TIGHT[Fault.SHORT_DRIVE] | BROKEN[Fault.OVER_CAPACITY]
    assert not is_merely_tight(faults_after(change))


def test_a_fault_keeps_its_code_and_values_on_the_way_to_another_process():
    (fault,) = pickle.loads(pickle.dumps(faults_after(TOO_TIGHT[Fault.TOO_FAR])))
    assert fault == "van-1: drives 30 km, over its limit of 29"
    assert fault.code is Fault.TOO_FAR
    assert fault.values == {"vehicle": "van-1", "km": 30, "limit": 29}


def test_slower_alighting_makes_a_riders_next_ride_merely_tight():
    out = ride("out", 0, 1, (60, 60), rider="pat")
    back = ride("back", 1, 0, (70, 70), rider="pat")
    plan = quick(Problem([out, back], [van()], line(0, 10)))
    slow = replace(out, dropoff=replace(out.dropoff, service=2))
    faults = check(replace(plan, problem=replace(plan.problem, requests=[slow, back])))
    assert Fault.STILL_ALIGHTING in [fault.code for fault in faults]
    assert is_merely_tight(faults)


@pytest.mark.parametrize(
    ("further", "said"),
    [(5.034, "5"), (0.84, "0.8"), (0.04, "under 0.1")],
)
def test_a_shortfall_is_given_to_a_tenth_of_a_minute(further, said):
    plan = quick(Problem([ride("a", 0, 1, (60, 60))], [van()], line(0, 10)))
    slower = replace(plan.problem, travel=line(0, 10 + further))
    fault = check(replace(plan, problem=slower))[0]
    assert fault.code is Fault.SHORT_DRIVE
    assert fault.values["gap"] == f"{said} min"


def test_the_checker_refuses_a_drop_off_before_its_pickup():
    plan = quick(Problem([ride("a", 0, 0)], [van()], line(0)))
    start, pickup, dropoff, end = plan.routes[0].stops
    swapped = Route("van-1", (start, dropoff, pickup, end))
    (fault,) = check(replace(plan, routes=[swapped]))
    assert fault.code is Fault.UNPAIRED_STOPS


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
