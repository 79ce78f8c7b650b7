"""A vehicle as a SimPy process that works through its list of tasks."""

import math
from collections import deque
from collections.abc import Iterable, Iterator

import simpy

from planner.model.duties import NOBODY
from planner.model.fleet import breaks_of
from sim.replay.day import Day, Event, Process
from sim.replay.draws import depends_on_length, for_length, spread_of
from sim.replay.script import TOLERANCE, Run, Task

# A return trip waits this long for a rider whose outward ride is still under way.
_LONGEST_CONNECTION = 180.0


class Vehicle:
    """`place` is where it is or is heading, and `free_at` when it expects to be done there."""

    def __init__(
        self,
        day: "Day[Vehicle]",
        run: Run,
        row: int,
        way_home: float = 1.0,
    ) -> None:
        self.day = day
        self.env = day.env
        self.name = run.name
        self.type = run.type
        self.row = row  # in the table of results
        self.tasks = deque(run.tasks)
        self.planned_start = run.start
        self.way_home = way_home
        self.late_pullout = 0.0
        self.breaks_down = math.inf
        self.repair = 0.0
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
        self._rested_for = 0.0
        # Its time less its breaks, and its km: at its first pickup, and after its latest drop-off.
        self.in_service: list[tuple[float, float]] = []
        self.rested: list[int] = []  # the breaks that it has taken
        self.broken = False
        self._idle = False
        for task in run.tasks:
            if task.kind == "pickup":
                day.carriers[task.request] = self
        day.vehicles.append(self)
        self._process = self.env.process(self._work())

    @property
    def started(self) -> bool:
        return not math.isnan(self.start)

    def redirect(self, tasks: Iterable[Task]) -> None:
        """Replace all that the vehicle has yet to begin. A drive or a stop under way goes on."""
        self.tasks.clear()
        self.tasks.extend(tasks)
        if self._idle:
            self._idle = False
            self._process.interrupt()
        elif not self._process.is_alive:
            self._process = self.env.process(self._work())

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
            if not self.is_live(task):
                tasks.popleft()
            elif task.place is not None and task.place != self.place:
                if now >= self.breaks_down:
                    yield from self._break_down()
                else:
                    yield from self._drive(task, now)
            elif (
                task.kind == "break"
                and self.type.end_depot is None
                and not self.has_rides_left()
            ):
                tasks.popleft()  # a hired vehicle's day ends with its last ride
            elif now < task.not_before - 1e-9:
                yield from self._stand_by(task.not_before - now)
            elif task.kind == "pickup":
                yield from self._pick_up(tasks.popleft())
            elif task.kind == "dropoff":
                yield from self._drop_off(tasks.popleft(), now)
            elif task.kind == "break":
                yield from self._rest(tasks.popleft(), now)
            else:
                self.end = now
                self._note("end", tasks.popleft(), now)

    def _stand_by(self, minutes: float) -> Process:
        """Wait, unless the dispatcher has new orders."""
        self._idle = True
        try:
            yield self.env.timeout(minutes)
        except simpy.Interrupt:
            return
        self._idle = False

    def _pull_out(self) -> Process:
        """Start at the planned time, or without a depot at the first pickup. Or stay at home."""
        while self.has_rides_left():
            first = next(self.pickups())
            hired = self.type.depot is None
            due = first.not_before if hired else self.planned_start
            leaves = due + self.late_pullout
            if self.env.now < leaves - 1e-9:
                yield from self._stand_by(leaves - self.env.now)
                continue
            while hired and self.tasks[0] is not first:
                self.tasks.popleft()
            self.start = self.env.now
            self.place = first.place if hired else self.type.depot
            self._note("start", Task("start", NOBODY, self.place, due, due), self.start)
            return
        self.tasks.clear()

    def _drive(self, task: Task, now: float) -> Process:
        assert self.place is not None and task.place is not None
        day = self.day
        travel = self.day.script.problem.travel
        free_flow = travel.minutes.item(self.place, task.place)
        km = travel.km.item(self.place, task.place)
        if task.kind == "pickup":
            factor = day.draws.to_pickup[task.request]
        elif task.kind == "dropoff":
            factor = day.draws.to_dropoff[task.request]
        else:
            factor = self.way_home
        if depends_on_length(day.conditions):
            spread = spread_of(day.conditions, km)
            factor = for_length(factor, day.draws.day_factor, spread, day.conditions)
        parking = 0.0 if task.kind == "end" else day.script.problem.stop_time
        minutes = day.script.traffic.drive(now, free_flow * factor) + parking
        self.place = task.place
        self.km += km
        self.passenger_km += km * self._people
        if not self.aboard:
            self.empty_km += km
        if (
            day.dispatched
        ):  # who expects the usual traffic, and knows nothing of the draw
            self.free_at = now + travel.congestion.drive(now, free_flow) + parking
        if day.log is not None:
            self._note("drive", task, now + minutes)
        yield self.env.timeout(minutes)
        self.free_at = now + minutes

    def _pick_up(self, task: Task) -> Process:
        day = self.day
        env = self.env
        request = task.request
        rescued = not math.isnan(day.picked_up[request])
        if not rescued:
            earlier = day.script.earlier[request]
            # Or else they just stay on.
            returning = earlier != NOBODY and earlier not in self.aboard
            if returning and (day.fates[earlier] is None or day.draws.overrun[request]):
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
        self.rides += 1
        self.aboard.append(request)
        self._people += day.script.people[request]
        if not self.in_service:
            self.in_service.append((now - self._rested_for, self.km))
        if day.log is not None:
            self._note("rescue" if rescued else "pickup", task, now + minutes)
        yield env.timeout(minutes)
        self.free_at = now + minutes
        if not rescued:
            day.boarded[request] = now + minutes

    def _await_rider(self, task: Task) -> Process:
        """Wait for a rider who is still on the outward ride, or still at the appointment."""
        day = self.day
        env = self.env
        request = task.request
        earlier = day.script.earlier[request]
        arrived = env.now
        if day.fates[earlier] is None:
            yield day.over(earlier) | env.timeout(_LONGEST_CONNECTION)
            if day.fates[earlier] is None and day.carriers[request] is self:
                day.settle(request, "missed")
            return
        opens = day.script.requests[request].pickup.earliest + day.shifts[request]
        due = opens if opens > -math.inf else day.promised[request]
        ready = (due) + day.draws.overrun[request]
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
        self._people -= day.script.people[request]
        self.in_service[1:] = [(now + minutes - self._rested_for, self.km)]
        if day.log is not None:
            self._note("dropoff", task, now + minutes)
        yield self.env.timeout(minutes)
        self.free_at = now + minutes
        day.settle(request, "served")

    def _rest(self, task: Task, now: float) -> Process:
        rest = breaks_of(self.type)[task.rest]
        _, closes = rest.opening(self.start)
        if now > closes + TOLERANCE:
            self.late_breaks += 1
        self.rested.append(task.rest)
        self._rested_for += rest.duration
        self.free_at = now + rest.duration
        self._note("break", task, self.free_at)
        yield self.env.timeout(rest.duration)

    def _break_down(self) -> Process:
        """It shows when the vehicle next tries to set off."""
        day = self.day
        now = self.env.now
        self.breaks_down = math.inf
        blank = Task("end", NOBODY, None, now, math.nan)
        if self.repair < math.inf:
            self.free_at = now + self.repair
            self._note("breakdown", blank, self.free_at)
            day.raise_alarm()
            yield self.env.timeout(self.repair)
            return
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

    def _note(self, event: str, task: Task, until: float) -> None:
        if self.day.log is not None:
            km = self.km - self._logged_km
            self._logged_km = self.km
            line = Event(
                time=self.env.now,
                event=event,
                vehicle=self.name,
                request=task.request,
                place=self.place,
                until=until,
                planned=task.planned,
                km=km,
                aboard=len(self.aboard),
            )
            self.day.log.append(line)
