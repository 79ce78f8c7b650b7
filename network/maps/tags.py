"""What OpenStreetMap tags say about driving: where, which way and how fast."""

import math
from typing import NamedTuple

from network.maps import access
from network.maps.access import CLOSED, MODES, PRIVATE, PUBLIC, Limits, Tags
from network.maps.speeds import parse_speed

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
DESTINATIONS = (
    "hospital",
    "clinic",
    "doctors",
    "school",
    "social_facility",
    "nursing_home",
)

_NOT_STREETS = {"parking_aisle", "drive-through", "emergency_access"}
_IMPLICIT_SPEEDS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")


class Lane(NamedTuple):
    """One direction of a way. `speed` is NaN where the map gives none."""

    speed: float
    access: int
    limits: Limits


class Road(NamedTuple):
    road_class: int  # an index into CLASSES
    may_stop: bool
    forward: Lane
    backward: Lane


NO_LANE = Lane(math.nan, CLOSED, access.NO_LIMITS)


def read_road(tags: Tags) -> Road | None:
    """The way's properties, or None if it is no road. A road may be closed both ways."""
    highway = tags.get("highway", "")
    if highway not in USUAL_SPEEDS or tags.get("area") == "yes":
        return None
    if tags.get("service") in _NOT_STREETS:
        return None
    keys = (*(f"oneway:{mode}" for mode in MODES), "oneway")
    usual = "yes" if is_one_way_by_nature(tags) else "no"
    oneway = next((tags[key].lower() for key in keys if tags.get(key)), usual)
    fast = highway.startswith("motorway") or tags.get("motorroad") == "yes"
    level = all(tags.get(key, "no") == "no" for key in ("bridge", "tunnel"))
    return Road(
        CLASSES.index(highway),
        level and not fast,
        NO_LANE
        if oneway in ("-1", "reverse", "reversible")
        else _lane(tags, "forward"),
        NO_LANE
        if oneway in ("yes", "true", "1", "reversible")
        else _lane(tags, "backward"),
    )


def _lane(tags: Tags, direction: str) -> Lane:
    keys = (f"maxspeed:{direction}", "maxspeed", *_IMPLICIT_SPEEDS)
    speeds = (parse_speed(tags[key]) for key in keys if key in tags)
    level = access.level(tags, direction)
    if level is None:
        level = PRIVATE if tags.get("service") == "private" else PUBLIC
    speed = next((speed for speed in speeds if speed > 0), math.nan)
    return Lane(speed, level, access.limits(tags, direction))


def is_one_way_by_nature(tags: Tags) -> bool:
    """Whether a way is one-way even without a `oneway` tag."""
    return tags.get("highway") == "motorway" or tags.get("junction") in (
        "roundabout",
        "circular",
    )
