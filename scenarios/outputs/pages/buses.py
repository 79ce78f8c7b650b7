"""What the terminal and the pages say of a service beside the fixed routes."""

from collections.abc import Iterator

from network.basics.geodesy import MILE_KM
from scenarios.experiment.results import PeriodOutcome
from scenarios.inputs.demand.omissions import Cause, counts_by_cause
from scenarios.inputs.scenario import Scenario
from scenarios.outputs.pages.phrases import count, money


def about_the_buses(outcome: PeriodOutcome) -> Iterator[str]:
    """Nothing, if there is no feed."""
    requests = outcome.accounts[["judged_by_corridor", "inside_corridor"]].sum()
    judged, inside = map(round, requests)
    if judged:
        yield _about_the_corridor(outcome, judged, inside)
        yield _about_ride_times(outcome)


def corridor_width(scenario: Scenario) -> str:
    km = scenario.transit.corridor
    return f"{km / MILE_KM:.2g} miles" if scenario.units == "miles" else f"{km:g} km"


def _about_the_corridor(outcome: PeriodOutcome, judged: int, inside: int) -> str:
    scenario = outcome.scenario
    near = f"both ends within {corridor_width(scenario)} of a bus route that is running at their time"
    if scenario.transit.corridor_only:
        others = counts_by_cause(scenario.tables)[Cause.OUTSIDE_CORRIDOR]
        return f"Only the {count(judged, 'request')} with {near} count, and {others:,} more are left out."
    said = f"Of {count(judged, 'request')}, {inside:,} ({inside / judged:.1%}) have {near}."
    means = outcome.summary["mean"]
    if inside < judged and means["cost"]:
        cost = means["cost_outside_corridor"]
        share = cost / means["cost"]
        said += f" The rest bear {money(cost, scenario.currency)} a day, or {share:.1%} of the cost."
    return said


def _about_ride_times(outcome: PeriodOutcome) -> str:
    means = outcome.summary["mean"]
    if not outcome.accounts["rides_with_a_bus"].any():
        return "No ride that is carried could be made by bus or on foot."
    share = (
        outcome.accounts["rides_with_a_bus"].sum() / outcome.accounts["served"].sum()
    )
    said = f"{share:.1%} of the rides carried could be made by bus or on foot."
    longer = outcome.accounts["longer_than_bus"].sum() / len(outcome.results)
    if not longer:
        return f"{said} None of those takes longer than that would."
    return (
        f"{said} Of those, {means['longer_than_bus_share']:.1%} take longer than that would, "
        f"which is {longer:.1f} a day, by {means['longer_than_bus_mean']:.1f} min on average."
    )
