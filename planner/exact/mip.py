"""A mixed-integer program, built row by row and solved by HiGHS."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import highspy
import numpy as np

from planner.budget import Budget
from planner.exact.proof import GAP
from planner.kernel.structs import Floats

Terms = Iterable[tuple[int, float]]


class Result(NamedTuple):
    bound: float
    values: Floats | None
    finished: bool


class Mip:
    def __init__(self) -> None:
        self._columns: list[tuple[float, float, float]] = []
        self._integers: list[int] = []
        self._rows: list[tuple[float, float, dict[int, float]]] = []

    def variable(self, cost: float = 0.0, low: float = 0.0, high: float = 1.0, whole: bool = False) -> int:
        self._columns.append((cost, low, max(low, high)))
        self._integers += [len(self._columns) - 1] * whole
        return len(self._columns) - 1

    def row(self, terms: Terms, low: float = -math.inf, high: float = math.inf) -> None:
        merged: dict[int, float] = {}
        for column, factor in terms:
            merged[column] = merged.get(column, 0.0) + factor
        self._rows.append((low, high, {column: f for column, f in merged.items() if abs(f) > 1e-9}))

    def relax(self, ceiling: float, budget: Budget) -> float:
        """Solve without integrality, and return that bound.

        A flow whose reduced cost alone would lift the bound above `ceiling` is fixed at zero. That
        is sound for every variable from 0 to 1, as all are whole in a solution.
        """
        highs = self._build(budget)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return 0.0
        bound = float(highs.getInfo().objective_function_value)
        for column in np.flatnonzero(np.array(highs.getSolution().col_dual) > ceiling - bound + 1e-4):
            if self._columns[column][1:] == (0.0, 1.0):
                self._columns[column] = (self._columns[column][0], 0.0, 0.0)
        return bound

    def solve(self, start: Iterable[int], budget: Budget, seed: int) -> Result:
        """Solve from the solution in which just these integer variables are 1."""
        highs, integers = self._build(budget), np.array(self._integers, np.int32)
        highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))
        highs.setSolution(len(integers), integers, np.isin(integers, list(start)).astype(float))
        options: Mapping[str, Any] = {
            "mip_rel_gap": 0.0,
            "mip_abs_gap": GAP / 2,
            "mip_feasibility_tolerance": 1e-7,
            "random_seed": seed % 2**31,
        }
        for name, value in options.items():
            highs.setOptionValue(name, value)

        def watch(event: Any) -> None:
            budget.spend()
            event.interrupt(budget.interrupted.is_set())

        highs.cbMipInterrupt.subscribe(watch)
        highs.run()
        info = highs.getInfo()
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else 0.0
        finished = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return Result(bound, np.array(highs.getSolution().col_value) if found else None, finished)

    def _build(self, budget: Budget) -> Any:
        highs: Any = highspy.Highs()
        highs.silent()
        highs.setOptionValue("time_limit", max(budget.seconds_left, 1e-3))
        cost, low, high = np.array(self._columns).T.copy()
        highs.addCols(len(cost), cost, low, high, 0, [], [], [])
        starts = np.cumsum([0, *(len(terms) for *_, terms in self._rows)])
        columns = [column for *_, terms in self._rows for column in terms]
        factors = [factor for *_, terms in self._rows for factor in terms.values()]
        lows, highs_ = ([row[side] for row in self._rows] for side in (0, 1))
        highs.addRows(len(self._rows), lows, highs_, len(columns), starts[:-1], columns, factors)
        return highs
