"""The dispatcher's desk: what is known so far, and the orders that can be given."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from network import InputError
from planner import Request
from planner.model.plan import Duty, VisitKind
from sim.replay.day import Day, Process
from sim.replay.draws import Luck, keys_of
from sim.replay.script import NOBODY, Roster, Task
from sim.replay.vehicle import Vehicle

_REVIEW_MINUTES = 10.0
_MARGIN = 5.0  # of other riders' windows, which a new ride may not use up
_CLOSING_MINUTES = 360.0  # after the last time that anyone asked for


class Desk:
    """What a dispatcher sees and does. It shows nothing that has yet to happen.

    A dispatcher is a function of the desk. It is called every ten minutes, and at once when a
    rider calls or a vehicle breaks down. Every order keeps the rules of the problem.
    """

    def __init__(self, day: Day[Vehicle], luck: Luck) -> None:
        self._day = day
        self._luck = luck
        self._planner = day.script.replanner
        self._planner.new_day(_MARGIN)
        planned = [r for r, time in enumerate(day.promised) if not math.isnan(time)]
        self._planner.promise(planned, [day.promised[request] for request in planned])
        self._free_slots = [list(slots)[::-1] for slots in self._planner.slots]
        self._vehicles: dict[int, Vehicle] = {}
        self._slots: dict[Vehicle, int] = {}
        self._open_slots: set[int] | None = (
            None  # None until the planner knows the present state
        )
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
        return not math.isnan(self._day.promised[self._day.script.numbers[request.id]])

    def running_late(self, within: float = 60.0) -> list[tuple[Request, float]]:
        """Rides due to begin `within` so many minutes that will miss a window, and by how much."""
        day = self._day
        late = []
        self._survey()
        for vehicle in day.vehicles:
            for task in vehicle.tasks:
                if task.kind == "pickup":
                    if task.not_before > self.now + within:
                        break
                    if (
                        minutes := self._planner.lateness.item(task.request)
                    ) > 0 and vehicle.is_live(task):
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
        if old:
            pickup = next((t for t in old.tasks if t[:2] == ("pickup", number)), None)
        else:
            pickup = None
        if day.fates[number] is not None or not (pickup or number in day.waiting):
            return False
        at = pickup.place if pickup else day.waiting[number]
        assert at is not None
        slots = self._survey()
        if old:
            self._describe(old, without=number)
        ready, max_ride = self._terms(number, late_by)
        choice = self._planner.place(
            number,
            self._choices(slots, types),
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
        free = self._free_slots[self._day.script.problem.kinds.index(vehicle.type)]
        if free:
            self._slots[vehicle] = free.pop()
            self._vehicles[self._slots[vehicle]] = vehicle

    def _survey(self) -> set[int]:
        """Tell the planner where everything stands. Returns the slots that can take a ride."""
        if self._open_slots is None:
            self._open_slots = set()
            for vehicle in self._slots:
                self._describe(vehicle)
        return self._open_slots

    def _describe(self, vehicle: Vehicle, without: int | None = None) -> None:
        assert self._open_slots is not None
        self._open_slots.discard(self._slots[vehicle])
        if not vehicle.broken and self._planner.describe(
            self._slots[vehicle],
            self._duty(vehicle, without),
        ):
            self._open_slots.add(self._slots[vehicle])

    def _duty(self, vehicle: Vehicle, without: int | None) -> Duty:
        day = self._day
        now = self.now
        tasks = [
            t
            for t in vehicle.tasks
            if t.kind != "end" and t.request != without and vehicle.is_live(t)
        ]
        rests_at = {
            task.rest: task.not_before for task in tasks if task.kind == "break"
        }
        free_at = max(now, vehicle.free_at)
        if not vehicle.started:
            notice = now + day.conditions.callout
            if vehicle.tasks:
                free_at = max(now, min(notice, vehicle.planned_start))
            else:
                free_at = notice
        return Duty(
            [(t.kind, -1 - t.rest if t.kind == "break" else t.request) for t in tasks],
            [
                (r, day.boarded[r] if day.boarded[r] <= now else free_at)
                for r in vehicle.aboard
            ],
            vehicle.start if vehicle.started else vehicle.planned_start,
            free_at,
            vehicle.place,
            rests_at,
            max(vehicle.rested, default=-1) + 1,
            vehicle.km,
        )

    def _choices(self, slots: set[int], types: Sequence[str] | None) -> list[int]:
        fleet = self._day.script.problem.kinds
        names = [kind.name for kind in fleet]
        if unknown := set(types or ()) - set(names):
            raise InputError(
                f"the fleet has no vehicle type {', '.join(sorted(unknown))}",
            )
        wanted = names if types is None else types
        choices = [
            slot for slot in sorted(slots) if self._vehicles[slot].type.name in wanted
        ]
        leaves = self.now + self._day.conditions.callout
        for name, free in zip(names, self._free_slots, strict=True):
            if (
                name in wanted
                and free
                and self._planner.describe(
                    free[-1],
                    Duty([], [], leaves, leaves, None, {}),
                )
            ):
                choices.append(free[-1])
        return choices

    def _terms(self, number: int, late_by: float) -> tuple[float, float]:
        """When the rider can be ready, and how long the ride may take."""
        day = self._day
        script = self._day.script
        request = script.requests[number]
        earlier = script.earlier[number]
        ready = [self.now, day.promised[number]]
        if earlier != NOBODY and day.fates[earlier] is None:
            before = script.requests[earlier]
            ride = before.pickup.service + script.problem.direct_minutes(before)
            ready += [
                time + before.dropoff.service
                for time in (
                    day.promised[earlier] + ride,
                    script.dropoff_times[earlier],
                )
            ]
        if not math.isnan(day.picked_up[number]):
            return self.now, math.inf  # a rescue
        allowed = script.problem.daily_limit(request) - sum(self._other_rides(number))
        return max(t for t in ready if not math.isnan(t)), min(
            request.max_ride,
            allowed,
        ) + max(late_by, 0.0)

    def _other_rides(self, number: int) -> Iterator[float]:
        """The rider's other rides as they went, or else at their shortest."""
        day = self._day
        script = self._day.script
        for links in (script.earlier, script.later):
            other = links[number]
            while other != NOBODY:
                ride = day.dropped_off[other] - day.boarded[other]
                yield (
                    script.problem.direct_minutes(script.requests[other])
                    if math.isnan(ride)
                    else ride
                )
                other = links[other]

    def _hand_over(
        self,
        number: int,
        at: int,
        slot: int,
        stops: Sequence[tuple[VisitKind, int, float]],
    ) -> None:
        day = self._day
        vehicle = self._vehicles.get(slot) or self._call_out(slot)
        known = {
            task[:2]: task
            for task in vehicle.tasks
            if task.request not in (NOBODY, number)
        }
        request = day.script.requests[number]
        tasks = []
        for kind, whose, time in stops[1:]:
            if whose == number:
                if kind == "pickup":
                    place = at
                    opens = time
                else:
                    place = request.dropoff.place
                    opens = request.dropoff.earliest + day.shifts[number]
                tasks.append(Task(kind, number, place, opens, time))
            elif kind == "end":
                tasks.append(
                    Task(kind, NOBODY, vehicle.type.end_depot, -math.inf, time),
                )
            else:
                tasks.append(
                    known.get((kind, whose))
                    or Task(kind, NOBODY, None, time, time, -1 - whose),
                )
        boards = next(time for kind, whose, time in stops if whose == number)
        self._planner.promise([number], [boards])
        if math.isnan(day.promised[number]):
            day.promised[number] = boards
        if not vehicle.started:
            vehicle.planned_start = stops[0][2]
        day.waiting.pop(number, None)
        day.carriers[number] = vehicle
        day.note("assigned", number, vehicle.name)
        vehicle.redirect(tasks)
        self._describe(vehicle)

    def _call_out(self, slot: int) -> Vehicle:
        day = self._day
        index = next(
            index for index, slots in enumerate(self._planner.slots) if slot in slots
        )
        kind = day.script.problem.kinds[index]
        taken = {vehicle.name for vehicle in day.vehicles}
        name = next(
            kind.vehicle(n)
            for n in range(len(taken) + 1)
            if kind.vehicle(n) not in taken
        )
        way_home = self._luck.legs(keys_of([name]), "way home")[0]
        vehicle = Vehicle(
            day,
            Roster(name, kind, self.now, []),
            len(day.script.rosters) + index,
            way_home,
        )
        self._enlist(vehicle)
        return vehicle


Seat = TypeVar("Seat", bound=Desk)


def dispatch(desk: Seat, dispatcher: Callable[[Seat], None]) -> Process:
    """The dispatcher's own process."""
    day = desk._day
    env = desk._day.env
    asked = [
        max(request.time, request.booked_at or 0.0) for request in day.script.requests
    ]
    closing = max(asked, default=0.0) + _CLOSING_MINUTES
    while day.unfinished and env.now < closing:
        yield day.alarm | env.timeout(_REVIEW_MINUTES - env.now % _REVIEW_MINUTES)
        day.alarm = env.event()
        desk._open_slots = None
        dispatcher(desk)
