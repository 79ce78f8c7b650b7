"""All that is kept of any number of simulated days."""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from network.basics.arrays import Floats
from sim.replay.denials import Denial
from sim.results.intervals import Moments
from sim.results.measures import Measured


@dataclass
class Tally:
    """Keeps what an `Outcome` needs of its days: a row for each, and sums over them.

    It can take in further days.
    """

    metrics: list[Floats]
    costs_by_rule: list[list[float]]
    moments: list[Moments]  # of each table
    denials: Counter[tuple[int, Denial]]  # by request and reason
    accounts: Floats | float  # summed over the days

    @classmethod
    def of(cls, days: Sequence[Measured]) -> Tally:
        tables = zip(*(day.tables for day in days), strict=True)
        return cls(
            metrics=[day.metrics for day in days],
            costs_by_rule=[day.costs_by_rule for day in days],
            moments=[Moments.of(np.array(table)) for table in tables],
            denials=Counter(denial for day in days for denial in day.denials.items()),
            accounts=sum((day.accounts for day in days), 0.0),
        )

    def extend(self, other: Tally) -> None:
        if self.metrics:
            self.moments = list(map(operator.add, self.moments, other.moments))
        else:
            self.moments = other.moments
        self.metrics += other.metrics
        self.costs_by_rule += other.costs_by_rule
        self.denials += other.denials
        self.accounts = self.accounts + other.accounts
