"""What is measured of a day, be it simulated or as planned."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from network.basics.arrays import Floats, Ints
from planner import VehicleType
from planner.model.breaks import is_owed
from planner.model.fleet import breaks_of
from planner.model.plan import Step, breaks_taken
from sim.replay.day import Day
from sim.replay.script import TOLERANCE, Script
from sim.replay.vehicle import Vehicle

RIDE_MEASURES = (
    "served",
    "on_time_share",
    "wait_mean",
    "ride_mean",
    "ride_over_limit_share",
)
GROUP_MEASURES = (*RIDE_MEASURES, "served_share", "declined", "negotiated")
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
_FATES = (
    "no_show",
    "cancelled",
    "not_taken_out",
    "unserved",
    "declined",
    "missed",
    "stranded",
)
_NEEDS_A_THIRD_PARTY = ("unserved", "declined", "missed", "stranded")
METRICS = (
    "cost",
    *RIDE_MEASURES,
    *VEHICLE_MEASURES[1:],
    "rides_per_vehicle_hour",
    "late_minutes",
    "served_share",
    "peak_vehicles",
    "revenue_hours",
    "revenue_km",
    "passenger_trips",
    "passenger_km",
    "cost_per_trip",
    "pickup_on_time_share",
    "appointment_on_time_share",
    "early_dropoff_share",
    "negotiated",
    *_FATES,
)
_EARLY = 30.0  # minutes before an appointment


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
    passenger_km: float
    in_service: Sequence[tuple[float, float]]  # see `Vehicle`

    def measures(self) -> tuple[float, ...]:
        kind = self.type
        minutes = self.end - self.start
        overtime = max(self.end - kind.shift[1], minutes - kind.max_duration)
        untaken = (
            rest for n, rest in enumerate(breaks_of(kind)) if n not in self.rested
        )
        missed = sum(is_owed(rest, self.start, self.end) for rest in untaken)
        cost = kind.cost.of(minutes, self.km, self.rides)
        over = overtime if overtime > TOLERANCE else 0.0
        return (
            cost,
            1,
            self.km,
            self.empty_km,
            minutes / 60,
            over,
            self.late_breaks,
            missed,
        )


class Measured(NamedTuple):
    """A day's metrics, and a table of measures by request, vehicle, rider type and hour."""

    metrics: Floats
    tables: Sequence[Floats]


class Gauge:
    """Measures the days of one script."""

    def __init__(self, script: Script) -> None:
        self.script = script
        self._people = np.array(script.people)
        self.types, self._type_of = np.unique(
            [r.type for r in script.requests],
            return_inverse=True,
        )
        self.hours, self._hour_of = np.unique(
            [int(r.time // 60) for r in script.requests],
            return_inverse=True,
        )
        self.vehicles = [roster.name for roster in script.rosters]
        self.vehicles += [
            f"{kind.ids[0] if len(kind.ids) == 1 else kind.name}, called out"
            for kind in script.problem.kinds
        ]

    def simulated(self, day: Day[Vehicle]) -> Measured:
        shifts = [
            Shift(
                v.row,
                v.type,
                v.start,
                v.end,
                v.km,
                v.empty_km,
                v.rides,
                v.late_breaks,
                v.rested,
                v.passenger_km,
                v.in_service,
            )
            for v in day.vehicles
            if v.started
        ]
        times = np.array([day.promised, day.picked_up, day.boarded, day.dropped_off])
        # So that a negotiated ride is held to its new windows.
        agreed = np.array(day.shifts)
        times -= agreed
        rows = np.array(
            [vehicle.row if vehicle else 0 for vehicle in day.carriers],
            int,
        )
        return self._measure(times, rows, shifts, day.fates, agreed != 0)

    def planned(self) -> Measured:
        script = self.script
        shifts = []
        rows = np.zeros(len(script.requests), int)
        for row, (_, kind, route) in enumerate(script.plan.itineraries()):
            shifts.append(_planned_shift(row, kind, route))
            rows[
                [script.numbers[step.request.id] for step in route if step.request]
            ] = row
        pickups = np.array(script.pickup_times)
        boarded = pickups + [request.pickup.service for request in script.requests]
        left_out = script.plan.unserved
        fates = [
            "unserved" if r.id in left_out and r.booked_at is None else None
            for r in script.requests
        ]
        times = np.array([pickups, pickups, boarded, script.dropoff_times])
        return self._measure(times, rows, shifts, fates, np.zeros(len(fates), bool))

    def _measure(
        self,
        times: Floats,
        rows: Ints,
        shifts: Sequence[Shift],
        fated: Sequence[str | None],
        negotiated: NDArray[np.bool_],
    ) -> Measured:
        script = self.script
        fates = Counter(fated)
        promised, picked_up, boarded, dropped_off = times
        carried = ~np.isnan(dropped_off)
        late = np.maximum(
            picked_up - script.pickup_closes,
            dropped_off - script.dropoff_closes,
        )
        wait = picked_up - np.where(np.isfinite(script.opens), script.opens, promised)
        ride = dropped_off - boarded
        rides = np.array(
            [
                carried,
                late <= TOLERANCE,
                wait,
                ride,
                ride > script.max_rides + TOLERANCE,
            ],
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
        lost = [
            [fate in _NEEDS_A_THIRD_PARTY for fate in fated],
            [fate == "declined" for fate in fated],
        ]
        counts = np.array([*lost, negotiated], float).reshape(3, -1)
        tables = [
            rides.T,
            np.hstack([fleet, _by_group(rides, rows, len(fleet))]),
            _by_kind(rides, counts, self._type_of, len(self.types)),
            _by_kind(rides, counts, self._hour_of, len(self.hours)),
        ]
        metrics = [
            cost,
            served,
            *service,
            *totals,
            *ratios,
            *self._operators_measures(cost, times, shifts),
        ]
        return Measured(
            np.array([*metrics, negotiated.sum(), *(fates[fate] for fate in _FATES)]),
            tables,
        )

    def _operators_measures(
        self,
        cost: float,
        times: Floats,
        shifts: Sequence[Shift],
    ) -> list[float]:
        script = self.script
        (_, picked_up, _, dropped_off) = times
        carried = ~np.isnan(dropped_off)
        trips = float(self._people[carried].sum())
        served = [shift.in_service for shift in shifts if len(shift.in_service) == 2]
        minutes, km = (
            sum(last[n] - first[n] for first, last in served) for n in (0, 1)
        )
        pickups = (picked_up - script.pickup_closes)[
            carried & np.isfinite(script.pickup_closes)
        ]
        arrivals = (dropped_off - script.dropoff_closes)[
            carried & np.isfinite(script.dropoff_closes)
        ]
        kept = (
            pickups <= TOLERANCE,
            arrivals <= TOLERANCE,
            arrivals < -_EARLY - TOLERANCE,
        )
        return [
            most_at_once([(shift.start, shift.end) for shift in shifts]),
            minutes / 60,
            km,
            trips,
            sum(shift.passenger_km for shift in shifts),
            cost / trips if trips else math.nan,
            *(rides.mean() if len(rides) else math.nan for rides in kept),
        ]


def most_at_once(spans: Sequence[tuple[float, float]]) -> int:
    """One that ends as another starts is not out together with it."""
    changes = sorted(
        [(start, 1) for start, _ in spans]
        + [(end - TOLERANCE, -1) for _, end in spans],
    )
    return max(
        max(accumulate(change for _, change in changes), default=0),
        min(len(spans), 1),
    )


def _planned_shift(row: int, kind: VehicleType, route: Sequence[Step]) -> Shift:
    km = empty_km = passenger_km = rested_for = 0.0
    aboard = people = rides = 0
    in_service: list[tuple[float, float]] = []
    for visit, request, _, _, service, _, leg in route:
        km = km + leg
        empty_km = empty_km + leg * (aboard == 0)
        passenger_km = passenger_km + leg * people
        if request is None:
            rested_for += service
        elif visit.kind == "pickup":
            aboard = aboard + 1
            people = people + request.people
            rides = rides + 1
            in_service = in_service or [(visit.time - rested_for, km)]
        else:
            aboard = aboard - 1
            people = people - request.people
            in_service[1:] = [(visit.time + service - rested_for, km)]
    span = (route[0].visit.time, route[-1].visit.time)
    rested = breaks_taken(kind, route).values()
    return Shift(
        row,
        kind,
        *span,
        km,
        empty_km,
        rides,
        0,
        rested,
        passenger_km,
        in_service,
    )


def _by_kind(rides: Floats, counts: Floats, groups: Ints, size: int) -> Floats:
    """The `GROUP_MEASURES`. `counts` marks the requests that were let down, declined and negotiated."""
    table = _by_group(rides, groups, size)
    failed, *others = (np.bincount(groups, row, size) for row in counts)
    wanted = table[:, 0] + failed
    return np.column_stack(
        [table, table[:, 0] / np.where(wanted > 0, wanted, np.nan), *others],
    )


def _by_group(rides: Floats, groups: Ints, count: int) -> Floats:
    """Each group's number of rides carried, and the means of the other measures over those."""
    carried = rides[0] > 0
    sums = np.array(
        [np.bincount(groups[carried], row, count) for row in rides[:, carried]],
        float,
    )
    sums[1:] /= np.where(sums[0] > 0, sums[0], np.nan)
    return sums.T
