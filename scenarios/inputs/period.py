"""A scenario's several days. Its files are read once, and each day is built when it is wanted."""

import copy
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from network.basics.errors import InputError, suggest
from network.basics.notes import keeping_notes
from scenarios.inputs.assembly import Assembly
from scenarios.inputs.fleet.rosters import Run
from scenarios.inputs.scenario import Export, Scenario, resolve, scenario_of
from scenarios.inputs.settings.keys import Fleet

_PARTICULARS = re.compile(r"'[^']*'|\d[\d,.:]*")
_OPENING = 5  # words, by which notes on different days are known to be alike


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


class Remarks:
    """The notes and the tables of many days, each said once."""

    def __init__(self) -> None:
        self._days: dict[str, dict[str, None]] = {}  # by sentence
        self._tables: dict[str, pd.DataFrame] = {}
        self._seen = set[str]()

    def add(
        self,
        day: str,
        notes: Iterable[str],
        tables: Mapping[str, pd.DataFrame] | None = None,
    ) -> None:
        """A `day` of "" stands for all."""
        self._seen.add(day)
        for sentence in notes:
            self._days.setdefault(sentence, {})[day] = None
        for name, table in (tables or {}).items():
            parts = [self._tables[name], table] if name in self._tables else [table]
            self._tables[name] = pd.concat(parts).drop_duplicates(ignore_index=True)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """With `notes`, if any were merged."""
        tables = dict(self._tables)
        if "addresses" in tables:
            tables["addresses"] = tables["addresses"].sort_values(
                "quality",
                key=lambda quality: quality == "exact",
                kind="stable",
            )
        if len(self.merged()) < len(self._days):
            rows = [
                (day, sentence) for sentence, days in self._days.items() for day in days
            ]
            tables["notes"] = pd.DataFrame(rows, columns=["day", "note"])
        return tables

    def merged(self) -> list[str]:
        """Of notes that differ from day to day only in their particulars, the first stands for all."""
        alike: dict[Sequence[str], list[str]] = {}
        every_day = self._seen - {""}
        for sentence, days in self._days.items():
            opening = tuple(_PARTICULARS.sub("", sentence).split()[:_OPENING])
            holds_always = "" in days or len(days) == len(every_day) > 1
            alike.setdefault(sentence if holds_always else opening, []).append(sentence)
        told = []
        for key, (first, *others) in alike.items():
            day, *later = self._days[first]
            sentence = (
                first if key == first or len(every_day) < 2 else f"On {day}: {first}"
            )
            if others:
                sentence += f" There are {len(others):,} more like it in notes.csv."
            elif later and key != first:
                sentence += f" So too on {len(later):,} more of the days."
            told.append(sentence)
        return told
