"""Stops, and the walk to them."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from network import InputError
from network.basics.geodesy import along_surface, distance, in_space
from network.basics.notes import note
from network.transit.feed import STOPS, Feed, is_feed
from network.transit.walking import walking_minutes
from scenarios.inputs.demand.bookings import Booking
from scenarios.inputs.geography.addresses import AddressBook
from scenarios.inputs.geography.area import Area
from scenarios.inputs.geography.locations import Point, Site, read_places
from scenarios.inputs.notes import PlaceNote
from scenarios.inputs.settings.keys import Settings


class Walk(NamedTuple):
    """Tells `Stops` which stop is nearest to a door, and how long it takes to walk there."""

    stop: int
    minutes: float


class Stops:
    """Moves the ends of bookings to the nearest stops, for `Assembly`.

    Only those inside the service area count, if there is one.
    """

    def __init__(
        self,
        settings: Settings,
        area: Area | None,
        book: AddressBook,
    ) -> None:
        from scipy.spatial import KDTree

        source = settings.service.stops
        if isinstance(source, Path) and is_feed(source):
            named = _read_feed(Feed(source, "service.stops"))
        else:
            places = read_places(source, settings.requests.crs, "service.stops")
            named = list(places.items())
        inside = [
            (name, point) for name, point in named if not area or area.holds(point)
        ]
        if not inside:
            raise InputError(
                f"service.stops: there is no stop{' inside service.area' if named else ''}",
            )
        if outside := len(named) - len(inside):
            note(PlaceNote.STOPS_OUTSIDE(count=outside, total=len(named)))
        self._names = [name for name, _ in inside]
        self.points = [point for _, point in inside]
        self._tree = KDTree(in_space(np.array(self.points)))
        self._max_walk = settings.service.max_walk
        self._book = book

    def walked_to(
        self,
        bookings: Sequence[Booking],
        at_the_door: Collection[str],
        requests: int,
    ) -> list[Booking]:
        """The bookings from stop to stop, but for a party with a rider type that is served `at_the_door`.

        The day has so many `requests`, with those outside the area.
        """
        reasons = Counter[PlaceNote]()
        walked = []
        for booking in bookings:
            first, last = map(self._walk, booking.sites)
            if any(booking.party[name] for name in at_the_door):
                reasons[PlaceNote.DOOR_BY_TYPE] += 1
                first = last = None
            elif first and last and first.stop == last.stop:
                reasons[PlaceNote.SAME_STOP] += 1
                first = last = None
            elif self._is_further_on_foot(booking, first, last):
                reasons[PlaceNote.LONGER_WALK] += 1
                first = last = None
            elif not (first and last):
                reasons[PlaceNote.NO_STOP_NEAR] += 1
            walked.append(self._with_walks(booking, first, last))
        for reason, count in reasons.items():
            note(reason(count=count, requests=requests, km=self._max_walk))
        return walked

    def _is_further_on_foot(self, booking: Booking, *walks: Walk | None) -> bool:
        """Whether the walks to the stops are longer than the whole way."""
        origin, target = map(self._book.point, booking.sites)
        if not (origin and target):
            return False
        whole_way = walking_minutes(float(distance(np.array(origin), np.array(target))))
        return sum(walk.minutes for walk in walks if walk) > whole_way

    def _walk(self, site: Site) -> Walk | None:
        point = self._book.point(site)
        if point is None:
            return None
        chord, stop = self._tree.query(in_space(np.array([point])))
        km = float(along_surface(chord)[0])
        if km > self._max_walk:
            return None
        return Walk(int(stop[0]), walking_minutes(km))

    def _with_walks(
        self,
        booking: Booking,
        first: Walk | None,
        last: Walk | None,
    ) -> Booking:
        """The rider leaves and reaches their door at the times that they asked for."""
        sites = list(booking.sites)
        addresses = list(booking.addresses)
        minutes = [0.0, 0.0]
        for end, walk in enumerate([first, last]):
            if walk:
                sites[end] = self.points[walk.stop]
                addresses[end] = f"Stop {self._names[walk.stop]}"
                minutes[end] = walk.minutes
        moves = {"pickup": minutes[0], "dropoff": -minutes[1]}
        times = {
            column: time + moves.get(column.partition("_")[0], 0.0)
            for column, time in booking.times.items()
        }
        return replace(
            booking,
            sites=(sites[0], sites[1]),
            addresses=(addresses[0], addresses[1]),
            times=times,
            walks=(minutes[0], minutes[1]),
        )


def _read_feed(feed: Feed) -> list[tuple[str, Point]]:
    feed.insist_on(STOPS)
    platforms = feed.platforms()
    stops = [(name, (lat, lon)) for lat, lon, name in platforms.to_numpy().tolist()]
    unused = feed.others([STOPS])
    if others := len(feed.table(STOPS, ["stop_id"])) - len(platforms):
        unused.insert(0, f"{others:,} stations and entrances")
    if unused:
        note(
            PlaceNote.STOPS_OF_A_FEED(
                feed=feed.name,
                stops=len(stops),
                unused=", ".join(unused),
            ),
        )
    return stops
