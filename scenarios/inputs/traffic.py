"""A scenario's traffic by road and hour: what its plan knows, and what only its replay meets."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from network import InputError, RoadNetwork, Speeds, TravelTimes
from network.basics.errors import refuse
from network.basics.notes import note
from network.basics.wording import Message
from network.hourly.causes import Causes
from network.hourly.periods import CYCLE, middles
from network.hourly.spots import TimedArea
from network.layering import in_traffic
from planner import Request
from scenarios.inputs.geography.speeds import read_speeds
from scenarios.inputs.kept import Kept
from scenarios.inputs.notes import TravelNote
from scenarios.inputs.settings.keys import Settings, Simulation
from scenarios.tables.files import Source

_ENOUGH_STRIKES = 4  # of an incident, among the simulated days
_LEAST_MATCHED = 0.5  # of the rows. With fewer, the ids may be another map's


class ListedTraffic:
    """Reads a scenario's tables of speeds once, and lays them on the roads of any of its days.

    Attributes:
        known, unforeseen: `network.speeds` and `simulation.speeds`.
    """

    def __init__(
        self, settings: Settings, roads: RoadNetwork | None, kept: Kept
    ) -> None:
        self._kept = kept
        self._settings = settings.network
        self._roads = roads
        self.known = self._read("network.speeds", settings.network.speeds)
        self.unforeseen = self._read("simulation.speeds", settings.simulation.speeds)
        if (
            roads
            and self.known
            and self.unforeseen
            and _is_faster(self.unforeseen, self.known, roads)
        ):
            note(
                TravelNote.FASTER_THAN_KNOWN(
                    table=self.unforeseen.name, known=self.known.name
                )
            )
        for sentence in _too_rare(settings.simulation):
            note(sentence)
        self._areas = tuple(
            TimedArea(area.lat, area.lon, area.km, area.factor, area.period)
            for area in settings.network.areas
            if area.period
        )

    def _read(self, key: str, source: Source | None) -> Speeds | None:
        if source is None:
            return None
        roads = self._roads

        def read() -> Speeds:
            speeds = read_speeds(source)
            return speeds.anchored(roads) if roads else speeds

        speeds = self._kept.get(key, read, source, roads)
        if self._roads:
            refuse(self._too_few(key, speeds, self._roads))
        return speeds

    def _too_few(self, key: str, speeds: Speeds, roads: RoadNetwork) -> Iterator[str]:
        matched = int(speeds.on(roads).matched.sum())
        may_be_few = matched > 0 and self._settings.unmatched == "leave out"
        if matched >= _LEAST_MATCHED * len(speeds) or may_be_few:
            return
        advice = "Are its ids those of another map?"
        if matched:
            advice += ' If it only covers more than this map, add [network] unmatched = "leave out".'
        yield (
            f"{key}: only {matched:,} of the {len(speeds):,} rows of {speeds.name} match a road "
            f"of this map. {advice}"
        )

    def open_roads(self, roads: RoadNetwork) -> RoadNetwork:
        """Without those that are known to be closed all day."""
        try:
            return roads.without_closed(self.known) if self.known else roads
        except InputError as error:
            raise InputError(f"network.speeds: with its speeds of 0, {error}") from None

    def slowed(self, travel: TravelTimes) -> TravelTimes:
        """Travel times in free flow, in the traffic that the plan knows of."""
        speeds = (self.known,) if self.known else ()
        causes = Causes(travel.congestion, speeds, self._areas)
        return in_traffic(travel, causes) if causes else travel

    def tell_of_coverage(
        self, travel: TravelTimes, requests: Sequence[Request]
    ) -> None:
        for speeds in filter(None, [self.known, self.unforeseen]):
            if self._roads and requests:
                note(
                    TravelNote.SPEEDS(
                        table=speeds.name,
                        matched=int(speeds.on(self._roads).matched.sum()),
                        listed=len(speeds),
                        share=_share_covered(speeds, travel, requests),
                    ),
                )


def _is_faster(speeds: Speeds, known: Speeds, roads: RoadNetwork) -> bool:
    """Whether it ever lists a higher speed for a road that is open."""
    for time in middles(sorted({0.0, *speeds.changes, *known.changes})):
        usual = known.on(roads).kmh(time)
        if ((speeds.on(roads).kmh(time) > usual) & (usual > 0)).any():
            return True
    return False


def _too_rare(simulation: Simulation) -> Iterator[Message]:
    days = simulation.replications
    for incident in simulation.incidents:
        probability = incident.probability
        if 0 < probability < 1 and probability * days < _ENOUGH_STRIKES:
            enough = math.ceil(_ENOUGH_STRIKES / probability)
            yield TravelNote.RARE_INCIDENT(
                probability=probability, days=days, enough=enough
            )


def _share_covered(
    speeds: Speeds, travel: TravelTimes, requests: Sequence[Request]
) -> float:
    """Of the km of the direct rides on empty roads: those with a speed at the ride's time."""
    roads = travel.roads
    assert roads is not None and travel.vertices is not None
    places = [(each.pickup.place, each.dropoff.place) for each in requests]
    ends = travel.vertices[np.array(places)]
    segments, counts = roads.router(travel.vertices).segments(*ends.T)
    starts = sorted({0.0, *speeds.changes})
    steps = (
        np.searchsorted(starts, [each.time % CYCLE for each in requests], "right") - 1
    )
    steps = np.repeat(steps, counts)
    times = middles(starts)
    covered = 0.0
    for step in np.unique(steps).tolist():
        driven = segments[steps == step]
        is_listed = ~np.isnan(speeds.on(roads).kmh(times[step])[driven])
        covered += roads.km[driven[is_listed]].sum()
    return float(covered / (roads.km[segments].sum() or 1))
