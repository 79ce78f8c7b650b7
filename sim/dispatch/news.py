"""Where the day has changed since the dispatcher `optimise` last searched."""

import math
from collections.abc import Collection, Iterator

from sim.dispatch.fleet_view import FleetView
from sim.dispatch.running_late import running_late
from sim.replay.day import Day
from sim.replay.vehicle import Vehicle

# Shares of `Conditions.effort`, for a ride that is:
_PLANNED = 0.15  # in the plan, which has put no price on lateness
_BOOKED = 4.0  # newly booked, or in need of another vehicle
_BESIDE_A_GAP = 0.3  # next on a vehicle that has lost a ride
_SLIPPING = 0.5  # heading to be late, or nearly so, by more than before
_NEAR = 0.15  # about to begin

_HORIZON = 60.0  # minutes
_TIGHT = 10.0  # minutes to spare
_NOTICED = 2.0  # minutes


class News:
    """Tells the `SearchingDesk` which rides to search around, and how much each deserves."""

    def __init__(self, day: Day[Vehicle], fleet: FleetView) -> None:
        self._day = day
        self._fleet = fleet
        # When it last looked: the vehicle of each ride that had not begun, and those rides and the calls.
        self._carriers: dict[int, Vehicle] | None = None
        self._known = set[int]()
        self._lateness = dict[int, float]()

    def gather(self, calls: Collection[int]) -> dict[int, float]:
        """By request, its share of the effort. Each piece of news is told once.

        `calls` are the new bookings that the search is to place.
        """
        day = self._day
        carriers = {
            task.request: vehicle
            for vehicle in day.vehicles
            for task in vehicle.manifest.pickups()
        }
        news = dict(self._of_lateness())
        if self._carriers is None:
            news = dict.fromkeys(carriers, _PLANNED)
        else:
            for request, vehicle in self._carriers.items():
                if day.fates[request] not in (None, "served"):
                    news |= dict.fromkeys(self._beside(request, vehicle), _BESIDE_A_GAP)
            calls = [*calls, *sorted(carriers.keys() - self._known)]
        # One search serves all that come in together.
        news |= {request: _BOOKED / math.sqrt(len(calls)) for request in calls}
        self._carriers = carriers
        self._known = {*carriers, *calls}
        return news

    def _of_lateness(self) -> Iterator[tuple[int, float]]:
        day = self._day
        for request, minutes in running_late(day, self._fleet, day.now + _HORIZON):
            before = self._lateness.get(request)
            if before is None:
                self._lateness[request] = max(minutes, -_TIGHT)
                yield request, _NEAR
            elif minutes > before + _NOTICED:
                self._lateness[request] = minutes
                yield request, _SLIPPING

    def _beside(self, request: int, vehicle: Vehicle) -> list[int]:
        planned = self._day.planned_pickup
        others = [task.request for task in vehicle.manifest.pickups()]
        return sorted(others, key=lambda other: abs(planned[other] - planned[request]))[
            :2
        ]
