"""Asking Nominatim for a place's outline, and Overpass for what an extract of it would hold.

Overpass's answer is kept as it came, under a name that depends on the query alone. So a
later release builds its roads from the same map.
"""

import contextlib
import datetime as dt
import gzip
import json
import math
import zlib
from pathlib import Path
from typing import NamedTuple

import shapely

from network.basics.errors import InputError
from network.basics.notes import MapNote, note
from network.basics.storage import atomic, cache_folder, digest, write_text
from network.maps.elements import KEYS_OF_ADDRESSES
from network.maps.extracts import parse
from network.maps.gazetteer import PLACE_KEYS, TOWNS
from network.maps.tags import CLASSES, DESTINATIONS, NOT_FOR_CARS

MOST_SQUARE_KM = 10_000
_KM_A_DEGREE = 111.2
_MARGIN = 0.005  # degrees, or some 500 m, for the routes that leave the area
_OFFLINE = (
    "To work offline, save an extract of the area (.osm.pbf) and name it in the "
    'scenario: [network] file = "city.osm.pbf"'
)

Query = str | tuple[float, ...]  # a place's name, or west, south, east and north


class _Download(NamedTuple):
    """Holds an answer of Overpass with its area and date, as `download` keeps it in the cache."""

    answer: bytes
    area: str  # in words
    date: str


def download(query: Query) -> bytes:
    """Overpass's answer: the one that is kept, or else a new one."""
    path = cache_folder() / "downloads" / f"{digest(query)}.json.gz"
    found = _kept(path)
    if found is None:
        found = _fetch(query)
        # A cache that cannot be written costs time, not the result.
        with contextlib.suppress(OSError):
            _keep(found, path)
    if path.exists():
        note(MapNote.KEPT(area=found.area, date=found.date, path=path))
    else:
        note(MapNote.DOWNLOADED(area=found.area, date=found.date))
    return found.answer


def _kept(path: Path) -> _Download | None:
    """None if it is missing or damaged."""
    try:
        about = json.loads(path.with_suffix(".about").read_text(encoding="utf-8"))
        answer = gzip.decompress(path.read_bytes())
        return _Download(answer, about["area"], about["date"])
    except (OSError, EOFError, ValueError, LookupError, TypeError, zlib.error):
        return None


def _keep(found: _Download, path: Path) -> None:
    about = {"area": found.area, "date": found.date}
    write_text(path.with_suffix(".about"), json.dumps(about))
    with atomic(path) as scratch:
        scratch.write_bytes(gzip.compress(found.answer, compresslevel=3))


def _fetch(query: Query) -> _Download:
    from osmnx import settings

    from network.maps.servers import ServerError, ask

    try:
        if isinstance(query, str):
            name, outline = _find_place(query)
        else:
            name = "the box " + ", ".join(f"{edge:g}" for edge in query)
            outline = shapely.box(*query)
        square_km = _square_km(outline)
        area = f"{name} ({square_km:,.0f} km²)"
        if square_km > MOST_SQUARE_KM:
            raise InputError(
                f"{area} is more than the {MOST_SQUARE_KM:,} km² that a public server "
                f"should be asked for. Choose a smaller area. {_OFFLINE}",
            )
        address = f"{settings.overpass_url.rstrip('/')}/interpreter"
        question = _question(outline, round(settings.requests_timeout))
        answer = ask("POST", address, data={"data": question})
    except ServerError as error:
        raise InputError(f"the download failed ({error}). {_OFFLINE}") from None
    try:
        parse(iter([answer]))  # so that no partial answer is kept
    except InputError as error:
        raise InputError(f"the download failed ({error}). {_OFFLINE}") from None
    return _Download(answer, area, dt.date.today().isoformat())


def _find_place(place: str) -> tuple[str, shapely.Geometry]:
    """The full name and the outline of Nominatim's first match that is an area."""
    from osmnx import settings

    from network.maps.servers import ServerError, ask

    asked = {"q": place, "format": "json", "polygon_geojson": 1, "limit": 50}
    if settings.nominatim_key:
        asked["key"] = settings.nominatim_key
    address = f"{settings.nominatim_url.rstrip('/')}/search"
    answer = ask("GET", address, params=asked)
    damage = ValueError, TypeError, LookupError, AttributeError
    try:
        for found in json.loads(answer):
            if found.get("geojson", {}).get("type") in ("Polygon", "MultiPolygon"):
                outline = shapely.geometry.shape(found["geojson"])
                return found.get("display_name", place), outline
    except (*damage, shapely.errors.ShapelyError):
        raise ServerError("Nominatim's answer cannot be read") from None
    raise ServerError("Nominatim knows no area of that name")


def _square_km(outline: shapely.Geometry) -> float:
    narrowing = math.cos(math.radians(outline.centroid.y))
    return outline.area * narrowing * _KM_A_DEGREE**2


def _question(outline: shapely.Geometry, seconds: int) -> str:
    wanted = [
        f'way["highway"~"^({"|".join([*CLASSES, *NOT_FOR_CARS])})$"]',
        'way["waterway"="river"]',
        'relation["type"~"^(restriction|associatedStreet)"]',
        f'nwr["amenity"~"^({"|".join(DESTINATIONS)})$"]',
        f'node["place"~"^({"|".join(TOWNS)})$"]',
        *(f'nwr["name"]["{key}"]' for key in PLACE_KEYS),
        *(f'nwr["{key}"]' for key in KEYS_OF_ADDRESSES),
    ]
    widened = outline.buffer(_MARGIN, join_style="mitre").simplify(_MARGIN / 5)
    union = ""
    for part in shapely.get_parts(widened):
        ring = " ".join(f"{lat:.6f} {lon:.6f}" for lon, lat in part.exterior.coords)
        union += "".join(f'{what}(poly:"{ring}");' for what in wanted)
    return f"[out:json][timeout:{seconds}];({union});(._;>;);out body;"
