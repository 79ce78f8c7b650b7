"""What a roster as a whole has to keep to: the vehicles that there are, and the share of part-timers."""

import math
from collections.abc import Iterable, Sequence

from planner.rostering.offers import Offer, Shift, Span

_ROUNDING = 1e-9


def keeps_the_limits(offers: Sequence[Offer], shifts: Sequence[Shift]) -> bool:
    excess = sum(part_time_excess(offers[shift.offer], shift) for shift in shifts)
    return excess <= _ROUNDING and has_the_vehicles(offers, shifts)


def part_time_excess(offer: Offer, shift: Shift) -> float:
    """What a run adds to the part-timers, less what it adds to the number that is allowed."""
    if not offer.part_time:
        return 0.0
    if shift.length < offer.part_time.under:
        return 1 - offer.part_time.most
    return -offer.part_time.most


def has_the_vehicles(offers: Sequence[Offer], shifts: Sequence[Shift]) -> bool:
    """A vehicle belongs to one depot. It can go out again as soon as it is in, unless it has a range."""
    for numbers in offers_by_type(offers):
        needed = 0
        added = 0
        for number in numbers:
            offer = offers[number]
            own = [shift for shift in shifts if shift.offer == number]
            at_once = vehicles_needed(shift.parts for shift in own)
            if at_once > offer.at_once:
                return False
            vehicles = len(own) if has_a_range(offer) else at_once
            needed += vehicles
            added += max(vehicles - offer.stationed, 0)
        count, unstationed = vehicles_of([offers[number] for number in numbers])
        if needed > count or added > unstationed:
            return False
    return True


def has_a_range(offer: Offer) -> bool:
    """Every run is planned with all of `max_km`, so each needs a vehicle of its own."""
    return offer.vehicle_type.max_km < math.inf


def offers_by_type(offers: Sequence[Offer]) -> list[list[int]]:
    """The numbers of the offers that share their vehicles."""
    numbers: dict[str, list[int]] = {}
    for number, offer in enumerate(offers):
        numbers.setdefault(offer.vehicle_type.name, []).append(number)
    return list(numbers.values())


def vehicles_of(offers: Sequence[Offer]) -> tuple[float, float]:
    """Of the offers of one type: all their vehicles, and those that any of the depots may have."""
    count = offers[0].vehicle_type.count
    if count is None:
        return math.inf, math.inf
    return count, max(count - sum(offer.stationed for offer in offers), 0)


def vehicles_needed(runs: Iterable[Sequence[Span]]) -> int:
    """For runs with these parts. Without split shifts, it is the most that are out at once.

    Both parts of a split shift have the same vehicle, which another run may use in between.
    Each run takes the first vehicle that is free for it, so with split shifts fewer might do.
    """
    vehicles: list[list[Span]] = []
    for parts in sorted(map(list, runs)):
        for taken in vehicles:
            if not _overlap(parts, taken):
                taken += parts
                break
        else:
            vehicles.append(parts)
    return len(vehicles)


def _overlap(parts: Sequence[Span], others: Sequence[Span]) -> bool:
    for start, end in parts:
        for begins, ends in others:
            if start < ends and begins < end:
                return True
    return False
