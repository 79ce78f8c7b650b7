"""What the commands write into their folder."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from network.basics.notes import note
from network.basics.storage import write_text
from planner.files.plans import to_json
from planner.model.plan import left_out
from scenarios.experiment.plan_sources import day_folder
from scenarios.experiment.results import PeriodComparison, PeriodOutcome
from scenarios.inputs.period import AnyPeriod, OneDay
from scenarios.inputs.scenario import Scenario
from scenarios.notes import QuestionNote
from scenarios.outputs.exports import manifest, write_geojson, write_table
from scenarios.outputs.folder import WORKBOOK, OutputFolder
from scenarios.outputs.pages import phrases, words
from scenarios.outputs.workbook import Result, save_workbook
from scenarios.questions.run import NewPlan

_OF_A_BUDGET = ("days", "totals", "providers", "groups", "riders", "rides")


def write_tables(folder: OutputFolder, tables: Mapping[str, pd.DataFrame]) -> None:
    for name, table in tables.items():
        if folder.is_an_input(f"{name}.csv"):
            note(QuestionNote.INPUT_KEPT(path=folder.path / f"{name}.csv"))
            continue
        with folder.writing(f"{name}.csv") as path:
            write_table(table, path)


def write_file(folder: OutputFolder, name: str, text: str) -> None:
    with folder.writing(name) as path:
        write_text(path, text)


def write_book(
    folder: OutputFolder,
    scenario: Scenario,
    result: Result,
    within: str = "",
    with_plan: bool = True,
) -> None:
    with folder.writing(f"{within}{WORKBOOK}") as path:
        save_workbook(scenario, result, path, with_plan)


def tables_of(result: PeriodOutcome | PeriodComparison) -> dict[str, pd.DataFrame]:
    tables = {name: getattr(result, name) for name in _OF_A_BUDGET}
    if isinstance(result, PeriodComparison):
        return tables | {"comparison": result.table}
    for name in ("vehicles", "rider_types"):
        table = getattr(result, name)
        tables[name] = table.drop(columns="day") if result.one_day else table
    return tables | {"summary": result.summary}


def _dated(stops: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    """So that it is read back as that day's alone."""
    is_told = not scenario.day or scenario.export.calendar.day_headers
    return stops if is_told else stops.assign(service_day=scenario.day)


class PlanFiles:
    """Writes each day's plan as soon as a command has made it, and sums the plans up.

    Attributes:
        one_day: For a scenario of one day, its plan. That lies in the folder itself, and its
            drivers' sheets go into the command's own workbook.
    """

    def __init__(self, folder: OutputFolder, period: AnyPeriod) -> None:
        self.one_day: NewPlan | None = None
        self._folder = folder
        self._is_one_day = isinstance(period, OneDay)
        earlier = {path.parent.name for path in folder.path.glob("days/*/plan.json")}
        self._other_days = earlier - set(map(day_folder, period.days))
        self._changes = dict[str, pd.DataFrame]()
        self._sums = dict[
            str,
            tuple[int, int, float],
        ]()  # by day: booked, left out, cost

    def write(self, new: NewPlan) -> None:
        scenario, plan, changes, driven = new
        folder = self._folder
        within = "" if self._is_one_day else f"days/{day_folder(scenario.day)}/"
        shown = driven or plan
        tables = {}
        if changes is not None:
            tables["changes"] = self._changes[scenario.day] = changes
        if self._other_days:
            note(
                QuestionNote.DAYS_REMOVED(
                    path=folder.path / "days",
                    days=len(self._other_days),
                ),
            )
            self._other_days.clear()
        write_file(folder, f"{within}plan.json", to_json(plan, scenario.day))
        write_tables(
            folder,
            {f"{within}{name}": table for name, table in tables.items()},
        )
        write_tables(
            folder,
            {
                f"{within}manifest": _dated(
                    manifest(shown, scenario.conditions),
                    scenario,
                ),
            },
        )
        if scenario.problem.travel.coordinates is not None:
            with folder.writing(f"{within}routes.geojson") as path:
                write_geojson(shown, path)
        if self._is_one_day:
            self.one_day = new
        else:
            write_book(folder, replace(scenario, tables=tables), shown, within)
        booked = sum(request.booked_at is None for request in plan.problem.requests)
        self._sums[scenario.day] = booked, len(left_out(plan)), plan.cost

    def with_changes(self, scenario: Scenario) -> Scenario:
        """So that the workbook of one day has them."""
        if self.one_day is None or self.one_day.changes is None:
            return scenario
        return replace(
            scenario,
            tables={**scenario.tables, "changes": self.one_day.changes},
        )

    def sentences(self, currency: str) -> list[str]:
        said = (
            self._about_one_day(self.one_day)
            if self.one_day
            else self._about_days(currency)
        )
        if self._changes:
            file = "changes.csv" if self.one_day else "each day's changes.csv"
            said.append(words.about_changes(pd.concat(self._changes.values()), file))
        return said

    def _about_one_day(self, new: NewPlan) -> list[str]:
        said = list(
            words.about_plan(new.plan, new.scenario.conditions, new.scenario.currency),
        )
        reasons = [f"{name}: {why}" for name, why in left_out(new.plan).items()]
        said += words.first(reasons, "plan.json")
        if new.driven:
            said.append(
                f"The first simulated day, as it was driven: {self._folder.path / 'manifest.csv'}",
            )
        return said

    def _about_days(self, currency: str) -> list[str]:
        booked, unserved, cost = map(sum, zip(*self._sums.values(), strict=True))
        said = [
            f"The plans of {phrases.count(len(self._sums), 'day')} serve {booked - unserved:,} "
            f"of {booked:,} requests, at a planned cost of {phrases.money(cost, currency)}.",
        ]
        if unserved:
            said.append("Each day's plan.json says why the others are left out.")
        return said if booked else []
