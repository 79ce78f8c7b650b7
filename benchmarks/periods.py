"""A month and a year of days, in one command."""

import shutil
from typing import Any

import pandas as pd

from benchmarks.harness import Bench, measure, show
from sim.reliability.matching import SERVICE

_YEAR = 250  # days
_SEEDS = (1, 2, 3)


def month(bench: Bench) -> None:
    out = bench.out / "month"
    shutil.rmtree(out, ignore_errors=True)
    scenario = bench.data / "examples/month/scenario.toml"
    found = measure("-m", "scenarios", "run", scenario, "--time", 5, "--out", out)
    show("20 days at 5 s each", bench.save("month", [found]))


def equal_service(bench: Bench) -> None:
    """The command with its defaults. Its simulated days have no part in the planning."""
    rows = [
        _compared(bench, example, schedule, seed)
        for example, schedule in [("operator", "schedule.csv"), ("month", "trips.csv")]
        for seed in _SEEDS
    ]
    show("ours less theirs, shares in points", bench.save("equal-service", rows))


def _compared(bench: Bench, example: str, schedule: str, seed: int) -> dict[str, Any]:
    folder = bench.data / "examples" / example
    out = bench.out / f"equal-service-{example}-{seed}"
    shutil.rmtree(out, ignore_errors=True)
    command = ["compare", folder / "scenario.toml", folder / schedule, "--seed", seed]
    found = measure("-m", "scenarios", *command, "--out", out)
    ours = pd.read_csv(out / "comparison.csv").query("plan == 'dialaride'")
    gaps = ours.set_index("metric")["difference"]
    points = {name: 100 * gaps[name] for name in SERVICE}
    return {"example": example, "seed": seed, "cost": gaps["cost"], **points, **found}


def year(bench: Bench) -> None:
    """The month's days, over and over. Memory does not depend on the time of the search."""
    folder = bench.out / "year"
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(
        bench.data / "examples/month",
        folder,
        copy_function=shutil.copyfile,
    )
    days = [
        rows
        for _, rows in pd.read_csv(folder / "trips.csv", dtype=str).groupby("Trip Date")
    ]
    dates = pd.bdate_range("2027-01-04", periods=_YEAR)
    parts = [
        days[number % len(days)].assign(**{"Trip Date": date.date()})
        for number, date in enumerate(dates)
    ]
    pd.concat(parts).to_csv(folder / "trips.csv", index=False)
    found = measure(
        "-m",
        "scenarios",
        "run",
        folder / "scenario.toml",
        "--time",
        0.2,
        "--out",
        folder / "out",
    )
    show(f"{_YEAR} days at 0.2 s each", found)
