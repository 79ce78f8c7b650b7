"""A road network: snapping to it, and travel times over it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from network.basics.arrays import Floats, Ints
from network.basics.errors import refuse, suggest
from network.basics.geodesy import along_surface, in_space
from network.basics.storage import cached, digest
from network.congestion import Congestion
from network.graph import RoadGraph
from network.maps.tags import CLASSES
from network.travel import TravelTimes, check_place_count

MAX_SNAP_KM = 1.0


@dataclass(frozen=True, eq=False, repr=False)
class RoadNetwork(RoadGraph):
    """Drivable roads on which every point can be reached from every other. See `load`."""

    def __repr__(self) -> str:
        return f"<RoadNetwork: {len(self.points):,} vertices, {self.km.sum():,.0f} km by direction>"

    @cached_property
    def _kerbs(self) -> tuple[Ints, Any]:
        """The vertices where a vehicle may stop, and a tree to search them."""
        from scipy.spatial import KDTree

        allowed = self.may_stop if self.may_stop.any() else ~self.may_stop
        vertices = np.union1d(self.tail[allowed], self.head[allowed])
        return vertices, KDTree(in_space(self.points[vertices]))

    def nearest(self, points: ArrayLike) -> tuple[Ints, Floats]:
        """For each (latitude, longitude): the nearest vertex off the motorways, and km to it."""
        vertices, tree = self._kerbs
        chord, index = tree.query(in_space(np.asarray(points, float).reshape(-1, 2)))
        return vertices[index], along_surface(chord)

    def snap(
        self, points: ArrayLike, names: Sequence[str] | None = None, max_km: float = MAX_SNAP_KM
    ) -> Ints:
        """The nearest vertices. Points farther than `max_km` are refused, by their `names`."""
        asked = np.asarray(points, float).reshape(-1, 2)
        vertices, km = self.nearest(np.nan_to_num(asked, posinf=0, neginf=0))
        faults = []
        for index in np.flatnonzero(km > max_km).tolist():
            lat, lon = asked[index]
            hint = "Is it outside the map?"
            if not np.isfinite(lat + lon) or lat == lon == 0:
                hint = "Is the address missing?"
            elif self.nearest([lon, lat])[1] <= max_km:
                hint = "Are latitude and longitude swapped?"
            far = f"{km[index]:,.{int(km[index] < 100)}f} km"
            name = names[index] if names else f"point {index}"
            faults.append(f"{name}: {lat:.7g}, {lon:.7g} is {far} from the nearest road. {hint}")
        refuse(faults)
        return vertices

    def travel_times(
        self,
        points: ArrayLike,
        names: Sequence[str] | None = None,
        congestion: Congestion | float | Mapping[str, float] = 1.0,
        max_snap_km: float = MAX_SNAP_KM,
    ) -> TravelTimes:
        """Minutes and km of the fastest routes between (latitude, longitude) points."""
        vertices = self.snap(points, names, max_snap_km)
        check_place_count(len(vertices))

        def build() -> dict[str, Floats]:
            minutes, km = self.router(vertices).matrices(vertices)
            return {"minutes": minutes, "km": km}

        key = digest(self.tail, self.head, self.minutes, self.km, vertices)
        found = cached("matrices", key, build)
        steps = Congestion.of(congestion)
        return TravelTimes(found["minutes"], found["km"], tuple(names or ()), steps, self, vertices)

    def slowed(self, factors: Mapping[str, float]) -> RoadNetwork:
        """The same roads, with the time on some classes multiplied, as by `{"residential": 1.3}`."""
        refuse(
            f"unknown class of road {n}. {suggest(n, CLASSES)}" for n in factors if n not in CLASSES
        )
        by_class = np.array([factors.get(name, 1.0) for name in CLASSES])
        return replace(self, minutes=self.minutes * by_class[self.kind]) if factors else self
