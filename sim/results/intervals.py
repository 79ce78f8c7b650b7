"""Means with their 95% confidence intervals. NaN stands for a value that a day did not have."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from network.basics.arrays import Floats

Z = 1.959964


def student(count: int | Floats) -> Floats:
    """The standard errors on each side of a 95% interval for the mean of so many values."""
    from scipy.special import stdtrit

    return np.asarray(stdtrit(count - 1, 0.975))


class Interval(NamedTuple):
    """Means, with the ends of their 95% intervals, for the tables of results."""

    mean: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Moments:
    """All that needs keeping of any number of days, each of which has a part and a whole. They add up.

    The mean is the total of the parts over that of the wholes. A plain figure has a whole of 1.
    """

    count: Floats  # of the days that have a whole
    total: Floats
    whole: Floats
    squares: Floats
    products: Floats
    whole_squares: Floats

    @classmethod
    def of_a_day(cls, parts: Floats, wholes: Floats) -> Moments:
        return cls(
            (wholes > 0).astype(float),
            parts,
            wholes,
            parts**2,
            parts * wholes,
            wholes**2,
        )

    @classmethod
    def of(cls, days: Floats) -> Moments:
        """Of plain figures, from an array whose first axis is the days."""
        known = ~np.isnan(days)
        values = np.where(known, days, 0.0)
        count = known.sum(axis=0).astype(float)
        total = values.sum(axis=0)
        return cls(count, total, count, (values**2).sum(axis=0), total, count)

    def __add__(self, other: Moments) -> Moments:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Moments(*(ours + theirs for ours, theirs in pairs))

    @property
    def mean(self) -> Floats:
        return self.total / np.where(self.whole > 0, self.whole, np.nan)

    def interval(self, certain: bool = False) -> Interval:
        """Student's interval, and for a ratio that of the delta method.

        One day gives none, unless all days are `certain` to be alike.
        """
        mean = self.mean
        with np.errstate(divide="ignore", invalid="ignore"):
            deviations = (
                self.squares - 2 * mean * self.products + mean**2 * self.whole_squares
            )
            deviations = np.where(deviations > 1e-13 * self.squares, deviations, 0.0)
            error = np.sqrt(deviations * self.count / (self.count - 1)) / self.whole
            half = 0.0 if certain else student(self.count) * error
        return Interval(mean, mean - half, mean + half)

    def wilson(self) -> Interval:
        """For values that are 0 or 1: an interval that stays honest when all of them agree."""
        z = Z
        with np.errstate(divide="ignore", invalid="ignore"):
            share = self.total / self.count
            centre = (self.total + z**2 / 2) / (self.count + z**2)
            spread = np.sqrt(self.total * (1 - share) + z**2 / 4)
            half = z * spread / (self.count + z**2)
        low = np.minimum(centre - half, share)
        high = np.maximum(centre + half, share)
        return Interval(share, low, high)


def bounded(found: Interval, least: Floats, most: Floats) -> Interval:
    """Within what the measures can be."""
    return Interval(
        found.mean,
        np.clip(found.low, least, most),
        np.minimum(found.high, most),
    )


def skew_of(draws: Floats, rare: Floats | bool = False) -> Floats:
    """The skewness of each column, as far as a few draws can show it.

    Most small samples of something `rare` miss its worst days, and so hide its skew. It cannot be
    negative, so it is taken to be at least as skewed as a lognormal of the same spread: three times
    its coefficient of variation. The factor of 1.7 makes up for the spread being underrated too.
    """
    mean = Moments.of(draws).mean
    spread = np.sqrt(Moments.of((draws - mean) ** 2).mean)
    varies = spread > 1e-9 * np.abs(mean)
    with np.errstate(divide="ignore", invalid="ignore"):
        seen = Moments.of((draws - mean) ** 3).mean / spread**3
        skew = np.where(rare, 1.7 * np.fmax(seen, 3 * spread / mean), seen)
    return np.where(varies, skew, 0.0)


def widened(found: Interval, draws: Floats, skew: Floats) -> Interval:
    """On its skewed side only, by the term for skew in Johnson's (1978) modified t."""
    moments = Moments.of(draws)
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = Moments.of((draws - moments.mean) ** 2).total / (moments.count - 1)
        shift = np.nan_to_num(
            skew * (2 * Z**2 + 1) * np.sqrt(variance) / (6 * moments.count),
        )
    return Interval(
        found.mean,
        found.low + np.minimum(shift, 0),
        found.high + np.maximum(shift, 0),
    )
