"""A road network: what a fleet may use of it, how fast, and travel times over it."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from network.basics.arrays import Floats, Ints
from network.basics.clock import DAY
from network.basics.errors import InputError, refuse, suggest
from network.basics.geodesy import nearness
from network.basics.storage import cached, digest
from network.congestion import Congestion
from network.hourly.speeds import Speeds
from network.maps.tags import CLASSES
from network.maps.timed import Lifted
from network.streets import MAX_SNAP_KM, Streets
from network.travel import TravelTimes, check_place_count

FAR_KM = 0.15  # a point that is moved further is worth a warning
_MOST_CACHED = 8000  # places, whose matrices take 1 GB
_VERSIONS_KEPT = 8  # of a map in memory: each day of a week may lift other restrictions

Area = tuple[float, float, float, float]  # latitude, longitude, km and factor


@dataclass(frozen=True, eq=False, repr=False)
class RoadNetwork(Streets):
    """Gives a scenario its travel times, over roads on which every stop can reach every other.

    `network.load` makes one.

    Attributes:
        points: The latitude and longitude of each vertex.
        tail, head: Segment i leads from vertex `tail[i]` to vertex `head[i]`.
        credit: Whom a picture of these roads has to credit.

    Of all that it inherits, only these and `nearest`, `snap` and `router` are public.
    """

    credit: str = Streets.credit
    # Builds these roads anew, without some of their timed restrictions.
    _lifting: Callable[[Lifted], RoadNetwork] | None = None
    nearest = Streets.nearest
    snap = Streets.snap
    router = Streets.router

    def __repr__(self) -> str:
        return f"<RoadNetwork: {len(self.points):,} vertices, {self.km.sum():,.0f} km by direction>"

    def travel_times(
        self,
        points: ArrayLike,
        names: Sequence[str] | None = None,
        congestion: Congestion | float | Mapping[str, float] = 1.0,
        max_snap_km: float = MAX_SNAP_KM,
    ) -> TravelTimes:
        """Minutes and km of the fastest lawful routes between all pairs of points.

        Args:
            points: (latitude, longitude) pairs, in degrees. Each is served from the
                nearest kerb where a vehicle can stop.
            names: What tables and messages call each point. By default its number.
            congestion: A factor on free-flow time, or steps as `{"07:00": 1.8}`.
            max_snap_km: A point that lies further from a road is refused.

        Example:
            >>> roads = network.load(network.town())
            >>> travel = roads.travel_times([(47.0, -20.0), (47.02, -20.01)])
            >>> travel.minutes.shape
            (2, 2)
        """
        self._refuse_far(points, names, max_snap_km)
        roads, vertices = self.with_kerbs(points)
        return roads.between_vertices(vertices, names or (), Congestion.of(congestion))

    def between_vertices(
        self,
        vertices: Ints,
        names: Sequence[str],
        steps: Congestion,
    ) -> TravelTimes:
        """The travel times between vertices of these roads, such as `with_kerbs` gives."""
        check_place_count(len(vertices))

        def build() -> dict[str, Floats]:
            minutes, km = self.router(vertices).matrices(vertices)
            return {"minutes": minutes, "km": km}

        code = sorted(Path(__file__).with_name("routing").glob("*.py"))
        key = digest(*code, vertices, *self.__getstate__().values())
        if len(vertices) <= _MOST_CACHED:
            found = cached("matrices", key, build)
        else:
            found = build()
        return TravelTimes(
            found["minutes"],
            found["km"],
            tuple(names),
            steps,
            self,
            vertices,
        )

    def during(
        self,
        day: dt.date | None,
        hours: tuple[float, float] = (0.0, DAY),
    ) -> RoadNetwork:
        """The roads with only those timed restrictions that can hold at some time in these hours.

        Ask the roads that were loaded for each day: the result has lost the others for good.

        Args:
            day: The date. With None, a restriction that can hold on any date stays.
            hours: From when until when vehicles drive, in minutes after that midnight.
        """
        if not 0 < hours[1] - hours[0] < np.inf:
            raise InputError(
                f"hours must run from one time to a later one, not {hours}",
            )
        if self._versions is None:
            return self
        from network.maps.conditions import can_hold

        conditions = self.conditions.tolist()
        lifted = frozenset(
            each for each in conditions if not can_hold(each, day, hours)
        )
        return self._versions(lifted) if lifted else self

    @cached_property
    def _versions(self) -> Callable[[Lifted], RoadNetwork] | None:
        return lru_cache(_VERSIONS_KEPT)(self._lifting) if self._lifting else None

    def _on_every_day(
        self,
        change: Callable[[RoadNetwork], RoadNetwork],
    ) -> RoadNetwork:
        """These roads, which a `change` has made, so that `during` makes that change too."""
        lifting = self._lifting
        if lifting is None:
            return self
        return replace(self, _lifting=lambda lifted: change(lifting(lifted)))

    def slowed(
        self,
        factors: Mapping[str, float],
        turn_seconds: float = 0.0,
        signal_seconds: float = 0.0,
        areas: Sequence[Area] = (),
    ) -> RoadNetwork:
        """The same roads, with other travel times.

        Args:
            factors: Factors on the time of classes of road: `{"residential": 1.3}`.
            turn_seconds: Added for each turn at a junction.
            signal_seconds: Added for each signal.
            areas: Each is (latitude, longitude, km, factor). The factor holds at
                that point, and fades as a bell curve of that spread.
        """
        refuse(
            f"unknown class of road {n}. {suggest(n, CLASSES)}"
            for n in factors
            if n not in CLASSES
        )
        if not (factors or turn_seconds or signal_seconds or areas):
            return self
        by_class = np.array([factors.get(name, 1.0) for name in CLASSES])
        minutes = self.minutes * by_class[self.road_class]
        middles = self._ends(np.arange(len(minutes))).mean(axis=1)
        for lat, lon, km, factor in areas:
            minutes *= factor ** nearness(middles, (lat, lon), km)
        slower = replace(
            self,
            minutes=minutes,
            turn_minutes=self.turn_minutes + turn_seconds / 60,
            signal_minutes=self.signal_minutes + signal_seconds / 60,
        )
        return slower._on_every_day(  # noqa: SLF001
            lambda roads: roads.slowed(factors, turn_seconds, signal_seconds, areas),
        )

    def restricted(
        self,
        height: float = 0.0,
        width: float = 0.0,
        weight: float = 0.0,
        closed: Sequence[tuple[float, float]] = (),
    ) -> RoadNetwork:
        """The roads that are left to a large vehicle, or when some streets are shut.

        Args:
            height, width: The vehicle's, in metres. A lower limit closes a way.
            weight: The vehicle's, in tonnes.
            closed: (latitude, longitude) points. The street nearest each is shut
                both ways, from junction to junction. It must lie within 150 m.
        """
        if not (height or width or weight or len(closed)):
            return self
        from network.routing.editing import usable_part, whole_street

        size = np.array([height, width, weight], np.float32)
        shut = np.asarray((self.limits < size).any(axis=1))
        if len(closed):
            for segment in self._segments_at(np.array(closed, float)):
                shut[whole_street(self, segment)] = True
        barriers = np.flatnonzero((self.clearances < size).any(axis=1))
        left = usable_part(self, shut, barriers)
        return left._on_every_day(  # noqa: SLF001
            lambda roads: roads.restricted(height, width, weight, closed),
        )

    def without_closed(self, speeds: Speeds) -> RoadNetwork:
        """The roads that are left if those are shut whose listed speed is 0 all day."""
        from network.routing.editing import usable_part

        shut = speeds.on(self).always_closed()
        left = usable_part(self, shut, np.zeros(0, np.int64)) if shut.any() else self
        if not (speeds.kmh == 0).any():
            return left
        return left._on_every_day(  # noqa: SLF001
            lambda roads: roads.without_closed(speeds),
        )

    def _segments_at(self, closed: Floats) -> list[int]:
        """A point on a road that cannot be used anyway closes no other."""
        from network.routing.kerbs import SegmentFinder

        usable = len(self.tail)
        ends = np.concatenate([self._ends(np.arange(usable)), self.lost])
        found = SegmentFinder(ends).nearest(closed)
        refuse(
            f"closed: {lat:.7g}, {lon:.7g} is {1000 * km:,.0f} m from the nearest street. "
            "Give a point on the street that is shut."
            for (lat, lon), km in zip(closed, found.km, strict=True)
            if km > FAR_KM
        )
        return [segment for segment in found.segments.tolist() if segment < usable]
