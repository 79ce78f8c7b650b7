"""A front, the questions that it answers, and how fronts compare."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from network import InputError
from network.basics import lazy_pandas as pd
from network.basics.errors import refuse
from planner.model.criteria import score
from planner.model.plan import Plan

_SAME = 1e-6  # a relative difference that is only a solver's rounding
# The reference point, on a scale from the best (0) to the worst (1) value seen.
_REFERENCE = 1.1


def _non_dominated(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that no other row covers, rounding aside. Of equals, the first."""
    points = table.to_numpy(float)
    margin = _SAME * np.maximum(np.abs(points), 1)
    alive = np.ones(len(points), bool)
    for row in reversed(range(len(points))):
        alive[row] = False
        covering = (points[alive] <= points[row] + margin[row]).all(axis=1)
        alive[row] = not covering.any()
    return table[alive]


class Front:
    """`front` returns this choice of plans, of which none is as good as another on all criteria.

    Attributes:
        criteria: Their names.
        plans: In order of the first criterion.
        table: A row for each plan, and a column for each criterion.
    """

    def __init__(self, plans: Sequence[Plan], criteria: Sequence[str]) -> None:
        self.criteria = tuple(criteria)
        table = pd.DataFrame([score(plan) for plan in plans])[list(criteria)]
        kept = _non_dominated(table).sort_values(list(criteria))
        self.plans = tuple(plans[index] for index in kept.index)
        self.table = kept.reset_index(drop=True).rename_axis("plan")

    def __len__(self) -> int:
        return len(self.plans)

    def __repr__(self) -> str:
        return f"<Front: {len(self)} plans on {', '.join(self.criteria)}>"

    def _repr_html_(self) -> str:
        return self.table.round(2).to_html(max_rows=12)

    def pick(
        self,
        *,
        budget: Mapping[str, float] | None = None,
        weights: Mapping[str, float] | None = None,
    ) -> Plan:
        """One plan: by default the knee, where further gains on one criterion cost most on the rest.

        `budget` gives the most allowed of some criteria, and the plan is then the best on the
        others. `weights` apply to the criteria scaled from 0 to 1 over the front.
        """
        budget = budget or {}
        table = self.table
        self._check_names([*budget, *(weights or ())])
        ranges = (table.max() - table.min()).replace(0, 1)
        scaled = (table - table.min()) / ranges
        within = table[list(budget)] <= pd.Series(budget, dtype=float) + 1e-9
        allowed = scaled[within.all(axis=1)]
        if allowed.empty:
            least = ", ".join(f"{name} {table[name].min():,.2f}" for name in budget)
            raise InputError(
                f"no plan is within that budget. The least on this front: {least}",
            )
        weights = weights or {name: float(name not in budget) for name in self.criteria}
        # A little weight on every criterion settles ties.
        factors = [weights.get(name, 0.0) + 1e-9 for name in self.criteria]
        weighted = allowed @ pd.Series(factors, table.columns)
        return self.plans[weighted.index[int(weighted.argmin())]]

    def marginal_costs(
        self,
        of: str | None = None,
        per: str | None = None,
    ) -> pd.DataFrame:
        """What each step along the front adds in `of` (the first criterion) for a unit less of `per`.

        With more than two criteria, only the plans that are non-dominated on these two count.
        """
        of = of or self.criteria[0]
        per = per or next(name for name in self.criteria if name != of)
        self._check_names([of, per])
        pair = _non_dominated(self.table[[of, per]]).sort_values(of)
        return pair.assign(marginal=pair[of].diff() / -pair[per].diff())

    def correlations(self) -> pd.DataFrame:
        """Pearson's correlation of each pair of criteria, over the front's plans."""
        return self.table.corr()

    def _check_names(self, names: Sequence[str]) -> None:
        unknown = [name for name in names if name not in self.criteria]
        refuse(f"{name} is not a criterion of this front" for name in unknown)


def compare_fronts(fronts: Mapping[str, Front]) -> pd.DataFrame:
    """Quality indicators of fronts, against the best of them all together.

    Criteria are scaled from 0 to 1 over all the plans, and the hypervolume's reference
    point is 1.1 on each. The multiplicative ε is on the criteria themselves, and needs
    them above 0. `cheap_plans` is Chane-Haï et al.'s measure: the plans in the lower
    half of the first criterion.

    Args:
        fronts: Fronts on the same criteria, by any names.

    Returns:
        A row for each front, and a column for each indicator.
    """
    import moocore

    if len({front.criteria for front in fronts.values()}) != 1:
        raise InputError(
            "fronts can only be compared on the same criteria, in the same order",
        )
    sets = {name: front.table.to_numpy(float) for name, front in fronts.items()}
    union = np.concatenate(list(sets.values()))
    low = union.min(axis=0)
    span = np.maximum(np.ptp(union, axis=0), 1e-12)
    best = moocore.filter_dominated(union)
    reference = np.full(union.shape[1], _REFERENCE)
    scaled_best = (best - low) / span
    whole = moocore.hypervolume(scaled_best, ref=reference)
    rows = {}
    for name, points in sets.items():
        scaled = (points - low) / span
        volume = moocore.hypervolume(scaled, ref=reference)
        rows[name] = {
            "plans": len(points),
            "hypervolume": volume,
            "hypervolume_difference": whole - volume,
            "epsilon_additive": moocore.epsilon_additive(scaled, ref=scaled_best),
            "epsilon_multiplicative": moocore.epsilon_mult(points, ref=best)
            if low.min() > 0
            else np.nan,
            "cheap_plans": int((scaled[:, 0] <= 0.5).sum()),
        }
    return pd.DataFrame.from_dict(rows, orient="index")
