"""The addresses of a scenario become points: by the user's own table, or else by the map."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from network import RoadNetwork
from network.basics.errors import refuse
from network.basics.notes import note
from network.maps.gazetteer import Gazetteer
from scenarios.inputs.geography.locations import Point, Site, read_places
from scenarios.inputs.notes import PlaceNote
from scenarios.inputs.settings.keys import Requests
from scenarios.tables import cells
from scenarios.tables.faults import Cells
from scenarios.tables.files import Source
from scenarios.tables.reader import Layout, read_table

if TYPE_CHECKING:
    from network.maps.directory import Directory

_EXACT = "exact"
_NOT_FOUND = "not found"

_LAYOUT = Layout(
    {"address": (), "lat": ["latitude"], "lon": ["lng", "longitude"]},
    most_rows=500_000,
)
_REMEDY = "Mend it, or give its point in a table requests.addresses."


class _Found(NamedTuple):
    """Records what became of an address, for `AddressBook` to use again and to list."""

    point: Point | None
    matched: str
    quality: str  # "exact", the guess that was made, or why it was not found


class AddressBook:
    """Finds the point of an address for whoever places a ride, and only once however many days ask for it."""

    def __init__(self, roads: RoadNetwork | None, requests: Requests) -> None:
        self._roads = roads
        self._found = dict[str, _Found]()
        self._places = dict[str, Point]()
        self._given = dict[str, _Found]()
        if requests.places is not None:
            self._places = read_places(requests.places, requests.crs, "requests.places")
            self._given |= {
                _plain(name): _Found(point, "as given in requests.places", _EXACT)
                for name, point in self._places.items()
            }
        if requests.addresses is not None:
            points = _read_points(requests.addresses)
            self._given |= {
                name: _Found(point, "as given in requests.addresses", _EXACT)
                for name, point in points.items()
            }

    @cached_property
    def _directory(self) -> Directory:
        from network.maps.directory import Directory

        return Directory(
            Gazetteer.unpack(self._roads.gazetteer) if self._roads else Gazetteer(),
        )

    def _find(self, address: str) -> _Found:
        if address not in self._found:
            self._found[address] = self._given.get(_plain(address)) or self._match(
                address,
            )
        return self._found[address]

    def _match(self, address: str) -> _Found:
        from network.maps.addresses import NotFound, find

        try:
            match = find(self._directory, address)
        except NotFound as error:
            if self._directory.streets:
                why = str(error)
            else:
                why = "this network holds no addresses, as an extract does"
            if self._places:
                why = f"requests.places does not list it, and {why}"
            return _Found(None, "", f"{_NOT_FOUND}: {why}")
        return _Found(
            (match.lat, match.lon),
            match.matched,
            match.quality if match.guesses else _EXACT,
        )

    def point(self, site: Site) -> Point | None:
        return self._find(site).point if isinstance(site, str) else site

    def failure(self, address: str) -> str:
        """Of an address that has no point."""
        return f"{address!r} is {self._find(address).quality}. {_REMEDY}"

    def account(self, addresses: Iterable[str]) -> pd.DataFrame:
        """Tell of the guesses among these, and give a table in which what needs a look comes first."""
        found = {address: self._find(address) for address in addresses}
        rows = []
        guesses = 0
        for address, (point, matched, quality) in found.items():
            lat, lon = (
                (round(point[0], 7), round(point[1], 7)) if point else (None, None)
            )
            rows.append((address, matched, lat, lon, quality))
            if point and quality != _EXACT:
                guesses += 1
        if guesses:
            note(PlaceNote.GUESSED_ADDRESSES(guesses=guesses, addresses=len(found)))
        rows.sort(key=lambda row: row[-1] == _EXACT)
        return pd.DataFrame(
            rows,
            columns=["address", "matched", "lat", "lon", "quality"],
        )


def _plain(address: str) -> str:
    """A table that pandas wrote may have the stop 4 as 4.0."""
    return " ".join(address.casefold().lstrip("'").split()).removesuffix(".0")


def _read_points(source: Source) -> dict[str, Point]:
    """Rows without a point are left to the map."""
    table = read_table(source, _LAYOUT)
    table.insist_on(list(_LAYOUT.columns))
    reader = Cells(table)
    points = dict[str, Point]()
    for row in table.rows:
        if reader.has(row, "lat") or reader.has(row, "lon"):
            address = reader.need(row, "address", cells.text)
            lat = reader.need(row, "lat", cells.number)
            lon = reader.need(row, "lon", cells.number)
            if address is None or lat is None or lon is None:
                continue
            if abs(lat) > 90 or abs(lon) > 180:
                reader.fault(row, f"{lat:g}, {lon:g} is not on the Earth", "lat", "lon")
            if points.setdefault(_plain(address), (lat, lon)) != (lat, lon):
                reader.fault(
                    row,
                    f"{address!r} has another point in an earlier row",
                    "address",
                )
    refuse(reader.faults)
    return points
