"""When a GTFS-Flex feed's trips serve each of its zones."""

import datetime as dt
from collections.abc import Collection
from typing import Any, NamedTuple

from network import InputError
from network.basics.clock import parse_clock
from scenarios.inputs.geography.feeds import Feed
from scenarios.inputs.settings.service_day import Day

FILES = ("stop_times.txt", "trips.txt", "calendar.txt", "calendar_dates.txt")
_WINDOW = ("start_pickup_drop_off_window", "end_pickup_drop_off_window")
_WEEKDAYS = (
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
)
_NOT_OFFERED = "1"  # a pickup_type or a drop_off_type
_ADDED = "1"  # an exception_type


class Opening(NamedTuple):
    """Holds the window in which one trip of a feed serves one zone, for `FlexHours`."""

    zone: str
    opens: float
    closes: float
    picks_up: bool
    drops_off: bool


class Asked(NamedTuple):
    """Describes one end of a ride that `Area` asks `FlexHours` about.

    Its time is None if the rider names only the other end's.
    """

    zones: Collection[str]
    time: float | None

    def suits(self, opening: Opening) -> bool:
        in_time = self.time is None or opening.opens <= self.time <= opening.closes
        return opening.zone in self.zones and in_time


class FlexHours:
    """Tells `Area` whether some trip of a GTFS-Flex feed serves a ride on its day.

    The calendar's weekdays and exceptions count, but not its first and last date.

    So this year's feed can be tried on last year's trips.
    """

    def __init__(self, feed: Feed, zones: Collection[str]) -> None:
        self.by_trip: dict[str, list[Opening]] = {}
        columns = [
            "trip_id",
            "location_id",
            "stop_id",
            "pickup_type",
            "drop_off_type",
            *_WINDOW,
        ]
        times = feed.table("stop_times.txt", columns)
        # Feeds from before the standard was adopted name the zone as a stop.
        times["zone"] = times["location_id"].where(
            times["location_id"] != "",
            times["stop_id"],
        )
        in_a_zone = times["zone"].isin(set(zones) - {""})
        self.other_rows = int((~in_a_zone).sum())
        for number, row in times[in_a_zone].iterrows():
            opening = _opening(row, f"{feed.where}, stop_times.txt, row {number}")
            self.by_trip.setdefault(row["trip_id"], []).append(opening)
        trips = feed.table("trips.txt", ["trip_id", "service_id"])
        self._services = dict(zip(trips["trip_id"], trips["service_id"], strict=True))
        calendar = feed.table("calendar.txt", ["service_id", *_WEEKDAYS])
        self._weekdays = {
            service: days for service, *days in calendar.to_numpy().tolist()
        }
        dates = feed.table(
            "calendar_dates.txt",
            ["service_id", "date", "exception_type"],
        )
        self._exceptions = {
            (service, date): sort == _ADDED
            for service, date, sort in dates.to_numpy().tolist()
        }

    def serve(self, pickup: Asked, dropoff: Asked, day: Day | None) -> bool:
        """Whether one trip serves both ends."""
        return any(
            any(opening.picks_up and pickup.suits(opening) for opening in openings)
            and any(
                opening.drops_off and dropoff.suits(opening) for opening in openings
            )
            for trip, openings in self.by_trip.items()
            if self._runs_on(trip, day)
        )

    def trips_on(self, day: Day) -> list[str]:
        return [trip for trip in self.by_trip if self._runs_on(trip, day)]

    def _runs_on(self, trip: str, day: Day | None) -> bool:
        if not isinstance(day, dt.date) or not (self._weekdays or self._exceptions):
            return True
        service = self._services.get(trip)
        usually = (
            service in self._weekdays and self._weekdays[service][day.weekday()] == "1"
        )
        return self._exceptions.get((service, f"{day:%Y%m%d}"), usually)


def _opening(row: Any, where: str) -> Opening:
    try:
        opens, closes = (parse_clock(row[column]) for column in _WINDOW)
    except ValueError as error:
        raise InputError(
            f"{where}: a zone needs both times of its window ({error})",
        ) from None
    return Opening(
        row["zone"],
        opens,
        closes,
        picks_up=row["pickup_type"] != _NOT_OFFERED,
        drops_off=row["drop_off_type"] != _NOT_OFFERED,
    )
