"""A plan that is valid and better in a neighbouring variant is used there.

Only plans of the same day and repeat meet, so the repeats stay independent and their spread honest.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import planner
from planner.files.plans import PlanFile
from scenarios.inputs.scenario import Scenario
from scenarios.studies.runner import Run

_Rank = tuple[float, bool, float]


def better_plans(
    runs: Sequence[Run],
    text_of: Callable[[Run], str | None],
) -> dict[int, tuple[Run, planner.Plan]]:
    """By position: the run whose plan is better than its own, and that plan as one for its problem."""
    scenarios = [run.scenario for run in runs if run.scenario]
    files = [
        PlanFile.model_validate_json(text) if (text := text_of(run)) else None
        for run in runs
    ]
    costs = [run.table("summary").set_index("metric").loc["cost"] for run in runs]

    @cache
    def tried(user: int, maker: int) -> tuple[_Rank, planner.Plan] | None:
        if not (
            (file := files[maker]) and _may_share(scenarios[user], scenarios[maker])
        ):
            return None
        plan = replace(file.plan(scenarios[user].problem), bound=None)
        if planner.check(plan):
            return None
        tariff = plan.cost / costs[maker]["planned"] if costs[maker]["planned"] else 1.0
        return _rank(plan, round(tariff, 9) * costs[maker]["mean"]), plan

    neighbours = [
        [m for m, other in enumerate(runs) if _are_neighbours(run, other)]
        for run in runs
    ]
    held = {n: (own[0], n) for n in range(len(runs)) if (own := tried(n, n))}
    moved = True
    while moved:
        moved = False
        for user in held:
            for maker in sorted(
                {held[other][1] for other in neighbours[user] if other in held},
            ):
                if (found := tried(user, maker)) and found[0] < held[user][0]:
                    held[user] = (found[0], maker)
                    moved = True
    return {
        n: (runs[maker], found[1])
        for n, (_, maker) in held.items()
        if maker != n and (found := tried(n, maker))
    }


def _are_neighbours(run: Run, other: Run) -> bool:
    """They differ in one key. The base, which has no labels, is everyone's neighbour."""
    ours = run.variant.labels
    theirs = other.variant.labels
    return sum(ours[key] != theirs[key] for key in ours.keys() & theirs.keys()) <= 1


def _may_share(user: Scenario, maker: Scenario) -> bool:
    """A study of methods or of seeds must see each one's own plan, and no plan may know the future."""
    settings = (user.planning, user.simulation) == (maker.planning, maker.simulation)
    if (
        not settings
        or user.planning.method != "lns"
        or user.conditions.dispatch != "none"
    ):
        return False
    a = user.problem
    b = maker.problem
    if user.planning.reliability:  # which was confirmed for these riders on these roads
        roads = (
            a.travel.minutes is b.travel.minutes
            and a.travel.congestion == b.travel.congestion
        )
        return roads and (a.requests, a.stop_time) == (b.requests, b.stop_time)
    return [(r.id, r.booked_at) for r in a.requests] == [
        (r.id, r.booked_at) for r in b.requests
    ]


def _rank(plan: planner.Plan, cost: float) -> _Rank:
    problem = plan.problem
    left_out = sum(
        problem.by_id[name].priority
        for name in plan.unserved
        if problem.unserved_cost is None
    )
    reliability: Any = plan.details.get("reliability", {"reached": True})
    # Of plans that miss their target, the more punctual is the better.
    return (
        left_out,
        not reliability["reached"],
        cost if reliability["reached"] else -reliability["on_time_share"],
    )
