"""Choosing a plan for each day, so that the period serves riders as well as its rival."""

import itertools
import math

import numpy as np
import pytest
from builders import line, ride, van

from planner import Cost, Plan, Problem
from planner.budget import Budget
from planner.model.routes import Route, Visit
from sim import Conditions
from sim.reliability.matching import Candidate, choose, match


def _drawn_days(seed):
    random = np.random.default_rng(seed)
    days = []
    for _ in range(4):
        wholes = random.integers(20, 200, 3).tolist()
        excesses = [*random.normal(0, 0.03, (3, 3)), np.full(3, -0.01)]
        days.append(
            [
                Candidate(None, random.uniform(900, 1000), excess.tolist(), wholes)
                for excess in excesses
            ],
        )
    return days


def _matches(choice):
    missed = sum(np.multiply(each.excess, each.wholes) for each in choice)
    return (missed <= 0).all()


@pytest.mark.parametrize("seed", range(10))
def test_the_choice_is_the_cheapest_that_matches_the_period(seed):
    days = _drawn_days(seed)
    least = min(
        sum(each.cost for each in choice)
        for choice in itertools.product(*days)
        if _matches(choice)
    )
    chosen = choose(days)
    assert _matches(chosen)
    assert sum(each.cost for each in chosen) == pytest.approx(least, rel=2e-4)


def test_an_easy_day_makes_up_for_one_that_cannot_be_matched():
    wholes = [100, 100, 50]
    hard = [Candidate("hard", 100, [0.02, 0, 0], wholes)]
    easy = [
        Candidate("even", 100, [0, 0, 0], wholes),
        Candidate("better", 110, [-0.02, 0, 0], wholes),
    ]
    assert [each.plan for each in choose([hard, easy])] == ["hard", "better"]


def test_where_nothing_matches_the_nearest_is_chosen():
    wholes = [100, 100, 50]
    day = [
        Candidate("far", 100, [0.05, 0, 0], wholes),
        Candidate("near", 130, [0.02, 0, 0], wholes),
    ]
    assert choose([day])[0].plan == "near"


def test_a_match_buys_about_the_slack_that_its_rival_has():
    """The drive takes 20 minutes, and the rival allows 26 for it and then idles an hour."""
    problem = Problem(
        [ride("r", 1, 1, (200, 200))],
        [van(1, cost=Cost(per_hour=60))],
        line(0, 20),
    )
    stops = [("start", 174), ("pickup", 200, "r"), ("dropoff", 200, "r"), ("end", 280)]
    rival = Plan(problem, [Route("van-1", tuple(Visit(*stop) for stop in stops))])
    conditions = Conditions(travel_cv=0.2)
    found = match(rival, conditions, Budget(iterations=300), 0, 1, None, 100_000, 100)
    (chosen,) = choose([found])
    slack = 200 - chosen.plan.routes[0].stops[0].time
    sigma = math.sqrt(math.log(1 + 0.2**2))
    assert 26 - 0.1 < slack < 20 * math.exp(2.4 * sigma)
    assert min(each.cost for each in found) == pytest.approx(40)
