"""The times of a finished plan, where each leg was planned in its slowest traffic.

Riders are set down, and vehicles are home, when the traffic of that very time lets them be.
Pickups and breaks stay, so what the search allowed beyond that is slack before them.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from planner.model.completion import arrival
from planner.model.plan import Plan, Route, Step
from planner.model.problem import Problem

_TOLERANCE = 1e-6


def by_the_clock(plan: Plan) -> Plan:
    if plan.problem.travel.hours is None:
        return plan
    routes = [
        _retimed(plan.agreed, name, route) for name, _, route in plan.itineraries()
    ]
    timed = replace(plan, routes=routes)
    if plan.bound is None:
        return timed
    return replace(timed, bound=max(0.0, plan.bound - (plan.cost - timed.cost)))


def _retimed(problem: Problem, name: str, route: Sequence[Step]) -> Route:
    visits = [route[0].visit]
    for before, step in pairwise(route):
        visit = step.visit
        opens = step.stop.earliest if step.stop else visits[-1].time
        planned_arrival = before.visit.time + before.service + step.minutes
        waits = visit.time > max(planned_arrival, opens) + _TOLERANCE
        # The time after a break tells which of several it is.
        follows_a_break = before.visit.kind == "break"
        if visit.kind in ("dropoff", "end") and not waits and not follows_a_break:
            arrives = arrival(problem, before, visits[-1].time, step)
            visit = visit._replace(time=min(visit.time, max(arrives, opens)))
        visits.append(visit)
    return Route(name, tuple(visits))
