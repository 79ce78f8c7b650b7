"""Trying plans out: quickly while the search goes on, and then by SimPy on days of their own."""

import math
import time
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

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
    """Tells the search for a reliable plan how one candidate did.

    `missed` has the share of rides that are not kept, and the share that run over their limit.

    `margins` are half the widths of the intervals that a confirmation will give them.
    """

    price: float
    plan: Plan
    cost: float
    missed: tuple[float, float]
    margins: tuple[float, float]
    on_time_share: float


class Judge:
    """Tries out the candidates of the search for a reliable plan, and confirms the chosen one."""

    def __init__(
        self,
        problem: Problem,
        finish: Callable[[Plan], Plan],
        conditions: Conditions,
        budget: Budget,
        seed: int,
    ) -> None:
        self._problem = problem
        self._finish = finish
        self._conditions = conditions
        self._budget = budget
        self._seed = seed
        self._day_seconds: float | None = None
        self.trial_seconds = 0.0  # of the last one

    def _days(self, share: float, bounds: tuple[int, int]) -> int:
        if self._conditions.certain:
            return 1
        if self._budget.iterations is not None or self._budget.seconds is None:
            return round(_COUNTED_DAYS * share / _TRIAL_SHARE)
        affordable = share * self._budget.seconds / (self._day_seconds or 1.0)
        return int(np.clip(affordable, *bounds))

    @property
    def confirming_seconds(self) -> float:
        days = self._days(_CONFIRMING_SHARE, _CONFIRMING_DAYS)
        return (days + 40) * (self._day_seconds or 0.0)

    def _typical_seed(self, first: int, days: int) -> int:
        """A run of mostly slow or mostly fast days would mislead. No plan has a say in the choice."""
        count = _SCREENED_DAYS // max(days, _TRIAL_DAYS[0])
        seeds = range(first, first + max(count, 1) * 2**30, 2**30)
        return most_typical(seeds, days)

    @cached_property
    def _replay(self) -> Callable[[Plan], Days]:
        conditions = self._conditions
        seed = _TRIAL_SEEDS + self._seed
        if can_rehearse(self._problem, conditions) and self._problem.requests:
            affordable = _REHEARSED_RIDES / len(self._problem.requests)
            days = int(np.clip(affordable, *_REHEARSED_DAYS))
            numbers = [0] if conditions.certain else fair_days(seed, days)
            return Rehearsal(self._problem, conditions, seed, numbers).of
        days = self._days(_TRIAL_SHARE, _TRIAL_DAYS)
        seed = self._typical_seed(seed, days)

        def simulated(plan: Plan) -> Days:
            table = simulate(plan, conditions, days, seed, threads=1).days
            return Days(*(table[name].to_numpy() for name in Days._fields))

        return simulated

    def trial(self, price: float, make: Callable[[], Plan]) -> Trial:
        began = time.perf_counter()
        plan = self._finish(make())
        making = time.perf_counter() - began
        if self._day_seconds is None:
            self._day_seconds = self._time_a_day(plan)
        replay = self._replay
        began = time.perf_counter()
        cost, kept, over, on_time = replay(plan)
        self.trial_seconds = making + time.perf_counter() - began
        owed = ~np.isnan(kept)
        if not owed.any():
            return Trial(price, plan, float(cost.mean()), (1.0, 0.0), (0.0, 0.0), 0.0)
        shares = np.array([1 - kept, np.nan_to_num(over)])[:, owed]
        on_time = on_time[~np.isnan(on_time)]
        days = self._days(_CONFIRMING_SHARE, _CONFIRMING_DAYS)
        margins = 2 * shares.std(axis=1) / math.sqrt(days)
        return Trial(
            price=price,
            plan=plan,
            cost=float(cost.mean()),
            missed=tuple(shares.mean(axis=1).tolist()),
            margins=tuple(margins.tolist()),
            on_time_share=float(on_time.mean()) if len(on_time) else 0.0,
        )

    def _time_a_day(self, plan: Plan) -> float:
        """The seconds that SimPy takes."""
        simulate(plan, self._conditions, 1, threads=1)  # loads what a replay needs
        keeper = Bookkeeper(Script(plan, self._conditions))
        began = time.perf_counter()
        for day in range(5):
            keeper.simulated(replay_day(keeper.script, 0, day))
        return (time.perf_counter() - began) / 5

    def confirm(self, plan: Plan, attempt: int) -> Outcome:
        """Each attempt has new days."""
        days = self._days(_CONFIRMING_SHARE, _CONFIRMING_DAYS)
        seed = self._typical_seed(attempt * _CONFIRMING_SEEDS + self._seed, days)
        return simulate(plan, self._conditions, days, seed, threads=1)
