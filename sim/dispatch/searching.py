"""A desk that can also search over all that is not yet under way."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain

from planner import Request
from planner.model.duties import NOBODY
from planner.model.fleet import shares_a_limit
from planner.model.pay import cost_of_a_ride
from sim.dispatch.desk import Desk
from sim.dispatch.fleet_view import waiting_places
from sim.dispatch.news import News
from sim.dispatch.orders import keeps_riders_in_order
from sim.replay.day import Day
from sim.replay.draws import DrawSource
from sim.replay.script import Task
from sim.replay.vehicle import Vehicle

_HEAT = 0.03  # of the mean cost of a ride
_LATENESS_PRICE = 0.33  # likewise
_DISCOUNT = 0.65  # on own vehicles' time, if all rides are booked on the day
_RECENT = 120.0  # minutes
_ITERATIONS_A_RIDE = 100  # at most, in one decision
_DENIAL_PRICE = 1e4  # times the mean cost of a ride

_SPARES = 4  # unused vehicles of each type


class SearchingDesk(Desk):
    """Lets the dispatcher `optimise` plan anew all that is not yet under way."""

    _MARGIN = 0.0  # lateness has a price instead

    def __init__(self, day: Day[Vehicle], source: DrawSource) -> None:
        super().__init__(day, source)
        self._news = News(day, self._view)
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
            self._scale = cost_of_a_ride(self._day.problem, known)
        conditions = self._day.conditions
        self._planner.price_denials(_DENIAL_PRICE * (self._scale or 1.0))
        slowed = conditions.slowdown > 1 or bool(conditions.slowdowns)
        may_be_late = slowed or conditions.is_disrupted or not conditions.certain
        self._planner.price_lateness(
            price=_LATENESS_PRICE * self._scale if may_be_late else 0.0,
            travel_cv=max(conditions.travel_cv, 0.02),
            day_cv=conditions.day_cv,
            service_cv=conditions.service_cv,
        )

    def is_newcomer(self, request: Request) -> bool:
        """A new booking that the search can place, as no other ride of its rider bears on it."""
        day = self._day
        number = day.script.numbers[request.id]
        stands_alone = day.previous(number) == day.following(number) == NOBODY
        return (
            stands_alone
            and not self.is_promised(request)
            and not self._obligations.has_a_daily_limit(number)
        )

    def search(self) -> None:
        """Around the new bookings and the rides for which something has changed, if there are any.

        Its iterations grow with those, and never depend on the clock on the wall.
        """
        day = self._day
        view = self._view
        calls = [
            number for number in day.waiting if self.is_newcomer(day.requests[number])
        ]
        news = self._news.gather(calls)
        if not news:
            return
        slots = view.open_slots()
        movable = {}
        for slot in slots:
            for task in view.vehicles[slot].manifest.pickups():
                if task.request not in day.rescued:
                    movable[task.request] = self._earliest(task)
        newcomers = {
            number: self._obligations.terms_to_place(number, day.waiting[number], 0.0)
            for number in calls
        }
        focus = [number for number in news if number in movable or number in newcomers]
        effort = day.conditions.effort * sum(news[number] for number in focus)
        rides = len(movable) + len(newcomers)
        iterations = math.ceil(min(effort, _ITERATIONS_A_RIDE * rides))
        if not iterations:
            return
        twins = self._twins(slots)
        self._hold_other_parts(twins, newcomers)
        changed = self._planner.improve(
            movable,
            newcomers,
            focus,
            twins,
            iterations,
            heat=_HEAT * self._scale,
            seed=round(60 * self.now),
        )
        day.touch_all()  # since the search has changed the planner's routes
        places = waiting_places(day.vehicles) | day.waiting
        for slot, stops in changed.items():
            if not stops:
                continue
            if not (
                keeps_riders_in_order(self._day, stops)
                and self._holds(slot, stops, places)
            ):
                return
        if self._is_refused(chain.from_iterable(changed.values())):
            self.search()
            return
        for slot, stops in changed.items():
            self._order(view.vehicle(slot), stops, places)
        for number in newcomers:
            if day.carriers[number]:
                del day.waiting[number]

    def _hold_other_parts(self, slots: Iterable[int], newcomers: Iterable[int]) -> None:
        """Let just one part of each split shift use what their shared limits have to spare.

        It is the part nearest in time to the first new booking, or with none to the present.
        """
        problem = self._day.script.problem
        times = [problem.requests[number].time for number in newcomers]
        time = min(times, default=self.now)
        by_run = defaultdict[str, list[tuple[float, int]]](list)
        for slot in slots:
            vehicle_type = self._view.type_of(slot)
            opens, closes = vehicle_type.shift
            run = problem.run_of(vehicle_type.vehicle(0))
            by_run[run].append((max(opens - time, time - closes), slot))
        for run, parts in problem.split_runs.items():
            if shares_a_limit(parts):
                for _, slot in sorted(by_run[run])[1:]:
                    self._planner.hold(slot)

    def _earliest(self, task: Task) -> float:
        """No pickup is brought forward at less notice than a vehicle needs, or before its promise.

        A rider who gave less notice than that is ready from the opening of their window.
        """
        day = self._day
        number = task.request
        request = day.script.requests[number]
        shift = day.shifts[number]
        if day.conditions.promise:
            opens = day.boards_from(number)
        else:
            opens = self._obligations.earliest_pickup(number)
            if day.conditions.early_dropoff:
                # So that no ride is planned to arrive early.
                direct = request.pickup.service + day.script.problem.direct_minutes(
                    request,
                )
                opens = max(opens, request.dropoff.earliest + shift - direct)
            if not self._is_ready_at_once(request):
                notice = self.now + day.conditions.callout
                opens = max(opens, min(task.not_before, notice))
        return self._obligations.terms(number, 0, opens).pickup.opens

    def _is_ready_at_once(self, request: Request) -> bool:
        if request.booked_at is None or request.pickup.earliest == -math.inf:
            return False
        notice = request.pickup.earliest - request.pickup.walk - request.booked_at
        return notice <= self._day.conditions.callout

    def _twins(self, slots: Sequence[int]) -> dict[int, int]:
        """The slots to search on. Vehicles of a type that have yet to go out are alike."""
        view = self._view
        twins = dict[int, int]()
        for every, free in zip(self._planner.slots, view.free_slots, strict=True):
            unused = []
            for slot in (slot for slot in slots if slot in every):
                vehicle = view.vehicles[slot]
                if vehicle.started or vehicle.manifest.has_rides():
                    twins[slot] = slot
                else:
                    unused.append(slot)
            unused = unused[:_SPARES]
            spares = free[: _SPARES - len(unused)]
            unused += [slot for slot in spares if view.can_call_out(slot)]
            for slot in unused:
                twins[slot] = unused[0]
        return twins

    def _tell(self, number: int, time: float) -> None:
        """With no promised window, riders are promised their own windows and no minute."""
        if self._day.conditions.promise or number in self._day.rescued:
            super()._tell(number, time)
        else:
            self._day.promised[number] = time
