"""The ledger of a day, be it simulated or as planned: entries for each request and each vehicle.

Every figure that a user sees is a reduction of these entries, as `measures.py` defines it.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from network.basics.arrays import Floats
from planner.model.duties import NOBODY
from planner.model.plan import left_out
from planner.model.routes import Step
from sim.replay.day import Day
from sim.replay.denials import Denial
from sim.replay.script import Script
from sim.replay.vehicle import Vehicle
from sim.results.accounts import ACCOUNTS, FATES, Accountant, Rides
from sim.results.measures import MEASURES, Peak, Percentile
from sim.results.payroll import RULES, Payroll, Roll, Runs, rostered_types
from sim.results.shifts import RunEntries, Shift, driven_shift, planned_shift

_OF_A_WHOLE_DAY = [
    name
    for name, measure in MEASURES.items()
    if isinstance(measure.reduction, Peak | Percentile)
]
# All that is kept of each single day.
TOTALS = tuple(
    dict.fromkeys([*ACCOUNTS, *RunEntries._fields, "runs", *_OF_A_WHOLE_DAY]),
)


class Ledger(NamedTuple):
    """Holds one day's entries, for a `Tally` to add up.

    Attributes:
        accounts: For each entry, every request's value.
        totals: The whole day's.
        costs_by_rule: With a roster, the day's cost under each of the rules of pay.
    """

    rides: Rides
    shifts: Sequence[Shift]
    accounts: Mapping[str, Floats]
    runs: Runs
    totals: Mapping[str, float]
    costs_by_rule: list[float]
    denials: Mapping[int, Denial] = {}

    @property
    def waits(self) -> Floats:
        return _waits(self.accounts)


class Bookkeeper:
    """Writes up the ledger for each day of one script, for `simulate` and back-tests."""

    def __init__(self, script: Script) -> None:
        self.script = script
        self.roll = Roll(script)
        self._accountant = Accountant(script, self.roll)
        rules = RULES if rostered_types(script.problem) else ()
        self._payrolls = [Payroll(script.problem, rule) for rule in rules]
        requests = script.requests
        self.types, self.type_of = np.unique(
            [request.type for request in requests],
            return_inverse=True,
        )
        self.hours, self.hour_of = np.unique(
            [request.hour for request in requests],
            return_inverse=True,
        )
        self._fate_numbers: dict[str | None, int] = {
            fate: number for number, fate in enumerate(FATES)
        }
        self._fate_numbers[None] = len(FATES)

    def simulated(self, day: Day[Vehicle]) -> Ledger:
        started = [vehicle for vehicle in day.vehicles if vehicle.started]
        runs = self.roll.places(vehicle.name for vehicle in started)
        places = dict[Vehicle | None, int](zip(started, runs, strict=True))
        picked_up = np.array(day.picked_up)
        called_for = picked_up.copy()
        waited_until = picked_up.copy()
        for request, (came, ready) in day.not_ready.items():
            called_for[request] = came
            waited_until[request] -= ready - came
        absent = np.zeros(len(picked_up), bool)
        absent[list(day.absent)] = True
        rides = Rides(
            fates=np.array([self._fate_numbers[fate] for fate in day.fates], int),
            carriers=np.array(
                [places.get(vehicle, NOBODY) for vehicle in day.carriers],
                int,
            ),
            shifts=np.array(day.shifts),
            promised=np.array(day.promised),
            called_for=called_for,
            waited_until=waited_until,
            picked_up=picked_up,
            boarded=np.array(day.boarded),
            dropped_off=np.array(day.dropped_off),
            shared=np.array(day.shared, bool),
            absent=absent,
        )
        denials = {
            request: why
            for request, why in day.denials.items()
            if day.fates[request] == "declined"
        }
        return self._ledger(rides, list(map(driven_shift, started)))._replace(
            denials=denials,
        )

    def planned(self) -> Ledger:
        script = self.script
        picked_up = np.array(script.pickup_times)
        boarded = picked_up + [request.pickup.service for request in script.requests]
        rides = self._timed(picked_up, boarded, np.array(script.dropoff_times))
        shifts = []
        plan = script.plan
        places = self.roll.places(route.vehicle for route in plan.routes)
        for place, itinerary in zip(places, plan.itineraries(), strict=True):
            name, vehicle_type, route = itinerary
            shifts.append(
                planned_shift(
                    script.problem,
                    name,
                    vehicle_type,
                    route,
                    vehicle_type.name in script.hired,
                ),
            )
            aboard = [script.numbers[step.request.id] for step in route if step.request]
            rides.carriers[aboard] = place
            rides.shared[[script.numbers[request] for request in _sharing(route)]] = (
                True
            )
        fates = dict.fromkeys(left_out(plan), "unserved") | script.closed
        for name, fate in fates.items():
            rides.fates[script.numbers[name]] = self._fate_numbers[fate]
        return self._ledger(rides, shifts)

    def recorded(
        self,
        picked_up: Floats,
        boarded: Floats,
        dropped_off: Floats,
    ) -> Ledger:
        """Of a day that is known only by these times of its rides."""
        return self._ledger(self._timed(picked_up, boarded, dropped_off), [])

    def _timed(self, picked_up: Floats, boarded: Floats, dropped_off: Floats) -> Rides:
        size = len(picked_up)
        return Rides(
            fates=np.where(
                np.isnan(dropped_off),
                self._fate_numbers[None],
                self._fate_numbers["served"],
            ),
            carriers=np.full(size, NOBODY),
            shifts=np.array(self.script.shifts, float),
            promised=np.array(self.script.promised),
            called_for=picked_up,
            waited_until=picked_up,
            picked_up=picked_up,
            boarded=boarded,
            dropped_off=dropped_off,
            shared=np.zeros(size, bool),
            absent=np.zeros(size, bool),
        )

    def _ledger(self, rides: Rides, shifts: Sequence[Shift]) -> Ledger:
        rides = self._accountant.settled(rides)
        runs = self.roll.runs(shifts)
        accounts = self._accountant.entries(rides, runs)
        # The runs' own totals stand, since a day with no request is still paid for.
        totals = {
            name: float(values.sum())
            for name, values in {**accounts, **runs.entries}.items()
        }
        totals["cost"] += totals["third_party_cost"] + totals["excess_ride_cost"]
        totals["subsidy"] = totals["cost"] - totals["fares"]
        totals |= self.roll.peaks(shifts)
        waits = _waits(accounts)
        for name, measure in MEASURES.items():
            if isinstance(measure.reduction, Percentile):
                totals[name] = (
                    float(np.quantile(waits, measure.reduction.share))
                    if len(waits)
                    else math.nan
                )
        costs = [
            payroll.cost(shifts)
            + totals["third_party_cost"]
            + totals["excess_ride_cost"]
            for payroll in self._payrolls
        ]
        return Ledger(rides, shifts, accounts, runs, totals, costs)


def _waits(accounts: Mapping[str, Floats]) -> Floats:
    return accounts["wait_minutes"][accounts["served"] > 0]


def _sharing(route: Sequence[Step]) -> set[str]:
    """The requests that are ever aboard with another."""
    aboard = set[str]()
    sharing = set[str]()
    for step in route:
        if step.request:
            aboard ^= {step.request.id}
            if len(aboard) > 1:
                sharing |= aboard
    return sharing
