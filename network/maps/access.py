"""Who may pass: access tags, barriers, and limits on a vehicle's size."""

import math
import re
from collections.abc import Mapping

Tags = Mapping[str, str]
Limits = tuple[float, float, float]  # height and width in metres, and weight in tonnes

# A route enters a way of a higher level only to reach an address.
PUBLIC, DESTINATION, PRIVATE, CLOSED = range(4)
MODES = ("motorcar", "motor_vehicle", "vehicle")  # the most specific decides
NO_LIMITS = (math.inf, math.inf, math.inf)

_LEVELS = (
    dict.fromkeys(["destination", "customers", "delivery"], DESTINATION)
    | dict.fromkeys(
        ["private", "permit", "residents", "restricted", "employees"],
        PRIVATE,
    )
    | dict.fromkeys(["no", "agricultural", "forestry", "emergency", "military"], CLOSED)
    | dict.fromkeys(["psv", "bus"], CLOSED)
)
_GATES = {
    "gate",
    "lift_gate",
    "swing_gate",
    "sliding_gate",
    "hampshire_gate",
    "sally_port",
}
_GATES |= {"sliding_beam", "bump_gate"}
_OPENINGS = {
    "no",
    "entrance",
    "toll_booth",
    "border_control",
    "checkpoint",
    "cattle_grid",
}
_OPENINGS |= {"height_restrictor", "arch", "coupure"}

_LIMIT_KEYS = (
    ("maxheight", "maxheight:physical"),
    ("maxwidth", "maxwidth:physical"),
    ("maxweight", "maxweightrating"),
)
LIMIT_KEYS = [key for keys in _LIMIT_KEYS for key in keys]
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)*)\s*([a-z]+|''|['\"]|)")
_UNITS = (
    dict.fromkeys(["", "m", "meter", "meters", "metre", "metres"], 1.0)
    | dict.fromkeys(["t", "to", "ton", "tons", "tonne", "tonnes"], 1.0)
    | dict.fromkeys(["'", "ft", "foot", "feet"], 0.3048)
    | dict.fromkeys(['"', "''", "in", "inch", "inches"], 0.0254)
    | {
        "cm": 0.01,
        "kg": 0.001,
        "st": 0.90718,
        "lt": 1.01605,
        "lb": 0.00045359,
        "lbs": 0.00045359,
    }
)


def level(tags: Tags, direction: str = "") -> int | None:
    """For a car, going "forward" or "backward" along a way. None where the tags do not say."""
    for key in (*MODES, "access"):
        if value := tags.get(f"{key}:{direction}") or tags.get(key):
            return min(
                _LEVELS.get(part.strip().lower(), PUBLIC) for part in value.split(";")
            )
    return None


def barrier_level(tags: Tags) -> int | None:
    """Of a node: PUBLIC to pass, CLOSED to cut the street, and else a gate. None for a plain gate."""
    barrier = tags.get("barrier", "no")
    stated = level(tags)
    if tags.get("locked") == "yes" and barrier != "no":
        return CLOSED
    if barrier in _GATES or (barrier == "bollard" and tags.get("bollard") == "rising"):
        return stated
    if barrier in _OPENINGS or (
        barrier == "kerb" and tags.get("kerb") in ("lowered", "flush")
    ):
        return PUBLIC if stated is None or "barrier" not in tags else stated
    # A private bollard is still a bollard.
    return stated if stated in (PUBLIC, DESTINATION) else CLOSED


def limits(tags: Tags, direction: str = "") -> Limits:
    if not any(key.startswith(("maxh", "maxw")) for key in tags):
        return NO_LIMITS

    def lowest(keys: tuple[str, ...]) -> float:
        written = (tags.get(f"{key}:{direction}") or tags.get(key, "") for key in keys)
        return min(map(parse_limit, written))

    height, width, weight = map(lowest, _LIMIT_KEYS)
    return height, width, weight


def parse_limit(text: str) -> float:
    """Metres or tonnes of `3.5`, `3,5 m`, `12'6"` or `7500 kg`. Infinite for `none` and the like."""
    written = text.lower().translate(str.maketrans("’′”″", "''\"\""))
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
