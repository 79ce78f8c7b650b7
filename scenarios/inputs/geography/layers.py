"""The geometry of a GeoDataFrame, in any CRS, becomes degrees.

Points become the columns that a table in degrees has, so the one reader takes both alike. A shape
that will not do becomes a `Flawed` cell, which is a fault only if its row is used.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeGuard

import pandas as pd

from network import InputError
from network.basics.errors import refuse
from network.basics.text import read_text
from scenarios.inputs.geography.shapes import Feature, mended, read_features
from scenarios.tables.cells import Flawed
from scenarios.tables.reader import Table

Spot = tuple[float, float] | Flawed  # a latitude and longitude, or why there is none

EMPTY = Flawed("is empty. Give the row its geometry, or drop the row.")
_OFF_THE_EARTH = Flawed(
    "is not on the Earth. Is its CRS right? If not, use set_crs with allow_override=True."
)
_DECIMALS = 7  # a centimetre, as for a table's projected coordinates
FIRST_ROW = 2  # below the header, as in any table


def shape_columns(source: object) -> list[Any]:
    """The titles of a frame's columns that hold shapes. A file has none."""
    if not isinstance(source, pd.DataFrame):
        return []
    return [title for title, column in source.items() if _holds_shapes(column)]


def _holds_shapes(column: pd.Series) -> bool:
    if column.dtype == object:
        return any(hasattr(cell, "geom_type") for cell in column.dropna().head(1))
    return column.dtype.name == "geometry"


def is_layer(source: object) -> TypeGuard[pd.DataFrame]:
    return bool(shape_columns(source))


def main_column(frame: pd.DataFrame, where: str) -> Any:
    """The title of its active geometry, or of its only one."""
    titles = shape_columns(frame)
    active = getattr(frame, "active_geometry_name", None)
    if active not in titles and len(titles) > 1:
        raise InputError(
            f"{where} has shapes in {' and '.join(map(str, titles))}. Choose one with set_geometry."
        )
    return active if active in titles else titles[0]


def in_degrees(column: pd.Series, where: str) -> list[Any]:
    """Its shapes in longitude and latitude, with None for each that is missing or empty."""
    import geopandas
    import pyproj
    import shapely

    crs = getattr(column.array, "crs", None)
    if crs is None:
        raise InputError(
            f"{where}, {column.name}: it has no CRS, so its coordinates could be anywhere. State it, as in "
            f"table[{column.name!r}] = geopandas.GeoSeries(table[{column.name!r}], crs=4326) for degrees."
        )
    shapes = geopandas.GeoSeries(column.array)
    if not crs.equals(4326):
        try:
            converted = shapes.to_crs(4326)
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"{where}, {column.name}: its CRS, {crs.name}, has no place on the Earth. "
                "State another with set_crs and allow_override=True."
            ) from None
        shapes = shapely.transform(converted.to_numpy(), lambda xy: xy.round(_DECIMALS))
    return [None if shape is None or shape.is_empty else shape for shape in shapes]


def point_of(shape: Any) -> Spot:
    import shapely

    if shape is None:
        return EMPTY
    coordinates = shapely.get_coordinates(shape)
    if len(coordinates) > 1:
        return Flawed(
            f"is a {shape.geom_type}, and not one point. Choose one, as representative_point() does."
        )
    return _spot(*coordinates[0])


def ends_of(shape: Any) -> tuple[Spot, Spot]:
    """The first point of a line and its last."""
    import shapely

    if shape is None:
        return EMPTY, EMPTY
    if shape.geom_type not in ("LineString", "MultiLineString"):
        flaw = Flawed(
            f"is a {shape.geom_type} among lines. Give a line from the pickup to the drop-off."
        )
        return flaw, flaw
    if shapely.get_num_geometries(shape) > 1:
        shape = shapely.line_merge(shape, directed=True)
    if shapely.get_num_geometries(shape) != 1:
        flaw = Flawed(
            "is a line whose parts do not lead on from each other. "
            "Give one line from the pickup to the drop-off."
        )
        return flaw, flaw
    coordinates = shapely.get_coordinates(shape)
    return _spot(*coordinates[0]), _spot(*coordinates[-1])


def _spot(lon: float, lat: float) -> Spot:
    if abs(lat) <= 90 and abs(lon) <= 180:
        return float(lat), float(lon)
    return _OFF_THE_EARTH


def as_columns(spots: list[Spot], prefix: str = "") -> dict[str, list[Any]]:
    """The cells of `lat` and `lon`."""
    return {
        prefix + axis: [
            spot if isinstance(spot, Flawed) else spot[index] for spot in spots
        ]
        for index, axis in enumerate(["lat", "lon"])
    }


def without_shapes(frame: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(frame).drop(columns=shape_columns(frame))


def named_by_shapes(table: Table, titles: Mapping[str, str]) -> Table:
    """So that a fault names the user's column of shapes, and not the degrees made of it."""
    return replace(table, headers={**table.headers, **titles})


def read_polygons(layer: Any, where: str) -> list[Feature]:
    """Of a GeoDataFrame or a GeoSeries, in which every row must be one."""
    import shapely

    frame = layer.to_frame("geometry") if isinstance(layer, pd.Series) else layer
    if not is_layer(frame):
        raise InputError(f"{where} must be a file, or a GeoDataFrame of polygons")
    features = []
    faults = []
    shapes = in_degrees(frame[main_column(frame, where)], where)
    for number, shape in enumerate(shapes, FIRST_ROW):
        if flaw := _flaw_of_polygon(shape):
            faults.append(f"{where}, row {number}: {flaw}")
        else:
            valid = mended(shapely.force_2d(shape))
            features.append(Feature("", valid, {}))
    refuse(faults)
    return features


def read_polygon_file(path: Path, where: str) -> list[Feature]:
    """In any format and CRS that geopandas knows. Its points and lines are passed over."""
    import geopandas

    if path.suffix.lower() in (".geojson", ".json") and '"crs"' not in (
        text := read_text(path)
    ):
        return read_features(text, where)
    try:
        layers = geopandas.list_layers(path).dropna(subset="geometry_type")
        names = list(
            layers["name"][~layers["geometry_type"].str.contains("Point|LineString")]
        )
        if len(names) > 1:
            raise InputError(
                f"{where} has the layers {', '.join(names)}. Save the one that is the area by itself."
            )
        layer = geopandas.read_file(path, layer=names[0], columns=[]) if names else None
    except RuntimeError as error:
        raise InputError(
            f"{where} is not readable as a file of shapes ({error})"
        ) from None
    if layer is None:
        return []
    if layer.crs is None:
        raise InputError(
            f"{where} does not say what its CRS is. A shapefile needs its .prj file beside it."
        )
    return read_polygons(
        layer[layer.geom_type.isin(["Polygon", "MultiPolygon", "GeometryCollection"])],
        where,
    )


def _flaw_of_polygon(shape: Any) -> Flawed | None:
    if shape is None:
        return EMPTY
    west, south, east, north = shape.bounds
    if _OFF_THE_EARTH in (_spot(west, south), _spot(east, north)):
        return _OFF_THE_EARTH
    if not mended(shape).area:
        return Flawed(
            f"is a {shape.geom_type} with no area. Give a polygon, as buffer() makes, or drop the row."
        )
    return None
