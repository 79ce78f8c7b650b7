"""A drive under way, and the junctions at which it can be cut short."""

from typing import NamedTuple

import numpy as np

from network import TravelTimes

# A junction lies on a route if going by way of it changes neither by more than this.
_SAME_MINUTES = 1e-6
_SAME_KM = 1e-4


class Leg(NamedTuple):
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
        self._along: dict[tuple[int, int], list[int]] = {}

    def next_on(self, leg: Leg, now: float) -> Passing | None:
        """None if the vehicle has passed the last."""
        travel = self._travel
        ends = leg.origin, leg.target
        if ends not in self._along:
            self._along[ends] = self._between(*ends)
        for place in self._along[ends]:
            minutes = self._traffic.drive(leg.origin, place, leg.began, leg.factor)
            left = leg.began + minutes - now
            if left >= 0:
                usual = travel.drive(leg.origin, place, leg.began)
                km_saved = travel.drive_km(*ends) - travel.drive_km(leg.origin, place)
                return Passing(
                    place,
                    now + left,
                    now + left * usual / minutes,
                    km_saved,
                )
        return None

    def _between(self, origin: int, target: int) -> list[int]:
        """In the order of one fastest route, where several are as fast."""
        minutes = self._travel.minutes
        km = self._travel.km
        ahead = self._places
        along = list[int]()
        here = origin
        while True:
            there = minutes[here, ahead]
            onward = minutes[ahead, target]
            detour = km[here, ahead] + km[ahead, target] - km[here, target]
            on_the_way = (
                (np.abs(there + onward - minutes[here, target]) < _SAME_MINUTES)
                & (np.abs(detour) < _SAME_KM)
                & (np.minimum(there, onward) > 2 * _SAME_MINUTES)
            )
            if not on_the_way.any():
                return along
            ahead = ahead[on_the_way]
            here = int(ahead[there[on_the_way].argmin()])
            along.append(here)
