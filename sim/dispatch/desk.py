"""The dispatcher's desk: what is known so far, and the orders that can be given."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields
from functools import cached_property
from numbers import Integral
from typing import Any, TypeVar

import numpy as np

from network.basics.errors import InputError, refuse, suggest
from planner import Request
from planner.model.duties import NOBODY, TimedStop
from planner.model.problem import offered_shifts
from sim.dispatch.diagnosis import diagnose
from sim.dispatch.fleet_view import FleetView, waiting_places
from sim.dispatch.orders import (
    holds_by_the_clock,
    keeps_riders_in_order,
    tasks_for,
    way_home,
)
from sim.dispatch.pricing import Pricing
from sim.dispatch.relocating import relocate
from sim.dispatch.repositioning import reposition
from sim.dispatch.running_late import running_late
from sim.dispatch.views import (
    LowBattery,
    Option,
    VehicleView,
    low_battery,
    vehicle_views,
)
from sim.replay.day import Day, Process
from sim.replay.denials import Denial
from sim.replay.draws import DrawSource
from sim.replay.responses import refuses
from sim.replay.standards import TOLERANCE, told_time
from sim.replay.vehicle import Vehicle

_REVIEW_MINUTES = 10.0


class Desk:
    """Shows a dispatcher the day so far, and takes its orders. It shows nothing yet to happen.

    A dispatcher is a function of the desk. It is called every ten minutes, and at once
    when a rider calls or a vehicle breaks down. An order keeps the problem's rules on
    the travel times that the desk expects, but for the lateness that it allows and for
    what delay has already broken. The day itself may still make a ride late or long.

    Keep a dispatcher's state in `memory`, and take its chance from `random`. A day is then
    the same whenever it is replayed, and on any number of workers.

    Example:
        >>> def first_come(desk):
        ...     for request in desk.waiting:
        ...         if not desk.assign(request):
        ...             desk.decline(request)
        >>> outcome = sim.simulate(plan, sim.Conditions(dispatch=first_come), 5)
    """

    _MARGIN = 5.0  # minutes of other riders' windows, which a new ride may not use up

    def __init__(self, day: Day[Vehicle], source: DrawSource) -> None:
        self._day = day
        self._source = source
        self._view = FleetView(day, source, self._MARGIN)
        self._planner = self._view.planner
        self._obligations = self._view.obligations

    @property
    def now(self) -> float:
        """Minutes after midnight."""
        return self._day.env.now

    @property
    def waiting(self) -> list[Request]:
        """The requests that need a vehicle: new bookings, and riders who have lost theirs."""
        return [self._day.script.requests[request] for request in self._day.waiting]

    @property
    def vehicles(self) -> list[VehicleView]:
        """Every vehicle as it is now, out or not. An unlimited type shows one unused vehicle."""
        return vehicle_views(self._day, self._view)

    @cached_property
    def random(self) -> np.random.Generator:
        """Random numbers that depend only on the seed and the day, and disturb no other draw."""
        return self._source.generator("dispatcher")

    @cached_property
    def memory(self) -> dict[Any, Any]:
        """For whatever a dispatcher keeps between its calls. Each day begins with it empty."""
        return {}

    def is_promised(self, request: Request) -> bool:
        """Whether the rider has been told that a vehicle will come."""
        number = self._number(request)
        return not math.isnan(self._day.promised[number])

    def running_late(self, within: float = 60.0) -> list[tuple[Request, float]]:
        """Rides due to begin `within` so many minutes that will miss a window, and by how much."""
        rides = running_late(self._day, self._view, self.now + within)
        return [
            (self._day.requests[number], minutes)
            for number, minutes in rides
            if minutes > TOLERANCE
        ]

    def running_low(self) -> list[LowBattery]:
        """The vehicles whose orders take them under their battery's reserve, at today's consumption."""
        found = (
            low_battery(self._day, each) for each in self._day.vehicles if each.battery
        )
        return list(filter(None, found))

    def replan_charging(self, vehicle: str, reserve_share: float = 1.0) -> bool:
        """Give a vehicle other charges, and say whether any let it keep its rides and their times.

        Args:
            vehicle: Its name.
            reserve_share: Of its reserve, that it has to keep on its way to a charger.
        """
        self._view.type_named(vehicle)
        driven = self._view.named(vehicle)
        if driven is None or driven.is_lost:
            return False
        found = self._view.with_new_charges(driven, reserve_share)
        places = waiting_places([driven])
        if found is None or not self._holds(*found, places):
            return False
        self._order(driven, found[1], places)
        return True

    def release(self, request: Request) -> None:
        """Take a rider who is not yet aboard off their vehicle. They then wait for another."""
        number = self._number(request)
        place = self._waits_at(number)
        if place is not None:
            self._take_away(number)
            self._day.reopen(number, place)

    def travel_time(self, origin: int, target: int, at: float | None = None) -> float:
        """The minutes of a drive in the usual traffic.

        Args:
            origin, target: Two places, such as `vehicle.place` and `request.pickup.place`.
            at: When it begins, in minutes after midnight. By default now.
        """
        travel = self._day.script.problem.travel
        departure = self.now if at is None else at
        return travel.drive(self._place(origin), self._place(target), departure)

    def options(self, request: Request, late_by: float = 0.0) -> list[Option]:
        """The vehicles that can take a request within every rule, cheapest first.

        Each has the request at its best position. Of the unused vehicles, one of each type
        is listed. Asking changes nothing, and the answer holds until the next order.

        Args:
            request: One that waits, or that has a vehicle and is not yet aboard.
            late_by: The minutes by which its windows may be missed.

        Example:
            >>> def soonest(desk):
            ...     for request in desk.waiting:
            ...         if options := desk.options(request):
            ...             best = min(options, key=lambda option: option.pickup)
            ...             desk.assign(request, vehicle=best.vehicle)
        """
        number = self._number(request)
        place = self._waits_at(number)
        if place is None:
            return []
        pricing = Pricing(self._day, self._view, number)
        options = []
        with self._view.on_trial(), self._placing(number):
            for slot in self._choices(None):
                if choice := self._find(number, place, late_by, [slot]):
                    options.append(self._option(pricing, number, place, *choice))
        return sorted(options, key=lambda option: (option.added_cost, option.pickup))

    def assign(
        self,
        request: Request,
        late_by: float = 0.0,
        types: Sequence[str] | None = None,
        *,
        vehicle: str | None = None,
    ) -> bool:
        """Give a request to a vehicle, and say whether one could take it.

        A rider who is aboard stays there. A request's `pinned_to` holds whatever is asked for here.
        The answer is also False if the rider refuses the time. They then no longer wait.

        Args:
            request: As the desk showed it.
            late_by: The minutes by which its windows may be missed.
            types: The names of the vehicle types to choose among. By default all.
            vehicle: The name of the one vehicle to try, which does as `options` said. By
                default it is the cheapest, with riders' time at the problem's `time_value`.

        Raises:
            InputError: The fleet has no such vehicle or type, or the request was changed.
        """
        number = self._number(request)
        if isinstance(late_by, str):
            raise InputError(
                f'name the vehicle as in assign(request, vehicle="{late_by}")'
            )
        self._check_types(types)
        if vehicle is not None:
            self._view.type_named(vehicle)
        place = self._waits_at(number)
        if place is None:
            return False
        with self._placing(number):
            slots = self._choices(types)
            if vehicle is not None:
                named = self._view.slot_for(vehicle)
                slots = [slot for slot in slots if slot == named]
            choice = self._find(number, place, late_by, slots)
            if choice is None:
                return False
            slot, stops = choice
            if self._is_refused(stops):
                return False
            self._hand_over(number, place, self._view.vehicle(slot, vehicle), stops)
        return True

    def relocate(self, vehicle: str, place: int) -> bool:
        """Send an idle vehicle to wait at a place until its next ride, and say whether it could go.

        One that has not yet pulled out goes on duty for it. The drive is paid like any other.
        The answer is False if the vehicle is not idle, has no depot, is outside its shift or has
        ended its day, or if it would miss a break or not get home within its hours and its km.

        Args:
            vehicle: Its name.
            place: The number of a place, such as `request.pickup.place`.

        Raises:
            InputError: There is no such vehicle or place, or `Conditions.idle` is "depot".

        Example:
            >>> def back_to_the_station(desk):
            ...     sim.reassign(desk)
            ...     for vehicle in desk.vehicles:
            ...         if vehicle.idle:
            ...             desk.relocate(vehicle.name, 1)
        """
        if self._day.conditions.idle == "depot":
            raise InputError(
                f'{vehicle} cannot be relocated, since with idle="depot" a vehicle with no ride '
                'goes home. Set idle="stay" in the conditions, or simulation.idle in the scenario',
            )
        return relocate(self._day, self._view, vehicle, self._place(place))

    def negotiate(self, request: Request) -> bool:
        """Offer a new booking the nearest other time that fits, and say if there was one.

        A rider with an appointment is offered only earlier times.
        """
        day = self._day
        number = self._number(request)
        if self.is_promised(request) or number not in day.waiting:
            return False
        for shift in offered_shifts(request, day.conditions.negotiation):
            day.shifts[number] = shift
            if self.assign(request):
                day.note("negotiated", number, planned=request.time + shift)
                return True
        day.shifts[number] = 0.0
        return False

    def decline(self, request: Request) -> None:
        """Tell a waiting rider that no vehicle will come. The desk notes what stood in the way."""
        day = self._day
        number = self._number(request)
        if number not in day.waiting:
            return
        denial = Denial.CHOICE
        if not self.is_promised(request):
            place = day.waiting[number]
            with self._placing(number):
                if not self._find(number, place, 0.0, self._choices(None)):
                    terms = self._obligations.terms_to_place(number, place, 0.0)
                    denial = diagnose(day, request, terms)
        day.give_up(number, denial)

    def _number(self, request: Request) -> int:
        """A changed copy is refused, as its changes would have no effect."""
        script = self._day.script
        if not isinstance(request, Request) or request.id not in script.numbers:
            raise InputError(
                f"{request!r} is not one of the day's requests, as `desk.waiting` lists them"
            )
        number = script.numbers[request.id]
        booked = script.requests[number]
        if request is not booked and request != booked:
            changed = [
                field.name
                for field in fields(Request)
                if getattr(request, field.name) != getattr(booked, field.name)
            ]
            raise InputError(
                f"request {request.id} was booked with another {' and '.join(changed)}, which a "
                "dispatcher cannot change. To choose who carries it, give `assign` a vehicle= or types=",
            )
        return number

    def _place(self, place: int) -> int:
        count = len(self._day.script.problem.travel)
        if not (isinstance(place, Integral) and 0 <= place < count):
            raise InputError(
                f"a place is a number from 0 to {count - 1}, such as `request.pickup.place`, not {place!r}",
            )
        return int(place)

    def _check_types(self, types: Sequence[str] | None) -> None:
        if types is None:
            return
        if isinstance(types, str):
            raise InputError(f"types is a list of names, such as [{types!r}]")
        names = dict.fromkeys(each.name for each in self._day.script.problem.fleet)
        refuse(
            f"the fleet has no vehicle type {name}. {suggest(name, names)}"
            for name in types
            if name not in names
        )

    def _waits_at(self, number: int) -> int | None:
        """None if the rider is aboard, or wants no vehicle."""
        carrier = self._day.carriers[number]
        if carrier is None:
            return self._day.waiting.get(number)
        pickup = carrier.manifest.pickup_of(number)
        return pickup.place if pickup else None

    @contextmanager
    def _placing(self, number: int) -> Iterator[None]:
        """Within, the planner sees the request in no route."""
        self._view.open_slots()  # so that it knows when the rider's other rides will end
        self._obligations.placing = number
        self._day.touch(number)
        try:
            yield
        finally:
            self._obligations.placing = NOBODY
            self._day.touch(number)

    def _find(
        self,
        number: int,
        place: int,
        late_by: float,
        slots: list[int],
    ) -> tuple[int, list[TimedStop]] | None:
        """The cheapest of these slots for a request, with its new stops."""
        terms = self._obligations.terms_to_place(number, place, late_by)
        while choice := self._planner.insert(number, terms, slots):
            slot, stops = choice
            vehicle = self._view.vehicles.get(slot)
            places = waiting_places([vehicle] if vehicle else []) | {number: place}
            kept = self._without_overtaken(number, stops)
            in_order = keeps_riders_in_order(self._day, kept)
            if in_order and (late_by > 0 or self._holds(slot, stops, places)):
                return slot, kept
            slots.remove(slot)
        return None

    def _is_refused(self, stops: Iterable[TimedStop]) -> bool:
        """Offer each new booking among these its time, and say whether any turned it down."""
        pickups = (stop for stop in stops if stop.kind == "pickup")
        refusals = [refuses(self._day, stop.request, stop.time) for stop in pickups]
        return any(refusals)

    def _option(
        self,
        pricing: Pricing,
        number: int,
        place: int,
        slot: int,
        stops: Sequence[TimedStop],
    ) -> Option:
        day = self._day
        name = self._view.name_of(slot)
        vehicle = self._view.vehicles.get(slot)
        places = waiting_places([vehicle] if vehicle else []) | {number: place}
        pickup, dropoff = (stop.time for stop in stops if stop.request == number)
        # When a driver may board depends on what the rider would be told.
        promised = day.promised[number]
        self._tell(number, pickup)
        tasks = tasks_for(day, self._view.type_of(slot), stops, places)
        day.promised[number] = promised
        added_cost = pricing.added_cost(name, stops[0].time, tasks)
        return Option(name, pickup, dropoff, added_cost)

    def _holds(
        self,
        slot: int,
        stops: Sequence[TimedStop],
        places: Mapping[int, int],
    ) -> bool:
        vehicle_type = self._view.type_of(slot)
        vehicle = self._view.vehicles.get(slot)
        return holds_by_the_clock(
            self._day,
            self._obligations,
            vehicle_type,
            vehicle,
            stops,
            places,
        )

    def _choices(self, types: Sequence[str] | None) -> list[int]:
        """The slots of the vehicles at hand, and an unused one of each type."""
        view = self._view
        names = [
            vehicle_type.name for vehicle_type in self._day.script.problem.vehicle_types
        ]
        wanted = names if types is None else types
        choices = [
            slot
            for slot in view.open_slots()
            if view.vehicles[slot].type.name in wanted
        ]
        for name, free in zip(names, view.free_slots, strict=True):
            if name in wanted and free and view.can_call_out(free[0]):
                choices.append(free[0])
        return choices

    def _overtaken(self, number: int, stops: Sequence[TimedStop]) -> list[int]:
        """The rider's later rides that are planned to begin before this late one is over."""
        day = self._day
        arrives = max(stop.time for stop in stops if stop.request == number)
        over = arrives + day.script.requests[number].dropoff.service
        overtaken = []
        later = day.following(number)
        while later != NOBODY:
            is_planned = day.carriers[later] and self._waits_at(later) is not None
            if is_planned and day.planned_pickup[later] < over - TOLERANCE:
                overtaken.append(later)
            later = day.following(later)
        return overtaken

    def _without_overtaken(
        self,
        number: int,
        stops: Sequence[TimedStop],
    ) -> list[TimedStop]:
        overtaken = self._overtaken(number, stops)
        return [stop for stop in stops if stop.request not in overtaken]

    def _hand_over(
        self,
        number: int,
        place: int,
        vehicle: Vehicle,
        stops: Sequence[TimedStop],
    ) -> None:
        day = self._day
        for later in self._overtaken(number, stops):
            waits_at = self._waits_at(later)
            assert waits_at is not None
            self._take_away(later)
            day.reopen(later, waits_at)
        self._take_away(number)
        day.waiting.pop(number, None)
        self._order(vehicle, stops, waiting_places([vehicle]) | {number: place})

    def _take_away(self, number: int) -> None:
        """From the vehicle that has it, if any does."""
        if carrier := self._day.carriers[number]:
            self._day.carriers[number] = None
            carrier.look_again()

    def _order(
        self,
        vehicle: Vehicle,
        stops: Sequence[TimedStop],
        places: Mapping[int, int],
    ) -> None:
        """Give a vehicle these stops, or with none send it home."""
        day = self._day
        if not stops:
            vehicle.redirect(way_home(vehicle))
            return
        for kind, number, time, *_ in stops:
            if kind == "pickup":
                self._tell(number, time)
                day.planned_pickup[number] = time
                if day.carriers[number] is not vehicle:
                    day.note("assigned", number, vehicle.name, time)
                day.carriers[number] = vehicle
            elif kind == "dropoff":
                day.planned_dropoff[number] = time
                day.touch(number)
        if not vehicle.started:
            vehicle.planned_start = stops[0].time
        self._view.send(vehicle, tasks_for(day, vehicle.type, stops, places))

    def _tell(self, number: int, time: float) -> None:
        """A rider is told a time once, when they book."""
        day = self._day
        if math.isnan(day.promised[number]):
            request = day.script.requests[number]
            day.promised[number] = told_time(
                day.conditions,
                request,
                time,
                day.shifts[number],
            )


AnyDesk = TypeVar("AnyDesk", bound=Desk)


def dispatch(
    day: Day[Vehicle],
    desk: AnyDesk,
    dispatcher: Callable[[AnyDesk], None],
) -> Process:
    """The dispatcher's own process."""
    env = day.env
    if env.now < day.script.now:
        yield env.timeout(day.script.now - env.now)
    while day.unfinished and env.now < day.script.closing:
        until_review = _REVIEW_MINUTES - env.now % _REVIEW_MINUTES
        yield day.alarm | env.timeout(until_review)
        day.alarm = env.event()
        day.touch_all()  # since time has passed
        dispatcher(desk)
        if day.conditions.idle == "demand":
            reposition(day)
