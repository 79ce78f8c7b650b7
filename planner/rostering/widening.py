"""Making room in a roster for the riders whom a day's plan leaves out."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from planner.budget import Budget
from planner.model.plan import Plan
from planner.model.problem import Problem
from planner.model.routes import Route
from planner.rostering.day_plan import slot_name
from planner.rostering.offers import Offer, Shift
from planner.rostering.search import RosterSearch
from planner.rostering.wishes import first_needed
from planner.solving import warm_up

_GROWTHS_TRIED = 60


def widen(
    problem: Problem,
    offers: Sequence[Offer],
    shifts: Sequence[Shift],
    plan: Plan,
    names: Mapping[str, int],
    seed: int,
) -> list[Shift]:
    """Lengthen or add runs until they carry those whom the `plan` leaves out, as far as any can.

    `names` has, for each of the plan's runs or their parts, the number of the shift that holds it.
    """
    warm_up()
    needed = []
    for number, offer in enumerate(offers):
        starts = [shift.start for shift in shifts if shift.offer == number]
        first = min([first_needed(offer, [problem]), *starts])
        needed.append(replace(offer, first_needed=first))
    with ThreadPoolExecutor(1) as pool:
        search = RosterSearch([problem], needed, shifts, seed, pool)
    (day,) = search.days
    routes = [
        _in_its_slot(route, names[route.vehicle], shifts)
        if route.vehicle in names
        else route
        for route in plan.routes
    ]
    day.begin(search.shifts, Budget(iterations=0), routes)
    random = np.random.default_rng(seed % 2**64)
    for time in day.waiting:
        if time not in day.waiting:
            continue
        # The cheapest come first, and some of the dearer ones too.
        growths = sorted(
            search.moves.growths(time),
            key=lambda change: search.added_pay(change) * random.uniform(1, 2.5),
        )
        for change in sorted(growths[:_GROWTHS_TRIED], key=search.added_pay):
            is_better = (
                day.attempt(change, search.moves.spans(change)) < math.inf
                and day.riders_gained > 0
            )
            search.settle(change, is_better)
            if is_better:
                break
    return sorted(filter(None, search.shifts))


def _in_its_slot(route: Route, slot: int, shifts: Sequence[Shift]) -> Route:
    gap = shifts[slot].gap
    is_after_the_gap = bool(gap and route.stops[0].time > gap[0])
    return route._replace(vehicle=slot_name(slot, part=int(is_after_the_gap)))
