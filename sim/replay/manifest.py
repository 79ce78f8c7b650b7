"""The tasks that a vehicle has yet to begin.

A task is not struck off when its ride is cancelled or goes to another vehicle. It only stops
being *live*, and the driver passes over it on reaching it.
"""

from collections import deque
from collections.abc import Iterator
from typing import Any

from planner.model.duties import NOBODY
from planner.model.fleet import breaks_of
from sim.replay.day import Day
from sim.replay.script import Run, Task


class Manifest(deque[Task]):
    """Holds one vehicle's tasks in order. Its driver takes them, and the desk replaces them."""

    __slots__ = ("_vehicle", "_breaks", "_fates", "_carriers")

    def __init__(self, day: Day[Any], vehicle: object, run: Run) -> None:
        super().__init__(run.tasks)
        self._vehicle = vehicle
        self._breaks = breaks_of(run.type)
        self._fates = day.fates
        self._carriers = day.carriers

    def is_live(self, task: Task) -> bool:
        """Whether a task is still this vehicle's to do."""
        request = task.request
        if request == NOBODY:
            return True
        return self._fates[request] is None and self._carriers[request] is self._vehicle

    def live(self) -> Iterator[Task]:
        return filter(self.is_live, self)

    def has_rides(self) -> bool:
        for task in self:
            if task.request != NOBODY and self.is_live(task):
                return True
        return False

    def pickups(self) -> Iterator[Task]:
        """Those that it has yet to make."""
        return (task for task in self if task.kind == "pickup" and self.is_live(task))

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

    def skip(self, start: float) -> None:
        """Pass over the first task. `start` is the vehicle's.

        A break that follows is then somewhere else, and maybe further from the next stop. So
        it begins as soon as it may.
        """
        self.popleft()
        if self and self[0].kind == "break":
            opens, _ = self._breaks[self[0].rest].opening(start)
            self[0] = self[0]._replace(not_before=opens)

    def hold_breaks(self, start: float) -> None:
        """After a late start, a break that counts from the start opens later too."""
        for index, task in enumerate(list(self)):
            if task.kind == "break":
                opens, _ = self._breaks[task.rest].opening(start)
                self[index] = task._replace(not_before=max(task.not_before, opens))
