"""Random numbers, one stream for each search (SplitMix64, by Steele, Lea and Flood)."""

import numpy as np

from planner.kernel.compiling.jit import compiled, inlined
from planner.kernel.compiling.structs import Floats, Ints, Struct


class Random(Struct):
    """Each compiled search draws from one of these streams, so that its seed repeats it."""

    state: int


def seeded(seed: int, stream: int = 0) -> Random:
    """An independent generator for each pair of seed and stream."""
    sequence = np.random.SeedSequence([seed % 2**64, stream])
    words = sequence.generate_state(1, np.uint64)
    return Random(state=int(words[0]) >> 1)


@inlined
def scramble(key: int) -> float:
    """A number in [0, 1) that looks random and depends on `key` alone."""
    bits = np.uint64(key)
    bits ^= bits >> np.uint64(30)
    bits *= np.uint64(0xBF58476D1CE4E5B9)
    bits ^= bits >> np.uint64(27)
    bits *= np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    mantissa = np.int64(bits >> np.uint64(11))
    return float(mantissa) / 2.0**53


@compiled
def uniform(random: Random) -> float:
    """A number in [0, 1)."""
    advanced = np.uint64(random.state) + np.uint64(0x9E3779B97F4A7C15)
    random.state = int(np.int64(advanced))
    return scramble(random.state)


@compiled
def below(random: Random, limit: int) -> int:
    """A whole number in [0, limit)."""
    return int(uniform(random) * limit)


@compiled
def shuffle(random: Random, items: Ints, count: int) -> None:
    """Put the first `count` items in random order."""
    for last in range(count - 1, 0, -1):
        other = below(random, last + 1)
        items[last], items[other] = items[other], items[last]


@compiled
def sort_by(items: Ints, count: int, keys: Floats) -> None:
    """Order the first `count` items by `keys[item]`. An insertion sort, as lists are short."""
    for index in range(1, count):
        item = items[index]
        position = index
        while position > 0 and keys[items[position - 1]] > keys[item]:
            items[position] = items[position - 1]
            position -= 1
        items[position] = item
