"""Tracing late stops back to where their delay arose.

A stop's delay is how long after its planned time it starts. Each rise in delay belongs to the stop
where it shows. Waiting shrinks all earlier rises alike, and a late stop blames those that remain,
in proportion. `late_drives` then finds the part of each rise that arose in driving.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from network.basics import lazy_pandas as pd
from planner.model.duties import NOBODY
from planner.model.routes import PAUSES
from sim.replay.day import Event
from sim.replay.script import Script
from sim.results.late_drives import Drive, LateDrive, drives_in, late_drives

_STOPS = ("start", "pickup", "knock", "dropoff", *PAUSES, "end")
_COLUMNS = ["delay_added", "delay_passed_on", "late_minutes", "late_minutes_caused"]
_ADDED, _PASSED, _LATE, _CAUSED = range(4)

_Stop = tuple[str, str, int]  # vehicle, kind, request


class Lateness(NamedTuple):
    """Holds where the lateness of some days arose, for the tables of an `Outcome`.

    Attributes:
        stops: A row for each stop, with its mean minutes a day. The worst cause comes first.
        drives: Those of all the days that may have caused some.
        first_day: Every drive of that day.
    """

    stops: pd.DataFrame
    drives: list[LateDrive]
    first_day: list[Drive]


@dataclass(eq=False, slots=True)
class _Visit:
    """Gathers the minutes of one stop on one day, while that day is traced."""

    stop: _Stop
    event: Event
    approach: list[Event]  # the vehicle's log, from the stop before
    added: float = 0.0
    passed_on: float = 0.0
    caused: float = 0.0


def trace_lateness(script: Script, logs: Iterable[list[Event]]) -> Lateness:
    totals: dict[_Stop, list[float]] = defaultdict(lambda: [0.0] * len(_COLUMNS))
    planned: dict[_Stop, float] = {}
    drives = list[LateDrive]()
    first_day = list[Drive]()
    days = 0
    for day, log in enumerate(logs):
        days += 1
        for visit in _trace_day(log):
            planned.setdefault(visit.stop, visit.event.planned)
            total = totals[visit.stop]
            total[_ADDED] += visit.added
            total[_PASSED] += visit.passed_on
            total[_LATE] += max(0.0, visit.event.late)
            total[_CAUSED] += visit.caused
            if day == 0:
                first_day += drives_in(script.problem, visit.approach)
            if visit.added and visit.caused:
                drives += late_drives(
                    script.problem, day, visit.approach, visit.added, visit.caused
                )
    rows = []
    for stop in totals:
        vehicle, kind, request = stop
        name = None if request == NOBODY else script.requests[request].id
        rows.append((vehicle, kind, name, planned[stop]))
    table = pd.DataFrame(rows, columns=["vehicle", "kind", "request", "planned"])
    minutes = np.reshape(list(totals.values()), (-1, len(_COLUMNS)))
    table[_COLUMNS] = minutes / max(days, 1)
    stops = table.sort_values(
        "late_minutes_caused",
        ascending=False,
        kind="stable",
        ignore_index=True,
    )
    return Lateness(stops, drives, first_day)


def _trace_day(log: list[Event]) -> list[_Visit]:
    """The day's stops, in the order in which they were made."""
    visits = []
    # By vehicle: the stops that its delay so far comes from, its latest stop, and its log since.
    sources: dict[str, dict[_Visit, float]] = defaultdict(dict)
    previous: dict[str, _Visit] = {}
    approaches: dict[str, list[Event]] = defaultdict(list)
    for event in log:
        vehicle = event.vehicle
        if vehicle is None or event.event == "assigned":
            continue
        if event.event not in _STOPS or math.isnan(event.planned):
            approaches[vehicle].append(event)
            continue
        kind = "pickup" if event.event == "knock" else event.event
        visit = _Visit((vehicle, kind, event.request), event, approaches[vehicle])
        visits.append(visit)
        approaches[vehicle] = [event]
        delay = max(0.0, event.time - event.planned)
        carried = sum(sources[vehicle].values())
        if vehicle in previous:
            previous[vehicle].passed_on = min(delay, carried)

        blame = {}
        if carried and delay:
            kept = min(1.0, delay / carried)
            blame = {source: part * kept for source, part in sources[vehicle].items()}
        if delay > carried:
            visit.added = delay - carried
            blame[visit] = visit.added
        sources[vehicle] = blame
        previous[vehicle] = visit

        if event.late <= 0:
            continue
        if delay:
            for source, part in blame.items():
                source.caused += event.late * part / delay
        else:
            visit.caused += event.late
    return visits
