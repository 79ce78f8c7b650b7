"""One plan on one day of demand: its replay, joined at home with who rides and where."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from planner import Plan, Problem, Request, Stop
from planner.files.plans import routes_as_json
from planner.model.changes import pickups
from planner.model.details import ReliabilityDetails
from planner.model.plan import left_out
from scenarios.experiment.records import Replayed
from scenarios.inputs.scenario import Scenario
from scenarios.tables.recognition import ENDS
from sim.reliability.verdict import holds_under
from sim.results.payroll import rostered_types

_FIRST = [
    "id",
    "rider",
    "type",
    "vehicle",
    "pickup_time",
    "dropoff_time",
    "pickup_address",
    "dropoff_address",
    "cost",
]
_DOORS = [f"{end}_{name}" for end in ENDS for name in ("address", "lat", "lon")]


@dataclass(frozen=True)
class DayResult:
    """What a `PeriodOutcome` holds of each of its days. It does without the day's matrices.

    Attributes:
        rides: A row for each request, as rides.csv has it.
        accounts: A row for each request, with what it adds to the day, and where and when it is.
        groups: For each column of `report.group_by`, each request's value.
        runs: For each run of the roster, whether it goes out.
        is_optimised: False for a schedule that was read from a table.
        reliability: What the search for a reliable plan found, if that was under these conditions.
    """

    day: str
    replayed: Replayed
    rides: pd.DataFrame
    accounts: pd.DataFrame
    groups: Mapping[str, Mapping[str, str]]
    runs: Mapping[str, bool]
    plan_text: str
    is_optimised: bool
    reliability: ReliabilityDetails | None

    @classmethod
    def of(cls, scenario: Scenario, plan: Plan, replayed: Replayed) -> Self:
        requests = plan.problem.requests
        doors = pd.DataFrame(
            [_doors(plan.problem, request) for request in requests],
            columns=_DOORS,
        )
        times = plan.rides.set_index("id")
        ids = replayed.rides["id"]
        rides = replayed.rides.assign(
            rider=pd.Series([request.rider for request in requests], dtype="str"),
            reason=ids.map(left_out(plan)).combine_first(replayed.rides["reason"]),
            **{f"{end}_time": ids.map(times[f"{end}_time"]) for end in ENDS},
            **{f"{end}_address": doors[f"{end}_address"] for end in ENDS},
        )
        if "negotiated_minutes" in times:
            rides["negotiated_minutes"] = ids.map(times["negotiated_minutes"])
        if any(request.in_corridor is not None for request in requests):
            rides["bus_minutes"] = pd.Series(
                [request.bus_minutes for request in requests], dtype=float
            )
            rides["in_corridor"] = [request.in_corridor for request in requests]
        rides = rides[[*_FIRST, *rides.columns.drop(_FIRST)]]
        extras = pd.DataFrame([dict(request.notes) for request in requests])
        extras = extras.rename(
            columns={name: f"{name} (request)" for name in ("day", *rides)},
        )
        accounts = replayed.accounts.join([doors, rides[_FIRST[:5]]])
        accounts["hour"] = [request.hour for request in requests]
        accounts["is_cancelled"] = [request.cancelled for request in requests]
        accounts["is_same_day"] = [
            request.booked_at is not None for request in requests
        ]
        run_of = plan.problem.run_of
        used = {run_of(vehicle) for vehicle, _ in pickups(plan).values()}
        return cls(
            day=scenario.day,
            replayed=replayed,
            rides=rides.join(extras),
            accounts=accounts,
            groups=scenario.groups,
            runs={
                run: run in used
                for each in rostered_types(plan.problem)
                for run in map(run_of, each.ids)
            },
            plan_text=routes_as_json(plan),
            is_optimised=plan.details.get("method") != "schedule",
            reliability=plan.details["reliability"]
            if holds_under(plan, scenario.conditions)
            else None,
        )


def _doors(problem: Problem, request: Request) -> list[Any]:
    return [
        value
        for stop in (request.pickup, request.dropoff)
        for value in (address_of(problem, stop), *(stop.point or (math.nan, math.nan)))
    ]


def address_of(problem: Problem, stop: Stop) -> str:
    """As the rider gave it, or else its point, or else its place's name."""
    if stop.address:
        return stop.address
    if stop.point:
        return f"{stop.point[0]:.5f}, {stop.point[1]:.5f}"
    return problem.travel.names[stop.place]
