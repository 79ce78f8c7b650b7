"""Speed limits, as they are written in OpenStreetMap."""

import math
import re

_MPH = 1.609344
_KMH = {"mph": _MPH, "knots": 1.852}
_SPEED = re.compile(r"(\d+(?:\.\d+)?)\s*(mph|knots)?")
_USUAL = {
    "walk": 7.0,
    "none": 130.0,
    "living_street": 10.0,
    "bicycle_road": 30.0,
    "urban": 50.0,
    "rural": 90.0,
    "trunk": 110.0,
    "motorway": 130.0,
    "nsl_restricted": 30 * _MPH,
    "nsl_single": 60 * _MPH,
    "nsl_dual": 70 * _MPH,
}
# Where a country's implicit limit is another. Most figures are those of OSRM's car profile.
_BY_COUNTRY: dict[str, dict[str, float]] = {
    "living_street": {"de": 7, "at": 7}
    | dict.fromkeys(["ch", "fr", "lv", "pl", "ru"], 20),
    "urban": {
        "be-bru": 30,
        "ar": 40,
        "ph": 40,
        "by": 60,
        "ru": 60,
        "za": 60,
        "gb": 30 * _MPH,
    },
    "rural": {
        "be-bru": 70,
        "be-vlg": 70,
        "tw": 70,
        "se": 70,
        "ar": 110,
        "gb": 60 * _MPH,
    }
    | dict.fromkeys(["ca-on", "ch", "dk", "fi", "fr", "li", "nl", "no", "ph"], 80)
    | dict.fromkeys(["at", "de", "za"], 100),
    "trunk": {"tw": 80, "es": 90, "pl": 120}
    | dict.fromkeys(["at", "ch", "nl", "ro"], 100),
    "motorway": {"tw": 80, "ph": 100, "bg": 140, "pl": 140, "gb": 70 * _MPH}
    | dict.fromkeys(["by", "no", "ru", "se"], 110)
    | dict.fromkeys(["be", "ch", "es", "pt", "za"], 120),
}


def parse_speed(text: str) -> float:
    """km/h of `50`, `25 mph`, `walk` or `DE:rural`; NaN if it says nothing usable.

    Several limits, as in `30;50`, count for equal stretches of the way.
    """
    written = map(_one, re.split(r"[;|]", text.lower()))
    speeds = [speed for speed in written if 3 <= speed <= 200]
    if not speeds:
        return math.nan
    return len(speeds) / sum(1 / speed for speed in speeds)


def _one(text: str) -> float:
    parts = [part.strip() for part in text.replace("uk:", "gb:").split(":")]
    country = parts[0]
    word = parts[-1]
    if match := _SPEED.search(word):
        local_unit = _MPH if country.startswith("gb") else 1
        return float(match[1]) * _KMH.get(match[2], local_unit)
    limits = _BY_COUNTRY.get(word, {})
    nation = country.partition("-")[0]
    return limits.get(country) or limits.get(nation) or _USUAL.get(word, 0)
