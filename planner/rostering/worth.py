"""What a vehicle on duty saves, at each time of the day.

A day wishes for a third vehicle at noon if that saves more than its wage. So wishes at a low, the
true and a high wage trace what it saves, as a demand curve does. At the top of that curve is what
others would charge for the rides. Where nobody else can take them, it is so high that all days are covered.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from network.basics.arrays import Floats
from planner.model.plan import Plan
from planner.model.problem import Problem, Request
from planner.model.reasons import roomy_types
from planner.rostering.limits import offers_by_type
from planner.rostering.offers import Offer, Shift

STEP = 15  # minutes that have one price
WAGES = (0.5, 1.0, 1.5)  # at which the days wish, as shares of the true one
# In wages. A vehicle that is wished for at each of those is taken to save at least so much.
_SAVED = (0.75, 1.25, 1.5)
_URGENT = 3.0  # a saving beyond this is for rides that have hardly any other way
_OUT_OF_THE_QUESTION = 1e3  # times a run's pay
_RIGHT_DEPOT = 0.25  # in wages: what coming from the depot that is wished for saves
_BLUR = (1.0, 0.5)  # in steps and in vehicles, since other days will differ a little
_FURTHER_VEHICLES = 3  # than any day wishes for


class Demand(NamedTuple):
    """`Worth` holds in this what the runs of some offers save together.

    Attributes:
        wage: Of one vehicle for one step.
        usual: The mean number of vehicles that is wished for, in each step.
        savings: A row for each step, and a column for the first vehicle, the second and so on.
        urgency: Likewise, and on top of that, for rides that have hardly any other way.
    """

    offers: Sequence[int]
    wage: float
    usual: Floats
    savings: Floats
    urgency: Floats


class Worth:
    """The covering model and the search's `Guide` take their prices of vehicle time from this.

    `wishes` has the plans of all days, for each of the `WAGES`.
    """

    def __init__(
        self,
        offers: Sequence[Offer],
        wishes: Sequence[Sequence[Plan]],
    ) -> None:
        first = min(offer.starts[0] for offer in offers)
        last = max(offer.starts[-1] + max(offer.lengths) for offer in offers)
        self.times = np.arange(first, last, STEP, dtype=float)
        found = [self._wanted(offers, plans) for plans in wishes]
        wanted = np.array([vehicles for vehicles, _ in found])
        _, fares = found[-1]
        self.demands = list[Demand]()
        for numbers in offers_by_type(offers):
            together = wanted[:, numbers].sum(axis=1)
            demand = _of_a_type(offers, numbers, together, fares[numbers].sum())
            self.demands.append(demand)
            if len(numbers) > 1:
                self.demands += [
                    _of_a_depot(number, demand.wage, wanted[WAGES.index(1), number])
                    for number in numbers
                ]

    def on_duty(self, shift: Shift) -> Floats:
        """1 in each step at whose start it is, and else 0."""
        return shift.on_duty(self.times)

    def _wanted(
        self,
        offers: Sequence[Offer],
        plans: Sequence[Plan],
    ) -> tuple[Floats, Floats]:
        """For each offer: its vehicles that are out, by day and minute, and all that they save."""
        minutes = self.times[0] + 0.5 + np.arange(len(self.times) * STEP)
        wanted = np.zeros((len(offers), len(plans), len(minutes)))
        fares = np.zeros(len(offers))
        for day, plan in enumerate(plans):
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


def _of_a_type(
    offers: Sequence[Offer],
    numbers: Sequence[int],
    wanted: Floats,
    fares: float,
) -> Demand:
    """`wanted` is by wage, day and minute. The `fares` are saved at the highest wage."""
    offer = offers[numbers[0]]
    longest = max(offer.lengths)
    pay = offer.pay(longest) + offer.vehicle_type.cost.fixed
    wage = pay * STEP / longest
    steps_out = max(wanted[-1].sum() / STEP, 1)
    top = min(fares / steps_out, _OUT_OF_THE_QUESTION * pay) / wage
    saved = [*_SAVED[:-1], np.clip(top, _SAVED[-1], _URGENT)]
    shares = [_shares(each, wanted.max()) for each in wanted]
    savings = wage * np.tensordot(np.diff(saved, prepend=0.0), shares, 1)
    return Demand(
        offers=numbers,
        wage=wage,
        usual=shares[WAGES.index(1)].sum(axis=1),
        savings=gaussian_filter(savings, _BLUR, mode="nearest"),
        urgency=wage * max(top - _URGENT, 0.0) * shares[-1],
    )


def _of_a_depot(number: int, wage: float, wanted: Floats) -> Demand:
    shares = _shares(wanted, wanted.max())
    savings = _RIGHT_DEPOT * wage * shares
    return Demand([number], wage, shares.sum(axis=1), savings, np.zeros_like(savings))


def _shares(wanted: Floats, most: float) -> Floats:
    """Of the days that want a first vehicle in each step, a second and so on."""
    by_step = wanted.reshape(len(wanted), -1, STEP, 1)
    vehicles = np.arange(most + _FURTHER_VEHICLES)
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
