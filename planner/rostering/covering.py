"""A first roster: the runs that best cover the vehicles that each day would like to have out.

A vehicle that is lacking costs what others would charge for its rides, as in the newsvendor's
problem. Where nobody else can take them, all days are covered.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from planner.model.plan import Plan
from planner.model.problem import Problem, Request
from planner.model.reasons import roomy_types
from planner.rostering.offers import Offer, Shift, all_shifts

_STEP = 15.0  # minutes between two looks at the vehicles that are out
_OUT_OF_THE_QUESTION = 1e3  # times a run's pay


def cover(offers: Sequence[Offer], plans: Sequence[Plan]) -> list[Shift]:
    """The `plans` have vehicles of the offers' types, paid by the minute."""
    shifts = all_shifts(offers)
    return [
        shift
        for number, offer in enumerate(offers)
        for shift in _cover_type(
            offer,
            [shift for shift in shifts if shift.offer == number],
            plans,
        )
    ]


def _cover_type(
    offer: Offer,
    shifts: Sequence[Shift],
    plans: Sequence[Plan],
) -> list[Shift]:
    name = offer.vehicle_type.name
    times = np.arange(offer.starts[0], max(shift.end for shift in shifts), _STEP)
    wanted = np.zeros((len(plans), len(times)))
    worth = 0.0
    for day, plan in enumerate(plans):
        for _, vehicle_type, route in plan.itineraries():
            if vehicle_type.name == name:
                middles = times + _STEP / 2
                wanted[day] += (route[0].visit.time <= middles) & (
                    middles < route[-1].visit.time
                )
                worth += (
                    sum(
                        _hired_price(plan.problem, step.request)
                        for step in route
                        if step.request
                    )
                    / 2
                )
                worth -= offer.vehicle_type.cost.per_km * sum(step.km for step in route)
    pay = np.array(
        [offer.pay(shift) + offer.vehicle_type.cost.fixed for shift in shifts],
    )
    price = min(
        max(worth, 0.0) / max(wanted.sum(), 1),
        _OUT_OF_THE_QUESTION * pay.max(),
    )

    # The unknowns: the runs with each shift, and the vehicles lacking on each day at each time.
    on_duty = sparse.csr_array(
        [[shift.start <= time < shift.end for shift in shifts] for time in times],
        dtype=float,
    )
    supply = sparse.hstack(
        [sparse.vstack([on_duty] * len(plans)), sparse.eye_array(wanted.size)],
    )
    at_starts = sparse.csr_array(
        [
            [shift.start <= time < shift.end for shift in shifts]
            for time in offer.starts
        ],
        dtype=float,
    )
    out = sparse.hstack([at_starts, sparse.csr_array((len(offer.starts), wanted.size))])
    count = offer.vehicle_type.count
    found = milp(
        np.concatenate([pay, np.full(wanted.size, price / len(plans))]),
        integrality=np.concatenate([np.ones(len(shifts)), np.zeros(wanted.size)]),
        bounds=Bounds(0, np.inf),
        constraints=[
            LinearConstraint(supply, lb=wanted.ravel()),
            LinearConstraint(out, ub=np.inf if count is None else count),
        ],
        options={"mip_rel_gap": 0.005, "node_limit": 200},
    )
    runs = found.x[: len(shifts)].round().astype(int)
    return [
        shift for shift, number in zip(shifts, runs, strict=True) for _ in range(number)
    ]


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
