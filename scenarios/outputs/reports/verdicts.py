"""What a comparison shows, in words. No difference is claimed that its interval does not support."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from planner.model.changes import pickups
from scenarios.analyses.comparing import Comparison
from scenarios.outputs.reports.words import (
    count,
    few,
    listed,
    means_of,
    not_carried,
    value,
)
from sim.results.outcome import Outcome, paired
from sim.results.payroll import rostered_types

_NOTICED = 5.0  # minutes by which a pickup moves
_IF_PAID = {
    "route": "If drivers are paid only from pull-out to pull-in, so that unneeded hours go unpaid",
    "shift": "If a run that goes out is paid in full, and the others not at all",
    "roster": "If all rostered hours are paid, needed or not",
}


def is_clear(low: float, high: float) -> bool:
    return low > 1e-9 or high < -1e-9


def unequal_work(comparison: Comparison) -> Iterator[str]:
    (first, base), *others = comparison.outcomes.items()
    for name, outcome in others:
        ours = outcome.plan.unserved.keys()
        theirs = base.plan.unserved.keys()
        sides = [
            (name, first, sorted(theirs - ours)),
            (first, name, sorted(ours - theirs)),
        ]
        extra = []
        for one, other, ids in sides:
            if ids:
                examples = _examples(ids)
                requests = count(len(ids), "request")
                extra.append(
                    f"{one} serves {requests} that {other} does not ({examples})",
                )
        if extra:
            yield f"The two serve different requests, so their costs are not like for like: {listed(extra)}."
        if warning := _unequal_in_simulation(first, base, name, outcome):
            yield warning


def _examples(names: Sequence[str]) -> str:
    shown = ", ".join(names[:3])
    return f"{shown}, ..." if len(names) > 3 else shown


def _unequal_in_simulation(first: str, base: Outcome, name: str, other: Outcome) -> str:
    """Both meet the same no-shows, so any difference is in whom they fail."""
    theirs = base.rides.set_index("id")["served"]
    ours = other.rides.set_index("id")["served"]
    gaps = (
        ours.sub(theirs, fill_value=0).abs().sort_values(ascending=False, kind="stable")
    )
    differing = list(gaps.index[gaps > 1e-9])
    if not differing:
        return ""
    return (
        f"In simulation the two carry different riders ({_examples(differing)}): "
        f"{name} carries {value(ours.sum())} rides a day, and {first} {value(theirs.sum())}. "
        "So their costs are not like for like."
    )


def answers(comparison: Comparison) -> Iterator[str]:
    first, *others = comparison.outcomes
    table = comparison.table.set_index(["plan", "metric"])
    for name in others:
        cost = table.loc[name, "cost"]
        on_time = table.loc[name, "kept_share"]
        yield f"Against {first}, {name} {_about_cost(cost)}, and {_about_punctuality(on_time)}."


def about_pay(comparison: Comparison) -> Iterator[str]:
    """With a roster: the difference under each rule of pay, and the runs that would have to go."""
    (first, base), *others = comparison.outcomes.items()
    if base.costs_by_pay.empty:
        return
    for name, outcome in others:
        certain = base.conditions.certain and outcome.conditions.certain
        gaps = paired(base.costs_by_pay, outcome.costs_by_pay, certain)
        gaps = gaps.rename(
            columns={
                "other": "mean",
                "ci_low": "difference_ci_low",
                "ci_high": "difference_ci_high",
            },
        )
        for rule, condition in _IF_PAID.items():
            yield f"{condition}, {name} {_about_cost(gaps.loc[rule])}."
        yield _about_runs(first, base, name, outcome)


def _about_runs(first: str, base: Outcome, name: str, other: Outcome) -> str:
    runs = [
        run
        for vehicle_type in rostered_types(base.plan.problem)
        for run in vehicle_type.ids
    ]
    theirs = {route.vehicle for route in base.plan.routes}
    ours = {route.vehicle for route in other.plan.routes}
    dropped = [run for run in runs if run in theirs - ours]
    added = [run for run in runs if run in ours - theirs]
    unused = [run for run in runs if run not in ours | theirs]
    if dropped:
        sentence = (
            f"For {name}'s saving on whole runs, {count(len(dropped), 'run')} of the "
            f"roster would have to go: {listed(dropped)}."
        )
    else:
        sentence = f"No run could go, since {name} uses every run that {first} does."
    if added:
        sentence += f" It uses {listed(added)}, which {first} does not."
    if unused:
        sentence += f" Neither uses {listed(unused)}."
    return sentence


def for_riders(comparison: Comparison) -> Iterator[str]:
    """What riders would lose by each plan, and who is not carried."""
    (first, base), *others = comparison.outcomes.items()
    table = comparison.table.set_index(["plan", "metric"])
    for name, outcome in others:
        losses = []
        for metric, what, unit in [
            ("ride_mean", "the mean ride is", " min"),
            ("ride_over_limit_share", "the rides over their limit are", ""),
            ("wait_mean", "the mean wait is", " min"),
        ]:
            row: Any = table.loc[name, metric]
            if row["difference"] > 0 and not row["difference_ci_low"] <= 1e-9:
                ours = value(row["mean"], metric)
                theirs = value(row["mean"] - row["difference"], metric)
                losses.append(f"{what} {ours}{unit} against {theirs}")
        if moves := _about_moves(base, outcome):
            losses.append(moves)
        if losses:
            yield f"What riders lose with {name}: {'; '.join(losses)}."
        else:
            yield f"With {name}, rides are not longer, and no pickup moves by over {_NOTICED:g} min."
    for name, outcome in comparison.outcomes.items():
        yield f"With {name}: {not_carried(means_of(outcome.summary), outcome)}"


def _about_moves(base: Outcome, other: Outcome) -> str:
    before = pickups(base.plan)
    after = pickups(other.plan)
    moves = [
        abs(after[name][1] - before[name][1]) for name in before.keys() & after.keys()
    ]
    noticed = [minutes for minutes in moves if minutes > _NOTICED]
    if not noticed:
        return ""
    return (
        f"{len(noticed):,} of {count(len(moves), 'pickup')} move by over "
        f"{_NOTICED:g} min, and by up to {max(noticed):.0f}"
    )


def _interval(row: Any, scale: float = 1.0) -> str:
    """Of the difference's size where its sign is clear."""
    low = scale * row["difference_ci_low"]
    high = scale * row["difference_ci_high"]
    if math.isnan(low):
        return " (one day gives no interval)"
    if high - low <= 1e-9:
        return ""
    if is_clear(low, high):
        least, most = sorted([abs(low), abs(high)])
        return f" (95% interval {value(least)} to {value(most)})"
    return f" (95% interval {value(low, signed=True)} to {value(high, signed=True)})"


def _about_cost(row: Any) -> str:
    gap = row["difference"]
    base = row["mean"] - row["difference"]
    if not is_clear(row["difference_ci_low"], row["difference_ci_high"]):
        return f"shows no clear difference in cost{_interval(row)}"
    share = f", or {abs(gap) / base:.1%}" if base else ""
    direction = "less" if gap < 0 else "more"
    return f"costs {few(abs(gap))} {direction} a day{_interval(row)}{share}"


def _about_punctuality(row: Any) -> str:
    gap = row["difference"]
    if math.isnan(gap):
        return "one of them carries nobody"
    shares = f"{row['mean']:.1%} of accepted rides carried on time against {row['mean'] - gap:.1%}"
    if not is_clear(row["difference_ci_low"], row["difference_ci_high"]):
        return f"has {shares}, which is no clear difference{_interval(row, 100)}"
    direction = "fewer" if gap < 0 else "more"
    return f"has {shares}: {100 * abs(gap):.1f} points {direction}{_interval(row, 100)}"


def caveats(comparison: Comparison) -> Iterator[str]:
    for name, outcome in comparison.outcomes.items():
        if outcome.broken:
            yield f"On paper, {name} breaks {count(len(outcome.broken), 'rule')}. It is replayed as it is."
    days = len(next(iter(comparison.outcomes.values())).days)
    same = "simulated day" if days == 1 else count(days, "simulated day")
    yield (
        f"They were tested on the same {same}. "
        "The intervals cover those days' delays, for these plans and requests."
    )
