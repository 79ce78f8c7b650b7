"""The rules that not every method can honour. A method refuses them, and never ignores one."""

from collections.abc import Callable, Iterable

from network.basics.errors import refuse
from planner.kernel.data import NEVER
from planner.kernel.workspace import Workspace


def _daily(workspace: Workspace) -> bool:
    requests = workspace.data.requests
    return bool(((requests["daily_ride"] < NEVER) & ~requests["hopeless"]).any())


def _linked(workspace: Workspace) -> bool:
    requests = workspace.data.requests
    return bool((requests["linked"] & ~requests["hopeless"]).any())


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
        "a break together with max_daily_ride or with a rider's overlapping windows",
        lambda workspace: _linked(workspace) and bool(workspace.data.kinds["has_break"].any()),
    ),
    "priced priority": (
        "priority together with unserved_cost",
        lambda workspace: (
            _priced(workspace) and any(r.priority != 1 for r in workspace.problem.requests)
        ),
    ),
}


def refuse_rules(workspace: Workspace, method: str, rules: Iterable[str]) -> None:
    """Raise an error that names each of these rules which the problem uses."""
    found = [wording for wording, applies in map(_RULES.__getitem__, rules) if applies(workspace)]
    refuse(f"the method {method} cannot honour {rule}. The default method can." for rule in found)
