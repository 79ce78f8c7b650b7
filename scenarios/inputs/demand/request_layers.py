"""Which geometry of a GeoDataFrame of requests stands for which end of a ride."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from network import InputError
from network.basics.errors import refuse
from network.basics.geodesy import distance
from network.basics.notes import note
from scenarios.inputs.geography import layers
from scenarios.inputs.geography.layers import Spot
from scenarios.inputs.geography.locations import unprojected
from scenarios.inputs.settings.keys import Requests
from scenarios.tables import cells
from scenarios.tables.columns import Column
from scenarios.tables.files import Options
from scenarios.tables.grid import Grid, cell_at
from scenarios.tables.notes import TableNote
from scenarios.tables.reader import Layout, named_anyway
from scenarios.tables.recognition import ENDS

_TABLE = "the table"
_STOP = ""  # the end that a point stands for, where each row is a stop
_SAME_KM = 0.005  # allows for columns that were rounded
_NAME_THE_END = 'Rename it "pickup" or "dropoff", or drop it.'


class Unfolded(NamedTuple):
    """Gives `RequestTable` a GeoDataFrame as a plain table in degrees, and how to read that."""

    frame: pd.DataFrame
    options: Options
    titles: Mapping[str, str]  # for our columns, the geometry that they come from


class _Source(NamedTuple):
    """Holds the points of one end of all rides, and the title of the geometry that gave them."""

    title: str
    spots: list[Spot]


def unfolded(
    frame: pd.DataFrame, layout: Layout, asked: Requests, by_name: bool
) -> Unfolded:
    """With `by_name`, as for a matrix, no geometry is of use."""
    titles = layers.shape_columns(frame)
    options = asked.options()
    plain = layers.without_shapes(frame)
    others = {
        ours: theirs
        for ours, theirs in options.columns.items()
        if not any(title in titles for title in options.titles(ours))
    }
    beside = _OtherColumns(plain, layout, replace(options, columns=others), asked.crs)
    if by_name:
        sources = {}
    elif asked.rows == "stops":
        title = layers.main_column(frame, _TABLE)
        sources = {_STOP: _points(title, layers.in_degrees(frame[title], _TABLE))}
    else:
        shapes = {title: layers.in_degrees(frame[title], _TABLE) for title in titles}
        sources = _ends(shapes, options, beside)
    used = {source.title for source in sources.values()}
    if unused := [str(title) for title in titles if str(title) not in used]:
        note(TableNote.UNUSED_SHAPES(table=_TABLE, columns=", ".join(unused)))
    made = {}
    for end, source in sources.items():
        if beside.has_coordinates(end):
            refuse(beside.disagreements(end, source))
            continue
        for ours, column in layers.as_columns(source.spots, _prefix(end)).items():
            if beside.has_names(end):  # which count where a row has no point
                column = [None if cell is layers.EMPTY else cell for cell in column]
            plain[ours] = column
            others.pop(ours, None)
            made[ours] = source.title
    return Unfolded(plain, replace(options, columns=others), made)


def _prefix(end: str) -> str:
    return f"{end}_" if end else ""


def _points(title: Any, shapes: list[Any]) -> _Source:
    return _Source(str(title), list(map(layers.point_of, shapes)))


def _are_lines(shapes: list[Any]) -> bool:
    types = [shape.geom_type for shape in shapes if shape is not None]
    return 2 * sum("LineString" in name for name in types) > len(types)


def _ends(
    shapes: Mapping[Any, list[Any]], options: Options, beside: "_OtherColumns"
) -> dict[str, _Source]:
    """Points that are named for both ends count before any other geometry."""
    named = _named_ends(shapes, options)
    if len(named) == len(ENDS):
        return named
    taken = {source.title for source in named.values()}
    rest = [title for title in shapes if str(title) not in taken]
    if not rest:
        return named
    title = rest[0]
    is_lines = _are_lines(shapes[title])
    if len(rest) > 1 or (is_lines and named):
        raise InputError(
            f"{_TABLE}: it is not clear which of {' and '.join(map(str, shapes))} is which end. "
            'Keep one column of lines, or name two of points "pickup" and "dropoff".'
        )
    if is_lines:
        pairs = list(map(layers.ends_of, shapes[title]))
        return {
            end: _Source(str(title), [pair[index] for pair in pairs])
            for index, end in enumerate(ENDS)
        }
    source = _points(title, shapes[title])
    end = _unnamed_end(source, named, beside)
    note(TableNote.TOOK(table=_TABLE, columns=f"{title} for {end}"))
    return named | {end: source}


def _named_ends(
    shapes: Mapping[Any, list[Any]], options: Options
) -> dict[str, _Source]:
    """By `requests.columns`, or else by titles such as `origin`."""
    stated = {
        title: end
        for end in ENDS
        for title in shapes
        if end in options.columns and title in options.titles(end)
    }
    named = dict[str, _Source]()
    for title, column in shapes.items():
        end = stated.get(title) or Column(str(title), ()).end
        is_overruled = title not in stated and end in stated.values()
        if end is None or is_overruled or _are_lines(column):
            continue
        if end in named:
            raise InputError(
                f"{_TABLE}: {named[end].title} and {title} could each be the {end}. "
                f'Choose in the scenario: columns = {{ {end} = "{title}" }}'
            )
        named[end] = _points(title, column)
    return named


def _unnamed_end(
    source: _Source, named: Mapping[str, _Source], beside: "_OtherColumns"
) -> str:
    """Points with a title such as `geometry` are the pickups, if the drop-offs are elsewhere."""
    where = f"{_TABLE}, {source.title}"
    repeated = [
        end for end in ENDS if end not in named and beside.is_repeated_by(end, source)
    ]
    if repeated:
        return repeated[0]
    if "dropoff" in named and named["dropoff"].spots == source.spots:
        raise InputError(f"{where}: it repeats the drop-offs. Give the pickups too.")
    has_dropoffs = "dropoff" in named or beside.has_coordinates("dropoff")
    if beside.has_names("dropoff") and not beside.has_names("pickup"):
        has_dropoffs = True
    if "pickup" not in named and has_dropoffs:
        return "pickup"
    raise InputError(
        f"{where}: it has one point for each ride, and it is not clear which end that is. {_NAME_THE_END} "
        "A ride needs both ends: as a line, as two columns of points, "
        'or in two rows with requests.rows = "stops".'
    )


class _OtherColumns:
    """Tells what the columns beside a geometry say of each end, so that the two cannot differ unseen."""

    def __init__(
        self, frame: pd.DataFrame, layout: Layout, options: Options, crs: str | None
    ) -> None:
        header = Grid(_TABLE, 1, [str(title).strip() for title in frame.columns], ())
        titles = named_anyway(header, layout, options)
        titles |= {ours: options.titles(ours) for ours in options.columns}
        self._crs = crs
        self._columns = {
            ours: frame.iloc[:, index]
            for ours, theirs in titles.items()
            if theirs and (index := header.index(theirs[0])) is not None
        }

    def _axes(self, end: str) -> list[str]:
        """As the reader will choose them."""
        prefix = _prefix(end)
        is_projected = self._crs and f"{prefix}x" in self._columns
        axes = ("x", "y") if is_projected else ("lat", "lon")
        return [prefix + axis for axis in axes]

    def has_coordinates(self, end: str) -> bool:
        return all(axis in self._columns for axis in self._axes(end))

    def has_names(self, end: str) -> bool:
        names = {end or "place", f"{_prefix(end)}address"}
        return bool(names & self._columns.keys())

    def is_repeated_by(self, end: str, source: _Source) -> bool:
        return self.has_coordinates(end) and not any(self.disagreements(end, source))

    def disagreements(self, end: str, source: _Source) -> Iterator[str]:
        axes = self._axes(end)
        columns = [self._columns[axis] for axis in axes]
        titles = " and ".join(str(column.name) for column in columns)
        rows = zip(source.spots, *columns, strict=True)
        for number, (spot, *written) in enumerate(rows, layers.FIRST_ROW):
            if spot is layers.EMPTY:
                continue
            where = f"{_TABLE}, row {number}, {source.title}"
            if isinstance(spot, cells.Flawed):
                yield f"{where}: {spot}"
            elif not self._is_at(spot, written, axes[0].endswith("x")):
                yield f"{where}: it is not where {titles} say. Drop the geometry or those columns."

    def _is_at(
        self, spot: tuple[float, float], written: list[Any], is_projected: bool
    ) -> bool:
        try:
            point = cells.number(cell_at(written, 0)), cells.number(cell_at(written, 1))
        except ValueError:
            return False
        if is_projected and self._crs:
            point = unprojected(*point, self._crs)
        return bool(distance(np.array([spot]), np.array([point]))[0] <= _SAME_KM)
