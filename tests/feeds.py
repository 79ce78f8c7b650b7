"""Small GTFS feeds on the equator, where a point is given by its km east and north."""

import json
import math

import pandas as pd

from network.transit.services import WEEKDAYS

KM = 180 / (math.pi * 6371.009)  # in degrees
WALK = 60 * 1.3 / 4.8  # minutes for a km of straight line


def east(km):
    return 1 + km * KM


def clock(minutes):
    seconds = round(60 * minutes)
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def season(service="s", days="1111111", first=20260101, last=20261231):
    return {
        "service_id": service,
        **dict(zip(WEEKDAYS, days, strict=True)),
        "start_date": first,
        "end_date": last,
    }


def write_feed(folder, stops=None, trips=None, zones=None, **tables):
    """`stops` have their km east, or east and north. `trips` list their rows. A zone spans some km east."""
    folder.mkdir()
    points = {
        name: at if isinstance(at, tuple) else (at, 0)
        for name, at in (stops or {}).items()
    }
    tables = {
        "stops": [
            {"stop_id": name, "stop_lat": y * KM, "stop_lon": east(x)}
            for name, (x, y) in points.items()
        ],
        "trips": [
            {"trip_id": trip, "route_id": trip[0], "service_id": "s"} for trip in trips
        ],
        "stop_times": [
            {"trip_id": trip, "stop_sequence": 5 * number, **row}
            for trip, rows in trips.items()
            for number, row in enumerate(rows)
        ][::-1],
        "calendar": [season()],
    } | {name.rstrip("_"): rows for name, rows in tables.items()}
    for name, rows in tables.items():
        if rows:
            pd.DataFrame(rows, dtype=object).to_csv(folder / f"{name}.txt", index=False)
    if zones:
        features = [
            {"type": "Feature", "id": name, "geometry": _strip(*span)}
            for name, span in zones.items()
        ]
        (folder / "locations.geojson").write_text(
            json.dumps({"type": "FeatureCollection", "features": features})
        )
    return folder


def _strip(first, last):
    corners = [(first, -1), (last, -1), (last, 1), (first, 1), (first, -1)]
    return {"type": "Polygon", "coordinates": [[[east(x), y * KM] for x, y in corners]]}


def at(stop, arrives=None, leaves=None, **cells):
    """A row of stop_times.txt for a fixed route."""
    if arrives is None:
        return {"stop_id": stop, **cells}
    return {
        "stop_id": stop,
        "arrival_time": clock(arrives),
        "departure_time": clock(leaves or arrives),
        **cells,
    }


def scenario_with(rides, date="2026-03-04", **sections):
    """`rides` are by id: from where, to where, and further cells. Vans drive a km a minute."""
    rows = []
    for name, (origin, target, cells) in rides.items():
        row = {"id": name, "date": date, **cells}
        for end, point in {"pickup": origin, "dropoff": target}.items():
            x, y = point if isinstance(point, tuple) else (point, 0)
            row |= {f"{end}_lat": y * KM, f"{end}_lon": east(x)}
        rows.append(row)
    return {
        "network": {"straight": {"kmh": 60, "detour": 1}},
        "requests": pd.DataFrame(rows).dropna(axis=1, how="all"),
        "riders": {"ambulatory": {}},
        "fleet": {"van": {"count": 9, "capacity": {"seat": 4}, "cost": {"per_km": 1}}},
        "plan": {"iterations": 50},
        "simulation": dict.fromkeys(
            ["travel_cv", "day_cv", "service_cv", "no_show", "late_cancel"], 0
        )
        | {"replications": 1},
        **sections,
    }
