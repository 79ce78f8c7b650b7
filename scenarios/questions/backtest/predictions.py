"""One day as it happened, and as the simulator would have it. This is a worker's job."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from network.basics.arrays import Floats
from network.basics.progress import Progress
from planner import Plan
from scenarios.experiment.jobs import Data, Job, Replay
from scenarios.experiment.records import as_columns
from scenarios.inputs.scenario import Scenario
from sim.replay.script import Script
from sim.results.history import Hindcast, History, Judged
from sim.results.ledger import Bookkeeper
from sim.results.measures import fraction, measured

# What can be measured from the times of a log.
METRICS = (
    "on_time_share",
    "pickup_on_time_share",
    "appointment_on_time_share",
    "early_dropoff_share",
    "wait_mean",
    "ride_mean",
    "ride_over_limit_share",
    "late_minutes",
)
# In minutes. The first and the last bin take all that lies beyond.
BINS = {"behind": np.arange(-20.0, 62.5, 2.5), "ride": np.arange(0.0, 92.5, 2.5)}
HOURS = 48


@dataclass(eq=False)
class Prediction(Job[Data]):
    """Replays a plan with the real absences of its `history`, and measures both alike."""

    plan: Plan
    history: History

    def depends_on(self) -> Sequence[object]:
        return *Replay(self.scenario, self.plan).depends_on(), self.history

    def run(self, progress: Progress | None) -> Data:
        return _predict(self.scenario, self.plan, self.history)

    def pack(self, made: Data) -> Data:
        return made

    def unpack(self, data: Data) -> Data:
        return {
            name: data[name] for name in ("summary", "days", "observed", "simulated")
        }


def _predict(scenario: Scenario, plan: Plan, history: History) -> Data:
    script = Script(plan, scenario.conditions)
    hindcast = Hindcast(Bookkeeper(script), history)
    settings = scenario.simulation
    minutes = np.array(
        [request.pickup.service for request in scenario.problem.requests],
    )
    simulated = [
        hindcast.simulated(settings.seed + scenario.day_seed, number, minutes)
        for number in range(settings.replications)
    ]
    observed = hindcast.observed(minutes)
    hours = (np.nan_to_num(script.pickup_times) // 60).astype(int).clip(0, HOURS - 1)
    days = pd.DataFrame(
        measured(METRICS, pd.DataFrame([day.totals for day in simulated])),
    )
    summary = pd.DataFrame(
        {
            "metric": METRICS,
            "observed": list(map(float, measured(METRICS, observed.totals).values())),
        },
    )
    return {
        "summary": as_columns(summary),
        "days": as_columns(days),
        "observed": _counts([observed], hours),
        "simulated": _counts(simulated, hours),
    }


def _counts(days: Sequence[Judged], hours: Any) -> dict[str, list[float]]:
    """Of the mean day: each metric's part and whole, and rides by scheduled hour and by bin."""
    totals = pd.DataFrame([day.totals for day in days]).mean()
    parts, wholes = np.transpose([fraction(metric, totals) for metric in METRICS])
    counts: dict[str, Floats] = {"parts": parts, "wholes": wholes}
    for name in ("carried", "on_time", "ride"):
        by_request = np.mean(
            [np.nan_to_num(getattr(day, name)) for day in days],
            axis=0,
        )
        counts[f"{name} by hour"] = np.bincount(hours, by_request, HOURS).astype(float)
    for name, edges in BINS.items():
        values = np.concatenate([getattr(day, name) for day in days])
        within = values[~np.isnan(values)].clip(edges[0], edges[-1])
        counts[name] = np.histogram(within, edges)[0] / len(days)
    return {name: values.tolist() for name, values in counts.items()}
