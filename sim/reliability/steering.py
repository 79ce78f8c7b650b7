"""A search that puts a price on lateness, and steers that price towards a goal by trying plans out."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from network.basics.arrays import Floats
from planner import Plan, Problem
from planner.budget import Budget
from planner.model.plan import left_out
from planner.promises import Promises
from planner.solving import (
    booked_ahead,
    deliver,
    make_promises,
    negotiated,
    search_threads,
    searched_with,
    start_engine,
)
from sim.reliability.margins import energy_factors, with_consumption
from sim.reliability.own_delays import with_own_delays
from sim.reliability.trials import Judge, Trial
from sim.replay.conditions import Conditions

if TYPE_CHECKING:
    from planner.lns.engine import Engine
    from planner.lns.jams import JammedDays
    from planner.lns.lateness_pricing import CautiousPlanner, Outlook

_STAGES = 30  # of the one cooling
_LANDING_SHARE = 0.08
_FIRST_PRICE = 0.5  # of the mean cost of a request
_PRICE_POWER = 2.0  # halving lateness takes about 2 to this power times the price
_STEERING_POWER = 0.5  # less within the cooling, as the routes take time to follow
# The least and the most that a price is multiplied by.
_STEPS = (0.25, 8.0)
_STEERING_STEPS = (0.7, 2.0)
_WEIGHT_STEPS = (0.3, 3.0)
# The least and the most that a long ride and a late drop-off weigh, beside a late pickup.
_WEIGHTS = ((1e-2, 1.0), (1e2, 1e2))
# In margins of error of the confirmation: how far past the goal to aim, and how far will do.
_AIM = 1.55
_ENOUGH = 1.2


class Goal(NamedTuple):
    """Tells the search the most that a plan may miss, of each share of `Trial.missed`.

    Attributes:
        most: Infinite for a share that does not count.
        confirming_days: If the goal has to hold with confidence, on how many days.
    """

    most: Floats
    confirming_days: float = math.inf

    def excess(self, trial: Trial, cushion: float) -> Floats:
        """Each share that the trial missed, as a multiple of what is allowed."""
        margins = 2 * trial.spreads / math.sqrt(self.confirming_days)
        allowed = np.maximum(self.most - cushion * margins, self.most / 2)
        return np.asarray(trial.missed / np.maximum(allowed, 1e-9))

    def shortfall(self, trial: Trial) -> float:
        return float(self.excess(trial, _ENOUGH).max())


class Pacing(NamedTuple):
    """Says how the search divides its budget.

    Attributes:
        first_plan_share: For the plan that is made for cost alone.
        tried_after: The stages of the cooling after which its plan is tried.
        landings: The short searches at the end, each of which is tried.
    """

    first_plan_share: float = 0.12
    tried_after: tuple[int, ...] = (6, 20)
    landings: int = 3


class CautiousSearch:
    """Finds plans near a goal, for `plan_reliably` and `match` to choose from.

    Its arguments are those of `plan_reliably`.
    """

    def __init__(
        self,
        problem: Problem,
        conditions: Conditions,
        budget: Budget,
        seed: int,
        threads: int | None,
        start: Plan | None,
        keep: float | None,
    ) -> None:
        self._problem = problem
        self._booked = booked_ahead(problem)
        self._conditions = conditions
        self._budget = budget
        self._seed = seed
        self._threads = search_threads(threads, budget.iterations)
        self._start = start
        self._keep = keep

    def trials(
        self,
        judge: Judge,
        goal_for: Callable[[], Goal],
        pacing: Pacing,
    ) -> list[Trial]:
        """The goal is asked for once the judge knows how long a simulation takes."""
        from planner.lns.lateness_pricing import CautiousPlanner

        def tried(price: float, make: Callable[[], Plan]) -> Trial:
            return judge.trial(price, lambda: self._finished(promises, make()))

        if not self._booked.requests:
            promises = self._promises(self._booked)
            return [tried(0.0, lambda: Plan(self._booked, []))]
        promises, engine = self._with_a_margin(pacing.first_plan_share)

        def plain_plan() -> Plan:
            return promises.steadied(engine.plan())

        trials = [tried(0.0, plain_plan)]
        goal = goal_for()
        if trials[0].plan.routes and goal.shortfall(trials[0]) > 1:
            outlook = outlook_of(_as_planned_for(self._booked, self._conditions))
            outlook = outlook._replace(
                jams=_jammed_days(self._booked, self._conditions)
            )
            outlook = with_own_delays(
                outlook, self._conditions, trials[0].plan, self._seed
            )
            planner = CautiousPlanner(engine, outlook, promises.steady)
            _Steering(planner, judge, tried, goal, pacing, trials).run(self._budget)
        else:  # punctuality comes free, so the time goes to the cost
            engine.search(_searching_part(self._budget, judge, 1, 1.0))
            trials.append(tried(0.0, plain_plan))
        return carrying_most(trials)

    def _promises(self, problem: Problem) -> Promises:
        return make_promises(
            problem, self._start, self._keep, self._seed, self._threads, self._budget
        )

    def _with_a_margin(self, share: float) -> tuple[Promises, Engine]:
        """The first search, for the highest consumption at which it leaves no further rider out."""
        searches = []
        for factor in energy_factors(self._booked, self._conditions):
            promises = self._promises(with_consumption(self._booked, factor))
            engine = self._first_search(promises, share)
            served = int(engine.best.routes["rides"].sum())
            if (
                served == len(self._booked.requests)
                or self._booked.unserved_cost is not None
            ):
                return promises, engine
            searches.append((served, promises, engine))
        _, promises, engine = max(searches, key=lambda search: search[0])
        return promises, engine

    def _first_search(self, promises: Promises, share: float) -> Engine:
        budget = self._budget
        engine = start_engine(
            promises.problem, self._seed, self._threads, budget, promises.start
        )
        engine.keep_steady(promises.told)
        engine.search(budget.part(share))
        if self._problem.negotiation:
            return negotiated(engine, promises, self._seed, budget)
        return engine

    def _finished(self, promises: Promises, plan: Plan) -> Plan:
        made = searched_with(self._seed, self._threads, self._budget)
        plan = promises.account(replace(plan, details=made | plan.details))
        return deliver(plan, self._problem, self._budget)


def carrying_most(trials: list[Trial]) -> list[Trial]:
    """A plan that leaves more riders out than another, at no price, is cheap for the wrong reason."""
    if trials[0].plan.problem.unserved_cost is not None:
        return trials
    fewest = min(len(left_out(trial.plan)) for trial in trials)
    return [trial for trial in trials if len(left_out(trial.plan)) == fewest]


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


def _jammed_days(problem: Problem, conditions: Conditions) -> JammedDays | None:
    """A day with any incident is taken to have them all."""
    from planner.lns.jams import JammedDays

    travel = problem.travel
    disruptions = conditions.disruptions(travel)
    if disruptions is None:
        return None
    chances = list(enumerate(disruptions.probabilities))
    possible = frozenset(number for number, chance in chances if chance > 0)
    spared = math.prod(1 - chance for _, chance in chances if chance < 1)
    return JammedDays(
        usual=travel.under(travel.congestion, disruptions.hours(disruptions.certain)),
        worst=travel.under(travel.congestion, disruptions.hours(possible)),
        share=1 - spared,
    )


def _searching_part(
    budget: Budget,
    judge: Judge,
    trials_left: int,
    share: float,
) -> Budget:
    """A share of what remains once the trials and the confirmation have had theirs."""
    free = 1 - judge.seconds_for(trials_left) / max(budget.seconds_left, 1e-9)
    return budget.part(share * max(free, 0.05))


class _Steering:
    """One cooling, along which the price of lateness follows the search's own estimate of it.

    A few trials on the way say what that estimate has to be. The last ones land on the goal.
    """

    def __init__(
        self,
        planner: CautiousPlanner,
        judge: Judge,
        tried: Callable[[float, Callable[[], Plan]], Trial],
        goal: Goal,
        pacing: Pacing,
        trials: list[Trial],
    ) -> None:
        self._planner = planner
        self._judge = judge
        self._tried = tried
        self._goal = goal
        self._pacing = pacing
        self._trials = trials
        plain = trials[0].plan
        rides = len(plain.problem.requests) - len(plain.unserved)
        self._price = _FIRST_PRICE * max(plain.cost, 1.0) / rides
        self._wanted_risk = goal.most[0] * rides
        self._counts = np.isfinite(goal.most[1:])
        # Of a long ride and a late drop-off.
        self._weights = np.array([float(self._counts[0]), 1.0])

    def run(self, budget: Budget) -> None:
        self._cool(budget)
        self._land(budget)

    def _cool(self, budget: Budget) -> None:
        _, tried_after, landings = self._pacing
        for stage in range(_STAGES):
            if not budget.has_time:
                break
            trials_left = landings + sum(after >= stage for after in tried_after)
            share = 1 / (_STAGES - stage + _LANDING_SHARE * _STAGES)
            self._planner.set_prices(self._price, *self._weights)
            part = _searching_part(budget, self._judge, trials_left, share)
            self._planner.cool(part, stage / _STAGES, (stage + 1) / _STAGES)
            if stage in tried_after:
                self._wanted_risk = self._planner.risk / self._try()
            excess = self._planner.risk / max(self._wanted_risk, 1e-9)
            self._scale_price(excess, _STEERING_POWER, _STEERING_STEPS)

    def _land(self, budget: Budget) -> None:
        has_passed = False
        for left in range(self._pacing.landings, 0, -1):
            has_tried = len(self._trials) > 1
            if budget.interrupted.is_set() or (has_tried and not budget.has_time):
                break
            self._planner.set_prices(self._price, *self._weights)
            part = _searching_part(budget, self._judge, left, 1 / left)
            self._planner.cool(part, 1.0, 1.0)
            excess = self._try()
            has_passed = has_passed or self._goal.shortfall(self._trials[-1]) <= 1
            if not has_passed and left <= 2:
                excess *= 1.15
            self._scale_price(excess, _PRICE_POWER, _STEPS)

    def _try(self) -> float:
        """Try the best plan, and weigh the shares anew. Returns by what factor its risk is too high."""
        trial = self._tried(self._price, self._planner.plan)
        self._trials.append(trial)
        excess = np.maximum(self._goal.excess(trial, _AIM), 0.05)
        late = float(excess[0])
        steps = np.clip(excess[1:] / late, *_WEIGHT_STEPS)
        weights = np.clip(self._weights * steps, *_WEIGHTS)
        self._weights = np.where(self._counts, weights, self._weights)
        return float(excess.max()) if late < 0.5 else late

    def _scale_price(
        self,
        excess: float,
        power: float,
        steps: tuple[float, float],
    ) -> None:
        ceiling = 1e3 * max(self._trials[0].cost, 1.0)
        step = np.clip(excess**power, *steps)
        self._price = float(np.clip(self._price * step, 1e-6, ceiling))
