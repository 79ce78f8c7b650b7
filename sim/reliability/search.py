"""The cheapest plan that reaches an on-time target in simulation."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from network import InputError
from network.basics import lazy_pandas as pd
from network.basics.progress import Progress
from planner import Plan, Problem
from planner.budget import Budget
from planner.model.details import CurvePoint, Details, ReliabilityDetails
from sim.reliability.steering import CautiousSearch, Goal, Pacing
from sim.reliability.trials import Judge, Trial
from sim.reliability.verdict import describe, fingerprint
from sim.replay.conditions import Conditions
from sim.results.outcome import Outcome

_DEFAULT_SECONDS = 60.0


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
    budget = Budget(time_limit, iterations, progress)
    budget.default_to(seconds=_DEFAULT_SECONDS)
    search = CautiousSearch(problem, conditions, budget, seed, threads, start, keep)
    judge = Judge(problem, conditions, budget, seed)
    may_run_over = math.inf if within_ride_limit is None else 1 - within_ride_limit

    def goal() -> Goal:
        most = np.array([1 - target, may_run_over, math.inf])
        return Goal(most, judge.confirming_days)

    with budget.stopping_on_interrupt():
        trials = search.trials(judge, goal, Pacing())
        return _choose(trials, judge, target, within_ride_limit, goal())


def _choose(
    trials: list[Trial],
    judge: Judge,
    target: float,
    within: float | None,
    goal: Goal,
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
        short_enough = over["ci_high"] <= goal.most[1] + 1e-12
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
    if flat := float(outcome.summary["mean"]["flat_batteries"]):
        found["flat_batteries"] = flat
    details = trial.plan.details | Details(method="lns", reliability=found)
    plan = replace(trial.plan, details=details)
    return Reliability(plan, target, reached, outcome, pd.DataFrame(curve))
