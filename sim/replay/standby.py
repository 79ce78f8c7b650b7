"""When a driver on duty takes a break, and when they leave for home."""

import math
from collections.abc import Collection, Iterable, Sequence
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

from network.basics.clock import DAY
from planner import VehicleType
from planner.model.breaks import is_owed
from planner.model.fleet import breaks_of
from sim.replay.script import Script, Task
from sim.replay.standards import TOLERANCE

_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2  # whose multiples spread evenly


class DueBreak(NamedTuple):
    """Gives `Standby` the window of a break that is yet to be taken, in clock times."""

    number: int
    opens: float
    closes: float
    duration: float


class Turn(NamedTuple):
    """Tells a driver on duty what comes next if no ride does: a break, or with None the way home."""

    rest: int | None
    begins: float
    place: int | None = None  # to which it has to drive first


class Intent(Enum):
    """Says what a driver on duty does once no ride is left. New orders make it `STAY` again."""

    STAY = auto()
    LEAVE = auto()


class Standby:
    """Tells the driver of a vehicle that stays out between rides when to rest and when to leave.

    `hours` are its start, and the latest end that its run's longest duration allows.
    `rested` is the vehicle's own list of the breaks behind it, and `rank` its place in the fleet.
    """

    def __init__(
        self,
        script: Script,
        vehicle_type: VehicleType,
        hours: tuple[float, float],
        rested: Collection[int],
        rank: int,
    ) -> None:
        self.intent = Intent.STAY
        self.post: int | None = None  # where the desk has sent it to wait
        self.is_held = False  # there by a dispatcher, whatever the demand
        self._travel = script.problem.travel
        self._type = vehicle_type
        self._start, latest_end = hours
        self._rested = rested
        self._rank = rank
        self._is_whole_shift = script.works_whole_shift(vehicle_type)
        self._can_be_called = script.dispatcher != "none"
        _, self._ends = vehicle_type.shift
        if not self._is_whole_shift:
            self._ends = min(
                self._ends,
                latest_end,
                script.closing,
            )

    @property
    def ends(self) -> float:
        """When it is home at the latest, unless a ride keeps it."""
        return self._ends

    def recall(self) -> None:
        """New orders call off the way home, or to a post."""
        self.intent = Intent.STAY
        self.post = None
        self.is_held = False

    def next_turn(
        self, now: float, place: int, range_km: float, is_day_over: bool
    ) -> Turn:
        """With no shift to see out, it leaves once no ride can come, or if a break would not fit.

        A break whose place is beyond its `range_km` is missed.
        """
        ends = self._ends
        leaves = self._leaves_for_home(place)
        may_leave = not self._is_whole_shift and now < leaves
        may_be_needed = self._can_be_called and not is_day_over
        if may_leave and not (may_be_needed and self._has_room(now, place, range_km)):
            ends -= leaves - now
            leaves = now
        due = self._due(ends)
        if (
            due
            and due[0].opens < self._ends
            and self._is_in_range(due[:1], now, place, range_km)
        ):
            return self._turn_to_rest(due, now, place, leaves)
        return Turn(None, leaves)

    def _turn_to_rest(
        self, due: Sequence[DueBreak], now: float, place: int, leaves: float
    ) -> Turn:
        site = self._site(due[0], now, place)
        if site == place:
            return Turn(due[0].number, self._time_to_rest(due, leaves))
        leaves += self._leaves_for_home(site) - self._leaves_for_home(place)
        begins = self._time_to_rest(due, leaves)
        return Turn(
            due[0].number, begins - self._travel.drive_until(place, site, begins), site
        )

    def _site(self, due: DueBreak, now: float, place: int) -> int:
        """Where a driver at this place takes a break: there, or with the least detour on the way home."""
        sites = breaks_of(self._type)[due.number].places.values()
        if not sites:
            return place

        def rank(site: int) -> tuple[float, float]:
            late = now + self._travel.drive(place, site, now) - due.closes
            return max(late - TOLERANCE, 0.0), self._km_home([place, site], now)

        return min(sites, key=rank)

    def _km_home(self, places: Sequence[int], now: float) -> float:
        """From the first of these, by way of the others."""
        depots = [] if self._type.end_depot is None else [self._type.end_depot]
        return sum(
            self._travel.drive_km(*leg, now) for leg in pairwise([*places, *depots])
        )

    def _is_in_range(
        self, due: Sequence[DueBreak], now: float, place: int, range_km: float
    ) -> bool:
        """Whether these breaks need no drive, or one that leaves the range to get home."""
        places = [place]
        for rest in due:
            places.append(self._site(rest, now, places[-1]))
        return (
            set(places) == {place} or self._km_home(places, now) <= range_km + TOLERANCE
        )

    def _drive_to_rest(
        self, due: DueBreak, now: float, place: int
    ) -> tuple[float, int]:
        """When a driver who leaves now can begin it at the soonest, and where."""
        site = self._site(due, now, place)
        return now + (
            0.0 if site == place else self._travel.drive(place, site, now)
        ), site

    def _has_room(self, now: float, place: int, range_km: float) -> bool:
        """Whether all the breaks that staying to the end would owe can be taken, in their order."""
        if not self._is_in_range(self._due(self._ends), now, place, range_km):
            return False
        behind = max(self._rested, default=-1)
        for number, rest in enumerate(breaks_of(self._type)):
            is_passed_by = number < behind and number not in self._rested
            if is_passed_by and is_owed(rest, self._start, self._ends):
                return False
        free = now
        for due in self._due(self._ends):
            free, place = self._drive_to_rest(due, free, place)
            begins = max(free, due.opens)
            free = begins + due.duration
            if begins > due.closes + TOLERANCE or free > self._leaves_for_home(place):
                return False
        return True

    def turn_before(
        self,
        now: float,
        place: int | None,
        pickup: Task,
        tasks: Iterable[Task],
    ) -> Turn | None:
        """A break that no task provides for, and that fits into the wait at `place` for this pickup."""
        due = self._due(self._ends)
        if not (due and self._is_whole_shift):
            return None
        rest = due[0]
        is_planned = any(
            task.kind == "break" and task.rest <= rest.number for task in tasks
        )
        begins = max(now, rest.opens)
        may_rest_here = breaks_of(self._type)[rest.number].allows(place)
        if (
            is_planned
            or not may_rest_here
            or begins + rest.duration > pickup.not_before
        ):
            return None
        return Turn(rest.number, begins)

    def allows_a_move(
        self, now: float, origin: int, target: int, range_km: float
    ) -> bool:
        """Whether that leaves the time for its breaks, and the time and the range to get home."""
        travel = self._travel
        free = now + travel.drive(origin, target, now)
        km = travel.drive_km(origin, target, now)
        for rest in self._due(self._ends):
            arrives, site = self._drive_to_rest(rest, free, target)
            if arrives > rest.closes:
                return False
            km += travel.drive_km(target, site, free)
            target = site
            free = max(arrives, rest.opens) + rest.duration
        if self._type.end_depot is not None:
            km += travel.drive_km(target, self._type.end_depot, free)
        return km <= range_km and free <= self._leaves_for_home(target)

    def _due(self, ends: float) -> list[DueBreak]:
        """The breaks that a duty until then has yet to hold."""
        behind = max(self._rested, default=-1)
        return [
            DueBreak(number, *rest.opening(self._start), rest.duration)
            for number, rest in enumerate(breaks_of(self._type))
            if number > behind and is_owed(rest, self._start, ends)
        ]

    def _leaves_for_home(self, place: int) -> float:
        """The last moment at which it can, in the usual traffic."""
        depot = self._type.end_depot
        if depot is None:
            return self._ends
        return self._ends - self._travel.drive_until(place, depot, self._ends)

    def _time_to_rest(self, due: Sequence[DueBreak], leaves: float) -> float:
        """For the first, so that the others still fit, and not all drivers rest at once."""
        latest = leaves
        for rest in reversed(due):
            latest = min(latest - rest.duration, rest.closes)
        first = due[0]
        share = self._rank * _GOLDEN_RATIO % 1
        own_time = first.opens + share * min(first.closes - first.opens, DAY)
        return max(first.opens, min(own_time, latest))
