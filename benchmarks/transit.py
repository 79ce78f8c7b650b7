"""Bus times and the corridor, on a synthetic feed of a million stop times."""

import resource
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Bench, show, timed
from network.transit.buses import Buses
from network.transit.feed import Feed
from network.transit.services import WEEKDAYS, Services
from network.transit.timetable import Running, Timetable

_SIDE = 100  # stops along each street of a square grid, and streets each way
_SPACING = 0.003  # degrees
_TRIPS = 25  # of a route in each direction
_RIDES = 5000
_SOUTH_WEST = np.array([10.0, 10.0])


def write_grid(path: Path, seed: int) -> None:
    """A route runs along every street, and all its trips run every day."""
    random = np.random.default_rng(seed)
    grid = np.arange(_SIDE**2).reshape(_SIDE, _SIDE)
    lat, lon = (_SOUTH_WEST + _SPACING * np.column_stack(divmod(grid.ravel(), _SIDE))).T
    ways = np.concatenate([grid, grid.T, grid[:, ::-1], grid.T[:, ::-1]]).repeat(
        _TRIPS, axis=0
    )
    trips = np.arange(len(ways))
    starts = 5 * 3600 + 2400 * (trips % _TRIPS) + random.integers(2400, size=len(ways))
    seconds = starts[:, None] + random.integers(40, 80, ways.shape).cumsum(axis=1)
    clock = np.array(
        [
            f"{each // 3600:02}:{each // 60 % 60:02}:{each % 60:02}"
            for each in range(seconds.max() + 1)
        ]
    )
    times = clock[seconds.ravel()]
    tables = {
        "stops": {"stop_id": grid.ravel(), "stop_lat": lat, "stop_lon": lon},
        "trips": {
            "trip_id": trips,
            "route_id": trips // _TRIPS % (2 * _SIDE),
            "service_id": "daily",
        },
        "calendar": {
            "service_id": ["daily"],
            **dict.fromkeys(WEEKDAYS, 1),
            "start_date": 20260101,
            "end_date": 20261231,
        },
        "stop_times": {
            "trip_id": trips.repeat(_SIDE),
            "arrival_time": times,
            "departure_time": times,
            "stop_id": ways.ravel(),
            "stop_sequence": np.tile(np.arange(_SIDE), len(ways)),
        },
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, columns in tables.items():
            archive.writestr(f"{name}.txt", pd.DataFrame(columns).to_csv(index=False))


def _read(path: Path) -> Buses:
    feed = Feed(path, "transit.feed")
    timetable = Timetable(feed, Services(feed).trips)
    return Buses([Running(timetable, ["daily"], later) for later in (-1, 0, 1)])


def _answered(path: Path, seed: int) -> dict[str, float]:
    random = np.random.default_rng(seed)
    origins, targets = _SOUTH_WEST + random.uniform(0, _SIDE * _SPACING, (2, _RIDES, 2))
    times = random.uniform(360, 1200, _RIDES)
    buses, reading = timed(_read, path)
    minutes, routing = timed(
        buses.journey_minutes,
        origins,
        targets,
        times,
        random.random(_RIDES) < 0.5,
        1.2,
        2.0,
    )
    _, corridor = timed(
        buses.in_corridor, np.concatenate([origins, targets]), np.tile(times, 2), 1.207
    )
    return {
        "reading s": reading,
        "bus times s": routing,
        "corridor s": corridor,
        "with a bus": float(np.isfinite(minutes).mean()),
        "peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }


def bus_times(bench: Bench) -> None:
    with tempfile.TemporaryDirectory() as folder:
        cases = [(Path(folder) / f"{seed}.zip", seed) for seed in (1, 2, 3)]
        bench.each(write_grid, cases)
        show("5,000 rides", bench.save("bus-times", bench.each(_answered, cases)))
