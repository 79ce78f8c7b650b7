"""One day's plan, which follows the roster as that changes.

The roster is a list of *slots*. Each has a vehicle type of its own, and a shift or none.
Where a shift may be split, the slot has a second type for its second part.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from planner.budget import Budget
from planner.kernel.editing.editor import forget, new_solution, overwrite
from planner.kernel.editing.routes import rescore
from planner.kernel.tables.data import Solution, value
from planner.kernel.workspace import Workspace
from planner.lns.engine import Engine
from planner.lns.lateness_pricing import CautiousPlanner, Outlook
from planner.lns.loop import anneal
from planner.lns.state import restart
from planner.model.fleet import Break, VehicleType
from planner.model.pay import paid_by
from planner.model.plan import Plan
from planner.model.problem import Problem
from planner.model.routes import Route
from planner.rostering.offers import Offer, Shift, Span
from planner.rostering.reshaping import place_pending, reshape

Change = Mapping[int, Shift | None]  # by slot

WHOLE_DAY = (-math.inf, math.inf)
# The hours of an empty slot, and the window of a break that nobody owes.
_NO_TIME = (-1e4, -1e4)
_REACH = 45.0  # minutes on each side of a change, in which rides are looked at
_ITERATIONS_A_RIDE = 8
_OUT_OF_THE_QUESTION = 1e3  # times a run's pay
_HEATS = (0.25, 0.12, 0.04)  # shares of the mean cost of a request


class DayPlan:
    """The roster search keeps one for each day: a plan that follows the runs as they change.

    `slots` has the number of each slot's offer. They begin empty.
    """

    def __init__(
        self,
        problem: Problem,
        offers: Sequence[Offer],
        slots: Sequence[int],
        seed: int,
    ) -> None:
        self._offers = [offers[number] for number in slots]
        own = list[VehicleType]()
        self._routes = list[range]()  # by slot: the numbers of its types and routes
        for slot, offer in enumerate(self._offers):
            parts = _slot_types(offer, slot, problem)
            self._routes.append(range(len(own), len(own) + len(parts)))
            own += parts
        hired = [
            vehicle_type
            for vehicle_type in problem.vehicle_types
            if vehicle_type.depot is None
        ]
        self._problem = replace(problem, fleet=[*own, *hired])
        self._engine = Engine(Workspace(self._problem), seed, 1)
        self._search = self._engine.searchers[0]
        self._data = self._engine.data
        nodes = self._data.nodes[: self._data.size]
        self._times = ((nodes["opens"] + nodes["closes"]) / 2)[self._search.by_time]
        self._kept = new_solution(self._data)
        self._shifts: list[Shift | None] = [None] * len(slots)
        self._tried: Change = {}
        self._scale = 1.0
        self._cautious: CautiousPlanner | None = None
        self.iterations = 0
        self.must_serve = problem.unserved_cost is None
        self._surcharge = 0.0  # on each unit of penalty
        if self.must_serve:
            # The kernel's penalty outweighs any driving, but it knows nothing of the runs' pay.
            pay = max(offer.pay(max(offer.lengths)) for offer in offers)
            penalty = self._data.requests["penalty"].min(initial=math.inf)
            self._surcharge = float(_OUT_OF_THE_QUESTION * pay / penalty)

    def _cost_of(self, solution: Solution) -> float:
        return value(solution) + self._surcharge * solution.penalty

    @property
    def cost(self) -> float:
        """Without the runs' pay."""
        return self._cost_of(self._kept)

    @property
    def waiting(self) -> list[float]:
        """The times of the requests that are left out, though a run could carry them."""
        bank = self._kept.bank
        return [
            self._problem.requests[number].time for number in bank.items[: bank.size]
        ]

    @property
    def riders_gained(self) -> int:
        """By the last attempt."""
        return self._kept.bank.size - self._search.best.bank.size

    def begin(
        self,
        shifts: Sequence[Shift | None],
        budget: Budget,
        routes: Sequence[Route] = (),
    ) -> None:
        """Plan the day for a roster. `routes` name their vehicles by the numbers of the slots."""
        if routes:
            self._engine.load(routes)
        self._reshape(dict(enumerate(shifts)))
        self._shifts = list(shifts)
        self._engine.search(budget)
        self._scale = self._engine.cost_of_a_request(self._engine.best) or 1.0
        overwrite(self._kept, self._engine.best)

    def _reshape(self, change: Change) -> bool:
        search = self._search
        forget(search.editor.journal)
        search.pending_count = 0
        for slot, shift in change.items():
            self._move_pause(slot, shift)
            for route, part in self._parts(slot, shift):
                opens, closes = part or _NO_TIME
                reshape(search, route, float(opens), float(closes))
        is_sound = place_pending(search)
        restart(search, search.editor.solution)
        return is_sound

    def _parts(
        self,
        slot: int,
        shift: Shift | None,
    ) -> Iterator[tuple[int, Span | None]]:
        """Each of the slot's routes, with its hours if the shift has any for it."""
        return zip_longest(self._routes[slot], shift.parts if shift else [])

    def _move_pause(self, slot: int, shift: Shift | None) -> None:
        if not self._offers[slot].pause:
            return
        for route, part in self._parts(slot, shift):
            rest = self._offers[slot].break_in(part)
            row = self._data.vehicle_types["first_break"][route]
            self._data.breaks["opens"][row], self._data.breaks["closes"][row] = (
                rest.window if rest else _NO_TIME
            )

    def attempt(self, change: Change, spans: Sequence[Span]) -> float:
        """What the change adds to the day's cost, once the rides in these spans of time are planned anew."""
        search = self._search
        restart(search, self._kept)
        self._tried = change
        if not self._reshape(change):
            return math.inf
        return self.persist(spans)

    def persist(self, spans: Sequence[Span], effort: int = 1) -> float:
        """Go on with the last attempt, for so many times the usual iterations."""
        search = self._search
        for begins, ends in spans:
            first, last = np.searchsorted(
                self._times,
                [begins - _REACH, ends + _REACH],
            ).tolist()
            if first == last:
                continue
            search.focus_first = first
            search.focus_count = last - first
            iterations = math.ceil(
                effort * _ITERATIONS_A_RIDE * search.focus_count / len(_HEATS),
            )
            for heat in _HEATS:
                anneal(search, iterations, heat * self._scale)
                self.iterations += iterations
            restart(search, search.best)
        return self._cost_of(search.best) - self.cost

    def conclude(self, keep: bool) -> None:
        """Keep the last attempt, or go back."""
        for slot, shift in self._tried.items():
            if keep:
                self._shifts[slot] = shift
            self._move_pause(slot, self._shifts[slot])
        if keep:
            overwrite(self._kept, self._search.best)
        self._tried = {}

    def price_lateness(
        self,
        outlook: Outlook,
        price: float,
        ride_weight: float,
    ) -> None:
        if not self._cautious:
            self._cautious = CautiousPlanner(
                self._engine,
                outlook,
                lambda _: None,
                has_chosen_riders=False,
            )
        self._cautious.set_prices(price, ride_weight)
        editor = self._search.editor
        overwrite(editor.solution, self._kept)
        rescore(editor)
        overwrite(self._kept, editor.solution)
        bank = self._kept.bank
        self._kept.penalty = float(
            self._data.requests["penalty"][bank.items[: bank.size]].sum(),
        )

    def plan(self) -> Plan:
        """Timed for punctuality, if lateness has a price."""
        fleet = list(self._problem.fleet)
        for slot, shift in enumerate(self._shifts):
            for route, part in self._parts(slot, shift):
                if part:
                    fleet[route] = replace(fleet[route], shift=part)
                if rest := self._offers[slot].break_in(part):
                    fleet[route] = replace(fleet[route], break_=rest)
        self._engine.workspace.problem = replace(self._problem, fleet=fleet)
        self._engine.adopt(self._kept)
        return self._cautious.plan() if self._cautious else self._engine.plan()


def _slot_types(offer: Offer, slot: int, problem: Problem) -> list[VehicleType]:
    """One for each part that it may come to have, with the widest hours."""
    plain = paid_by(offer.type_in(problem), "roster")
    longest = max(offer.lengths)
    hours = offer.starts[0], min(plain.shift[1], offer.starts[-1] + longest)
    name = slot_name(slot)
    first = replace(
        plain,
        count=1,
        ids=(name,),
        shift=hours,
        max_duration=min(plain.max_duration, longest),
    )
    if offer.pause:
        first = replace(first, break_=Break(offer.pause.duration, _NO_TIME))
    if not offer.split:
        return [first]
    later = slot_name(slot, part=1)
    return [first, replace(first, ids=(later,), part_of={later: name})]


def slot_name(slot: int, part: int = 0) -> str:
    return f"slot {slot}/{part + 1}" if part else f"slot {slot}"
