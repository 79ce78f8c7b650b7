"""Spans of clock time, over the two days that a day of service can touch."""

from collections.abc import Iterable
from typing import TypeVar

from network.basics.arrays import Floats
from network.basics.clock import DAY

Period = tuple[float, float]  # from when until when, in minutes after midnight
Time = TypeVar("Time", float, Floats)

CYCLE = 2 * DAY  # after which all traffic repeats
ALL_DAY = (0.0, DAY)


def since_start(start: Time, time: float) -> Time:
    """The minutes since something that happens every day last began."""
    return (time - start) % DAY


def every_day(times: Iterable[float]) -> set[float]:
    """These clock times, on each day of the cycle."""
    return {time % DAY + midnight for time in times for midnight in (0.0, DAY)}


def middles(starts: list[float]) -> list[float]:
    """A time well inside each step of the cycle, where no rounding can matter."""
    ends = [*starts[1:], CYCLE]
    return [(start + end) / 2 for start, end in zip(starts, ends, strict=True)]
