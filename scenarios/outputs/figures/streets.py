"""The streets around a plan, on a plane, ready to draw."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from network import InputError, TravelTimes
from network.basics.arrays import Floats, Ints
from network.maps.gazetteer import Entry, Gazetteer
from network.maps.tags import CLASSES
from scenarios.outputs.figures.projection import Projection

_MINOR_FROM = CLASSES.index("unclassified")
_DETAIL = 1 / 2500  # of the map's width
_MARGIN = 0.06
_MOST_WIDENING = 4
_MOST_TOWNS = 25
_MOST_STREETS = 60
_NAMED_BELOW = CLASSES.index("tertiary") + 1
_ON_THE_WAY_KM = 0.001
_BESIDE_KM = 0.01
_LEAST_WIDTH_KM = 0.5


class Name(NamedTuple):
    """A word on the map. `angle` is in degrees, anticlockwise from east."""

    text: str
    x: float
    y: float
    angle: float = 0.0


def _middle(points: Floats) -> Floats:
    """Their mean, even where they lie on both sides of the 180th meridian."""
    offsets = (points - points[0] + 180) % 360 - 180
    return np.asarray((points[0] + offsets.mean(axis=0) + 180) % 360 - 180)


class StreetMap:
    """Lays out the streets around some places, for the drawn maps and the playback.

    Its coordinates are kilometres, unless it is given a `crs`.
    """

    def __init__(
        self,
        travel: TravelTimes,
        points: Floats | None = None,
        outline: Sequence[Floats] = (),
        routes: Sequence[Floats] = (),
        crs: Any = None,
    ) -> None:
        """It spans the `points`, which by default are the places of the travel times.

        It spans the `routes` too, and an area's `outline` unless that would dwarf them.
        """
        if travel.coordinates is None:
            raise InputError(
                "a map needs a road network, and this problem has only a matrix",
            )
        self._roads = travel.roads
        if travel.roads:
            self.credit = travel.roads.credit
        else:
            self.credit = "Straight lines: times are estimated"
        points = travel.coordinates if points is None else points
        self.projection = Projection(_middle(points), crs)
        self._km = float(self.projection.per_km[0])
        self.places = self.flatten(points)
        spanned = np.concatenate([self.places, *map(self.flatten, outline)])
        if (
            np.ptp(spanned, axis=0).max()
            > _MOST_WIDENING * np.ptp(self.places, axis=0).max()
        ):
            spanned = self.places
        spanned = np.concatenate([spanned, *map(self.flatten, routes)])
        extent = float(np.ptp(spanned, axis=0).max())
        self._width = max(extent, _LEAST_WIDTH_KM * self._km)
        self.low = spanned.min(axis=0) - _MARGIN * self._width
        self.high = spanned.max(axis=0) + _MARGIN * self._width

    def flatten(self, points: Floats) -> Floats:
        return self.projection.flatten(points)

    def in_sight(self, points: Sequence[tuple[float, float]]) -> Floats:
        """Those that are on the map, flat."""
        flat = self.flatten(np.reshape(points, (-1, 2)))
        return np.asarray(flat[((flat > self.low) & (flat < self.high)).all(axis=1)])

    def line(self, points: Floats) -> Floats:
        """A path of latitudes and longitudes, flat and with no more points than can be seen."""
        flat = self.flatten(points if len(points) > 1 else np.repeat(points, 2, axis=0))
        return self._simplified(shapely.linestrings(flat))

    def _simplified(self, line: shapely.Geometry) -> Floats:
        simple = shapely.simplify(line, _DETAIL * self._width, preserve_topology=False)
        return np.asarray(shapely.get_coordinates(simple))

    @cached_property
    def _gazetteer(self) -> Gazetteer:
        return Gazetteer.unpack(self._roads.gazetteer) if self._roads else Gazetteer()

    def _within(self, entries: Sequence[Entry]) -> Iterator[tuple[Entry, Floats]]:
        flat = self.flatten(
            np.reshape([(entry.lat, entry.lon) for entry in entries], (-1, 2)),
        )
        inside = ((flat > self.low) & (flat < self.high)).all(axis=1)
        return (
            (entries[index], flat[index]) for index in np.flatnonzero(inside).tolist()
        )

    def towns(self) -> list[Name]:
        """The largest first, going by their addresses. A map that marks none has them by those too."""
        houses: dict[str, list[Floats]] = {}
        for entry, point in self._within(
            [*self._gazetteer.houses, *self._gazetteer.places],
        ):
            houses.setdefault(entry.town, []).append(point)
        houses.pop("", None)
        marked = {
            tuple(point): entry.name
            for entry, point in self._within(self._gazetteer.towns)
        }
        if not marked:
            marked = {
                tuple(np.median(points, axis=0)): town
                for town, points in houses.items()
                if len(points) > 5
            }
        names = [Name(name, *point) for point, name in marked.items()]
        names.sort(key=lambda name: -len(houses.get(name.text, ())))
        return names[:_MOST_TOWNS]

    def main_streets(self) -> list[Name]:
        """Each at one of its own stretches, and along it. Those with the most stretches come first."""
        found = list(self._within(self._gazetteer.streets))
        roads = self._roads
        if not roads or not found:
            return []
        main = np.flatnonzero(roads.road_class < _NAMED_BELOW)
        if not len(main):
            return []
        ends = self.flatten(roads.points)[
            np.stack([roads.tail[main], roads.head[main]], axis=1)
        ]
        tree = shapely.STRtree(shapely.linestrings(ends))
        stretches: dict[str, list[Name]] = {}
        near, segments = tree.query_nearest(
            shapely.points([point for _, point in found]),
            _BESIDE_KM * self._km,
            all_matches=False,
        )
        for index, segment in zip(near, segments, strict=True):
            entry, point = found[index]
            east, north = (ends[segment, 1] - ends[segment, 0]) / self.projection.per_km
            angle = (math.degrees(math.atan2(north, east)) + 90) % 180 - 90
            stretches.setdefault(entry.name, []).append(
                Name(entry.name, point[0], point[1], angle),
            )
        longest = sorted(stretches.values(), key=len, reverse=True)[:_MOST_STREETS]
        return [names[len(names) // 2] for names in longest]

    def main_street_names(self, ways: Ints) -> dict[int, str]:
        """The names of those of these ways that are main streets, by their ids."""
        roads = self._roads
        entries = self._gazetteer.streets
        if not roads or not entries:
            return {}
        is_wanted = np.isin(roads.way, ways) & (roads.road_class < _NAMED_BELOW)
        if not is_wanted.any():
            return {}
        owners = roads.way[is_wanted]
        vertices = np.stack([roads.tail[is_wanted], roads.head[is_wanted]], axis=1)
        ends = self.flatten(roads.points)[vertices]
        middles = self.flatten(np.array([(entry.lat, entry.lon) for entry in entries]))
        tree = shapely.STRtree(shapely.linestrings(ends))
        near, segments = tree.query(
            shapely.points(middles), "dwithin", _ON_THE_WAY_KM * self._km
        )
        names = {}
        for way in np.unique(owners[segments]).tolist():
            # A name stands at the middle of its way, and that of a crossing may lie on this one.
            own = near[owners[segments] == way]
            centre = ends[owners == way].mean(axis=(0, 1))
            nearest = own[np.linalg.norm(middles[own] - centre, axis=1).argmin()]
            names[way] = entries[nearest].name
        return names

    def rivers(self) -> list[Floats]:
        if self._roads:
            return [self.flatten(stretch) for stretch in self._roads.rivers]
        return []

    def streets(self, main: bool) -> list[Floats]:
        """The main roads or the minor ones, within sight of the places."""
        if self._roads is None:
            return []
        roads = self._roads
        points = self.flatten(self._roads.points)
        reach = 0.4 * self._width
        seen = ((points > self.low - reach) & (points < self.high + reach)).all(axis=1)
        is_main = roads.road_class < _MINOR_FROM
        wanted = seen[roads.tail] & (is_main == main)
        if not wanted.any():
            return []
        either_way = np.sort([roads.tail[wanted], roads.head[wanted]], axis=0)
        ends = np.unique(either_way.T, axis=0)
        segments = shapely.linestrings(points[ends])
        merged = shapely.line_merge(shapely.multilinestrings(segments))
        return [self._simplified(line) for line in shapely.get_parts(merged)]
