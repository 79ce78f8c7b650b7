"""What one vehicle did in a day, be it simulated or as planned."""

from collections.abc import Collection, Sequence
from itertools import accumulate
from typing import NamedTuple

from planner import VehicleType
from planner.model.breaks import is_owed
from planner.model.fleet import breaks_of
from planner.model.pay import idle_cost, idle_hours, paid_hours, route_cost
from planner.model.plan import Step, breaks_taken
from sim.replay.revenue import Revenue
from sim.replay.standards import TOLERANCE
from sim.replay.vehicle import Vehicle


class RunEntries(NamedTuple):
    """Holds one vehicle's entries in a day's ledger."""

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


def staying_in(vehicle_type: VehicleType) -> RunEntries:
    return RunEntries(idle_cost(vehicle_type), idle_hours(vehicle_type))


class Shift(NamedTuple):
    """Gives the ledger one vehicle's day, from its pull-out to its pull-in."""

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

    def cost(self, vehicle_type: VehicleType) -> float:
        """As a vehicle of this type, which may be its own under another rule of pay."""
        return route_cost(vehicle_type, self.start, self.end, self.km, self.rides)

    @property
    def spans(self) -> Sequence[tuple[float, float]]:
        """When it counts as a vehicle that is out."""
        return (
            self.revenue.stretches
            if self.revenue.is_hired
            else [(self.start, self.end)]
        )

    def entries(self) -> RunEntries:
        minutes = self.end - self.start
        _, closes = self.type.shift
        overtime = max(self.end - closes, minutes - self.type.max_duration)
        missed = [
            rest
            for number, rest in enumerate(breaks_of(self.type))
            if number not in self.rested and is_owed(rest, self.start, self.end)
        ]
        return RunEntries(
            cost=self.cost(self.type),
            paid_hours=paid_hours(self.type, self.start, self.end),
            vehicles=1,
            rides=self.rides,
            vehicle_hours=sum(end - start for start, end in self.spans) / 60,
            vehicle_km=self.km,
            empty_km=self.empty_km,
            deadhead_km=self.km - self.revenue.km,
            passenger_km=self.passenger_km,
            revenue_hours=self.revenue.minutes / 60,
            revenue_km=self.revenue.km,
            overtime_minutes=overtime if overtime > TOLERANCE else 0.0,
            late_breaks=self.late_breaks,
            missed_breaks=len(missed),
        )


def driven_shift(vehicle: Vehicle) -> Shift:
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
    )


def planned_shift(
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
    )


def most_at_once(spans: Sequence[tuple[float, float]]) -> int:
    """One that ends as another starts is not out together with it."""
    if not spans:
        return 0
    starts = [(start, 1) for start, _ in spans]
    ends = [(end - TOLERANCE, -1) for _, end in spans]
    counts = accumulate(change for _, change in sorted(starts + ends))
    return max(1, *counts)
