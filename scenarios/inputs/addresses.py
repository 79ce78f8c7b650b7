"""The addresses of a scenario become points: by the user's own table, or else by the map."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from network import RoadNetwork
from network.basics.errors import refuse
from network.basics.notes import note
from network.maps.gazetteer import Gazetteer
from scenarios.tables import cells
from scenarios.tables.cells import Cells
from scenarios.tables.files import Source
from scenarios.tables.reader import Layout, read_table

Point = tuple[float, float]

_LAYOUT = Layout(
    {"address": (), "lat": ["latitude"], "lon": ["lng", "longitude"]},
    most_rows=500_000,
)
_REMEDY = "Mend it, or give its point in a table requests.addresses."


class Addresses:
    """Each address is among the `points`, or else among the `failures`, with the reason."""

    def __init__(
        self,
        asked: Iterable[str],
        roads: RoadNetwork | None,
        given: Source | None,
    ) -> None:
        self.points = dict[str, Point]()
        self.failures = dict[str, str]()
        self._doubtful = list[
            tuple[object, ...]
        ]()  # rows of the table, as are the next
        self._exact = list[tuple[object, ...]]()
        known = {} if given is None else _read_points(given)
        distinct = list(dict.fromkeys(asked))
        for address in distinct:
            if _plain(address) in known:
                self._keep(
                    address,
                    "as given in requests.addresses",
                    known[_plain(address)],
                )
        if unknown := [address for address in distinct if address not in self.points]:
            gazetteer = Gazetteer.unpack(roads.gazetteer) if roads else Gazetteer()
            self._match(
                unknown,
                gazetteer,
            )

    def _keep(
        self,
        address: str,
        matched: str,
        point: Point,
        guessed: str | None = None,
    ) -> None:
        self.points[address] = point
        lat, lon = point
        row = address, matched, round(lat, 7), round(lon, 7)
        if guessed:
            self._doubtful.append((*row, guessed))
        else:
            self._exact.append((*row, "exact"))

    def _match(self, addresses: list[str], gazetteer: Gazetteer) -> None:

        from network.maps.addresses import NotFound, find
        from network.maps.directory import Directory

        directory = Directory(gazetteer)
        guesses = []
        for address in addresses:
            try:
                match = find(directory, address)
            except NotFound as error:
                if directory.streets:
                    why = str(error)
                else:
                    why = "this network holds no addresses, as an extract does"
                self.failures[address] = f"{address!r} is not found: {why}. {_REMEDY}"
                self._doubtful.append((address, "", None, None, f"not found: {why}"))
                continue
            guessed = match.quality if match.guesses else None
            self._keep(address, match.matched, (match.lat, match.lon), guessed)
            if match.guesses:
                guesses.append(f"{address!r} as {match.matched}")
        if guesses:
            note(
                f"{len(guesses):,} of {len(addresses):,} addresses are guesses, "
                f"such as {guesses[0]}: see addresses.csv.",
            )

    def table(self) -> pd.DataFrame:
        """What needs a look comes first."""
        columns = ["address", "matched", "lat", "lon", "quality"]
        return pd.DataFrame(self._doubtful + self._exact, columns=columns)


def _plain(address: str) -> str:
    return " ".join(address.casefold().lstrip("'").split())


def _read_points(source: Source) -> dict[str, Point]:
    """Rows without a point are left to the map."""
    table = read_table(source, _LAYOUT)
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
