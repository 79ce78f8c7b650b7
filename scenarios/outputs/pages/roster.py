"""What a designed roster changes, in words and in a few figures."""

from collections.abc import Iterator

from scenarios.notes import QuestionNote
from scenarios.outputs.pages import comparison, words
from scenarios.outputs.pages.opening import Tile
from scenarios.outputs.pages.phrases import (
    count,
    counted,
    few,
    is_clear,
    listed,
    money,
    value,
)
from scenarios.questions.roster.design import NEW, PRESENT, TRIALS, RosterDesign
from scenarios.questions.roster.holding_out import FEWEST_DAYS, FEWEST_OF_A_WEEKDAY


def _mean(design: RosterDesign, roster: str, metric: str) -> float:
    return float(design.comparison.outcomes[roster].summary["mean"][metric])


def everything(design: RosterDesign) -> Iterator[str]:
    """In the order of the page."""
    for sentences in (warnings, answers, about_the_staff, details, about_the_test):
        yield from sentences(design)


def warnings(design: RosterDesign) -> Iterator[str]:
    if not design.held_out:
        too_few = QuestionNote.RUNS_ON_OWN_DAYS(
            fewest=FEWEST_DAYS,
            of_a_weekday=FEWEST_OF_A_WEEKDAY,
        )
        yield f"{too_few} If the scenario picks only some of the table's days, give it more."
    if design.shortfall:
        yield design.shortfall
    target = design.scenario.planning.reliability
    on_time = _mean(design, NEW, "kept_share")
    if target and on_time < target:
        yield (
            f"The new roster misses the target: {on_time:.1%} of accepted rides "
            f"are carried on time, and plan.reliability asks for {target:.1%}."
        )
    yield from comparison.warnings(design.comparison)


def answers(design: RosterDesign) -> Iterator[str]:
    runs = design.headcounts[NEW].runs
    hours = value(_mean(design, NEW, "paid_hours"))
    has = f"The new roster has {counted(runs, 'run')} a day"
    if present := design.headcounts.get(PRESENT):
        yield (
            f"{has} and {hours} paid hours. The present one has "
            f"{few(present.runs)} and {value(_mean(design, PRESENT, 'paid_hours'))}."
        )
        yield from comparison.answers(design.comparison)
        yield about_idle_runs(design)
    else:
        cost = money(_mean(design, NEW, "cost"), design.scenario.currency)
        on_time = value(_mean(design, NEW, "kept_share"), "kept_share")
        yield (
            f"{has}, with {hours} paid hours. A day costs {cost}, "
            f"and {on_time} of accepted rides are carried on time."
        )


def about_idle_runs(design: RosterDesign) -> str:
    """What the present roster would save without them, and what is left for the design."""
    names, pay = design.idle
    caveat = "Plans have no reason to leave a paid run idle, so the present roster may have more to spare."
    if not names:
        return f"No run of the present roster was idle on all the days of the test. {caveat}"
    are, them = ("is", "it") if len(names) == 1 else ("are", "them")
    currency = design.scenario.currency
    beyond = f" Beyond that, {_worth_of_the_design(design)}."
    if comparison.saves_by_carrying_fewer(*design.comparison.outcomes.values()):
        beyond = ""
    return (
        f"Of the present roster, {count(len(names), 'run')} {are} not needed on any day of the test: "
        f"{listed(names)}. Dropping {them} saves {money(pay, currency)} a day in pay, with no new design."
        f"{beyond} {caveat}"
    )


def _worth_of_the_design(design: RosterDesign) -> str:
    """Against the present roster without its idle runs."""
    outcomes = design.comparison.outcomes
    gaps = outcomes[NEW].sample.less(outcomes[PRESENT].sample)
    gap = gaps.loc["cost"].to_dict()
    mean, low, high = (
        -gap[column] - design.idle.pay for column in ("difference", "ci_high", "ci_low")
    )
    direction = "saves"
    if mean < 0:
        direction = "loses"
        mean, low, high = -mean, -high, -low
    amount, least, most = (
        money(figure, design.scenario.currency) for figure in (mean, low, high)
    )
    interval = "" if least == most else f" (95% interval {least} to {most})"
    doubt = "" if is_clear(low, high) else ", which is no clear difference"
    return f"the design {direction} {amount} a day{interval}{doubt}"


def sentence(design: RosterDesign) -> str:
    if PRESENT not in design.comparison.outcomes:
        return next(answers(design))
    opening = comparison.sentence(design.comparison)
    names, pay = design.idle
    if not names:
        return opening
    return (
        f"{opening} On the days of the test, {count(len(names), 'idle run')} of the present roster "
        f"cost {money(pay, design.scenario.currency)} a day."
    )


def tiles(design: RosterDesign) -> list[Tile]:
    def figures(roster: str) -> dict[str, str]:
        staff = design.headcounts[roster]
        return {
            "Cost a day": money(
                _mean(design, roster, "cost"), design.scenario.currency
            ),
            "On-time performance": value(
                _mean(design, roster, "kept_share"), "kept_share"
            ),
            "Drivers": value(staff.drivers),
            "Runs a day": few(staff.runs),
            "Vehicles": value(staff.vehicles),
        }

    before = figures(PRESENT) if PRESENT in design.headcounts else {}
    return [
        Tile(label, figure, f"at present {before[label]}" if before else "")
        for label, figure in figures(NEW).items()
    ]


def about_the_staff(design: RosterDesign) -> Iterator[str]:
    new = design.headcounts[NEW]
    present = design.headcounts.get(PRESENT)
    choices = design.choices

    def against(field: str) -> str:
        return f", against {few(getattr(present, field))}" if present else ""

    takes = f"The new roster takes {count(new.drivers, 'driver')} and {count(new.vehicles, 'vehicle')}."
    if present:
        takes += f" The present one takes {present.drivers:,} and {present.vehicles:,}."
    spares = "none spare for leave and sickness, which runs.spare would add"
    if choices.spare:
        spares = f"{100 * choices.spare:g}% more for leave and sickness, whose pay is not in the cost"
    yield f"{takes} That is a driver for each run of the busiest day, and {spares}."
    if any(
        staff.drivers_with_days_off > staff.drivers
        for staff in design.headcounts.values()
    ):
        yield (
            "If nobody works more than five days a week, it takes "
            f"{count(new.drivers_with_days_off, 'driver')}{against('drivers_with_days_off')}."
        )
    if choices.split or any(staff.split for staff in design.headcounts.values()):
        yield (
            f"It has {counted(new.split, 'split shift')} a day{against('split')}. "
            "Each is one run, with one driver."
        )
    if choices.part_time and new.part_time is not None:
        yield (
            f"It has {counted(new.part_time, 'part-time run')} a day{against('part_time')}. "
            f"Those are the runs of under {choices.part_time.under / 60:.3g} hours."
        )


def details(design: RosterDesign) -> Iterator[str]:
    by_taxi = {name: _mean(design, name, "taxi_rides") for name in design.headcounts}
    if any(by_taxi.values()):
        before = f", against {value(by_taxi[PRESENT])}" if PRESENT in by_taxi else ""
        yield f"Of a day's rides, taxis take {value(by_taxi[NEW])}{before}."
    if PRESENT in design.headcounts:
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
        "Another seed gives another roster, and the intervals of cost cover that luck too. "
        f"It was measured with {count(len(TRIALS), 'shorter design')}, so they err on the wide side. "
        "The figures themselves are those of the roster that is given here."
    )
