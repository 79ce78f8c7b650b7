"""Limits on a vehicle's height, width and weight, however they are written."""

import math
import re

from network.maps.access import Tags

Limits = tuple[float, float, float]  # height and width in metres, and weight in tonnes
NO_LIMITS = (math.inf, math.inf, math.inf)

_KEYS = (
    ("maxheight", "maxheight:physical"),
    ("maxwidth", "maxwidth:physical"),
    ("maxweight", "maxweightrating"),
)
LIMIT_KEYS = [key for keys in _KEYS for key in keys]
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)*)\s*([a-z]+|''|['\"]|)")
_PLAIN_QUOTES = str.maketrans("’′”″", "''\"\"")
_UNITS = {
    **dict.fromkeys(["", "m", "meter", "meters", "metre", "metres"], 1.0),
    **dict.fromkeys(["t", "to", "ton", "tons", "tonne", "tonnes"], 1.0),
    **dict.fromkeys(["'", "ft", "foot", "feet"], 0.3048),
    **dict.fromkeys(['"', "''", "in", "inch", "inches"], 0.0254),
    **dict.fromkeys(["lb", "lbs"], 0.00045359),
    "cm": 0.01,
    "kg": 0.001,
    "st": 0.90718,
    "lt": 1.01605,
}


def read_limits(tags: Tags, direction: str = "") -> Limits:
    if not any(key.startswith(("maxh", "maxw")) for key in tags):
        return NO_LIMITS

    def lowest(keys: tuple[str, ...]) -> float:
        written = (tags.get(f"{key}:{direction}") or tags.get(key, "") for key in keys)
        return min(map(parse_limit, written))

    height, width, weight = map(lowest, _KEYS)
    return height, width, weight


def parse_limit(text: str) -> float:
    """Metres or tonnes of `3.5`, `3,5 m`, `12'6"` or `7500 kg`. Infinite for `none` and the like."""
    written = text.lower().translate(_PLAIN_QUOTES)
    least = math.inf
    for part in written.split(";"):
        amount = 0.0
        before = ""
        for number, unit in _AMOUNT.findall(part):
            if not unit and _UNITS.get(before) == _UNITS["ft"]:
                unit = "in"
            figures = re.sub(r",(?=\d{3}\b)", "", number).replace(",", ".")
            if figures.count(".") < 2 and unit in _UNITS:
                amount += float(figures) * _UNITS[unit]
            else:
                amount = math.inf
            before = unit
        least = min(least, amount or math.inf)
    return least
