"""What can go wrong on a day."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Protocol

import numpy as np

from network import Congestion, InputError, Speeds, TravelTimes
from network.basics.arrays import Floats
from network.basics.clock import DAY
from network.basics.errors import refuse
from network.disruptions import Disruptions, disruptions_of
from network.hourly.spots import Incident
from planner import Problem
from sim.replay.own_delays import Delay

Dispatcher = Literal["none", "reassign", "optimise"] | Callable[[Any], None]

_AMOUNTS = (
    "travel_cv",
    "day_cv",
    "service_cv",
    "energy_cv",
    "no_show_wait",
    "patience",
    "callout",
    "negotiation",
    "effort",
    "grace",
    "early_pullout",
)
_MISHAPS = ("breakdown", "late_pullout", "overrun")


class Noise(Protocol):
    """Stands for any distribution of factors on travel time that a user gives, such as one of scipy's."""

    def ppf(self, shares: Floats, /) -> Floats:
        """The factors at these quantiles."""


@dataclass(frozen=True)
class Lognormal:
    """Gives the draws their default noise: factors of mean 1, with a coefficient of variation `cv`."""

    cv: float

    def ppf(self, shares: Floats, /) -> Floats:
        if self.cv == 0:
            return np.ones_like(shares)
        from scipy.special import ndtri

        variance = math.log1p(self.cv**2)
        return np.asarray(np.exp(math.sqrt(variance) * ndtri(shares) - variance / 2))


class Empirical:
    """Lets a user draw travel noise from observed ratios of real to planned time, all as likely.

    Args:
        factors: Such as 1.2, for a drive that took a fifth longer than planned.

    Example:
        >>> conditions = sim.Conditions(travel_noise=sim.Empirical([0.9, 1.0, 1.4]))
    """

    def __init__(self, factors: Sequence[float]) -> None:
        self.factors = np.sort(np.asarray(factors, float))
        known = len(self.factors) > 0
        if not (known and self.factors[0] > 0 and self.factors[-1] < math.inf):
            raise InputError(
                "empirical travel noise needs one or more factors, all above 0",
            )

    def ppf(self, shares: Floats, /) -> Floats:
        ranks = (shares * len(self.factors)).astype(int)
        return self.factors[ranks]

    def __repr__(self) -> str:
        return f"Empirical({self.factors.tolist()})"


@dataclass(frozen=True)
class Mishap:
    """Describes, for `Conditions`, something that goes wrong now and then, for a while.

    Attributes:
        probability: That it strikes, from 0 to 1.
        minutes: How long it lasts on average. The lengths are exponential.

    Example:
        >>> conditions = sim.Conditions(late_pullout=sim.Mishap(0.1, minutes=10))
    """

    probability: float = 0.0
    minutes: float = math.inf


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """Tells `simulate` what sort of day a plan meets. By default nothing goes wrong.

    A *cv* is a standard deviation as a share of the mean, such as 0.2.

    Attributes:
        slowdown: A factor on all travel times.
        slowdowns: Each is (from, until, factor), in minutes after midnight.
        speeds: Speeds by road and hour that no plan knows of, from `scenarios.read_speeds`.
        incidents: Jams with a place and a time, likewise. See `Incident`.
        travel_cv: The spread of a leg of `travel_cv_km`.
        travel_cv_km: See `travel_cv`.
        travel_cv_decay: A leg's spread falls with its length to this power.
        travel_noise: Replaces the lognormal factor on each leg: an `Empirical`, or a
            frozen scipy distribution.
        delay: Your own model of delays. It is called once a day with that day's numpy
            Generator, and returns a function that gives each `Leg` a factor on its time. That
            comes on top of the other delays.
        day_cv: The spread of a factor that all of a day's legs share.
        service_cv: The spread of boarding and alighting.
        energy_factor: Multiplies what batteries use, as winter does. No plan knows of it,
            unless it is made for a reliability target.
        energy_cv: The spread of that factor from day to day. All vehicles share it.
        late_cancel: The probability that a rider cancels late.
        cancel_notice: The mean minutes before the planned pickup at which they do. With None,
            it is before the vehicles go out.
        give_up: A rider leaves once the pickup is so many minutes late. The ride is missed.
        accept: Such as (10, 30). A same-day offer within 10 minutes of the time asked for is
            taken, and one beyond 30 never. The chance falls evenly between.
        no_show: The probability that a rider is not there.
        no_show_wait: The minutes that a driver waits for a no-show.
        overrun: Strikes a rider's return trip, whose appointment runs long.
        patience: The minutes that a driver waits for a rider who is not ready.
        late_pullout: Strikes a route.
        breakdown: Strikes a route. Without `minutes` it lasts the day.
        promise: The window that each rider is told, in minutes around the planned
            pickup, such as (-10, 20). Drivers board from its opening, unless a ride
            would then run over a limit, and pickups are judged by its close. With None,
            the riders' own windows count. For a request that was `told` a time, it lies around that.
        grace: The minutes of lateness that still count as on time.
        early_dropoff: Whether drivers set down on arrival, before the window opens.
        early_pullout: The minutes by which drivers leave the depot sooner than planned,
            as far as their shift, their `max_duration` and their breaks allow.
        dispatch: "none", "reassign", "optimise" or a function of the `Desk`. None
            leaves it to the problem: see `dispatcher`.
        effort: The iterations that "optimise" searches for each minute of the day.
        negotiation: A same-day booking that does not fit is offered a time within these
            minutes. For advance bookings, see `planner.Problem`.
        callout: The minutes of notice that an unused vehicle needs.
        idle: What a vehicle with no ride left does. "depot" goes home. "stay" waits where
            it is, and "demand" moves towards the bookings seen so far. With those two it
            is on duty for its whole shift, and needs no `callout`.

    Example:
        >>> conditions = sim.Conditions(travel_cv=0.2, no_show=0.05)
    """

    slowdown: float = 1.0
    slowdowns: Sequence[tuple[float, float, float]] = ()
    speeds: Speeds | None = None
    incidents: Sequence[Incident] = ()
    travel_cv: float = 0.0
    travel_cv_km: float = 1.0
    travel_cv_decay: float = 0.0
    travel_noise: Noise | None = None
    delay: Delay | None = None
    day_cv: float = 0.0
    service_cv: float = 0.0
    energy_factor: float = 1.0
    energy_cv: float = 0.0
    late_cancel: float = 0.0
    cancel_notice: float | None = None
    give_up: float | None = None
    accept: tuple[float, float] | None = None
    no_show: float = 0.0
    no_show_wait: float = 5.0
    overrun: Mishap = Mishap()
    patience: float = 15.0
    late_pullout: Mishap = Mishap()
    breakdown: Mishap = Mishap()
    promise: tuple[float, float] | None = None
    grace: float = 0.0
    early_dropoff: bool = False
    early_pullout: float = 0.0
    dispatch: Dispatcher | None = None
    effort: int = 150
    negotiation: float = 0.0
    callout: float = 15.0
    idle: Literal["depot", "stay", "demand"] = "depot"
    # Takes the place of `speeds` and `incidents` where there is no map. See `without_map`.
    effect: Disruptions | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        refuse(self._faults())

    def _faults(self) -> Iterator[str]:
        for name in _AMOUNTS:
            if not 0 <= getattr(self, name) < math.inf:
                yield f"{name} must be 0 or more"
        for name in ("cancel_notice", "give_up"):
            if not 0 <= (getattr(self, name) or 0) < math.inf:
                yield f"{name} must be 0 or more minutes"
        if self.accept is not None and not _is_a_range(self.accept):
            yield "accept is the minutes that all riders take and that none does, such as (10, 30)"
        if not (0 < self.travel_cv_km < math.inf and 0 <= self.travel_cv_decay <= 1):
            yield "travel_cv_km must be above 0, and travel_cv_decay from 0 to 1"
        for name in _MISHAPS:
            mishap = getattr(self, name)
            endless = mishap.probability and mishap.minutes == math.inf
            if (endless and name != "breakdown") or not mishap.minutes >= 0:
                yield f"{name} needs its minutes"
        for name, probability in self._probabilities().items():
            if not 0 <= probability <= 1:
                yield f"{name} is a probability, not {probability}"
        if not 0 < self.energy_factor < math.inf:
            yield "energy_factor must be above 0"
        factors = [self.slowdown, *(factor for _, _, factor in self.slowdowns)]
        if not all(0 < factor < math.inf for factor in factors):
            yield "a slowdown's factor must be above 0"
        if not all(0 <= start < end <= 2 * DAY for start, end, _ in self.slowdowns):
            yield "a slowdown must start before it ends"
        if (
            self.promise
            and not -math.inf < self.promise[0] <= 0 <= self.promise[1] < math.inf
        ):
            yield "promise is a window around the planned pickup, such as (-10, 20)"
        if self.idle not in ("depot", "stay", "demand"):
            yield f'idle is "depot", "stay" or "demand", not {self.idle!r}'
        if not (self.delay is None or callable(self.delay)):
            yield f"delay is a function of a numpy Generator, not {self.delay!r}"
        named = self.dispatch in (None, "none", "reassign", "optimise")
        if not (named or callable(self.dispatch)):
            yield (
                'dispatch is "none", "reassign", "optimise" or a function, '
                f"not {self.dispatch!r}"
            )

    def _probabilities(self) -> dict[str, float]:
        mishaps = {name: getattr(self, name).probability for name in _MISHAPS}
        return {"no_show": self.no_show, "late_cancel": self.late_cancel, **mishaps}

    @property
    def certain(self) -> bool:
        """Whether all days are alike."""
        spreads = [self.travel_cv, self.day_cv, self.service_cv, self.energy_cv]
        varies = any(spreads) or self.travel_noise is not None
        chances = [incident.probability for incident in self.incidents]
        chances += self.effect.probabilities if self.effect else ()
        varies = varies or any(0 < chance < 1 for chance in chances)
        varies = varies or self.has_own_code
        varies = varies or bool(self.accept and self.accept[0] < self.accept[1])
        return not varies and not any(self._probabilities().values())

    def dispatcher(self, problem: Problem) -> Dispatcher:
        """The dispatcher that a problem gets.

        Args:
            problem: The day's requests and fleet.

        Returns:
            `dispatch`, if that is given. Else "reassign" where some request is booked on
            the day, as somebody has to answer it, and otherwise "none".

        Example:
            >>> sim.Conditions(dispatch="optimise").dispatcher(plan.problem)
            'optimise'
        """
        has_calls = any(request.booked_at is not None for request in problem.requests)
        return dispatcher_for(self.dispatch, has_calls)

    @property
    def has_own_code(self) -> bool:
        """Whether a function that was given has a say in the day, which may then be random in any way."""
        return callable(self.delay) or callable(self.dispatch)

    @property
    def is_disrupted(self) -> bool:
        """Whether some roads are driven otherwise than the plan knows."""
        return bool(self.speeds or self.incidents or self.effect)

    def disruptions(self, travel: TravelTimes) -> Disruptions | None:
        """What its speeds and its incidents do to the drives of these travel times."""
        if self.speeds or self.incidents:
            return disruptions_of(travel, self.speeds, self.incidents)
        return self.effect

    def without_map(self, travel: TravelTimes) -> Conditions:
        """The same days for these travel times, with no road and no point, for another process."""
        disruptions = self.disruptions(travel)
        effect = disruptions and disruptions.without_map()
        return replace(self, speeds=None, incidents=(), effect=effect)

    def congestion(self, usual: Congestion) -> Congestion:
        """The usual congestion, with the slowdowns on top."""
        edges = [time for start, end, _ in self.slowdowns for time in (start, end)]
        starts = {*usual.starts, *edges}
        if edges:  # a slowdown strikes once, so spell out the steps of both days
            starts |= {0.0, DAY, *(start + DAY for start in usual.starts)}
        times = sorted(start for start in starts if start < 2 * DAY)
        factors = []
        for time in times:
            extra = math.prod(
                factor for start, end, factor in self.slowdowns if start <= time < end
            )
            factors.append(self.slowdown * usual.at(time) * extra)
        return Congestion(tuple(times), tuple(factors))


def _is_a_range(minutes: Sequence[float]) -> bool:
    return np.shape(minutes) == (2,) and 0 <= minutes[0] <= minutes[1] < math.inf


def dispatcher_for(stated: Dispatcher | None, has_calls: bool) -> Dispatcher:
    """The one that is stated, or else one only where some request is booked on the day."""
    if stated is not None:
        return stated
    return "reassign" if has_calls else "none"
