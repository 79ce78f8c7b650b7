"""What the measures are called, in the user's units."""

import re

from network.basics.geodesy import MILE_KM
from sim.results.measures import MEASURES, Unit

# Of the columns in tables that are no measures.
_OTHER_UNITS = {
    "km": Unit.KM,
    "direct_km": Unit.KM,
    "share": Unit.SHARE,
    "overhead": Unit.MONEY,
}
_VERSIONS = re.compile(r"_(planned|ci_low|ci_high)$")


def unit_of(column: str) -> Unit | None:
    """Of a measure, as planned or simulated, or of another column of figures."""
    name = _VERSIONS.sub("", column)
    return MEASURES[name].unit if name in MEASURES else _OTHER_UNITS.get(name)


def per_km(column: str, units: str) -> float:
    """What to multiply a figure by, to have it in these units."""
    return 1 / MILE_KM if units == "miles" and unit_of(column) is Unit.KM else 1.0


def worded(text: str, units: str) -> str:
    return re.sub(r"(?<![a-z])km(?![a-z])", units, text)


def labels(units: str) -> dict[str, str]:
    return {name: worded(measure.label, units) for name, measure in MEASURES.items()}


def labels_of_totals(units: str) -> dict[str, str]:
    """Over a period or a year."""
    of_a_day = {
        name: label.removesuffix(" a day") for name, label in labels(units).items()
    }
    return of_a_day | {"overhead": "Overhead"}
