"""Each request's entries in the ledger, so that a day can be added up by any grouping of its rides.

The vehicles of a type are one pool. Its cost, with that of its runs that are paid for
staying in, falls on the rides that it carried, by the minutes that each would take alone.
A price for each ride falls on that ride, and `unserved_cost` on the request that is handed
on. What is left, of a pool that carried nobody, falls on all rides by the same minutes.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from network.basics.arrays import Floats, Ints
from sim.replay.day import FAILED, GIVEN_UP, NOT_CARRIED
from sim.replay.script import Script
from sim.replay.standards import TOLERANCE, most_lateness
from sim.results.payroll import Roll, Runs

FATES = ("served", "handed_on", *GIVEN_UP, *NOT_CARRIED)
# What the vehicles run up, and the rides share.
POOLED = (
    "cost",
    "vehicle_km",
    "empty_km",
    "deadhead_km",
    "vehicle_hours",
    "paid_hours",
    "revenue_hours",
    "revenue_km",
)
ACCOUNTS = (
    *POOLED,
    *FATES,
    "fares",
    "subsidy",
    "third_party_cost",
    "excess_ride_cost",
    "passenger_trips",
    "passengers_carried",  # which leaves out those who are handed on
    "taxi_rides",
    "late_minutes",
    "negotiated",
    "minutes_moved",
    "denials",
    "wanted",
    "accepted",
    "on_time",
    "wait_minutes",
    "ride_minutes",
    "long_rides",
    "shared_rides",
    "pickups_judged",
    "pickups_on_time",
    "appointments",
    "appointments_met",
    "early_dropoffs",
    "walk_minutes",
    "rides_with_a_bus",
    "longer_than_bus",
    "minutes_over_bus",
    "inside_corridor",
    "judged_by_corridor",
    "cost_outside_corridor",
)
_EARLY = 30.0  # minutes before an appointment
_MOST_NEGOTIATED = 60.0  # minutes, by 49 CFR 37.131(b)(2)

Marks = NDArray[np.bool_]


class Rides(NamedTuple):
    """Tells the ledger what became of each request. A time is NaN for one that did not get so far.

    A rider who is not ready keeps the vehicle waiting, which is neither its lateness nor their wait.
    """

    fates: (
        Ints  # places in `FATES`, and past its end for a ride that is yet to be booked
    )
    carriers: Ints  # places among the day's `Runs`, or `NOBODY`
    shifts: Floats  # the minutes by which a negotiation moved its windows
    promised: Floats
    called_for: Floats  # when a vehicle first came
    waited_until: Floats  # its pickup, less the time that the rider was not ready
    picked_up: Floats
    boarded: Floats
    dropped_off: Floats
    shared: Marks
    absent: Marks  # when the vehicle came


class Accountant:
    """Makes the requests' entries in a day's ledger, for the `Bookkeeper`."""

    def __init__(self, script: Script, roll: Roll) -> None:
        problem = script.problem
        requests = script.requests
        self._script = script
        self._roll = roll
        self._people = np.array(script.people, float)
        self._fares = np.array([request.fare for request in requests], float)
        self._walks = np.array(
            [request.pickup.walk + request.dropoff.walk for request in requests],
            float,
        )
        self._is_servable = np.array(
            [not request.unservable for request in requests],
            bool,
        )
        self._bus_minutes = np.array(
            [request.bus_minutes for request in requests], float
        )
        self._in_corridor = np.array(
            [request.in_corridor for request in requests], float
        )
        self._scheduled = np.array(script.pickup_times)
        self._asked = np.array([request.asked for request in requests], float)
        self._direct = np.array(list(map(problem.direct_minutes, requests)), float)
        alone = [
            direct + request.pickup.service + request.dropoff.service
            for direct, request in zip(self._direct, requests, strict=True)
        ]
        self._weights = np.maximum(alone, 1e-6)

    def settled(self, rides: Rides) -> Rides:
        """With `unserved_cost`, a third party carries those who would be denied."""
        if self._script.problem.unserved_cost is None:
            return rides
        denied = np.isin(
            rides.fates,
            [FATES.index("unserved"), FATES.index("declined")],
        )
        return rides._replace(
            fates=np.where(
                denied & self._is_servable,
                FATES.index("handed_on"),
                rides.fates,
            ),
        )

    def entries(self, rides: Rides, runs: Runs) -> dict[str, Floats]:
        """For each of the `ACCOUNTS`, every request's value."""
        rows = runs.rows_of(rides.carriers)
        entries = self._of_fates(rides) | self._of_service(rides)
        served = entries["served"]
        entries |= self._shares_of_the_pools(runs, rows, served)
        entries["taxi_rides"] = served & self._roll.is_hired[rows]
        entries["cost"] += (
            served * self._roll.per_ride[rows] + entries["third_party_cost"]
        )
        excess = np.maximum(entries["ride_minutes"] - self._direct, 0.0)
        entries["excess_ride_cost"] = (
            excess * self._script.problem.excess_ride_cost / 60
        )
        entries["cost"] += entries["excess_ride_cost"]
        entries["subsidy"] = entries["cost"] - entries["fares"]
        entries |= self._beside_the_buses(entries)
        return {name: np.asarray(entries[name], float) for name in ACCOUNTS}

    def _beside_the_buses(self, entries: Mapping[str, Any]) -> dict[str, Any]:
        over = entries["ride_minutes"] - self._bus_minutes
        is_longer = entries["served"] & (over > TOLERANCE)
        return {
            "rides_with_a_bus": entries["served"] & ~np.isnan(self._bus_minutes),
            "longer_than_bus": is_longer,
            "minutes_over_bus": np.where(is_longer, over, 0.0),
            "inside_corridor": self._in_corridor == 1,
            "judged_by_corridor": ~np.isnan(self._in_corridor),
            "cost_outside_corridor": entries["cost"] * (self._in_corridor == 0),
        }

    def _of_fates(self, rides: Rides) -> dict[str, Any]:
        entries: dict[str, Any] = {
            fate: rides.fates == number for number, fate in enumerate(FATES)
        }
        served = entries["served"]
        travelled = served | entries["handed_on"]
        failed = np.any([entries[fate] for fate in FAILED], axis=0)
        given_up = np.any([entries[fate] for fate in GIVEN_UP], axis=0)
        fetched_by_others = entries["handed_on"] | (failed & ~rides.absent)
        denied = (entries["unserved"] & self._is_servable) | entries["declined"]
        moved = np.abs(rides.shifts)
        return entries | {
            "wanted": travelled | failed | entries["refused"],
            "accepted": ~np.isnan(rides.promised) & ~given_up,
            "denials": denied
            | (self._off_the_time_asked(rides) > _MOST_NEGOTIATED + TOLERANCE),
            "negotiated": moved > 0,
            "minutes_moved": moved,
            "passenger_trips": travelled * self._people,
            "passengers_carried": served * self._people,
            "fares": travelled * self._fares,
            "third_party_cost": fetched_by_others
            * (self._script.problem.unserved_cost or 0.0),
        }

    def _off_the_time_asked(self, rides: Rides) -> Floats:
        """For a ride that is negotiated, or scheduled outside its window: by how many minutes."""
        script = self._script
        moved = np.abs(rides.shifts)
        agreed = np.clip(
            rides.promised,
            script.opens + rides.shifts,
            script.pickup_closes + rides.shifts,
        )
        scheduled = self._scheduled
        is_outside = (scheduled < script.opens - TOLERANCE) | (
            scheduled > script.pickup_closes + TOLERANCE
        )
        pickup = np.where(moved > 0, agreed, np.where(is_outside, scheduled, np.nan))
        return np.fmax(moved, np.abs(pickup - self._asked))

    def _of_service(self, rides: Rides) -> dict[str, Any]:
        """A negotiated ride is held to its new windows."""
        script = self._script
        conditions = script.conditions
        served = rides.fates == FATES.index("served")
        before, after = conditions.promise or (0.0, 0.0)
        pickup_due = (
            rides.promised + after
            if conditions.promise
            else script.pickup_closes + rides.shifts
        )
        late_at_pickup = rides.called_for - pickup_due
        late_at_dropoff = rides.dropped_off - (script.dropoff_closes + rides.shifts)
        late = np.maximum(late_at_pickup, late_at_dropoff)
        allowed = most_lateness(conditions)
        ready = np.where(
            np.isfinite(script.opens),
            script.opens + rides.shifts,
            rides.promised + before,
        )
        ride = rides.dropped_off - rides.boarded
        judged = served & np.isfinite(pickup_due)
        appointments = served & np.isfinite(script.dropoff_closes)
        return {
            "on_time": served & (late <= allowed),
            "late_minutes": np.where(served & (late > allowed), late, 0.0),
            "wait_minutes": np.where(
                served,
                np.maximum(rides.waited_until - ready, 0.0),
                0.0,
            ),
            "ride_minutes": np.where(served, ride, 0.0),
            "walk_minutes": served * self._walks,
            "long_rides": served & (ride > script.max_rides + TOLERANCE),
            "shared_rides": served & rides.shared,
            "pickups_judged": judged,
            "pickups_on_time": judged & (late_at_pickup <= allowed),
            "appointments": appointments,
            "appointments_met": appointments & (late_at_dropoff <= allowed),
            "early_dropoffs": appointments & (late_at_dropoff < -_EARLY - TOLERANCE),
        }

    def _shares_of_the_pools(
        self,
        runs: Runs,
        rows: Ints,
        served: Marks,
    ) -> dict[str, Floats]:
        roll = self._roll
        count = len(roll.providers)
        run_up = {name: runs.entries[name] for name in POOLED}
        run_up["cost"] = (
            run_up["cost"] - runs.entries["rides"] * roll.per_ride[runs.rows]
        )
        weights = self._weights * served
        pools = roll.provider_of[rows]
        borne = np.bincount(pools, weights, count)
        of_its_pool = weights / np.where(borne > 0, borne, 1.0)[pools]
        bearers = weights if weights.any() else self._weights
        of_the_rest = bearers / bearers.sum()
        shares = {}
        for name, amounts in run_up.items():
            totals = np.bincount(roll.provider_of[runs.rows], amounts, count)
            shares[name] = (
                of_its_pool * totals[pools] + of_the_rest * totals[borne == 0].sum()
            )
        return shares
