"""The rest of a day by the clock, if each vehicle makes its stops as soon as it may.

It says by how much each ride and each run is then past its limits. Planning from a moment on
goes by this, since the kernel allows for slower traffic and sees one route at a time.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from planner.model.breaks import is_owed
from planner.model.duties import NOBODY, TimedStop
from planner.model.energy import PlugBooking, bookings_of, levels, queues, shortfalls
from planner.model.fleet import VehicleType, breaks_of
from planner.model.pay import Outing
from planner.model.problem import Problem
from planner.model.routes import Route, Visit, steps
from planner.underway.standings import Standing, no_sooner
from planner.underway.state import DayState

_MOST_PASSES = (
    20  # beyond which riders and vehicles are waiting for one another in a circle
)
_TOLERANCE = 1e-6

# By vehicle, its stops to come. Their times are the soonest at which each may begin.
Orders = Mapping[str, Sequence[TimedStop]]


@dataclass
class Timeline:
    """Holds the times that some orders come to, for the `RestOfDay` to judge them by.

    Attributes:
        stops: By vehicle, those to come and its end.
        pickups, dropoffs: By request, settled or to come.
        late: By request that is not over, the minutes past its own windows or ride limits.
        behind: Likewise, but also past its promise.
        overruns: By vehicle, how far it is past its hours, its range, a break's window or its turn at a plug.
        short: By vehicle, the kWh that it lacks for its reserve or its end.
        is_stuck: Whether riders and vehicles wait for one another in a circle.
    """

    stops: dict[str, list[TimedStop]] = field(default_factory=dict)
    outings: dict[str, Outing] = field(default_factory=dict)
    pickups: dict[int, float] = field(default_factory=dict)
    dropoffs: dict[int, float] = field(default_factory=dict)
    late: dict[int, float] = field(default_factory=dict)
    behind: dict[int, float] = field(default_factory=dict)
    overruns: dict[str, float] = field(default_factory=dict)
    short: dict[str, float] = field(default_factory=dict)
    is_stuck: bool = False

    @property
    def excess(self) -> float:
        if self.is_stuck:
            return math.inf
        return sum(
            sum(amounts.values())
            for amounts in (self.behind, self.overruns, self.short)
        )

    def is_no_worse_than(self, other: "Timeline", but_for: int = NOBODY) -> bool:
        """For any ride but one, and for any run."""
        if self.is_stuck and not other.is_stuck:
            return False
        behind = {
            ride: minutes for ride, minutes in self.behind.items() if ride != but_for
        }
        return (
            _are_within(behind, other.behind)
            and _are_within(self.overruns, other.overruns)
            and _are_within(self.short, other.short)
        )


def _are_within(amounts: Mapping[Any, float], limits: Mapping[Any, float]) -> bool:
    return all(
        amount <= limits.get(key, 0.0) + _TOLERANCE for key, amount in amounts.items()
    )


def timeline(
    day: DayState[str], standings: Mapping[str, Standing], orders: Orders
) -> Timeline:
    """A ride waits for its rider's earlier one, and a part of a split shift for the part before."""
    found = Timeline()
    for standing in standings.values():
        for kind, time, name, *_ in standing.settled:
            if name:
                times = found.pickups if kind == "pickup" else found.dropoffs
                times[day.journeys.numbers[name]] = time
    for _ in range(_MOST_PASSES):
        before = dict(found.dropoffs), dict(found.outings)
        for name, standing in standings.items():
            _drive(day, standing, orders.get(name, ()), found)
        if before == (found.dropoffs, found.outings):
            break
    _judge_rides(day, found)
    for name in found.outings:
        _judge_run(day, standings[name], found)
        _judge_battery(day, standings[name], found)
    _judge_plugs(day, standings, found)
    found.is_stuck = before != (found.dropoffs, found.outings)
    return found


def _drive(
    day: DayState[str], standing: Standing, stops: Sequence[TimedStop], found: Timeline
) -> None:
    if not (standing.is_used or any(stop.request != NOBODY for stop in stops)):
        return
    way = _Way(day, standing, _soonest_start(day, standing, stops, found))
    work = [stop for stop in stops if stop.kind not in ("start", "end")]
    last_ride = max(
        (at for at, stop in enumerate(work) if stop.request != NOBODY), default=-1
    )
    for position, stop in enumerate(work):
        if stop.kind == "pickup":
            ready = _ready(day, stop.request, found)
            found.pickups[stop.request] = way.call(
                stop._replace(time=no_sooner(stop.time, ready))
            )
        elif stop.kind == "dropoff":
            opens = day.sets_down_from(stop.request)
            found.dropoffs[stop.request] = way.call(
                stop._replace(time=no_sooner(stop.time, opens))
            )
        elif stop.kind == "charge":
            if position < last_ride or way.needs_a_charge(work[position + 1 :]):
                way.charge(stop)
        elif not way.has_missed(stop) and (position < last_ride or way.owes(stop)):
            way.rest(stop)
    ends = max((stop.time for stop in stops if stop.kind == "end"), default=-math.inf)
    found.outings[standing.name] = way.pull_in(ends)
    found.stops[standing.name] = way.made


def _soonest_start(
    day: DayState[str], standing: Standing, stops: Sequence[TimedStop], found: Timeline
) -> float:
    if standing.settled:
        return standing.settled[0].time
    parts = list(day.problem.parts_of(standing.name))
    earlier = parts[: parts.index(standing.name)]
    ends = [found.outings[part].end for part in earlier if part in found.outings]
    return max(
        day.now,
        standing.type.shift[0],
        stops[0].time if stops[0].kind == "start" else -math.inf,
        *ends,
    )


def _ready(day: DayState[str], request: int, found: Timeline) -> float:
    """When all the rider's earlier rides are over."""
    rides = day.journeys.rides[request]
    ends = [
        found.dropoffs[ride] + day.requests[ride].dropoff.service
        for ride in rides[: rides.index(request)]
        if ride in found.dropoffs
    ]
    return max(ends, default=-math.inf)


class _Way:
    """Follows one vehicle from where it stands, for `timeline`."""

    def __init__(self, day: DayState[str], standing: Standing, start: float) -> None:
        self._day = day
        self._standing = standing
        self._start = start
        self._place = standing.place if standing.settled else standing.type.depot
        self._time = standing.free_at if standing.settled else start
        self._km = standing.km
        self._may_rest = self._time  # which is sooner while it charges
        self._charged = 0.0
        self.made = [] if standing.settled else [TimedStop("start", NOBODY, start)]

    def _arrival(self, target: int | None, parking: float) -> float:
        """The plan will show a drive from its last visit, so there has to be time for that too."""
        travel = self._day.problem.travel
        origins = [(self._place, self._time)]
        last = self._standing.last
        if last and not any(
            stop.request != NOBODY or stop.place is not None for stop in self.made
        ):
            rested = sum(
                breaks_of(self._standing.type)[stop.rest].duration for stop in self.made
            )
            free = self._time if rested else last.visit.time + last.service
            origins.append((last.place, free))
        return max(
            time
            if place is None or target is None or place == target
            else time + travel.drive(place, target, time) + parking
            for place, time in origins
        )

    def _move(self, target: int | None) -> None:
        if self._place is not None and target is not None:
            self._km += self._day.problem.travel.drive_km(
                self._place, target, self._time
            )
        self._place = target

    def call(self, stop: TimedStop) -> float:
        request = self._day.requests[stop.request]
        end = request.pickup if stop.kind == "pickup" else request.dropoff
        begins = no_sooner(
            stop.time, self._arrival(end.place, self._day.problem.stop_time)
        )
        if self._place is None:  # with no depot, its day begins here
            self._start = begins
            self.made = [TimedStop("start", NOBODY, begins)]
        self._move(end.place)
        self._time = self._may_rest = begins + end.service
        self.made.append(stop._replace(time=begins))
        return begins

    def has_missed(self, stop: TimedStop) -> bool:
        """Whether a break is so late that the next is due."""
        rest, *later = breaks_of(self._standing.type)[stop.rest :]
        is_late = self._may_rest > rest.opening(self._start)[1] + _TOLERANCE
        return is_late and any(
            self._time >= each.opening(self._start)[0] for each in later
        )

    def owes(self, stop: TimedStop) -> bool:
        """Whether a break after its last ride is needed."""
        if self._standing.ends is not None and not self.made:
            return False
        vehicle_type = self._standing.type
        home = self._arrival(vehicle_type.end_depot, 0.0)
        is_planned_so = self._standing.is_on_plan and stop.time > -math.inf
        is_needed = is_planned_so or is_owed(
            breaks_of(vehicle_type)[stop.rest], self._start, home
        )
        return is_needed and vehicle_type.end_depot is not None

    def rest(self, stop: TimedStop) -> None:
        rest = breaks_of(self._standing.type)[stop.rest]
        is_there = stop.place is None or (
            self.made and self.made[-1].place == stop.place
        )
        ready = self._may_rest if is_there else self._drive_to(stop)
        begins = no_sooner(stop.time, max(ready, rest.opening(self._start)[0]))
        self._time = self._may_rest = max(self._time, begins + rest.duration)
        self.made.append(stop._replace(time=begins))

    def needs_a_charge(self, later: Sequence[TimedStop]) -> bool:
        """Whether it does after its last ride, on its way home by these `later` pauses."""
        standing = self._standing
        problem = self._day.problem
        battery = standing.type.battery
        if (
            battery is None
            or standing.type.end_depot is None
            or (standing.ends is not None and not self.made)
        ):
            return False
        places = [self._place, *(stop.place for stop in later), standing.type.end_depot]
        legs = pairwise(place for place in places if place is not None)
        km = (
            self._km
            - standing.km
            + sum(problem.travel.drive_km(*leg, self._time) for leg in legs)
        )
        kwh = standing.kwh(problem) if standing.settled else battery.start_kwh
        is_short = kwh + self._charged - battery.per_km * km < battery.end_kwh
        return is_short or standing.is_on_plan

    def charge(self, stop: TimedStop) -> None:
        begins = no_sooner(stop.time, self._drive_to(stop))
        self._may_rest = begins
        self._time = begins + stop.minutes
        self._charged += self._day.problem.chargers_by_name[stop.charger or ""].kwh(
            stop.minutes
        )
        self.made.append(stop._replace(time=begins))

    def _drive_to(self, pause: TimedStop) -> float:
        arrives = self._arrival(pause.place, 0.0)
        self._move(pause.place)
        return arrives

    def pull_in(self, soonest: float) -> Outing:
        standing = self._standing
        depot = standing.type.end_depot
        if self.made or (depot is not None and standing.ends is None):
            ends = self._arrival(depot, 0.0)
            if depot is not None or math.isclose(ends, soonest):
                ends = no_sooner(soonest, ends)
        elif standing.ends is not None:
            ends = standing.ends
        else:  # with no depot to go to, its day ended with its last ride
            _, time, name, *_ = next(
                visit for visit in reversed(standing.settled) if visit.request
            )
            ends = time + self._day.problem.by_id[name or ""].dropoff.service
            ends = soonest if math.isclose(ends, soonest) else ends
        self._move(depot)
        self.made.append(TimedStop("end", NOBODY, ends))
        return Outing(self._start, ends, max(self._km, self._km_on_paper()))

    def _km_on_paper(self) -> float:
        """Where traffic differs by road, a plan goes by the routes of its stops' windows."""
        problem = self._day.problem
        standing = self._standing
        if problem.travel.hours is None or standing.type.max_km == math.inf:
            return 0.0
        visits = [*standing.settled, *as_visits(problem, standing.type, self.made)]
        return sum(step.km for step in steps(problem, standing.type, visits))


def as_visits(
    problem: Problem, vehicle_type: VehicleType, stops: Sequence[TimedStop]
) -> list[Visit]:
    return [stop.visit(problem, vehicle_type) for stop in stops]


def _judge_rides(day: DayState[str], found: Timeline) -> None:
    def minutes_aboard(ride: int) -> float:
        return (
            found.dropoffs[ride]
            - found.pickups[ride]
            - day.requests[ride].pickup.service
        )

    for ride, dropoff in found.dropoffs.items():
        if dropoff < day.now:
            continue
        request = day.requests[ride]
        pickup = found.pickups[ride]
        late = max(
            dropoff - day.dropoff_due(ride), minutes_aboard(ride) - request.max_ride
        )
        limit = day.problem.daily_limit(request)
        if limit < math.inf:
            rides = (
                each for each in day.journeys.rides[ride] if each in found.dropoffs
            )
            late = max(late, sum(map(minutes_aboard, rides)) - limit)
        behind = late
        if pickup >= day.now:
            late = max(late, pickup - request.pickup.latest - day.shifts[ride])
            behind = max(late, pickup - day.pickup_due(ride))
        if late > _TOLERANCE:
            found.late[ride] = late
        if behind > _TOLERANCE:
            found.behind[ride] = behind


def _judge_run(day: DayState[str], standing: Standing, found: Timeline) -> None:
    """A break that is owed and not taken counts with its length."""
    vehicle_type = standing.type
    start, end, *_ = found.outings[standing.name]
    parts = [
        found.outings[part]
        for part in day.problem.parts_of(standing.name)
        if part in found.outings
    ]
    overruns = [
        end - vehicle_type.shift[1],
        sum(part.end - part.start for part in parts) - vehicle_type.max_duration,
        sum(part.km for part in parts) - vehicle_type.max_km,
    ]
    taken = {
        stop.rest: stop.time
        for stop in found.stops[standing.name]
        if stop.kind == "break"
    }
    for number, rest in enumerate(breaks_of(vehicle_type)):
        if number in taken:
            overruns.append(taken[number] - rest.opening(start)[1])
        elif number not in standing.rested and is_owed(rest, start, end):
            overruns.append(rest.duration)
    if overrun := sum(amount for amount in overruns if amount > _TOLERANCE):
        found.overruns[standing.name] = overrun


def _whole_route(day: DayState[str], standing: Standing, found: Timeline) -> Route:
    to_come = as_visits(day.problem, standing.type, found.stops[standing.name])
    return Route(standing.name, (*standing.settled, *to_come))


def _judge_battery(day: DayState[str], standing: Standing, found: Timeline) -> None:
    """As the checker will, but for the km that the route does not show."""
    problem = day.problem
    battery = standing.type.battery
    if battery is None:
        return
    _, visits = _whole_route(day, standing, found)
    unshown = battery.per_km * standing.detours(problem, visits)
    route = list(steps(problem, standing.type, visits))
    lacking = zip(
        visits, shortfalls(battery, levels(problem, standing.type, route)), strict=True
    )
    short = max(
        (kwh + unshown for visit, kwh in lacking if visit.time >= day.now), default=0.0
    )
    if short > _TOLERANCE:
        found.short[standing.name] = short


def _judge_plugs(
    day: DayState[str], standings: Mapping[str, Standing], found: Timeline
) -> None:
    """A charge overruns by the minutes that it would have to wait, or by all of them with no plug."""
    booked = list[tuple[PlugBooking, str]]()
    for name in found.outings:
        if standings[name].type.battery:
            bookings = bookings_of(_whole_route(day, standings[name], found))
            booked += [
                (booking, name) for booking in bookings if booking.ends > day.now
            ]
    for queue in queues(day.problem, [booking for booking, _ in booked]):
        free = -math.inf
        for booking, name in map(booked.__getitem__, queue):
            has_plugs = day.problem.chargers_by_name[booking.charger].plugs
            wait = (free if has_plugs else booking.ends) - booking.begins
            if wait > _TOLERANCE and booking.begins >= day.now:
                found.overruns[name] = found.overruns.get(name, 0.0) + wait
            free = max(free, booking.ends)
