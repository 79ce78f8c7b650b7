"""The planner's picture of the vehicles, which follows the day.

A vehicle is described anew whenever anything that bears on it has changed, before the
planner is next asked. So no order rests on an old picture.
"""

import itertools
import math
from collections.abc import Iterable

from planner import VehicleType
from planner.model.duties import NOBODY, Duty, TimedStop
from sim.dispatch.terms import Ledger
from sim.replay.breaks import DepotBreak, end_of
from sim.replay.day import Day
from sim.replay.draws import DrawSource, keys_of
from sim.replay.driver import Driver
from sim.replay.on_duty import callout_of
from sim.replay.script import Run, Task
from sim.replay.split_shifts import soonest_start, taken_by
from sim.replay.vehicle import Position, Stage, Vehicle, other_parts_of


class FleetView:
    """Describes the day's vehicles to the planner, on behalf of the desk.

    Each vehicle that is out or planned has a slot of the planner's. The rest are free.
    """

    def __init__(self, day: Day[Vehicle], source: DrawSource, margin: float) -> None:
        self._day = day
        self._source = source
        self.planner = day.script.replanner
        self.planner.new_day(margin)
        self.ledger = Ledger(day, self.planner.arrivals)
        self.free_slots = [list(slots) for slots in self.planner.slots]  # by type
        self.vehicles: dict[int, Vehicle] = {}
        self._slots: dict[Vehicle, int] = {}
        self._open_slots = set[int]()
        # The breaks at the depot, as they were last described.
        self._depot_breaks: dict[Vehicle, list[DepotBreak]] = {}
        types = day.script.problem.vehicle_types
        for vehicle in day.vehicles:
            free = self.free_slots[types.index(vehicle.type)]
            self._enlist(vehicle, free.pop(0))

    def _enlist(self, vehicle: Vehicle, slot: int) -> None:
        self._slots[vehicle] = slot
        self.vehicles[slot] = vehicle

    def open_slots(self) -> list[int]:
        """Bring the planner up to date. Returns the vehicles' slots that can take a ride."""
        changed = self._day.changed
        changed.update([part for vehicle in changed for part in vehicle.other_parts])
        for slot in sorted(self._slots[vehicle] for vehicle in changed):
            vehicle = self.vehicles[slot]
            self._open_slots.discard(slot)
            if self._is_at_hand(vehicle) and self.planner.describe(
                slot,
                self._duty(vehicle),
            ):
                self._open_slots.add(slot)
        changed.clear()
        return sorted(self._open_slots)

    def _is_at_hand(self, vehicle: Vehicle) -> bool:
        """A hired trip that is over is gone."""
        has_no_depot = vehicle.type.depot is None and vehicle.type.end_depot is None
        hired = has_no_depot and vehicle.type.count is None
        gone = hired and vehicle.is_done()
        return not (gone or vehicle.is_lost)

    def can_call_out(self, slot: int) -> bool:
        """Describe a free slot's unused vehicle, and say whether it can take a ride."""
        day = self._day
        vehicle_type = self.type_of(slot)
        others = other_parts_of(day, vehicle_type.vehicle(0))
        if any(part.is_lost for part in others):
            return False
        leaves = day.env.now + callout_of(day.conditions, vehicle_type)
        leaves = max(leaves, soonest_start(vehicle_type, others))
        duty = Duty.unused(leaves)._replace(other_parts=taken_by(others))
        return self.planner.describe(slot, duty)

    def _type_number(self, slot: int) -> int:
        return self.planner.type_numbers[slot]

    def type_of(self, slot: int) -> VehicleType:
        return self._day.script.problem.vehicle_types[self._type_number(slot)]

    def vehicle(self, slot: int) -> Vehicle:
        """The slot's own, or else one that is called out for it now."""
        if slot not in self.vehicles:
            day = self._day
            number = self._type_number(slot)
            vehicle_type = self.type_of(slot)
            taken = {vehicle.name for vehicle in day.vehicles}
            names = map(vehicle_type.vehicle, itertools.count())
            name = next(name for name in names if name not in taken)
            (draws,) = self._source.vehicles(keys_of([name]))
            run = Run(name, vehicle_type, day.env.now, [])
            self.free_slots[number].remove(slot)
            vehicle = Vehicle(day, run, len(day.script.runs) + number)
            Driver(vehicle, draws)
            self._enlist(vehicle, slot)
        return self.vehicles[slot]

    def send(self, vehicle: Vehicle, tasks: Iterable[Task]) -> None:
        """Give it orders, which count on the breaks that the planner was told of."""
        vehicle.breaks.at_depot = self._depot_breaks.get(vehicle, [])
        vehicle.redirect(tasks)

    def _duty(self, vehicle: Vehicle) -> Duty:
        day = self._day
        now = day.env.now
        ledger = self.ledger
        place, free_at, km = self._position(vehicle)
        depot_breaks = vehicle.breaks_at_depot()
        self._depot_breaks[vehicle] = depot_breaks
        rested = [*vehicle.breaks.taken, *(each.number for each in depot_breaks)]
        free_at = max(free_at, end_of(depot_breaks))

        aboard = []
        terms = {}
        for request in vehicle.cabin.aboard:
            boarded = day.boarded[request]
            aboard.append((request, boarded if boarded <= now else free_at))
            terms[request] = ledger.terms(request, 0, -math.inf)
        stops = []
        for task in vehicle.manifest:
            is_placed = task.request != NOBODY and task.request == ledger.placing
            if task.kind == "end" or is_placed or not vehicle.manifest.is_live(task):
                continue
            stops.append(TimedStop(task.kind, task.request, task.not_before, task.rest))
            if task.kind == "pickup":
                assert task.place is not None
                terms[task.request] = ledger.terms(
                    task.request,
                    task.place,
                    task.not_before,
                )
        idle = vehicle.stage is Stage.HOME and not terms
        return Duty(
            stops=stops if terms else [],
            aboard=aboard,
            terms=terms,
            start=vehicle.start if vehicle.started else vehicle.due_out(),
            free_at=free_at,
            place=place,
            rested=rested,
            km=km,
            unpaid=free_at - vehicle.end if idle else 0.0,
            other_parts=taken_by(vehicle.other_parts),
        )

    def _position(self, vehicle: Vehicle) -> Position:
        """As far as anyone can know. Before its start, with the soonest that it could leave."""
        now = self._day.env.now
        conditions = self._day.conditions
        if vehicle.stage is Stage.IN_REPAIR:
            # Which may always take as long again as it usually does.
            return vehicle.position()._replace(
                free_at=now + conditions.breakdown.minutes,
            )
        if vehicle.started:
            return vehicle.position()
        soonest = max(now, soonest_start(vehicle.type, vehicle.other_parts))
        if vehicle.works_whole_shift:
            return Position(
                vehicle.type.depot, max(soonest, vehicle.planned_start), 0.0
            )
        leaves = now + callout_of(conditions, vehicle.type)
        if vehicle.manifest.has_rides():
            leaves = min(leaves, vehicle.planned_start)
        return Position(None, max(leaves, soonest), 0.0)


def waiting_places(vehicles: Iterable[Vehicle]) -> dict[int, int]:
    """Where each rider waits whom these vehicles have yet to collect."""
    return {
        task.request: task.place
        for vehicle in vehicles
        for task in vehicle.manifest.pickups()
        if task.place is not None
    }
