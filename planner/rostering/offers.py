"""The runs that can be put out, and what they cost."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from planner.model.fleet import Break, VehicleType
from planner.model.pay import idle_cost, paid_by

_UNPAID_MINUTE = (
    1e-3  # so that of two rosters that cost the same, the shorter is chosen
)


class Shift(NamedTuple):
    """The roster search holds the hours of one run in this, with the number of its `Offer`."""

    offer: int
    start: float
    end: float

    @property
    def length(self) -> float:
        return self.end - self.start


class Pause(NamedTuple):
    """An `Offer` gives this break to every run of at least `shortest` minutes.

    `opens` and `closes` count from the run's start.
    """

    duration: float
    opens: float
    closes: float
    shortest: float


@dataclass(frozen=True)
class Offer:
    """This tells the roster search which runs one type can have, and what they cost.

    The type's `count` is the most that are out at once.
    """

    vehicle_type: VehicleType
    starts: Sequence[float]
    lengths: Sequence[float]
    step: float
    pause: Pause | None = None

    def allows(self, shift: Shift) -> bool:
        _, closes = self.vehicle_type.shift
        return (
            shift.length in self.lengths
            and shift.start in self.starts
            and shift.end <= closes
        )

    def pay(self, shift: Shift) -> float:
        """Whether or not it goes out."""
        staffed = replace(self.vehicle_type, shift=(shift.start, shift.end))
        return idle_cost(paid_by(staffed, "roster")) + _UNPAID_MINUTE * shift.length

    def break_in(self, shift: Shift | None) -> Break | None:
        """The `pause` in clock times."""
        pause = self.pause
        if not (pause and shift) or shift.length < pause.shortest:
            return None
        return Break(
            pause.duration,
            (shift.start + pause.opens, shift.start + pause.closes),
        )


def grid(
    vehicle_type: VehicleType,
    step: float,
    first: float,
    last: float,
) -> list[float]:
    """The starts between two times that the type's shift allows."""
    opens, closes = vehicle_type.shift
    numbers = range(
        math.ceil(max(opens, first) / step),
        math.floor(min(closes, last) / step) + 1,
    )
    return [number * step for number in numbers]


def all_shifts(offers: Sequence[Offer]) -> list[Shift]:
    shifts = [
        Shift(number, start, start + length)
        for number, offer in enumerate(offers)
        for start in offer.starts
        for length in offer.lengths
    ]
    return [shift for shift in shifts if offers[shift.offer].allows(shift)]


def has_the_vehicles(offers: Sequence[Offer], shifts: Iterable[Shift]) -> bool:
    """A vehicle can go out again as soon as it is in."""
    moves = [
        move
        for shift in shifts
        for move in [(shift.start, 1, shift.offer), (shift.end, -1, shift.offer)]
    ]
    out = Counter[int]()
    for _, change, offer in sorted(moves):
        out[offer] += change
        count = offers[offer].vehicle_type.count
        if count is not None and out[offer] > count:
            return False
    return True
