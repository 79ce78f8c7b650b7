"""All that is kept of any number of simulated days. Each ledger is reduced as soon as it is written."""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from network.basics import lazy_pandas as pd
from network.basics.arrays import Floats, Ints
from sim.replay.day import Event
from sim.replay.denials import Denial
from sim.results.intervals import Moments
from sim.results.ledger import TOTALS, Bookkeeper, Ledger
from sim.results.lines import Lines
from sim.results.measures import fraction
from sim.results.samples import Days
from sim.results.waits import Waits

RIDE_MEASURES = (
    "served",
    "on_time_share",
    "wait_mean",
    "ride_mean",
    "ride_over_limit_share",
)
GROUP_MEASURES = (
    *RIDE_MEASURES,
    "served_share",
    "declined",
    "refused",
    "negotiated",
    "kept_share",
    "handed_on",
    "denials",
    "cost",
)
OF_BATTERIES = (
    "energy_kwh",
    "charged_kwh",
    "plug_wait",
    "low_batteries",
    "flat_batteries",
)
RUN_MEASURES = (
    "cost",
    "vehicles",
    "vehicle_km",
    "empty_km",
    "vehicle_hours",
    "overtime_minutes",
    "late_breaks",
    "missed_breaks",
    "paid_hours",
    "revenue_hours",
    "deadhead_km",
    *OF_BATTERIES,
)
LOGGED_DAYS = (
    5  # whose logs are kept if a dispatcher ran them, as that is slow to do again
)
MOST_LINES = 250_000  # of the ledger that are kept. Beyond that, they are worked out again on demand


class Breakdowns(NamedTuple):
    """Holds the moments of the measures in each of an `Outcome`'s tables, by measure and row."""

    requests: Moments
    runs: Moments
    vehicles: Moments  # of the rides that each carried
    types: Moments
    hours: Moments


@dataclass
class Tally:
    """Keeps what an `Outcome` needs of its days: a row of totals for each, and sums over them."""

    totals: list[Floats]
    costs_by_rule: list[list[float]]
    breakdowns: Breakdowns
    accounts: Floats  # by entry and request
    peaks: Floats  # by provider
    waits: Waits
    denials: Counter[tuple[int, Denial]]  # by request and reason
    lines: list[Lines] | None
    logs: dict[int, list[Event]] = field(
        default_factory=dict
    )  # of some days, by number

    @classmethod
    def of(cls, keeper: Bookkeeper, ledger: Ledger) -> Tally:
        accounts = ledger.accounts
        runs = ledger.runs
        count = len(keeper.roll.names)
        of_runs = _Sums(runs.entries, runs.rows, count)
        of_rides = _Sums(accounts, runs.rows_of(ledger.rides.carriers), count)
        breakdowns = Breakdowns(
            requests=_moments(RIDE_MEASURES, accounts),
            runs=_moments(RUN_MEASURES, of_runs),
            vehicles=_moments(RIDE_MEASURES, of_rides),
            types=_moments(
                GROUP_MEASURES,
                _Sums(accounts, keeper.type_of, len(keeper.types)),
            ),
            hours=_moments(
                GROUP_MEASURES,
                _Sums(accounts, keeper.hour_of, len(keeper.hours)),
            ),
        )
        return cls(
            totals=[np.array([ledger.totals[name] for name in TOTALS])],
            costs_by_rule=[ledger.costs_by_rule],
            breakdowns=breakdowns,
            accounts=np.array(list(accounts.values())),
            peaks=keeper.roll.peaks_by_provider(ledger.shifts),
            waits=Waits.of(ledger.waits),
            denials=Counter(ledger.denials.items()),
            lines=[Lines.of(ledger)],
        )

    @classmethod
    def of_all(cls, tallies: Iterable[Tally]) -> Tally:
        """The first takes in the others."""
        others = iter(tallies)
        first = next(others)
        for other in others:
            first.extend(other)
        return first

    def extend(self, other: Tally) -> None:
        self.totals += other.totals
        self.costs_by_rule += other.costs_by_rule
        self.breakdowns = Breakdowns(
            *map(operator.add, self.breakdowns, other.breakdowns),
        )
        self.accounts += other.accounts
        self.peaks += other.peaks
        self.logs |= other.logs
        self.waits = Waits.pooled([self.waits, other.waits])
        self.denials.update(other.denials)
        _, requests = self.accounts.shape
        if self.lines and other.lines and requests * len(self.totals) <= MOST_LINES:
            self.lines += other.lines
        else:
            self.lines = None

    def has_day(self, number: int, day: Tally) -> bool:
        """Whether that is the tally of one of its days, as far as it has kept them."""
        if not np.array_equal(self.totals[number], day.totals[0], equal_nan=True):
            return False
        if not (self.lines and day.lines):
            return True
        kept = self.lines[number]
        (found,) = day.lines
        same_vehicles = list(kept.vehicles) == list(found.vehicles)
        same_rides = np.array_equal(kept.trips, found.trips, equal_nan=True)
        return (
            same_vehicles
            and same_rides
            and np.array_equal(kept.carriers, found.carriers)
        )

    def days(self) -> Days:
        return Days(
            pd.DataFrame(np.array(self.totals), columns=list(TOTALS)),
            self.waits,
        )


class _Sums(dict[str, Floats]):
    """Adds an entry up by group, when it is first asked for."""

    def __init__(
        self,
        accounts: Mapping[str, Floats],
        groups: Ints,
        count: int,
    ) -> None:
        self._accounts = accounts
        self._groups = groups
        self._count = count

    def __missing__(self, entry: str) -> Floats:
        sums = np.asarray(
            np.bincount(self._groups, self._accounts[entry], self._count),
            float,
        )
        self[entry] = sums
        return sums


def _moments(names: Sequence[str], totals: Mapping[str, Floats]) -> Moments:
    parts, wholes = zip(*(fraction(name, totals) for name in names), strict=True)
    return Moments.of_a_day(np.array(parts), np.array(wholes))
