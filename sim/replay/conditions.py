"""What can go wrong on a day."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np

from network import Congestion, InputError
from network.basics.arrays import Floats
from network.basics.clock import DAY
from network.basics.errors import refuse


class Noise(Protocol):
    """A distribution of factors on travel time. A frozen scipy distribution is one."""

    def ppf(self, shares: Floats, /) -> Floats:
        """The factors at these quantiles."""


@dataclass(frozen=True)
class Lognormal:
    """Factors of mean 1, with a coefficient of variation `cv`."""

    cv: float

    def ppf(self, shares: Floats, /) -> Floats:
        if self.cv == 0:
            return np.ones_like(shares)
        from scipy.special import ndtri

        variance = math.log1p(self.cv**2)
        return np.asarray(np.exp(math.sqrt(variance) * ndtri(shares) - variance / 2))


class Empirical:
    """Observed ratios of real to planned travel time, each as likely as any other."""

    def __init__(self, factors: Sequence[float]) -> None:
        self.factors = np.sort(np.asarray(factors, float))
        if not (
            len(self.factors) and self.factors[0] > 0 and self.factors[-1] < math.inf
        ):
            raise InputError(
                "empirical travel noise needs one or more factors, all above 0",
            )

    def ppf(self, shares: Floats, /) -> Floats:
        return self.factors[(shares * len(self.factors)).astype(int)]


@dataclass(frozen=True)
class Mishap:
    """Something that happens with a `probability`, and lasts `minutes` on average (exponentially)."""

    probability: float = 0.0
    minutes: float = math.inf


@dataclass(frozen=True)
class Conditions:
    """The kind of day that a plan meets. By default nothing goes wrong.

    `travel_noise` replaces the lognormal factor on each leg. Each of `slowdowns` is (from, until,
    factor). A `breakdown` or a `late_pullout` strikes a route, and an `overrun` a rider's return
    trip; a breakdown without `minutes` lasts the day. A driver waits `patience` minutes for a
    rider who is not ready. `dispatch` is "none", "reassign", "optimise" or a function of the
    `Desk`. A booking that does not fit is offered a time within `negotiation` minutes. `effort` is
    the iterations that "optimise" searches for each minute of the day.
    `travel_cv` is that of a leg of `travel_cv_km`, and the spread falls with length to the power
    `travel_cv_decay`.
    """

    slowdown: float = 1.0
    travel_cv: float = 0.0
    day_cv: float = 0.0
    service_cv: float = 0.0
    no_show: float = 0.0
    late_cancel: float = 0.0
    no_show_wait: float = 5.0
    travel_noise: Noise | None = None
    slowdowns: Sequence[tuple[float, float, float]] = ()
    breakdown: Mishap = Mishap()
    late_pullout: Mishap = Mishap()
    overrun: Mishap = Mishap()
    patience: float = 15.0
    dispatch: Literal["none", "reassign", "optimise"] | Callable[[Any], None] = "none"
    callout: float = 15.0
    travel_cv_km: float = 1.0
    travel_cv_decay: float = 0.0
    negotiation: float = 0.0
    effort: int = 150

    def __post_init__(self) -> None:
        amounts = [
            "travel_cv",
            "day_cv",
            "service_cv",
            "no_show_wait",
            "patience",
            "callout",
            "negotiation",
            "effort",
        ]
        faults = [
            f"{n} must be 0 or more"
            for n in amounts
            if not 0 <= getattr(self, n) < math.inf
        ]
        if not (0 < self.travel_cv_km < math.inf and 0 <= self.travel_cv_decay <= 1):
            faults.append(
                "travel_cv_km must be above 0, and travel_cv_decay from 0 to 1",
            )
        chances = {"no_show": self.no_show, "late_cancel": self.late_cancel}
        for name in ("breakdown", "late_pullout", "overrun"):
            mishap = getattr(self, name)
            chances[name] = mishap.probability
            endless = (
                mishap.probability
                and mishap.minutes == math.inf
                and name != "breakdown"
            )
            faults += (
                [f"{name} needs its minutes"]
                if endless or not mishap.minutes >= 0
                else []
            )
        faults += [
            f"{n} is a probability, not {p}"
            for n, p in chances.items()
            if not 0 <= p <= 1
        ]
        if not all(
            0 < f < math.inf for f in [self.slowdown, *(s[2] for s in self.slowdowns)]
        ):
            faults.append("a slowdown's factor must be above 0")
        if not all(0 <= start < end <= 2 * DAY for start, end, _ in self.slowdowns):
            faults.append("a slowdown must start before it ends")
        if not callable(self.dispatch) and self.dispatch not in (
            "none",
            "reassign",
            "optimise",
        ):
            faults.append(
                f'dispatch is "none", "reassign", "optimise" or a function, not {self.dispatch!r}',
            )
        refuse(faults)

    @property
    def certain(self) -> bool:
        """Whether all days are alike."""
        chances = [
            m.probability for m in (self.breakdown, self.late_pullout, self.overrun)
        ]
        spreads = [
            self.travel_cv,
            self.day_cv,
            self.service_cv,
            self.no_show,
            self.late_cancel,
        ]
        return self.travel_noise is None and not any(chances + spreads)

    def traffic(self, usual: Congestion) -> Congestion:
        """The usual congestion, with the slowdowns on top."""
        edges = [time for start, end, _ in self.slowdowns for time in (start, end)]
        starts = {*usual.starts, *edges}
        if edges:  # a slowdown strikes once, so spell out the steps of both days
            starts |= {0.0, DAY, *(start + DAY for start in usual.starts)}
        times = sorted(start for start in starts if start < 2 * DAY)
        extra = [
            math.prod(f for a, b, f in self.slowdowns if a <= time < b)
            for time in times
        ]
        factors = [
            self.slowdown * usual.at(time) * more
            for time, more in zip(times, extra, strict=True)
        ]
        return Congestion(tuple(times), tuple(factors))
