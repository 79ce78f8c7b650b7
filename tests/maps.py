"""Small OpenStreetMap files, written by hand. Node n of a way lies n km east on the equator."""

import math

import numpy as np
import pandas as pd

from network import Congestion

KM = 1 / 111.195  # in degrees


def osm(*ways, nodes=None, tags=None, relations=()):
    """`ways` are (node ids, tags). `nodes` gives other (east, north) km, and None for a missing node."""
    points = {ref: (ref, 0) for refs, _ in ways for ref in refs} | (nodes or {})

    def tagged(pairs):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in pairs.items())

    lines = [
        f'<node id="{ref}" version="1" lat="{at[1] * KM:.7f}" '
        f'lon="{at[0] * KM:.7f}">{tagged((tags or {}).get(ref, {}))}</node>'
        for ref, at in sorted(points.items())
        if at
    ]
    for number, (refs, pairs) in enumerate(ways, 1):
        members = "".join(f'<nd ref="{ref}"/>' for ref in refs)
        lines.append(
            f'<way id="{number}" '
            f'version="1">{members}{tagged({"highway": "residential"} | pairs)}</way>',
        )
    for number, (origin, via, target, pairs) in enumerate(relations, 1):
        vias = (
            [("way", way) for way in via] if isinstance(via, list) else [("node", via)]
        )
        members = [
            ("way", origin, "from"),
            *((*v, "via") for v in vias),
            ("way", target, "to"),
        ]
        listed = "".join(
            f'<member type="{t}" ref="{r}" role="{role}"/>' for t, r, role in members
        )
        lines.append(
            f'<relation id="{number}">{listed}{tagged({"type": "restriction"} | pairs)}</relation>',
        )
    return (
        '<?xml version="1.0"?>\n<osm version="0.6">\n' + "\n".join(lines) + "\n</osm>\n"
    )


def at(east, north=0):
    return north * KM, east * KM


def synthetic_trips(roads, count=6000, decay=0):
    """Twice free flow before noon and three times after, with travel_cv 0.3 and day_cv 0.15."""
    random = np.random.default_rng(1)
    travel = roads.travel_times(roads.points[:: len(roads.points) // 60])
    origin = random.integers(len(travel), size=count)
    target = random.integers(len(travel), size=count)
    day = random.integers(60, size=count)
    clock = random.uniform(0, 1440, count)

    by_length = (travel.km[origin, target].clip(0.1) / 4) ** -decay

    def noise(cv, size, scale=1):
        variance = math.log1p(cv**2) * scale**2
        return random.lognormal(-variance / 2, np.sqrt(variance), size)

    free_flow = (
        travel.minutes[origin, target]
        * noise(0.3, count, by_length)
        * noise(0.15, 60)[day]
    )
    minutes = list(map(Congestion((0, 720), (2, 3)).drive, clock, free_flow))
    table = pd.DataFrame(
        {
            "departure": pd.Timestamp("2024-01-01")
            + pd.to_timedelta(day * 1440 + clock, "min"),
            "minutes": minutes,
        },
    )
    table[["pickup_lat", "pickup_lon"]] = travel.coordinates[origin]
    table[["dropoff_lat", "dropoff_lon"]] = travel.coordinates[target]
    return table
