"""A driver's breaks: those that were taken, and those that passed at the depot.

A vehicle that is home with its day done takes no more breaks. But if it is sent out again,
those that it stood through at the depot count.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from planner import VehicleType
from planner.model.breaks import is_owed
from planner.model.fleet import breaks_of
from sim.replay.standards import TOLERANCE


class DepotBreak(NamedTuple):
    """Tells the desk of a break that began while the vehicle stood at home."""

    number: int
    begins: float
    ends: float


class Breaks:
    """Records one driver's breaks, by their numbers, for the desk and the measures."""

    __slots__ = ("_rules", "_depot", "taken", "late", "at_depot")

    def __init__(self, vehicle_type: VehicleType) -> None:
        self._rules = breaks_of(vehicle_type)
        self._depot = vehicle_type.end_depot
        self.taken: list[int] = []
        self.late = 0  # how many began after their window
        self.at_depot: list[DepotBreak] = []  # which are taken once it goes out again

    def take(self, number: int, begins: float, start: float) -> float:
        """Returns its minutes. `start` is the vehicle's."""
        rest = self._rules[number]
        _, closes = rest.opening(start)
        if begins > closes + TOLERANCE:
            self.late += 1
        self.taken.append(number)
        return rest.duration

    def begun_at_depot(self, start: float, end: float, now: float) -> list[DepotBreak]:
        """All that have begun by now, if the vehicle has stood there since the `end` of its day."""
        found = list(self.at_depot)
        behind = max([*self.taken, *(each.number for each in found)], default=-1)
        for number, rest in enumerate(self._rules):
            opens, closes = rest.opening(start)
            begins = max(opens, end_of(found), end)
            in_time = begins <= closes + TOLERANCE
            overdue = is_owed(rest, start, end)
            is_due = number > behind and (in_time or overdue)
            if is_due and begins < now and rest.allows(self._depot):
                found.append(DepotBreak(number, begins, begins + rest.duration))
        return found


def end_of(breaks: Sequence[DepotBreak]) -> float:
    """When the last of them is over."""
    return breaks[-1].ends if breaks else -math.inf
