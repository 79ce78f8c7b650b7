"""Travel times from a table of named places."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from network import Congestion, TravelTimes
from network.basics.errors import refuse
from network.basics.notes import note
from network.travel import UNREACHABLE
from scenarios.tables import cells
from scenarios.tables.cells import Cells
from scenarios.tables.files import Options, Source
from scenarios.tables.reader import Layout, read_table

_LAYOUT = Layout(
    {
        "from": ["origin"],
        "to": ["destination"],
        "minutes": ["min", "mins", "duration min", "time min", "travel minutes"],
        "km": ["kilometres", "kilometers", "distance km"],
    },
    most_rows=2_000_000,
)


def _amount(cell: Any) -> float:
    """Routers write `inf` or a row of nines where they find no way."""
    if str(cell).lower() in ("inf", "infinity", "∞", "unreachable"):
        return math.inf
    value = cells.number(cell)
    if value >= UNREACHABLE or value == 9999:
        return math.inf
    return cells.amount(cell)


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


class Matrix:
    """The pairs of a table `from, to, minutes, km`."""

    def __init__(self, source: Source, options: Options) -> None:
        table = read_table(source, _LAYOUT, options)
        refuse(
            table.missing(column)
            for column in _LAYOUT.columns
            if column not in table.headers
        )
        reader = Cells(table)
        self.name = table.name
        self.places = dict[str, None]()
        self._pairs: dict[tuple[str, str], tuple[float, float, int]] = {}
        spellings: dict[str, str] = {}
        for row in table.rows:
            origin = reader.need(row, "from", cells.text)
            target = reader.need(row, "to", cells.text)
            minutes = reader.need(row, "minutes", _amount)
            km = reader.need(row, "km", _amount)
            if origin is None or target is None or minutes is None or km is None:
                continue
            if minutes == math.inf:
                minutes = UNREACHABLE
                km = UNREACHABLE
            elif km == math.inf:
                reader.fault(row, "says unreachable, but the minutes do not", "km")
            # One place may be written in several cases. Its first spelling is kept.
            origin = spellings.setdefault(_folded(origin), origin)
            target = spellings.setdefault(_folded(target), target)
            self.places |= {origin: None, target: None}
            known = self._pairs.setdefault((origin, target), (minutes, km, row.number))
            if known[:2] != (minutes, km):
                reader.fault(
                    row,
                    f"{origin} to {target} is given differently in row {known[2]}",
                )
            elif origin == target and (minutes or km):
                reader.fault(row, f"{origin} to itself must take 0 minutes and 0 km")
        refuse(reader.faults)

    def travel_times(self, names: Sequence[str], congestion: Congestion) -> TravelTimes:
        """Between these places, of which every pair must be in the table, both ways."""
        values = np.zeros((2, len(names), len(names)))
        faults = list[str]()
        for row, origin in enumerate(names):
            for column, target in enumerate(names):
                if pair := self._pairs.get((origin, target)):
                    values[:, row, column] = pair[:2]
                elif origin != target:
                    faults.append(
                        f"{self.name}: the pair from {origin} to {target} is missing",
                    )
            if len(faults) > 1000:
                break
        refuse(faults)
        minutes, km = values
        cut = minutes == UNREACHABLE
        if cut.any():
            row, column = np.argwhere(cut)[0]
            note(
                f"{self.name}: {cut.sum():,} pairs are taken as unreachable, "
                f"such as {names[row]} to {names[column]}.",
            )
            km[cut] = km[~cut].max()
        return TravelTimes(minutes, km, tuple(names), congestion)
