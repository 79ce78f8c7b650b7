"""A variant with all its runs, and what they come to together."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from network.basics.arrays import Floats
from scenarios.experiment import intervals
from scenarios.experiment.runner import Run
from scenarios.questions.study.lumps import lumps_of
from sim.results.outcome import bounded


class Case:
    def __init__(self, by_day: Sequence[Sequence[Run]]) -> None:
        self.by_day = by_day
        self.variant = by_day[0][0].variant
        self.runs = [run for day in by_day for run in day]

    @property
    def failure(self) -> str | None:
        return next((run.failure for run in self.runs if run.failure), None)

    @cached_property
    def demand(self) -> frozenset[tuple[int, str]]:
        """Its requests, each with the number of its day."""
        days = enumerate(day[0].scenario for day in self.by_day)
        return frozenset(
            (number, name)
            for number, scenario in days
            if scenario
            for name in scenario.problem.by_id
        )

    @property
    def _certain(self) -> bool:
        return all(
            run.scenario and run.scenario.conditions.certain for run in self.runs
        )

    @cached_property
    def _cells(self) -> intervals.Cells:
        return [[run.table("days").to_numpy() for run in day] for day in self.by_day]

    @cached_property
    def _lumps(self) -> Floats:
        """By metric, the mean over its days."""
        metrics = self.runs[0].table("days").columns
        firsts = [day[0].scenario for day in self.by_day]
        found = [lumps_of(scenario.problem) for scenario in firsts if scenario]
        by_day = [[lumps.get(metric, 0.0) for metric in metrics] for lumps in found]
        return np.asarray(np.mean(by_day, axis=0))

    @cached_property
    def _estimate(self) -> intervals.Estimate:
        return intervals.estimate(self._cells, self._certain, self._lumps)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """As an outcome's. The spread of single days is that of all its runs' days together."""
        summaries = pd.concat([run.table("summary") for run in self.runs])
        planned = summaries.groupby("metric", sort=False)["planned"].mean()
        found = bounded(self._estimate.interval, list(planned.index))
        days = np.concatenate([cell for day in self._cells for cell in day])
        p05, p95 = pd.DataFrame(days).quantile([0.05, 0.95]).to_numpy()
        columns = {
            "metric": planned.index,
            "planned": planned,
            "mean": found.mean,
            "ci_low": found.low,
            "ci_high": found.high,
            "p05": p05,
            "p95": p95,
        }
        return pd.DataFrame(columns).rename_axis(None)

    @property
    def sources(self) -> pd.DataFrame:
        variances = self._estimate.variances
        total = np.nansum(variances, axis=0)
        shares = variances / np.where(total > 1e-18, total, np.nan)
        columns = dict(zip(intervals.SOURCES, shares, strict=True))
        return self.summary[["metric"]].assign(**columns)

    def against(self, base: "Case") -> pd.DataFrame:
        """This less `base`, paired by day, repeat and delays."""
        gaps = intervals.differences(base._cells, self._cells)
        pairs = zip(self.runs, base.runs, strict=True)
        same_plans = all(ours.plan_key == theirs.plan_key for ours, theirs in pairs)
        lumps = 0.0 if same_plans else np.maximum(self._lumps, base._lumps)
        certain = self._certain and base._certain
        found = intervals.estimate(gaps, certain, lumps).interval
        return self.summary[["metric"]].assign(
            base=base.summary["mean"],
            other=self.summary["mean"],
            difference=found.mean,
            ci_low=found.low,
            ci_high=found.high,
        )
