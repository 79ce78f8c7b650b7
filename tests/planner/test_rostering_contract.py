"""Split shifts, part-timers, depots and ranges in a design, against worked examples."""

import itertools
import random
from dataclasses import replace

import pytest
from builders import line, ride, van

from planner import Cost, Problem, VehicleType, check, solve
from planner.budget import Budget
from planner.model.pay import paid_by
from planner.rostering import design as designing
from planner.rostering.day_plan import DayPlan
from planner.rostering.design import design, with_split_shifts
from planner.rostering.limits import keeps_the_limits
from planner.rostering.moves import Moves
from planner.rostering.offers import Offer, PartTime, Pause, Shift, Split, all_shifts
from planner.rostering.widening import widen

ROAD = line(0, 10, 20, 30)
VAN = van(count=None, seats=1, cost=Cost(per_hour=60))
TAXI = VehicleType("taxi", None, {"seat": 4}, cost=Cost(per_ride=200))
HOURS = range(0, 1080, 60)
PEAKS = [490, 550, 910, 970]  # which keep a van busy from 8 to 10, and from 15 to 17
BOTH_PEAKS = Shift(0, 480, 1020, (600, 900))


def offer(lengths, vehicle_type=VAN, **terms):
    return Offer(vehicle_type, HOURS, lengths, 60, **terms)


def day(times, *fleet):
    """Each ride takes a van from 10 minutes before its time until 30 after."""
    rides = [ride(f"r{n}", 1, 2, (time, time)) for n, time in enumerate(times)]
    return Problem(rides, fleet or [VAN], ROAD)


def designed(problem, *offers):
    return design([problem], offers, Budget(iterations=1500), 1, 1)


def planned(problem, shifts):
    """And for each of its vehicles, the number of its shift."""
    own = [
        replace(paid_by(VAN, "roster"), count=1, ids=(f"{n} {part}",), shift=part)
        for n, shift in enumerate(shifts)
        for part in shift.parts
    ]
    names = {each.ids[0]: int(each.ids[0].split()[0]) for each in own}
    return solve(replace(problem, fleet=own), iterations=10), names


def test_the_split_shifts_are_all_those_that_the_contract_allows():
    listed = all_shifts([offer([240, 360], split=Split(120, 600))])
    expected = {
        Shift(0, start, end, (leaves, returns))
        for start, leaves, returns, end in itertools.combinations(range(0, 1400, 60), 4)
        if returns in HOURS
        and min(leaves - start, end - returns, returns - leaves) >= 120
        and leaves - start + end - returns in (240, 360)
        and end - start <= 600
    }
    assert {shift for shift in listed if shift.gap} == expected


@pytest.mark.parametrize(
    ("split", "hours"),
    [(None, 8), (Split(120, 540), 4), (Split(120, 480), 8), (Split(360, 780), 8)],
)
def test_two_peaks_share_a_run_if_the_gap_and_the_spread_allow(split, hours):
    shifts = designed(day(PEAKS), offer([240], split=split))
    assert sum(shift.length for shift in shifts) == 60 * hours


@pytest.mark.parametrize(
    ("found", "kept"),
    [([BOTH_PEAKS], True), ([BOTH_PEAKS] * 3, False), ([], False)],
)
def test_a_design_with_split_shifts_is_taken_only_if_it_is_cheaper(
    monkeypatch,
    found,
    kept,
):
    unbroken = [Shift(0, 480, 720), Shift(0, 840, 1080)]
    monkeypatch.setattr(designing, "design", lambda *_: found)
    offers = [offer([240], split=Split(120, 780))]
    days = [day(PEAKS, VAN, TAXI)] * 2
    chosen = with_split_shifts(unbroken, days, offers, Budget(iterations=200), 1, 1)
    assert chosen == (found if kept else unbroken)


@pytest.mark.parametrize(("most", "short"), [(1, 4), (0.5, 2), (0.3, 1), (0, 0)])
def test_no_more_runs_are_short_than_the_contract_allows(most, short):
    shifts = designed(day([490] * 4), offer([60, 120], part_time=PartTime(120, most)))
    assert sorted(shift.length for shift in shifts) == [60] * short + [120] * (
        4 - short
    )


def test_a_run_that_is_added_for_a_rider_keeps_the_cap():
    problem = day([490, 490, 490])
    shifts = [Shift(0, 480, 540), Shift(0, 480, 600)]
    offers = [offer([60, 120], part_time=PartTime(120, 0.5))]
    wider = widen(problem, offers, shifts, *planned(problem, shifts), 1)
    assert sorted(shift.length for shift in wider) == [60, 120, 120]


def test_a_part_of_a_split_shift_grows_for_a_rider():
    problem = day([*PEAKS, 610])
    offers = [offer([240, 300], split=Split(120, 780))]
    wider = widen(problem, offers, [BOTH_PEAKS], *planned(problem, [BOTH_PEAKS]), 1)
    assert wider == [Shift(0, 480, 1020, (660, 900))]


def test_a_days_plan_keeps_every_rule_however_split_shifts_move():
    draw = random.Random(5)
    problem = day(draw.sample(range(490, 1000), 14), VAN, TAXI)
    offers = [offer([240, 360], split=Split(60, 600), pause=Pause(10, 40, 70, 180))]
    slots = [0] * 3
    shifts = [BOTH_PEAKS, Shift(0, 600, 840), None]
    plan = DayPlan(problem, offers, slots, 1)
    plan.begin(shifts, Budget(iterations=50))
    moves = Moves(offers, slots, shifts, 1)
    for _ in range(40):
        change = moves.draw()
        plan.attempt(change, moves.spans(change))
        keep = draw.random() < 0.5
        plan.conclude(keep)
        for slot, shift in change.items() if keep else ():
            assert shift is None or offers[0].allows(shift)
            shifts[slot] = shift
        assert check(plan.plan()) == []


@pytest.mark.parametrize(
    ("others", "vehicles"),
    [([(600, 840)], 1), ([(540, 780)], 2), ([(540, 780), (720, 960)], 3)],
)
def test_both_parts_have_one_vehicle_which_is_free_in_the_gap(others, vehicles):
    # In the last case no more than two are ever out at once.
    shifts = [BOTH_PEAKS, *(Shift(0, *hours) for hours in others)]
    assert keeps_the_limits([offer([240], replace(VAN, count=vehicles))], shifts)
    assert not keeps_the_limits(
        [offer([240], replace(VAN, count=vehicles - 1))], shifts
    )


@pytest.mark.parametrize(("count", "near"), [(3, 1), (4, 2), (None, 3)])
def test_a_depot_gets_only_the_vehicles_that_no_other_has(count, near):
    vans = replace(VAN, count=count, cost=Cost(per_hour=60, per_km=1))
    far = replace(vans, name="far", count=0, depot=3, end_depot=3)
    offers = [
        offer([120], vans, stationed=1),
        offer([120], vans, stationed=2, depot_of="far"),
    ]
    rides = [ride(f"r{n}", 1, 0, (510, 510)) for n in range(3)]
    shifts = designed(Problem(rides, [vans, far], ROAD), *offers)
    assert [shift.offer for shift in shifts] == [0] * near + [1] * (3 - near)


def test_a_vehicle_with_a_range_does_not_go_out_again():
    one = replace(VAN, count=1, max_km=50)
    assert len(designed(day([490, 910], one, TAXI), offer([60], one))) == 1


def test_no_run_starts_before_the_first_ride_has_a_use_for_it():
    assert designed(day([273]), offer([240])) == [Shift(0, 240, 480)]


@pytest.mark.parametrize("seed", range(3))
def test_nor_does_one_that_is_added_for_an_early_rider(seed):
    problem = day([273, 610])
    shifts = [Shift(0, 600, 840)]
    wider = widen(problem, [offer([240])], shifts, *planned(problem, shifts), seed)
    assert wider == [Shift(0, 240, 480), *shifts]


def test_unless_its_vehicle_is_needed_by_the_next_run():
    problem = day([273, 370])
    shifts = [Shift(0, 360, 600)]
    offers = [offer([240], replace(VAN, count=1))]
    wider = widen(problem, offers, shifts, *planned(problem, shifts), 1)
    assert wider == [Shift(0, 120, 360), *shifts]
