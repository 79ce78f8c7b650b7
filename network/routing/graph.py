"""Roads as a graph of short, straight, timed segments."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from network.basics.arrays import Flags, Floats, Ints

if TYPE_CHECKING:
    from network.routing import Router


@dataclass(frozen=True, eq=False, repr=False)
class RoadGraph:
    """`points` holds the latitude and longitude of each vertex.

    Segment i leads from vertex `tail[i]` to vertex `head[i]`.
    """

    points: Floats
    tail: Ints
    head: Ints
    km: Floats
    minutes: Floats
    kind: NDArray[np.int8]
    may_stop: Flags
    destinations: Floats
    destination_kinds: NDArray[np.str_]
    rivers: Floats  # pairs of points, for drawing
    credit: str = "© OpenStreetMap contributors"

    def router(self, terminals: Ints) -> Router:
        """A search for fastest routes among these vertices."""
        from network.routing import Router

        return Router(self.tail, self.head, self.minutes, self.km, terminals)
