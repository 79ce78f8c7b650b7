"""Planning with a price on each stop that is likely to be late.

The price enters twice. The search weighs the kernel's estimate of lateness, so it avoids long busy
runs that end at a deadline. The final schedule then buys slack, stop by stop, where it is worth
most.
"""

import math
from collections.abc import Sequence

import numpy as np

from planner.budget import Budget
from planner.kernel.data import MONEY, RISK, SCORES
from planner.kernel.encoding import cost_ceiling
from planner.lns.engine import Engine
from planner.model.plan import Plan, Step
from planner.model.schedules import Timetable

_KNOTS = np.array([4.0, 3.0, 2.0, 1.25, 0.6, 0.0])  # spreads of slack before a deadline
_FADING = 15.0  # minutes of planned waiting that leave 1/e of the spread


class CautiousPlanner:
    """Goes on from an engine's best solution. `drift` is the share by which all drives overrun."""

    def __init__(
        self, engine: Engine, travel_cv: float, day_cv: float, service_cv: float, drift: float
    ) -> None:
        self._engine, data = engine, engine.data
        data.travel_cv = travel_cv
        data.day_cv = day_cv
        data.service_cv = service_cv
        data.drift = drift
        engine.give_up_on_unserved()
        self._ceiling = cost_ceiling(data)

    def plan(self, price: float, budget: Budget, heat: float) -> Plan:
        """The best plan to be found when a late stop costs `price`, by annealing from `heat`."""
        engine, prices = self._engine, np.zeros(SCORES)
        prices[MONEY], prices[RISK] = 1.0, price
        engine.workspace.set_prices(prices)
        # Nobody is left out for the sake of punctuality.
        engine.data.requests["penalty"] = self._ceiling + 2 * engine.data.size * price
        engine.reprice()
        engine.improve(budget, heat)

        def extend(timetable: Timetable) -> None:
            for route, columns in zip(timetable.steps, timetable.columns, strict=True):
                self._price_slack(timetable, route, columns, price * timetable.money)

        return engine.workspace.finish(engine.best, extend)

    def _price_slack(
        self, timetable: Timetable, route: Sequence[Step], columns: Sequence[int], price: float
    ) -> None:
        """The chance of being late is taken to fall by a factor e with each spread of slack."""
        data, variance, common = self._engine.data, 0.0, 0.0
        for before, step, column in zip(route, route[1:], columns[1:], strict=False):
            variance += (data.travel_cv * step.minutes) ** 2 + (
                data.service_cv * before.service
            ) ** 2
            common += (data.day_cv + max(data.drift, 0.0)) * step.minutes
            spread = math.sqrt(variance + common**2)
            if step.stop and spread > 1e-6 and (deadline := step.stop.latest) < math.inf:
                knots = deadline - spread * _KNOTS
                timetable.program.convex([(column, 1)], knots, price * 0.6 * np.exp(-_KNOTS))
            waits = step.visit.time - before.visit.time - before.service - step.minutes
            kept = math.exp(-max(waits, 0.0) / _FADING)
            variance, common = variance * kept**2, common * kept
