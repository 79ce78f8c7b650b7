"""The service area: the polygons of a GeoJSON file, or of a GTFS-Flex feed."""

import io
import json
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from network import InputError
from network.basics.text import MOST_TEXT_BYTES, read_bytes, read_text
from scenarios.inputs.locations import Point

FEED_ZONES = "locations.geojson"


class Area:
    """A point on its edge is inside."""

    def __init__(self, path: Path) -> None:
        import shapely

        self.name = path.name
        self.is_a_feed = path.name == FEED_ZONES or zipfile.is_zipfile(path)
        try:
            content = json.loads(_text(path))
            polygons = [
                shapely.make_valid(shapely.geometry.shape(shape))
                for shape in _polygons(content)
            ]
        except InputError:
            raise
        except (
            ValueError,
            TypeError,
            LookupError,
            AttributeError,
            RecursionError,
            zipfile.BadZipFile,
            shapely.errors.ShapelyError,
        ) as error:
            raise InputError(
                f"service.area: {path.name} is not readable as GeoJSON ({error})",
            ) from None
        self._shape = shapely.union_all(polygons)
        if self._shape.is_empty:
            raise InputError(f"service.area: {path.name} has no polygon")
        west, south, east, north = self._shape.bounds
        if max(abs(west), abs(east)) > 180 or max(abs(south), abs(north)) > 90:
            raise InputError(
                f"service.area: {path.name} is not in degrees. Save it as WGS 84 (EPSG:4326).",
            )
        shapely.prepare(self._shape)

    def holds(self, point: Point) -> bool:
        import shapely

        lat, lon = point
        return bool(shapely.intersects_xy(self._shape, lon, lat))


def _text(path: Path) -> str:
    if not zipfile.is_zipfile(path):
        return read_text(path)
    archive = zipfile.ZipFile(io.BytesIO(read_bytes(path)))
    for member in archive.infolist():
        if (
            member.filename.rpartition("/")[2] == FEED_ZONES
            and member.file_size < MOST_TEXT_BYTES
        ):
            return archive.read(member).decode("utf-8-sig")
    raise InputError(
        f"service.area: {path.name} has no {FEED_ZONES}, as a GTFS-Flex feed with zones does",
    )


def _polygons(content: Any) -> Iterator[Any]:
    if content is None:
        return
    if content["type"] in ("Polygon", "MultiPolygon"):
        yield content
    for part in [
        *content.get("features", ()),
        *content.get("geometries", ()),
        content.get("geometry"),
    ]:
        yield from _polygons(part)
