"""How long `init` takes to recognise a large export."""

import numpy as np
import pandas as pd

from benchmarks.harness import Bench, show, timed
from scenarios.starters.own_table import Given, write_for_table

_ROWS = 200_000
_COLUMNS = 100


def _export() -> pd.DataFrame:
    """A synthetic year, with times to the second."""
    random = np.random.default_rng(0)
    days = pd.to_timedelta(np.sort(random.integers(0, 365, _ROWS)), "D")
    asked = (
        pd.Timestamp("2025-01-01")
        + days
        + pd.to_timedelta(random.integers(21_600, 72_000, _ROWS), "s")
    )
    columns = {
        "Trip No": np.arange(_ROWS),
        "Trip Status": random.choice(
            ["comp", "cancel", "noshow"],
            _ROWS,
            p=[0.85, 0.12, 0.03],
        ),
        "Passenger Types": random.choice(["AM1", "WH1", "AM1,WH1"], _ROWS),
        "Promised Pick-up Time": asked,
        "Reported Pick-up Time": asked + pd.Timedelta(minutes=4),
    }
    for name, middle in [
        ("PU Lat", 35),
        ("PU Long", -85),
        ("DO Lat", 35),
        ("DO Long", -85),
    ]:
        columns[name] = random.normal(middle, 0.05, _ROWS).round(5)
    for number in range(_COLUMNS - len(columns)):
        fillers = [
            random.integers(0, 10_000, _ROWS),
            random.choice(["Medical", "Work", ""], _ROWS),
            random.random(_ROWS).round(2),
        ]
        columns[f"Field {number}"] = fillers[number % len(fillers)]
    return pd.DataFrame(columns)


def large_export(bench: Bench) -> None:
    folder = bench.out / "large-export"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "scenario.toml").unlink(missing_ok=True)
    _export().to_csv(folder / "trips.csv", index=False)
    started, seconds = timed(write_for_table, folder, Given(folder / "trips.csv"))
    show(
        f"{_ROWS:,} rows and {_COLUMNS} columns in {seconds:.1f} s",
        "\n".join(started.account)[:900],
    )
