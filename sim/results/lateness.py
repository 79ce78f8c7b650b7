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
from sim.replay.day import Event
from sim.replay.script import NOBODY, Script

_STOPS = ("start", "pickup", "knock", "dropoff", "break", "end")
_COLUMNS = ["delay_added", "delay_passed_on", "late_minutes", "late_minutes_caused"]
_ADDED, _PASSED, _LATE, _CAUSED = range(4)

_Stop = tuple[str, str, int]  # vehicle, kind, request


def trace_lateness(script: Script, logs: Iterable[list[Event]]) -> pd.DataFrame:
    totals: dict[_Stop, list[float]] = defaultdict(lambda: [0.0] * len(_COLUMNS))
    planned: dict[_Stop, float] = {}
    days = 0
    for log in logs:
        days += 1
        sources: dict[str, dict[_Stop, float]] = defaultdict(dict)
        previous: dict[str, _Stop] = {}
        agreed = {
            e.request: e.planned - script.requests[e.request].time
            for e in log
            if e.event == "negotiated"
        }
        for event in log:
            if (
                event.vehicle is None
                or event.event not in _STOPS
                or math.isnan(event.planned)
            ):
                continue
            stop = event.vehicle, event.event.replace("knock", "pickup"), event.request
            planned.setdefault(stop, event.planned)
            delay = max(0.0, event.time - event.planned)
            carried = sum(sources[event.vehicle].values())
            if event.vehicle in previous:
                totals[previous[event.vehicle]][_PASSED] += min(delay, carried)
            kept = min(1.0, delay / carried) if carried else 0.0
            blame = {
                source: part * kept
                for source, part in sources[event.vehicle].items()
                if kept
            }
            blame[stop] = max(0.0, delay - carried)
            totals[stop][_ADDED] += blame[stop]
            if (
                late := _minutes_late(script, event) - agreed.get(event.request, 0.0)
            ) > 0:
                totals[stop][_LATE] += late
                for source, part in blame.items() if delay else [(stop, 1.0)]:
                    totals[source][_CAUSED] += late * part / (delay or 1.0)
            sources[event.vehicle] = blame
            previous[event.vehicle] = stop
    stops = [
        (v, kind, None if r == NOBODY else script.requests[r].id, planned[v, kind, r])
        for v, kind, r in totals
    ]
    table = pd.DataFrame(stops, columns=["vehicle", "kind", "request", "planned"])
    table[_COLUMNS] = np.reshape(list(totals.values()), (-1, len(_COLUMNS))) / max(
        days,
        1,
    )
    return table.sort_values(
        "late_minutes_caused",
        ascending=False,
        kind="stable",
        ignore_index=True,
    )


def _minutes_late(script: Script, event: Event) -> float:
    closes = {"pickup": script.pickup_closes, "dropoff": script.dropoff_closes}.get(
        event.event,
    )
    return 0.0 if closes is None else float(event.time - closes[event.request])
