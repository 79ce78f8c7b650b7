"""Planning with a price on each stop that is likely to be late.

The price enters twice. The search weighs the kernel's estimate of lateness, so it avoids long busy
runs that end at a deadline. The final schedule then buys slack, stop by stop, where it is worth
most.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from planner.budget import Budget
from planner.kernel.tables.data import RISK, set_noise
from planner.kernel.tables.penalties import cost_ceiling
from planner.lns.engine import Engine
from planner.lns.jams import MOST_REQUESTS, JammedDays, JamTables
from planner.model.plan import Plan
from planner.model.routes import Step
from planner.model.schedules import Timetable

# Spreads of slack before a deadline, and the probability of missing it with each: a
# little over a normal distribution's.
_KNOTS = np.array([-3.4, -2.6, -1.9, -1.3, -0.7, 0.0])
_PROBABILITIES = np.array([0.0, 0.012, 0.045, 0.115, 0.25, 0.5])
_APART = 0.3  # of the cooling, in which each thread has a solution of its own
_FURTHEST_BACK = 8  # stops
# Shares of the mean cost of a request.
_HOT = 0.27
_COLD = 0.11
_FROZEN = 0.012


class Outlook(NamedTuple):
    """A `CautiousPlanner` estimates lateness from this rough model of the day.

    The other fields than `jams` are those of `sim.Conditions`.
    """

    travel_cv: float
    day_cv: float
    service_cv: float
    drift: float  # the share by which all drives overrun
    promise: tuple[float, float] | None = None
    grace: float = 0.0
    early_dropoff: bool = False
    jams: JammedDays | None = None


class CautiousPlanner:
    """This searches with a price on lateness, for reliable plans and for designed runs.

    It goes on from an engine's best solution. `also` adds to what makes a schedule good.
    """

    def __init__(
        self,
        engine: Engine,
        outlook: Outlook,
        also: Callable[[Timetable], None],
        has_chosen_riders: bool = True,
    ) -> None:
        self._engine = engine
        data = engine.data
        self._also = also
        set_noise(data, outlook.travel_cv, outlook.day_cv, outlook.service_cv)
        data.drift = outlook.drift
        data.grace = outlook.grace
        data.early_dropoff = outlook.early_dropoff
        if outlook.promise:
            data.promises = True
            data.promise_opens, data.promise_closes = outlook.promise
        self._jams = None
        if outlook.jams and data.size <= MOST_REQUESTS:
            self._jams = JamTables(engine.workspace, outlook.jams)
            data.jams = self._jams.jams
        if has_chosen_riders:
            engine.give_up_on_unserved()
        self._ceiling = cost_ceiling(data)
        self._scale = engine.cost_of_a_request(engine.best) or 1.0

    def set_prices(
        self,
        price: float,
        ride_weight: float,
        appointment_weight: float = 1.0,
    ) -> None:
        """A late pickup costs `price`, and a ride over its limit or a late drop-off its weight times that."""
        data = self._engine.data
        prices = data.prices.copy()
        prices[RISK] = price
        data.ride_risk = ride_weight
        data.appointment_risk = appointment_weight - 1
        self._engine.workspace.set_prices(prices)
        # Nobody is left out for the sake of punctuality.
        if data.must_serve:
            weights = 1 + appointment_weight + ride_weight
            data.requests["penalty"] = self._ceiling + weights * data.size * price

    def cool(self, budget: Budget, begins: float, ends: float) -> None:
        """A stretch of one cooling, which runs from 0 to 1."""
        first = _heat(begins) * self._scale
        last = _heat(ends) * self._scale
        self._engine.cool_on(budget, first, last, gather=begins > _APART)

    @property
    def risk(self) -> float:
        """The kernel's estimate of the best solution's late stops."""
        best = self._engine.best
        return float(best.scores[best.routes["rides"] > 0, RISK].sum())

    def plan(self) -> Plan:
        def extend(timetable: Timetable) -> None:
            for route, columns in zip(timetable.steps, timetable.columns, strict=True):
                plain = [(1.0, [0.0] * len(route))]
                for share, jammed in self._jams.days(route) if self._jams else plain:
                    self._price_slack(timetable, route, columns, share, jammed)
            self._also(timetable)

        return self._engine.workspace.finish(self._engine.best, extend)

    def _price_slack(
        self,
        timetable: Timetable,
        route: Sequence[Step],
        columns: Sequence[int],
        share: float,
        jammed: Sequence[float],
    ) -> None:
        """A stop is as likely to be late as the tightest run of stops that leads up to it makes it.

        What counts is when the vehicle can arrive, so it pays to come before a window opens.
        On this `share` of days, the way to each step takes the `jammed` minutes longer.
        """
        program = timetable.program
        data = self._engine.data
        costs = share * data.prices[RISK] * timetable.money * _PROBABILITIES
        boards = dict[str, int]()
        for position, step in enumerate(route):
            deadline = step.stop.latest if step.stop else math.inf
            moves_with = []
            if step.visit.kind == "pickup" and data.promises:
                deadline = data.promise_closes
                moves_with = [(columns[position], -1.0)]
            if deadline < math.inf:
                tightness = program.variable(_KNOTS[0], math.inf)
                for origin, busy, spread in self._runs_to(route, position):
                    terms = [(columns[origin], 1), (tightness, -spread), *moves_with]
                    held_up = sum(jammed[origin + 1 : position + 1])
                    program.at_most(terms, deadline + data.grace - busy - held_up)
                weight = 1 + data.appointment_risk * (step.visit.kind == "dropoff")
                program.convex([(tightness, 1)], _KNOTS, weight * costs)
            if not (step.request and data.ride_risk):
                continue
            first = boards.setdefault(step.request.id, position)
            limit = route[first].service + step.request.max_ride
            if first < position and limit < math.inf:
                *_, furthest = self._runs_to(route[first:], position - first)
                _, _, spread = furthest
                ride = [(columns[position], 1.0), (columns[first], -1.0)]
                limit -= sum(jammed[first + 1 : position + 1])
                program.convex(ride, limit + spread * _KNOTS, data.ride_risk * costs)

    def _runs_to(
        self,
        route: Sequence[Step],
        position: int,
    ) -> Iterator[tuple[int, float, float]]:
        """From each stop before this one: the minutes that it takes with no waiting, and their spread."""
        data = self._engine.data
        busy = 0.0
        variance = 1e-6
        driving = 0.0
        furthest = max(position - _FURTHEST_BACK, 0)
        for origin in reversed(range(furthest, position)):
            service = route[origin].service
            minutes = route[origin + 1].minutes
            busy = busy + service + minutes * (1 + data.drift)
            driving += minutes
            service_spread = data.service_cv * service if route[origin].stop else 0.0
            variance += (data.travel_cv * minutes) ** 2 + service_spread**2
            spread = math.sqrt(variance + (data.day_cv * driving) ** 2)
            yield origin, busy, spread


def _heat(progress: float) -> float:
    """The temperature so far along the cooling, in costs of a request."""
    if progress < 1:
        return float(_HOT * (_COLD / _HOT) ** progress)
    return _FROZEN
