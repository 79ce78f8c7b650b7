"""A desk that can also search over all that is not yet under way."""

import math
from collections.abc import Iterator, Mapping, Sequence

from planner.model.breaks import is_owed
from planner.model.fleet import breaks_of
from planner.model.plan import Duty, VisitKind
from sim.dispatch.desk import Desk
from sim.replay.day import Day
from sim.replay.draws import Luck
from sim.replay.script import NOBODY, Task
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
        day = self._day
        script = self._day.script
        now = self.now
        known = [
            r for r in script.requests if r.booked_at is None or r.booked_at <= now
        ]
        recent = sum(
            r.booked_at is not None and r.booked_at > now - _RECENT for r in known
        )
        ahead = sum(
            r.booked_at is None and now <= r.time < now + _RECENT for r in known
        )
        self._planner.discount(1 - _DISCOUNT * recent / max(recent + ahead, 1))
        if known and not self._scale:
            trips = [
                (
                    script.problem.direct_minutes(r)
                    + r.pickup.service
                    + r.dropoff.service,
                    script.problem.direct_km(r),
                )
                for r in known
            ]
            self._scale = max(
                sum(k.cost.of(*trip, 1) - k.cost.of(0, 0, 0) for trip in trips)
                for k in script.problem.fleet
            ) / len(trips)
        c = day.conditions
        price = (
            _LATENESS_PRICE
            * self._scale
            * (not c.certain or c.slowdown > 1 or bool(c.slowdowns))
        )
        self._planner.price_lateness(
            price,
            max(c.travel_cv, 0.02),
            c.day_cv,
            c.service_cv,
        )

    def search(self) -> None:
        """Its iterations grow with the time since the last search, and never depend on the clock."""
        slots = self._survey()
        movable = {
            task.request: self._earliest(task)
            for slot in sorted(slots)
            for task in self._vehicles[slot].tasks
            if task.kind == "pickup"
            and self._vehicles[slot].is_live(task)
            and self._may_move(task.request)
        }
        effort = self._day.conditions.effort * min(
            max(self.now - self._searched, 1),
            10,
        )
        self._searched = self.now
        if not (iterations := round(min(effort, _ITERATIONS_A_RIDE * len(movable)))):
            return
        changed = self._planner.improve(
            movable,
            self._twins(slots),
            iterations,
            _HEAT * self._scale,
            round(60 * self.now),
        )
        pickups = _pickups(self._day.vehicles)
        for slot, stops in changed.items():
            self._order(
                self._vehicles.get(slot) or self._call_out_to(slot),
                stops,
                pickups,
            )
        self._open_slots = None

    def _duty(self, vehicle: Vehicle, without: int | None) -> Duty:
        idle = vehicle.started and not vehicle.tasks and vehicle.free_at <= self.now
        return (
            super()
            ._duty(vehicle, without)
            ._replace(
                unpaid=self.now - vehicle.end
                if idle and vehicle.end <= self.now
                else 0.0,
            )
        )

    def _describe(self, vehicle: Vehicle, without: int | None = None) -> None:
        if not (
            vehicle.type.end_depot is None
            and vehicle.type.count is None
            and vehicle.end < self.now
            and not vehicle.tasks
        ):
            super()._describe(vehicle, without)  # but a hired trip that is over is gone

    def _earliest(self, task: Task) -> float:
        """No pickup is brought forward at less notice than a vehicle needs."""
        return max(
            self._planner.opens(task.request),
            min(task.not_before, self.now + self._day.conditions.callout),
        )

    def _may_move(self, number: int) -> bool:
        """Not a rescue, and not a ride that another known ride of its rider could bind."""
        day = self._day
        script = self._day.script
        request = script.requests[number]
        if (
            not math.isnan(day.picked_up[number])
            or script.problem.daily_limit(request) < math.inf
        ):
            return False
        for first, second in [
            (script.earlier[number], number),
            (number, script.later[number]),
        ]:
            other = first + second - number
            if other != NOBODY and day.carriers[other] and day.fates[other] is None:
                out = script.requests[first]
                over = min(
                    out.dropoff.latest,
                    out.pickup.latest + out.pickup.service + out.max_ride,
                )
                if over + day.shifts[first] + out.dropoff.service > self._planner.opens(
                    second,
                ):
                    return False
        return True

    def _twins(self, slots: set[int]) -> dict[int, int]:
        """The slots to search on. Vehicles of a type that have yet to go out are alike."""
        leaves = self.now + self._day.conditions.callout
        twins = dict[int, int]()
        for kind, (every, free) in enumerate(
            zip(self._planner.slots, self._free_slots, strict=True),
        ):
            own = sorted(slot for slot in slots if slot in every)
            unused = [
                s
                for s in own
                if not (self._vehicles[s].started or self._vehicles[s].has_rides_left())
            ]
            spares = [
                s
                for s in free[::-1][: max(_SPARES - len(unused), 0)]
                if self._planner.describe(s, Duty([], [], leaves, leaves, None, {}))
            ]
            twins |= {slot: slot for slot in own if slot not in unused}
            twins |= dict.fromkeys([*unused[:_SPARES], *spares], -2 - kind)
        return twins

    def _hand_over(
        self,
        number: int,
        at: int,
        slot: int,
        stops: Sequence[tuple[VisitKind, int, float]],
    ) -> None:
        """Every pickup takes its new time, which a ride limit may need."""
        vehicle = self._vehicles.get(slot) or self._call_out(slot)
        self._day.waiting.pop(number, None)
        self._order(vehicle, stops, _pickups([vehicle]) | {number: at})
        self._describe(vehicle)

    def _call_out_to(self, slot: int) -> Vehicle:
        free = next(free for free in self._free_slots if slot in free)
        free.append(free.pop(free.index(slot)))
        return self._call_out(slot)

    def _way_home(self, vehicle: Vehicle) -> Iterator[tuple[VisitKind, int, float]]:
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
                yield "break", -1 - task.rest, time
                time += rest.duration
        yield "end", NOBODY, time + travel.congestion.drive(time, home)

    def _order(
        self,
        vehicle: Vehicle,
        stops: Sequence[tuple[VisitKind, int, float]],
        pickups: Mapping[int, int | None],
    ) -> None:
        day = self._day
        tasks = []
        for kind, whose, time in stops[1:] or self._way_home(vehicle):
            if kind == "pickup":
                tasks.append(Task(kind, whose, pickups[whose], time, time))
                self._planner.promise([whose], [time])
                if day.carriers[whose] is not vehicle:
                    day.note("assigned", whose, vehicle.name)
                day.carriers[whose] = vehicle
                day.promised[whose] = time
            elif kind == "dropoff":
                stop = day.script.requests[whose].dropoff
                tasks.append(
                    Task(
                        kind,
                        whose,
                        stop.place,
                        stop.earliest + day.shifts[whose],
                        time,
                    ),
                )
            elif kind == "break":
                tasks.append(Task(kind, NOBODY, None, time, time, -1 - whose))
            else:
                tasks.append(
                    Task(kind, NOBODY, vehicle.type.end_depot, -math.inf, time),
                )
        if stops and not vehicle.started:
            vehicle.planned_start = stops[0][2]
        vehicle.redirect(tasks)


def _pickups(vehicles: Sequence[Vehicle]) -> dict[int, int | None]:
    """Where each rider waits."""
    return {
        t.request: t.place
        for v in vehicles
        for t in v.tasks
        if t.kind == "pickup" and v.is_live(t)
    }
