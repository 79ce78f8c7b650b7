"""Trying plans out: quickly while the search goes on, and then by SimPy on days of their own."""

import time
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from network.basics.arrays import Floats
from planner import Plan, Problem
from planner.budget import Budget
from sim.one_day import replay as replay_day
from sim.reliability.array_replay import Days, Rehearsal, can_rehearse
from sim.replay.conditions import Conditions
from sim.replay.draws import fair_days, most_typical
from sim.replay.script import Script
from sim.results.ledger import Bookkeeper
from sim.results.outcome import Outcome
from sim.simulation import simulate

# Of the time, for one simulation of each sort.
_TRIAL_SHARE = 0.015
_UNCONFIRMED_TRIAL_SHARE = 0.04
_CONFIRMING_SHARE = 0.13
_TRIAL_DAYS = (10, 400)
_CONFIRMING_DAYS = (30, 2000)
_COUNTED_DAYS = 100  # for a trial by SimPy, where the limit is on iterations
_REHEARSED_RIDES = 100_000
_REHEARSED_DAYS = (40, 600)
# Days to choose on and days to confirm on, apart from each other and from any that a user picks.
_TRIAL_SEEDS = 2**40
_CONFIRMING_SEEDS = 2**41
_SCREENED_DAYS = 4000  # drawn, to find a typical run of days


class Trial(NamedTuple):
    """Tells a search how one plan did.

    Attributes:
        missed: The shares of rides that are not kept, of rides that run over their limit, and
            of appointments that are not met.
        spreads: Their standard deviations from day to day.
        days: On how many it was tried.
    """

    price: float
    plan: Plan
    cost: float
    missed: Floats
    spreads: Floats
    days: int
    on_time_share: float


class Judge:
    """Tries out the candidates of a search on the same days, and confirms the chosen one.

    Where its caller will judge the choice, on `judged_on` days, it keeps no time for confirming.
    """

    def __init__(
        self,
        problem: Problem,
        conditions: Conditions,
        budget: Budget,
        seed: int,
        judged_on: int | None = None,
    ) -> None:
        self._problem = problem
        self._judged_on = judged_on
        self._conditions = conditions
        self._budget = budget
        self._seed = seed
        self._day_seconds: float | None = None
        self._trial_seconds = 0.0  # of the last one
        self.is_quick = can_rehearse(problem, conditions) and bool(problem.requests)

    def _days(self, share: float, bounds: tuple[int, int]) -> int:
        if self._conditions.certain:
            return 1
        if self._budget.iterations is not None or self._budget.seconds is None:
            return round(_COUNTED_DAYS * share / _TRIAL_SHARE)
        affordable = share * self._budget.seconds / (self._day_seconds or 1.0)
        return int(np.clip(affordable, *bounds))

    @property
    def confirming_days(self) -> int:
        return self._days(_CONFIRMING_SHARE, _CONFIRMING_DAYS)

    def seconds_for(self, trials: int) -> float:
        """What so many trials will take, with the confirmation."""
        seconds = trials * self._trial_seconds
        if self._judged_on is None:
            seconds += (self.confirming_days + 40) * (self._day_seconds or 0.0)
        return seconds

    def _typical_seed(self, first: int, days: int) -> int:
        """A run of mostly slow or mostly fast days would mislead. No plan has a say in the choice."""
        count = _SCREENED_DAYS // max(days, _TRIAL_DAYS[0])
        seeds = range(first, first + max(count, 1) * 2**30, 2**30)
        return most_typical(seeds, days)

    @cached_property
    def _replay(self) -> Callable[[Plan], Days]:
        conditions = self._conditions
        seed = _TRIAL_SEEDS + self._seed
        if self.is_quick:
            affordable = _REHEARSED_RIDES / len(self._problem.requests)
            days = int(np.clip(affordable, *_REHEARSED_DAYS))
            numbers = [0] if conditions.certain else fair_days(seed, days)
            return Rehearsal(self._problem, conditions, seed, numbers).of
        days = self._days(_TRIAL_SHARE, _TRIAL_DAYS)
        if self._judged_on:
            affordable = self._days(_UNCONFIRMED_TRIAL_SHARE, _TRIAL_DAYS)
            days = min(affordable, max(self._judged_on, _TRIAL_DAYS[0]))
        seed = self._typical_seed(seed, days)

        def simulated(plan: Plan) -> Days:
            table = simulate(plan, conditions, days, seed, threads=1, as_is=True).days
            return Days(*(table[name].to_numpy() for name in Days._fields))

        return simulated

    def trial(self, price: float, make: Callable[[], Plan]) -> Trial:
        began = time.perf_counter()
        plan = make()
        making = time.perf_counter() - began
        if self._day_seconds is None:
            self._day_seconds = self._time_a_day(plan)
        replay = self._replay
        began = time.perf_counter()
        days = replay(plan)
        self._trial_seconds = making + time.perf_counter() - began
        missed, spreads = np.transpose(
            [
                _mean_and_spread(1 - days.kept_share, of_none=1.0),
                _mean_and_spread(days.ride_over_limit_share),
                _mean_and_spread(1 - days.appointment_on_time_share),
            ],
        )
        on_time_share, _ = _mean_and_spread(days.on_time_share)
        return Trial(
            price=price,
            plan=plan,
            cost=float(days.cost.mean()),
            missed=missed,
            spreads=spreads,
            days=len(days.cost),
            on_time_share=on_time_share,
        )

    def _time_a_day(self, plan: Plan) -> float:
        """The seconds that SimPy takes."""
        # The first day loads what a replay needs.
        simulate(plan, self._conditions, 1, threads=1, as_is=True)
        keeper = Bookkeeper(Script(plan, self._conditions))
        began = time.perf_counter()
        for day in range(5):
            keeper.simulated(replay_day(keeper.script, 0, day))
        return (time.perf_counter() - began) / 5

    def confirm(self, plan: Plan, attempt: int) -> Outcome:
        """Each attempt has new days."""
        days = self.confirming_days
        seed = self._typical_seed(attempt * _CONFIRMING_SEEDS + self._seed, days)
        return simulate(plan, self._conditions, days, seed, threads=1)


def _mean_and_spread(shares: Floats, of_none: float = 0.0) -> tuple[float, float]:
    """Over the days that have the share."""
    known = shares[~np.isnan(shares)]
    return (float(known.mean()), float(known.std())) if len(known) else (of_none, 0.0)
