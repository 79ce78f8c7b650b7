"""Slow traffic around a point, for some hours."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from network.basics.arrays import Floats
from network.basics.errors import refuse
from network.basics.geodesy import flatten
from network.hourly.periods import CYCLE, Period


class TimedArea(NamedTuple):
    """Describes one of `network.areas` that has a period, in which it holds on every day."""

    lat: float
    lon: float
    km: float
    factor: float
    period: Period


@dataclass(frozen=True)
class Incident:
    """Describes, for the `Conditions` of a replay, a jam that no plan knows of.

    Attributes:
        lat, lon: Its middle, in degrees.
        km: How far from there it reaches.
        period: From when until when, in minutes after midnight.
        factor: Driving within it takes so many times as long.
        probability: The share of days on which it happens.

    Example:
        >>> bridge = sim.Incident(49.41, 8.69, km=0.3, period=(420, 540), factor=5)
        >>> conditions = sim.Conditions(incidents=[bridge])
    """

    lat: float
    lon: float
    km: float
    period: Period
    factor: float
    probability: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "period", tuple(self.period))
        refuse(f"an incident's {fault}" for fault in self._faults())

    def _faults(self) -> Iterator[str]:
        if not (abs(self.lat) <= 90 and abs(self.lon) <= 180):
            yield "lat and lon are a latitude and a longitude, in degrees"
        if not (0 < self.km < math.inf and 0 < self.factor < math.inf):
            yield "km and factor must be above 0"
        if not 0 <= self.period[0] < self.period[1] <= CYCLE:
            yield "period must start before it ends"
        if not 0 <= self.probability <= 1:
            yield f"probability is from 0 to 1, not {self.probability}"

    def holds_at(self, time: float) -> bool:
        start, end = self.period
        return start <= time % CYCLE < end

    def crossing(self, origins: Floats, targets: Floats) -> tuple[Floats, Floats]:
        """Where each straight line enters it and leaves it, as shares of the way along."""
        middle = np.array([self.lat, self.lon])
        start = flatten(origins, middle)
        span = flatten(targets, middle) - start
        squared = np.maximum((span**2).sum(axis=-1), 1e-18)
        nearest = -(start * span).sum(axis=-1) / squared
        aside = ((start + nearest[:, None] * span) ** 2).sum(axis=-1)
        half = np.sqrt(np.maximum(self.km**2 - aside, 0) / squared)
        return (nearest - half).clip(0, 1), (nearest + half).clip(0, 1)


def slowing(incidents: Sequence[Incident], origins: Floats, targets: Floats) -> Floats:
    """The factor on the time along each straight line. Where incidents overlap, they multiply."""
    crossings = [incident.crossing(origins, targets) for incident in incidents]
    borders = np.sort([share for both in crossings for share in both], axis=0)
    factors = np.ones(len(targets))
    for begins, ends in zip(borders, borders[1:], strict=False):
        piece = np.ones(len(targets))
        for incident, (enters, leaves) in zip(incidents, crossings, strict=True):
            piece[(enters <= begins) & (ends <= leaves)] *= incident.factor
        factors += (ends - begins) * (piece - 1)
    return factors
