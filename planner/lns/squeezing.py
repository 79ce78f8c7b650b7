"""Room for everyone in too few vehicles.

A request that waits has a price, which rises until it pushes out one that is easier to place. Cheap
routes leave the most room, so the search goes on weighing cost against those prices.
"""

import math

import numpy as np

from planner.budget import Budget
from planner.kernel.editing.editor import new_solution, overwrite
from planner.kernel.editing.routes import rescore
from planner.kernel.tables.data import Solution, runs_of, value
from planner.lns.loop import anneal, dissolve
from planner.lns.state import Search, restart

# In costs of a request.
_HEAT = 0.5
_FIRST_PRICE = 10.0
_RISE = 1.2
_LEAST_PRICE, _ROAMING_PRICE, _MOST_PRICE = 2.0, 4.0, 100.0
# On that price, after a batch that ends with everyone served or not. So one in five does.
_EASING, _PRESSING = 0.998, 1.0005
_PRICE_HEAT = 0.006  # the share of the mean price that is added to the temperature
_BATCH = 10  # iterations between two rises
_RETAINER = 100.0  # in costs of a request: what a vehicle earns by staying in use


class Squeezer:
    """The `Engine` uses this to fit everyone into the vehicles at hand or into fewer, and to roam.

    It borrows a searcher, which needs a `restart` afterwards. `best` is at true prices.
    """

    def __init__(self, searcher: Search, scale: float, may_open: bool) -> None:
        self._true = searcher.editor.data
        self._scale = scale or 1.0
        penalties = self._true.requests["penalty"]
        data = self._true.but(
            vehicle_types=self._true.vehicle_types.copy(),
            requests=self._true.requests.copy(),
            must_serve=True,
        )
        # A vehicle that fell idle could not be taken into use again.
        data.vehicle_types["fixed"] = 0.0 if may_open else -_RETAINER * self._scale
        self._weights = self._scale * penalties / (np.median(penalties) or 1.0)
        self._prices = data.requests["penalty"]
        self._prices[:] = _FIRST_PRICE * self._weights
        self._judge = searcher.editor.but(solution=new_solution(self._true))
        self._searcher = searcher.but(
            editor=searcher.editor.but(data=data),
            may_open=may_open,
            squeezing=True,
        )
        self.best = new_solution(self._true)
        self.go_on_from(searcher.best)

    def go_on_from(self, solution: Solution) -> None:
        editor = self._searcher.editor
        overwrite(self.best, solution)
        overwrite(editor.solution, solution)
        rescore(editor)
        restart(self._searcher, editor.solution)
        self._searcher.best.cost = -math.inf  # nothing at false prices is worth keeping

    def fit(self, budget: Budget, goal: float) -> None:
        """Work the true penalty down to `goal`."""
        while not budget.spent and self.best.penalty > goal:
            self._step(budget)
            if self._owed() < self.best.penalty:
                self._offer()

    def shrink(self, budget: Budget, goal: float) -> None:
        """Dissolve the smallest run and work the penalty down to `goal`, again and again."""
        current = self._searcher.current
        runs = runs_of(self._true, current)
        while not budget.spent:
            if self._owed() <= goal:
                self._offer()
                rides = np.bincount(runs, current.routes["rides"])
                if np.count_nonzero(rides) <= 1:
                    return
                smallest = np.where(rides > 0, rides, np.inf).argmin()
                in_use = current.routes["rides"] > 0
                for route in np.flatnonzero(in_use & (runs == smallest)).tolist():
                    dissolve(self._searcher, route)
            self._step(budget)

    def roam(self, budget: Budget, first: float, last: float) -> None:
        """Anneal from one temperature to another, at prices that leave riders out for most of the time.

        Where energy is scarce few changes keep everyone served, so the plans that do lie far apart.
        """
        searcher = self._searcher.but(squeezing=False)
        searcher.editor.data.vehicle_types["fixed"] = self._true.vehicle_types["fixed"]
        price = _ROAMING_PRICE
        self.go_on_from(self.best)
        while (used := budget.used) < 1:
            is_complete = self._owed() <= self.best.penalty * (1 + 1e-9)
            if is_complete and searcher.current.cost + self._owed() < value(self.best):
                self._offer()
            price *= _EASING if is_complete else _PRESSING
            price = min(max(price, _LEAST_PRICE), _MOST_PRICE)
            self._prices[:] = price * self._weights
            self._anneal(searcher, budget, first * (last / first) ** used)

    def _step(self, budget: Budget) -> None:
        searcher = self._searcher
        waiting = searcher.current.bank.items[: searcher.current.bank.size]
        self._prices[waiting] += _RISE * self._weights[waiting]
        self._anneal(
            searcher, budget, _HEAT * self._scale + _PRICE_HEAT * self._prices.mean()
        )

    def _anneal(self, searcher: Search, budget: Budget, temperature: float) -> None:
        """One batch, at prices that have just changed."""
        batch = budget.batch(_BATCH)
        waiting = searcher.current.bank.items[: searcher.current.bank.size]
        searcher.current.penalty = self._prices[waiting].sum()
        searcher.editor.solution.penalty = searcher.current.penalty
        anneal(searcher, batch, float(temperature))
        budget.spend(batch)

    def _owed(self) -> float:
        bank = self._searcher.current.bank
        waiting = bank.items[: bank.size]
        return float(self._true.requests["penalty"][waiting].sum())

    def _offer(self) -> None:
        solution = self._judge.solution
        overwrite(solution, self._searcher.current)
        rescore(self._judge)
        solution.penalty = self._owed()
        if value(solution) < value(self.best):
            overwrite(self.best, solution)
