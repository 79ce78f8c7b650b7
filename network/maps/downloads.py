"""Asking Nominatim for a place's outline, and Overpass for what an extract of it would hold.

The servers' addresses, the user agent and the time-out are those of `osmnx.settings`. osmnx's own
requests would take a partial answer for a whole one, and retry without end.
"""

import time
from typing import Any

import requests
import shapely
from osmnx import settings

from network.basics.errors import InputError
from network.maps.elements import KEYS_OF_ADDRESSES, Elements
from network.maps.extracts import parse
from network.maps.gazetteer import PLACE_KEYS, TOWNS
from network.maps.tags import CLASSES, DESTINATIONS

_BUSY = (429, 502, 503, 504)
_PAUSES = (
    2.0,
    8.0,
    20.0,
)  # seconds before each further try, unless the server asks for others
_LONGEST_PAUSE = 30.0
_MARGIN = 0.005  # degrees, or some 500 m, for the routes that leave the area


def download(query: str | tuple[float, ...]) -> Elements:
    """For a named place, or (west, south, east, north)."""
    try:
        area = _outline(query) if isinstance(query, str) else shapely.box(*query)
        address = f"{settings.overpass_url.rstrip('/')}/interpreter"
        return parse(
            iter([_ask("POST", address, data={"data": _question(area)}).content]),
        )
    except (
        OSError,
        ValueError,
        TypeError,
        LookupError,
        shapely.errors.ShapelyError,
    ) as error:
        raise InputError(
            f"the download failed ({str(error)[:300]}). To work offline, save an extract of the "
            'area (.osm.pbf) and name it in the scenario: [network] file = "city.osm.pbf"',
        ) from None


def _outline(place: str) -> Any:
    asked = {"q": place, "format": "json", "polygon_geojson": 1, "limit": 50}
    asked |= {"key": settings.nominatim_key} if settings.nominatim_key else {}
    for found in _ask(
        "GET",
        f"{settings.nominatim_url.rstrip('/')}/search",
        params=asked,
    ).json():
        if found.get("geojson", {}).get("type") in ("Polygon", "MultiPolygon"):
            return shapely.geometry.shape(found["geojson"])
    raise ValueError("Nominatim knows no area of that name")


def _question(area: Any) -> str:
    wanted = [
        f'way["highway"~"^({"|".join(CLASSES)})$"]',
        'way["waterway"="river"]',
        'relation["type"~"^(restriction|associatedStreet)"]',
        f'nwr["amenity"~"^({"|".join(DESTINATIONS)})$"]',
        f'node["place"~"^({"|".join(TOWNS)})$"]',
        *(f'nwr["name"]["{key}"]' for key in PLACE_KEYS),
        *(f'nwr["{key}"]' for key in KEYS_OF_ADDRESSES),
    ]
    parts = shapely.get_parts(
        area.buffer(_MARGIN, join_style="mitre").simplify(_MARGIN / 5),
    )
    rings = [
        " ".join(f"{y:.6f} {x:.6f}" for x, y in part.exterior.coords) for part in parts
    ]
    union = "".join(f'{what}(poly:"{ring}");' for ring in rings for what in wanted)
    return f"[out:json][timeout:{round(settings.requests_timeout)}];({union});(._;>;);out body;"


def _ask(method: str, address: str, **content: Any) -> requests.Response:
    headers = {"User-Agent": settings.http_user_agent, "Referer": settings.http_referer}
    options: Any = {"headers": headers, "timeout": settings.requests_timeout + 15}
    for pause in (*_PAUSES, None):
        answer = requests.request(
            method,
            address,
            **content,
            **options | settings.requests_kwargs,
        )
        if answer.status_code not in _BUSY or pause is None:
            break
        asked = answer.headers.get("Retry-After", "")
        time.sleep(min(float(asked), _LONGEST_PAUSE) if asked.isdecimal() else pause)
    if answer.status_code in _BUSY:
        raise OSError(
            f"the server was busy {len(_PAUSES) + 1} times: status {answer.status_code}",
        )
    answer.raise_for_status()
    return answer
