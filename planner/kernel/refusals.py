"""The rules that not every method can honour. A method refuses them, and never ignores one."""

from collections.abc import Callable, Iterable

from network.basics.errors import refuse
from planner.kernel.tables.data import NEVER
from planner.kernel.workspace import Workspace
from planner.model.fleet import breaks_of


def _daily(workspace: Workspace) -> bool:
    requests = workspace.data.requests
    return bool(((requests["daily_ride"] < NEVER) & ~requests["hopeless"]).any())


def _linked(workspace: Workspace) -> bool:
    requests = workspace.data.requests
    return bool((requests["linked"] & ~requests["hopeless"]).any())


def _uses(workspace: Workspace, *columns: str) -> bool:
    return any(workspace.data.kinds[column].any() for column in columns)


def _priced(workspace: Workspace) -> bool:
    return workspace.problem.unserved_cost is not None


_RULES: dict[str, tuple[str, Callable[[Workspace], bool]]] = {
    "unserved_cost": ("unserved_cost", _priced),
    "max_daily_ride": ("max_daily_ride", _daily),
    "rider order": (
        "the time order of a rider's requests, where their windows let them overlap",
        lambda workspace: _linked(workspace) and not _daily(workspace),
    ),
    "linked breaks": (
        "a break, min_hours or overtime together with max_daily_ride or a rider's overlapping windows",
        lambda workspace: (
            _linked(workspace)
            and _uses(workspace, "break_count", "least_paid", "overtime_premium")
        ),
    ),
    "priced priority": (
        "priority or promises together with unserved_cost",
        lambda workspace: (
            _priced(workspace)
            and any(r.priority != 1 or r.promised for r in workspace.problem.requests)
        ),
    ),
    "share_group": (
        "share_group",
        lambda workspace: workspace.data.requests["group"].any().item(),
    ),
    "pinned_to": (
        "pinned_to",
        lambda workspace: workspace.data.requests["pin"].any().item(),
    ),
    "max_km": (
        "max_km",
        lambda workspace: workspace.data.kinds["max_km"].min() < NEVER,
    ),
    "breaks": (
        "several breaks",
        lambda workspace: workspace.data.kinds["break_count"].max() > 1,
    ),
    "owed_after": (
        "owed_after",
        lambda workspace: any(
            b.owed_after is not None
            for k in workspace.problem.fleet
            for b in breaks_of(k)
        ),
    ),
}
# The tabu searches judge routes by an evaluation of their own, which knows none of these.
EXACT_TEST_ONLY = ("share_group", "pinned_to", "max_km", "breaks", "owed_after")


def refuse_rules(workspace: Workspace, method: str, rules: Iterable[str]) -> None:
    """Raise an error that names each of these rules which the problem uses."""
    found = [
        wording
        for wording, applies in map(_RULES.__getitem__, rules)
        if applies(workspace)
    ]
    refuse(
        f"the method {method} cannot honour {rule}. The default method can."
        for rule in found
    )
