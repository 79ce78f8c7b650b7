"""The text of a first scenario."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from string import Template

from network import InputError
from network.basics.errors import refuse
from scenarios.inputs.settings.keys import STARTER_PRICES
from scenarios.starters.lines import key, written

ON_ROADS = """\
# Multiplies free-flow time, from each clock time on. Assumed: `dialaride calibrate` can fit it.
congestion = { "00:00" = 1.3, "07:00" = 1.8, "09:00" = 1.5, "15:30" = 1.8, "18:30" = 1.3 }
# vehicle = { height = 2.9, width = 2.2, weight = 5 }  # keeps off low bridges and weak roads
# closed = [{ lat = 49.41, lon = 8.69 }]  # shuts the street nearest each point
"""
WORKING_DAY = """\
max_duration = 600
break = { duration = 30, after = [240, 330] }  # it begins 4 to 5.5 hours into the route
"""
TAXI = """\
# With no depot, a hired vehicle is paid from its first pickup to its last drop-off.
[fleet.taxi]
count = "unlimited"
capacity = { seat = 3, wheelchair = 1 }
cost = { per_ride = 12, per_hour = 15, per_km = 2.4 }
"""
USUAL_CAPACITY = {"seat": 6, "wheelchair": 2}


@dataclass
class Parts:
    """Holds the lines that each form of `init` puts into starter.toml."""

    name: str
    source: str
    requests: str
    fleet: str
    roads: str = ON_ROADS
    roster: str = '# roster = "runs.csv"  # named runs: run, type, start, end. Their types then need no count'
    schedule: str = ""
    pickup_window: str = (
        "pickup_window = [-15, 15]  # a pickup is "
        "planned within 15 minutes of its pickup_time"
    )
    promise_from: str = '# promise_from = "table"  # if riders were told that window around their pickup_time'
    riders: str = ""

    def text(self) -> str:
        starter = Template(read("starter.toml"))
        return starter.substitute(vars(self), name=written(self.name))


def vehicles(
    name: str,
    count: str,
    depot: str,
    capacity: Mapping[str, int],
    hours: str,
) -> str:
    """The section of a type with a depot. `count`, `depot` and `hours` are whole lines."""
    return Template(read("vehicles.toml")).substitute(
        type=key(name),
        count=count,
        depot=depot,
        capacity=written(capacity),
        hours=hours,
        prices=written(STARTER_PRICES),
    )


def read(name: str) -> str:
    """One of the .toml files of this package."""
    file = resources.files("scenarios.starters").joinpath(name)
    return file.read_text(encoding="utf-8")


def insist_on_new(files: Iterable[Path]) -> None:
    refuse(
        f"{path} exists already. Choose another folder."
        for path in files
        if path.exists()
    )


def map_line(folder: Path, osm: Path | None, place: str | None) -> str:
    """Empty if there is no map."""
    if osm and place:
        raise InputError("give --osm or --place, not both")
    if osm and not osm.is_file():
        raise InputError(f"{osm}: no such file")
    if place:
        return f"place = {written(place)}"
    return f"file = {written(path_from(folder, osm))}" if osm else ""


def path_from(folder: Path, file: Path) -> str:
    """Relative if the file is near, so that the two can be moved together."""
    file = file.resolve()
    folder = folder.resolve()
    if file.is_relative_to(folder.parent):
        file = Path(os.path.relpath(file, folder))
    return file.as_posix()
