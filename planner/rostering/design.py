"""One search that keeps a plan for every day, and moves the shared runs under them.

A change to the roster is judged by what it adds to each day once the rides near it are planned
anew. The rest of each plan stays, and so does its luck, which fresh searches would drown the change in.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from planner.budget import Budget
from planner.kernel.workspace import Workspace
from planner.lns.engine import Engine
from planner.lns.lateness_pricing import Outlook
from planner.model.plan import Plan
from planner.model.problem import Problem
from planner.rostering.covering import cover
from planner.rostering.day_plan import Change, DayPlan, Span, slot_name
from planner.rostering.moves import Moves
from planner.rostering.offers import Offer, Shift
from planner.solving import warm_up

Item = TypeVar("Item")
Result = TypeVar("Result")
_WISH_SHARE = 0.05
_FIRST_PLAN_SHARE = 0.05
_STAGES = 16
# Shares of the pay for the shortest run.
_HOT = 0.04
_COLD = 0.005
_FIRST_DAYS = 4  # after which a change that looks hopeless is given up
_DOUBT = 1.5  # standard errors
_POLISHING = 6  # one attempt in so many changes no run
_SPARE_SLOTS = 4  # of a type, and a quarter more
_FIRST_PRICE = 0.5  # of a late stop, in mean costs of a ride
_PRICE_STEPS = (0.6, 2.5)
_DAYS_TRIED = 6
_GROWTHS_TRIED = 60


class Punctuality(NamedTuple):
    """The caller of a roster design says with this how punctual its plans have to be.

    `excess` says of some plans by what factor they are later than is allowed.
    """

    outlook: Outlook
    ride_weight: float
    excess: Callable[[Sequence[Plan]], float]


def design(
    problems: Sequence[Problem],
    offers: Sequence[Offer],
    budget: Budget,
    seed: int,
    threads: int,
    punctuality: Punctuality | None = None,
) -> list[Shift]:
    """The runs with the least mean cost. Each problem has the offers' types, paid by the route."""
    with budget.paused():
        warm_up()
    with ThreadPoolExecutor(threads) as pool:
        wishes = _for_each(
            pool,
            threads,
            budget.part(_WISH_SHARE),
            problems,
            lambda problem, part: _wish(problem, offers, seed, part),
        )
        search = _RosterSearch(problems, offers, cover(offers, wishes), seed, pool)
        _for_each(
            pool,
            threads,
            budget.part(_FIRST_PLAN_SHARE),
            search.days,
            lambda day, part: day.begin(search.shifts, part),
        )
        rides = sum(len(problem.requests) for problem in problems)
        price = _FIRST_PRICE * max(sum(plan.cost for plan in wishes), 1.0) / rides
        cheapest_run = min(
            offer.pay(Shift(0, 0, min(offer.lengths))) for offer in offers
        )
        for stage, heat in enumerate(np.geomspace(_HOT, _COLD, _STAGES)):
            if not budget.has_time:
                break
            if punctuality:
                if stage:
                    excess = punctuality.excess(
                        [day.plan() for day in search.days[:_DAYS_TRIED]],
                    )
                    price *= float(np.clip(excess, *_PRICE_STEPS))
                for day in search.days:
                    day.price_lateness(
                        punctuality.outlook,
                        price,
                        punctuality.ride_weight,
                    )
            search.anneal(budget.part(1 / (_STAGES - stage)), heat * cheapest_run)
    return sorted(filter(None, search.best))


def _for_each(
    pool: ThreadPoolExecutor,
    threads: int,
    budget: Budget,
    items: Sequence[Item],
    work: Callable[[Item, Budget], Result],
) -> list[Result]:
    """Each item gets an equal part of the budget."""
    turns = math.ceil(len(items) / threads)
    seconds = None if budget.seconds is None else budget.seconds / turns
    iterations = None if budget.iterations is None else budget.iterations // len(items)
    results = list(
        pool.map(
            lambda item: work(
                item,
                Budget(seconds, iterations, interrupted=budget.interrupted),
            ),
            items,
        ),
    )
    budget.spend(budget.iterations or 0)
    return results


def _wish(problem: Problem, offers: Sequence[Offer], seed: int, budget: Budget) -> Plan:
    """The day's plan if each vehicle were paid only while it is out."""
    longest = {offer.vehicle_type.name: max(offer.lengths) for offer in offers}
    fleet = [
        replace(
            vehicle_type,
            max_duration=min(
                vehicle_type.max_duration,
                longest.get(vehicle_type.name, math.inf),
            ),
        )
        for vehicle_type in problem.fleet
    ]
    # A run that ends frees its vehicle for another.
    fleet = [
        replace(vehicle_type, count=None)
        if vehicle_type.name in longest
        else vehicle_type
        for vehicle_type in fleet
    ]
    engine = Engine(Workspace(replace(problem, fleet=fleet)), seed, 1)
    engine.search(budget)
    return engine.plan()


class _RosterSearch:
    """This designs a roster, by moving the runs under the plans of all the days at once."""

    def __init__(
        self,
        problems: Sequence[Problem],
        offers: Sequence[Offer],
        start: Sequence[Shift],
        seed: int,
        pool: ThreadPoolExecutor,
    ) -> None:
        self._offers = offers
        self._pool = pool
        self._random = np.random.default_rng([seed % 2**64, 1])
        spare = [
            number
            for number in range(len(offers))
            for _ in range(_SPARE_SLOTS + len(start) // 4)
        ]
        slots = [shift.offer for shift in start] + spare
        self.shifts: list[Shift | None] = [*start, *(None for _ in spare)]
        self.best = list(self.shifts)
        self.moves = Moves(offers, slots, self.shifts, seed)
        self.days = [
            DayPlan(problem, offers, slots, seed + number)
            for number, problem in enumerate(problems)
        ]

    def pay(self, shifts: Iterable[Shift | None]) -> float:
        return sum(self._offers[shift.offer].pay(shift) for shift in shifts if shift)

    def added_pay(self, change: Change) -> float:
        return self.pay(change.values()) - self.pay(
            self.shifts[slot] for slot in change
        )

    def _cost(self) -> float:
        return self.pay(self.shifts) + sum(day.cost for day in self.days) / len(
            self.days,
        )

    def anneal(self, budget: Budget, temperature: float) -> None:
        """`best` is then the best of this stage."""
        least = self._cost()
        self.best = list(self.shifts)
        while not budget.spent:
            before = sum(day.iterations for day in self.days)
            change = self.moves.draw() if self._random.integers(_POLISHING) else {}
            spans = self.moves.spans(change) if change else [(-math.inf, math.inf)]
            allowed = self._random.exponential(temperature) - self.added_pay(change)
            self.settle(change, self._is_within(change, spans, allowed) or not change)
            if self._cost() < least:
                least = self._cost()
                self.best = list(self.shifts)
            budget.spend(max(sum(day.iterations for day in self.days) - before, 1))

    def _is_within(self, change: Change, spans: Sequence[Span], allowed: float) -> bool:
        """Whether the change adds no more than is `allowed` to the mean day."""
        days = [
            self.days[number] for number in self._random.permutation(len(self.days))
        ]
        added = list[float]()
        for group in (days[:_FIRST_DAYS], days[_FIRST_DAYS:]):
            if (
                change
                and added
                and self._looks_hopeless(days[:_FIRST_DAYS], added, allowed)
            ):
                return False
            added += self._pool.map(lambda day: day.attempt(change, spans), group)
        return sum(added) / len(added) <= allowed

    def _looks_hopeless(
        self,
        days: Sequence[DayPlan],
        added: Sequence[float],
        allowed: float,
    ) -> bool:
        """By the first `days`. While a rider who must be carried is left out, nothing does."""
        if math.inf in added:
            return True
        if any(day.must_serve and day.waiting for day in self.days):
            return False
        if any(day.must_serve and day.riders_gained < 0 for day in days):
            return True
        error = np.std(added) / math.sqrt(max(len(added) - 1, 1))
        return bool(np.mean(added) - _DOUBT * error > allowed)

    def settle(self, change: Change, keep: bool) -> None:
        for day in self.days:
            day.conclude(keep)
        if keep:
            for slot, shift in change.items():
                self.shifts[slot] = shift


def widen(
    problem: Problem,
    offers: Sequence[Offer],
    shifts: Sequence[Shift],
    plan: Plan,
    names: Sequence[str],
    seed: int,
) -> list[Shift]:
    """Lengthen or add runs until they carry those whom the `plan` leaves out, as far as any can.

    The plan's vehicles have the `names`, which are in the order of the shifts.
    """
    warm_up()
    with ThreadPoolExecutor(1) as pool:
        search = _RosterSearch([problem], offers, shifts, seed, pool)
    (day,) = search.days
    slots = {name: slot_name(slot) for slot, name in enumerate(names)}
    routes = [
        route._replace(vehicle=slots.get(route.vehicle, route.vehicle))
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
