"""A desk that can also search over all that is not yet under way."""

import math
from collections.abc import Iterator, Mapping, Sequence

from planner import Request
from planner.model.breaks import is_owed
from planner.model.duties import NOBODY, Duty, TimedStop
from planner.model.fleet import breaks_of
from sim.dispatch.desk import Desk
from sim.replay.day import Day
from sim.replay.draws import Luck
from sim.replay.script import Task
from sim.replay.vehicle import Vehicle

_HEAT = 0.05  # of the mean cost of a ride
_LATENESS_PRICE = 0.35  # likewise
_DISCOUNT = 0.65  # on own vehicles' time, if all rides are booked on the day
_RECENT = 120.0  # minutes
_ITERATIONS_A_RIDE = 100  # at most, in one decision
_SPARES = 4  # unused vehicles of each type


class SearchingDesk(Desk):
    def __init__(self, day: Day[Vehicle], luck: Luck) -> None:
        super().__init__(day, luck)
        self._planner.keep_margin(0.0)  # lateness has a price instead
        self._searched = -math.inf
        self._scale = 0.0

    def look_ahead(self) -> None:
        """Set the prices for this decision, from what has been booked so far.

        While bookings keep coming, the time of one's own vehicles is charged in part, since rides
        that are still unknown will share it. Else no bus would ever seem worth sending out.
        """
        now = self.now
        known = []
        recent = 0  # booked on the day, lately
        ahead = 0  # booked before the day, and due soon
        for request in self._day.script.requests:
            if request.booked_at is None:
                known.append(request)
                if now <= request.time < now + _RECENT:
                    ahead += 1
            elif request.booked_at <= now:
                known.append(request)
                if request.booked_at > now - _RECENT:
                    recent += 1
        self._planner.discount(1 - _DISCOUNT * recent / max(recent + ahead, 1))
        if known and not self._scale:
            self._scale = self._cost_of_a_ride(known)
        conditions = self._day.conditions
        slowed = conditions.slowdown > 1 or bool(conditions.slowdowns)
        may_be_late = slowed or not conditions.certain
        self._planner.price_lateness(
            price=_LATENESS_PRICE * self._scale if may_be_late else 0.0,
            travel_cv=max(conditions.travel_cv, 0.02),
            day_cv=conditions.day_cv,
            service_cv=conditions.service_cv,
        )

    def _cost_of_a_ride(self, requests: Sequence[Request]) -> float:
        """The mean, unshared and fixed costs aside, on the dearest type of vehicle."""
        problem = self._day.script.problem
        totals = []
        for vehicle_type in problem.fleet:
            cost = vehicle_type.cost
            rides = []
            for request in requests:
                minutes = problem.direct_minutes(request)
                minutes += request.pickup.service
                minutes += request.dropoff.service
                km = problem.direct_km(request)
                rides.append(cost.of(minutes, km, 1) - cost.of(0, 0, 0))
            totals.append(sum(rides))
        return max(totals) / len(requests)

    def search(self) -> None:
        """Its iterations grow with the time since the last search, and never depend on the clock."""
        slots = self._survey()
        movable = {}
        for slot in sorted(slots):
            for task in self._vehicles[slot].pickups():
                if self._may_move(task.request):
                    movable[task.request] = self._earliest(task)
        minutes = min(max(self.now - self._searched, 1), 10)
        effort = self._day.conditions.effort * minutes
        self._searched = self.now
        iterations = round(min(effort, _ITERATIONS_A_RIDE * len(movable)))
        if not iterations:
            return
        changed = self._planner.improve(
            movable,
            self._twins(slots),
            iterations,
            heat=_HEAT * self._scale,
            seed=round(60 * self.now),
        )
        pickups = _pickups(self._day.vehicles)
        for slot, stops in changed.items():
            vehicle = self._vehicles.get(slot) or self._call_out_to(slot)
            self._order(
                vehicle,
                stops,
                pickups,
            )
        self._open_slots = None

    def _duty(self, vehicle: Vehicle, without: int | None) -> Duty:
        idle = vehicle.started and not vehicle.tasks and vehicle.free_at <= self.now
        duty = super()._duty(vehicle, without)
        if idle and vehicle.end <= self.now:
            return duty._replace(unpaid=self.now - vehicle.end)
        return duty

    def _describe(self, vehicle: Vehicle, without: int | None = None) -> None:
        """A hired trip that is over is gone."""
        hired = vehicle.type.end_depot is None and vehicle.type.count is None
        over = vehicle.end < self.now and not vehicle.tasks
        if not (hired and over):
            super()._describe(vehicle, without)

    def _earliest(self, task: Task) -> float:
        """No pickup is brought forward at less notice than a vehicle needs."""
        with_notice = self.now + self._day.conditions.callout
        return max(
            self._planner.opens(task.request),
            min(task.not_before, with_notice),
        )

    def _may_move(self, number: int) -> bool:
        """Not a rescue, and not a ride that another known ride of its rider could bind."""
        day = self._day
        script = self._day.script
        request = script.requests[number]
        if not math.isnan(day.picked_up[number]):
            return False
        if script.problem.daily_limit(request) < math.inf:
            return False
        earlier = script.earlier[number]
        later = script.later[number]
        if self._is_pending(earlier) and self._may_overlap(earlier, number):
            return False
        return not (self._is_pending(later) and self._may_overlap(number, later))

    def _is_pending(self, number: int) -> bool:
        """Whether a vehicle has this request, and is not done with it."""
        day = self._day
        return (
            number != NOBODY
            and bool(day.carriers[number])
            and day.fates[number] is None
        )

    def _may_overlap(self, first: int, second: int) -> bool:
        out = self._day.script.requests[first]
        longest = out.pickup.latest + out.pickup.service + out.max_ride
        arrives = min(out.dropoff.latest, longest) + self._day.shifts[first]
        return arrives + out.dropoff.service > self._planner.opens(second)

    def _twins(self, slots: set[int]) -> dict[int, int]:
        """The slots to search on. Vehicles of a type that have yet to go out are alike."""
        twins = dict[int, int]()
        for every, free in zip(self._planner.slots, self._free_slots, strict=True):
            unused = []
            for slot in sorted(slot for slot in slots if slot in every):
                vehicle = self._vehicles[slot]
                if vehicle.started or vehicle.has_rides_left():
                    twins[slot] = slot
                else:
                    unused.append(slot)
            unused = unused[:_SPARES]
            spares = free[::-1][: _SPARES - len(unused)]
            unused += [slot for slot in spares if self._can_call_out(slot)]
            for slot in unused:
                twins[slot] = unused[0]
        return twins

    def _hand_over(
        self,
        number: int,
        at: int,
        slot: int,
        stops: Sequence[TimedStop],
    ) -> None:
        """Every pickup takes its new time, which a ride limit may need."""
        vehicle = self._vehicles.get(slot) or self._call_out(slot)
        self._day.waiting.pop(number, None)
        self._order(vehicle, stops, _pickups([vehicle]) | {number: at})
        self._describe(vehicle)

    def _call_out_to(self, slot: int) -> Vehicle:
        free = next(free for free in self._free_slots if slot in free)
        free.remove(slot)
        free.append(slot)  # the last is the next to be called
        return self._call_out(slot)

    def _way_home(self, vehicle: Vehicle) -> Iterator[TimedStop]:
        """For a vehicle with no ride left: the planned breaks that it still owes, and its end."""
        if vehicle.place is None:
            return
        travel = self._day.script.problem.travel
        depot = vehicle.type.end_depot
        home = 0.0 if depot is None else travel.minutes.item(vehicle.place, depot)
        time = max(self.now, vehicle.free_at)
        for task in [task for task in vehicle.tasks if task.kind == "break"]:
            rest = breaks_of(vehicle.type)[task.rest]
            if is_owed(rest, vehicle.start, time + travel.congestion.drive(time, home)):
                time = max(time, rest.opening(vehicle.start)[0])
                yield TimedStop("break", NOBODY, time, task.rest)
                time += rest.duration
        yield TimedStop("end", NOBODY, time + travel.congestion.drive(time, home))

    def _order(
        self,
        vehicle: Vehicle,
        stops: Sequence[TimedStop],
        pickups: Mapping[int, int | None],
    ) -> None:
        day = self._day
        tasks = []
        for stop in stops[1:] or self._way_home(vehicle):
            tasks.append(self._task(vehicle, stop, pickups.get(stop.request)))
            if stop.kind == "pickup":
                self._planner.promise([stop.request], [stop.time])
                if day.carriers[stop.request] is not vehicle:
                    day.note("assigned", stop.request, vehicle.name)
                day.carriers[stop.request] = vehicle
                day.promised[stop.request] = stop.time
        if stops and not vehicle.started:
            vehicle.planned_start = stops[0].time
        vehicle.redirect(tasks)


def _pickups(vehicles: Sequence[Vehicle]) -> dict[int, int | None]:
    """Where each rider waits."""
    return {
        task.request: task.place for vehicle in vehicles for task in vehicle.pickups()
    }
