"""Finding a request a position in routes that are under way. Requests are known by their number."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from network.basics.arrays import count_off
from planner.kernel.compiling.random import seeded
from planner.kernel.editing.editor import (
    forget,
    new_editor,
    new_journal,
    new_solution,
    overwrite,
)
from planner.kernel.editing.routes import time_route
from planner.kernel.tables.data import NEVER, NOWHERE, RISK, set_noise
from planner.kernel.tables.encoding import encode
from planner.kernel.workspace import node_of, timed_stops
from planner.model.duties import Duty, TimedStop
from planner.model.fleet import MOST_BREAKS
from planner.model.problem import Problem
from planner.underway.commitments import Board, Errand, find_position, install
from planner.underway.reoptimising import Effort, improve, loosen


class Replanner:
    """Holds one slot for each vehicle that could be used, in the order of the fleet."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        data = encode(problem)
        counts = data.vehicle_types["count"]
        self.slots = [
            range(first, first + count)
            for first, count in zip(data.vehicle_types["first"], counts, strict=True)
        ]
        vehicle_types = data.vehicle_types[np.repeat(np.arange(len(counts)), counts)]
        vehicle_types["first"] = np.arange(len(vehicle_types))
        vehicle_types["count"] = 1
        owner, step = count_off(vehicle_types["break_count"])
        breaks = data.breaks[vehicle_types["first_break"][owner] + step]
        vehicle_types["first_break"] = (
            np.cumsum(vehicle_types["break_count"]) - vehicle_types["break_count"]
        )
        self._data = data.but(vehicle_types=vehicle_types, breaks=breaks)
        self._board = Board(
            editor=new_editor(self._data, seeded(0)),
            vehicle_types=vehicle_types.copy(),
            breaks=breaks.copy(),
            errands=Errand.table(2 * data.size + MOST_BREAKS),
            terms=data.nodes.copy(),
            boarded=np.full(data.size, NEVER),
            lateness=np.zeros(data.size),
        )
        self.lateness = self._board.lateness
        self._demands = data.requests.copy()
        self._tariffs = vehicle_types.copy()
        self._shifts = np.zeros(data.size)

    def new_day(self, margin: float) -> None:
        """Forget all promises. Insertions will leave others `margin` minutes before a deadline."""
        board = self._board
        board.terms[:] = self._data.nodes[:]
        board.boarded[:] = NEVER
        board.margin = margin
        self._data.requests[:] = self._demands[:]
        self._shifts[:] = 0.0

    def keep_margin(self, margin: float) -> None:
        self._board.margin = margin

    def shift(self, request: int, minutes: float) -> None:
        """Put a request's windows so much later than it asked for."""
        terms = self._board.terms
        size = self._data.size
        change = minutes - self._shifts[request]
        self._shifts[request] = minutes
        for column in ("opens", "closes"):
            terms[column][[request, size + request]] += change
        for column in ("pickup_deadline", "dropoff_deadline"):
            self._data.requests[column][request] += change

    def price_lateness(
        self,
        price: float,
        travel_cv: float,
        day_cv: float,
        service_cv: float,
    ) -> None:
        data = self._data
        data.prices[RISK] = price
        data.scored = price > 0
        set_noise(data, travel_cv, day_cv, service_cv)

    def discount(self, share: float) -> None:
        """Charge vehicles with a depot only this share of their fixed and hourly costs."""
        shares = np.where(self._tariffs["starts_anywhere"], 1.0, share)
        for column in ("fixed", "per_minute", "overtime_premium"):
            self._board.vehicle_types[column] = self._tariffs[column] * shares

    def opens(self, request: int) -> float:
        """The earliest pickup that the rider's windows allow."""
        return float(self._data.nodes["opens"][request] + self._shifts[request])

    def improve(
        self,
        movable: Mapping[int, float],
        twins: Mapping[int, int],
        iterations: int,
        heat: float,
        seed: int,
    ) -> dict[int, list[TimedStop]]:
        """Search over described slots. Returns the timed stops of those that have changed.

        `movable` has the earliest pickup of each request that may move. Empty slots with the
        same number in `twins` are alike. All must then be described again.
        """
        effort = self._effort
        editor = self._board.editor
        movable = dict(sorted(movable.items(), key=lambda item: item[1]))
        requests = np.array(list(movable), np.int64)
        slots = np.array(list(twins), np.int64)
        openings = np.array(list(movable.values()), float)
        loosen(editor, requests, openings, slots)
        editor.random.state = seeded(seed).state
        for solution in (effort.current, effort.best):
            overwrite(solution, editor.solution)
        forget(effort.since_best)
        before = editor.solution.nodes["next"].copy()
        alike = np.array(list(twins.values()), np.int64)
        improve(
            effort,
            requests,
            slots,
            alike,
            iterations,
            heat,
        )
        overwrite(editor.solution, effort.best)
        relinked = np.flatnonzero(editor.solution.nodes["next"] != before)
        changed = {}
        touched = set(editor.solution.nodes["route"][relinked].tolist())
        for slot in sorted(touched):
            time_route(editor, slot)
            if editor.solution.routes["rides"][slot]:
                changed[slot] = self._stops()
            else:
                changed[slot] = []
        return changed

    @cached_property
    def _effort(self) -> Effort:
        editor = self._board.editor
        size = self._data.size
        return Effort(
            editor=editor,
            current=new_solution(self._data),
            best=new_solution(self._data),
            since_best=new_journal(editor.solution),
            pending=np.zeros(size, np.int64),
            keys=np.zeros(size),
        )

    def _stops(self) -> list[TimedStop]:
        """The trial's stops, without the stand-in pickups of riders who are aboard."""
        boarded = self._board.boarded
        return [
            stop
            for stop in timed_stops(self._board.editor)
            if stop.kind != "pickup" or boarded[stop.request] == NEVER
        ]

    def promise(self, requests: Sequence[int], times: Sequence[float]) -> None:
        """These riders will not be ready before these times."""
        self._board.terms["opens"][requests] = times

    def describe(self, slot: int, duty: Duty) -> bool:
        """Take note of a vehicle's state, and update the `lateness` of its requests."""
        board = self._board
        errands = []
        for request, time in duty.aboard:
            board.boarded[request] = time
            errands.append((False, request, 0, time))
        for stop in duty.stops:
            node = node_of(self._data, stop.kind, stop.request)
            errands.append((stop.kind == "break", node, stop.rest, stop.time))
        board.errands[: len(errands)] = errands
        board.errand_count = len(errands)
        board.rested = duty.rested
        board.km = duty.km
        board.unpaid = duty.unpaid
        place = NOWHERE if duty.place is None else duty.place
        return install(board, slot, float(duty.start), float(duty.free_at), place)

    def insert(
        self,
        request: int,
        slots: Sequence[int],
        at: int,
        ready: float,
        late_by: float,
        max_ride: float,
    ) -> tuple[int, list[TimedStop]] | None:
        """The cheapest vehicle and its new timed stops, for a rider who waits `at` a place.

        The request's windows may be missed by `late_by`. The vehicle must be described again.
        """
        board = self._board
        size = self._data.size
        asked = self._problem.requests[request]
        terms = board.terms
        ends = [request, size + request]
        old_terms = terms[:][ends]
        old_boarded = board.boarded[request]
        board.boarded[request] = NEVER
        terms["place"][request] = at
        terms["max_ride"][request] = min(max_ride, NEVER)
        terms["opens"][request] = max(ready, self.opens(request))
        overdue = max(late_by, 0.0)
        late_by += self._shifts[request]
        pickup_closes = asked.pickup.latest if at == asked.pickup.place else math.inf
        closes = [pickup_closes + late_by, asked.dropoff.latest + late_by]
        terms["closes"][ends] = np.minimum(
            closes,
            NEVER,
        )
        if terms["closes"][ends].min() == NEVER:
            terms["closes"][request] = terms["opens"][request] + overdue
        slot = find_position(board, request, np.array(slots, np.int64))
        if slot == NOWHERE:
            terms[:][ends] = old_terms
            board.boarded[request] = old_boarded
            return None
        return slot, self._stops()
