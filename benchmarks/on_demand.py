"""Immediate requests, beside FleetPy, and what moving idle vehicles is worth."""

import time
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import planner
import scenarios
import sim
from benchmarks.harness import Bench, show

# FleetPy (TUM-VT/FleetPy, commit e4a5bae) with Alonso-Mora assignment: served, and the mean
# wait in seconds. Its five sets of start places are not ours.
_FLEETPY = {
    ("scenario", "its own"): (341, np.nan),
    ("scenario", "five sets"): (340, 165),
    ("scenario-2400", "its own"): (2073, 206),
}
_OTHER_STARTS = {"scenario": 5, "scenario-2400": 2}


def _day(
    problem: planner.Problem,
    conditions: sim.Conditions,
    days: int = 1,
) -> dict[str, float]:
    plan = planner.solve(problem, iterations=10)
    began = time.process_time()
    means = sim.simulate(plan, conditions, days, threads=1).summary["mean"]
    return {
        "served": means["served"],
        "wait s": 60 * means["wait_mean"],
        "on time": means["kept_share"],
        "over limit": means["ride_over_limit_share"],
        "empty km": means["empty_km"],
        "seconds": (time.process_time() - began) / days,
    }


def _started_elsewhere(problem: planner.Problem, seed: int) -> planner.Problem:
    random = np.random.default_rng(seed)
    fleet = [
        replace(
            vehicle_type,
            ids=(name,),
            count=1,
            depot=int(random.integers(len(problem.travel))),
        )
        for vehicle_type in problem.fleet
        for name in vehicle_type.ids
    ]
    return replace(problem, fleet=fleet)


def pooling(bench: Bench) -> None:
    rows: list[dict[str, Any]] = []
    for name, sets in _OTHER_STARTS.items():
        scenario = scenarios.load(
            bench.data / "examples" / "pooling-roads" / f"{name}.toml"
        )
        problem = scenario.problem
        if not rows:
            _day(problem, scenario.conditions)  # which compiles the dispatcher
        rows.append(
            {"day": name, "starts": "its own", **_day(problem, scenario.conditions)},
        )
        for seed in range(1, sets + 1):
            row = _day(_started_elsewhere(problem, seed), scenario.conditions)
            rows.append(
                {
                    "day": name,
                    "starts": "five sets" if sets == 5 else "other sets",
                    **row,
                },
            )
    table = bench.save("pooling", rows)
    show("each run", table)
    theirs = pd.DataFrame(_FLEETPY, index=["FleetPy served", "FleetPy wait s"]).T
    means = table.groupby(["day", "starts"]).mean()
    show("beside FleetPy", means.join(theirs.rename_axis(means.index.names)))


def _zone(bench: Bench, seed: int) -> list[dict[str, Any]]:
    """Rides from homes to the map's centres, which leave the vans where few riders call."""
    demand = {
        "count": 120,
        "seed": seed,
        "model": "gravity",
        "period": ["07:00", "11:00"],
        "same_day": 1,
        "notice": 0,
    }

    changes = {
        "requests.generate": demand,
        "service.pickup_window": 12,
        "service.time_value": 12,
    }
    problem = bench.example("heidelberg", changes).problem
    own = next(each for each in problem.fleet if each.depot is not None)
    fleet = [
        planner.VehicleType(
            "van",
            8,
            {"seat": 6, "wheelchair": 2},
            own.depot,
            shift=(420, 720),
        ),
    ]
    problem = replace(problem, fleet=fleet)
    undiverted = replace(problem, travel=replace(problem.travel, junctions=()))
    cases = [
        ("depot", problem),
        ("stay", undiverted),
        ("stay", problem),
        ("demand", problem),
    ]
    return [
        {
            "idle": idle,
            "diverts": bool(case.travel.junctions),
            **_day(case, sim.Conditions(dispatch="optimise", idle=idle, callout=0)),
        }
        for idle, case in cases
    ]


def idle_vans(bench: Bench) -> None:
    days = bench.each(_zone, [(bench, seed) for seed in range(1, 7)])
    table = bench.save("idle-vans", sum(days, []))
    show(
        "120 immediate requests in Heidelberg",
        table.groupby(["idle", "diverts"], sort=False).mean(),
    )
