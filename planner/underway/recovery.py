"""Planning a day again from a moment on.

The earlier plan is mended, and not made anew. Rides that have lost their vehicle get another, and
so do those that are heading to be late. New requests come after them, and savings last. Each ride
is tried near its old time, then within its promise, then within its own windows, and then late.
"""

import math
from collections.abc import Sequence

from planner.budget import Budget
from planner.model.plan import Plan
from planner.model.problem import offered_shifts
from planner.underway.accounting import as_plan
from planner.underway.rest_of_day import RestOfDay

_LATE = (5.0, 10.0, 20.0, 40.0, 60.0)  # minutes to accept, in turn
_LATE_HOME = (*_LATE, 120.0, 240.0)  # for a rider who has been taken out
_WORTH_MOVING = 2.0  # minutes that a move must gain, unless it ends all lateness
_RIDES_AHEAD = 3  # of a late one, that may make way for it
_MOST_DISPLACED = 12  # rides to try, of riders who could give up their place
_ITERATIONS = 1000  # of one search
_SEARCHES = 20  # that a limit on iterations is shared between, at the least


class Recovery:
    """Mends the `RestOfDay` for `solve`, within its budget. Every ride is tried, however little that is."""

    def __init__(
        self, rest: RestOfDay, earlier: Plan, budget: Budget, seed: int
    ) -> None:
        self._rest = rest
        self._day = rest.day
        self._earlier = earlier
        self._budget = budget
        self._seed = seed

    def run(self) -> None:
        rest = self._rest
        self._release()
        self._mend(self._budget.part(0.5))
        if self._waiting() or rest.times.excess:
            self._mend(self._budget.part(0.5))
        self._day.is_steady = True
        for name in list(rest.orders):
            standing = rest.standings[name]
            if self._is_disturbed(name) or not (
                standing.settled or standing.is_on_plan
            ):
                rest.retime(name)
        while (around := self._disturbed()) and not self._budget.spent:
            rest.economise(around, *self._effort(self._budget))

    def _release(self) -> None:
        """Take out the rides that were booked anew, and those of a route that the rules no longer allow."""
        rest = self._rest
        for name in list(rest.orders):
            rides = rest.pickups_of(name)
            if rebooked := [ride for ride in rides if ride not in self._day.windows]:
                rest.take_out(rebooked)
            if rides and not rest.may_keep_its_route(name):
                rest.take_out(rides)
        for name in list(rest.orders):
            if rest.standings[name].type.battery:
                self._recharge(name)

    def _recharge(self, name: str) -> None:
        """A vehicle that would run low or find no plug gets other charges, and else loses its last rides."""
        rest = self._rest
        if name in rest.times.overruns or name in rest.times.short:
            rest.retime(name)
        while rest.lacks_energy(name) and (rides := rest.pickups_of(name)):
            rest.take_out(rides[-1:])
            rest.retime(name)

    def _mend(self, budget: Budget) -> None:
        day = self._day
        promised = [ride for ride in self._waiting() if ride in day.earlier]
        for ride in promised:
            self._place(ride, budget)
        self._relieve(budget)
        # With `unserved_cost` a third party takes them, and in time.
        for ride in promised if day.problem.unserved_cost is None else ():
            if day.carriers[ride] is None:
                self._place_late(ride, self._concessions(ride))
            if day.carriers[ride] is None and self._is_out(ride):
                self._displace_for(ride, budget)
        self._drop_unfinished()
        new = [ride for ride in self._waiting() if ride not in day.earlier]
        for journey in dict.fromkeys(tuple(day.journeys.rides[ride]) for ride in new):
            self._add([ride for ride in journey if ride in new], budget)

    def _waiting(self) -> list[int]:
        """Those who have to get home come first."""
        day = self._day
        rides = [
            ride for ride in range(len(day.requests)) if self._wants_a_vehicle(ride)
        ]
        return sorted(
            rides,
            key=lambda ride: (
                not self._is_out(ride),
                -day.requests[ride].priority,
                day.requests[ride].time,
            ),
        )

    def _wants_a_vehicle(self, ride: int) -> bool:
        day = self._day
        if not day.booked[ride] or day.carriers[ride] or day.fates[ride]:
            return False
        rides = day.journeys.rides[ride]
        is_overtaken = any(map(day.has_begun, rides[rides.index(ride) :]))
        return not (is_overtaken or day.requests[ride].unservable)

    def _is_out(self, ride: int) -> bool:
        """Whether its rider has been taken somewhere already."""
        return any(map(self._day.has_begun, self._day.journeys.rides[ride]))

    def _concessions(self, ride: int) -> Sequence[float]:
        return _LATE_HOME if self._is_out(ride) else _LATE

    def _effort(self, budget: Budget) -> tuple[int, int]:
        """The iterations of a search, which count as spent, and its seed."""
        limit = self._budget.iterations
        share = _ITERATIONS if limit is None else math.ceil(limit / _SEARCHES)
        iterations = budget.batch(min(_ITERATIONS, share))
        budget.spend(iterations)
        return iterations, self._seed + self._budget.done

    def _place(self, ride: int, budget: Budget) -> bool:
        """In time, with as little change as it takes."""
        rest = self._rest
        for is_steady, is_free in [(True, False), (False, False), (False, True)]:
            self._day.is_steady = is_steady
            if rest.insert(ride, is_free=is_free):
                return True
            if not (is_steady or budget.spent) and rest.make_room(
                ride, *self._effort(budget), is_free
            ):
                return True
            if not is_steady and ride not in self._day.windows:
                break
        return False

    def _place_late(self, ride: int, concessions: Sequence[float]) -> bool:
        self._day.is_steady = False
        return any(
            self._rest.insert(ride, late_by, is_free=True) for late_by in concessions
        )

    def _displace_for(self, ride: int, budget: Budget) -> None:
        """Sooner than strand a rider, take the vehicle of one who has not set out."""
        rest = self._rest
        day = self._day
        orders = rest.orders
        at_home = [
            each
            for name in orders
            for each in rest.pickups_of(name)
            if not self._is_out(each)
        ]
        at_home.sort(
            key=lambda each: abs(rest.times.pickups[each] - day.requests[ride].time)
        )
        for other in at_home[:_MOST_DISPLACED]:
            theirs = [each for each in day.journeys.rides[other] if day.carriers[each]]
            rest.take_out(theirs)
            if self._place(ride, budget) or self._place_late(ride, _LATE_HOME):
                for each in theirs:
                    if not self._place(each, budget):
                        self._place_late(each, _LATE)
                return
            rest.adopt(orders)

    def _relieve(self, budget: Budget) -> None:
        """Move rides off the vehicles that will be late, or out for too long."""
        rest = self._rest
        day = self._day
        for ride in sorted(rest.times.behind, key=rest.times.dropoffs.__getitem__):
            for other in self._in_the_way_of(ride):
                if ride in rest.times.behind and budget.has_time:
                    self._move(other, budget)
        for name in list(rest.times.overruns):
            for ride in reversed(rest.pickups_of(name)[-_RIDES_AHEAD:]):
                if (
                    name in rest.times.overruns
                    and day.carriers[ride] == name
                    and budget.has_time
                ):
                    self._move(ride, budget)

    def _in_the_way_of(self, ride: int) -> list[int]:
        """The ride itself, unless it has begun, and those that its vehicle collects just before its end."""
        times = self._rest.times
        pickups = self._rest.pickups_of(self._day.carriers[ride] or "")
        ahead = [
            other
            for other in pickups
            if other != ride and times.pickups[other] <= times.dropoffs[ride]
        ]
        nearest = ahead[::-1][:_RIDES_AHEAD]
        return [ride, *nearest] if ride in pickups else nearest

    def _move(self, ride: int, budget: Budget) -> None:
        """Only if the day as a whole is then less late."""
        rest = self._rest
        orders = rest.orders
        before = rest.times
        rest.take_out([ride])
        minutes = before.late.get(ride, 0.0)
        concessions = [
            late_by for late_by in _LATE_HOME if late_by + _WORTH_MOVING <= minutes
        ]
        is_worth_trying = rest.times.excess < before.excess - 1e-6
        if is_worth_trying and (
            self._place(ride, budget) or self._place_late(ride, concessions)
        ):
            after = rest.times
            is_mended = len(after.behind) + len(after.overruns) < len(
                before.behind
            ) + len(before.overruns)
            gain = before.excess - after.excess
            if after.is_no_worse_than(before) and (gain >= _WORTH_MOVING or is_mended):
                return
        rest.adopt(orders)

    def _drop_unfinished(self) -> None:
        """Nobody is taken out who would not be brought home, or fetched who was not taken."""
        day = self._day
        for ride in self._waiting():
            if (
                ride in day.earlier
                and not self._is_out(ride)
                and day.problem.unserved_cost is None
            ):
                self._rest.take_out(
                    [each for each in day.journeys.rides[ride] if day.carriers[each]]
                )

    def _add(self, rides: Sequence[int], budget: Budget) -> None:
        """A rider's new requests are taken together or not at all, and never late."""
        rest = self._rest
        day = self._day
        waiting = set(self._waiting())
        if not self._is_out(rides[0]) and waiting.intersection(
            day.journeys.rides[rides[0]]
        ) - set(rides):
            return
        orders = rest.orders
        price = day.problem.unserved_cost
        handed_on = None if price is None else self._cost()
        fit = all(self._place(ride, budget) or self._negotiate(ride) for ride in rides)
        if not fit or (handed_on is not None and self._cost() > handed_on):
            for ride in rides:
                day.shifts[ride] = 0.0
            rest.adopt(orders)

    def _cost(self) -> float:
        return as_plan(self._rest, self._earlier).cost

    def _negotiate(self, ride: int) -> bool:
        day = self._day
        request = day.requests[ride]
        shifts = (
            offered_shifts(request, day.problem.negotiation)
            if request.told is None
            else []
        )
        return self._rest.insert_shifted(ride, shifts)

    def _is_disturbed(self, name: str) -> bool:
        """Whether its stops are no longer those of the earlier plan."""
        stops = [
            stop.request for stop in self._rest.orders[name] if stop.kind == "pickup"
        ]
        planned = [
            self._day.journeys.numbers.get(visit.request or "")
            for visit in dict(self._earlier.routes).get(name, ())
            if visit.kind == "pickup" and visit.time >= self._day.now
        ]
        return stops != [
            ride for ride in planned if ride is None or not self._day.has_begun(ride)
        ]

    def _disturbed(self) -> list[int]:
        """The rides of the vehicles whose drivers need a new sheet anyway."""
        rest = self._rest
        return [
            ride
            for name in rest.orders
            if self._is_disturbed(name)
            for ride in rest.pickups_of(name)
        ]
