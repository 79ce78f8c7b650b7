"""What a vehicle on duty saves, at each time of the day.

A vehicle that is lacking costs what others would charge for its rides, as in the newsvendor's
problem: the third vehicle at noon is worth that price, times the share of the days that wish
for three. Where nobody else can take the rides, the price is so high that all days are covered.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network.basics.arrays import Floats
from planner.model.plan import Plan
from planner.model.problem import Problem, Request
from planner.model.reasons import roomy_types
from planner.rostering.limits import offers_by_type
from planner.rostering.offers import Offer

STEP = 15  # minutes that have one price
_OUT_OF_THE_QUESTION = 1e3  # times a run's pay
_RIGHT_DEPOT = 0.25  # of a vehicle's pay, which it saves by coming from the depot that is wished for


class Demand(NamedTuple):
    """`Worth` holds in this what the runs of some offers save together.

    `savings` has a row for each time, and a column for the first vehicle, the second and so on.
    """

    offers: Sequence[int]
    savings: Floats


class Worth:
    """The covering model takes the prices of vehicle time from this. It is made of the days' wishes."""

    def __init__(self, offers: Sequence[Offer], wishes: Sequence[Plan]) -> None:
        first = min(offer.starts[0] for offer in offers)
        last = max(offer.starts[-1] + max(offer.lengths) for offer in offers)
        self.times = np.arange(first, last, STEP, dtype=float)
        wanted, fares = self._wanted(offers, wishes)
        self.demands = list[Demand]()
        for numbers in offers_by_type(offers):
            offer = offers[numbers[0]]
            longest = max(offer.lengths)
            pay = offer.pay(longest) + offer.vehicle_type.cost.fixed
            together = wanted[numbers].sum(axis=0)
            price = max(fares[numbers].sum(), 0.0) / max(together.sum() / STEP, 1)
            price = min(price, _OUT_OF_THE_QUESTION * pay)
            self.demands.append(Demand(numbers, price * _shares(together)))
            if len(numbers) > 1:
                bonus = _RIGHT_DEPOT * pay * STEP / longest
                self.demands += [
                    Demand([number], bonus * _shares(wanted[number]))
                    for number in numbers
                ]

    def _wanted(
        self,
        offers: Sequence[Offer],
        wishes: Sequence[Plan],
    ) -> tuple[Floats, Floats]:
        """For each offer: its vehicles that are out, by day and minute, and all that they save."""
        minutes = self.times[0] + 0.5 + np.arange(len(self.times) * STEP)
        wanted = np.zeros((len(offers), len(wishes), len(minutes)))
        fares = np.zeros(len(offers))
        for day, plan in enumerate(wishes):
            own = plan.problem.fleet[: len(offers)]
            numbers = {name: n for n, each in enumerate(own) for name in each.ids}
            for vehicle, vehicle_type, route in plan.itineraries():
                if vehicle not in numbers:
                    continue
                number = numbers[vehicle]
                start, end = route[0].visit.time, route[-1].visit.time
                wanted[number, day] += (start <= minutes) & (minutes < end)
                for step in route:
                    fares[number] -= vehicle_type.cost.per_km * step.km
                    if step.request and step.visit.kind == "pickup":
                        fares[number] += _hired_price(plan.problem, step.request)
        return wanted, fares


def _shares(wanted: Floats) -> Floats:
    """Of the days that want a first vehicle in each step, a second and so on."""
    vehicles = np.arange(wanted.max(initial=0) + 1)
    by_step = wanted.reshape(len(wanted), -1, STEP, 1)
    shares: Floats = (by_step > vehicles).mean(axis=(0, 2))
    return shares


def _hired_price(problem: Problem, request: Request) -> float:
    """Of the ride alone, by the cheapest of those who take the rest."""
    minutes = (
        problem.direct_minutes(request)
        + request.pickup.service
        + request.dropoff.service
    )
    prices = [
        vehicle_type.cost.of(minutes, problem.direct_km(request), 1)
        for vehicle_type in roomy_types(problem, request)
        if vehicle_type.depot is None
    ]
    return min(
        [*prices, math.inf if problem.unserved_cost is None else problem.unserved_cost],
    )
