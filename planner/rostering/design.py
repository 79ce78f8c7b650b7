"""The course of a roster's design: the days' wishes, a covering of them, and then annealing."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from planner.budget import Budget
from planner.lns.lateness_pricing import Outlook
from planner.model.plan import Plan
from planner.model.problem import Problem
from planner.rostering.covering import cover
from planner.rostering.day_plan import WHOLE_DAY, DayPlan
from planner.rostering.offers import Offer, Shift
from planner.rostering.search import RosterSearch
from planner.rostering.wishes import first_needed, last_needed, wish
from planner.rostering.worth import WAGES, Worth
from planner.solving import warm_up

Item = TypeVar("Item")
Result = TypeVar("Result")
_WISH_SHARE = 0.035  # for each wage
_FIRST_PLAN_SHARE = 0.05
_STAGES = 16
# Shares of the pay for the shortest run.
_HOT = 0.04
_COLD = 0.005
_FIRST_PRICE = 0.5  # of a late stop, in mean costs of a ride
_PRICE_STEPS = (0.6, 2.5)
_DAYS_TRIED = 6
# Of the budget for split shifts, in which both rosters are planned afresh.
_AFRESH_SHARE = 0.25
_PRICING_ROUNDS = 4  # of lateness, on those fresh plans
_MARGIN = 1.0  # standard errors over the days, by which split shifts have to be cheaper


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
    last = last_needed(problems)
    offers = [
        replace(offer, first_needed=first_needed(offer, problems), last_needed=last)
        for offer in offers
    ]
    with ThreadPoolExecutor(threads) as pool:
        wishes = [
            _for_each(
                pool,
                threads,
                budget.part(_WISH_SHARE),
                [(problem, wage) for problem in problems],
                lambda job, part: wish(job[0], offers, job[1], seed, part),
            )
            for wage in WAGES
        ]
        worth = Worth(offers, wishes)
        first = cover(offers, worth)
        search = RosterSearch(problems, offers, first, seed, pool, worth)
        _for_each(
            pool,
            threads,
            budget.part(_FIRST_PLAN_SHARE),
            search.days,
            lambda day, part: day.begin(search.shifts, part),
        )
        cost = sum(plan.cost for plan in wishes[WAGES.index(1)])
        lateness = _Lateness(punctuality, problems, cost)
        cheapest_run = min(offer.pay(min(offer.lengths)) for offer in offers)
        for stage, heat in enumerate(np.geomspace(_HOT, _COLD, _STAGES)):
            if not budget.has_time:
                break
            if stage:
                lateness.adjust(search.days)
            lateness.charge(search.days)
            search.anneal(budget.part(1 / (_STAGES - stage)), heat * cheapest_run)
    return sorted(filter(None, search.best))


def with_split_shifts(
    unbroken: Sequence[Shift],
    problems: Sequence[Problem],
    offers: Sequence[Offer],
    budget: Budget,
    seed: int,
    threads: int,
    punctuality: Punctuality | None = None,
) -> list[Shift]:
    """A design from offers that allow split shifts, if it is clearly cheaper, and else the `unbroken` runs.

    A search with more to choose from can end worse by bad luck, and its own plans have been
    polished for its roster. So both rosters are planned afresh, on the same days, with the same seeds.
    """
    # Set aside first, since the last attempt of a search may overrun its budget.
    afresh = budget.part(_AFRESH_SHARE)
    part = budget.part(1 - _AFRESH_SHARE)
    split = design(problems, offers, part, seed, threads, punctuality)
    has_split_shifts = any(shift.gap for shift in split)
    # With none, it would only be a second draw of the same luck.
    if not has_split_shifts or budget.interrupted.is_set():
        return list(unbroken)
    rosters = unbroken, split
    old, new = _planned_afresh(rosters, problems, offers, afresh, seed, threads)
    lateness = _Lateness(punctuality, problems, _pay(offers, unbroken) * len(old))
    for _ in range(_PRICING_ROUNDS if punctuality else 0):
        lateness.charge(old + new)
        for day in old + new:
            day.attempt({}, [WHOLE_DAY])
            day.conclude(keep=True)
        lateness.adjust(old)
    saved_pay = _pay(offers, unbroken) - _pay(offers, split)
    is_better = _is_clearly_better(old, new, saved_pay)
    return split if is_better and not budget.interrupted.is_set() else list(unbroken)


def _planned_afresh(
    rosters: tuple[Sequence[Shift], Sequence[Shift]],
    problems: Sequence[Problem],
    offers: Sequence[Offer],
    budget: Budget,
    seed: int,
    threads: int,
) -> tuple[list[DayPlan], list[DayPlan]]:
    """The days under each roster. Both have the same slots, so that a rider left out costs them the same."""
    first, second = rosters
    slots = [shift.offer for shift in (*first, *second)]
    jobs = [
        (DayPlan(problem, offers, slots, seed + number), shifts)
        for shifts in ([*first, *[None] * len(second)], [*[None] * len(first), *second])
        for number, problem in enumerate(problems)
    ]
    with ThreadPoolExecutor(threads) as pool:
        _for_each(
            pool,
            threads,
            budget,
            jobs,
            lambda job, part: job[0].begin(job[1], part),
        )
    days = [day for day, _ in jobs]
    return days[: len(problems)], days[len(problems) :]


def _pay(offers: Sequence[Offer], shifts: Sequence[Shift]) -> float:
    return sum(offers[shift.offer].pay(shift.length) for shift in shifts)


def _is_clearly_better(
    old: Sequence[DayPlan],
    new: Sequence[DayPlan],
    saved_pay: float,
) -> bool:
    """Carrying riders who must be carried comes before any cost."""
    pairs = list(zip(old, new, strict=True))
    if old[0].must_serve:
        gained = sum(
            len(before.waiting) - len(after.waiting) for before, after in pairs
        )
        if gained:
            return gained > 0
    savings = [saved_pay + before.cost - after.cost for before, after in pairs]
    error = np.std(savings) / math.sqrt(max(len(savings) - 1, 1))
    return bool(np.mean(savings) > _MARGIN * error)


class _Lateness:
    """This holds the price of a late stop, and moves it until the days' plans are just punctual enough.

    With no `punctuality` it does nothing. `cost` is about that of all the problems together.
    """

    def __init__(
        self,
        punctuality: Punctuality | None,
        problems: Sequence[Problem],
        cost: float,
    ) -> None:
        self._punctuality = punctuality
        rides = sum(len(problem.requests) for problem in problems)
        self._price = _FIRST_PRICE * max(cost, 1.0) / rides

    def adjust(self, days: Sequence[DayPlan]) -> None:
        if self._punctuality:
            plans = [day.plan() for day in days[:_DAYS_TRIED]]
            excess = self._punctuality.excess(plans)
            self._price *= float(np.clip(excess, *_PRICE_STEPS))

    def charge(self, days: Sequence[DayPlan]) -> None:
        if self._punctuality:
            outlook, ride_weight, _ = self._punctuality
            for day in days:
                day.price_lateness(outlook, self._price, ride_weight)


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
