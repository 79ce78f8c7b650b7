"""What an order would add to the day's cost, by the rules of pay that the ledger uses.

The planner's own prices will not do for that, as they weigh riders' time too. So each vehicle
that the order bears on is followed to the end of its day, once with it and once without.
"""

from collections.abc import Sequence

from planner import Problem, VehicleType
from planner.model.breaks import is_owed
from planner.model.duties import NOBODY
from planner.model.pay import Outing, run_cost
from sim.dispatch.fleet_view import FleetView
from sim.replay.breaks import end_of
from sim.replay.day import Day
from sim.replay.script import Task, breaks_among
from sim.replay.split_shifts import follow, tasks_left
from sim.replay.vehicle import Position, Stage, Vehicle, errand


class Pricing:
    """Tells the desk what it would cost to give one request to each vehicle, as things stand."""

    def __init__(self, day: Day[Vehicle], fleet: FleetView, request: int) -> None:
        self._day = day
        self._fleet = fleet
        self._request = request
        self._vehicles = {vehicle.name: vehicle for vehicle in day.vehicles}

    def added_cost(self, name: str, start: float, tasks: Sequence[Task]) -> float:
        """If this vehicle got these tasks. Unless it is out, it would leave at `start`."""
        problem = self._day.script.problem
        parts = dict(problem.parts_of(name))
        orders = dict[str, Outing | None]()
        if carrier := self._day.carriers[self._request]:
            parts |= problem.parts_of(carrier.name)
            tasks_now = tasks_left(carrier)
            others = [task for task in tasks_now if task.request != self._request]
            orders[carrier.name] = self._outing(carrier, carrier.due_out(), others)
        if name in self._vehicles:
            orders[name] = self._outing(self._vehicles[name], start, tasks)
        else:
            orders[name] = self._first_outing(parts[name], start, tasks)
        before = {part: self._as_it_stands(part) for part in parts}
        return self._cost(before | orders) - self._cost(before)

    def _cost(self, outings: dict[str, Outing | None]) -> float:
        problem = self._day.script.problem
        go_out = {name: outing for name, outing in outings.items() if outing}
        runs = dict.fromkeys(map(problem.run_of, outings))
        return sum(run_cost(problem.parts_of(run), go_out) for run in runs)

    def _as_it_stands(self, name: str) -> Outing | None:
        vehicle = self._vehicles.get(name)
        if vehicle is None:
            return None
        return self._outing(vehicle, vehicle.due_out(), tasks_left(vehicle))

    def _outing(
        self,
        vehicle: Vehicle,
        start: float,
        tasks: Sequence[Task],
    ) -> Outing | None:
        """None if with these tasks it would stay in."""
        has_rides = any(task.request != NOBODY for task in tasks)
        if not vehicle.started:
            is_due_out = vehicle.works_whole_shift or vehicle.first_post is not None
            if vehicle.is_lost or not (has_rides or is_due_out):
                return None
            return self._first_outing(vehicle.type, start, tasks)
        rides = vehicle.cabin.rides
        paid = vehicle.battery.paid if vehicle.battery else 0.0
        if vehicle.stage is Stage.BROKEN or (
            vehicle.stage is Stage.HOME and not has_rides
        ):
            return Outing(vehicle.start, vehicle.end, vehicle.odometer.km, rides, paid)
        place, free_at, km = self._fleet.position(vehicle)
        free_at = max(free_at, end_of(vehicle.breaks_at_depot()))
        position = Position(place, free_at, km)
        outing = self._to_the_end(vehicle.type, vehicle.start, position, rides, tasks)
        return outing._replace(charging=paid + outing.charging)

    def _first_outing(
        self,
        vehicle_type: VehicleType,
        start: float,
        tasks: Sequence[Task],
    ) -> Outing:
        if vehicle_type.depot is None:
            first = next(task for task in tasks if task.kind == "pickup")
            start = first.planned
            tasks = tasks[tasks.index(first) :]
        start = max(start, self._day.env.now)
        position = Position(vehicle_type.depot, start, 0.0)
        return self._to_the_end(vehicle_type, start, position, 0, tasks)

    def _to_the_end(
        self,
        vehicle_type: VehicleType,
        start: float,
        position: Position,
        rides: int,
        tasks: Sequence[Task],
    ) -> Outing:
        """After its last stop it takes only the breaks that it owes, and goes home."""
        problem = self._day.script.problem
        rides += sum(task.kind == "dropoff" for task in tasks)
        charging = _charging_cost(problem, tasks)
        work = list(tasks)
        last_breaks = list[Task]()
        while work and _is_break_or_way_home(vehicle_type, work[-1]):
            task = work.pop()
            if task.kind == "break":
                last_breaks.insert(0, task)
        position = follow(problem, vehicle_type, position, work)
        way_home = errand(vehicle_type.end_depot, position.free_at)
        _, end, km = follow(problem, vehicle_type, position, [way_home])
        if self._day.script.works_whole_shift(vehicle_type):
            has_worked = position.km or rides
            end = max(end, vehicle_type.shift[1])
            return Outing(start, end, km if has_worked else 0.0, rides, charging)
        breaks = breaks_among(vehicle_type, last_breaks)
        owes_a_break = any(is_owed(rest, start, end) for rest in breaks)
        if owes_a_break and vehicle_type.end_depot is not None:
            _, end, km = follow(
                problem, vehicle_type, position, [*last_breaks, way_home]
            )
        return Outing(start, end, km, rides, charging)


def _is_break_or_way_home(vehicle_type: VehicleType, task: Task) -> bool:
    is_way_home = task.kind == "end" and task.place in (None, vehicle_type.end_depot)
    return is_way_home or task.kind == "break"


def _charging_cost(problem: Problem, tasks: Sequence[Task]) -> float:
    cost = 0.0
    for task in tasks:
        if task.charger is not None:
            charger = problem.chargers_by_name[task.charger]
            cost += charger.per_kwh * charger.kwh(task.minutes)
    return cost
