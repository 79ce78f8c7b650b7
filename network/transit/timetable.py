"""A feed's fixed routes as arrays: each trip's stops, with a time at every one."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from network.basics.arrays import Floats, Ints
from network.basics.errors import InputError
from network.basics.geodesy import distance
from network.transit.feed import NOT_OFFERED, STOP_TIMES, STOPS, WINDOW, Feed

DAY_SECONDS = 86_400.0
_FREQUENCIES = "frequencies.txt"
_SHAPES = "shapes.txt"
_MOST_CALLS = 50_000_000  # once its frequencies are written out


class Timetable:
    """Holds some of a feed's trips, for the journeys and the corridor of any day on which they run.

    Attributes:
        trips: As `Services` has them. A trip's number is its place among these.
        points: The latitude and longitude of each stop.
        calls: A row for each stop of each trip, in order. It has the numbers of its `trip` and its `stop`,
            the seconds at which it `arrives` and `leaves`, and whether riders `board` and `alight`.
            A trip with a frequency is there once for each `run`, which is a number of its own.
        named: The ids of all the trips that the feed gives stop times or frequencies.
        untimed: How many stops were dropped, as they are before their trip's first time or after its last.
    """

    def __init__(self, feed: Feed, trips: pd.DataFrame) -> None:
        feed.insist_on(STOPS, STOP_TIMES, "trips.txt")
        self._feed = feed
        self.trips = trips
        self.named = set[str]()
        self._stop_ids = pd.Index(feed.table(STOPS, ["stop_id"])["stop_id"].unique())
        optional = [
            "arrival_time",
            "departure_time",
            "stop_id",
            "pickup_type",
            "drop_off_type",
            "shape_dist_traveled",
        ]
        calls = feed.stream(
            STOP_TIMES,
            ["trip_id", "stop_sequence"],
            [*optional, WINDOW[0]],
            self._compact,
        )
        calls = calls.sort_values(
            ["trip", "sequence"], kind="stable", ignore_index=True
        )
        calls["stop"], used = pd.factorize(calls["stop"])
        ids = self._stop_ids[used]
        self.points = feed.platforms(ids).loc[ids, ["lat", "lon"]].to_numpy(float)
        timed = _with_all_times(calls, self.points)
        self.untimed = len(calls) - len(timed)
        self.calls = self._with_frequencies(timed)
        self._shapes = self._read_shapes()

    def _compact(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A stop that is served on demand is no part of the timetable."""
        feed = self._feed
        self.named.update(rows["trip_id"].unique())
        trips = _numbers_among(self.trips.index, rows["trip_id"])
        is_kept = (trips >= 0) & (rows["stop_id"] != "") & (rows[WINDOW[0]] == "")
        rows = rows[is_kept]
        stops = _numbers_among(self._stop_ids, rows["stop_id"])
        for row in rows.index[stops < 0]:
            raise feed.fault(
                STOP_TIMES, row, f"{STOPS} has no stop {rows['stop_id'][row]!r}"
            )
        return pd.DataFrame(
            {
                "trip": trips[is_kept].astype(np.int32),
                "sequence": feed.numbers(STOP_TIMES, rows["stop_sequence"]),
                "stop": stops.astype(np.int32),
                "arrives": feed.seconds(STOP_TIMES, rows["arrival_time"]),
                "leaves": feed.seconds(STOP_TIMES, rows["departure_time"]),
                "board": (rows["pickup_type"] != NOT_OFFERED).to_numpy(),
                "alight": (rows["drop_off_type"] != NOT_OFFERED).to_numpy(),
                "along": feed.numbers(STOP_TIMES, rows["shape_dist_traveled"]),
            }
        )

    def _with_frequencies(self, calls: pd.DataFrame) -> pd.DataFrame:
        """A run leaves at the start of each period, and then at every headway before its end."""
        feed = self._feed
        periods = feed.table(
            _FREQUENCIES, ["trip_id", "start_time", "end_time", "headway_secs"]
        )
        self.named.update(periods["trip_id"])
        periods = periods[periods["trip_id"].isin(self.trips.index)]
        starts = feed.seconds(_FREQUENCIES, periods["start_time"])
        lengths = feed.seconds(_FREQUENCIES, periods["end_time"]) - starts
        headways = feed.numbers(_FREQUENCIES, periods["headway_secs"])
        for row in periods.index[~((headways >= 1) & (lengths >= 0))]:
            raise feed.fault(
                _FREQUENCIES,
                row,
                "it needs a headway, and an end that is not before its start",
            )
        counts = np.maximum(np.ceil(lengths / headways), 1).astype(int)
        trips = _numbers_among(self.trips.index, periods["trip_id"])
        if (
            counts @ np.bincount(calls["trip"], minlength=len(self.trips))[trips]
            > _MOST_CALLS
        ):
            raise InputError(
                f"{feed.where}, {_FREQUENCIES} makes more than the limit of {_MOST_CALLS:,} stop times"
            )
        runs = pd.DataFrame({"trip": trips, "start": starts, "headway": headways}).loc[
            lambda each: each.index.repeat(counts)
        ]
        runs["start"] += runs.pop("headway") * runs.groupby(level=0).cumcount()
        runs["run"] = len(self.trips) + np.arange(len(runs))
        is_a_pattern = calls["trip"].isin(trips)
        repeated = runs.merge(calls[is_a_pattern].reset_index(), on="trip").sort_values(
            ["run", "index"]
        )
        later = repeated["start"] - repeated.groupby("run")["leaves"].transform("first")
        repeated[["arrives", "leaves"]] = repeated[["arrives", "leaves"]].add(
            later, axis=0
        )
        single = calls[~is_a_pattern].assign(run=lambda each: each["trip"])
        return pd.concat([single, repeated[single.columns]], ignore_index=True)

    def _read_shapes(self) -> dict[str, Floats]:
        feed = self._feed
        wanted = pd.Index(self.trips["shape_id"].unique())

        def compact(rows: pd.DataFrame) -> pd.DataFrame:
            rows = rows[rows["shape_id"].isin(wanted)]
            points = feed.points(_SHAPES, rows["shape_pt_lat"], rows["shape_pt_lon"])
            return pd.DataFrame(points, columns=["lat", "lon"]).assign(
                shape=_numbers_among(wanted, rows["shape_id"]),
                sequence=feed.numbers(_SHAPES, rows["shape_pt_sequence"]),
            )

        columns = ["shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"]
        table = feed.stream(_SHAPES, columns, [], compact).sort_values(
            "sequence", kind="stable"
        )
        return {
            wanted[rows["shape"].iloc[0]]: rows[["lat", "lon"]].to_numpy()
            for _, rows in table.groupby("shape")
        }

    def calls_of(self, services: Collection[str]) -> pd.DataFrame:
        runs = self.trips["service_id"].isin(services).to_numpy()
        return self.calls[runs[self.calls["trip"]]]

    def paths(self, calls: pd.DataFrame) -> dict[str, list[Floats]]:
        """By route, the shapes of these calls' trips, or else lines through their stops."""
        runs = calls["run"].to_numpy()
        firsts = np.flatnonzero(np.diff(runs, prepend=-1))
        trips = self.trips.iloc[calls["trip"].to_numpy()[firsts]]
        patterns = np.split(calls["stop"].to_numpy(), firsts)[1:]
        paths = dict[str, dict[object, Floats]]()
        for route, shape, stops in zip(
            trips["route_id"], trips["shape_id"], patterns, strict=True
        ):
            own = paths.setdefault(route, {})
            if len(self._shapes.get(shape, ())) > 1:
                own[shape] = self._shapes[shape]
            elif len(stops) > 1 and stops.tobytes() not in own:
                own[stops.tobytes()] = self.points[stops]
        return {route: list(own.values()) for route, own in paths.items()}


class Running(NamedTuple):
    """Names the services of one timetable that run on the day of the `Buses`, or so many days `later`."""

    timetable: Timetable
    services: Collection[str]
    later: int


def _numbers_among(ids: pd.Index, column: pd.Series) -> Ints:
    """-1 for an id that is not there."""
    codes, distinct = pd.factorize(column)
    return np.asarray(ids.get_indexer(distinct)[codes])


def _with_all_times(calls: pd.DataFrame, points: Floats) -> pd.DataFrame:
    """A stop with no time gets one by its distance along the way from the last that has one to the next."""
    trips = calls["trip"]
    arrives = calls["arrives"].fillna(calls["leaves"])
    leaves = calls["leaves"].fillna(arrives)
    # Some feeds start the clock again at midnight.
    is_next_day = (
        arrives
        < leaves.groupby(trips).cummax().groupby(trips).ffill() - DAY_SECONDS / 2
    )
    arrives += DAY_SECONDS * is_next_day
    leaves += DAY_SECONDS * (leaves < leaves.groupby(trips).cummax() - DAY_SECONDS / 2)
    if arrives.isna().any():
        along = _along(calls, points)
        known = pd.DataFrame(
            {
                "along": along.where(arrives.notna()),
                "arrives": arrives,
                "leaves": leaves,
            }
        )
        before = known.groupby(trips).ffill()
        after = known.groupby(trips).bfill()
        share = ((along - before["along"]) / (after["along"] - before["along"])).fillna(
            0.0
        )
        between = before["leaves"] + share * (after["arrives"] - before["leaves"])
        arrives = arrives.fillna(between)
        leaves = leaves.fillna(between)
    # No bus arrives before it has left.
    leaves = leaves.clip(lower=arrives).groupby(trips).cummax()
    arrives = arrives.clip(lower=leaves.groupby(trips).shift())
    timed = calls[["trip", "stop", "board", "alight"]].assign(
        arrives=arrives, leaves=leaves
    )
    return timed[arrives.notna()]


def _along(calls: pd.DataFrame, points: Floats) -> pd.Series:
    """The feed's own distances, for a trip in which they are all there and rise. Else by straight lines."""
    trips = calls["trip"]
    stops = points[calls["stop"]]
    straight = pd.Series(
        distance(np.roll(stops, 1, axis=0), stops).cumsum(), calls.index
    )
    own = calls["along"].groupby(trips)
    is_flawed = (
        calls["along"].isna()
        | (own.diff() < 0)
        | (own.transform("last") <= own.transform("first"))
    )
    return calls["along"].where(~is_flawed.groupby(trips).transform("any"), straight)
