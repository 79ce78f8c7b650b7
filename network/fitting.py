"""What free-flow time lacks: factors for classes of road and for areas, and time at turns and signals."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from network.basics import lazy_pandas as pd
from network.basics.arrays import Floats, Ints, count_off
from network.basics.geodesy import flatten, nearness
from network.maps.tags import CLASSES
from network.roads import Area, RoadNetwork
from network.routing.turns import is_turning

# Groups of roads, each with a factor against the secondary and tertiary ones.
_GROUPS = [CLASSES[:4], CLASSES[4:6], CLASSES[CLASSES.index("unclassified") :]]
_DELAYS = slice(len(_GROUPS), len(_GROUPS) + 2)  # minutes for a turn and for a signal
_AREAS = slice(_DELAYS.stop, None)
# How far from 0 a group's logarithm, a delay and an area's may well be.
_PRIORS = (1.0, 1.0, 0.15)
_MOST_TRIPS = 20_000
_MOST_AREAS = 60
_TRIPS_FOR_AN_AREA = 60
# Of routing, and of Gauss and Newton on each set of routes.
_ROUNDS = 2
_STEPS = 4
_CLEAR = 3.0  # standard errors


class Corrections(NamedTuple):
    """Holds the arguments of `RoadNetwork.slowed`, as a calibration has fitted them."""

    factors: dict[str, float]
    turn_seconds: float = 0.0
    signal_seconds: float = 0.0
    areas: tuple[Area, ...] = ()


def fit_corrections(roads: RoadNetwork, trips: pd.DataFrame) -> Corrections:
    """By robust least squares on the logarithms, within each hour.

    What the trips do not clearly support is left out, and the median trip stays as long as it was.
    """
    stride = math.ceil(len(trips) / _MOST_TRIPS)
    trips = trips.iloc[::stride]
    ends = trips[["origin", "target"]].to_numpy().ravel()
    centres = _centres(roads.points[ends])
    values = np.zeros(_DELAYS.stop + len(centres))
    found = Corrections({})
    for _ in range(_ROUNDS):
        routes = _Routes(roads, roads.slowed(*found), trips, centres)
        every_value = np.ones(len(values), bool)
        values, errors = routes.fit(values, every_value)
        kept = np.abs(values) > _CLEAR * errors
        kept[_DELAYS] &= values[_DELAYS] > 0
        kept[_AREAS] = routes.supports_areas(values, kept)
        values = routes.fit(values * kept, kept)[0]
        if not kept.any():
            return Corrections({})
        fitted_minutes = routes.times(values)[0]
        scale = float(np.median(trips["free_flow"] / fitted_minutes))
        found = _corrections(values, scale, centres)
    return found


def _corrections(
    values: Floats,
    scale: float,
    centres: list[tuple[float, float, float]],
) -> Corrections:
    """The fitted values as users read them. `scale` keeps the median trip as it was."""
    factors = dict.fromkeys(CLASSES, round(scale, 3))
    for group, logarithm in zip(_GROUPS, values, strict=False):
        for name in group:
            factors[name] = round(scale * float(np.exp(logarithm)), 3)
    seconds = (60 * scale * values[_DELAYS]).clip(0)
    turn_seconds, signal_seconds = seconds.round(1).tolist()
    area_factors = np.exp(values[_AREAS]).round(3).tolist()
    areas = tuple(
        (*centre, factor)
        for centre, factor in zip(centres, area_factors, strict=True)
        if factor != 1
    )
    return Corrections(factors, turn_seconds, signal_seconds, areas)


def _centres(ends: Floats) -> list[tuple[float, float, float]]:
    """The middles and the width of the busy cells, on the finest grid that the trips can fill."""
    flat = flatten(ends, ends[0])
    most = min(_MOST_AREAS, len(ends) // (2 * _TRIPS_FOR_AN_AREA))
    widths = (0.4 * 1.25 ** np.arange(30)).round(2)
    for km in widths.tolist():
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
    """Keeps the trips on fixed routes, so that the fit sees their times as a smooth function."""

    def __init__(
        self,
        roads: RoadNetwork,
        routed_on: RoadNetwork,
        trips: pd.DataFrame,
        centres: list[tuple[float, float, float]],
    ) -> None:
        from scipy.sparse import csr_array

        origins, targets = trips[["origin", "target"]].to_numpy().T
        router = routed_on.router(np.union1d(origins, targets))
        segments, counts = router.segments(origins, targets)
        trip, step = count_off(counts)
        later = np.flatnonzero(step > 0)
        turns = is_turning(roads, segments[later - 1], segments[later])
        signals = roads.signals[roads.tail[segments[later]]]
        turns_by_trip = np.bincount(trip[later], turns, len(trips))
        signals_by_trip = np.bincount(trip[later], signals, len(trips))
        self._delays = np.transpose([turns_by_trip, signals_by_trip])
        used, column = np.unique(segments, return_inverse=True)
        self._minutes: Any = csr_array(
            (roads.minutes[segments], (trip, column)),
            (len(trips), len(used)),
        )
        middles = (roads.points[roads.tail[used]] + roads.points[roads.head[used]]) / 2
        classes = np.array(CLASSES)[roads.road_class[used]]
        in_group = [np.isin(classes, group) for group in _GROUPS]
        for_delays = [np.zeros(len(used))] * 2
        in_area = [nearness(middles, (lat, lon), km) for lat, lon, km in centres]
        self._traits: Any = np.transpose(in_group + for_delays + in_area)
        self._observed = np.log(trips["minutes"].to_numpy())
        self._hours: Ints = trips["hour"].to_numpy()
        self._weights = trips["weight"].to_numpy()
        self._priors = np.repeat(_PRIORS, [len(_GROUPS), 2, len(centres)])

    def times(self, values: Floats) -> tuple[Floats, Floats]:
        """Each trip's minutes, and the slopes of their logarithms."""
        factors = np.exp(self._traits @ values)
        driving = self._minutes @ factors
        standing = self._delays @ values[_DELAYS]
        times = np.maximum(driving + standing, 1e-3)
        slopes = self._minutes @ (factors[:, None] * self._traits)
        slopes[:, _DELAYS] = self._delays
        return times, slopes / times[:, None]

    def _linearised(self, values: Floats) -> tuple[Floats, Floats]:
        """The slopes and the misfit, less each hour's mean, and in standard deviations."""
        times, slopes = self.times(values)
        misfit = self._observed - np.log(times)
        table = pd.DataFrame(np.column_stack([slopes, misfit]))
        hourly_means = table.groupby(self._hours).transform("mean")
        columns = (table - hourly_means).to_numpy()
        columns = columns * self._weights[:, None]
        columns /= max(float(columns[:, -1].std()), 1e-3)
        return columns[:, :-1], columns[:, -1].clip(-1.5, 1.5)

    def fit(self, values: Floats, free: Any) -> tuple[Floats, Floats]:
        """The values, with those that are not `free` left at 0, and their standard errors."""
        for _ in range(_STEPS):
            design, misfit = self._linearised(values)
            design = design * free
            precision = design.T @ design + np.diag(self._priors**-2)
            inverse = np.linalg.inv(precision)
            gradient = design.T @ misfit - values / self._priors**2
            values = (values + inverse @ (gradient)).clip(-1.5, 1.5)
        return values * free, np.sqrt(inverse.diagonal())

    def supports_areas(self, values: Floats, kept: Any) -> bool:
        """Whether the areas take more from the squared misfit than so many numbers would by chance."""
        count = len(values[_AREAS])
        others = kept & (np.arange(len(values)) < _AREAS.start)
        without_areas = self.fit(values * others, others)[0]
        design, misfit = self._linearised(without_areas)
        areas = design[:, _AREAS]
        gain = misfit @ areas @ np.linalg.lstsq(areas, misfit)[0] if count else 0.0
        by_luck = count + _CLEAR * np.sqrt(2 * count)
        return bool(gain > by_luck)
