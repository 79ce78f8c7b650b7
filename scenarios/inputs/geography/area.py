"""The service area: the polygons of a file or a GeoDataFrame, or of a GTFS-Flex feed with its hours."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from network import InputError
from network.basics.arrays import Flags, Floats
from network.basics.text import read_text
from network.basics.wording import Message
from scenarios.inputs.geography import flex_hours
from scenarios.inputs.geography.feeds import ZONES, Feed, is_feed
from scenarios.inputs.geography.flex_hours import Asked, FlexHours
from scenarios.inputs.geography.layers import read_polygons
from scenarios.inputs.geography.locations import Point
from scenarios.inputs.geography.shapes import read_features
from scenarios.inputs.notes import PlaceNote
from scenarios.inputs.settings.service_day import Day


class Area:
    """Says whether the service covers a point or a ride, for choosing bookings, stops and synthetic homes.

    A point on its edge is inside.
    """

    def __init__(self, source: Path | pd.DataFrame) -> None:
        import shapely

        if isinstance(source, Path):
            self._feed = Feed(source, "service.area") if is_feed(source) else None
            self.name = self._feed.name if self._feed else source.name
            text = self._feed.text(ZONES) if self._feed else read_text(source)
            features = read_features(text, f"service.area: {self.name}")
        else:
            self._feed = None
            self.name = "the GeoDataFrame"
            features = read_polygons(source, "service.area")
        self._zones = [feature for feature in features if feature.is_polygon]
        if not self._zones:
            raise InputError(f"service.area: {self.name} has no polygon")
        self._shape = shapely.union_all([zone.shape for zone in self._zones])
        shapely.prepare([self._shape, *(zone.shape for zone in self._zones)])
        hours = self._feed and FlexHours(self._feed, [zone.id for zone in self._zones])
        self._hours = hours if hours and hours.by_trip else None

    def holds(self, point: Point) -> bool:
        return bool(self.holds_each(np.array([point]))[0])

    def holds_each(self, points: Floats) -> Flags:
        import shapely

        return np.asarray(
            shapely.intersects_xy(self._shape, points[:, 1], points[:, 0]),
        )

    def is_open(
        self,
        origin: Point,
        target: Point,
        times: Mapping[str, float],
        day: Day | None,
    ) -> bool:
        """For a ride with these time columns. Only a feed has hours."""
        if not self._hours:
            return True
        return self._hours.serve(
            self._asked(origin, "pickup", times),
            self._asked(target, "dropoff", times),
            day,
        )

    def trips_on(self, day: Day) -> list[str]:
        """Those of a feed that run on a day."""
        return self._hours.trips_on(day) if self._hours else []

    def _asked(self, point: Point, end: str, times: Mapping[str, float]) -> Asked:
        import shapely

        lat, lon = point
        zones = [
            zone.id
            for zone in self._zones
            if shapely.intersects_xy(zone.shape, lon, lat)
        ]
        columns = (f"{end}_{column}" for column in ("time", "earliest", "latest"))
        return Asked(
            zones,
            next((times[column] for column in columns if column in times), None),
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
        if self._hours:
            yield PlaceNote.FLEX_HOURS(feed=self.name)
            if self._hours.other_rows:
                yield PlaceNote.FLEX_STOPS(feed=self.name, count=self._hours.other_rows)
        else:
            yield PlaceNote.FLEX_ALWAYS_OPEN(feed=self.name)
        if others := self._feed.others(
            [ZONES, *(flex_hours.FILES if self._hours else ())],
        ):
            yield PlaceNote.FLEX_UNUSED(feed=self.name, files=", ".join(others))
