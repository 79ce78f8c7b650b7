"""The one table of measures: what each is called, its unit, and how it comes from the ledger.

A measure is a reduction of the ledger's entries. So it means the same for a request, a group, a
vehicle, a day and a period, and no page or chart has to guess anything from its name.
"""

from collections.abc import Sequence
from enum import Enum, auto
from typing import Any, NamedTuple, Protocol

import numpy as np

from network.basics.arrays import Floats


class Unit(Enum):
    """Tells the pages, the charts and the workbook how to show a measure."""

    COUNT = auto()
    MONEY = auto()
    PRICE = auto()  # money for one trip, which is shown to the cent
    SHARE = auto()
    MINUTES = auto()
    HOURS = auto()
    KM = auto()
    ENERGY = auto()  # kWh
    POWER = auto()  # kW
    RATE = auto()  # so many an hour


class Sum(NamedTuple):
    """The total of the ledger's entry of the measure's own name. Over days, its mean."""


class Ratio(NamedTuple):
    """One entry's total over another's, so that a busy day counts for more than a quiet one."""

    part: str
    whole: str


class Peak(NamedTuple):
    """The most at any moment of a day. A period has that of its busiest day."""


class Percentile(NamedTuple):
    """The wait that this share of all the rides stay within."""

    share: float


class Measure(NamedTuple):
    """Defines one figure, for every summary, comparison, page and chart that shows it.

    One that `is_skewed` is small on most days and large on a few, which widens its interval.
    """

    label: str
    unit: Unit
    reduction: Sum | Ratio | Peak | Percentile = Sum()
    is_skewed: bool = False
    least: float = 0.0


def _share(label: str, part: str, whole: str) -> Measure:
    return Measure(label, Unit.SHARE, Ratio(part, whole))


def _mean(label: str, minutes: str, rides: str) -> Measure:
    return Measure(label, Unit.MINUTES, Ratio(minutes, rides))


def _mishap(label: str, unit: Unit = Unit.COUNT) -> Measure:
    return Measure(label, unit, is_skewed=True)


MEASURES = {
    "cost": Measure("Cost a day", Unit.MONEY),
    "fares": Measure("Fares a day", Unit.MONEY),
    "subsidy": Measure("Subsidy a day", Unit.MONEY, least=-np.inf),
    "cost_per_trip": Measure(
        "Cost per passenger trip",
        Unit.PRICE,
        Ratio("cost", "passenger_trips"),
    ),
    "passenger_trips": Measure("Passenger trips", Unit.COUNT),
    "served": Measure("Rides carried", Unit.COUNT),
    "served_share": _share(
        "Share of riders that the fleet carries",
        "served",
        "wanted",
    ),
    "taxi_rides": Measure("Rides by taxi", Unit.COUNT),
    "taxi_share": _share("Share of rides by taxi", "taxi_rides", "served"),
    "handed_on": _mishap("Rides handed on to a third party"),
    "kept_share": _share("Accepted rides carried on time", "on_time", "accepted"),
    "on_time_share": _share("Rides on time", "on_time", "served"),
    "pickup_on_time_share": _share(
        "Pickups on time",
        "pickups_on_time",
        "pickups_judged",
    ),
    "appointment_on_time_share": _share(
        "Appointments met",
        "appointments_met",
        "appointments",
    ),
    "early_dropoff_share": _share(
        "Dropped off over 30 min early",
        "early_dropoffs",
        "appointments",
    ),
    "wait_mean": _mean("Mean wait (min)", "wait_minutes", "served"),
    "wait_p90": Measure(
        "Wait that nine in ten stay within (min)",
        Unit.MINUTES,
        Percentile(0.9),
    ),
    "walk_mean": _mean("Mean walk, at both ends (min)", "walk_minutes", "served"),
    "ride_mean": _mean("Mean ride (min)", "ride_minutes", "served"),
    "ride_over_limit_share": _share(
        "Rides over their time limit",
        "long_rides",
        "served",
    ),
    "longer_than_bus_share": _share(
        "Rides that take longer than the bus", "longer_than_bus", "rides_with_a_bus"
    ),
    "longer_than_bus_mean": _mean(
        "Mean excess of such a ride over the bus (min)",
        "minutes_over_bus",
        "longer_than_bus",
    ),
    "corridor_share": _share(
        "Requests inside the corridor of the buses",
        "inside_corridor",
        "judged_by_corridor",
    ),
    "cost_outside_corridor": Measure(
        "Cost of the rides outside that corridor", Unit.MONEY
    ),
    "shared_share": _share("Rides that are shared", "shared_rides", "served"),
    "late_minutes": _mishap("Minutes late, in all", Unit.MINUTES),
    "runs": Measure("Runs driven, taxis aside", Unit.COUNT),
    "vehicles": Measure("Routes driven, by taxis too", Unit.COUNT),
    "peak_own_vehicles": Measure(
        "Most vehicles out at once, taxis aside",
        Unit.COUNT,
        Peak(),
    ),
    "peak_vehicles": Measure(
        "Most vehicles out at once, taxis too",
        Unit.COUNT,
        Peak(),
    ),
    "revenue_hours": Measure("Revenue hours", Unit.HOURS),
    "trips_per_revenue_hour": Measure(
        "Passenger trips per revenue hour",
        Unit.RATE,
        Ratio("passengers_carried", "revenue_hours"),
    ),
    "revenue_km": Measure("Revenue km", Unit.KM),
    "deadhead_km": Measure("Deadhead km", Unit.KM),
    "vehicle_km": Measure("Vehicle km", Unit.KM),
    "empty_km": Measure("Vehicle km with nobody aboard", Unit.KM),
    "passenger_km": Measure("Passenger km", Unit.KM),
    "vehicle_hours": Measure("Vehicle hours", Unit.HOURS),
    "paid_hours": Measure("Paid hours", Unit.HOURS),
    "rides_per_vehicle_hour": Measure(
        "Rides per vehicle hour",
        Unit.RATE,
        Ratio("served", "vehicle_hours"),
    ),
    "energy_kwh": Measure("Energy used in driving (kWh)", Unit.ENERGY),
    "charged_kwh": Measure("Energy charged during the day (kWh)", Unit.ENERGY),
    "charging_hours": Measure("Hours of charging", Unit.HOURS),
    "plug_wait": _mishap("Waiting for a plug, in all (min)", Unit.MINUTES),
    "peak_kw": Measure("Most power at once, at all chargers (kW)", Unit.POWER, Peak()),
    "low_batteries": _mishap("Runs that use their battery's reserve"),
    "flat_batteries": _mishap("Flat batteries"),
    "overtime_minutes": _mishap("Overtime (min)", Unit.MINUTES),
    "late_breaks": _mishap("Late breaks"),
    "missed_breaks": _mishap("Breaks owed but not planned"),
    "negotiated": Measure("Rides at a negotiated time", Unit.COUNT),
    "negotiated_minutes": _mean(
        "Mean shift of a negotiated ride (min)",
        "minutes_moved",
        "negotiated",
    ),
    "denials": _mishap("Denials, in all"),
    "no_show": Measure("No-shows", Unit.COUNT),
    "cancelled": Measure("Late cancellations", Unit.COUNT),
    "not_taken_out": Measure("Returns no longer needed", Unit.COUNT),
    "unserved": _mishap("Requests left out of the plan"),
    "declined": _mishap("Same-day requests declined"),
    "refused": _mishap("Same-day offers that riders refuse"),
    "missed": _mishap("Missed trips: riders never collected"),
    "stranded": _mishap("Missed trips: stranded by a breakdown"),
}
SUMS = tuple(
    name for name, measure in MEASURES.items() if isinstance(measure.reduction, Sum)
)


class Totals(Protocol):
    """Gives the total of each entry by its name, as a dict or a DataFrame does, to `measured`."""

    def __getitem__(self, entry: str, /) -> Any: ...


def fraction(name: str, totals: Totals) -> tuple[Floats, Floats]:
    """A measure's part and whole, from the totals of the entries. Only a ratio has a whole but 1."""
    reduction = MEASURES[name].reduction
    if isinstance(reduction, Ratio):
        return np.asarray(totals[reduction.part]), np.asarray(totals[reduction.whole])
    part = np.asarray(totals[name])
    return part, np.ones(part.shape)


def measured(names: Sequence[str], totals: Totals) -> dict[str, Floats]:
    """These measures, from the totals of the entries. A ratio of nothing is NaN."""
    found = {}
    for name in names:
        part, whole = fraction(name, totals)
        found[name] = part / np.where(whole > 0, whole, np.nan)
    return found


def bounds(names: Sequence[str]) -> Floats:
    """The least that each of these measures can be, and the most."""
    measures = [MEASURES[name] for name in names]
    return np.transpose(
        [(each.least, 1.0 if each.unit is Unit.SHARE else np.inf) for each in measures],
    )


def follows_from(name: str, entries: Sequence[str]) -> bool:
    """Whether the sums of these entries are enough to work a measure out."""
    reduction = MEASURES[name].reduction
    if isinstance(reduction, Ratio):
        return reduction.part in entries and reduction.whole in entries
    return isinstance(reduction, Sum) and name in entries
