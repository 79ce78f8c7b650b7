import json

import numpy as np
import pytest

from scenarios.inputs.geography.population import read_weighted
from scenarios.inputs.geography.shapes import read_features


def square(west, south, side, further=()):
    corners = [(0, 0), (side, 0), (side, side), (0, side), (0, 0)]
    ring = [[west + east, south + north, *further] for east, north in corners]
    return {"type": "Polygon", "coordinates": [ring]}


def point(lat, lon):
    return {"type": "Point", "coordinates": [lon, lat]}


def collection(*geometries):
    return {"type": "GeometryCollection", "geometries": geometries}


def layer(*geometries):
    features = [
        {"type": "Feature", "properties": {"weight": 60}, "geometry": geometry}
        for geometry in geometries
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.mark.parametrize("further", [[120], [120, 7], [0, None, 1]])
def test_a_positions_further_values_are_passed_over(further):
    polygon = square(8, 49, 2, further)
    del polygon["coordinates"][0][1][2:]
    spot = {"type": "Point", "coordinates": [8, 49, *further]}
    first, second = read_features(layer(polygon, spot), "zones")
    assert first.shape.area == 4
    assert second.shape.coords[:] == [(8, 49)]


def test_a_collection_of_polygons_is_one_zone_and_lines_are_none():
    line = {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}
    overlapping = collection(square(0, 0, 2), collection(square(1, 1, 2), line))
    (zone,) = read_features(layer(overlapping, collection(line), None), "zones")
    assert zone.shape.area == 7


def test_the_parts_of_a_collection_share_its_weight(town, tmp_path):
    streets = town.points[:: len(town.points) // 5][:4]
    lat, lon = streets[0]
    block = square(lon - 1e-6, lat - 1e-6, 2e-6)
    mixed = collection(block, point(*streets[1]), point(*streets[2]))
    path = tmp_path / "homes.geojson"
    path.write_text(layer(mixed, point(*streets[3])))
    homes = read_weighted(path, "homes", town, streets, None)
    assert homes.weights.tolist() == [20, 20, 20, 60]
    assert np.array_equal(np.unique(homes.points, axis=0), np.unique(streets, axis=0))
