"""A month and a year of days, in one command."""

import shutil

import pandas as pd

from benchmarks.harness import Bench, measure, show

_YEAR = 250  # days


def month(bench: Bench) -> None:
    folder = bench.data / "examples/month"
    rows = []
    for command in (["run"], ["compare", folder / "trips.csv"]):
        out = bench.out / f"month-{command[0]}"
        shutil.rmtree(out, ignore_errors=True)
        found = measure(
            "-m",
            "scenarios",
            command[0],
            folder / "scenario.toml",
            *command[1:],
            "--time",
            5,
            "--out",
            out,
        )
        rows.append({"command": command[0], **found})
    show("20 days at 5 s each", bench.save("month", rows))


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
