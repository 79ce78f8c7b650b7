"""Whether a table's actual times were copied from its scheduled ones, and never recorded.

A stop's delay is its actual time less its scheduled one. Real delays scatter. Those of copies lie
within one minute of each other, even if the copies were rounded or moved by a constant.

Drivers who wait for their time put many real pickups on one delay, and chance puts some
drop-offs there. So one end alone needs a much larger share than both ends of a ride do.
"""

import math
from typing import NamedTuple

import numpy as np

from network.basics.arrays import Floats
from network.basics.clock import DAY
from network.basics.wording import Message, Wording
from scenarios.tables.cells import Moment

_ALIKE = 0.999  # minutes: rounding moves a time by less than one
_FEWEST_RIDES = 4  # for all their stops to share one delay by no chance
_FEWEST_FOR_A_SHARE = 20
_OF_RIDES = 0.5
_OF_PICKUPS = 0.95
_OF_DROPOFFS = 0.75


class Copied(Wording):
    """Which of a table's actual times are copies."""

    RIDES = (
        "{table}: the actual times of {count:,} of {total:,} rides are the scheduled ones{shift}, "
        "to the minute."
    )
    PICKUPS = (
        "{table}: {count:,} of {total:,} actual pickup times are the scheduled ones{shift}, "
        "to the minute."
    )
    DROPOFFS = (
        "{table}: {count:,} of {total:,} actual drop-off times are the scheduled ones{shift}, "
        "to the minute."
    )


class _Commonest(NamedTuple):
    """The minute that holds the most of some delays."""

    holds: np.ndarray  # for each of them
    delay: float


def delay_of(actual: Moment | None, scheduled: Moment | None) -> float:
    """In minutes, the short way round the clock. NaN if either time is missing."""
    if actual is None or scheduled is None:
        return math.nan
    return (actual.minutes - scheduled.minutes + DAY / 2) % DAY - DAY / 2


def are_all_copies(delays: Floats) -> bool:
    """Whether some rides, such as a run's, have one delay throughout. Each is a row of its two delays."""
    whole = delays[~np.isnan(delays).any(axis=1)]
    return len(whole) >= _FEWEST_RIDES and bool(np.ptp(whole) <= _ALIKE)


def copies_in(table: str, delays: Floats) -> Message | None:
    """What is copied, if so much is that the table shows nothing. Each ride is a row of its two delays."""
    whole = delays[~np.isnan(delays).any(axis=1)]
    if len(whole) >= _FEWEST_FOR_A_SHARE or are_all_copies(whole):
        pickups, dropoffs = map(_commonest, whole.T)
        copied = pickups.holds & dropoffs.holds
        if copied.mean() > _OF_RIDES:
            shift = _shift(pickups.delay, dropoffs.delay)
            return Copied.RIDES(
                table=table,
                count=int(copied.sum()),
                total=len(whole),
                shift=shift,
            )
    ends = [(Copied.PICKUPS, _OF_PICKUPS), (Copied.DROPOFFS, _OF_DROPOFFS)]
    for column, (wording, share) in zip(delays.T, ends, strict=True):
        known = column[~np.isnan(column)]
        if len(known) < _FEWEST_FOR_A_SHARE:
            continue
        copied, delay = _commonest(known)
        if copied.mean() >= share:
            return wording(
                table=table,
                count=int(copied.sum()),
                total=len(known),
                shift=_shift(delay),
            )
    return None


def _commonest(delays: Floats) -> _Commonest:
    ordered = np.sort(delays)
    counts = np.searchsorted(ordered, ordered + _ALIKE, "right") - np.arange(
        len(ordered),
    )
    least = ordered[counts.argmax()]
    holds = (delays >= least) & (delays <= least + _ALIKE)
    return _Commonest(holds, float(np.median(delays[holds])))


def _shift(*delays: float) -> str:
    """In words. Less than a minute is rounding."""
    if max(map(abs, delays)) < _ALIKE:
        return ""
    minutes = dict.fromkeys(f"{round(delay):+d}" for delay in delays)
    return f" moved by {' and '.join(minutes)} min"
