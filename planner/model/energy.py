"""What a route does to its battery, and the plugs that all routes take."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from planner.model.batteries import Battery
from planner.model.fleet import VehicleType
from planner.model.problem import Problem
from planner.model.routes import Route, Step


class Level(NamedTuple):
    """Holds the kWh in a battery at one step of a route, for the checker, the costs and the pages."""

    arriving: float
    leaving: float

    @property
    def charged(self) -> float:
        return self.leaving - self.arriving


class PlugBooking(NamedTuple):
    """Says when a vehicle has a plug, for those who must leave it free."""

    charger: str
    begins: float
    ends: float


def levels(
    problem: Problem, vehicle: VehicleType, route: Sequence[Step]
) -> list[Level]:
    """One for each step, and none without a battery. A charge ends early if the battery is full."""
    battery = vehicle.battery
    if battery is None:
        return []
    found = []
    kwh = battery.start_kwh
    for step in route:
        arriving = kwh - battery.per_km * step.km
        kwh = arriving
        if step.visit.charger is not None:
            offered = problem.chargers_by_name[step.visit.charger].kwh(
                step.visit.minutes
            )
            kwh = min(battery.kwh, arriving + offered)
        found.append(Level(arriving, kwh))
    return found


def shortfalls(battery: Battery, found: Sequence[Level]) -> list[float]:
    """At each step of a whole route, the kWh that it arrives under its reserve, or at last under its end."""
    least = [battery.reserve_kwh] * (len(found) - 1) + [battery.end_kwh]
    return [limit - level.arriving for limit, level in zip(least, found, strict=True)]


def charging_cost(
    problem: Problem, vehicle: VehicleType, route: Sequence[Step]
) -> float:
    return sum(
        problem.chargers_by_name[step.visit.charger].per_kwh * level.charged
        for step, level in zip(route, levels(problem, vehicle, route), strict=False)
        if step.visit.charger is not None
    )


def bookings_of(route: Route) -> Iterator[PlugBooking]:
    for visit in route.stops:
        if visit.charger is not None:
            yield PlugBooking(visit.charger, visit.time, visit.time + visit.minutes)


def queues(problem: Problem, bookings: Sequence[PlugBooking]) -> Iterable[list[int]]:
    """For each plug, the positions of the bookings that take it in turn. Each takes the one first free."""
    plugs = defaultdict[str, list[list[int]]](list)
    for position in sorted(range(len(bookings)), key=bookings.__getitem__):
        name = bookings[position].charger
        if len(plugs[name]) < max(problem.chargers_by_name[name].plugs, 1):
            plugs[name].append([position])
        else:
            min(plugs[name], key=lambda queue: bookings[queue[-1]].ends).append(
                position
            )
    return [queue for of_a_charger in plugs.values() for queue in of_a_charger]
