"""Changes to a roster that are worth a try."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from network.basics.arrays import Floats
from planner.rostering.day_plan import Change
from planner.rostering.limits import keeps_the_limits, offers_by_type
from planner.rostering.offers import Offer, Shift, Span, all_shifts, holds, shift_of

_GRAIN = 5.0  # minutes, in a profile of the runs on duty
_DRAWS = 40  # for a change that is allowed, and for one that makes up for another
_PARTNERS = (0.3, 0.5, 0.2)  # the shares of changes that have none, one and two more
# The shares of single changes that slide a run and that resize one. The rest drop or add one.
_SLIDING = 0.35
_RESIZING = 0.35
# Where shifts may be split, the share of single changes that give a run hours like its own, cut anew.
_RECUTTING = 0.3
_LIKE_SHIFTS = 60
_TRANSFERRING = 0.2  # likewise, to another depot of its type
_NEAR = 60.0  # minutes from the time of a ride
_RESCUE_DRAWS = 200
_RESCUES_COMPARED = 8  # on average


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
        self.shifts = shifts
        self._random = np.random.default_rng(seed % 2**64)
        self.allowed = all_shifts(offers)
        self._times = np.arange(
            min(shift.start for shift in self.allowed),
            max(shift.end for shift in self.allowed),
            _GRAIN,
        )
        self._profiles = np.array(
            [self._profile(shift) > 0 for shift in self.allowed],
        )
        self._other_depots = {
            number: [other for other in numbers if other != number]
            for numbers in offers_by_type(offers)
            for number in numbers
        }
        self._like: dict[Shift, list[Shift]] = {}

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

    def rescue(self, time: float) -> Change:
        """A change that puts a run on duty near the time of a ride that is left out. It may be empty."""
        near = abs(self._times - time) <= _NEAR
        drawn = (self._single({}) for _ in range(_RESCUE_DRAWS))
        helpful = (
            change
            for change in drawn
            if self._gains(change)[near].sum() > 0 and self.is_possible(change)
        )
        # Whatever carries the rider will be kept, so the fewest further hours mostly come first.
        some = islice(helpful, self._random.geometric(1 / _RESCUES_COMPARED))
        return min(some, key=lambda change: self._gains(change).sum(), default={})

    def after(self, change: Change) -> list[Shift]:
        """The runs that there would be, in order."""
        shifts = (change.get(slot, shift) for slot, shift in enumerate(self.shifts))
        return sorted(filter(None, shifts))

    def is_possible(self, change: Change) -> bool:
        """And more than a swap of names."""
        new = self.after(change)
        return new != self.after({}) and keeps_the_limits(self._offers, new)

    def _single(self, taken: Change) -> Change:
        random = self._random
        in_use = [
            slot
            for slot, shift in enumerate(self.shifts)
            if shift and slot not in taken
        ]
        sort = random.random()
        if not in_use or sort > (1 + _SLIDING + _RESIZING) / 2:
            return self.addition(
                self.allowed[random.integers(len(self.allowed))],
                taken,
            )
        slot = in_use[random.integers(len(in_use))]
        old = self.shifts[slot]
        assert old is not None
        offer = self._offers[old.offer]
        if self._other_depots[old.offer] and random.random() < _TRANSFERRING:
            return self._transfer(slot, old, taken)
        if offer.split and random.random() < _RECUTTING:
            new = self._recut(old)
        elif sort < _SLIDING:
            new = self._slid(old)
        elif sort < _SLIDING + _RESIZING:
            new = self._resized(old)
        else:
            return {slot: None}
        return {slot: new} if new != old and offer.allows(new) else {}

    def _transfer(self, slot: int, old: Shift, taken: Change) -> Change:
        """To another depot, with the same hours unless those start before it has any work."""
        other = int(self._random.choice(self._other_depots[old.offer]))
        offer = self._offers[other]
        later = max(offer.first_needed - old.start, 0.0)
        new = shift_of(
            other, [(start + later, end + later) for start, end in old.parts]
        )
        added = self.addition(new, taken) if offer.allows(new) else {}
        return {slot: None, **added} if added else {}

    def _slid(self, old: Shift) -> Shift:
        """One of its parts, or both."""
        random = self._random
        steps = random.geometric(0.6) * (1 if random.random() < 0.5 else -1)
        by = steps * self._offers[old.offer].step
        parts = old.parts
        stays = random.integers(3) if old.gap else None
        for index, (start, end) in enumerate(parts):
            if index != stays:
                parts[index] = start + by, end + by
        return shift_of(old.offer, parts)

    def _resized(self, old: Shift) -> Shift:
        """One of its parts, at its start, its end or both."""
        random = self._random
        offer = self._offers[old.offer]
        longer = float(random.choice(offer.lengths)) - old.length
        at_start = random.choice([0, 0.5, 1], p=[0.4, 0.2, 0.4])
        sooner = offer.step * round(longer * at_start / offer.step)
        parts = old.parts
        index = random.integers(len(parts))
        start, end = parts[index]
        parts[index] = start - sooner, end - sooner + longer
        return shift_of(old.offer, parts)

    def _recut(self, old: Shift) -> Shift:
        if old not in self._like:
            differences = (self._profiles != (self._profile(old) > 0)).sum(axis=1)
            nearest = (self.allowed[n] for n in np.argsort(differences, kind="stable"))
            own = (shift for shift in nearest if shift.offer == old.offer)
            self._like[old] = list(islice(own, _LIKE_SHIFTS))
        like = self._like[old]
        return like[self._random.integers(len(like))]

    def addition(self, shift: Shift, taken: Change) -> Change:
        """In an empty slot that is not `taken`, if there is one."""
        for slot, offer in enumerate(self._slots):
            if offer == shift.offer and not self.shifts[slot] and slot not in taken:
                return {slot: shift}
        return {}

    def growths(self, time: float) -> list[Change]:
        """The longer and the further runs that are on duty near a time, and take nothing away."""
        changes = list[Change]()
        for new in self.allowed:
            if any(start - _NEAR <= time <= end for start, end in new.parts):
                changes.append(self.addition(new, {}))
                changes += [
                    {slot: new}
                    for slot, old in enumerate(self.shifts)
                    if old and old.offer == new.offer and holds(new.parts, old.parts)
                ]
        return list(filter(self.is_possible, changes))

    def _profile(self, shift: Shift | None) -> Floats:
        return shift.on_duty(self._times) if shift else np.zeros(len(self._times))

    def _gains(self, change: Change) -> Floats:
        """Of runs on duty, over the day."""
        gains = np.zeros(len(self._times))
        for slot, new in change.items():
            gains += self._profile(new) - self._profile(self.shifts[slot])
        return gains

    def _upheaval(self, change: Change) -> float:
        return float(np.abs(self._gains(change)).sum())

    def spans(self, change: Change) -> list[Span]:
        """The stretches of time in which any run gains or loses."""
        differs = np.zeros(len(self._times) + 2, bool)
        for slot, new in change.items():
            differs[1:-1] |= self._profile(new) != self._profile(self.shifts[slot])
        edges = self._times[0] + _GRAIN * np.flatnonzero(np.diff(differs))
        return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))
