"""What a comparison says of a plan that was made to serve riders as well as the user's own."""

from collections.abc import Iterator

from planner.promises import STANDING_MINUTES
from scenarios.experiment.results import PeriodComparison
from scenarios.outputs.pages.phrases import count, is_clear, listed, money, value
from sim.reliability.matching import EQUAL_WITHIN, SERVICE

_PHRASES = {
    "kept_share": "carries {} of accepted rides on time, against {}",
    "appointment_on_time_share": "meets {} of appointments, against {}",
    "ride_over_limit_share": "has {} of rides over their time limit, against {}",
    "served": "carries {} rides a day, against {}",
}


def _phrase(metric: str, ours: float, theirs: float) -> str:
    return _PHRASES[metric].format(value(ours, metric), value(theirs, metric))


def _our_figures(comparison: PeriodComparison, metrics: list[str]) -> str:
    theirs, ours = (each.summary["mean"] for each in comparison.outcomes.values())
    return ". It ".join(
        _phrase(metric, ours[metric], theirs[metric]) for metric in metrics
    )


def sentence(comparison: PeriodComparison) -> str:
    """The saving at equal service, or that there is none to claim."""
    theirs, ours = comparison.outcomes.values()
    if comparison.shortfalls:
        return (
            "We found no plan that serves riders as well as your schedule, so we claim no saving. "
            f"The nearest {_our_figures(comparison, comparison.shortfalls)}."
        )
    gap = ours.sample.less(theirs.sample).loc["cost"].to_dict()
    saving = "shows no clear difference in cost from your schedule"
    if is_clear(gap["ci_low"], gap["ci_high"]):
        amount = money(abs(gap["difference"]), theirs.scenario.currency)
        direction = "less" if gap["difference"] < 0 else "more"
        saving = f"costs {amount} a day {direction} than your schedule"
    held = ""
    if times := _times_held(comparison):
        held = f", and with {times}"
    if broken := comparison.terms.broken_promises:
        held += f" (but for {broken:,})"
    return f"At equal service{held}, our plan {saving}."


def verdict(comparison: PeriodComparison) -> Iterator[str]:
    if comparison.terms.cheapest:
        yield sentence(comparison)


def about_the_measures(comparison: PeriodComparison) -> Iterator[str]:
    if not comparison.terms.cheapest:
        return
    known = comparison.base.summary["mean"].dropna()
    metrics = [metric for metric in _PHRASES if metric in SERVICE and metric in known]
    if metrics:
        yield (
            f"Our plan {_our_figures(comparison, metrics)}. "
            f"Service counts as equal if none of these is over {100 * EQUAL_WITHIN:g} points worse, "
            "on simulated days that had no part in the planning."
        )
    theirs, ours = comparison.outcomes.values()
    gaps = ours.sample.less(theirs.sample)
    worst = max(
        (
            -SERVICE[metric] * gaps[end].fillna(0.0)[metric]
            for metric in metrics
            for end in ("ci_low", "ci_high")
        ),
        default=0.0,
    )
    if worst > 2 * EQUAL_WITHIN and not comparison.shortfalls:
        yield (
            "That match is not certain. By its 95% interval, "
            f"one of them may be {100 * worst:.1f} points worse. "
            "More days, or more simulation.replications, would tell."
        )
    if comparison.shortfalls:
        yield (
            "A longer search may close the gap: give --time. It may also be that your schedule "
            "does what the scenario's rules forbid, or that the fleet has no room for more."
        )


def _times_held(comparison: PeriodComparison) -> str:
    terms = comparison.terms
    held = []
    if terms.keep is not None:
        held.append(f"every pickup within {terms.keep:g} min")
    if terms.standing_orders and (terms.keep is None or terms.keep > STANDING_MINUTES):
        orders = count(terms.standing_orders, "standing order")
        held.append(f"{orders} within {STANDING_MINUTES:g} min")
    return f"{listed(held)} of today's times" if held else ""


def about_the_times(comparison: PeriodComparison) -> Iterator[str]:
    terms = comparison.terms
    times = _times_held(comparison)
    if terms.broken_promises:
        yield (
            f"Our plan was to keep {times}. It cannot keep {terms.broken_promises:,} of them "
            "within the scenario's rules, and its plan.json says why."
        )
    elif times and not terms.cheapest:
        yield f"Our plan keeps {times}."


def about_the_cheapest(comparison: PeriodComparison) -> Iterator[str]:
    """What more could be saved, and what riders would lose by it."""
    cheapest = comparison.terms.cheapest
    if cheapest is None:
        return
    theirs, ours = comparison.outcomes.values()
    further = cheapest.sample.less(ours.sample).loc["cost"]
    if further["difference"] > -1e-9:
        yield "We found no cheaper plan, even with no regard for punctuality."
        return
    gaps = cheapest.sample.less(theirs.sample)
    losses = [
        _phrase(metric, gaps["other"][metric], gaps["base"][metric])
        for metric in _PHRASES
        if -SERVICE.get(metric, 0) * gaps["difference"][metric] > 0.0005
    ]
    difference = gaps["difference"]["cost"]
    amount = money(abs(difference), theirs.scenario.currency)
    direction = "less" if difference < 0 else "more"
    loss = f", but riders would lose by it. It {'. It '.join(losses)}" if losses else ""
    yield f"The cheapest plan that we found would cost {amount} a day {direction} than your schedule{loss}."
