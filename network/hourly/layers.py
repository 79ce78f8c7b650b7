"""The drives between all places, for each state that the roads pass through in a day.

A *layer* holds, for one state, a factor on each pair's minutes and on its km. A drive passes
through the layers as the clock passes their steps, at the pace of the one that it is in
(Ichoua, Gendreau and Potvin, 2003). So leaving later never means arriving earlier.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from network.basics.arrays import Floats
from network.basics.clock import DAY
from network.basics.errors import InputError
from network.basics.storage import digest
from network.congestion import Congestion
from network.hourly.periods import CYCLE, every_day, middles

MOST_LAYERS = 300
MOST_BYTES = 4e9
_MOST_IN_FULL = 512  # places. Beyond, factors are rounded to 16 bits
ROUNDING = 1e-6  # minutes, by which a drive may run into a closure and still be over


def factor_type(places: int) -> type[np.floating[Any]]:
    """16 bits are true to 0.05%, and keep a drive that nothing slows exactly as it is."""
    return np.float64 if places <= _MOST_IN_FULL else np.float16


def rounding_error(places: int) -> float:
    """The share by which two sums of a layer's drives can differ, though they should be equal."""
    return float(np.finfo(factor_type(places)).eps)


def check_layer_count(count: int, places: int) -> None:
    """Refuse, before they are worked out, layers that would take too long or too much memory."""
    each = 2 * places**2 * np.dtype(factor_type(places)).itemsize
    most = int(min(MOST_LAYERS, MOST_BYTES / max(each, 1)))
    if count > most:
        raise InputError(
            f"The traffic passes through {count:,} different states, and with {places:,} places "
            f"the limit is {most:,}. Give speeds for fewer and longer periods, have fewer "
            "incidents at one time, or split the day by area.",
        )


@dataclass(frozen=True, eq=False, repr=False)
class Layer:
    """Holds every drive of a `TravelTimes` in one state of the roads, as factors on its matrices.

    The factor on the minutes is endless where no route is open.
    """

    minutes: NDArray[np.floating[Any]]
    km: NDArray[np.floating[Any]]

    @classmethod
    def of(
        cls,
        rows: Iterable[tuple[Floats, Floats]],
        usual_minutes: Floats,
        usual_km: Floats,
    ) -> Layer:
        """From the minutes and the km out of each place in turn."""
        size = len(usual_minutes)
        minutes, km = np.ones((2, size, size), factor_type(size))
        largest = np.finfo(minutes.dtype).max
        for origin, (own_minutes, own_km) in enumerate(rows):
            is_closed = (own_minutes == np.inf) & (usual_minutes[origin] > 0)
            slower = _ratios(own_minutes, usual_minutes[origin]).clip(max=largest)
            longer = _ratios(own_km, usual_km[origin]).clip(max=largest)
            minutes[origin] = np.where(is_closed, np.inf, slower)
            km[origin] = np.where(is_closed, 1.0, longer)
        return cls(minutes, km)

    @cached_property
    def key(self) -> str:
        return digest(self.minutes, self.km)


def _ratios(own: Floats, usual: Floats) -> Floats:
    return np.divide(own, usual, out=np.ones(len(own)), where=usual > 0)


@dataclass(frozen=True, eq=False)
class Hours:
    """Says which layer of a `TravelTimes` holds when. None stands for its matrices as they are.

    Attributes:
        starts: When each step of the cycle begins, from 0, in rising order.
    """

    starts: tuple[float, ...] = (0.0,)
    layers: tuple[Layer | None, ...] = (None,)

    @classmethod
    def daily(cls, starts: Sequence[float], layers: Sequence[Layer]) -> Hours:
        """From the steps of one day. The last one holds until the first begins again."""
        steps = sorted({0.0} | every_day(starts))
        held = [layers[bisect_right(starts, time % DAY) - 1] for time in middles(steps)]
        return cls(tuple(steps), tuple(held))

    @property
    def key(self) -> str:
        return digest(self.starts, [layer and layer.key for layer in self.layers])

    def at(self, time: float) -> Layer | None:
        return self.layers[bisect_right(self.starts, time % CYCLE) - 1]

    def never_open(self) -> tuple[int, int] | None:
        """A pair of places with no route between them at any time, if there is one."""
        layers = dict.fromkeys(self.layers)
        if None in layers:
            return None
        first, *others = filter(None, layers)
        origins, targets = np.nonzero(first.minutes == np.inf)
        for layer in others:
            is_closed = layer.minutes[origins, targets] == np.inf
            origins = origins[is_closed]
            targets = targets[is_closed]
        return (int(origins[0]), int(targets[0])) if len(origins) else None


class Steps:
    """Times one drive through the layers and the congestion together, for `TravelTimes`.

    Attributes:
        starts, factors, layers: When each step of the cycle begins, and what holds in it.
    """

    def __init__(self, hours: Hours, congestion: Congestion) -> None:
        changes, _ = congestion.steps_between(0, CYCLE)
        self.starts = sorted({*hours.starts, *changes[1:]})
        self.middles = middles(self.starts)
        self.factors = [congestion.at(time) for time in self.middles]
        self.layers = [hours.at(time) for time in self.middles]
        self._lengths: Sequence[float] = np.diff([*self.starts, CYCLE]).tolist()

    def forward(
        self,
        pair: tuple[int, int],
        departure: float,
        free_flow: float,
    ) -> tuple[float, int]:
        """The minutes of a drive, and the step in which it ends."""
        clock = departure % CYCLE
        step = bisect_right(self.starts, clock) - 1
        room = self.starts[step] + self._lengths[step] - clock
        return self._walk(pair, free_flow, step, room, 1)

    def backward(
        self, pair: tuple[int, int], arrival: float, free_flow: float
    ) -> float:
        """The minutes from the last departure that is there by `arrival`."""
        clock = arrival % CYCLE or CYCLE
        step = bisect_left(self.starts, clock) - 1
        room = clock - self.starts[step]
        return self._walk(pair, free_flow, step, room, -1)[0]

    def closed(self, pair: tuple[int, int], first: float, last: float) -> float:
        """The minutes between two times for which no route is open."""
        step = bisect_right(self.starts, first % CYCLE) - 1
        begins = first - first % CYCLE + self.starts[step]
        minutes = 0.0
        while begins < last:
            ends = begins + self._lengths[step]
            layer = self.layers[step]
            if layer and layer.minutes.item(pair) == math.inf:
                minutes += min(ends, last) - max(begins, first)
            begins = ends
            step = (step + 1) % len(self.starts)
        return minutes

    def _walk(
        self,
        pair: tuple[int, int],
        free_flow: float,
        step: int,
        room: float,
        direction: int,
    ) -> tuple[float, int]:
        minutes = 0.0
        left = 1.0  # of the drive
        while free_flow and not math.isnan(room):
            whole = free_flow * self.factors[step]
            if layer := self.layers[step]:
                whole *= layer.minutes.item(pair)
            if left * whole <= room + ROUNDING:
                return minutes + left * whole, step
            minutes += room
            left -= room / whole
            step = (step + direction) % len(self.starts)
            room = self._lengths[step]
        return free_flow * self.factors[step], step
