"""Changes to a roster that are worth a try."""

from collections.abc import Sequence

import numpy as np

from network.basics.arrays import Floats
from planner.rostering.day_plan import Change, Span
from planner.rostering.offers import Offer, Shift, all_shifts, has_the_vehicles

_GRAIN = 5.0  # minutes, in a profile of the runs on duty
_DRAWS = 40  # for a change that is allowed, and for one that makes up for another
_PARTNERS = (0.3, 0.5, 0.2)  # the shares of changes that have none, one and two more
# The shares of single changes that slide a run and that resize one. The rest drop or add one.
_SLIDING = 0.35
_RESIZING = 0.35


class Moves:
    """The roster search draws the changes that are worth a try from this.

    `shifts` is the roster by slot, which its owner keeps up to date.
    """

    def __init__(
        self,
        offers: Sequence[Offer],
        slots: Sequence[int],
        shifts: Sequence[Shift | None],
        seed: int,
    ) -> None:
        self._offers = offers
        self._slots = slots
        self._shifts = shifts
        self._random = np.random.default_rng(seed % 2**64)
        self._allowed = all_shifts(offers)
        self._is_allowed = set(self._allowed)
        self._times = np.arange(
            min(shift.start for shift in self._allowed),
            max(shift.end for shift in self._allowed),
            _GRAIN,
        )

    def draw(self) -> Change:
        """A change to one run, and often others that make up for most of it. It may be empty."""
        for _ in range(_DRAWS):
            change = self._single({})
            for _ in range(
                self._random.choice(len(_PARTNERS), p=_PARTNERS) if change else 0,
            ):
                longer = [
                    {**change, **other}
                    for _ in range(_DRAWS)
                    if (other := self._single(change))
                ]
                change = min(longer, key=self._upheaval, default=change)
            if change and self.is_possible(change):
                return change
        return {}

    def is_possible(self, change: Change) -> bool:
        """And more than a swap of names."""
        old = sorted(filter(None, self._shifts))
        new = sorted(
            filter(
                None,
                (change.get(slot, shift) for slot, shift in enumerate(self._shifts)),
            ),
        )
        return old != new and has_the_vehicles(self._offers, new)

    def _single(self, taken: Change) -> Change:
        random = self._random
        in_use = [
            slot
            for slot, shift in enumerate(self._shifts)
            if shift and slot not in taken
        ]
        sort = random.random()
        if not in_use or sort > (1 + _SLIDING + _RESIZING) / 2:
            return self._addition(
                self._allowed[random.integers(len(self._allowed))],
                taken,
            )
        slot = in_use[random.integers(len(in_use))]
        old = self._shifts[slot]
        assert old is not None
        offer = self._offers[old.offer]
        if sort < _SLIDING:
            steps = random.geometric(0.6) * (1 if random.random() < 0.5 else -1)
            start = old.start + steps * offer.step
            length = old.length
        elif sort < _SLIDING + _RESIZING:
            length = float(random.choice(offer.lengths))
            start = old.start + offer.step * round(
                (old.length - length)
                * random.choice([0, 0.5, 1], p=[0.4, 0.2, 0.4])
                / offer.step,
            )
        else:
            return {slot: None}
        new = Shift(old.offer, start, start + length)
        return {slot: new} if new != old and new in self._is_allowed else {}

    def _addition(self, shift: Shift, taken: Change) -> Change:
        for slot, offer in enumerate(self._slots):
            if offer == shift.offer and not self._shifts[slot] and slot not in taken:
                return {slot: shift}
        return {}

    def growths(self, time: float) -> list[Change]:
        """The longer and the further runs that are on duty near a time, and take nothing away."""
        changes = list[Change]()
        for new in self._allowed:
            if new.start - 60 <= time <= new.end:
                changes.append(self._addition(new, {}))
                changes += [
                    {slot: new}
                    for slot, old in enumerate(self._shifts)
                    if old
                    and old.offer == new.offer
                    and new.start <= old.start
                    and old.end <= new.end
                ]
        return list(filter(self.is_possible, changes))

    def _profile(self, shift: Shift | None) -> Floats:
        if not shift:
            return np.zeros(len(self._times))
        return ((shift.start <= self._times) & (self._times < shift.end)).astype(float)

    def _upheaval(self, change: Change) -> float:
        """How much the number of runs on duty changes, over the day."""
        gains = sum(
            self._profile(new) - self._profile(self._shifts[slot])
            for slot, new in change.items()
        )
        return float(np.abs(gains).sum())

    def spans(self, change: Change) -> list[Span]:
        """The stretches of time in which any run gains or loses."""
        differs = np.zeros(len(self._times) + 2, bool)
        for slot, new in change.items():
            differs[1:-1] |= self._profile(new) != self._profile(self._shifts[slot])
        edges = self._times[0] + _GRAIN * np.flatnonzero(np.diff(differs))
        return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))
