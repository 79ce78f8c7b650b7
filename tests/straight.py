"""Scenarios on straight lines, from a few synthetic rows."""

import pandas as pd

import scenarios

VAN = {
    "depot": {"lat": 47.0, "lon": 9.0},
    "capacity": {"seat": 4, "wheelchair": 2},
    "cost": {"per_hour": 60},
}


def trips(count=1, **columns):
    """Rides r0, r1, ... of 5.56 km due north, at 09:00 unless `columns` say otherwise."""
    table = {
        "id": [f"r{number}" for number in range(count)],
        "pickup_lat": 47.0,
        "pickup_lon": 9.0,
        "dropoff_lat": 47.05,
        "dropoff_lon": 9.0,
        "pickup_time": "09:00",
    }
    return pd.DataFrame(table | columns)


def source(table, roster=None, written=None):
    """With one van, or with the vans of a roster."""
    document = {
        "network": {"straight": {"kmh": 30, "detour": 1}},
        "requests": {"file": table},
        "fleet": {"van": VAN | {"count": 1}},
    }
    if roster is not None:
        document |= {"roster": pd.DataFrame(roster), "fleet": {"van": VAN}}
    return document | (written or {})


def dotted(changes):
    return {key.replace("__", "."): value for key, value in changes.items()}


def load(table, roster=None, written=None, **changes):
    return scenarios.load(source(table, roster, written), dotted(changes))
