"""What is measured of a day, be it simulated or as planned."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from network.basics.arrays import Floats, Ints
from sim.replay.day import Day
from sim.replay.script import TOLERANCE, Script
from sim.replay.vehicle import Vehicle
from sim.results.shifts import Shift, driven_shift, most_at_once, planned_shift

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


class Rides(NamedTuple):
    """What became of each request. A time is NaN for one that did not get so far."""

    promised: Floats
    picked_up: Floats
    boarded: Floats
    dropped_off: Floats
    rows: Ints  # of the vehicles
    fates: Sequence[str | None]
    negotiated: NDArray[np.bool_]


class Measured(NamedTuple):
    """A day's metrics, and a table of measures by request, vehicle, rider type and hour."""

    metrics: Floats
    tables: Sequence[Floats]


class Gauge:
    """Measures the days of one script."""

    def __init__(self, script: Script) -> None:
        self.script = script
        self._people = np.array(script.people)
        rider_types = [request.type for request in script.requests]
        hours = [int(request.time // 60) for request in script.requests]
        self.types, self._type_of = np.unique(rider_types, return_inverse=True)
        self.hours, self._hour_of = np.unique(hours, return_inverse=True)
        self.vehicles = [run.name for run in script.runs]
        for vehicle_type in script.problem.vehicle_types:
            is_one_vehicle = len(vehicle_type.ids) == 1
            name = vehicle_type.ids[0] if is_one_vehicle else vehicle_type.name
            self.vehicles.append(f"{name}, called out")

    def simulated(self, day: Day[Vehicle]) -> Measured:
        shifts = [driven_shift(vehicle) for vehicle in day.vehicles if vehicle.started]
        rows = [vehicle.row if vehicle else 0 for vehicle in day.carriers]
        # Taken off the times, so that a negotiated ride is held to its new windows.
        agreed = np.array(day.shifts)
        rides = Rides(
            promised=np.array(day.promised) - agreed,
            picked_up=np.array(day.picked_up) - agreed,
            boarded=np.array(day.boarded) - agreed,
            dropped_off=np.array(day.dropped_off) - agreed,
            rows=np.array(rows, int),
            fates=day.fates,
            negotiated=agreed != 0,
        )
        return self._measure(rides, shifts)

    def planned(self) -> Measured:
        script = self.script
        shifts = []
        rows = np.zeros(len(script.requests), int)
        for row, (_, vehicle_type, route) in enumerate(script.plan.itineraries()):
            shifts.append(planned_shift(row, vehicle_type, route))
            for step in route:
                if step.request:
                    rows[script.numbers[step.request.id]] = row
        fates = []
        for request in script.requests:
            left_out = request.id in script.plan.unserved and request.booked_at is None
            fates.append("unserved" if left_out else None)
        pickups = np.array(script.pickup_times)
        rides = Rides(
            promised=pickups,
            picked_up=pickups,
            boarded=pickups + [request.pickup.service for request in script.requests],
            dropped_off=np.array(script.dropoff_times),
            rows=rows,
            fates=fates,
            negotiated=np.zeros(len(fates), bool),
        )
        return self._measure(rides, shifts)

    def _measure(self, rides: Rides, shifts: Sequence[Shift]) -> Measured:
        by_request = self._by_request(rides)
        by_vehicle = np.zeros((len(self.vehicles), len(VEHICLE_MEASURES)))
        for shift in shifts:
            measures = shift.measures()
            by_vehicle[shift.row] += [measures[name] for name in VEHICLE_MEASURES]
        failed = [fate in _NEEDS_A_THIRD_PARTY for fate in rides.fates]
        declined = [fate == "declined" for fate in rides.fates]
        counts = np.array([failed, declined, rides.negotiated], float).reshape(3, -1)
        tables = [
            by_request.T,
            np.hstack([by_vehicle, _by_group(by_request, rides.rows, len(by_vehicle))]),
            _with_counts(by_request, counts, self._type_of, len(self.types)),
            _with_counts(by_request, counts, self._hour_of, len(self.hours)),
        ]

        (overall,) = _by_group(by_request, np.zeros(len(rides.rows), int), 1)
        metrics = dict(zip(RIDE_MEASURES, overall, strict=True))
        metrics |= zip(VEHICLE_MEASURES, by_vehicle.sum(axis=0), strict=True)
        metrics |= self._punctuality(rides)
        metrics |= _operators_measures(shifts)
        fates = Counter(rides.fates)
        metrics |= {fate: fates[fate] for fate in _FATES}
        served = metrics["served"]
        trips = float(self._people[~np.isnan(rides.dropped_off)].sum())
        metrics["cost"] += (self.script.problem.unserved_cost or 0) * sum(failed)
        metrics["rides_per_vehicle_hour"] = _ratio(served, metrics["vehicle_hours"])
        metrics["served_share"] = _ratio(served, served + sum(failed))
        metrics["passenger_trips"] = trips
        metrics["cost_per_trip"] = _ratio(metrics["cost"], trips)
        metrics["negotiated"] = rides.negotiated.sum()
        return Measured(np.array([metrics[name] for name in METRICS]), tables)

    def _minutes_late(self, rides: Rides) -> tuple[Floats, Floats]:
        """At each pickup and each drop-off. Less than 0 is time to spare."""
        at_pickup = rides.picked_up - self.script.pickup_closes
        at_dropoff = rides.dropped_off - self.script.dropoff_closes
        return at_pickup, at_dropoff

    def _by_request(self, rides: Rides) -> Floats:
        """A row for each of the `RIDE_MEASURES`, and a column for each request."""
        script = self.script
        carried = ~np.isnan(rides.dropped_off)
        on_time = np.maximum(*self._minutes_late(rides)) <= TOLERANCE
        ready = np.where(np.isfinite(script.opens), script.opens, rides.promised)
        wait = rides.picked_up - ready
        ride = rides.dropped_off - rides.boarded
        over_limit = ride > script.max_rides + TOLERANCE
        table = np.array([carried, on_time, wait, ride, over_limit])
        table[1:, ~carried] = np.nan
        return table

    def _punctuality(self, rides: Rides) -> dict[str, float]:
        carried = ~np.isnan(rides.dropped_off)
        at_pickup, at_dropoff = self._minutes_late(rides)
        late = np.maximum(at_pickup, at_dropoff)
        pickups = at_pickup[carried & np.isfinite(self.script.pickup_closes)]
        appointments = at_dropoff[carried & np.isfinite(self.script.dropoff_closes)]
        return {
            "late_minutes": late[late > TOLERANCE].sum(),
            "pickup_on_time_share": _share(pickups <= TOLERANCE),
            "appointment_on_time_share": _share(appointments <= TOLERANCE),
            "early_dropoff_share": _share(appointments < -_EARLY - TOLERANCE),
        }


def _operators_measures(shifts: Sequence[Shift]) -> dict[str, float]:
    revenue = [shift.revenue() for shift in shifts]
    return {
        "peak_vehicles": most_at_once([(shift.start, shift.end) for shift in shifts]),
        "revenue_hours": sum(minutes for minutes, _ in revenue) / 60,
        "revenue_km": sum(km for _, km in revenue),
        "passenger_km": sum(shift.passenger_km for shift in shifts),
    }


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


def _share(marks: NDArray[np.bool_]) -> float:
    return _ratio(marks.sum(), len(marks))


def _with_counts(rides: Floats, counts: Floats, groups: Ints, size: int) -> Floats:
    """The `GROUP_MEASURES`. `counts` marks the requests that were let down, declined and negotiated."""
    table = _by_group(rides, groups, size)
    failed, declined, negotiated = (np.bincount(groups, row, size) for row in counts)
    served = table[:, 0]
    wanted = served + failed
    served_share = served / np.where(wanted > 0, wanted, np.nan)
    return np.column_stack([table, served_share, declined, negotiated])


def _by_group(rides: Floats, groups: Ints, count: int) -> Floats:
    """Each group's number of rides carried, and the means of the other measures over those."""
    carried = rides[0] > 0
    totals = [np.bincount(groups[carried], row, count) for row in rides[:, carried]]
    sums = np.array(
        totals,
        float,
    )
    sums[1:] /= np.where(sums[0] > 0, sums[0], np.nan)
    return sums.T
