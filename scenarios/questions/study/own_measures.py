"""A user's own measures, as further rows of a study's tables."""

import pandas as pd

from scenarios.questions.study.cases import Case, Repeat
from sim.results.resampling import (
    OwnMeasures,
    PooledTrips,
    Resampled,
    with_differences,
    with_means,
)


class Measuring:
    """Gives a `Study` each option's tables with the user's measures, holding one option's trips at a time."""

    def __init__(self, measures: OwnMeasures) -> None:
        self._measures = measures
        # By an option's first repeat, and the number of simulated days.
        self._found = dict[tuple[Repeat, int], list[Resampled]]()

    def summary(self, case: Case) -> pd.DataFrame:
        return with_means(case.result.summary, self._resampled(case, _days_of(case)))

    def differences(self, case: Case, base: Case) -> pd.DataFrame:
        """Only the simulated days that both have count."""
        days = min(_days_of(case), _days_of(base))
        return with_differences(
            case.against(base),
            self._resampled(base, days),
            self._resampled(case, days),
        )

    def _resampled(self, case: Case, days: int) -> list[Resampled]:
        if not self._measures:
            return []
        key = case.repeats[0], days
        if key not in self._found:
            plans = [[repeat.plan_lines for repeat in day] for day in case.by_day]
            certain = case.scenarios[0].conditions.certain
            pooled = PooledTrips(plans, certain, days, case.is_designed)
            self._found[key] = [
                pooled.resampled(name, measure)
                for name, measure in self._measures.items()
            ]
        return self._found[key]


def _days_of(case: Case) -> int:
    """A precision may give one plan more than another."""
    return min(len(repeat.replay.result.days) for repeat in case.repeats)
