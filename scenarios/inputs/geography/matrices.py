"""Travel times from a table of named places."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from network import Congestion, InputError, TravelTimes
from network.basics.arrays import Flags, Floats
from network.basics.clock import DAY
from network.basics.errors import refuse
from network.basics.notes import note
from network.hourly.layers import Hours, Layer, check_layer_count
from network.travel import UNREACHABLE
from scenarios.inputs.notes import TravelNote
from scenarios.tables import cells
from scenarios.tables.faults import Cells
from scenarios.tables.files import Options, Source, plain
from scenarios.tables.grid import Grid, cell_at
from scenarios.tables.reader import (
    Layout,
    Row,
    Table,
    name_columns,
    open_grid,
)

_ROUTERS_MINUTES = ("travel time", "travel time p50")  # r5py's and r5r's
_LAYOUT = Layout(
    {
        "from": ["origin", "from id"],
        "to": ["destination", "to id"],
        "minutes": [
            "min",
            "mins",
            "duration min",
            "time min",
            "travel minutes",
            *_ROUTERS_MINUTES,
        ],
        "km": ["kilometres", "kilometers", "distance km"],
        "start": ["start time", "departure", "departure time"],
    },
    most_rows=2_000_000,
    section="network",
    rare=("start",),
)
_Pair = tuple[str, str]
_ASSUMED_KMH = 30.0  # where a matrix comes with no distances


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
                {"from": pair[0], "to": pair[1], "minutes": minutes, "km": km},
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
        self._is_from_r5 = False
        self._estimates_km = False
        if _is_square(grid):
            table = _as_pairs(grid, distances)
            self.has_km = distances is not None
            self.how_to_give_km = (
                'Give a square table of them, as in [network] distances = "km.csv"'
            )
        elif distances is not None:
            raise InputError(
                f"network.distances goes with a square matrix, which {grid.name} is not",
            )
        else:
            table = self._long_table(grid, options)
            self.has_km = not self._estimates_km
            self.how_to_give_km = "Give them in a column km."
        self.name = table.name
        self.places = dict[str, None]()
        # By the time from which they hold: the minutes, the km and the row.
        self._pairs = defaultdict[float, dict[_Pair, tuple[float, float, int]]](dict)
        self._spellings = dict[str, str]()
        reader = Cells(table)
        for row in table.rows:
            self._read(reader, row)
        refuse(reader.faults)

    def _long_table(self, grid: Grid, options: Options) -> Table:
        table = name_columns(grid, _LAYOUT, options)
        table.insist_on(
            ["from", "to", "minutes"],
            "A square table of minutes would do too, with the same places along its top and its side.",
        )
        refuse(
            f"{table.name}: the column {grid.titles[index]} has clock times, and cannot be read. "
            "A row holds from its start until the pair's next row. Call the column start, or delete it."
            for index in table.unused
            if cells.has_clock_times(grid.cells(index))
        )
        column = table.headers["minutes"]
        if (
            plain(column) in map(plain, _ROUTERS_MINUTES)
            and "minutes" not in options.columns
        ):
            if plain(table.headers["from"]) != "fromid":
                raise InputError(
                    f"{table.name}: {column} may be in seconds. If it is in minutes, add "
                    f'[network] columns = {{ minutes = "{column}" }}.',
                )
            self._is_from_r5 = True
            note(TravelNote.ROUTER_MINUTES(table=table.name, column=column))
        if "km" not in table.headers:
            self._estimates_km = True
            note(TravelNote.LONG_WITHOUT_KM(table=table.name, kmh=_ASSUMED_KMH))
        return table

    def _read(self, reader: Cells, row: Row) -> None:
        origin = reader.need(row, "from", cells.text)
        target = reader.need(row, "to", cells.text)
        start = reader.get(row, "start", cells.time_of_day) or 0.0
        minutes: float | None = math.inf
        if reader.has(row, "minutes") or not self._is_from_r5:
            minutes = reader.need(row, "minutes", _amount)
        if origin is None or target is None or minutes is None:
            return
        km: float | None = minutes * _ASSUMED_KMH / 60
        if not self._estimates_km and minutes < math.inf:
            km = reader.need(row, "km", _amount)
        if km is None:
            return
        if km == math.inf and minutes < math.inf:
            reader.fault(row, "says unreachable, but the minutes do not", "km")
        # One place may be written in several cases. Its first spelling is kept.
        origin = self._spellings.setdefault(_folded(origin), origin)
        target = self._spellings.setdefault(_folded(target), target)
        self.places |= {origin: None, target: None}
        pairs = self._pairs[start % DAY]
        if origin == target and self._is_from_r5:
            return  # it counts the walk to the road and back
        known = pairs.setdefault((origin, target), (minutes, km, row.number))
        if known[:2] != (minutes, km):
            reader.fault(
                row, f"{origin} to {target} is given differently in row {known[2]}"
            )
        elif origin == target and (minutes or km):
            reader.fault(row, f"{origin} to itself must take 0 minutes and 0 km")

    def travel_times(self, names: Sequence[str], congestion: Congestion) -> TravelTimes:
        """Between these places, of which every pair must be in the table, both ways."""
        starts = sorted(self._pairs)
        if len(starts) > 1:
            check_layer_count(len(starts), len(names))
        # Until a pair's first row of the day, its last one holds.
        values = np.full((2, len(names), len(names)), np.nan)
        values[:, range(len(names)), range(len(names))] = 0
        least = np.full(values.shape[1:], np.inf)
        longest = np.zeros_like(least)
        is_instant = np.zeros(least.shape, bool)
        for minutes, km in self._in_turn(names, values):
            np.fmin(least, minutes, out=least, where=minutes > 0)
            is_instant |= minutes == 0
            np.fmax(longest, km, out=longest, where=km < np.inf)
        refuse(
            f"{self.name}: the pair from {names[row]} to {names[column]} is missing"
            for row, column in np.argwhere(np.isnan(values[0]))[:1000]
        )
        least[(least == np.inf) & is_instant] = 0
        cut = least == np.inf
        if cut.any():
            self._tell_of_unreachable(names, cut)
            least[cut] = UNREACHABLE
            longest[cut] = longest.max()
        travel = TravelTimes(least, longest, tuple(names), congestion)
        if len(starts) <= 1:
            return travel
        layers = []
        for minutes, km in self._in_turn(names, values):
            rows = zip(
                np.where(cut, least, minutes), np.where(cut, longest, km), strict=True
            )
            layers.append(Layer.of(rows, least, longest))
        return replace(travel, hours=Hours.daily(starts, layers))

    def _in_turn(self, names: Sequence[str], values: Floats) -> Iterator[Floats]:
        """The minutes and the km, with the rows of each start written over them in turn."""
        numbers = {name: number for number, name in enumerate(names)}
        for start in sorted(self._pairs):
            if self._is_from_r5:  # which leaves out the pairs that have no way
                values[:] = np.where(np.eye(len(names)), 0.0, np.inf)
            for (origin, target), (minutes, km, _) in self._pairs[start].items():
                if origin in numbers and target in numbers:
                    values[:, numbers[origin], numbers[target]] = minutes, km
            yield values

    def _tell_of_unreachable(self, names: Sequence[str], cut: Flags) -> None:
        row, column = np.argwhere(cut)[0]
        note(
            TravelNote.UNREACHABLE(
                table=self.name,
                pairs=int(cut.sum()),
                origin=names[row],
                target=names[column],
            ),
        )
