"""A plan for each day, from elsewhere: a schedule, a folder of plans, a plan.json or a `Plan`."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from network import InputError
from network.basics.notes import note
from network.basics.storage import digest
from planner import Plan
from planner.files.plans import read_plan_file
from planner.model.changes import pickups
from planner.model.checker import check, is_merely_tight, malformed
from scenarios.inputs.period import AnyPeriod
from scenarios.inputs.scenario import Scenario, as_known_to
from scenarios.inputs.schedules.reading import ScheduleFile, is_plan_file
from scenarios.notes import QuestionNote
from scenarios.tables.files import Source

Given: TypeAlias = Plan | Source

_COST_TOLERANCE = 0.01


class BrokenRules(InputError):
    """A plan is not replayed for these faults, unless it is asked for as it is."""


def day_folder(day: str) -> str:
    """A label is the user's text, and only a harmless one is a folder's name as it is."""
    safe = re.sub(r"[^A-Za-z0-9_-]+", "_", day)[:40]
    return safe if safe == day != "" else f"{safe}-{digest(day)[:6]}"


def in_scenario(plan: Plan, scenario: Scenario) -> Plan:
    """The same routes and times, under this scenario's rules, prices and travel times."""
    if plan.problem is scenario.problem:
        return plan
    return replace(plan, problem=scenario.problem, bound=None)


class PlanSource:
    """Gives an experiment each day's plan, in that day's scenario. A schedule is read only once."""

    def __init__(self, given: Given, period: AnyPeriod) -> None:
        self._given = given
        self._files = dict[str, Path]()
        self.schedule = None
        is_one_day = len(period.days) == 1
        if isinstance(given, Plan):
            if not is_one_day:
                raise _for_one_day("The plan", period)
        elif isinstance(given, str | Path) and Path(given).is_dir():
            self._files = _plans_in(Path(given), period)
        elif isinstance(given, str | Path) and is_plan_file(Path(given)):
            day = period.days[0] if is_one_day else _day_of(Path(given), period)
            self._files = {day: Path(given)}
        else:
            self.schedule = ScheduleFile(
                given,
                period.export,
                is_for_a_period=not is_one_day,
            )

    def __str__(self) -> str:
        if isinstance(self._given, str | Path):
            return Path(self._given).name
        return "one plan"

    def has(self, day: str) -> bool:
        return day in self._files or not self._files

    def named(self, scenario: Scenario) -> Collection[str]:
        """The requests that its plan of the day knows of."""
        if self.schedule:
            return self.schedule.given_a_run(scenario)
        if isinstance(self._given, Plan):
            return names_in(self._given)
        if not self.has(scenario.day):
            return ()
        stored = read_plan_file(self._files[scenario.day])
        return names_in(stored.plan(scenario.problem))

    def plan(
        self,
        scenario: Scenario,
        outdated: bool = False,
        checked: bool = False,
    ) -> Plan:
        """One that may be `outdated` can name what no longer exists.

        A plan.json that is `checked` may break no rule, but for being too tight.
        """
        if self.schedule:
            return self.schedule.plan(scenario, outdated)
        if isinstance(self._given, Plan):
            return _with_all_cancelled(in_scenario(self._given, scenario))
        if not self.has(scenario.day):
            raise _missing(str(self._given), scenario.day)
        path = self._files[scenario.day]
        stored = read_plan_file(path)
        is_of_another_day = stored.day and scenario.day and stored.day != scenario.day
        if is_of_another_day and path != Path(str(self._given)):
            raise _of_another_day(path, stored.day)
        plan = _with_all_cancelled(stored.plan(scenario.problem))
        if checked and (faults := check(plan)) and not is_merely_tight(faults):
            raise BrokenRules(
                *faults,
                advice=["To replay it all the same, add --as-is."],
            )
        has_a_cost = stored.cost is not None and not outdated and not malformed(plan)
        if has_a_cost and abs((stored.cost or 0) - plan.cost) > _COST_TOLERANCE:
            note(
                QuestionNote.OTHER_COST(
                    file=path.name,
                    stated=stored.cost,
                    cost=plan.cost,
                ),
            )
        return plan


def as_scheduled(scenario: Scenario, sources: Sequence[PlanSource]) -> Scenario:
    """The day as the makers of these plans knew it: with the rides that were cancelled afterwards."""
    if not (sources and scenario.export.cancelled | scenario.export.denied):
        return scenario
    named = [set(source.named(scenario)) for source in sources]
    scenario = as_known_to(scenario, set().union(*named))
    late = {request.id for request in scenario.problem.requests if request.cancelled}
    if late:
        note(QuestionNote.CANCELLED_LATE(count=len(late)))
    for source, names in zip(sources, named, strict=True):
        if known := late - names:
            note(QuestionNote.KNEW_OF_CANCELLATIONS(source=source, count=len(known)))
    return scenario


def names_in(plan: Plan) -> set[str]:
    return {*pickups(plan), *plan.unserved}


def _with_all_cancelled(plan: Plan) -> Plan:
    """Another plan may have brought cancelled rides into the day, which this one never had."""
    named = names_in(plan)
    unknown = {
        request.id: "cancelled before the plan was made"
        for request in plan.problem.requests
        if request.cancelled and request.id not in named
    }
    return replace(plan, unserved={**plan.unserved, **unknown}) if unknown else plan


def files_of(path: Path, period: AnyPeriod) -> list[Path]:
    """Those that are read of a path that is given as a plan."""
    return list(_plans_in(path, period).values()) if path.is_dir() else [path]


def _plans_in(folder: Path, period: AnyPeriod) -> dict[str, Path]:
    """In an output folder of one day or of many, or in its `days`."""
    files = {
        day: path
        for day in period.days
        for parent in (folder, folder / "days")
        if (path := parent / day_folder(day) / "plan.json").is_file()
    }
    if not files and (folder / "plan.json").is_file():
        files = {_day_of(folder / "plan.json", period): folder / "plan.json"}
    if not files:
        raise _missing(str(folder), period.days[0])
    return files


def _day_of(path: Path, period: AnyPeriod) -> str:
    day = read_plan_file(path).day
    if len(period.days) == 1 and not (day and period.days[0]):
        return period.days[0]
    if not day:
        raise _for_one_day(str(path), period)
    if day not in period.days:
        raise _of_another_day(path, day)
    return day


def _of_another_day(path: Path, day: str) -> InputError:
    return InputError(
        f"{path} is the plan of {day}. To use it on another day, "
        "pick that day with requests.day, and give the file itself.",
    )


def _missing(source: str, day: str) -> InputError:
    return InputError(
        f"{source} has no plan for the day {day}"
        if day
        else f"{source} has no plan.json",
    )


def _for_one_day(source: str, period: AnyPeriod) -> InputError:
    return InputError(
        f"{source} is the plan of one day, and the scenario has several. Give the folder "
        f"that holds days/, or pick the day, as in --set requests.day={period.days[0]}",
    )
