"""What a front offers, in money and minutes."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from planner import Front
from planner.model.criteria import CRITERIA
from scenarios.outputs.pages import phrases
from scenarios.outputs.pages.opening import Tile
from sim.results.measures import MEASURES

_SHOWN = 5  # plans
_PHRASES = {
    "vehicles": "{} vehicles",
    "drive_time": "{} minutes of driving",
    "delay": "arrivals that are {} minutes later than they could be, in all",
    "mean_ride": "a mean ride of {} minutes",
    "excess_ride": "{} minutes of detours in all",
}


class Choice(NamedTuple):
    """A plan that is worth a look. `row` has its planned and simulated figures."""

    number: int
    name: str
    row: dict[str, Any]


def choices(front: Front, replayed: pd.DataFrame) -> list[Choice]:
    """The cheapest, the best on each criterion, the best balance, and others that are spread between."""
    costs = replayed["planned_cost"].to_numpy()
    names = {int(costs.argmin()): "Cheapest"}
    names.setdefault(front.plans.index(front.pick()), "Best balance")
    for criterion in front.criteria:
        if criterion != "cost":
            label = CRITERIA[criterion].partition(" (")[0].lower()
            names.setdefault(
                int(front.table[criterion].argmin()),
                f"{'Fewest' if criterion == 'vehicles' else 'Least'} {label}",
            )
    ranges = (front.table.max() - front.table.min()).replace(0, 1)
    points = (front.table / ranges).to_numpy()
    while len(names) < min(_SHOWN, len(front)):
        gaps = np.linalg.norm(points[:, None] - points[list(names)], axis=2).min(axis=1)
        names[int(gaps.argmax())] = "In between"
    rows: Any = replayed.to_dict("records")
    shown = sorted(list(names)[:_SHOWN], key=costs.__getitem__)
    return [Choice(number, names[number], rows[number]) for number in shown]


def _service(front: Front, row: dict[str, Any]) -> str:
    """With its ride and its wait in minutes, where no criterion is in those."""
    parts = [
        _PHRASES[name].format(phrases.value(row[name]))
        for name in front.criteria
        if name in _PHRASES
    ]
    if set(front.criteria) - {"cost", *_PHRASES}:
        parts.append(
            f"in simulation a mean ride of {phrases.value(row['simulated_ride_mean'])} "
            f"minutes and a mean wait of {phrases.value(row['simulated_wait_mean'])}",
        )
    return phrases.listed(parts)


def sentences(front: Front, replayed: pd.DataFrame, currency: str) -> Iterator[str]:
    cheapest, *others = choices(front, replayed)
    least = cheapest.row["planned_cost"]
    yield (
        f"The cheapest plan costs {phrases.money(least, currency)} "
        f"a day, with {_service(front, cheapest.row)}."
    )
    if not others:
        yield "No plan was found that does better on any count, so there is nothing to trade."
    balanced = [choice for choice in others if choice.name == "Best balance"]
    for choice in dict.fromkeys(choice.number for choice in [*balanced, *others[-1:]]):
        (row,) = (other.row for other in others if other.number == choice)
        extra = row["planned_cost"] - least
        share = f" ({extra / least:.1%})" if least else ""
        amount = phrases.money(extra, currency)
        yield f"As planned, paying {amount} more a day{share} buys {_service(front, row)}."


def tiles(front: Front, replayed: pd.DataFrame, currency: str) -> list[Tile]:
    """Of the best balance in simulation, against the cheapest plan."""
    balanced = replayed.iloc[front.plans.index(front.pick())]
    cheapest = replayed.iloc[replayed["planned_cost"].argmin()]
    found = []
    for metric in ("cost", "on_time_share", "ride_mean", "wait_mean"):
        ours, theirs = (
            phrases.in_units(plan[f"simulated_{metric}"], metric, currency=currency)
            for plan in (balanced, cheapest)
        )
        found.append(
            Tile(MEASURES[metric].label, ours, f"simulated; cheapest plan {theirs}"),
        )
    return found
