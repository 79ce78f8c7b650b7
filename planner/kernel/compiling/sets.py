"""A set of small whole numbers that adds, removes and lists in constant time each."""

import numpy as np
from numpy.typing import NDArray

from planner.kernel.compiling.jit import compiled, inlined
from planner.kernel.compiling.structs import Ints, Struct


class Subset(Struct):
    """The kernel keeps sets of routes or requests in this, to change them in constant time.

    The members are `items[:size]`, and everything else follows them.
    """

    items: Ints
    positions: Ints
    size: int


def subset(universe: int, full: bool = False) -> Subset:
    """None or all of `range(universe)`."""
    return Subset(
        items=np.arange(universe),
        positions=np.arange(universe),
        size=universe if full else 0,
    )


def assign_members(members: Subset, inside: NDArray[np.bool_]) -> None:
    """Make the members those numbers at which `inside` is true."""
    members.items[:] = np.argsort(~inside, kind="stable")
    members.size = int(inside.sum())
    members.positions[members.items] = np.arange(len(inside))


def contains_all(members: Subset) -> NDArray[np.bool_]:
    """For each number, whether it is a member."""
    return members.positions < members.size


@inlined
def contains(members: Subset, item: int) -> bool:
    return bool(members.positions[item] < members.size)


@compiled
def put(members: Subset, item: int, inside: bool) -> None:
    """Add `item` or take it out."""
    if contains(members, item) != inside:
        border = members.size if inside else members.size - 1
        other = members.items[border]
        position = members.positions[item]
        members.items[border] = item
        members.items[position] = other
        members.positions[item] = border
        members.positions[other] = position
        members.size += 1 if inside else -1
