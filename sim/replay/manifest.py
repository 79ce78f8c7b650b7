"""The tasks that a vehicle has yet to begin.

A task is not struck off when its ride is cancelled or goes to another vehicle. It only stops
being *live*, and the driver passes over it on reaching it.
"""

from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import Any

from planner import Problem
from planner.model.duties import NOBODY
from planner.model.fleet import breaks_of
from sim.replay.day import Day
from sim.replay.script import Run, Task
from sim.replay.standards import TOLERANCE


class Manifest(deque[Task]):
    """Holds one vehicle's tasks in order. Its driver takes them, and the desk replaces them."""

    __slots__ = ("_vehicle", "_breaks", "_fates", "_carriers", "_start", "_problem")

    def __init__(self, day: Day[Any], vehicle: Any, run: Run) -> None:
        super().__init__(run.tasks)
        self._vehicle = vehicle
        self._breaks = breaks_of(run.type)
        self._problem = day.problem
        self._fates = day.fates
        self._carriers = day.carriers
        self._start: float | None = None  # the vehicle's

    def is_live(self, task: Task) -> bool:
        """Whether a task is still this vehicle's to do."""
        request = task.request
        if request == NOBODY:
            return True
        return self._fates[request] is None and self._carriers[request] is self._vehicle

    def live(self) -> Iterator[Task]:
        return filter(self.is_live, self)

    def expected(self, place: int | None, without: int = NOBODY) -> Iterator[Task]:
        """The live tasks as a driver at `place` will take them, were it not for the request `without`."""
        skipped = None
        for position, task in enumerate(self):
            request = task.request
            if request != NOBODY and (request == without or not self.is_live(task)):
                skipped = task
                continue
            if skipped and task.kind == "break":
                task = self._moved_break(position, place, skipped, without)
            skipped = None
            if task.place is not None:
                place = task.place
            yield task

    def due_by(self, time: float) -> list[int]:
        """The requests of its next pickups that may begin by then."""
        due = []
        for task in self:
            if task.kind == "pickup" and self.is_live(task):
                if task.not_before > time:
                    break
                due.append(task.request)
        return due

    def has_rides(self) -> bool:
        for task in self:
            if task.request != NOBODY and self.is_live(task):
                return True
        return False

    def has_a_charge(self) -> bool:
        return any(task.kind == "charge" for task in self)

    def pickups(self) -> Iterator[Task]:
        """Those that it has yet to make."""
        return (task for task in self if task.kind == "pickup" and self.is_live(task))

    def next_pickup(self) -> Task | None:
        for task in self:
            if task.kind == "pickup" and self.is_live(task):
                return task
        return None

    def pickup_of(self, request: int) -> Task | None:
        return next((task for task in self.pickups() if task.request == request), None)

    def dropoff_at(self, place: int | None, request: int) -> Task | None:
        """The request's drop-off, if it is at this place."""
        for task in self:
            if (
                task.kind == "dropoff"
                and task.request == request
                and task.place == place
            ):
                return task
        return None

    def ends_at(self, place: int) -> bool:
        """Whether no live task is anywhere else."""
        return all(task.place in (None, place) for task in self.live())

    def put_first(self, task: Task) -> None:
        self.remove(task)
        self.appendleft(task)

    def skip(self, place: int | None) -> None:
        """Pass over the first task, for a driver at `place`."""
        skipped = self.popleft()
        if self and self[0].kind == "break":
            self[0] = self._moved_break(0, place, skipped)

    def _moved_break(
        self, position: int, place: int | None, skipped: Task, without: int = NOBODY
    ) -> Task:
        """A break after a stop that fell away is at `place`, and maybe further from the next pickup.

        So it begins as soon as it may. If even that would be too late, it keeps its planned place.
        One that has places of its own stays as it is.
        """
        task = self[position]
        rest = self._breaks[task.rest]
        if rest.places:
            return task
        start = self._vehicle.planned_start if self._start is None else self._start
        opens, _ = rest.opening(start)
        later = (
            each for each in islice(self, position, None) if each.request != without
        )
        pickup = next(
            (each for each in later if each.kind == "pickup" and self.is_live(each)),
            None,
        )
        is_too_far = pickup and is_out_of_reach(
            self._problem, place, opens + rest.duration, pickup
        )
        return task._replace(
            not_before=opens, place=skipped.place if is_too_far else None
        )

    def hold_breaks(self, start: float) -> None:
        """After a late start, a break that counts from the start opens later too."""
        self._start = start
        for index, task in enumerate(list(self)):
            if task.kind == "break":
                opens, _ = self._breaks[task.rest].opening(start)
                self[index] = task._replace(not_before=max(task.not_before, opens))


def is_out_of_reach(
    problem: Problem, place: int | None, leaves: float, pickup: Task
) -> bool:
    """Whether a vehicle that leaves a place then would be later than planned, in the usual traffic."""
    if place is None or pickup.place is None or place == pickup.place:
        return False
    arrives = (
        leaves + problem.travel.drive(place, pickup.place, leaves) + problem.stop_time
    )
    return arrives > pickup.planned + TOLERANCE
