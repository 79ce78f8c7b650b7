"""Each vehicle's entries in the ledger: what it drove, and what it is paid, out or in."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, get_args

import numpy as np

from network.basics.arrays import Floats, Ints
from planner import Problem, VehicleType
from planner.model.fleet import Paid, Parts, split_runs
from planner.model.pay import added_cost, paid_by, standing_cost
from sim.replay.script import Script
from sim.results.shifts import (
    RunEntries,
    Shift,
    most_at_once,
    most_power,
    outings_of,
    run_entries,
)

RULES: tuple[Paid, ...] = get_args(Paid)


def rostered_types(problem: Problem) -> list[VehicleType]:
    """Those whose vehicles are named runs, with hours of their own."""
    return [
        vehicle_type
        for vehicle_type in problem.fleet
        if vehicle_type.ids and vehicle_type.shift[1] < math.inf
    ]


def by_run(problem: Problem, shifts: Iterable[Shift]) -> dict[str, list[Shift]]:
    runs: dict[str, list[Shift]] = {}
    for shift in shifts:
        runs.setdefault(problem.run_of(shift.vehicle), []).append(shift)
    return runs


def _parts(split: Mapping[str, Parts], run: str, vehicle_type: VehicleType) -> Parts:
    return split.get(run) or {run: vehicle_type}


class Runs(NamedTuple):
    """Holds a day's entries for each run that is paid. Those that went out come first."""

    vehicles: Sequence[str]
    rows: Ints  # in the `Roll`
    entries: Mapping[str, Floats]

    def rows_of(self, places: Ints) -> Ints:
        """The first row stands in for `NOBODY`."""
        return np.append(self.rows, 0)[places]


class Roll:
    """Lists the rows of the table of vehicles, and makes the vehicles' entries for the `Bookkeeper`.

    The plan's come first, then the others that are paid even if they stay in, and last a row for
    each type, for all of its further vehicles that a dispatcher calls out. A split shift has one
    row, with the name of its first part.

    Attributes:
        providers: The names of the vehicle types. `provider_of` gives each row's place among them.
    """

    def __init__(self, script: Script) -> None:
        problem = script.problem
        self._problem = problem
        always_paid = {
            problem.run_of(vehicle_type.vehicle(number)): vehicle_type
            for vehicle_type in problem.vehicle_types
            if vehicle_type.cost.paid == "roster"
            for number in range(vehicle_type.count or 0)
        }
        self._staying_in = {
            name: run_entries(_parts(problem.split_runs, name, vehicle_type), [])
            for name, vehicle_type in always_paid.items()
        }
        named = {
            problem.run_of(run.name): run.type for run in script.runs
        } | always_paid
        self._rows = {name: row for row, name in enumerate(named)}
        self._called_out_rows = {
            id(vehicle_type): row
            for row, vehicle_type in enumerate(problem.vehicle_types, len(named))
        }
        self.names = [*named, *map(_called_out, problem.vehicle_types)]
        types = [*named.values(), *problem.vehicle_types]
        self.providers = list(
            dict.fromkeys(vehicle_type.name for vehicle_type in problem.fleet),
        )
        self.provider_of = np.array(
            [self.providers.index(each.name) for each in types],
            int,
        )
        self.is_hired = np.array([each.name in script.hired for each in types], bool)
        self.per_ride = np.array([each.cost.per_ride for each in types], float)

    def _row(self, run: str, shift: Shift) -> int:
        if run in self._rows:
            return self._rows[run]
        parts = _parts(self._problem.split_runs, run, shift.type)
        return self._called_out_rows[id(parts[run])]

    def places(self, vehicles: Iterable[str]) -> list[int]:
        """For the vehicle of each of a day's shifts, the place of its run among the day's `Runs`."""
        places: dict[str, int] = {}
        runs = map(self._problem.run_of, vehicles)
        return [places.setdefault(run, len(places)) for run in runs]

    def runs(self, shifts: Sequence[Shift]) -> Runs:
        split = self._problem.split_runs
        out = by_run(self._problem, shifts)
        stayed_in = [name for name in self._staying_in if name not in out]
        paid = [
            run_entries(_parts(split, run, own[0].type), own)
            for run, own in out.items()
        ]
        paid += [self._staying_in[name] for name in stayed_in]
        rows_out = [self._row(run, own[0]) for run, own in out.items()]
        rows = np.array(
            [*rows_out, *(self._rows[name] for name in stayed_in)],
            int,
        )
        table = np.array(paid, float).reshape(len(paid), len(RunEntries._fields))
        entries = dict(zip(RunEntries._fields, table.T, strict=True))
        entries["runs"] = entries["vehicles"] * ~self.is_hired[rows]
        return Runs([*out, *stayed_in], rows, entries)

    def peaks(self, shifts: Sequence[Shift]) -> dict[str, float]:
        own = [shift for shift in shifts if not shift.revenue.is_hired]
        return {
            "peak_vehicles": _peak(shifts),
            "peak_own_vehicles": _peak(own),
            "peak_kw": most_power(shifts),
        }

    def peaks_by_provider(self, shifts: Sequence[Shift]) -> Floats:
        by_provider: dict[str, list[Shift]] = {name: [] for name in self.providers}
        for shift in shifts:
            by_provider[shift.type.name].append(shift)
        return np.array([_peak(own) for own in by_provider.values()], float)


def _called_out(vehicle_type: VehicleType) -> str:
    is_one_vehicle = len(vehicle_type.ids) == 1
    return f"{vehicle_type.ids[0] if is_one_vehicle else vehicle_type.name}, called out"


def _peak(shifts: Sequence[Shift]) -> int:
    return most_at_once([span for shift in shifts for span in shift.spans])


class Payroll:
    """Works out what the fleet would cost on a day, if its roster's runs were paid by this rule."""

    def __init__(self, problem: Problem, rule: Paid) -> None:
        rostered = {
            name
            for vehicle_type in rostered_types(problem)
            for name in vehicle_type.ids
        }
        self._types = {}
        for vehicle_type in problem.vehicle_types:
            is_rostered = rostered.intersection(vehicle_type.ids)
            self._types[id(vehicle_type)] = (
                paid_by(vehicle_type, rule) if is_rostered else vehicle_type
            )
        fleet = list(self._types.values())
        self._problem = problem
        self._split_runs = split_runs(fleet)
        self._standing_cost = standing_cost(fleet)

    def cost(self, shifts: Sequence[Shift]) -> float:
        """Of the vehicles that went out, and of those that are paid for staying in."""
        total = self._standing_cost
        outings = outings_of(shifts)
        for run, own in by_run(self._problem, shifts).items():
            parts = _parts(self._split_runs, run, self._types[id(own[0].type)])
            total += added_cost(parts, outings)
        return total
