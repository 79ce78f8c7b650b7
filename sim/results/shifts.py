"""What one vehicle did in a day, be it simulated or as planned."""

import operator
from collections.abc import Collection, Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

from planner import Problem, VehicleType
from planner.model.breaks import is_owed
from planner.model.energy import levels, shortfalls
from planner.model.fleet import Parts, breaks_of
from planner.model.pay import Outing, paid_hours, run_cost
from planner.model.routes import Step, breaks_taken
from sim.replay.battery import Charge, Energy
from sim.replay.revenue import Revenue
from sim.replay.standards import TOLERANCE
from sim.replay.vehicle import Vehicle

_NO_ENERGY = Energy()


class RunEntries(NamedTuple):
    """Holds one run's entries in a day's ledger."""

    cost: float
    paid_hours: float
    vehicles: int = 0
    rides: int = 0
    vehicle_hours: float = 0.0
    vehicle_km: float = 0.0
    empty_km: float = 0.0
    deadhead_km: float = 0.0
    passenger_km: float = 0.0
    revenue_hours: float = 0.0
    revenue_km: float = 0.0
    overtime_minutes: float = 0.0
    late_breaks: int = 0
    missed_breaks: int = 0
    energy_kwh: float = 0.0
    charged_kwh: float = 0.0
    charging_hours: float = 0.0
    plug_wait: float = 0.0
    low_batteries: int = 0
    flat_batteries: int = 0


class Shift(NamedTuple):
    """Gives the ledger one vehicle's day, or one part of a split shift, from its pull-out to its pull-in."""

    vehicle: str
    type: VehicleType
    start: float
    end: float
    km: float
    empty_km: float
    rides: int
    late_breaks: int
    rested: Collection[int]  # the breaks that it took
    passenger_km: float
    revenue: Revenue
    energy: Energy
    unfinished: Outing | None = None  # its plan, if a flat battery cut that short

    @property
    def outing(self) -> Outing:
        """That it is paid for. A flat battery saves none of the planned hours and km."""
        driven = Outing(self.start, self.end, self.km, self.rides, self.energy.cost)
        if self.unfinished is None:
            return driven
        return driven._replace(
            end=max(self.end, self.unfinished.end), km=max(self.km, self.unfinished.km)
        )

    @property
    def spans(self) -> Sequence[tuple[float, float]]:
        """When it counts as a vehicle that is out. Between a split shift's parts, it is at the depot."""
        return (
            self.revenue.stretches
            if self.revenue.is_hired
            else [(self.start, self.end)]
        )

    @property
    def missed_breaks(self) -> int:
        return sum(
            number not in self.rested and is_owed(rest, self.start, self.end)
            for number, rest in enumerate(breaks_of(self.type))
        )


def outings_of(shifts: Iterable[Shift]) -> dict[str, Outing]:
    return {shift.vehicle: shift.outing for shift in shifts}


def run_entries(parts: Parts, shifts: Sequence[Shift]) -> RunEntries:
    """Of a run with these parts. It has a shift for each that went out, and none if it stayed in."""
    outings = outings_of(shifts)
    cost = run_cost(parts, outings)
    hours = paid_hours(parts, outings)
    if not shifts:
        return RunEntries(cost, hours)
    first, *later = map(_driven_entries, shifts)
    for entries in later:
        first = RunEntries(*map(operator.add, first, entries))
    return first._replace(
        cost=cost, paid_hours=hours, vehicles=1, overtime_minutes=_overtime(shifts)
    )


def _driven_entries(shift: Shift) -> RunEntries:
    """Those that add up over the parts of a run."""
    energy = shift.energy
    minutes_out = 0.0
    for start, end in shift.spans:
        minutes_out += end - start
    return RunEntries(
        cost=0.0,
        paid_hours=0.0,
        rides=shift.rides,
        vehicle_hours=minutes_out / 60,
        vehicle_km=shift.km,
        empty_km=shift.empty_km,
        deadhead_km=shift.km - shift.revenue.km,
        passenger_km=shift.passenger_km,
        revenue_hours=shift.revenue.minutes / 60,
        revenue_km=shift.revenue.km,
        late_breaks=shift.late_breaks,
        missed_breaks=shift.missed_breaks,
        energy_kwh=energy.kwh,
        charged_kwh=sum(charge.kwh for charge in energy.charges),
        charging_hours=sum(charge.minutes for charge in energy.charges) / 60,
        plug_wait=sum(charge.waited for charge in energy.charges),
        low_batteries=energy.ran_low,
        flat_batteries=energy.ran_flat,
    )


def _overtime(shifts: Sequence[Shift]) -> float:
    """A run's minutes past its hours, or over its longest duration if those are more."""
    past_hours = sum(max(0.0, shift.end - shift.type.shift[1]) for shift in shifts)
    minutes = sum(shift.end - shift.start for shift in shifts)
    overtime = max(past_hours, minutes - shifts[0].type.max_duration)
    return overtime if overtime > TOLERANCE else 0.0


def driven_shift(vehicle: Vehicle) -> Shift:
    energy = vehicle.battery.energy() if vehicle.battery else _NO_ENERGY
    return Shift(
        vehicle=vehicle.name,
        type=vehicle.type,
        start=vehicle.start,
        end=vehicle.end,
        km=vehicle.odometer.km,
        empty_km=vehicle.odometer.empty_km,
        rides=vehicle.cabin.rides,
        late_breaks=vehicle.breaks.late,
        rested=vehicle.breaks.taken,
        passenger_km=vehicle.odometer.passenger_km,
        revenue=vehicle.revenue,
        energy=energy,
        unfinished=vehicle.day.script.outings.get(vehicle.name)
        if energy.ran_flat
        else None,
    )


def planned_shift(
    problem: Problem,
    vehicle: str,
    vehicle_type: VehicleType,
    route: Sequence[Step],
    is_hired: bool,
) -> Shift:
    km = 0.0
    empty_km = 0.0
    passenger_km = 0.0
    aboard = 0
    people = 0
    rides = 0
    revenue = Revenue(is_hired)
    for step in route:
        km += step.km
        passenger_km += step.km * people
        if aboard == 0:
            empty_km += step.km
        if step.request is None:
            revenue.rest(step.service)
        elif step.visit.kind == "pickup":
            aboard += 1
            people += step.request.people
            rides += 1
            revenue.pick_up(step.visit.time, km)
        else:
            aboard -= 1
            people -= step.request.people
            revenue.drop_off(step.visit.time + step.service, km)
    return Shift(
        vehicle=vehicle,
        type=vehicle_type,
        start=route[0].visit.time,
        end=route[-1].visit.time,
        km=km,
        empty_km=empty_km,
        rides=rides,
        late_breaks=0,
        rested=breaks_taken(vehicle_type, route).values(),
        passenger_km=passenger_km,
        revenue=revenue,
        energy=_planned_energy(problem, vehicle_type, route),
    )


def _planned_energy(
    problem: Problem, vehicle_type: VehicleType, route: Sequence[Step]
) -> Energy:
    battery = vehicle_type.battery
    if battery is None:
        return _NO_ENERGY
    found = levels(problem, vehicle_type, route)
    charges = []
    for step, level in zip(route, found, strict=True):
        if step.visit.charger is not None:
            charger = problem.chargers_by_name[step.visit.charger]
            charges.append(
                Charge(charger, step.visit.time, charger.minutes(level.charged))
            )
    lowest = min(level.arriving for level in found)
    is_low = max(shortfalls(battery, found)) > TOLERANCE
    kwh = battery.per_km * sum(step.km for step in route)
    return Energy(kwh, tuple(charges), is_low, lowest < -TOLERANCE)


def most_power(shifts: Iterable[Shift]) -> float:
    """The kW that all chargers give at once."""
    changes = []
    for shift in shifts:
        for charger, begins, minutes, _ in shift.energy.charges:
            if minutes > TOLERANCE:
                changes += [
                    (begins, charger.kw),
                    (begins + minutes - TOLERANCE, -charger.kw),
                ]
    return max(accumulate((kw for _, kw in sorted(changes)), initial=0.0))


def most_at_once(spans: Sequence[tuple[float, float]]) -> int:
    """One that ends as another starts is not out together with it."""
    if not spans:
        return 0
    starts = [(start, 1) for start, _ in spans]
    ends = [(end - TOLERANCE, -1) for _, end in spans]
    counts = accumulate(change for _, change in sorted(starts + ends))
    return max(1, *counts)
