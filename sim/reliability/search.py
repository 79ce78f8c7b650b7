"""The cheapest plan that reaches an on-time target in simulation."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from network import InputError
from network.basics import lazy_pandas as pd
from network.basics.progress import Progress
from planner import Plan, Problem
from planner.budget import Budget
from planner.model.details import CurvePoint, Details, ReliabilityDetails
from planner.solving import (
    booked_ahead,
    deliver,
    make_promises,
    search_threads,
    start_engine,
)
from sim.reliability.trials import Judge, Trial
from sim.reliability.verdict import describe, fingerprint
from sim.replay.conditions import Conditions
from sim.results.outcome import Outcome

if TYPE_CHECKING:
    from planner.lns.lateness_pricing import CautiousPlanner, Outlook

_DEFAULT_SECONDS = 60.0
_FIRST_PLAN_SHARE = 0.12
_LANDING_SHARE = 0.08
# Of the one cooling.
_STAGES = 30
_TRIED_AFTER = (6, 20)
_LANDINGS = 3
_FIRST_PRICE = 0.5  # of the mean cost of a request
_PRICE_POWER = 2.0  # halving lateness takes about 2 to this power times the price
_STEERING_POWER = 0.5  # less within the cooling, as the routes take time to follow
# The least and the most that a price is multiplied by.
_STEPS = (0.25, 8.0)
_STEERING_STEPS = (0.7, 2.0)
# In margins of error of the confirmation: how far past the target to aim, and how far will do.
_AIM = 1.55
_ENOUGH = 1.2


@dataclass(frozen=True, repr=False)
class Reliability:
    """What `plan_reliably` found.

    Attributes:
        plan: The cheapest that reached the target, or else the most punctual.
        target: The `kept_share` that was asked for.
        reached: Whether the whole 95% interval of that share is at or above the target.
        outcome: The plan's simulation, on days that had no part in the choice.
        curve: A row for each plan that was tried, with its cost and its shares.
    """

    plan: Plan
    target: float
    reached: bool
    outcome: Outcome
    curve: pd.DataFrame

    def __repr__(self) -> str:
        found = self.plan.details["reliability"]
        return f"<Reliability: {describe(found)}>"


class _Goal(NamedTuple):
    """The shares of rides that may be late, and that may run over their limit."""

    late: float
    over: float

    def excess(self, trial: Trial, cushion: float) -> list[float]:
        """Each share that the trial missed, as a multiple of what is allowed."""
        multiples = []
        for most, margin, missed in zip(self, trial.margins, trial.missed, strict=True):
            allowed = max(most - cushion * margin, most / 2, 1e-9)
            multiples.append(missed / allowed)
        return multiples

    def shortfall(self, trial: Trial) -> float:
        return max(self.excess(trial, _ENOUGH))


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
    within_ride_limit: float | None = None,
) -> Reliability:
    """Find the cheapest plan whose simulated `kept_share` reaches a target.

    No request is left out for the sake of punctuality.

    Args:
        problem: The day to plan.
        conditions: The delays that the plan has to withstand.
        target: The share of accepted rides to carry on time, such as 0.95.
        time_limit: Seconds for the whole procedure. With no limit, it is 60.
        iterations: A limit that gives the same plan on every run.
        seed: Another seed gives another search, and other days.
        threads: How many searches run side by side, as in `planner.solve`.
        start: A plan to go on from.
        progress: Is called now and then with the share of the limit that is used.
        keep: The minutes by which a pickup of `start` may move.
        within_ride_limit: The share of rides that must also keep their ride limit.

    Example:
        >>> conditions = sim.Conditions(travel_cv=0.1)
        >>> sim.plan_reliably(problem, conditions, 0.9, iterations=100).reached
        True
    """
    for name, share in [
        ("the reliability target", target),
        ("within_ride_limit", within_ride_limit),
    ]:
        if share is not None and not 0 < share <= 1:
            raise InputError(f"{name} is a share, such as 0.95, not {share:g}")
    from planner.lns.lateness_pricing import CautiousPlanner

    budget = Budget(time_limit, iterations, progress)
    booked = booked_ahead(problem)
    budget.default_to(seconds=_DEFAULT_SECONDS)
    threads = search_threads(threads, iterations)
    promises = make_promises(booked, start, keep, seed, threads, budget)

    def finish(plan: Plan) -> Plan:
        return deliver(promises.account(plan), problem, budget)

    judge = Judge(problem, finish, conditions, budget, seed)
    may_run_over = math.inf if within_ride_limit is None else 1 - within_ride_limit
    goal = _Goal(1 - target, may_run_over)
    if not booked.requests:
        empty = judge.trial(0.0, lambda: Plan(booked, []))
        return _choose([empty], judge, target, within_ride_limit, goal)
    engine = start_engine(promises.problem, seed, threads, budget, promises.start)
    engine.keep_steady(promises.told)

    def plain_plan() -> Plan:
        return promises.steadied(engine.plan())

    with budget.stopping_on_interrupt():
        engine.search(budget.part(_FIRST_PLAN_SHARE))
        if problem.negotiation:
            first = engine.plan()
            negotiated = promises.negotiate(first)
            if len(negotiated.unserved) < len(first.unserved):
                engine = start_engine(
                    promises.problem,
                    seed,
                    threads,
                    budget,
                    negotiated,
                )
                engine.keep_steady(promises.told)
                engine.complete()
        trials = [judge.trial(0.0, plain_plan)]
        if trials[0].plan.routes and goal.shortfall(trials[0]) > 1:
            outlook = outlook_of(_as_planned_for(booked, conditions))
            planner = CautiousPlanner(engine, outlook, promises.steady)
            _Steering(planner, judge, goal, trials).run(budget)
        else:  # punctuality comes free, so the time goes to the cost
            engine.search(_searching_part(budget, judge, 1, 1.0))
            trials.append(judge.trial(0.0, plain_plan))
        return _choose(trials, judge, target, within_ride_limit, goal)


def _as_planned_for(problem: Problem, conditions: Conditions) -> Conditions:
    """Where most riders were told their times before the plan, a later pickup brings no later window."""
    told = sum(request.told is not None for request in problem.requests)
    return (
        replace(conditions, promise=None)
        if 2 * told > len(problem.requests)
        else conditions
    )


def outlook_of(conditions: Conditions) -> Outlook:
    """The conditions as the planner's rough model sees them. Simulation corrects for the rest."""
    from planner.lns.lateness_pricing import Outlook

    travel_cv = conditions.travel_cv
    mean = 1.0
    if conditions.travel_noise:
        factors = conditions.travel_noise.ppf((np.arange(200) + 0.5) / 200)
        travel_cv = float(np.std(factors))
        mean = float(np.mean(factors))
    return Outlook(
        travel_cv=max(travel_cv, 0.05),
        day_cv=conditions.day_cv,
        service_cv=conditions.service_cv,
        drift=conditions.slowdown * mean - 1,
        promise=conditions.promise,
        grace=conditions.grace,
        early_dropoff=conditions.early_dropoff,
    )


def _searching_part(
    budget: Budget,
    judge: Judge,
    trials_left: int,
    share: float,
) -> Budget:
    """A share of what remains once the trials and the confirmation have had theirs."""
    reserved = trials_left * judge.trial_seconds + judge.confirming_seconds
    free = 1 - reserved / max(budget.seconds_left, 1e-9)
    return budget.part(share * max(free, 0.05))


class _Steering:
    """One cooling, along which the price of lateness follows the search's own estimate of it.

    A few trials on the way say what that estimate has to be. The last ones land on the target.
    """

    def __init__(
        self,
        planner: CautiousPlanner,
        judge: Judge,
        goal: _Goal,
        trials: list[Trial],
    ) -> None:
        self._planner = planner
        self._judge = judge
        self._goal = goal
        self._trials = trials
        plain = trials[0].plan
        rides = len(plain.problem.requests) - len(plain.unserved)
        self._price = _FIRST_PRICE * max(plain.cost, 1.0) / rides
        self._wanted_risk = goal.late * rides
        self._ride_weight = float(goal.over < math.inf)

    def run(self, budget: Budget) -> None:
        self._cool(budget)
        self._land(budget)

    def _cool(self, budget: Budget) -> None:
        for stage in range(_STAGES):
            if not budget.has_time:
                break
            trials_left = _LANDINGS + sum(after >= stage for after in _TRIED_AFTER)
            share = 1 / (_STAGES - stage + _LANDING_SHARE * _STAGES)
            self._planner.set_prices(self._price, self._ride_weight)
            part = _searching_part(budget, self._judge, trials_left, share)
            self._planner.cool(part, stage / _STAGES, (stage + 1) / _STAGES)
            if stage in _TRIED_AFTER:
                self._wanted_risk = self._planner.risk / self._try()
            excess = self._planner.risk / max(self._wanted_risk, 1e-9)
            self._scale_price(excess, _STEERING_POWER, _STEERING_STEPS)

    def _land(self, budget: Budget) -> None:
        for left in range(_LANDINGS, 0, -1):
            has_tried = len(self._trials) > 1
            if budget.interrupted.is_set() or (has_tried and not budget.has_time):
                break
            self._planner.set_prices(self._price, self._ride_weight)
            part = _searching_part(budget, self._judge, left, 1 / left)
            self._planner.cool(part, 1.0, 1.0)
            excess = self._try()
            landings = self._trials[left - _LANDINGS - 1 :]
            passed = any(self._goal.shortfall(trial) <= 1 for trial in landings)
            if not passed and left <= 2:
                excess *= 1.15
            self._scale_price(excess, _PRICE_POWER, _STEPS)

    def _try(self) -> float:
        """Try the best plan. Returns by what factor its risk is too high."""
        trial = self._judge.trial(self._price, self._planner.plan)
        self._trials.append(trial)
        late, over = (max(excess, 0.05) for excess in self._goal.excess(trial, _AIM))
        if not self._ride_weight:
            return late
        step = np.clip(over / late, 0.3, 3)
        self._ride_weight = float(np.clip(self._ride_weight * step, 1e-2, 1e2))
        return max(late, over) if min(late, over) < 0.5 else late

    def _scale_price(
        self,
        excess: float,
        power: float,
        steps: tuple[float, float],
    ) -> None:
        ceiling = 1e3 * max(self._trials[0].cost, 1.0)
        step = np.clip(excess**power, *steps)
        self._price = float(np.clip(self._price * step, 1e-6, ceiling))


def _choose(
    trials: list[Trial],
    judge: Judge,
    target: float,
    within: float | None,
    goal: _Goal,
) -> Reliability:
    """Confirm the cheapest plan that passed. Should it fail, a safer one gets new days of its own."""
    safest = min(trials, key=lambda trial: (goal.shortfall(trial), trial.cost))
    passing = sorted(
        (tried for tried in trials if goal.shortfall(tried) <= 1),
        key=lambda trial: trial.cost,
    )
    safer = [
        tried
        for tried in passing
        if goal.shortfall(tried) < 0.97 * goal.shortfall(passing[0])
    ]
    for attempt, trial in enumerate([*passing[:1], *safer[:1], safest], 1):
        outcome = judge.confirm(trial.plan, attempt)
        kept = outcome.summary.loc["kept_share"].to_dict()
        over = outcome.summary.loc["ride_over_limit_share"].fillna(0.0).to_dict()
        # With a single day that has a ride there is no interval, and with none no share.
        punctual = kept["ci_low"] >= target - 1e-12
        short_enough = over["ci_high"] <= goal.over + 1e-12
        reached = bool(punctual and short_enough)
        if reached or trial is safest:
            break
    curve = [
        CurvePoint(
            lateness_price=float(tried.price),
            cost=float(tried.cost),
            on_time_share=float(tried.on_time_share),
            chosen=tried is trial,
            kept_share=float(1 - tried.missed[0]),
        )
        for tried in trials
    ]
    found = ReliabilityDetails(
        target=target,
        within_ride_limit=within,
        reached=reached,
        kept_share=None if math.isnan(kept["mean"]) else float(kept["mean"]),
        on_time_share=float(outcome.summary["mean"].fillna(0.0)["on_time_share"]),
        over_limit_share=float(over["mean"]),
        days=len(outcome.days),
        curve=curve,
        found_under=fingerprint(trial.plan.problem, outcome.conditions),
    )
    details = trial.plan.details | Details(method="lns", reliability=found)
    plan = replace(trial.plan, details=details)
    return Reliability(plan, target, reached, outcome, pd.DataFrame(curve))
