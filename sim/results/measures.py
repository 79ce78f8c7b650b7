"""What is measured of a day, be it simulated or as planned."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from network.basics.arrays import Floats, Ints
from planner.model.plan import Step
from sim.replay.day import FAILED, GIVEN_UP, Day
from sim.replay.denials import Denial
from sim.replay.script import Script
from sim.replay.standards import TOLERANCE, most_lateness
from sim.replay.vehicle import Vehicle
from sim.results.accounts import ACCOUNTS, POOLED, Pools
from sim.results.payroll import RULES, Payroll, rostered_types
from sim.results.shifts import Shift, driven_shift, most_at_once, planned_shift

RIDE_MEASURES = (
    "served",
    "on_time_share",
    "wait_mean",
    "ride_mean",
    "ride_over_limit_share",
)
GROUP_MEASURES = (
    *RIDE_MEASURES,
    "served_share",
    "declined",
    "negotiated",
    "kept_share",
)
VEHICLE_MEASURES = (
    "cost",
    "vehicles",
    "vehicle_km",
    "empty_km",
    "vehicle_hours",
    "overtime_minutes",
    "late_breaks",
    "missed_breaks",
    "paid_hours",
)
_FATES = (*GIVEN_UP, *FAILED)
METRICS = (
    "cost",
    *RIDE_MEASURES,
    *VEHICLE_MEASURES[1:-1],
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
    "kept_share",
    "paid_hours",
    "shared_share",
    "wait_p90",
    "walk_mean",
)
_EARLY = 30.0  # minutes before an appointment


class Rides(NamedTuple):
    """Tells the `Gauge` what became of each request.

    A time is NaN for one that did not get so far.
    """

    promised: Floats
    picked_up: Floats
    boarded: Floats
    dropped_off: Floats
    rows: Ints  # of the vehicles
    fates: Sequence[str | None]
    negotiated: NDArray[np.bool_]
    shared: NDArray[np.bool_]


class Measured(NamedTuple):
    """Gives the tally a day's metrics, and its measures by request, vehicle, rider type and hour."""

    metrics: Floats
    tables: Sequence[Floats]
    # The day's cost under each of the rules of pay, with a roster.
    costs_by_rule: list[float]
    accounts: Floats  # a row for each request
    denials: Mapping[int, Denial] = {}


class Gauge:
    """Measures the days of one script, simulated or as planned, for `simulate` and back-tests."""

    def __init__(self, script: Script) -> None:
        self.script = script
        self._people = np.array(script.people)
        self._walks = np.array(
            [request.pickup.walk + request.dropoff.walk for request in script.requests],
            float,
        )
        self._payroll = Payroll(script.problem)
        rules = RULES if rostered_types(script.problem) else ()
        self._other_payrolls = [Payroll(script.problem, rule) for rule in rules]
        self._most_lateness = most_lateness(script.conditions)
        rider_types = [request.type for request in script.requests]
        hours = [int(request.time // 60) for request in script.requests]
        self.types, self._type_of = np.unique(rider_types, return_inverse=True)
        self.hours, self._hour_of = np.unique(hours, return_inverse=True)
        self.vehicles = [run.name for run in script.runs]
        for vehicle_type in script.problem.vehicle_types:
            is_one_vehicle = len(vehicle_type.ids) == 1
            name = vehicle_type.ids[0] if is_one_vehicle else vehicle_type.name
            self.vehicles.append(f"{name}, called out")
        self._pools = Pools(script.problem)
        by_row = [*(run.type for run in script.runs), *script.problem.vehicle_types]
        self._pool_of = np.array(
            [self._pools.names.index(vehicle_type.name) for vehicle_type in by_row],
            int,
        )
        self._per_ride = np.array(
            [vehicle_type.cost.per_ride for vehicle_type in by_row],
            float,
        )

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
            shared=np.array(day.shared, bool),
        )
        denials = {
            request: why
            for request, why in day.denials.items()
            if day.fates[request] == "declined"
        }
        return self.measure(rides, shifts)._replace(denials=denials)

    def planned(self) -> Measured:
        script = self.script
        shifts = []
        rows = np.zeros(len(script.requests), int)
        shared = np.zeros(len(script.requests), bool)
        for row, (_, vehicle_type, route) in enumerate(script.plan.itineraries()):
            shifts.append(planned_shift(row, vehicle_type, route))
            shared[[script.numbers[name] for name in _sharing(route)]] = True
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
            shared=shared,
        )
        return self.measure(rides, shifts)

    def measure(self, rides: Rides, shifts: Sequence[Shift]) -> Measured:
        by_request = self._by_request(rides)
        by_vehicle = np.zeros((len(self.vehicles), len(VEHICLE_MEASURES)))
        measured = [shift.measures() for shift in shifts]
        for shift, measures in zip(shifts, measured, strict=True):
            by_vehicle[shift.row] += [measures[name] for name in VEHICLE_MEASURES]
        failed = [fate in FAILED for fate in rides.fates]
        declined = [fate == "declined" for fate in rides.fates]
        given_up = np.array([fate in GIVEN_UP for fate in rides.fates], bool)
        owed = ~np.isnan(rides.promised) & ~given_up
        kept = by_request[RIDE_MEASURES.index("on_time_share")] == 1
        counts = np.array([failed, declined, rides.negotiated, owed, kept], float)
        counts = counts.reshape(5, -1)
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
        carried = ~np.isnan(rides.dropped_off)
        trips = float(self._people[carried].sum())
        handed_on = (self.script.problem.unserved_cost or 0) * sum(failed)
        metrics["cost"] = self._payroll.cost(shifts) + handed_on
        metrics["paid_hours"] += self._payroll.idle_hours(shifts)
        metrics["kept_share"] = _ratio(kept.sum(), owed.sum())
        metrics["shared_share"] = _share(rides.shared[carried])
        waits = by_request[RIDE_MEASURES.index("wait_mean"), carried]
        metrics["wait_p90"] = np.quantile(waits, 0.9) if len(waits) else math.nan
        metrics["walk_mean"] = _ratio(self._walks[carried].sum(), served)
        metrics["rides_per_vehicle_hour"] = _ratio(served, metrics["vehicle_hours"])
        metrics["served_share"] = _ratio(served, served + sum(failed))
        metrics["passenger_trips"] = trips
        metrics["cost_per_trip"] = _ratio(metrics["cost"], trips)
        metrics["negotiated"] = rides.negotiated.sum()
        costs = [payroll.cost(shifts) + handed_on for payroll in self._other_payrolls]
        return Measured(
            np.array([metrics[name] for name in METRICS]),
            tables,
            costs,
            self._accounts(rides, self._payroll.by_pool(shifts, measured), by_request),
        )

    def _accounts(
        self,
        rides: Rides,
        by_pool: Mapping[str, Floats],
        by_request: Floats,
    ) -> Floats:
        """A row for each request, and a column for each of the `ACCOUNTS`."""
        served, on_time, wait, ride, over_limit = np.nan_to_num(by_request)
        pooled = self._pools.share(
            by_pool,
            self._pool_of[rides.rows],
            served,
        )
        columns: dict[str, Any] = dict(zip(POOLED, pooled.T, strict=True))
        fates = np.array([fate or "" for fate in rides.fates], str)
        columns |= {fate: fates == fate for fate in _FATES}
        failed = sum(columns[fate] for fate in FAILED)
        given_up = sum(columns[fate] for fate in GIVEN_UP)
        columns["cost"] += served * self._per_ride[rides.rows]
        columns["cost"] += failed * (self.script.problem.unserved_cost or 0)
        at_pickup, at_dropoff = self._minutes_late(rides)
        judged = served * np.isfinite(self._pickups_due(rides))
        appointments = served * np.isfinite(self.script.dropoff_closes)
        columns |= {
            "served": served,
            "passenger_trips": served * self._people,
            "late_minutes": np.where(
                served > on_time,
                np.maximum(at_pickup, at_dropoff),
                0.0,
            ),
            "negotiated": rides.negotiated,
            "wanted": served + failed,
            "accepted": ~np.isnan(rides.promised) & (given_up == 0),
            "on_time": on_time,
            "wait_minutes": wait,
            "ride_minutes": ride,
            "walk_minutes": served * self._walks,
            "long_rides": over_limit,
            "shared_rides": served * rides.shared,
            "pickups_judged": judged,
            "pickups_on_time": judged * (at_pickup <= self._most_lateness),
            "appointments": appointments,
            "appointments_met": appointments * (at_dropoff <= self._most_lateness),
            "early_dropoffs": appointments * (at_dropoff < -_EARLY - TOLERANCE),
        }
        return np.array([columns[name] for name in ACCOUNTS], float).T

    def _pickups_due(self, rides: Rides) -> Floats:
        promise = self.script.conditions.promise
        if promise is None:
            return self.script.pickup_closes
        return rides.promised + promise[1]

    def _minutes_late(self, rides: Rides) -> tuple[Floats, Floats]:
        """At each pickup and each drop-off. Less than 0 is time to spare."""
        at_pickup = rides.picked_up - self._pickups_due(rides)
        at_dropoff = rides.dropped_off - self.script.dropoff_closes
        return at_pickup, at_dropoff

    def _by_request(self, rides: Rides) -> Floats:
        """A row for each of the `RIDE_MEASURES`, and a column for each request."""
        script = self.script
        carried = ~np.isnan(rides.dropped_off)
        on_time = np.maximum(*self._minutes_late(rides)) <= self._most_lateness
        before, _ = script.conditions.promise or (0.0, 0.0)
        ready = np.where(
            np.isfinite(script.opens),
            script.opens,
            rides.promised + before,
        )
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
        pickups = at_pickup[carried & np.isfinite(self._pickups_due(rides))]
        appointments = at_dropoff[carried & np.isfinite(self.script.dropoff_closes)]
        return {
            "late_minutes": late[late > self._most_lateness].sum(),
            "pickup_on_time_share": _share(pickups <= self._most_lateness),
            "appointment_on_time_share": _share(appointments <= self._most_lateness),
            "early_dropoff_share": _share(appointments < -_EARLY - TOLERANCE),
        }


def _sharing(route: Sequence[Step]) -> set[str]:
    """The requests that are ever aboard with another."""
    aboard = set[str]()
    sharing = set[str]()
    for step in route:
        if step.request:
            aboard ^= {step.request.id}
            if len(aboard) > 1:
                sharing |= aboard
    return sharing


def _operators_measures(shifts: Sequence[Shift]) -> dict[str, float]:
    return {
        "peak_vehicles": most_at_once([(shift.start, shift.end) for shift in shifts]),
        "revenue_hours": sum(shift.revenue.minutes for shift in shifts) / 60,
        "revenue_km": sum(shift.revenue.km for shift in shifts),
        "passenger_km": sum(shift.passenger_km for shift in shifts),
    }


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


def _share(marks: NDArray[np.bool_]) -> float:
    return _ratio(marks.sum(), len(marks))


def _with_counts(rides: Floats, counts: Floats, groups: Ints, size: int) -> Floats:
    """The `GROUP_MEASURES`. `counts` marks requests as failed, declined, negotiated, owed and kept."""
    table = _by_group(rides, groups, size)
    failed, declined, negotiated, owed, kept = (
        np.bincount(groups, row, size) for row in counts
    )
    served = table[:, 0]
    wanted = served + failed
    served_share = served / np.where(wanted > 0, wanted, np.nan)
    kept_share = kept / np.where(owed > 0, owed, np.nan)
    return np.column_stack([table, served_share, declined, negotiated, kept_share])


def _by_group(rides: Floats, groups: Ints, count: int) -> Floats:
    """Each group's number of rides carried, and the means of the other measures over those."""
    carried = rides[0] > 0
    totals = [np.bincount(groups[carried], row, count) for row in rides[:, carried]]
    sums = np.array(totals, float)
    sums[1:] /= np.where(sums[0] > 0, sums[0], np.nan)
    return sums.T
