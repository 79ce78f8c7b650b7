"""Working out the layers of some travel times, from what slows their roads."""

from collections.abc import Hashable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np

from network.basics.arrays import Floats
from network.basics.errors import InputError
from network.basics.progress import tell
from network.basics.storage import Arrays, cached, digest
from network.hourly.causes import THREADS, Causes
from network.hourly.layers import Hours, Layer, check_layer_count
from network.hourly.periods import middles
from network.hourly.spots import Incident, slowing
from network.routing.graph import RoadGraph
from network.travel import TravelTimes

# The options of a study often have the same roads, and then hold each layer once.
_IN_MEMORY = WeakValueDictionary[str, Layer]()
_STATE_KEYS = WeakKeyDictionary[RoadGraph, dict[Hashable, str]]()


class Moment(NamedTuple):
    """Asks `layers_for` for the layer of one time, under some causes."""

    causes: Causes
    time: float


def in_traffic(travel: TravelTimes, causes: Causes) -> TravelTimes:
    """Free-flow travel times on roads, as these causes slow them by road and hour."""
    assert travel.roads is not None and travel.vertices is not None
    starts = causes.changes
    check_layer_count(len(starts) // 2, 0)
    moments = [Moment(causes, time) for time in middles(starts)]
    if len({_state_key(travel, moment) for moment in moments}) == 1:
        state = causes.state(travel.roads, 0.0)
        if len(state.open) == len(state.minutes):
            # One state needs no layers.
            minutes, km = state.router(travel.vertices).matrices(travel.vertices)
            return replace(travel, minutes=minutes, km=km, causes=causes)
    hours = Hours(tuple(starts), tuple(layers_for(travel, moments)))
    insist_on_open(travel, hours, causes)
    return replace(travel, hours=hours, causes=causes)


def insist_on_open(travel: TravelTimes, hours: Hours, causes: Causes) -> None:
    if pair := hours.never_open():
        origin, target = (travel.names[place] for place in pair)
        raise InputError(
            f"{causes.speeds[-1].name}: its speeds of 0 leave no way from {origin} to {target} "
            "at any time of day. Say when those roads open again, or give them a speed above 0.",
        )


def layers_for(travel: TravelTimes, moments: Sequence[Moment]) -> list[Layer | None]:
    """Each state is worked out once. One that the travel times already have is taken from them."""
    keys = [_state_key(travel, moment) for moment in moments]
    layers = dict[str, Layer | None]()
    for key, (_, time) in zip(keys, moments, strict=True):
        if key == _state_key(travel, Moment(travel.causes, time)):
            layers[key] = travel.hours.at(time) if travel.hours else None
    wanted = {
        key: moment
        for key, moment in zip(keys, moments, strict=True)
        if key not in layers
    }
    check_layer_count(len(wanted) + sum(map(bool, layers.values())), len(travel))
    build = partial(_layer, travel, _source_key(travel))
    with ThreadPoolExecutor(THREADS) as pool:
        built = pool.map(build, wanted, wanted.values())
        for number, (key, layer) in enumerate(zip(wanted, built, strict=True), 1):
            layers[key] = layer
            tell(number / len(wanted))
    return [layers[key] for key in keys]


def _state_key(travel: TravelTimes, moment: Moment) -> str:
    causes, time = moment
    if travel.roads is None:
        return digest(
            [(*_place(each), each.factor) for each in causes.incidents_at(time)]
        )
    known = _STATE_KEYS.setdefault(travel.roads, {})
    situation = causes.situation(time)
    if situation not in known:
        known[situation] = causes.state(travel.roads, time).key
    return known[situation]


def _place(incident: Incident) -> tuple[float, float, float]:
    return incident.lat, incident.lon, incident.km


def _source_key(travel: TravelTimes) -> str:
    """Changes with all that a layer depends on, besides the state of the roads."""
    code = sorted(Path(__file__).parent.glob("[hr]*/*.py"))
    roads = travel.roads.__getstate__().values() if travel.roads else ()
    places = travel.vertices, travel.points
    return digest(Path(__file__), *code, *roads, *places, travel.minutes, travel.km)


def _layer(travel: TravelTimes, source: str, state: str, moment: Moment) -> Layer:
    def build() -> Arrays:
        layer = Layer.of(_rows(travel, moment), travel.minutes, travel.km)
        return {"minutes": layer.minutes, "km": layer.km}

    key = digest(source, state)
    layer = _IN_MEMORY.get(key)
    if layer is None:
        layer = Layer(**(cached("matrices", key, build) if travel.roads else build()))
        _IN_MEMORY[key] = layer
    return layer


def _rows(travel: TravelTimes, moment: Moment) -> Iterator[tuple[Floats, Floats]]:
    """The minutes and the km out of each place in turn."""
    causes, time = moment
    if travel.roads is not None and travel.vertices is not None:
        router = causes.state(travel.roads, time).router(travel.vertices)
        yield from router.rows(travel.vertices)
        return
    points = travel.points
    assert points is not None
    incidents = causes.incidents_at(time)
    for origin, point in enumerate(points):
        factors = slowing(incidents, np.broadcast_to(point, points.shape), points)
        yield travel.minutes[origin] * factors, travel.km[origin]
