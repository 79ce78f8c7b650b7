"""Where synthetic riders live and go: weighted points or polygons, as points by the road."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from network import InputError, RoadNetwork
from network.basics.arrays import Floats
from network.basics.errors import refuse
from network.basics.notes import note
from network.basics.text import read_text
from network.streets import MAX_SNAP_KM
from scenarios.inputs.geography.area import Area
from scenarios.inputs.geography.locations import read_point
from scenarios.inputs.geography.shapes import Feature, read_features
from scenarios.inputs.notes import PlaceNote
from scenarios.tables import cells
from scenarios.tables.faults import Cells
from scenarios.tables.reader import Layout, read_table

_LAYOUT = Layout(
    {"lat": ["latitude"], "lon": ["lng", "longitude"], "weight": ()},
    most_rows=500_000,
)


class Weighted(NamedTuple):
    """Holds the points from which synthetic homes or destinations are drawn, with their weights."""

    points: Floats
    weights: Floats


def read_weighted(
    source: Any,
    key: str,
    roads: RoadNetwork,
    streets: Floats,
    area: Area | None,
) -> Weighted:
    """A polygon's weight is spread evenly over the points of `streets` within it."""
    import shapely

    features = _features(source, key)
    weights = _weights(features, key)
    tree = shapely.STRtree(shapely.points(streets[:, ::-1]))
    parts = [_points_of(feature, streets, tree) for feature in features]
    points = np.concatenate(parts)
    counts = np.array([len(part) for part in parts])
    weights = np.repeat(weights / counts, counts)
    _, km = roads.nearest(points)
    usable = km <= MAX_SNAP_KM
    if area:
        usable &= area.holds_each(points)
    where = "on the map, inside service.area" if area else "on the map"
    if not weights[usable].sum() > 0:
        raise InputError(
            f"{key}: nothing with a weight lies {where}. Are its points longitude first?",
        )
    if not usable.all():
        note(
            PlaceNote.WEIGHT_ELSEWHERE(
                key=key,
                share=weights[usable].sum() / weights.sum(),
                where=where,
            ),
        )
    return Weighted(points[usable], weights[usable])


def _points_of(feature: Feature, streets: Floats, tree: Any) -> Floats:
    """A feature may have both polygons and points."""
    import shapely

    if not feature.is_polygon:
        return np.asarray(shapely.get_coordinates(feature.shape)[:, ::-1])
    parts = shapely.get_parts(feature.shape)
    points = parts[shapely.get_dimensions(parts) == 0]
    polygons = shapely.union_all(parts[shapely.area(parts) > 0])
    within = streets[np.sort(tree.query(polygons, "intersects"))]
    if not len(within):
        points = np.append(points, polygons.representative_point())
    return np.concatenate([within, shapely.get_coordinates(points)[:, ::-1]])


def _features(source: Any, key: str) -> list[Feature]:
    if hasattr(source, "to_crs"):  # a GeoDataFrame
        layer = source.to_crs(4326) if source.crs else source
        features = read_features(layer.to_json(default=str), key)
    elif isinstance(source, str | Path) and Path(source).suffix.lower() in (
        ".geojson",
        ".json",
    ):
        features = read_features(read_text(Path(source)), f"{key}: {Path(source).name}")
    else:
        features = list(_rows(Path(source) if isinstance(source, str) else source))
    if not features:
        raise InputError(f"{key} has no point and no polygon")
    return features


def _rows(source: Any) -> Iterator[Feature]:
    import shapely

    table = read_table(source, _LAYOUT)
    table.insist_on(["lat", "lon"])
    reader = Cells(table)
    for row in table.rows:
        point = read_point(reader, row, ["lat", "lon"], None)
        properties = (
            {"weight": reader.need(row, "weight", cells.amount)}
            if "weight" in table.headers
            else {}
        )
        if point:
            yield Feature("", shapely.Point(point[::-1]), properties)
    refuse(reader.faults)


def _weights(features: list[Feature], key: str) -> Floats:
    stated = [
        {str(name).lower(): value for name, value in feature.properties.items()}.get(
            "weight",
        )
        for feature in features
    ]
    if all(weight is None for weight in stated):
        note(PlaceNote.NO_WEIGHTS(key=key, places=len(features)))
        return np.ones(len(features))
    refuse(
        f"{key}, feature {number}: its weight must be a number from 0 up, not {weight!r}"
        for number, weight in enumerate(stated, 1)
        if not (isinstance(weight, int | float) and 0 <= weight < math.inf)
    )
    return np.array(stated, float)
