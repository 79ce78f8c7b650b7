"""What each assumption does to a plan that is replayed, and where the plan falls below its target.

An assumption is a varied key or a named variant. It is ranked by what it does on its own, with all
else as in the base, so that its effect does not depend on what else the study happens to vary.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from scenarios.questions.study.cases import Case

PUNCTUALITY = "kept_share"  # the measure that a reliability target is for
_USUAL_TARGET = 0.9  # an assumption
# The measures by which assumptions are ranked, each with the sign of a change for the worse.
_WORSE = {PUNCTUALITY: -1, "on_time_share": -1, "cost": 1}
_TOLERANCE = 1e-9
_RANKING = [
    "metric",
    "rank",
    "assumption",
    "option",
    "base",
    "other",
    "difference",
    "ci_low",
    "ci_high",
]


class Verdict(StrEnum):
    """Says where an option's 95% interval lies against the target, in a study's tables."""

    HOLDS = "holds"
    UNDECIDED = "too close to call"
    BELOW = "below"


class Origin(Enum):
    """Says who set a `Target`, for the page to tell."""

    STUDY = "study"
    PLAN = "plan"
    SCENARIO = "scenario"
    ASSUMED = "assumed"


class Target(NamedTuple):
    """Holds the share of accepted rides that a replayed plan is to carry on time, for `Stress`."""

    share: float
    origin: Origin


def target_of(stated: float | None, base: Case) -> Target:
    """The study's own, or else the one that the plan was made for, or else the scenario's."""
    if stated is not None:
        return Target(stated, Origin.STUDY)
    for repeat in base.repeats:
        if repeat.given and (planned := repeat.given.details.get("reliability")):
            return Target(planned["target"], Origin.PLAN)
    if reliability := base.scenarios[0].planning.reliability:
        return Target(reliability, Origin.SCENARIO)
    return Target(_USUAL_TARGET, Origin.ASSUMED)


class Effect(NamedTuple):
    """Holds one value of an `Assumption`, replayed on its own, and its paired `gaps` to the base."""

    case: Case
    gaps: pd.DataFrame

    def harm(self, metric: str) -> float:
        """How much worse it makes a measure. Less than 0 is better."""
        return _WORSE[metric] * float(np.nan_to_num(self.gaps["difference"][metric]))

    @property
    def changes_nothing(self) -> bool:
        return not (self.gaps["difference"].abs() > _TOLERANCE).any()


class Assumption(NamedTuple):
    """Holds a varied key or a named variant for `Stress` to rank, with the effect of each value."""

    name: str
    effects: Sequence[Effect]

    def worst(self, metric: str) -> Effect:
        return max(self.effects, key=lambda effect: effect.harm(metric))


@dataclass(frozen=True)
class Stress:
    """Ranks the assumptions of a study with `replay`, and judges its options. A `Study` has one.

    Attributes:
        options: Those that could be replayed.
        alone: By assumption, each of its values with no other change.
    """

    base: Case
    options: Sequence[Case]
    alone: Mapping[str, Sequence[Case]]
    target: Target

    @cached_property
    def assumptions(self) -> list[Assumption]:
        """Those that could be replayed on their own."""
        found = []
        for name, cases in self.alone.items():
            effects = [
                Effect(case, case.against(self.base))
                for case in cases
                if not case.failure
            ]
            if effects:
                found.append(Assumption(name, effects))
        return found

    def ranked(self, metric: str) -> list[Assumption]:
        """The most harmful first. Of those that do no harm, the one that helps most leads."""

        def weight(assumption: Assumption) -> tuple[float, float]:
            harms = [effect.harm(metric) for effect in assumption.effects]
            return max(0.0, *harms), -min(harms)

        return sorted(self.assumptions, key=weight, reverse=True)

    def verdict(self, case: Case) -> Verdict:
        summary = case.result.summary
        least = self.target.share - _TOLERANCE
        if summary["ci_low"][PUNCTUALITY] >= least:
            return Verdict.HOLDS
        if summary["ci_high"][PUNCTUALITY] < least:
            return Verdict.BELOW
        return Verdict.UNDECIDED

    def judged(self, verdict: Verdict) -> list[Case]:
        return [case for case in self.options if self.verdict(case) is verdict]

    def below_only_together(self) -> list[Case]:
        """The options that fall below the target, though none of their parts does on its own."""
        harmful = [
            effect.case.variant.labels.items()
            for assumption in self.assumptions
            for effect in assumption.effects
            if self.verdict(effect.case) is Verdict.BELOW
        ]
        return [
            case
            for case in self.judged(Verdict.BELOW)
            if not any(part <= case.variant.labels.items() for part in harmful)
        ]

    def ranking(self) -> pd.DataFrame:
        """A row for each measure that is ranked by, and each value of each assumption."""
        rows = [
            {
                **effect.gaps.loc[metric].to_dict(),
                "rank": rank,
                "assumption": assumption.name,
                "option": effect.case.variant.title,
            }
            for metric in _WORSE
            for rank, assumption in enumerate(self.ranked(metric), 1)
            for effect in assumption.effects
        ]
        return pd.DataFrame(rows, columns=_RANKING)

    def verdicts(self) -> pd.DataFrame:
        """A row for each option, with its punctuality against the target."""
        rows = []
        for case in self.options:
            summary = case.result.summary
            rows.append(
                {
                    **case.variant.labels,
                    PUNCTUALITY: summary["mean"][PUNCTUALITY],
                    "ci_low": summary["ci_low"][PUNCTUALITY],
                    "ci_high": summary["ci_high"][PUNCTUALITY],
                    "target": self.target.share,
                    "verdict": self.verdict(case).value,
                },
            )
        return pd.DataFrame(rows)
