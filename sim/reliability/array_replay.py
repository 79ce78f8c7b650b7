"""A quick replay of many days at once, in arrays. It steers a search, and no user sees its figures.

It equals SimPy's but for what one route does to another: a rider's way back is off from the
start of a day on which they will not show up, and it never waits for their way there.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from network.basics.arrays import Floats, Ints
from planner import Plan, Problem
from planner.model.breaks import is_owed
from planner.model.duties import NOBODY
from planner.model.fleet import breaks_of, makes_detours
from planner.model.pay import Outing, day_costs
from sim.replay.conditions import Conditions
from sim.replay.draws import (
    Draws,
    DrawSource,
    depends_on_length,
    for_length,
    keys_of,
    spread_of,
)
from sim.replay.manifest import is_out_of_reach
from sim.replay.script import Run, Script, Task, breaks_among
from sim.replay.standards import TOLERANCE, most_lateness
from sim.replay.traffic import RealTraffic

_Mask = NDArray[np.bool_]
_DRAWN = (
    "to_pickup",
    "to_dropoff",
    "boarding",
    "alighting",
    "no_show",
    "cancels",
    "day_factor",
)


class Days(NamedTuple):
    """Gives the search for a reliable plan a figure for each day.

    The shares are NaN on a day with no such ride.
    """

    cost: Floats
    kept_share: Floats
    ride_over_limit_share: Floats
    appointment_on_time_share: Floats
    on_time_share: Floats


def can_rehearse(problem: Problem, conditions: Conditions) -> bool:
    mishaps = conditions.breakdown, conditions.overrun, conditions.late_pullout
    has_mishaps = any(mishap.probability for mishap in mishaps)
    # A booking that is declined takes the rider's later rides out of their routes.
    follows_a_booking = any(
        earlier.booked_at is not None and later.booked_at is None
        for journey in problem.journeys
        for earlier, later in pairwise(journey)
    )
    is_dispatched = conditions.dispatcher(problem) != "none"
    keeps_to_the_plan = not is_dispatched and conditions.idle == "depot"
    riders_respond = (conditions.give_up, conditions.cancel_notice) != (None, None)
    is_plain = not (
        has_mishaps or follows_a_booking or riders_respond or conditions.delay
    )
    return (
        keeps_to_the_plan
        and is_plain
        and not any(map(makes_detours, problem.vehicle_types))
    )


class Rehearsal:
    """Replays a plan on many days at once, for the search for a reliable plan.

    They are the same days as `simulate` meets with this seed, and its arrays have a column for
    each.
    """

    def __init__(
        self,
        problem: Problem,
        conditions: Conditions,
        seed: int,
        days: Sequence[int],
    ) -> None:
        from network.hourly.bulk import Bulk

        self._problem = problem
        self._conditions = conditions
        self._sources = [DrawSource(conditions, seed, day) for day in days]
        keys = keys_of(request.id for request in problem.requests)
        draws = [
            Draws.of(source, conditions, keys, keys[:0]) for source in self._sources
        ]
        self._draws = {}
        for name in _DRAWN:
            by_day = np.array([getattr(day, name) for day in draws])
            self._draws[name] = by_day.T.copy()
        self._way_home: dict[str, Floats] = {}
        traffic = RealTraffic(problem.travel, conditions)
        steps = [traffic.on(source).travel.steps for source in self._sources]
        self._bulk = Bulk(problem.travel.minutes, problem.travel.km, steps)

    def of(self, plan: Plan) -> Days:
        script = Script(plan, self._conditions)
        self._draw_ways_home(script)
        times = np.full((3, len(script.requests), len(self._sources)), np.nan)
        live = self._live(script)
        problem = self._problem
        outings = {run.name: self._drive_route(run, live, times) for run in script.runs}
        cost = np.array(day_costs(problem, outings, len(self._sources)), float)
        left_out = [script.numbers[name] for name in plan.unserved]
        handed_on = (live & ~self._draws["no_show"])[left_out].sum(axis=0)
        cost += (problem.unserved_cost or 0) * handed_on

        picked_up, boarded, dropped_off = times
        pickups_due = script.pickup_closes + script.shifts
        dropoffs_due = script.dropoff_closes + script.shifts
        if promise := self._conditions.promise:
            pickups_due = np.array(script.promised) + promise[1]
        late_pickup = picked_up - pickups_due[:, None]
        late_dropoff = dropped_off - dropoffs_due[:, None]
        allowed = most_lateness(self._conditions)
        on_time = (np.maximum(late_pickup, late_dropoff) <= allowed).sum(axis=0)
        over = (dropped_off - boarded > script.max_rides[:, None] + TOLERANCE).sum(
            axis=0,
        )
        carried = (~np.isnan(dropped_off)).sum(axis=0)
        # With no mishaps, a trip is missed only if the vehicle is late and finds nobody.
        missed = (live & self._draws["no_show"] & (late_pickup > allowed)).sum(axis=0)
        owed = np.where(carried + missed, carried + missed, np.nan)
        rides = np.where(carried, carried, np.nan)
        appointments = np.isfinite(late_dropoff).sum(axis=0)
        met = (np.isfinite(late_dropoff) & (late_dropoff <= allowed)).sum(axis=0)
        return Days(
            cost=cost,
            kept_share=on_time / owed,
            ride_over_limit_share=over / rides,
            appointment_on_time_share=met
            / np.where(appointments, appointments, np.nan),
            on_time_share=on_time / rides,
        )

    def _draw_ways_home(self, script: Script) -> None:
        """For the vehicles that no earlier plan has used."""
        names = [run.name for run in script.runs if run.name not in self._way_home]
        if names:
            keys = keys_of(names)
            by_day = np.array(
                [source.legs(keys, "way home") for source in self._sources],
            )
            self._way_home |= zip(names, by_day.T, strict=True)

    def _live(self, script: Script) -> _Mask:
        """Whether a vehicle goes for each request."""
        ahead = np.array([request.booked_at is None for request in script.requests])
        live: _Mask = ~(self._draws["cancels"] & ahead[:, None])
        for journey in self._problem.journeys:
            for request in journey[1:]:
                number = script.numbers[request.id]
                earlier = script.journeys.earlier[number]
                live[number] &= live[earlier] & ~self._draws["no_show"][earlier]
        return live

    def _drive_route(self, run: Run, live: _Mask, times: Floats) -> dict[int, Outing]:
        """Fills in the `times` of its requests, and returns its outings by day."""
        draws = self._draws
        vehicle_type = run.type
        size = len(self._sources)
        pickups = [task for task in run.tasks if task.kind == "pickup"]
        wanted = live[[task.request for task in pickups]]
        goes = wanted.any(axis=0)
        first = wanted.argmax(axis=0)
        start = np.full(size, run.start)
        place = np.full(size, vehicle_type.depot or 0)
        if vehicle_type.depot is None:
            start = np.array([task.planned for task in pickups])[first]
            place = np.array([task.place for task in pickups])[first]
        now = start
        km = np.zeros(size)
        rides = np.zeros(size, int)
        reached = 0
        # The days on which the last task was a stop that fell away.
        skipped: Any = np.zeros(size, bool)
        for position, task in enumerate(run.tasks):
            request = task.request
            active = goes  # the days on which the task is done
            if task.kind == "pickup":
                active = live[request]
            elif task.kind == "dropoff":
                active = live[request] & ~draws["no_show"][request]
            elif task.kind == "break":
                # A hired vehicle's day lasts from its first ride to its last.
                if vehicle_type.depot is None:
                    active = active & (first < reached)
                rides_left = wanted[reached:].any(axis=0)
                if not rides_left.all():
                    owed = self._owes_a_break(run, position, start, now, place)
                    active = active & (rides_left | owed)

            target = task.place
            moves = active
            not_before: Floats | float = task.not_before
            if task.kind == "break":
                rest = breaks_of(vehicle_type)[task.rest]
                opens = np.full(size, rest.window[0]) + (
                    start if rest.after_start else 0.0
                )
                not_before = np.where(skipped, opens, np.maximum(not_before, opens))
                # After a stop that fell away, the break may keep its planned place.
                moves = active & skipped & rides_left
                for day in np.flatnonzero(moves).tolist():
                    pickup = pickups[reached + wanted[reached:, day].argmax()]
                    leaves = opens[day] + rest.duration
                    moves[day] = is_out_of_reach(
                        self._problem, place[day], leaves, pickup
                    )
                target = run.tasks[position - 1].place if moves.any() else None
            if target is not None:
                moves = moves & (place != target)
                arrives, length = self._drive(
                    now, place, target, self._factor(run, task)
                )
                if task.parks:
                    arrives += self._problem.stop_time
                now = np.where(moves, arrives, now)
                km += np.where(moves, length, 0.0)
                place = np.where(moves, target, place)
            now = np.where(active, np.maximum(now, not_before), now)

            skipped = ~active & (request != NOBODY)
            minutes: Floats | float = 0.0
            if task.kind == "pickup":
                boards = active & ~draws["no_show"][request]
                reached += 1
                rides += boards
                service = self._problem.requests[request].pickup.service
                boarding = service * draws["boarding"][request]
                times[0, request] = now
                times[1, request] = now + boarding
                minutes = np.where(boards, boarding, self._conditions.no_show_wait)
            elif task.kind == "dropoff":
                times[2, request] = np.where(active, now, np.nan)
                service = self._problem.requests[request].dropoff.service
                minutes = service * draws["alighting"][request]
            elif task.kind == "break":
                minutes = breaks_of(vehicle_type)[task.rest].duration
            now = np.where(active, now + minutes, now)
        days = zip(
            start.tolist(),
            now.tolist(),
            km.tolist(),
            rides.tolist(),
            strict=True,
        )
        outings = list(days)
        return {day: Outing(*outings[day]) for day in np.flatnonzero(goes).tolist()}

    def _owes_a_break(
        self,
        run: Run,
        position: int,
        start: Floats,
        now: Floats,
        place: Ints,
    ) -> _Mask:
        """As a vehicle judges it, with the tasks from this position on left."""
        depot = run.type.end_depot
        if depot is None:
            return np.zeros(len(now), bool)
        travel = self._problem.travel
        breaks = breaks_among(run.type, run.tasks[position:])
        days = zip(start.tolist(), now.tolist(), place.tolist(), strict=True)
        owed = []
        for begun, time, origin in days:
            home = time + travel.drive(origin, depot, time)
            owed.append(any(is_owed(rest, begun, home) for rest in breaks))
        return np.array(owed)

    def _factor(self, run: Run, task: Task) -> Floats:
        """On the travel time of the drive to a task."""
        if task.request == NOBODY:
            return self._way_home[run.name]
        return np.asarray(self._draws[f"to_{task.kind}"][task.request])

    def _drive(
        self,
        now: Floats,
        origin: Ints,
        target: int,
        factor: Floats,
    ) -> tuple[Floats, Floats]:
        """When it arrives, and the km."""
        conditions = self._conditions
        legs = self._bulk.legs(origin, target)
        km = legs.drive_km(now)
        if depends_on_length(conditions):
            lengths, which = np.unique(km, return_inverse=True)
            spreads = np.array([spread_of(conditions, length) for length in lengths])
            factor = for_length(
                factor,
                self._draws["day_factor"],
                spreads[which],
                conditions,
            )
        return now + legs.drive(now, factor), km
