"""What a worker gets, and a cache keeps, tells nothing of who rides or where they live.

A job is never given a name, so no result can hold one. Requests keep their ids, by which
names and addresses are joined to the results again at home.
"""

import itertools
from collections.abc import Collection, Iterable
from dataclasses import replace

from planner import Plan, Problem, Stop
from planner.model.unserved import Reason, code_of
from scenarios.inputs.scenario import Scenario
from scenarios.inputs.settings.keys import Simulation


def portable(scenario: Scenario) -> Scenario:
    """All that a job on one thread needs of a scenario."""
    problem = anonymous(scenario.problem)
    if scenario.conditions.delay:  # which may ask where a leg runs
        problem = replace(problem, travel=scenario.problem.travel)
    return Scenario(
        problem=problem,
        conditions=scenario.conditions.without_map(scenario.problem.travel),
        planning=scenario.planning.model_copy(update={"threads": 1}),
        simulation=without_map(scenario.simulation),
        day=scenario.day,
        day_seed=scenario.day_seed,
    )


def without_map(simulation: Simulation) -> Simulation:
    """The conditions hold what these keys do to the drives."""
    return simulation.model_copy(update={"speeds": None, "incidents": []})


def anonymous(problem: Problem) -> Problem:
    """The same problem with numbers for riders, share groups and places."""
    # A request with no rider has its daily limit under its id, so no rider may take that.
    riders = _numbers((request.rider for request in problem.requests), problem.by_id)
    groups = _numbers(request.share_group for request in problem.requests)
    requests = []
    limits = {}
    for request in problem.requests:
        bare = replace(
            request,
            rider=riders.get(request.rider),
            share_group=groups.get(request.share_group),
            pickup=_bare(request.pickup),
            dropoff=_bare(request.dropoff),
            notes={},
        )
        requests.append(bare)
        if (request.rider or request.id) in problem.max_daily_ride:
            limits[bare.rider or bare.id] = problem.daily_limit(request)
    return replace(
        problem,
        requests=requests,
        travel=problem.travel.without_map(),
        max_daily_ride=limits,
        name="",
    )


def _numbers(
    names: Iterable[str | None],
    taken: Collection[str] = (),
) -> dict[str | None, str]:
    """In order of appearance, so that a number tells nothing of its name."""
    numbers = map(str, itertools.count(1))
    free = (number for number in numbers if number not in taken)
    distinct = dict.fromkeys(filter(None, names))
    return dict(zip(distinct, free, strict=False))


def _bare(stop: Stop) -> Stop:
    return replace(stop, point=None, address="")


def anonymous_plan(plan: Plan, problem: Problem) -> Plan:
    """A plan from elsewhere, without its reasons, which may say anything.

    The one reason stays that the checker goes by.
    """
    unserved = {
        name: why if code_of(why) is Reason.BESIDE_A_PROMISE else ""
        for name, why in plan.unserved.items()
    }
    details = plan.details.copy()
    details.pop("promises_not_kept", None)
    return replace(plan, problem=problem, unserved=unserved, details=details)
