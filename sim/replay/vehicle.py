"""A vehicle as a SimPy process that works through its list of tasks."""

import math
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import simpy

from planner.model.breaks import is_owed
from planner.model.duties import NOBODY
from planner.model.fleet import breaks_of
from sim.replay.day import Day, Event, Process
from sim.replay.draws import VehicleLuck, depends_on_length, for_length, spread_of
from sim.replay.legs import Leg, Passing
from sim.replay.on_duty import stays_out
from sim.replay.revenue import Revenue
from sim.replay.script import Run, Task, breaks_among
from sim.replay.standards import TOLERANCE
from sim.replay.standby import Standby, Turn

# A return trip waits this long for a rider whose outward ride is still under way.
_LONGEST_CONNECTION = 180.0


class Position(NamedTuple):
    """Where and when a vehicle can first follow new orders, and its km by then."""

    place: int | None
    free_at: float
    km: float


class Vehicle:
    """`place` is where it is or is heading, and `free_at` when it expects to be done there."""

    # Python reads the attributes of an object that has so many of them faster this way.
    __slots__ = (
        "day",
        "env",
        "name",
        "type",
        "row",
        "tasks",
        "planned_start",
        "_luck",
        "_is_planned",
        "_driver_comes",
        "_breaks_down",
        "_has_broken_down",
        "is_in_repair",
        "place",
        "aboard",
        "start",
        "end",
        "free_at",
        "km",
        "empty_km",
        "passenger_km",
        "rides",
        "late_breaks",
        "_people",
        "_logged_km",
        "depot_breaks",
        "revenue",
        "rested",
        "broken",
        "is_home",
        "_idle",
        "_leg",
        "_arrives",
        "works_whole_shift",
        "_stays_out",
        "_standby",
        "_goes_home",
        "_post",
        "_process",
    )

    def __init__(
        self,
        day: "Day[Vehicle]",
        run: Run,
        row: int,
        luck: VehicleLuck,
    ) -> None:
        self.day = day
        self.env = day.env
        self.name = run.name
        self.type = run.type
        self.row = row  # in the table of results
        self.tasks = deque(run.tasks)
        self.planned_start = run.start
        self._luck = luck
        self._is_planned = bool(run.tasks)  # or else called out
        self._driver_comes = -math.inf  # known once the vehicle has been due to leave
        self._breaks_down = math.inf
        self._has_broken_down = False
        self.is_in_repair = False
        self.place: int | None = None
        self.aboard: list[int] = []
        self.start = math.nan
        self.end = math.nan
        self.free_at = -math.inf
        self.km = 0.0
        self.empty_km = 0.0
        self.passenger_km = 0.0
        self.rides = 0
        self.late_breaks = 0
        self._people = 0  # aboard
        self._logged_km = 0.0
        # Each break's number and start. They count if it goes out again.
        self.depot_breaks: list[tuple[int, float]] = []

        self.revenue = Revenue()
        self.rested: list[int] = []  # the breaks that it has taken
        self.broken = False
        self.is_home = False  # since its day ended
        self._idle = False
        self._leg: Leg | None = None  # while it drives, and could be diverted
        self._arrives = math.nan  # once it has been
        self.works_whole_shift = day.script.works_whole_shift(run.type)
        self._stays_out = stays_out(day.conditions, run.type)
        self._standby: Standby | None = None  # once it has started, if it stays out
        self._goes_home = False  # after it has stayed out
        self._post: int | None = None  # where it is to wait
        for task in run.tasks:
            if task.kind == "pickup":
                day.carriers[task.request] = self
        self._place_breakdown()
        day.vehicles.append(self)
        self._process = self.env.process(self._work())

    @property
    def started(self) -> bool:
        return not math.isnan(self.start)

    def position(self) -> Position:
        if passing := self._next_junction():
            return Position(passing.place, passing.expected, self.km - passing.km_saved)
        return Position(self.place, max(self.env.now, self.free_at), self.km)

    def _next_junction(self) -> Passing | None:
        junctions = self.day.script.junctions
        if junctions and self._leg:
            return junctions.next_on(self._leg, self.env.now)
        return None

    def redirect(self, tasks: Iterable[Task]) -> None:
        """Replace all that the vehicle has yet to begin. A stop under way goes on.

        So does a drive, unless there is a junction ahead and the next task is elsewhere.
        """
        self.tasks.clear()
        self.tasks.extend(tasks)
        self.day.changed.add(self)
        self._goes_home = False
        self._post = None
        if not self._is_planned:
            self._place_breakdown()
        if passing := self._next_junction():
            first = next(filter(self.is_live, self.tasks), None)
            if not first or first.place != self.place or self._is_free_on_duty():
                self._divert(passing)
        elif self._idle:
            self._idle = False
            self._process.interrupt()
        elif not self._process.is_alive:
            self._process = self.env.process(self._work())

    def _divert(self, passing: Passing) -> None:
        """End the drive at this junction."""
        assert self._leg is not None
        self._count_km(-passing.km_saved)
        if log := self.day.log:
            line = log[self._leg.line]
            km = line.km - passing.km_saved
            log[self._leg.line] = line._replace(
                place=passing.place,
                until=passing.arrives,
                km=km,
            )
            self._logged_km = self.km
        self._leg = None
        self.place = passing.place
        self.free_at = passing.expected
        self._arrives = passing.arrives
        self._process.interrupt()

    def _place_breakdown(self) -> None:
        """At its drawn share of the route, which for a vehicle that is called out keeps growing."""
        if self._luck.repair and self.tasks and not self._has_broken_down:
            ends = (
                self.type.shift[1] if self.works_whole_shift else self.tasks[-1].planned
            )
            span = ends - self.planned_start
            self._breaks_down = self.planned_start + span * self._luck.breaks_down

    def breaks_at_depot(self) -> list[tuple[int, float]]:
        """The breaks that have begun, and when, while it stood with its day done."""
        found = list(self.depot_breaks)
        if not self.is_home or self.has_rides_left():
            return found
        behind = max([*self.rested, *(number for number, _ in found)], default=-1)
        for number, rest in enumerate(breaks_of(self.type)):
            opens, closes = rest.opening(self.start)
            begins = max(opens, self.rests_until(found), self.end)
            in_time = begins <= closes + TOLERANCE
            overdue = is_owed(rest, self.start, self.end)
            if number > behind and (in_time or overdue) and begins < self.env.now:
                found.append((number, begins))
        return found

    def rests_until(self, breaks: Sequence[tuple[int, float]]) -> float:
        """The end of the last of these breaks."""
        if not breaks:
            return -math.inf
        number, begins = breaks[-1]
        return begins + breaks_of(self.type)[number].duration

    def _go_out_again(self) -> None:
        for number, begins in self.depot_breaks:
            self._take_break(number, begins, begins)
        self.depot_breaks = []
        self.is_home = False

    def _owes_a_break(self) -> bool:
        """Whether any break that is left is owed, if the vehicle goes home now."""
        depot = self.type.end_depot
        if depot is None or self.place is None:
            return False  # a hired vehicle's day ends with its last ride
        travel = self.day.script.problem.travel
        now = self.env.now
        home = now + travel.drive(self.place, depot, now)
        return any(
            is_owed(rest, self.start, home)
            for rest in breaks_among(self.type, self.tasks)
        )

    def is_live(self, task: Task) -> bool:
        """Whether a task is still this vehicle's to do."""
        if task.request == NOBODY:
            return True
        day = self.day
        return day.fates[task.request] is None and day.carriers[task.request] is self

    def pickups(self) -> Iterator[Task]:
        """Those that it has yet to make."""
        return (
            task for task in self.tasks if task.kind == "pickup" and self.is_live(task)
        )

    def pickup_of(self, request: int) -> Task | None:
        return next((task for task in self.pickups() if task.request == request), None)

    def due_out(self) -> float:
        """Its planned start. Without a depot, that is the planned time of its first pickup."""
        first = next(self.pickups(), None)
        if first and self.type.depot is None:
            return first.planned
        return self.planned_start

    def has_rides_left(self) -> bool:
        return any(task.request != NOBODY and self.is_live(task) for task in self.tasks)

    def _work(self) -> Process:
        env = self.env
        tasks = self.tasks
        if not self.started:
            yield from self._pull_out()
        while tasks:
            task = tasks[0]
            now = env.now
            if self.is_home and not self.has_rides_left():
                tasks.clear()  # it is not needed again after all
                return
            if self._is_free_on_duty():
                yield from self._stay_out(now)
            elif not self.is_live(task):
                tasks.popleft()
                self._bring_break_forward()
            elif self.depot_breaks and now < self.rests_until(self.depot_breaks) - 1e-9:
                yield from self._stand_by(self.rests_until(self.depot_breaks) - now)
            elif task.place is not None and task.place != self.place:
                yield from self._drive(task, now)
            elif task.kind == "break" and not (
                self.has_rides_left() or self._owes_a_break()
            ):
                tasks.popleft()
            elif now < task.not_before - 1e-9:
                yield from self._wait_for(task, now)
            elif task.kind == "pickup":
                yield from self._pick_up(tasks.popleft())
            elif task.kind == "dropoff":
                yield from self._drop_off(tasks.popleft(), now)
            elif task.kind == "break":
                tasks.popleft()
                yield from self._rest(task.rest, task.planned)
            else:
                self.end = now
                self.is_home = True
                self.revenue.pull_in()
                self._note("end", tasks.popleft(), now)

    def _is_free_on_duty(self) -> bool:
        return self._stays_out and not self._goes_home and not self.has_rides_left()

    def is_standing_by(self) -> bool:
        """Whether it is on duty with nothing to do, and not on the move."""
        return self.started and self._idle and self._is_free_on_duty()

    def wait_at(self, place: int) -> None:
        """Send a vehicle that is standing by to wait elsewhere."""
        self.redirect(list(self.tasks))
        self._post = place

    def can_wait_at(self, place: int) -> bool:
        assert self._standby and self.place is not None
        return self._standby.allows_a_move(self.env.now, self.place, place, self.km)

    def _stay_out(self, now: float) -> Process:
        """The next step of a vehicle on duty with no ride left."""
        assert self._standby and self.place is not None
        day = self.day
        turn = self._standby.next_turn(now, self.place, not day.unfinished)
        if now >= turn.begins - 1e-9:
            yield from self._take_turn(turn, now)
        elif self._post not in (None, self.place):
            yield from self._drive(Task("end", NOBODY, self._post, now, math.nan), now)
        elif self.works_whole_shift or not day.unfinished:
            yield from self._stand_by(turn.begins - now)
        else:
            yield from self._stand_by(turn.begins - now, day.all_settled)

    def _take_turn(self, turn: Turn, now: float) -> Process:
        if now < turn.begins - 1e-9:
            yield from self._stand_by(turn.begins - now)
        elif turn.rest is not None:
            yield from self._rest(turn.rest, now)
        else:
            self._goes_home = True
            self.tasks.clear()
            self.tasks.append(Task("end", NOBODY, self.type.end_depot, now, math.nan))

    def _wait_for(self, task: Task, now: float) -> Process:
        """On duty, a wait for a break is used to drive on, and a wait for a rider to rest."""
        if self._standby and not self.aboard:
            pickup = next(self.pickups(), None)
            if task is pickup and (
                turn := self._standby.turn_before(now, task, self.tasks)
            ):
                yield from self._take_turn(turn, now)
                return
            if (
                pickup
                and task.kind == "break"
                and now < self._arrival_at(pickup) <= task.not_before
            ):
                yield from self._drive(pickup, now)
                return
        yield from self._stand_by(task.not_before - now)

    def _arrival_at(self, task: Task) -> float:
        """If it left now, in the usual traffic."""
        assert self.place is not None and task.place is not None
        problem = self.day.script.problem
        now = self.env.now
        if task.place == self.place:
            return now
        return (
            now + problem.travel.drive(self.place, task.place, now) + problem.stop_time
        )

    def _rest(self, number: int, planned: float) -> Process:
        now = self.env.now
        self._go_out_again()
        ends = self._take_break(number, now, planned)
        yield self.env.timeout(ends - now)

    def _bring_break_forward(self) -> None:
        """After a stop that falls away, the break is somewhere else, and maybe further from the next."""
        if self.tasks and self.tasks[0].kind == "break":
            opens, _ = breaks_of(self.type)[self.tasks[0].rest].opening(self.start)
            self.tasks[0] = self.tasks[0]._replace(not_before=opens)

    def _stand_by(
        self,
        minutes: float,
        unless: simpy.Event | None = None,
    ) -> Generator[simpy.Event, Any, bool]:
        """Wait so long, or for an event. False if the dispatcher has new orders first."""
        timeout = self.env.timeout(minutes)
        self._idle = True
        try:
            yield timeout if unless is None else timeout | unless
        except simpy.Interrupt:
            return False
        self._idle = False
        return True

    def _pull_out(self) -> Process:
        """Start at the planned time, or without a depot at the first pickup. Or stay at home."""
        while self.works_whole_shift or self.has_rides_left():
            first = next(self.pickups(), None)
            hired = self.type.depot is None
            due = self.due_out()
            now = self.env.now
            if now >= due - 1e-9 and self._driver_comes == -math.inf:
                self._driver_comes = due + self._luck.late_pullout
            leaves = max(due, self._driver_comes)
            if now < leaves - 1e-9:
                yield from self._stand_by(leaves - now)
                continue
            while hired and self.tasks[0] is not first:
                self.tasks.popleft()
            self.start = self.env.now
            self.place = first.place if first and hired else self.type.depot
            self._open_breaks()
            if self._stays_out:
                self._standby = Standby(
                    self.day.script,
                    self.type,
                    self.start,
                    self.rested,
                    self.row,
                )
            self._note("start", Task("start", NOBODY, self.place, due, due), self.start)
            return
        self.tasks.clear()

    def _open_breaks(self) -> None:
        """After a late start, a break that counts from the start opens later too."""
        for index, task in enumerate(list(self.tasks)):
            if task.kind == "break":
                opens, _ = breaks_of(self.type)[task.rest].opening(self.start)
                self.tasks[index] = task._replace(
                    not_before=max(task.not_before, opens),
                )

    def _drive(self, task: Task, now: float) -> Process:
        assert self.place is not None and task.place is not None
        if self.is_home:
            self._go_out_again()
        day = self.day
        travel = self.day.script.problem.travel
        origin = self.place
        km = travel.drive_km(origin, task.place)
        if task.kind == "pickup":
            factor = day.draws.to_pickup[task.request]
        elif task.kind == "dropoff":
            factor = day.draws.to_dropoff[task.request]
        else:
            factor = self._luck.way_home
        if depends_on_length(day.conditions):
            spread = spread_of(day.conditions, km)
            factor = for_length(factor, day.draws.day_factor, spread, day.conditions)
        parking = 0.0 if task.kind == "end" else day.script.problem.stop_time
        minutes = day.script.traffic.drive(origin, task.place, now, factor) + parking
        # With no drive after this one, a breakdown that is yet to come has to show now.
        is_the_last = self.type.end_depot is None and self._is_last_drive(task)
        if self._breaks_down <= (now + minutes if is_the_last else now):
            yield from self._break_down()
            return
        if day.script.junctions:
            self._leg = Leg(self.place, task.place, now, factor, len(day.log or ()))
        self.place = task.place
        self._count_km(km)
        if day.dispatched:
            # Who expects the usual traffic, and knows nothing of the draw.
            self.free_at = now + travel.drive(origin, task.place, now) + parking
        if day.log is not None:
            self._note("drive", task, now + minutes)
        try:
            yield self.env.timeout(minutes)
        except simpy.Interrupt:
            yield self.env.timeout(self._arrives - self.env.now)
        self._leg = None
        self.free_at = self.env.now

    def _count_km(self, km: float) -> None:
        self.km += km
        self.passenger_km += km * self._people
        if not self.aboard:
            self.empty_km += km

    def _is_last_drive(self, task: Task) -> bool:
        return all(
            other.place in (None, task.place)
            for other in self.tasks
            if self.is_live(other)
        )

    def _pick_up(self, task: Task) -> Process:
        day = self.day
        env = self.env
        request = task.request
        if self.is_home:
            self._go_out_again()
        rescued = not math.isnan(day.picked_up[request])
        if not rescued:
            earlier = day.previous(request)
            # They get off first if this is their stop. Else a schedule has them just stay on.
            stays_on = earlier in self.aboard
            if stays_on and (leaves := self._dropoff_here(earlier)):
                self.tasks.remove(leaves)
                self.tasks.extendleft([task, leaves])
                return
            returning = day.script.earlier[request] != NOBODY
            is_away = earlier != NOBODY or (returning and day.draws.overrun[request])
            if is_away and not stays_on:
                self.tasks.appendleft(task)
                yield from self._await_rider(task)
                return
            if day.draws.no_show[request]:
                yield from self._miss_rider(task)
                return
            day.picked_up[request] = env.now
        service = day.script.requests[request].pickup.service
        minutes = service * day.draws.boarding[request]
        now = env.now
        self.free_at = now + service
        self.aboard.append(request)
        if len(self.aboard) > 1:
            for fellow in self.aboard:
                day.shared[fellow] = True
        self._people += day.script.people[request]
        self.revenue.pick_up(now, self.km)
        if day.log is not None:
            self._note("rescue" if rescued else "pickup", task, now + minutes)
        yield env.timeout(minutes)
        self.free_at = now + minutes
        if not rescued:
            day.boarded[request] = now + minutes

    def _dropoff_here(self, request: int) -> Task | None:
        here = (task for task in self.tasks if task.place == self.place)
        return next((task for task in here if task[:2] == ("dropoff", request)), None)

    def _await_rider(self, task: Task) -> Process:
        """Wait for a rider who is still on the outward ride, or still at the appointment."""
        day = self.day
        env = self.env
        request = task.request
        earlier = day.previous(request)
        arrived = env.now
        if earlier != NOBODY:
            waited = yield from self._stand_by(_LONGEST_CONNECTION, day.over(earlier))
            if waited and day.fates[earlier] is None and day.carriers[request] is self:
                day.settle(request, "missed")
            return
        opens = day.script.requests[request].pickup.earliest + day.shifts[request]
        due = opens if opens > -math.inf else day.promised[request]
        ready = due + day.draws.overrun[request]
        if ready > arrived:
            minutes = min(ready - arrived, day.conditions.patience)
            self._note("not_ready", task, arrived + minutes)
            yield env.timeout(minutes)
        if day.carriers[request] is self:
            day.draws.overrun[request] = 0.0  # it has played out
            if ready > env.now + 1e-9:
                day.carriers[request] = None
                env.process(day.call(request, ready, "ready"))

    def _miss_rider(self, task: Task) -> Process:
        wait = self.day.conditions.no_show_wait
        self.free_at = self.env.now + wait
        self.day.carriers[task.request] = None
        self._note("knock", task, self.free_at)
        yield self.env.timeout(wait)
        self.day.settle(task.request, "no_show")

    def _drop_off(self, task: Task, now: float) -> Process:
        day = self.day
        request = task.request
        service = day.script.requests[request].dropoff.service
        minutes = service * day.draws.alighting[request]
        day.dropped_off[request] = now
        self.free_at = now + service
        self.aboard.remove(request)
        self.rides += 1  # so that a rescued ride is charged for once
        self._people -= day.script.people[request]
        self.revenue.drop_off(now + minutes, self.km)
        if day.log is not None:
            self._note("dropoff", task, now + minutes)
        yield self.env.timeout(minutes)
        self.free_at = now + minutes
        day.settle(request, "served")

    def _take_break(self, number: int, begins: float, planned: float) -> float:
        """Returns when it ends."""
        rest = breaks_of(self.type)[number]
        _, closes = rest.opening(self.start)
        if begins > closes + TOLERANCE:
            self.late_breaks += 1
        self.rested.append(number)
        self.revenue.rest(rest.duration)
        self.free_at = begins + rest.duration
        task = Task("break", NOBODY, None, begins, planned, number)
        self._note("break", task, self.free_at, begins)
        return self.free_at

    def _break_down(self) -> Process:
        """It shows when the vehicle next tries to set off."""
        day = self.day
        now = self.env.now
        self._breaks_down = math.inf
        self._has_broken_down = True
        blank = Task("end", NOBODY, None, now, math.nan)
        repair = self._luck.repair
        if repair < math.inf:
            self.is_in_repair = True
            self._note("breakdown", blank, now + repair)
            day.raise_alarm()
            yield self.env.timeout(repair)
            self.is_in_repair = False
            day.raise_alarm()
            return
        if self.aboard:
            self.revenue.drop_off(now, self.km)
        self.revenue.pull_in()
        self._note("breakdown", blank, now)
        assert self.place is not None
        for request in self.aboard:
            day.reopen(request, self.place)
        for task in self.pickups():
            assert task.place is not None
            day.reopen(task.request, task.place)
        self.broken = True
        self.end = now
        self.aboard = []
        self.tasks.clear()
        self._note("end", blank, now)

    def _note(
        self,
        event: str,
        task: Task,
        until: float,
        time: float | None = None,
    ) -> None:
        if self.day.log is not None:
            km = self.km - self._logged_km
            self._logged_km = self.km
            late = 0.0
            if event in ("pickup", "dropoff"):
                late = self.day.minutes_late(event, task.request)
            line = Event(
                time=self.env.now if time is None else time,
                event=event,
                vehicle=self.name,
                request=task.request,
                place=self.place,
                until=until,
                planned=task.planned,
                km=km,
                aboard=len(self.aboard),
                late=late,
            )
            self.day.log.append(line)
