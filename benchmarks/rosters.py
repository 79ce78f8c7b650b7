"""Designed rosters against copied ones, on days that neither has seen."""

import time
from dataclasses import replace
from typing import Any

import pandas as pd

import planner
import scenarios
from benchmarks.harness import Bench, show
from network.basics.clock import format_clock

TAXI = {
    "count": "unlimited",
    "capacity": {"seat": 4, "wheelchair": 1},
    "cost": {"per_ride": 15, "per_km": 2.5},
}
_DESIGN_DAYS = 12
_COPIES = 5
_LENGTHS = (240, 360, 480)
_STEP = 30
_SECONDS = 5  # for each day of the test
_DESIGN_SECONDS = 3  # the `plan.time_limit` of a design
_SPLIT = {"gap": 120, "spread": 780}
_DESIGNS = [
    ("designed", {"plan.seed": 1}),
    ("designed", {"plan.seed": 2}),
    ("designed, split shifts allowed", {"plan.seed": 1, "runs.split": _SPLIT}),
]


def copied(problem: planner.Problem) -> pd.DataFrame:
    """One day's plan on the very shifts that a design may choose from, each paid in full if it is used."""
    van, *_, taxi = problem.fleet
    cost = replace(van.cost, paid="shift")
    fleet = [
        replace(
            van,
            name=f"van {start} {length}",
            count=3,
            ids=(),
            shift=(start, start + length),
            cost=cost,
        )
        for start in range(6 * 60, 16 * 60 + 1, _STEP)
        for length in _LENGTHS
    ]
    plan = planner.solve(replace(problem, fleet=[*fleet, taxi]), time_limit=10)
    shifts = [
        vehicle_type.shift
        for _, vehicle_type, _ in plan.itineraries()
        if vehicle_type.depot is not None
    ]
    rows = [
        (number, "van", format_clock(start), format_clock(end))
        for number, (start, end) in enumerate(shifts, 1)
    ]
    return pd.DataFrame(rows, columns=["run", "type", "start", "end"])


def judged(source: Any, days: list[str], roster: pd.DataFrame) -> dict[str, float]:
    changes = {
        "fleet.taxi": TAXI,
        "requests.days": days,
        "roster": roster,
        "plan.time_limit": _SECONDS,
        "simulation.replications": 20,
    }
    summary = scenarios.run_period(scenarios.load_period(source, changes)).summary
    return {
        "runs": roster["run"].nunique(),
        "split": int(roster["run"].duplicated().sum()),
        "hours": summary["planned"]["paid_hours"],
        "planned": summary["planned"]["cost"],
        "simulated": summary["mean"]["cost"],
    }


def designed_runs(bench: Bench) -> None:
    source = bench.data / "examples/month/scenario.toml"
    days = scenarios.load_period(source).days
    seen = days[:_DESIGN_DAYS]
    unseen = days[_DESIGN_DAYS:]
    changes: dict[str, Any] = {"fleet.taxi": TAXI, "requests.days": seen}
    period = scenarios.load_period(source, changes)
    rows = [
        {
            "roster": "copied",
            **judged(source, unseen, copied(period.scenario(day).problem)),
        }
        for day in seen[:_COPIES]
    ]
    changes["plan.time_limit"] = _DESIGN_SECONDS
    for name, keys in _DESIGNS:
        began = time.perf_counter()
        found = scenarios.design_roster(
            scenarios.load_period(source, changes | keys),
        )
        seconds = time.perf_counter() - began
        rows.append(
            {
                "roster": name,
                **judged(source, unseen, found.roster),
                "seconds": seconds,
            },
        )
    show(f"The mean of {len(unseen)} other days", bench.save("designed-runs", rows))
