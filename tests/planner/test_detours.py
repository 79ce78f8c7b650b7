"""Charges, and breaks at places: on paper, and against an integer program."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from builders import line, obstacle_of, quick, ride, split_shift, van
from detour_oracle import cost_with_detours

from network import InputError, TravelTimes
from planner import (
    Battery,
    Break,
    Charger,
    Cost,
    Plan,
    Problem,
    check,
    front,
    read_benchmark,
    read_plan,
    solve,
    write_plan,
)
from planner.budget import Budget
from planner.kernel.editing.routes import assign
from planner.kernel.workspace import Workspace, book, node_of
from planner.lns.squeezing import Squeezer
from planner.model.energy import PlugBooking
from planner.model.faults import Fault
from planner.model.routes import Route, Visit
from planner.model.unserved import Obstacle
from planner.solving import start_engine

HOURLY = Cost(per_hour=60, per_km=1)


def two_rides(battery=Battery(50, 1, reserve=0.1), chargers=None, vans=1, **terms):  # noqa: B008
    """Out to km 20 and back to the depot, twice: 80 km. The charger at the depot gives 1 kWh a minute."""
    requests = []
    for number in range(vans):
        requests += [
            ride(f"a{number}", 1, 0, (100, 100), alone=True),
            ride(f"b{number}", 1, 0, (200, 230), alone=True),
        ]
    if chargers is None:
        chargers = [Charger("yard", 0, kw=60, per_kwh=0.5)]
    fleet = [van(vans, battery=battery, cost=HOURLY, **terms)]
    return Problem(requests, fleet, line(0, 20, 5), chargers=chargers)


def pauses(plan):
    return [
        stop
        for route in plan.routes
        for stop in route.stops
        if stop.kind in ("break", "charge")
    ]


def test_it_charges_just_what_the_reserve_needs():
    plan = quick(two_rides())
    assert pauses(plan) == [
        Visit("charge", 120, charger="yard", minutes=pytest.approx(80 + 5 - 50))
    ]
    assert plan.cost == pytest.approx(80 + (220 - 80) + 35 * 0.5)
    assert plan.stops["kwh"].tolist() == pytest.approx([50, 30, 10, 10, 25, 5, 5])


def test_what_it_needs_at_pull_in_is_charged_at_the_end_if_it_would_not_fit_before():
    plan = quick(two_rides(Battery(50, 1, reserve=0.1, end=0.5)))
    assert [pause.minutes for pause in pauses(plan)] == pytest.approx([40, 15])
    assert plan.vehicles["end"].item() == pytest.approx(220 + 15)


def test_vehicles_take_turns_at_one_plug():
    plan = quick(two_rides(vans=2))
    assert sorted(pause.time for pause in pauses(plan)) == pytest.approx([120, 155])
    assert sorted(plan.vehicles["end"]) == pytest.approx([220, 230])


def test_a_third_vehicle_finds_no_turn_unless_there_is_another_plug():
    assert len(quick(two_rides(vans=3)).unserved) == 1
    assert not quick(
        two_rides(vans=3, chargers=[Charger("yard", 0, kw=60, plugs=2)])
    ).unserved


def test_a_charger_has_no_more_visits_than_it_allows():
    plan = quick(two_rides(vans=2, chargers=[Charger("yard", 0, kw=60, visits=1)]))
    assert len(plan.unserved) == 1


def test_the_break_is_taken_while_it_charges():
    problem = two_rides(break_=Break(50, (130, 140)))
    charge, rest = pauses(quick(problem))
    assert (charge.time, rest.time) == pytest.approx((120, 130))
    assert quick(problem).vehicles["end"].item() == pytest.approx(220)


def test_a_break_is_taken_at_the_nearest_of_its_places():
    rest = Break(30, (120, 150), places={"far": 1, "cafe": 2})
    problem = replace(two_rides(None, [], break_=rest), travel=line(0, 20, -5))
    far, cafe = (
        replace(
            problem,
            fleet=[replace(problem.fleet[0], break_=replace(rest, places=places))],
        )
        for places in [rest.places, {"cafe": 2}]
    )
    assert pauses(quick(far)) == [Visit("break", 140, place="far")]
    assert pauses(quick(cafe)) == [Visit("break", 125, place="cafe")]
    assert quick(cafe).cost == pytest.approx(quick(far).cost + 10)


def test_only_some_vehicles_of_a_type_may_be_electric():
    plan = quick(two_rides(vans=2, no_battery=("van-1",)))
    assert [
        route.vehicle
        for route in plan.routes
        if any(stop.charger for stop in route.stops)
    ] == ["van-2"]


def test_a_ride_beyond_the_battery_is_explained():
    plan = quick(two_rides(Battery(30, 1), []))
    obstacle = obstacle_of(plan.unserved["a0"])
    assert (obstacle.code, obstacle.values["range"]) == (Obstacle.BATTERY, 27)


@pytest.mark.parametrize("method", ["tabu", "annealing", "exact", "branch-and-cut"])
def test_other_methods_refuse_them_by_name(method):
    with pytest.raises(InputError, match="cannot honour a battery"):
        solve(two_rides(), method, iterations=10)
    with pytest.raises(InputError, match="cannot honour a break's place"):
        solve(
            two_rides(None, break_=Break(10, (120, 150), places={"yard": 0})),
            method,
            iterations=10,
        )


def test_a_front_refuses_them_too():
    with pytest.raises(InputError, match="cannot honour a battery"):
        front(two_rides(), iterations=10)


def test_a_split_shift_cannot_have_a_battery():
    with pytest.raises(InputError, match="split shift, which cannot have a battery"):
        Problem([], split_shift((0, 100), (200, 300), battery=Battery(50, 1)), line(0))


def test_a_saved_plan_keeps_its_pauses(tmp_path):
    problem = two_rides(break_=Break(50, (130, 140), places={"depot": 0}))
    plan = quick(problem)
    write_plan(plan, tmp_path / "plan.json")
    assert read_plan(tmp_path / "plan.json", problem).routes == plan.routes
    with pytest.raises(InputError, match="the charger yard"):
        plan.on(replace(problem, chargers=[]))


def test_sequences_get_their_charges():
    plan = Plan.from_sequences(two_rides(), {"van-1": ["a0", "a0", "b0", "b0"]})
    assert plan.cost == pytest.approx(quick(two_rides()).cost)


def by_hand(*between, vehicle="van-1", number=0):
    """With these visits between the two rides."""
    first, second = f"a{number}", f"b{number}"
    visits = [
        Visit("start", 80),
        Visit("pickup", 100, first),
        Visit("dropoff", 120, first),
        *between,
    ]
    visits += [
        Visit("pickup", 200, second),
        Visit("dropoff", 220, second),
        Visit("end", 220),
    ]
    return Route(vehicle, tuple(visits))


def charge(time, minutes, charger="yard"):
    return Visit("charge", time, charger=charger, minutes=minutes)


@pytest.mark.parametrize(
    ("between", "faults"),
    [
        ([charge(120, 35)], []),
        ([charge(120, 60)], []),
        ([charge(120, 34)], [Fault.UNDER_RESERVE]),
        ([], [Fault.UNDER_RESERVE]),
        ([charge(150, 35)], [Fault.SHORT_DRIVE]),
        ([charge(120, 35, "mall")], [Fault.UNKNOWN_PAUSE]),
        ([Visit("charge", 120)], [Fault.MISDESCRIBED_STOP]),
    ],
)
def test_the_checker_follows_the_battery(between, faults):
    problem = two_rides()
    assert [fault.code for fault in check(Plan(problem, [by_hand(*between)]))] == faults


def test_a_full_battery_takes_no_more_and_costs_no_more():
    problem = two_rides(Battery(50, 1, reserve=0.1, end=0.3))
    plan = Plan(problem, [by_hand(charge(120, 60))])
    assert [fault.code for fault in check(plan)] == [Fault.LOW_AT_END]
    assert plan.cost == pytest.approx(80 + 140 + 40 * 0.5)


def test_the_checker_counts_the_plugs():
    problem = two_rides(Battery(60, 1, reserve=0), vans=2)
    for begins, faults in [(140, []), (139, [Fault.NO_PLUG])]:
        routes = [
            by_hand(charge(120, 20)),
            by_hand(charge(begins, 20), vehicle="van-2", number=1),
        ]
        assert [fault.code for fault in check(Plan(problem, routes))] == faults


def test_the_checker_wants_nobody_aboard_and_a_break_in_its_place():
    problem = two_rides(
        Battery(99, 1), break_=Break(10, (120, 150), places={"cafe": 2})
    )
    elsewhere = by_hand(Visit("break", 120))
    assert [fault.code for fault in check(Plan(problem, [elsewhere]))] == [
        Fault.MISPLACED_BREAK
    ]
    stops = list(by_hand(Visit("break", 125, place="cafe")).stops)
    stops.insert(2, charge(120, 0))
    assert [
        fault.code for fault in check(Plan(problem, [Route("van-1", tuple(stops))]))
    ] == [Fault.CHARGE_WITH_RIDERS]


def random_route(seed):
    """A problem, one sequence of all its stops, and the times at which its plugs are taken."""
    draw = random.Random(seed)
    points = np.array([[draw.uniform(0, 12), draw.uniform(0, 12)] for _ in range(7)])
    km = np.abs(points[:, None] - points).sum(axis=2)
    requests = []
    opens = 30
    for number in range(draw.randint(2, 4)):
        window = opens, opens + draw.choice([10, 40, 90])
        requests.append(
            ride(
                f"r{number}", *draw.sample(range(7), 2), window, service=1, max_ride=45
            )
        )
        opens += draw.choice([20, 45, 70])
    sequence = [(request, end) for request in requests for end in ("pickup", "dropoff")]
    if draw.random() < 0.3:
        sequence[1], sequence[2] = sequence[2], sequence[1]
    chargers = [
        Charger(
            name,
            draw.randrange(7),
            draw.choice([15, 40]),
            per_kwh=draw.choice([0.2, 0.6]),
        )
        for name in "xy"[: draw.randint(1, 2)]
    ]
    places = draw.choice([{}, {"a": chargers[0].place}, {"a": 0, "b": 5}])
    begins = draw.randint(40, 110)
    rest = Break(
        draw.choice([10, 25]), (begins, begins + 45), draw.random() < 0.5, places=places
    )
    battery = Battery(
        draw.choice([14, 22]),
        0.3,
        draw.choice([0, 0.15]),
        draw.choice([1, 0.7]),
        draw.choice([0, 0.5]),
    )
    vehicle = van(
        2,
        battery=battery if draw.random() < 0.85 else None,
        break_=rest if draw.random() < 0.6 else None,
        shift=(0, opens + 120),
        max_duration=draw.choice([math.inf, opens + 20]),
        cost=Cost(
            per_hour=draw.choice([0, 40]), per_km=0.5, min_hours=draw.choice([0, 3])
        ),
    )
    taken = [
        PlugBooking("x", time, time + 25) for time in draw.choice([[], [70], [50, 130]])
    ]
    return (
        Problem(requests, [vehicle], TravelTimes(km, km), chargers=chargers),
        sequence,
        taken,
    )


def kernel_cost(problem, sequence, taken):
    """With that of the timed plan, which has passed the checker."""
    workspace = Workspace(problem)
    workspace.drop_tie_breaks()
    editor = workspace.new_editor()
    book(problem, editor.solution, 1, taken)
    nodes = [
        node_of(workspace.data, end, workspace.numbers[request.id])
        for request, end in sequence
    ]
    if not assign(editor, 0, np.array(nodes)):
        return math.inf
    plan = Plan(problem, workspace.routes(editor.solution))
    assert not check(plan)
    assert plan.cost <= editor.solution.cost + 1e-6
    return editor.solution.cost


def test_a_sequence_costs_what_an_integer_program_says():
    """The search is not exact, so now and then it may be dearer. It must never be cheaper."""
    pairs = []
    for seed in range(150):
        problem, sequence, taken = random_route(seed)
        best = cost_with_detours(problem, problem.fleet[0], sequence, taken)
        pairs.append((kernel_cost(problem, sequence, taken), best))
    assert all(found >= best - 1e-4 for found, best in pairs)
    possible = [(found, best) for found, best in pairs if best < math.inf]
    assert len(possible) > 60
    assert sum(found > best + 1e-3 for found, best in possible) <= 0.03 * len(possible)


ELECTRIC_FILE = """1 1 1 1 1 1 100
1 3 0 2 1 10 20
2 3 4 2 -1 0 1440
3 0 0 0 0 0 100
4 0 0 0 0 0 100
5 0 0 0 0 0 100
6 0 0 0 0 0 100
7 0 4 0 0 0 100
3
4
5
6
7
30
3
10
10
0.5
0.25
0.5
0.75 0.25
"""


def test_a_published_electric_file_is_read(tmp_path):
    """The way home by the charger is 7 km for 5. Its 14 km take 7 kWh, and 5 may be used."""
    (tmp_path / "e.txt").write_text(ELECTRIC_FILE)
    plan = quick(read_benchmark(tmp_path / "e.txt"))
    assert pauses(plan) == [
        Visit("charge", pytest.approx(21), charger="7", minutes=pytest.approx(8))
    ]
    assert plan.cost == pytest.approx(0.75 * 14)


def test_rides_beyond_their_direct_times_are_part_of_the_cost():
    requests = [ride("a", 0, 2, (0, 0)), ride("b", 1, 2, (15, 15))]
    plan = quick(Problem(requests, [van()], line(0, 10, 20), excess_ride_cost=30))
    assert plan.cost == pytest.approx(40 + 5 * 0.5)


@pytest.mark.parametrize("seed", range(3))
def test_roaming_keeps_only_valid_plans_that_serve_as_many_at_their_true_cost(seed):
    draw = random.Random(seed)
    requests = [
        ride(f"r{number}", *draw.sample(range(6), 2), (opens, opens + 20), max_ride=40)
        for number, opens in enumerate(draw.sample(range(30, 300), 14))
    ]
    fleet = [van(3, battery=Battery(70, 1), cost=Cost(fixed=20, per_km=1))]
    chargers = [Charger("yard", 0, kw=60, visits=2)]
    problem = Problem(requests, fleet, line(0, 4, 9, 15, 22, 30), chargers=chargers)
    engine = start_engine(problem, seed, 1, Budget(None, 1), None)
    engine.complete()
    first = engine.plan()
    squeezer = Squeezer(engine.searchers[0], first.cost / 14, may_open=True)
    squeezer.roam(Budget(None, 3000), 10, 1)
    plan = engine.workspace.finish(squeezer.best)
    assert check(plan) == []
    assert plan.cost == pytest.approx(squeezer.best.cost)
    assert (len(plan.unserved), plan.cost) < (len(first.unserved), first.cost)
