"""What each request is owed, worked out afresh from the state of the day.

Nothing is remembered, so nothing can go stale. A rider's rides are kept in time order by a
*handover* between each two: the earlier has to be over by then, and the later may not
begin sooner. Their daily limit is shared out in the same spirit.
"""

import math
from typing import Any

from network.basics.arrays import Floats
from planner.model.duties import NOBODY, Leeway, Terms
from planner.model.pace import pace_of
from planner.model.pins import pin_holds
from planner.underway.state import DayState

_AFTER = 1e-6  # minutes, which keep two stops of one moment in their order


class Obligations:
    """Works out for the `Replanner` the windows and the ride limit that each request is owed by now.

    `placing` is the request that a vehicle is being looked for, if there is one.
    """

    def __init__(self, day: DayState[Any], arrivals: Floats) -> None:
        self._day = day
        self._requests = day.requests
        self._pace = pace_of(day.problem)
        self._arrivals = arrivals
        self.placing = NOBODY

    def terms(self, number: int, place: int, opens: float) -> Terms:
        """Of a rider who waits at a `place`, and whose driver boards from `opens`."""
        day = self._day
        request = self._requests[number]

        pickup_closes = day.pickup_due(number)
        pickup = Leeway(
            opens=max(opens, self._handover_to(number)),
            closes=min(pickup_closes, self._latest_pickup(number)),
            due=pickup_closes + day.grace,
        )
        dropoff_closes = day.dropoff_due(number)
        over_by = self._handover_from(number) - request.dropoff.service
        dropoff = Leeway(
            opens=day.sets_down_from(number),
            closes=min(dropoff_closes, over_by),
            due=dropoff_closes + day.grace,
        )
        max_ride = min(request.max_ride, self._allowance(number))
        if number in day.rescued:
            # A rescue has no window, but is not put off once it is arranged.
            arranged = (
                day.planned_pickup[number] if number != self.placing else math.inf
            )
            pickup = Leeway(opens, arranged, math.inf)
            max_ride = math.inf
        return Terms(place, pickup, dropoff, max_ride, self._is_pin_alive(number))

    def terms_to_place(self, number: int, place: int, late_by: float) -> Terms:
        """The same for a rider who is to get a vehicle, with windows that close `late_by` later."""
        day = self._day
        request = self._requests[number]
        if math.isnan(day.promised[number]):
            opens = self.earliest_pickup(number)
        else:
            opens = day.boards_from(number)
        terms = self.terms(number, place, max(opens, day.now))
        overdue = max(late_by, 0.0)
        pickup_closes = terms.pickup.closes + late_by
        dropoff_closes = terms.dropoff.closes + late_by
        if min(pickup_closes, request.dropoff.latest) == math.inf:
            pickup_closes = terms.pickup.opens + overdue
        # A driver may set down early, but no ride is planned to be.
        dropoff_opens = request.dropoff.earliest + day.shifts[number]
        return terms._replace(
            pickup=terms.pickup._replace(closes=pickup_closes),
            dropoff=terms.dropoff._replace(opens=dropoff_opens, closes=dropoff_closes),
            max_ride=terms.max_ride + overdue,
        )

    def earliest_pickup(self, number: int) -> float:
        """That the rider's own windows allow."""
        request = self._requests[number]
        shift = self._day.shifts[number]
        opens = request.pickup.earliest
        if not shift:
            opens, _ = self._pace.rides[request.id].window
        longest = request.pickup.service + request.max_ride
        return max(opens, request.dropoff.earliest - longest) + shift

    def _latest_pickup(self, number: int) -> float:
        """Likewise. A schedule from elsewhere may have told the rider a later time."""
        request = self._requests[number]
        shift = self._day.shifts[number]
        closes = request.pickup.latest + shift
        if not shift:
            _, closes = self._pace.rides[request.id].window
        told = self._day.promised[number]
        return told if told > closes else closes

    def _has_a_vehicle(self, number: int) -> bool:
        return (
            number not in (NOBODY, self.placing)
            and self._day.carriers[number] is not None
        )

    def is_over_at(self, number: int) -> float:
        """When a ride that has a vehicle is expected to have ended."""
        arrives = self._day.dropped_off[number]
        if math.isnan(arrives):
            arrives = max(
                self._day.planned_dropoff[number],
                self._arrivals.item(number),
            )
        return arrives + self._requests[number].dropoff.service

    def _handover_to(self, number: int) -> float:
        earlier = self._day.previous(number)
        if earlier == NOBODY:
            return -math.inf
        if earlier == self.placing:
            return self._day.planned_pickup[number] + _AFTER
        if not self._has_a_vehicle(earlier):
            return -math.inf
        if number == self.placing:
            return self.is_over_at(earlier) + _AFTER
        return max(self._handover(earlier, number), self.is_over_at(earlier)) + _AFTER

    def _handover_from(self, number: int) -> float:
        later = self._day.journeys.later[number]
        while later != NOBODY:
            if not math.isnan(self._day.picked_up[later]):
                return self._day.picked_up[later]
            later = self._day.journeys.later[later]
        later = self._day.following(number)
        if later == NOBODY:
            return math.inf
        if later == self.placing:
            return self.is_over_at(number)
        if not self._has_a_vehicle(later):
            return math.inf
        if number == self.placing:
            return self._day.planned_pickup[later]
        return self._handover(number, later)

    def _handover(self, earlier: int, later: int) -> float:
        """As late as leaves the later ride all of its own window."""
        time = max(self.is_over_at(earlier), self.earliest_pickup(later))
        return min(time, self._day.planned_pickup[later])

    def has_a_daily_limit(self, number: int) -> bool:
        return self._day.problem.daily_limit(self._requests[number]) < math.inf

    def _allowance(self, number: int) -> float:
        """The ride's part of its rider's daily limit, going by the rides that are booked."""
        if not self.has_a_daily_limit(number):
            return math.inf
        day = self._day
        spare = self._day.problem.daily_limit(self._requests[number])
        open_rides = 0
        for ride in day.journeys.rides[number]:
            if not day.booked[ride]:
                spare -= self._requests[ride].daily_allowance
                continue
            spare -= self._ride(ride)
            if day.fates[ride] is None and math.isnan(day.dropped_off[ride]):
                open_rides += 1
        if self.placing in day.journeys.rides[number]:
            share = spare if number == self.placing else 0.0
        else:
            share = spare / max(open_rides, 1)
        return self._ride(number) + share

    def _ride(self, number: int) -> float:
        """Its minutes as they went, or else as they are planned, or else at the shortest."""
        day = self._day
        request = self._requests[number]
        boarded = day.boarded[number]
        if not math.isnan(day.dropped_off[number]):
            return day.dropped_off[number] - boarded
        if day.fates[number] is not None:
            return 0.0
        if not self._has_a_vehicle(number):
            return self._pace.direct(request)
        if math.isnan(boarded):
            boarded = day.picked_up[number]
            if math.isnan(boarded):
                boarded = day.planned_pickup[number]
            boarded += request.pickup.service
        return day.planned_dropoff[number] - boarded

    def _is_pin_alive(self, number: int) -> bool:
        """A pin does not outlive its vehicle."""
        request = self._requests[number]
        if request.pinned_to is None:
            return True
        return pin_holds(self._day.problem, request, self._day.lost_vehicles())
