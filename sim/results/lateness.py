"""Tracing late stops back to where their delay arose.

A stop's delay is how long after its planned time it starts. Each rise in delay belongs to the stop
where it shows. Waiting shrinks all earlier rises alike, and a late stop blames those that remain,
in proportion.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from network.basics import lazy_pandas as pd
from planner.model.duties import NOBODY
from sim.replay.day import Event
from sim.replay.script import Script

_STOPS = ("start", "pickup", "knock", "dropoff", "break", "end")
_COLUMNS = ["delay_added", "delay_passed_on", "late_minutes", "late_minutes_caused"]
_ADDED, _PASSED, _LATE, _CAUSED = range(4)

_Stop = tuple[str, str, int]  # vehicle, kind, request


def trace_lateness(script: Script, logs: Iterable[list[Event]]) -> pd.DataFrame:
    """A row for each stop, with its mean minutes a day. The worst cause comes first."""
    totals: dict[_Stop, list[float]] = defaultdict(lambda: [0.0] * len(_COLUMNS))
    planned: dict[_Stop, float] = {}
    days = 0
    for log in logs:
        days += 1
        _trace_day(log, totals, planned)
    rows = []
    for stop in totals:
        vehicle, kind, request = stop
        name = None if request == NOBODY else script.requests[request].id
        rows.append((vehicle, kind, name, planned[stop]))
    table = pd.DataFrame(rows, columns=["vehicle", "kind", "request", "planned"])
    minutes = np.reshape(list(totals.values()), (-1, len(_COLUMNS)))
    table[_COLUMNS] = minutes / max(days, 1)
    return table.sort_values(
        "late_minutes_caused",
        ascending=False,
        kind="stable",
        ignore_index=True,
    )


def _trace_day(
    log: list[Event],
    totals: dict[_Stop, list[float]],
    planned: dict[_Stop, float],
) -> None:
    """Add a day's minutes to `totals`, and the times of its stops to `planned`."""
    # By vehicle: the stops that its delay so far comes from, and its latest stop.
    sources: dict[str, dict[_Stop, float]] = defaultdict(dict)
    previous: dict[str, _Stop] = {}
    for event in log:
        vehicle = event.vehicle
        if vehicle is None or event.event not in _STOPS or math.isnan(event.planned):
            continue
        kind = "pickup" if event.event == "knock" else event.event
        stop = vehicle, kind, event.request
        planned.setdefault(stop, event.planned)
        delay = max(0.0, event.time - event.planned)
        carried = sum(sources[vehicle].values())
        if vehicle in previous:
            totals[previous[vehicle]][_PASSED] += min(delay, carried)

        blame = {}
        if carried and delay:
            kept = min(1.0, delay / carried)
            blame = {source: part * kept for source, part in sources[vehicle].items()}
        blame[stop] = max(0.0, delay - carried)
        totals[stop][_ADDED] += blame[stop]
        sources[vehicle] = blame
        previous[vehicle] = stop

        late = event.late
        if late <= 0:
            continue
        totals[stop][_LATE] += late
        if delay:
            for source, part in blame.items():
                totals[source][_CAUSED] += late * part / delay
        else:
            totals[stop][_CAUSED] += late
