"""Finding a request a place in routes that are under way. Requests are known by their number."""

import math
from collections.abc import Sequence

import numpy as np

from network.basics.arrays import count_off
from planner.kernel.chance import seeded
from planner.kernel.commitments import Board, find_place, install
from planner.kernel.data import NEVER, NOWHERE
from planner.kernel.editor import new_editor
from planner.kernel.encoding import encode
from planner.kernel.workspace import timed_stops
from planner.model.fleet import MOST_BREAKS
from planner.model.plan import Duty, VisitKind
from planner.model.problem import Problem


class Replanner:
    """Holds one slot for each vehicle that could be used, in the order of the fleet."""

    def __init__(self, problem: Problem) -> None:
        self._problem, data = problem, encode(problem)
        counts = data.kinds["count"]
        self.slots = [
            range(first, first + count)
            for first, count in zip(data.kinds["first"], counts, strict=True)
        ]
        kinds = data.kinds[np.repeat(np.arange(len(counts)), counts)]
        kinds["first"], kinds["count"] = np.arange(len(kinds)), 1
        owner, step = count_off(kinds["break_count"])
        breaks = data.breaks[kinds["first_break"][owner] + step]
        kinds["first_break"] = np.cumsum(kinds["break_count"]) - kinds["break_count"]
        self._data = data.but(kinds=kinds, breaks=breaks)
        self._board = Board(
            editor=new_editor(self._data, seeded(0)),
            kinds=kinds.copy(),
            breaks=breaks.copy(),
            rests_at=np.zeros(MOST_BREAKS),
            terms=data.nodes.copy(),
            boarded=np.full(data.size, NEVER),
            lateness=np.zeros(data.size),
        )
        self.lateness = self._board.lateness

    def new_day(self, margin: float) -> None:
        """Forget all promises. Insertions will leave others `margin` minutes before a deadline."""
        board = self._board
        board.terms[:], board.boarded[:], board.margin = self._data.nodes[:], NEVER, margin

    def promise(self, requests: Sequence[int], times: Sequence[float]) -> None:
        """These riders will not be ready before these times."""
        self._board.terms["opens"][requests] = times

    def describe(self, slot: int, duty: Duty) -> bool:
        """Take note of a vehicle's state, and update the `lateness` of its requests."""
        size, board = self._data.size, self._board
        stops = [request for request, _ in duty.aboard]
        for request, time in duty.aboard:
            board.boarded[request] = time
        stops += [number + size * (kind == "dropoff") for kind, number in duty.stops]
        place = NOWHERE if duty.place is None else duty.place
        board.rested, board.km = duty.rested, duty.km
        for number, time in duty.rests_at.items():
            board.rests_at[number] = time
        times = float(duty.start), float(duty.free_at)
        return install(board, slot, np.array(stops, np.int64), *times, place)

    def place(
        self,
        request: int,
        slots: Sequence[int],
        at: int,
        ready: float,
        late_by: float,
        max_ride: float,
    ) -> tuple[int, list[tuple[VisitKind, int, float]]] | None:
        """The cheapest vehicle and its new timed stops, for a rider who waits `at` a place.

        The request's windows may be missed by `late_by`. The vehicle must be described again.
        """
        board, size, asked = self._board, self._data.size, self._problem.requests[request]
        terms, ends = board.terms, [request, size + request]
        before = terms[:][ends], board.boarded[request]
        board.boarded[request] = NEVER
        terms["place"][request], terms["max_ride"][request] = at, min(max_ride, NEVER)
        terms["opens"][request] = max(ready, self._data.nodes["opens"][request])
        pickup_closes = asked.pickup.latest if at == asked.pickup.place else math.inf
        terms["closes"][ends] = np.minimum(
            [pickup_closes + late_by, asked.dropoff.latest + late_by], NEVER
        )
        if terms["closes"][ends].min() == NEVER:
            terms["closes"][request] = terms["opens"][request] + max(late_by, 0.0)
        slot = find_place(board, request, np.array(slots, np.int64))
        if slot == NOWHERE:
            terms[:][ends], board.boarded[request] = before
            return None
        stops = timed_stops(board.editor)
        return slot, [s for s in stops if s[0] != "pickup" or board.boarded[s[1]] == NEVER]
