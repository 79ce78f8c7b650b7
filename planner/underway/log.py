"""What has happened on a day by some moment: by a plan, by a log of actual times, or in a simulation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, cast, get_args

from network import InputError
from network.basics import lazy_pandas as pd
from network.basics.clock import format_clock
from network.basics.errors import refuse, suggest
from planner.model.changes import pickups
from planner.model.details import GivenUp
from planner.model.fleet import break_places
from planner.model.plan import Plan
from planner.model.problem import Problem
from planner.model.routes import PAUSES, Visit, VisitKind
from planner.underway.state import Fate

_BY_THE_RIDER = get_args(GivenUp)
CALLS = ("pickup", "dropoff", "knock")  # at a rider's door
_OF_A_VEHICLE = ("start", *CALLS, *PAUSES, "breakdown", "end")
_OF_A_REQUEST = (*CALLS, *_BY_THE_RIDER, "missed")
# A simulated day logs these too.
_PASSED_OVER = (
    "drive",
    "queue",
    "booked",
    "negotiated",
    "assigned",
    "not_ready",
    "ready",
    "rescue",
    "unserved",
    "declined",
    "stranded",
)
_INSTANT = 1e-6  # minutes, by which a record of that very moment is put into the past
_COLUMNS = ("time", "event", "vehicle", "request")


class Entry(NamedTuple):
    """Tells the planner of one thing that has begun. `until` is when it was over, if that is known."""

    time: float
    event: str
    vehicle: str | None
    request: str | None
    until: float = math.nan
    pause: Visit | None = None  # all that a plan would say of a break or a charge

    def visit(self) -> Visit:
        if self.pause:
            return self.pause._replace(time=self.time)
        return Visit(cast(VisitKind, self.event), self.time, self.request)


def as_planned(plan: Plan, problem: Problem, now: float) -> list[Entry]:
    """If all went by the plan. A request that no longer exists was never called for."""
    entries = []
    for vehicle, stops in plan.routes:
        for visit in stops:
            kind, time, request, *_ = visit
            if time <= now and (request is None or request in problem.by_id):
                entries.append(
                    Entry(
                        time,
                        kind,
                        vehicle,
                        request,
                        pause=visit if kind in PAUSES else None,
                    )
                )
    return entries


def as_logged(log: pd.DataFrame, problem: Problem, now: float) -> list[Entry]:
    """From a table such as `Outcome.events`. What it says of later times is not read."""
    if not (isinstance(log, pd.DataFrame) and set(_COLUMNS) <= set(log.columns)):
        raise InputError(
            "actual is a table with the columns time, event, vehicle and request. "
            "scenarios.read_actual makes one of a file, and Outcome.events of a simulated day.",
        )
    if len(log) and not pd.api.types.is_numeric_dtype(log["time"]):
        raise InputError(
            "actual: time is in minutes after midnight, such as 500 for 08:20"
        )
    read = [*_OF_A_VEHICLE, *_OF_A_REQUEST]
    refuse(
        f"actual: there is no event {event!r}. {suggest(str(event), dict.fromkeys(read))}"
        for event in dict.fromkeys(log["event"])
        if event not in (*read, *_PASSED_OVER)
    )
    entries = []
    for row in (
        log[log["time"] <= now].sort_values("time", kind="stable").to_dict("records")
    ):
        vehicle, request = (
            None if pd.isna(row[key]) else str(row[key]) for key in _COLUMNS[2:]
        )
        until = row.get("until", math.nan)
        if row["event"] in read:
            known_until = until if until <= now or row["event"] == "knock" else math.nan
            entries.append(
                Entry(
                    min(row["time"], now - _INSTANT),
                    row["event"],
                    vehicle,
                    request,
                    known_until,
                    _pause(row, problem) if row["event"] in PAUSES else None,
                )
            )
    refuse(_faults(entries, problem))
    return entries


def _pause(row: Mapping[Any, Any], problem: Problem) -> Visit:
    """A charge that is under way is taken to last as long as the log says."""
    vehicle_type = problem.vehicle_type(str(row["vehicle"]))
    if row["event"] == "break":
        places = break_places(vehicle_type) if vehicle_type else {}
        here = (
            name
            for name, place in places.items()
            if problem.travel.names[place] == row.get("place")
        )
        return Visit("break", row["time"], place=next(here, None))
    minutes = row.get("until", math.nan) - row["time"]
    is_electric = vehicle_type is not None and vehicle_type.battery is not None
    if not (
        is_electric and row.get("charger") in problem.chargers_by_name and minutes >= 0
    ):
        raise InputError(
            f"the actual charge at {format_clock(row['time'])} needs a vehicle with a battery, "
            "one of the chargers in the column charger, and its end in the column until"
        )
    return Visit("charge", row["time"], charger=row["charger"], minutes=minutes)


def with_planned_calls(
    entries: Sequence[Entry], start: Plan, now: float
) -> list[Entry]:
    """A no-show with no time of its own was called for as planned."""
    called_for = {entry.request for entry in entries if entry.event in CALLS}
    absent = {
        entry.request for entry in entries if entry.event == "no_show"
    } - called_for
    calls = [
        Entry(time, "knock", vehicle, name)
        for name, (vehicle, time) in pickups(start).items()
        if name in absent and time < now
    ]
    return sorted([*entries, *calls], key=lambda entry: entry.time)


def closed_rides(start: Plan, entries: Sequence[Entry]) -> dict[str, Fate]:
    """By request: how it came to nothing. A call in vain is a no-show, unless the log says otherwise."""
    fates = dict[str, str](start.underway.get("given_up", {}))
    called_for = {entry.request for entry in entries if entry.event == "knock"}
    for _, event, _, request, *_ in entries:
        name = request or ""
        if (
            event in _BY_THE_RIDER
            and name in start.underway.get("missed", ())
            and name not in called_for
        ):
            fates[name] = "missed"  # as it was before its rider gave it up
        # A ride that was missed with no call at the door can still be made.
        elif event in _BY_THE_RIDER or (event == "missed" and name in fates):
            fates[name] = event
        elif event == "knock":
            fates[name] = "no_show"
        elif event == "pickup":
            fates.pop(name, None)
    return cast(dict[str, Fate], fates)


def unexplained_calls(entries: Sequence[Entry]) -> dict[str, float]:
    """By request, the time of a call in vain that the log blames on nobody."""
    last = {entry.request: entry for entry in entries if entry.request}
    return {name: entry.time for name, entry in last.items() if entry.event == "knock"}


def broken_for_good(entries: Sequence[Entry]) -> list[str]:
    """The vehicles whose breakdown ended their day."""
    ends = {(entry.vehicle, entry.time) for entry in entries if entry.event == "end"}
    breakdowns = (entry for entry in entries if entry.event == "breakdown")
    return [
        entry.vehicle or ""
        for entry in breakdowns
        if (entry.vehicle, entry.time) in ends
    ]


def _faults(entries: list[Entry], problem: Problem) -> Iterator[str]:
    carriers = dict[str | None, str | None]()
    made = set[tuple[str, str | None]]()
    at_work = set[str | None]()
    for time, event, vehicle, request, *_ in entries:
        where = f"the actual {event} at {format_clock(time)}"
        if event in _OF_A_VEHICLE and not problem.vehicle_type(vehicle or ""):
            yield f"{where}: the fleet has no vehicle {vehicle}"
        elif event in _OF_A_REQUEST and request not in problem.by_id:
            yield f"{where}: there is no request {request}"
        elif event == "start" and vehicle in at_work:
            yield f"{where}: {vehicle} has started already"
        elif (event, request) in made:
            yield f"{where}: request {request} has had one already"
        elif event == "dropoff" and carriers.get(request) != vehicle:
            yield (
                f"{where}: {vehicle} sets down {request}, but has not picked it up. "
                "A plan cannot hold a ride that changes vehicle, so give both of its ends to one"
            )
        at_work.add(vehicle)
        if event == "pickup":
            carriers[request] = vehicle
        if event in ("pickup", "dropoff"):
            made.add((event, request))
