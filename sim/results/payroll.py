"""What the fleet costs on a day, and what it would if its roster were paid by another rule."""

import math
from collections.abc import Sequence
from typing import get_args

import numpy as np

from network.basics.arrays import Floats
from planner import Problem, VehicleType
from planner.model.fleet import Paid
from planner.model.pay import (
    idle_cost,
    idle_hours,
    paid_by,
    standing_cost,
    standing_hours,
)
from sim.results.accounts import POOLED
from sim.results.shifts import Shift

RULES: tuple[Paid, ...] = get_args(Paid)


def rostered_types(problem: Problem) -> list[VehicleType]:
    """Those whose vehicles are named runs, with hours of their own."""
    return [
        vehicle_type
        for vehicle_type in problem.fleet
        if vehicle_type.ids and vehicle_type.shift[1] < math.inf
    ]


class Payroll:
    """Works out what the fleet costs on a day, for the measures.

    With a `rule`, the rostered types are paid by that and not by their own.
    """

    def __init__(self, problem: Problem, rule: Paid | None = None) -> None:
        rostered = {
            name
            for vehicle_type in rostered_types(problem)
            for name in vehicle_type.ids
        }
        self._types = {}
        for vehicle_type in problem.vehicle_types:
            repaid = vehicle_type
            if rule and rostered.intersection(vehicle_type.ids):
                repaid = paid_by(vehicle_type, rule)
            self._types[id(vehicle_type)] = repaid
        self._standing_cost = standing_cost(self._types.values())
        self._standing_hours = standing_hours(self._types.values())
        self._standing: dict[str, Floats] = {}
        for vehicle_type in self._types.values():
            pool = self._standing.setdefault(vehicle_type.name, np.zeros(len(POOLED)))
            pool[POOLED.index("cost")] += standing_cost([vehicle_type])
            pool[POOLED.index("paid_hours")] += standing_hours([vehicle_type])

    def cost(self, shifts: Sequence[Shift]) -> float:
        """Of the vehicles that went out, and of those that are paid for staying in."""
        total = self._standing_cost
        for shift in shifts:
            vehicle_type = self._types[id(shift.type)]
            total += shift.cost(vehicle_type) - idle_cost(vehicle_type)
        return total

    def idle_hours(self, shifts: Sequence[Shift]) -> float:
        """That are paid to those that stay in."""
        gone_out = [self._types[id(shift.type)] for shift in shifts]
        return self._standing_hours - sum(map(idle_hours, gone_out))

    def by_pool(
        self,
        shifts: Sequence[Shift],
        measured: Sequence[dict[str, float]],
    ) -> dict[str, Floats]:
        """Each type's total of the `POOLED` measures, but for its price for each ride."""
        totals = {name: standing.copy() for name, standing in self._standing.items()}
        for shift, measures in zip(shifts, map(dict, measured), strict=True):
            vehicle_type = self._types[id(shift.type)]
            measures["cost"] -= (
                idle_cost(vehicle_type) + vehicle_type.cost.per_ride * shift.rides
            )
            measures["paid_hours"] -= idle_hours(vehicle_type)
            measures["revenue_hours"] = shift.revenue.minutes / 60
            measures["revenue_km"] = shift.revenue.km
            totals[vehicle_type.name] += [measures[name] for name in POOLED]
        return totals
