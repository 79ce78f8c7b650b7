"""Which breaks a timed route owes, and which of them it takes."""

from collections.abc import Sequence
from itertools import combinations

from planner.model.fleet import Break

_TOLERANCE = 1e-5


def is_owed(rest: Break, start: float, end: float) -> bool:
    if rest.owed_after is not None:
        return end - start > rest.owed_after + _TOLERANCE
    _, closes = rest.opening(start)
    ends_after_window = end > closes + _TOLERANCE
    starts_too_soon = rest.after_start or start < excused_from(rest) - _TOLERANCE
    return ends_after_window and starts_too_soon


def excused_from(rest: Break) -> float:
    """A route that starts then or later does not owe a break by the clock.

    One at a fixed time has to be over first.
    """
    opens, closes = rest.window
    return opens + rest.duration if opens == closes else opens


def identify(
    breaks: Sequence[Break],
    start: float,
    end: float,
    pauses: Sequence[tuple[float, float]],
) -> tuple[int, ...]:
    """The number of the break that each pause is. A pause is its time and the minutes that it has.

    A plan does not say, and a route may skip a break, so it is the reading that breaks fewest rules.
    """

    def faults(numbers: tuple[int, ...]) -> int:
        skipped = (rest for number, rest in enumerate(breaks) if number not in numbers)
        count = sum(is_owed(rest, start, end) for rest in skipped)
        for number, (time, room) in zip(numbers, pauses, strict=False):
            opens, closes = breaks[number].opening(start)
            if not opens - _TOLERANCE <= time <= closes + _TOLERANCE:
                count += 1
            if room < breaks[number].duration - _TOLERANCE:
                count += 1
        return count

    def rank(numbers: tuple[int, ...]) -> tuple[int, float]:
        return faults(numbers), sum(breaks[number].duration for number in numbers)

    taken = min(len(pauses), len(breaks))
    readings = combinations(range(len(breaks)), taken)
    return min(readings, key=rank)
