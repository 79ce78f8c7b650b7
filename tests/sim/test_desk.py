"""What a dispatcher of one's own sees at the desk, and what its orders do."""

import ast
import inspect
import math
import traceback
from contextlib import closing
from dataclasses import FrozenInstanceError, replace

import pytest
from builders import line, ride, split_shift, van
from mixed_days import mixed_day

from network import InputError
from planner import Break, Cost, Problem, solve
from sim import Conditions, Mishap, batches, reassign, simulate
from sim.dispatch import dispatchers
from sim.processes import Pool

SHIFT = (480, 720)
ROAD = line(0, 10, 30, 100)
CALL = ride("call", 1, 2, (600, 620), booked_at=500)


def run(dispatcher, requests, fleet, days=1, **conditions):
    plan = solve(Problem(requests, fleet, ROAD), iterations=20)
    return simulate(plan, Conditions(dispatch=dispatcher, **conditions), days)


def ask(question, requests, fleet, at=500, **conditions):
    """The answer to a question that is put once, and the log and the measures of that day."""
    answers = []

    def dispatcher(desk):
        if desk.now >= at and "asked" not in desk.memory:
            desk.memory["asked"] = True
            answers.append(question(desk))
        reassign(desk)

    outcome = run(dispatcher, requests, fleet, **conditions)
    return answers[0], outcome.events(0), outcome.days.iloc[0]


def options(desk):
    found = desk.options(desk.waiting[0])
    return [
        (each.vehicle, each.pickup, each.dropoff, each.added_cost) for each in found
    ]


def test_the_desk_shows_vehicles_that_are_out_and_those_that_are_not():
    rides = [ride("a", 0, 2, (490, 490)), ride("b", 2, 1, (530, 530))]
    (out, *unused), _, _ = ask(lambda desk: desk.vehicles, rides, [van(3)], callout=15)
    assert (out.name, out.type, out.place, out.free_at) == ("van-1", "van", 2, 520)
    assert (out.aboard, out.coming, out.idle) == ((rides[0],), (rides[1],), False)
    assert [(each.name, each.place, each.free_at, each.idle) for each in unused] == [
        ("van-2", 0, 515, True),
        ("van-3", 0, 515, True),
    ]
    with pytest.raises(FrozenInstanceError):
        out.place = 0


def test_the_desk_expects_the_usual_drive_and_the_usual_repair():
    def look(desk):
        (vehicle,) = desk.vehicles
        if vehicle.stage == "in_repair":
            repairs.add(vehicle.free_at - desk.now)
        elif desk.now == 500 and vehicle.aboard:
            arrivals.add(vehicle.free_at)

    repairs = set()
    arrivals = set()
    rides = [ride("a", 0, 3, (490, 490)), ride("b", 3, 0, (700, 700))]
    run(look, rides, [van()], 5, travel_cv=0.3, breakdown=Mishap(1, 40))
    assert arrivals == {590}
    assert sorted(repairs) == pytest.approx([40] * max(len(repairs), 1))


def test_travel_time_is_between_places_of_the_problem():
    minutes, _, _ = ask(lambda desk: desk.travel_time(1, 3), [CALL], [van()])
    assert minutes == 90


def test_options_are_priced_by_each_tariff_cheapest_first():
    fleet = [
        van(2, cost=Cost(fixed=40, per_hour=30, per_km=0.5)),
        van(name="bus", cost=Cost(per_hour=12, min_hours=3, sign_on=10)),
        van(name="run", shift=SHIFT, cost=Cost(per_hour=20, paid="shift")),
        van(
            name="paid", shift=SHIFT, cost=Cost(per_hour=99, per_km=0.1, paid="roster")
        ),
        van(None, name="taxi", depot=None, cost=Cost(per_ride=5, per_km=2)),
        van(name="far", depot=3, shift=(590, 900)),
    ]
    found, _, _ = ask(options, [CALL], fleet)
    assert found == [
        ("paid-1", 600, 620, pytest.approx(60 * 0.1)),
        ("bus-1", 600, 620, 3 * 12),
        ("taxi-1", 600, 620, 5 + 20 * 2),
        ("run-1", 600, 620, 4 * 20),
        ("van-1", 600, 620, 40 + 30 + 60 * 0.5),
    ]


def test_a_van_that_is_out_adds_only_its_further_minutes_and_km():
    """It would be home at 510 after 20 km. Now it is at 650, after 60 more, with 40 min of overtime."""
    cost = Cost(fixed=40, per_hour=30, per_km=0.5, overtime=(120, 60))
    requests = [ride("a", 0, 1, (490, 490)), replace(CALL, booked_at=505)]
    found, _, day = ask(options, requests, [van(cost=cost)], at=505)
    added = 140 / 2 + 40 / 2 + 60 * 0.5
    assert found == [("van-1", 600, 620, added)]
    assert day["cost"] == 40 + 20 / 2 + 20 * 0.5 + added


def test_moving_a_ride_takes_off_what_its_vehicle_saves():
    booked = replace(CALL, booked_at=None)
    fleet = [van(), van(name="dear", cost=Cost(per_km=3))]
    found, _, _ = ask(lambda desk: desk.options(booked), [booked], fleet)
    costs = {option.vehicle: option.added_cost for option in found}
    assert costs == {"van-1": 0, "dear-1": 180 - 60}


def test_options_may_be_late_by_so_much():
    def question(desk):
        return desk.options(desk.waiting[0]), desk.options(desk.waiting[0], late_by=30)

    fleet = [van(depot=3, shift=(550, 900))]
    (on_time, late), _, _ = ask(question, [CALL], fleet)
    assert on_time == []
    assert [option.pickup for option in late] == [640]


@pytest.mark.parametrize(("count", "name"), [(3, "van-3"), (None, "van-7")])
def test_an_unused_vehicle_is_called_out_by_its_name(count, name):
    done, log, _ = ask(
        lambda desk: desk.assign(CALL, vehicle=name), [CALL], [van(count)]
    )
    assert done
    assert set(log["vehicle"].dropna()) == {name}


@pytest.mark.parametrize("late_by", [0, 1440])
@pytest.mark.parametrize("choice", [{"vehicle": "van-1"}, {"types": ["taxi"]}])
def test_a_pin_holds_against_any_choice_of_vehicle(choice, late_by):
    pinned = replace(CALL, pinned_to="van-2")

    def question(desk):
        offered = [option.vehicle for option in desk.options(pinned, late_by)]
        return offered, desk.assign(pinned, late_by, **choice)

    answer, log, _ = ask(question, [pinned], [van(2), van(name="taxi", depot=None)])
    assert answer == (["van-2"], False)
    assert set(log["vehicle"].dropna()) == {"van-2"}


@pytest.mark.parametrize(
    ("order", "words"),
    [
        (lambda desk: desk.assign(CALL, vehicle="van2"), "Did you mean van-2"),
        (lambda desk: desk.assign(CALL, types=["vans"]), "Did you mean van"),
        (lambda desk: desk.assign(CALL, types="van"), "a list of names"),
        (lambda desk: desk.assign("call"), "not one of the day's requests"),
        (
            lambda desk: desk.assign(replace(CALL, pinned_to="van-2")),
            "pinned_to.*vehicle=",
        ),
        (lambda desk: desk.relocate("van-3", 1), "no vehicle 'van-3'"),
        (lambda desk: desk.relocate("van-1", -1), "from 0 to 3"),
        (lambda desk: desk.travel_time(None, 1), "from 0 to 3"),
    ],
)
def test_an_order_that_makes_no_sense_is_refused_loudly(order, words):
    with pytest.raises(InputError, match=words):
        ask(order, [CALL], [van(2)], idle="stay")


def relocation(place):
    return lambda desk: desk.relocate("van-1", place)


def test_relocating_needs_vehicles_that_stay_out():
    with pytest.raises(InputError, match='idle="stay"'):
        ask(relocation(1), [CALL], [van()])


@pytest.mark.parametrize(("terms", "minutes"), [({"shift": SHIFT}, 240), ({}, 150)])
def test_a_relocation_is_driven_logged_and_paid(terms, minutes):
    """With no shift the van pulls out for it at 500, and is home at 650."""
    fleet = [van(cost=Cost(per_hour=60, per_km=2), **terms)]
    call = replace(CALL, booked_at=580)
    moved, log, day = ask(relocation(2), [call], fleet, idle="stay")
    drives = log.query("event == 'drive'")
    assert moved
    assert drives["time"].tolist()[:2] == [500, 580]
    assert drives["km"].tolist() == [30, 20, 20, 30]
    assert day["cost"] == minutes + 2 * 100


@pytest.mark.parametrize(
    "fleet",
    [
        [van(shift=(480, 690))],
        [van(shift=(510, 900))],
        [van(shift=SHIFT, max_km=199)],
        [van(shift=(480, 900), break_=Break(10, (550, 590)))],
        [van(max_duration=199)],
        [van(max_km=199)],
        [van(depot=None)],
        split_shift(SHIFT, (730, 900), run="van-1", max_km=250),
    ],
)
def test_a_relocation_that_would_break_a_rule_is_refused(fleet):
    """There and back is 200 minutes and km. The split shift needs 60 km in its second part."""
    later = ride("later", 1, 2, (800, 800), booked_at=None if len(fleet) > 1 else 790)
    moved, log, _ = ask(relocation(3), [later], fleet, idle="stay")
    assert not moved
    assert 3 not in set(log["place"].dropna().astype(int))


def test_a_vehicle_with_a_ride_is_not_relocated():
    booked = replace(CALL, booked_at=None)
    moved, _, _ = ask(relocation(2), [booked], [van(shift=SHIFT)], idle="stay")
    assert not moved


def test_demand_leaves_a_vehicle_where_the_dispatcher_put_it():
    def declines(desk):
        for request in desk.waiting:
            desk.decline(request)

    def posts(desk):
        declines(desk)
        if desk.now == 490:
            desk.relocate("van-1", 2)

    calls = [
        ride(f"r{n}", 1, 0, (530 + n, 535 + n), booked_at=530 + n) for n in range(9)
    ]
    for dispatcher, places in [(declines, [1, 0]), (posts, [2, 0])]:
        log = run(dispatcher, calls, [van(shift=SHIFT)], idle="demand").events(0)
        assert log.query("event == 'drive'")["place"].astype(int).tolist() == places


def test_random_and_memory_belong_to_the_day(monkeypatch):
    def takes_a_few(desk):
        if "limit" not in desk.memory:
            desk.memory["limit"] = desk.random.integers(5)
        for request in desk.waiting:
            if desk.memory["limit"] and desk.assign(request):
                desk.memory["limit"] -= 1
            else:
                desk.decline(request)

    calls = [replace(CALL, id=name) for name in "abcd"]
    plan = solve(Problem(calls, [van()], ROAD), iterations=1)
    conditions = Conditions(dispatch=takes_a_few)
    alone = simulate(plan, conditions, 20, threads=1)
    served = alone.days["served"].tolist()
    assert len(set(served)) > 2
    assert (
        served != simulate(plan, conditions, 20, 1, threads=1).days["served"].tolist()
    )
    for day in (13, 2, 7):
        assert (alone.events(day)["event"] == "dropoff").sum() == served[day]
    monkeypatch.setattr(batches, "_WORTH_WORKERS", -math.inf)
    assert simulate(plan, conditions, 20, threads=2).days["served"].tolist() == served


class Stuck(Exception):
    """SimPy cannot copy this error, as its arguments are not those of `Exception`."""

    def __init__(self, request, why):
        super().__init__(f"{request.id}: {why}")


def test_an_error_in_a_dispatcher_is_its_own_with_the_day_and_the_time():
    def faulty(desk):
        for request in desk.waiting:
            raise Stuck(request, "no idea")

    with pytest.raises(Stuck) as caught:
        run(faulty, [CALL], [van()])
    assert caught.value.__cause__ is None
    assert caught.value.__notes__ == [
        "Raised in your dispatcher, on simulated day 0 at 08:20."
    ]
    assert traceback.extract_tb(caught.tb)[-1].name == "faulty"


def test_an_error_in_a_worker_keeps_its_type_its_note_and_its_traceback():
    def faulty(desk):
        return desk.memory["missing"]

    def stuck(desk):
        raise Stuck(CALL, "no idea")

    plan = solve(Problem([CALL], [van()], ROAD), iterations=1)
    with closing(Pool(1)) as pool:
        own, unpicklable = (
            pool.submit(simulate, plan, Conditions(dispatch=each), 1).exception()
            for each in (faulty, stuck)
        )
    when, story = own.__notes__
    assert isinstance(own, KeyError)
    assert "simulated day 0 at 00:10" in when
    assert "in faulty" in story
    assert "Stuck: call: no idea" in str(unpicklable)
    assert "simulated day 0 at 00:10" in str(unpicklable)


def test_reassign_needs_only_the_public_names_of_the_desk():
    class Public:
        def __init__(self, desk):
            self.desk = desk

        def __getattr__(self, name):
            assert not name.startswith("_")
            return getattr(self.desk, name)

    tree = ast.parse(inspect.getsource(dispatchers))
    names = [node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    assert [name for name in names if name.startswith("_")] == []
    plan, conditions = mixed_day(3, on_demand=True)
    built_in = replace(conditions, dispatch="reassign")
    own = replace(conditions, dispatch=lambda desk: reassign(Public(desk)))
    assert simulate(plan, own, 3).days.equals(simulate(plan, built_in, 3).days)
