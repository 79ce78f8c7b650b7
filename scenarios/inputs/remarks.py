"""The notes and the tables of many days, gathered.

Notes are merged by their code. Those with a `count` are added up, if the rest of their values agree:

- `count` and `total` are sums over the days that have the note.
- `requests` is a sum over all the days, so that "2 of 3" on one becomes "2 of 5".
- `rows` are the numbers of those that were counted. A row with no date is on each day, and counts once.
- `example` is the first day's.

Of other notes with one code, the first stands for all. The table `notes` keeps each day's.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence

import pandas as pd

from network.basics.wording import Message

_SUMS = ("count", "total")
_OF_ONE_DAY = (*_SUMS, "requests", "rows", "example")


class Remarks:
    """Gathers the notes and the tables of many days, so that an experiment says each once."""

    def __init__(self) -> None:
        self._days: dict[Message, dict[str, None]] = {}  # by note
        self._tables: dict[str, pd.DataFrame] = {}
        self._requests = Counter[str]()  # by day, with those that are left out

    def add(
        self,
        day: str,
        notes: Iterable[Message],
        tables: Mapping[str, pd.DataFrame] | None = None,
        requests: int = 0,
    ) -> None:
        """A `day` of "" stands for all. `requests` are those of that day's problem."""
        for message in notes:
            self._days.setdefault(message, {})[day] = None
            requests = max(requests, message.values.get("requests", 0))
        if day:
            self._requests[day] = max(self._requests[day], requests)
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
        if self._days.keys() - self.merged():
            rows = [
                (day, str(message))
                for message, days in self._days.items()
                for day in days
            ]
            tables["notes"] = pd.DataFrame(rows, columns=["day", "note"])
        return tables

    def merged(self) -> list[Message]:
        """Each keeps its code. A note that holds on every day is said as it is."""
        alike: dict[Hashable, list[Message]] = {}
        for message in self._days:
            alike.setdefault(self._likeness(message), []).append(message)
        return [self._as_one(messages) for messages in alike.values()]

    def _likeness(self, message: Message) -> Hashable:
        values = message.values
        if "" in self._days[message]:
            return message
        if "count" in values:
            shared = [str(values[name]) for name in values if name not in _OF_ONE_DAY]
            return message.code, *shared
        return message if self._holds_always(message) else message.code

    def _holds_always(self, message: Message) -> bool:
        days = self._days[message]
        return "" in days or len(days) == len(self._requests) > 1

    def _as_one(self, messages: Sequence[Message]) -> Message:
        first, *others = messages
        days = [day for message in messages for day in self._days[message]]
        has_days = len(self._requests) > 1 and "" not in days
        # The options of a study may count differently on one day.
        if has_days and "count" in first.values and len(days) == len(set(days)):
            return self._added_up(messages, days)
        sentence = str(first)
        if has_days and not self._holds_always(first):
            sentence = f"On {days[0]}: {first}"
            if len(days) > 1 and not others:
                sentence += f" So too on {len(days) - 1:,} more of the days."
        if others:
            sentence = f"{sentence.removesuffix('.')}. notes.csv has {len(others):,} more like it."
        return _reworded(first, sentence)

    def _added_up(self, messages: Sequence[Message], days: Sequence[str]) -> Message:
        daily = [message.values for message in messages for _ in self._days[message]]
        values = dict(daily[0])
        for name in values.keys() & _SUMS:
            values[name] = sum(own[name] for own in daily)
        if "requests" in values:
            values["requests"] = self._requests.total()
        if "rows" in values:
            values["rows"] = frozenset().union(*(own["rows"] for own in daily))
            values["count"] = len(values["rows"])
        whole = messages[0].code(**values)
        if len(days) == 1:
            return _reworded(whole, f"{whole} That is on {days[0]}.")
        when = f"{len(days):,} of the {len(self._requests):,} days"
        return _reworded(whole, f"{whole} That is over {when}.")


def _reworded(message: Message, sentence: str) -> Message:
    other = Message(sentence)
    other.code = message.code
    other.values = message.values
    return other
