"""What a designed roster changes, in words and in a few figures."""

from collections.abc import Iterator, Sequence
from statistics import mean
from typing import NamedTuple

from planner import Plan
from scenarios.outputs.pages import comparison, words
from scenarios.outputs.pages.opening import Tile
from scenarios.outputs.pages.phrases import count, money, value
from scenarios.questions.roster.design import NEW, PRESENT, TRIALS, RosterDesign
from scenarios.questions.roster.holding_out import FEWEST_DAYS
from sim.results.shifts import most_at_once


class Outline(NamedTuple):
    """A roster's figures on the average day of the test, for the tiles that open its page."""

    runs: float
    most_at_once: int
    paid_hours: float
    taxi_trips: float

    on_time: float
    cost: float


def shifts_of(plan: Plan) -> list[tuple[float, float]]:
    """Of the day's runs, whether or not they go out."""
    return [
        vehicle_type.shift
        for vehicle_type in plan.problem.fleet
        if vehicle_type.depot is not None
        for _ in range(vehicle_type.count or 0)
    ]


def _taxi_trips(plan: Plan) -> int:
    return sum(
        step.visit.kind == "pickup"
        for _, vehicle_type, route in plan.itineraries()
        if vehicle_type.depot is None
        for step in route
    )


def outlines(design: RosterDesign) -> dict[str, Outline]:
    found = {}
    for name, outcome in design.comparison.outcomes.items():
        plans: Sequence[Plan] = design.plans[name]
        shifts = list(map(shifts_of, plans))
        means = outcome.summary["mean"]
        found[name] = Outline(
            runs=mean(map(len, shifts)),
            most_at_once=max(map(most_at_once, shifts)),
            paid_hours=mean(
                sum(end - start for start, end in day) / 60 for day in shifts
            ),
            taxi_trips=mean(map(_taxi_trips, plans)),
            on_time=means["kept_share"],
            cost=means["cost"],
        )
    return found


def everything(design: RosterDesign) -> Iterator[str]:
    """In the order of the page."""
    for sentences in (warnings, answers, details, about_the_test):
        yield from sentences(design)


def warnings(design: RosterDesign) -> Iterator[str]:
    if not design.held_out:
        yield (
            f"There are too few days to hold any out of the design: that takes {FEWEST_DAYS} with rides, "
            "and 3 of a weekday that has its own runs. "
            "So these figures are of the days that the runs were made for, and flatter them. "
            "If the scenario picks only some of the table's days, give it more."
        )
    if design.shortfall:
        yield design.shortfall
    target = design.scenario.planning.reliability
    on_time = outlines(design)[NEW].on_time
    if target and on_time < target:
        yield (
            f"The new roster misses the target: {on_time:.1%} of accepted rides "
            f"are carried on time, and plan.reliability asks for {target:.1%}."
        )
    yield from comparison.warnings(design.comparison)


def answers(design: RosterDesign) -> Iterator[str]:
    found = outlines(design)
    new = found[NEW]
    runs = f"The new roster has {value(new.runs)} {'run' if new.runs == 1 else 'runs'} a day"
    if present := found.get(PRESENT):
        yield (
            f"{runs} and {value(new.paid_hours)} paid hours. "
            f"The present one has {value(present.runs)} and {value(present.paid_hours)}."
        )
        yield from comparison.answers(design.comparison)
    else:
        yield (
            f"{runs}, with {value(new.paid_hours)} paid hours. "
            f"A day costs {money(new.cost, design.scenario.currency)}, "
            f"and {value(new.on_time, 'kept_share')} of accepted rides are carried on time."
        )


def sentence(design: RosterDesign) -> str:
    if PRESENT in design.comparison.outcomes:
        return comparison.sentence(design.comparison)
    return next(answers(design))


def tiles(design: RosterDesign) -> list[Tile]:
    def figures(outline: Outline) -> dict[str, str]:
        return {
            "Cost a day": money(outline.cost, design.scenario.currency),
            "On-time performance": value(outline.on_time, "kept_share"),
            "Runs a day": value(outline.runs),
            "Vehicles on duty at once": value(outline.most_at_once),
            "Paid hours a day": value(outline.paid_hours),
        }

    found = outlines(design)
    before = figures(found[PRESENT]) if PRESENT in found else {}
    return [
        Tile(label, figure, f"at present {before[label]}" if before else "")
        for label, figure in figures(found[NEW]).items()
    ]


def details(design: RosterDesign) -> Iterator[str]:
    found = outlines(design)
    new = found[NEW]
    present = found.get(PRESENT)
    if new.taxi_trips or (present and present.taxi_trips):
        before = f", against {value(present.taxi_trips)}" if present else ""
        yield f"Of a day's rides, taxis take {value(new.taxi_trips)}{before}."
    if present:
        yield from comparison.about_the_year(design.comparison)
        yield from comparison.for_riders(design.comparison)
        return
    outcome = design.comparison.outcomes[NEW]
    yield from words.about_the_budget(outcome)
    yield words.not_carried_in(outcome)
    yield "The scenario has no roster, so there is no saving to report. Name yours in the key roster."


def about_the_test(design: RosterDesign) -> Iterator[str]:
    outcomes = design.comparison.outcomes
    days = count(design.designed_on, "day")
    if design.held_out:
        tested = count(len(outcomes[NEW].results), "other day")
        yield f"The runs were designed on {days}, and these figures are of {tested}."
    if PRESENT in outcomes:
        yield (
            "Each day was planned afresh for both rosters, with the same search, "
            "and every run is paid in full."
        )
    yield words.about_coverage(outcomes[NEW])
    yield (
        "Another seed gives another roster, and the intervals cover that luck too. "
        f"It was measured with {count(len(TRIALS), 'shorter design')}, so they err on the wide side. "
        "The figures themselves are those of the roster that is given here."
    )
