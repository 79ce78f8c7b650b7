"""The state of one simulated day, which its vehicles and its dispatcher share."""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import Any, Generic, Literal, NamedTuple, TypeVar

import simpy

from planner.model.duties import NOBODY
from sim.replay.draws import Draws
from sim.replay.script import Script

Carrier = TypeVar("Carrier")  # a vehicle, whose own module builds on this one
Process = Generator[simpy.Event, Any, None]
Fate = Literal[
    "served",
    "no_show",
    "cancelled",
    "not_taken_out",
    "unserved",
    "declined",
    "missed",
    "stranded",
]


class Event(NamedTuple):
    """A line of the log. `km` was driven to get here, and `until` is when the vehicle is free."""

    time: float
    event: str
    vehicle: str | None
    request: int
    place: int | None
    until: float
    planned: float
    km: float
    aboard: int


class Day(Generic[Carrier]):
    def __init__(self, script: Script, draws: Draws, logged: bool) -> None:
        size = len(script.requests)
        self.script = script
        self.draws = draws
        self.conditions = script.conditions
        begins = min([0.0, *(run.start for run in script.runs)])
        self.env = simpy.Environment(
            begins,
        )
        self.log: list[Event] | None = [] if logged else None
        self.vehicles: list[Carrier] = []
        self.dispatched = script.conditions.dispatch != "none"
        self.alarm = self.env.event()  # wakes the dispatcher
        self.waiting: dict[
            int,
            int,
        ] = {}  # requests without a vehicle, and where each rider is
        self.unfinished = size
        # By request:
        self.fates: list[Fate | None] = [None] * size
        self.carriers: list[Carrier | None] = [None] * size
        self.promised = list(script.pickup_times)
        self.shifts = [0.0] * size  # minutes by which a negotiation moved its windows
        self.picked_up = [math.nan] * size
        self.boarded = [math.nan] * size
        self.dropped_off = [math.nan] * size
        self._over: dict[int, simpy.Event] = {}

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
            self.log.append(
                Event(now, event, vehicle, request, None, now, planned, 0.0, 0),
            )

    def settle(self, request: int, fate: Fate) -> None:
        """Close a request. A rider who was not taken out does not ride back."""
        if self.fates[request] is not None:
            return
        self.fates[request] = fate
        self.unfinished -= 1
        if request in self._over:
            self._over.pop(request).succeed()
        if fate == "served":
            return
        self.waiting.pop(request, None)
        self.note(fate, request)
        later = self.script.later[request]
        if later == NOBODY or not math.isnan(self.picked_up[later]):
            return
        if fate != "unserved":
            self.settle(later, "not_taken_out")
        elif math.isnan(self.promised[later]):
            # But a plan that leaves out the way there may mean to drive the way back.
            self.settle(later, "unserved")

    def over(self, request: int) -> simpy.Event:
        """Happens when the request is settled."""
        return self._over.setdefault(request, self.env.event())

    def reopen(self, request: int, place: int) -> None:
        """A rider is at `place` with no vehicle. Only a dispatcher can send one."""
        self.carriers[request] = None
        if self.fates[request] is not None:
            return
        if self.dispatched:
            self.waiting[request] = place
            self.raise_alarm()
        else:
            self.give_up(request)

    def give_up(self, request: int) -> None:
        if math.isnan(self.promised[request]):
            self.settle(request, "declined")
        elif math.isnan(self.picked_up[request]):
            self.settle(request, "missed")
        else:
            self.settle(request, "stranded")

    def raise_alarm(self) -> None:
        if not self.alarm.triggered:
            self.alarm.succeed()

    def call(self, request: int, time: float, event: str) -> Process:
        """A rider asks for a vehicle at this time."""
        yield self.env.timeout(max(0.0, time - self.env.now))
        if self.fates[request] is None:
            self.note(event, request)
            self.reopen(request, self.script.requests[request].pickup.place)
