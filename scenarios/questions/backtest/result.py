"""What a back-test found, and whether that is good enough."""

import html
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from network import InputError
from scenarios.experiment.records import as_table
from scenarios.inputs.scenario import Scenario
from scenarios.questions.backtest.delays import Copies
from scenarios.questions.backtest.evidence import Habits
from scenarios.questions.backtest.fit import Fit
from scenarios.questions.backtest.log import Log
from scenarios.questions.backtest.predictions import BINS, METRICS
from sim.results.intervals import Moments

INTERVAL = 0.8
# How far the mean of the days may be off: shares in points, and the ride as a share of itself.
SHARE_TOLERANCE = 0.03
RIDE_TOLERANCE = 0.05
JUDGED = (
    "on_time_share",
    "pickup_on_time_share",
    "appointment_on_time_share",
    "ride_mean",
)
FEWEST_DAYS = 5
_RARE = 0.01  # the chance of so few days inside their intervals, if the intervals were right
_VERSIONS = ("observed", "simulated", "uncalibrated")


class TestedDay(NamedTuple):
    """What a `Backtest` holds of a day. `fitted` and `assumed` are the results of a `Prediction`."""

    day: str
    fitted: Mapping[str, Any]
    assumed: Mapping[str, Any]
    log: Log
    habits: Habits


class Backtest:
    """What really happened, beside what the simulator predicts. `backtest` makes one.

    Attributes:
        scenario: The first day's, with the notes of all days.
        copied: A sentence, if the actual times are copies of the scheduled ones. Then no day is
            tested, and to ask for a table or the calibration raises an `InputError`. Otherwise None.
        failures: The cause, for each day that could not be tested.
    """

    def __init__(
        self,
        scenario: Scenario,
        results: Sequence[TestedDay],
        whole: Fit,
        calibration: str,
        failures: Mapping[str, str],
        copies: Copies,
    ) -> None:
        self.scenario = scenario
        self._calibration = calibration
        self.failures = dict(failures)
        self.results = results
        self.fit = whole
        self.copied = copies.finding
        self.as_scheduled = copies.as_scheduled

    def _insist_on_a_test(self) -> None:
        if self.copied:
            raise InputError(self.copied, advice=["So nothing was tested or fitted."])

    @property
    def calibration(self) -> str:
        """The text of a calibration file, fitted on all the days."""
        self._insist_on_a_test()
        return self._calibration

    @cached_property
    def days(self) -> pd.DataFrame:
        """A row for each day and metric, with the `low` and `high` ends of its 80% interval."""
        self._insist_on_a_test()
        parts = []
        for result in self.results:
            simulated = as_table(result.fitted["days"])
            table = as_table(result.fitted["summary"]).set_index("metric", drop=False)
            table["simulated"] = simulated.mean()
            table["uncalibrated"] = as_table(result.assumed["days"]).mean()
            table["low"] = simulated.quantile((1 - INTERVAL) / 2)
            table["high"] = simulated.quantile((1 + INTERVAL) / 2)
            table["inside"] = [
                _inside(table["observed"][metric], simulated[metric])
                for metric in table.index
            ]
            parts.append(table.assign(day=result.day).dropna(subset="observed"))
        stacked = pd.concat(parts, ignore_index=True)
        return stacked[["day", *stacked.columns.drop("day")]]

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each metric over all the days, and the share of days `inside` their 80% interval."""
        wholes = self._sums("wholes")
        table = (self._sums("parts") / wholes.where(wholes > 0)).set_axis(list(METRICS))
        table["inside"] = self.days.groupby("metric")["inside"].mean()
        table.insert(0, "metric", METRICS)
        return table

    def _sums(self, name: str) -> pd.DataFrame:
        """Of one of the jobs' counts, over all days."""
        self._insist_on_a_test()
        by_day = [
            (
                result.fitted["observed"][name],
                result.fitted["simulated"][name],
                result.assumed["simulated"][name],
            )
            for result in self.results
        ]
        return pd.DataFrame(np.sum(by_day, axis=0).T, columns=list(_VERSIONS))

    @cached_property
    def hours(self) -> pd.DataFrame:
        """A row for each hour of scheduled pickups, and each of `on_time_share` and `ride_mean`."""
        carried = self._sums("carried by hour")
        parts = []
        for metric, name in [("on_time_share", "on_time"), ("ride_mean", "ride")]:
            table = (self._sums(f"{name} by hour") / carried.where(carried > 0)).assign(
                metric=metric,
                rides=carried["observed"],
            )
            parts.append(table[table["rides"] > 0].rename_axis("hour").reset_index())
        return pd.concat(parts, ignore_index=True)[
            ["hour", "metric", "rides", *_VERSIONS]
        ]

    def distribution(self, name: str) -> pd.DataFrame:
        """The share of rides in each bin, by its middle."""
        counts = self._sums(name)
        edges = BINS[name]
        return (counts / counts.sum()).set_axis((edges[1:] + edges[:-1]) / 2)

    @cached_property
    def set_aside(self) -> dict[str, int]:
        """How many rides' records were unsound, by cause."""
        flaws = Counter(
            str(flaw) for result in self.results for flaw in result.log.flaws.values()
        )
        return dict(flaws.most_common())

    @cached_property
    def misses(self) -> list[str]:
        """The judged metrics whose mean is off by more than the tolerance."""
        missed = []
        for metric in JUDGED:
            observed = self.table["observed"][metric]
            simulated = self.table["simulated"][metric]
            tolerance = (
                RIDE_TOLERANCE * observed if metric == "ride_mean" else SHARE_TOLERANCE
            )
            if abs(simulated - observed) > tolerance:
                missed.append(metric)
        return missed

    def is_clearly_off(self, metric: str) -> bool:
        """Whether the days agree on the direction of its error."""
        rows = self.days[self.days["metric"] == metric]
        errors = Moments.of(
            (rows["simulated"] - rows["observed"]).to_numpy(),
        ).interval()
        return bool(errors.low > 0 or errors.high < 0)

    @cached_property
    def too_sure(self) -> list[str]:
        """The judged metrics whose days lie outside their intervals far too often."""
        from scipy.stats import binom

        found = []
        for metric in JUDGED:
            inside = self.days["inside"][self.days["metric"] == metric]
            if (
                len(inside)
                and binom.cdf(math.ceil(inside.sum()), len(inside), INTERVAL) < _RARE
            ):
                found.append(metric)
        return found

    @property
    def passed(self) -> bool | None:
        """Whether the fitted simulator reproduces the days. None if they are too few, or copied."""
        if self.copied:
            return None
        if self.too_sure or any(map(self.is_clearly_off, self.misses)):
            return False
        if self.misses or len(self.results) < FEWEST_DAYS:
            return None
        return True

    def __repr__(self) -> str:
        if self.copied:
            return "<Backtest: nothing tested, since the actual times are copies>"
        verdict = {True: "passed", False: "failed", None: "too few to tell"}[
            self.passed
        ]
        return f"<Backtest of {len(self.results):,} days: {verdict}>"

    def _repr_html_(self) -> str:
        if self.copied:
            return f"<p>{html.escape(self.copied)} So nothing was tested.</p>"
        return self.table.round(3).to_html(index=False)


def _inside(observed: float, simulated: "pd.Series[float]") -> float:
    """1 or 0, or a part for a value that many simulated days share, such as 100% on time.

    Such a value spans several ranks, and counts by the share of them that lie inside.
    """
    values = simulated.dropna().to_numpy()
    if not len(values) or math.isnan(observed):
        return math.nan
    below = float(np.mean(values < observed - 1e-9))
    up_to = float(np.mean(values <= observed + 1e-9))
    low = (1 - INTERVAL) / 2
    high = 1 - low
    if up_to == below:
        return float(low <= below <= high)
    return max(min(up_to, high) - max(below, low), 0.0) / (up_to - below)
