"""Planning and replaying with a scenario's own settings."""

from typing import Any

import planner
import sim
from network import InputError
from network.basics.progress import Progress
from scenarios.inputs.scenario import Scenario


def make_plan(
    scenario: Scenario,
    start: planner.Plan | None = None,
    progress: Progress | None = None,
    keep: float | None = None,
) -> planner.Plan:
    """Plan a scenario's day with its own settings, as `dialaride plan` does."""
    settings: dict[str, Any] = dict(scenario.planning) | {"keep": keep}
    method = settings.pop("method")
    target = settings.pop("reliability")
    if target is None:
        if settings.pop("within_ride_limit") is not None:
            raise InputError(
                "plan.within_ride_limit needs plan.reliability, a target for rides on time",
            )
        return planner.solve(
            scenario.problem,
            method,
            start=start,
            progress=progress,
            **settings,
        )
    if method != "lns":
        raise InputError(
            f"the method {method} cannot honour a reliability target. The default method can.",
        )
    found = sim.plan_reliably(
        scenario.problem,
        scenario.conditions,
        target,
        start=start,
        progress=progress,
        **settings,
    )
    return found.plan


def replay(
    scenario: Scenario,
    plan: planner.Plan,
    progress: Progress | None = None,
    as_is: bool = False,
) -> sim.Outcome:
    """Simulate a plan with a scenario's own settings, as `dialaride simulate` does."""
    settings = scenario.simulation
    return sim.simulate(
        plan,
        scenario.conditions,
        settings.replications,
        settings.seed,
        precision=settings.precision,
        threads=scenario.planning.threads,
        progress=progress,
        as_is=as_is,
    )
