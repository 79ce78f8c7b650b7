"""Finding points on the roads, and routes between them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from network.basics.arrays import Flags, Floats, Ints
from network.basics.errors import refuse
from network.basics.geodesy import along_surface, distance, in_space
from network.routing.graph import ISLAND, SHUT_OFF, RoadGraph
from network.routing.router import Router

MAX_SNAP_KM = 1.0

_STEP_KM = 0.001  # kerbs are so far apart along a street
# A road at this share of the distance is the one that a point seems to lie on.
_NEARER = 0.7
_CAUSES = {
    ISLAND: "its own road is an island, with no road to the rest of the map",
    SHUT_OFF: "its own road is shut off: a closed estate, a barrier, a limit or a one-way end",
}
_NO_STOPPING = (
    "no vehicle can stop on the nearer road, such as a bridge, tunnel or motorway"
)


@dataclass(frozen=True, eq=False, repr=False)
class Streets(RoadGraph):
    """Adds to a graph the placing of points and the routing that `RoadNetwork` builds on."""

    @cached_property
    def _stopping(self) -> Flags:
        return self.may_stop if self.may_stop.any() else ~self.may_stop

    @cached_property
    def _corners(self) -> tuple[Ints, Any]:
        """The vertices where a vehicle may stop, and a tree to search them."""
        from scipy.spatial import KDTree

        vertices = np.union1d(self.tail[self._stopping], self.head[self._stopping])
        return vertices, KDTree(in_space(self.points[vertices]))

    @cached_property
    def _kerbs(self) -> tuple[Ints, Any]:
        """One direction of each street where a vehicle may stop, and their finder."""
        twins = self.find(self.head, self.tail)
        repeated = (twins >= 0) & self._stopping[twins] & (self.tail > self.head)
        segments = np.flatnonzero(self._stopping & ~repeated)
        return segments, _finder(self._ends(segments))

    @cached_property
    def _routers(self) -> dict[bytes, Router]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if not name.startswith("_")
        }

    def _ends(self, segments: Ints | Flags) -> Floats:
        return np.stack(
            [self.points[self.tail[segments]], self.points[self.head[segments]]],
            axis=1,
        )

    def nearest(self, points: ArrayLike) -> tuple[Ints, Floats]:
        """Find the nearest vertex where a vehicle may stop, however far it is.

        Args:
            points: (latitude, longitude) pairs, in degrees.

        Returns:
            The vertex for each point, and the km to it.
        """
        vertices, tree = self._corners
        chord, index = tree.query(in_space(_finite(points)))
        return vertices[index], along_surface(chord)

    def snap(
        self,
        points: ArrayLike,
        names: Sequence[str] | None = None,
        max_km: float = MAX_SNAP_KM,
    ) -> Ints:
        """Find the nearest vertex where a vehicle may stop, and refuse far points.

        Args:
            points: (latitude, longitude) pairs, in degrees.
            names: What the error calls each point. By default its number.
            max_km: How far from a road a point may lie.
        """
        self._refuse_far(points, names, max_km)
        return self.nearest(points)[0]

    def too_far(self, points: ArrayLike, max_km: float = MAX_SNAP_KM) -> dict[int, str]:
        """What is wrong with each point, by its number, that has no road within `max_km`."""
        asked = np.asarray(points, float).reshape(-1, 2)
        finder = self._kerbs[1]
        km = finder.nearest(_finite(asked)).km
        faults = {}
        km[~np.isfinite(asked).all(axis=1)] = np.inf
        far = np.flatnonzero(km > max_km)
        swapped = finder.nearest(_finite(asked[far, ::-1])).km <= max_km
        causes = self._causes(_finite(asked[far]), km[far])
        for index, turned, cause in zip(far.tolist(), swapped, causes, strict=True):
            lat, lon = asked[index]
            if not np.isfinite(lat + lon) or lat == lon == 0:
                hint = "Is the address missing?"
            elif turned:
                hint = "Are latitude and longitude swapped?"
            elif cause:
                hint = f"{cause.capitalize()}."
            else:
                hint = "Is it outside the map?"
            decimals = 1 if km[index] < 100 else 0
            away = f"{km[index]:,.{decimals}f} km"
            faults[index] = (
                f"{lat:.7g}, {lon:.7g} is {away} from the nearest road. {hint}"
            )
        return faults

    def _refuse_far(
        self,
        points: ArrayLike,
        names: Sequence[str] | None,
        max_km: float,
    ) -> None:
        faults = []
        for index, fault in self.too_far(points, max_km).items():
            name = names[index] if names else f"point {index}"
            faults.append(f"{name}: {fault}")
        refuse(faults)

    def with_kerbs(self, points: ArrayLike) -> tuple[Self, Ints]:
        """These roads with a vertex at the nearest place to stop for each point, and those vertices."""
        from network.routing.editing import split

        kerbs, finder = self._kerbs
        found = finder.nearest(_finite(points))
        segments = kerbs[found.segments]
        drawn = distance(
            self.points[self.tail[segments]],
            self.points[self.head[segments]],
        )
        steps = np.maximum(np.rint(drawn / _STEP_KM), 1)
        shares = np.rint(found.shares * steps) / steps
        vertices = np.where(shares == 0, self.tail[segments], self.head[segments])
        inside = (shares > 0) & (shares < 1)
        if not inside.any():
            return self, vertices
        roads, vertices[inside] = split(self, segments[inside], shares[inside])
        return roads, vertices

    def why_moved(self, points: ArrayLike) -> list[str]:
        """For each point, why it is not served from nearer by."""
        asked = _finite(points)
        causes = self._causes(asked, self._kerbs[1].nearest(asked).km)
        return [cause or "the map has no road that is nearer" for cause in causes]

    def _causes(self, points: Floats, km: Floats) -> list[str]:
        if not len(points):
            return []
        passing = self._ends(~self._stopping)
        ends = np.concatenate([self.lost, passing])
        if not len(ends):
            return [""] * len(points)
        causes = [_CAUSES[why] for why in self.lost_why.tolist()]
        causes += [_NO_STOPPING] * len(passing)
        found = _finder(ends).nearest(points)
        is_nearer = found.km < _NEARER * km
        return [
            causes[segment] if nearer else ""
            for segment, nearer in zip(found.segments, is_nearer, strict=True)
        ]

    def router(self, terminals: Ints) -> Router:
        """A search for fastest routes among these vertices."""
        key = np.unique(terminals).tobytes()
        if key not in self._routers:
            self._routers.clear()
            self._routers[key] = Router(self, terminals)
        return self._routers[key]


def _finite(points: ArrayLike) -> Floats:
    return np.nan_to_num(np.asarray(points, float).reshape(-1, 2), posinf=0, neginf=0)


def _finder(ends: Floats) -> Any:
    from network.routing.kerbs import SegmentFinder

    return SegmentFinder(ends)
