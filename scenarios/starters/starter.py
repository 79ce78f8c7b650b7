"""A first scenario, commented, that runs as it is."""

import math
import os
from collections.abc import Iterable
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

import network
from network import InputError
from network.basics.errors import refuse
from network.basics.storage import atomic, write_text
from scenarios.inputs.demand import generate_requests
from scenarios.outputs.exports import write_table
from scenarios.starters.recognition import quoted, recognise

TOWN_FILE = "town.graphml"
_REQUESTS_A_VAN = 20
_ON_ROADS = """\
# Multiplies free-flow time, from each clock time on. Assumed: `dialaride calibrate` can fit it.
congestion = { "00:00" = 1.3, "07:00" = 1.8, "09:00" = 1.5, "15:30" = 1.8, "18:30" = 1.3 }
# vehicle = { height = 2.9, width = 2.2, weight = 5 }  # keeps off low bridges and weak roads
# closed = [{ lat = 49.41, lon = 8.69 }]  # shuts the street nearest each point
"""
_STRAIGHT = 'straight = { kmh = 30, detour = 1.3 }  # a first look. For real roads: file = "city.osm.pbf"'
_SYNTHETIC = '# Synthetic. Put your own trips in its place, as CSV, Excel or Parquet.\nfile = "requests.csv"'


def write_starter(
    folder: Path,
    osm: Path | None,
    place: str | None,
    count: int,
    seed: int,
) -> Path:
    """On the roads of an extract, of a place, or else of the synthetic town. Returns the scenario."""
    source = _source(folder, osm, place) or f"file = {quoted(TOWN_FILE)}"
    scenario = folder / "scenario.toml"
    table = folder / "requests.csv"
    files = [scenario, table]
    if osm is None and place is None:
        files.append(folder / TOWN_FILE)
    insist_on_new(files)
    town = None if osm or place else network.town()
    roads = network.load(osm or town, place=place)
    requests = generate_requests(roads, count, seed)
    if town is not None:
        write_town(town, folder)
    middle = np.median(requests[["pickup_lat", "pickup_lon"]], axis=0)
    vertices, _ = roads.nearest(middle)
    lat, lon = roads.points[vertices[0]]
    area = osm.name.partition(".")[0] if osm else place or "Demo town"
    name = f"{area}, {count:,} synthetic requests"
    write_table(requests, table)
    depot = f"{{ lat = {lat:.6f}, lon = {lon:.6f} }}"
    _write(
        scenario,
        name,
        source,
        _SYNTHETIC,
        depot,
        count,
    )
    return scenario


def write_for_table(
    folder: Path,
    table: Path,
    osm: Path | None,
    place: str | None,
) -> Path:
    """With the columns and codes that are recognised, and comments on the others."""
    scenario = folder / "scenario.toml"
    insist_on_new([scenario])
    source = _source(folder, osm, place)
    found = recognise(table)
    if not source and found.needs_a_map:
        raise InputError(
            f"{table.name} has no coordinates, and addresses need a map: add --osm FILE or --place NAME",
        )
    section = "\n".join([f"file = {quoted(_path_from(folder, table))}", *found.lines])
    depot = f"{found.depot}  # assumed, from the pickups: put in your own"
    _write(scenario, table.stem, source or _STRAIGHT, section, depot, found.busiest)
    return scenario


def insist_on_new(files: Iterable[Path]) -> None:
    refuse(
        f"{path} exists already. Choose another folder."
        for path in files
        if path.exists()
    )


def write_town(town: Any, folder: Path) -> None:
    import networkx

    with atomic(folder / TOWN_FILE) as scratch:
        networkx.write_graphml(town, scratch)


def _source(folder: Path, osm: Path | None, place: str | None) -> str:
    if osm and place:
        raise InputError("give --osm or --place, not both")
    if osm and not osm.is_file():
        raise InputError(f"{osm}: no such file")
    if place:
        return f"place = {quoted(place)}"
    return f"file = {quoted(_path_from(folder, osm))}" if osm else ""


def _write(
    path: Path,
    name: str,
    source: str,
    requests: str,
    depot: str,
    count: int,
) -> None:
    template = (
        resources.files("scenarios.starters")
        .joinpath("starter.toml")
        .read_text(encoding="utf-8")
    )
    roads = "" if source == _STRAIGHT else _ON_ROADS
    vans = max(2, math.ceil(count / _REQUESTS_A_VAN))
    text = Template(template).substitute(
        name=quoted(name),
        source=source,
        roads=roads,
        requests=requests,
        depot=depot,
        vans=vans,
    )
    write_text(path, text)


def _path_from(folder: Path, file: Path) -> str:
    """Relative if the file is near, so that the two can be moved together."""
    file = file.resolve()
    folder = folder.resolve()
    if file.is_relative_to(folder.parent):
        file = Path(os.path.relpath(file, folder))
    return file.as_posix()
