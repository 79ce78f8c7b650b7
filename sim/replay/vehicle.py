"""A vehicle's state, and the changes to it. Time passes in `driver.py`.

Its day goes through these stages:

    NOT_STARTED -> OUT <-> HOME
                   OUT <-> IN_REPAIR
                   OUT  -> BROKEN
    NOT_STARTED -> WITHDRAWN

Each part of a split shift has a `Vehicle` of its own, which knows the others.
"""

import math
from collections.abc import Callable, Iterable
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

import simpy

from planner.model.duties import NOBODY
from sim.replay.battery import BatteryGauge
from sim.replay.breaks import Breaks, DepotBreak
from sim.replay.day import Day
from sim.replay.legs import DriveUnderWay, Passing
from sim.replay.logbook import Logbook
from sim.replay.manifest import Manifest
from sim.replay.odometer import Odometer
from sim.replay.on_duty import stays_out
from sim.replay.revenue import Revenue
from sim.replay.rider import Cabin
from sim.replay.script import Run, Task
from sim.replay.standards import TOLERANCE
from sim.replay.standby import Intent, Standby


class Stage(Enum):
    """Says how far a vehicle's day has got, for its driver and the desk."""

    NOT_STARTED = auto()
    OUT = auto()
    IN_REPAIR = auto()
    HOME = auto()  # with its day done, unless it is sent out again
    BROKEN = auto()  # for the rest of the day
    WITHDRAWN = (
        auto()
    )  # out of service, as after a breakdown in an earlier part of its split shift


class Activity(Enum):
    """Says whether new orders from the desk reach a vehicle's driver at once."""

    WAITING = auto()  # and woken by them
    OCCUPIED = auto()  # with a drive, a stop or a pause, or gone for the day


class Position(NamedTuple):
    """Tells the desk where and when a vehicle can first follow new orders, and its km by then."""

    place: int | None
    free_at: float
    km: float


class Vehicle:
    """Holds one vehicle's state on a day. A `Driver` moves it, and the desk gives it orders."""

    def __init__(self, day: "Day[Vehicle]", run: Run, row: int) -> None:
        self.day = day
        self.name = run.name
        self.type = run.type
        self.row = row  # its place in the order of the day's vehicles
        self.is_in_service = run.name not in day.script.out_of_service
        self.works_whole_shift = self.is_in_service and day.script.works_whole_shift(
            run.type
        )

        self.stage = (
            Stage.NOT_STARTED if self.is_in_service or run.tasks else Stage.WITHDRAWN
        )
        self.activity = Activity.OCCUPIED
        self.planned_start = run.start
        self._went_out = (
            bool(run.tasks) and run.start < day.script.now
        )  # before its plan was made
        self.start = math.nan
        self.end = math.nan
        self.place: int | None = None  # where it is, or is heading
        self.free_at = -math.inf  # when it expects to be done there
        self._paused_until = -math.inf
        self.leg: DriveUnderWay | None = None  # while it drives, and could be diverted
        self.standby: Standby | None = None  # once it has started, if it stays out
        self.first_post: int | None = None  # where it is to wait, until it pulls out

        self.manifest = Manifest(day, self, run)
        self.cabin = Cabin(day)
        self.odometer = Odometer(self.cabin)
        self.revenue = Revenue(run.type.name in day.script.hired)
        self.breaks = Breaks(run.type)
        self.battery: BatteryGauge | None = None
        if run.type.battery:
            self.battery = BatteryGauge(
                day.problem, run.type.battery, day.draws.energy_factor, self.odometer
            )
        self.logbook: Logbook | None = None
        if day.log is not None:
            self.logbook = Logbook(
                day, run.name, self.cabin, self.odometer, self.battery
            )
        self.on_orders: Callable[[], None] = lambda: None  # its driver listens here

        for task in run.tasks:
            if task.kind == "pickup":
                day.carriers[task.request] = self
        self.other_parts = other_parts_of(day, run.name)  # of its split shift
        for part in self.other_parts:
            part.other_parts.append(self)
        self._signed_off: simpy.Event | None = None
        day.vehicles.append(self)

    # What the desk asks.

    @property
    def started(self) -> bool:
        return self.stage not in (Stage.NOT_STARTED, Stage.WITHDRAWN)

    @property
    def is_lost(self) -> bool:
        """Whether it takes no further ride, as after a breakdown in this part or an earlier one."""
        return self.stage in (Stage.BROKEN, Stage.WITHDRAWN) or not self.is_in_service

    def has_work(self) -> bool:
        """Whether it is out, or has yet to go out."""
        is_due_out = (
            self._went_out or self.works_whole_shift or self.first_post is not None
        )
        if self.stage is Stage.NOT_STARTED and is_due_out:
            return True
        return self.stage in (Stage.OUT, Stage.IN_REPAIR) or self.manifest.has_rides()

    def earlier_part_at_work(self) -> "Vehicle | None":
        """One of its split shift that has to pull in before this can pull out."""
        for part in self.other_parts:
            if part.type.shift < self.type.shift and part.has_work():
                return part
        return None

    def position(self) -> Position:
        km = self.odometer.km
        if passing := self.next_junction():
            return Position(passing.place, passing.expected, km - passing.km_saved)
        if self.battery and self.battery.queued:
            return Position(
                self.place, self.day.env.now + self.battery.queued.minutes, km
            )
        return Position(self.place, max(self.day.env.now, self.free_at), km)

    def next_junction(self) -> Passing | None:
        """Where its drive could be cut short."""
        junctions = self.day.junctions
        if junctions and self.leg:
            return junctions.next_on(self.leg, self.day.env.now)
        return None

    def due_out(self) -> float:
        """Its planned start. Without a depot, that is the planned time of its first pickup."""
        if self.type.depot is None and (first := self.manifest.next_pickup()):
            return first.planned
        return self.planned_start

    def is_done(self) -> bool:
        """Whether it is home, with no ride to go out for."""
        return self.stage is Stage.HOME and not self.manifest.has_rides()

    def is_gone(self) -> bool:
        """Whether it was hired for a trip that is over."""
        has_no_depot = self.type.depot is None and self.type.end_depot is None
        return has_no_depot and self.type.count is None and self.is_done()

    def breaks_at_depot(self) -> list[DepotBreak]:
        """Those that have begun while it stood with its day done."""
        if self.is_done():
            return self.breaks.begun_at_depot(self.start, self.end, self.day.env.now)
        return list(self.breaks.at_depot)

    def is_free_on_duty(self) -> bool:
        """Whether it stays out, though it has no ride left."""
        if self.standby is None or self.standby.intent is Intent.LEAVE:
            return False
        return not (self.manifest.has_rides() or self.needs_a_last_charge())

    def needs_a_last_charge(self) -> bool:
        """Whether it has one among its tasks, and could not go home without."""
        if not (self.battery and self.manifest.has_a_charge()) or self.place is None:
            return False
        now = self.day.env.now
        sites = [task.place for task in self.manifest if task.kind == "break"]
        stops = [
            place
            for place in [self.place, *sites, self.type.end_depot]
            if place is not None
        ]
        km = sum(self.day.problem.travel.drive_km(*leg, now) for leg in pairwise(stops))
        return km > self.battery.range_km

    def is_standing_by(self) -> bool:
        """Whether it is on duty with nothing to do, and not on the move."""
        return self.activity is Activity.WAITING and self.is_free_on_duty()

    def range_km(self, km_elsewhere: float) -> float:
        """That it has left with no charge. Its run's other parts take `km_elsewhere`."""
        km = self.type.max_km - self.odometer.km - km_elsewhere
        return min(km, self.battery.range_km) if self.battery else km

    def can_wait_at(self, place: int, km_elsewhere: float) -> bool:
        assert self.standby and self.place is not None
        now = self.day.env.now
        return self.standby.allows_a_move(
            now, self.place, place, self.range_km(km_elsewhere)
        )

    # What the desk orders.

    def redirect(self, tasks: Iterable[Task]) -> None:
        """Replace all that the vehicle has yet to begin. A stop under way goes on.

        So does a drive, unless there is a junction ahead and the next task is elsewhere.
        """
        self.manifest.clear()
        self.manifest.extend(tasks)
        self.day.changed.add(self)
        self.first_post = None
        if self.standby:
            self.standby.recall()
        self.on_orders()

    def look_again(self) -> None:
        """Its tasks stand, but its driver may be waiting for or heading to one that is no longer live."""
        self.redirect(list(self.manifest))

    def wait_at(self, place: int) -> None:
        """Send a vehicle that is standing by to wait elsewhere."""
        assert self.standby
        self.look_again()
        self.standby.post = place

    def go_on_duty_at(self, place: int) -> None:
        """Bring out a vehicle that has no ride, to wait at this place."""
        now = self.day.env.now
        self.planned_start = now
        self.redirect([Task("end", NOBODY, self.type.end_depot, -math.inf, now)])
        self.first_post = place

    # What its driver does.

    def pull_out(self, place: int | None, planned: float, longest: float) -> None:
        """If it stays out between rides, it does so for `longest` minutes at most."""
        day = self.day
        self.stage = Stage.OUT
        self.start = day.env.now
        self.place = place
        self.add_settled(day.script.detours.get(self.name, 0.0))
        self.manifest.hold_breaks(self.start)
        if self.is_in_service and stays_out(day.conditions, self.type):
            taken = self.breaks.taken
            hours = self.start, self.start + longest
            self.standby = Standby(day.script, self.type, hours, taken, self.row)
        self.note("start", Task("start", NOBODY, place, planned, planned), self.start)

    def add_settled(self, km: float) -> None:
        """That were driven before the plan was made."""
        self.odometer.add(km)
        if self.battery:
            self.battery.settled_km += km

    def head_for_first_post(self, km_elsewhere: float) -> None:
        """If it has just pulled out for one, and not so late that the move no longer fits."""
        post = self.first_post
        self.first_post = None
        if self.standby and post is not None and self.can_wait_at(post, km_elsewhere):
            self.standby.post = post
            self.standby.is_held = True

    def divert(self, passing: Passing) -> None:
        """End the drive at this junction."""
        assert self.leg is not None
        self.odometer.add(-passing.km_saved)
        if self.logbook:
            self.logbook.cut_short(self.leg.line, passing)
        self.leg = None
        self.place = passing.place
        self.free_at = passing.expected

    def take_break(self, number: int, begins: float, planned: float) -> None:
        minutes = self.breaks.take(number, begins, self.start)
        self._pause(begins, begins + minutes)
        if self.logbook:
            task = Task("break", NOBODY, None, begins, planned, number)
            self.logbook.write(begins, "break", task, self.place, begins + minutes)

    def plug_in(self, task: Task) -> None:
        assert self.battery and self.battery.queued
        now = self.day.env.now
        came = self.battery.queued.begins
        if self.logbook and now > came + TOLERANCE:
            self.logbook.write(came, "queue", task, self.place, now)
        charge = self.battery.plug_in(now)
        self._pause(came, now + charge.minutes)
        self.note("charge", task, self.free_at)
        self.day.changed.add(self)

    def _pause(self, begins: float, ends: float) -> None:
        """Where a break and a charge overlap, their minutes count once."""
        self.revenue.rest(max(0.0, ends - max(begins, self._paused_until)))
        self._paused_until = max(ends, self._paused_until)
        self.free_at = self._paused_until

    def pull_in(self, task: Task) -> None:
        self.stage = Stage.HOME
        self.end = self.day.env.now
        self.revenue.pull_in()
        self.note("end", task, self.end)

    def signed_off(self) -> simpy.Event:
        """Happens when its driver next has nothing left to do."""
        if self._signed_off is None:
            self._signed_off = self.day.env.event()
        return self._signed_off

    def sign_off(self) -> None:
        if self._signed_off is not None:
            self._signed_off.succeed()
            self._signed_off = None

    def go_out_again(self) -> None:
        for number, begins, _ in self.breaks.at_depot:
            self.take_break(number, begins, begins)
        self.breaks.at_depot = []
        self.stage = Stage.OUT

    def begin_repair(self, minutes: float) -> None:
        now = self.day.env.now
        self.stage = Stage.IN_REPAIR
        self.note("breakdown", errand(None, now), now + minutes)
        self.day.raise_alarm()

    def end_repair(self) -> None:
        self.stage = Stage.OUT
        self.day.raise_alarm()

    def run_flat(self) -> None:
        assert self.battery
        self.battery.ran_flat = True
        self.break_down_for_good()

    def break_down_for_good(self) -> None:
        """Its day ends where it stands, and all its riders need another vehicle."""
        assert self.place is not None
        now = self.day.env.now
        self.stage = Stage.BROKEN
        self.end = now
        if self.cabin.aboard:
            self.revenue.drop_off(now, self.odometer.km)
        self.revenue.pull_in()
        self.note("breakdown", errand(None, now), now)
        self.cabin.strand(self.place)
        self._give_up_rides()
        self.note("end", errand(None, now), now)
        for part in self.other_parts:
            if not part.started:
                part.withdraw()

    def withdraw(self) -> None:
        """This part of a split shift will not go out."""
        self.stage = Stage.WITHDRAWN
        self._give_up_rides()
        self.redirect([])

    def _give_up_rides(self) -> None:
        for task in self.manifest.pickups():
            assert task.place is not None
            self.day.reopen(task.request, task.place)
        self.manifest.clear()

    def note(self, event: str, task: Task, until: float) -> None:
        """Log what it begins now."""
        if self.logbook:
            self.logbook.write(self.day.env.now, event, task, self.place, until)


def other_parts_of(day: "Day[Vehicle]", name: str) -> list[Vehicle]:
    """The other parts of this vehicle's split shift that are planned or were called out."""
    problem = day.script.problem
    parts = problem.split_runs.get(problem.run_of(name))
    if not parts:
        return []
    return [each for each in day.vehicles if each.name in parts and each.name != name]


def errand(place: int | None, now: float) -> Task:
    """A task that no plan has, and that is for no rider."""
    return Task("end", NOBODY, place, now, math.nan)
