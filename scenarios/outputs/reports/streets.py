"""The streets around a plan, in flat kilometres, ready to draw."""

import numpy as np
import shapely

from network import InputError, TravelTimes
from network.basics.arrays import Floats
from network.basics.geodesy import flatten
from network.maps.tags import CLASSES

_MINOR_FROM = CLASSES.index("unclassified")
_DETAIL = 1 / 2500  # of the map's width
_MARGIN = 0.06


class StreetMap:
    def __init__(self, travel: TravelTimes) -> None:
        if travel.coordinates is None:
            raise InputError(
                "a map needs a road network, and this problem has only a matrix",
            )
        self._roads = travel.roads
        if travel.roads:
            self.credit = travel.roads.credit
        else:
            self.credit = "Straight lines: times are estimated"
        self._centre = travel.coordinates.mean(axis=0)
        self.places = self.flatten(travel.coordinates)
        self._width = max(float(np.ptp(self.places, axis=0).max()), 0.5)
        self.low = self.places.min(axis=0) - _MARGIN * self._width
        self.high = self.places.max(axis=0) + _MARGIN * self._width

    def flatten(self, points: Floats) -> Floats:
        return flatten(points, self._centre)

    def line(self, points: Floats) -> Floats:
        """A path of latitudes and longitudes, flat and with no more points than can be seen."""
        flat = self.flatten(points if len(points) > 1 else np.repeat(points, 2, axis=0))
        return self._simplified(shapely.linestrings(flat))

    def _simplified(self, line: shapely.Geometry) -> Floats:
        simple = shapely.simplify(line, _DETAIL * self._width, preserve_topology=False)
        return np.asarray(
            shapely.get_coordinates(
                simple,
            ),
        )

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
        wanted = seen[roads.tail] & ((is_main) == main)
        if not wanted.any():
            return []
        either_way = np.sort([roads.tail[wanted], roads.head[wanted]], axis=0)
        ends = np.unique(
            either_way.T,
            axis=0,
        )
        segments = shapely.linestrings(points[ends])
        merged = shapely.line_merge(
            shapely.multilinestrings(segments),
        )
        return [self._simplified(line) for line in shapely.get_parts(merged)]
