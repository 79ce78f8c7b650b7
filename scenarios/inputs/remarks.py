"""The notes and the tables of many days, gathered."""

import re
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

_PARTICULARS = re.compile(r"'[^']*'|\d[\d,.:]*")
_OPENING = 5  # words, by which notes on different days are known to be alike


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
