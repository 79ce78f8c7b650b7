"""How a plan differs from an earlier one, for the riders who were told of that."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from network.basics import lazy_pandas as pd
from network.basics.clock import format_clock
from planner.model.plan import Plan

_NOTICED = 0.5  # minutes
_NO_RIDE = ("", float("nan"))


def pickups(plan: Plan) -> dict[str, tuple[str, float]]:
    """Each ride's vehicle and pickup time. The plan's requests need no longer exist."""
    return {
        stop.request: (route.vehicle, stop.time)
        for route in plan.routes
        for stop in route.stops
        if stop.kind == "pickup" and stop.request is not None
    }


def changes(earlier: Plan, plan: Plan) -> pd.DataFrame:
    """How a plan differs from an earlier one, for the riders who were told of that.

    Args:
        earlier: The plan that riders know. Its requests need no longer exist.
        plan: The new plan.

    Returns:
        A row for each ride that is `added`, `dropped`, `moved` by half a minute or
        more, or only `reassigned`. One whose request no longer exists is `cancelled`.
        The columns are `request`, `change`, `vehicle_before`, `vehicle`,
        `pickup_before` and `pickup`, the last two as clock times.

    Example:
        >>> later = planner.solve(problem, iterations=100, start=plan, keep=5)
        >>> planner.changes(plan, later).empty
        True
    """
    before = pickups(earlier)
    after = pickups(plan)
    rows = []
    for name in before | after:
        old_vehicle, old = before.get(name, _NO_RIDE)
        vehicle, new = after.get(name, _NO_RIDE)
        request = plan.problem.by_id.get(name)
        if name not in after and request and request.booked_at is not None:
            continue  # it is the dispatcher's
        if name not in after:
            change = "dropped" if name in plan.problem.by_id else "cancelled"
        elif name not in before:
            change = "added"
        elif abs(new - old) >= _NOTICED:
            change = "moved"
        elif vehicle != old_vehicle:
            change = "reassigned"
        else:
            continue
        times = format_clock(old), format_clock(new)
        rows.append((name, change, old_vehicle, vehicle, *times))
    columns = [
        "request",
        "change",
        "vehicle_before",
        "vehicle",
        "pickup_before",
        "pickup",
    ]
    return pd.DataFrame(rows, columns=columns)


def with_earlier_names(plan: Plan, earlier: Plan) -> Plan:
    """Vehicles of one type are alike, so each route goes to the one that had most of its riders."""
    before = pickups(earlier)
    problem = plan.problem
    shared = Counter(
        (vehicle, before[name][0])
        for name, (vehicle, _) in pickups(plan).items()
        if name in before
    )
    names: dict[str, str] = {}
    for (vehicle, old), _ in shared.most_common():
        alike = problem.vehicle_type(vehicle) is problem.vehicle_type(old)
        if alike and vehicle not in names and old not in names.values():
            names[vehicle] = old
    taken = set(names.values())
    for route in plan.routes:
        if route.vehicle not in names:
            spare = map(plan.vehicle_type(route).vehicle, range(len(taken) + 1))
            name = next(name for name in spare if name not in taken)
            names[route.vehicle] = name
            taken.add(name)
    routes = [r._replace(vehicle=names[r.vehicle]) for r in plan.routes]
    return replace(plan, routes=routes)
