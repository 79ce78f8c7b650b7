"""What a reader has to know before any figure: the rows that none includes, and costs that are no money."""

from collections.abc import Iterator

from scenarios.inputs.demand import omissions
from scenarios.inputs.scenario import Scenario
from scenarios.inputs.settings.keys import STARTER_PRICES
from scenarios.outputs.pages.phrases import listed


def sentences(scenario: Scenario, of_a_study: bool = False) -> Iterator[str]:
    """A study's scenario has the rows that any of its options leaves out."""
    if counts := omissions.counts_by_cause(scenario.tables):
        total = counts.total()
        causes = listed([f"{rows:,} {cause}" for cause, rows in counts.most_common()])
        opening = "In some or all options, " if of_a_study else ""
        yield (
            f"{opening}{total:,} of {scenario.rows:,} rows {'is' if total == 1 else 'are'} "
            f"left out of every figure: {causes}. They are listed in left_out.csv."
        )
    if not scenario.is_priced:
        yield (
            "No cost here is money: a type of vehicle has no prices, so each of its km counts as 1. "
            "For a budget, give every type its cost."
        )
    if not scenario.synthetic and (assumed := _with_starter_prices(scenario)):
        yield (
            f"The prices of {listed(assumed)} are still those that dialaride init assumed. "
            "Put in your own before you quote a cost."
        )


def _with_starter_prices(scenario: Scenario) -> list[str]:
    names = [
        vehicle_type.name
        for vehicle_type in scenario.problem.fleet
        if all(
            getattr(vehicle_type.cost, key) == price
            for key, price in STARTER_PRICES.items()
        )
    ]
    return list(dict.fromkeys(names))
