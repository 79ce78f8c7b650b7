"""A year's budget in words: what it comes to, what it rests on, and how it sits beside reality."""

import math
from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

from network.basics.geodesy import MILE_KM
from scenarios.experiment.results import PeriodOutcome
from scenarios.experiment.year import ALIKE, Basis
from scenarios.inputs.settings.keys import Reporting
from scenarios.outputs.pages.phrases import counted, listed, money, roughly

# Passenger trips a revenue hour, of demand response in the US National Transit Database for 2021.
_NATIONAL_MEDIAN = 1.77
_NATIONAL_RANGE = (0.96, 3.61)  # eight in ten
_QUIET = 1 / 3  # of the requests of a usual weekday
_MOST_NAMED = 5
_NOTICED = 0.1  # as a share of what was reported
_DAYS = {
    "weekday": "weekday",
    "saturday": "Saturday",
    "sunday": "Sunday",
    ALIKE: "such day",
}


class Beside(NamedTuple):
    """Sets our figure beside one that the operator reported, for a row of the page's table."""

    metric: str
    reported: float
    ours: float

    @property
    def gap(self) -> float:
        return self.ours / self.reported - 1


def is_wanted(outcome: PeriodOutcome) -> bool:
    """One day is scaled up to a year only if the scenario speaks of one, and it is planned whole."""
    if outcome.one_day and outcome.one_day.plan.underway:
        return False
    reporting = outcome.scenario.reporting
    usual = Reporting(group_by=reporting.group_by, riders=reporting.riders)
    return len(outcome.results) > 1 or reporting.model_dump() != usual.model_dump()


def has_a_year(outcome: PeriodOutcome) -> bool:
    return is_wanted(outcome) and outcome.year.is_known and outcome.scenario.is_priced


def _so_many(days: float, name: str) -> str:
    return counted(days, _DAYS[name]) if days else f"no {_DAYS[name]}s"


def a_year(outcome: PeriodOutcome) -> str:
    """The subject of a sentence."""
    days = [
        _so_many(number, name) for name, number in outcome.year.counts.items() if number
    ]
    return f"A year of {listed(days)}"


def needs_subsidy(outcome: PeriodOutcome) -> bool:
    """Whether the subsidy is another figure than the cost."""
    return bool(outcome.summary["mean"]["fares"] or outcome.scenario.reporting.overhead)


def with_overhead(outcome: PeriodOutcome) -> float:
    """A year's whole cost."""
    year = outcome.totals["year"]
    return float(year["cost"] + year["overhead"])


def the_year(outcome: PeriodOutcome) -> str:
    currency = outcome.scenario.currency
    year = outcome.totals["year"]
    sentence = f"{a_year(outcome)} would cost about {roughly(year['cost'], currency)}"
    if year["overhead"]:
        sentence += f", plus {money(year['overhead'], currency)} of overhead"
    if year["fares"] and year["subsidy"] < 0:
        sentence += f", which its fares more than cover, by {roughly(-year['subsidy'], currency)}"
    elif needs_subsidy(outcome):
        fares = (
            f"after {roughly(year['fares'], currency)} in fares"
            if year["fares"]
            else "with no fares"
        )
        sentence += f", and {fares} would need a subsidy of {roughly(year['subsidy'], currency)}"
    return f"{sentence}."


def about_the_days(outcome: PeriodOutcome) -> Iterator[str]:
    """Where the year's days come from, or why there is no year."""
    if not (is_wanted(outcome) and outcome.scenario.is_priced):
        return
    year = outcome.year
    if year.basis is Basis.NONE:
        yield (
            "No year is given, since the days have labels and no dates. "
            "Set report.days_a_year or report.calendar to get one."
        )
    elif year.basis is Basis.FEW_DATES:
        yield "No year is given, since the table has too few dates to count its days by. Set report.calendar."
    elif year.basis is Basis.CALENDAR and ALIKE in year.counts:
        yield "Some days have labels that name no type of day, so all days count alike in the year."
    elif year.not_simulated and not outcome.scenario.day:
        yield (
            "No year is given, since the table is of one weekday, and report.calendar has other days too. "
            "Give the rows their dates, or use report.days_a_year."
        )
    elif year.not_simulated:
        missing = listed([f"no {_DAYS[name]}" for name in year.not_simulated])
        yield (
            f"No year is given, since {missing} was simulated, and the year has service on such days. "
            "Add one to requests.days, or say in report.calendar that there are none."
        )
    elif year.basis is Basis.TABLE:
        assumed = [_so_many(year.counts[name], name) for name in year.assumed]
        if len(assumed) == len(year.counts):
            yield "The table has no dates, so the year's days are assumed. Set report.calendar to give yours."
            return
        of_others = (
            f" Those say nothing of the rest, so it is assumed to have {listed(assumed)}."
            if assumed
            else ""
        )
        yield (
            f"The year's days of service are reckoned from the table's dates.{of_others} "
            "Set report.calendar to give your own, with your holidays."
        )


def about_odd_days(outcome: PeriodOutcome) -> Iterator[str]:
    """The simulated days that the year may well count wrongly."""
    year = outcome.year
    if not has_a_year(outcome):
        return
    if uncounted := [
        f"{_DAYS[name]}s" for name in dict.fromkeys(year.types) if not year.counts[name]
    ]:
        yield f"The year leaves out the simulated {listed(uncounted)}, since report.calendar has none."
    weekdays = [
        result
        for result, name in zip(outcome.results, year.types, strict=True)
        if name == "weekday"
    ]
    usual = median([len(result.rides) for result in weekdays] or [0])
    if quiet := [
        result.day for result in weekdays if len(result.rides) < _QUIET * usual
    ]:
        yield (
            f"Far fewer ride on {listed(quiet[:_MOST_NAMED])} than on other weekdays, which lowers the year. "
            "List any holiday in report.holidays, so that it counts as a Sunday."
        )


def beside_reported(outcome: PeriodOutcome) -> list[Beside]:
    """Our cost includes the overhead, as a reported one does."""
    keys = outcome.scenario.reporting.reported
    reported = keys.model_dump(exclude={"revenue_miles"})
    if keys.revenue_miles:
        reported["revenue_km"] = keys.revenue_miles * MILE_KM
    if keys.passenger_trips and keys.revenue_hours:
        reported["trips_per_revenue_hour"] = keys.passenger_trips / keys.revenue_hours
    year = outcome.totals["year"]
    ours = outcome.summary["mean"].to_dict() | year.to_dict()
    ours["peak_vehicles"] = outcome.vehicles_needed("peak_vehicles")
    if outcome.year.is_known:
        ours.update(outcome.in_a_year(["trips_per_revenue_hour"]).items())
    ours["cost"] = with_overhead(outcome) if outcome.scenario.is_priced else math.nan
    return [
        Beside(metric, figure, ours[metric])
        for metric, figure in reported.items()
        if figure
    ]


def against_reality(outcome: PeriodOutcome) -> Iterator[str]:
    beside = {
        row.metric: row for row in beside_reported(outcome) if not math.isnan(row.ours)
    }
    rate = outcome.summary["mean"]["trips_per_revenue_hour"]
    if row := beside.get("trips_per_revenue_hour"):
        yield _against_the_reported_rate(
            row,
            "cost" not in beside or beside["cost"].gap < 0,
        )
    elif rate > 0 and outcome.scenario.is_priced and outcome.is_optimised:
        yield _against_the_nation(rate)
    if row := beside.get("cost"):
        currency = outcome.scenario.currency
        yield (
            f"The operator reported a cost of {money(row.reported, currency)} for a year. With any overhead, "
            f"ours is {roughly(row.ours, currency)}: {abs(row.gap):.0%} {'less' if row.gap < 0 else 'more'}."
        )


def _against_the_reported_rate(row: Beside, may_be_too_low: bool) -> str:
    sentence = (
        f"The operator reported {row.reported:.2f} passenger trips a revenue hour, "
        f"and this schedule carries {row.ours:.2f}."
    )
    if abs(row.gap) <= _NOTICED:
        return sentence
    hours = f"{abs(row.gap):.0%} {'more' if row.gap > 0 else 'fewer'} revenue hours"
    sentence += f" At the reported rate the fleet's trips would take {hours}"
    if row.gap > 0 and may_be_too_low:
        sentence += (
            ", so a budget from this schedule is too low for the service as it is run"
        )
    return f"{sentence}."


def _against_the_nation(rate: float) -> str:
    low, high = _NATIONAL_RANGE
    if rate > high:
        place = "more than nine in ten"
    elif rate < low:
        place = "fewer than nine in ten"
    elif abs(rate / _NATIONAL_MEDIAN - 1) <= _NOTICED:
        place = "about as many as typical"
    else:
        place = "more than most" if rate > _NATIONAL_MEDIAN else "fewer than most"
    return (
        "This is the budget of an optimised schedule, and a real service is likely to cost more. "
        f"It carries {rate:.2f} passenger trips a revenue hour, {place} US demand-response services did "
        f"in 2021: their median was {_NATIONAL_MEDIAN}, and eight in ten lay between {low} and {high}. "
        "To compare with your own, give passenger_trips and revenue_hours in report.reported."
    )
