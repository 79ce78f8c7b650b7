"""Runs fit the days that they were designed on, so `roster` and studies test them on others."""

from collections.abc import Callable, Hashable, Mapping
from typing import Generic, NamedTuple, TypeVar

from scenarios.questions.roster.staffing import MOST_DAYS, evenly

Day = TypeVar("Day", bound=Hashable)

FEWEST_DAYS = 6  # of which some can be held out
FEWEST_OF_A_WEEKDAY = 3
_ONE_IN = 4


class Division(NamedTuple, Generic[Day]):
    """Says which days a roster is designed on, and which it is tested on. `divide` makes one.

    Attributes:
        held_out: The days with rides that have no part in the design.
        tested: Those, or the design's own if there are none, and their share of the empty days.
    """

    designed: list[Day]
    held_out: list[Day]
    tested: list[Day]


def divide(
    requests: Mapping[Day, int],
    pattern_of: Callable[[Day], str],
) -> Division[Day]:
    """Of days with so many `requests`, not all none. A pattern with too few days holds none out."""
    days = [day for day, count in requests.items() if count]
    patterns: dict[str, list[Day]] = {}
    for day in days:
        patterns.setdefault(pattern_of(day), []).append(day)
    most = max(MOST_DAYS // len(patterns), FEWEST_OF_A_WEEKDAY + 1)
    designed = []
    for own in patterns.values():
        aside = []
        if len(days) >= FEWEST_DAYS and len(own) >= FEWEST_OF_A_WEEKDAY:
            aside = own[(len(own) - 1) % _ONE_IN :: _ONE_IN]
        designed += evenly([day for day in own if day not in aside], most)
    held_out = [day for day in days if day not in designed]
    tested = held_out or designed
    # Days with no rides are paid for too, so the test has its share of them.
    empty = [day for day, count in requests.items() if not count]
    share = evenly(empty, round(len(empty) * len(tested) / len(days)))
    return Division(designed, held_out, tested + share)
