"""The rider's side of a ride: being there for the pickup, and sitting in the vehicle."""

import math
from enum import Enum, auto
from typing import Any

from planner.model.duties import NOBODY
from sim.replay.day import Day
from sim.replay.manifest import Manifest
from sim.replay.responses import has_left


class Rider(Enum):
    """Says where a rider is when a vehicle comes for them. The driver acts on it."""

    AT_THE_DOOR = auto()
    STRANDED = auto()  # by the breakdown of a vehicle that they were aboard
    YET_TO_ALIGHT = auto()  # from an earlier ride in this vehicle, which ends here
    ON_AN_EARLIER_RIDE = auto()  # with another vehicle, or waiting for one
    AT_THE_APPOINTMENT = auto()  # which runs over
    ABSENT = auto()
    GONE = auto()  # since the vehicle is too late
    CANCELS = auto()  # at the door, as the vehicle has come before they did so


class Cabin:
    """Keeps track of who is in a vehicle, for its driver, its odometer and the desk."""

    __slots__ = ("_day", "aboard", "people", "rides")

    def __init__(self, day: Day[Any]) -> None:
        self._day = day
        self.aboard: list[int] = []  # requests
        self.people = 0
        self.rides = 0  # that ended here, so that a rescued ride is charged for once

    def board(self, request: int) -> None:
        day = self._day
        self.aboard.append(request)
        self.people += day.script.people[request]
        if len(self.aboard) > 1:
            for fellow in self.aboard:
                day.shared[fellow] = True

    def alight(self, request: int) -> None:
        self.aboard.remove(request)
        self.people -= self._day.script.people[request]
        self.rides += 1

    def strand(self, place: int) -> None:
        """All get off here, and need another vehicle."""
        for request in self.aboard:
            self._day.reopen(request, place)
        self.aboard.clear()
        self.people = 0


def find_rider(day: Day[Any], request: int, manifest: Manifest, cabin: Cabin) -> Rider:
    """Where the rider is, for a vehicle that is at their pickup now."""
    if not math.isnan(day.picked_up[request]):
        return Rider.STRANDED
    if request in day.cancelling:
        return Rider.CANCELS
    if day.journeys.earlier[request] != NOBODY:
        earlier = day.previous(request)
        if earlier == NOBODY:
            if day.draws.overrun[request]:
                return Rider.AT_THE_APPOINTMENT
        elif earlier not in cabin.aboard:
            return Rider.ON_AN_EARLIER_RIDE
        elif manifest.dropoff_at(manifest[0].place, earlier):
            # They get off first if this is their stop. Else a schedule has them just stay on.
            return Rider.YET_TO_ALIGHT
    if has_left(day, request):
        return Rider.GONE
    if day.draws.no_show[request]:
        return Rider.ABSENT
    return Rider.AT_THE_DOOR


def appointment_ends(day: Day[Any], request: int) -> float:
    """When the rider is ready for this return ride."""
    opens = day.script.requests[request].pickup.earliest + day.shifts[request]
    due = opens if opens > -math.inf else day.promised[request]
    return due + day.draws.overrun[request]
