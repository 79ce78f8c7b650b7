"""What a front offers, in money and minutes."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from planner import Front
from planner.model.criteria import CRITERIA
from scenarios.outputs.pages import words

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
    phrases = [
        _PHRASES[name].format(words.value(row[name]))
        for name in front.criteria
        if name in _PHRASES
    ]
    if set(front.criteria) - {"cost", *_PHRASES}:
        phrases.append(
            f"in simulation a mean ride of {words.value(row['simulated_ride_mean'])} "
            f"minutes and a mean wait of {words.value(row['simulated_wait_mean'])}",
        )
    return words.listed(phrases)


def sentences(front: Front, replayed: pd.DataFrame, currency: str) -> Iterator[str]:
    cheapest, *others = choices(front, replayed)
    least = cheapest.row["planned_cost"]
    yield (
        f"The cheapest plan costs {words.money(least, currency)} "
        f"a day, with {_service(front, cheapest.row)}."
    )
    if not others:
        yield "No plan was found that does better on any count, so there is nothing to trade."
    balanced = [choice for choice in others if choice.name == "Best balance"]
    for choice in dict.fromkeys(choice.number for choice in [*balanced, *others[-1:]]):
        (row,) = (other.row for other in others if other.number == choice)
        extra = row["planned_cost"] - least
        share = f" ({extra / least:.1%})" if least else ""
        yield f"Paying {words.money(extra, currency)} more a day{share} buys {_service(front, row)}."
