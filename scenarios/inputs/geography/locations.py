"""Where a row says that something is: by coordinates, an address or a place's name."""

import math
import re
from collections.abc import Mapping
from functools import cache
from typing import Any

import pandas as pd

from network import InputError
from network.basics.errors import refuse
from scenarios.inputs.geography import layers
from scenarios.inputs.settings.keys import MICRODEGREES
from scenarios.tables import cells
from scenarios.tables.faults import Cells
from scenarios.tables.files import Options, Source, plain
from scenarios.tables.reader import (
    Layout,
    Row,
    Table,
    name_columns,
    open_grid,
    with_guesses,
)
from scenarios.tables.recognition import ENDS, coordinates, likeliest_saying, present
from scenarios.tables.vocabulary import Word

Point = tuple[float, float]
Site = str | Point  # a place's name or address, or its latitude and longitude

_END_NAMES = {
    "pickup": ("pickup", "pu", "origin", "from", "start"),
    "dropoff": ("dropoff", "do", "destination", "dest", "to", "end"),
}
_AXIS_NAMES = {"lat": ("lat", "latitude"), "lon": ("lon", "lng", "long", "longitude")}
COORDINATES = {
    f"{end}_{axis}": [
        f"{prefix} {name}" for prefix in _END_NAMES[end] for name in names
    ]
    for end in ENDS
    for axis, names in _AXIS_NAMES.items()
}
PROJECTED = [f"{end}_{axis}" for end in ENDS for axis in "xy"]
ADDRESSES = {
    f"{end}_address": [f"{prefix} address" for prefix in _END_NAMES[end]]
    for end in ENDS
}
PLACES = {
    "pickup": ["origin", "from", "pickup place"],
    "dropoff": ["destination", "to", "dropoff place"],
}

_PLACE_LAYOUT = Layout(
    {
        "id": ["stop id"],
        "lat": ["latitude"],
        "lon": ["lng", "longitude"],
        "x": (),
        "y": (),
    },
    most_rows=500_000,
)
_HOUSE_NUMBER = re.compile(r"\d+ ?[A-Za-z]?([-/]\d+)?")
_DEGREES = r"([-+]?\d{1,3}\.\d+)"
_LAT_LON = re.compile(rf"[(\[]?{_DEGREES} ?[,; ] ?{_DEGREES}[)\]]?")
_WELL_KNOWN_TEXT = re.compile(rf"POINT ?\({_DEGREES} {_DEGREES}\)", re.IGNORECASE)
_ASK_FOR_CRS = 'Name their coordinate system, as in [requests] crs = "EPSG:25832"'


def join_address(parts: Mapping[str, Any]) -> str:
    """A house number stays beside its street, and commas divide the rest."""
    first, *rest = map(cells.text, parts.values())
    if rest and (_HOUSE_NUMBER.fullmatch(first) or _HOUSE_NUMBER.fullmatch(rest[0])):
        first += f" {rest.pop(0)}"
    return ", ".join([first, *rest])


def written_point(text: str) -> Point | None:
    """Of a cell such as `49.41, 8.69` or `POINT (8.69 49.41)`."""
    if found := _LAT_LON.fullmatch(text):
        return float(found[1]), float(found[2])
    if found := _WELL_KNOWN_TEXT.fullmatch(text):
        return float(found[2]), float(found[1])
    return None


def unprojected(x: float, y: float, crs: str) -> Point:
    if crs == MICRODEGREES:
        return y / 1e6, x / 1e6
    lon, lat = _transformer(crs).transform(x, y)
    return (round(lat, 7), round(lon, 7)) if math.isfinite(lat) else (lat, lon)


@cache
def _transformer(crs: str) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)


class Locator:
    """Reads where a table's rides begin and end, for requests and for observed trips.

    With `by_name`, as for a matrix, only the names of places count. With `has_places` a
    name counts before an address.
    """

    def __init__(
        self,
        table: Table,
        crs: str | None,
        by_name: bool = False,
        has_places: bool = False,
    ) -> None:
        self._table = table
        self._crs = crs
        self._by_name = by_name
        self._has_places = has_places

    def missing_columns(self) -> list[str]:
        headers = self._table.headers
        needed = []
        for end in ENDS:
            if self._by_name:
                needed.append(end)
            elif not {end, f"{end}_address"} & headers.keys():
                if (
                    f"{end}_x" in headers
                    and f"{end}_lat" not in headers
                    and not self._crs
                ):
                    raise InputError(
                        f"{self._table.name}: {headers[f'{end}_x']} "
                        f"is a projected coordinate. {_ASK_FOR_CRS}",
                    )
                needed += self._axes(end)
        return [column for column in needed if column not in headers]

    def _axes(self, end: str) -> list[str]:
        is_projected = self._crs and f"{end}_x" in self._table.headers
        return [
            f"{end}_{axis}" for axis in (("x", "y") if is_projected else ("lat", "lon"))
        ]

    def columns(self, reader: Cells, row: Row, end: str) -> list[str]:
        """Those that locate this end of a row. Coordinates count before an address."""
        if self._by_name:
            return [end]
        headers = self._table.headers
        axes = self._axes(end)
        named = self._text_column(row, end)
        has_a_point = any(reader.has(row, axis) for axis in axes)
        if has_a_point or (named not in row.cells and axes[0] in headers):
            return axes
        return [named if named in headers else end]

    def _text_column(self, row: Row, end: str) -> str:
        if end in row.cells and (self._has_places or f"{end}_address" not in row.cells):
            return end
        return f"{end}_address"

    def address(self, row: Row, end: str) -> str:
        if self._by_name:
            return ""
        return cells.text(row.cells.get(self._text_column(row, end), ""))

    def site(self, reader: Cells, row: Row, end: str) -> Site | None:
        columns = self.columns(reader, row, end)
        if len(columns) == 2:
            return read_point(reader, row, columns, self._crs)
        text = reader.need(row, columns[0], cells.text)
        if text and not self._by_name:
            return written_point(text) or text
        return text


def read_point(
    reader: Cells,
    row: Row,
    columns: list[str],
    crs: str | None,
) -> Point | None:
    """From columns of latitude and longitude, or of x and y."""
    first, second = (reader.need(row, column, cells.number) for column in columns)
    if first is None or second is None:
        return None
    if first == 0 and second == 0:
        reader.fault(row, "both are zero. Is the address missing?", *columns)
        return first, second
    is_projected = columns[0].endswith("x")
    lat, lon = (
        unprojected(first, second, crs) if crs and is_projected else (first, second)
    )
    if abs(lat) > 90 or abs(lon) > 180:
        if is_projected:
            hint = "Is requests.crs right?"
        elif abs(lon) <= 90 and abs(lat) <= 180:
            hint = "Are latitude and longitude swapped?"
        else:
            hint = (
                "Give degrees, as in 49.41. Projected coordinates "
                "go in pickup_x and its kin, with requests.crs."
            )
        reader.fault(
            row,
            f"{first:g}, {second:g} is not on the Earth. {hint}",
            *columns,
        )
    return lat, lon


def open_places(source: Source) -> Table:
    """A table of stops or sites, whatever its headers."""
    grid = open_grid(source, _PLACE_LAYOUT, Options())
    guesses = coordinates(grid.columns)
    others = [column for column in grid.columns if [column] not in guesses.values()]
    others = [column for column in others if len(column.distinct) == len(column.values)]
    guesses |= present(id=likeliest_saying(others, Word.ID) or next(iter(others), None))
    return name_columns(
        grid,
        _PLACE_LAYOUT,
        with_guesses(grid, _PLACE_LAYOUT, Options(), guesses),
    )


def _open_layer(frame: pd.DataFrame, key: str) -> Table:
    """Its geometry counts, whatever columns of coordinates it has."""
    title = layers.main_column(frame, key)
    spots = list(map(layers.point_of, layers.in_degrees(frame[title], key)))
    refuse(
        f"{key}, row {number}, {title}: {spot}"
        for number, spot in enumerate(spots, layers.FIRST_ROW)
        if isinstance(spot, cells.Flawed)
    )
    degrees = layers.as_columns(spots)
    table = layers.without_shapes(frame)
    replaced = [title for title in table.columns if plain(title) in degrees]
    return open_places(table.drop(columns=replaced).assign(**degrees))


def read_places(source: Source, crs: str | None, key: str) -> dict[str, Point]:
    """`key` is the scenario's, for messages."""
    table = _open_layer(source, key) if layers.is_layer(source) else open_places(source)
    axes = (
        ["x", "y"]
        if "x" in table.headers and "lat" not in table.headers
        else ["lat", "lon"]
    )
    table.insist_on(["id", *axes])
    if "x" in axes and not crs:
        raise InputError(f"{table.name}: its coordinates are projected. {_ASK_FOR_CRS}")
    reader = Cells(table)
    points = dict[str, Point]()
    for row in table.rows:
        name = reader.need(row, "id", cells.text)
        point = read_point(reader, row, axes, crs)
        if name and point and points.setdefault(name, point) != point:
            reader.fault(row, f"{name!r} has another point in an earlier row", "id")
    refuse(reader.faults)
    return points
