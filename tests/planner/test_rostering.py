"""Designing runs, against worked examples and brute force."""

import itertools
import random
from dataclasses import replace

import pytest
from builders import line, ride, van

from planner import Cost, Problem, VehicleType, check, solve
from planner.budget import Budget
from planner.model.pay import paid_by
from planner.rostering.day_plan import DayPlan
from planner.rostering.design import design
from planner.rostering.limits import has_the_vehicles
from planner.rostering.moves import Moves
from planner.rostering.offers import Offer, Pause, Shift, all_shifts
from planner.rostering.widening import widen

ROAD = line(0, 10, 20, 30)
VAN = van(count=None, seats=1, cost=Cost(per_hour=60))


def taxi(fare):
    return VehicleType("taxi", None, {"seat": 4}, cost=Cost(per_ride=fare))


def offer(vehicle_type=VAN, pause=None):
    return Offer(vehicle_type, [480, 540, 600, 660], [60, 120], 60, pause)


def day(times, *fleet, **terms):
    """Each ride takes a van from 10 minutes before its time until 30 after."""
    rides = [
        ride(f"r{number}", 1, 2, (time, time)) for number, time in enumerate(times)
    ]
    return Problem(rides, fleet, ROAD, **terms)


def designed(days, vehicle_type=VAN):
    return design(days, [offer(vehicle_type)], Budget(iterations=10_000), 1, 1)


def staffed(problem, shifts):
    own = [
        replace(
            paid_by(VAN, "roster"),
            name=f"run {number}",
            count=1,
            shift=(shift.start, shift.end),
        )
        for number, shift in enumerate(shifts)
    ]
    return replace(problem, fleet=[*own, *problem.fleet[1:]])


@pytest.mark.parametrize(("fare", "runs"), [(50, 0), (70, 1), (130, 2), (250, 3)])
def test_a_run_is_put_out_if_the_fares_that_it_saves_exceed_its_pay(fare, runs):
    # An hour costs 60. A first van is wanted on all days, a second on half, a third on a quarter.
    days = [day([550] * riders, VAN, taxi(fare)) for riders in (1, 1, 2, 3)]
    assert designed(days) == [Shift(0, 540, 600)] * runs


def test_a_price_for_riders_left_out_does_as_a_taxi_does():
    days = [day([550] * riders, VAN, unserved_cost=130) for riders in (1, 1, 2, 3)]
    assert len(designed(days)) == 2


def test_a_day_that_numbers_its_places_anew_keeps_its_depot():
    rides = [ride("r0", 2, 1, (500, 500))]
    mirrored = Problem(rides, [replace(VAN, depot=3, end_depot=3)], line(90, 20, 10, 0))
    assert designed([day([500], VAN), mirrored]) == designed([day([500], VAN)] * 2)


def test_with_neither_the_busiest_day_is_carried():
    days = [day([550] * riders, VAN) for riders in (1, 1, 2, 3)]
    assert designed(days) == [Shift(0, 540, 600)] * 3


def test_no_more_are_out_at_once_than_there_are_vehicles():
    one = replace(VAN, count=1)
    shifts = designed([day([490, 490, 670, 670], one, taxi(500))], one)
    assert shifts == [Shift(0, 480, 540), Shift(0, 660, 720)]


@pytest.mark.parametrize("seed", range(3))
def test_no_roster_of_up_to_two_runs_is_cheaper(seed):
    draw = random.Random(seed)
    days = [day(draw.sample(range(490, 690, 5), 3), VAN, taxi(110)) for _ in range(2)]

    def cost(shifts):
        return sum(
            solve(staffed(problem, shifts), iterations=30).cost for problem in days
        )

    rosters = [
        roster
        for size in range(3)
        for roster in itertools.combinations_with_replacement(
            all_shifts([offer()]),
            size,
        )
    ]
    assert cost(designed(days)) <= min(map(cost, rosters)) + 1e-6


def test_a_days_plan_keeps_every_rule_however_its_runs_move():
    draw = random.Random(5)
    problem = day(draw.sample(range(490, 740), 12), VAN, taxi(90))
    offers = [offer(pause=Pause(10, 40, 70, 120))]
    slots = [0] * 4
    shifts = [Shift(0, 480, 600), Shift(0, 600, 720), None, None]
    plan = DayPlan(problem, offers, slots, 1)
    plan.begin(shifts, Budget(iterations=50))
    moves = Moves(offers, slots, shifts, 1)
    for _ in range(60):
        change = moves.draw()
        before = plan.cost
        added = plan.attempt(change, moves.spans(change))
        keep = draw.random() < 0.5
        plan.conclude(keep)
        if keep:
            for slot, shift in change.items():
                shifts[slot] = shift
        assert plan.cost == pytest.approx(before + added if keep else before)
        assert check(plan.plan()) == []


def test_a_run_grows_to_take_a_rider_who_was_left_out():
    problem = day([490, 550], VAN)
    shifts = [Shift(0, 480, 540)]
    plan = solve(staffed(problem, shifts), iterations=10)
    wider = widen(problem, [offer()], shifts, plan, {plan.routes[0].vehicle: 0}, 1)
    assert sum(shift.length for shift in wider) == 120
    assert not solve(staffed(problem, wider), iterations=10).unserved


def test_a_vehicle_can_go_out_again_when_it_is_in():
    offers = [offer(replace(VAN, count=1))]
    assert has_the_vehicles(offers, [Shift(0, 480, 540), Shift(0, 540, 600)])
    assert not has_the_vehicles(offers, [Shift(0, 480, 600), Shift(0, 540, 600)])
