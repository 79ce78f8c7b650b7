"""What a GTFS-Flex feed offers between its zones and stops: at which hours, and at what notice."""

import datetime as dt
import math
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from network.basics.clock import DAY
from network.basics.errors import InputError
from network.transit import services
from network.transit.feed import NOT_OFFERED, STOP_TIMES, STOPS, WINDOW, Feed
from network.transit.services import DAYS_AROUND, Services

# The columns of a group and of its members.
_GROUPS = {
    "location_groups.txt": ("location_group_id", "location_id"),
    "location_group_stops.txt": ("location_group_id", "stop_id"),
    "stop_areas.txt": ("area_id", "stop_id"),
}
_RULES = "booking_rules.txt"
FILES = (STOP_TIMES, STOPS, *_GROUPS, _RULES, *services.FILES)
# Feeds from before the standard was adopted name a zone or a group as a stop.
_PLACES = ("location_id", "location_group_id", "stop_id")
_RULE_IDS = ("pickup_booking_rule_id", "drop_off_booking_rule_id")
_SAME_DAY = "1"  # a booking_type
_PRIOR_DAY = "2"

Hours = tuple[float, float]  # in minutes after midnight


class Offer(NamedTuple):
    """Says when a ride between two places may begin and end, for the windows of its request."""

    pickup: Hours
    dropoff: Hours


class _Notice(NamedTuple):
    """Holds a booking rule, for `Flex`: the minutes before a pickup, and the last time to book."""

    minutes: float = 0.0
    deadline: float = math.inf


class _Call(NamedTuple):
    """Holds one row of stop_times.txt, for `Flex`. Its places are the ids of zones and stops."""

    places: frozenset[str]
    hours: Hours
    boarding: _Notice | None  # None where nobody may
    alighting: _Notice | None


class Flex:
    """Holds the trips of a feed that have some service on demand, for a service area.

    Attributes:
        zones: The ids of those that some trip serves.
        stops: Likewise its stops, as `Feed.platforms` gives them.
    """

    def __init__(self, feed: Feed, zones: Collection[str]) -> None:
        self._feed = feed
        self._groups = _groups(feed)
        self._rules = _rules(feed)
        areas = [*zones, *self._groups]

        def on_demand(rows: pd.DataFrame) -> pd.DataFrame:
            names_an_area = rows[list(_PLACES)].isin({*areas} - {""}).any(axis=1)
            return rows[names_an_area | (rows[WINDOW[0]] != "")][["trip_id"]]

        trips = feed.stream(STOP_TIMES, ["trip_id"], [*_PLACES, WINDOW[0]], on_demand)[
            "trip_id"
        ].unique()
        self.trips = self._read_trips(trips) if len(trips) else {}
        self.services = Services(feed)
        places = {
            place
            for calls in self.trips.values()
            for call in calls
            for place in call.places
        }
        self.zones = places.intersection(zones)
        self.stops = feed.platforms(places - self.zones)
        for unknown in sorted(places - self.zones - set(self.stops.index)):
            raise InputError(
                f"{feed.where}: its trips serve {unknown!r}, which is none of its zones, groups and stops"
            )
        self._trips_by_date = dict[dt.date, list[str]]()
        self._service_of = self.services.trips["service_id"].to_dict()

    def _read_trips(self, ids: Collection[str]) -> dict[str, list[_Call]]:
        feed = self._feed
        times = [*WINDOW, "arrival_time", "departure_time"]
        optional = [
            *_PLACES,
            *times,
            *_RULE_IDS,
            "stop_sequence",
            "pickup_type",
            "drop_off_type",
        ]
        rows = feed.stream(
            STOP_TIMES,
            ["trip_id"],
            optional,
            lambda rows: rows[rows["trip_id"].isin(ids)],
        )
        rows = rows.assign(
            **{column: feed.seconds(STOP_TIMES, rows[column]) / 60 for column in times}
        )
        rows = rows.iloc[
            np.argsort(feed.numbers(STOP_TIMES, rows["stop_sequence"]), kind="stable")
        ]
        # A fixed stop with no time is served between the stops that have one.
        fixed = (
            rows["arrival_time"].fillna(rows["departure_time"]).groupby(rows["trip_id"])
        )
        rows["arrival_time"] = fixed.ffill()
        rows["departure_time"] = rows["departure_time"].fillna(fixed.bfill())
        trips = dict[str, list[_Call]]()
        for number, row in rows.to_dict("index").items():
            place = next((row[column] for column in _PLACES if row[column]), "")
            opens, closes, arrives, leaves = (row[column] for column in times)
            if row["stop_id"] and math.isnan(opens) and math.isnan(closes):
                opens, closes = arrives, leaves
            if not opens <= closes:
                raise feed.fault(
                    STOP_TIMES,
                    number,
                    "it needs both times of its window, the earlier first",
                )
            boarding, alighting = (
                None
                if row[sort] == NOT_OFFERED
                else self._rules.get(row[rule], _Notice())
                for sort, rule in zip(
                    ("pickup_type", "drop_off_type"), _RULE_IDS, strict=True
                )
            )
            places = frozenset(self._groups.get(place, [place]))
            trips.setdefault(row["trip_id"], []).append(
                _Call(places, (opens, closes), boarding, alighting)
            )
        return trips

    def trips_on(self, date: dt.date | None) -> list[str]:
        """With no date, or no calendar, all of them."""
        if date is None or not self.services.has_dates:
            return list(self.trips)
        if date not in self._trips_by_date:
            running = self.services.on_or_like(date)
            self._trips_by_date[date] = [
                trip for trip in self.trips if self._service_of.get(trip) in running
            ]
        return self._trips_by_date[date]

    def offers(
        self,
        origins: Collection[str],
        targets: Collection[str],
        date: dt.date | None,
        booked_at: float | None = None,
    ) -> list[Offer]:
        """For a ride from any of some places to any of others. Hours that run into each other are joined."""
        found = []
        for later in DAYS_AROUND:
            midnight = later * DAY
            for trip in self.trips_on(date and date + dt.timedelta(later)):
                for first, last in _rides(self.trips[trip], origins, targets):
                    opens, closes = (time + midnight for time in first.hours)
                    if booked_at is not None:
                        opens = max(
                            opens,
                            *(
                                _soonest(rule, booked_at, midnight)
                                for rule in (first.boarding, last.alighting)
                            ),
                        )
                    if opens <= closes:
                        found.append(
                            Offer(
                                (opens, closes),
                                (last.hours[0] + midnight, last.hours[1] + midnight),
                            )
                        )
        return _joined(found)


def _rides(
    calls: Sequence[_Call], origins: Collection[str], targets: Collection[str]
) -> Iterator[tuple[_Call, _Call]]:
    """A trip goes one way. So for rides within a zone it lists that twice, or lists nothing else."""
    for first, last in combinations(calls if calls[1:] else [*calls, *calls], 2):
        joins_them = not (
            first.places.isdisjoint(origins) or last.places.isdisjoint(targets)
        )
        if joins_them and first.boarding and last.alighting:
            yield first, last


def _soonest(notice: _Notice | None, booked_at: float, midnight: float) -> float:
    """The first pickup that a booking can get, on the service day that begins at that `midnight`."""
    assert notice
    if booked_at > midnight + notice.deadline:
        return math.inf
    return booked_at + notice.minutes if notice.minutes else -math.inf


def _joined(offers: Sequence[Offer]) -> list[Offer]:
    joined = list[Offer]()
    for offer in sorted(offers):
        if joined and _runs_into(joined[-1], offer):
            ends = zip(joined[-1], offer, strict=True)
            joined[-1] = Offer(
                *((min(one[0], other[0]), max(one[1], other[1])) for one, other in ends)
            )
        else:
            joined.append(offer)
    return joined


def _runs_into(first: Offer, second: Offer) -> bool:
    """Whether the second has opened at both ends before the first closes at either."""
    return max(second.pickup[0], second.dropoff[0]) <= min(
        first.pickup[1], first.dropoff[1]
    )


def _groups(feed: Feed) -> dict[str, list[str]]:
    """The stops of each, or in a feed from before the standard was adopted, its zones."""
    groups = dict[str, list[str]]()
    for file, columns in _GROUPS.items():
        for group, member in (
            feed.table(file, columns[:1], columns[1:]).to_numpy().tolist()
        ):
            groups.setdefault(group, []).extend([member] if member else [])
    return groups


def _rules(feed: Feed) -> dict[str, _Notice]:
    optional = [
        "booking_type",
        "prior_notice_duration_min",
        "prior_notice_last_day",
        "prior_notice_last_time",
    ]
    table = feed.table(_RULES, ["booking_rule_id"], optional)
    minutes = np.nan_to_num(feed.numbers(_RULES, table["prior_notice_duration_min"]))
    days = np.nan_to_num(feed.numbers(_RULES, table["prior_notice_last_day"]), nan=1.0)
    times = np.nan_to_num(
        feed.seconds(_RULES, table["prior_notice_last_time"]) / 60, nan=DAY
    )
    notices = map(
        _Notice,
        np.where(table["booking_type"] == _SAME_DAY, minutes, 0.0).tolist(),
        np.where(
            table["booking_type"] == _PRIOR_DAY, times - days * DAY, math.inf
        ).tolist(),
    )
    return dict(zip(table["booking_rule_id"], notices, strict=True))
