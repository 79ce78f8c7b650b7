"""A first scenario, commented, that runs as it is."""

import math
from pathlib import Path
from typing import Any

import numpy as np

import network
from network.basics.storage import atomic, write_text
from scenarios.inputs.demand.generating import generate_requests
from scenarios.outputs.exports import write_table
from scenarios.starters.lines import written
from scenarios.starters.template import (
    TAXI,
    USUAL_CAPACITY,
    WORKING_DAY,
    Parts,
    insist_on_new,
    map_line,
    vehicles,
)
from scenarios.starters.town_buses import FEEDS, write_town_buses

TOWN_FILE = "town.graphml"
_REQUESTS_A_VAN = 20
_SYNTHETIC = '# Synthetic. Put your own trips in its place, as CSV, Excel or Parquet.\nfile = "requests.csv"'


def write_starter(
    folder: Path,
    osm: Path | None,
    place: str | None,
    count: int,
    seed: int,
) -> Path:
    """On the roads of an extract, of a place, or else of the synthetic town. Returns the scenario."""
    source = map_line(folder, osm, place) or f"file = {written(TOWN_FILE)}"
    scenario = folder / "scenario.toml"
    table = folder / "requests.csv"
    files = [scenario, table]
    if osm is None and place is None:
        files += [folder / name for name in (TOWN_FILE, *FEEDS)]
    insist_on_new(files)
    town = None if osm or place else network.town()
    roads = network.load(osm or town, place=place)
    requests = generate_requests(roads, count, seed)
    if town is not None:
        write_town(town, folder)
        write_town_buses(roads.points, folder)
    middle = np.median(requests[["pickup_lat", "pickup_lon"]], axis=0)
    vertices, _ = roads.nearest(middle)
    lat, lon = roads.points[vertices[0]]
    area = osm.name.partition(".")[0] if osm else place or "Demo town"
    name = f"{area}, {count:,} synthetic requests"
    write_table(requests, table)
    vans = vehicles(
        name="van",
        count=f"count = {max(2, math.ceil(count / _REQUESTS_A_VAN))}\n",
        depot=f"depot = {{ lat = {lat:.6f}, lon = {lon:.6f} }}",
        capacity=USUAL_CAPACITY,
        hours=f'shift = ["05:30", "22:00"]\n{WORKING_DAY}',
    )
    write_text(scenario, Parts(name, source, _SYNTHETIC, f"{vans}\n{TAXI}").text())
    return scenario


def write_town(town: Any, folder: Path) -> None:
    import networkx

    with atomic(folder / TOWN_FILE) as scratch:
        networkx.write_graphml(town, scratch)
