"""The ledger as a user sees it: a line for each request and each paid vehicle, on each day."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network.basics import lazy_pandas as pd
from network.basics.arrays import Floats, Ints
from network.basics.notebooks import with_clocks
from planner import Request
from sim.results.accounts import FATES
from sim.results.ledger import Ledger
from sim.results.own_columns import own_columns

_OF_A_TRIP = ["pickup", "dropoff", "wait", "ride", "late", "cost", "fare"]
# By column: the entry.
_OF_A_RUN = {
    "paid_hours": "paid_hours",
    "km": "vehicle_km",
    "cost": "cost",
    "rides": "rides",
    "revenue_hours": "revenue_hours",
    "deadhead_km": "deadhead_km",
}


class Lines(NamedTuple):
    """Keeps what `Outcome.trips` and `Outcome.runs` show of one day."""

    fates: Ints
    carriers: Ints  # places among the `vehicles`, and past their end for a ride that none carried
    trips: Floats  # by column and request
    vehicles: Sequence[str]
    runs: Floats  # by column and vehicle

    @classmethod
    def of(cls, ledger: Ledger) -> Lines:
        rides = ledger.rides
        accounts = ledger.accounts
        runs = ledger.runs
        served = accounts["served"] > 0
        minutes = [
            accounts[name] for name in ("wait_minutes", "ride_minutes", "late_minutes")
        ]
        trips = [
            rides.picked_up,
            rides.dropped_off,
            *np.where(served, minutes, np.nan),
            accounts["cost"],
            accounts["fares"],
        ]
        return cls(
            fates=rides.fates,
            carriers=np.where(served, rides.carriers, len(runs.vehicles)),
            trips=np.array(trips),
            vehicles=runs.vehicles,
            runs=np.array([runs.entries[entry] for entry in _OF_A_RUN.values()]),
        )


class PlanLines(NamedTuple):
    """Gives `trips_table` one plan's simulated days, and the requests that they are of."""

    days: Sequence[Lines]
    requests: Sequence[Request]


def trips_table(plans: Sequence[PlanLines]) -> pd.DataFrame:
    """The days of all these plans are numbered in turn."""
    requests = list[Request]()
    days = list[Lines]()
    rows = list[Ints]()  # for each day, its places among the requests
    for plan in plans:
        rows += [len(requests) + np.arange(len(plan.requests))] * len(plan.days)
        requests += plan.requests
        days += plan.days
    who = pd.DataFrame(
        [(request.id, request.rider, request.type) for request in requests],
        columns=["request", "rider", "type"],
    )
    table = who.take(np.concatenate(rows)).reset_index(drop=True)
    sizes = [len(of_a_day) for of_a_day in rows]
    table.insert(0, "replication", np.repeat(np.arange(len(days)), sizes))
    table["fate"] = np.array(FATES, object)[np.concatenate([day.fates for day in days])]
    table["vehicle"] = np.concatenate(
        [np.array([*day.vehicles, None], object)[day.carriers] for day in days],
    )
    table[_OF_A_TRIP] = np.hstack([day.trips for day in days]).T
    own = own_columns(requests, ours=list(table.columns)).take(np.concatenate(rows))
    table = table.join(own.reset_index(drop=True))
    return with_clocks(table, "pickup", "dropoff")


def runs_table(days: Sequence[Lines]) -> pd.DataFrame:
    table = pd.DataFrame(
        [
            (number, vehicle)
            for number, day in enumerate(days)
            for vehicle in day.vehicles
        ],
        columns=["replication", "vehicle"],
    )
    table[list(_OF_A_RUN)] = np.hstack([day.runs for day in days]).T
    return table
