"""Summaries and paired differences, with intervals that cover the demand, the search and the delays.

Each day of demand is planned several times, and each plan meets delays of its own. So the means
of the days are independent, and so are those of one day's plans: Student's interval over the
topmost level that has several covers all the levels below it.

The luck of a roster's design is no such level. All days share it, so it shows in no spread between
them and does not shrink with their number. It is measured between designs, and added.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import chain
from typing import NamedTuple

import numpy as np

from network.basics import lazy_pandas as pd
from network.basics.arrays import Floats
from sim.results.intervals import Interval, Moments, bounded, skew_of, widened
from sim.results.measures import (
    MEASURES,
    Peak,
    Percentile,
    Sum,
    Unit,
    bounds,
    fraction,
    measured,
)
from sim.results.waits import Waits

SOURCES = ("demand", "search", "delays")
_IS_PLAIN = np.array(
    [isinstance(measure.reduction, Sum | Peak) for measure in MEASURES.values()],
)
_IS_RARE = np.array([measure.is_skewed for measure in MEASURES.values()])
_MAY_BE_SKEWED = _IS_RARE | [
    measure.unit is Unit.SHARE for measure in MEASURES.values()
]
_IS_MONEY = np.array(
    [measure.unit in (Unit.MONEY, Unit.PRICE) for measure in MEASURES.values()],
)

# By day of demand and plan: simulated days by metrics.
Cells = Sequence[Sequence[Floats]]


class Estimate(NamedTuple):
    """The mean of each metric, and what makes it uncertain. `estimate` makes one."""

    interval: Interval
    # Of the mean, by source and metric. NaN where there was just one draw.
    variances: Floats


class Days(NamedTuple):
    """Gives a `Sample` one plan's simulated days: a row of the ledger's totals for each, and all waits."""

    totals: pd.DataFrame
    waits: Waits

    def each(self) -> pd.DataFrame:
        """A row for each day, and a column for each measure."""
        return pd.DataFrame(measured(list(MEASURES), self.totals))


@dataclass(frozen=True)
class Sample:
    """The simulated days of one option. Every summary and every comparison is made from one.

    Attributes:
        days: By day of demand and plan.
        certain, lumps: As for `estimate`.
        design_luck: By design and measure, draws of the error that a roster's design adds to the mean.
    """

    days: Sequence[Sequence[Days]]
    certain: bool = False
    lumps: Floats | float = 0.0
    design_luck: Floats | float = 0.0

    def as_one_of(self, designs: Sequence[Sample]) -> Sample:
        """For one roster, whose intervals of money are to cover the luck that these designs show.

        Only the simulated days that they all have count. What riders get stays this roster's
        own, since a wider interval would hide what they lose by it.
        """
        alike = [reduce(Sample._as_long_as, designs, design) for design in designs]
        means = np.array([_mean(design.cells) for design in alike])
        return replace(self, design_luck=np.where(_IS_MONEY, means, 0.0))

    def with_a_design_a_repeat(self) -> Sample:
        """Where each repeat has a roster of its own on all days, so that the mean is of them all."""
        repeats = len(self.cells[0])
        if len(self.cells) == 1 or repeats == 1:
            return self  # on one day, the interval is over the repeats already
        means = [
            _mean([[day[repeat]] for day in self.cells]) for repeat in range(repeats)
        ]
        return replace(self, design_luck=np.array(means) / np.sqrt(repeats))

    @cached_property
    def cells(self) -> Cells:
        """For each measure, a figure for each simulated day, such that their mean is the measure.

        A ratio's is that of the delta method, so that their spread gives its interval too.
        """
        fractions = [[_fractions(plan.totals) for plan in day] for day in self.days]
        parts = [[part for part, _ in day] for day in fractions]
        wholes = [[whole for _, whole in day] for day in fractions]
        whole = _mean(wholes)
        whole = np.where(whole > 0, whole, np.nan)
        ratio = _mean(parts) / whole
        cells = [
            [
                np.where(_IS_PLAIN, part, ratio + (part - ratio * its_whole) / whole)
                for part, its_whole in zip(*day, strict=True)
            ]
            for day in zip(parts, wholes, strict=True)
        ]
        for column, measure in enumerate(MEASURES.values()):
            if isinstance(measure.reduction, Peak):
                _keep_the_busiest_day(cells, column)
            elif isinstance(measure.reduction, Percentile):
                pooled = self._waits.percentile(measure.reduction.share)
                for cell in chain.from_iterable(cells):
                    cell[:, column] += pooled - ratio[column]
        return cells

    @cached_property
    def _waits(self) -> Waits:
        """Every plan counts alike, however often it was simulated."""
        plans = list(chain.from_iterable(self.days))
        most = max(len(plan.totals) for plan in plans)
        return Waits.pooled(
            [plan.waits.times(most / len(plan.totals)) for plan in plans],
        )

    @cached_property
    def estimate(self) -> Estimate:
        return estimate(self.cells, self.certain, self.lumps)

    @cached_property
    def interval(self) -> Interval:
        draws = _draws(self.cells)
        skew = _MAY_BE_SKEWED * skew_of(draws, _IS_RARE)
        found = widened(self.estimate.interval, draws, skew)
        return bounded(_with_luck(found, self.design_luck), *bounds(list(MEASURES)))

    def summary(self, planned: Sample) -> pd.DataFrame:
        """Each measure as planned, its mean with a 95% interval, and the spread of single days."""
        every_day = pd.concat(plan.each() for plan in chain.from_iterable(self.days))
        p05, p95 = every_day.quantile([0.05, 0.95]).to_numpy()
        return _by_metric(
            planned=_mean(planned.cells),
            mean=self.interval.mean,
            ci_low=self.interval.low,
            ci_high=self.interval.high,
            p05=p05,
            p95=p95,
        )

    def sources(self) -> pd.DataFrame:
        """The share that each source has in the variance of each mean. A design is a search too."""
        variances = self.estimate.variances.copy()
        if isinstance(self.design_luck, np.ndarray):
            of_designs = np.nan_to_num(self.design_luck.var(axis=0, ddof=1))
            variances[SOURCES.index("search")] += of_designs
        total = np.nansum(variances, axis=0)
        shares = variances / np.where(total > 1e-18, total, np.nan)
        return _by_metric(**dict(zip(SOURCES, shares, strict=True)))

    def less(self, base: Sample, lumps: Floats | float = 0.0) -> pd.DataFrame:
        """Each simulated day is paired with its twin in `base`. Only the days that both have count."""
        ours = self._as_long_as(base).cells
        theirs = base._as_long_as(self).cells  # noqa: SLF001
        gaps = _gaps(ours, theirs)
        draws = _draws(gaps)
        found = estimate(gaps, self.certain and base.certain, lumps).interval
        found = widened(found, draws, _MAY_BE_SKEWED * skew_of(draws))
        found = _with_luck(found, self.design_luck - base.design_luck)
        return _by_metric(**_difference(_mean(theirs), _mean(ours), found))

    def _as_long_as(self, other: Sample) -> Sample:
        pairs = [
            list(zip(*day, strict=True))
            for day in zip(self.days, other.days, strict=True)
        ]
        if all(
            len(plan.totals) <= len(twin.totals)
            for plan, twin in chain.from_iterable(pairs)
        ):
            return self
        days = [
            [
                plan._replace(totals=plan.totals[: len(twin.totals)])
                for plan, twin in day
            ]
            for day in pairs
        ]
        return replace(self, days=days)


def paired(
    ours: Cells,
    theirs: Cells,
    certain: bool,
    names: Sequence[str],
) -> pd.DataFrame:
    """As `Sample.less`, for plain figures that are no measures."""
    ours, theirs = _trimmed(ours, theirs), _trimmed(theirs, ours)
    found = estimate(_gaps(ours, theirs), certain).interval
    return pd.DataFrame(
        _difference(_mean(theirs), _mean(ours), found),
        index=list(names),
    )


def _with_luck(found: Interval, draws: Floats | float) -> Interval:
    """With a further error, of which there are these draws. Independent errors add by their squares."""
    if not isinstance(draws, np.ndarray):
        return found
    moments = Moments.of(draws - Moments.of(draws).mean)
    of_their_mean = moments.interval().high
    half = np.nan_to_num(of_their_mean * np.sqrt(moments.count))
    below = np.hypot(found.mean - found.low, half)
    above = np.hypot(found.high - found.mean, half)
    return Interval(found.mean, found.mean - below, found.mean + above)


def _difference(base: Floats, other: Floats, found: Interval) -> dict[str, Floats]:
    return {
        "base": base,
        "other": other,
        "difference": found.mean,
        "ci_low": found.low,
        "ci_high": found.high,
    }


def _by_metric(**columns: Floats) -> pd.DataFrame:
    # So that both table.metric and table.loc["cost"] work.
    return pd.DataFrame({"metric": list(MEASURES), **columns}, index=list(MEASURES))


def _fractions(totals: pd.DataFrame) -> Floats:
    """The parts and the wholes, by simulated day and measure. A day's percentile weighs by its rides."""
    entries = dict(zip(totals.columns, totals.to_numpy().T, strict=True))
    fractions = []
    for name, measure in MEASURES.items():
        part, whole = fraction(name, entries)
        if isinstance(measure.reduction, Percentile):
            whole = entries["served"]
            part = np.nan_to_num(part) * whole
        fractions.append((part, whole))
    return np.transpose(fractions, (1, 2, 0))


def _keep_the_busiest_day(cells: Cells, column: int) -> None:
    """All days get its mean, and only it keeps its spread, which grows as if it were the only one."""
    means = [np.mean([cell[:, column].mean() for cell in day]) for day in cells]
    busiest = int(np.argmax(means))
    peak = means[busiest]
    for number, day in enumerate(cells):
        weight = len(cells) if number == busiest else 0
        for cell in day:
            cell[:, column] = peak + weight * (cell[:, column] - peak)


def _draws(cells: Cells) -> Floats:
    """The independent figures: those of the topmost level that has several."""
    if len(cells) > 1:
        return np.array([_mean([day]) for day in cells])
    (plans,) = cells
    return np.array([_mean([[cell]]) for cell in plans]) if len(plans) > 1 else plans[0]


def _gaps(ours: Cells, theirs: Cells) -> Cells:
    return [
        [cell - twin for cell, twin in zip(*day, strict=True)]
        for day in zip(ours, theirs, strict=True)
    ]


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
    top = Moments.of(_draws(cells) - mean).interval()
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


def _trimmed(cells: Cells, twins: Cells) -> Cells:
    return [
        [cell[: len(twin)] for cell, twin in zip(day, twin_day, strict=True)]
        for day, twin_day in zip(cells, twins, strict=True)
    ]


def _mean(cells: Cells) -> Floats:
    """Of the days of demand, each of which is the mean of its plans."""

    def mean_of(rows: Floats | Sequence[Floats]) -> Floats:
        return Moments.of(np.asarray(rows)).mean

    return mean_of([mean_of([mean_of(cell) for cell in day]) for day in cells])
