"""What a comparison shows, in words. No difference is claimed that its interval does not support."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from statistics import mean
from typing import Any

import pandas as pd

from scenarios.experiment.results import PeriodComparison, PeriodOutcome
from scenarios.outputs.pages import budget, equal_service, phrases, words
from scenarios.outputs.pages.batteries import about_flat_batteries
from scenarios.outputs.pages.phrases import count, is_clear, listed, money, value

_NOTICED = 5.0  # minutes by which a pickup moves
_NOTICED_SHARE = 0.05  # by which rides or waits grow, however few the days
_TAXI_SHIFT = 0.01  # of the rides
# A missed trip now and then is no other work: for one rider on this share of days, or this share of all.
_OFTEN = 0.1
_FEW = 0.005
_MOST_NAMED = 3
_SAME_AMOUNT = 0.005
_IF_PAID = {
    "route": "If drivers are paid only from pull-out to pull-in, so that unneeded hours go unpaid",
    "shift": "If a run that goes out is paid in full, and the others not at all",
    "roster": "If all rostered hours are paid, needed or not",
}
_LOSSES = {
    "ride_mean": "the mean ride takes {} min, against {}",
    "ride_over_limit_share": "{} of rides run over their time limit, against {}",
    "wait_mean": "the mean wait is {} min, against {}",
}


def in_words(comparison: PeriodComparison) -> PeriodComparison:
    """Where we have planned the second, the two go by what a reader would call them."""
    if not comparison.terms.is_our_plan:
        return comparison
    theirs, ours = comparison.outcomes.values()
    return replace(comparison, outcomes={"your schedule": theirs, "our plan": ours})


def everything(comparison: PeriodComparison) -> Iterator[str]:
    """In the order of the page."""
    comparison = in_words(comparison)
    for sentences in (
        warnings,
        equal_service.verdict,
        equal_service.about_the_measures,
        answers,
        equal_service.about_the_times,
        equal_service.about_the_cheapest,
        about_the_year,
        about_pay,
        for_riders,
        caveats,
    ):
        yield from sentences(comparison)


def _pairs(
    comparison: PeriodComparison,
) -> Iterator[tuple[str, PeriodOutcome, str, PeriodOutcome]]:
    (first, base), *others = comparison.outcomes.items()
    return ((first, base, name, other) for name, other in others)


def warnings(comparison: PeriodComparison) -> Iterator[str]:
    """Of days that failed, and of plans that do different work."""
    yield from words.about_failures(comparison.base)
    yield from equal_service.warnings(comparison)
    yield from about_flat_batteries(
        (name, words.means_of(each.summary))
        for name, each in comparison.outcomes.items()
    )
    for first, base, name, other in _pairs(comparison):
        theirs = _planned_ahead(base)
        ours = _planned_ahead(other)
        extra = []
        told = ours[:0]
        for one, rival, ids in [
            (name, first, ours.difference(theirs)),
            (first, name, theirs.difference(ours)),
        ]:
            if len(ids):
                extra.append(
                    f"{one} serves {count(len(ids), 'request')} "
                    f"that {rival} does not ({_examples(list(ids))})",
                )
        # What is handed on is paid for, and so is the same work.
        if extra and base.scenario.problem.unserved_cost is None:
            yield f"The two serve different requests, so their costs are not like for like: {listed(extra)}."
            told = ours.symmetric_difference(theirs)
        if warning := _unequal_in_simulation(first, base, name, other, told):
            yield warning


def _by_request(outcome: PeriodOutcome, column: str) -> "pd.Series[float]":
    accounts = outcome.accounts.set_index(["day", "id"])
    return accounts[column][~accounts["is_cancelled"].astype(bool)]


def _planned_ahead(outcome: PeriodOutcome) -> pd.Index:
    """A ride that is booked on the day is the dispatcher's, and shows only in simulation."""
    is_same_day = _by_request(outcome, "is_same_day").astype(bool)
    return _by_request(outcome, "pickup_time")[~is_same_day].dropna().index


def _travelled(outcome: PeriodOutcome) -> "pd.Series[float]":
    return _by_request(outcome, "served") + _by_request(outcome, "handed_on")


def saves_by_carrying_fewer(base: PeriodOutcome, other: PeriodOutcome) -> float:
    """The share of rides that the other lacks, if it is cheaper and they are more than a few. Else 0."""
    ours, theirs = _travelled(other).sum(), _travelled(base).sum()
    is_cheaper = other.summary["mean"]["cost"] < base.summary["mean"]["cost"]
    return (
        float(1 - ours / theirs) if is_cheaper and ours < (1 - _FEW) * theirs else 0.0
    )


def _examples(requests: Sequence[tuple[str, str]]) -> str:
    shown = ", ".join(name for _, name in requests[:_MOST_NAMED])
    return f"{shown}, ..." if len(requests) > _MOST_NAMED else shown


def _unequal_in_simulation(
    first: str,
    base: PeriodOutcome,
    name: str,
    other: PeriodOutcome,
    told: pd.Index,
) -> str:
    """Both meet the same no-shows, so any difference is in whom they fail. Some are `told` of already."""
    gaps = _travelled(other).sub(_travelled(base), fill_value=0).abs().drop(told)
    differing = list(
        gaps[gaps > 1e-9].sort_values(ascending=False, kind="stable").index,
    )
    if not (gaps > _OFTEN).any() and gaps.sum() <= _FEW * _travelled(base).sum():
        return ""
    ours, theirs = (
        value(outcome.summary["mean"]["served"]) for outcome in (other, base)
    )
    return (
        f"In simulation the two carry different riders ({_examples(differing)}): "
        f"{name} carries {ours} rides a day, and {first} {theirs}. So their costs are not like for like."
    )


def answers(comparison: PeriodComparison) -> Iterator[str]:
    if comparison.shortfalls:
        return
    for first, base, name, other in _pairs(comparison):
        gaps = other.sample.less(base.sample)
        cost = f"Against {first}, {name} {_about_cost(gaps.loc['cost'], base.scenario.currency)}."
        if saves_by_carrying_fewer(base, other):
            yield f"{cost} That is no saving, since it carries fewer rides."
        elif comparison.terms.cheapest:  # whose punctuality has a sentence of its own
            yield cost
        else:
            yield f"{cost} {_about_punctuality(gaps.loc['kept_share'])}"


def sentence(comparison: PeriodComparison) -> str:
    """Of the last plan, to open a page. It has no intervals, but claims only what they support."""
    if comparison.terms.cheapest:
        return equal_service.sentence(comparison)
    *_, (first, base, name, other) = _pairs(comparison)
    gaps = other.sample.less(base.sample)
    cost = gaps.loc["cost"].to_dict()
    kept = gaps.loc["kept_share"].to_dict()
    saving = "shows no clear difference in cost"
    if is_clear(cost["ci_low"], cost["ci_high"]):
        amount = money(abs(cost["difference"]), base.scenario.currency)
        saving = f"costs {amount} a day {'less' if cost['difference'] < 0 else 'more'}"
    if fewer := saves_by_carrying_fewer(base, other):
        return f"Against {first}, {name} carries {fewer:.1%} fewer rides, so we claim no saving."
    service = "with no clear difference in punctuality"
    if is_clear(kept["ci_low"], kept["ci_high"]):
        more = "fewer" if kept["difference"] < 0 else "more"
        service = f"with {100 * abs(kept['difference']):.1f} points {more} of its accepted rides on time"
    if gaps["ci_low"]["ride_over_limit_share"] > 1e-9:
        service += ", and more rides that are too long"
    return f"Against {first}, {name} {saving}, {service}."


def about_the_year(comparison: PeriodComparison) -> Iterator[str]:
    if comparison.shortfalls:
        return
    for _, base, name, other in _pairs(comparison):
        gap = other.sample.less(base.sample).loc["cost"].to_dict()
        is_sound = is_clear(
            gap["ci_low"], gap["ci_high"]
        ) and not saves_by_carrying_fewer(base, other)
        if budget.has_a_year(base) and is_sound:
            more = other.totals["year"]["cost"] - base.totals["year"]["cost"]
            amount = phrases.roughly(abs(more), base.scenario.currency)
            direction = "less" if more < 0 else "more"
            yield f"{budget.a_year(base)} would cost about {amount} {direction} with {name}."
    yield from budget.about_the_days(comparison.base)


def about_pay(comparison: PeriodComparison) -> Iterator[str]:
    """With a roster: the difference under each rule of pay, and the runs that would have to go."""
    for first, base, name, other in _pairs(comparison):
        if comparison.shortfalls or not any(result.runs for result in base.results):
            continue
        gaps = other.less_by_pay(base)
        if gaps["difference"].max() - gaps["difference"].min() < _SAME_AMOUNT:
            continue
        for rule, condition in _IF_PAID.items():
            yield f"{condition}, {name} {_about_cost(gaps.loc[rule], base.scenario.currency)}."
        yield _about_runs(first, base, name, other)


def _days_out(outcome: PeriodOutcome) -> Counter[str]:
    return Counter(
        run
        for result in outcome.results
        for run, is_out in result.runs.items()
        if is_out
    )


def _about_runs(
    first: str,
    base: PeriodOutcome,
    name: str,
    other: PeriodOutcome,
) -> str:
    runs = list(dict.fromkeys(run for result in base.results for run in result.runs))
    theirs = _days_out(base)
    ours = _days_out(other)
    dropped = [run for run in runs if theirs[run] and not ours[run]]
    added = [run for run in runs if ours[run] and not theirs[run]]
    unused = [run for run in runs if not ours[run] and not theirs[run]]
    sentences = []
    if len(base.results) > 1:
        ours_a_day, theirs_a_day = (
            mean(sum(result.runs.values()) for result in outcome.results)
            for outcome in (other, base)
        )
        sentences.append(
            f"On the average day {name} sends out {value(ours_a_day)} "
            f"{'run' if ours_a_day == 1 else 'runs'}, and {first} {value(theirs_a_day)}.",
        )
    if dropped:
        sentences.append(
            f"For {name}'s saving on whole runs, {count(len(dropped), 'run')} "
            f"of the roster would have to go: {listed(dropped)}.",
        )
    elif len(base.results) > 1:
        sentences.append(
            f"On some day, {name} needs each run that {first} uses.",
        )
    else:
        sentences.append(
            f"Every run that {first} uses is needed by {name} too.",
        )
    spared = [
        f"run {run} on {count(days, 'day')}"
        for run, days in (theirs - ours).most_common()
        if run not in dropped
    ]
    if spared:
        sentences.append(f"It would do without {listed(spared[: 2 * _MOST_NAMED])}.")
    if added:
        sentences.append(f"It uses {listed(added)}, which {first} does not.")
    if unused:
        sentences.append(f"Neither uses {listed(unused)}.")
    return " ".join(sentences)


def for_riders(comparison: PeriodComparison) -> Iterator[str]:
    """What riders would lose by each plan, and who is not carried."""
    for _, base, name, other in _pairs(comparison):
        gaps = other.sample.less(base.sample)
        losses = []
        for metric, phrase in _LOSSES.items():
            row: Any = gaps.loc[metric]
            is_large = row["difference"] > _NOTICED_SHARE * row["base"] + 1e-9
            if is_large or row["ci_low"] > 1e-9:
                losses.append(
                    phrase.format(
                        value(row["other"], metric),
                        value(row["base"], metric),
                    ),
                )
        if moves := _about_moves(base, other):
            losses.append(moves)
        if abs(gaps["difference"]["taxi_share"]) > _TAXI_SHIFT:
            ours, theirs = (
                value(gaps[side]["taxi_share"], "taxi_share")
                for side in ("other", "base")
            )
            yield f"With {name}, taxis carry {ours} of the rides, against {theirs}."
        if losses:
            yield f"What riders lose with {name}: {'; '.join(losses)}."
        elif gaps["other"]["served"]:
            yield (
                f"With {name}, rides and waits are not noticeably longer, "
                f"and no planned pickup moves by over {_NOTICED:g} min."
            )
    failures = {
        name: words.not_carried_in(outcome)
        for name, outcome in comparison.outcomes.items()
    }
    if len(set(failures.values())) == 1:
        yield f"With each plan: {next(iter(failures.values()))}"
    else:
        yield from (f"With {name}: {sentence}" for name, sentence in failures.items())


def _about_moves(base: PeriodOutcome, other: PeriodOutcome) -> str:
    moves = (
        (_by_request(other, "pickup_time") - _by_request(base, "pickup_time"))
        .abs()
        .dropna()
    )
    noticed = moves[moves > _NOTICED]
    if noticed.empty:
        return ""
    return (
        f"{len(noticed):,} of {count(len(moves), 'pickup')} {'moves' if len(noticed) == 1 else 'move'} "
        f"by over {_NOTICED:g} min, and by up to {noticed.max():.0f}"
    )


def _interval(row: Any, shown: Callable[[float], str]) -> str:
    """Of the difference's size where its sign is clear."""
    low = row["ci_low"]
    high = row["ci_high"]
    if math.isnan(low):
        return " (one day gives no interval)"
    if is_clear(low, high):
        low, high = sorted([abs(low), abs(high)])
    return (
        ""
        if shown(low) == shown(high)
        else f" (95% interval {shown(low)} to {shown(high)})"
    )


def _about_cost(row: Any, currency: str) -> str:
    gap = row["difference"]
    base = row["base"]
    interval = _interval(row, lambda amount: money(amount, currency))
    if not is_clear(row["ci_low"], row["ci_high"]):
        return f"shows no clear difference in cost{interval}"
    share = f", or {abs(gap) / base:.1%}" if base else ""
    return f"costs {money(abs(gap), currency)} {'less' if gap < 0 else 'more'} a day{interval}{share}"


def _about_punctuality(row: Any) -> str:
    gap = row["difference"]
    if math.isnan(gap):
        return f"{'It' if math.isnan(row['other']) else 'The other'} carries nobody."
    shares = f"It carries {row['other']:.1%} of accepted rides on time, against {row['base']:.1%}"
    interval = _interval(row, lambda share: f"{100 * share:.1f}")
    if not is_clear(row["ci_low"], row["ci_high"]):
        return f"{shares}, which is no clear difference{interval}."
    return f"{shares}: {100 * abs(gap):.1f} points {'fewer' if gap < 0 else 'more'}{interval}."


def caveats(comparison: PeriodComparison) -> Iterator[str]:
    for name, outcome in comparison.outcomes.items():
        if conflicts := len(outcome.conflicts):
            yield (
                f"As it is written, {name} conflicts with these service standards "
                f"in {count(conflicts, 'place')}. It was simulated unchanged."
            )
    for name, outcome in comparison.outcomes.items():
        if reality := " ".join(budget.against_reality(outcome)):
            yield f"With {name}: {reality}"
    both = "Both" if len(comparison.outcomes) == 2 else "All"
    yield f"{both} were tested on the same simulated days. {words.about_coverage(comparison.base)}"
