"""What the fixed routes offer each booking: its time by bus, and whether it is in their corridor."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from network import InputError
from network.basics.arrays import Floats
from network.basics.notes import note
from network.transit.feed import Feed
from network.transit.services import DAYS_AROUND, Services
from network.transit.timetable import Running, Timetable
from scenarios.inputs.demand.bookings import Booking
from scenarios.inputs.demand.omissions import Cause, Omissions
from scenarios.inputs.geography.addresses import AddressBook
from scenarios.inputs.kept import Kept
from scenarios.inputs.notes import TransitNote
from scenarios.inputs.settings.keys import Transit
from scenarios.inputs.settings.service_day import Day, date_of, weekday_of

if TYPE_CHECKING:
    from network.transit.buses import Buses

# The first of these that a row has is the ride's time.
_TIMES = (
    "pickup_time",
    "dropoff_time",
    "pickup_earliest",
    "dropoff_latest",
    "pickup_latest",
    "dropoff_earliest",
)
_WORKING_DAYS = range(5)
_NOBODY_NEAR = "No request is near a route that runs at its time. Is transit.feed of this place and day?"


class FixedRoutes:
    """Reads the feeds of `[transit]` once for all the `days`, and sets each day's bookings beside them."""

    def __init__(
        self, transit: Transit, days: Sequence[Day | None], kept: Kept
    ) -> None:
        self._transit = transit
        self._feeds = [
            _Feed(path, transit.week_of, days, kept) for path in transit.feed or ()
        ]

    def buses_on(self, day: Day | None) -> Buses:
        from network.transit.buses import Buses  # which loads the compiler

        return Buses([running for feed in self._feeds for running in feed.running(day)])

    def beside(
        self,
        bookings: Sequence[Booking],
        buses: Buses,
        book: AddressBook,
        omissions: Omissions,
    ) -> list[Booking]:
        """With `corridor_only`, the others are omitted. An address that is not found stays, to be told of."""
        transit = self._transit
        doors = {
            number: list(map(book.point, booking.sites))
            for number, booking in enumerate(bookings)
        }
        doors = {number: ends for number, ends in doors.items() if all(ends)}
        judged = list(bookings)
        if not doors:
            return judged
        origins, targets = np.array(list(doors.values())).swapaxes(0, 1)
        columns = [
            next(column for column in _TIMES if column in bookings[number].times)
            for number in doors
        ]
        times = np.array(
            [
                bookings[number].times[column]
                for number, column in zip(doors, columns, strict=True)
            ],
            float,
        )
        is_an_arrival = np.char.startswith(columns, "dropoff")
        minutes = buses.journey_minutes(
            origins, targets, times, is_an_arrival, transit.max_walk, transit.change
        )
        near = buses.in_corridor(
            np.concatenate([origins, targets]), np.tile(times, 2), transit.corridor
        )
        inside = near[: len(times)] & near[len(times) :]
        for number, bus, is_inside in zip(
            doors, minutes.tolist(), inside.tolist(), strict=True
        ):
            judged[number] = replace(
                bookings[number],
                bus_minutes=None if math.isnan(bus) else bus,
                in_corridor=is_inside,
            )
        if not transit.corridor_only or inside.all():
            return judged
        kept = [booking for booking in judged if booking.in_corridor is not False]
        note(
            TransitNote.OUTSIDE_CORRIDOR(
                count=len(judged) - len(kept), requests=len(judged)
            )
        )
        omissions.compare(
            judged, kept, Cause.OUTSIDE_CORRIDOR, "" if kept else _NOBODY_NEAR
        )
        return kept


def paths_of(buses: Buses) -> list[Floats]:
    """Of the day's own routes, for a map."""
    return [path for route in buses.routes[0] for path in route.paths]


class _Feed:
    """Holds the trips of one feed that run on any of the days, for `FixedRoutes`."""

    def __init__(
        self,
        path: Path,
        week_of: dt.date | None,
        days: Sequence[Day | None],
        kept: Kept,
    ) -> None:
        self._feed = feed = Feed(path, "transit.feed")
        self._week_of = week_of
        self._kept = kept
        self._key = str(path.absolute())
        self.services = kept.get(f"services of {self._key}", lambda: Services(feed))
        feed.insist_on("trips.txt")
        if not self.services.has_dates:
            raise InputError(
                f"{feed.where}: by its calendar.txt and calendar_dates.txt, no trip ever runs"
            )
        self._wanted = {
            service
            for day in days
            for _, services in self._around(self._date_for(day))
            for service in services
        }

    def _in_its_week(self, date: dt.date) -> dt.date:
        if self._week_of is None:
            return date
        return self._week_of + dt.timedelta((date - self._week_of).days % 7)

    def _date_for(self, day: Day | None) -> dt.date:
        """A day with no date is a usual weekday, or the day of the week that its label names."""
        services = self.services
        weekday = weekday_of(day)
        date = date_of(day)
        if weekday is not None:
            date = services.typical([weekday])
        elif date is None:
            date = self._week_of or services.typical(_WORKING_DAYS)
        asked = self._week_of or date_of(day)
        if asked and not services.covers(asked):
            usual = services.typical([date.weekday()])
            raise InputError(
                f"{self._feed.where} does not cover {asked}. It runs from {services.first} to "
                f"{services.last}. To use a week of its timetable anyway, set transit.week_of = "
                f"{usual if services.covers(usual) else services.first}"
            )
        return self._in_its_week(date)

    def _around(self, date: dt.date) -> Iterator[tuple[int, frozenset[str]]]:
        for later in DAYS_AROUND:
            yield later, self.services.on(self._in_its_week(date + dt.timedelta(later)))

    def running(self, day: Day | None) -> list[Running]:
        date = self._date_for(day)
        around = dict(self._around(date))
        self._wanted.update(*around.values())
        trips = self.services.trips
        timetable = self._kept.get(
            f"timetable of {self._key}",
            lambda: Timetable(
                self._feed, trips[trips["service_id"].isin(self._wanted)]
            ),
            frozenset(self._wanted),
        )
        name = self._feed.name
        if date != date_of(day):
            note(TransitNote.OTHER_DATE(feed=name, date=date))
        if timetable.calls_of(around[0]).empty:
            note(TransitNote.NO_BUSES(feed=name, date=date))
        if lost := self.services.unmatched(timetable.named):
            note(TransitNote.UNMATCHED(feed=name, count=len(lost), first=lost[0]))
        if timetable.untimed:
            note(TransitNote.UNTIMED(feed=name, count=timetable.untimed))
        return [
            Running(timetable, services, later) for later, services in around.items()
        ]
