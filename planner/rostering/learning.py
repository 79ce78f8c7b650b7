"""Correcting the prices of vehicle time by what changes to the roster turn out to save.

The wishes know nothing of whole shifts. But every change that the search tries, kept or not,
measures what some vehicle time is worth under the present roster. The prices are the wishes' plus
a sum of smooth corrections, whose weights are fitted by Bayesian linear regression.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from network.basics.arrays import Floats
from planner.rostering.offers import Shift
from planner.rostering.worth import STEP, Demand, Worth

# The standard deviations of the corrections at first, in wages.
_ALL_DAY = 0.3
_BY_HOUR = 0.2
_UPSET = 2.0
_WIDTH = 50.0  # minutes, of a correction by the hour
_TILT = 2.0  # vehicles on each side of the usual number, over which a correction can change its sign
# What no price can tell of a change: so many wages for each step that it changes, and for a few more.
_NOISE = 0.2
_NOISY_STEPS = 4
_SURPRISE = 6.0  # standard deviations. A rider who must be carried can make a change worth any amount.

Tables = Sequence[Floats]  # for each `Demand`, a value by step and vehicle


class Prices:
    """The `Guide` keeps in this what it believes each vehicle to save in each step, and how surely."""

    def __init__(self, worth: Worth) -> None:
        self._worth = worth
        self._demands = worth.demands
        self._corrections = [_corrections(each, worth.times) for each in self._demands]
        self._cuts = np.cumsum([len(each) for each in self._corrections])
        # The last weight is for what any change seems to cost, since its plans are less polished.
        self._mean = np.zeros(self._cuts[-1] + 1)
        self._covariance = np.eye(len(self._mean))
        self._upset = _UPSET * max(demand.wage for demand in self._demands)

    def drawn(self, random: np.random.Generator) -> Tables:
        """Prices that may well be the true ones. So a doubtful change gets its try."""
        spread = np.linalg.cholesky(self._covariance)
        return self._tables(self._mean + spread @ random.standard_normal(len(spread)))

    def _tables(self, weights: Floats) -> Tables:
        return [
            demand.savings + np.tensordot(own, corrections, 1)
            for demand, corrections, own in zip(
                self._demands,
                self._corrections,
                np.split(weights, self._cuts)[:-1],
                strict=True,
            )
        ]

    def _filled(self, shifts: Iterable[Shift]) -> Tables:
        """1 for each vehicle that is on duty."""
        counts = self._counts(shifts)
        return [
            (np.arange(demand.savings.shape[1]) < count[:, None]).astype(float)
            for demand, count in zip(self._demands, counts, strict=True)
        ]

    def _counts(self, shifts: Iterable[Shift]) -> Floats:
        counts = np.zeros((len(self._demands), len(self._worth.times)))
        for shift in shifts:
            serves = [shift.offer in demand.offers for demand in self._demands]
            counts[serves] += self._worth.on_duty(shift)
        return counts

    def saving(self, tables: Tables, shifts: Iterable[Shift]) -> float:
        """Of a whole roster."""
        return _total(tables, self._filled(shifts))

    def of_one_more(
        self, tables: Tables, shifts: Iterable[Shift], offers: int
    ) -> Floats:
        """What a further vehicle saves beside these runs, by offer and step."""
        steps = np.arange(len(self._worth.times))
        savings = np.zeros((offers, len(steps)))
        counts = self._counts(shifts).astype(int)
        for demand, table, count in zip(self._demands, tables, counts, strict=True):
            last = table.shape[1] - 1
            savings[demand.offers] += table[steps, count.clip(max=last)] * (
                count <= last
            )
        return savings

    def learn(
        self,
        old: Iterable[Shift],
        new: Iterable[Shift],
        saved: float,
        variance: float,
    ) -> None:
        """From what the `new` runs `saved` on the mean day, their pay aside."""
        gains = [
            after - before
            for before, after in zip(self._filled(old), self._filled(new), strict=True)
        ]
        factors = np.concatenate(
            [
                np.tensordot(corrections, gain, 2)
                for corrections, gain in zip(self._corrections, gains, strict=True)
            ],
        )
        factors = np.append(factors, self._upset)
        expected = (
            _total(self._tables(self._mean), gains) + self._upset * self._mean[-1]
        )
        noise = max(
            (_NOISE * demand.wage) ** 2 * (np.abs(gain).sum() + _NOISY_STEPS)
            for demand, gain in zip(self._demands, gains, strict=True)
        )
        shared = self._covariance @ factors
        doubt = factors @ shared + noise
        most = _SURPRISE * np.sqrt(doubt)
        error = np.clip(saved - expected, -most, most)
        doubt += min(variance, most**2)
        self._mean += shared * error / doubt
        self._covariance -= np.outer(shared, shared) / doubt


def _total(tables: Tables, vehicles: Tables) -> float:
    return float(sum(map(np.vdot, tables, vehicles)))


def _corrections(demand: Demand, times: Floats) -> Floats:
    """Each raises the prices, or tilts them about the usual number of vehicles, all day or near an hour."""
    vehicles = np.arange(demand.savings.shape[1]) + 0.5
    # Where no day wishes for a vehicle, there is nothing to learn.
    nearby = gaussian_filter1d(demand.usual, 1.5)
    raised = demand.wage * np.outer(np.clip(2 * nearby, 0, 1), np.ones_like(vehicles))
    tilted = raised * np.tanh((vehicles - demand.usual[:, None]) / _TILT)
    corrections = [_ALL_DAY * each for each in (demand.savings, raised, tilted)]
    for hour in times[:: 60 // STEP]:
        near = np.exp(-(((times - hour) / _WIDTH) ** 2) / 2)[:, None]
        corrections += [_BY_HOUR * near * raised, _BY_HOUR / 2 * near * tilted]
    return np.array(corrections)
