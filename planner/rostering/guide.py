"""Covering again, a few runs at a time, at the prices that the search has learnt so far."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from planner.rostering.day_plan import Change
from planner.rostering.learning import Prices, Tables
from planner.rostering.limits import keeps_the_limits
from planner.rostering.moves import Moves
from planner.rostering.offers import Offer, Shift
from planner.rostering.worth import Worth

_BLIND_SHARE = 0.3  # of the candidates, which `Moves` draws
_MOST_DROPPED = 3  # runs, and one more may be added
_WHIM = 0.4  # in wages for a step, so that the same gap is not always filled by the same run
_SHIFTS_TRIED = 30  # for one that keeps the limits


class Guide:
    """The roster search asks this for its most promising change, and tells it how each one turns out.

    Planning all days for a change is slow, and pricing it is quick.
    """

    def __init__(
        self,
        offers: Sequence[Offer],
        worth: Worth,
        moves: Moves,
        seed: int,
    ) -> None:
        self._offers = offers
        self._worth = worth
        self._moves = moves
        self._prices = Prices(worth)
        self._random = np.random.default_rng([seed % 2**64, 2])
        self._wage = min(demand.wage for demand in worth.demands)
        self._on_duty = np.array([worth.on_duty(shift) for shift in moves.allowed])
        self._costs = np.array([self._cost(shift) for shift in moves.allowed])
        self._offer_of = np.array([shift.offer for shift in moves.allowed])
        self._tries = Counter[tuple[Shift, ...]]()

    def _cost(self, shift: Shift) -> float:
        return self._offers[shift.offer].cost(shift)

    def draw(self, candidates: int) -> Change:
        """The best of so many. It may be empty."""
        tables = self._prices.drawn(self._random)
        changes = [
            self._moves.draw()
            if self._random.random() < _BLIND_SHARE
            else self._covered_again(tables)
            for _ in range(candidates)
        ]

        def promise(change: Change) -> float:
            shifts = self._moves.after(change)
            gain = self._prices.saving(tables, shifts) - sum(map(self._cost, shifts))
            return gain - self._wage * self._tries[tuple(shifts)]

        return max(filter(self._moves.is_possible, changes), key=promise, default={})

    def learn(self, change: Change, added: Sequence[float]) -> None:
        """Before the change is kept or not: what it `added` to each day that it was tried on."""
        shifts = self._moves.after(change)
        self._tries[tuple(shifts)] += 1
        if np.isfinite(added).all():
            saved = -float(np.mean(added))
            variance = float(np.var(added)) / max(len(added) - 1, 1)
            self._prices.learn(self._moves.after({}), shifts, saved, variance)

    def _covered_again(self, tables: Tables) -> Change:
        """Drop a few runs, and add the best one as long as any pays."""
        in_use = [slot for slot, shift in enumerate(self._moves.shifts) if shift]
        count = self._random.integers(1, _MOST_DROPPED + 1)
        dropped = self._random.permutation(in_use)[:count].tolist()
        kept = self._moves.after(dict.fromkeys(dropped))
        added = list[Shift]()
        while len(added) <= _MOST_DROPPED:
            best = self._best_beside(kept + added, tables)
            if best is None:
                break
            added.append(best)
        return self._in_slots(dropped, added)

    def _best_beside(self, shifts: Sequence[Shift], tables: Tables) -> Shift | None:
        savings = self._prices.of_one_more(tables, shifts, len(self._offers))
        gains = np.einsum("st,st->s", self._on_duty, savings[self._offer_of])
        gains += self._random.gumbel(0, _WHIM * self._wage, len(gains)) - self._costs
        for index in np.argsort(-gains)[:_SHIFTS_TRIED]:
            shift = self._moves.allowed[index]
            if gains[index] > 0 and keeps_the_limits(self._offers, [*shifts, shift]):
                return shift
        return None

    def _in_slots(self, dropped: Sequence[int], added: Sequence[Shift]) -> Change:
        """Each new run takes the slot of the old one that is most like it, so that few rides have to move."""
        old = self._moves.shifts
        overlaps = np.zeros((len(dropped), len(added)))
        for row, column in np.ndindex(overlaps.shape):
            overlaps[row, column] = self._overlap(old[dropped[row]], added[column])
        change: dict[int, Shift | None] = dict.fromkeys(dropped)
        left = list(added)
        for row, column in zip(*linear_sum_assignment(overlaps, True), strict=True):
            if overlaps[row, column] >= 0:
                change[dropped[row]] = added[column]
                left.remove(added[column])
        for shift in left:
            change |= self._moves.addition(shift, change)
        return {slot: shift for slot, shift in change.items() if shift != old[slot]}

    def _overlap(self, old: Shift | None, new: Shift) -> float:
        """In steps, and more for the very same run. It is negative if they cannot have one slot."""
        if old is None or old.offer != new.offer:
            return -1.0
        return float(self._worth.on_duty(old) @ self._worth.on_duty(new)) + (old == new)
