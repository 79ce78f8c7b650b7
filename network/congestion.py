"""How much slower than free flow traffic is, by time of day."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass

from network.basics.clock import DAY, parse_clock
from network.basics.errors import InputError


@dataclass(frozen=True)
class Congestion:
    """Slows the drives of a `TravelTimes` by a factor on free-flow time for each time of day.

    The steps repeat every day, unless one of them starts after midnight.

    Args:
        starts: When each step begins, in minutes after midnight, in rising order.
        factors: The factor that holds from each start on.

    Example:
        >>> rush = network.Congestion.of({"00:00": 1.0, "07:00": 2.0})
        >>> rush.at(7 * 60 + 30)
        2.0
        >>> round(rush.drive(departure=6 * 60 + 55, free_flow=10), 3)
        15.0
    """

    starts: tuple[float, ...] = (0.0,)
    factors: tuple[float, ...] = (1.0,)

    def __post_init__(self) -> None:
        if not self.factors or len(self.factors) != len(self.starts):
            raise InputError(
                "congestion needs at least one step, and a factor for each",
            )
        if not all(0 < factor < math.inf for factor in self.factors):
            raise InputError(f"congestion factors must be above 0, not {self.factors}")
        if list(self.starts) != sorted(set(self.starts)):
            raise InputError("congestion steps must start at different times, in order")

    @classmethod
    def of(cls, value: Congestion | float | Mapping[str, float]) -> Congestion:
        """From one factor, or from steps such as `{"00:00": 1.3, "07:00": 1.8}`."""
        if isinstance(value, Congestion):
            return value
        if not isinstance(value, Mapping):
            return cls(factors=(float(value),))
        steps = sorted(
            (parse_clock(clock), float(factor)) for clock, factor in value.items()
        )
        starts = tuple(start for start, _ in steps)
        factors = tuple(factor for _, factor in steps)
        return cls(starts, factors)

    @property
    def constant(self) -> bool:
        """Whether one factor holds all day."""
        return len(set(self.factors)) == 1

    def at(self, time: float) -> float:
        """The factor at a clock time."""
        return self._step(time)[0]

    def drive(self, departure: float, free_flow: float) -> float:
        """Minutes on the road, driving through the steps: leaving later never arrives earlier."""
        if len(self.factors) == 1:
            return free_flow * self.factors[0]
        # Most drives end in the step of the day in which they begin.
        index = bisect_right(self.starts, departure)
        if 0 < index < len(self.starts):
            minutes = free_flow * self.factors[index - 1]
            if departure + minutes <= self.starts[index]:
                return minutes
        time = departure
        while True:
            factor, ends = self._step(time)
            if time + free_flow * factor <= ends:
                return time - departure + free_flow * factor
            free_flow -= (ends - time) / factor
            time = ends + 1e-9  # surely inside the next step, whatever the rounding

    def drive_until(self, arrival: float, free_flow: float) -> float:
        """Minutes on the road, for a drive that ends at `arrival`."""
        if len(self.factors) == 1:
            return free_flow * self.factors[0]
        earliest = arrival - free_flow * max(self.factors)
        starts, factors = self.steps_between(earliest, arrival)
        time = arrival
        for start, factor in zip(starts[::-1], factors[::-1], strict=True):
            driven = min(free_flow, (time - start) / factor)
            time -= driven * factor
            free_flow -= driven
        return arrival - time

    def steps_between(
        self,
        first: float,
        last: float,
    ) -> tuple[list[float], list[float]]:
        """The starts and the factors of the steps between two times. The first has always begun."""
        starts = [-math.inf]
        factors = [self.at(first)]
        time = first
        while (time := self._step(time + 1e-9)[1]) < last:
            starts.append(time)
            factors.append(self.at(time + 1e-9))
        return starts, factors

    def _step(self, time: float) -> tuple[float, float]:
        """The factor at `time`, and when its step ends."""
        period = DAY if self.starts[-1] < DAY else 2 * DAY
        days, clock = divmod(time, period)
        index = bisect_right(self.starts, clock)
        if index < len(self.starts):
            ends = self.starts[index]
        else:
            ends = period + self.starts[0]
        return self.factors[index - 1], days * period + ends
