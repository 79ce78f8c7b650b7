"""What breaks a plan: the words of a study with `replay`. It recommends no option, since none is a choice."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from network.basics.wording import Message
from planner import Plan
from scenarios.outputs.pages import phrases
from scenarios.outputs.pages.batteries import about_flat_batteries
from scenarios.outputs.pages.opening import Tile
from scenarios.outputs.pages.phrases import count, is_clear, listed, share
from scenarios.outputs.pages.words import means_of
from scenarios.questions.study.cases import Case
from scenarios.questions.study.notes import ReplayFault
from scenarios.questions.study.stress import (
    PUNCTUALITY,
    Assumption,
    Effect,
    Origin,
    Verdict,
)
from scenarios.questions.study.study import Study

COLUMNS = {
    PUNCTUALITY: "Carried on time",
    "on_time_share": "On time, of those carried",
    "served_share": "Share carried",
    "ride_over_limit_share": "Over the ride limit",
    "cost": "Cost a day",
}
_MOST_NAMED = 4
_NEARLY_ALL = 0.95
_ROUNDING = 1e-9
_ORIGINS = {
    Origin.STUDY: "set by the study",
    Origin.PLAN: "the plan was made for it",
    Origin.SCENARIO: "the scenario's plan.reliability",
    Origin.ASSUMED: "assumed",
}
_STANDINGS = {
    Verdict.HOLDS: "which meets",
    Verdict.UNDECIDED: "which is too close to call against",
    Verdict.BELOW: "which is already below",
}
_OUTCOMES = {
    Verdict.HOLDS: "holds",
    Verdict.UNDECIDED: "is too close to call",
    Verdict.BELOW: "falls below the target",
}


class StressFindings:
    """Gives the page, the terminal and the workbook their sentences on a study with `replay`."""

    def __init__(self, study: Study) -> None:
        assert study.stress
        self._study = study
        self.stress = study.stress
        self.target = f"{100 * study.stress.target.share:.4g}%"
        given = study.stress.base.repeats[0].given
        is_a_schedule = given and given.details.get("method") == "schedule"
        self.noun = "schedule" if is_a_schedule else "plan"

    def answer(self) -> str:
        """The one sentence that the page opens with."""
        base = self.stress.base
        sentence = (
            f"As things are, the {self.noun} carries {self._mean(base, PUNCTUALITY)} of accepted rides "
            f"on time, {_STANDINGS[self.stress.verdict(base)]} its target of {self.target}"
        )
        harmful = self._harmful(PUNCTUALITY)
        if not harmful:
            others = ", and no assumption on its own lowers that"
            return f"{sentence}{others if self.stress.assumptions else ''}."
        case, gaps = harmful[0]
        loss = (
            f"with {case.variant.title}, which leaves {self._mean(case, PUNCTUALITY)}"
        )
        if _is_clear(gaps, PUNCTUALITY):
            return f"{sentence}, and it loses most {loss}."
        return f"{sentence}, and it seems to lose most {loss}, though the days are too few to be sure."

    def tiles(self) -> list[Tile]:
        stress = self.stress
        cases = [stress.base, *stress.options]
        for assumption in stress.assumptions:
            cases += [effect.case for effect in assumption.effects]
        least_punctual = min(cases, key=_punctuality)
        dearest = max(cases, key=lambda case: case.result.summary["mean"]["cost"])
        below = f"{len(stress.judged(Verdict.BELOW)):,} of {len(stress.options):,}"
        undecided = len(stress.judged(Verdict.UNDECIDED))
        return [
            Tile(
                "On time as things are",
                self._mean(stress.base, PUNCTUALITY),
                "of accepted rides",
            ),
            Tile("Target", self.target, _ORIGINS[stress.target.origin]),
            Tile(
                "On time at worst",
                self._mean(least_punctual, PUNCTUALITY),
                least_punctual.variant.title,
            ),
            Tile(
                "Options below the target",
                below,
                f"and {undecided:,} too close to call" if undecided else "",
            ),
            Tile(
                "Cost a day at worst",
                self._mean(dearest, "cost"),
                f"{self._mean(stress.base, 'cost')} as things are",
            ),
        ]

    def conclusions(self) -> Iterator[str]:
        """What follows the answer: where the plan gives way, and the two rankings."""
        carried = self.stress.base.result.summary["mean"]["served_share"]
        if carried < _NEARLY_ALL:
            yield (
                f"As things are, it carries only {carried:.1%} of the rides that are wanted. "
                "One that it never accepted does not count against the target."
            )
        yield from self._about_the_target()
        yield from about_flat_batteries(
            (case.variant.title, means_of(case.result.summary))
            for case in self.stress.options
        )
        yield from self._about_ranks(PUNCTUALITY, "the punctuality that they take away")
        yield from self._about_ranks("cost", "what they add to a day's cost")
        idle = [
            self._name_of(assumption)
            for assumption in self.stress.assumptions
            if all(effect.changes_nothing for effect in assumption.effects)
        ]
        if idle:
            yield (
                f"With no other change, these make no difference to this {self.noun} at all: "
                f"{listed(idle)}. A new plan might differ."
            )

    def _about_the_target(self) -> Iterator[str]:
        stress = self.stress
        as_it_is = stress.verdict(stress.base)
        for assumption in stress.ranked(PUNCTUALITY):
            cases = [effect.case for effect in assumption.effects]
            if any(stress.verdict(case) is not as_it_is for case in cases):
                yield self._about_one(assumption)
        together = stress.below_only_together()
        if together and as_it_is is not Verdict.BELOW:
            yield (
                "It falls below the target where these come together, though not clearly "
                f"with any of them alone: {_named(together, '; ')}."
            )
        if len(stress.judged(as_it_is)) == len(stress.options) > 1:
            yield f"The {self.noun} {_OUTCOMES[as_it_is]} in all {len(stress.options):,} options."
        if undecided := stress.judged(Verdict.UNDECIDED):
            remedy = "days" if self._study.days > 1 else "simulation.replications"
            yield (
                f"In {count(len(undecided), 'option')} the 95% interval has the target within it, so "
                f"the study cannot tell whether that is met: {_named(undecided, '; ')}. "
                f"More {remedy} would narrow the interval."
            )

    def _about_one(self, assumption: Assumption) -> str:
        """The values that are nearest to the target come first, since there the plan gives way."""
        stress = self.stress
        cases = [effect.case for effect in assumption.effects]
        if len(cases) == 1:
            outcome = _OUTCOMES[stress.verdict(cases[0])]
            return f"With {cases[0].variant.title} alone, the {self.noun} {outcome}."
        cases.sort(key=lambda case: abs(_punctuality(case) - stress.target.share))
        clauses = []
        for verdict, outcome in _OUTCOMES.items():
            if alike := [case for case in cases if stress.verdict(case) is verdict]:
                clauses.append(f"{outcome} with {_named(alike, ' or ')}")
        return f"With no other change, the {self.noun} {listed(clauses)}."

    def _about_ranks(self, metric: str, what: str) -> Iterator[str]:
        worst = self._harmful(metric)
        if not worst:
            return
        parts = [
            f"{effect.case.variant.title}, {self._gap(effect, metric)}"
            for effect in worst[:_MOST_NAMED]
        ]
        sentence = f"Ranked by {what}, each at its worst: {'; '.join(parts)}."
        if len(worst) > 1:
            between = worst[0].case.against(worst[1].case)
            if not _is_clear(between, metric):
                sentence += " The first two cannot be told apart."
        yield sentence

    def _harmful(self, metric: str) -> list[Effect]:
        """In their rank, the worst value of each assumption that makes a measure worse."""
        worst = [assumption.worst(metric) for assumption in self.stress.ranked(metric)]
        return [effect for effect in worst if effect.harm(metric) > _ROUNDING]

    def _name_of(self, assumption: Assumption) -> str:
        variant = assumption.effects[0].case.variant
        if "variant" in variant.labels:
            return variant.title
        return self._study.design.key_title(assumption.name)

    def _gap(self, effect: Effect, metric: str) -> str:
        """A paired difference from the base, with its interval."""
        gap, low, high = (
            self._shown(effect.gaps[column][metric], metric, signed=True)
            for column in ("difference", "ci_low", "ci_high")
        )
        return gap if low == high else f"{gap} (95% interval {low} to {high})"

    def _mean(self, case: Case, metric: str) -> str:
        return self._shown(case.result.summary["mean"][metric], metric)

    def _shown(self, number: float, metric: str, signed: bool = False) -> str:
        currency = self._study.base.currency
        return phrases.in_units(number, metric, signed, currency=currency)

    def warnings(self) -> list[str]:
        """Of the options that no figure includes. Other causes than ours may quote an address."""
        names_by_cause: dict[str, list[str]] = {}
        for name, cause in self._study.failures.items():
            is_ours = isinstance(cause, Message) and isinstance(cause.code, ReplayFault)
            why = f": {cause}" if is_ours else "."
            names_by_cause.setdefault(why, []).append(name)
        said = []
        for why, (first, *others) in names_by_cause.items():
            more = f", nor could {len(others):,} more" if others else ""
            said.append(f"The option {first} could not be replayed{more}{why}")
        return said[:_MOST_NAMED]

    def coverage(self) -> Iterator[str]:
        """What was replayed, and what the intervals and the target mean."""
        study = self._study
        yield (
            f"Every option replays {self._source()} on {count(study.days, 'day')} of demand, and none "
            "was planned anew. Windows, promises and ride limits stay as they were planned, unless an "
            "option changes a standard of service."
        )
        days = "the choice of days and " if study.days > 1 else ""
        yield (
            f"The intervals cover {days}the delays. An assumption's effect is that of changing it "
            "alone, on the same simulated days."
        )
        if self.stress.target.origin is Origin.ASSUMED:
            yield (
                f"The target of {self.target} is assumed. For your own, add a line "
                "such as target = 0.95 at the top of the study."
            )
        ranked = {assumption.name for assumption in self.stress.assumptions}
        if unranked := [name for name in self.stress.alone if name not in ranked]:
            yield f"These cannot be replayed on their own, and are not ranked: {listed(unranked)}."
        repeats = self.stress.base.repeats
        if conflicts := sum(len(each.replay.result.broken) for each in repeats):
            yield (
                f"As it is written, the {self.noun} conflicts with the scenario's rules in "
                f"{count(conflicts, 'place')}, which dialaride check lists. It is replayed unchanged."
            )

    def _source(self) -> str:
        given = self._study.design.replay
        if isinstance(given, Path):
            return f"the plans in {given.name}" if given.is_dir() else given.name
        return "the same plan" if isinstance(given, Plan) else "the same schedule"

    def as_text(self) -> str:
        """The options against the target, for the terminal."""
        rows = {}
        for case in self.stress.options:
            rows[case.variant.title] = {
                "Carried on time": share(case.result.summary["mean"][PUNCTUALITY]),
                f"Target of {self.target}": self.stress.verdict(case).value,
                "Share carried": self._mean(case, "served_share"),
                "Cost a day": self._mean(case, "cost"),
            }
        return pd.DataFrame.from_dict(rows, orient="index").to_string(max_rows=30)

    def everything(self) -> list[str]:
        return [self.answer(), *self.conclusions(), *self.coverage()]


def _is_clear(gaps: pd.DataFrame, metric: str) -> bool:
    return is_clear(gaps["ci_low"][metric], gaps["ci_high"][metric])


def _punctuality(case: Case) -> float:
    """Where no ride is accepted, none is late."""
    return float(case.result.summary["mean"].fillna(1.0)[PUNCTUALITY])


def _named(cases: Sequence[Case], separator: str) -> str:
    names = [case.variant.title for case in cases[:_MOST_NAMED]]
    if more := len(cases) - len(names):
        names.append(f"{more:,} more")
    return separator.join(names)
