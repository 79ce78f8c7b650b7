"""What all benchmarks share: the data, the reference costs, the checker and the workers."""

import csv
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

import planner
import scenarios
from planner.methods import Annealing


@dataclass(frozen=True)
class File:
    """One input file of a benchmark, with the best value that is known for it."""

    path: Path
    four_depots: bool
    cost: float  # the best known
    vehicles: int | None

    def read(self) -> planner.Problem:
        return planner.read_benchmark(self.path, self.four_depots)

    @property
    def seconds(self) -> float:
        """Of search, where a benchmark does not say."""
        if self.path.parent.name == "li-lim":
            return 20
        return 10 if not self.vehicles or len(self.read().requests) <= 100 else 30

    def judge(self, plan: planner.Plan) -> dict[str, Any]:
        """A plan's figures, by the independent checker that comes with the data."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "plan.json")
            planner.write_plan(plan, path)
            checker = (
                "check_electric.py"
                if self.path.parent.name == "electric"
                else "check_plan.py"
            )
            command = [
                sys.executable,
                self.path.parents[2] / checker,
                self.path,
                path,
            ]
            flags = ["--four-depots"] * self.four_depots
            found = json.loads(
                subprocess.run([*command, *flags], capture_output=True).stdout,
            )
        if (
            not found["faults"]
            and not self.vehicles
            and found["cost"] < self.cost - 0.01
        ):
            planner.write_plan(
                plan,
                Path("out", "records", f"{self.path.stem}-{found['cost']:.2f}.json"),
            )
        gap = 100 * (found["cost"] / self.cost - 1)
        return {
            "file": self.path.stem,
            "cost": found["cost"],
            "gap": gap,
            "vehicles": found.get("vehicles", len(plan.routes)),
            "valid": not found["faults"],
        }


@dataclass(frozen=True)
class Bench:
    """`jobs` single-threaded runs go side by side, so it should not exceed the cores."""

    data: Path
    jobs: int
    out: Path
    rival_python: str
    beside: Path | None

    def files(
        self,
        folder: str,
        prefix: str = "",
        four_depots: bool = False,
    ) -> list[File]:
        with (self.data / "benchmarks/reference.csv").open() as table:
            return [
                File(
                    self.data / "benchmarks" / folder / row["file"],
                    four_depots,
                    float(row["cost"]),
                    int(row["vehicles"] or 0) or None,
                )
                for row in csv.DictReader(table)
                if (row["set"], bool(row["four_depots"])) == (folder, four_depots)
                and row["file"].startswith(prefix)
            ]

    def electric_files(self) -> list[File]:
        folder = self.data / "benchmarks/electric"
        with (folder / "reference.csv").open() as table:
            return [
                File(folder / row["file"], False, float(row["cost"]), None)
                for row in csv.DictReader(table)
            ]

    def example(
        self,
        name: str,
        changes: dict[str, Any] | None = None,
    ) -> scenarios.Scenario:
        return scenarios.load(self.data / "examples" / name / "scenario.toml", changes)

    def each(
        self,
        work: Callable[..., Any],
        cases: Iterable[tuple[Any, ...]],
    ) -> list[Any]:
        with ProcessPoolExecutor(
            self.jobs,
            multiprocessing.get_context("spawn"),
        ) as pool:
            return [
                future.result()
                for future in [pool.submit(work, *case) for case in cases]
            ]

    def save(self, name: str, rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
        table = pd.DataFrame(rows)
        self.out.mkdir(parents=True, exist_ok=True)
        table.to_csv(self.out / f"{name}.csv", index=False)
        return table


def timed(work: Callable[..., Any], *arguments: Any, **named: Any) -> tuple[Any, float]:
    began = time.perf_counter()
    return work(*arguments, **named), time.perf_counter() - began


def measure(*arguments: object) -> dict[str, Any]:
    """Wall time and peak memory of Python, run with these arguments."""
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        stdout=subprocess.PIPE,
        text=True,
    )
    assert process.stdout is not None
    said = process.stdout.readline().strip()
    process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(
            os.waitstatus_to_exitcode(status),
            process.args,
        )
    peak = usage.ru_maxrss / 2**20  # Linux counts in KiB
    return {"seconds": time.perf_counter() - began, "GB": peak, "said": said}


def solve_file(
    file: File,
    method: Any,
    limits: dict[str, Any],
    seed: int,
) -> dict[str, Any]:
    """One run on one thread, with the method compiled beforehand."""
    problem = file.read()
    if method not in ("exact", "branch-and-cut"):
        planner.solve(
            problem,
            Annealing(starts=1) if method == "annealing" else method,
            iterations=0,
        )
    plan, seconds = timed(
        planner.solve,
        problem,
        method,
        seed=seed,
        threads=1,
        **limits,
    )
    return file.judge(plan) | {
        "seed": seed,
        "seconds": seconds,
        "bound": plan.bound,
        "status": plan.details.get("status"),
    }


def show(title: str, result: object) -> None:
    if isinstance(result, pd.DataFrame | pd.Series):
        text = result.round(3).to_string()
    else:
        text = result
    print(f"\n{title}\n{text}", flush=True)
