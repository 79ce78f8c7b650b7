"""What each day would like: its plan if vehicles were paid only while they are out."""

import math
from collections.abc import Sequence
from dataclasses import replace

from planner.budget import Budget
from planner.kernel.workspace import Workspace
from planner.lns.engine import Engine
from planner.model.fleet import Cost
from planner.model.plan import Plan
from planner.model.problem import Problem, Request
from planner.model.reasons import boarding_times
from planner.rostering.offers import Offer


def wish(
    problem: Problem, offers: Sequence[Offer], wage: float, seed: int, budget: Budget
) -> Plan:
    """At this share of the true `wage`. The plan's fleet begins with a type for each offer."""
    fleet = []
    for number, offer in enumerate(offers):
        vehicle_type = offer.type_in(problem)
        count = max(len(problem.requests), 1)
        fleet.append(
            replace(
                vehicle_type,
                cost=_at_wage(vehicle_type.cost, wage),
                count=count,
                ids=tuple(f"wish {number}.{index}" for index in range(count)),
                max_duration=min(vehicle_type.max_duration, max(offer.lengths)),
            ),
        )
    fleet += [each for each in problem.fleet if each.depot is None]
    engine = Engine(Workspace(replace(problem, fleet=fleet)), seed, 1)
    engine.search(budget)
    return engine.plan()


def _at_wage(cost: Cost, share: float) -> Cost:
    overtime = cost.overtime and (cost.overtime[0], share * cost.overtime[1])
    return replace(
        cost,
        fixed=share * cost.fixed,
        per_hour=share * cost.per_hour,
        overtime=overtime,
    )


def first_needed(offer: Offer, problems: Sequence[Problem]) -> float:
    """The last start on the offer's grid that is in time for the opening of every pickup."""
    pull_outs = []
    for problem in problems:
        depot = offer.type_in(problem).depot
        assert depot is not None
        pull_outs += [_pull_out(problem, depot, each) for each in problem.requests]
    first = min(pull_outs, default=-math.inf)
    return max((start for start in offer.starts if start <= first), default=-math.inf)


def last_needed(problems: Sequence[Problem]) -> float:
    """The close of the last pickup."""
    return max(
        (
            boarding_times(each, request)[1]
            for each in problems
            for request in each.requests
        ),
        default=math.inf,
    )


def _pull_out(problem: Problem, depot: int, request: Request) -> float:
    opens, _ = boarding_times(problem, request)
    if opens == -math.inf:
        return opens
    arrival = opens - problem.stop_time
    return arrival - problem.travel.drive_until(depot, request.pickup.place, arrival)
