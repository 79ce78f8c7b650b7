"""Congestion and noise, fitted to observed trips.

The model is the simulator's own: a trip takes its free-flow time, times a factor for its hour, one
for its day and one of its own, the last two lognormal with mean 1. Short trips vary more than long
ones. Medians and quantile ranges do most of the fitting, so that holidays and stray records have
little say.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from network.basics import lazy_pandas as pd
from network.basics.arrays import Floats, Ints
from network.basics.clock import format_clock
from network.basics.errors import InputError, refuse
from network.basics.geodesy import distance
from network.congestion import Congestion
from network.fitting import Corrections, fit_corrections
from network.roads import Area, RoadNetwork
from network.spread import log_spread
from network.straight import StraightLines

COLUMNS = (
    "departure",
    "minutes",
    "pickup_lat",
    "pickup_lon",
    "dropoff_lat",
    "dropoff_lon",
)

_FEWEST_TRIPS = 30
_TRIPS_FOR_AN_HOUR = 10  # an hour with fewer borrows from its neighbours
_TRIPS_FOR_A_DAY = 5
_Z90 = NormalDist().inv_cdf(0.9)
_LENGTH_BANDS = 8
_TRIPS_FOR_A_BAND = 150
# What no real trip by road looks like.
_SHORTEST_MINUTES = 1.0
_LONGEST_MINUTES = 240.0
_SHORTEST_KM = 0.2
_FURTHEST_FROM_ROAD_KM = 0.25
_SLOWEST_KMH = 1.0
_FASTEST_KMH = 140.0


@dataclass(frozen=True, repr=False)
class Calibration:
    """Travel times and their spread, as `calibrate` fitted them to observed trips.

    Attributes:
        roads: The roads as they were given.
        congestion: The factor on free-flow time in each hour.
        road_factors: A further factor for each class of road.
        areas: Further factors, as (latitude, longitude, km, factor).
        turn_seconds, signal_seconds: The time lost at each turn and each signal.
        travel_cv: The coefficient of variation of a trip of `travel_cv_km`. It falls
            with length, to the power `travel_cv_decay`.
        day_cv: The coefficient of variation that all trips of a day share.
        trips: How many sound trips were used.
        set_aside: How many bad records there were, by cause.
    """

    roads: RoadNetwork | StraightLines
    road_factors: dict[str, float]
    congestion: Congestion
    travel_cv: float
    day_cv: float
    trips: int
    set_aside: dict[str, int]
    turn_seconds: float
    signal_seconds: float
    areas: tuple[Area, ...]
    travel_cv_km: float
    travel_cv_decay: float

    def predict(self, trips: pd.DataFrame) -> pd.DataFrame:
        """Predict trips, to test the fit on some that it has not seen.

        Args:
            trips: A table as for `calibrate`.

        Returns:
            For each sound trip its `row` from 0, its `observed` minutes, and the
            predicted quantiles `p10`, `p50` and `p90`, in minutes.
        """
        sound, _ = _screen(self.roads, trips)
        corrections = Corrections(
            self.road_factors,
            self.turn_seconds,
            self.signal_seconds,
            self.areas,
        )
        free_flow, km = _free_flow(self.roads, sound, corrections)
        own = log_spread(self.travel_cv, self.travel_cv_km, self.travel_cv_decay, km)
        spread = np.sqrt(own**2 + math.log1p(self.day_cv**2))
        table = pd.DataFrame(
            {"row": sound.index, "observed": sound["minutes"].to_numpy()},
        )
        for name, z in [("p10", -_Z90), ("p50", 0.0), ("p90", _Z90)]:
            scaled = free_flow * np.exp(z * spread - spread**2 / 2)
            table[name] = list(map(self.congestion.drive, sound["clock"], scaled))
        return table

    def to_toml(self) -> str:
        """The text of a file that a scenario names as its `calibration`."""
        steps = zip(self.congestion.starts, self.congestion.factors, strict=True)
        lines = [
            f"# Fitted to {self.trips:,} trips. To use it, put at the top of a scenario:",
            '# calibration = "calibration.toml"',
            *(
                f"# Set aside: {count:,} {cause}"
                for cause, count in self.set_aside.items()
            ),
            "format = 1",
            "\n[network]",
            f"turn_seconds = {self.turn_seconds}",
            f"signal_seconds = {self.signal_seconds}",
            "areas = [",
            *(
                f"  {{ lat = {a}, lon = {b}, km = {km}, factor = {f} }},"
                for a, b, km, f in self.areas
            ),
            "]",
            "\n[network.congestion]",
            *(f'"{format_clock(start)}" = {factor}' for start, factor in steps),
            "\n[network.road_factors]",
            *(f"{name} = {factor}" for name, factor in self.road_factors.items()),
            "\n[simulation]",
            f"travel_cv = {self.travel_cv}",
            f"travel_cv_km = {self.travel_cv_km}",
            f"travel_cv_decay = {self.travel_cv_decay}",
            f"day_cv = {self.day_cv}",
        ]
        return "\n".join(lines) + "\n"

    def __repr__(self) -> str:
        low = min(self.congestion.factors)
        high = max(self.congestion.factors)
        noise = f"travel_cv {self.travel_cv:.2f}, day_cv {self.day_cv:.2f}"
        return f"<Calibration on {self.trips:,} trips: congestion {low:.2f} to {high:.2f}, {noise}>"


def calibrate(roads: RoadNetwork | StraightLines, trips: pd.DataFrame) -> Calibration:
    """Fit congestion by hour, road and area, time at turns and signals, and the noise.

    Args:
        roads: The roads on which the trips were driven.
        trips: A row for each trip, with `departure` (a date and time), `minutes`,
            `pickup_lat`, `pickup_lon`, `dropoff_lat` and `dropoff_lon`.
            `scenarios.read_trips` makes it from a file. Bad records are set aside.

    Returns:
        The fit. Its `to_toml()` is a file that any scenario can name.

    Raises:
        InputError: If fewer than 30 trips are sound.

    Example:
        >>> fit = network.calibrate(roads, scenarios.read_trips("trips.csv"))  # doctest: +SKIP
        >>> fit.congestion.at(8 * 60)  # doctest: +SKIP
    """
    sound, set_aside = _screen(roads, trips)
    if len(sound) < _FEWEST_TRIPS:
        causes = "".join(f"; {count:,} {cause}" for cause, count in set_aside.items())
        raise InputError(
            f"calibration needs {_FEWEST_TRIPS} sound trips, but there are {len(sound)}{causes}",
        )
    # A trip belongs to the hour of its middle, as it drives through the steps.
    middle = sound["clock"] + sound["minutes"].median() / 2
    hour = (middle // 60 % 24).astype(int).to_numpy()
    weighted = sound.assign(hour=hour, weight=_weights(sound, hour))
    found = Corrections({})
    if isinstance(roads, RoadNetwork):
        found = fit_corrections(roads, weighted)
    free_flow, km = _free_flow(roads, sound, found)
    ratio = np.log(sound["minutes"] / free_flow)
    day = sound["departure"].dt.date.to_numpy()
    by_hour, by_day = _hour_and_day_effects(ratio, hour, day)
    residuals = ratio - by_hour
    daily = _daily_spread(residuals, by_day, day)
    usual_km = round(float(np.median(km)), 2)
    travel_cv, decay = _fit_spread(residuals, km, usual_km, daily)

    # The factors are those of a mean, which lies above the median by more where the
    # spread is wide.
    own = log_spread(travel_cv, usual_km, decay, km)
    lift = (own**2 + daily**2) / 2
    mean_ratio = (ratio - by_day + lift).to_numpy()
    factors = np.exp(_by_hour(mean_ratio, hour)).round(3)
    starts = 60.0 * np.arange(24)
    return Calibration(
        roads=roads,
        road_factors=found.factors,
        congestion=Congestion(tuple(starts), tuple(factors.tolist())),
        travel_cv=travel_cv,
        day_cv=round(math.sqrt(math.expm1(daily**2)), 3),
        trips=len(sound),
        set_aside=set_aside,
        turn_seconds=found.turn_seconds,
        signal_seconds=found.signal_seconds,
        areas=found.areas,
        travel_cv_km=usual_km,
        travel_cv_decay=decay,
    )


def _weights(trips: pd.DataFrame, hour: Ints) -> pd.Series[float]:
    """From a first look, which says how much less a short trip can be trusted."""
    ratio = np.log(trips["minutes"] / trips["free_flow"])
    residuals = ratio - _by_hour(ratio.to_numpy(), hour)[hour]
    bands = _length_bands(trips["km"].to_numpy())
    spreads = residuals.groupby(bands).transform(_spread)
    return 1 / spreads.clip(0.01)


def _hour_and_day_effects(
    ratio: pd.Series[float],
    hour: Ints,
    day: NDArray[Any],
) -> tuple[Floats, pd.Series[float]]:
    """What each trip's hour and its day add to its logarithm, by turns of medians."""
    by_day = 0.0 * ratio
    for _ in range(4):
        by_hour = _by_hour(np.asarray(ratio - by_day, float), hour)[hour]
        days = (ratio - by_hour).groupby(day)
        has_enough = days.transform("size") >= _TRIPS_FOR_A_DAY
        by_day = days.transform("median").where(has_enough, 0.0)
        by_day -= by_day.median()
    return by_hour, by_day


def _daily_spread(
    residuals: pd.Series[float],
    by_day: pd.Series[float],
    day: NDArray[Any],
) -> float:
    """The standard deviation of the logarithm of a day's factor."""
    days = residuals.groupby(day)
    medians = days.median()[days.size() >= _TRIPS_FOR_A_DAY]
    if len(medians) <= 2:
        return 0.0
    # A day's median also varies by the luck of its few trips, which is not the day's doing.
    own = _spread(residuals - by_day)
    sizes = days.size()[medians.index]
    luck = math.pi / 2 * own**2 * float((1 / sizes).mean())
    variance = max(0.0, float(medians.var()) - luck)
    return min(math.sqrt(variance), _spread(residuals))


def _length_bands(km: Floats) -> Ints:
    count = int(np.clip(len(km) // _TRIPS_FOR_A_BAND, 1, _LENGTH_BANDS))
    ranks = np.argsort(np.argsort(km, kind="stable"))
    return ranks * count // len(km)


def _fit_spread(
    residuals: pd.Series[float],
    km: Floats,
    usual_km: float,
    daily: float,
) -> tuple[float, float]:
    """A trip's own coefficient of variation at `usual_km`, and its decay where that is clear."""
    bands = _length_bands(km)
    spreads = residuals.groupby(bands).agg(_spread)
    own = np.sqrt((spreads**2 - daily**2).clip(1e-8))
    lengths = np.log(pd.Series(km / usual_km).groupby(bands).median())
    variance = max(_spread(residuals) ** 2 - daily**2, 1e-8)
    level = math.log(variance) / 2
    slope = 0.0
    if len(own) > 2 and lengths.std() > 0.05:
        fitted = np.polyfit(lengths, np.log(own), 1)
        standard_errors = -fitted[0] * lengths.std(ddof=0) * math.sqrt(len(km))
        # The logarithm of such a spread has a standard error of about 1 / √trips.
        if standard_errors > 3:
            slope, level = fitted
    cv = math.sqrt(math.expm1(math.exp(2 * level)))
    decay = min(abs(float(slope)), 1.0)
    return round(cv, 3), round(decay, 3)


def _free_flow(
    roads: RoadNetwork | StraightLines,
    trips: pd.DataFrame,
    corrections: Corrections | None = None,
) -> tuple[Floats, Floats]:
    """Minutes and km of each trip."""
    if trips.empty:
        return np.zeros(0), np.zeros(0)
    if isinstance(roads, StraightLines):
        return roads.between(*_ends(trips))
    if corrections:
        roads = roads.slowed(*corrections)
    origins, targets = trips[["origin", "target"]].to_numpy().T
    router = roads.router(np.union1d(origins, targets))
    return router.between(origins, targets)


def _ends(trips: pd.DataFrame) -> list[Floats]:
    return [
        trips[[f"{end}_lat", f"{end}_lon"]].to_numpy(float)
        for end in ("pickup", "dropoff")
    ]


def _spread(residuals: pd.Series[float]) -> float:
    """The standard deviation of the normal distribution with the same 10% to 90% range."""
    return float(residuals.quantile(0.9) - residuals.quantile(0.1)) / (2 * _Z90)


def _by_hour(values: Floats, hours: Ints) -> Floats:
    def median_around(hour: int) -> float:
        apart = np.abs((hours - hour + 12) % 24 - 12)
        reach = np.partition(apart, _TRIPS_FOR_AN_HOUR - 1)[_TRIPS_FOR_AN_HOUR - 1]
        return float(np.median(values[apart <= reach]))

    return np.array([median_around(hour) for hour in range(24)])


def _screen(
    roads: RoadNetwork | StraightLines,
    trips: pd.DataFrame,
) -> tuple[pd.DataFrame, dict[str, int]]:
    """The sound trips with their free-flow times, by row. No test looks at how well a trip fits."""
    refuse(
        f"the trips have no column {column}"
        for column in COLUMNS
        if column not in trips
    )
    table = trips[list(COLUMNS)].reset_index(drop=True)
    set_aside = {}

    def drop(cause: str, bad: object) -> None:
        nonlocal table
        flags = np.asarray(bad)
        if flags.any():
            table = table[~flags]
            set_aside[cause] = int(flags.sum())

    drop("with a missing or unreadable value", table.isna().any(axis=1))
    is_plausible = table["minutes"].between(_SHORTEST_MINUTES, _LONGEST_MINUTES)
    drop(
        "under a minute or over four hours long",
        ~is_plausible,
    )
    if isinstance(roads, RoadNetwork):
        from_road_km = np.maximum(*(roads.nearest(end)[1] for end in _ends(table)))
        drop("off the network", from_road_km > _FURTHEST_FROM_ROAD_KM)
        origins, targets = (roads.nearest(end)[0] for end in _ends(table))
        table = table.assign(origin=origins, target=targets)
    drop("that end where they begin", distance(*_ends(table)) < _SHORTEST_KM)
    free_flow, km = _free_flow(roads, table)
    departure = pd.to_datetime(table["departure"])
    clock = departure.dt.hour * 60 + departure.dt.minute + departure.dt.second / 60
    table = table.assign(departure=departure, clock=clock, free_flow=free_flow, km=km)
    kmh = 60 * table["km"] / table["minutes"]
    drop(
        "at an impossible speed",
        ~kmh.between(_SLOWEST_KMH, _FASTEST_KMH),
    )
    return table, set_aside
