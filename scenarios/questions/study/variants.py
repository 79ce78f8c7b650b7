"""A study's variants, loaded: each day of each, with seeds for each repeat."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from network import InputError
from network.basics.storage import digest
from planner import Plan
from scenarios.experiment.anonymity import Home, portable, without_map
from scenarios.inputs.demand.omissions import all_left_out
from scenarios.inputs.demand.statuses import with_absences
from scenarios.inputs.fleet.rosters import Run
from scenarios.inputs.idle_keys import idle_in_replay, idle_keys
from scenarios.inputs.notes import IdleNote
from scenarios.inputs.period import AnyPeriod, OneDay, Period
from scenarios.inputs.remarks import Remarks
from scenarios.inputs.scenario import Scenario, is_benchmark, load, resolve, seed_of
from scenarios.inputs.settings.changes import in_turn
from scenarios.inputs.settings.conditions import build_conditions
from scenarios.questions.study.cases import Case, Repeat, Replaying
from scenarios.questions.study.design import Design, Variant, files_of_plans
from scenarios.questions.study.effects import Reading
from scenarios.questions.study.given_plans import (
    GivenPlans,
    changes_of_terms,
    with_terms_of,
)
from scenarios.questions.study.notes import ReplayFault
from scenarios.questions.study.rosters import Rosters, built, chooses_runs

# The fleet depends on the first, and the others are laid on the map.
_NEED_THE_WHOLE_DAY = ("simulation.idle", "simulation.speeds", "simulation.incidents")


class Variants:
    """Loads a study's variants. One that changes only planning or replay shares others' problems."""

    def __init__(
        self,
        design: Design,
        changes: Mapping[str, Any],
        rosters: Rosters,
        replaying: Replaying,
        as_is: bool = False,
    ) -> None:
        self._replaying = replaying
        self._kept = design.origin.kept if design.origin else None
        self._design = design
        self._given = (
            None if design.replay is None else GivenPlans(design.replay, as_is)
        )
        self._rosters = rosters
        self._changes = changes
        self._is_benchmark = isinstance(design.base, Path) and is_benchmark(design.base)
        # Each day has a version for each repeat, if their rosters differ, and else just one.
        self._days: dict[str, list[list[Scenario]]] = {}
        self._homes: dict[str, list[list[Home]]] = {}  # likewise
        self._plans: dict[str, Sequence[Plan]] = {}  # that are given, by day
        self._matrices: dict[str, Any] = {}
        self._digests: dict[str, dict[str, str]] = {}
        self._rostered: dict[str, Sequence[Run]] = {}
        self._absences: dict[str, Mapping[str, float]] = {}
        self.readings = list[Reading]()  # of those that have loaded, in their order
        self.remarks = Remarks()
        self.first: Scenario | None = None  # the base's first day, with its map
        self._day_keys = self._keys_for_days()
        if rosters.are_designed and not self._is_benchmark:
            self._hold_days_out()

    def _keys_for_days(self) -> list[dict[str, Any]]:
        """One set of changes for each period that has to be read."""
        days = self._design.days
        if self._is_benchmark:
            if days is not None:
                raise InputError("days: a benchmark file has just one")
            return [{}]
        settings, _, _ = resolve(self._design.base, self._changes)
        asked = settings.requests
        if days is None:
            return [{}]
        if isinstance(days, int) != bool(asked.generate):
            raise InputError(
                'days is a number for generated requests, and "all" or a list for a table',
            )
        if isinstance(days, int):
            first = asked.generate.seed if asked.generate else 0
            return [{"requests.generate.seed": first + day} for day in range(days)]
        return [{"requests.days": days, "requests.day": None}]

    def _hold_days_out(self) -> None:
        changes = dict(self._changes)
        choices = [variant.changes.get("runs.by") for variant in self._design.variants]
        if any(str(choice).lower() == "weekday" for choice in choices):
            changes["runs.by"] = "weekday"  # so that each has days to be designed on
        stand_ins = self._rosters.hold_out(
            self._periods(changes),
            self._with_unlisted_days(changes),
        )
        if stand_ins:
            (keys,) = self._day_keys
            keys["requests.days"] = [*keys["requests.days"], *stand_ins]

    def _with_unlisted_days(self, changes: Mapping[str, Any]) -> Iterator[Period]:
        """If the study lists its days, the period with all those of the scenario."""
        if isinstance(self._design.days, list):
            settings, _, _ = resolve(self._design.base, changes)
            keys = {
                "requests.days": settings.requests.days or "all",
                "requests.day": None,
            }
            yield Period(self._design.base, {**changes, **keys}, quiet=True)

    def case(self, variant: Variant) -> Case:
        """Each of its days and repeats has seeds of its own, and the same in every variant."""
        changes = in_turn(self._changes, variant.changes)
        shaping = self._shaping(variant)
        try:
            self._ensure_loaded(variant)
            days = self._with_settings(variant, changes, shaping)
        except InputError as error:
            return Case(variant, fault=_cause_of(error))
        inputs = self._digests[shaping]
        if self._given:
            return self._replayed(variant, days, shaping)
        numbers = range(self._design.repeats_of(len(days)))
        by_day = [
            [
                Repeat(
                    variant,
                    versions[number % len(versions)],
                    homes[number % len(versions)],
                    number,
                    inputs,
                    self._replaying,
                )
                for number in numbers
            ]
            for versions, homes in zip(days, self._homes[shaping], strict=True)
        ]
        return Case(variant, by_day, is_designed=len(days[0]) > 1)

    def _replayed(
        self,
        variant: Variant,
        days: Sequence[Sequence[Scenario]],
        shaping: str,
    ) -> Case:
        """Repeats of one plan differ only in their delays, so they are further simulated days."""
        by_day = []
        inputs = self._digests[shaping]
        plans = self._plans[shaping]
        homes = self._homes[shaping]
        for (day,), (home,), plan in zip(days, homes, plans, strict=True):
            replications = day.simulation.replications * (self._design.repeats or 1)
            simulation = day.simulation.model_copy(
                update={"replications": replications}
            )
            chances = (
                day.conditions.effect.probabilities if day.conditions.effect else ()
            )
            rarest = min(filter(None, chances), default=1.0)
            if rarest * replications < 1:
                fault = ReplayFault.NEVER_STRIKES(probability=rarest, days=replications)
                return Case(variant, fault=fault)
            longer = replace(day, simulation=simulation)
            repeat = Repeat(variant, longer, home, 0, inputs, self._replaying, plan)
            by_day.append([repeat])
        return Case(variant, by_day)

    def _shaping(self, variant: Variant) -> str:
        """Is the same for variants that have the same problems."""
        changes = in_turn(self._changes, variant.changes)
        # A table or a graph among the values goes by its identity.
        return json.dumps(
            {key: value for key, value in changes.items() if self._shapes(key)},
            default=id,
        )

    def _ensure_loaded(self, variant: Variant) -> None:
        shaping = self._shaping(variant)
        if shaping in self._days:
            return
        changes = in_turn(self._changes, variant.changes)
        days = list(self._load(variant, changes, shaping))
        if self._given:
            days = self._as_agreed(variant, days)
            self._plans[shaping] = [self._given.plan(day) for (day,) in days]
        self._days[shaping] = days

    def _as_agreed(
        self,
        variant: Variant,
        days: list[list[Scenario]],
    ) -> list[list[Scenario]]:
        """With the windows and limits that the variant's standards give on the base's roads."""
        terms = Variant({}, changes_of_terms(variant.changes))
        if self._shaping(terms) == self._shaping(variant):
            return days
        self._ensure_loaded(terms)
        agreed = self._days[self._shaping(terms)]
        return [
            [with_terms_of(day, owed)]
            for (day,), (owed,) in zip(days, agreed, strict=True)
        ]

    def _shapes(self, key: str) -> bool:
        if self._is_benchmark or self._rosters.are_designed or key == "simulation":
            return True
        if key.startswith(_NEED_THE_WHOLE_DAY):
            return True
        return key.partition(".")[0] not in ("plan", "simulation")

    def _with_settings(
        self,
        variant: Variant,
        changes: Mapping[str, Any],
        shaping: str,
    ) -> Sequence[Sequence[Scenario]]:
        days = self._days[shaping]
        has_calls = any(
            request.booked_at is not None
            for scenario, *_ in days
            for request in scenario.problem.requests
        )
        if self._is_benchmark:
            simulation = days[0][0].simulation
            idle = list(idle_in_replay(simulation, has_calls))
            self.readings.append(Reading(variant, {"simulation": simulation}, idle))
            return days
        settings, _, _ = resolve(self._design.base, changes)
        simulation = with_absences(settings.simulation, self._absences[shaping])
        settings = settings.model_copy(update={"simulation": simulation})
        roster = self._rostered[shaping]
        designs_runs = self._rosters.are_designed and (
            chooses_runs(variant) or settings.roster is None
        )
        idle = idle_keys(settings, roster, has_calls, designs_runs)
        self.readings.append(Reading(variant, dict(settings), idle))
        simulation = without_map(simulation)
        conditions = build_conditions(simulation, settings.service)
        planning = settings.plan.model_copy(update={"threads": 1})
        return [
            [
                replace(
                    scenario,
                    conditions=replace(conditions, effect=scenario.conditions.effect),
                    planning=planning,
                    simulation=simulation,
                )
                for scenario in versions
            ]
            for versions in days
        ]

    def _load(
        self,
        variant: Variant,
        changes: Mapping[str, Any],
        shaping: str,
    ) -> Iterator[list[Scenario]]:
        has_requests = False
        self._homes[shaping] = []
        for number, versions in enumerate(
            self._whole_days(variant, changes, shaping), 1
        ):
            whole = versions[0]
            has_requests = has_requests or bool(whole.problem.requests)
            self.remarks.add(
                whole.day or f"day {number}",
                whole.notes,
                whole.tables,
                len(whole.problem.requests),
            )
            if number == 1:
                self.first = self.first or whole
                self._digests[shaping] = self._digests_of(whole)
            day_seed = whole.day_seed
            if whole.synthetic and number > 1:
                day_seed = seed_of(f"day {number}")
            self._homes[shaping].append(list(map(Home, versions)))
            versions = list(map(self._with_shared_matrices, versions))
            yield [
                replace(portable(version), day_seed=day_seed) for version in versions
            ]
        if not has_requests:
            raise all_left_out(whole.tables)

    def _digests_of(self, day: Scenario) -> dict[str, str]:
        digests = dict[str, str]()
        for path in day.inputs:  # of which two feeds may have files of one name
            digests[path.name] = (
                digest(digests[path.name], path)
                if path.name in digests
                else digest(path)
            )
        if plans := files_of_plans(self._design.replay):
            digests["replay"] = digest(*plans)
        return digests

    def _whole_days(
        self,
        variant: Variant,
        changes: Mapping[str, Any],
        shaping: str,
    ) -> Iterator[list[Scenario]]:
        if self._is_benchmark:
            self._design.check_size(days=1)
            only = load(self._design.base, changes)
            yield [self._as_known(variant, OneDay(only), only)]
            return
        for day, periods in self._rosters.staffed(self._periods(changes), variant):
            period = periods[0]
            self._rostered[shaping] = period.assembly.runs
            self._absences[shaping] = period.assembly.absences
            # A key that is idle here may be read by another variant.
            notes = [
                note for note in period.notes if not isinstance(note.code, IdleNote)
            ]
            self.remarks.add("", [*notes, *self._rosters.notes])
            yield [self._as_known(variant, each, built(each, day)) for each in periods]

    def _as_known(self, variant: Variant, period: AnyPeriod, day: Scenario) -> Scenario:
        """As the maker of a given plan knew the day. The base is loaded first, and reads the plan."""
        if self._given is None:
            return day
        if variant.changes:
            return self._given.as_known(day)
        return self._given.read(period, day)

    def _periods(self, changes: Mapping[str, Any]) -> Iterator[Period]:
        """Only the table tells how many days "all" are. None of them is built yet."""
        for keys in self._day_keys:
            period = Period(
                self._design.base, {**changes, **keys}, quiet=True, earlier=self._kept
            )
            self._kept = (
                self._kept or period.assembly.kept
            )  # so the options share one map
            self._design.check_size(len(self._day_keys) * len(period.days))
            yield period

    def _with_shared_matrices(self, scenario: Scenario) -> Scenario:
        """Equal ones are held once."""
        travel = scenario.problem.travel
        minutes, km = self._matrices.setdefault(
            digest(travel.minutes, travel.km),
            (travel.minutes, travel.km),
        )
        problem = replace(
            scenario.problem,
            travel=replace(travel, minutes=minutes, km=km),
        )
        return replace(scenario, problem=problem)


def _cause_of(error: InputError) -> str:
    """A fault that is all there is to say keeps its code."""
    cause = str(error)
    return next((fault for fault in error.faults if fault == cause), cause)
