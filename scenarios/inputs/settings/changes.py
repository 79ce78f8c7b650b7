"""Changes to a scenario's keys. Each alters the key that it names, and no other.

Setting one key of a table that the file leaves out would make that table anew, and so lose
the default that stood for the whole of it. So that default is written out first.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from network import InputError
from scenarios.inputs.settings.documents import Document, key_parts, with_changes
from scenarios.inputs.settings.keys import USUAL_MAX_RIDE, Section
from scenarios.inputs.settings.riders import (
    COMPANION,
    USUAL_MIX,
    USUAL_RIDERS,
    usual_spaces,
)

# Of each set, a change that names one key replaces the others.
_ALTERNATIVES = [
    {
        "network.file",
        "network.place",
        "network.bbox",
        "network.matrix",
        "network.straight",
    },
    {"requests.file", "requests.generate"},
    {"requests.day", "requests.days"},
    {"report.calendar", "report.days_a_year"},
]


def changed(written: Mapping[str, Any], changes: Mapping[str, Any]) -> Document:
    """A scenario's document with these dotted keys set. None removes a key."""
    changes = spelt_out(changes)
    replaced = _replaced_by(changes)
    document = dict(written)
    for key, value in changes.items():
        parts = key_parts(key)
        # Only now, since an earlier change may have set a whole table.
        own = _replaced_by({key: value}).keys() & replaced.keys()
        document = with_changes(document, dict.fromkeys(sorted(own)))
        if value is not None:
            document = _with_defaults(document, parts, ())
        document = with_changes(document, {key: value})
    return document


def spelt_out(changes: Mapping[str, Any]) -> dict[str, Any]:
    """A map or a table that is given for a whole section stands for that section's `file`."""
    spelt = {}
    for key, value in changes.items():
        is_short = key in ("network", "requests") and not isinstance(
            value, Mapping | None
        )
        spelt[f"{key}.file" if is_short else key] = value
    return spelt


def in_turn(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """Changes that do at once what these do one after the other."""
    earlier = spelt_out(earlier)
    later = spelt_out(later)
    replaced = [key_parts(key) for key in [*later, *_replaced_by(later)]]

    def stays(key: str) -> bool:
        parts = key_parts(key)
        return not any(parts[: len(other)] == other for other in replaced)

    return {key: value for key, value in earlier.items() if stays(key)} | dict(later)


def _replaced_by(changes: Mapping[str, Any]) -> dict[str, None]:
    named = {
        ".".join(key_parts(key)[:2])
        for key, value in changes.items()
        if value is not None
    }
    replaced = dict[str, None]()
    for keys in _ALTERNATIVES:
        if named & keys:
            replaced |= dict.fromkeys(sorted(keys - named))
    return replaced


def _with_defaults(
    table: Mapping[str, Any],
    parts: Sequence[str],
    above: tuple[str, ...],
) -> Document:
    """Each table on the way to a key, written out in full."""
    first, *rest = parts
    if not rest:
        return dict(table)
    path = (*above, first)
    inner = _written_out(path, table.get(first), rest[0])
    return {**table, first: _with_defaults(inner, rest, path)}


def _written_out(path: tuple[str, ...], stated: Any, key: str) -> Mapping[str, Any]:
    """The table at `path`, in which `key` is about to be set."""
    if path == ("riders",) and isinstance(stated, Mapping | None):
        has_types = stated and stated.keys() - {COMPANION}
        usual = {name: _keys_of(rider) for name, rider in USUAL_RIDERS.items()}
        return stated if stated and has_types else {**usual, **(stated or {})}
    if isinstance(stated, Mapping):
        return stated
    match path:
        case ("riders", name) if name in USUAL_RIDERS:
            return _keys_of(USUAL_RIDERS[name])
        case ("riders", name, "uses"):
            return usual_spaces(name)
        case ("service", "max_ride") if stated is None:
            return _keys_of(USUAL_MAX_RIDE)
        case ("service", "max_ride" | "max_daily_ride") if stated is not None:
            return {"cap": stated}
        case ("requests", "generate", "mix"):
            return USUAL_MIX
        case ("network", "congestion") if stated is not None:
            return {"00:00": stated}
        case ("network", "congestion") if key != "00:00":
            raise InputError(
                f"network.congestion has no steps, so one at {key} would hold all day. "
                'Give them all, as in { "00:00" = 1.3, "07:00" = 1.8, "09:00" = 1.3 }',
            )
    return {}


def _keys_of(section: Section) -> dict[str, Any]:
    return section.model_dump(exclude_unset=True)
