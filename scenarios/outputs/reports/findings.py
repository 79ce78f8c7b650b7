"""What can be concluded from a study. A tie is named as a tie."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property

import pandas as pd

from scenarios.outputs.reports import words
from scenarios.outputs.reports.verdicts import is_clear
from scenarios.outputs.reports.words import count, listed, value
from scenarios.studies.fewest import meets
from scenarios.studies.intervals import SOURCES
from scenarios.studies.study import Study
from sim.replay.day import FAILED

_AIMS = {"served_share": 1, "cost": -1, "on_time_share": 1}  # and which way is better
_MOST_NAMED = 3
_REMEDIES = {
    "demand": "more days of demand",
    "search": "more repeats or a longer --time",
    "delays": "more simulation.replications",
}


class Findings:
    """Variants are known by their row in the study's `means`."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._cases = study._cases
        self.names = [str(case.variant) for case in self._cases]
        means = study.means(list(_AIMS))[list(_AIMS)]
        self._merits = means.fillna(0.0) * pd.Series(
            _AIMS,
        )
        self._gap = cache(
            lambda row, other: self._cases[row].against(self._cases[other]),
        )

    def _differ(self, row: int, other: int, metric: str) -> bool:
        return is_clear(*self._gap(row, other).loc[metric, ["ci_low", "ci_high"]])

    def _best(self, metric: str, among: Sequence[int]) -> list[int]:
        """The best by its mean, and then those that cannot be told from it."""
        best, *rest = sorted(among, key=lambda row: -self._merits[metric][row])
        return [best, *(row for row in rest if not self._differ(row, best, metric))]

    @cached_property
    def worth_choosing(self) -> list[int]:
        """Those that no other clearly beats on one aim while it is as good on the others."""

        def is_beaten(row: int) -> bool:
            as_good = self._merits >= self._merits.loc[row] - 1e-9
            rivals = self._merits.index[as_good.all(axis=1)]
            return any(
                self._differ(row, other, aim)
                for other in rivals
                if other != row
                for aim in _AIMS
            )

        return [row for row in range(len(self._cases)) if not is_beaten(row)]

    def conclusions(self) -> Iterator[str]:
        if self._study.question:
            yield self._about_fewest()
        elif len(self._cases) == 1:
            yield (
                f"A day costs {self._figure(0, 'cost')}, "
                f"with {self._figure(0, 'on_time_share')} of rides on time."
            )
        elif self._cases:
            everyone = range(len(self._cases))
            fullest = self._best("served_share", everyone)
            if short := len(everyone) - len(fullest):
                yield (
                    f"{short} of {len(everyone)} variants carry fewer "
                    "riders than the others, and are not ranked."
                )
            yield self._ranking("cost", "cheapest", fullest)
            yield self._ranking("on_time_share", "most punctual", fullest)

    def means_by_name(self) -> dict[str, dict[str, float]]:
        return {
            name: words.means_of(case.summary)
            for name, case in zip(self.names, self._cases, strict=True)
        }

    def not_carried(self) -> Iterator[str]:
        """Of the variants that leave out the fewest riders and the most."""
        means = self.means_by_name()
        lost = {
            name: sum(mean[fate] for fate in FAILED) for name, mean in means.items()
        }
        if not lost:
            return
        best = min(lost, key=lost.__getitem__)
        worst = max(lost, key=lost.__getitem__)
        if len(lost) == 1 or not lost[worst]:
            yield words.not_carried(means[worst])
            return
        yield f"At worst, with {worst}: {words.not_carried(means[worst])}"
        if lost[best] < lost[worst]:
            yield f"At best, with {best}: {words.not_carried(means[best])}"

    def _ranking(self, metric: str, best: str, among: Sequence[int]) -> str:
        leaders = self._best(metric, among)
        if len(leaders) == 1:
            return f"The {best} is {self.names[leaders[0]]}, at {self._figure(leaders[0], metric)}."
        means = [self._cases[row].summary["mean"][metric] for row in leaders]
        low = value(min(means), metric)
        high = value(max(means), metric)
        span = low if low == high else f"{low} to {high}"
        if len(leaders) == len(among):
            return f"The study cannot tell which is the {best}: all tie, at {span}."
        if len(leaders) > _MOST_NAMED:
            named = f"among them {self.names[leaders[0]]}"
        else:
            named = "namely " + "; ".join(self.names[row] for row in leaders)
        return f"{len(leaders)} variants tie as the {best}, at {span}, {named}."

    def _figure(self, row: int, metric: str) -> str:
        figures = self._cases[row].summary.loc[metric].to_dict()
        mean = value(figures["mean"], metric)
        low = value(figures["ci_low"], metric)
        high = value(figures["ci_high"], metric)
        return mean if low == high else f"{mean} (95% interval {low} to {high})"

    def _about_fewest(self) -> str:
        study = self._study
        question = self._study.question
        assert question is not None
        aim = f"carry {question.served:.1%} of those who want a ride"
        if question.on_time:
            aim += f", with {question.on_time:.1%} of accepted rides carried on time"
        if study.days > 1:
            aim += f", on each of {study.days} days"
        met = {}  # by the size of the fleet: how many of its plans met the aim
        for case in self._cases:
            size = case.variant.labels[study.keys[0]]
            met[size] = sum(meets(run, question) for run in case.runs)
        if study.fewest is None:
            return f"No number of {question.type} up to {max(met)} was found to {aim}."
        plans = study.days * study.repeats
        fewer = met.get(study.fewest - 1, 0)
        sure = f"With that many, {met[study.fewest]} of {count(plans, 'plan')} did so"
        if study.fewest > 0:
            sure += f", and with one fewer, {fewer or 'none'}"
        answer = f"It takes {study.fewest} of {question.type} to {aim}. {sure}."
        if met[study.fewest] < plans or (fewer > 0 and study.days == 1):
            answer += " It is a close call."
        return answer

    def sources(self, metric: str) -> dict[str, float]:
        """Each source's mean share of the variance, over the variants."""
        table = self._study.sources
        rows = table[table["metric"] == metric]
        return {source: float(rows[source].mean()) for source in SOURCES}

    def coverage(self) -> Iterator[str]:
        study = self._study
        covered = []
        if study.days > 1:
            covered.append("the days of demand")
        if study.days * study.repeats > 1:
            covered.append("the search's luck")
        covered.append("the delays")
        yield (
            f"Each variant was planned {count(study.repeats, 'time')} "
            f"on {count(study.days, 'day')} of demand. "
            f"The intervals cover {listed(covered)}."
        )
        if study.days == 1:
            yield "They say nothing of other days' requests: for that, give the study days."
        if shares := {
            source: share for source, share in self.sources("cost").items() if share > 0
        }:
            largest = max(shares, key=shares.__getitem__)
            yield (
                f"The largest part of the doubt about cost comes from the {largest}, "
                f"so {_REMEDIES[largest]} would narrow it most."
            )
        if borrowed := sum(run.borrowed for case in self._cases for run in case.runs):
            yield (
                f"In {count(borrowed, 'run')}, a neighbouring "
                "variant's plan was valid and better, and was used."
            )
