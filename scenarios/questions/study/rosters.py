"""In a study that varies the keys `runs`, each variant has a roster designed for each repeat.

The days are divided once, by those of the base, so that every option is judged on the same ones.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from network import InputError
from network.basics.wording import Message
from scenarios.experiment.jobs import SEED_STEP, Search, key_of
from scenarios.inputs.fleet.rosters import Run, read_roster
from scenarios.inputs.period import Period
from scenarios.inputs.scenario import Scenario
from scenarios.notes import QuestionNote
from scenarios.questions.roster.holding_out import (
    FEWEST_DAYS,
    FEWEST_OF_A_WEEKDAY,
    Division,
    divide,
)
from scenarios.questions.roster.staffing import Staffing, as_table, evenly
from scenarios.questions.roster.staffing_notes import StaffingFault
from scenarios.questions.study.design import Design, Variant
from scenarios.tables.formulas import write_csv


class StaffedDay(NamedTuple):
    """A day that an option is judged on. It has a period for each repeat, or one for them all."""

    day: str
    periods: Sequence[Period]


def built(period: Period, day: str) -> Scenario:
    """Its faults name the day, if there are several."""
    try:
        return period.scenario(day)
    except InputError as error:
        if len(period.days) == 1:
            raise
        raise InputError(*(f"{day}: {fault}" for fault in error.faults)) from None


def chooses_runs(variant: Variant) -> bool:
    return any(key.partition(".")[0] == "runs" for key in variant.changes)


class Rosters:
    """Designs the rosters of a study's options. The `folder` keeps them, for a study that goes on.

    Attributes:
        about_the_days: Says on which days the options are judged, once they are divided.
    """

    def __init__(
        self,
        design: Design,
        folder: Path | None,
        threads: int | None,
    ) -> None:
        self.are_designed = any(map(chooses_runs, design.variants))
        self._design = design
        self._folder = folder
        self._threads = threads
        self._made: dict[str, list[Run]] = {}
        self._division = Division[int]([], [], [])  # of the days' positions
        self._day_count = 0
        self.about_the_days: Message | None = None
        self.notes = list[Message]()

    def hold_out(
        self, periods: Iterable[Period], others: Iterable[Period]
    ) -> list[str]:
        """Divide the base's days. If none can be held out, some days of `others` stand in.

        Returns those, which the periods of every option then have to end with.
        """
        days = _days(periods)
        self._day_count = len(days)
        requests = {
            position: len(built(staffing.unstaffed, day).problem.requests)
            for position, (staffing, day) in enumerate(days)
        }
        if not any(
            requests.values()
        ):  # which is refused, with the reasons, once they are loaded
            self._division = Division([], [], list(requests))
            return []
        patterns = [staffing.pattern_of(day) for staffing, day in days]
        self._division = division = divide(requests, patterns.__getitem__)
        if division.held_out:
            self.about_the_days = QuestionNote.RUNS_HELD_OUT(
                designed=len(division.designed),
                tested=len(division.tested),
            )
            return []
        own = {day for _, day in days}
        with_runs = {patterns[position] for position in division.designed}
        candidates = [
            (staffing, day)
            for staffing, day in _days(others)
            if day not in own and staffing.pattern_of(day) in with_runs
        ]
        stand_ins = evenly(candidates, FEWEST_DAYS)
        if not any(
            built(each.unstaffed, day).problem.requests for each, day in stand_ins
        ):
            self.about_the_days = QuestionNote.RUNS_ON_OWN_DAYS(
                fewest=FEWEST_DAYS,
                of_a_weekday=FEWEST_OF_A_WEEKDAY,
            )
            return []
        self._day_count += len(stand_ins)
        added = list(range(len(days), self._day_count))
        self._division = Division(division.designed, added, added)
        names = [day for _, day in stand_ins]
        self.about_the_days = QuestionNote.RUNS_ON_OTHER_DAYS(days=", ".join(names))
        return names

    def staffed(
        self,
        periods: Iterable[Period],
        variant: Variant,
    ) -> Iterator[StaffedDay]:
        """A variant that sets none of those keys keeps the scenario's own roster, if there is one."""
        if not self.are_designed:
            for period in periods:
                yield from (StaffedDay(day, [period]) for day in period.days)
            return
        days = _days(periods)
        if len(days) != self._day_count:
            raise InputError(
                f"it has {len(days)} days, and the base {self._day_count}. "
                "List the days that all have, in the study's key days.",
            )
        tested = [days[position] for position in sorted(self._division.tested)]
        present = [
            StaffedDay(day, [own])
            for staffing, day in tested
            if (own := staffing.present)
        ]
        if present and not chooses_runs(variant):
            yield from present
            return
        first, _ = days[0]
        seen = [days[position] for position in self._division.designed]
        scenarios = [built(staffing.unstaffed, day) for staffing, day in seen]
        with_rides = [each for each in scenarios if each.problem.requests]
        if not with_rides:
            raise InputError(StaffingFault.NO_RIDES())
        keys = [
            self._designed(first, with_rides, repeat)
            for repeat in range(self._design.repeats_of(len(tested)))
        ]
        if self._folder and variant.labels:
            files = ", ".join(f"rosters/{key}.csv" for key in keys)
            self.notes.append(
                QuestionNote.ROSTER_FILE(option=variant.title, file=files)
            )
        for staffing, day in tested:
            yield StaffedDay(day, [staffing.with_runs(self._made[key]) for key in keys])

    def _designed(
        self, staffing: Staffing, days: Sequence[Scenario], repeat: int
    ) -> str:
        """Design this repeat's roster, unless that has been done. Returns its key."""
        seed = days[0].planning.seed + repeat * SEED_STEP
        planning = days[0].planning.model_copy(update={"seed": seed})
        days = [replace(day, planning=planning) for day in days]
        present = staffing.present
        key = key_of(
            staffing.unstaffed.settings.runs,
            as_table((present or staffing.unstaffed).assembly.runs).to_csv(),
            [Search(day).key for day in days],
        )
        if key not in self._made:
            self._made[key] = self._roster(staffing, days, key)
        return key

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


def _days(periods: Iterable[Period]) -> list[tuple[Staffing, str]]:
    staffings = map(Staffing, periods)
    return [
        (staffing, day) for staffing in staffings for day in staffing.unstaffed.days
    ]
