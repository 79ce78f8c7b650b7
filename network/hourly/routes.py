"""The roads that drives follow, each in the traffic of its own time."""

from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from weakref import WeakKeyDictionary

import numpy as np

from network.basics.arrays import Floats, Ints
from network.hourly.causes import THREADS, Causes, RoadState
from network.routing.router import Router
from network.streets import Streets

_Leg = tuple[str, int, int]  # the key of a state, and two vertices

# Finding them takes a router for each state, and a report draws the same ones several times.
_KNOWN = WeakKeyDictionary[Streets, dict[_Leg, Ints]]()
_ROUTERS = WeakKeyDictionary[Streets, dict[tuple[str, bytes], Router]]()
_MOST_ROUTERS = 32


def routes_of(
    roads: Streets,
    terminals: Ints,
    causes: Causes,
    ends: Ints,
    times: Floats,
) -> list[Ints]:
    """The segments between each two `ends`, which are among the terminals, at its time."""
    if not causes:
        return _split(*roads.router(terminals).segments(*ends.T))
    known = _KNOWN.setdefault(roads, {})
    states = {time: causes.state(roads, time) for time in set(times.tolist())}
    legs = [
        (states[time].key, origin, target)
        for time, (origin, target) in zip(times.tolist(), ends.tolist(), strict=True)
    ]
    wanted = defaultdict[str, list[_Leg]](list)
    for leg in dict.fromkeys(legs):
        if leg not in known:
            wanted[leg[0]].append(leg)
    if len(legs) == 1 and wanted:
        (state,) = states.values()
        known[legs[0]] = _one_of_many(roads, state, terminals, ends)
        wanted.clear()
    by_key = {state.key: state for state in states.values()}
    with ThreadPoolExecutor(THREADS) as pool:
        for found in pool.map(_find, map(by_key.get, wanted), wanted.values()):
            known |= found
    return [known[leg] for leg in legs]


def _one_of_many(roads: Streets, state: RoadState, terminals: Ints, ends: Ints) -> Ints:
    """Whoever asks for one leg at a time will ask again, so these routers are kept."""
    routers = _ROUTERS.setdefault(roads, {})
    key = state.key, terminals.tobytes()
    if key not in routers:
        if len(routers) == _MOST_ROUTERS:
            del routers[next(iter(routers))]
        routers[key] = state.router(terminals)
    segments, _ = routers[key].segments(*ends.T)
    return state.open[segments]


def _find(state: RoadState, legs: list[_Leg]) -> dict[_Leg, Ints]:
    ends = np.array([leg[1:] for leg in legs])
    segments, counts = state.router(ends.ravel()).segments(*ends.T)
    return dict(zip(legs, _split(state.open[segments], counts), strict=True))


def _split(segments: Ints, counts: Ints) -> list[Ints]:
    return np.split(segments, np.cumsum(counts))[:-1]
