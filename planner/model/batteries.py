"""Electric vehicles' batteries, and the chargers that they share."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from math import inf

MOST_CHARGERS = 100
MOST_CHARGES = 6  # that a search puts into one route


@dataclass(frozen=True)
class Battery:
    """A `VehicleType` that is electric has this. Each km takes the same energy.

    Args:
        kwh: What it holds when it is full.
        per_km: The kWh that a km takes.
        reserve: The least share of a full battery at any time.
        start: The share at pull-out.
        end: The least share at pull-in. The reserve holds there too.

    Example:
        >>> planner.Battery(60, per_km=0.3).range_km
        180.0
    """

    kwh: float
    per_km: float
    reserve: float = 0.1
    start: float = 1.0
    end: float = 0.0

    @property
    def reserve_kwh(self) -> float:
        """The least at any time."""
        return self.reserve * self.kwh

    @property
    def start_kwh(self) -> float:
        """At pull-out."""
        return self.start * self.kwh

    @property
    def end_kwh(self) -> float:
        """The least at pull-in."""
        return max(self.end, self.reserve) * self.kwh

    @property
    def range_km(self) -> float:
        """The longest route with no charge."""
        return (self.start_kwh - self.end_kwh) / self.per_km


@dataclass(frozen=True)
class Charger:
    """A `Problem` lists these. Any vehicle with a `Battery` may charge at one while it is empty.

    Args:
        name: By which plans know it.
        place: Its number in the problem's travel times.
        kw: The power at each plug, which is the same until a battery is full.
        plugs: How many vehicles can charge at once.
        per_kwh: The price of its energy.
        visits: The most charges in a day's plan, of the whole fleet. By default any number.

    Example:
        >>> planner.Charger("depot", place=0, kw=50, plugs=2).kwh(minutes=30)
        25.0
    """

    name: str
    place: int
    kw: float
    plugs: int = 1
    per_kwh: float = 0.0
    _: KW_ONLY
    visits: int | None = None

    def kwh(self, minutes: float) -> float:
        """What one plug gives in so many minutes."""
        return self.kw * minutes / 60

    def minutes(self, kwh: float) -> float:
        """How long one plug takes to give so much."""
        return 60 * kwh / self.kw


def battery_faults(battery: Battery) -> Iterator[str]:
    if not (0 < battery.kwh < inf and 0 < battery.per_km < inf):
        yield "its battery's kwh and per_km must be above 0"
    if not all(
        0 <= share <= 1 for share in (battery.reserve, battery.start, battery.end)
    ):
        yield "its battery's reserve, start and end are shares, from 0 to 1"
    elif battery.start < battery.reserve:
        yield f"its battery starts at {battery.start:g}, which is under its reserve of {battery.reserve:g}"


def charger_faults(charger: Charger) -> Iterator[str]:
    if not 0 < charger.kw < inf:
        yield f"kw must be above 0, not {charger.kw:g}"
    amounts = charger.plugs, charger.per_kwh, charger.visits or 0
    if not all(0 <= amount < inf for amount in amounts):
        yield "its plugs, its price and its visits must be 0 or more"
