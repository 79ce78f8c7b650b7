"""Traffic by road and hour: how true its drives are, what knowing it is worth, and what it costs."""

import os
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import network
import planner
import scenarios
import sim
from benchmarks.frozen import counted_search
from benchmarks.harness import Bench, measure, show
from network.basics.storage import cache_folder
from tests.dijkstra import ride_errors

_EXAMPLE = "heidelberg-speeds"
_SEEDS = range(1, 5)
_SECONDS = 10
# On the congestion of the plan that does not know the speeds, to buy it punctuality.
_PADDINGS = (1.0, 1.05, 1.1, 1.2)
_PLACES = 2400


def _speeds(bench: Bench) -> pd.DataFrame:
    return pd.read_csv(bench.data / "examples" / _EXAMPLE / "speeds.csv")


def hourly_drives(bench: Bench) -> None:
    errors = 100 * np.array(
        ride_errors(bench.example(_EXAMPLE).problem, _speeds(bench))
    )
    found = pd.Series(errors).quantile([0.5, 0.9, 0.99, 1])
    show(f"% error of {len(errors)} rides, against a time-dependent Dijkstra", found)


def _under_the_speeds(bench: Bench, padding: float | None, seed: int) -> dict[str, Any]:
    """With no `padding` the plan knows the speeds. All have the same windows and ride limits."""
    real = bench.example(_EXAMPLE)
    problem = real.problem
    if padding:
        blind = bench.example(_EXAMPLE, {"network.speeds": None}).problem.travel
        starts, factors = blind.congestion.starts, blind.congestion.factors
        padded = network.Congestion(starts, tuple(padding * each for each in factors))
        problem = replace(problem, travel=blind.under(padded))
    planner.solve(problem, iterations=200, threads=1)
    plan = planner.solve(problem, time_limit=_SECONDS, seed=seed, threads=1)
    replayed = replace(plan, problem=real.problem)
    quiet = sim.simulate(replayed, replications=1, as_is=True).summary["mean"]
    noisy = sim.simulate(replayed, real.conditions, 200, seed, threads=1, as_is=True)
    return {
        "plan": f"blind, padded by {padding:.2f}" if padding else "knows the speeds",
        "unserved": len(plan.unserved),
        **noisy.summary["mean"][["cost", "kept_share", "ride_over_limit_share"]],
        "kept with no noise": quiet["kept_share"],
    }


def known_speeds(bench: Bench) -> None:
    cases = [
        (bench, padding, seed) for padding in (None, *_PADDINGS) for seed in _SEEDS
    ]
    table = bench.save("known-speeds", bench.each(_under_the_speeds, cases))
    show("replayed under the speeds", table.groupby("plan").agg(["mean", "sem"]))


def _pace(bench: Bench, example: str, seed: int) -> dict[str, Any]:
    problem = bench.example(example).problem
    planner.solve(problem, iterations=200, threads=1)
    plan, iterations = counted_search(problem, _SECONDS, seed)
    allowed = sum(step.minutes for *_, route in plan.itineraries() for step in route)
    drives = sim.simulate(plan, replications=1).events().query("event == 'drive'")
    driven = (drives["until"] - drives["time"]).sum()
    return {
        "example": example,
        "iterations": iterations,
        "planned driving, % above": 100 * (allowed / driven - 1),
    }


def hourly_pace(bench: Bench) -> None:
    cases = [
        (bench, name, seed) for seed in _SEEDS for name in ("heidelberg", _EXAMPLE)
    ]
    table = bench.save("hourly-pace", bench.each(_pace, cases))
    show(f"{_SECONDS} s of search", table.groupby("example").agg(["mean", "sem"]))


def hourly_matrices(bench: Bench) -> None:
    """Every one of the 24 hours has speeds of its own, and no travel time is cached."""
    hours = [_speeds(bench).query("start == '12:00'").assign(hour=n) for n in range(24)]
    speeds = pd.concat(hours)[["way", "hour", "kmh"]]
    speeds["kmh"] *= np.random.default_rng(0).uniform(0.6, 1.1, len(speeds))
    path = bench.data / "osm" / "heidelberg.osm.pbf"
    requests = _rides_between_distinct_places(network.load(path))
    planner.solve(bench.example(_EXAMPLE).problem, iterations=200)  # compiles
    compiled = cache_folder() / "kernel"
    rows = []
    for job in ("load", "plan"):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            speeds.to_csv(folder / "speeds.csv", index=False)
            requests.to_csv(folder / "requests.csv", index=False)
            (folder / "kernel").symlink_to(compiled)
            scenario = bench.data / "examples" / _EXAMPLE / "scenario.toml"
            rows.append({"job": job, **measure("-m", __name__, scenario, folder, job)})
    show(f"{_PLACES:,} places and 24 hours", bench.save("hourly-matrices", rows))


def _rides_between_distinct_places(roads: network.RoadNetwork) -> pd.DataFrame:
    random = np.random.default_rng(1)
    kerbs = np.unique(roads.tail[roads.may_stop & (roads.access == 0)])
    points = roads.points[random.choice(kerbs, _PLACES, replace=False)]
    columns = ["pickup_lat", "pickup_lon", "dropoff_lat", "dropoff_lon"]
    rides = pd.DataFrame(points.reshape(-1, 4), columns=columns)
    times = random.integers(6 * 60, 20 * 60, len(rides))
    return rides.assign(
        id=range(len(rides)),
        pickup_time=[f"{time // 60:02}:{time % 60:02}" for time in times],
    )


if __name__ == "__main__":
    file, place, task = sys.argv[1:]
    os.environ["DIALARIDE_CACHE"] = place
    changes = {
        "network.speeds": f"{place}/speeds.csv",
        "requests.file": f"{place}/requests.csv",
    }
    day = scenarios.load(file, changes).problem
    if task == "plan":
        planner.solve(day, time_limit=5)
    print(f"{len(day.travel):,} places")
