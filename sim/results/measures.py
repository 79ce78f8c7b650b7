"""What is measured of a day, be it simulated or as planned."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from network.basics.arrays import Floats, Ints
from planner import VehicleType
from planner.model.breaks import is_owed
from planner.model.fleet import breaks_of
from planner.model.plan import breaks_taken
from sim.replay.day import Day
from sim.replay.script import TOLERANCE, Script
from sim.replay.vehicle import Vehicle

RIDE_MEASURES = ("served", "on_time_share", "wait_mean", "ride_mean", "ride_over_limit_share")
VEHICLE_MEASURES = (
    "cost",
    "vehicles",
    "vehicle_km",
    "empty_km",
    "vehicle_hours",
    "overtime_minutes",
    "late_breaks",
    "missed_breaks",
)
_FATES = ("no_show", "cancelled", "not_taken_out", "unserved", "declined", "missed", "stranded")
_NEEDS_A_THIRD_PARTY = ("unserved", "declined", "missed", "stranded")
METRICS = (
    "cost",
    *RIDE_MEASURES,
    *VEHICLE_MEASURES[1:],
    "rides_per_vehicle_hour",
    "late_minutes",
    "served_share",
    *_FATES,
)


class Shift(NamedTuple):
    """What one vehicle did."""

    row: int
    type: VehicleType
    start: float
    end: float
    km: float
    empty_km: float
    rides: int
    late_breaks: int
    rested: Collection[int]  # the breaks that it took

    def measures(self) -> tuple[float, ...]:
        kind, minutes = self.type, self.end - self.start
        overtime = max(self.end - kind.shift[1], minutes - kind.max_duration)
        untaken = (rest for n, rest in enumerate(breaks_of(kind)) if n not in self.rested)
        missed = sum(is_owed(rest, self.start, self.end) for rest in untaken)
        cost = kind.cost.of(minutes, self.km, self.rides)
        over = overtime if overtime > TOLERANCE else 0.0
        return cost, 1, self.km, self.empty_km, minutes / 60, over, self.late_breaks, missed


class Measured(NamedTuple):
    """A day's metrics, and a table of measures by request, vehicle, rider type and hour."""

    metrics: Floats
    tables: Sequence[Floats]


class Gauge:
    """Measures the days of one script."""

    def __init__(self, script: Script) -> None:
        self.script = script
        self.types, self._type_of = np.unique(
            [r.type for r in script.requests], return_inverse=True
        )
        self.hours, self._hour_of = np.unique(
            [int(r.time // 60) for r in script.requests], return_inverse=True
        )
        self.vehicles = [roster.name for roster in script.rosters]
        self.vehicles += [
            f"{kind.ids[0] if len(kind.ids) == 1 else kind.name}, called out"
            for kind in script.problem.kinds
        ]

    def simulated(self, day: Day[Vehicle]) -> Measured:
        shifts = [
            Shift(v.row, v.type, v.start, v.end, v.km, v.empty_km, v.rides, v.late_breaks, v.rested)
            for v in day.vehicles
            if v.started
        ]
        times = np.array([day.promised, day.picked_up, day.boarded, day.dropped_off])
        rows = np.array([vehicle.row if vehicle else 0 for vehicle in day.carriers], int)
        return self._measure(times, rows, shifts, Counter(day.fates))

    def planned(self) -> Measured:
        script, shifts = self.script, []
        rows = np.zeros(len(script.requests), int)
        for row, (_, kind, route) in enumerate(script.plan.itineraries()):
            km, empty_km, aboard, rides = 0.0, 0.0, 0, 0
            for step in route:
                km, empty_km = km + step.km, empty_km + step.km * (aboard == 0)
                aboard += (step.visit.kind == "pickup") - (step.visit.kind == "dropoff")
                if step.request and step.visit.kind == "pickup":
                    rows[script.numbers[step.request.id]], rides = row, rides + 1
            rested = breaks_taken(kind, route).values()
            shifts.append(
                Shift(
                    row,
                    kind,
                    route[0].visit.time,
                    route[-1].visit.time,
                    km,
                    empty_km,
                    rides,
                    0,
                    rested,
                )
            )
        pickups = np.array(script.pickup_times)
        boarded = pickups + [request.pickup.service for request in script.requests]
        left_out = sum(
            script.problem.by_id[name].booked_at is None for name in script.plan.unserved
        )
        times = np.array([pickups, pickups, boarded, script.dropoff_times])
        return self._measure(times, rows, shifts, Counter({"unserved": left_out}))

    def _measure(
        self, times: Floats, rows: Ints, shifts: Sequence[Shift], fates: Counter[str | None]
    ) -> Measured:
        script = self.script
        promised, picked_up, boarded, dropped_off = times
        carried = ~np.isnan(dropped_off)
        late = np.maximum(picked_up - script.pickup_closes, dropped_off - script.dropoff_closes)
        wait = picked_up - np.where(np.isfinite(script.opens), script.opens, promised)
        ride = dropped_off - boarded
        rides = np.array(
            [carried, late <= TOLERANCE, wait, ride, ride > script.max_rides + TOLERANCE]
        )
        rides[1:, ~carried] = np.nan

        fleet = np.zeros((len(self.vehicles), len(VEHICLE_MEASURES)))
        for shift in shifts:
            fleet[shift.row] += shift.measures()
        cost, *totals = fleet.sum(axis=0)
        cost += (script.problem.unserved_cost or 0) * sum(
            fates[fate] for fate in _NEEDS_A_THIRD_PARTY
        )
        served, *service = _by_group(rides, np.zeros(len(rows), int), 1)[0]
        hours = totals[VEHICLE_MEASURES.index("vehicle_hours") - 1]
        wanted = served + sum(fates[fate] for fate in _NEEDS_A_THIRD_PARTY)
        ratios = [
            served / hours if hours else math.nan,
            late[late > TOLERANCE].sum(),
            served / wanted if wanted else math.nan,
        ]
        tables = [
            rides.T,
            np.hstack([fleet, _by_group(rides, rows, len(fleet))]),
            _by_group(rides, self._type_of, len(self.types)),
            _by_group(rides, self._hour_of, len(self.hours)),
        ]
        return Measured(
            np.array([cost, served, *service, *totals, *ratios, *(fates[f] for f in _FATES)]),
            tables,
        )


def _by_group(rides: Floats, groups: Ints, count: int) -> Floats:
    """Each group's number of rides carried, and the means of the other measures over those."""
    carried = rides[0] > 0
    sums = np.array([np.bincount(groups[carried], row, count) for row in rides[:, carried]], float)
    sums[1:] /= np.where(sums[0] > 0, sums[0], np.nan)
    return sums.T
