"""Results in plain words, for the terminal and the report."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain

import pandas as pd

from network.basics.clock import format_clock
from planner import Plan
from planner.model.energy import bookings_of
from planner.model.pay import hired_types
from planner.model.plan import left_out
from scenarios.experiment.results import PeriodOutcome
from scenarios.inputs.demand import omissions
from scenarios.inputs.scenario import Scenario
from scenarios.outputs.pages import budget
from scenarios.outputs.pages.batteries import about_the_batteries
from scenarios.outputs.pages.buses import about_the_buses
from scenarios.outputs.pages.phrases import count, counted, few, listed, money
from scenarios.questions.study.names import so_many
from sim import Conditions, Outcome
from sim.reliability.verdict import describe, holds_under
from sim.replay.day import NOT_CARRIED
from sim.replay.denials import remedy
from sim.results.driven import is_all_on_the_day
from sim.results.shifts import most_at_once

_FAILURES = {
    "unserved": "left out of the plan",
    "declined": "declined",
    "refused": "offered a time that the rider refused",
    "missed": "accepted but never collected",
    "stranded": "stranded by a breakdown",
}
_MOST_LISTED = 8


def means_of(summary: pd.DataFrame) -> dict[str, float]:
    return dict(zip(summary["metric"], summary["mean"], strict=True))


def not_carried(
    scenario: Scenario,
    means: Mapping[str, float],
    denials: Iterable[str] = (),
    is_free: bool = False,
) -> str:
    """How many riders the operator fails, and why. `denials` are its reasons, the commonest first.

    With `is_free`, the cost includes nothing for them.
    """
    said = (
        [_about_the_failed(means, denials, is_free)]
        if any(means[fate] for fate in NOT_CARRIED)
        else []
    )
    if means["handed_on"]:
        said.append(
            f"A third party carries {counted(means['handed_on'], 'ride')} a day, at service.unserved_cost.",
        )
    moved_far = means["denials"] - means["unserved"] - means["declined"]
    if moved_far > 1e-9:
        said.append(
            f"A pickup moved by more than an hour is a denial, and the average day has {few(moved_far)}.",
        )
    if said:
        return " ".join(said)
    if not (means["served"] or means["no_show"]) and omissions.is_closed(
        scenario.tables
    ):
        return (
            "Every request is left out, by the service's hours or its rules of booking."
        )
    if not means["served"]:
        return "No rider turns up." if means["no_show"] else "Nobody wants a ride."
    if omissions.is_whole(scenario.tables):
        return "Everyone who wants a ride is carried."
    return "The requests that are not left out are all carried."


def _about_the_failed(
    means: Mapping[str, float],
    denials: Iterable[str],
    is_free: bool,
) -> str:
    total = sum(means[fate] for fate in NOT_CARRIED)
    reasons = list(denials)
    causes = []
    for fate, cause in _FAILURES.items():
        if fate == "declined" and reasons:
            cause += f" ({'most often ' if reasons[1:] else ''}as {reasons[0]})"
        if means[fate]:
            causes.append(f"{few(means[fate])} {cause}")
    rides = "ride is" if few(total) == "1" else "rides are"
    sentence = f"On the average day {few(total)} {rides} not carried: {listed(causes)}."
    return f"{sentence} The cost includes nothing for those." if is_free else sentence


def not_carried_in(outcome: PeriodOutcome) -> str:
    is_free = outcome.scenario.problem.unserved_cost is None
    sentence = not_carried(
        outcome.scenario,
        means_of(outcome.summary),
        outcome.denials,
        is_free,
    )
    return f"{sentence} {remedy(outcome.denials, outcome.scenario.conditions)}".strip()


def on_demand(means: Mapping[str, float], currency: str = "") -> str:
    """The figures that a service on demand is judged by, to follow a colon."""
    if not means["served"]:
        return "nobody is carried"
    phrases = [
        f"{means['served_share']:.1%} of requests are carried",
        f"the mean wait is {means['wait_mean']:.1f} min (nine in ten wait {means['wait_p90']:.1f} or less)",
    ]
    if means["walk_mean"]:
        phrases.append(f"riders walk {means['walk_mean']:.1f} min")
    phrases.append(f"{means['shared_share']:.0%} of rides are shared")
    phrases.append(
        f"a trip costs {money(means['cost_per_trip'], currency, exact=True)}",
    )
    return listed(phrases)


def fleet_in_use(plan: Plan) -> str:
    """As in "8 minibuses and 68 rides by taxi"."""
    hired = hired_types(plan.problem.fleet)
    # By type of vehicle.
    spans = defaultdict[str, list[tuple[float, float]]](list)
    runs = defaultdict[str, set[str]](set)
    # The runs that each need a vehicle of their own.
    ranged = defaultdict[str, set[str]](set)
    rides = Counter[str]()
    for vehicle, vehicle_type, route in plan.itineraries():
        if vehicle_type.name in hired:
            rides[vehicle_type.name] += sum(
                step.visit.kind == "pickup" for step in route
            )
            continue
        run = plan.problem.run_of(vehicle)
        runs[vehicle_type.name].add(run)
        if (
            vehicle_type.max_km < math.inf
            or vehicle_type.battery
            or plan.underway.get("out_of_service")
        ):
            ranged[vehicle_type.name].add(run)
        else:
            spans[vehicle_type.name].append((route[0].visit.time, route[-1].visit.time))
    groups = [
        runs_and_vehicles(len(own), len(ranged[name]) + most_at_once(spans[name]), name)
        for name, own in runs.items()
    ]
    groups += [
        f"{count(number, 'ride')} by {name.replace('_', ' ')}"
        for name, number in rides.items()
    ]
    return listed(groups) or "no vehicle"


def runs_and_vehicles(runs: int, vehicles: int, name: str) -> str:
    """Of one type of vehicle, which has this name."""
    if vehicles >= runs:
        return so_many(runs, name)
    return f"{runs:,} runs (which {so_many(vehicles, name)} can drive in turn)"


def first(lines: Sequence[str], rest_in: str) -> list[str]:
    """The start of a long list, for the terminal."""
    shown = [f"  {line}" for line in lines[:_MOST_LISTED]]
    if more := len(lines) - len(shown):
        shown.append(f"  ... and {more:,} more in {rest_in}")
    return shown


def about_conflicts(outcome: PeriodOutcome) -> Iterator[str]:
    if conflicts := outcome.conflicts:
        yield (
            "As it is written, it conflicts with these service standards in "
            f"{count(len(conflicts), 'place')}. It is simulated unchanged."
        )
        yield from first(conflicts, "the report")


def about_plan(plan: Plan, conditions: Conditions, currency: str = "") -> Iterator[str]:
    if is_all_on_the_day(plan.problem) and not plan.underway:
        yield (
            "No ride is booked ahead, so there is nothing to plan before the day. "
            "`dialaride run` simulates it, and writes the routes that were driven."
        )
        return
    given_up = plan.underway.get("given_up", {})
    on_the_day = len(plan.unserved) - len(left_out(plan)) - len(given_up)
    served = len(plan.problem.requests) - len(plan.unserved)
    total = served + len(left_out(plan))
    if served == total > 1:
        who = f"all {count(total, 'request')}"
    else:
        who = f"{served:,} of {count(total, 'request')}"
    yield (
        f"The plan serves {who} with {fleet_in_use(plan)}, "
        f"at a planned cost of {money(plan.cost, currency, exact=True)}."
    )
    yield from about_the_moment(plan)
    if charges := [
        booking
        for route in plan.routes
        for booking in bookings_of(route)
        if booking.ends > booking.begins
    ]:
        minutes = sum(ends - begins for _, begins, ends in charges)
        yield f"It has {count(len(charges), 'charge')}, of {minutes:,.0f} min in all."
    if plan.shifts:
        furthest = max(map(abs, plan.shifts.values()))
        yield f"To fit them in, it moves {count(len(plan.shifts), 'booking')} by up to {furthest:g} min."
    if on_the_day:
        yield f"It leaves to the dispatcher the {count(on_the_day, 'further request')} booked on the day."
    if plan.details.get("interrupted"):
        yield "The search was interrupted: this is the best plan that it had found."
    if plan.bound is not None:
        status = plan.details.get("status")
        if status == "infeasible":
            yield "Proven infeasible: no plan can serve every request."
        elif status == "nothing found":
            yield "Nothing found that serves every request, and no proof that nothing can."
        alike = " that serves as many" if plan.unserved else ""
        if plan.details.get("pace"):
            alike += " and allows" if alike else " that allows"
            alike += " each drive the slowest traffic of its windows"
        verdict = "Proven optimal: no" if not plan.gap else "No"
        yield (
            f"{verdict} plan{alike} can cost less than the "
            f"bound of {plan.bound:,.2f} (gap {plan.gap:.2%})."
        )
    found = plan.details.get("reliability")
    if found and holds_under(plan, conditions):
        yield describe(found)
    elif found:
        yield "It was made for a target of punctuality under other conditions, which says nothing of these."


def about_the_moment(plan: Plan) -> Iterator[str]:
    """Of a plan that was made in the course of its day."""
    underway = plan.underway
    if not underway:
        return
    said = f"It was made at {format_clock(plan.now)}, and what had begun by then stays as it was"
    if runs := underway.get("out_of_service"):
        said += f". Out of service since: {listed(runs)}"
    yield f"{said}."
    if given_up := underway.get("given_up"):
        yield f"Riders had given up {count(len(given_up), 'further ride')} by then."
    if late := underway.get("late"):
        yield (
            f"Delay puts {count(len(late), 'ride')} past a window or a ride limit, "
            f"by up to {math.ceil(max(late.values()))} min."
        )
    if overruns := underway.get("overruns"):
        yield f"It cannot keep the hours, the range, the breaks or the turn at a plug of {listed(overruns)}."


def about_changes(changes: pd.DataFrame, file: str) -> str:
    found = Counter(changes["change"])
    said = (
        f"Against the earlier plan, {count(found['moved'], 'ride')} moved in time, "
        f"{found['reassigned']:,} only changed vehicle, {found['dropped']:,} dropped, "
        f"{found['added']:,} added and {found['cancelled']:,} cancelled: see {file}."
    )
    if "ring" not in changes:
        return said
    sheets = sorted(
        {name for names in changes["new_sheet"] for name in names.split(", ") if name}
    )
    drivers = (
        f"New sheets go to {listed(sheets)}."
        if sheets
        else "No driver needs a new sheet."
    )
    rides = int(changes["ring"].sum())
    riders = (
        f"Ring the riders of {count(rides, 'ride')}."
        if rides
        else "No rider needs a call."
    )
    return f"{said} {riders} {drivers}"


def about_outcome(outcome: Outcome, scenario: Scenario) -> Iterator[str]:
    currency = scenario.currency
    cost = outcome.summary.loc["cost"].to_dict()
    on_time = outcome.summary.loc["on_time_share"].to_dict()
    days = len(outcome.days)
    if math.isnan(on_time["mean"]):
        riders = "nobody is carried"
    else:
        riders = f"{on_time['mean']:.1%} of the rides carried are on time"
    means = means_of(outcome.summary)
    overall = f"a day costs {money(cost['mean'], currency)} on average and {riders}"
    if means["walk_mean"] > 0 and not is_all_on_the_day(outcome.plan.problem):
        overall += f", with a mean walk of {means['walk_mean']:.1f} min"
    is_on_demand = is_all_on_the_day(outcome.plan.problem)
    opening = on_demand(means, currency) if is_on_demand else overall
    yield f"Over {count(days, 'simulated day')}, {opening}."
    is_free = outcome.plan.problem.unserved_cost is None
    sentence = not_carried(scenario, means, outcome.denials, is_free)
    yield f"{sentence} {remedy(outcome.denials, outcome.conditions)}".strip()
    if is_on_demand:
        yield f"In all, {overall}."

    kept = outcome.summary["mean"]["kept_share"]
    if abs(kept - on_time["mean"]) > 5e-4:
        yield f"Counting the accepted rides that are not carried, {kept:.1%} are on time."
    if outcome.conditions.certain:
        yield "Nothing in this scenario is random, so all days are alike."
    elif days == 1:
        yield "One day cannot say how sure that is."
    elif not math.isnan(on_time["mean"]):
        yield (
            "With 95% confidence, the average day costs "
            f"{money(cost['ci_low'], currency)} to {money(cost['ci_high'], currency)}, "
            f"with {on_time['ci_low']:.1%} to {on_time['ci_high']:.1%} of the rides carried on time. "
            f"One day in twenty has fewer than {on_time['p05']:.1%} on time."
        )


def about_result(outcome: PeriodOutcome) -> Iterator[str]:
    if outcome.one_day:
        said = about_outcome(outcome.one_day, outcome.scenario)
    else:
        said = chain(
            about_failures(outcome), about_period(outcome), about_the_target(outcome)
        )
    of_batteries = about_the_batteries(outcome.scenario.problem, outcome.summary)
    return chain(
        said, of_batteries, about_the_buses(outcome), about_the_budget(outcome)
    )


def about_the_target(outcome: PeriodOutcome) -> Iterator[str]:
    """Of a period whose plans were made for reliability."""
    found = [day.reliability for day in outcome.results if day.reliability]
    if found:
        reached = sum(each["reached"] for each in found)
        yield (
            f"The target of {found[0]['target']:.1%} on time is reached on {reached:,} of "
            f"{count(len(found), 'day')}."
        )


def about_the_budget(outcome: PeriodOutcome) -> Iterator[str]:
    if budget.has_a_year(outcome):
        yield budget.the_year(outcome)
    elif fares := outcome.summary["mean"]["fares"]:
        currency = outcome.scenario.currency
        subsidy = money(outcome.summary["mean"]["subsidy"], currency)
        yield f"After {money(fares, currency)} in fares, a day needs a subsidy of {subsidy}."
    yield from budget.about_the_days(outcome)
    yield from budget.about_odd_days(outcome)
    yield from budget.against_reality(outcome)


def about_failures(outcome: PeriodOutcome) -> Iterator[str]:
    if outcome.failures:
        total = len(outcome.failures) + len(outcome.results)
        yield (
            f"{len(outcome.failures):,} of the {total:,} days could not be run, "
            f"and no figure includes them: {listed(list(outcome.failures))}."
        )


def about_period(outcome: PeriodOutcome) -> Iterator[str]:
    currency = outcome.scenario.currency
    mean = outcome.summary["mean"]
    totals = outcome.totals.loc["cost"].to_dict()
    days = len(outcome.results)
    riders = "Nobody is carried."
    if mean["served"]:
        a_trip = money(mean["cost_per_trip"], currency, exact=True)
        riders = (
            f"That is {a_trip} for each passenger trip, "
            f"and {mean['kept_share']:.1%} of accepted rides are carried on time."
        )
    yield (
        f"Over {count(days, 'day')} the service costs {money(totals['period'], currency)}, "
        f"or {money(mean['cost'], currency)} a day. {riders}"
    )
    yield not_carried_in(outcome)
    if is_all_on_the_day(outcome.scenario.problem):
        yield f"On the average day, {on_demand(means_of(outcome.summary), currency)}."
    if mean["negotiated"]:
        moved = counted(mean["negotiated"], "booking")
        yield f"Negotiation moves {moved} a day, by {mean['negotiated_minutes']:.0f} min on average."
    yield about_the_fleet(outcome)
    if days > 1 and mean["served"]:
        cost = outcome.summary.loc["cost"].to_dict()
        kept = outcome.summary.loc["kept_share"].to_dict()
        yield (
            "With 95% confidence, such days average "
            f"{money(cost['ci_low'], currency)} to {money(cost['ci_high'], currency)}, "
            f"with {kept['ci_low']:.1%} to {kept['ci_high']:.1%} on time."
        )
    yield about_coverage(outcome)


def about_the_fleet(outcome: PeriodOutcome) -> str:
    means = outcome.summary["mean"]
    vehicles = outcome.vehicles_needed("peak_own_vehicles")
    taxis = (
        f", and {counted(means['taxi_rides'], 'ride')} by taxi"
        if means["taxi_rides"]
        else ""
    )
    return (
        f"The average day has {counted(means['runs'], 'run')}{taxis}. The busiest has "
        f"{counted(vehicles, 'vehicle')} out at once{', taxis aside' if taxis else ''}."
    )


def about_coverage(outcome: PeriodOutcome) -> str:
    replications = count(len(outcome.results[0].replayed.days), "time")
    if len(outcome.results) == 1:
        return (
            f"The day was simulated {replications}. The intervals cover its delays "
            "and no-shows, but not the choice of day: other days have other requests."
        )
    return (
        f"Each day was simulated {replications}. The intervals cover "
        "the choice of days, the planner's luck and the delays. "
        "They do not cover other seasons, or growth."
    )
