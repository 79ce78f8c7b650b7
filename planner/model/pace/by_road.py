"""The pace where traffic differs by road as well as by hour, so that each leg has its own."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from network import TravelTimes
from network.basics.arrays import Floats
from network.hourly.periods import CYCLE
from planner.model.fleet import VehicleType, breaks_of
from planner.model.pace.clear_windows import ClearWindows
from planner.model.pace.rides import (
    Pace,
    Ride,
    Window,
    dropoff_window,
    longest_break,
)
from planner.model.problem import Problem, Request, Stop

if TYPE_CHECKING:
    from network.hourly.bulk import Bulk

_PAIRS_AT_ONCE = 100_000


class Leaving(NamedTuple):
    """A `RoadPace` notes here when a vehicle can be done at a stop."""

    soonest: float = -math.inf
    latest: float = math.inf
    may_rest: float = math.inf  # the minutes by which a break can put that off


class Entering(NamedTuple):
    """A `RoadPace` notes here when a vehicle is wanted at a stop."""

    opens: float = -math.inf
    closes: float = math.inf
    may_rest: float = math.inf  # likewise, on the way there
    rested_by: float = -math.inf  # and when one that waits for its window is over
    parks: bool = True  # and so takes the problem's `stop_time`


class RoadPace(Pace[Leaving, Entering]):
    """Gives each leg the slowest drive between its two places, at the times that it can be made."""

    start = Leaving()

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        travel = problem.travel
        self._bulk = _bulk_of(travel)
        self._starts = [
            midnight + start
            for midnight in (-CYCLE, 0.0, CYCLE)
            for start in travel.steps.starts
        ]
        self._legs = dict[object, tuple[float, float]]()
        self._clear = ClearWindows(problem)
        self._longest_break = longest_break(problem)
        self.pausing = Entering(*self._clear.working_day, may_rest=0.0, parks=False)
        self.resuming = Leaving(*self._clear.working_day)
        self.rides = {request.id: self._ride(request) for request in problem.requests}

    def end(self, vehicle: VehicleType) -> Entering:
        """Breaks may come last, and then each begins as soon as it can."""
        breaks = breaks_of(vehicle)
        resting = sum(rest.duration for rest in breaks)
        delays = [rest.window[0] for rest in breaks if rest.after_start]
        openings = [rest.window[0] for rest in breaks if not rest.after_start]
        may_rest = resting + max(delays, default=0.0)
        rested_by = resting + max(openings, default=-math.inf)
        _, closes = vehicle.shift
        return Entering(-math.inf, closes, may_rest, rested_by, parks=False)

    def leg(
        self,
        origin: int,
        target: int,
        leaving: Leaving,
        entering: Entering,
    ) -> tuple[float, float]:
        key = origin, target, leaving, entering
        if key not in self._legs:
            spans = _spans(np.array(leaving), np.array(entering))
            minutes, km = self._bulk.slowest(origin, target, spans)
            self._legs[key] = minutes.item(), km.item()
        return self._legs[key]

    def matrices(
        self,
        origins: Any,
        leaving: Sequence[Leaving],
        targets: Any,
        entering: Sequence[Entering],
        travel: TravelTimes | None = None,
    ) -> tuple[Floats, Floats]:
        """As `leg` gives them, from each of these origins to each of these targets.

        `travel` has other traffic between the same places.
        """
        bulk = _bulk_of(travel) if travel else self._bulk
        origins = np.array(origins, np.int64)
        targets = np.array(targets, np.int64)
        leaves = np.reshape(leaving, (-1, len(Leaving._fields))).T
        enters = np.reshape(entering, (-1, len(Entering._fields))).T
        minutes = np.empty((len(origins), len(targets)))
        km = np.empty_like(minutes)
        height = max(1, _PAIRS_AT_ONCE // max(len(targets), 1))
        for first in range(0, len(origins), height):
            rows = slice(first, first + height)
            spans = _spans(leaves[:, rows, None], enters)
            found = bulk.slowest(origins[rows, None], targets, spans)
            minutes[rows], km[rows] = np.reshape(found, (2, *minutes[rows].shape))
        return minutes, km

    def _within(
        self,
        request: Request,
        pickup: Window,
        is_fixed: bool = False,
    ) -> Ride[Leaving, Entering]:
        pickup = self._clear.pickup(request, pickup)
        dropoff = self._clear.dropoff(request, pickup)
        is_narrowed = dropoff != dropoff_window(request, pickup)
        # No break is taken with a rider aboard.
        may_rest = math.inf if self._longest_break else 0.0
        leaving = (
            self._leave(request.pickup, pickup, may_rest=0.0),
            self._leave(request.dropoff, dropoff, may_rest),
        )
        entering = self._enter(pickup, may_rest), self._enter(dropoff, may_rest=0.0)
        return Ride(pickup, leaving, entering, dropoff[1] if is_narrowed else math.inf)

    def _in_working_day(self, window: Window) -> Window:
        """So that a stop with no limit of its own does not meet a road that is closed at night."""
        first, last = self._clear.working_day
        opens, closes = window
        return (
            first if opens == -math.inf else opens,
            last if closes == math.inf else closes,
        )

    def _leave(self, stop: Stop, window: Window, may_rest: float) -> Leaving:
        opens, closes = self._in_working_day(window)
        return Leaving(opens + stop.service, closes + stop.service, may_rest)

    def _enter(self, window: Window, may_rest: float) -> Entering:
        opens, closes = self._in_working_day(window)
        return Entering(opens - self._stop_time, closes - self._stop_time, may_rest)


def _bulk_of(travel: TravelTimes) -> "Bulk":
    from network.hourly.bulk import Bulk

    return Bulk(travel.minutes, travel.km, [travel.steps])


def _spans(leaving: Floats, entering: Floats) -> Floats:
    """From the fields of many a `Leaving` and `Entering`, as `Bulk.slowest` takes them."""
    soonest, latest, may_rest_after = leaving
    opens, closes, may_rest_before, rested_by, _ = entering
    latest = latest + np.minimum(may_rest_after, may_rest_before)
    latest = np.where(may_rest_after > 0, np.maximum(latest, rested_by), latest)
    return np.array(np.broadcast_arrays(soonest, latest, opens, closes))
