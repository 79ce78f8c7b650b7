"""Intervals that cover the days of demand, the search's luck and the delays.

Each day of demand is planned several times, and each plan meets delays of its own. So the means
of the days are independent, and so are those of one day's plans: Student's interval over the
topmost level that has several covers all the levels below it.
"""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network.basics.arrays import Floats
from sim.results.intervals import Interval, Moments

SOURCES = ("demand", "search", "delays")

# By day of demand and plan: simulated days by metrics.
Cells = Sequence[Sequence[Floats]]


class Estimate(NamedTuple):
    interval: Interval
    # Of the mean, by source and metric. NaN where there was just one draw.
    variances: Floats


def estimate(
    cells: Cells,
    certain: bool = False,
    lumps: Floats | float = 0.0,
) -> Estimate:
    """With `certain`, one plan's simulated days are all alike.

    `lumps` are what an unlucky search would add to each metric.
    """
    days = len(cells)
    repeats = len(cells[0])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of metrics that no day had
        means = np.array([[np.nanmean(cell, axis=0) for cell in day] for day in cells])
        of_cells = [_variance_of_the_mean(cell) for day in cells for cell in day]
        within = np.nanmean(of_cells, axis=0)
        if certain:
            within = np.zeros_like(within)
        of_days = [np.nanvar(day, axis=0, ddof=1) for day in means]
        between_plans = np.nanmean(of_days, axis=0)
        by_day = np.nanmean(means, axis=1)
        between_days = np.nanvar(by_day, axis=0, ddof=1)
        mean = np.nanmean(by_day, axis=0)
    delays = within / (days * repeats)
    below = np.fmax(delays, between_plans / (days * repeats))
    search = np.maximum(between_plans / (days * repeats) - np.nan_to_num(delays), 0)
    demand = np.maximum(between_days / days - np.nan_to_num(below), 0)
    variances = np.array([demand, search, delays])
    if days * repeats == 1:
        return Estimate(Moments.of(cells[0][0]).interval(certain), variances)
    draws = by_day if days > 1 else means[0]
    top = Moments.of(draws - mean).interval()
    # A few draws may agree by luck. What the lower levels are known to add is the least it can be.
    half = np.fmax(top.high - top.mean, 1.96 * np.sqrt(below))
    # Luck that is this common escapes all the plans once in twenty studies.
    unseen_share = 1 - 0.05 ** (1 / (days * repeats))
    unseen = unseen_share * lumps
    variances[1] += np.where(unseen > half, (unseen**2 - half**2) / 1.96**2, 0.0)
    half = np.maximum(half, unseen)
    return Estimate(Interval(mean, mean - half, mean + half), variances)


def _variance_of_the_mean(cell: Floats) -> Floats:
    count = (~np.isnan(cell)).sum(axis=0)
    return np.asarray(np.nanvar(cell, axis=0, ddof=1) / count)


def differences(base: Cells, other: Cells) -> Cells:
    """Each simulated day less its twin. Only the days that both have count."""
    return [
        [_less(second, first) for first, second in zip(firsts, seconds, strict=True)]
        for firsts, seconds in zip(base, other, strict=True)
    ]


def _less(cell: Floats, twin: Floats) -> Floats:
    days = min(len(cell), len(twin))
    return cell[:days] - twin[:days]
