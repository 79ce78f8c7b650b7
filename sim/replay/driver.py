"""The SimPy process that takes a vehicle through its manifest.

Each turn of `Driver._work` looks at the first task afresh and does one thing towards it: a
drive, a wait or the stop itself. So new orders need only replace the manifest and wake it.
"""

import math
from collections.abc import Generator, Iterable
from typing import Any

import simpy

from planner.model.breaks import is_owed
from planner.model.fleet import breaks_of
from planner.model.routes import PAUSES
from planner.underway.state import Fate
from sim.replay.breaks import end_of
from sim.replay.day import NotReady, Process
from sim.replay.draws import VehicleDraws, depends_on_length, for_length, spread_of
from sim.replay.legs import DriveUnderWay, Passing
from sim.replay.rider import Rider, appointment_ends, find_rider
from sim.replay.script import Task, breaks_among
from sim.replay.split_shifts import own_draws, taken_by, tasks_left
from sim.replay.standby import Intent, Turn
from sim.replay.vehicle import Activity, Stage, Vehicle, errand

# A return trip waits this long for a rider whose outward ride is still under way.
_LONGEST_CONNECTION = 180.0
# A driver who waits before a drive allows twice its usual time, and so many minutes more.
_TIME_IN_HAND = 20.0
_INSTANT = 1e-9  # minutes, too few to wait for

# Every step asks for these, and an enum is slow to give up a member.
_HOME = Stage.HOME
_WAITING = Activity.WAITING
_OCCUPIED = Activity.OCCUPIED


class Driver:
    """Moves one vehicle through the day. The replay and the desk make one for each vehicle."""

    def __init__(self, vehicle: Vehicle, draws: VehicleDraws) -> None:
        self._vehicle = vehicle
        self._manifest = vehicle.manifest
        self._day = vehicle.day
        self._env = vehicle.day.env
        self._draws = own_draws(vehicle, draws)
        self._spread_depends_on_length = depends_on_length(vehicle.day.conditions)
        self._settled_until = vehicle.day.script.now
        self._is_called_out = not vehicle.manifest  # and so in no plan
        # Known once the vehicle has been due to leave.
        self._reports_at: float | None = None
        self._breakdown_due: float | None = None
        self._diverted_arrival: float | None = None
        self._place_breakdown()
        self._process = self._day.begin(self._work())
        vehicle.on_orders = self._heed_orders

    def _work(self) -> Process:
        vehicle = self._vehicle
        manifest = self._manifest
        breaks = vehicle.breaks
        env = self._env
        leaves_at_once = not self._day.dispatched and self._settled_until == -math.inf
        head_for = self._drive if leaves_at_once else self._head_for
        if not vehicle.started:
            yield from self._pull_out()
        while manifest:
            task = manifest[0]
            now = env.now
            if vehicle.stage is _HOME and not manifest.has_rides():
                manifest.clear()  # it is not needed again after all
            elif vehicle.standby and vehicle.is_free_on_duty():
                yield from self._stay_out(now)
            elif not manifest.is_live(task):
                manifest.skip(vehicle.place)
            elif breaks.at_depot and now < end_of(breaks.at_depot) - _INSTANT:
                yield from self._wait(end_of(breaks.at_depot) - now)
            elif task.kind in PAUSES and not self._needs_a_pause(task, now):
                manifest.popleft()
            elif task.place is not None and task.place != vehicle.place:
                yield from head_for(task, now)
            elif now < task.not_before - _INSTANT:
                yield from self._until_ready(task, now)
            elif task.kind == "pickup":
                yield from self._call_for(task, now)
            elif task.kind == "dropoff":
                yield from self._drop_off(manifest.popleft(), now)
            elif task.kind == "break":
                manifest.popleft()
                yield from self._rest(task.rest, task.planned, now)
            elif task.kind == "charge":
                yield from self._charge(manifest.popleft(), now)
            else:
                vehicle.pull_in(manifest.popleft())
        vehicle.sign_off()

    def _heed_orders(self) -> None:
        vehicle = self._vehicle
        if self._is_called_out:
            self._place_breakdown()
        if passing := vehicle.next_junction():
            first = next(self._manifest.live(), None)
            if not first or first.place != vehicle.place or vehicle.is_free_on_duty():
                self._turn_off(passing)
        elif vehicle.activity is _WAITING:
            vehicle.activity = _OCCUPIED
            self._process.interrupt()
        elif not self._process.is_alive:
            self._process = self._day.begin(self._work())

    def _pull_out(self) -> Process:
        """Start at the planned time, or without a depot at the first pickup. Or stay at home."""
        vehicle = self._vehicle
        manifest = self._manifest
        while vehicle.has_work():
            due = vehicle.due_out()
            now = self._env.now
            if now >= due - _INSTANT and self._reports_at is None:
                self._reports_at = due + self._draws.late_pullout
            leaves = due if self._reports_at is None else max(due, self._reports_at)
            if now < leaves - _INSTANT:
                yield from self._wait(leaves - now)
                continue
            if earlier := vehicle.earlier_part_at_work():
                yield from self._wait_for(earlier.signed_off())
                continue
            place = vehicle.type.depot
            if place is None:
                first = manifest.next_pickup()
                assert first
                while manifest[0] is not first:
                    manifest.popleft()
                place = first.place
            elsewhere = taken_by(vehicle.other_parts)
            vehicle.pull_out(place, due, vehicle.type.max_duration - elsewhere.minutes)
            vehicle.head_for_first_post(elsewhere.km)
            return
        manifest.clear()

    # Waiting, resting and charging.

    def _wait(
        self,
        minutes: float,
        unless: simpy.Event | None = None,
    ) -> Generator[simpy.Event, Any, bool]:
        """Wait so long, or for an event. False if the dispatcher has new orders first."""
        timeout = self._env.timeout(minutes)
        return self._wait_for(timeout if unless is None else timeout | unless)

    def _wait_for(self, event: simpy.Event) -> Generator[simpy.Event, Any, bool]:
        self._vehicle.activity = _WAITING
        try:
            yield event
        except simpy.Interrupt:
            return False
        self._vehicle.activity = _OCCUPIED
        return True

    def _until_ready(self, task: Task, now: float) -> Iterable[simpy.Event]:
        """On duty, a wait for a break is used to drive on, and a wait for a rider to rest."""
        vehicle = self._vehicle
        if vehicle.standby and not vehicle.cabin.aboard:
            pickup = self._manifest.next_pickup()
            if task is pickup:
                if turn := vehicle.standby.turn_before(
                    now, vehicle.place, task, self._manifest
                ):
                    return self._take_turn(turn, now)
            elif pickup and task.kind == "break" and not self._has_places(task):
                arrives = self._usual_arrival(pickup, now)
                if now < arrives <= task.not_before:
                    by_then = pickup._replace(not_before=task.not_before)
                    return self._head_for(by_then, now)
        return self._wait(task.not_before - now)

    def _stay_out(self, now: float) -> Process:
        """The next step of a vehicle on duty with no ride left."""
        vehicle = self._vehicle
        standby = vehicle.standby
        assert standby and vehicle.place is not None
        day = self._day
        range_km = vehicle.range_km(taken_by(vehicle.other_parts).km)
        turn = standby.next_turn(now, vehicle.place, range_km, not day.unfinished)
        if now >= turn.begins - _INSTANT:
            yield from self._take_turn(turn, now)
        elif standby.post not in (None, vehicle.place):
            yield from self._drive(errand(standby.post, now), now)
        elif vehicle.works_whole_shift or not day.unfinished:
            yield from self._wait(turn.begins - now)
        else:
            yield from self._wait(turn.begins - now, day.all_settled)

    def _take_turn(self, turn: Turn, now: float) -> Process:
        vehicle = self._vehicle
        assert vehicle.standby
        if now < turn.begins - _INSTANT:
            yield from self._wait(turn.begins - now)
        elif turn.place is not None:
            vehicle.standby.post = None
            yield from self._drive(errand(turn.place, now), now)
        elif turn.rest is not None:
            yield from self._rest(turn.rest, now, now)
        else:
            vehicle.standby.intent = Intent.LEAVE
            self._manifest.clear()
            has_worked = vehicle.odometer.km or vehicle.cabin.rides
            if vehicle.works_whole_shift and not has_worked:
                # It sees out its shift at its depot, and does not drive to another.
                self._manifest.append(errand(None, vehicle.type.shift[1]))
            else:
                self._manifest.append(errand(vehicle.type.end_depot, now))

    def _has_places(self, rest: Task) -> bool:
        return bool(breaks_of(self._vehicle.type)[rest.rest].places)

    def _needs_a_pause(self, task: Task, now: float) -> bool:
        """With no ride left, only a charge to get home with, or a break that is owed if it goes home now."""
        vehicle = self._vehicle
        if self._manifest.has_rides() or task.planned < self._settled_until:
            return True
        if task.kind == "charge":
            return vehicle.needs_a_last_charge()
        depot = vehicle.type.end_depot
        if depot is None or vehicle.place is None:
            return False  # a hired vehicle's day ends with its last ride
        home = now + self._day.script.problem.travel.drive(vehicle.place, depot, now)
        left = breaks_among(vehicle.type, self._manifest)
        return any(is_owed(rest, vehicle.start, home) for rest in left)

    def _rest(self, number: int, planned: float, now: float) -> Process:
        vehicle = self._vehicle
        vehicle.go_out_again()
        vehicle.take_break(number, now, planned)
        yield self._env.timeout(vehicle.free_at - now)

    def _charge(self, task: Task, now: float) -> Process:
        """The plug is free again as soon as the charge is over, though the driver may still be resting."""
        vehicle = self._vehicle
        battery = vehicle.battery
        env = self._env
        assert battery and task.charger is not None and vehicle.place is not None
        minutes = task.minutes
        is_settled = task.planned < self._settled_until
        if not is_settled:
            minutes = battery.minutes_for(task, vehicle.place, tasks_left(vehicle), now)
        charge = battery.join_queue(task, minutes, now)
        if charge is None:
            return
        vehicle.go_out_again()
        with self._day.plugs[task.charger].request() as plug:
            if not is_settled:  # the past had its plugs, however many are left
                yield plug
            vehicle.plug_in(task)
            self._rest_meanwhile(env.now, vehicle.free_at)
            yield env.timeout(charge.minutes)
        yield env.timeout(max(0.0, vehicle.free_at - env.now))

    def _rest_meanwhile(self, now: float, until: float) -> None:
        """Take the break that comes next, if it may begin here before a charge is over."""
        task = self._manifest[0] if self._manifest else None
        if (
            task is None
            or task.kind != "break"
            or task.place not in (None, self._vehicle.place)
        ):
            return
        if task.not_before < until and self._needs_a_pause(task, until):
            self._manifest.popleft()
            self._vehicle.take_break(task.rest, max(now, task.not_before), task.planned)

    # Driving.

    def _head_for(self, task: Task, now: float) -> Iterable[simpy.Event]:
        """With a dispatcher to find it other work, an empty vehicle does not leave long before it must."""
        vehicle = self._vehicle
        if now < self._settled_until:
            return self._head_for_as_settled(task, now)
        if not self._day.dispatched or task.kind != "pickup" or vehicle.cabin.aboard:
            return self._drive(task, now)
        assert vehicle.place is not None and task.place is not None
        travel = self._day.problem.travel
        arrives = task.not_before - _TIME_IN_HAND
        leaves = arrives - 2 * travel.drive_until(vehicle.place, task.place, arrives)
        if now >= leaves - _INSTANT:
            return self._drive(task, now)
        standby = vehicle.standby
        if not (
            standby and standby.turn_before(now, vehicle.place, task, self._manifest)
        ):
            return self._wait(leaves - now)
        until_then = task._replace(not_before=leaves)
        if turn := standby.turn_before(now, vehicle.place, until_then, self._manifest):
            return self._take_turn(turn, now)
        return self._drive(task, now)  # so that it can rest there

    def _head_for_as_settled(self, task: Task, now: float) -> Iterable[simpy.Event]:
        """Before the plan was made, no driver left for a stop of it sooner than they had to."""
        vehicle = self._vehicle
        assert vehicle.place is not None and task.place is not None
        problem = self._day.problem
        if task.planned < self._settled_until:
            return self._drive_as_settled(task, now)
        arrives = task.planned - (problem.stop_time if task.parks else 0.0)
        if math.isnan(arrives):  # an errand of the driver's own
            return self._drive(task, now)
        drive = problem.travel.drive_until(vehicle.place, task.place, arrives)
        leaves = min(arrives - drive, self._settled_until)
        return (
            self._drive(task, now)
            if now >= leaves - _INSTANT
            else self._wait(leaves - now)
        )

    def _drive_as_settled(self, task: Task, now: float) -> Process:
        """In the usual traffic, but in time for the stop as it was made."""
        vehicle = self._vehicle
        assert vehicle.place is not None and task.place is not None
        arrives = max(now, min(self._usual_arrival(task, now), task.planned))
        vehicle.add_settled(
            self._day.problem.travel.drive_km(vehicle.place, task.place, now)
        )
        vehicle.place = task.place
        vehicle.free_at = arrives
        vehicle.note("drive", task, arrives)
        yield self._env.timeout(arrives - now)

    def _drive(self, task: Task, now: float) -> Process:
        vehicle = self._vehicle
        day = self._day
        script = day.script
        origin = vehicle.place
        target = task.place
        assert origin is not None and target is not None
        if vehicle.stage is _HOME:
            vehicle.go_out_again()
        travel = script.problem.travel
        km = day.traffic.drive_km(origin, target, now)
        factor = self._factor(task, km)
        if day.delays:
            factor *= day.delays.factor(origin, target, now, km)
        parking = script.problem.stop_time if task.parks else 0.0
        minutes = day.traffic.drive(origin, target, now, factor) + parking
        if self._breakdown_due is not None and self._breaks_down(target, now, minutes):
            yield from self._break_down()
            return
        if vehicle.battery and not vehicle.battery.lasts(km):
            vehicle.run_flat()
            return
        if day.junctions:
            vehicle.leg = DriveUnderWay(origin, target, now, factor, len(day.log or ()))
        vehicle.place = target
        vehicle.odometer.add(km)
        if day.dispatched:
            # The desk expects the usual traffic, and knows nothing of the draw.
            vehicle.free_at = now + travel.drive(origin, target, now) + parking
        if vehicle.logbook:
            vehicle.note("drive", task, now + minutes)
        env = self._env
        try:
            yield env.timeout(minutes)
        except simpy.Interrupt:
            assert self._diverted_arrival is not None
            yield env.timeout(self._diverted_arrival - env.now)
        vehicle.leg = None
        vehicle.free_at = env.now

    def _factor(self, task: Task, km: float) -> float:
        """As it was drawn, on the time of the drive to a task."""
        draws = self._day.draws
        if task.kind == "pickup":
            factor = draws.to_pickup[task.request]
        elif task.kind == "dropoff":
            factor = draws.to_dropoff[task.request]
        else:
            factor = self._draws.way_home
        if self._spread_depends_on_length:
            conditions = self._day.conditions
            spread = spread_of(conditions, km)
            return for_length(factor, draws.day_factor, spread, conditions)
        return factor

    def _usual_arrival(self, task: Task, now: float) -> float:
        """If the vehicle left now, in the usual traffic."""
        place = self._vehicle.place
        assert place is not None and task.place is not None
        if task.place == place:
            return now
        problem = self._day.script.problem
        parking = problem.stop_time if task.parks else 0.0
        return now + problem.travel.drive(place, task.place, now) + parking

    def _turn_off(self, passing: Passing) -> None:
        self._vehicle.divert(passing)
        self._diverted_arrival = passing.arrives
        self._process.interrupt()

    # Breaking down.

    def _place_breakdown(self) -> None:
        """At its drawn share of the route, which for a vehicle that is called out keeps growing."""
        vehicle = self._vehicle
        if not (self._draws.repair and self._manifest):
            return
        if vehicle.works_whole_shift:
            _, ends = vehicle.type.shift
        else:
            ends = self._manifest[-1].planned
        span = ends - vehicle.planned_start
        due = vehicle.planned_start + span * self._draws.breaks_down
        self._breakdown_due = due if due >= self._settled_until else None

    def _breaks_down(self, target: int, now: float, minutes: float) -> bool:
        """Whether it does as it sets off on this drive, which is when a breakdown shows."""
        assert self._breakdown_due is not None
        if self._vehicle.type.end_depot is None and self._manifest.ends_at(target):
            # With no drive after this one, a breakdown that is yet to come has to show now.
            return self._breakdown_due <= now + minutes
        return self._breakdown_due <= now

    def _break_down(self) -> Process:
        repair = self._draws.repair
        self._draws = self._draws._replace(repair=0.0)  # it happens once
        self._breakdown_due = None
        if repair == math.inf:
            self._vehicle.break_down_for_good()
            return
        self._vehicle.begin_repair(repair)
        yield self._env.timeout(repair)
        self._vehicle.end_repair()

    # At a stop.

    def _call_for(self, task: Task, now: float) -> Iterable[simpy.Event]:
        """What the driver does at a pickup. It stays in the manifest while the rider may yet come."""
        vehicle = self._vehicle
        manifest = self._manifest
        if vehicle.stage is _HOME:
            vehicle.go_out_again()
        match find_rider(self._day, task.request, manifest, vehicle.cabin):
            case Rider.AT_THE_DOOR:
                return self._pick_up(manifest.popleft(), now)
            case Rider.STRANDED:
                return self._rescue(manifest.popleft(), now)
            case Rider.ABSENT:
                self._day.absent.add(task.request)
                fate = self._day.fate_of_a_vain_call(task.request)
                return self._knock(manifest.popleft(), now, fate)
            case Rider.GONE:
                self._day.gone.add(task.request)
                return self._knock(manifest.popleft(), now, "missed")
            case Rider.CANCELS:
                return self._knock(manifest.popleft(), now, "cancelled")
            case Rider.YET_TO_ALIGHT:
                self._set_down_first(task)
                return ()
            case Rider.ON_AN_EARLIER_RIDE:
                return self._await_connection(task.request)
            case Rider.AT_THE_APPOINTMENT:
                return self._await_appointment(task, now)

    def _pick_up(self, task: Task, now: float) -> Process:
        day = self._day
        day.picked_up[task.request] = now
        day.touch(task.request)
        minutes = self._board(task, now, "pickup")
        yield self._env.timeout(minutes)
        self._vehicle.free_at = now + minutes
        day.boarded[task.request] = now + minutes
        day.touch(task.request)

    def _rescue(self, task: Task, now: float) -> Process:
        """The ride keeps the times of its first boarding."""
        minutes = self._board(task, now, "rescue")
        yield self._env.timeout(minutes)
        self._vehicle.free_at = now + minutes

    def _board(self, task: Task, now: float, event: str) -> float:
        """Returns the minutes that it takes."""
        vehicle = self._vehicle
        day = self._day
        request = task.request
        service = day.script.requests[request].pickup.service
        minutes = service * day.draws.boarding[request]
        vehicle.free_at = now + service
        vehicle.cabin.board(request)
        vehicle.revenue.pick_up(now, vehicle.odometer.km)
        if vehicle.logbook:
            vehicle.note(event, task, now + minutes)
        return minutes

    def _knock(self, task: Task, now: float, fate: Fate) -> Process:
        day = self._day
        wait = day.conditions.no_show_wait
        day.carriers[task.request] = None
        day.touch(task.request)
        self._vehicle.free_at = now + wait
        self._vehicle.note("knock", task, now + wait)
        self._vehicle.revenue.call(now, now + wait, self._vehicle.odometer.km)
        yield self._env.timeout(wait)
        day.settle(task.request, fate)

    def _set_down_first(self, pickup: Task) -> None:
        earlier = self._day.previous(pickup.request)
        dropoff = self._manifest.dropoff_at(pickup.place, earlier)
        assert dropoff is not None
        self._manifest.put_first(dropoff)

    def _await_connection(self, request: int) -> Process:
        day = self._day
        earlier = day.previous(request)
        waited = yield from self._wait(_LONGEST_CONNECTION, day.over(earlier))
        is_still_ours = day.carriers[request] is self._vehicle
        if waited and day.fates[earlier] is None and is_still_ours:
            day.settle(request, "missed")

    def _await_appointment(self, task: Task, now: float) -> Process:
        """A rider who outlasts the driver's patience calls again when they are ready."""
        day = self._day
        env = self._env
        request = task.request
        ready = appointment_ends(day, request)
        if ready > now:
            minutes = min(ready - now, day.conditions.patience)
            day.not_ready.setdefault(request, NotReady(now, ready))
            self._vehicle.note("not_ready", task, now + minutes)
            self._vehicle.revenue.call(now, now + minutes, self._vehicle.odometer.km)
            yield env.timeout(minutes)
        if day.carriers[request] is self._vehicle:
            day.draws.overrun[request] = 0.0  # it has played out
            if ready > env.now + _INSTANT:
                day.carriers[request] = None
                day.touch(request)
                day.begin(day.call(request, ready, "ready"))

    def _drop_off(self, task: Task, now: float) -> Process:
        vehicle = self._vehicle
        day = self._day
        request = task.request
        service = day.script.requests[request].dropoff.service
        minutes = service * day.draws.alighting[request]
        day.dropped_off[request] = now
        day.touch(request)
        vehicle.free_at = now + service
        vehicle.cabin.alight(request)
        vehicle.revenue.drop_off(now + minutes, vehicle.odometer.km)
        if vehicle.logbook:
            vehicle.note("dropoff", task, now + minutes)
        yield self._env.timeout(minutes)
        vehicle.free_at = now + minutes
        day.settle(request, "served")
