"""This checkout against another, given with --beside. Their runs alternate, so both meet the same machine."""

import json
import math
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from benchmarks import frozen
from benchmarks.harness import Bench, show

_HERE = Path(__file__).parents[1]


def _search(checkout: Path, file: Path, seconds: float, seed: int) -> dict[str, Any]:
    command = [sys.executable, "-P", frozen.__file__, *map(str, (file, seconds, seed))]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    found = json.loads(subprocess.check_output(command, env=environment))
    side = "this" if checkout == _HERE else "other"
    return {
        "checkout": side,
        "file": file.stem,
        "seconds": seconds,
        "seed": seed,
        **found,
    }


def _other(bench: Bench) -> Path:
    """The other checkout. Both checkouts are compiled on return."""
    if bench.beside is None:
        sys.exit("this benchmark needs --beside, the folder of another checkout")
    file = bench.files("cordeau-laporte")[0].path
    bench.each(_search, [(checkout, file, 1, 0) for checkout in (_HERE, bench.beside)])
    return bench.beside


def _frozen_day(bench: Bench, example: str = "heidelberg-1200") -> Path:
    bench.out.mkdir(parents=True, exist_ok=True)
    day = bench.out / f"{example}.pickle"
    frozen.freeze(bench.example(example).problem, day)
    return day


def pace(bench: Bench) -> None:
    other = _other(bench)
    day = _frozen_day(bench)
    runs = [(file.path, 2, 1) for file in bench.files("cordeau-laporte")]
    runs += [(day, 10, seed) for seed in (1, 2, 3)]
    table = bench.save(
        "pace",
        bench.each(_search, [(c, *run) for run in runs for c in (_HERE, other)]),
    )
    counts = table.pivot(
        index=["file", "seed"],
        columns="checkout",
        values="iterations",
    )
    ratios = counts["this"] / counts["other"]
    show(
        "iterations, as a share of the other's",
        ratios.groupby(lambda key: key[0][:2]).mean(),
    )


def gaps(bench: Bench) -> None:
    """pr01-20 in 10 s, with a standard error that tells a loss from luck."""
    other = _other(bench)
    files = bench.files("cordeau-laporte")
    cases = [
        (checkout, file.path, 10, seed)
        for seed in range(1, 5)
        for file in files
        for checkout in (_HERE, other)
    ]
    table = bench.save("gaps", bench.each(_search, cases))
    best = table["file"].map({file.path.stem: file.cost for file in files})
    table["gap"] = 100 * (table["cost"] / best - 1)
    by_file = table.groupby(["checkout", "file"])["gap"].agg(["mean", "sem"])
    for side, rows in by_file.groupby("checkout"):
        error = math.hypot(*rows["sem"]) / len(rows)
        show(side, f"{rows['mean'].mean():.3f}%, with a standard error of {error:.3f}")


def clock(bench: Bench) -> None:
    """A day with rush hours, which the first release planned by one factor for each request."""
    other = _other(bench)
    day = _frozen_day(bench, "heidelberg")
    table = bench.save(
        "clock",
        bench.each(
            _search,
            [(c, day, 10, s) for s in range(1, 6) for c in (_HERE, other)],
        ),
    )
    show(
        "heidelberg",
        table.groupby("checkout")[["cost", "iterations"]].agg(["mean", "std"]),
    )


def real_day(bench: Bench) -> None:
    """Each seed has all its runs before the next, so that a slow hour falls on all times alike."""
    other = _other(bench)
    day = _frozen_day(bench)
    runs = [(other, 100), (_HERE, 10), (other, 10), (_HERE, 30), (other, 30)]
    cases = [
        (checkout, day, seconds, seed)
        for seed in range(1, 21)
        for checkout, seconds in runs
    ]
    table = bench.save("real-day", bench.each(_search, cases))
    show(
        "heidelberg-1200",
        table.groupby(["checkout", "seconds"]).agg(
            cost=("cost", "mean"),
            standard_error=("cost", "sem"),
            unserved=("unserved", "mean"),
            iterations=("iterations", "mean"),
        ),
    )
