"""A synthetic GTFS feed for the synthetic town, to try `[transit]` on."""

import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from network.basics.arrays import Floats
from network.basics.clock import format_clock
from network.basics.geodesy import distance
from network.basics.storage import atomic
from network.transit.services import WEEKDAYS

# Each route's two ends, as shares of the town's extent from the south and from the west.
_ROUTES = {
    "East-West": ((0.5, 0.05), (0.5, 0.95)),
    "North-South": ((0.05, 0.5), (0.95, 0.5)),
}
FEEDS = {"buses.zip": ("East-West", "North-South"), "fewer-buses.zip": ("East-West",)}
_STOPS = 13  # of a route
_KMH = 20.0


def write_town_buses(points: Floats, folder: Path) -> None:
    """Across the town that has these points, every half hour from 06:00 to 20:00."""
    for name, routes in FEEDS.items():
        with atomic(folder / name) as scratch, zipfile.ZipFile(scratch, "w") as archive:
            for file, rows in _tables(points, routes).items():
                archive.writestr(f"{file}.txt", pd.DataFrame(rows).to_csv(index=False))


def _tables(
    points: Floats, routes: Sequence[str]
) -> dict[str, list[dict[str, object]]]:
    agency = {
        "agency_name": "Synthetic buses",
        "agency_url": "https://example.org",
        "agency_timezone": "UTC",
    }
    every_day = {
        "service_id": "daily",
        **dict.fromkeys(WEEKDAYS, 1),
        "start_date": 20200101,
        "end_date": 20491231,
    }
    tables: dict[str, list[dict[str, object]]] = {
        "agency": [{**agency}],
        "calendar": [every_day],
    }

    def add(file: str, **row: object) -> None:
        tables.setdefault(file, []).append(row)

    for route in routes:
        first, last = points.min(axis=0) + np.array(_ROUTES[route]) * np.ptp(
            points, axis=0
        )
        hop = 60 * float(distance(first, last)) / _KMH / (_STOPS - 1)
        stops = [f"{route} {number + 1}" for number in range(_STOPS)]
        add("routes", route_id=route, route_long_name=route, route_type=3)
        for stop, (lat, lon) in zip(
            stops, np.linspace(first, last, _STOPS).round(6), strict=True
        ):
            add("stops", stop_id=stop, stop_name=stop, stop_lat=lat, stop_lon=lon)
        for trip, called_at in {
            f"{route} out": stops,
            f"{route} back": stops[::-1],
        }.items():
            add("trips", route_id=route, service_id="daily", trip_id=trip)
            add(
                "frequencies",
                trip_id=trip,
                start_time="06:00:00",
                end_time="20:00:00",
                headway_secs=1800,
            )
            for number, stop in enumerate(called_at):
                time = f"{format_clock(360 + number * hop)}:00"
                add(
                    "stop_times",
                    trip_id=trip,
                    arrival_time=time,
                    departure_time=time,
                    stop_id=stop,
                    stop_sequence=number,
                )
    return tables
