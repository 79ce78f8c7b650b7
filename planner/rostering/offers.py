"""The runs that can be put out, and what they cost."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from network.basics.arrays import Floats
from planner.model.fleet import Break, VehicleType
from planner.model.pay import idle_cost, paid_by
from planner.model.problem import Problem

Span = tuple[float, float]

# Minutes of a split shift, or half of one that is too short for two such.
SHORTEST_PART = 120.0
# So that of two rosters that cost the same, the shorter is chosen.
_UNPAID_MINUTE = 1e-3
_DEAD_MINUTE = 0.5  # before `first_needed`, in minutes of the run's pay
_SPLIT_STEP = 30.0  # minutes. On a finer grid there are too many split shifts to list.


class Shift(NamedTuple):
    """The roster search holds the hours of one run in this, with the number of its `Offer`.

    A split shift has a `gap`, from the end of its first part to the start of its second.
    """

    offer: int
    start: float
    end: float
    gap: Span | tuple[()] = ()

    @property
    def parts(self) -> list[Span]:
        if not self.gap:
            return [(self.start, self.end)]
        return [(self.start, self.gap[0]), (self.gap[1], self.end)]

    @property
    def length(self) -> float:
        """The minutes on duty."""
        return sum(end - start for start, end in self.parts)

    def on_duty(self, times: Floats) -> Floats:
        """1 at each of these rising times at which it is, and else 0."""
        profile = np.zeros(len(times))
        for part in self.parts:
            begins, ends = times.searchsorted(part)
            profile[begins:ends] = 1
        return profile


def shift_of(offer: int, parts: Sequence[Span]) -> Shift:
    """With one part, or two."""
    (start, leaves), (returns, end) = parts[0], parts[-1]
    return Shift(offer, start, end, (leaves, returns) if len(parts) > 1 else ())


def holds(parts: Sequence[Span], others: Sequence[Span]) -> bool:
    """Whether a run is on duty whenever another is."""
    return all(
        any(start <= begins and ends <= end for start, end in parts)
        for begins, ends in others
    )


class Pause(NamedTuple):
    """An `Offer` gives this break to every run, or part of one, of at least `shortest` minutes.

    `opens` and `closes` count from its start.
    """

    duration: float
    opens: float
    closes: float
    shortest: float


class Split(NamedTuple):
    """An `Offer` with this lets a run have two parts.

    They are at least `gap` minutes apart, and both lie within `spread` minutes.
    """

    gap: float
    spread: float


class PartTime(NamedTuple):
    """A roster's `Offer`s have this in common: the `most` share of runs shorter than `under` minutes."""

    under: float
    most: float


@dataclass(frozen=True)
class Offer:
    """This tells the roster search which runs one type can have from one depot, and what they cost.

    Attributes:
        vehicle_type: Its `count` is that of all the offers with its name together.
        depot_of: The type, in each day's fleet, whose depot it has. By default its own.
        stationed: The vehicles that its depot has already. It gets more only from
            those of the `count` that no depot has.
        at_once: The most of its runs that are out at once, whatever the `count`.
        first_needed: No ride has a use for a run before this time.
        last_needed: No ride has a use for the second part of a run that starts after this time.
    """

    vehicle_type: VehicleType
    starts: Sequence[float]
    lengths: Sequence[float]
    step: float
    pause: Pause | None = None
    split: Split | None = None
    part_time: PartTime | None = None
    depot_of: str | None = None
    stationed: int = 0
    at_once: float = math.inf
    first_needed: float = -math.inf
    last_needed: float = math.inf

    def allows(self, shift: Shift) -> bool:
        _, closes = self.vehicle_type.shift
        return (
            shift.length in self.lengths
            and shift.end <= closes
            and all(start in self.starts for start, _ in shift.parts)
            and (not shift.gap or self._allows_split(shift))
        )

    def _allows_split(self, shift: Shift) -> bool:
        (start, leaves), (returns, end) = shift.parts
        shortest = min(SHORTEST_PART, shift.length / 2)
        return (
            self.split is not None
            and returns - leaves >= self.split.gap
            and end - start <= self.split.spread
            and leaves > self.first_needed
            and returns <= self.last_needed
            and shift.length <= self.vehicle_type.max_duration
            and min(leaves - start, end - returns) >= shortest
        )

    def pay(self, length: float) -> float:
        """For a run of so many minutes, whether or not it goes out. A gap is not paid."""
        staffed = replace(self.vehicle_type, shift=(0.0, length))
        return idle_cost(paid_by(staffed, "roster")) + _UNPAID_MINUTE * length

    def price(self, shift: Shift) -> float:
        """Its pay, and more if it starts before there is any work.

        A run that is longer than its work costs the same wherever the slack lies. After
        the first pull-out the slack can take a ride, or a delay, and before it nothing.
        """
        dead = max(self.first_needed - shift.start, 0.0)
        return self.pay(shift.length) * (1 + _DEAD_MINUTE * dead / shift.length)

    def cost(self, shift: Shift) -> float:
        """Its `price`, and the fixed cost of its vehicle."""
        return self.price(shift) + self.vehicle_type.cost.fixed

    def break_in(self, part: Span | None) -> Break | None:
        """The `pause` in clock times."""
        if not (self.pause and part):
            return None
        start, end = part
        if end - start < self.pause.shortest:
            return None
        window = start + self.pause.opens, start + self.pause.closes
        return Break(self.pause.duration, window)

    def type_in(self, problem: Problem) -> VehicleType:
        """An offer serves all days, but each day numbers its places anew."""
        name = self.depot_of or self.vehicle_type.name
        there = next(
            (each for each in problem.fleet if each.name == name),
            self.vehicle_type,
        )
        return replace(self.vehicle_type, depot=there.depot, end_depot=there.end_depot)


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
    """Every unbroken one, and the split ones whose parts start about every half hour."""
    return [
        shift
        for number, offer in enumerate(offers)
        for length in offer.lengths
        for shift in _shifts_of_length(number, offer, length)
        if offer.allows(shift)
    ]


def _shifts_of_length(number: int, offer: Offer, length: float) -> Iterator[Shift]:
    for start in offer.starts:
        yield Shift(number, start, start + length)
    if not offer.split:
        return
    stride = math.ceil(_SPLIT_STEP / offer.step)
    starts = offer.starts[::stride]
    step = stride * offer.step
    on_grid = [count * step for count in range(1, math.ceil(length / step))]
    for first in on_grid if length >= 2 * SHORTEST_PART + step else [length / 2]:
        for start in starts:
            earliest = start + first + offer.split.gap
            latest = start + offer.split.spread - (length - first)
            for returns in starts:
                if earliest <= returns <= latest:
                    gap = start + first, returns
                    yield Shift(number, start, returns + length - first, gap)
