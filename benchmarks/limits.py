"""Each limit of docs/limits.md, run on synthetic input that reaches it."""

import gzip
import json
import math
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Bench, measure, show

_DIALARIDE = ["-m", "scenarios"]
_TAXI = 'count = "unlimited"\ncapacity = { seat = 4 }\n'


def limits(bench: Bench) -> None:
    """Each case writes its input into a folder, and returns the arguments for Python."""
    rows = []
    for case in (_day, _table, _matrix, _trips, _map, _replications, _variants, _front):
        with tempfile.TemporaryDirectory() as folder:
            # In a worker, so that our own memory stays small.
            (arguments,) = bench.each(case, [(bench, Path(folder))])
            rows.append({"case": case.__name__.lstrip("_"), **measure(*arguments)})
        show(str(case.__doc__), rows[-1])
    bench.save("limits", rows)


def _day(bench: Bench, folder: Path) -> list[object]:
    """50,000 requests between 21,000 places, for 500,000 vehicles."""
    _requests(50_000, 21_000).to_csv(folder / "requests.csv", index=False)
    fleet = "".join(
        f"[fleet.taxi{n}]\n{_TAXI}cost = {{ fixed = {3 + n}, per_km = {2 - n / 10} }}\n"
        for n in range(10)
    )
    return _plan(folder, "[network.straight]\n" + fleet, seconds=120)


def _table(bench: Bench, folder: Path) -> list[object]:
    """One day out of a table of 200,000 rows and 500 MB."""
    table = _requests(200_000, 2000)
    table["service_day"] = np.arange(len(table)) % 200
    room = 500_000_000 - len(table.assign(notes="").to_csv(index=False))
    table.assign(notes="x" * (room // len(table))).to_csv(
        folder / "requests.csv",
        index=False,
    )
    return _plan(folder, f'day = "0"\n[network.straight]\n[fleet.taxi]\n{_TAXI}')


def _matrix(bench: Bench, folder: Path) -> list[object]:
    """A matrix of 2 million rows."""
    count = math.isqrt(2_000_000)
    points = np.random.default_rng(1).uniform(0, 10, (count, 2))
    start, end = np.indices((count, count)).reshape(2, -1)
    km = np.hypot(*(points[start] - points[end]).T).round(3)
    matrix = pd.DataFrame({"from": start, "to": end, "minutes": 2 * km, "km": km})
    matrix.to_csv(folder / "travel.csv", index=False)
    ends = {"pickup": range(0, count, 2), "dropoff": range(1, count, 2)}
    table = _requests(count // 2, count)[["id", "pickup_time"]].assign(**ends)
    table.to_csv(folder / "requests.csv", index=False)
    return _plan(folder, f'[network]\nmatrix = "travel.csv"\n[fleet.taxi]\n{_TAXI}')


def _trips(bench: Bench, folder: Path) -> list[object]:
    """A million observed trips: those of Manhattan, drawn again and again."""
    trips = pd.read_csv(bench.data / "trips/manhattan-taxi-2016-01.csv")
    trips.sample(1_000_000, replace=True, random_state=1).to_csv(
        folder / "trips.csv",
        index=False,
    )
    measure(
        *_DIALARIDE,
        "init",
        folder,
        "--osm",
        bench.data / "osm/lowermanhattan.graphml",
    )
    files = folder / "scenario.toml", folder / "trips.csv"
    return [*_DIALARIDE, "calibrate", *files, "--out", folder / "out"]


def _map(bench: Bench, folder: Path) -> list[object]:
    """An extract that unpacks to 1 GB: a grid of nodes, with a street on every twentieth line."""
    side = 2700
    stamp = 'version="1" timestamp="2020-01-01T00:00:00Z" changeset="10000000" uid="1"'
    with gzip.open(folder / "grid.osm.gz", "wt", compresslevel=1) as file:
        file.write('<osm version="0.6">\n')
        for node in range(side * side):
            lat = 45 + node // side / 20_000
            lon = 9 + node % side / 20_000
            file.write(
                f'  <node id="{node + 1}" {stamp} lat="{lat:.7f}" lon="{lon:.7f}"/>\n',
            )
        grid = np.arange(1, side * side + 1).reshape(side, side)
        for way, line in enumerate([*grid[::20], *grid.T[::20]], 1):
            nodes = "".join(f'<nd ref="{node}"/>' for node in line)
            file.write(
                f'  <way id="{way}">{nodes}<tag k="highway" v="residential"/></way>\n',
            )
        file.write("</osm>\n")
    return [*_DIALARIDE, "init", folder / "out", "--osm", folder / "grid.osm.gz"]


def _replications(bench: Bench, folder: Path) -> list[object]:
    """100,000 days of examples/tiny."""
    changes = (
        "--set",
        "simulation.replications=100000",
        "--set",
        "simulation.travel_cv=0.2",
    )
    tiny = bench.data / "examples/tiny/scenario.toml"
    return [*_DIALARIDE, "run", tiny, "--iterations", 100, *changes, "--out", folder]


def _variants(bench: Bench, folder: Path) -> list[object]:
    """1,000 variants of examples/tiny."""
    base = json.dumps(str(bench.data / "examples/tiny/scenario.toml"))
    grid = {"fleet.van.cost.fixed": range(25), "service.max_ride": range(25, 65)}
    varied = "".join(f'"{key}" = {list(values)}\n' for key, values in grid.items())
    (folder / "study.toml").write_text(f"format = 1\nbase = {base}\n[vary]\n{varied}")
    return [
        *_DIALARIDE,
        "study",
        folder / "study.toml",
        "--iterations",
        100,
        "--out",
        folder,
    ]


def _front(bench: Bench, folder: Path) -> list[object]:
    """A front of up to 1,000 plans for examples/heidelberg."""
    program = (
        "import sys, planner, scenarios\n"
        "problem = scenarios.load(sys.argv[1]).problem\n"
        "criteria = 'cost,dropoff_wait,pickup_wait,ride_ratio'\n"
        "print(len(planner.front(problem, criteria, size=1000).plans), 'plans')"
    )
    return ["-c", program, bench.data / "examples/heidelberg/scenario.toml"]


def _requests(count: int, places: int) -> pd.DataFrame:
    """Rides that begin at each of so many points in turn, and end at any other."""
    random = np.random.default_rng(1)
    number = np.arange(count)
    points = random.uniform((45, 9), (45.1, 9.14), (places, 2)).round(6)
    pickups = points[number % places]
    dropoffs = points[(number + random.integers(1, places, count)) % places]
    minutes = random.integers(6 * 60, 20 * 60, count)
    columns = ["pickup_lat", "pickup_lon", "dropoff_lat", "dropoff_lon"]
    return pd.DataFrame(np.hstack([pickups, dropoffs]), columns=columns).assign(
        id=number,
        pickup_time=[f"{minute // 60:02}:{minute % 60:02}" for minute in minutes],
    )


def _plan(folder: Path, keys: str, seconds: int = 10) -> list[object]:
    """`keys` go on from the table [requests]."""
    scenario = folder / "scenario.toml"
    scenario.write_text(f'format = 1\n[requests]\nfile = "requests.csv"\n{keys}')
    return [*_DIALARIDE, "plan", scenario, "--time", seconds, "--out", folder / "out"]
