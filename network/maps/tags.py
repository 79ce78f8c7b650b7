"""What OpenStreetMap tags say about driving: where, which way and how fast."""

import math
from typing import NamedTuple

from network.maps import access
from network.maps.access import CLOSED, MODES, PRIVATE, PUBLIC, Allowed, Tags
from network.maps.limits import NO_LIMITS, Limits, read_limits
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
# Ways that are driven only where a tag says that they may be, and the class of each then.
NOT_FOR_CARS = {
    "track": "service",
    "pedestrian": "living_street",
    "busway": "unclassified",
}
DESTINATIONS = (
    "hospital",
    "clinic",
    "doctors",
    "school",
    "social_facility",
    "nursing_home",
)

_NOT_STREETS = {"parking_aisle", "drive-through", "emergency_access"}
# On any other road, `maxspeed=none` only says that no sign stands there.
_BUILT_FOR_SPEED = ("motorway", "trunk")
_IMPLICIT_SPEEDS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")


class Lane(NamedTuple):
    """Describes one direction of a way to the builder.

    `speed` is NaN where the map gives none.
    """

    speed: float
    access: int
    limits: Limits


class Road(NamedTuple):
    """Describes a way to the builder, as `read_road` understands its tags."""

    road_class: int  # an index into CLASSES
    may_stop: bool
    forward: Lane
    backward: Lane


NO_LANE = Lane(math.nan, CLOSED, NO_LIMITS)


def read_road(tags: Tags, allowed: Allowed = ()) -> Road | None:
    """The way's properties, or None if it is no road. A road may be closed both ways."""
    highway = _class_of(tags, allowed)
    if highway is None:
        return None
    oneways = _oneways(tags, allowed)
    forward = NO_LANE
    backward = NO_LANE
    if tags.get("smoothness") != "impassable":
        if oneways.isdisjoint(["-1", "reverse", "reversible"]):
            forward = _lane(tags, "forward", allowed)
        if oneways.isdisjoint(["yes", "true", "1", "reversible"]):
            backward = _lane(tags, "backward", allowed)
    fast = highway.startswith("motorway") or tags.get("motorroad") == "yes"
    on_the_ground = all(tags.get(key, "no") == "no" for key in ("bridge", "tunnel"))
    return Road(
        road_class=CLASSES.index(highway),
        may_stop=on_the_ground and not fast,
        forward=forward,
        backward=backward,
    )


def _class_of(tags: Tags, allowed: Allowed) -> str | None:
    highway = tags.get("highway", "")
    if tags.get("area") == "yes" or tags.get("service") in _NOT_STREETS:
        return None
    if highway in USUAL_SPEEDS:
        return highway
    if highway not in NOT_FOR_CARS:
        return None
    # On a pedestrian street, `access` speaks of pedestrians.
    keys = (*MODES, "access") if highway == "track" else MODES
    for_buses = highway == "busway" and "bus" in allowed
    if for_buses or access.invites(tags, keys, allowed):
        return NOT_FOR_CARS[highway]
    return None


def _oneways(tags: Tags, allowed: Allowed) -> set[str]:
    """Each value that `oneway` has for the fleet in the course of a day."""
    values = set[str]()
    for key in (*(f"oneway:{mode}" for mode in (*allowed, *MODES)), "oneway"):
        values.update(access.timed_values(tags, key))
        if value := tags.get(key):
            return values | {value.lower()}
    return values | {"yes" if is_one_way_by_nature(tags) else "no"}


def _lane(tags: Tags, direction: str, allowed: Allowed) -> Lane:
    keys = (f"maxspeed:{direction}", "maxspeed", *_IMPLICIT_SPEEDS)
    limits = [tags[key].lower() for key in keys if key in tags]
    if tags.get("highway") not in _BUILT_FOR_SPEED:
        limits = [limit.replace("none", "") for limit in limits]
    speeds = map(parse_speed, limits)
    speed = next((speed for speed in speeds if speed > 0), math.nan)
    level = access.level(tags, direction, allowed)
    if level is None:
        level = PRIVATE if tags.get("service") == "private" else PUBLIC
    return Lane(speed, level, read_limits(tags, direction))


def is_one_way_by_nature(tags: Tags) -> bool:
    """Whether a way is one-way even without a `oneway` tag."""
    is_roundabout = tags.get("junction") in ("roundabout", "circular")
    return is_roundabout or tags.get("highway") == "motorway"
