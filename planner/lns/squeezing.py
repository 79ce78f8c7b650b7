"""Room for everyone in too few vehicles.

A request that waits has a price, which rises until it pushes out one that is easier to place. Cheap
routes leave the most room, so the search goes on weighing cost against those prices.
"""

import math

import numpy as np

from planner.budget import Budget
from planner.kernel.editing.editor import new_solution, overwrite
from planner.kernel.editing.routes import rescore
from planner.kernel.tables.data import Solution
from planner.lns.cooling import value
from planner.lns.loop import anneal, dissolve
from planner.lns.state import Search, restart

# In costs of a request.
_HEAT = 0.5
_FIRST_PRICE = 10.0
_RISE = 1.2
_PRICE_HEAT = 0.006  # the share of the mean price that is added to the temperature
_BATCH = 10  # iterations between two rises
_RETAINER = 100.0  # in costs of a request: what a vehicle earns by staying in use


class Squeezer:
    """Borrows a lane, which needs a `restart` afterwards. `best` is at true prices."""

    def __init__(self, lane: Search, scale: float, may_open: bool) -> None:
        self._true = lane.editor.data
        self._scale = scale or 1.0
        penalties = self._true.requests["penalty"]
        data = self._true.but(
            kinds=self._true.kinds.copy(),
            requests=self._true.requests.copy(),
            must_serve=True,
        )
        # A vehicle that fell idle could not be taken into use again.
        data.kinds["fixed"] = 0.0 if may_open else -_RETAINER * self._scale
        self._weights = self._scale * penalties / (np.median(penalties) or 1.0)
        self._prices = data.requests["penalty"]
        self._prices[:] = _FIRST_PRICE * self._weights
        self._judge = lane.editor.but(solution=new_solution(self._true))
        self._lane = lane.but(
            editor=lane.editor.but(data=data),
            may_open=may_open,
            squeezing=True,
        )
        self.best = new_solution(self._true)
        self.go_on_from(lane.best)

    def go_on_from(self, solution: Solution) -> None:
        editor = self._lane.editor
        overwrite(self.best, solution)
        overwrite(editor.solution, solution)
        rescore(editor)
        restart(self._lane, editor.solution)
        self._lane.best.cost = -math.inf  # nothing at false prices is worth keeping

    def fit(self, budget: Budget, goal: float) -> None:
        """Work the true penalty down to `goal`."""
        while not budget.spent and self.best.penalty > goal:
            self._step(budget)
            if self._owed() < self.best.penalty:
                self._offer()

    def shrink(self, budget: Budget, goal: float) -> None:
        """Dissolve the smallest route and work the penalty down to `goal`, again and again."""
        current = self._lane.current
        while not budget.spent:
            if self._owed() <= goal:
                self._offer()
                if current.used.size <= 1:
                    return
                rides = current.routes["rides"]
                dissolve(self._lane, int(np.where(rides > 0, rides, np.inf).argmin()))
            self._step(budget)

    def _step(self, budget: Budget) -> None:
        lane = self._lane
        batch = budget.batch(_BATCH)
        waiting = lane.current.bank.items[: lane.current.bank.size]
        self._prices[waiting] += _RISE * self._weights[waiting]
        lane.current.penalty = lane.editor.solution.penalty = self._prices[
            waiting
        ].sum()
        anneal(lane, batch, _HEAT * self._scale + _PRICE_HEAT * self._prices.mean())
        budget.spend(batch)

    def _owed(self) -> float:
        bank = self._lane.current.bank
        return float(self._true.requests["penalty"][bank.items[: bank.size]].sum())

    def _offer(self) -> None:
        solution = self._judge.solution
        overwrite(solution, self._lane.current)
        rescore(self._judge)
        solution.penalty = self._owed()
        if value(solution) < value(self.best):
            overwrite(self.best, solution)
