"""What a comparison says of a plan that was made to serve riders as well as the user's own."""

from collections.abc import Iterator

from planner.model.changes import STEADY_MINUTES
from scenarios.experiment.results import PeriodComparison
from scenarios.outputs.pages.phrases import count, is_clear, money, value
from sim.reliability.matching import EQUAL_WITHIN, SERVICE

_PHRASES = {
    "kept_share": "carries {} of accepted rides on time, against {}",
    "appointment_on_time_share": "meets {} of appointments, against {}",
    "ride_over_limit_share": "has {} of rides over their time limit, against {}",
}


def _phrase(metric: str, ours: float, theirs: float) -> str:
    return _PHRASES[metric].format(value(ours, metric), value(theirs, metric))


def _shortfall(comparison: PeriodComparison, metric: str) -> str:
    """With a digit more, since it may fall short by little."""
    if metric == "served":
        return (
            f"carries only {comparison.riders_kept:.1%} of your schedule's rides "
            "within an hour of the time asked for"
        )
    theirs, ours = (
        each.summary["mean"][metric] for each in comparison.outcomes.values()
    )
    if metric == "flat_batteries":
        return f"has {ours:.2f} flat batteries a day, against {theirs:.2f}"
    return _PHRASES[metric].format(f"{ours:.2%}", f"{theirs:.2%}")


def sentence(comparison: PeriodComparison) -> str:
    """The saving at equal service, or that there is none to claim."""
    theirs, ours = comparison.outcomes.values()
    if comparison.shortfalls:
        behind = [_shortfall(comparison, metric) for metric in comparison.shortfalls]
        return (
            "We found no plan that serves riders as well as your schedule, so we claim no saving. "
            f"The nearest {'. It '.join(behind)}."
        )
    gap = ours.sample.less(theirs.sample).loc["cost"].to_dict()
    saving = "shows no clear difference in cost from your schedule"
    if is_clear(gap["ci_low"], gap["ci_high"]):
        amount = money(abs(gap["difference"]), theirs.scenario.currency)
        direction = "less" if gap["difference"] < 0 else "more"
        saving = f"costs {amount} a day {direction} than your schedule"
    if broken := comparison.terms.broken_promises:
        return f"At equal service, our plan {saving}, but it moves {count(broken, 'pickup')} too far."
    if times := _times_held(comparison):
        return f"At equal service, and with {times}, our plan {saving}."
    return f"At equal service, our plan {saving}."


def verdict(comparison: PeriodComparison) -> Iterator[str]:
    if comparison.terms.cheapest:
        yield sentence(comparison)


def about_the_measures(comparison: PeriodComparison) -> Iterator[str]:
    if not comparison.terms.cheapest:
        return
    theirs, ours = comparison.outcomes.values()
    gaps = ours.sample.less(theirs.sample)
    metrics = [metric for metric in _PHRASES if gaps["difference"].notna()[metric]]
    if metrics:
        figures = [
            _phrase(metric, gaps["other"][metric], gaps["base"][metric])
            for metric in metrics
        ]
        yield (
            f"Our plan {'. It '.join(figures)}. "
            f"Service counts as equal if none of these is over {100 * EQUAL_WITHIN:g} points worse "
            "on simulated days that had no part in the planning, and if your schedule's riders are carried."
        )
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
            f"one of them may be {100 * min(worst, 1.0):.1f} points worse. "
            "More days, or more simulation.replications, would tell."
        )
    if comparison.shortfalls:
        yield (
            "A longer search may close the gap: give --time. With few simulation.replications, "
            "a small gap may be chance. It may also be that your schedule "
            "does what the scenario's rules forbid, or that the fleet has no room for more."
        )


def _times_held(comparison: PeriodComparison) -> str:
    keep = comparison.terms.keep
    standing = f"within {STEADY_MINUTES:g} min"
    if keep is None:
        has_any = comparison.terms.standing_orders > 0
        return (
            f"every standing order planned {standing} of today's time"
            if has_any
            else ""
        )
    held = f"every pickup planned within {keep:g} min of today's time"
    if comparison.terms.standing_orders and keep > STEADY_MINUTES:
        held += f" (standing orders {standing})"
    return held


def about_the_times(comparison: PeriodComparison) -> Iterator[str]:
    terms = comparison.terms
    times = _times_held(comparison)
    if terms.broken_promises:
        yield (
            f"Our plan was to have {times}, and cannot for {count(terms.broken_promises, 'pickup')}. "
            "That happens where today's time breaks the scenario's rules, or the ride is booked on the day. "
            "changes.csv lists the pickups that move."
        )
    elif times and not terms.cheapest:
        yield f"Our plan has {times}."
    scenario = comparison.base.scenario
    if times and scenario.conditions.dispatcher(scenario.problem) != "none":
        yield (
            "On the day, the dispatcher may still delay such a pickup within its window, "
            "and the figures include what it saves by that. A narrower service.promise limits it."
        )


def warnings(comparison: PeriodComparison) -> Iterator[str]:
    if not comparison.terms.is_our_plan:
        return
    theirs, ours = comparison.outcomes.values()
    scenario = theirs.scenario
    handed_on = theirs.summary["mean"]["handed_on"] - ours.summary["mean"]["handed_on"]
    if scenario.problem.unserved_cost and handed_on > 1e-9:
        amount = money(handed_on * scenario.problem.unserved_cost, scenario.currency)
        yield (
            f"Your schedule is charged {amount} a day more than our plan for requests that it does not list, "
            "at service.unserved_cost. If you paid nobody for those, take that off the saving."
        )
    target = comparison.terms.reliability
    on_time = ours.summary["mean"]["kept_share"]
    if target and on_time < target:
        yield (
            f"Our plan misses the target of {target:.1%}: "
            f"it carries {on_time:.1%} of accepted rides on time."
        )


def about_the_cheapest(comparison: PeriodComparison) -> Iterator[str]:
    """What more could be saved, and what riders would lose by it."""
    cheapest = comparison.terms.cheapest
    if cheapest is None:
        return
    theirs, ours = comparison.outcomes.values()
    further = cheapest.sample.less(ours.sample).loc["cost"]
    if further["difference"] > -1e-9:
        yield "We found no cheaper plan for these riders, even with no regard for punctuality."
        return
    gaps = cheapest.sample.less(theirs.sample)
    losses = [
        _phrase(metric, gaps["other"][metric], gaps["base"][metric])
        for metric in _PHRASES
        if -SERVICE[metric] * gaps["difference"][metric] > 0.0005
    ]
    difference = gaps["difference"]["cost"]
    amount = money(abs(difference), theirs.scenario.currency)
    direction = "less" if difference < 0 else "more"
    loss = f", but riders would lose by it. It {'. It '.join(losses)}" if losses else ""
    yield (
        "The cheapest plan that we found for these riders would cost "
        f"{amount} a day {direction} than your schedule{loss}."
    )
