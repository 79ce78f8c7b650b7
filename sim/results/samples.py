"""Summaries and paired differences, with intervals that cover the demand, the search and the delays.

Each day of demand is planned several times, and each plan meets delays of its own. So the means
of the days are independent, and so are those of one day's plans: Student's interval over the
topmost level that has several covers all the levels below it.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from network.basics import lazy_pandas as pd
from network.basics.arrays import Floats
from sim.results.intervals import Interval, Moments, bounded

SOURCES = ("demand", "search", "delays")

# By day of demand and plan: simulated days by metrics.
Cells = Sequence[Sequence[Floats]]


class Estimate(NamedTuple):
    """The mean of each metric, and what makes it uncertain. `estimate` makes one."""

    interval: Interval
    # Of the mean, by source and metric. NaN where there was just one draw.
    variances: Floats


@dataclass(frozen=True)
class Sample:
    """The simulated days of one option. Every summary and every comparison is made from one.

    Attributes:
        tables: By day of demand and plan: a row for each simulated day, and a column for each metric.
        certain, lumps: As for `estimate`.
    """

    tables: Sequence[Sequence[pd.DataFrame]]
    certain: bool = False
    lumps: Floats | float = 0.0

    @property
    def metrics(self) -> list[str]:
        return list(self.tables[0][0].columns)

    @cached_property
    def cells(self) -> Cells:
        return [[table.to_numpy() for table in day] for day in self.tables]

    @cached_property
    def estimate(self) -> Estimate:
        return estimate(self.cells, self.certain, self.lumps)

    def summary(self, planned: Floats) -> pd.DataFrame:
        """Each metric as planned, its mean with a 95% interval, and the spread of single days."""
        found = bounded(self.estimate.interval, self.metrics)
        every_day = np.concatenate([cell for day in self.cells for cell in day])
        p05, p95 = pd.DataFrame(every_day).quantile([0.05, 0.95]).to_numpy()
        return self._by_metric(
            planned=planned,
            mean=found.mean,
            ci_low=found.low,
            ci_high=found.high,
            p05=p05,
            p95=p95,
        )

    def sources(self) -> pd.DataFrame:
        """The share that each source has in the variance of each mean."""
        variances = self.estimate.variances
        total = np.nansum(variances, axis=0)
        shares = variances / np.where(total > 1e-18, total, np.nan)
        return self._by_metric(**dict(zip(SOURCES, shares, strict=True)))

    def less(self, base: Sample, lumps: Floats | float = 0.0) -> pd.DataFrame:
        """Each simulated day is paired with its twin in `base`. Only the days that both have count."""
        ours = _as_long_as(self.cells, base.cells)
        theirs = _as_long_as(base.cells, self.cells)
        gaps = [
            [cell - twin for cell, twin in zip(day, twins, strict=True)]
            for day, twins in zip(ours, theirs, strict=True)
        ]
        found = estimate(gaps, self.certain and base.certain, lumps).interval
        return self._by_metric(
            base=_mean(theirs),
            other=_mean(ours),
            difference=found.mean,
            ci_low=found.low,
            ci_high=found.high,
        )

    def _by_metric(self, **columns: Floats) -> pd.DataFrame:
        # So that both table.metric and table.loc["cost"] work.
        return pd.DataFrame({"metric": self.metrics, **columns}, index=self.metrics)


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


def _as_long_as(cells: Cells, twins: Cells) -> Cells:
    return [
        [cell[: len(twin)] for cell, twin in zip(day, twin_day, strict=True)]
        for day, twin_day in zip(cells, twins, strict=True)
    ]


def _mean(cells: Cells) -> Floats:
    """Of the days of demand, each of which is the mean of its plans."""

    def mean_of(rows: Floats | Sequence[Floats]) -> Floats:
        return Moments.of(np.asarray(rows)).mean

    return mean_of([mean_of([mean_of(cell) for cell in day]) for day in cells])
