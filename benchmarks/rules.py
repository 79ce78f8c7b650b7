"""What a roster, promises and the clock cost."""

from dataclasses import replace
from typing import Any

import numpy as np

import planner
from benchmarks.frozen import counted_search
from benchmarks.harness import Bench, show


def _with_roster(bench: Bench, spread: float, seed: int) -> dict[str, Any]:
    problem = bench.example("heidelberg-1200").problem
    kind = next(kind for kind in problem.fleet if kind.depot is not None)
    fleet = [replace(kind, count=150)]
    if spread:
        shifts = kind.shift + np.random.default_rng(0).uniform(
            -spread,
            spread,
            (150, 2),
        )
        fleet = [
            replace(kind, count=1, ids=(f"run {n}",), shift=tuple(s))
            for n, s in enumerate(shifts)
        ]
    problem = replace(problem, fleet=fleet)
    planner.solve(problem, iterations=200, threads=1)
    plan, iterations = counted_search(problem, 8, seed)
    return {
        "runs": "different" if spread else "alike",
        "iterations": iterations,
        "cost": plan.cost,
    }


def roster(bench: Bench) -> None:
    rows = bench.each(
        _with_roster,
        [(bench, spread, seed) for seed in range(1, 9) for spread in (0, 60)],
    )
    show(
        "150 runs on heidelberg-1200, 8 s",
        bench.save("roster", rows).groupby("runs").mean(),
    )


def _with_promises(bench: Bench, seed: int) -> dict[str, Any]:
    problem = bench.example("heidelberg").problem
    order = np.random.default_rng(seed).permutation(len(problem.journeys))
    early = [request for index in order for request in problem.journeys[index]][:240]
    planner.solve(problem, iterations=200, threads=1)
    limits: dict[str, Any] = {"time_limit": 5, "seed": seed, "threads": 1}
    first = planner.solve(replace(problem, requests=early), **limits)
    kept = planner.solve(problem, start=first, keep=5, **limits)
    free = planner.solve(problem, **limits)
    return {
        "kept": kept.cost,
        "free": free.cost,
        "extra %": 100 * (kept.cost / free.cost - 1),
        "unserved": len(kept.unserved),
    }


def promises(bench: Bench) -> None:
    rows = bench.each(_with_promises, [(bench, seed) for seed in range(1, 5)])
    show("60 requests added to 240, with --keep 5", bench.save("promises", rows))
