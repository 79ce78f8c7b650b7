"""Results and assumptions in plain words, for the terminal and the report."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from network.basics.clock import format_clock
from planner import Plan, VehicleType
from planner.model.fleet import breaks_of
from scenarios.inputs.assembly import LAST_MINUTE
from scenarios.inputs.scenario import Scenario
from scenarios.outputs.terms import per_km
from sim import Conditions, Outcome
from sim.reliability.search import describe
from sim.results.shifts import most_at_once


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def value(number: float, metric: str = "", signed: bool = False) -> str:
    """A figure with as many digits as mean something."""
    sign = "+" if signed else ""
    if math.isnan(number):
        return "–"
    if metric == "cost_per_trip":
        return f"{number:{sign},.2f}"
    if metric.endswith("_share"):
        return f"{100 * number:{sign}.1f} pt" if signed else f"{number:.1%}"
    decimals = 0 if abs(number) >= 1000 or float(number).is_integer() else 1
    return f"{number:{sign},.{decimals}f}"


def is_hired(vehicle_type: VehicleType) -> bool:
    """Whether each route is a trip that is bought, and not a vehicle's day."""
    cost = vehicle_type.cost
    paid_by_the_ride = cost.per_ride > 0 and not cost.fixed
    return paid_by_the_ride and vehicle_type.depot is None and vehicle_type.count != 1


def fleet_in_use(plan: Plan) -> str:
    """As in "8 minibuses and 68 taxi trips, at most 19 at once"."""
    # Where there are only so many, one taxi drives many trips.
    used = Counter[str]()
    for _, vehicle_type, _ in plan.itineraries():
        noun = vehicle_type.name.replace("_", " ")
        # Where there are only so many, one taxi drives many trips.
        if is_hired(vehicle_type) and vehicle_type.count is None:
            noun += " trip"
        used[noun] += 1
    groups = [_so_many(number, noun) for noun, number in used.items()]
    phrase = listed(groups) or "no vehicle"
    spans = [(route.stops[0].time, route.stops[-1].time) for route in plan.routes]
    peak = most_at_once(spans)
    if peak < len(plan.routes):
        phrase += f", at most {peak:,} at once"
    return phrase


def _so_many(number: int, noun: str) -> str:
    """As `count`, for a noun of the user's own."""
    if not noun[-1:].isalpha():
        return f"{number:,} of {noun}"
    if number != 1 and noun.endswith(("us", "ss", "x", "ch", "sh")):
        noun += "es"
    elif number != 1 and not noun.endswith("s"):
        noun += "s"
    return f"{number:,} {noun}"


def listed(items: Sequence[str]) -> str:
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"


def about_plan(plan: Plan) -> Iterator[str]:
    total = len(plan.problem.requests)
    served = len(plan.problem.requests) - len(plan.unserved)
    if served == total > 1:
        who = f"all {count(total, 'request')}"
    else:
        who = f"{served:,} of {count(total, 'request')}"
    yield (
        f"The plan serves {who} with {fleet_in_use(plan)}, at a planned cost of {plan.cost:,.2f}."
    )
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
    if "reliability" in plan.details:
        yield describe(plan.details["reliability"])


def about_changes(changes: pd.DataFrame, plan: Plan) -> Iterator[str]:
    found = Counter(changes["change"])
    yield (
        f"Against the earlier plan, {count(found['moved'], 'ride')} moved in time, "
        f"{found['reassigned']:,} only changed vehicle, {found['dropped']:,} dropped, "
        f"{found['added']:,} added and {found['cancelled']:,} cancelled: see changes.csv."
    )
    broken: Any = plan.details.get("promises_not_kept", {})
    for name, why in broken.items():
        yield f"  The promise to {name} is not kept: {why}"


def about_outcome(outcome: Outcome) -> Iterator[str]:
    cost = outcome.summary.loc["cost"].to_dict()
    on_time = outcome.summary.loc["on_time_share"].to_dict()
    days = len(outcome.days)
    if math.isnan(on_time["mean"]):
        riders = "nobody is carried"
    else:
        riders = f"{on_time['mean']:.1%} of rides are on time"
    yield (
        f"Over {count(days, 'simulated day')}, "
        f"a day costs {value(cost['mean'])} on average and {riders}."
    )
    if outcome.conditions.certain:
        yield "Nothing in this scenario is random, so all days are alike."
    elif days == 1:
        yield "One day cannot say how sure that is."
    elif not math.isnan(on_time["mean"]):
        yield (
            "With 95% confidence those averages lie within "
            f"{value(cost['ci_low'])} to {value(cost['ci_high'])} "
            f"and {on_time['ci_low']:.1%} to {on_time['ci_high']:.1%}. "
            f"One day in twenty has fewer than {on_time['p05']:.1%} on time."
        )


def assumptions(scenario: Scenario, conditions: Conditions) -> Iterator[str]:
    problem = scenario.problem
    if scenario.synthetic:
        yield "The requests are synthetic."
    low = min(problem.travel.congestion.factors)
    high = max(problem.travel.congestion.factors)
    if problem.travel.points is not None:
        source = "by the estimate from straight lines"
    elif problem.travel.roads:
        source = "at the speed limit on the fastest route"
    else:
        source = "in the travel table"
    if low == high:
        factor = f"{low:g} times"
    else:
        factor = f"{low:g} to {high:g} times, by the hour,"
    yield f"A drive takes {factor} what it would {source}."
    if problem.stop_time:
        yield f"Pulling in and parking takes {problem.stop_time:g} min at each address."
    for name in dict.fromkeys(vehicle_type.name for vehicle_type in problem.fleet):
        alike = [
            vehicle_type for vehicle_type in problem.fleet if vehicle_type.name == name
        ]
        yield _about_vehicles(
            alike,
            scenario.units,
        )
    yield "A ride is on time when no stop starts after the close of a window that the rider stated."
    yield from _about_delays(conditions)
    if conditions.dispatch == "none":
        yield "Drivers keep to the plan, whatever happens, and requests made on the day are declined."
    else:
        yield (
            "A dispatcher changes the plan during the day, "
            f"and a further vehicle needs {conditions.callout:g} min of notice."
        )
    if conditions.dispatch == "optimise":
        yield "Riders are promised their windows and not a minute, so a pickup may move within them."
    if conditions.negotiation and conditions.dispatch != "none":
        yield (
            "Riders accept any time that is offered within "
            f"{conditions.negotiation:g} min of the one that they asked for."
        )
    yield ("No interval covers errors in these assumptions.")


def _about_vehicles(vehicle_types: Sequence[VehicleType], units: str) -> str:
    """One type, or the runs of a roster that share it."""
    vehicle_type = vehicle_types[0]
    cost = vehicle_types[0].cost
    if vehicle_type.count is None:
        number = "As many as needed"
    else:
        total = sum(vehicle_type.count or 0 for vehicle_type in vehicle_types)
        number = f"Up to {total}"
    spaces = ", ".join(
        f"{amount} {space}" for space, amount in vehicle_type.capacity.items()
    )
    prices = {
        "a day": cost.fixed,
        "an hour": cost.per_hour,
        f"a {units.rstrip('s')}": cost.per_km / per_km("km", units),
        "a ride": cost.per_ride,
    }
    tariff = (
        " + ".join(f"{price:g} {unit}" for unit, price in prices.items() if price)
        or "no cost"
    )
    if cost.min_hours:
        tariff += f", for at least {cost.min_hours:g} hours"
    if cost.overtime:
        after, rate = cost.overtime
        tariff += f", and {rate:g} an hour beyond {after:g} min"
    terms = [f"{number} of {vehicle_type.name} ({spaces})"]
    if len(vehicle_types) > 1:
        terms.append("with the hours and breaks of the roster")
    else:
        opens, closes = vehicle_type.shift
        if closes < LAST_MINUTE:
            terms.append(f"{format_clock(opens)} to {format_clock(closes)}")
        terms += [
            f"with a break of {rest.duration:g} min" for rest in breaks_of(vehicle_type)
        ]
    if vehicle_type.max_km < math.inf:
        furthest = vehicle_type.max_km * per_km("km", units)
        terms.append(f"for at most {furthest:.4g} {units}")
    return f"{', '.join(terms)}, at {tariff}."


def _about_delays(conditions: Conditions) -> Iterator[str]:
    if conditions.travel_noise:
        legs = "as in the distribution given"
    else:
        legs = f"by about {conditions.travel_cv:.0%}"
    if conditions.travel_cv_decay and not conditions.travel_noise:
        legs += f" at {conditions.travel_cv_km:g} km (shorter ones by more)"
    yield (
        f"Each drive varies {legs}, each whole day by {conditions.day_cv:.0%}, "
        f"and each stop's service by {conditions.service_cv:.0%}."
    )
    yield (
        f"{conditions.no_show:.1%} of requests are no-shows, "
        f"which cost a wait of {conditions.no_show_wait:g} min, and {conditions.late_cancel:.1%} cancel late."
    )
    if conditions.slowdown != 1:
        yield f"Every drive takes {conditions.slowdown:g} times as long as planned."
    for start, end, factor in conditions.slowdowns:
        yield f"From {format_clock(start)} to {format_clock(end)} drives take {factor:g} times as long."
    if conditions.breakdown.probability:
        if math.isinf(conditions.breakdown.minutes):
            lasts = "for the rest of the day"
        else:
            lasts = f"for {conditions.breakdown.minutes:g} min on average"
        yield f"{conditions.breakdown.probability:.1%} of vehicles break down, {lasts}."
    if conditions.late_pullout.probability:
        yield (
            f"{conditions.late_pullout.probability:.1%} of vehicles start late, "
            f"by {conditions.late_pullout.minutes:g} min on average."
        )
    if conditions.overrun.probability:
        yield (
            f"{conditions.overrun.probability:.1%} of appointments overrun, "
            f"by {conditions.overrun.minutes:g} min on average. Drivers wait {conditions.patience:g} min."
        )
