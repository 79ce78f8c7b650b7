"""A day's luck.

Every number is a hash of the seed, the day, whom it befalls and what it is about. So two plans
meet the same days, whatever order things happen in and whichever worker runs them.
"""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from network import InputError
from network.basics.arrays import Floats
from network.spread import log_spread
from sim.replay.conditions import Conditions, Lognormal, Mishap

Keys = NDArray[np.uint64]

_SIFTED = 6  # days that are drawn for each fair one


def keys_of(names: Iterable[str]) -> Keys:
    digests = (
        hashlib.blake2b(name.encode(errors="replace"), digest_size=8).digest()
        for name in names
    )
    return np.frombuffer(b"".join(digests), "<u8")


def _uniform(seed: int, day: int, keys: Keys, topic: str) -> Floats:
    """A number strictly between 0 and 1 for each key (the finaliser of SplitMix64)."""
    bits = keys ^ keys_of([f"{seed}/{day}/{topic}"])
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (
        ((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)).astype(float) + 0.5
    ) / 2.0**52


def _slowness(seed: int, day: int) -> Floats:
    """How slow the whole day is, as a quantile of all days."""
    return _uniform(seed, day, keys_of([""]), "day")


class Luck:
    """The source of one day's draws."""

    def __init__(self, conditions: Conditions, seed: int, day: int) -> None:
        self._conditions = conditions
        self._seed = seed
        self._day = day
        self.day_factor = float(
            Lognormal(conditions.day_cv).ppf(_slowness(seed, day))[0],
        )

    def uniform(self, keys: Keys, topic: str) -> Floats:
        return _uniform(self._seed, self._day, keys, topic)

    def legs(self, keys: Keys, topic: str) -> list[float]:
        """Factors on travel time."""
        noise = self._conditions.travel_noise or Lognormal(self._conditions.travel_cv)
        factors = np.asarray(noise.ppf(self.uniform(keys, topic)), float)
        if (
            factors.shape != keys.shape
            or not ((factors >= 0) & (factors < np.inf)).all()
        ):
            raise InputError(
                "travel noise must give a finite factor of 0 or more for each quantile",
            )
        return list((factors * self.day_factor).tolist())

    def services(self, keys: Keys, topic: str) -> list[float]:
        return list(
            Lognormal(self._conditions.service_cv)
            .ppf(self.uniform(keys, topic))
            .tolist(),
        )

    def happens(self, keys: Keys, topic: str, probability: float) -> list[bool]:
        if probability:
            return list((self.uniform(keys, topic) < probability).tolist())
        return [False] * len(keys)

    def minutes(self, keys: Keys, topic: str, mishap: Mishap) -> list[float]:
        """How long a mishap lasts for each key; 0 where it does not happen."""
        if not mishap.probability:
            return [0.0] * len(keys)
        lasts = -mishap.minutes * np.log(self.uniform(keys, f"{topic} length"))
        return list(
            np.where(
                self.uniform(keys, topic) < mishap.probability,
                lasts,
                0.0,
            ).tolist(),
        )


def fair_days(seed: int, count: int) -> list[int]:
    """So many days, whose traffic is spread evenly from the fastest to the slowest."""
    slowness = np.concatenate([_slowness(seed, day) for day in range(_SIFTED * count)])
    ranked = np.argsort(slowness)
    nearest = slowness[ranked].searchsorted((np.arange(count) + 0.5) / count)
    return list(ranked[np.minimum(nearest, len(ranked) - 1)].tolist())


def most_typical(seeds: Iterable[int], days: int) -> int:
    """The seed whose first days are nearest to a fair mix of slow and fast ones."""
    from scipy.special import ndtri

    fair = ndtri((np.arange(days) + 0.5) / days)

    def unfairness(seed: int) -> float:
        drawn = np.concatenate([_slowness(seed, day) for day in range(days)])
        return float(np.square(ndtri(np.sort(drawn)) - fair).sum())

    return min(seeds, key=unfairness)


@dataclass
class Draws:
    """Lists by request, then by planned route."""

    to_pickup: list[float]
    to_dropoff: list[float]
    boarding: list[float]
    alighting: list[float]
    no_show: list[bool]
    cancels: list[bool]
    overrun: list[float]
    way_home: list[float]
    late_pullout: list[float]
    repair: list[float]
    breaks_down: list[float]  # when, as a share of the planned route
    day_factor: float  # which is part of every factor on travel time

    @classmethod
    def of(
        cls,
        luck: Luck,
        conditions: Conditions,
        requests: Keys,
        vehicles: Keys,
    ) -> "Draws":
        return cls(
            luck.legs(requests, "to pickup"),
            luck.legs(requests, "to drop-off"),
            luck.services(requests, "boarding"),
            luck.services(requests, "alighting"),
            luck.happens(requests, "no-show", conditions.no_show),
            luck.happens(requests, "cancellation", conditions.late_cancel),
            luck.minutes(requests, "overrun", conditions.overrun),
            luck.legs(vehicles, "way home"),
            luck.minutes(vehicles, "pull-out", conditions.late_pullout),
            luck.minutes(vehicles, "breakdown", conditions.breakdown),
            luck.uniform(vehicles, "breakdown time").tolist(),
            luck.day_factor,
        )

    def for_length(self, factor: float, km: float, c: Conditions) -> float:
        """A factor that was drawn for a leg of the usual length, at the same quantile for this one."""
        if c.travel_noise or not c.travel_cv:
            return factor
        usual = math.sqrt(math.log1p(c.travel_cv**2))
        own = log_spread(c.travel_cv, c.travel_cv_km, c.travel_cv_decay, km)
        quantile = math.log(factor / self.day_factor) / usual + usual / 2
        return self.day_factor * math.exp(own * (quantile - own / 2))
