"""The routes from a moment on, and the changes to them. No change leaves another ride or a run worse off."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from planner.model.breaks import identify
from planner.model.duties import NOBODY, Duty, OtherParts, Terms, TimedStop
from planner.model.energy import bookings_of
from planner.model.fleet import breaks_of
from planner.model.pay import cost_of_a_ride
from planner.model.problem import Problem
from planner.model.routes import PAUSES, Route, pause_place
from planner.underway.real_day import RealDay
from planner.underway.replanning import Replanner
from planner.underway.standings import Standing
from planner.underway.terms import Obligations
from planner.underway.timeline import Orders, Timeline, timeline

# In orders. The other stops begin as soon as they may.
_KEEP_THEIR_TIMES = ("start", "pickup", "charge")
_SPARES = 3  # unused vehicles of each type, that a search may bring out
# In mean costs of a ride:
_HEAT = 0.05
_LOYALTY = 0.15  # the price of changing a ride's vehicle
_DENIAL_PRICE = 1e4


class RestOfDay:
    """Holds each vehicle's orders while `recovery.py` mends the day, and asks the `Replanner` for new ones.

    `agreed` is the problem with its negotiated times.

    Attributes:
        orders: As they stand. They are replaced and never altered, so they can be gone back to.
        times: What they come to.
    """

    def __init__(
        self, day: RealDay, standings: Mapping[str, Standing], agreed: Problem
    ) -> None:
        self.day = day
        self.standings = dict(standings)
        self._planner = Replanner(agreed, len(standings))
        self._planner.new_day(0.0)
        self._obligations = Obligations(day, self._planner.arrivals)
        self._free_slots = [list(slots) for slots in self._planner.slots]
        self._slots = dict[str, int]()
        self._names = dict[int, str]()
        for standing in standings.values():
            self._enlist(standing)
        booked = list(itertools.compress(day.requests, day.booked))
        self._scale = cost_of_a_ride(day.problem, booked) or 1.0
        self._planner.price_denials(_DENIAL_PRICE * self._scale)
        self.adopt(
            {name: self._first_orders(standing) for name, standing in standings.items()}
        )

    def _enlist(self, standing: Standing) -> bool:
        free = self._free_slots[self.day.problem.vehicle_types.index(standing.type)]
        if not free:
            return False
        slot = free.pop(0)
        self.standings[standing.name] = standing
        self._slots[standing.name] = slot
        self._names[slot] = standing.name
        return True

    def _first_orders(self, standing: Standing) -> list[TimedStop]:
        """A route that is off its plan keeps only the times of its pull-out, pickups and charges."""
        visits = [*standing.settled, *standing.remaining]
        pauses = [(visit.time, math.inf) for visit in visits if visit.kind == "break"]
        numbers = (
            identify(breaks_of(standing.type), visits[0].time, visits[-1].time, pauses)
            if pauses
            else ()
        )
        to_come = (
            number for number in numbers if number > max(standing.rested, default=-1)
        )
        stops = []
        for visit in standing.remaining:
            kind, time, name, _, charger, minutes = visit
            request = self.day.journeys.numbers[name] if name else NOBODY
            rest = next(to_come, None) if kind == "break" else 0
            if kind == "pickup":
                time = max(
                    time,
                    self.day.requests[request].pickup.earliest
                    + self.day.shifts[request],
                )
            elif not (standing.is_on_plan or kind in _KEEP_THEIR_TIMES):
                time = -math.inf
            if rest is not None:
                place = pause_place(self.day.problem, standing.type, visit)
                stops.append(
                    TimedStop(kind, request, time, rest, place, charger, minutes)
                )
        return stops

    def adopt(self, orders: Orders) -> None:
        day = self.day
        self.orders = orders
        self.times = self._timeline(orders)
        for ride in range(len(day.requests)):
            if not day.has_begun(ride):
                day.carriers[ride] = None
            day.planned_pickup[ride] = self.times.pickups.get(ride, math.nan)
            day.planned_dropoff[ride] = self.times.dropoffs.get(ride, math.nan)
        for name, stops in orders.items():
            for stop in stops:
                if stop.kind == "pickup":
                    day.carriers[stop.request] = name
        for name, slot in self._slots.items():
            if self.standings[name].type.battery:
                begun = bookings_of(Route(name, tuple(self.standings[name].settled)))
                in_use = [booking for booking in begun if booking.ends > day.now]
                self._planner.plugs.book(slot, self.times.stops.get(name, ()), in_use)

    def _timeline(self, orders: Orders) -> Timeline:
        """It judges by the promises, however steady the pickups are being kept."""
        was_steady = self.day.is_steady
        self.day.is_steady = False
        times = timeline(self.day, self.standings, orders)
        self.day.is_steady = was_steady
        return times

    def pickups_of(self, name: str) -> list[int]:
        return [
            stop.request for stop in self.orders.get(name, ()) if stop.kind == "pickup"
        ]

    def take_out(self, rides: Sequence[int]) -> None:
        """Their vehicles make their other stops sooner, as far as those riders expect them."""
        orders = dict(self.orders)
        for name in {self.day.carriers[ride] for ride in rides}:
            if name is not None:
                orders[name] = [
                    stop
                    if stop.kind in _KEEP_THEIR_TIMES
                    else stop._replace(time=-math.inf)
                    for stop in orders[name]
                    if stop.request not in rides
                ]
        self.adopt(orders)

    def takes_its_route(self, name: str) -> bool:
        """Whether the rules allow its stops in their order, delay aside."""
        return self._planner.describe(
            self._slots[name], self._duty(self.standings[name])
        )

    def lacks_energy(self, name: str) -> bool:
        """Whether its battery would not last, or it counts on a charger that has no plugs."""
        chargers = self.day.problem.chargers_by_name
        wanted = (
            stop.charger for stop in self.times.stops.get(name, ()) if stop.charger
        )
        return name in self.times.short or not all(
            chargers[each].plugs for each in wanted
        )

    def may_keep_its_route(self, name: str) -> bool:
        """Likewise, or with the pauses that it has, where the planner finds none."""
        return self.takes_its_route(name) or self._planner.lacks_detours

    def retime(self, name: str) -> None:
        """Give a vehicle its best pull-out and pauses for the stops that it has."""
        has_work = self.pickups_of(name) or (
            name in self.times.short and self.standings[name].aboard
        )
        if has_work and self.takes_its_route(name):
            self._try({name: self._planner.timed(self._slots[name])})

    def insert(self, ride: int, late_by: float = 0.0, is_free: bool = False) -> bool:
        """Put a ride where it costs least, and move no other. If it `is_free`, its promise does not bind."""
        with self._placing(ride):
            return self._insert(ride, self._describe(), late_by, is_free)

    def insert_shifted(self, ride: int, shifts: Sequence[int]) -> bool:
        """Likewise, with its windows moved by the first of these minutes that lets it fit."""
        with self._placing(ride):
            slots = self._describe() if shifts else []
            for shift in shifts:
                self.day.shifts[ride] = shift
                if self._insert(ride, list(slots), 0.0, is_free=True):
                    return True
        self.day.shifts[ride] = 0.0
        return False

    def _insert(
        self, ride: int, slots: list[int], late_by: float, is_free: bool
    ) -> bool:
        terms = self._terms(ride, late_by, is_free)
        while choice := self._planner.insert(ride, terms, slots):
            slot, stops = choice
            if self._try({self._names[slot]: stops}, ride, late_by, is_free):
                return True
            slots.remove(slot)
        return False

    def make_room(
        self, ride: int, iterations: int, seed: int, is_free: bool = False
    ) -> bool:
        """Search for a place for a ride, in time, with the others free to move."""
        with self._placing(ride):
            slots = self._describe()
            newcomers = {ride: self._terms(ride, 0.0, is_free)}
            changed = self._search(slots, newcomers, [ride], iterations, seed)
        is_placed = any(
            stop.request == ride for stops in changed.values() for stop in stops
        )
        return is_placed and self._try(changed, ride, 0.0, is_free)

    def economise(self, around: Sequence[int], iterations: int, seed: int) -> None:
        """Search near these rides for a cheaper day."""
        self._try(self._search(self._describe(), {}, around, iterations, seed))

    @contextmanager
    def _placing(self, ride: int) -> Iterator[None]:
        self._obligations.placing = ride
        try:
            yield
        finally:
            self._obligations.placing = NOBODY

    def _terms(self, ride: int, late_by: float, is_free: bool) -> Terms:
        """Its windows may be missed, but its ride limit holds."""
        day = self.day
        place = day.requests[ride].pickup.place
        promised = day.promised[ride]
        if is_free:
            day.promised[ride] = math.nan
        in_time = self._obligations.terms_to_place(ride, place, 0.0)
        terms = self._obligations.terms_to_place(ride, place, late_by)
        day.promised[ride] = promised
        return terms._replace(max_ride=in_time.max_ride)

    def _search(
        self,
        slots: Sequence[int],
        newcomers: Mapping[int, Terms],
        around: Sequence[int],
        iterations: int,
        seed: int,
    ) -> dict[str, list[TimedStop]]:
        movable = {
            ride: self._terms(ride, 0.0, is_free=False).pickup.opens
            for slot in slots
            for ride in self.pickups_of(self._names[slot])
        }
        focus = [ride for ride in around if ride in movable or ride in newcomers]
        if not focus:
            return {}
        earlier = {
            ride: self._slots.get(name) for ride, (name, _) in self.day.earlier.items()
        }
        homes = {
            ride: slot
            for ride, slot in earlier.items()
            if slot is not None and slot in slots
        }
        self._planner.price_changes(homes, _LOYALTY * self._scale)
        twins = {slot: slot for slot in slots}
        heat = _HEAT * self._scale
        changed = self._planner.improve(
            movable, newcomers, focus, twins, iterations, heat, seed
        )
        return {self._names[slot]: stops for slot, stops in changed.items()}

    def _try(
        self,
        changed: Mapping[str, Sequence[TimedStop]],
        ride: int = NOBODY,
        late_by: float = 0.0,
        is_free: bool = False,
    ) -> bool:
        """Adopt the planner's stops, if the clock bears them out. One `ride` is new among them."""
        orders = dict(self.orders)
        for name, stops in changed.items():
            if not stops:  # it still makes a pause that it needs
                stops = [stop for stop in orders.get(name, ()) if stop.kind in PAUSES]
            orders[name] = self._as_orders(stops)
        times = self._timeline(orders)
        past_due = (times.late if is_free else times.behind).get(ride, 0.0)
        holds = past_due <= late_by + 1e-6 and times.is_no_worse_than(
            self.times, but_for=ride
        )
        if holds:
            self.adopt(orders)
        return holds

    def _as_orders(self, stops: Sequence[TimedStop]) -> list[TimedStop]:
        """A rider boards from the time that they know, unless they would then be aboard for too long."""
        day = self.day
        dropoffs = {stop.request: stop.time for stop in stops if stop.kind == "dropoff"}
        orders = []
        for stop in stops:
            ride = stop.request
            if stop.kind == "pickup":
                request = day.requests[ride]
                within_limit = (
                    dropoffs[ride] - request.pickup.service - request.max_ride
                )
                if ride in day.windows and not self._obligations.has_a_daily_limit(
                    ride
                ):
                    known = max(
                        day.earlier[ride][1], request.pickup.earliest + day.shifts[ride]
                    )
                    stop = stop._replace(time=min(stop.time, max(known, within_limit)))
            elif stop.kind not in _KEEP_THEIR_TIMES:
                stop = stop._replace(time=-math.inf)
            orders.append(stop)
        return orders

    def _describe(self) -> list[int]:
        """Bring the planner up to date. Returns the slots that can take a ride."""
        self._bring_out_spares()
        return [
            self._slots[name]
            for name, standing in self.standings.items()
            if standing.takes_rides
            and name in self._slots
            and self.takes_its_route(name)
        ]

    def _bring_out_spares(self) -> None:
        problem = self.day.problem
        for vehicle_type in problem.vehicle_types:
            count = vehicle_type.count
            names = map(
                vehicle_type.vehicle,
                itertools.count() if count is None else range(count),
            )
            in_service = (
                name
                for name in names
                if problem.run_of(name) not in self.day.lost_vehicles()
            )
            unused = (name for name in in_service if name not in self.times.outings)
            for name in itertools.islice(unused, _SPARES):
                if name not in self.standings:
                    self._enlist(Standing(name, vehicle_type, self.day.now))

    def _duty(self, standing: Standing) -> Duty:
        day = self.day
        orders = self.orders.get(standing.name, ())
        aboard = [day.journeys.numbers[name] for name in standing.aboard]
        terms = {ride: self._obligations.terms(ride, 0, -math.inf) for ride in aboard}
        for stop in orders:
            if stop.kind == "pickup":
                place = day.requests[stop.request].pickup.place
                terms[stop.request] = self._obligations.terms(
                    stop.request, place, stop.time
                )
        outing = self.times.outings.get(standing.name)
        start = outing.start if outing else day.now
        is_home = standing.ends is not None and not terms
        return Duty(
            stops=[
                stop for stop in orders if terms and stop.kind not in ("start", "end")
            ],
            aboard=[(ride, day.boarded[ride]) for ride in aboard],
            terms=terms,
            start=standing.settled[0].time if standing.settled else start,
            free_at=standing.free_at,
            place=standing.place,
            rested=standing.rested,
            km=standing.km,
            kwh=standing.kwh(day.problem),
            unpaid=standing.free_at - (standing.ends or 0.0) if is_home else 0.0,
            other_parts=self._other_parts(standing.name),
        )

    def _other_parts(self, name: str) -> OtherParts:
        outings = self.times.outings
        others = [
            outings[part]
            for part in self.day.problem.parts_of(name)
            if part != name and part in outings
        ]
        return OtherParts.of(others)
