"""A map with a short way over a bridge and a long way round, and one ride between its ends.

1 --- 2 === 3 --- 4      Ways 1, 2 (the bridge) and 3 take 2 km each.
      |     |            Way 4 goes round the bridge in 5 km.
      5 --- 6            Every road has a limit of 60 km/h, so a km takes a minute.
"""

import pandas as pd
from maps import at, osm

import scenarios

NODES = {1: (0, 0), 2: (2, 0), 3: (4, 0), 4: (6, 0), 5: (2, -1.5), 6: (4, -1.5)}
WAYS = [(1, 2), (2, 3), (3, 4), (2, 5, 6, 3)]
QUIET = dict.fromkeys(
    ["travel_cv", "day_cv", "service_cv", "no_show", "late_cancel"], 0
)
BRIDGE = dict(zip(("lat", "lon"), at(3), strict=True))


def speeds(*rows, columns=("way", "start", "end", "kmh")):
    return pd.DataFrame(rows, columns=list(columns))


def document(folder, times=("08:00",)):
    path = folder / "map.osm"
    path.write_text(osm(*((way, {"maxspeed": "60"}) for way in WAYS), nodes=NODES))
    rides = [
        (f"r{number}", *at(0, 0.001), *at(6), time) for number, time in enumerate(times)
    ]
    columns = [
        "id",
        "pickup_lat",
        "pickup_lon",
        "dropoff_lat",
        "dropoff_lon",
        "pickup_time",
    ]
    van = {
        "count": 1,
        "depot": {"lat": 1e-5, "lon": 0},
        "capacity": {"seat": 4},
        "cost": {"per_hour": 60, "per_km": 1},
    }
    return {
        "network": {"file": path, "congestion": 1},
        "requests": {"file": pd.DataFrame(rides, columns=columns)},
        "riders": {"ambulatory": {"service": 0}},
        "fleet": {"van": van},
        "plan": {"iterations": 30},
        "simulation": QUIET,
    }


def load(folder, times=("08:00",), **changes):
    dotted = {key.replace("__", "."): value for key, value in changes.items()}
    return scenarios.load(document(folder, times), dotted)


def ends(scenario):
    request = scenario.problem.requests[0]
    return request.pickup.place, request.dropoff.place
