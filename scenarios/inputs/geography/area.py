"""The service area: the polygons of a file or a GeoDataFrame, or the zones and stops of a GTFS-Flex feed."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from network import InputError
from network.basics.arrays import Flags, Floats
from network.basics.geodesy import distance
from network.basics.wording import Message
from network.transit import flex
from network.transit.feed import ZONES, Feed, is_feed
from network.transit.flex import Flex
from scenarios.inputs.geography.layers import read_polygon_file, read_polygons
from scenarios.inputs.geography.locations import Point
from scenarios.inputs.geography.shapes import read_features
from scenarios.inputs.notes import PlaceNote, TransitNote

AT_A_STOP = 0.1  # km, within which a door counts as a feed's stop


class Area:
    """Says whether the service covers a point or a ride, for choosing bookings, stops and synthetic homes.

    A point on its edge is inside.

    Attributes:
        flex: Its trips, if it is a feed that has any on demand.
        stops: The points of the stops that those serve.
    """

    def __init__(self, source: Path | pd.DataFrame) -> None:
        import shapely

        self._feed = None
        if not isinstance(source, Path):
            self.name = "the GeoDataFrame"
            features = read_polygons(source, "service.area")
        elif is_feed(source):
            self._feed = feed = Feed(source, "service.area")
            self.name = feed.name
            features = (
                read_features(feed.text(ZONES), feed.where) if feed.has(ZONES) else []
            )
        else:
            self.name = source.name
            features = read_polygon_file(source, f"service.area: {self.name}")
        self._zones = [feature for feature in features if feature.is_polygon]
        trips = self._feed and Flex(self._feed, [zone.id for zone in self._zones])
        self.flex = trips if trips and trips.trips else None
        self.stops = np.empty((0, 2))
        if self.flex:
            self._zones = [zone for zone in self._zones if zone.id in self.flex.zones]
            self.stops = self.flex.stops[["lat", "lon"]].to_numpy(float)
        if not (self._zones or len(self.stops)):
            raise InputError(f"service.area: {self.name} has no polygon")
        self._shape = shapely.union_all([zone.shape for zone in self._zones])
        shapely.prepare([self._shape, *(zone.shape for zone in self._zones)])

    def holds(self, point: Point, reach: float = AT_A_STOP) -> bool:
        return bool(self.holds_each(np.array([point]), reach)[0])

    def holds_each(self, points: Floats, reach: float = AT_A_STOP) -> Flags:
        """In a polygon, or within so many km of a stop."""
        import shapely

        inside = np.asarray(
            shapely.intersects_xy(self._shape, points[:, 1], points[:, 0])
        )
        for outside in np.flatnonzero(~inside) if len(self.stops) else ():
            inside[outside] = distance(points[outside], self.stops).min() <= reach
        return inside

    def places_at(self, point: Point) -> set[str]:
        """The ids of its feed's zones and stops that are there."""
        import shapely

        assert self.flex
        lat, lon = point
        zones = {
            zone.id
            for zone in self._zones
            if shapely.intersects_xy(zone.shape, lon, lat)
        }
        return zones.union(
            self.flex.stops.index[distance(np.array([point]), self.stops) <= AT_A_STOP]
        )

    def outline(self) -> list[Floats]:
        """Rings of latitudes and longitudes."""
        import shapely

        rings = shapely.get_rings(shapely.get_parts(self._shape))
        return [shapely.get_coordinates(ring)[:, ::-1] for ring in rings]

    def notes(self) -> Iterator[Message]:
        """What is used of a feed, and what is not."""
        if not self._feed:
            return
        yield (PlaceNote.FLEX_HOURS if self.flex else PlaceNote.FLEX_ALWAYS_OPEN)(
            feed=self.name
        )
        if (
            self.flex
            and self.flex.services.has_dates
            and (lost := self.flex.services.unmatched(self.flex.trips))
        ):
            yield TransitNote.UNMATCHED(feed=self.name, count=len(lost), first=lost[0])
        if others := self._feed.others([ZONES, *(flex.FILES if self.flex else ())]):
            yield PlaceNote.FLEX_UNUSED(feed=self.name, files=", ".join(others))
