"""Fronts: the default against the papers' methods, and the papers' own comparisons."""

from dataclasses import replace
from typing import Any

import pandas as pd

import network
import planner
import scenarios
from benchmarks.harness import Bench, show, timed
from planner import Front, Problem
from planner.fronts.front import METHODS
from planner.methods import Evolution, RoundTrip

_FILES = ("a2-16", "a4-48", "b4-48", "a8-96")


def _front(
    problem: Problem, criteria: list[str], method: Any, seconds: float, seed: int = 1
) -> Front:
    planner.front(problem, criteria, method, iterations=1)  # compiles
    return planner.front(problem, criteria, method, time_limit=seconds, threads=1, seed=seed)


def _compare(
    bench: Bench,
    cases: dict[str, Problem],
    criteria: list[str],
    methods: dict[str, Any],
    seconds: float,
) -> tuple[pd.DataFrame, dict[tuple[str, str], Front]]:
    keys = [(case, method) for case in cases for method in methods]
    found = dict(
        zip(
            keys,
            bench.each(_front, [(cases[c], criteria, methods[m], seconds) for c, m in keys]),
            strict=True,
        )
    )
    tables = {case: planner.compare_fronts({m: found[case, m] for m in methods}) for case in cases}
    return pd.concat(tables, names=["case", "method"]), found


def fronts(bench: Bench) -> None:
    cases = {name: bench.files("cordeau", name)[0].read() for name in _FILES}
    table, found = _compare(bench, cases, ["cost", "mean_ride"], METHODS, 20)
    ends = {name: found[name, "epsilon"].table.iloc[[0, -1]].to_numpy().ravel() for name in _FILES}
    show(
        "the default's ends", pd.DataFrame(ends, ["cheapest", "its ride", "dearest", "its ride"]).T
    )
    bench.save("fronts", table.reset_index().to_dict("records"))
    show("hypervolume", table["hypervolume"].unstack())


def large_front(bench: Bench) -> None:
    problem = bench.example("heidelberg-1200").problem
    criteria = ["cost", "dropoff_wait", "pickup_wait", "ride_ratio"]
    found, seconds = timed(planner.front, problem, criteria, time_limit=60)
    show(f"heidelberg-1200: {len(found)} plans in {seconds:.0f} s", found.table.agg(["min", "max"]))
    show("correlations", found.correlations())


def _generated(demand: dict[str, Any], service: dict[str, Any], cost: dict[str, float]) -> Problem:
    roads = network.load(network.town())
    depot = roads.points[len(roads.points) // 2].tolist()
    fleet = {
        "van": {
            "count": "unlimited",
            "capacity": {"seat": 6, "wheelchair": 2},
            "depot": depot,
            "cost": cost,
        }
    }
    problem = scenarios.load(
        {"network": roads, "requests": {"generate": demand}, "service": service, "fleet": fleet}
    ).problem
    return replace(problem, travel=replace(problem.travel, roads=None))


def evolution(bench: Bench) -> None:
    """Chevrier et al.: 100 requests in an hour, three algorithms, with and without local search."""
    service = {"window_factor": 0.5, "arrival_factor": 2.5}
    cases = {
        f"{model}-{seed}": _generated(
            {"count": 100, "model": model, "seed": seed}, service, {"per_km": 1}
        )
        for model in ("gravity", "uniform")
        for seed in (1, 2)
    }
    methods: dict[str, Any] = {"epsilon": "epsilon"}
    for rule in ("nsga2", "spea2", "ibea"):
        methods |= {
            f"{rule} hybrid": Evolution(rule),
            f"{rule} plain": Evolution(rule, local_search=0),
        }
    table, _ = _compare(bench, cases, ["vehicles", "drive_time", "delay"], methods, 4)
    bench.save("evolution", table.reset_index().to_dict("records"))
    show("hypervolume", table["hypervolume"].unstack(0).assign(mean=lambda t: t.mean(axis=1)))


def round_trips(bench: Bench) -> None:
    """Chane-Haï et al.: 67 riders with a daily limit, the nine strategies and the default."""
    service = {
        "max_ride": {"factor": 1.5, "plus": 15},
        "max_daily_ride": {"factor": 1.5, "plus": 15},
    }
    cost = {"fixed": 40, "per_hour": 25, "per_km": 0.3}
    cases = {
        f"seed-{seed}": _generated({"count": 134, "seed": seed}, service, cost) for seed in (1, 2)
    }
    methods = {"epsilon": "epsilon", **{f"strategy {n}": RoundTrip(n) for n in range(9)}}
    table, _ = _compare(bench, cases, ["cost", "excess_ride"], methods, 6)
    bench.save("round-trips", table.reset_index().to_dict("records"))
    show("round trips", table[["hypervolume", "cheap_plans"]].unstack(0))
