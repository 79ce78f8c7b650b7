"""Replaying all the plans of a front on the same days."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

import sim
from planner import Front, Plan
from planner.budget import thread_count
from scenarios.inputs.scenario import Scenario
from sim.replay.day import FAILED

_METRICS = ("cost", "on_time_share", "wait_mean", "ride_mean")
# These get their means alone.
_FURTHER = (
    "kept_share",
    "pickup_on_time_share",
    "appointment_on_time_share",
    "ride_over_limit_share",
    *FAILED,
)
_MOST_RIDES = 2_000_000  # simulated in all, unless the number of days is given
_FEWEST_DAYS = 5
_WORTH_WORKERS = 400_000  # rides


def simulate_front(
    scenario: Scenario,
    front: Front,
    replications: int | None = None,
) -> pd.DataFrame:
    """Replay all the plans of a front on the same days.

    Args:
        scenario: The conditions.
        front: What `planner.front` found for its problem.
        replications: How many days. By default the scenario's number, cut to keep the
            whole within two million rides.

    Returns:
        The front's table, with each plan's simulated cost, punctuality, wait and ride.
    """
    rides = len(front) * max(1, len(scenario.problem.requests))
    affordable = max(_FEWEST_DAYS, _MOST_RIDES // rides)
    days = replications or min(scenario.simulation.replications, affordable)
    if rides * days > _WORTH_WORKERS:
        workers = thread_count(scenario.planning.threads)
    else:
        workers = 1
    problem = front.plans[0].problem
    problem = replace(problem, travel=replace(problem.travel, roads=None))
    plans = [replace(plan, problem=problem) for plan in front.plans]
    from joblib import Parallel, delayed

    jobs = (
        delayed(_rows)(
            plans[worker::workers],
            scenario.conditions,
            days,
            scenario.simulation.seed,
        )
        for worker in range(workers)
    )
    parts = Parallel(workers, mmap_mode="c")(jobs)
    rows = [parts[index % workers][index // workers] for index in range(len(plans))]
    return front.table.join(pd.DataFrame(rows)).assign(days=days)


def simulated_means(replayed: pd.DataFrame, plan: int) -> dict[str, float]:
    """By metric, for one row of the table that `simulate_front` gives."""
    return {
        metric: float(replayed[f"simulated_{metric}"].iloc[plan])
        for metric in (*_METRICS, *_FURTHER)
    }


def _rows(
    plans: Sequence[Plan],
    conditions: sim.Conditions,
    days: int,
    seed: int,
) -> list[dict[str, float]]:
    rows = []
    for plan in plans:
        summary = sim.simulate(plan, conditions, days, seed, threads=1).summary
        row = {"planned_cost": plan.cost}
        for column, suffix in [
            ("mean", ""),
            ("ci_low", "_ci_low"),
            ("ci_high", "_ci_high"),
        ]:
            row |= {
                f"simulated_{metric}{suffix}": summary[column][metric]
                for metric in _METRICS
            }
        row |= {f"simulated_{metric}": summary["mean"][metric] for metric in _FURTHER}
        rows.append(row)
    return rows
