"""Fronts: the default against the papers' methods, and the papers' own comparisons."""

import logging
from collections.abc import Callable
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
from planner.model.criteria import INCONVENIENCE

_FILES = ("a2-16", "a4-48", "b4-48", "a8-96")


def _front(
    problem: Problem,
    criteria: list[str],
    method: Any,
    limit: dict[str, Any],
    seed: int,
) -> Front:
    logging.disable(logging.WARNING)  # one iteration finds nothing, and would say so
    planner.front(problem, criteria, method, iterations=1)  # compiles
    logging.disable(logging.NOTSET)
    return planner.front(problem, criteria, method, threads=1, seed=seed, **limit)


def _compare(
    bench: Bench,
    cases: dict[str, Problem],
    criteria: list[str],
    methods: dict[str, Any],
    limit: Callable[[Any], dict[str, Any]],
) -> tuple[pd.DataFrame, dict[tuple[str, str], Front]]:
    """Each case has a seed of its own. `limit` gives a method its time or its iterations."""
    runs = {
        (case, name): (problem, criteria, method, limit(method), seed)
        for seed, (case, problem) in enumerate(cases.items(), 1)
        for name, method in methods.items()
    }
    found = dict(zip(runs, bench.each(_front, runs.values()), strict=True))
    tables = {
        case: planner.compare_fronts({m: found[case, m] for m in methods})
        for case in cases
    }
    return pd.concat(tables, names=["case", "method"]), found


def fronts(bench: Bench) -> None:
    cases = {name: bench.files("cordeau", name)[0].read() for name in _FILES}
    table, found = _compare(
        bench,
        cases,
        ["cost", "mean_ride"],
        METHODS,
        lambda _: {"time_limit": 20},
    )
    ends = {
        name: found[name, "epsilon"].table.iloc[[0, -1]].to_numpy().ravel()
        for name in _FILES
    }
    show(
        "the default's ends",
        pd.DataFrame(ends, ["cheapest", "its ride", "dearest", "its ride"]).T,
    )
    bench.save("fronts", table.reset_index().to_dict("records"))
    show("hypervolume", table["hypervolume"].unstack())


def quality_models(bench: Bench) -> None:
    """Models 2 and 3 of Paquette et al."""
    cases = {name: bench.files("cordeau", name)[0].read() for name in _FILES}
    methods = {name: name for name in ("epsilon", "tabu")}
    for model, criteria in enumerate([["inconvenience"], list(INCONVENIENCE)], 2):
        table, _ = _compare(
            bench,
            cases,
            ["cost", *criteria],
            methods,
            lambda _: {"time_limit": 10},
        )
        bench.save(f"model-{model}", table.reset_index().to_dict("records"))
        show(f"model {model}", table[["plans", "hypervolume"]].unstack())


def tabu_at_length(bench: Bench) -> None:
    """Model 2 of Paquette et al., at their number of iterations."""
    cases = {name: bench.files("cordeau", name)[0].read() for name in _FILES}
    limits = {"epsilon": {"time_limit": 10}, "tabu": {"iterations": 100_000}}
    methods = {name: name for name in limits}
    table, _ = _compare(
        bench,
        cases,
        ["cost", "inconvenience"],
        methods,
        limits.__getitem__,
    )
    bench.save("tabu-at-length", table.reset_index().to_dict("records"))
    show("model 2", table[["plans", "hypervolume"]].unstack())


def large_front(bench: Bench) -> None:
    problem = bench.example("heidelberg-1200").problem
    criteria = ["cost", "dropoff_wait", "pickup_wait", "ride_ratio"]
    found, seconds = timed(planner.front, problem, criteria, time_limit=60)
    show(
        f"heidelberg-1200: {len(found)} plans in {seconds:.0f} s",
        found.table.agg(["min", "max"]),
    )
    show("correlations", found.correlations())


def _generated(
    demand: dict[str, Any],
    service: dict[str, Any],
    cost: dict[str, float],
) -> Problem:
    roads = network.load(network.town())
    depot = roads.points[len(roads.points) // 2].tolist()
    fleet = {
        "van": {
            "count": "unlimited",
            "capacity": {"seat": 6, "wheelchair": 2},
            "depot": depot,
            "cost": cost,
        },
    }
    problem = scenarios.load(
        {
            "network": roads,
            "requests": {"generate": demand},
            "service": service,
            "fleet": fleet,
        },
    ).problem
    return replace(problem, travel=replace(problem.travel, roads=None))


def evolution(bench: Bench) -> None:
    """Chevrier et al.: 100 requests in an hour, three algorithms, with and without local search."""
    service = {"window_factor": 0.5, "arrival_factor": 2.5}
    cases = {
        f"{model}-{seed}": _generated(
            {"count": 100, "model": model, "seed": seed},
            service,
            {"per_km": 1},
        )
        for model in ("gravity", "uniform")
        for seed in (1, 2)
    }
    methods: dict[str, Any] = {}
    for rule in ("nsga2", "spea2", "ibea"):
        methods |= {
            f"{rule} hybrid": Evolution(rule),
            f"{rule} plain": Evolution(rule, local_search=0),
        }
    criteria = ["vehicles", "drive_time", "delay"]
    for name, limit in [
        ("time", {"time_limit": 4}),
        ("evaluations", {"iterations": 200_000}),
    ]:
        table, _ = _compare(
            bench,
            cases,
            criteria,
            methods,
            lambda _, limit=limit: limit,
        )
        bench.save(f"evolution-{name}", table.reset_index().to_dict("records"))
        volumes = table["hypervolume"].unstack(0).assign(mean=lambda t: t.mean(axis=1))
        show(f"hypervolume, at equal {name}", volumes)


def round_trips(bench: Bench) -> None:
    """Chane-Haï et al.: 67 riders with a daily limit, the nine strategies and the default."""
    service = {
        "max_ride": {"factor": 1.5, "plus": 15},
        "max_daily_ride": {"factor": 1.5, "plus": 30},
    }
    cost = {"fixed": 40, "per_hour": 25, "per_km": 0.3}
    cases = {
        f"seed-{seed}": _generated({"count": 134, "seed": seed}, service, cost)
        for seed in (1, 2, 3)
    }
    methods = {
        "epsilon": "epsilon",
        **{f"strategy {n}": RoundTrip(n) for n in range(9)},
        "strategy 0, one round's time": RoundTrip(0, rounds=1),
    }

    def limit(method: Any) -> dict[str, Any]:
        return {"time_limit": 1.5 * getattr(method, "rounds", RoundTrip.rounds)}

    table, _ = _compare(bench, cases, ["cost", "excess_ride"], methods, limit)
    bench.save("round-trips", table.reset_index().to_dict("records"))
    summary = (
        table[["hypervolume", "cheap_plans"]]
        .groupby("method")
        .agg(["mean", "min", "max"])
    )
    show("round trips", summary)
