"""A day's random draws.

Every number is a hash of the seed, the day, whom it befalls and what it is about. So two plans
meet the same days, whatever order things happen in and whichever worker runs them.
"""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from network import InputError
from network.basics.arrays import Floats
from network.spread import log_spread
from sim.replay.conditions import Conditions, Lognormal, Mishap

Keys = NDArray[np.uint64]
Factor = TypeVar("Factor", float, Floats)

_SIFTED = 6  # days that are drawn for each fair one
_PRIMES = [
    n
    for n in range(2, 600)
    if n != 5 and all(n % d for d in range(2, math.isqrt(n) + 1))
]
_IRRATIONAL = np.array([(1 + math.sqrt(5)) / 2, *np.sqrt(_PRIMES)]) % 1


def keys_of(names: Iterable[str]) -> Keys:
    digests = []
    for name in names:
        text = name.encode(errors="replace")
        digests.append(hashlib.blake2b(text, digest_size=8).digest())
    return np.frombuffer(b"".join(digests), "<u8")


def _uniform(seed: int, day: int, keys: Keys, topic: str) -> Floats:
    """A number strictly between 0 and 1 for each key (the finaliser of SplitMix64)."""
    bits = keys ^ keys_of([f"{seed}/{day}/{topic}"])
    bits ^= bits >> np.uint64(30)
    bits *= np.uint64(0xBF58476D1CE4E5B9)
    bits ^= bits >> np.uint64(27)
    bits *= np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    mantissa = (bits >> np.uint64(12)).astype(float)
    return (mantissa + 0.5) / 2.0**52


def _slowness(seed: int, day: int) -> Floats:
    """How slow the whole day is, as a quantile of all days."""
    return _uniform(seed, day, keys_of([""]), "day")


class VehicleDraws(NamedTuple):
    """Tells a driver what befalls their vehicle, be it planned or called out."""

    way_home: float  # a factor on that drive
    late_pullout: float
    repair: float  # 0 with no breakdown
    breaks_down: float  # when, as a share of its planned route


class DrawSource:
    """Draws one day's random numbers, for the replay and for the vehicles that a desk calls out."""

    def __init__(self, conditions: Conditions, seed: int, day: int) -> None:
        self._conditions = conditions
        self._seed = seed
        self._day = day
        factors = Lognormal(conditions.day_cv).ppf(_slowness(seed, day))
        self.day_factor = float(factors[0])

    def uniform(self, keys: Keys, topic: str) -> Floats:
        return _uniform(self._seed, self._day, keys, topic)

    def energy_factor(self) -> float:
        """On the consumption of every battery."""
        conditions = self._conditions
        if not conditions.energy_cv:
            return conditions.energy_factor
        (spread,) = Lognormal(conditions.energy_cv).ppf(
            self.uniform(keys_of([""]), "energy")
        )
        return conditions.energy_factor * float(spread)

    def generator(self, topic: str) -> np.random.Generator:
        """For a user's own code. It is the same for every plan that meets this day."""
        (key,) = keys_of([f"{self._seed}/{self._day}/{topic}"])
        return np.random.default_rng(int(key))

    def evenly(self, count: int, topic: str) -> Floats:
        """So many uniform numbers, of which each covers its range evenly in any run of days.

        So what happens one day in five does so on six of any thirty, give or take one. Each goes
        round a circle in steps of its own irrational length, from a random start (Weyl, 1916).
        """
        starts = _uniform(self._seed, 0, keys_of(map(str, range(count))), topic)
        return (starts + self._day * _IRRATIONAL[:count]) % 1

    def legs(self, keys: Keys, topic: str) -> list[float]:
        """Factors on travel time."""
        noise = self._conditions.travel_noise or Lognormal(self._conditions.travel_cv)
        factors = np.asarray(noise.ppf(self.uniform(keys, topic)), float)
        finite = (factors >= 0) & (factors < np.inf)
        if factors.shape != keys.shape or not finite.all():
            raise InputError(
                "travel noise must give a finite factor of 0 or more for each quantile",
            )
        return list((factors * self.day_factor).tolist())

    def services(self, keys: Keys, topic: str) -> list[float]:
        factors = Lognormal(self._conditions.service_cv).ppf(self.uniform(keys, topic))
        return list(factors.tolist())

    def happens(self, keys: Keys, topic: str, probability: float) -> list[bool]:
        if probability:
            return list((self.uniform(keys, topic) < probability).tolist())
        return [False] * len(keys)

    def minutes(self, keys: Keys, topic: str, mishap: Mishap) -> list[float]:
        """How long a mishap lasts for each key; 0 where it does not happen."""
        if not mishap.probability:
            return [0.0] * len(keys)
        lasts = -mishap.minutes * np.log(self.uniform(keys, f"{topic} length"))
        strikes = self.uniform(keys, topic) < mishap.probability
        return list(np.where(strikes, lasts, 0.0).tolist())

    def notices(self, keys: Keys) -> list[float]:
        mean = self._conditions.cancel_notice
        if mean is None:
            return [math.inf] * len(keys)
        return self.minutes(keys, "notice", Mishap(1.0, mean))

    def tolerances(self, keys: Keys) -> list[float]:
        if self._conditions.accept is None:
            return [math.inf] * len(keys)
        least, most = self._conditions.accept
        return list((least + (most - least) * self.uniform(keys, "offer")).tolist())

    def vehicles(self, keys: Keys) -> list[VehicleDraws]:
        columns = (
            self.legs(keys, "way home"),
            self.minutes(keys, "pull-out", self._conditions.late_pullout),
            self.minutes(keys, "breakdown", self._conditions.breakdown),
            self.uniform(keys, "breakdown time").tolist(),
        )
        return [VehicleDraws(*row) for row in zip(*columns, strict=True)]


def fair_days(seed: int, count: int) -> list[int]:
    """So many days, whose traffic is spread evenly from the fastest to the slowest."""
    slowness = np.concatenate([_slowness(seed, day) for day in range(_SIFTED * count)])
    ranked = np.argsort(slowness)
    quantiles = (np.arange(count) + 0.5) / count
    nearest = slowness[ranked].searchsorted(quantiles)
    return list(ranked[np.minimum(nearest, len(ranked) - 1)].tolist())


def most_typical(seeds: Iterable[int], days: int) -> int:
    """The seed whose first days are nearest to a fair mix of slow and fast ones."""
    from scipy.special import ndtri

    fair = ndtri((np.arange(days) + 0.5) / days)

    def unfairness(seed: int) -> float:
        drawn = np.concatenate([_slowness(seed, day) for day in range(days)])
        errors = ndtri(np.sort(drawn)) - fair
        return float(np.square(errors).sum())

    return min(seeds, key=unfairness)


@dataclass
class Draws:
    """Holds what chance has in store on one day, for its drivers: by request, then by planned run."""

    to_pickup: list[float]
    to_dropoff: list[float]
    boarding: list[float]
    alighting: list[float]
    no_show: list[bool]
    cancels: list[bool]
    notice: list[float]  # of a cancellation, in minutes before the pickup
    accepts: list[float]  # an offer up to so many minutes from the time asked for
    overrun: list[float]
    vehicles: list[VehicleDraws]
    day_factor: float  # which is part of every factor on travel time
    energy_factor: float

    @classmethod
    def of(
        cls,
        source: DrawSource,
        conditions: Conditions,
        requests: Keys,
        vehicles: Keys,
    ) -> "Draws":
        return cls(
            to_pickup=source.legs(requests, "to pickup"),
            to_dropoff=source.legs(requests, "to drop-off"),
            boarding=source.services(requests, "boarding"),
            alighting=source.services(requests, "alighting"),
            no_show=source.happens(requests, "no-show", conditions.no_show),
            cancels=source.happens(requests, "cancellation", conditions.late_cancel),
            notice=source.notices(requests),
            accepts=source.tolerances(requests),
            overrun=source.minutes(requests, "overrun", conditions.overrun),
            vehicles=source.vehicles(vehicles),
            day_factor=source.day_factor,
            energy_factor=source.energy_factor(),
        )


def depends_on_length(conditions: Conditions) -> bool:
    """Whether a leg's spread depends on its km, so that `for_length` is needed."""
    lognormal = conditions.travel_cv > 0 and not conditions.travel_noise
    return lognormal and conditions.travel_cv_decay > 0


def spread_of(conditions: Conditions, km: float) -> float:
    """The standard deviation of the logarithm of a leg's factor."""
    return log_spread(
        conditions.travel_cv,
        conditions.travel_cv_km,
        conditions.travel_cv_decay,
        km,
    )


def for_length(
    factor: Factor,
    day_factor: Factor,
    spread: Factor,
    conditions: Conditions,
) -> Factor:
    """A factor that was drawn for the usual leg, at the same quantile of this `spread`."""
    usual = math.sqrt(math.log1p(conditions.travel_cv**2))
    stretched = (factor / day_factor) ** (spread / usual)
    keeps_the_mean = math.e ** (spread * (usual - spread) / 2)
    result: Factor = day_factor * stretched * keeps_the_mean
    return result
