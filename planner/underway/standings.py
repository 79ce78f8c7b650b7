"""Where each vehicle stands at a moment, with what it has behind it and what its plan has left.

A vehicle with time to spare is taken to be at its last stop still. One that must have left is
bound for its next stop, which then stays as it is, like the past.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, takewhile

from planner.model.breaks import identify
from planner.model.changes import pickups
from planner.model.checker import Excuses, is_merely_tight, route_faults
from planner.model.completion import arrival, departure
from planner.model.energy import levels, shortfalls
from planner.model.faults import Fault
from planner.model.fleet import VehicleType, breaks_of
from planner.model.plan import Plan
from planner.model.problem import Problem, journeys_of
from planner.model.routes import BOARDINGS, PAUSES, Route, Step, Visit, steps
from planner.underway.log import CALLS, Entry
from planner.underway.past_pauses import PastPauses

# Minutes after its planned time, when a pickup with no record:
_OVERDUE = 30.0  # is no longer one that its vehicle is taken to be arriving at
_LONG_OVERDUE = 60.0  # is no longer in its route


@dataclass
class Standing:
    """Tells the planning from a moment on what is settled of one vehicle's day.

    Attributes:
        settled: Its visits that stay as they are. It has none if it has not pulled out.
        place, free_at: Where and when it can first follow a new plan.
        aboard: The requests that it carries by then.
        rested: The numbers of the breaks that are behind it.
        km: Driven by then.
        ends: When its day is over if it gets no other ride, where it has made for home already.
        takes_rides: False if it is out of service, or was hired for rides that are over.
        last: The last of the `settled`, with its place and its service.
        remaining: The visits that the earlier plan has left for it.
        is_on_plan: Whether those two together are that plan's route.
        is_used: Whether it has gone out for a ride, and so has to be paid for.
        errands: When and where it has been, besides its visits: at a no-show's door, or at home.
        known_until, known_km: When the earlier plan was made, and the km of detours that it had.
        turned_km: Driven towards a pickup that it gave up, and back.
    """

    name: str
    type: VehicleType
    free_at: float
    takes_rides: bool = True
    settled: list[Visit] = field(default_factory=list)
    place: int | None = None
    aboard: list[str] = field(default_factory=list)
    rested: Sequence[int] = ()
    km: float = 0.0
    ends: float | None = None
    last: Step | None = None
    remaining: list[Visit] = field(default_factory=list)
    is_on_plan: bool = False
    is_used: bool = False
    errands: list[tuple[float, int]] = field(default_factory=list)
    known_until: float = -math.inf
    known_km: float = 0.0
    turned_km: float = 0.0

    def detours(self, problem: Problem, visits: Sequence[Visit]) -> float:
        """The km that a route does not show. A log need not have all that the earlier plan knew."""
        followed = steps(problem, self.type, visits) if self.errands else ()
        shown = [
            (step.visit.time, step.place) for step in followed if step.place is not None
        ]

        def added_by(errands: Sequence[tuple[float, int]]) -> float:
            made = (
                sorted([*shown[:-1], *errands], key=lambda call: call[0]) + shown[-1:]
            )
            return max(0.0, _km(problem, made) - _km(problem, shown))

        since = [errand for errand in self.errands if errand[0] >= self.known_until]
        return self.turned_km + max(
            added_by(self.errands), self.known_km + added_by(since)
        )

    def kwh(self, problem: Problem) -> float:
        """In its battery once it is free. NaN with none, or before it has pulled out."""
        battery = self.type.battery
        if not (battery and self.settled):
            return math.nan
        route = list(steps(problem, self.type, self.settled))
        unshown = self.km - sum(step.km for step in route)
        unshown += self.detours(problem, [*self.settled, Visit("end", math.inf)])
        return levels(problem, self.type, route)[-1].leaving - battery.per_km * unshown


class Surveyor:
    """Works out the `Standing` of each vehicle, for the planning from `now` on.

    `earlier` is the plan that the drivers have, in today's problem.
    """

    def __init__(
        self,
        earlier: Plan,
        entries: Sequence[Entry],
        now: float,
        closed: Sequence[str],
        out_of_service: Sequence[str],
    ) -> None:
        self._earlier = earlier
        self._problem = earlier.agreed
        self._entries = entries
        self._now = now
        self._out_of_service = out_of_service
        self._begun = {entry.request for entry in entries if entry.event == "pickup"}
        self._wanted = {
            name
            for name, (_, time) in pickups(earlier).items()
            if name in self._problem.by_id and time > now - _LONG_OVERDUE
        } - {*closed, *self._begun}

    def standings(self) -> dict[str, Standing]:
        planned = dict(self._earlier.routes)
        logged = (entry.vehicle for entry in self._entries if entry.vehicle)
        return {
            name: self._standing(name, vehicle_type, planned.get(name, ()))
            for name in dict.fromkeys([*planned, *logged])
            if (vehicle_type := self._problem.vehicle_type(name))
        }

    def _standing(
        self, name: str, vehicle_type: VehicleType, planned: Sequence[Visit]
    ) -> Standing:
        is_in_service = self._problem.run_of(name) not in self._out_of_service
        is_over_by = self._next_part_began(name)
        takes_rides = is_in_service and is_over_by == math.inf
        standing = Standing(name, vehicle_type, self._now, takes_rides)
        entries = [entry for entry in self._entries if entry.vehicle == name]
        standing.settled = list(
            map(self._cut_off, self._past(vehicle_type, entries, planned))
        )
        if not is_in_service:
            self._unplug(standing)
        self._locate(standing, entries)
        standing.known_until = self._earlier.now
        standing.known_km = self._earlier.underway.get("detours", {}).get(name, 0.0)
        standing.errands = list(self._errands(vehicle_type, entries))
        has_depots = None not in (vehicle_type.depot, vehicle_type.end_depot)
        was_sent = bool(planned) or any(entry.event == "knock" for entry in entries)
        has_carried = any(visit.request for visit in standing.settled)
        standing.is_used = has_carried or (
            bool(standing.settled) and has_depots and was_sent
        )
        standing.remaining = self._remaining(standing, planned)
        standing.is_on_plan = [*standing.settled, *standing.remaining] == list(planned)
        was_waiting = is_over_by == math.inf and any(
            visit.request in self._wanted for visit in planned
        )
        if standing.settled and not (is_in_service or standing.aboard):
            self._turn_round(standing, planned)
        if standing.settled and standing.free_at < self._now:
            self._follow_until_now(standing, was_waiting)
        self._rest_meanwhile(standing)
        if standing.ends is not None:
            standing.ends = min(standing.ends, is_over_by)
        if (
            standing.last
            and standing.last.place is not None
            and standing.place is not None
        ):
            travel = self._problem.travel
            standing.km += travel.drive_km(
                standing.last.place, standing.place, standing.last.visit.time
            )
        standing.free_at = max(standing.free_at, self._now)
        has_rides = any(visit.request for visit in standing.remaining)
        if (
            standing.settled
            and vehicle_type.end_depot is None
            and vehicle_type.depot is None
        ):
            standing.takes_rides &= has_rides
        return standing

    def _errands(
        self, vehicle_type: VehicleType, entries: Sequence[Entry]
    ) -> Iterator[tuple[float, int]]:
        for entry in entries:
            if entry.event == "knock":
                yield entry.time, self._problem.by_id[entry.request or ""].pickup.place
            elif entry.event == "end" and vehicle_type.end_depot is not None:
                yield entry.time, vehicle_type.end_depot

    def _turn_round(self, standing: Standing, planned: Sequence[Visit]) -> None:
        """If it must have left for a pickup, it goes back the way that it came."""
        visit = next(
            (visit for visit in planned if visit.request in self._wanted), None
        )
        if visit is None or standing.place is None:
            return
        (step,) = steps(self._problem, standing.type, [visit])
        due_out = departure(self._problem, standing.place, step)
        minutes = min(self._now - max(due_out, standing.free_at), visit.time - due_out)
        if minutes > 0 and step.place is not None:
            km = self._problem.travel.drive_km(standing.place, step.place, due_out)
            standing.turned_km = 2 * km * minutes / (visit.time - due_out)
            standing.free_at = self._now + minutes

    def _next_part_began(self, name: str) -> float:
        """Of its split shift. Infinite if none has."""
        parts = list(self._problem.parts_of(name))
        later = parts[parts.index(name) + 1 :]
        planned = dict(self._earlier.routes)
        starts = [math.inf]
        for part in later:
            entries = [entry for entry in self._entries if entry.vehicle == part]
            past = self._past(
                self._problem.parts_of(name)[part], entries, planned.get(part, ())
            )
            starts += [visit.time for visit in past[:1]]
        return min(starts)

    def _past(
        self,
        vehicle_type: VehicleType,
        entries: Sequence[Entry],
        planned: Sequence[Visit],
    ) -> list[Visit]:
        """A log of stops alone gets its pull-out and its pauses from the plan, where they fit."""
        past = [
            entry.visit()
            for entry in entries
            if entry.event in ("start", *BOARDINGS, *PAUSES)
        ]
        rides = [visit for visit in past if visit.request]
        if vehicle_type.depot is None:
            if not rides:
                return []
            past = [Visit("start", rides[0].time), *past[past.index(rides[0]) :]]
        if any(entry.event == "start" for entry in entries):
            return past
        if vehicle_type.depot is not None:
            start = self._pull_out(vehicle_type, entries, planned)
            if start is None:
                return []
            past.insert(0, Visit("start", start))
        return PastPauses(self._problem, vehicle_type, entries, self._now).completed(
            past, planned
        )

    def _pull_out(
        self,
        vehicle_type: VehicleType,
        entries: Sequence[Entry],
        planned: Sequence[Visit],
    ) -> float | None:
        """None if it has no record, and is not due out yet or should have one by now."""
        due = planned[0].time if planned else math.inf
        calls = [entry for entry in entries if entry.event in CALLS]
        if not calls:
            rides = [visit for visit in planned if visit.request]
            if not rides:
                return due if due < self._earlier.now else None
            is_on_its_way = (
                due < self._now <= planned[1].time and rides[0].request in self._wanted
            )
            return due if is_on_its_way else None
        first = Visit("pickup", calls[0].time, calls[0].request)
        (step,) = steps(self._problem, vehicle_type, [first])
        return min(due, departure(self._problem, vehicle_type.depot, step))

    def _locate(self, standing: Standing, entries: Sequence[Entry] = ()) -> None:
        """By its settled visits, and any call after them at which nobody boarded, or any pull-in."""
        if not standing.settled:
            return
        route = list(
            steps(
                self._problem,
                standing.type,
                [*standing.settled, Visit("end", math.inf)],
            )
        )[:-1]
        standing.rested = self._rested(standing.type, route)
        last = route[-1]
        if last.visit.kind == "break":
            charged_until = route[-2].visit.time + route[-2].visit.minutes
            minutes = breaks_of(standing.type)[standing.rested[-1]].duration
            last = last._replace(service=max(minutes, charged_until - last.visit.time))
        standing.last = last
        standing.place = last.place if last.place is not None else route[1].place
        standing.free_at = last.visit.time + last.service
        standing.km = sum(step.km for step in route)
        standing.aboard = _aboard_after(standing.settled)
        standing.ends = None
        since = max(
            visit.time for visit in standing.settled if visit.kind not in PAUSES
        )
        for entry in (entry for entry in entries if entry.time >= since):
            if entry.event in CALLS:
                standing.free_at = max(standing.free_at, entry.time, entry.until)
            if entry.event == "knock":
                standing.place = self._problem.by_id[entry.request or ""].pickup.place
                standing.ends = None
            elif (
                entry.event == "end"
                and entry.time >= last.visit.time
                and not standing.aboard
            ):
                self._go_home(standing, entry.time)

    def _rested(
        self, vehicle_type: VehicleType, route: Sequence[Step]
    ) -> Sequence[int]:
        pauses = [
            (step.visit.time, math.inf) for step in route if step.visit.kind == "break"
        ]
        return identify(
            breaks_of(vehicle_type), route[0].visit.time, route[-1].visit.time, pauses
        )

    def _remaining(self, standing: Standing, planned: Sequence[Visit]) -> list[Visit]:
        """Whoever is aboard against the plan is set down first."""
        keeps_its_rides = standing.takes_rides and self._is_sound(
            standing.name, planned
        )
        wanted = self._wanted if keeps_its_rides else set()
        breaks_behind = len(standing.rested)
        charges_left = _charges_left(standing.settled, planned)
        remaining = []
        for visit in planned:
            if visit.kind == "charge":
                is_left = visit in charges_left
            elif visit.kind == "break":
                breaks_behind -= 1
                is_left = breaks_behind < 0
            elif visit.request:
                is_left = visit.request in wanted or (
                    visit.kind == "dropoff" and visit.request in standing.aboard
                )
            else:
                is_left = visit.kind == "end" or not standing.settled
            if is_left:
                remaining.append(visit)
        others = [
            name
            for name in standing.aboard
            if all(visit.request != name for visit in remaining)
        ]
        return [*(Visit("dropoff", -math.inf, name) for name in others), *remaining]

    def _is_sound(self, name: str, planned: Sequence[Visit]) -> bool:
        """Whether the rest of its route still suits its hours, its spaces and the other rules."""
        known = tuple(
            visit
            for visit in planned
            if not visit.request or visit.request in self._problem.by_id
        )
        if not any(visit.request for visit in known):
            return False
        excused = Excuses.of(self._earlier)._replace(now=self._now)
        faults = list(route_faults(self._earlier, Route(name, known), excused))
        is_too_far = any(fault.code is Fault.TOO_FAR for fault in faults)
        return not is_too_far and is_merely_tight(
            f for f in faults if f.code is not Fault.IDLE_START
        )

    def _follow_until_now(self, standing: Standing, had_rides_left: bool) -> None:
        """It was free before now, and may have left for its next stop or for home."""
        visit = next(iter(standing.remaining), Visit("end", -math.inf))
        is_staying = had_rides_left or standing.ends is not None
        (step,) = steps(self._problem, standing.type, [visit])
        rests_here = visit.kind in PAUSES and step.place in (None, standing.place)
        if rests_here or (visit.kind == "end" and is_staying):
            return
        assert standing.last
        here = standing.last._replace(place=standing.place, service=0.0)
        arrives = max(
            arrival(self._problem, here, standing.free_at, step),
            step.stop.earliest if step.stop else -math.inf,
        )
        arrives = max(
            arrives,
            arrival(self._problem, standing.last, standing.last.visit.time, step),
        )
        if visit.kind == "pickup" or standing.is_on_plan:
            arrives = no_sooner(visit.time, arrives)
        if visit.kind in PAUSES:
            has_left = departure(self._problem, standing.place, step) < self._now
            if has_left and no_sooner(visit.time, arrives) == visit.time:
                self._settle_pause(standing)
        elif visit.kind == "end":
            if standing.is_used:
                self._go_home(standing, arrives)
                standing.errands += self._errands(
                    standing.type, [Entry(arrives, "end", standing.name, None)]
                )
        elif visit.kind == "dropoff" or self._has_left_for(standing, step):
            standing.settled.append(visit._replace(time=max(arrives, self._now)))
            standing.remaining.pop(0)
            self._locate(standing)

    def _settle_pause(self, standing: Standing) -> None:
        """The one that comes next, if it is still wanted at its planned time."""
        visit = standing.remaining[0]
        windows = (
            rest.opening(standing.settled[0].time) for rest in breaks_of(standing.type)
        )
        is_in_time = any(
            opens - 1e-6 <= visit.time <= closes + 1e-6 for opens, closes in windows
        )
        is_wanted = standing.takes_rides and (visit.kind == "charge" or is_in_time)
        if standing.is_on_plan or is_wanted:
            standing.settled.append(self._cut_off(standing.remaining.pop(0)))
            self._locate(standing)

    def _cut_off(self, visit: Visit) -> Visit:
        """A charger with no plugs gives nothing from now on."""
        if visit.charger is None or self._problem.chargers_by_name[visit.charger].plugs:
            return visit
        return visit._replace(
            minutes=min(visit.minutes, max(0.0, self._now - visit.time))
        )

    def _unplug(self, standing: Standing) -> None:
        """One that is out of service leaves its plug to others, as soon as it can get home."""
        battery = standing.type.battery
        for position, visit in enumerate(standing.settled):
            if battery and visit.charger and visit.time + visit.minutes > self._now:
                so_far = visit._replace(minutes=self._now - visit.time)
                home = [*standing.settled[:position], so_far, Visit("end", math.inf)]
                route = list(steps(self._problem, standing.type, home))
                *_, lacking = shortfalls(
                    battery, levels(self._problem, standing.type, route)
                )
                more = self._problem.chargers_by_name[visit.charger].minutes(
                    max(0.0, lacking)
                )
                standing.settled[position] = visit._replace(
                    minutes=min(visit.minutes, so_far.minutes + more)
                )

    def _rest_meanwhile(self, standing: Standing) -> None:
        """A break that is planned to begin during a settled charge is settled with it."""
        if not (
            standing.last
            and standing.last.visit.kind == "charge"
            and standing.remaining
        ):
            return
        charge = standing.last.visit
        visit = standing.remaining[0]
        if (
            visit.kind == "break"
            and charge.time <= visit.time < charge.time + charge.minutes
        ):
            self._settle_pause(standing)

    def _has_left_for(self, standing: Standing, pickup: Step) -> bool:
        assert pickup.request
        visit = pickup.visit
        is_due_to = departure(self._problem, standing.place, pickup) < self._now
        planned = dict(self._earlier.routes)[standing.name]
        has_room = set(standing.aboard) <= set(
            _aboard_after(planned[: planned.index(visit)])
        )
        set_down = {
            entry.request for entry in self._entries if entry.event == "dropoff"
        }
        set_down.update(standing.aboard)  # which the plan does at that very moment
        (journey,) = journeys_of(self._problem, [pickup.request.id])
        before = journey[: journey.index(pickup.request)]
        is_ready = all(
            ride.id in set_down or ride.id not in self._wanted | self._begun
            for ride in before
        )
        return is_due_to and has_room and is_ready and visit.time > self._now - _OVERDUE

    def _go_home(self, standing: Standing, arrives: float) -> None:
        if standing.type.end_depot is None:
            return
        standing.ends = arrives
        standing.place = standing.type.end_depot
        standing.free_at = arrives


def no_sooner(planned: float, possible: float) -> float:
    """The later of two times. A planned one does not move for rounding alone."""
    return planned if possible <= planned + 1e-6 else possible


def _km(problem: Problem, calls: Sequence[tuple[float, int]]) -> float:
    return sum(
        problem.travel.drive_km(here, there, time)
        for (time, here), (_, there) in pairwise(calls)
    )


def _charges_left(settled: Sequence[Visit], planned: Sequence[Visit]) -> list[Visit]:
    """Those that are planned after the last stop that has been made, less any that were made since."""
    made = {(visit.kind, visit.request) for visit in settled if visit.request}
    passed = max(
        (at for at, visit in enumerate(planned) if (visit.kind, visit.request) in made),
        default=0,
    )
    since = takewhile(lambda visit: not visit.request, reversed(settled))
    behind = sum(visit.kind == "charge" for visit in since)
    return [visit for visit in planned[passed:] if visit.kind == "charge"][behind:]


def _aboard_after(visits: Sequence[Visit]) -> list[str]:
    set_down = {visit.request for visit in visits if visit.kind == "dropoff"}
    boarded = (visit.request for visit in visits if visit.kind == "pickup")
    return [name for name in boarded if name and name not in set_down]
