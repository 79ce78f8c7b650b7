"""Corrections to roads, congestion and noise, fitted to observed trips."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from network.basics import lazy_pandas as pd
from network.basics.arrays import Floats, Ints
from network.basics.errors import InputError, refuse
from network.basics.geodesy import distance
from network.congestion import Congestion
from network.fitting import Corrections, fit_corrections
from network.roads import Area, RoadNetwork
from network.spread import log_spread
from network.straight import StraightLines
from network.traffic import (
    Z90,
    Traffic,
    calibration_lines,
    fit_traffic,
    hourly_medians,
    hours_of,
    length_bands,
    robust_spread,
)

COLUMNS = (
    "departure",
    "minutes",
    "pickup_lat",
    "pickup_lon",
    "dropoff_lat",
    "dropoff_lon",
)

_FEWEST_TRIPS = 30
# What no real trip by road looks like.
_SHORTEST_MINUTES = 1.0
_LONGEST_MINUTES = 240.0
_SHORTEST_KM = 0.2
_FURTHEST_FROM_ROAD_KM = 0.25
_SLOWEST_KMH = 1.0
_FASTEST_KMH = 140.0


@dataclass(frozen=True, repr=False)
class Calibration:
    """Gives the user travel times and their spread, as `calibrate` fitted them to observed trips.

    Attributes:
        roads: The roads as they were given.
        congestion: The factor on free-flow time in each hour.
        road_factors: A further factor for each class of road.
        areas: Further factors, as (latitude, longitude, km, factor).
        turn_seconds, signal_seconds: The time lost at each turn and each signal.
        travel_cv: The coefficient of variation of a trip of `travel_cv_km`. It falls
            with length, to the power `travel_cv_decay`.
        day_cv: The coefficient of variation that all trips of a day share.
        trips, days: How many sound trips were used, and on how many days.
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
    days: int = 0

    @property
    def _corrections(self) -> Corrections:
        return Corrections(
            self.road_factors,
            self.turn_seconds,
            self.signal_seconds,
            self.areas,
        )

    def predict(self, trips: pd.DataFrame) -> pd.DataFrame:
        """Predict trips, to test the fit on some that it has not seen.

        Args:
            trips: A table as for `calibrate`.

        Returns:
            For each sound trip its `row` from 0, its `observed` minutes, and the
            predicted quantiles `p10`, `p50` and `p90`, in minutes.
        """
        sound, _ = _screen(self.roads, trips)
        free_flow, km = _free_flow(self.roads, sound, self._corrections)
        own = log_spread(self.travel_cv, self.travel_cv_km, self.travel_cv_decay, km)
        spread = np.sqrt(own**2 + math.log1p(self.day_cv**2))
        table = pd.DataFrame(
            {"row": sound.index, "observed": sound["minutes"].to_numpy()},
        )
        for name, z in [("p10", -Z90), ("p50", 0.0), ("p90", Z90)]:
            scaled = free_flow * np.exp(z * spread - spread**2 / 2)
            table[name] = list(map(self.congestion.drive, sound["clock"], scaled))
        return table

    def to_toml(self) -> str:
        """The text of a file that a scenario names as its `calibration`."""
        traffic = Traffic(
            self.congestion,
            self.travel_cv,
            self.travel_cv_km,
            self.travel_cv_decay,
            self.day_cv,
        )
        remarks = [
            f"Fitted to {self.trips:,} trips.",
            *(
                f"Set aside: {count:,} {cause}"
                for cause, count in self.set_aside.items()
            ),
        ]
        lines = calibration_lines(
            traffic,
            self._corrections,
            self.trips,
            self.days,
            remarks,
        )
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
    hour = hours_of(sound)
    weighted = sound.assign(hour=hour, weight=_weights(sound, hour))
    found = Corrections({})
    if isinstance(roads, RoadNetwork):
        found = fit_corrections(roads, weighted)
    free_flow, km = _free_flow(roads, sound, found)
    day = sound["departure"].dt.date
    traffic = fit_traffic(sound.assign(free_flow=free_flow, km=km, day=day))
    return Calibration(
        roads=roads,
        road_factors=found.factors,
        trips=len(sound),
        days=day.nunique(),
        set_aside=set_aside,
        turn_seconds=found.turn_seconds,
        signal_seconds=found.signal_seconds,
        areas=found.areas,
        **traffic._asdict(),
    )


def _weights(trips: pd.DataFrame, hour: Ints) -> pd.Series[float]:
    """From a first look, which says how much less a short trip can be trusted."""
    ratio = np.log(trips["minutes"] / trips["free_flow"])
    residuals = ratio - hourly_medians(ratio.to_numpy(), hour)[hour]
    bands = length_bands(trips["km"].to_numpy())
    spreads = residuals.groupby(bands).transform(robust_spread)
    return 1 / spreads.clip(0.01)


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
    drop("under a minute or over four hours long", ~is_plausible)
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
    drop("at an impossible speed", ~kmh.between(_SLOWEST_KMH, _FASTEST_KMH))
    return table, set_aside
