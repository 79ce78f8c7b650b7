"""A plan for each day, from a schedule or from a folder of plans."""

import re
from pathlib import Path

import planner
from network import InputError
from network.basics.storage import digest
from scenarios.inputs.period import Period
from scenarios.inputs.scenario import Scenario
from scenarios.inputs.schedules.reading import ScheduleFile, is_plan_file
from scenarios.tables.files import Source


def day_folder(day: str) -> str:
    """A label is the user's text, and only a harmless one is a folder's name as it is."""
    safe = re.sub(r"[^A-Za-z0-9_-]+", "_", day)[:40]
    return safe if safe == day != "" else f"{safe}-{digest(day)[:6]}"


def plan_in(folder: Path, day: str) -> Path:
    """The file of a day's plan, in an output folder, in its `days`, or in that day's own."""
    for parent in (folder / "days" / day_folder(day), folder / day_folder(day)):
        if (parent / "plan.json").is_file():
            return parent / "plan.json"
    if (folder / "plan.json").is_file() and not (folder / "days").is_dir():
        return folder / "plan.json"
    raise InputError(
        f"{folder} has no plan for the day {day}: days/{day_folder(day)}/plan.json is missing",
    )


class PlanSource:
    """A schedule is read once, however many days it has."""

    def __init__(self, source: Source, period: Period) -> None:
        self._folder = None
        self._schedule = None
        if isinstance(source, str | Path) and Path(source).is_dir():
            self._folder = Path(source)
        elif isinstance(source, str | Path) and is_plan_file(Path(source)):
            raise InputError(
                f"{source} is the plan of one day, and the scenario "
                "has several. Give the folder that holds days/, "
                "or pick the day, as in --set requests.day=" + period.days[0],
            )
        else:
            self._schedule = ScheduleFile(source, period._export, is_for_a_period=True)

    @property
    def is_a_schedule(self) -> bool:
        return self._schedule is not None

    def plan(self, scenario: Scenario, outdated: bool = False) -> planner.Plan:
        if self._schedule:
            return self._schedule.plan(scenario, outdated)
        assert self._folder is not None
        return planner.read_plan(plan_in(self._folder, scenario.day), scenario.problem)
