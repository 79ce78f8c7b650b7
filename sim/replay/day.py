"""The state of one simulated day, which its vehicles and its dispatcher share."""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import Any, NamedTuple, Protocol, TypeVar

import simpy

from planner.model.duties import NOBODY
from planner.model.problem import is_booked_by
from planner.underway.state import DayState, Fate
from sim.replay.denials import Denial
from sim.replay.draws import Draws
from sim.replay.own_code import raise_if_failed
from sim.replay.own_delays import DayOfDelays
from sim.replay.script import Script
from sim.replay.standards import boards_from, most_lateness, pickup_due, sets_down_from
from sim.replay.traffic import Roads

Process = Generator[simpy.Event, Any, None]

GIVEN_UP = ("no_show", "cancelled", "not_taken_out")  # by the rider
FAILED = ("unserved", "declined", "missed", "stranded")  # by the operator
# Of those who wanted a ride. A poor offer is no denial, but whoever refuses it is not served.
NOT_CARRIED = (*FAILED, "refused")


class Event(NamedTuple):
    """Records one step in a day's log, which `Outcome.events` shows to the user.

    `km` was driven to get here, and `until` is when the vehicle is free. A stop that counts
    as late has its minutes in `late`, and a declined booking or a flat battery has a `reason`.
    `kwh` is what a battery holds by `until`.
    """

    time: float
    event: str
    vehicle: str | None
    request: int
    place: int | None
    until: float
    planned: float
    km: float
    aboard: int
    late: float = 0.0
    reason: str | None = None
    charger: str | None = None
    kwh: float = math.nan


class NotReady(NamedTuple):
    """Records that a vehicle came for a rider before their appointment was over."""

    came: float
    ready: float


class _Vehicle(Protocol):
    """Says what a `Day` knows of a vehicle, whose own module builds on this one."""

    name: str

    @property
    def is_lost(self) -> bool: ...


Carrier = TypeVar("Carrier", bound=_Vehicle)


class Day(DayState[Carrier]):
    """Holds the clock and each request's state on one day, for drivers, the desk and the measures."""

    def __init__(
        self, script: Script, draws: Draws, roads: Roads, logged: bool
    ) -> None:
        super().__init__(script.problem, script.journeys, script.conditions.grace)
        size = len(script.requests)
        self.script = script
        self.draws = draws
        self.traffic = roads.travel
        self.junctions = roads.junctions
        self.delays: DayOfDelays | None = None  # the user's own
        self.conditions = script.conditions
        begins = min([0.0, *(run.start for run in script.runs)])
        self.env = simpy.Environment(begins)
        # By charger, first come first served. One that is closed keeps a plug, for charges in the past.
        self.plugs = {
            charger.name: simpy.Resource(self.env, max(charger.plugs, 1))
            for charger in script.problem.chargers
        }
        self.log: list[Event] | None = [] if logged else None
        self.vehicles: list[Carrier] = []
        self.dispatched = script.dispatcher != "none"
        self.alarm = self.env.event()  # wakes the dispatcher
        # Requests without a vehicle, and where each rider is.
        self.waiting: dict[int, int] = {}
        self.unfinished = size
        self.all_settled = self.env.event()
        self.changed: set[Carrier] = set()  # since the dispatcher's desk last looked
        self.touched: set[int] = set()  # likewise, of the requests
        self.denials: dict[int, Denial] = {}
        self.absent: set[int] = set()  # when a vehicle came for them
        self.gone: set[int] = set()  # by then, as they had waited too long
        self.cancelling: set[int] = set()  # who will, and may not have said so yet
        self.not_ready: dict[int, NotReady] = {}
        # By request:
        self.booked = [
            is_booked_by(request, script.now) or not math.isnan(time)
            for request, time in zip(script.requests, script.pickup_times, strict=True)
        ]
        self.promised = list(script.promised)
        # Until there is an order, a driver may board ahead of the plan.
        self.planned_pickup = list(script.boarding_times)
        self.planned_dropoff = list(script.dropoff_times)
        self.shared = [False] * size  # whether another request was ever aboard with it
        self.shifts = list(script.shifts)
        self._over: dict[int, simpy.Event] = {}

    @property
    def now(self) -> float:
        return self.env.now

    def boards_from(self, request: int) -> float:
        asked = self.requests[request]
        told = self.promised[request]
        return boards_from(self.conditions, asked, told, self.shifts[request])

    def pickup_due(self, request: int) -> float:
        asked = self.requests[request]
        told = self.promised[request]
        return pickup_due(self.conditions, asked, told, self.shifts[request])

    def sets_down_from(self, request: int) -> float:
        asked = self.requests[request]
        return sets_down_from(self.conditions, asked, self.shifts[request])

    def lost_vehicles(self) -> list[str]:
        return [vehicle.name for vehicle in self.vehicles if vehicle.is_lost]

    def begin(self, steps: Process) -> simpy.Process:
        """Start a process. An error that ends it ends the day."""
        process = self.env.process(steps)
        process.callbacks.append(raise_if_failed)
        return process

    def note(
        self,
        event: str,
        request: int,
        vehicle: str | None = None,
        planned: float = math.nan,
    ) -> None:
        """Log something that happens to a request, and takes no time."""
        if self.log is not None:
            now = self.env.now
            line = Event(now, event, vehicle, request, None, now, planned, 0.0, 0)
            if event == "declined":
                line = line._replace(reason=str(self.denials[request]))
            self.log.append(line)

    def settle(self, request: int, fate: Fate) -> None:
        """Close a request. What keeps a rider from going out befalls their return too."""
        if self.fates[request] is not None:
            return
        if (
            fate in FAILED
            and self._is_handed_on(request)
            and self.draws.no_show[request]
        ):
            fate = "no_show"  # whoever goes for them finds nobody either
        if fate in FAILED and request in self.cancelling:
            fate = "cancelled"  # as they would have, with or without a vehicle
        self.close(request, fate)
        later = self.journeys.later[request]
        if fate == "served" or later == NOBODY or not math.isnan(self.picked_up[later]):
            return
        is_booked_back = fate == "refused" and not math.isnan(
            self.script.promised[later]
        )
        if fate in GIVEN_UP or request in self.absent or is_booked_back:
            self.settle(later, "not_taken_out")
        elif fate == "refused" and self.fates[later] is None:
            self.promised[later] = math.nan  # whichever of the two was offered first
            self.settle(later, fate)
        elif fate == "declined":
            self.denials.setdefault(later, Denial.OUTWARD)
            self.settle(later, fate)
        elif fate != "unserved" or math.isnan(self.promised[later]):
            # A plan that leaves out the way there may still mean to drive the way back.
            self.settle(later, fate)

    def close(self, request: int, fate: Fate) -> None:
        """That request alone."""
        self.fates[request] = fate
        self.unfinished -= 1
        if not self.unfinished:
            self.all_settled.succeed()
        self.touch(request)
        if request in self._over:
            self._over.pop(request).succeed()
        if fate != "served":
            self.waiting.pop(request, None)
            self.note(fate, request)

    def _is_handed_on(self, request: int) -> bool:
        """Whether it is left to others, before anyone has looked for the rider."""
        has_a_price = self.script.problem.unserved_cost is not None
        was_called_for = request in self.absent or request in self.gone
        unseen = math.isnan(self.picked_up[request]) and not was_called_for
        return unseen and has_a_price

    def touch(self, request: int) -> None:
        """Something has changed for a rider, and so for the vehicles of all their rides."""
        if self.dispatched:
            for ride in self.journeys.rides[request]:
                self.touched.add(ride)
                if (carrier := self.carriers[ride]) is not None:
                    self.changed.add(carrier)

    def touch_all(self) -> None:
        """The desk's picture of every vehicle is out of date."""
        self.changed.update(self.vehicles)

    def minutes_late(self, kind: str, request: int) -> float:
        """Of a pickup or a drop-off that begins now; 0 if it counts as on time.

        Where the rider was not ready, the pickup is judged by when a vehicle first came.
        """
        begins = self.env.now
        if kind == "pickup":
            due = self.pickup_due(request)
            if request in self.not_ready:
                begins = self.not_ready[request].came
        else:
            due = self.dropoff_due(request)
        late = begins - due
        return late if late > most_lateness(self.conditions) else 0.0

    def over(self, request: int) -> simpy.Event:
        """Happens when the request is settled."""
        return self._over.setdefault(request, self.env.event())

    def reopen(self, request: int, place: int) -> None:
        """A rider is at `place` with no vehicle. Only a dispatcher can send one."""
        self.touch(request)
        if not math.isnan(self.picked_up[request]):
            self.rescued.add(request)
        self.carriers[request] = None
        if self.fates[request] is not None:
            return
        if self.dispatched:
            self.waiting[request] = place
            self.raise_alarm()
        else:
            self.give_up(request)

    def give_up(self, request: int, denial: Denial = Denial.NO_DISPATCHER) -> None:
        if math.isnan(self.promised[request]):
            self.denials[request] = denial
            self.settle(request, "declined")
        elif not math.isnan(self.picked_up[request]):
            self.settle(request, "stranded")
        elif request in self.not_ready:
            self.settle(request, self.fate_of_a_vain_call(request))
        else:
            self.settle(request, "missed")

    def fate_of_a_vain_call(self, request: int) -> Fate:
        """A rider who does not board is a no-show only if the vehicle came on time."""
        return "missed" if self.minutes_late("pickup", request) else "no_show"

    def raise_alarm(self) -> None:
        if not self.alarm.triggered:
            self.alarm.succeed()

    def call(self, request: int, time: float, event: str) -> Process:
        """A rider asks for a vehicle at this time."""
        yield self.env.timeout(max(0.0, time - self.env.now))
        if self.fates[request] is None:
            self.booked[request] = True
            self.touch(request)
            self.note(event, request)
            self.reopen(request, self.script.requests[request].pickup.place)
