"""The drive that a vehicle has next, where traffic differs by road and hour.

From a place that can be left at any time, the kernel allows for the slowest traffic there is.
It would then see a delay where there is none, and let another rider use up what it has
written off. But this one departure is known, so its time is put into the kernel's table.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from network import TravelTimes
from planner.kernel.tables.data import Data

_Entry = tuple[int, int]


class FirstLegs:
    """Lends entries of the kernel's matrix to the vehicles of a `Replanner`, one to each."""

    def __init__(self, travel: TravelTimes, data: Data) -> None:
        self._travel = travel
        self._data = data
        self._entries = dict[int, _Entry]()  # by slot
        self._usual = dict[_Entry, float]()

    def time(self, slot: int, origin: int, row: int, departure: float) -> None:
        """The vehicle drives from the place of one row to the stop that has another."""
        entry = origin, row
        place = int(self._data.places[origin])
        target = int(self._data.places[row])
        if place not in (target, len(self._travel)):  # the last stands for no depot
            self._entries = {
                key: own for key, own in self._entries.items() if own != entry
            }
            self._entries[slot] = entry
            self._usual.setdefault(entry, float(self._data.minutes[entry]))
            self._write(entry, self._travel.drive(place, target, departure))

    def forget(self, slot: int) -> None:
        if entry := self._entries.pop(slot, None):
            self._write(entry, self._usual[entry])

    def forget_all(self) -> None:
        for slot in list(self._entries):
            self.forget(slot)

    @contextmanager
    def on_trial(self) -> Iterator[None]:
        """Afterwards, the entries are lent as they were before."""
        entries = dict(self._entries)
        minutes = {
            entry: float(self._data.minutes[entry]) for entry in entries.values()
        }
        try:
            yield
        finally:
            self.forget_all()
            self._entries = entries
            for entry, lent in minutes.items():
                self._write(entry, lent)

    def _write(self, entry: _Entry, minutes: float) -> None:
        self._data.minutes[entry] = minutes
        self._data.minutes_into[entry[::-1]] = minutes
