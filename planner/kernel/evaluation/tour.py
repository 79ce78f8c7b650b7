"""What the search for a route's detours works in. Its times are *waiting so far*: see `feasibility`.

A *gap* is a leg with nobody aboard, and a *site* is a charger or a place for a break. A *way* leads
through one site in one gap. A *halt* is a stay there: for a charge, a break, or both at once.
"""

import numpy as np

from planner.kernel.compiling.structs import Floats, Ints, Record, Struct, Table
from planner.kernel.tables.data import BOOKINGS, MOST_PAUSES, Data
from planner.model.fleet import MOST_BREAKS

# The most ways that are kept in one gap: to chargers, and for each break.
CHARGER_WAYS = 4
BREAK_WAYS = 3


class Way(Record):
    """The search for detours lists here one site that a vehicle has time for in one gap."""

    position: int  # of the stop before the gap
    site: int  # NOWHERE for a break without a detour
    least: float  # on leaving that stop
    most: float  # on leaving the site
    free: float  # added to waiting, it gives the time at which that stop is over
    worked: float  # likewise, for a time at the site
    detour: float  # minutes, which count as waiting from the arrival on
    cost: float  # of the detour's legs
    km: float  # that it adds
    reached_after: float  # km from the start, with no other detour
    rank: float
    # Of a charger:
    rate: float  # kWh a minute, and otherwise 0
    price: float
    opens: float  # while a plug is free
    closes: float
    best_gain: float  # the most kWh that this way or any later one could give


class Halt(Record):
    """The search for detours notes here one of its choices, and what all of them so far come to."""

    # For a break that is not taken. The way is then that of the halt before.
    is_excuse: bool
    way: int
    rest: int  # in `Data.breaks`, or NOWHERE
    charges: bool
    detour: float  # 0 if the vehicle is there already
    arrival_km: float
    # So far:
    breaks: int  # taken or excused
    charge_count: int
    km: float  # added
    cost: float
    unplugged: float  # minutes of detours, and of breaks with no charge
    most_kwh: float  # that can have been charged
    # Of the schedule in hand:
    kwh: float
    # On arrival, the waiting is at least `start + lag`, and at least `floor`.
    lag: float
    floor: float


class Tour(Struct):
    """A `Trial` keeps the ways and the halts of its search for detours here."""

    km: float  # of the route, with no detour
    need: float  # kWh that it is short of then
    ways: Table[Way]
    way_count: int
    lowest_price: float  # among the ways
    highest_rate: float
    # By charger: when all its plugs are taken, and how many charges it still allows.
    full_from: Floats
    full_until: Floats
    full_count: Ints
    visits_left: Ints
    halts: Table[Halt]
    effort: int  # that is left
    duration: float  # of the schedule in hand
    start: float
    best: float  # the cost of the detours, the charges and the driver's time


def new_tour(data: Data) -> Tour:
    gaps = (data.size + 2) * data.has_detours
    bookings = data.charger_count, BOOKINGS * len(data.electric)
    return Tour(
        ways=Way.table(gaps * (1 + CHARGER_WAYS + MOST_BREAKS * BREAK_WAYS)),
        full_from=np.zeros(bookings),
        full_until=np.zeros(bookings),
        full_count=np.zeros(data.charger_count, np.int64),
        visits_left=np.zeros(data.charger_count, np.int64),
        halts=Halt.table(MOST_PAUSES + 1),
    )
