"""A drive under way, and the junctions at which it can be cut short."""

from typing import NamedTuple

import numpy as np

from network import TravelTimes
from network.hourly.layers import rounding_error

# A junction lies on a route if going by way of it changes neither by more than this.
_SAME_MINUTES = 1e-6
_SAME_KM = 1e-4


class DriveUnderWay(NamedTuple):
    """Describes a drive under way, so that `Junctions` can tell how far it has got."""

    origin: int
    target: int
    began: float
    factor: float  # as drawn, on the travel time
    line: int  # of the day's log


class Passing(NamedTuple):
    """Tells the desk and the driver of a junction ahead, at which a drive could end."""

    place: int
    arrives: float
    expected: (
        float  # by someone who sees where the vehicle is, and expects the usual traffic
    )
    km_saved: float  # of the leg, if it ends there


class Junctions:
    """Finds the next junction on a drive, where the desk can divert the vehicle.

    `traffic` has the same drives in the day's real traffic.
    """

    def __init__(self, travel: TravelTimes, traffic: TravelTimes) -> None:
        self._travel = travel
        self._traffic = traffic
        self._places = np.array(travel.junctions, int)
        self._along: dict[tuple[int, int, float], list[int]] = {}
        self._asked_at: float | None = None
        self._answers: dict[DriveUnderWay, Passing | None] = {}

    def next_on(self, leg: DriveUnderWay, now: float) -> Passing | None:
        """None if the vehicle has passed the last. A decision asks this of each drive many times."""
        if now != self._asked_at:
            self._asked_at = now
            self._answers.clear()
        if leg not in self._answers:
            self._answers[leg] = self._next_on(leg, now)
        return self._answers[leg]

    def _next_on(self, leg: DriveUnderWay, now: float) -> Passing | None:
        travel = self._travel
        traffic = self._traffic
        ends = leg.origin, leg.target
        time = traffic.route_time(*ends, leg.began)
        route = *ends, time
        if route not in self._along:
            self._along[route] = self._between(*route)
        for place in self._along[route]:
            minutes = traffic.drive(leg.origin, place, leg.began, leg.factor)
            left = leg.began + minutes - now
            if left >= 0:
                usual = travel.drive(leg.origin, place, leg.began)
                _, km = traffic.between(leg.origin, [leg.target, place], time)
                km_saved = float(km[0] - km[1])
                return Passing(
                    place,
                    now + left,
                    now + left * usual / minutes,
                    km_saved,
                )
        return None

    def _between(self, origin: int, target: int, time: float) -> list[int]:
        """In the order of one fastest route at that time, where several are as fast."""
        traffic = self._traffic
        ahead = self._places
        along = list[int]()
        here = origin
        while True:
            minutes, km = traffic.between(here, target, time)
            there, km_there = traffic.between(here, ahead, time)
            onward, km_onward = traffic.between(ahead, target, time)
            error = rounding_error(len(traffic)) if traffic.hours else 0.0
            on_the_way = (
                (np.abs(there + onward - minutes) < _SAME_MINUTES + error * minutes)
                & (np.abs(km_there + km_onward - km) < _SAME_KM + error * km)
                & (np.minimum(there, onward) > 2 * _SAME_MINUTES)
            )
            if not on_the_way.any():
                return along
            ahead = ahead[on_the_way]
            here = int(ahead[there[on_the_way].argmin()])
            along.append(here)
