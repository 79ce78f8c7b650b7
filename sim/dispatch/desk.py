"""The dispatcher's desk: what is known so far, and the orders that can be given."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from network import InputError
from planner import Request
from planner.model.duties import NOBODY, Duty, TimedStop
from sim.replay.day import Day, Process
from sim.replay.draws import Luck, keys_of
from sim.replay.script import Run, Task
from sim.replay.vehicle import Vehicle

_REVIEW_MINUTES = 10.0
_MARGIN = 5.0  # of other riders' windows, which a new ride may not use up
_CLOSING_MINUTES = 360.0  # after the last time that anyone asked for


class Desk:
    """What a dispatcher sees and does. It shows nothing that has yet to happen.

    A dispatcher is a function of the desk. It is called every ten minutes, and at once
    when a rider calls or a vehicle breaks down. An order keeps the problem's rules on
    the travel times that the desk expects, but for the lateness that it allows and for
    what delay has already broken. The day itself may still make a ride late or long.

    Example:
        >>> def first_come(desk):
        ...     for request in desk.waiting:
        ...         if not desk.assign(request):
        ...             desk.decline(request)
        >>> outcome = sim.simulate(plan, sim.Conditions(dispatch=first_come), 5)
    """

    def __init__(self, day: Day[Vehicle], luck: Luck) -> None:
        self._day = day
        self._luck = luck
        self._planner = day.script.replanner
        self._planner.new_day(_MARGIN)
        planned = [
            request for request, time in enumerate(day.promised) if not math.isnan(time)
        ]
        self._planner.promise(planned, [day.promised[request] for request in planned])
        self._free_slots = [list(slots)[::-1] for slots in self._planner.slots]
        self._vehicles: dict[int, Vehicle] = {}
        self._slots: dict[Vehicle, int] = {}
        # None until the planner knows the present state.
        self._open_slots: set[int] | None = None
        for vehicle in day.vehicles:
            self._enlist(vehicle)

    @property
    def now(self) -> float:
        """Minutes after midnight."""
        return self._day.env.now

    @property
    def waiting(self) -> list[Request]:
        """The requests that need a vehicle: new bookings, and riders who have lost theirs."""
        return [self._day.script.requests[request] for request in self._day.waiting]

    def is_promised(self, request: Request) -> bool:
        """Whether the rider has been told that a vehicle will come."""
        number = self._day.script.numbers[request.id]
        return not math.isnan(self._day.promised[number])

    def running_late(self, within: float = 60.0) -> list[tuple[Request, float]]:
        """Rides due to begin `within` so many minutes that will miss a window, and by how much."""
        day = self._day
        late = []
        self._survey()
        for vehicle in day.vehicles:
            for task in vehicle.tasks:
                if task.kind != "pickup":
                    continue
                if task.not_before > self.now + within:
                    break
                minutes = self._planner.lateness.item(task.request)
                if minutes > 0 and vehicle.is_live(task):
                    late.append((day.script.requests[task.request], minutes))
        return late

    def assign(
        self,
        request: Request,
        late_by: float = 0.0,
        types: Sequence[str] | None = None,
    ) -> bool:
        """Give a request to the vehicle that can take it most cheaply, and say if there was one.

        Its windows may be missed by `late_by` minutes. `types` limits the choice of vehicles. A
        rider who is aboard stays there.
        """
        day = self._day
        number = self._day.script.numbers[request.id]
        old = day.carriers[number]
        pickup = old.pickup_of(number) if old else None
        if day.fates[number] is not None or not (pickup or number in day.waiting):
            return False
        at = pickup.place if pickup else day.waiting[number]
        assert at is not None
        slots = self._survey()
        if old:
            self._describe(old, without=number)
        ready, max_ride = self._terms(number, late_by)
        choices = self._choices(slots, types)
        choice = self._planner.insert(
            number,
            choices,
            at,
            ready,
            late_by,
            max_ride,
        )
        if choice:
            if old:
                old.redirect([task for task in old.tasks if task.request != number])
            self._hand_over(number, at, *choice)
        if old:
            self._describe(old)
        return choice is not None

    def negotiate(self, request: Request) -> bool:
        """Offer a new booking the nearest other time that fits, and say if there was one.

        A rider with an appointment is offered only earlier times.
        """
        day = self._day
        number = self._day.script.numbers[request.id]
        if self.is_promised(request):
            return False
        signs = (-1, 1) if request.dropoff.latest == math.inf else (-1,)
        for minutes in range(1, math.floor(day.conditions.negotiation) + 1):
            for sign in signs:
                day.shifts[number] = sign * minutes
                self._planner.shift(number, sign * minutes)
                if self.assign(request):
                    day.note(
                        "negotiated",
                        number,
                        planned=request.time + sign * minutes,
                    )
                    return True
        day.shifts[number] = 0.0
        self._planner.shift(number, 0.0)
        return False

    def decline(self, request: Request) -> None:
        """Tell a waiting rider that no vehicle will come."""
        number = self._day.script.numbers[request.id]
        if number in self._day.waiting:
            self._day.give_up(number)

    def _enlist(self, vehicle: Vehicle) -> None:
        type_number = self._day.script.problem.vehicle_types.index(vehicle.type)
        if free := self._free_slots[type_number]:
            slot = free.pop()
            self._slots[vehicle] = slot
            self._vehicles[slot] = vehicle

    def _survey(self) -> set[int]:
        """Tell the planner where everything stands. Returns the slots that can take a ride."""
        if self._open_slots is None:
            self._open_slots = set()
            for vehicle in self._slots:
                self._describe(vehicle)
        return self._open_slots

    def _describe(self, vehicle: Vehicle, without: int | None = None) -> None:
        assert self._open_slots is not None
        slot = self._slots[vehicle]
        self._open_slots.discard(slot)
        if vehicle.broken:
            return
        if self._planner.describe(slot, self._duty(vehicle, without)):
            self._open_slots.add(slot)

    def _duty(self, vehicle: Vehicle, without: int | None) -> Duty:
        day = self._day
        now = self.now
        stops = [
            TimedStop(task.kind, task.request, task.not_before, task.rest)
            for task in vehicle.tasks
            if task.kind != "end" and task.request != without and vehicle.is_live(task)
        ]
        free_at = max(now, vehicle.free_at)
        if not vehicle.started:
            notice = now + day.conditions.callout
            if vehicle.tasks:
                free_at = max(now, min(notice, vehicle.planned_start))
            else:
                free_at = notice
        aboard = []
        for request in vehicle.aboard:
            boarded = day.boarded[request]
            aboard.append((request, boarded if boarded <= now else free_at))
        return Duty(
            stops=stops,
            aboard=aboard,
            start=vehicle.start if vehicle.started else vehicle.planned_start,
            free_at=free_at,
            place=vehicle.place,
            rested=max(vehicle.rested, default=-1) + 1,
            km=vehicle.km,
        )

    def _choices(self, slots: set[int], types: Sequence[str] | None) -> list[int]:
        fleet = self._day.script.problem.vehicle_types
        names = [vehicle_type.name for vehicle_type in fleet]
        if unknown := set(types or ()) - set(names):
            raise InputError(
                f"the fleet has no vehicle type {', '.join(sorted(unknown))}",
            )
        wanted = names if types is None else types
        choices = [
            slot for slot in sorted(slots) if self._vehicles[slot].type.name in wanted
        ]
        for name, free in zip(names, self._free_slots, strict=True):
            if name in wanted and free and self._can_call_out(free[-1]):
                choices.append(free[-1])
        return choices

    def _can_call_out(self, slot: int) -> bool:
        """Describe an unused vehicle to the planner, and say whether it can take a ride."""
        leaves = self.now + self._day.conditions.callout
        return self._planner.describe(slot, Duty.unused(leaves))

    def _terms(self, number: int, late_by: float) -> tuple[float, float]:
        """When the rider can be ready, and how long the ride may take."""
        day = self._day
        script = self._day.script
        if not math.isnan(day.picked_up[number]):
            return self.now, math.inf  # a rescue
        request = script.requests[number]
        earlier = script.earlier[number]
        bounds = [self.now, day.promised[number]]
        if earlier != NOBODY and day.fates[earlier] is None:
            before = script.requests[earlier]
            ride = before.pickup.service + script.problem.direct_minutes(before)
            for arrives in (
                day.promised[earlier] + ride,
                script.dropoff_times[earlier],
            ):
                bounds.append(arrives + before.dropoff.service)
        ready = max(time for time in bounds if not math.isnan(time))
        allowed = script.problem.daily_limit(request) - sum(self._other_rides(number))
        return ready, min(request.max_ride, allowed) + max(late_by, 0.0)

    def _other_rides(self, number: int) -> Iterator[float]:
        """The rider's other rides as they went, or else at their shortest."""
        day = self._day
        script = self._day.script
        for links in (script.earlier, script.later):
            other = links[number]
            while other != NOBODY:
                ride = day.dropped_off[other] - day.boarded[other]
                if math.isnan(ride):
                    ride = script.problem.direct_minutes(script.requests[other])
                yield ride
                other = links[other]

    def _hand_over(
        self,
        number: int,
        at: int,
        slot: int,
        stops: Sequence[TimedStop],
    ) -> None:
        day = self._day
        vehicle = self._vehicles.get(slot) or self._call_out(slot)
        # The other riders keep the times that they have.
        others = {
            (task.kind, task.request): task
            for task in vehicle.tasks
            if task.request not in (NOBODY, number)
        }
        tasks = [
            others.get((stop.kind, stop.request)) or self._task(vehicle, stop, at)
            for stop in stops[1:]
        ]
        boards = next(stop.time for stop in stops if stop.request == number)
        self._planner.promise([number], [boards])
        if math.isnan(day.promised[number]):
            day.promised[number] = boards
        if not vehicle.started:
            vehicle.planned_start = stops[0].time
        day.waiting.pop(number, None)
        day.carriers[number] = vehicle
        day.note("assigned", number, vehicle.name)
        vehicle.redirect(tasks)
        self._describe(vehicle)

    def _task(self, vehicle: Vehicle, stop: TimedStop, waits_at: int | None) -> Task:
        """A stop as an order to a vehicle. A pickup's rider `waits_at` a place."""
        if stop.kind == "pickup":
            return Task("pickup", stop.request, waits_at, stop.time, stop.time)
        if stop.kind == "dropoff":
            dropoff = self._day.script.requests[stop.request].dropoff
            opens = dropoff.earliest + self._day.shifts[stop.request]
            return Task("dropoff", stop.request, dropoff.place, opens, stop.time)
        if stop.kind == "break":
            return Task("break", NOBODY, None, stop.time, stop.time, stop.rest)
        return Task("end", NOBODY, vehicle.type.end_depot, -math.inf, stop.time)

    def _call_out(self, slot: int) -> Vehicle:
        day = self._day
        index = next(
            index for index, slots in enumerate(self._planner.slots) if slot in slots
        )
        vehicle_type = day.script.problem.vehicle_types[index]
        taken = {vehicle.name for vehicle in day.vehicles}
        names = (vehicle_type.vehicle(number) for number in itertools.count())
        name = next(name for name in names if name not in taken)
        way_home = self._luck.legs(keys_of([name]), "way home")[0]
        run = Run(name, vehicle_type, self.now, [])
        row = len(day.script.runs) + index
        vehicle = Vehicle(
            day,
            run,
            row,
            way_home,
        )
        self._enlist(vehicle)
        return vehicle


AnyDesk = TypeVar("AnyDesk", bound=Desk)


def dispatch(desk: AnyDesk, dispatcher: Callable[[AnyDesk], None]) -> Process:
    """The dispatcher's own process."""
    day = desk._day
    env = desk._day.env
    asked = [
        max(request.time, request.booked_at or 0.0) for request in day.script.requests
    ]
    closing = max(asked, default=0.0) + _CLOSING_MINUTES
    while day.unfinished and env.now < closing:
        until_review = _REVIEW_MINUTES - env.now % _REVIEW_MINUTES
        yield day.alarm | env.timeout(until_review)
        day.alarm = env.event()
        desk._open_slots = None
        dispatcher(desk)
