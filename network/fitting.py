"""What free-flow time lacks: factors for classes of road and for areas, and time at turns and signals."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from network.basics import lazy_pandas as pd
from network.basics.arrays import Floats, Ints, count_off
from network.basics.geodesy import flatten
from network.maps.tags import CLASSES
from network.roads import Area, RoadNetwork, nearness
from network.routing.turns import is_turning

# Groups of roads, each with a factor against the secondary and tertiary ones.
_GROUPS = [CLASSES[:4], CLASSES[4:6], CLASSES[CLASSES.index("unclassified") :]]
_DELAYS = slice(len(_GROUPS), len(_GROUPS) + 2)  # minutes for a turn and for a signal
_AREAS = slice(_DELAYS.stop, None)
_PRIORS = (
    1.0,
    1.0,
    0.15,
)  # how far from 0 a group's logarithm, a delay and an area's may well be
_MOST_TRIPS = 20_000
_MOST_AREAS = 60
_TRIPS_FOR_AN_AREA = 60
# Of routing, and of Gauss and Newton on each set of routes.
_ROUNDS = 2
_STEPS = 4
_CLEAR = 3.0  # standard errors


class Corrections(NamedTuple):
    """The arguments of `RoadNetwork.slowed`."""

    factors: dict[str, float]
    turn_seconds: float = 0.0
    signal_seconds: float = 0.0
    areas: tuple[Area, ...] = ()


def fit_corrections(roads: RoadNetwork, trips: pd.DataFrame) -> Corrections:
    """By robust least squares on the logarithms, within each hour.

    What the trips do not clearly support is left out, and the median trip stays as long as it was.
    """
    trips = trips.iloc[:: -(-len(trips) // _MOST_TRIPS)]
    centres = _centres(roads.points[trips[["origin", "target"]].to_numpy().ravel()])
    values = np.zeros(_DELAYS.stop + len(centres))
    found = Corrections({})
    for _ in range(_ROUNDS):
        routes = _Routes(roads, roads.slowed(*found), trips, centres)
        values, errors = routes.fit(values, np.ones(len(values), bool))
        kept = np.abs(values) > _CLEAR * errors
        kept[_DELAYS] &= values[_DELAYS] > 0
        kept[_AREAS] = routes.supports_areas(values, kept)
        values = routes.fit(values * kept, kept)[0]
        if not kept.any():
            return Corrections({})
        scale = float(np.median(trips["free_flow"] / routes.times(values)[0]))
        logs = {
            name: log
            for group, log in zip(_GROUPS, values, strict=False)
            for name in group
        }
        turn, signal = (60 * scale * values[_DELAYS]).clip(0).round(1).tolist()
        areas = zip(centres, np.exp(values[_AREAS]).round(3).tolist(), strict=True)
        found = Corrections(
            {
                name: round(scale * float(np.exp(logs.get(name, 0.0))), 3)
                for name in CLASSES
            },
            turn,
            signal,
            tuple((*centre, factor) for centre, factor in areas if factor != 1),
        )
    return found


def _centres(ends: Floats) -> list[tuple[float, float, float]]:
    """The middles and the width of the busy cells, on the finest grid that the trips can fill."""
    flat = flatten(ends, ends[0])
    most = min(_MOST_AREAS, len(ends) // (2 * _TRIPS_FOR_AN_AREA))
    for km in (0.4 * 1.25 ** np.arange(30)).round(2).tolist():
        _, cells, counts = np.unique(
            flat // km,
            axis=0,
            return_inverse=True,
            return_counts=True,
        )
        if len(counts) <= most:
            busy = np.flatnonzero(counts >= _TRIPS_FOR_AN_AREA // 4)
            middles = (
                ends[cells.ravel() == cell].mean(axis=0).round(5).tolist()
                for cell in busy
            )
            return [(lat, lon, round(0.7 * km, 2)) for lat, lon in middles]
    return []


class _Routes:
    """The trips on fixed routes, so that their times are a smooth function of the corrections."""

    def __init__(
        self,
        roads: RoadNetwork,
        routed_on: RoadNetwork,
        trips: pd.DataFrame,
        centres: list[tuple[float, float, float]],
    ) -> None:
        from scipy.sparse import csr_array

        origins, targets = trips[["origin", "target"]].to_numpy().T
        segments, counts = routed_on.router(np.union1d(origins, targets)).segments(
            origins,
            targets,
        )
        trip, step = count_off(counts)
        later = np.flatnonzero(step > 0)
        turns = is_turning(roads, segments[later - 1], segments[later])
        passed = turns, roads.signals[roads.tail[segments[later]]]
        self._delays = np.transpose(
            [np.bincount(trip[later], at, len(trips)) for at in passed],
        )
        used, column = np.unique(segments, return_inverse=True)
        self._minutes: Any = csr_array(
            (roads.minutes[segments], (trip, column)),
            (len(trips), len(used)),
        )
        middles = (roads.points[roads.tail[used]] + roads.points[roads.head[used]]) / 2
        classes = np.array(CLASSES)[roads.kind[used]]
        columns = [np.isin(classes, group) for group in _GROUPS] + [
            np.zeros(len(used)),
        ] * 2
        self._traits: Any = np.transpose(
            columns + [nearness(middles, c[:2], c[2]) for c in centres],
        )
        self._observed = np.log(trips["minutes"].to_numpy())
        self._hours: Ints = trips["hour"].to_numpy()
        self._weights = trips["weight"].to_numpy()
        self._priors = np.repeat(_PRIORS, [len(_GROUPS), 2, len(centres)])

    def times(self, values: Floats) -> tuple[Floats, Floats]:
        """Each trip's minutes, and the slopes of their logarithms."""
        factors = np.exp(self._traits @ values)
        times = np.maximum(
            self._minutes @ factors + self._delays @ values[_DELAYS],
            1e-3,
        )
        slopes = self._minutes @ (factors[:, None] * self._traits)
        slopes[:, _DELAYS] = self._delays
        return times, slopes / times[:, None]

    def _linearised(self, values: Floats) -> tuple[Floats, Floats]:
        """The slopes and the misfit, less each hour's mean, and in standard deviations."""
        times, slopes = self.times(values)
        table = pd.DataFrame(np.column_stack([slopes, self._observed - np.log(times)]))
        columns = (table - table.groupby(self._hours).transform("mean")).to_numpy()
        columns = columns * self._weights[:, None]
        columns /= max(float(columns[:, -1].std()), 1e-3)
        return columns[:, :-1], columns[:, -1].clip(-1.5, 1.5)

    def fit(self, values: Floats, free: Any) -> tuple[Floats, Floats]:
        """The values, with those that are not `free` left at 0, and their standard errors."""
        for _ in range(_STEPS):
            design, misfit = self._linearised(values)
            design = design * free
            inverse = np.linalg.inv(design.T @ design + np.diag(self._priors**-2))
            values = (
                values + inverse @ (design.T @ misfit - values / self._priors**2)
            ).clip(-1.5, 1.5)
        return values * free, np.sqrt(inverse.diagonal())

    def supports_areas(self, values: Floats, kept: Any) -> bool:
        """Whether the areas take more from the squared misfit than so many numbers would by chance."""
        count = len(values[_AREAS])
        others = kept & (np.arange(len(values)) < _AREAS.start)
        design, misfit = self._linearised(self.fit(values * others, others)[0])
        areas = design[:, _AREAS]
        gain = misfit @ areas @ np.linalg.lstsq(areas, misfit)[0] if count else 0.0
        return bool(gain > count + _CLEAR * np.sqrt(2 * count))
