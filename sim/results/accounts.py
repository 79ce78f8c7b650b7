"""Each request's part in a day's measures, so that they can be added up by any grouping.

The vehicles of a type are one pool. Its cost, with that of its runs that are paid for
staying in, falls on the rides that it carried, by the minutes that each would take alone.
A price for each ride falls on that ride, and `unserved_cost` on the request that is handed
on. What is left, of a pool that carried nobody, falls on all rides by the same minutes.
"""

from collections.abc import Mapping

import numpy as np

from network.basics.arrays import Floats, Ints
from planner import Problem
from sim.replay.day import FAILED, GIVEN_UP

# What the vehicles run up, and the rides share.
POOLED = (
    "cost",
    "vehicle_km",
    "empty_km",
    "vehicle_hours",
    "paid_hours",
    "revenue_hours",
    "revenue_km",
)
# These add up as they are, and the other measures are ratios of them.
ACCOUNTS = (
    *POOLED,
    "served",
    "passenger_trips",
    "late_minutes",
    "negotiated",
    *GIVEN_UP,
    *FAILED,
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
)
RATIOS = {
    "cost_per_trip": ("cost", "passenger_trips"),
    "served_share": ("served", "wanted"),
    "kept_share": ("on_time", "accepted"),
    "on_time_share": ("on_time", "served"),
    "pickup_on_time_share": ("pickups_on_time", "pickups_judged"),
    "appointment_on_time_share": ("appointments_met", "appointments"),
    "early_dropoff_share": ("early_dropoffs", "appointments"),
    "wait_mean": ("wait_minutes", "served"),
    "walk_mean": ("walk_minutes", "served"),
    "ride_mean": ("ride_minutes", "served"),
    "ride_over_limit_share": ("long_rides", "served"),
    "shared_share": ("shared_rides", "served"),
    "rides_per_vehicle_hour": ("served", "vehicle_hours"),
}


class Pools:
    """Shares out among the requests what the vehicles run up, for a day's accounts."""

    def __init__(self, problem: Problem) -> None:
        self.names = list(
            dict.fromkeys(vehicle_type.name for vehicle_type in problem.fleet),
        )
        alone = [
            problem.direct_minutes(request)
            + request.pickup.service
            + request.dropoff.service
            for request in problem.requests
        ]
        self._weights = np.maximum(alone, 1e-6)

    def share(
        self,
        totals: Mapping[str, Floats],
        pools: Ints,
        carried: Floats,
    ) -> Floats:
        """A row for each request, from each pool's `totals` and the pool that carried each."""
        weights = self._weights * carried
        shares = np.zeros((len(weights), len(POOLED)))
        left = np.zeros(len(POOLED))
        for name, total in totals.items():
            own = weights * (pools == self.names.index(name))
            if own.any():
                shares += np.outer(own / own.sum(), total)
            else:
                left += total
        if left.any() and len(weights):
            bearers = weights if weights.any() else self._weights
            shares += np.outer(bearers / bearers.sum(), left)
        return shares
