"""A scenario's several days. Its files are read once, and each day is built when it is wanted."""

import copy
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from network.basics.errors import InputError, suggest
from network.basics.notes import keeping_notes
from scenarios.inputs.assembly import Assembly
from scenarios.inputs.fleet.rosters import Run
from scenarios.inputs.kept import Kept
from scenarios.inputs.scenario import (
    Scenario,
    copied,
    export_of,
    resolve,
    scenario_of,
    with_origin,
)
from scenarios.inputs.settings.changes import in_turn
from scenarios.inputs.settings.keys import Fleet
from scenarios.tables import cells

_NUMBER = re.compile(r"\d+")
_PART_OF_A_DATE = re.compile(r"\d[./-]\d")  # in which the day may come before the month


class Period:
    """The days of a scenario's `requests.days`. `load_period` makes one.

    Attributes:
        name: The scenario's title.
        days: Their dates or labels, in order.
        inputs: The files that it was read from.
        notes: What was assumed, guessed or left out on all days alike.
    """

    def __init__(
        self,
        source: str | Path | Mapping[str, Any],
        changes: Mapping[str, Any],
        quiet: bool = False,
        earlier: Kept | None = None,
    ) -> None:
        source = copied(source)
        changes = copied(changes)
        with keeping_notes(quiet) as self.notes:
            self.settings, name, self.inputs = resolve(source, changes)
            self.assembly = assembly = Assembly(
                self.settings, name, self.inputs, earlier
            )
            assembly.tell_of_unbooked_days()
            assembly.tell_of_statuses(assembly.days)
        self._origin: tuple[Any, Mapping[str, Any]] | None = source, changes
        self.name = self.settings.name
        self.planning = self.settings.plan
        self.export = export_of(assembly, assembly.requests.calendar)
        self._days = {"" if day is None else str(day): day for day in assembly.days}
        self.days = list(self._days)
        if self.settings.requests.days == "all":
            self.days = _in_order(self.days)
        self._rows = assembly.count_rows(assembly.days)

    def scenario(self, day: str) -> Scenario:
        """Build one of its days. Its `notes` are that day's own, and are not logged."""
        if day not in self._days:
            raise InputError(f"the period has no day {day}. {suggest(day, self.days)}")
        with keeping_notes(quiet=True) as notes:
            built = self.assembly.build(self._days[day])
        own = [message for message in notes if message not in self.notes]
        scenario = scenario_of(self.assembly, built, own, self._rows)
        if self._origin is None:
            return scenario
        source, changes = self._origin
        picked = in_turn(changes, {"requests.day": day} if day else {})
        return with_origin(scenario, source, picked, self.assembly.kept)

    def staffed(
        self,
        fleet: Mapping[str, Fleet],
        runs: Sequence[Run],
        **simulation: Any,
    ) -> "Period":
        """The same days with another fleet and roster, and these keys of `simulation`."""
        changes = {
            "fleet": dict(fleet),
            "simulation": self.settings.simulation.model_copy(update=simulation),
        }
        other = copy.copy(self)
        other._origin = None  # noqa: SLF001
        other.settings = self.settings.model_copy(update=changes)
        other.assembly = self.assembly.staffed(other.settings, runs)
        return other

    def __repr__(self) -> str:
        return f"<Period {self.name!r}: {len(self.days):,} days>"


def _in_order(days: list[str]) -> list[str]:
    """By their dates, or by their numbers if nothing else differs. Other labels keep the table's order."""
    try:
        dates = {day: cells.date(day) for day in days}
    except ValueError:
        dates = {}
    if dates and all(dates.values()):
        # 01/02/2024 has two readings, and a label does not say which is meant.
        is_clear = all(len(set(readings)) == 1 for readings in dates.values())
        return sorted(days, key=dates.__getitem__) if is_clear else days
    wordings = {_NUMBER.sub("", day).casefold().replace(" ", "") for day in days}
    if len(wordings) > 1 or any(map(_PART_OF_A_DATE.search, days)):
        return days
    return sorted(days, key=lambda day: list(map(int, _NUMBER.findall(day))))


class OneDay:
    """A scenario that is loaded already, as a period of one day for an experiment."""

    def __init__(self, scenario: Scenario) -> None:
        self.days = [scenario.day]
        self.inputs = scenario.inputs
        self.notes = scenario.notes
        self.planning = scenario.planning
        self.export = scenario.export
        self._scenario = scenario

    def scenario(self, day: str) -> Scenario:
        return self._scenario


AnyPeriod = Period | OneDay


def load_period(
    source: str | Path | Mapping[str, Any],
    changes: Mapping[str, Any] | None = None,
) -> Period:
    """Open a scenario with all the days of its `requests.days`.

    Args:
        source: A scenario file, or a mapping, as for `load`.
        changes: Values for dotted keys, such as `{"requests.days": "all"}`.

    Example:
        >>> scenarios.load_period("scenario.toml").days
        ['']
    """
    return Period(source, changes or {})


def has_several_days(source: Path, changes: Mapping[str, Any]) -> bool:
    """Whether a scenario asks for a period, however many days that turns out to have."""
    with keeping_notes(quiet=True):
        settings, _, _ = resolve(source, changes)
    return settings.requests.days is not None and settings.requests.day is None
