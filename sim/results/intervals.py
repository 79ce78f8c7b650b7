"""Means with their 95% confidence intervals. NaN stands for a value that a day did not have."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from network.basics.arrays import Floats


class Interval(NamedTuple):
    """Means, with the ends of their 95% intervals, for the tables of results."""

    mean: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Moments:
    """All that needs keeping of any number of days. Moments add up."""

    count: Floats
    total: Floats
    squares: Floats

    @classmethod
    def of(cls, days: Floats) -> Moments:
        """From an array whose first axis is the days."""
        known = ~np.isnan(days)
        values = np.where(known, days, 0.0)
        return cls(
            count=known.sum(axis=0).astype(float),
            total=values.sum(axis=0),
            squares=(values**2).sum(axis=0),
        )

    def __add__(self, other: Moments) -> Moments:
        return Moments(
            self.count + other.count,
            self.total + other.total,
            self.squares + other.squares,
        )

    @property
    def mean(self) -> Floats:
        with np.errstate(invalid="ignore"):
            return self.total / self.count

    def interval(self, certain: bool = False) -> Interval:
        """Student's interval. One day gives none, unless all days are `certain` to be alike."""
        from scipy.special import stdtrit

        mean = self.mean
        with np.errstate(divide="ignore", invalid="ignore"):
            deviations = self.squares - self.total * mean
            deviations = np.where(deviations > 1e-13 * self.squares, deviations, 0.0)
            error = np.sqrt(deviations / (self.count - 1) / self.count)
            half = 0.0 if certain else stdtrit(self.count - 1, 0.975) * error
        return Interval(mean, mean - half, mean + half)

    def wilson(self) -> Interval:
        """For values that are 0 or 1: an interval that stays honest when all of them agree."""
        z = 1.959964
        with np.errstate(divide="ignore", invalid="ignore"):
            share = self.total / self.count
            centre = (self.total + z**2 / 2) / (self.count + z**2)
            spread = np.sqrt(self.total * (1 - share) + z**2 / 4)
            half = z * spread / (self.count + z**2)
        low = np.minimum(centre - half, share)
        high = np.maximum(centre + half, share)
        return Interval(share, low, high)


def bounded(found: Interval, names: Sequence[str]) -> Interval:
    """Within what the measures of these names can be."""
    top = np.array([1.0 if name.endswith("_share") else np.inf for name in names])
    low = np.clip(found.low, np.minimum(found.mean, 0), top)
    return Interval(found.mean, low, np.minimum(found.high, top))
