"""A user's own measure, on the trips of all days together, with an interval from resampling whole days.

The trips of one day share its weather and its jams, so a day is drawn whole or not at all. With
several days of demand or several plans, the topmost level that has several is drawn, as in `samples`.
The draws depend only on how many there are, so two options that met the same days are paired.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from network.basics import lazy_pandas as pd
from network.basics.arrays import Floats, Ints
from network.basics.errors import InputError, refuse
from network.basics.notes import note
from network.basics.wording import Wording
from sim.results.intervals import Z, student
from sim.results.lines import PlanLines, trips_table
from sim.results.measures import MEASURES

if TYPE_CHECKING:
    import pandas

OwnMeasure: TypeAlias = Callable[["pandas.DataFrame"], float]
OwnMeasures: TypeAlias = Mapping[str, OwnMeasure]

_RESAMPLES = 400
_RESAMPLES_BELOW = 40  # of a lower level, which only sets the least width
_MOST_WITHOUT_A_VALUE = 0.05  # of the resamples
_DEMAND, _PLANS, _DELAYS = range(3)  # the levels, which are the axes of a grid of days


class MeasureNote(Wording):
    """These are the codes of the notes and the faults on a user's own measure."""

    NO_FUNCTION = "the measure {name} must be a function of the table of trips"
    NO_NAMES = 'give the measures by name, as in measures={{"slow_waits": slow_waits}}'
    BUILT_IN = "there is a built-in measure {name} already. Give yours another name."
    NO_NUMBER = (
        "the measure {name} must return one number, and it returned {what}. "
        "End it with a reduction, as in: return trips.wait.mean()"
    )
    NO_VALUE = "The measure {name} has no finite value on these trips. Does any trip pass its filter?"
    ONE_DAY = (
        "The measure {name} has no interval, as that takes more than one simulated day."
    )
    TOO_RARE = (
        "The measure {name} has no interval, as its trips are on so few days that "
        "{share:.0%} of the resamples have no value. Simulate more days."
    )


class Estimate(NamedTuple):
    """Gives a user the value of their own measure, and the ends of its 95% interval."""

    value: float
    ci_low: float
    ci_high: float


@dataclass(frozen=True)
class Resampled:
    """Holds a measure's value on all days and on each resample, from which its interval follows.

    Attributes:
        shape: How many days of demand, plans of each and simulated days of each there are.
        levels: The values on the resamples of each level that has several, from the top.
        designs: Where each repeat has a roster of its own, the value on each.
    """

    name: str
    value: float
    shape: tuple[int, ...]
    levels: Sequence[Floats]
    designs: Floats
    certain: bool

    def less(self, base: Resampled) -> Resampled:
        """The difference on each resample, which has the same days for both."""
        pairs = zip(self.levels, base.levels, strict=True)
        with np.errstate(invalid="ignore"):
            return Resampled(
                name=self.name,
                value=self.value - base.value,
                shape=self.shape,
                levels=[ours - theirs for ours, theirs in pairs],
                designs=self.designs - base.designs,
                certain=self.certain and base.certain,
            )

    def estimate(self) -> Estimate:
        """Where there can be no interval, its ends are NaN and a note says why."""
        value = self.value
        no_interval = Estimate(value, math.nan, math.nan)
        if not math.isfinite(value):
            note(MeasureNote.NO_VALUE(name=self.name))
            return no_interval
        if not self.levels:
            if self.certain:
                return Estimate(value, value, value)
            note(MeasureNote.ONE_DAY(name=self.name))
            return no_interval
        missing = 1 - np.isfinite(self.levels[0]).mean()
        if missing > _MOST_WITHOUT_A_VALUE:
            note(MeasureNote.TOO_RARE(name=self.name, share=missing))
            return no_interval
        below, above = np.hypot(self._reach(), self._design_luck())
        return Estimate(value, float(value - below), float(value + above))

    def _reach(self) -> Floats:
        """Down and up: Student's interval, or on a skewed side the resamples' percentile."""
        top, *lower = (values[np.isfinite(values)] for values in self.levels)
        count, *lower_counts = (size for size in self.shape if size > 1)
        low, high = np.quantile(top, [0.025, 0.975], method="weibull")
        reach = np.maximum([self.value - low, high - self.value], Z * top.std())
        reach *= _unbiasing(count) * student(count) / Z
        # A few draws may agree by luck. What a lower level is known to add is the least it can be.
        for values, size in zip(lower, lower_counts, strict=True):
            if len(values) > 1:
                reach = np.maximum(reach, Z * _unbiasing(size) * values.std(ddof=1))
        return np.asarray(reach)

    def _design_luck(self) -> float:
        """All days share it, so it shows in no spread between them."""
        values = self.designs[np.isfinite(self.designs)]
        if len(values) < 2:
            return 0.0
        error = values.std(ddof=1) / math.sqrt(len(values))
        return float(student(len(values)) * error)


def _unbiasing(count: int) -> float:
    """Resamples of so many vary less than new samples would, by this factor."""
    return math.sqrt(count / (count - 1))


class PooledTrips:
    """Holds the trips of one option's days, and applies a user's measures to resamples of them.

    Args:
        plans: By day of demand and repeat.
        certain: Whether one plan's simulated days are all alike.
        days: The most simulated days of each plan that count. All plans count with as many.
        is_designed: Whether each repeat has a roster of its own.
    """

    def __init__(
        self,
        plans: Sequence[Sequence[PlanLines]],
        certain: bool,
        days: int | None = None,
        is_designed: bool = False,
    ) -> None:
        every_plan = [plan for day in plans for plan in day]
        shortest = min(len(plan.days) for plan in every_plan)
        days = min(days or shortest, shortest)
        self._certain = certain
        self._is_designed = is_designed
        self._trips = trips_table(
            [plan._replace(days=plan.days[:days]) for plan in every_plan],
        )
        self._sizes = np.repeat([len(plan.requests) for plan in every_plan], days)
        self._starts = np.cumsum(self._sizes) - self._sizes
        self._grid = np.arange(len(self._sizes)).reshape(len(plans), -1, days)

    def resampled(self, name: str, measure: OwnMeasure, seed: int = 0) -> Resampled:
        """The measure on all the days, and on each resample of them."""
        if not callable(measure):
            raise InputError(MeasureNote.NO_FUNCTION(name=name))
        known = dict[bytes, float]()  # a few days have only a few different resamples

        def on(days: Ints) -> float:
            days = np.sort(days, axis=None)
            key = days.tobytes()
            if key not in known:
                trips = self._trips_of(days)
                try:
                    found = measure(trips)
                except Exception as error:
                    if trips.empty and len(self._trips):
                        return math.nan  # only days with no ride were drawn
                    error.add_note(
                        f"Raised in your measure {name}, on the trips of {len(days):,} days."
                    )
                    raise
                known[key] = _number(name, found)
            return known[key]

        grid = self._grid
        value = on(grid)
        random = np.random.default_rng(seed)
        levels = list[Floats]()
        for level in np.flatnonzero(np.array(grid.shape) > 1).tolist():
            count = _RESAMPLES_BELOW if levels else _RESAMPLES
            draws = (_drawn(grid, level, random) for _ in range(count))
            levels.append(np.array([on(days) for days in draws]))
        designs = np.zeros(grid.shape[_PLANS])
        # On one day, the interval is over the repeats already.
        if self._is_designed and grid.shape[_DEMAND] > 1:
            designs = np.array([on(days) for days in grid.swapaxes(_DEMAND, _PLANS)])
        return Resampled(name, value, grid.shape, levels, designs, self._certain)

    def _trips_of(self, days: Ints) -> pd.DataFrame:
        """A new table, in which a day that is drawn twice is two days."""
        sizes = self._sizes[days]
        new_starts = np.cumsum(sizes) - sizes
        shifts = np.repeat(self._starts[days] - new_starts, sizes)
        trips = self._trips.take(np.arange(sizes.sum()) + shifts)
        trips = trips.reset_index(drop=True)
        trips["replication"] = np.repeat(np.arange(len(days)), sizes)
        trips.attrs["days"] = len(days)  # a day with no ride has no row
        return trips


def _drawn(grid: Ints, level: int, random: np.random.Generator) -> Ints:
    """One level is drawn anew within each unit above it. What is drawn keeps all that is below."""
    shape = grid.shape[: level + 1] + (1,) * (_DELAYS - level)
    picks = random.integers(grid.shape[level], size=shape)
    return np.take_along_axis(grid, picks, axis=level)


def _number(name: str, found: object) -> float:
    if isinstance(found, np.ndarray | np.generic) and found.ndim == 0:
        found = found.item()
    if isinstance(found, numbers.Real):
        return float(found)
    if found is pd.NA:
        return math.nan
    what = "nothing" if found is None else f"a {type(found).__name__}"
    raise InputError(MeasureNote.NO_NUMBER(name=name, what=what))


def checked(measures: OwnMeasures | None) -> dict[str, OwnMeasure]:
    """A user's measures by name. What is wrong with them is refused before any work."""
    if measures is None:
        return {}
    refuse(_faults(measures))
    return dict(measures)


def _faults(measures: object) -> Iterator[str]:
    if not isinstance(measures, Mapping):
        yield MeasureNote.NO_NAMES()
        return
    for name, measure in measures.items():
        if not isinstance(name, str):
            yield MeasureNote.NO_NAMES()
        elif name in MEASURES:
            yield MeasureNote.BUILT_IN(name=name)
        elif not callable(measure):
            yield MeasureNote.NO_FUNCTION(name=name)


def with_means(table: pd.DataFrame, found: Sequence[Resampled]) -> pd.DataFrame:
    """A summary with a further row for each of a user's measures."""
    rows = []
    for measured in found:
        value, low, high = measured.estimate()
        rows.append(
            {"metric": measured.name, "mean": value, "ci_low": low, "ci_high": high},
        )
    return _extended(table, rows)


def with_differences(
    table: pd.DataFrame,
    base: Sequence[Resampled],
    other: Sequence[Resampled],
) -> pd.DataFrame:
    """A table of differences with a further row for each of a user's measures."""
    rows = []
    for theirs, ours in zip(base, other, strict=True):
        difference, low, high = ours.less(theirs).estimate()
        rows.append(
            {
                "metric": ours.name,
                "base": theirs.value,
                "other": ours.value,
                "difference": difference,
                "ci_low": low,
                "ci_high": high,
            },
        )
    return _extended(table, rows)


def _extended(
    table: pd.DataFrame, rows: Sequence[Mapping[str, object]]
) -> pd.DataFrame:
    if not rows:
        return table
    further = pd.DataFrame(rows, index=[row["metric"] for row in rows])
    return pd.concat([table, further])
