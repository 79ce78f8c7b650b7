"""The plugs that vehicles' orders need, as against those that the kernel last chose for their routes."""

from collections.abc import Iterable, Sequence

import numpy as np

from planner.kernel.tables.data import BOOKINGS, Solution
from planner.kernel.workspace import book
from planner.model.duties import NOBODY, TimedStop
from planner.model.energy import PlugBooking
from planner.model.problem import Problem


class PlugBook:
    """Keeps the `Replanner` from sending a vehicle to a plug that another's driver counts on."""

    def __init__(self, problem: Problem, solution: Solution) -> None:
        self._problem = problem
        self._solution = solution
        # By slot: the bookings that a search may give up, and those that it may not.
        self._booked = dict[int, tuple[Sequence[PlugBooking], Sequence[PlugBooking]]]()

    def clear(self) -> None:
        self._booked.clear()
        self._solution.detours[:] = 0

    def book(
        self,
        slot: int,
        stops: Iterable[TimedStop],
        in_use: Sequence[PlugBooking],
        needs_one: bool = False,
    ) -> None:
        """Take note of the plugs that a vehicle's orders need.

        They stay taken whatever a search does, if it has no ride, or `needs_one` even to go home.
        """
        stops = list(stops)
        planned = [
            PlugBooking(stop.charger, stop.time, stop.time + stop.minutes)
            for stop in stops
            if stop.charger is not None
        ]
        has_rides = any(stop.request != NOBODY for stop in stops)
        fixed = [*in_use, *planned] if needs_one or not has_rides else in_use
        self._booked[slot] = planned if has_rides else [], fixed
        self.restore(slot)

    def restore(self, slot: int) -> None:
        """The kernel books its own choice of charges, which no driver has been told of."""
        if self._problem.chargers:
            book(self._problem, self._solution, slot, *self._booked.get(slot, ([], [])))

    def has_changed(self, slot: int) -> bool:
        """Whether a search has left a slot with other bookings than its orders need. It restores those."""
        if slot not in self._booked:
            return False
        found = self._rows(slot)
        self.restore(slot)
        ordered = self._rows(slot)
        return len(found) != len(ordered) or not np.allclose(
            found, ordered, rtol=0, atol=1e-6
        )

    def _rows(self, slot: int) -> list[tuple[int, float, float]]:
        first = slot * BOOKINGS
        count = self._solution.detours["booking_count"][slot]
        return list(self._solution.bookings[first : first + count].tolist())
