"""Keeping a ride clear of a closure or a sharp jam that covers only part of its windows.

A leg is planned in the slowest traffic of its windows. If that is a wait of two hours at a closed
road, every plan would pay for it, though the ride could be driven ten minutes later. So such a
ride is planned in the part of its windows in which a vehicle of its own would get through.
"""

from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from network.basics.clock import DAY
from planner.model.pace.rides import Window, dropoff_window
from planner.model.problem import Problem, Request, parking_time

# Driving is held up if it takes longer than at the best time by both of these,
_HELD_UP_MINUTES = 10.0
_HELD_UP_SHARE = 0.5
# or if it waits at closed roads for so much longer.
_LONGER_WAIT = 0.5
# Minutes between the times that are tried: to find whether it ever is, and then when.
_COARSE = 5.0
_FINE = 1.0


class _Driving(NamedTuple):
    """Holds the minutes of some drives that `ClearWindows` tries, and those of them that are waits."""

    minutes: float = 0.0
    waits: float = 0.0

    def then(self, other: "_Driving") -> "_Driving":
        return _Driving(self.minutes + other.minutes, self.waits + other.waits)

    def is_held_up(self, best: "_Driving") -> bool:
        allowed = max(_HELD_UP_MINUTES, _HELD_UP_SHARE * best.minutes)
        waits_longer = self.waits > best.waits + _LONGER_WAIT
        return waits_longer or self.minutes > best.minutes + allowed


class _Trial(NamedTuple):
    """Holds what boarding at one time would mean for a vehicle that has only this ride."""

    time: float
    driving: _Driving
    is_possible: bool


class ClearWindows:
    """Narrows the windows of a problem's rides, for its `RoadPace`.

    Attributes:
        working_day: From the start of the first shift to the end of the last.
    """

    def __init__(self, problem: Problem) -> None:
        self._travel = problem.travel
        self._stop_time = problem.stop_time
        opens, closes = zip(*(vehicle.shift for vehicle in problem.fleet), strict=True)
        self.working_day = min(opens), max(closes)
        # By their two depots: from when until when vehicles work.
        self._hours = dict[tuple[int | None, int | None], Window]()
        for vehicle in problem.fleet:
            depots = vehicle.depot, vehicle.end_depot
            first, last = self._hours.get(depots, vehicle.shift)
            self._hours[depots] = (
                min(first, vehicle.shift[0]),
                max(last, vehicle.shift[1]),
            )

    def pickup(self, request: Request, window: Window) -> Window:
        """The longest part of it in which driving is not held up, or the whole if it never is."""
        first = max(window[0], self.working_day[0], 0.0)
        last = min(window[1], self.working_day[1], first + DAY)
        if not first < last:
            return window
        tried = [
            self._boarding(request, time).driving
            for time in _times(first, last, _COARSE)
        ]
        best = min(tried)
        if not any(driving.is_held_up(best) for driving in tried):
            return window
        trials = [self._boarding(request, time) for time in _times(first, last, _FINE)]
        possible = [trial.driving for trial in trials if trial.is_possible]
        if not possible:
            return window
        best = min(possible)
        runs = groupby(
            trials,
            lambda trial: trial.is_possible and not trial.driving.is_held_up(best),
        )
        longest = max((list(run) for is_clear, run in runs if is_clear), key=len)
        return longest[0].time, longest[-1].time

    def dropoff(self, request: Request, pickup: Window) -> Window:
        """For a ride that boards in that window. It closes before a later arrival would be held up."""
        opens, closes = dropoff_window(request, pickup)
        boards = max(pickup[0], self.working_day[0], 0.0)
        soonest = max(opens, self._arrival(request, boards))
        last = min(closes, self.working_day[1], soonest + DAY)
        if not soonest < last:
            return opens, closes
        best = self._alighting(request, soonest)

        def is_held_up(time: float) -> bool:
            return self._alighting(request, time).is_held_up(best)

        if any(map(is_held_up, _times(soonest, last, _COARSE))):
            for time, later in pairwise(_times(soonest, last, _FINE)):
                if is_held_up(later):
                    return opens, time
        return opens, closes

    def _arrival(self, request: Request, boards: float) -> float:
        leaves = boards + request.pickup.service
        drive = self._travel.drive(request.pickup.place, request.dropoff.place, leaves)
        return leaves + drive + parking_time(request, self._stop_time)

    def _boarding(self, request: Request, time: float) -> _Trial:
        pickup = request.pickup
        dropoff = request.dropoff
        leaves = time + pickup.service
        ride = self._leaving(pickup.place, dropoff.place, leaves)
        arrives = leaves + ride.minutes + parking_time(request, self._stop_time)
        alights = max(arrives, dropoff.earliest)
        is_in_time = alights <= min(dropoff.latest, leaves + request.max_ride)
        is_in_a_shift = False
        ways = []
        for (depot, end_depot), (opens, closes) in self._hours.items():
            parks = time - (0.0 if depot in (None, pickup.place) else self._stop_time)
            out = self._arriving(depot, pickup.place, parks)
            home = self._leaving(dropoff.place, end_depot, alights + dropoff.service)
            ends = alights + dropoff.service + home.minutes
            is_in_a_shift = is_in_a_shift or (
                opens <= parks - out.minutes and ends <= closes
            )
            if depot is not None:
                ways.append(out.then(home))
        driving = ride.then(min(ways, default=_Driving()))
        return _Trial(time, driving, is_in_time and is_in_a_shift)

    def _alighting(self, request: Request, time: float) -> _Driving:
        """To a drop-off at this time, and home from it."""
        dropoff = request.dropoff
        parks = time - parking_time(request, self._stop_time)
        ride = self._arriving(request.pickup.place, dropoff.place, parks)
        ways = [
            self._leaving(dropoff.place, end_depot, time + dropoff.service)
            for _, end_depot in self._hours
            if end_depot is not None
        ]
        return ride.then(min(ways, default=_Driving()))

    def _leaving(self, origin: int, target: int | None, time: float) -> _Driving:
        if target is None:
            return _Driving()
        minutes = self._travel.drive(origin, target, time)
        return _Driving(
            minutes, self._travel.waits(origin, target, time, time + minutes)
        )

    def _arriving(self, origin: int | None, target: int, time: float) -> _Driving:
        if origin is None:
            return _Driving()
        minutes = self._travel.drive_until(origin, target, time)
        return _Driving(
            minutes, self._travel.waits(origin, target, time - minutes, time)
        )


def _times(first: float, last: float, apart: float) -> list[float]:
    return [*np.arange(first, last, apart).tolist(), last]
