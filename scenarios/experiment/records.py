"""What a worker sends back of a replay, and a cache keeps. It names no rider."""

import base64
import io
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from planner.files.plans import PlanFile, routes_as_json
from planner.model.plan import left_out
from sim import Outcome
from sim.results.lines import Lines
from sim.results.samples import Days
from sim.results.waits import Waits

_DETAILS = ("rides", "accounts", "vehicles", "rider_types", "costs_by_pay")
_TEXT = (
    "metric",
    "id",
    "type",
    "vehicle",
    "reason",
    "provider",
)  # all other columns are numbers


@dataclass(frozen=True)
class Record:
    """Stands in for an `Outcome` that was simulated elsewhere, with the same names for its tables."""

    summary: pd.DataFrame
    days: pd.DataFrame
    denials: Mapping[str, float]
    broken: Sequence[str]
    driven: PlanFile | None
    simulated: Days
    planned: Days
    providers: pd.DataFrame
    rides: pd.DataFrame = field(default_factory=pd.DataFrame)
    accounts: pd.DataFrame = field(default_factory=pd.DataFrame)
    vehicles: pd.DataFrame = field(default_factory=pd.DataFrame)
    rider_types: pd.DataFrame = field(default_factory=pd.DataFrame)
    costs_by_pay: pd.DataFrame = field(default_factory=pd.DataFrame)
    lines: Sequence[Lines] = ()

    @classmethod
    def of(cls, data: Mapping[str, Any]) -> Self:
        """From what `stored` gave."""
        driven = data.get("driven")
        return cls(
            summary=as_table(data["summary"]).set_axis(data["summary"]["metric"]),
            days=as_table(data["days"]),
            simulated=_days_of(data.get("simulated", {})),
            planned=_days_of(data.get("planned", {})),
            providers=as_table(data.get("providers", {})),
            denials=data.get("denials", {}),
            broken=data.get("broken", []),
            driven=PlanFile.model_validate_json(driven) if driven else None,
            lines=[_lines_of(day) for day in data.get("lines", [])],
            **{name: as_table(data[name]) for name in _DETAILS if name in data},
        )


Replayed = Outcome | Record


def stored(
    outcome: Outcome, detailed: bool, with_trips: bool = False
) -> dict[str, Any]:
    data: dict[str, Any] = {"denials": outcome.denials, "broken": outcome.broken}
    data["simulated"] = _stored_days(outcome.simulated)
    data["planned"] = _stored_days(outcome.planned)
    tables = {
        "summary": outcome.summary,
        "days": outcome.days,
        "providers": outcome.providers,
    }
    if with_trips:
        data["lines"] = [_stored_lines(day) for day in outcome.plan_lines.days]
    if detailed:
        data["driven"] = outcome.driven and routes_as_json(outcome.driven)
        tables |= {name: getattr(outcome, name) for name in _DETAILS}
        # The reasons of a plan from elsewhere may say anything.
        rides = outcome.rides.drop(columns="rider")
        is_left_out = rides["id"].isin(left_out(outcome.plan))
        tables["rides"] = rides.assign(reason=rides["reason"].mask(is_left_out))
    return {name: as_columns(table) for name, table in tables.items()} | data


def _stored_days(days: Days) -> dict[str, Any]:
    return {
        "totals": as_columns(days.totals),
        "waits": [column.tolist() for column in days.waits],
    }


def _days_of(data: Mapping[str, Any]) -> Days:
    minutes, rides = data.get("waits", ([], []))
    return Days(
        as_table(data.get("totals", {})),
        Waits(np.array(minutes), np.array(rides)),
    )


def _stored_lines(lines: Lines) -> dict[str, Any]:
    """The arrays are compressed, as they are most of what is kept."""
    file = io.BytesIO()
    for array in (lines.fates, lines.carriers, lines.trips, lines.runs):
        np.save(file, array, allow_pickle=False)
    arrays = base64.b64encode(zlib.compress(file.getvalue(), 1))
    return {"vehicles": list(lines.vehicles), "arrays": arrays.decode()}


def _lines_of(data: Mapping[str, Any]) -> Lines:
    try:
        file = io.BytesIO(zlib.decompress(base64.b64decode(data["arrays"])))
        fates, carriers, trips, runs = (np.load(file) for _ in range(4))
    except (zlib.error, EOFError) as error:
        raise ValueError("the stored trips are damaged") from error
    return Lines(fates, carriers, trips, data["vehicles"], runs)


def as_columns(table: Any) -> dict[str, Sequence[Any]]:
    """As JSON can hold them: with None for NaN."""
    return {
        name: [None if pd.isna(value) else value for value in table[name].tolist()]
        for name in table
    }


def as_table(columns: Mapping[str, Sequence[Any]]) -> pd.DataFrame:
    """The inverse of `as_columns`."""
    table = pd.DataFrame(columns)
    return table.astype({column: float for column in table if column not in _TEXT})
