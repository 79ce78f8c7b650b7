"""A user's own model of delays: drawn once a day, and then asked about each leg."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real

import numpy as np

from network import InputError, TravelTimes
from network.basics.arrays import Floats
from sim.replay.own_code import own_code

_MOST_FACTOR = 1000


@dataclass(frozen=True)
class Leg:
    """Shows the function of a `Conditions.delay` one drive that is about to begin.

    Attributes:
        origin, target: The numbers of its two places, in the problem's travel times.
        departure: In minutes after midnight.
        km: Its length.
    """

    origin: int
    target: int
    departure: float
    km: float
    _paths: "Paths" = field(repr=False, compare=False)

    @cached_property
    def points(self) -> Floats:
        """The (latitude, longitude) points along its route. A matrix has none."""
        return self._paths.of(self.origin, self.target, self.departure)


Delay = Callable[[np.random.Generator], Callable[[Leg], float]]


class Paths:
    """Finds the routes of one day's traffic for `Leg`, each once and only if it is asked for."""

    def __init__(self, travel: TravelTimes) -> None:
        self._travel = travel
        self._known = dict[tuple[int, int, float], Floats]()

    def of(self, origin: int, target: int, departure: float) -> Floats:
        route = origin, target, self._travel.route_time(origin, target, departure)
        if route not in self._known:
            (points,) = self._travel.paths([(origin, target)], [departure])
            points.flags.writeable = False  # since later days get the same array
            self._known[route] = points
        return self._known[route]


class DayOfDelays:
    """Gives the drivers of one day the factors of a user's `Delay`."""

    def __init__(
        self, delay: Delay, random: np.random.Generator, day: int, paths: Paths
    ) -> None:
        self._day = day
        self._paths = paths
        with own_code("your delay", day, None):
            self._factor = delay(random)
        if not callable(self._factor):
            raise InputError(
                "delay is called once a day, and has to return a function of a leg, "
                f"such as lambda leg: 1.2, not {self._factor!r}",
            )

    def factor(self, origin: int, target: int, departure: float, km: float) -> float:
        leg = Leg(origin, target, departure, km, self._paths)
        with own_code("your delay", self._day, departure):
            factor = self._factor(leg)
        if not (isinstance(factor, Real) and 0 < factor <= _MOST_FACTOR):
            raise InputError(
                f"delay gave {factor!r} for {leg} on simulated day {self._day}. "
                f"It has to give a factor on the leg's time, above 0 and at most {_MOST_FACTOR:,}.",
            )
        return float(factor)
