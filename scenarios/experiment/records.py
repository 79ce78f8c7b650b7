"""What is kept of one plan on one day of demand."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from planner import Problem, Stop
from planner.files.plans import routes_as_json
from planner.model.changes import pickups
from planner.model.plan import left_out
from scenarios.experiment import jobs
from scenarios.experiment.jobs import as_columns, as_table
from scenarios.experiment.steps import replay
from scenarios.inputs.scenario import Scenario
from sim import Outcome
from sim.results.outcome import ride_accounts
from sim.results.payroll import rostered_types

_TEXT = ("metric", "id", "rider", "type", "vehicle", "reason")
ENDS = ("pickup", "dropoff")
_DETAILS = [
    *(f"{end}_{name}" for end in ENDS for name in ("address", "lat", "lon")),
    "hour",
]


def record_job(scenario: Scenario, plan_text: str) -> dict[str, Any]:
    """Replay a plan as it is. A search's own plan has been checked already."""
    outcome = replay(scenario, jobs.plan_of(plan_text, scenario), as_is=True)
    driven = outcome._driven and routes_as_json(outcome._driven)
    return _as_plain_data(outcome) | {"driven": driven, "versions": jobs.versions()}


def _as_plain_data(outcome: Outcome) -> dict[str, Any]:
    plan = outcome.plan
    times = plan.rides.set_index("id")
    rides = outcome.rides.assign(
        **{
            f"{end}_time": outcome.rides["id"].map(times[f"{end}_time"]) for end in ENDS
        },
    )
    tables = {
        "summary": outcome.summary,
        "days": outcome.days,
        "rides": rides,
        "accounts": ride_accounts(outcome),
        "vehicles": outcome.vehicles,
        "rider_types": outcome.rider_types,
        "costs_by_pay": outcome.costs_by_pay,
    }
    roster = [
        run for vehicle_type in rostered_types(plan.problem) for run in vehicle_type.ids
    ]
    used = {vehicle for vehicle, _ in pickups(plan).values()}
    return {name: as_columns(table) for name, table in tables.items()} | {
        "denials": outcome.denials,
        "broken": outcome.broken,
        "runs": {run: run in used for run in roster},
    }


@dataclass(frozen=True)
class Record:
    """`rides`, `accounts`, `details` and `extras` have the same row for each request."""

    day: str
    summary: pd.DataFrame
    replications: pd.DataFrame
    rides: pd.DataFrame
    accounts: pd.DataFrame
    details: pd.DataFrame  # the addresses and the points of its ends, and its hour
    extras: pd.DataFrame  # the request table's further columns
    groups: Mapping[str, Mapping[str, str]]
    vehicles: pd.DataFrame
    rider_types: pd.DataFrame
    costs_by_pay: pd.DataFrame
    denials: Mapping[str, float]
    broken: list[str]
    runs: Mapping[str, bool]  # of the roster: whether each goes out
    plan_text: str


def record_from(
    scenario: Scenario,
    result: Mapping[str, Any],
    plan_text: str,
) -> Record:
    """From what `record_job` gave, with the names and the reasons that it was not told."""
    requests = scenario.problem.requests
    reasons = left_out(jobs.plan_of(plan_text, scenario))
    rides = dict(result["rides"])
    rides["rider"] = [request.rider for request in requests]
    rides["reason"] = [
        reasons.get(request.id, reason)
        for request, reason in zip(requests, rides["reason"], strict=True)
    ]
    return _record(scenario, {**result, "rides": rides}, plan_text)


def _record(
    scenario: Scenario,
    result: Mapping[str, Any],
    plan_text: str = "",
) -> Record:
    tables = {
        name: as_table(result[name], _TEXT)
        for name in (
            "summary",
            "rides",
            "accounts",
            "vehicles",
            "rider_types",
            "costs_by_pay",
        )
    }
    requests = scenario.problem.requests
    details = [
        {
            **_end(scenario, "pickup", request.pickup),
            **_end(scenario, "dropoff", request.dropoff),
            "hour": int(request.time // 60),
        }
        for request in requests
    ]
    return Record(
        day=scenario.day,
        replications=as_table(result["days"]),
        details=pd.DataFrame(details, columns=_DETAILS),
        extras=pd.DataFrame(
            [dict(request.notes) for request in requests],
            index=range(len(requests)),
        ),
        groups=scenario.groups,
        denials=result["denials"],
        broken=result["broken"],
        runs=result["runs"],
        plan_text=plan_text,
        **tables,
    )


def record_of(scenario: Scenario, outcome: Outcome) -> Record:
    """Of a day that was simulated here. Its plan may be for a changed problem."""
    return _record(
        replace(scenario, problem=outcome.plan.problem),
        _as_plain_data(outcome),
    )


def _end(scenario: Scenario, end: str, stop: Stop) -> dict[str, Any]:
    lat, lon = stop.point or (math.nan, math.nan)
    return {
        f"{end}_address": address_of(scenario.problem, stop),
        f"{end}_lat": lat,
        f"{end}_lon": lon,
    }


def address_of(problem: Problem, stop: Stop) -> str:
    """As the rider gave it, or else its point, or else its place's name."""
    if stop.address:
        return stop.address
    if stop.point:
        return f"{stop.point[0]:.5f}, {stop.point[1]:.5f}"
    return problem.travel.names[stop.place]
