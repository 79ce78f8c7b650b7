"""How a plan differs from an earlier one, for the riders who were told of that."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from network.basics import lazy_pandas as pd
from network.basics.clock import format_clock
from planner.model.plan import Plan
from planner.model.problem import is_booked_by
from planner.model.routes import Visit

STEADY_MINUTES = 5.0  # by which a pickup may move with no word to its rider, and a standing order at all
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

        For a plan from `solve(now=...)`, the past is left out. A ride may also be `late`, and a
        vehicle's stops `reordered`. `ring` says whether to tell the rider, `why` names a promise
        that is not kept, and `new_sheet` has the vehicles whose drivers need one.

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
        if name not in after and request and not is_booked_by(request, plan.now):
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
    table = pd.DataFrame(rows, columns=columns)
    return _from_now(table, earlier, plan) if plan.underway else table


def _from_now(table: pd.DataFrame, earlier: Plan, plan: Plan) -> pd.DataFrame:
    before = pickups(earlier)
    after = pickups(plan)
    broken = plan.details.get("promises_not_kept", {})
    given_up = plan.underway.get("given_up", {})
    rows = {row["request"]: row for row in table.to_dict("records")}
    for name, (vehicle, time) in after.items():
        if time < plan.now:
            rows.pop(name, None)
        if name in broken and name not in rows:
            old_vehicle, old = before.get(name, _NO_RIDE)
            times = format_clock(old), format_clock(time)
            rows[name] = dict(
                zip(table, (name, "late", old_vehicle, vehicle, *times), strict=True)
            )
    sheets = _other_sheets(earlier, plan) | _other_pull_outs(earlier, plan)
    found = []
    for name, row in rows.items():
        if name in given_up:
            row["change"] = "cancelled"
        is_over = row["change"] in ("cancelled", "dropped") and name not in broken
        if is_over and before[name][1] < plan.now:
            continue
        is_far = (
            row["change"] == "moved"
            and abs(after[name][1] - before[name][1]) > STEADY_MINUTES + 1e-5
        )
        has_a_window = name in plan.underway.get("told", {})
        ring = (
            name in broken or row["change"] == "added" or (is_far and not has_a_window)
        )
        vehicles = dict.fromkeys([row["vehicle_before"], row["vehicle"]])
        new_sheets = [
            vehicle for vehicle in vehicles if vehicle and (is_far or vehicle in sheets)
        ]
        found.append(
            row
            | {
                "ring": ring,
                "why": str(broken.get(name, "")),
                "new_sheet": ", ".join(new_sheets),
            }
        )
    listed = {row[key] for row in found for key in ("vehicle_before", "vehicle")}
    for vehicle in sorted(sheets - listed):
        found.append(
            {
                "change": "reordered",
                "vehicle": vehicle,
                "ring": False,
                "new_sheet": vehicle,
            }
        )
    blank = dict.fromkeys([*table, "ring", "why", "new_sheet"], "")
    return pd.DataFrame([blank | row for row in found], columns=list(blank)).astype(
        {"ring": bool}
    )


def _other_sheets(earlier: Plan, plan: Plan) -> set[str]:
    """The vehicles whose stops from now on are not those of the earlier plan, in that order."""
    made = {
        (stop.kind, stop.request)
        for route in plan.routes
        for stop in route.stops
        if stop.time < plan.now
    }
    served = pickups(plan)
    broken = plan.details.get("promises_not_kept", {})
    bygone = {
        name
        for name, (_, time) in pickups(earlier).items()
        if time < plan.now and name not in served and name not in broken
    }

    def on_the_sheet(visit: Visit) -> tuple[object, ...] | None:
        kind, time, name, place, charger, minutes = visit
        if name:
            return None if name in bygone or (kind, name) in made else (kind, name)
        if time < plan.now or not (place or charger):
            return None
        return (charger, round(time), round(minutes)) if charger else (kind, place)

    def sheets(of: Plan) -> dict[str, list[tuple[object, ...]]]:
        return {
            vehicle: [line for visit in stops if (line := on_the_sheet(visit))]
            for vehicle, stops in of.routes
        }

    old = sheets(earlier)
    new = sheets(plan)
    return {
        vehicle for vehicle in old | new if old.get(vehicle, []) != new.get(vehicle, [])
    }


def _other_pull_outs(earlier: Plan, plan: Plan) -> set[str]:
    """The vehicles that have yet to leave, and are to do so at another time."""
    old = {vehicle: stops[0].time for vehicle, stops in earlier.routes}
    new = {
        vehicle: stops[0].time
        for vehicle, stops in plan.routes
        if stops[0].time >= plan.now
    }
    return {
        vehicle
        for vehicle, time in new.items()
        if abs(time - old.get(vehicle, time)) > STEADY_MINUTES
    }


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
