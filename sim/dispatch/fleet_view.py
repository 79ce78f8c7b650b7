"""The planner's picture of the vehicles, which follows the day.

A vehicle is described anew whenever anything that bears on it has changed, before the
planner is next asked. So no order rests on an old picture.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from network.basics.errors import InputError, suggest
from planner import VehicleType
from planner.model.duties import NOBODY, Duty, TimedStop
from planner.model.fleet import breaks_of
from planner.model.routes import PAUSES
from planner.underway.terms import Obligations
from sim.dispatch.kept_terms import KeptTerms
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
        self.planner.new_day(margin, day.draws.energy_factor)
        self.obligations = Obligations(day, self.planner.arrivals)
        self.kept_terms = KeptTerms(day, self.obligations, self.planner.arrivals)
        self.free_slots = [list(slots) for slots in self.planner.slots]  # by type
        self.vehicles: dict[int, Vehicle] = {}
        self._slots: dict[Vehicle, int] = {}
        self._open_slots = set[int]()
        self._duties: dict[int, Duty] = {}  # as they were last described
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
        self.kept_terms.forget_touched()
        changed = self._day.changed
        changed.update([part for vehicle in changed for part in vehicle.other_parts])
        for vehicle in changed:
            self._book_plugs(vehicle)
        for slot in sorted(self._slots[vehicle] for vehicle in changed):
            vehicle = self.vehicles[slot]
            self._open_slots.discard(slot)
            if vehicle.is_gone() or vehicle.is_lost:
                continue
            duty = self._duty(vehicle)
            if duty is None:
                continue
            self._duties[slot] = duty
            if self.planner.describe(slot, duty):
                self._open_slots.add(slot)
        changed.clear()
        return sorted(self._open_slots)

    def _book_plugs(self, vehicle: Vehicle) -> None:
        if vehicle.battery:
            stops = map(_as_stop, vehicle.manifest.live())
            in_use = vehicle.battery.plug_in_use(self._day.env.now)
            self.planner.plugs.book(
                self._slots[vehicle], stops, in_use, vehicle.needs_a_last_charge()
            )

    def with_new_charges(
        self, vehicle: Vehicle, reserve_share: float
    ) -> tuple[int, list[TimedStop]] | None:
        """Its slot and its stops, with charges that keep this share of its reserve, if any do."""
        self.open_slots()
        slot = self._slots[vehicle]
        duty = self._duty(vehicle)
        if duty is None or not duty.stops:
            return None
        self._day.changed.add(vehicle)
        if not self.planner.describe(slot, duty._replace(reserve_share=reserve_share)):
            return None
        return slot, self.planner.timed(slot)

    @contextmanager
    def on_trial(self) -> Iterator[None]:
        """What the planner is told within is forgotten afterwards, so a question changes nothing.

        One vehicle's description rests on the others' last ones. So to describe it once
        more than usual could change a later order.
        """
        changed = set(self._day.changed)
        duties = dict(self._duties)
        open_slots = set(self._open_slots)
        depot_breaks = dict(self._depot_breaks)
        with self.planner.on_trial():
            try:
                yield
            finally:
                for slot, duty in duties.items():
                    was_current = self.vehicles[slot] not in changed
                    if was_current and self._duties[slot] is not duty:
                        self.planner.describe(slot, duty)
                self._day.changed = changed
                self._duties = duties
                self._open_slots = open_slots
                self._depot_breaks = depot_breaks

    def can_call_out(self, slot: int) -> bool:
        """Describe a free slot's unused vehicle, and say whether it can take a ride."""
        vehicle_type = self.type_of(slot)
        leaves = self.soonest_callout(vehicle_type)
        if leaves == math.inf:
            return False
        others = other_parts_of(self._day, vehicle_type.vehicle(0))
        duty = Duty.unused(leaves)._replace(other_parts=taken_by(others))
        return self.planner.describe(slot, duty)

    def soonest_callout(self, vehicle_type: VehicleType) -> float:
        """When an unused vehicle could leave. Never, if another part of its run broke down."""
        day = self._day
        others = other_parts_of(day, vehicle_type.vehicle(0))
        if any(part.is_lost for part in others):
            return math.inf
        leaves = day.env.now + callout_of(day.conditions, vehicle_type)
        return max(leaves, soonest_start(vehicle_type, others))

    def unused_names(self, vehicle_type: VehicleType) -> list[str]:
        """Of those that are neither planned nor called out. Of an unlimited type, just the next."""
        taken = {vehicle.name for vehicle in self._day.vehicles}
        count = vehicle_type.count
        numbers = itertools.count() if count is None else range(count)
        names = (
            name for name in map(vehicle_type.vehicle, numbers) if name not in taken
        )
        if self._day.script.is_unlimited(vehicle_type):
            return list(itertools.islice(names, 1))
        return list(names)

    def named(self, name: str) -> Vehicle | None:
        """None if it is unused."""
        return next((each for each in self._day.vehicles if each.name == name), None)

    def type_named(self, name: str) -> VehicleType:
        """The type of the vehicle that a dispatcher names."""
        problem = self._day.script.problem
        if isinstance(name, str) and (vehicle_type := problem.vehicle_type(name)):
            return vehicle_type
        known = [vehicle.name for vehicle in self._day.vehicles]
        for vehicle_type in problem.vehicle_types:
            known += self.unused_names(vehicle_type)
        raise InputError(
            f"the fleet has no vehicle {name!r}. {suggest(str(name), known)}"
        )

    def slot_for(self, name: str) -> int | None:
        """A vehicle's own, or else a free one of its type, if any is left."""
        if vehicle := self.named(name):
            return self._slots[vehicle]
        types = self._day.script.problem.vehicle_types
        free = self.free_slots[types.index(self.type_named(name))]
        return free[0] if free else None

    def name_of(self, slot: int) -> str:
        """Of the slot's vehicle, or of the one that would be called out for it."""
        if slot in self.vehicles:
            return self.vehicles[slot].name
        return self.unused_names(self.type_of(slot))[0]

    def _type_number(self, slot: int) -> int:
        return self.planner.type_numbers[slot]

    def type_of(self, slot: int) -> VehicleType:
        return self._day.script.problem.vehicle_types[self._type_number(slot)]

    def vehicle(self, slot: int, name: str | None = None) -> Vehicle:
        """The slot's own, or else one that is called out for it now: that `name`, or the next."""
        if slot not in self.vehicles:
            day = self._day
            number = self._type_number(slot)
            vehicle_type = self.type_of(slot)
            name = name or self.name_of(slot)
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

    def _duty(self, vehicle: Vehicle) -> Duty | None:
        """None while it has to drive to a break whose rule names no place: the planner cannot be told."""
        day = self._day
        now = day.env.now
        obligations = self.obligations
        place, free_at, km = self.position(vehicle)
        depot_breaks = vehicle.breaks_at_depot()
        self._depot_breaks[vehicle] = depot_breaks
        rested = [*vehicle.breaks.taken, *(each.number for each in depot_breaks)]
        free_at = max(free_at, end_of(depot_breaks))

        aboard = []
        terms = {}
        for request in vehicle.cabin.aboard:
            boarded = day.boarded[request]
            aboard.append((request, boarded if boarded <= now else free_at))
            terms[request] = obligations.terms(request, 0, -math.inf)
        stops = []
        here = place if vehicle.started else vehicle.type.depot
        for task in vehicle.manifest.expected(here, without=obligations.placing):
            if task.kind == "end":
                continue
            stop = _as_stop(task)
            if task.kind != "break" or breaks_of(vehicle.type)[task.rest].places:
                here = here if task.place is None else task.place
            elif task.place in (None, here):
                stop = stop._replace(place=None)
            else:
                return None
            stops.append(stop)
            if task.kind == "pickup":
                terms[task.request] = self.kept_terms.of(task)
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
            kwh=vehicle.battery.kwh_at(km) if vehicle.battery else math.nan,
            unpaid=free_at - vehicle.end if idle else 0.0,
            other_parts=taken_by(vehicle.other_parts),
        )

    def position(self, vehicle: Vehicle) -> Position:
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


def _as_stop(task: Task) -> TimedStop:
    if task.kind in PAUSES:
        return TimedStop(
            task.kind,
            NOBODY,
            task.not_before,
            task.rest,
            task.place,
            task.charger,
            task.minutes,
        )
    return TimedStop(task.kind, task.request, task.not_before)


def waiting_places(vehicles: Iterable[Vehicle]) -> dict[int, int]:
    """Where each rider waits whom these vehicles have yet to collect."""
    return {
        task.request: task.place
        for vehicle in vehicles
        for task in vehicle.manifest.pickups()
        if task.place is not None
    }
