"""Reading a table of speeds by road, direction and time of day."""

import functools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from network import InputError, Speeds
from network.basics.clock import DAY
from network.basics.errors import refuse
from network.basics.geodesy import MILE_KM
from network.routing.ids import NO_ID, as_id
from scenarios.tables import cells
from scenarios.tables.faults import Cells
from scenarios.tables.files import Source, plain
from scenarios.tables.reader import Layout, Row, Table, read_table

_LAYOUT = Layout(
    {
        "from_node": [
            "u",
            "from node id",
            "from osm id",
            "osm start node id",
            "start node",
        ],
        "to_node": ["v", "to node id", "to osm id", "osm end node id", "end node"],
        "way": ["way id", "osm way id", "osmid", "osm id"],
        "kmh": ["kph", "speed kmh", "speed kph", "speed kph mean"],
        "mph": ["speed mph", "speed mph mean"],
        "start": ["start time"],
        "end": ["end time", "until"],
        "hour": ["hour of day"],
    },
    most_rows=2_000_000,
    rare=("way", "mph", "hour"),
    unnamed=("from_node", "to_node", "kmh"),  # as OSRM has them
)
_MOST_KMH = 300.0
_MOST_OVERLAPS = 100  # that are looked at for each row
_ONE_DAY = "Keep the rows of one sort of day, and delete that column."
_ONE_DIRECTION = (
    "A way's speed holds in both directions. Give from_node and to_node in its place."
)
_BY_THE_HOUR = "Give the columns start and end, as in 07:00 and 08:00, or hour. Delete any other times."
# Columns that would change what a row means, with what to do about each.
_NOT_READ = {
    r"((utc|local)?hour.*|hr|hh?|stunde|tod|time|timeofday|(time)?(period|slot|bin)|from|to)": _BY_THE_HOUR,
    r"(.*day.*|date|datum|dow|wochentag)": _ONE_DAY,
    r"(direction|dir|forward|richtung)": _ONE_DIRECTION,
}

_Road = tuple[int, int, int]
_moment = functools.lru_cache(4096, typed=True)(cells.moment)


class _Speed(NamedTuple):
    """Holds one row, while the table is read."""

    start: float
    minutes: float
    kmh: float
    row: Row


def read_speeds(source: Source) -> Speeds:
    """Read speeds by road and hour, as a scenario's `simulation.speeds` does.

    Args:
        source: A file or a DataFrame, with the columns `from_node` and `to_node`, or `way`;
            `kmh`; and, unless a speed holds all day, `start` and `end`.

    Raises:
        InputError: With all that is wrong, each fault by its row.

    Example:
        >>> import pandas as pd
        >>> table = pd.DataFrame({"way": [7], "kmh": [15], "start": "07:00", "end": "09:00"})
        >>> conditions = sim.Conditions(speeds=scenarios.read_speeds(table))
    """
    table = read_table(source, _LAYOUT)
    _insist_on_columns(table)
    reader = Cells(table)
    by_road = defaultdict[_Road, list[_Speed]](list)
    for row in table.rows:
        road = _road(reader, row)
        period = _period(reader, row)
        kmh = _kmh(reader, row)
        if road and period and kmh is not None:
            by_road[road].append(_Speed(*period, kmh, row))
    for speeds in by_road.values():
        if not table.grid.header_row:
            del speeds[:-1]  # as OSRM takes the last of its rows
        for speed, other in _clashes([speed for speed in speeds if speed.kmh]):
            cause = (
                f"row {speed.row.number} gives this road another speed at the same time"
            )
            reader.fault(other.row, cause)
    _insist_on_one_day(reader)
    refuse(reader.faults)
    if not by_road:
        raise InputError(f"{table.name}: it has no rows of speeds")
    roads = [road for road, speeds in by_road.items() for _ in speeds]
    values = [row for speeds in by_road.values() for row in _without_gaps(speeds)]
    start, minutes, kmh_by_row = np.array(values).T
    return Speeds(table.name, np.array(roads, np.int64), start, minutes, kmh_by_row)


def _insist_on_columns(table: Table) -> None:
    has = table.headers
    needed = ["kmh"] if "mph" not in has else []
    if "way" not in has or "from_node" in has or "to_node" in has:
        needed += ["from_node", "to_node"]
    if "start" in has or "end" in has:
        needed += ["start", "end"]
    table.insist_on(
        needed,
        "A table of speeds has from_node and to_node, or way; kmh or mph; and, unless they "
        "hold all day, start and end.",
    )
    faults = [f"{table.name}: {miss}" for miss in table.near_misses]
    for index in table.unused:
        title = table.grid.titles[index]
        advice = _advice(title, table.grid.cells(index))
        is_settled = (advice == _ONE_DIRECTION and "from_node" in has) or (
            advice == _ONE_DAY and len(set(map(str, table.grid.cells(index)))) == 1
        )
        if advice and not is_settled:
            faults.append(f"{table.name}: the column {title} cannot be read. {advice}")
    refuse(faults)


def _advice(title: str, column: Sequence[Any]) -> str | None:
    """If a column that is not read would change what its rows mean."""
    for pattern, advice in _NOT_READ.items():
        if re.fullmatch(pattern, plain(title)):
            return advice
    return _BY_THE_HOUR if cells.has_clock_times(column) else None


def _road(reader: Cells, row: Row) -> _Road | None:
    has_nodes = reader.has(row, "from_node") or reader.has(row, "to_node")
    if "way" in reader.table.headers and not has_nodes:
        way = reader.need(row, "way", _id)
        return None if way is None else (NO_ID, NO_ID, way)
    tail = reader.need(row, "from_node", _id)
    head = reader.need(row, "to_node", _id)
    return None if tail is None or head is None else (tail, head, NO_ID)


def _id(cell: Any) -> int:
    written = cells.text(cell)
    if "e+" in written.lower() and written[0].isdigit():
        raise ValueError(
            f"{written} has been rounded by a spreadsheet. Format the column as whole numbers",
        )
    return as_id(written)


def _kmh(reader: Cells, row: Row) -> float | None:
    in_miles = "kmh" not in reader.table.headers
    column = "mph" if in_miles else "kmh"
    speed = reader.need(row, column, cells.number)
    if speed is None:
        return None
    kmh = speed * MILE_KM if in_miles else speed
    if not 0 <= kmh <= _MOST_KMH:
        reader.fault(row, f"{speed:g} is not from 0 to {_MOST_KMH:g} km/h", column)
    return kmh


def _period(reader: Cells, row: Row) -> tuple[float, float] | None:
    """When it begins, and its minutes. It may run over midnight."""
    if not (reader.has(row, "start") or reader.has(row, "end")):
        hour = reader.get(row, "hour", _hour)
        return (0.0, DAY) if hour is None else (60.0 * hour, 60.0)
    start = reader.need(row, "start", cells.time_of_day)
    end = reader.need(row, "end", cells.time_of_day)
    if start is None or end is None:
        return None
    if end % 60 >= 59:  # as in 07:00 to 07:59
        end += -end % 60
    if start == end != 0:
        reader.fault(row, "it ends when it starts", "start", "end")
    return start % DAY, (end - start) % DAY or DAY


def _hour(cell: Any) -> int:
    hour = cells.number(cell)
    if hour not in range(24):
        raise ValueError(f"{cells.text(cell)} is not an hour from 0 to 23")
    return int(hour)


def _without_gaps(speeds: list[_Speed]) -> Iterator[tuple[float, float, float]]:
    """One road's rows, of which 07:00 to 07:14 runs on into one that starts at 07:15."""
    starts = {speed.start for speed in speeds if speed.minutes < DAY}
    for start, minutes, kmh, _ in speeds:
        end = (start + minutes) % DAY
        next_minute = end // 1 + 1
        runs_on = minutes < DAY and end not in starts and next_minute in starts
        yield start, minutes + next_minute - end if runs_on else minutes, kmh


def _clashes(speeds: list[_Speed]) -> Iterator[tuple[_Speed, _Speed]]:
    """Among one road's rows. One for some hours may differ from one for the whole day."""
    all_day = [speed for speed in speeds if speed.minutes == DAY]
    yield from ((all_day[0], other) for other in all_day if other.kmh != all_day[0].kmh)
    timed = [speed for speed in speeds if speed.minutes < DAY]
    timed.sort(key=lambda speed: speed.start)
    for position, speed in enumerate(timed):
        for ahead in range(1, min(len(timed), _MOST_OVERLAPS)):
            other = timed[(position + ahead) % len(timed)]
            if (other.start - speed.start) % DAY >= speed.minutes - 1e-9:
                break
            if other.kmh != speed.kmh:
                yield speed, other
                break


def _insist_on_one_day(reader: Cells) -> None:
    """A speed holds on every day, so rows with several dates would be mixed up."""
    first = None
    for row in reader.table.rows:
        if row.number in reader.faulty or not reader.has(row, "start"):
            continue
        start, end = (_moment(row.cells[column]) for column in ("start", "end"))
        first = first or start.dates
        ends_next_day = end.minutes <= start.minutes
        is_too_long = (
            start.dates
            and end.dates
            and not any(
                (last - day).days == ends_next_day
                for day in start.dates
                for last in end.dates
            )
        )
        if is_too_long or (start.dates and start.dates != first):
            reader.fault(
                row, "the table has several dates. Keep one day's rows", "start", "end"
            )
            return
