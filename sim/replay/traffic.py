"""The drives as they really go on each day, which no plan or dispatcher knows."""

from typing import NamedTuple

from network import TravelTimes
from network.disruptions import Struck
from sim.replay.conditions import Conditions
from sim.replay.draws import DrawSource
from sim.replay.legs import Junctions
from sim.replay.own_delays import Paths

_DAYS_KEPT = 64  # with different incidents


class Roads(NamedTuple):
    """Gives the drivers of one day its real drives, and the junctions along them."""

    travel: TravelTimes
    junctions: Junctions | None
    paths: Paths


class RealTraffic:
    """Gives each day of a replay its `Roads`, by the incidents that strike on it."""

    def __init__(self, travel: TravelTimes, conditions: Conditions) -> None:
        self._usual = travel
        self._congestion = conditions.congestion(travel.congestion)
        self._disruptions = conditions.disruptions(travel)
        self._known = dict[Struck, Roads]()

    def on(self, source: DrawSource) -> Roads:
        struck = self._struck(source)
        if struck not in self._known:
            if len(self._known) == _DAYS_KEPT:
                self._known.clear()
            self._known[struck] = self._roads(struck)
        return self._known[struck]

    def _struck(self, source: DrawSource) -> Struck:
        """Luck goes by the position in the list, so a likelier incident strikes on the same days too."""
        if self._disruptions is None:
            return frozenset()
        probabilities = self._disruptions.probabilities
        luck = source.evenly(len(probabilities), "incident")
        (numbers,) = (luck < probabilities).nonzero()
        return frozenset(numbers.tolist())

    def _roads(self, struck: Struck) -> Roads:
        usual = self._usual
        if disruptions := self._disruptions:
            by_road = disruptions.hours(struck), disruptions.causes_of(struck)
            real = usual.under(self._congestion, *by_road)
        else:
            real = usual.under(self._congestion)
        return Roads(
            real, Junctions(usual, real) if usual.junctions else None, Paths(real)
        )
