"""The features of a GeoJSON text."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from network import InputError


class Feature(NamedTuple):
    """Holds one shape of a GeoJSON file with its properties, for service areas and populations."""

    id: str
    shape: Any  # of shapely, in longitude and latitude
    properties: Mapping[str, Any]

    @property
    def is_polygon(self) -> bool:
        return bool(self.shape.area)


def read_features(text: str, where: str) -> list[Feature]:
    import shapely

    try:
        features = list(_features(json.loads(text)))
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        RecursionError,
        shapely.errors.ShapelyError,
    ) as error:
        raise InputError(f"{where} is not readable as GeoJSON ({error})") from None
    for feature in features:
        west, south, east, north = feature.shape.bounds
        if max(abs(west), abs(east)) > 180 or max(abs(south), abs(north)) > 90:
            raise InputError(
                f"{where} is not in degrees. Save it as WGS 84 (EPSG:4326).",
            )
    return features


def _features(content: Any) -> Iterator[Feature]:
    """A feature stays one, however many parts it has. A bare geometry is one too."""
    if content["type"] in ("FeatureCollection", "GeometryCollection"):
        for part in content.get("features") or content.get("geometries") or ():
            yield from _features(part)
    elif content["type"] == "Feature":
        if shape := _shape(content.get("geometry")):
            properties = dict(content.get("properties") or {})
            yield Feature(str(content.get("id", "")), shape, properties)
    elif shape := _shape(content):
        yield Feature("", shape, {})


def _shape(geometry: Any) -> Any:
    """A geometry's points and polygons. It is None or empty if there are none."""
    import shapely

    if geometry is None:
        return None
    if geometry["type"] == "GeometryCollection":
        return shapely.union_all([_shape(part) for part in geometry["geometries"]])
    if geometry["type"].removeprefix("Multi") not in ("Point", "Polygon"):
        return None
    flat = {**geometry, "coordinates": _flat(geometry["coordinates"])}
    return mended(shapely.geometry.shape(flat))


def mended(shape: Any) -> Any:
    """Made valid part by part, so that where two parts overlap there is no hole."""
    import shapely

    if shape.is_valid:
        return shape
    return shapely.union_all(shapely.make_valid(shapely.get_parts(shape)))


def _flat(coordinates: list[Any]) -> list[Any]:
    """A position may go on after its longitude and latitude, with a height or a measure."""
    if coordinates and isinstance(coordinates[0], list):
        return [_flat(part) for part in coordinates]
    return coordinates[:2]
