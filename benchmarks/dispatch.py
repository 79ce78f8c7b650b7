"""Dispatchers against hindsight, when riders book on the day, and under the usual delays."""

from dataclasses import replace
from typing import Any

import numpy as np

import planner
import sim
from benchmarks.harness import Bench, show, timed

# Minutes; seconds for each plan.
_NOTICE = 90
_SEARCH = 8
_SEEDS = (1, 2, 3, 4)
_EFFORTS = (10, 50, 150)


def booked_late(problem: planner.Problem, share: float, seed: int) -> planner.Problem:
    draws = np.random.default_rng(seed).random(len(problem.journeys))
    late = {
        r.id
        for journey, draw in zip(problem.journeys, draws, strict=True)
        for r in journey
        if draw < share
    }
    requests = [
        replace(r, booked_at=r.time - _NOTICE) if r.id in late else r
        for r in problem.requests
    ]
    return replace(problem, requests=requests)


def _replayed(
    plan: planner.Plan,
    conditions: sim.Conditions,
    days: int,
    seed: int,
) -> dict[str, Any]:
    outcome, seconds = timed(sim.simulate, plan, conditions, days, seed, threads=1)
    means = outcome.summary["mean"][
        ["cost", "served_share", "on_time_share", "ride_over_limit_share"]
    ]
    if conditions.dispatch == "optimise":
        name = f"optimise {conditions.effort}"
    else:
        name = conditions.dispatch
    return {"dispatch": name, **means, "seconds a day": seconds / days}


def _same_day(bench: Bench, seed: int) -> list[dict[str, Any]]:
    """Seed 1 has the example's own requests, and each other a generated day of as many."""
    demand = {"requests.generate": {"count": 300, "seed": seed}} if seed > 1 else {}
    problem = bench.example("heidelberg", {"network.congestion": 1.5, **demand}).problem
    rows = []
    hindsight = planner.solve(problem, time_limit=_SEARCH, seed=seed, threads=1).cost
    settings = [sim.Conditions(dispatch="none"), sim.Conditions(dispatch="reassign")]
    settings += [
        sim.Conditions(dispatch="optimise", effort=effort) for effort in _EFFORTS
    ]
    for share in (0.3, 1.0):
        plan = planner.solve(
            booked_late(problem, share, seed),
            time_limit=_SEARCH / 2,
            seed=seed,
            threads=1,
        )
        for conditions in settings:
            row = _replayed(plan, conditions, 1, seed)
            rows.append(
                {
                    "seed": seed,
                    "same day": share,
                    **row,
                    "over hindsight %": 100 * (row["cost"] / hindsight - 1),
                },
            )
    return rows


def same_day(bench: Bench) -> None:
    table = bench.save(
        "same-day",
        sum(bench.each(_same_day, [(bench, seed) for seed in _SEEDS]), []),
    )
    show(
        "same-day booking",
        table.drop(columns="seed").groupby(["same day", "dispatch"]).mean(),
    )
    show("the example's own requests", table[table["seed"] == 1])


def _delayed(bench: Bench, seed: int) -> list[dict[str, Any]]:
    scenario = bench.example("heidelberg")
    plan = planner.solve(scenario.problem, time_limit=_SEARCH, seed=seed, threads=1)
    names: tuple[Any, ...] = "none", "reassign", "optimise"
    for name in names:  # which loads their compiled code
        _replayed(plan, replace(scenario.conditions, dispatch=name, effort=1), 1, seed)
    return [
        _replayed(plan, replace(scenario.conditions, dispatch=name), 6, seed)
        for name in names
    ]


def dispatchers(bench: Bench) -> None:
    table = bench.save(
        "dispatchers",
        sum(bench.each(_delayed, [(bench, seed) for seed in _SEEDS[:2]]), []),
    )
    show("the usual delays", table.groupby("dispatch").mean())


def _broken_down(bench: Bench, seed: int) -> dict[str, Any]:
    """The run with the most rides left is lost at 11:00, on a morning with the usual delays."""
    scenario = bench.example("heidelberg")
    plan = planner.solve(scenario.problem, time_limit=_SEARCH, seed=seed, threads=1)
    left = plan.rides.query("pickup_time > 660")["vehicle"].value_counts()
    morning = sim.simulate(plan, scenario.conditions, 1, seed).events()
    moment: dict[str, Any] = {
        "start": plan,
        "now": 660,
        "actual": morning,
        "out_of_service": [left.index[0]],
    }
    planner.solve(
        scenario.problem, iterations=1, **moment
    )  # which loads the compiled code
    new, seconds = timed(planner.solve, scenario.problem, seed=seed, **moment)
    return {
        "rides left": left.iloc[0],
        "dropped": len(new.underway["missed"]),
        "to ring": planner.changes(plan, new)["ring"].sum(),
        "seconds": seconds,
    }


def from_now(bench: Bench) -> None:
    rows = bench.each(_broken_down, [(bench, seed) for seed in _SEEDS])
    show("a breakdown at 11:00", bench.save("from-now", rows))
