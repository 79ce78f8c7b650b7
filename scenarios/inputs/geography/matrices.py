"""Travel times from a table of named places."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from network import Congestion, InputError, TravelTimes
from network.basics.errors import refuse
from network.basics.notes import note
from network.travel import UNREACHABLE
from scenarios.inputs.notes import TravelNote
from scenarios.tables import cells
from scenarios.tables.faults import Cells
from scenarios.tables.files import Options, Source
from scenarios.tables.grid import Grid, cell_at
from scenarios.tables.reader import (
    Layout,
    Row,
    Table,
    name_columns,
    open_grid,
)

_LAYOUT = Layout(
    {
        "from": ["origin"],
        "to": ["destination"],
        "minutes": ["min", "mins", "duration min", "time min", "travel minutes"],
        "km": ["kilometres", "kilometers", "distance km"],
    },
    most_rows=2_000_000,
    section="network",
)
_ASSUMED_KMH = 30.0  # where a square matrix comes with no distances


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


def _is_square(grid: Grid) -> bool:
    """Whether the places along its top are those down its side."""
    top = {
        _folded(cells.text(title).removesuffix(".0"))
        for title in grid.header[1:]
        if title
    }
    side = (
        {_folded(cells.text(cell)) for cell in grid.cells(0)}
        if len(grid.rows) <= 2 * len(top)
        else set()
    )
    return 2 * len(top & side) > len(top)


def _square_cells(grid: Grid) -> dict[tuple[str, str], tuple[int, Any]]:
    """The row and the cell of each pair. A row is where a drive begins."""
    found = {}
    for number, written in grid.rows:
        origin = cells.text(cell_at(written, 0))
        for index, title in enumerate(grid.header[1:], 1):
            if (cell := cell_at(written, index)) is not None:
                found[origin, title.removesuffix(".0")] = number, cell
    return found


def _as_pairs(grid: Grid, distances: Source | None) -> Table:
    lengths = None
    if distances is None:
        note(TravelNote.SQUARE_WITHOUT_KM(table=grid.name, kmh=_ASSUMED_KMH))
    else:
        lengths = _square_cells(open_grid(distances, _LAYOUT, Options()))
        note(TravelNote.SQUARE(table=grid.name))
    rows = []
    for pair, (number, minutes) in _square_cells(grid).items():
        if lengths is None:
            km = _estimated_km(minutes)
        elif pair in lengths:
            _, km = lengths[pair]
        else:
            raise InputError(
                f"network.distances: the pair from {pair[0]} to {pair[1]} is missing",
            )
        rows.append(
            Row(
                number,
                dict(zip(_LAYOUT.columns, (*pair, minutes, km), strict=True)),
                (),
            ),
        )
    return Table(grid, _LAYOUT, {}, [], rows, [])


def _estimated_km(minutes: Any) -> float:
    try:
        return _amount(minutes) * _ASSUMED_KMH / 60
    except ValueError:
        return 0.0  # the minutes are a fault already


class Matrix:
    """Gives `locate` the travel times of a table `from, to, minutes, km`, or of a square one of minutes."""

    def __init__(
        self,
        source: Source,
        options: Options,
        distances: Source | None = None,
    ) -> None:
        grid = open_grid(source, _LAYOUT, options)
        self.has_km = distances is not None or not _is_square(grid)
        if _is_square(grid):
            table = _as_pairs(grid, distances)
        elif distances is not None:
            raise InputError(
                f"network.distances goes with a square matrix, which {grid.name} is not",
            )
        else:
            table = name_columns(grid, _LAYOUT, options)
            table.insist_on(
                list(_LAYOUT.columns),
                "A square table of minutes would do too, with the same places along its top and its side.",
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
                TravelNote.UNREACHABLE(
                    table=self.name,
                    pairs=int(cut.sum()),
                    origin=names[row],
                    target=names[column],
                ),
            )
            km[cut] = km[~cut].max()
        return TravelTimes(minutes, km, tuple(names), congestion)
