"""What a page calls a study's variants, where the user has not said."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

_KEYS = {
    "network.areas": "traffic by area",
    "network.closed": "road closures",
    "plan.reliability": "target on time",
    "plan.time_limit": "seconds of search",
    "requests.scale": "demand",
    "requests.where": "only",
    "requests.where_not": "without",
    "requests.generate.count": "requests",
    "requests.generate.same_day": "booked on the day",
    "runs.by": "a pattern of runs for",
    "runs.lengths": "lengths of runs",
    "runs.step": "minutes between starts",
    "service.area": "area",
    "service.max_walk": "longest walk (km)",
    "service.max_ride": "longest ride",
    "service.max_daily_ride": "longest time aboard a day",
    "service.pickup_window": "pickup window",
    "service.dropoff_window": "drop-off window",
    "service.promise": "promised window",
    "simulation.delay": "delay model",
    "simulation.dispatch": "dispatcher",
    "simulation.accept": "offers accepted within (min)",
    "simulation.cancel_notice": "notice of a cancellation (min)",
    "simulation.energy_factor": "consumption ×",
    "simulation.energy_cv": "spread of consumption",
    "simulation.give_up": "riders give up after (min)",
    "simulation.no_show": "no-shows",
    "simulation.late_cancel": "late cancellations",
    "transit.feed": "feed",
}
SHARES = (
    "reliability",
    "scale",
    "same_day",
    "no_show",
    "late_cancel",
    "probability",
    "share",
    "reserve",
)
_MINUTES = (
    "window",
    "max_ride",
    "max_daily_ride",
    "promise",
    "grace",
    "negotiation",
    "notice",
    "stop_time",
    "max_duration",
    "callout",
    "plus",
    "bus_plus",
)
_FILES = ("area", "stops", "roster", "file", "matrix", "calibration", "speeds", "feed")
_EVENTS = ("slowdowns", "incidents", "areas", "closed")  # which are lists of tables


def plural(noun: str) -> str:
    if noun.endswith(("us", "ss", "x", "ch", "sh")):
        return f"{noun}es"
    return noun if noun.endswith("s") else f"{noun}s"


def so_many(number: int, noun: str) -> str:
    """As in "3 minibuses", for a noun of the user's own."""
    noun = noun.replace("_", " ")
    if not noun[-1:].isalpha():
        return f"{number:,} of {noun}"
    return f"{number:,} {noun if number == 1 else plural(noun)}"


def key_name(key: str) -> str:
    section, *parts = key.split(".")
    if key in _KEYS:
        return _KEYS[key]
    if section == "fleet" and parts[1:] == ["count"]:
        return plural(parts[0].replace("_", " "))
    if section == "fleet" and parts[1:] == ["battery", "share"]:
        return f"electric {plural(parts[0].replace('_', ' '))}"
    if parts[-1:] in (["kw"], ["kwh"]):
        return " ".join([*parts[:-1], "kW" if parts[-1] == "kw" else "kWh"]).replace(
            "_", " "
        )
    parent, _, last = key.rpartition(".")
    if parent in _KEYS:
        return f"{_KEYS[parent]} {last}"
    return " ".join(parts or [section]).replace("_", " ")


def value_name(key: str, value: Any) -> str:
    last = key.rpartition(".")[2]
    unit = " min" if last.endswith(_MINUTES) else ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{100 * value:.4g}%" if last in SHARES else f"{value:,g}{unit}"
    if isinstance(value, Mapping) and last.endswith("_ride"):
        return _ride_limit(value)
    if isinstance(value, Mapping) and last == "congestion":
        return ", ".join(f"{factor} from {clock}" for clock, factor in value.items())
    if (
        isinstance(value, Mapping)
        and value.keys() & {"lat", "period"}
        and last in _EVENTS
    ):
        return _event(value)
    if isinstance(value, Mapping):
        return (
            ", ".join(
                f"{name} {value_name(str(name), item)}" for name, item in value.items()
            )
            or "all"
        )
    if isinstance(value, list | tuple) and unit and len(value) == 2:
        before, after = value
        return f"±{after}{unit}" if before == -after else f"{before} to +{after}{unit}"
    if isinstance(value, list | tuple):
        return " and ".join(value_name(key, item) for item in value) or "none"
    if value is None:
        return "none"
    return PurePath(str(value)).stem if last in _FILES else str(value)


def _event(event: Mapping[str, Any]) -> str:
    """As in "×2 within 1 km of 49.41, 8.69 from 07:00 to 09:00 on 20% of days".

    It has not been validated yet, so any part may be missing or of another type.
    """
    parts = []
    if "factor" in event:
        parts.append(f"×{value_name('factor', event['factor'])}")
    if "lat" in event:
        reach = (
            f"within {value_name('km', event['km'])} km of" if "km" in event else "at"
        )
        parts.append(f"{reach} {event['lat']}, {event.get('lon')}")
    if isinstance(period := event.get("period"), list | tuple):
        parts.append("from " + " to ".join(map(str, period)))
    if event.get("probability", 1) != 1:
        parts.append(f"on {value_name('probability', event['probability'])} of days")
    return " ".join(parts)


def _ride_limit(limit: Mapping[str, Any]) -> str:
    allowed = []
    if "factor" in limit:
        allowed.append(
            "twice the direct time"
            if limit["factor"] == 2
            else f"{limit['factor']} times the direct time",
        )
    if "plus" in limit:
        allowed.append(
            f"{limit['plus']} min more"
            if allowed
            else f"the direct time and {limit['plus']} min",
        )
    caps = [f"at most {limit['cap']} min"] if "cap" in limit else []
    return ", ".join(filter(None, [" or ".join(allowed), *caps])) or "no limit"


def _hours(lengths: Any) -> str:
    minutes = lengths if isinstance(lengths, list | tuple) else [lengths]
    return " or ".join(
        f"{length / 60:.3g}" if isinstance(length, int | float) else str(length)
        for length in minutes
    )


def option_name(key: str, value: Any, label: str | None = None) -> str:
    """As in "3 vans" or "pickup window 20 min". A `label` stands for the key."""
    section, *parts = key.split(".")
    if label is None and section == "fleet" and parts[1:] == ["count"]:
        return (
            so_many(value, parts[0])
            if isinstance(value, int)
            else f"{value} {key_name(key)}"
        )
    if label is None and key == "service.max_walk":
        return f"walks of up to {value} km" if value else "door to door"
    if label is None and key == "runs.lengths":
        return f"runs of {_hours(value)} hours"
    if label is None and key == "requests.scale":
        return f"{value_name(key, value)} of the demand"
    if key.startswith("requests.where") and value == {}:
        return "all riders"
    if label is None and isinstance(value, list | tuple) and not value:
        return f"no {key_name(key)}"
    return f"{label or key_name(key)} {value_name(key, value)}"
