"""Figures, amounts and lists, as the pages and the terminal write them."""

import math
from collections.abc import Sequence

from scenarios.outputs.terms import per_km, unit_of
from sim.results.measures import Unit

_SIGNS = {"USD": "$", "EUR": "€", "GBP": "£"}


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def counted(mean: float, noun: str) -> str:
    """As `count`, for a mean."""
    number = few(mean)
    return f"{number} {noun}" if number == "1" else f"{number} {noun}s"


def share(number: float, signed: bool = False) -> str:
    """A difference, which is `signed`, is in points."""
    if math.isnan(number):
        return "–"
    return f"{100 * number:+.1f} pt" if signed else f"{number:.1%}"


def value(number: float, metric: str = "", signed: bool = False) -> str:
    """A figure with as many digits as mean something."""
    sign = "+" if signed else ""
    unit = unit_of(metric)
    if math.isnan(number):
        return "–"
    if unit in (Unit.PRICE, Unit.RATE):
        return f"{number:{sign},.2f}"
    if unit is Unit.SHARE:
        return share(number, signed)
    decimals = 0 if abs(number) >= 1000 or round(float(number), 9).is_integer() else 1
    return f"{number:{sign},.{decimals}f}"


def in_units(
    number: float,
    metric: str = "",
    signed: bool = False,
    *,
    units: str = "km",
    currency: str = "",
) -> str:
    """As `value`, in the user's units and currency."""
    unit = unit_of(metric)
    if unit not in (Unit.MONEY, Unit.PRICE):
        return value(number * per_km(metric, units), metric, signed)
    amount = money(number, currency, exact=unit is Unit.PRICE)
    return f"+{amount}" if signed and number >= 0 else amount


def money(amount: float, currency: str = "", exact: bool = False) -> str:
    """To the cent if it is `exact` or small."""
    if math.isnan(amount):
        return "–"
    figure = (
        f"{abs(amount):,.2f}" if exact or abs(amount) < 100 else f"{abs(amount):,.0f}"
    )
    sign = "-" if amount < 0 and figure.strip("0.") else ""
    if currency.upper() in _SIGNS:
        return f"{sign}{_SIGNS[currency.upper()]}{figure}"
    return f"{sign}{figure} {currency}".strip()


def roughly(amount: float, currency: str = "") -> str:
    """To three digits, as a year's estimate deserves."""
    return money(float(f"{amount:.3g}"), currency)


def few(number: float) -> str:
    """A mean count, which is never rounded to nothing."""
    if 0 < number < 0.095:
        return f"{number:.1g}"
    return value(round(number, 1))


def is_clear(low: float, high: float) -> bool:
    """Whether the interval of a difference excludes zero."""
    return low > 1e-9 or high < -1e-9


def listed(items: Sequence[str]) -> str:
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"
