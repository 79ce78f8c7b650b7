"""Our plan against a user's schedule: made with the same knowledge, and to serve riders as well."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from network import InputError
from network.basics.notes import note
from planner import Plan
from planner.files.plans import PlanFile
from planner.model.pay import hired_types
from planner.model.routes import BOARDINGS
from scenarios.experiment.days import Experiment
from scenarios.experiment.jobs import Match, Replay, Search, Steps, Task, results_of
from scenarios.experiment.plan_sources import PlanSource, as_scheduled, in_scenario
from scenarios.experiment.records import Replayed
from scenarios.experiment.results import Result, Terms
from scenarios.inputs.scenario import Scenario
from scenarios.notes import QuestionNote
from sim.reliability.matching import Candidate, choose

_MATCHING_SHARE = 0.85  # of the progress
_AMPLE_DAYS = 10  # more change no search, so that a longer period can reuse them
_OWN_STARTS = ("tabu", "annealing")  # the methods that cannot go on from a plan


@dataclass(frozen=True)
class Aim:
    """Tells `Rivalry` what our plan is made for. Its fields are arguments of `compare`."""

    cheapest: bool = False
    reliability: float | None = None
    keep: float | None = None

    def __post_init__(self) -> None:
        if self.cheapest and self.reliability is not None:
            raise InputError("give --cheapest or --reliability, not both")

    @property
    def is_equal_service(self) -> bool:
        return not self.cheapest and self.reliability is None


class Rivalry:
    """Makes each day's plan for `compare`, where it is given only the user's own."""

    def __init__(self, experiment: Experiment, aim: Aim) -> None:
        self._experiment = experiment
        self._aim = aim
        # Their riders stay ours, so that no saving comes of swapping a dear ride for a cheap one.
        self._leeway = math.inf if aim.keep is None else aim.keep
        # By day.
        self._chosen = dict[str, PlanFile]()
        self._cheapest = dict[str, PlanFile]()
        self._cheapest_replays = dict[str, Replayed]()
        self._standing_orders = dict[str, int]()
        self._broken_promises = dict[str, int]()

    def match_days(self, source: PlanSource) -> None:
        """For equal service, all days are searched before any is settled."""
        experiment = self._experiment
        if not self._aim.is_equal_service:
            return
        if (method := experiment.period.planning.method) != "lns":
            raise InputError(
                f"the method {method} cannot plan for equal service. The default method can. "
                "To compare on cost alone, add --cheapest.",
            )
        if target := experiment.period.planning.reliability:
            with experiment.noting():
                note(QuestionNote.TARGET_UNUSED(target=target))
        candidates = dict[str, list[Candidate[PlanFile]]]()

        def match_day(scenario: Scenario) -> Task:
            scenario = as_scheduled(scenario, [source])
            theirs = source.plan(scenario)
            scenario = _on_their_terms(scenario, theirs)
            days = min(len(experiment.period.days), _AMPLE_DAYS)
            job = Match(scenario, in_scenario(theirs, scenario), self._leeway, days)
            (candidates[scenario.day],) = yield from results_of([job])

        with experiment.first_pass(_MATCHING_SHARE):
            experiment.each_day(match_day)
        days = [day for day in experiment.period.days if day in candidates]
        chosen = choose([candidates[day] for day in days])
        for day, candidate in zip(days, chosen, strict=True):
            self._chosen[day] = candidate.plan
            self._cheapest[day] = min(candidates[day], key=lambda each: each.cost).plan

    def plan(
        self,
        scenario: Scenario,
        theirs: Plan,
    ) -> Steps[Plan]:
        day = scenario.day
        if self._aim.is_equal_service:
            plan = self._chosen[day].plan(scenario.problem)
            cheapest = self._cheapest[day].plan(scenario.problem)
            replay = Replay(scenario, cheapest, detailed=False)
            (self._cheapest_replays[day],) = yield from results_of([replay])
        else:
            (plan,) = yield from results_of([self._search(scenario, theirs)])
            plan = replace(plan, problem=scenario.problem)
        held = [
            ride
            for ride, *_ in theirs.timed_requests()
            if not ride.cancelled and (ride.standing or self._aim.keep is not None)
        ]
        broken = plan.details.get("promises_not_kept", {})
        self._standing_orders[day] = sum(ride.standing for ride in held)
        # No plan holds a ride that is booked on the day.
        self._broken_promises[day] = sum(
            ride.id in broken or ride.booked_at is not None for ride in held
        )
        return plan

    def _search(self, scenario: Scenario, theirs: Plan) -> Search:
        """It goes on from their plan, so that what is no better stays as they have it."""
        scenario = _on_their_terms(scenario, theirs)
        planning = scenario.planning
        target = {"reliability": self._aim.reliability}
        if self._aim.cheapest:
            target["within_ride_limit"] = None
        scenario = replace(scenario, planning=planning.model_copy(update=target))
        has_standing_orders = any(each.standing for each in scenario.problem.requests)
        has_promises = self._aim.keep is not None or has_standing_orders
        if planning.method in _OWN_STARTS and not has_promises:
            return Search(scenario)
        may_hand_on = self._aim.cheapest and scenario.problem.unserved_cost is not None
        keep = self._aim.keep if may_hand_on else self._leeway
        return Search(scenario, in_scenario(theirs, scenario), keep)

    def terms(self, days: Sequence[str], certain: bool) -> Terms:
        """Of the `days` that have succeeded."""
        cheapest = None
        if self._aim.is_equal_service:
            cheapest = Result([[self._cheapest_replays[day]] for day in days], certain)
        return Terms(
            is_our_plan=True,
            cheapest=cheapest,
            reliability=self._aim.reliability,
            keep=self._aim.keep,
            standing_orders=sum(self._standing_orders[day] for day in days),
            broken_promises=sum(self._broken_promises[day] for day in days),
        )


def _on_their_terms(scenario: Scenario, theirs: Plan) -> Scenario:
    """The day for our search, without the savings that are not the plan's doing."""
    problem = scenario.problem
    unknowing = [replace(request, cancelled=False) for request in problem.requests]
    singly = hired_types(problem.fleet) - scenario.export.shared_types
    singly -= set(_sharing_types(theirs))
    fleet = []
    for vehicle_type in problem.fleet:
        if vehicle_type.shared and vehicle_type.name in singly:
            note(QuestionNote.TAXIS_SINGLY(type=vehicle_type.name))
            fleet.append(replace(vehicle_type, shared=False))
        else:
            fleet.append(vehicle_type)
    return replace(scenario, problem=replace(problem, requests=unknowing, fleet=fleet))


def _sharing_types(plan: Plan) -> Iterator[str]:
    for route in plan.routes:
        aboard = accumulate(BOARDINGS.get(stop.kind, 0) for stop in route.stops)
        if max(aboard, default=0) > 1:
            yield plan.vehicle_type(route).name
