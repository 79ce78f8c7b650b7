"""Replaying all the plans of a front on the same days."""

from dataclasses import replace

import pandas as pd

from planner import Front, Plan
from planner.budget import thread_count
from scenarios.experiment.cache import Cache
from scenarios.experiment.jobs import Replay, Task, results_of
from scenarios.experiment.plan_sources import in_scenario
from scenarios.experiment.runner import Runner
from scenarios.experiment.workers import workers
from scenarios.inputs.scenario import Scenario
from sim.replay.day import NOT_CARRIED

_METRICS = ("cost", "on_time_share", "wait_mean", "ride_mean")
# These get their means alone.
_FURTHER = (
    "served",
    "kept_share",
    "pickup_on_time_share",
    "appointment_on_time_share",
    "ride_over_limit_share",
    "handed_on",
    "denials",
    "no_show",
    *NOT_CARRIED,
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
        scenario: The one in which they are replayed.
        front: What `planner.front` found for its problem.
        replications: How many days. By default the scenario's number, cut to keep the
            whole within two million rides.

    Returns:
        The front's table, with each plan's simulated cost, punctuality, wait and ride.
    """
    rides = len(front) * max(1, len(scenario.problem.requests))
    affordable = max(_FEWEST_DAYS, _MOST_RIDES // rides)
    days = replications or min(scenario.simulation.replications, affordable)
    update = {"replications": days, "precision": {}}
    scenario = replace(
        scenario,
        simulation=scenario.simulation.model_copy(update=update),
    )
    rows = {}

    def replay(number: int, plan: Plan) -> Task:
        plan = in_scenario(plan, scenario)
        (replayed,) = yield from results_of([Replay(scenario, plan, detailed=False)])
        rows[number] = {"planned_cost": plan.cost} | _simulated(replayed.summary)

    threads = scenario.planning.threads if rides * days > _WORTH_WORKERS else 1
    with workers(thread_count(threads), None) as pool:
        Runner(pool, Cache(None)).run(replay(*each) for each in enumerate(front.plans))
    return front.table.join(pd.DataFrame.from_dict(rows, "index")).assign(days=days)


def simulated_means(replayed: pd.DataFrame, plan: int) -> dict[str, float]:
    """By metric, for one row of the table that `simulate_front` gives."""
    return {
        metric: float(replayed[f"simulated_{metric}"].iloc[plan])
        for metric in (*_METRICS, *_FURTHER)
    }


def _simulated(summary: pd.DataFrame) -> dict[str, float]:
    row = dict[str, float]()
    for column, suffix in [
        ("mean", ""),
        ("ci_low", "_ci_low"),
        ("ci_high", "_ci_high"),
    ]:
        row |= {
            f"simulated_{metric}{suffix}": summary[column][metric]
            for metric in _METRICS
        }
    return row | {f"simulated_{metric}": summary["mean"][metric] for metric in _FURTHER}
