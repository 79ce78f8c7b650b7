"""Moving idle vehicles towards the demand that has been seen.

It is a greedy form of maximum expected covering. The recent calls stand for those
to come, and a vehicle covers one if it could be there in time. Each may be busy, so a second or a
third that covers a call is still worth something.
"""

import math

import numpy as np

from network.basics.arrays import Floats
from sim.dispatch.relocating import move
from sim.replay.day import Day
from sim.replay.vehicle import Stage, Vehicle

_MEMORY = 90.0  # minutes, after which a call counts 1/e as much
_MOST_CALLS = 200
_FEWEST_CALLS = 5
_BUSY = 0.6  # the chance that a vehicle cannot take a call
_MOST_REACH = 15.0  # minutes; a call with more notice is still served best from near by
# Shares of the calls that a move must come to cover: at least, and for each minute of driving.
_LEAST_GAIN = 0.02
_GAIN_A_MINUTE = 0.006


def reposition(day: Day[Vehicle]) -> None:
    idle = [vehicle for vehicle in day.vehicles if _is_left_to_demand(vehicle)]
    if not idle:
        return
    calls = _Calls(day)
    if len(calls.places) < _FEWEST_CALLS:
        return
    free_at = {
        vehicle: place
        for vehicle in day.vehicles
        if (place := _place_when_free(vehicle)) is not None
    }
    cover = sum(calls.covered_from(place) for place in free_at.values())
    posts = np.unique(calls.places).tolist()
    from_posts = np.array([calls.covered_from(place) for place in posts])
    for vehicle in idle:
        here = free_at[vehicle]
        cover = cover - calls.covered_from(here)
        worth = calls.weights * _BUSY**cover
        gains = from_posts @ worth - calls.covered_from(here) @ worth
        gains -= _GAIN_A_MINUTE * calls.drives(here, posts)
        post = posts[int(gains.argmax())]
        if gains.max() > _LEAST_GAIN and move(vehicle, post):
            here = post
        cover = cover + calls.covered_from(here)


def _is_left_to_demand(vehicle: Vehicle) -> bool:
    """One that a dispatcher has placed stays there until its next ride."""
    is_held = vehicle.standby is not None and vehicle.standby.is_held
    return vehicle.is_standing_by() and not is_held


def _place_when_free(vehicle: Vehicle) -> int | None:
    """None if it is not on duty."""
    if vehicle.stage not in (Stage.OUT, Stage.IN_REPAIR):
        return None
    if vehicle.standby and vehicle.standby.is_held and vehicle.standby.post is not None:
        return vehicle.standby.post
    dropoffs = [task for task in vehicle.manifest.live() if task.kind == "dropoff"]
    return dropoffs[-1].place if dropoffs else vehicle.place


class _Calls:
    """Shows `reposition` the latest bookings of the day, whether or not they were accepted."""

    def __init__(self, day: Day[Vehicle]) -> None:
        now = day.env.now
        problem = day.script.problem
        seen = [
            (request.booked_at, request.pickup.place, request.pickup.latest)
            for request in day.script.requests
            if request.booked_at is not None and request.booked_at <= now
        ]
        booked_at, places, latest = np.reshape(sorted(seen)[-_MOST_CALLS:], (-1, 3)).T
        self.places = places.astype(int)
        weights = np.exp((booked_at - now) / _MEMORY)
        self.weights = weights / max(weights.sum(), math.ulp(0))
        self._reach = np.minimum(latest - booked_at - problem.stop_time, _MOST_REACH)
        self._travel = problem.travel
        self._now = now

    def drives(self, origin: int, targets: list[int]) -> Floats:
        minutes, _ = self._travel.between(origin, targets, self._now)
        return minutes

    def covered_from(self, place: int) -> Floats:
        """For each call, 1 from next door, falling to a half at the edge of its reach, and 0 beyond."""
        minutes, _ = self._travel.between(place, self.places, self._now)
        nearness = 1 - minutes / np.maximum(2 * self._reach, 1e-9)
        return np.where(minutes <= self._reach, nearness, 0.0)
