"""The cheapest plan that reaches an on-time target in simulation."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from network import InputError
from planner import Plan, Problem
from planner.budget import Budget, Progress
from planner.solving import booked_ahead, deliver, lane_count, make_promises, start_engine
from sim.replay.conditions import Conditions
from sim.replay.draws import most_typical
from sim.results.outcome import Outcome
from sim.simulation import simulate

if TYPE_CHECKING:
    from planner.lns.cautious import CautiousPlanner

_DEFAULT_SECONDS = 60.0
_FIRST_PLAN_SHARE = 0.2
# Each trial's heat and cushion. On a large day the heats fall, to add up to one long annealing.
# A plan that just passes its trial may fail its confirmation, so some trials aim higher, by a
# cushion of this many margins of error: one while routes can still change much, and the last two.
_TRIALS = ((1.0, 0.0), (0.8, 0.0), (0.55, 1.0), (0.35, 0.0), (0.2, 0.0), (0.1, 0.4), (0.05, 1.0))
# A small day settles within one trial, and does better when all start from the same mild heat.
_MILD_HEAT, _SMALL_AND_LARGE = 0.3, (300, 1000)  # requests
_TRIAL_SHARE, _CONFIRMING_SHARE = 0.015, 0.07  # of the time, for one simulation of each sort
_TRIAL_DAYS, _CONFIRMING_DAYS = (10, 400), (30, 2000)
_COUNTED_DAYS = 100  # for a trial, where the limit is on iterations
_FIRST_PRICE = 0.5  # of the mean cost of a request
_STEPS = (0.25, 8.0)  # the least and the most that a price is multiplied by
_PRICE_POWER = 1.5  # halving lateness takes about 2 to this power times the price
# Days to choose on and days to confirm on, apart from each other and from any that a user picks.
_TRIAL_SEEDS, _CONFIRMING_SEEDS = 2**40, 2**41
_SCREENED_DAYS = 4000  # drawn, to find a typical run of days for the trials


@dataclass(frozen=True, repr=False)
class Reliability:
    """The chosen `plan`, and its `outcome` on days that had no part in the choice.

    `reached` says whether the whole 95% interval of its on-time share is at or above the target.
    If not, the plan is the most punctual one found. `curve` lists the plans that were tried.
    """

    plan: Plan
    target: float
    reached: bool
    outcome: Outcome
    curve: pd.DataFrame

    def __repr__(self) -> str:
        return f"<Reliability: {describe(self.plan.details['reliability'])}>"


def describe(found: object) -> str:
    """A sentence on the `reliability` entry of a plan's details."""
    assert isinstance(found, dict)
    seen = f"{found['on_time_share']:.1%} on time on {found['days']} fresh simulated days"
    if found["reached"]:
        return f"The target of {found['target']:.1%} on time is reached: {seen}."
    if found["on_time_share"] >= found["target"]:
        return (
            f"The target of {found['target']:.1%} on time is not confirmed: {seen} is too close "
            "to tell. Allow more time."
        )
    return (
        f"This fleet cannot reach {found['target']:.1%} on time, as far as the search could find. "
        f"Its most punctual plan is {seen}. Add vehicles, widen the windows or allow more time."
    )


class _Trial(NamedTuple):
    price: float
    plan: Plan
    cost: float
    on_time: float
    margin: float  # half the width of its interval


def plan_reliably(
    problem: Problem,
    conditions: Conditions,
    target: float = 0.95,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    start: Plan | None = None,
    progress: Progress | None = None,
    keep: float | None = None,
) -> Reliability:
    """Find the cheapest plan whose simulated on-time share reaches `target`.

    Lateness is given a price, which is raised or lowered after each simulation. The limits cover
    the whole procedure, and default to 60 s. No request is left out for the sake of punctuality.
    """
    if not 0 < target <= 1:
        raise InputError(f"the reliability target is a share, such as 0.95, not {target:g}")
    from planner.lns.cautious import CautiousPlanner

    budget, booked = Budget(time_limit, iterations, progress), booked_ahead(problem)
    budget.default_to(seconds=_DEFAULT_SECONDS)
    lanes = lane_count(threads, iterations)
    promises = make_promises(booked, start, keep, seed, lanes, budget)
    judge = _Judge(
        lambda plan: deliver(promises.account(plan), problem, budget), conditions, budget, seed
    )
    if not booked.requests:
        return judge.choose([judge.trial(0.0, Plan(booked, []))], target)
    engine = start_engine(promises.problem, seed, lanes, budget, promises.start)
    with budget.stopping_on_interrupt():
        engine.search(budget.part(_FIRST_PLAN_SHARE))
        trials = [judge.trial(0.0, engine.plan())]
        if trials[0].plan.routes and not judge.passes(trials[0], target):
            cautious = CautiousPlanner(engine, *_noise(conditions))
            _try_prices(cautious, judge, trials, target, budget)
        return judge.choose(trials, target)


def _noise(conditions: Conditions) -> tuple[float, float, float, float]:
    """The conditions as the planner's rough model sees them. Simulation corrects for the rest."""
    travel_cv, mean = conditions.travel_cv, 1.0
    if conditions.travel_noise:
        factors = conditions.travel_noise.ppf((np.arange(200) + 0.5) / 200)
        travel_cv, mean = float(np.std(factors)), float(np.mean(factors))
    return (
        max(travel_cv, 0.05),
        conditions.day_cv,
        conditions.service_cv,
        conditions.slowdown * mean - 1,
    )


def _try_prices(
    cautious: CautiousPlanner, judge: _Judge, trials: list[_Trial], target: float, budget: Budget
) -> None:
    plain = trials[0].plan
    price = (
        _FIRST_PRICE * max(plain.cost, 1.0) / (len(plain.problem.requests) - len(plain.unserved))
    )
    largeness = float(np.interp(len(plain.problem.requests), _SMALL_AND_LARGE, (0, 1)))
    for done, (falling, cushion) in enumerate(_TRIALS):
        heat = _MILD_HEAT * math.pow(falling / _MILD_HEAT, largeness)
        left = len(_TRIALS) - done
        price = _next_price(trials, judge, target, cushion) if done else price
        reserved = judge.seconds_needed(left)
        if budget.interrupted.is_set() or (
            budget.seconds_left < judge.seconds_needed(1) and trials[1:]
        ):
            return
        share = max(1 - reserved / max(budget.seconds_left, 1e-9), 0.1) / left
        trials.append(judge.trial(price, cautious.plan(price, budget.part(share), heat)))


def _next_price(trials: list[_Trial], judge: _Judge, target: float, cushion: float) -> float:
    """Aim past the target. Each trial suggests a price, and the nearer it came the more it counts."""

    def step(trial: _Trial) -> float:
        allowed = max(1 - target - 1.3 * judge.needed_margin(trial), 1e-4)
        allowed = max(allowed - cushion * trial.margin, allowed / 2)
        return math.pow(max(1 - trial.on_time, 1e-4) / allowed, _PRICE_POWER)

    if not any(judge.passes(trial, target) for trial in trials):
        haste = 2 if len(trials) > 2 else 1
        return trials[-1].price * float(np.clip(step(trials[-1]) * haste, *_STEPS))
    steps = np.log([step(trial) for trial in trials[1:]])
    suggested = np.log([trial.price for trial in trials[1:]]) + np.clip(steps, *np.log(_STEPS))
    return math.exp(np.average(suggested, weights=(np.abs(steps) + 0.1) ** -2))


class _Judge:
    """Simulates plans, on as many days as the time allows."""

    def __init__(
        self, finish: Callable[[Plan], Plan], conditions: Conditions, budget: Budget, seed: int
    ) -> None:
        self._finish = finish
        self._conditions = conditions
        self._budget = budget
        self._seed = seed
        self._day_seconds: float | None = None

    def _days(self, share: float, bounds: tuple[int, int]) -> int:
        if self._conditions.certain:
            return 1
        if self._budget.iterations is not None or self._budget.seconds is None:
            return round(_COUNTED_DAYS * share / _TRIAL_SHARE)
        return int(np.clip(share * self._budget.seconds / (self._day_seconds or 1.0), *bounds))

    @cached_property
    def _trial_seed(self) -> int:
        """All trials meet the same few days, so their luck would mislead every one of them."""
        days, first = self._days(_TRIAL_SHARE, _TRIAL_DAYS), _TRIAL_SEEDS + self._seed
        seeds = range(first, first + _SCREENED_DAYS // max(days, _TRIAL_DAYS[0]) * 2**30, 2**30)
        return most_typical(seeds, days)

    def seconds_needed(self, trials: int) -> float:
        days = trials * self._days(_TRIAL_SHARE, _TRIAL_DAYS) + 2 * self._days(
            _CONFIRMING_SHARE, _CONFIRMING_DAYS
        )
        # Timing, checking and setting up a plan take about as long as twelve days.
        return (days + 12 * trials) * (self._day_seconds or 0.0)

    def trial(self, price: float, plan: Plan) -> _Trial:
        plan = self._finish(plan)
        if self._day_seconds is None:
            simulate(plan, self._conditions, 1, threads=1)  # loads what a replay needs
            began = time.perf_counter()
            simulate(plan, self._conditions, 5, threads=1)
            self._day_seconds = (time.perf_counter() - began) / 7
        days = self._days(_TRIAL_SHARE, _TRIAL_DAYS)
        summary = simulate(
            plan, self._conditions, days, self._trial_seed, threads=1
        ).summary.fillna(1.0)
        mean, low = summary["mean"]["on_time_share"], summary["ci_low"]["on_time_share"]
        return _Trial(price, plan, summary["mean"]["cost"], mean, mean - low)

    def needed_margin(self, trial: _Trial) -> float:
        """How far above the target a trial has to be, for its confirmation to be likely."""
        ratio = self._days(_TRIAL_SHARE, _TRIAL_DAYS) / self._days(
            _CONFIRMING_SHARE, _CONFIRMING_DAYS
        )
        return trial.margin * math.sqrt(ratio)

    def passes(self, trial: _Trial, target: float) -> bool:
        return trial.on_time - self.needed_margin(trial) >= target - 1e-12

    def choose(self, trials: list[_Trial], target: float) -> Reliability:
        """Confirm the cheapest plan that passed. Should it fail, the next gets new days of its own."""
        safest = max(trials, key=lambda trial: (trial.on_time, -trial.cost))
        candidates = sorted(
            (t for t in trials if self.passes(t, target)), key=lambda trial: trial.cost
        )[:1]
        if not candidates or candidates[0] is not safest:
            safer = [
                t for t in trials if candidates and t.on_time > candidates[0].on_time + t.margin / 4
            ]
            candidates += sorted(safer, key=lambda trial: trial.cost)[:1] + [safest]
        days = self._days(_CONFIRMING_SHARE, _CONFIRMING_DAYS)
        for attempt, trial in enumerate(candidates, 1):
            outcome = simulate(
                trial.plan,
                self._conditions,
                days,
                attempt * _CONFIRMING_SEEDS + self._seed,
                threads=1,
            )
            share = outcome.summary.fillna(1.0).loc["on_time_share"]
            if (reached := bool(share["ci_low"] >= target - 1e-12)) or trial is safest:
                break
        rows = [(t.price, t.cost, t.on_time, t is trial) for t in trials]
        curve = pd.DataFrame(rows, columns=["lateness_price", "cost", "on_time_share", "chosen"])
        found = {
            "target": target,
            "reached": reached,
            "on_time_share": float(share["mean"]),
            "days": days,
        }
        details = {
            **trial.plan.details,
            "method": "lns",
            "reliability": found | {"curve": curve.to_dict("records")},
        }
        return Reliability(replace(trial.plan, details=details), target, reached, outcome, curve)
