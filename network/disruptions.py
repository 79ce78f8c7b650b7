"""What speeds and incidents that no plan knows of do to the drives between a problem's places.

It is all worked out beforehand, for each set of incidents that can strike together. So a replay
needs no map, and two jams that block each other's detour are as bad as they would be.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from weakref import WeakKeyDictionary

import numpy as np

from network.basics.errors import refuse
from network.basics.geodesy import distance
from network.basics.storage import digest
from network.hourly.causes import Causes
from network.hourly.layers import Hours, Layer, check_layer_count
from network.hourly.periods import middles
from network.hourly.speeds import Speeds
from network.hourly.spots import Incident
from network.layering import Moment, insist_on_open, layers_for
from network.travel import TravelTimes

MOST_INCIDENTS = 100
MOST_AT_ONCE = 6  # that may or may not strike, since each doubles the layers
_NEAR_KM = 100.0

Struck = frozenset[int]  # the numbers of the incidents that happen on one day


@dataclass(frozen=True, eq=False, repr=False)
class Disruptions:
    """Gives a replay each day's traffic, by which of its incidents happen. See `disruptions_of`.

    Attributes:
        probabilities: Of each incident.
        starts: When each step of the cycle begins.
        active: For each step, the incidents whose period it is in.
        layers: For each step, by which of those have struck.
        causes: With all the incidents, for drawing routes. Another process gets none.
    """

    probabilities: tuple[float, ...]
    starts: tuple[float, ...]
    active: tuple[Struck, ...]
    layers: tuple[Mapping[Struck, Layer | None], ...]
    causes: Causes = field(default_factory=Causes)

    @cached_property
    def key(self) -> str:
        """Changes with what it does to the drives."""
        layers = [
            [(sorted(struck), layer and layer.key) for struck, layer in step.items()]
            for step in self.layers
        ]
        return digest(self.probabilities, self.starts, layers)

    def __repr__(self) -> str:
        return f"<Disruptions {self.key}>"

    @property
    def certain(self) -> Struck:
        """The incidents that strike on every day."""
        chances = enumerate(self.probabilities)
        return frozenset(number for number, chance in chances if chance == 1)

    def hours(self, struck: Struck) -> Hours:
        steps = zip(self.active, self.layers, strict=True)
        layers = [by_struck[struck & active] for active, by_struck in steps]
        return Hours(self.starts, tuple(layers))

    def causes_of(self, struck: Struck) -> Causes:
        return _with_only(self.causes, struck)

    def without_map(self) -> Disruptions:
        return replace(self, causes=Causes())


_Asked = tuple[Speeds | None, tuple[Incident, ...]]
_KNOWN = WeakKeyDictionary[TravelTimes, tuple[_Asked, Disruptions]]()


def disruptions_of(
    travel: TravelTimes,
    speeds: Speeds | None,
    incidents: Sequence[Incident],
) -> Disruptions:
    """The latest are kept, since a search replays many plans in the same traffic."""
    asked = speeds, tuple(incidents)
    if travel not in _KNOWN or _KNOWN[travel][0] != asked:
        refuse(_faults(travel, *asked))
        _KNOWN[travel] = asked, _work_out(travel, *asked)
    return _KNOWN[travel][1]


def _faults(
    travel: TravelTimes,
    speeds: Speeds | None,
    incidents: Sequence[Incident],
) -> Iterator[str]:
    if speeds is not None and travel.roads is None:
        yield (
            "simulation.speeds lists speeds by road, and these travel times have no roads. "
            "Give a map in network.file, or use simulation.incidents or .slowdowns."
        )
    elif (
        speeds is not None
        and travel.roads
        and not speeds.on(travel.roads).matched.any()
    ):
        yield f"no row of {speeds.name} matches a road of this map. Are its ids those of another?"
    if len(incidents) > MOST_INCIDENTS:
        yield f"{len(incidents):,} incidents are more than the limit of {MOST_INCIDENTS}"
    elif incidents and travel.coordinates is None:
        yield (
            "simulation.incidents needs coordinates, and a matrix has none. "
            "Give a map or straight lines, or use simulation.slowdowns."
        )
    elif (count := _most_at_once(incidents)) > MOST_AT_ONCE:
        yield (
            f"simulation.incidents: {count} with a probability under 1 overlap in time, "
            f"and the limit is {MOST_AT_ONCE}. Study them in groups."
        )
    else:
        for number, incident in enumerate(incidents, 1):
            if km := _km_off_the_map(travel, incident):
                yield (
                    f"simulation.incidents, number {number}: it is {km:,.1f} km from "
                    "anywhere that a vehicle can drive. Are latitude and longitude swapped, "
                    "or is its km too small?"
                )


def _most_at_once(incidents: Sequence[Incident]) -> int:
    uncertain = [each for each in incidents if 0 < each.probability < 1]
    starts = [each.period[0] for each in uncertain]
    return max(
        (sum(each.holds_at(time) for each in uncertain) for time in starts), default=0
    )


def _km_off_the_map(travel: TravelTimes, incident: Incident) -> float:
    """0 if it reaches a road or, on straight lines, comes near a place."""
    points = travel.roads.points if travel.roads else travel.points
    assert points is not None
    away = distance(points, np.array([[incident.lat, incident.lon]]))
    if travel.roads:
        ends = points[travel.roads.tail], points[travel.roads.head]
        enters, leaves = incident.crossing(*ends)
        is_near = bool((enters < leaves).any())
    else:
        is_near = not len(points) or away.min() <= incident.km + _NEAR_KM
    return 0.0 if is_near else float(away.min())


def _work_out(
    travel: TravelTimes,
    speeds: Speeds | None,
    incidents: tuple[Incident, ...],
) -> Disruptions:
    causes = replace(
        travel.causes,
        congestion=travel.congestion,
        speeds=(*travel.causes.speeds, *filter(None, [speeds])),
        incidents=incidents,
    )
    starts = causes.changes
    check_layer_count(len(starts) // 2, 0)
    times = middles(starts)
    active = [
        frozenset(n for n, each in enumerate(incidents) if each.holds_at(time))
        for time in times
    ]
    possible = [list(_possible(numbers, incidents)) for numbers in active]
    moments = [
        Moment(_with_only(causes, struck), time)
        for time, sets in zip(times, possible, strict=True)
        for struck in sets
    ]
    found = iter(layers_for(travel, moments))
    layers = [{struck: next(found) for struck in sets} for sets in possible]
    disruptions = Disruptions(
        probabilities=tuple(incident.probability for incident in incidents),
        starts=tuple(starts),
        active=tuple(active),
        layers=tuple(layers),
        causes=causes,
    )
    insist_on_open(travel, disruptions.hours(disruptions.certain), causes)
    return disruptions


def _possible(numbers: Struck, incidents: Sequence[Incident]) -> Iterator[Struck]:
    """Each set of these incidents that can strike on one day."""
    certain = frozenset(n for n in numbers if incidents[n].probability == 1)
    uncertain = [n for n in sorted(numbers) if 0 < incidents[n].probability < 1]
    for size in range(len(uncertain) + 1):
        yield from map(certain.union, combinations(uncertain, size))


def _with_only(causes: Causes, struck: Struck) -> Causes:
    incidents = [each for n, each in enumerate(causes.incidents) if n in struck]
    return replace(causes, incidents=tuple(incidents))
