"""Many drives through the layers at once, compiled: for the searches, which steer by them.

A drive's length changes its slope only where it begins or ends on a step. So the slowest drive
in a span of time is among a few that can be listed.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from network.basics.arrays import Floats, Ints
from network.basics.compiling import compile_cached
from network.basics.storage import digest
from network.hourly.layers import ROUNDING, Steps
from network.hourly.periods import CYCLE

Function = TypeVar("Function", bound=Callable[..., Any])

_KEY = digest(Path(__file__), CYCLE, ROUNDING)


def _compiled(function: Function) -> Function:
    return cast(Function, compile_cached(function, _KEY, nogil=True))


def _step(function: Function) -> Function:
    """Part of an inner loop, which allocates nothing and so counts no references."""
    return cast(Function, compile_cached(function, _KEY, _nrt=False))


class Bulk:
    """Times arrays of drives between the places of one `TravelTimes`, on one or more days.

    The days' `Steps` have the same starts and factors, and may differ in their layers.
    """

    def __init__(self, minutes: Floats, km: Floats, days: Sequence[Steps]) -> None:
        self._minutes = minutes
        self._km = km
        self._borders = np.array([*days[0].starts, CYCLE])
        self._factors = np.array(days[0].factors)
        distinct = dict.fromkeys(layer for day in days for layer in day.layers)
        self._layers = list(distinct)
        numbers = {layer: number for number, layer in enumerate(distinct)}
        self._numbers = np.array(
            [[numbers[each] for each in day.layers] for day in days]
        )

    def _in_layers(self, origins: Any, targets: Any) -> tuple[Floats, Floats]:
        """The minutes and the km of these pairs, with a row for each layer."""
        usual_minutes = self._minutes[origins, targets]
        minutes, km = np.ones((2, len(self._layers), *usual_minutes.shape))
        for number, layer in enumerate(self._layers):
            if layer:
                minutes[number] = layer.minutes[origins, targets]
                km[number] = layer.km[origins, targets]
        minutes *= usual_minutes
        km *= self._km[origins, targets]
        return minutes.reshape(len(minutes), -1), km.reshape(len(km), -1)

    def slowest(
        self, origins: Any, targets: Any, spans: Floats
    ) -> tuple[Floats, Floats]:
        """The minutes and the km that are enough for each drive, whenever in its span it is made.

        `spans` has four rows, of which any entry may be endless: the soonest and the latest
        that each drive can begin, and the opening and the close of the window at its end.
        """
        minutes, km = self._in_layers(origins, targets)
        found = np.empty((2, minutes.shape[1]))
        steps = self._borders, self._factors, self._numbers[0]
        _find_slowest(*steps, minutes, km, np.reshape(spans, (4, -1)), found)
        return found[0], found[1]

    def legs(self, origins: Ints, target: int) -> "DailyDrives":
        """The drive to one place, from each day's own origin."""
        distinct, pairs = np.unique(origins, return_inverse=True)
        minutes, km = self._in_layers(distinct, target)
        return DailyDrives(
            self._borders, self._factors, self._numbers, minutes, km, pairs
        )


class DailyDrives(NamedTuple):
    """Holds one drive for each day of a `Bulk`, which the array replay then times."""

    borders: Floats
    factors: Floats
    numbers: Ints
    minutes: Floats
    km: Floats
    pairs: Ints

    def drive_km(self, departures: Floats) -> Floats:
        """As `TravelTimes.drive_km` gives each."""
        _, steps = self._walk(departures, np.full(len(departures), 0.5))
        layers = self.numbers[np.arange(len(steps)), steps]
        return np.asarray(self.km[layers, self.pairs])

    def drive(self, departures: Floats, factors: Floats) -> Floats:
        """As `TravelTimes.drive` gives each."""
        return self._walk(departures, factors)[0]

    def _walk(self, departures: Floats, shares: Floats) -> tuple[Floats, Ints]:
        found = np.empty(len(departures))
        steps = np.empty(len(departures), np.int64)
        days = self.borders, self.factors, self.numbers, self.minutes, self.pairs
        _walk_days(*days, departures, shares, found, steps)
        return found, steps


@_step
def _step_at(borders: Floats, clock: float) -> int:
    low = 0
    high = len(borders) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if borders[middle] <= clock:
            low = middle
        else:
            high = middle
    return low


@_step
def _walk(
    borders: Floats,
    factors: Floats,
    numbers: Ints,
    by_layer: Floats,
    time: float,
    left: float,
    direction: int,
) -> tuple[float, int]:
    """The minutes for a share of a drive that begins or, backwards, ends then. Also its last step."""
    clock = time % CYCLE
    step = _step_at(borders, clock)
    room = borders[step + 1] - clock if direction > 0 else clock - borders[step]
    minutes = 0.0
    while left > 0 and by_layer[numbers[step]] > 0:
        whole = factors[step] * by_layer[numbers[step]]
        if not left * whole > room + ROUNDING:
            return minutes + left * whole, step
        minutes += room
        left -= room / whole
        step = (step + direction) % len(factors)
        room = borders[step + 1] - borders[step]
    return minutes, step


@_compiled
def _walk_days(
    borders: Floats,
    factors: Floats,
    numbers: Ints,
    minutes: Floats,
    pairs: Ints,
    departures: Floats,
    shares: Floats,
    found: Floats,
    steps: Ints,
) -> None:
    for day in range(len(departures)):
        by_layer = minutes[:, pairs[day]]
        found[day], steps[day] = _walk(
            borders,
            factors,
            numbers[day],
            by_layer,
            departures[day],
            shares[day],
            1,
        )


@_compiled
def _find_slowest(
    borders: Floats,
    factors: Floats,
    numbers: Ints,
    minutes: Floats,
    km: Floats,
    spans: Floats,
    found: Floats,
) -> None:
    for pair in range(minutes.shape[1]):
        found[0, pair], found[1, pair] = _slowest(
            borders,
            factors,
            numbers,
            minutes[:, pair],
            km[:, pair],
            spans[:, pair],
        )


@_step
def _slowest(
    borders: Floats,
    factors: Floats,
    numbers: Ints,
    minutes: Floats,
    km: Floats,
    span: Floats,
) -> tuple[float, float]:
    def leaving(time: float) -> float:
        return _walk(borders, factors, numbers, minutes, time, 1.0, 1)[0]

    def arriving(time: float) -> float:
        return _walk(borders, factors, numbers, minutes, time, 1.0, -1)[0]

    soonest, latest, opens, closes = span[0], span[1], span[2], span[3]
    # The departures that matter. One before the first only waits, and one after the last is late.
    first = soonest
    if opens > soonest:
        first = max(soonest, min(opens - arriving(opens), latest))
    last = latest
    slowest = 0.0
    if closes < np.inf and closes - arriving(closes) < latest:
        last = closes - arriving(closes)
        slowest = closes - last if last >= first else 0.0
    if last == np.inf:
        last = max(first, 0.0) + CYCLE
    first = max(first, last - CYCLE)
    last = max(last, first)
    first_arrival = first + leaving(first)
    last_arrival = last + leaving(last)
    slowest = max(slowest, first_arrival - first, last_arrival - last)

    # A vehicle that leaves sooner than it must takes the route of that time.
    time = max(soonest, last - CYCLE) if soonest > -np.inf else first
    last_arrival = min(last_arrival, last + CYCLE)
    step = _step_at(borders, time % CYCLE)
    time += borders[step] - time % CYCLE
    longest = 0.0
    while time <= last_arrival:
        if minutes[numbers[step]] < np.inf:
            longest = max(longest, km[numbers[step]])
        if first < time < last:
            slowest = max(slowest, leaving(time))
        if time > first_arrival:
            slowest = max(slowest, arriving(time))
        time += borders[step + 1] - borders[step]
        step = (step + 1) % len(factors)
    return slowest, longest
