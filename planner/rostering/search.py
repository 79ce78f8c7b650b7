"""One search that keeps a plan for every day, and moves the shared runs under them.

A change to the roster is judged by what it adds to each day once the rides near it are planned
anew. The rest of each plan stays, and so does its luck, which fresh searches would drown the change in.
"""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from planner.budget import Budget
from planner.model.problem import Problem
from planner.rostering.day_plan import WHOLE_DAY, Change, DayPlan
from planner.rostering.guide import Guide
from planner.rostering.moves import Moves
from planner.rostering.offers import Offer, Shift, Span
from planner.rostering.worth import Worth

_FIRST_DAYS = 4  # after which a change that looks hopeless is given up
_DOUBT = 1.5  # standard errors
_POLISHING = 6  # one attempt in so many changes no run
_RESCUING = 0.5  # the share of changes that are for a rider who must be carried, while any is left out
_GUIDED_SHARE = 0.8  # of the changes
# That the guide weighs for one change. On few rides, trying a change is quicker than weighing it.
_MOST_CANDIDATES = 20
_RIDES_FOR_A_CANDIDATE = 40
# The share of changes that get a second attempt, among so many recent ones, and its effort.
_NEAR_MISSES = 0.15
_MISSES_KEPT = 40
_PERSISTENCE = 3
_SPARE_SLOTS = 4  # of an offer, and a quarter more


class RosterSearch:
    """This designs a roster, by moving the runs under the plans of all the days at once."""

    def __init__(
        self,
        problems: Sequence[Problem],
        offers: Sequence[Offer],
        start: Sequence[Shift],
        seed: int,
        pool: ThreadPoolExecutor,
        worth: Worth | None = None,
    ) -> None:
        self._offers = offers
        self._pool = pool
        self._misses = deque[float](maxlen=_MISSES_KEPT)
        self._random = np.random.default_rng([seed % 2**64, 1])
        spare = [
            number
            for number in range(len(offers))
            for _ in range(_SPARE_SLOTS + len(start) // 4)
        ]
        slots = [shift.offer for shift in start] + spare
        self.shifts: list[Shift | None] = [*start, *(None for _ in spare)]
        self.best = list(self.shifts)
        self.moves = Moves(offers, slots, self.shifts, seed)
        rides = sum(len(problem.requests) for problem in problems)
        self._candidates = min(rides // _RIDES_FOR_A_CANDIDATE, _MOST_CANDIDATES)
        self._guide = None
        if worth and self._candidates:
            self._guide = Guide(offers, worth, self.moves, seed)
        self.days = [
            DayPlan(problem, offers, slots, seed + number)
            for number, problem in enumerate(problems)
        ]

    def pay(self, shifts: Iterable[Shift | None]) -> float:
        return sum(self._offers[shift.offer].price(shift) for shift in shifts if shift)

    def added_pay(self, change: Change) -> float:
        return self.pay(change.values()) - self.pay(
            self.shifts[slot] for slot in change
        )

    def _cost(self) -> float:
        return self.pay(self.shifts) + sum(day.cost for day in self.days) / len(
            self.days,
        )

    def anneal(self, budget: Budget, temperature: float) -> None:
        """`best` is then the best of this stage."""
        least = self._cost()
        self.best = list(self.shifts)
        while not budget.spent:
            before = sum(day.iterations for day in self.days)
            change = self._draw()
            spans = self.moves.spans(change) if change else [WHOLE_DAY]
            allowed = self._random.exponential(temperature) - self.added_pay(change)
            added = self._attempt(change, spans, allowed)
            if change and self._guide:
                self._guide.learn(change, added)
            self.settle(change, not change or self._is_within(added, allowed))
            if self._cost() < least:
                least = self._cost()
                self.best = list(self.shifts)
            budget.spend(max(sum(day.iterations for day in self.days) - before, 1))

    def _is_within(self, added: Sequence[float], allowed: float) -> bool:
        """Whether the last attempt adds no more than is `allowed` to the mean day.

        The kept plans have had far more work than an attempt gets, which makes every
        change look dearer than it is. So those that miss by least get more.
        """
        miss = sum(added) / len(added) - allowed
        self._misses.append(miss)
        if len(added) < len(self.days) or miss == math.inf:
            return False
        rank = sum(other < miss for other in self._misses) / len(self._misses)
        if miss <= 0 or rank > _NEAR_MISSES:
            return miss <= 0
        again = self._pool.map(
            lambda day: day.persist([WHOLE_DAY], _PERSISTENCE), self.days
        )
        return sum(again) / len(self.days) <= allowed

    def _draw(self) -> Change:
        random = self._random
        if not random.integers(_POLISHING):
            return {}
        waiting = [time for day in self.days if day.must_serve for time in day.waiting]
        if waiting and random.random() < _RESCUING:
            return self.moves.rescue(float(random.choice(waiting)))
        if self._guide and random.random() < _GUIDED_SHARE:
            return self._guide.draw(self._candidates) or self.moves.draw()
        return self.moves.draw()

    def _attempt(
        self, change: Change, spans: Sequence[Span], allowed: float
    ) -> list[float]:
        """What the change adds to each day, or to the first few if that is far more than is `allowed`."""
        days = [
            self.days[number] for number in self._random.permutation(len(self.days))
        ]
        added = list[float]()
        for group in (days[:_FIRST_DAYS], days[_FIRST_DAYS:]):
            if (
                change
                and added
                and group
                and self._looks_hopeless(days[:_FIRST_DAYS], added, allowed)
            ):
                break
            added += self._pool.map(lambda day: day.attempt(change, spans), group)
        return added

    def _looks_hopeless(
        self,
        days: Sequence[DayPlan],
        added: Sequence[float],
        allowed: float,
    ) -> bool:
        """By the first `days`. While a rider who must be carried is left out, nothing does."""
        if math.inf in added:
            return True
        if any(day.must_serve and day.waiting for day in self.days):
            return False
        if any(day.must_serve and day.riders_gained < 0 for day in days):
            return True
        error = np.std(added) / math.sqrt(max(len(added) - 1, 1))
        return bool(np.mean(added) - _DOUBT * error > allowed)

    def settle(self, change: Change, keep: bool) -> None:
        for day in self.days:
            day.conclude(keep)
        if keep:
            for slot, shift in change.items():
                self.shifts[slot] = shift
