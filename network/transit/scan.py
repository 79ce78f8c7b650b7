"""The connection scan of Dibbelt, Pajor, Strasser and Wagner (2018), compiled. Times are in seconds."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from network.basics.arrays import Flags, Floats, Ints
from network.basics.compiling import compile_cached
from network.basics.storage import digest


class Connections(NamedTuple):
    """Holds each hop of a bus from one stop to its next, in the order of leaving, for the scan."""

    leaves: Floats
    arrives: Floats
    origins: Ints
    targets: Ints
    runs: Ints
    board: Flags  # at its origin
    alight: Flags  # at its target


class Walks(NamedTuple):
    """Lists the stops near each of some places for the scan. Those of place n are from `firsts[n]` on."""

    firsts: Ints
    stops: Ints
    seconds: Floats


def _earliest_arrivals(
    hops: Connections,
    changes: Walks,
    access: Walks,
    egress: Walks,
    starts: Floats,
    bounds: Floats,
) -> Floats:
    """For each rider who sets out at their start. It is their bound, if no bus gets them there sooner."""
    count = len(changes.firsts) - 1
    ready = np.empty(count)  # to board at each stop
    arrived = np.empty(count)  # there by bus
    last_walk = np.empty(count)
    rider_aboard = np.full(hops.runs.max() + 1, -1)
    best = bounds.copy()
    for rider in range(len(starts)):
        if (
            access.firsts[rider] == access.firsts[rider + 1]
            or egress.firsts[rider] == egress.firsts[rider + 1]
        ):
            continue
        ready[:] = np.inf
        arrived[:] = np.inf
        last_walk[:] = np.inf
        for walk in range(access.firsts[rider], access.firsts[rider + 1]):
            ready[access.stops[walk]] = starts[rider] + access.seconds[walk]
        for walk in range(egress.firsts[rider], egress.firsts[rider + 1]):
            last_walk[egress.stops[walk]] = egress.seconds[walk]
        soonest = best[rider]
        for hop in range(np.searchsorted(hops.leaves, starts[rider]), len(hops.leaves)):
            if hops.leaves[hop] >= soonest:
                break
            if rider_aboard[hops.runs[hop]] != rider:
                if not hops.board[hop] or ready[hops.origins[hop]] > hops.leaves[hop]:
                    continue
                rider_aboard[hops.runs[hop]] = rider
            stop = hops.targets[hop]
            time = hops.arrives[hop]
            if hops.alight[hop] and time < arrived[stop]:
                arrived[stop] = time
                soonest = min(soonest, time + last_walk[stop])
                for walk in range(changes.firsts[stop], changes.firsts[stop + 1]):
                    other = changes.stops[walk]
                    ready[other] = min(ready[other], time + changes.seconds[walk])
        best[rider] = soonest
    return best


earliest_arrivals = compile_cached(
    _earliest_arrivals, digest(Path(__file__)), nogil=True
)
