"""In a study that varies the keys `runs`, each variant has a roster designed for it."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from scenarios.experiment.jobs import Search, key_of
from scenarios.inputs.fleet.rosters import Run, read_roster
from scenarios.inputs.period import Period
from scenarios.inputs.scenario import Scenario
from scenarios.notes import QuestionNote
from scenarios.questions.roster.staffing import MOST_DAYS, Staffing, as_table, evenly
from scenarios.questions.study.design import Design, Variant
from scenarios.tables.formulas import write_csv


def chooses_runs(variant: Variant) -> bool:
    return any(key.partition(".")[0] == "runs" for key in variant.changes)


class Rosters:
    """Designs the rosters of a study's options. The `folder` keeps them, for a study that goes on."""

    def __init__(
        self,
        design: Design,
        folder: Path | None,
        threads: int | None,
    ) -> None:
        self.are_designed = any(map(chooses_runs, design.variants))
        self._folder = folder
        self._threads = threads
        self._made: dict[str, list[Run]] = {}
        self.notes = [QuestionNote.RUNS_ON_OWN_DAYS()] if self.are_designed else []

    def staffed(self, periods: Iterable[Period], variant: Variant) -> Iterable[Period]:
        """A variant that sets none of those keys keeps the scenario's own roster, if there is one."""
        if not self.are_designed:
            return periods
        periods = list(periods)
        staffings = list(map(Staffing, periods))
        present = [period for staffing in staffings if (period := staffing.present)]
        if present and not chooses_runs(variant):
            return present
        days = evenly(list(_days(staffings)), MOST_DAYS)
        choices = periods[0].settings.runs
        breaks = periods[0].assembly.runs
        key = key_of(
            choices,
            as_table(breaks).to_csv(),
            [Search(day).key for day in days],
        )
        if key not in self._made:
            self._made[key] = self._roster(staffings[0], days, key)
        if self._folder and variant.labels:
            self.notes.append(
                QuestionNote.ROSTER_FILE(
                    option=variant.title,
                    file=f"rosters/{key}.csv",
                ),
            )
        return [staffing.with_runs(self._made[key]) for staffing in staffings]

    def _roster(
        self,
        staffing: Staffing,
        days: Sequence[Scenario],
        key: str,
    ) -> list[Run]:
        path = self._folder / "rosters" / f"{key}.csv" if self._folder else None
        if not (path and path.exists()):
            staffing.design(days, self._threads)
            if staffing.is_interrupted:
                raise KeyboardInterrupt
            if not path:
                return staffing.runs
            write_csv(as_table(staffing.runs), path)
        if len(path.read_bytes().splitlines()) == 1:
            return []
        return read_roster(
            staffing.unstaffed.settings.model_copy(update={"roster": path}),
        )


def _days(staffings: Sequence[Staffing]) -> Iterator[Scenario]:
    for staffing in staffings:
        for day in staffing.unstaffed.days:
            scenario = staffing.unstaffed.scenario(day)
            if scenario.problem.requests:
                yield scenario
