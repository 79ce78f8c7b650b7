"""Back-tests of synthetic months: as exported, with less in the log, and on a schedule not seen."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import planner
import scenarios
from benchmarks.harness import Bench, show
from scenarios.starters.history import (
    Call,
    SyntheticDay,
    Truth,
    draw_statuses,
    to_the_second,
)

# Those that the month's own actual times were made with.
TRUTH = Truth(
    congestion=1.25,
    rush=1.6,
    services={
        ("ambulatory", "pickup"): 3,
        ("ambulatory", "dropoff"): 2,
        ("wheelchair", "pickup"): 7,
        ("wheelchair", "dropoff"): 5,
    },
    early=10,
)
ACTUALS = [
    "Actual Pickup",
    "Actual Pickup Depart",
    "Actual Dropoff",
    "Actual Dropoff Depart",
]
_SHOWN = ("pickup_on_time_share", "appointment_on_time_share", "ride_mean")
_SEEDS = (1, 2, 3)


def spoilt(table: pd.DataFrame, share: float, seed: int) -> pd.DataFrame:
    """With times that are missing, swapped, pressed at once or hours out, and rides on another run."""
    random = np.random.default_rng(seed)
    table = table.copy()
    driven = table.index[table[ACTUALS[0]].notna()]
    for row in random.choice(driven, round(share * len(driven)), replace=False):
        times = table.loc[row, ACTUALS].tolist()
        same_day = table[
            (table["Trip Date"] == table.at[row, "Trip Date"]) & table["Run"].notna()
        ]
        match random.integers(5):
            case 0:
                table.at[row, ACTUALS[2 * random.integers(2)]] = None
            case 1:
                table.loc[row, ACTUALS] = times[2:] + times[:2]
            case 2:
                table.loc[row, ACTUALS] = times[3]
            case 3:
                table.at[row, ACTUALS[2]] = "00:00:00"
            case 4:
                table.at[row, "Run"] = random.choice(same_day["Run"])
    return table


def driven(
    plan: planner.Plan,
    truth: Truth,
    random: np.random.Generator,
) -> Iterator[dict[str, Any]]:
    """A plan as the rows of a schedule with synthetic actual times."""
    problem = plan.problem
    statuses = draw_statuses(
        ([request.id for request in journey] for journey in problem.journeys),
        truth,
        random,
    )
    day = SyntheticDay(truth, statuses, problem.travel.free_flow, random)
    for name, vehicle_type, route in plan.itineraries():
        calls = [
            Call(
                step.request.id,
                step.visit.kind,
                step.stop.place,
                step.visit.time,
                step.stop.earliest,
                step.request.type,
            )
            for step in route
            if step.request and step.stop
        ]
        rows = {
            call.request: {
                "Run": name,
                "Trip ID": call.request,
                "Status": statuses[call.request],
            }
            for call in calls
        }
        for call in calls:
            rows[call.request][f"Scheduled {call.end.title()}"] = to_the_second(
                call.scheduled,
            )
        for call, begins, leaves in day.drive(
            vehicle_type.depot or 0,
            vehicle_type.shift[0],
            calls,
        ):
            rows[call.request][f"Actual {call.end.title()}"] = to_the_second(begins)
            rows[call.request][f"Actual {call.end.title()} Depart"] = to_the_second(
                leaves,
            )
        yield from rows.values()


def history_of(plans: dict[str, planner.Plan], truth: Truth, seed: int) -> pd.DataFrame:
    random = np.random.default_rng(seed)
    return pd.DataFrame(
        {"Trip Date": day, **row}
        for day, plan in plans.items()
        for row in driven(plan, truth, random)
    )


def _row(
    name: str,
    found: scenarios.Backtest,
    version: str = "simulated",
) -> dict[str, Any]:
    row: dict[str, Any] = {
        "log": name,
        "passed": found.passed,
        "set aside": sum(found.set_aside.values()),
    }
    for metric in _SHOWN:
        row[metric[:6]] = found.table["observed"][metric]
        row[f"{metric[:6]} predicted"] = found.table[version][metric]
    row["inside"] = found.table["inside"][list(_SHOWN)].mean()
    return row


def backtest(bench: Bench) -> None:
    folder = bench.data / "examples/month"
    source = folder / "scenario.toml"
    export = pd.read_csv(folder / "trips.csv", dtype=str)
    period = scenarios.load_period(source)
    began = time.perf_counter()
    whole = scenarios.backtest(period, export)
    print(f"{time.perf_counter() - began:.0f} s")
    rows = [_row("as it is", whole)]
    rows.append(
        _row(
            "no departures",
            scenarios.backtest(period, export.assign(**dict.fromkeys(ACTUALS[1::2]))),
        ),
    )
    rows += [
        _row("10% spoilt", scenarios.backtest(period, spoilt(export, 0.1, seed)))
        for seed in _SEEDS
    ]
    schedules = {
        day: scenarios.read_schedule(export, period.scenario(day))
        for day in period.days
    }
    other = TRUTH._replace(congestion=1.4, rush=1.9, day_cv=0.1)
    rows += [
        _row(
            "slower month",
            scenarios.backtest(period, history_of(schedules, other, seed)),
        )
        for seed in _SEEDS
    ]
    calibration = bench.out / "calibration.toml"
    calibration.write_text(whole.calibration)
    rows += _tighter(period, source, calibration)
    show("Observed and predicted", bench.save("backtest", rows))


def _tighter(
    period: scenarios.Period,
    source: Path,
    calibration: Path,
) -> Iterator[dict[str, Any]]:
    """Our own plans, predicted by the fit to the operator's, which is here the assumed version."""
    plans = {
        day: planner.solve(period.scenario(day).problem, iterations=3000)
        for day in period.days
    }
    fitted = scenarios.load_period(source, {"calibration": str(calibration.resolve())})
    for seed in _SEEDS:
        yield _row(
            "tighter schedule",
            scenarios.backtest(fitted, history_of(plans, TRUTH, seed)),
            "uncalibrated",
        )
