"""The prices of vehicle time, and the changes that they suggest, against savings that are known."""

import numpy as np
import pytest
from builders import line, ride, van

from planner import Cost, Problem, VehicleType
from planner.budget import Budget
from planner.rostering.guide import Guide
from planner.rostering.learning import Prices
from planner.rostering.moves import Moves
from planner.rostering.offers import Offer, Shift
from planner.rostering.wishes import wish
from planner.rostering.worth import WAGES, Worth

VAN = van(count=2, seats=1, cost=Cost(per_hour=60))
OFFERS = [Offer(VAN, range(420, 960, 60), [120], 60)]
MORNING = Shift(0, 480, 600)
AFTERNOON = Shift(0, 780, 900)


def worth_at(fare):
    """Rides that keep a van busy from 8 to 10, and from 13 to 15. Each takes it 40 minutes."""
    times = [490, 530, 570, 790, 830, 870]
    rides = [ride(f"r{time}", 1, 2, (time, time)) for time in times]
    taxi = VehicleType("taxi", None, {"seat": 4}, cost=Cost(per_ride=fare))
    problem = Problem(rides, [VAN, taxi], line(0, 10, 20))
    wishes = [[wish(problem, OFFERS, wage, 1, Budget(iterations=50))] for wage in WAGES]
    return Worth(OFFERS, wishes)


@pytest.mark.parametrize("fare", [30, 50, 80, 400])
def test_a_vehicle_is_worth_about_the_fares_that_it_saves(fare):
    worth = worth_at(fare)
    (demand,) = worth.demands
    assert (demand.savings + demand.urgency).sum() == pytest.approx(6 * fare, rel=0.01)


def test_prices_move_to_what_changes_save_though_each_seems_dearer_than_it_is():
    prices = Prices(worth_at(80))
    bias = 25
    for shift, saved in [(MORNING, 260), (AFTERNOON, 90)] * 10:
        prices.learn([], [shift], saved - bias, 0.0)
        prices.learn([shift], [], -saved - bias, 0.0)
    random = np.random.default_rng(1)
    draws = [prices.drawn(random) for _ in range(50)]
    for shift, saved in [(MORNING, 260), (AFTERNOON, 90)]:
        believed = np.mean([prices.saving(tables, [shift]) for tables in draws])
        assert believed == pytest.approx(saved, abs=5)


def test_the_guide_moves_both_runs_at_once_to_where_the_rides_are():
    shifts = [Shift(0, 420, 540), Shift(0, 840, 960), None, None]
    moves = Moves(OFFERS, [0] * 4, shifts, 1)
    guide = Guide(OFFERS, worth_at(100), moves, 1)
    changes = [guide.draw(10) for _ in range(5)]
    assert {0: MORNING, 1: AFTERNOON} in changes
