"""The terms of rides that have not begun, kept from one description of a vehicle to the next.

They change only with something that `Day.touch` is told of, or when one of the rider's rides is
heading to run into the next. The audit compares all that is kept with what is worked out anew.
"""

from typing import NamedTuple

from network.basics.arrays import Floats
from planner.model.duties import NOBODY, Terms
from planner.underway.terms import Obligations
from sim.replay.day import Day
from sim.replay.script import Task
from sim.replay.vehicle import Vehicle


class _Kept(NamedTuple):
    """Holds one ride's terms for `KeptTerms`. They stand while each of `rides` arrives by its time."""

    terms: Terms
    opens: float
    rides: list[tuple[int, float]]


class KeptTerms:
    """Gives the `FleetView` the terms of a pickup, and works out only those that can have changed."""

    def __init__(
        self, day: Day[Vehicle], obligations: Obligations, arrivals: Floats
    ) -> None:
        self._day = day
        self._obligations = obligations
        self._arrivals = arrivals
        self._kept = dict[int, _Kept]()

    def forget_touched(self) -> None:
        for request in self._day.touched:
            self._kept.pop(request, None)
        self._day.touched.clear()

    def of(self, pickup: Task) -> Terms:
        number = pickup.request
        kept = self._kept.get(number)
        if kept and kept.opens == pickup.not_before and self._stands(kept):
            return kept.terms
        assert pickup.place is not None
        terms = self._obligations.terms(number, pickup.place, pickup.not_before)
        kept = _Kept(terms, pickup.not_before, self._handovers(number))
        is_pinned = (
            self._day.requests[number].pinned_to is not None
        )  # which any breakdown may end
        if self._stands(kept) and not is_pinned:
            self._kept[number] = kept
        else:
            self._kept.pop(number, None)
        return terms

    def _stands(self, kept: _Kept) -> bool:
        for ride, time in kept.rides:  # noqa: SIM110, as this is asked of every ride at every look
            if self._arrivals.item(ride) > time:
                return False
        return True

    def _handovers(self, number: int) -> list[tuple[int, float]]:
        """This ride and the one before it, each with the latest arrival that does not bear on the next."""
        day = self._day
        found = []
        for earlier, later in (
            (day.previous(number), number),
            (number, day.following(number)),
        ):
            if NOBODY not in (earlier, later) and day.carriers[later]:
                begins = min(
                    self._obligations.earliest_pickup(later), day.planned_pickup[later]
                )
                found.append((earlier, begins - day.requests[earlier].dropoff.service))
        return found
