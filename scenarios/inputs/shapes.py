"""The features of a GeoJSON text."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from network import InputError


class Feature(NamedTuple):
    id: str
    shape: Any  # of shapely, in longitude and latitude
    properties: Mapping[str, Any]

    @property
    def is_polygon(self) -> bool:
        return bool(self.shape.area)


def read_features(text: str, where: str) -> list[Feature]:
    import shapely

    try:
        features = list(_features(json.loads(text), Feature("", None, {})))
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


def _features(content: Any, whole: Feature) -> Iterator[Feature]:
    import shapely

    if content is None:
        return
    if content["type"] == "Feature":
        whole = Feature(
            str(content.get("id", "")),
            None,
            dict(content.get("properties") or {}),
        )
    if content["type"].removeprefix("Multi") in ("Point", "Polygon"):
        yield whole._replace(shape=shapely.make_valid(shapely.geometry.shape(content)))
    parts = [
        *content.get("features", ()),
        *content.get("geometries", ()),
        content.get("geometry"),
    ]
    for part in parts:
        yield from _features(part, whole)
