"""Roads as a graph of short, straight, timed segments."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from network.basics.arrays import Flags, Floats, Ints

BY_VERTEX = ("points", "node", "gates", "signals", "clearances")
BY_SEGMENT = (
    "tail",
    "head",
    "km",
    "minutes",
    "way",
    "own_time",
    "road_class",
    "may_stop",
    "access",
    "limits",
)
ISLAND, SHUT_OFF = range(2)  # why a road is lost


@dataclass(frozen=True, eq=False, repr=False)
class RoadGraph:
    """Holds the roads as arrays, which the readers of maps make and the router searches.

    Segment i leads from vertex `tail[i]` to vertex `head[i]`. They are sorted by those two.
    """

    points: Floats  # latitude and longitude
    node: Ints  # its id in the map, or NO_ID
    gates: Flags
    signals: Flags
    clearances: NDArray[np.float32]  # the most height, width and weight that can pass
    tail: Ints
    head: Ints
    km: Floats
    minutes: Floats
    way: Ints  # its id in the map, or NO_ID
    own_time: Flags  # the user gave its minutes, so they are not free-flow
    road_class: NDArray[np.int8]
    may_stop: Flags
    access: NDArray[np.int8]  # 0 if public; the higher, the more private
    limits: NDArray[np.float32]  # as `clearances`
    merged_ways: Ints  # pairs: the id that stands for several ways, and one of those
    bans: Ints  # the runs of vertices that no route may follow, each ended by -1
    lost: Floats  # pairs of points, of roads that cannot be used
    lost_why: NDArray[np.int8]
    destinations: Floats
    amenities: NDArray[np.str_]  # what each destination is
    rivers: Floats  # pairs of points, for drawing
    gazetteer: NDArray[np.uint8]
    conditions: NDArray[np.str_]  # of the timed restrictions that are in force
    timed_places: str = ""  # how many streets, gates and turns those restrict
    credit: str = "© OpenStreetMap contributors"
    caveat: str = ""  # what the source could not say
    turn_minutes: float = 0.0
    signal_minutes: float = 0.0

    @property
    def pairs(self) -> Ints:
        """A number for each segment, which rises with them."""
        return self.tail * len(self.points) + self.head

    def find(self, tail: Ints, head: Ints) -> Ints:
        """The segment between each two vertices, or -1."""
        pairs = self.pairs
        wanted = tail * len(self.points) + head
        found = np.searchsorted(pairs, wanted).clip(max=len(pairs) - 1)
        exists = (pairs[found] == wanted) & (tail >= 0) & (head >= 0)
        return np.where(exists, found, -1)

    def select(self, segments: Ints | Flags) -> Self:
        return replace(
            self,
            **{name: getattr(self, name)[segments] for name in BY_SEGMENT},
        )

    def in_order(self) -> Self:
        return self.select(np.argsort(self.pairs, kind="stable"))

    def degrees(self) -> Ints:
        """How many streets meet at each vertex."""
        one_way = self.find(self.head, self.tail) < 0
        return np.bincount(
            np.append(self.tail, self.head[one_way]),
            minlength=len(self.points),
        )


def pack_bans(runs: Iterable[Sequence[int]]) -> Ints:
    return np.array([vertex for run in runs for vertex in (*run, -1)], np.int64)


def unpack_bans(bans: Ints) -> list[list[int]]:
    runs = np.split(bans, np.flatnonzero(bans < 0) + 1)[:-1]
    return [run[:-1].tolist() for run in runs]
