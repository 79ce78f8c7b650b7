"""A quick replay of many days at once, in arrays. It steers a search, and no user sees its figures.

It equals SimPy's but for what one route does to another: a rider's way back is off from the
start of a day on which they will not show up, and it never waits for their way there.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from network.basics.arrays import Floats, Ints
from network.basics.clock import DAY
from network.spread import log_spread
from planner import Plan, Problem
from planner.model.fleet import breaks_of
from sim.replay.conditions import Conditions
from sim.replay.draws import Draws, Luck, keys_of
from sim.replay.script import NOBODY, TOLERANCE, Roster, Script

_Mask = NDArray[np.bool_]


class Days(NamedTuple):
    """A figure for each day. The shares are NaN on a day with no ride."""

    cost: Floats
    on_time_share: Floats
    ride_over_limit_share: Floats


def can_rehearse(conditions: Conditions) -> bool:
    mishaps = conditions.breakdown, conditions.overrun, conditions.late_pullout
    return conditions.dispatch == "none" and not any(
        mishap.probability for mishap in mishaps
    )


class Rehearsal:
    """The same days as `simulate` meets with this seed. Its arrays have a column for each."""

    def __init__(
        self,
        problem: Problem,
        conditions: Conditions,
        seed: int,
        days: Sequence[int],
    ) -> None:
        self._problem = problem
        self._conditions = conditions
        self._lucks = [Luck(conditions, seed, day) for day in days]
        keys = keys_of(request.id for request in problem.requests)
        draws = [Draws.of(luck, conditions, keys, keys[:0]) for luck in self._lucks]
        names = (
            "to_pickup",
            "to_dropoff",
            "boarding",
            "alighting",
            "no_show",
            "cancels",
            "day_factor",
        )
        self._draws = {
            name: np.array([getattr(d, name) for d in draws]).T.copy() for name in names
        }
        self._way_home: dict[str, Floats] = {}
        starts, factors = conditions.traffic(problem.travel.congestion)._unrolled(
            -DAY,
            10 * DAY,
        )
        self._clock = np.array([-DAY, *starts[1:], 1e7])
        self._free_flow = np.cumsum([0, *(np.diff(self._clock) / factors)])

    def of(self, plan: Plan) -> Days:
        script = Script(plan, self._conditions)
        if new := [
            roster.name
            for roster in script.rosters
            if roster.name not in self._way_home
        ]:
            keys = keys_of(new)
            self._way_home |= zip(
                new,
                np.array([luck.legs(keys, "way home") for luck in self._lucks]).T,
                strict=True,
            )
        times = np.full((3, len(script.requests), len(self._lucks)), np.nan)
        live = self._live(script)
        cost = sum(
            (self._drive_route(roster, live, times) for roster in script.rosters),
            np.zeros(len(self._lucks)),
        )
        picked_up, boarded, dropped_off = times
        late = np.maximum(
            picked_up - script.pickup_closes[:, None],
            dropped_off - script.dropoff_closes[:, None],
        )
        over = dropped_off - boarded > script.max_rides[:, None] + TOLERANCE
        carried = (~np.isnan(dropped_off)).sum(axis=0)
        shares = np.array(
            [(late <= TOLERANCE).sum(axis=0), over.sum(axis=0)],
        ) / np.where(carried, carried, np.nan)
        return Days(
            cost + (self._problem.unserved_cost or 0) * len(plan.unserved),
            *shares,
        )

    def _live(self, script: Script) -> _Mask:
        """Whether a vehicle goes for each request."""
        live: _Mask = ~self._draws["cancels"]
        for journey in self._problem.journeys:
            for number in (script.numbers[request.id] for request in journey[1:]):
                earlier = script.earlier[number]
                live[number] &= live[earlier] & ~self._draws["no_show"][earlier]
        return live

    def _drive_route(self, roster: Roster, live: _Mask, times: Floats) -> Floats:
        """Fills in the `times` of its requests, and returns its cost."""
        draws = self._draws
        kind = roster.type
        size = len(self._lucks)
        pickups = [task for task in roster.tasks if task.kind == "pickup"]
        wanted = live[[task.request for task in pickups]]
        goes = wanted.any(axis=0)
        first = wanted.argmax(axis=0)
        start = np.full(size, roster.start)
        place = np.full(size, kind.depot or 0)
        if kind.depot is None:
            start, place = (
                np.array(column)[first]
                for column in zip(
                    *((t.not_before, t.place) for t in pickups),
                    strict=True,
                )
            )
        now = start
        km = np.zeros(size)
        rides = np.zeros(size, int)
        reached = 0
        for task in roster.tasks:
            request = task.request
            active = goes
            if request != NOBODY:
                active = live[request] & ~(
                    draws["no_show"][request] & (task.kind == "dropoff")
                )
            elif task.kind == "break":
                active = active & ((kind.depot is not None) | (first < reached))
                active &= (kind.end_depot is not None) | wanted[reached:].any(axis=0)
            if task.place is not None:
                if request == NOBODY:
                    factor = self._way_home[roster.name]
                else:
                    factor = draws[f"to_{task.kind}"][request]
                moves = active & (place != task.place)
                arrives, length = self._drive(now, place, task.place, factor)
                arrives += self._problem.stop_time * (request != NOBODY)
                now = np.where(moves, arrives, now)
                km = km + moves * length
                place = np.where(moves, task.place, place)
            now = np.where(active, np.maximum(now, task.not_before), now)
            if task.kind == "pickup":
                boards = active & ~draws["no_show"][request]
                reached = reached + 1
                service = (
                    self._problem.requests[request].pickup.service
                    * draws["boarding"][request]
                )
                times[0, request] = now
                times[1, request] = now + service
                rides = rides + boards
                now = now + active * np.where(
                    boards,
                    service,
                    self._conditions.no_show_wait,
                )
            elif task.kind == "dropoff":
                times[2, request] = np.where(active, now, np.nan)
                now = (
                    now
                    + active
                    * self._problem.requests[request].dropoff.service
                    * draws["alighting"][request]
                )
            elif task.kind == "break":
                now = now + active * breaks_of(kind)[task.rest].duration
        return np.asarray(
            goes
            * np.array(
                list(
                    map(
                        kind.cost.of,
                        (now - start).tolist(),
                        km.tolist(),
                        rides.tolist(),
                    ),
                ),
            ),
        )

    def _drive(
        self,
        now: Floats,
        origin: Ints,
        target: int,
        factor: Floats,
    ) -> tuple[Floats, Floats]:
        """When it arrives, and the km."""
        c = self._conditions
        travel = self._problem.travel
        km = travel.km[origin, target]
        if c.travel_cv_decay and c.travel_cv and not c.travel_noise:
            lengths, which = np.unique(km, return_inverse=True)
            own = np.array(
                [
                    log_spread(c.travel_cv, c.travel_cv_km, c.travel_cv_decay, x)
                    for x in lengths
                ],
            )[which]
            usual = np.sqrt(np.log1p(c.travel_cv**2))
            day = self._draws["day_factor"]
            factor = day * np.exp(
                own * (np.log(factor / day) / usual + (usual - own) / 2),
            )
        covered = (
            np.interp(now, self._clock, self._free_flow)
            + travel.minutes[origin, target] * factor
        )
        return np.interp(covered, self._free_flow, self._clock), km
