"""The times of a finished plan, where each leg was planned in its slowest traffic.

Vehicles pull out, set riders down and are home when the traffic of that very time lets them be.
Pickups and breaks stay, so what the search allowed beyond that is slack before them.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from planner.model.completion import arrival, departure
from planner.model.fleet import VehicleType, breaks_of
from planner.model.plan import Plan
from planner.model.problem import Problem
from planner.model.routes import Route, Step, breaks_taken

_TOLERANCE = 1e-6
_A_MOMENT = 0.01  # minutes


def by_the_clock(plan: Plan) -> Plan:
    if plan.problem.travel.hours is None:
        return plan
    routes = [
        _retimed(plan.agreed, name, vehicle, route)
        for name, vehicle, route in plan.itineraries()
    ]
    timed = replace(plan, routes=routes)
    if plan.bound is None:
        return timed
    return replace(timed, bound=max(0.0, plan.bound - (plan.cost - timed.cost)))


def _retimed(
    problem: Problem, name: str, vehicle: VehicleType, route: Sequence[Step]
) -> Route:
    visits = [route[0].visit._replace(time=_pull_out(problem, vehicle, route))]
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


def _pull_out(problem: Problem, vehicle: VehicleType, route: Sequence[Step]) -> float:
    """Just in time, unless it was planned to wait, or a break would then come too soon."""
    start, first, *_ = route
    planned = start.visit.time
    if first.visit.time > planned + first.minutes + _TOLERANCE:
        return planned
    latest = [departure(problem, start.place, first)]
    for position, number in breaks_taken(vehicle, route).items():
        rest = breaks_of(vehicle)[number]
        if rest.after_start:
            latest.append(route[position].visit.time - rest.window[0])
        else:  # a route that starts after its window has opened does not owe it
            latest.append(rest.window[0] - _A_MOMENT)
    return max(planned, min(latest))
