"""Electric fleets: the published files, and a city's day in winter."""

from dataclasses import replace
from typing import Any

import planner
import sim
from benchmarks.harness import Bench, show
from benchmarks.planning import planned

_SECONDS = 10
_SEEDS = (1, 2, 3, 4)
_WINTER = 1.35
_MEASURES = ["cost", "kept_share", "flat_batteries", "low_batteries", "plug_wait"]


def electric(bench: Bench) -> None:
    table = planned(bench, "electric-10s", bench.electric_files(), _SECONDS, 2)
    left_at_the_end = table["file"].str.rpartition("-")[2]
    show(
        "by the share that is left at the end",
        table.groupby(left_at_the_end)["gap"].agg(["mean", "min", "max"]),
    )


def _seasons(bench: Bench, seed: int) -> list[dict[str, Any]]:
    scenario = bench.example("heidelberg-electric")
    problem = scenario.problem
    without = scenario.change({"fleet.minibus.battery.share": 0}).problem
    mild = scenario.conditions
    cold = replace(mild, energy_factor=_WINTER)
    search: dict[str, Any] = {"time_limit": _SECONDS, "seed": seed, "threads": 1}
    planner.solve(problem, iterations=0)  # which loads the compiled code
    cheapest = planner.solve(problem, **search)
    cases = {
        "no batteries": (planner.solve(without, **search), mild, 100),
        "mild": (cheapest, mild, 100),
        "winter": (cheapest, cold, 100),
        "winter, reassign": (cheapest, replace(cold, dispatch="reassign"), 20),
        "winter, optimise": (cheapest, replace(cold, dispatch="optimise"), 5),
        "winter, reliable": (
            sim.plan_reliably(problem, cold, 0.95, **search).plan,
            cold,
            100,
        ),
    }
    rows = []
    for name, (plan, conditions, days) in cases.items():
        means = sim.simulate(
            plan, conditions, days, seed=100 + seed, threads=1
        ).summary["mean"]
        rows.append(
            {
                "case": name,
                "planned": plan.cost,
                **means[_MEASURES],
            }
        )
    return rows


def winter(bench: Bench) -> None:
    rows = bench.each(_seasons, [(bench, seed) for seed in _SEEDS])
    table = bench.save("winter", sum(rows, []))
    show("heidelberg-electric", table.groupby("case", sort=False).agg(["mean", "sem"]))
