"""How a page opens, as a board paper does: one sentence, and four or five figures in tiles."""

from typing import NamedTuple

from scenarios.experiment.results import PeriodOutcome
from scenarios.outputs.pages import budget
from scenarios.outputs.pages.phrases import counted, few, money, roughly, share, value
from sim.replay.day import NOT_CARRIED
from sim.results.driven import is_all_on_the_day

_NOTICED = 0.001  # of rides. Fewer exceptions than this are told of below the chart


class Tile(NamedTuple):
    """Holds one figure that a page opens with, and the few words that go below it."""

    label: str
    figure: str
    note: str


def sentence(outcome: PeriodOutcome) -> str:
    """What it costs, and what riders get."""
    currency = outcome.scenario.currency
    mean = outcome.summary["mean"].to_dict()
    if budget.has_a_year(outcome):
        year = outcome.totals["year"]
        cost = f"A year of this service would cost about {roughly(budget.with_overhead(outcome), currency)}"
        if year["overhead"]:
            cost += " with overhead"
    else:
        cost = f"A day of this service costs {money(mean['cost'], currency)}"
    if not mean["served"]:
        return f"{cost}, and {'its own vehicles carry nobody' if mean['handed_on'] else 'nobody is carried'}."
    riders = f"{share(mean['kept_share'])} of accepted rides are carried on time"
    span = "day"
    if budget.has_a_year(outcome):
        span = "year"
        mean |= outcome.totals["year"].to_dict()
    not_as_asked = {
        "not carried": sum(mean[fate] for fate in NOT_CARRIED),
        "handed on": mean["handed_on"],
        "moved by over an hour": mean["denials"] - mean["unserved"] - mean["declined"],
    }
    others = [
        f"{counted(rides, 'ride')} a {span} {'is' if few(rides) == '1' else 'are'} {what}"
        for what, rides in not_as_asked.items()
        if rides > _NOTICED * mean["served"]
    ]
    if flat := mean["flat_batteries"]:
        batteries = "battery runs" if few(flat) == "1" else "batteries run"
        others.append(f"{few(flat)} {batteries} flat a {span}")
    *clauses, last = cost, riders, *others
    return f"{', '.join(clauses)}, and {last}."


def tiles(outcome: PeriodOutcome) -> list[Tile]:
    scenario = outcome.scenario
    currency = scenario.currency
    mean = outcome.summary["mean"].to_dict()
    trips = f"{counted(mean['passenger_trips'], 'trip')} a day"
    if (
        budget.has_a_year(outcome) and outcome.results[1:]
    ):  # whose mix of days may be another
        trips = f"over the {counted(len(outcome.results), 'day')} simulated"
    if scenario.reporting.overhead:
        trips += ", overhead aside"
    found = [
        *_of_money(outcome),
        Tile(
            "Cost per passenger trip",
            money(mean["cost_per_trip"], currency, exact=True),
            trips,
        ),
    ]
    if is_all_on_the_day(scenario.problem):
        wait = f"nine in ten within {value(mean['wait_p90'])} min"
        found.append(
            Tile(
                "Requests carried",
                share(mean["served_share"]),
                f"{counted(mean['served'], 'ride')} a day",
            ),
        )
        found.append(Tile("Mean wait", f"{value(mean['wait_mean'])} min", wait))
    else:
        found.append(
            Tile("On-time performance", share(mean["kept_share"]), "of accepted rides"),
        )
        found.append(
            Tile(
                "Denials a day",
                few(mean["denials"]),
                f"and {counted(mean['missed'] + mean['stranded'], 'missed trip')}",
            ),
        )
    return [*found[:4], _of_the_fleet(outcome)]


def _of_money(outcome: PeriodOutcome) -> list[Tile]:
    currency = outcome.scenario.currency
    mean = outcome.summary["mean"]
    if budget.has_a_year(outcome):
        year = outcome.totals["year"]
        days = counted(round(sum(outcome.year.counts.values())), "day")
        cost = roughly(budget.with_overhead(outcome), currency)
        label = "Cost a year, with overhead" if year["overhead"] else "Cost a year"
        found = [Tile(label, cost, f"{days} of service")]
        if year["fares"]:
            fares = f"after {roughly(year['fares'], currency)} in fares"
            found.append(
                Tile("Subsidy a year", roughly(year["subsidy"], currency), fares),
            )
        return found
    planned = outcome.summary["planned"]["cost"]
    note = (
        "on average"
        if is_all_on_the_day(outcome.scenario.problem)
        else f"planned {money(planned, currency)}"
    )
    found = [Tile("Cost a day", money(mean["cost"], currency), note)]
    if mean["fares"]:
        fares = f"after {money(mean['fares'], currency)} in fares"
        found.append(Tile("Subsidy a day", money(mean["subsidy"], currency), fares))
    return found


def _of_the_fleet(outcome: PeriodOutcome) -> Tile:
    mean = outcome.summary["mean"]
    note = f"{counted(mean['runs'], 'run')} a day"
    if mean["taxi_rides"]:
        note += f", and {counted(mean['taxi_rides'], 'ride')} by taxi"
    label = "Own vehicles at the peak" if mean["taxi_rides"] else "Vehicles at the peak"
    return Tile(label, value(outcome.vehicles_needed("peak_own_vehicles")), note)


def tiles_against(
    ours: PeriodOutcome,
    base: PeriodOutcome,
    base_name: str,
) -> list[Tile]:
    """One plan's figures, each with the other's below it."""

    has_appointments = base.summary["mean"].notna()["appointment_on_time_share"]

    def figures(outcome: PeriodOutcome) -> dict[str, str]:
        mean = outcome.summary["mean"]
        found = {
            "Cost a day": money(mean["cost"], outcome.scenario.currency),
            "On-time performance": share(mean["kept_share"]),
            "Appointments met": share(mean["appointment_on_time_share"]),
            "Rides over their time limit": share(mean["ride_over_limit_share"]),
            "Mean ride": f"{value(mean['ride_mean'])} min",
            "Runs driven a day": value(mean["runs"]),
        }
        del found["Mean ride" if has_appointments else "Appointments met"]
        return found

    theirs = figures(base)
    return [
        Tile(label, figure, f"{base_name}: {theirs[label]}")
        for label, figure in figures(ours).items()
    ]
