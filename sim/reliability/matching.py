"""Plans that serve riders as well as another plan does, at the least cost.

Each day's search aims at that day's rival, and keeps all the plans that it tried on the way. One of
each day's is then chosen, so that the period as a whole is matched: a day that is easy to better
makes up for one that is hard to equal.
"""

import math
from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from network.basics.arrays import Floats
from planner import Plan, check
from planner.budget import Budget
from planner.model.plan import left_out
from sim.reliability.steering import CautiousSearch, Goal, Pacing, carrying_most
from sim.reliability.trials import Judge, Trial
from sim.replay.conditions import Conditions

Held = TypeVar("Held")

# In the order of `Trial.missed`, each with the sign of its better direction.
SERVICE = {"kept_share": 1, "ride_over_limit_share": -1, "appointment_on_time_share": 1}
EQUAL_WITHIN = 0.005  # a share that is no more than this behind counts as equal

_DEFAULT_SECONDS = 12.0
_QUICK_PACING = Pacing(0.2, (2, 6, 10, 15, 20, 25), 4)
_SLOW_PACING = Pacing(0.2)  # where only SimPy can try a plan
_AS_GOOD_AS_NONE = 0.001  # of a share. No price is high enough to bring it to 0
_ERRORS = 2.5  # standard errors, by which the days that judge the match may mislead
_PRICE_OF_A_POINT = 1.0  # by which the period falls short, as a share of its cost


class Candidate(NamedTuple, Generic[Held]):
    """One plan for a day, in any form, for `choose`.

    Attributes:
        cost: As planned, so that it owes nothing to luck with cancellations.
        excess: By how much it misses more than it may, of each share of `SERVICE`.
        wholes: The rides or appointments that each of those is a share of.
    """

    plan: Held
    cost: float
    excess: list[float]
    wholes: list[int]


def match(
    rival: Plan,
    conditions: Conditions,
    budget: Budget,
    seed: int,
    threads: int | None,
    keep: float | None,
    replications: int,
    days: int,
) -> list[Candidate[Plan]]:
    """Plans for the rival's problem, from the cheapest to some that serve as well as it does.

    The match will be judged on a period of so many `days`, each with so many `replications`.
    """
    problem = rival.problem
    budget.default_to(seconds=_DEFAULT_SECONDS)
    judge = Judge(problem, conditions, budget, seed, replications)
    with budget.stopping_on_interrupt():
        theirs = judge.trial(0.0, lambda: rival)
        goal = Goal(_allowed(theirs, replications * days))
        search = CautiousSearch(problem, conditions, budget, seed, threads, rival, keep)
        pacing = _QUICK_PACING if judge.is_quick else _SLOW_PACING
        trials = search.trials(judge, lambda: goal, pacing)
    if not check(rival) and not budget.interrupted.is_set():
        # To change nothing is a sure match.
        trials = carrying_most(
            [*trials, theirs._replace(missed=np.minimum(theirs.missed, goal.most))]
        )
    wholes = _wholes(rival)
    return [
        Candidate(plan, plan.cost, (missed - goal.most).tolist(), wholes)
        for _, plan, _, missed, *_ in trials
    ]


def _allowed(rival: Trial, judged_on: int) -> Floats:
    """What the rival misses, and less where too few days try or judge for an even match to hold.

    The luck of the trials does not average out over a period, since each day's luckiest is chosen.
    """
    errors = rival.spreads * math.sqrt(1 / judged_on + 1 / rival.days)
    caution = np.maximum(_ERRORS * errors - EQUAL_WITHIN, 0.0)
    allowed = np.maximum(rival.missed - caution, rival.missed / 2)
    return np.asarray(np.maximum(allowed, _AS_GOOD_AS_NONE))


def _wholes(rival: Plan) -> list[int]:
    refused = left_out(rival)
    rides = [request for request in rival.problem.requests if request.id not in refused]
    appointments = sum(request.dropoff.latest < math.inf for request in rides)
    return [len(rides), len(rides), appointments]


def choose(days: Sequence[Sequence[Candidate[Held]]]) -> list[Candidate[Held]]:
    """One of each day's: the cheapest that match the period, or else those that come nearest."""
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    candidates = [candidate for day in days for candidate in day]
    shares = len(SERVICE)
    costs = np.array([candidate.cost for candidate in candidates])
    period_cost = max(sum(max(each.cost for each in day) for day in days), 1e-9)
    period_wholes = np.maximum(np.sum([day[0].wholes for day in days], axis=0), 1)
    excess = np.array([np.multiply(each.excess, each.wholes) for each in candidates])
    points = 100 * excess / period_wholes

    # The unknowns: whether each candidate is chosen, and the points by which each share falls short.
    by_day = sparse.block_diag([np.ones((1, len(day))) for day in days])
    one_a_day = sparse.hstack([by_day, sparse.csr_array((len(days), shares))])
    found = milp(
        100 * np.append(costs / period_cost, [_PRICE_OF_A_POINT] * shares),
        integrality=[1] * len(candidates) + [0] * shares,
        bounds=Bounds(0, np.inf),
        constraints=[
            LinearConstraint(one_a_day, 1, 1),
            LinearConstraint(np.hstack([points.T, -np.eye(shares)]), ub=0),
        ],
        options={"node_limit": 2000},
    )
    chosen = np.flatnonzero(found.x[: len(candidates)] > 0.5)
    return [candidates[number] for number in chosen]
