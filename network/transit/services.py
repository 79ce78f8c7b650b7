"""Which of a feed's trips run on a date."""

import datetime as dt
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import pandas as pd

from network.transit.feed import Feed

FILES = ("trips.txt", "calendar.txt", "calendar_dates.txt")
WEEKDAYS = (
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
)
# A night's trips belong to the day before, and a late ride may meet those of the next.
DAYS_AROUND = (-1, 0, 1)
_ADDED = "1"  # an exception_type
_SAME_WEEKDAY = 364  # days, to about the same date of another year


class _Season(NamedTuple):
    """Holds one row of calendar.txt, for `Services`."""

    service: str
    weekdays: Collection[int]
    first: dt.date
    last: dt.date


class Services:
    """Knows the calendar of a feed, for its timetable and its zones.

    Attributes:
        trips: The feed's, with their `route_id`, `service_id` and `shape_id`, by `trip_id`.
        first, last: The dates that it covers.
    """

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        trips = feed.table(
            "trips.txt", ["trip_id", "service_id"], ["route_id", "shape_id"]
        )
        self.trips = trips.drop_duplicates("trip_id").set_index("trip_id")
        in_use = self.trips["service_id"].unique()
        calendar = feed.table(
            "calendar.txt", ["service_id", *WEEKDAYS], ["start_date", "end_date"]
        )
        listed = set(calendar["service_id"])
        calendar = calendar[calendar["service_id"].isin(in_use)]
        self._seasons = list(
            map(
                _Season,
                calendar["service_id"],
                (
                    {day for day, runs in enumerate(days) if runs == "1"}
                    for days in calendar[list(WEEKDAYS)].values
                ),
                self._dates(
                    "calendar.txt", calendar["start_date"].replace("", "19000101")
                ),
                self._dates(
                    "calendar.txt", calendar["end_date"].replace("", "29991231")
                ),
            )
        )
        exceptions = feed.table(
            "calendar_dates.txt", ["service_id", "date", "exception_type"]
        )
        listed.update(exceptions["service_id"].unique())
        self._uncalendared = list(
            self.trips.index[~self.trips["service_id"].isin(listed)]
        )
        exceptions = exceptions[exceptions["service_id"].isin(in_use)]
        self._exceptions = dict[dt.date, dict[str, bool]]()
        dates = self._dates("calendar_dates.txt", exceptions["date"])
        for date, service, sort in zip(
            dates, exceptions["service_id"], exceptions["exception_type"], strict=True
        ):
            self._exceptions.setdefault(date, {})[service] = sort == _ADDED
        served = [
            date for date, changes in self._exceptions.items() if any(changes.values())
        ]
        served += [
            date
            for season in self._seasons
            if season.weekdays
            for date in (season.first, season.last)
        ]
        self.has_dates = bool(served)
        self.first = min(served, default=dt.date.max)
        self.last = max(served, default=dt.date.min)

    def _dates(self, file: str, column: pd.Series) -> list[dt.date]:
        dates = {}
        for row, text in column.drop_duplicates().items():
            try:
                dates[text] = dt.date.fromisoformat(text)
            except ValueError:
                raise self._feed.fault(
                    file, row, f"its {column.name} {text!r} is no date such as 20260315"
                ) from None
        return [dates[text] for text in column]

    def unmatched(self, named: Collection[str]) -> list[str]:
        """Of the trips that other files have `named`, those that trips.txt or the calendars lack."""
        return sorted(
            {*named} - {*self.trips.index} | {*self._uncalendared}.intersection(named)
        )

    def covers(self, date: dt.date) -> bool:
        return self.first <= date <= self.last

    def on(self, date: dt.date) -> frozenset[str]:
        """The ids of the services that run."""
        return self._with_exceptions(self._usual(date), date)

    def _usual(self, date: dt.date) -> set[str]:
        running = (
            season for season in self._seasons if season.first <= date <= season.last
        )
        return {
            season.service for season in running if date.weekday() in season.weekdays
        }

    def _with_exceptions(self, usual: Collection[str], date: dt.date) -> frozenset[str]:
        runs = dict.fromkeys(usual, True) | self._exceptions.get(date, {})
        return frozenset(service for service in runs if runs[service])

    def on_or_like(self, date: dt.date) -> frozenset[str]:
        """For a date that it does not cover: as on that weekday in the same season, or else in any."""
        if self.covers(date):
            return self.on(date)
        nearest = min(max(date, self.first), self.last)
        years = -(-abs((nearest - date).days) // _SAME_WEEKDAY)
        like = date + dt.timedelta(
            years * _SAME_WEEKDAY * (1 if date < nearest else -1)
        )
        if self._seasons and self.covers(like):
            return frozenset(self._usual(like))
        return self.on(self.typical((date.weekday(),)))

    def typical(self, weekdays: Collection[int]) -> dt.date:
        """Of its dates on these weekdays, the first with the services that make the most trips in all."""
        trips = Counter(self.trips["service_id"])
        starts = {self.first, *(season.first for season in self._seasons)}
        sampled = {
            start + dt.timedelta(days)
            for start in starts
            for days in range(_SAME_WEEKDAY)
        }
        first_week = {self.first + dt.timedelta(days) for days in range(7)}
        dates = sorted(
            first_week.union(filter(self.covers, [*sampled, *self._exceptions]))
        )
        running = {date: self.on(date) for date in dates if date.weekday() in weekdays}
        days = Counter(running.values())
        usual = max(
            days,
            key=lambda services: days[services] * sum(trips[each] for each in services),
        )
        return next(date for date, services in running.items() if services == usual)
