"""A first scenario, commented, with synthetic requests that make it run as it is."""

import json
import math
import os
from importlib import resources
from pathlib import Path
from string import Template

import numpy as np

import network
from network import InputError
from network.basics.errors import refuse
from network.basics.storage import atomic, write_text
from scenarios.inputs.demand import generate_requests
from scenarios.outputs.exports import write_table

_TOWN_FILE = "town.graphml"
_REQUESTS_A_VAN = 20


def write_starter(folder: Path, osm: Path | None, place: str | None, count: int, seed: int) -> Path:
    """On the roads of an extract, of a place, or else of the synthetic town. Returns the scenario."""
    if osm and place:
        raise InputError("give --osm or --place, not both")
    scenario, table = folder / "scenario.toml", folder / "requests.csv"
    files = [scenario, table] + [folder / _TOWN_FILE] * (osm is None and place is None)
    refuse(f"{path} exists already. Choose another folder." for path in files if path.exists())
    town = None if osm or place else network.town()
    roads = network.load(osm or town, place=place)
    requests = generate_requests(roads, count, seed)
    if town is not None:
        import networkx

        with atomic(folder / _TOWN_FILE) as scratch:
            networkx.write_graphml(town, scratch)
    source = (
        f"place = {_quoted(place)}"
        if place
        else f"file = {_quoted(_path_from(folder, osm) if osm else _TOWN_FILE)}"
    )
    lat, lon = roads.points[
        roads.nearest(np.median(requests[["pickup_lat", "pickup_lon"]], axis=0))[0][0]
    ]
    template = resources.files("scenarios.cli").joinpath("starter.toml").read_text(encoding="utf-8")
    name = _quoted(
        f"{place or (osm.name.partition('.')[0] if osm else 'Demo town')}, {count:,} synthetic requests"
    )
    write_table(requests, table)
    vans = max(2, math.ceil(count / _REQUESTS_A_VAN))
    write_text(
        scenario,
        Template(template).substitute(
            name=name, source=source, lat=f"{lat:.6f}", lon=f"{lon:.6f}", vans=vans
        ),
    )
    return scenario


def _path_from(folder: Path, file: Path) -> str:
    """Relative if the file is near, so that the two can be moved together."""
    file, folder = file.resolve(), folder.resolve()
    return Path(
        os.path.relpath(file, folder) if file.is_relative_to(folder.parent) else file
    ).as_posix()


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
