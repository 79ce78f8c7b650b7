"""A vehicle's spaces and their substitutes, as plain sums that must stay within a capacity.

By Hall's theorem everyone aboard has a space exactly when every set of needs is no larger than
the spaces that may serve that set.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from network import InputError
from planner.model.problem import Problem

Counts = NDArray[np.int64]

_MOST_SUBSTITUTED = 12


def loads_and_capacities(problem: Problem) -> tuple[Counts, Counts]:
    """A row for each request and one for each vehicle type, with a column for each sum."""
    requests = problem.requests
    fleet = problem.vehicle_types
    columns = []
    for needs, spaces in _binding_sets(problem):
        load = [_total(request.uses, needs) for request in requests]
        room = [_total(vehicle_type.capacity, spaces) for vehicle_type in fleet]
        columns.append((load, room))
    # Every request takes one share of a vehicle.
    crowd = _most_aboard(problem)
    if any(request.alone for request in requests):
        # Whoever rides alone takes them all.
        load = [crowd if request.alone else 1 for request in requests]
        columns.append((load, [crowd] * len(fleet)))
    if not all(vehicle_type.shared for vehicle_type in fleet):
        room = [crowd if vehicle_type.shared else 1 for vehicle_type in fleet]
        columns.append(([1] * len(requests), room))
    loads = np.array([load for load, _ in columns], np.int64)
    loads = loads.reshape(len(columns), len(requests)).T
    capacities = np.array([room for _, room in columns], np.int64)
    capacities = capacities.reshape(len(columns), len(fleet)).T
    return loads, np.minimum(capacities, loads.sum(axis=0))


def _most_aboard(problem: Problem) -> int:
    """No vehicle ever holds more requests than this."""
    requests = problem.requests
    if not all(any(request.uses.values()) for request in requests):
        return len(requests)
    sizes = [sum(vehicle_type.capacity.values()) for vehicle_type in problem.fleet]
    return min(len(requests), max([1, *sizes]))


def _total(counts: Mapping[str, int], spaces: Iterable[str]) -> int:
    return sum(counts.get(space, 0) for space in spaces)


def _binding_sets(problem: Problem) -> Iterator[tuple[tuple[str, ...], set[str]]]:
    """The sets of needs whose condition does not follow from those of other sets."""
    used = sorted(
        {need for r in problem.requests for need, count in r.uses.items() if count},
    )
    serving = {need: {need, *problem.substitutes.get(need, ())} for need in used}
    shared = [a for a in used if any(serving[a] & serving[b] for b in used if b != a)]
    if len(shared) > _MOST_SUBSTITUTED:
        raise InputError(
            f"at most {_MOST_SUBSTITUTED} sorts of space can have substitutes in common",
        )
    for need in used:
        if need not in shared:
            yield (need,), serving[need]
    for size in range(1, len(shared) + 1):
        for needs in combinations(shared, size):
            spaces = set().union(*(serving[need] for need in needs))
            complete = all(
                need in needs or not serving[need] <= spaces for need in shared
            )
            if complete and _connected([serving[need] for need in needs]):
                yield needs, spaces


def _connected(sets: list[set[str]]) -> bool:
    reached = sets[0]
    for _ in sets:
        reached = reached.union(*(other for other in sets if other & reached))
    return all(other <= reached for other in sets)


def pack(loads: Counts, capacities: Counts) -> tuple[Counts, Counts, int]:
    """Each row as one integer, and the guard bits, of which each field has one on top."""
    largest = capacities.max(axis=0, initial=0)
    # A load that fits, plus one request, must neither spill over nor borrow past its guard.
    widths = np.array([int(most).bit_length() + 1 for most in largest], np.int64)
    if widths.sum() > 63:
        raise InputError(
            f"the fleet's {len(widths)} limits on spaces are more than the planner can track. "
            "Merge sorts of space, or drop substitutes that never matter.",
        )
    shifts = np.cumsum(widths) - widths
    guards = int((1 << (shifts + widths - 1)).sum())
    packed_loads = (np.minimum(loads, largest + 1) << shifts).sum(axis=1)
    packed_capacities = (capacities << shifts).sum(axis=1) + guards
    return packed_loads, packed_capacities, guards
