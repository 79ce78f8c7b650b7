"""What OpenStreetMap tags say about driving: where, which way and how fast."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

Tags = Mapping[str, str]

# Assumed km/h, for a class of road that has too few speed limits in the map to go by.
USUAL_SPEEDS = {
    "motorway": 100.0,
    "motorway_link": 60.0,
    "trunk": 80.0,
    "trunk_link": 50.0,
    "primary": 55.0,
    "primary_link": 45.0,
    "secondary": 50.0,
    "secondary_link": 40.0,
    "tertiary": 45.0,
    "tertiary_link": 35.0,
    "unclassified": 40.0,
    "road": 30.0,
    "residential": 30.0,
    "living_street": 10.0,
    "service": 15.0,
}
CLASSES = tuple(USUAL_SPEEDS)
DESTINATIONS = ("hospital", "clinic", "doctors", "school", "social_facility", "nursing_home")

_ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the most specific decides
_CLOSED = {"no", "private", "agricultural", "forestry", "emergency", "military", "delivery"}
_CLOSED |= {"psv", "bus"}
_NOT_STREETS = {"parking_aisle", "drive-through", "emergency_access", "private"}
_OBSTACLES = {"bollard", "block", "cycle_barrier", "jersey_barrier", "stile", "bus_trap"}
_NAMED_SPEEDS = {"walk": 7.0, "none": 130.0, "living_street": 10.0, "urban": 50.0, "rural": 90.0}
_KMH = {"mph": 1.609344, "knots": 1.852}
_SPEED = re.compile(r"(\d+(?:\.\d+)?)\s*(mph|knots)?")


class Road(NamedTuple):
    """A drivable way. A speed is NaN where the map gives none, and 0 against a one-way street."""

    kind: int  # an index into CLASSES
    forward: float
    backward: float
    may_stop: bool


def read_road(tags: Tags) -> Road | None:
    """The way's properties, or None if a car may not drive on it."""
    highway, oneway = tags.get("highway", ""), tags.get("oneway", "").lower()
    if highway not in USUAL_SPEEDS or tags.get("area") == "yes" or _access(tags) is False:
        return None
    if tags.get("service") in _NOT_STREETS or oneway == "reversible":
        return None
    if not oneway and is_one_way_by_nature(tags):
        oneway = "yes"
    forward, backward = (
        parse_speed(tags.get(f"maxspeed:{way}") or tags.get("maxspeed", ""))
        for way in ("forward", "backward")
    )
    fast = highway.startswith("motorway") or tags.get("motorroad") == "yes"
    return Road(
        CLASSES.index(highway),
        0.0 if oneway in ("-1", "reverse") else forward,
        0.0 if oneway in ("yes", "true", "1") else backward,
        may_stop=not fast and tags.get("tunnel") != "yes",
    )


def is_one_way_by_nature(tags: Tags) -> bool:
    """Whether a way is one-way even without a `oneway` tag."""
    return tags.get("highway") == "motorway" or tags.get("junction") in ("roundabout", "circular")


def blocks_cars(tags: Tags) -> bool:
    """Whether a node is a barrier that a car cannot pass."""
    allowed = _access(tags)
    return "barrier" in tags and (tags["barrier"] in _OBSTACLES if allowed is None else not allowed)


def _access(tags: Tags) -> bool | None:
    value = next((tags[key] for key in _ACCESS_KEYS if key in tags), None)
    return None if value is None else not {part.strip() for part in value.split(";")} <= _CLOSED


def parse_speed(text: str) -> float:
    """km/h of `50`, `25 mph`, `walk` or `DE:urban`; NaN if it says nothing usable.

    Several limits, as in `30;50`, count for equal stretches of the way.
    """
    speeds = []
    for part in re.split(r"[;|]", text.lower()):
        word = part.rpartition(":")[2].strip()
        match = _SPEED.search(word)
        speed = float(match[1]) * _KMH.get(match[2], 1) if match else _NAMED_SPEEDS.get(word, 0)
        if 3 <= speed <= 200:
            speeds.append(speed)
    return len(speeds) / sum(1 / speed for speed in speeds) if speeds else math.nan
