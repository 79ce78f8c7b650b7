"""Real road networks: matrices, the main job, threads, and size."""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import network
import planner
import scenarios
import sim
from benchmarks.harness import Bench, measure, show, timed


def matrices(bench: Bench) -> None:
    rows = []
    for city in ("heidelberg", "porto"):
        path = bench.data / "osm" / f"{city}.osm.pbf"
        network.load(path)
        rows.append({"city": city, **measure("-m", "benchmarks.cities", path)})
    show(
        "matrices for 2,400 points; the seconds include starting Python",
        bench.save("matrices", rows),
    )


def main_job(bench: Bench) -> None:
    scenario = bench.data / "examples/heidelberg/scenario.toml"
    command = "-m", "scenarios", "run", scenario, "--out", bench.out / "heidelberg"
    measure(*command, "--iterations", 200)  # warms the caches
    show("dialaride run on heidelberg", measure(*command))


def start_up(bench: Bench) -> None:
    tiny = [
        "run",
        bench.data / "examples/tiny/scenario.toml",
        "--iterations",
        100,
        "--out",
        bench.out / "tiny",
    ]
    for name, arguments in [("--help", ["--help"]), ("run on examples/tiny", tiny)]:
        seconds = sorted(
            measure("-m", "scenarios", *arguments)["seconds"] for _ in range(5)
        )
        show(name, f"{seconds[2]:.2f} s, the median of five")


def threads(bench: Bench) -> None:
    problem = bench.example("heidelberg-1200").problem
    rows = []
    planner.solve(problem, iterations=200)
    for seconds, count in [(5, 1), (5, 2), (60, 2)]:
        for seed in (1, 2, 3):
            plan, took = timed(
                planner.solve,
                problem,
                time_limit=seconds,
                threads=count,
                seed=seed,
            )
            rows.append(
                {
                    "limit": seconds,
                    "threads": count,
                    "cost": plan.cost,
                    "unserved": len(plan.unserved),
                    "seconds": took,
                },
            )
    show(
        "heidelberg-1200",
        bench.save("threads", rows).groupby(["limit", "threads"]).mean(),
    )


def size(bench: Bench) -> None:
    """Generated days in Milan, each with matrices that are not cached yet."""
    rows = []
    seed = time.time_ns() % 10**6
    city = bench.data / "osm/milan.osm.pbf"
    for requests, seconds, command in [(12_000, 60, "run"), (50_000, 120, "plan")]:
        with tempfile.TemporaryDirectory() as folder:
            demand = "--osm", city, "--requests", requests, "--seed", seed
            first = measure("-m", "scenarios", "init", folder, *demand)
            work = (
                command,
                Path(folder, "scenario.toml"),
                "--time",
                seconds,
                "--out",
                folder,
            )
            found = measure("-m", "scenarios", *work)
            found["outside the search"] = found["seconds"] - seconds
            found["seconds"] += first["seconds"]
            for path in Path(folder).iterdir():
                if path.suffix in (".geojson", ".html", ".xlsx"):
                    found[f"MB of {path.name}"] = path.stat().st_size / 1e6
        rows.append(
            {"requests": requests, "search": seconds, "demand seed": seed, **found},
        )
    show("Milan", bench.save("size", rows))


def workbook(bench: Bench) -> None:
    """The workbooks of a plan and of its simulation, for 12,000 requests in Milan."""
    with tempfile.TemporaryDirectory() as folder:
        demand = "--osm", bench.data / "osm/milan.osm.pbf", "--requests", 12_000
        measure("-m", "scenarios", "init", folder, *demand)
        scenario = scenarios.load(Path(folder, "scenario.toml"))
        plan = planner.solve(scenario.problem, time_limit=3)
        outcome = sim.simulate(plan, scenario.conditions, 2)
        for name, result in [("plan", plan), ("simulation", outcome)]:
            path = Path(folder, f"{name}.xlsx")
            _, seconds = timed(scenarios.write_workbook, scenario, result, path)
            show(name, f"{seconds:.1f} s for {path.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    roads = network.load(sys.argv[1])
    points = roads.points[
        np.random.default_rng(1).choice(
            np.unique(roads.tail[roads.may_stop]),
            2400,
            replace=False,
        )
    ]
    roads.router(np.arange(2)).matrices(np.arange(2))  # loads the compiled code
    os.environ["DIALARIDE_CACHE"] = tempfile.mkdtemp()
    print(f"{timed(roads.travel_times, points)[1]:.1f} s for the matrices alone")
    shutil.rmtree(os.environ["DIALARIDE_CACHE"])
