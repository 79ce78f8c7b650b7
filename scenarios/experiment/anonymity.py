"""What a worker gets, and a cache keeps, tells nothing of who rides or where they live.

A job is never given a name, so no result can hold one. Requests keep their ids, by which
names and addresses are joined to the results again at home.
"""

import itertools
from collections.abc import Collection, Iterable
from dataclasses import replace

from network import InputError
from planner import Plan, Problem, Stop
from planner.model.unserved import Reason, code_of
from scenarios.inputs.scenario import Scenario
from scenarios.inputs.settings.keys import Simulation


def portable(scenario: Scenario) -> Scenario:
    """All that a job on one thread needs of a scenario."""
    return Scenario(
        problem=anonymous(scenario.problem),
        conditions=scenario.conditions.without_map(scenario.problem.travel),
        planning=scenario.planning.model_copy(update={"threads": 1}),
        simulation=without_map(scenario.simulation),
        day=scenario.day,
        day_seed=scenario.day_seed,
    )


class Home:
    """Keeps the names that `portable` takes from a day, for a study to put back with its map.

    A study has many days and options, so their maps are let go where they can be loaded again.
    """

    def __init__(self, day: Scenario) -> None:
        self.requests = day.problem.requests
        self._origin = None
        self._day: Scenario | None = day
        if day.origin and day.origin.made(day):
            self._origin = replace(day.origin, parts=())
            self._day = None

    def _whole(self) -> Scenario:
        if self._day is None:
            assert self._origin
            self._day = self._origin.loaded({})
        return self._day

    def restore(self, scenario: Scenario) -> Scenario:
        """The portable scenario keeps its own windows, limits and settings."""
        whole = self._whole()
        problem = scenario.problem
        if whole.problem.travel.key != problem.travel.key:
            raise InputError(
                "the study's files have changed since it began. Run it again."
            )
        requests = []
        limits = {}
        for bare, named in zip(problem.requests, self.requests, strict=True):
            request = replace(
                bare,
                rider=named.rider,
                share_group=named.share_group,
                pickup=_at_the_door_of(bare.pickup, named.pickup),
                dropoff=_at_the_door_of(bare.dropoff, named.dropoff),
                notes=named.notes,
            )
            requests.append(request)
            if (bare.rider or bare.id) in problem.max_daily_ride:
                limits[request.rider or request.id] = problem.daily_limit(bare)
        conditions = replace(
            scenario.conditions,
            speeds=whole.conditions.speeds,
            incidents=whole.conditions.incidents,
            effect=whole.conditions.effect,
        )
        problem = replace(whole.problem, requests=requests, max_daily_ride=limits)
        return replace(scenario, problem=problem, conditions=conditions)


def _at_the_door_of(stop: Stop, named: Stop) -> Stop:
    return replace(stop, point=named.point, address=named.address)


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
