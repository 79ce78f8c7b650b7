"""Who may pass: access tags and barriers, for a car or for a fleet with exemptions.

A timed restriction that is in the tags is taken to hold all day, and a permission for some
times never. `timed.py` takes out those that a day cannot meet.
"""

import re
from collections.abc import Iterator, Mapping, Sequence

from network.basics.errors import refuse, suggest

Tags = Mapping[str, str]
Allowed = tuple[str, ...]  # the classes that a fleet belongs to, besides being cars

# A route enters a way of a higher level only to reach an address.
PUBLIC, DESTINATION, PRIVATE, CLOSED = range(4)
MODES = ("motorcar", "motor_vehicle", "vehicle")  # the most specific decides
_PUBLIC_SERVICE = ("taxi", "share_taxi", "minibus", "bus")  # each of them is "psv" too
EXEMPTIONS = (*_PUBLIC_SERVICE, "psv", "disabled")

_OTHERS = ("agricultural", "forestry", "emergency", "military", "hgv", "goods")
_LEVELS = {
    **dict.fromkeys(["destination", "customers", "delivery"], DESTINATION),
    **dict.fromkeys(["private", "permit", "residents"], PRIVATE),
    **dict.fromkeys(["restricted", "employees"], PRIVATE),
    **dict.fromkeys(["no", "foot", "bicycle", *_OTHERS, *EXEMPTIONS], CLOSED),
}
_INVITATIONS = {"yes", "designated", "permissive", "destination", "customers"}
_GATES = {
    "gate",
    "lift_gate",
    "swing_gate",
    "sliding_gate",
    "hampshire_gate",
    "sally_port",
    "sliding_beam",
    "bump_gate",
}
_OPENINGS = {
    "no",
    "entrance",
    "toll_booth",
    "border_control",
    "checkpoint",
    "cattle_grid",
    "height_restrictor",
    "arch",
    "coupure",
}
_UP_TO_SEMICOLON = re.compile(r"(?:\([^)]*\)|[^;])+")  # brackets may hold some
_VALUE = re.compile(r"\s*[a-z_]{3,}\s*")


def checked_classes(names: Sequence[str]) -> Allowed:
    """What a user has said of a fleet, in a fixed order."""
    names = [names] if isinstance(names, str) else names
    classes = {name.strip().lower() for name in names}
    refuse(
        f"allowed: unknown class of vehicle {name}. {suggest(name, EXEMPTIONS)}"
        for name in sorted(classes - set(EXEMPTIONS))
    )
    if classes & set(_PUBLIC_SERVICE):
        classes.add("psv")
    return tuple(name for name in EXEMPTIONS if name in classes)


def level(tags: Tags, direction: str = "", allowed: Allowed = ()) -> int | None:
    """Going "forward" or "backward" along a way. None where the tags do not say."""
    general = (*MODES, "access")
    named = {key.partition(":")[0] for key in tags} if allowed else set()
    levels = [
        _strictest(tags, (*own, *general), direction, allowed)
        for own in _lineages(allowed)
        if named.intersection(own)
    ]
    if not levels:
        return _strictest(tags, general, direction, allowed)
    return min((found for found in levels if found is not None), default=None)


def _lineages(allowed: Allowed) -> Iterator[tuple[str, ...]]:
    """The keys of each class, the most specific first. Any one class may open a way."""
    services = [name for name in allowed if name in _PUBLIC_SERVICE]
    for name in services:
        yield name, "psv"
    if "psv" in allowed and not services:
        yield ("psv",)
    if "disabled" in allowed:
        yield ("disabled",)


def _strictest(
    tags: Tags,
    keys: Sequence[str],
    direction: str,
    allowed: Allowed,
) -> int | None:
    """Of all that the tags say in the course of a day."""
    at_times = PUBLIC
    for key in keys:
        for value in timed_values(tags, key) + timed_values(tags, f"{key}:{direction}"):
            at_times = max(at_times, _level_of(value, allowed))
        if value := tags.get(f"{key}:{direction}") or tags.get(key, ""):
            return max(at_times, _level_of(value, allowed))
    return None if at_times == PUBLIC else at_times


def _level_of(value: str, allowed: Allowed) -> int:
    """A list, such as `bus;taxi`, is as open as its most open part."""
    levels = [
        PUBLIC if word in allowed else _LEVELS.get(word, PUBLIC)
        for word in _words(value)
    ]
    return min(levels, default=PUBLIC)


def _words(value: str) -> list[str]:
    return re.findall(r"[^;,\s]+", value.lower())


def timed_values(tags: Tags, key: str) -> list[str]:
    """What a key's conditional tag says, other than for vehicles of a certain size."""
    stated = tags.get(f"{key}:conditional")
    if not stated:
        return []
    return [
        value
        for value, condition in timed_pairs(stated)
        if not re.search("[<>]", condition)
    ]


def timed_pairs(stated: str) -> list[tuple[str, str]]:
    """Each value of a conditional tag with its condition. Either may hold bare semicolons."""
    pairs = list[tuple[str, str]]()
    values = []
    for part in _UP_TO_SEMICOLON.findall(stated):
        value, at, condition = part.partition("@")
        if at or _VALUE.fullmatch(part) or not pairs:
            values.append(value.strip().lower())
        else:
            value, begun = pairs.pop()
            pairs.append((value, f"{begun};{part}".rstrip("; ")))
        if at:
            pairs.append((";".join(values), condition.strip()))
            values = []
    return pairs


def without_conditions(tags: Tags) -> Tags:
    return {
        key: value for key, value in tags.items() if not key.endswith(":conditional")
    }


def invites(tags: Tags, keys: Sequence[str], allowed: Allowed) -> bool:
    """Whether one of these keys, or one of the fleet's own, lets it in in so many words."""
    words = {word for key in (*allowed, *keys) for word in _words(tags.get(key, ""))}
    return bool(words & _INVITATIONS.union(allowed))


def barrier_level(tags: Tags, allowed: Allowed = ()) -> int | None:
    """Of a node: PUBLIC to pass, CLOSED to cut the street, and else a gate. None for a plain gate."""
    barrier = tags.get("barrier", "no")
    stated = level(tags, allowed=allowed)
    if tags.get("locked") == "yes" and barrier != "no":
        return CLOSED
    rises = barrier == "bollard" and tags.get("bollard") == "rising"
    if barrier in _GATES or rises:
        return stated
    is_low = barrier == "kerb" and tags.get("kerb") in ("lowered", "flush")
    if barrier in _OPENINGS or is_low:
        return PUBLIC if stated is None or "barrier" not in tags else stated
    # A private bollard is still a bollard.
    always = level(without_conditions(tags), allowed=allowed)
    if always in (PUBLIC, DESTINATION) and stated in (PUBLIC, DESTINATION):
        return stated
    return CLOSED
