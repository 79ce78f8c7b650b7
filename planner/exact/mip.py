"""A mixed-integer program, built row by row and solved by HiGHS."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np

from planner.budget import Budget
from planner.exact.proof import GAP
from planner.kernel.compiling.structs import Floats
from planner.model.linear import Row, Terms, add_rows, is_solved, new_highs, new_row

_LEAST_GAIN = 0.002  # of the gap, for another round of cuts
_OPTIONS = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": GAP / 2,
    "mip_feasibility_tolerance": 1e-7,
    "parallel": "off",
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 50,
    "mip_pscost_minreliable": 1,
    # There is a good plan already, so the time goes to the bound.
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}


class Result(NamedTuple):
    """A `Mip` answers the method `exact` with this: its bound and its best solution."""

    bound: float
    # The variables that are 1 in the best solution; none if there is none.
    ones: set[int]


class Mip:
    """The method `exact` builds its programs in this, row by row, and HiGHS solves them."""

    def __init__(self) -> None:
        self._columns: list[tuple[float, float, float]] = []
        self._integers: list[int] = []
        self._rows: list[Row] = []
        self.reduced_costs = np.zeros(0)

    def variable(
        self,
        cost: float = 0.0,
        low: float = 0.0,
        high: float = 1.0,
        whole: bool = False,
    ) -> int:
        column = len(self._columns)
        self._columns.append((cost, low, max(low, high)))
        if whole:
            self._integers.append(column)
        return column

    def whole_sum(self, columns: Sequence[int]) -> int:
        """A variable that is 0 or 1, and equals the sum of these."""
        if len(columns) == 1:
            self._integers.append(columns[0])
            return columns[0]
        total = self.variable(whole=True)
        self.row([(total, -1), *((column, 1) for column in columns)], 0, 0)
        return total

    def row(self, terms: Terms, low: float = -math.inf, high: float = math.inf) -> None:
        self._rows.append(new_row(terms, low, high))

    def relax(
        self,
        ceiling: float,
        budget: Budget,
        separate: Callable[[Floats], None],
    ) -> float:
        """Solve without integrality, while `separate` adds rows that help. Returns the bound."""
        highs = self._build(budget)
        bound = 0.0
        first_cut = len(self._rows)
        while True:
            highs.run()
            if not is_solved(highs):
                return bound
            solution = highs.getSolution()
            known = len(self._rows)
            gain = highs.getObjectiveValue() - bound
            bound = highs.getObjectiveValue()
            self.reduced_costs = np.array(solution.col_dual)
            gap = ceiling - bound
            if gain > _LEAST_GAIN * gap and gap > GAP and budget.used < 0.5:
                separate(np.array(solution.col_value))
            if len(self._rows) == known:
                # Slack cuts would only slow the search.
                cuts = zip(
                    self._rows[first_cut:],
                    solution.row_value[first_cut:],
                    strict=True,
                )
                self._rows[first_cut:] = [
                    row for row, value in cuts if value > row[1] - 0.2
                ]
                return bound
            add_rows(highs, self._rows[known:])

    def within(self, margin: float) -> "Mip":
        """A copy without the variables that would lift the relaxation's bound by more than `margin`.

        That is sound for every variable from 0 to 1, as all of those are whole in a solution.
        """
        other = Mip()
        other._columns = list(self._columns)
        other._integers = list(self._integers)
        for column, cost in enumerate(self.reduced_costs.tolist()):
            if cost > margin + 1e-4 and self._columns[column][1:] == (0.0, 1.0):
                other._columns[column] = (0.0, 0.0, 0.0)
        for low, high, terms in self._rows:
            kept = {
                column: factor
                for column, factor in terms.items()
                if other.is_open(column)
            }
            if kept or not low <= 0 <= high:
                other._rows.append((low, high, kept))
        return other

    def is_open(self, column: int) -> bool:
        return self._columns[column][1:] != (0.0, 0.0)

    def solve(self, cutoff: float, budget: Budget, seed: int) -> Result:
        """Look for a solution below `cutoff`. The bound is never above that."""
        highs = self._build(budget)
        integers = np.array(self._integers, np.int32)
        highs.changeColsIntegrality(
            len(integers),
            integers,
            np.ones(len(integers), np.uint8),
        )
        options = {**_OPTIONS, "objective_bound": cutoff, "random_seed": seed % 2**31}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.run()
        info = highs.getInfo()
        ones = set[int]()
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            values = np.array(highs.getSolution().col_value)
            ones = set(np.flatnonzero(values > 0.5).tolist())
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return Result(cutoff, ones)
        if math.isfinite(info.mip_dual_bound) and len(integers):
            bound = info.mip_dual_bound
        else:
            bound = 0.0
        return Result(min(bound, cutoff), ones)

    def _build(self, budget: Budget) -> Any:
        highs = new_highs(self._columns, self._rows)
        highs.setOptionValue("time_limit", max(budget.seconds_left, 1e-3))

        def watch(event: Any) -> None:
            budget.spend()
            event.interrupt(not budget.has_time)

        for callback in (
            highs.cbMipInterrupt,
            highs.cbSimplexInterrupt,
            highs.cbIpmInterrupt,
        ):
            callback.subscribe(watch)
        return highs
