"""The rules that not every method can honour. A method refuses them, and never ignores one."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from network.basics.errors import refuse
from planner.kernel.tables.data import NEVER
from planner.kernel.workspace import Workspace
from planner.model.fleet import breaks_of, shares_a_limit


class _Rule(NamedTuple):
    """`refuse_rules` learns from this whether a problem uses a rule, and what to call it."""

    wording: str
    is_used: Callable[[Workspace], bool]


def _has_daily_limits(workspace: Workspace) -> bool:
    requests = workspace.data.requests
    limited = requests["daily_ride"] < NEVER
    return bool((limited & ~requests["hopeless"]).any())


def _has_linked_riders(workspace: Workspace) -> bool:
    requests = workspace.data.requests
    return bool((requests["linked"] & ~requests["hopeless"]).any())


def _has_rider_order(workspace: Workspace) -> bool:
    return _has_linked_riders(workspace) and not _has_daily_limits(workspace)


def _has_linked_breaks(workspace: Workspace) -> bool:
    columns = ("break_count", "least_paid", "overtime_premium")
    in_use = any(workspace.data.vehicle_types[column].any() for column in columns)
    return in_use and _has_linked_riders(workspace)


def _has_unserved_cost(workspace: Workspace) -> bool:
    return workspace.problem.unserved_cost is not None


def _has_time_value(workspace: Workspace) -> bool:
    return workspace.problem.time_value > 0


def _has_priced_priorities(workspace: Workspace) -> bool:
    requests = workspace.problem.requests
    ranked = any(request.priority != 1 or request.promised for request in requests)
    return ranked and _has_unserved_cost(workspace)


def _has_share_groups(workspace: Workspace) -> bool:
    return bool(workspace.data.requests["group"].any())


def _has_pins(workspace: Workspace) -> bool:
    return bool(workspace.data.requests["pin"].any())


def _has_max_km(workspace: Workspace) -> bool:
    return bool(workspace.data.vehicle_types["max_km"].min() < NEVER)


def _has_batteries(workspace: Workspace) -> bool:
    return len(workspace.data.electric) > 0


def _has_break_places(workspace: Workspace) -> bool:
    return bool(workspace.data.vehicle_types["has_break_places"].any())


def _has_excess_ride_cost(workspace: Workspace) -> bool:
    return workspace.problem.excess_ride_cost > 0


def _has_tied_parts(workspace: Workspace) -> bool:
    """Where nothing is paid once or limited in all, a split shift's parts are as good as separate."""
    types = workspace.data.vehicle_types
    parts = types[types["is_split"]]
    is_paid_as_one = any(
        parts[column].any() for column in ("fixed", "least_paid", "overtime_premium")
    )
    is_limited = any(map(shares_a_limit, workspace.problem.split_runs.values()))
    return is_paid_as_one or is_limited


def _has_several_breaks(workspace: Workspace) -> bool:
    return bool(workspace.data.vehicle_types["break_count"].max() > 1)


def _has_owed_after(workspace: Workspace) -> bool:
    return any(
        rest.owed_after is not None
        for vehicle_type in workspace.problem.fleet
        for rest in breaks_of(vehicle_type)
    )


_RULES = {
    "unserved_cost": _Rule("unserved_cost", _has_unserved_cost),
    "time_value": _Rule("time_value", _has_time_value),
    "max_daily_ride": _Rule("max_daily_ride", _has_daily_limits),
    "rider order": _Rule(
        "the time order of a rider's requests, where their windows let them overlap",
        _has_rider_order,
    ),
    "linked breaks": _Rule(
        "a break, min_hours or overtime together with max_daily_ride "
        "or a rider's overlapping windows",
        _has_linked_breaks,
    ),
    "priced priority": _Rule(
        "priority or promises together with unserved_cost",
        _has_priced_priorities,
    ),
    "share_group": _Rule("share_group", _has_share_groups),
    "pinned_to": _Rule("pinned_to", _has_pins),
    "max_km": _Rule("max_km", _has_max_km),
    "split shift": _Rule(
        "a split shift whose parts share their pay, max_km or max_duration",
        _has_tied_parts,
    ),
    "battery": _Rule("a battery", _has_batteries),
    "break place": _Rule("a break's place", _has_break_places),
    "excess_ride_cost": _Rule("excess_ride_cost", _has_excess_ride_cost),
    "breaks": _Rule("several breaks", _has_several_breaks),
    "owed_after": _Rule("owed_after", _has_owed_after),
}
# The tabu searches judge routes by an evaluation of their own, which knows none of these.
EXACT_TEST_ONLY = ("share_group", "pinned_to", "max_km", "breaks", "owed_after")
# Fronts keep bare sequences and score them on their own, so no method of theirs knows these.
PLANS_ONLY = ("battery", "break place", "excess_ride_cost")


def refuse_rules(workspace: Workspace, method: str, rules: Iterable[str]) -> None:
    """Raise an error that names each of these rules which the problem uses.

    Only the default method makes detours, prices riders' time, and ties a split shift's parts together.
    """
    refuse_only(workspace, method, [*rules, *PLANS_ONLY, "time_value", "split shift"])


def refuse_only(workspace: Workspace, method: str, rules: Iterable[str]) -> None:
    faults = []
    for name in rules:
        rule = _RULES[name]
        if rule.is_used(workspace):
            faults.append(
                f"the method {method} cannot honour {rule.wording}. The default method can.",
            )
    refuse(faults)
