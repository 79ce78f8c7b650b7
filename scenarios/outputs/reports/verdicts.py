"""What a comparison shows, in words. No difference is claimed that its interval does not support."""

import math
from collections.abc import Iterator
from typing import Any

from scenarios.analyses.comparing import Comparison
from scenarios.outputs.reports.words import count, listed, value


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
                examples = ", ".join(ids[:3])
                if len(ids) > 3:
                    examples += ", ..."
                requests = count(len(ids), "request")
                extra.append(
                    f"{one} serves {requests} that {other} does not ({examples})",
                )
        if extra:
            yield f"The two serve different requests, so their costs are not like for like: {listed(extra)}."


def answers(comparison: Comparison) -> Iterator[str]:
    first, *others = comparison.outcomes
    table = comparison.table.set_index(["plan", "metric"])
    for name in others:
        cost = table.loc[name, "cost"]
        on_time = table.loc[name, "on_time_share"]
        yield f"Against {first}, {name} {_about_cost(cost)}, and {_about_punctuality(on_time)}."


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
    return f"costs {value(abs(gap))} {direction} a day{_interval(row)}{share}"


def _about_punctuality(row: Any) -> str:
    gap = row["difference"]
    if math.isnan(gap):
        return "one of them carries nobody"
    shares = f"{row['mean']:.1%} of rides on time against {row['mean'] - gap:.1%}"
    if not is_clear(row["difference_ci_low"], row["difference_ci_high"]):
        return f"has {shares}, which is no clear difference{_interval(row, 100)}"
    direction = "fewer" if gap < 0 else "more"
    return f"has {shares}: {100 * abs(gap):.1f} points {direction}{_interval(row, 100)}"


def caveats(comparison: Comparison) -> Iterator[str]:
    for name, outcome in comparison.outcomes.items():
        if outcome.broken:
            yield f"On paper, {name} breaks {count(len(outcome.broken), 'rule')}. It is replayed as it is."
    days = len(next(iter(comparison.outcomes.values())).days)
    yield (
        f"All met the same {count(days, 'simulated day')}. "
        "The intervals cover those days' delays, for these plans and requests."
    )
