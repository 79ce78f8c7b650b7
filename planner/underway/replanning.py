"""Finding a request a position in routes that are under way. Requests are known by their number."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from copy import copy
from functools import cache, cached_property

import numpy as np

from network import TravelTimes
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
from planner.kernel.tables.data import (
    LOST_TIME,
    MOST_PAUSES,
    NEVER,
    NOWHERE,
    RISK,
    TOLERANCE,
    set_noise,
)
from planner.kernel.tables.encoding import encode
from planner.kernel.workspace import site_place, timed_stops
from planner.model.duties import Duty, Leeway, Terms, TimedStop
from planner.model.fleet import VehicleType
from planner.model.problem import Problem, Request, Stop
from planner.model.routes import PAUSES, VisitKind
from planner.underway.commitments import (
    Board,
    Errand,
    Progress,
    find_position,
    install,
    introduce,
)
from planner.underway.first_legs import FirstLegs
from planner.underway.plug_book import PlugBook
from planner.underway.reoptimising import Effort, admit, improve, loosen

_FEWEST_SPARE_SLOTS = 8  # of a type, for vehicles that take the place of broken ones

_LEAST_PRIORITY = 0.01  # so that even a priority of 0 is worth a ride


class Replanner:
    """The dispatchers and `solve` ask this where a request fits into routes that are under way.

    It holds one slot for each vehicle that could be used, in the order of the fleet.
    """

    def __init__(self, problem: Problem, on_duty: int = 0) -> None:
        """So many vehicles are `on_duty`, however few the requests."""
        data = encode(
            problem,
            _FEWEST_SPARE_SLOTS + len(problem.requests) // 8 + on_duty,
            from_any_place=True,
        )
        self._priorities = np.array(
            [request.priority for request in problem.requests],
            float,
        )
        self._problem = problem
        self._size = data.size
        self._sites = {site_place(data, site): site for site in range(len(data.sites))}
        self._places: list[int] = data.places.tolist()
        self._rows: list[int] = data.nodes["place"].tolist()
        counts = data.vehicle_types["count"]
        self.slots = [
            range(first, first + count)
            for first, count in zip(data.vehicle_types["first"], counts, strict=True)
        ]
        by_slot = np.repeat(np.arange(len(counts)), counts)
        self.type_numbers: list[int] = by_slot.tolist()
        vehicle_types = data.vehicle_types[by_slot]
        vehicle_types["first"] = np.arange(len(vehicle_types))
        vehicle_types["count"] = 1
        # Each duty says what its run's other parts take, as not all of them are described.
        vehicle_types["is_split"] = False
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
            pins=data.requests["pin"].astype(np.int64),
            errands=Errand.table(2 * data.size + MOST_PAUSES),
            vehicle=Progress.table(1),
            arrivals=np.zeros(data.size),
        )
        self.arrivals = self._board.arrivals
        self.plugs = PlugBook(problem, self._board.editor.solution)
        self._tariffs = vehicle_types.copy()
        self._aboard = dict[int, set[int]]()  # by slot
        self._first_legs = (
            FirstLegs(problem.travel, data) if problem.travel.hours else None
        )

    def new_day(self, margin: float, energy_factor: float = 1.0) -> None:
        """Insertions will leave others `margin` minutes before they are due."""
        self._board.vehicle_types["kwh_per_km"] = (
            energy_factor * self._tariffs["kwh_per_km"]
        )
        self.plugs.clear()
        self._board.margin = margin
        self._board.editor.random.state = seeded(0).state
        self.arrivals[:] = -math.inf
        if self._first_legs:
            self._first_legs.forget_all()

    @contextmanager
    def on_trial(self) -> Iterator[None]:
        """Afterwards, what the slots share is as it was. Each slot stays as it was last described."""
        random = self._board.editor.random
        state = copy(random.state)
        arrivals = self.arrivals.copy()
        try:
            with self._first_legs.on_trial() if self._first_legs else nullcontext():
                yield
        finally:
            random.state = state
            self.arrivals[:] = arrivals

    def price_lateness(
        self,
        price: float,
        travel_cv: float,
        day_cv: float,
        service_cv: float,
    ) -> None:
        data = self._data
        data.prices[RISK] = price
        data.scored = price > 0 or data.prices[LOST_TIME] > 0
        set_noise(data, travel_cv, day_cv, service_cv)

    def price_denials(self, price: float) -> None:
        """Leaving out a newcomer with a priority of 1 costs so much."""
        self._data.requests["penalty"] = price * np.maximum(
            self._priorities,
            _LEAST_PRIORITY,
        )

    def price_changes(self, homes: Mapping[int, int], price: float) -> None:
        """The next search pays so much for each of these requests that leaves its described slot."""
        self._effort.homes[:] = NOWHERE
        self._effort.homes[list(homes)] = list(homes.values())
        self._effort.loyalty = price

    def discount(self, share: float) -> None:
        """Charge vehicles with a depot only this share of their fixed and hourly costs."""
        shares = np.where(self._tariffs["starts_anywhere"], 1.0, share)
        for column in ("fixed", "per_minute", "overtime_premium"):
            self._board.vehicle_types[column] = self._tariffs[column] * shares

    def hold(self, slot: int) -> None:
        """Let a described slot's route grow no longer, in km or in minutes, until it is described again."""
        routes = self._board.editor.solution.routes
        types = self._data.vehicle_types
        types["max_km"][slot] = routes["km"][slot]
        types["max_duration"][slot] = routes["duration"][slot]

    def improve(
        self,
        movable: Mapping[int, float],
        newcomers: Mapping[int, Terms],
        focus: Sequence[int],
        twins: Mapping[int, int],
        iterations: int,
        heat: float,
        seed: int,
    ) -> dict[int, list[TimedStop]]:
        """Search over described slots. Returns the timed stops of those that have changed.

        `movable` has the earliest pickup of each request that may move. As many `newcomers`
        are placed as can be. The search is around the requests of the `focus`. Empty slots with
        the same number in `twins` are alike. All must then be described again.
        """
        effort = self._effort
        editor = self._board.editor
        requests = np.array(list(movable), np.int64)
        slots = np.array(list(twins), np.int64)
        openings = np.array(list(movable.values()), float)
        loosen(editor, requests, openings, slots)
        editor.random.state = seeded(seed).state
        before = editor.solution.nodes["next"].copy()
        for request, terms in newcomers.items():
            self._introduce(request, terms)
        effort.is_new[:] = 0
        effort.is_new[list(newcomers)] = 1
        admit(effort, np.array(list(newcomers), np.int64), slots)
        requests = np.array([*movable, *newcomers], np.int64)
        for solution in (effort.current, effort.best):
            overwrite(solution, editor.solution)
        forget(effort.since_best)
        alike = np.array(list(twins.values()), np.int64)
        seeds = np.array(focus, np.int64)
        improve(effort, requests, seeds, slots, alike, iterations, heat)
        overwrite(editor.solution, effort.best)
        relinked = np.flatnonzero(editor.solution.nodes["next"] != before)
        changed = {}
        touched = set(editor.solution.nodes["route"][relinked].tolist())
        touched.update(slot for slot in twins if self.plugs.has_changed(slot))
        for slot in sorted(touched - {NOWHERE}):
            has_rides = editor.solution.routes["rides"][slot]
            changed[slot] = self.timed(slot) if has_rides else []
        for slot in twins:
            self.plugs.restore(slot)
        return changed

    def timed(self, slot: int) -> list[TimedStop]:
        """The stops of a described slot, at their best times."""
        time_route(self._board.editor, slot)
        return self._stops(slot)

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
            is_new=np.zeros(size, np.int64),
            homes=np.full(size, NOWHERE, np.int64),
        )

    def _stops(self, slot: int) -> list[TimedStop]:
        """The trial's stops, without the stand-in pickups of riders who are aboard."""
        aboard = self._aboard[slot]
        stops = list[TimedStop]()
        for stop in timed_stops(self._board.editor, self._problem.chargers):
            if stop.kind == "pickup" and stop.request in aboard:
                continue
            position = len(stops)
            while position and self._may_alight_before(stop, stops[position - 1]):
                position -= 1
            stops.insert(position, stop)
        return stops

    def _may_alight_before(self, stop: TimedStop, other: TimedStop) -> bool:
        """Whether this is a drop-off that can go ahead of another's pickup, and move no time.

        Where stops take time, the search's own price on minutes aboard puts it first.
        """
        if (stop.kind, other.kind) != ("dropoff", "pickup"):
            return False
        nodes = self._board.editor.solution.nodes
        dropoff = self._size + stop.request
        here, there = self._data.places[nodes["place"][[dropoff, other.request]]]
        return bool(
            stop.request != other.request
            and here == there
            and nodes["service"][dropoff] == 0
            and stop.time <= other.time + TOLERANCE,
        )

    def describe(self, slot: int, duty: Duty) -> bool:
        """Take note of a vehicle's state, and update its `arrivals`."""
        board = self._board
        errands = [
            self._errand("pickup", request, duty.terms[request], boarded)
            for request, boarded in duty.aboard
        ]
        for stop in duty.stops:
            if stop.kind in PAUSES:
                errands.append(
                    self._pause(stop if errands else self._reached(slot, duty, stop))
                )
            else:
                errands.append(
                    self._errand(stop.kind, stop.request, duty.terms[stop.request]),
                )
        if len(errands) > len(board.errands):
            board.lacks_detours = True
            return False
        board.errands[: len(errands)] = errands
        others = duty.other_parts
        board.vehicle[0] = (
            duty.start,
            duty.free_at,
            NOWHERE if duty.place is None else duty.place,
            sum(1 << number for number in set(duty.rested)),
            duty.km + others.km,
            duty.kwh,
            duty.reserve_share,
            duty.unpaid,
            others.go_out,
            others.minutes,
        )
        self._aboard[slot] = {request for request, _ in duty.aboard}
        if self._first_legs:
            self._time_first_leg(self._first_legs, slot, duty)
        is_open = install(board, slot, len(errands))
        self.plugs.restore(slot)
        return is_open

    @property
    def lacks_detours(self) -> bool:
        """Whether the last description failed only for its charges, or the places of its breaks."""
        return self._board.lacks_detours

    def _setting_off(self, slot: int, duty: Duty) -> tuple[int, float]:
        """From which row of the kernel's matrices, and when."""
        if duty.place is None:  # it has yet to pull out
            return self._rows[2 * (self._size + slot)], max(duty.free_at, duty.start)
        return duty.place, duty.free_at

    def _reached(self, slot: int, duty: Duty, pause: TimedStop) -> TimedStop:
        """A vehicle's next stop, timed by the clock. The kernel would allow for the slowest traffic."""
        row, leaves = self._setting_off(slot, duty)
        travel = self._problem.travel
        if pause.place is None or self._places[row] == len(travel):
            return pause
        arrives = leaves + travel.drive(self._places[row], pause.place, leaves)
        return pause._replace(time=max(pause.time, arrives))

    def _pause(self, stop: TimedStop) -> tuple[float, ...]:
        """A row of `Errand`."""
        site = NOWHERE if stop.place is None else self._sites[stop.place]
        rest = stop.rest if stop.kind == "break" else NOWHERE
        return True, site, rest, stop.minutes, stop.time, 0, 0, 0, 0, 0, False

    def _time_first_leg(self, legs: FirstLegs, slot: int, duty: Duty) -> None:
        legs.forget(slot)
        board = self._board
        origin, leaves = self._setting_off(slot, duty)
        for stop in duty.stops:
            if stop.place is not None:
                legs.time(
                    slot,
                    origin,
                    int(self._data.site_nodes["place"][self._sites[stop.place]]),
                    leaves,
                )
                return
            if stop.kind == "break":
                rest = board.vehicle_types["first_break"][slot] + stop.rest
                leaves = max(leaves, stop.time) + float(board.breaks["minutes"][rest])
                continue
            row = self._pickup_row(stop.request, duty.terms[stop.request])
            if stop.kind == "dropoff":
                row = self._rows[self._size + stop.request]
            legs.time(slot, origin, row, leaves)
            return

    def _pickup_row(self, request: int, terms: Terms) -> int:
        """Of the kernel's matrices. A rider who waits elsewhere has that place's."""
        own = self._rows[request]
        return own if terms.place == self._places[own] else terms.place

    def _errand(
        self,
        kind: VisitKind,
        request: int,
        terms: Terms,
        boarded: float = NEVER,
    ) -> tuple[float, ...]:
        """A row of `Errand`."""
        node = request if kind == "pickup" else self._size + request
        leeway = terms.pickup if kind == "pickup" else terms.dropoff
        return (
            False,
            node,
            0,
            0.0,
            *leeway,
            self._pickup_row(request, terms),
            terms.max_ride,
            boarded,
            terms.pinned,
        )

    def _introduce(self, request: int, terms: Terms) -> None:
        ends: tuple[VisitKind, ...] = ("pickup", "dropoff")
        self._board.errands[:2] = [self._errand(end, request, terms) for end in ends]
        introduce(self._board, request)

    def insert(
        self,
        request: int,
        terms: Terms,
        slots: Sequence[int],
    ) -> tuple[int, list[TimedStop]] | None:
        """The cheapest of these described slots for a request, and its new timed stops.

        The request must be in none of them. No slot changes until it is described again.
        """
        self._introduce(request, terms)
        slot = find_position(self._board, request, np.array(slots, np.int64))
        if slot == NOWHERE:
            return None
        return slot, self._stops(slot)


@cache
def warm_up() -> None:
    """Compile or load all of it, by placing a single ride."""
    travel = TravelTimes(1 - np.eye(2), 1 - np.eye(2))
    fleet = [VehicleType("", 1, {"seat": 1}, 0)]
    planner = Replanner(Problem([Request("", Stop(0), Stop(1))], fleet, travel))
    any_time = Leeway(0.0, math.inf, math.inf)
    terms = Terms(0, any_time, any_time, math.inf)
    planner.describe(0, Duty.unused(0.0))
    planner.insert(0, terms, [0])
    planner.improve({}, {0: terms}, [0], {0: 0}, 1, 0.0, 0)
