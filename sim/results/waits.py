"""The waits of any number of rides in little room, for a percentile of them all."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network.basics.arrays import Floats


class Waits(NamedTuple):
    """Counts the rides whose wait falls in the same second, beside their mean wait in minutes."""

    minutes: Floats
    rides: Floats

    @classmethod
    def of(cls, minutes: Floats) -> Waits:
        return cls(np.sort(minutes), np.ones(len(minutes)))

    @classmethod
    def pooled(cls, parts: Sequence[Waits]) -> Waits:
        minutes = np.concatenate([part.minutes for part in parts])
        rides = np.concatenate([part.rides for part in parts])
        _, seconds = np.unique(np.floor(60 * minutes), return_inverse=True)
        counts = np.asarray(np.bincount(seconds, rides), float)
        return cls(np.bincount(seconds, minutes * rides) / counts, counts)

    def times(self, factor: float) -> Waits:
        """As if there were so many times as many of each."""
        return Waits(self.minutes, factor * self.rides)

    def percentile(self, share: float) -> float:
        """It lies between two rides' waits, as NumPy's `quantile` does."""
        if not len(self.rides):
            return math.nan
        last = np.cumsum(self.rides) - 1  # the rank of each second's last ride
        first = last - self.rides + 1
        ranks = np.column_stack([first, last]).ravel()
        return float(np.interp(share * last[-1], ranks, np.repeat(self.minutes, 2)))
