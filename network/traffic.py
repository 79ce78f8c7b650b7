"""Congestion by hour and the spread of drives, fitted to drives that were timed.

The model is the simulator's own: a drive takes its free-flow time, times a factor for its hour,
one for its day and one of its own, the last two lognormal with mean 1. Short drives vary more
than long ones. Medians and quantile ranges do most of the fitting, so that holidays and stray
records have little say.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from network.basics import lazy_pandas as pd
from network.basics.arrays import Floats, Ints
from network.basics.clock import format_clock
from network.congestion import Congestion
from network.fitting import Corrections
from network.spread import log_spread

TRIPS_FOR_AN_HOUR = 10  # an hour with fewer borrows from its neighbours
_TRIPS_FOR_A_DAY = 5
Z90 = NormalDist().inv_cdf(0.9)
_LENGTH_BANDS = 8
_TRIPS_FOR_A_BAND = 150


class Traffic(NamedTuple):
    """Holds the fields of a `Calibration` that apply on any network, which a back-test fits too."""

    congestion: Congestion
    travel_cv: float
    travel_cv_km: float
    travel_cv_decay: float
    day_cv: float


def hourly(factors: Floats) -> Congestion:
    """From a factor for each of the 24 hours."""
    starts = 60.0 * np.arange(24)
    return Congestion(tuple(starts), tuple(factors.round(3).tolist()))


def hours_of(drives: pd.DataFrame) -> Ints:
    """A drive belongs to the hour of its middle, as it passes through the steps."""
    middle = drives["clock"] + drives["minutes"].median() / 2
    return (middle // 60 % 24).astype(int).to_numpy()


def fit_traffic(drives: pd.DataFrame) -> Traffic:
    """Each drive has its `day`, the `clock` at its start, and its `minutes`, `free_flow` and `km`."""
    hour = hours_of(drives)
    km = drives["km"].to_numpy()
    day = drives["day"].to_numpy()
    ratio = pd.Series(np.log(drives["minutes"] / drives["free_flow"]))
    by_hour, by_day = _hour_and_day_effects(ratio, hour, day)
    residuals = ratio - by_hour
    daily = _daily_spread(residuals, by_day, day)
    usual_km = max(round(float(np.median(km)), 2), 0.01)
    travel_cv, decay = _fit_spread(residuals, km, usual_km, daily)
    # The factors are those of a mean, which lies above the median by more where the
    # spread is wide.
    own = log_spread(travel_cv, usual_km, decay, km)
    lift = (own**2 + daily**2) / 2
    mean_ratio = (ratio - by_day + lift).to_numpy()
    return Traffic(
        congestion=hourly(np.exp(hourly_medians(mean_ratio, hour))),
        travel_cv=travel_cv,
        travel_cv_km=usual_km,
        travel_cv_decay=decay,
        day_cv=round(math.sqrt(math.expm1(daily**2)), 3),
    )


def calibration_lines(
    traffic: Traffic,
    corrections: Corrections,
    trips: int,
    days: int,
    remarks: Sequence[str],
) -> list[str]:
    """Of a file that a scenario names as its `calibration`. Its last section is [simulation]."""
    steps = zip(traffic.congestion.starts, traffic.congestion.factors, strict=True)
    return [
        "# To use this, put at the top of a scenario:",
        '# calibration = "calibration.toml"',
        *(f"# {remark}" for remark in remarks),
        "format = 1",
        "\n[fitted]",
        f"trips = {trips}",
        f"days = {days}",
        *_correction_lines(corrections),
        "\n[network.congestion]",
        *(f'"{format_clock(start)}" = {factor}' for start, factor in steps),
        "\n[simulation]",
        *(
            f"{key} = {value}"
            for key, value in traffic._asdict().items()
            if key != "congestion"
        ),
    ]


def _correction_lines(corrections: Corrections) -> list[str]:
    """Only of what was found, since a key that is written overrides the scenario's."""
    lines = []
    if corrections.turn_seconds:
        lines.append(f"turn_seconds = {corrections.turn_seconds}")
    if corrections.signal_seconds:
        lines.append(f"signal_seconds = {corrections.signal_seconds}")
    if corrections.areas:
        lines.append("areas = [")
        lines += [
            f"  {{ lat = {lat}, lon = {lon}, km = {km}, factor = {factor} }},"
            for lat, lon, km, factor in corrections.areas
        ]
        lines.append("]")
    if lines:
        lines.insert(0, "\n[network]")
    if corrections.factors:
        lines.append("\n[network.road_factors]")
        lines += [f"{name} = {factor}" for name, factor in corrections.factors.items()]
    return lines


def _hour_and_day_effects(
    ratio: pd.Series[float],
    hour: Ints,
    day: NDArray[Any],
) -> tuple[Floats, pd.Series[float]]:
    """What each trip's hour and its day add to its logarithm, by turns of medians."""
    by_day = 0.0 * ratio
    for _ in range(4):
        by_hour = hourly_medians(np.asarray(ratio - by_day, float), hour)[hour]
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
    own = robust_spread(residuals - by_day)
    sizes = days.size()[medians.index]
    luck = math.pi / 2 * own**2 * float((1 / sizes).mean())
    variance = max(0.0, float(medians.var()) - luck)
    return min(math.sqrt(variance), robust_spread(residuals))


def length_bands(km: Floats) -> Ints:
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
    bands = length_bands(km)
    spreads = residuals.groupby(bands).agg(robust_spread)
    own = np.sqrt((spreads**2 - daily**2).clip(1e-8))
    lengths = np.log(pd.Series(km / usual_km).groupby(bands).median())
    variance = max(robust_spread(residuals) ** 2 - daily**2, 1e-8)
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


def robust_spread(residuals: pd.Series[float]) -> float:
    """The standard deviation of the normal distribution with the same 10% to 90% range."""
    return float(residuals.quantile(0.9) - residuals.quantile(0.1)) / (2 * Z90)


def hourly_medians(values: Floats, hours: Ints) -> Floats:
    def median_around(hour: int) -> float:
        apart = np.abs((hours - hour + 12) % 24 - 12)
        reach = np.partition(apart, TRIPS_FOR_AN_HOUR - 1)[TRIPS_FOR_AN_HOUR - 1]
        return float(np.median(values[apart <= reach]))

    return np.array([median_around(hour) for hour in range(24)])
