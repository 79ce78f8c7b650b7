"""A scenario's several days. Its files are read once, and each day is built when it is wanted."""

import copy
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from network.basics.errors import InputError, suggest
from network.basics.notes import keeping_notes
from scenarios.inputs.assembly import Assembly
from scenarios.inputs.fleet.rosters import Run
from scenarios.inputs.scenario import Export, Scenario, resolve, scenario_of
from scenarios.inputs.settings.keys import Fleet


class Period:
    """The days of a scenario's `requests.days`. `load_period` makes one.

    Attributes:
        name: The scenario's title.
        days: Their dates or labels.
        inputs: The files that it was read from.
    """

    def __init__(
        self,
        source: str | Path | Mapping[str, Any],
        changes: Mapping[str, Any],
        quiet: bool = False,
    ) -> None:
        with keeping_notes(quiet) as notes:
            self._settings, name, self.inputs = resolve(source, changes)
            self._assembly = Assembly(self._settings, name)
            requests = self._assembly.requests
            self._days = {
                "" if day is None else str(day): day for day in self._assembly.days()
            }
            self._assembly.tell_of_unbooked_days()
            before = len(notes)
            self._assembly.tell_of_statuses(list(self._days.values()))
        self._rows = self._assembly.count_rows(list(self._days.values()))
        self.name = self._settings.name
        self.days = list(self._days)
        self._days_with_rides = [
            name for name, day in self._days.items() if requests.wanted(day)
        ]
        if not self._days_with_rides:
            raise InputError(
                f"{requests.table.name}: nobody wants a ride on these days, or all have cancelled",
            )
        self._notes = notes
        self._status_notes = notes[before:]
        self._export = Export(
            self._settings.schedule,
            requests.calendar,
            self._settings.requests,
            requests.ids,
        )

    def scenario(self, day: str) -> Scenario:
        """Build one of its days. Its `notes` are that day's own, and are not logged."""
        if day not in self._days:
            raise InputError(f"the period has no day {day}. {suggest(day, self.days)}")
        with keeping_notes(quiet=True) as notes:
            built = self._assembly.build(self._days[day])
        own = [sentence for sentence in notes if sentence not in self._notes]
        return scenario_of(
            self._settings,
            self.inputs,
            self._assembly,
            built,
            own,
            self._rows,
        )

    def _staffed(
        self,
        fleet: Mapping[str, Fleet],
        runs: Sequence[Run],
        **simulation: Any,
    ) -> "Period":
        """The same days with another fleet and roster, and these keys of `simulation`."""
        changes = {
            "fleet": dict(fleet),
            "simulation": self._settings.simulation.model_copy(update=simulation),
        }
        other = copy.copy(self)
        other._settings = self._settings.model_copy(update=changes)
        other._assembly = self._assembly.staffed(other._settings, runs)
        return other

    def __repr__(self) -> str:
        return f"<Period {self.name!r}: {len(self.days):,} days>"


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
