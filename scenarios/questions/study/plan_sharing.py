"""A plan that is valid and better in a neighbouring variant is used there.

Only plans of the same day and repeat meet, so the repeats stay independent and their spread honest.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import planner
from scenarios.experiment.jobs import key_of
from scenarios.inputs.scenario import Scenario
from scenarios.questions.study.cases import Repeat

_Rank = tuple[float, bool, float]


class _Offer(NamedTuple):
    """One variant's plan, as another variant would have it."""

    rank: _Rank
    maker: int
    plan: planner.Plan


def better_plans(
    repeats: Sequence[Repeat],
) -> dict[Repeat, tuple[Repeat, planner.Plan]]:
    """For some of these: the one whose plan is better than its own, and that plan in its scenario."""
    scenarios = [repeat.scenario for repeat in repeats]
    costs = [repeat.summary.loc["cost"].to_dict() for repeat in repeats]

    @cache
    def tried(user: int, maker: int) -> _Offer | None:
        if not _may_share(scenarios[user], scenarios[maker]):
            return None
        plan = replace(
            repeats[maker].search.result,
            problem=scenarios[user].problem,
            bound=None,
        )
        if plan.shifts and user != maker:
            return None  # in this variant those riders might not have had to move
        if planner.check(plan):
            return None
        planned = costs[maker]["planned"]
        tariff = plan.cost / planned if planned else 1.0
        cost = round(tariff, 9) * costs[maker]["mean"]
        if any(each.problem.is_electric for each in scenarios):
            # Riders who are lost to a flat battery would make a simulated day look cheap.
            cost = plan.cost
        rank = _rank(plan, cost)
        return _Offer(rank, maker, plan)

    neighbours = [
        [index for index, other in enumerate(repeats) if _are_neighbours(repeat, other)]
        for repeat in repeats
    ]
    held = {user: own for user in range(len(repeats)) if (own := tried(user, user))}
    moved = True
    while moved:
        moved = False
        for user in held:
            makers = {held[other].maker for other in neighbours[user] if other in held}
            for maker in sorted(makers):
                found = tried(user, maker)
                if found and found.rank < held[user].rank:
                    held[user] = found
                    moved = True
    return {
        repeats[user]: (repeats[best.maker], best.plan)
        for user, best in held.items()
        if best.maker != user
    }


def _are_neighbours(repeat: Repeat, other: Repeat) -> bool:
    """They differ in one key. The base, which has no labels, is everyone's neighbour."""
    ours = repeat.variant.labels
    theirs = other.variant.labels
    return sum(ours[key] != theirs[key] for key in ours.keys() & theirs.keys()) <= 1


def _may_share(user: Scenario, maker: Scenario) -> bool:
    """A study of methods or of seeds must see each one's own plan, and no plan may know the future."""
    if user.planning != maker.planning or user.simulation != maker.simulation:
        return False
    if key_of(user.conditions.effect) != key_of(maker.conditions.effect):
        return False
    dispatcher = user.conditions.dispatcher(user.problem)
    if user.planning.method != "lns" or dispatcher != "none":
        return False
    ours = user.problem
    theirs = maker.problem
    if ours.time_value or theirs.time_value:
        return False  # the cheaper plan need not be the better
    if not user.planning.reliability:
        return _bookings(ours) == _bookings(theirs)
    # Reliability was confirmed for these riders on these roads.
    return (
        user.conditions == maker.conditions
        and ours.travel.key == theirs.travel.key
        and ours.requests == theirs.requests
        and ours.stop_time == theirs.stop_time
        and ours.chargers == theirs.chargers
        and _batteries(ours) == _batteries(theirs)
    )


def _batteries(problem: planner.Problem) -> list[object]:
    return [(each.battery, each.no_battery) for each in problem.fleet if each.battery]


def _bookings(problem: planner.Problem) -> list[tuple[str, float | None]]:
    return [(request.id, request.booked_at) for request in problem.requests]


def _rank(plan: planner.Plan, cost: float) -> _Rank:
    problem = plan.problem
    left_out = 0.0
    if problem.unserved_cost is None:
        left_out = sum(problem.by_id[name].priority for name in plan.unserved)
    reliability = plan.details.get("reliability")
    if reliability is None or reliability["reached"]:
        return left_out, False, cost
    # Of plans that miss their target, the more punctual is the better.
    return left_out, True, -(reliability["kept_share"] or 0.0)
