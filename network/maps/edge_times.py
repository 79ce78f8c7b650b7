"""What the `travel_time` and `speed_kph` of a graph's edges say.

osmnx's `add_edge_speeds` gives an edge its speed limit, or else one speed for its whole class
of road. Times like those are free-flow. Any other time is the user's own, with its traffic in it.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

_FASTEST_KMH = 300.0
# osmnx cuts a mean of limits to whole km/h, and older versions round times to 0.1 s.
_ROUNDING_KMH = 1.0
_ROUNDING_SECONDS = 0.06


class EdgeTime(NamedTuple):
    """Gives the reader of graphs an edge's own figures, each NaN where it has none."""

    km: float
    seconds: float
    kmh: float
    limits: Sequence[float]  # km/h, of each way that was merged into it
    highway: str

    @property
    def speed(self) -> float:
        """In km/h, by its time or else by its speed. NaN if neither is believable."""
        timed = 3600 * self.km / self.seconds if self.seconds > 0 else math.nan
        for speed in (timed, self.kmh):
            if 0 < speed < _FASTEST_KMH:
                return speed
        return math.nan

    def is_between(self, slowest: float, fastest: float) -> bool:
        """Whether it is driven at such a speed, but for rounding."""
        seconds = 3600 * self.km / self.speed
        least = 3600 * self.km / (fastest + 0.1) - _ROUNDING_SECONDS
        most = 3600 * self.km / (slowest - 0.1) + _ROUNDING_SECONDS
        return least <= seconds <= most

    @property
    def is_at_its_limit(self) -> bool:
        if not self.limits:
            return False
        slowest = min(self.limits)
        if len(self.limits) > 1:
            slowest -= _ROUNDING_KMH
        return self.is_between(slowest, max(self.limits))


def own_times(edges: Sequence[EdgeTime]) -> list[bool]:
    """For each edge, whether it has a time that does not come from speed limits."""
    timed = [edge for edge in edges if edge.speed > 0]
    limited = [edge for edge in timed if edge.limits]
    at_their_limit = sum(edge.is_at_its_limit for edge in limited)
    if not limited or at_their_limit < len(limited) / 2:
        return [edge.speed > 0 for edge in edges]
    usual = _class_speeds(timed)

    def is_free_flow(edge: EdgeTime) -> bool:
        speed = usual.get(edge.highway, math.nan)
        return edge.is_at_its_limit or edge.is_between(speed, speed)

    return [edge.speed > 0 and not is_free_flow(edge) for edge in edges]


def _class_speeds(edges: Sequence[EdgeTime]) -> dict[str, float]:
    """The commonest speed of each class's edges that have no limit."""
    speeds = defaultdict[str, Counter[float]](Counter)
    for edge in edges:
        if not edge.limits and edge.kmh >= 1:
            speeds[edge.highway][edge.kmh] += 1
    return {name: counts.most_common(1)[0][0] for name, counts in speeds.items()}
