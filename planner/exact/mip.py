"""A mixed-integer program, built row by row and solved by HiGHS."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np

from planner.budget import Budget
from planner.exact.proof import GAP
from planner.kernel.structs import Floats

Terms = Iterable[tuple[int, float]]
_Row = tuple[float, float, dict[int, float]]

_LEAST_GAIN = 0.003  # of the gap, for another round of cuts


class Result(NamedTuple):
    bound: float
    values: Floats | None
    finished: bool


class Mip:
    def __init__(self) -> None:
        self._columns: list[tuple[float, float, float]] = []
        self._integers: list[int] = []
        self._rows: list[_Row] = []

    def variable(
        self, cost: float = 0.0, low: float = 0.0, high: float = 1.0, whole: bool = False
    ) -> int:
        self._columns.append((cost, low, max(low, high)))
        self._integers += [len(self._columns) - 1] * whole
        return len(self._columns) - 1

    def whole_sum(self, columns: Sequence[int]) -> int:
        """A variable that is 0 or 1, and equals the sum of these."""
        if len(columns) == 1:
            self._integers.append(columns[0])
            return columns[0]
        total = self.variable(whole=True)
        self.row([(total, -1), *((column, 1) for column in columns)], 0, 0)
        return total

    def row(self, terms: Terms, low: float = -math.inf, high: float = math.inf) -> None:
        merged: dict[int, float] = {}
        for column, factor in terms:
            merged[column] = merged.get(column, 0.0) + factor
        self._rows.append((low, high, {column: f for column, f in merged.items() if abs(f) > 1e-9}))

    def relax(self, ceiling: float, budget: Budget, separate: Callable[[Floats], None]) -> float:
        """Solve without integrality, for as long as `separate` adds rows that help. Returns the bound.

        A variable whose reduced cost alone would lift the bound above `ceiling` is fixed at zero.
        That is sound for every variable from 0 to 1, as all are whole in a solution.
        """
        highs, bound, first_cut = self._build(budget), 0.0, len(self._rows)
        while not budget.spent:
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                break
            solution, known = highs.getSolution(), len(self._rows)
            gain, bound = highs.getObjectiveValue() - bound, highs.getObjectiveValue()
            for column in np.flatnonzero(np.array(solution.col_dual) > ceiling - bound + 1e-4):
                if self._columns[column][1:] == (0.0, 1.0):
                    self._columns[column] = (self._columns[column][0], 0.0, 0.0)
            if gain > _LEAST_GAIN * (ceiling - bound) and ceiling - bound > GAP:
                separate(np.array(solution.col_value))
            if len(self._rows) == known:
                # Slack cuts would only slow the search.
                cuts = zip(self._rows[first_cut:], solution.row_value[first_cut:], strict=True)
                self._rows[first_cut:] = [row for row, value in cuts if value > row[1] - 0.2]
                break
            _add_rows(highs, self._rows[known:])
        return float(bound)

    def solve(self, start: Iterable[int], budget: Budget, seed: int) -> Result:
        """Solve from the solution in which just these integer variables are 1."""
        highs, integers = self._build(budget), np.array(self._integers, np.int32)
        highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))
        highs.setSolution(len(integers), integers, np.isin(integers, list(start)).astype(float))
        options: Mapping[str, Any] = {
            "mip_rel_gap": 0.0,
            "mip_abs_gap": GAP / 2,
            "mip_feasibility_tolerance": 1e-7,
            # The first plan is nearly always the best, so the time goes to the bound.
            "mip_heuristic_effort": 0.0,
            **{
                f"mip_heuristic_run_{name}": False
                for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
            },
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
        _add_rows(highs, self._rows)
        return highs


def _add_rows(highs: Any, rows: Sequence[_Row]) -> None:
    lows, tops, terms = zip(*rows, strict=True)
    starts = np.cumsum([0, *map(len, terms)])
    columns, factors = [c for row in terms for c in row], [f for row in terms for f in row.values()]
    highs.addRows(len(rows), lows, tops, len(columns), starts[:-1], columns, factors)
