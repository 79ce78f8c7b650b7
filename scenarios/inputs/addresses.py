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
        self._rows = list[tuple[object, ...]]()
        known = {} if given is None else _read_points(given)
        distinct = list(dict.fromkeys(asked))
        for address in distinct:
            if _plain(address) in known:
                self._keep(
                    address,
                    "as given in requests.addresses",
                    *known[_plain(address)],
                    "exact",
                )
        if unknown := [address for address in distinct if address not in self.points]:
            self._match(
                unknown,
                Gazetteer.unpack(roads.gazetteer) if roads else Gazetteer(),
            )

    def _keep(
        self,
        address: str,
        matched: str,
        lat: float,
        lon: float,
        quality: str,
    ) -> None:
        self.points[address] = lat, lon
        self._rows.append((address, matched, round(lat, 7), round(lon, 7), quality))

    def _match(self, addresses: list[str], gazetteer: Gazetteer) -> None:
        from network.maps.addresses import NotFound, find
        from network.maps.directory import Directory

        directory = Directory(gazetteer)
        guesses = []
        for address in addresses:
            try:
                match = find(directory, address)
                self._keep(address, *(match))
                guesses += [f"{address!r} as {match.matched}"] * (
                    match.quality != "exact"
                )
            except NotFound as error:
                if directory.streets:
                    why = str(error)
                else:
                    why = "this network holds no addresses, as an extract does"
                self.failures[address] = f"{address!r} is not found: {why}. {_REMEDY}"
                self._rows.append((address, "", None, None, f"not found: {why}"))
        if guesses:
            note(
                f"{len(guesses):,} of {len(addresses):,} addresses are guesses, "
                f"such as {guesses[0]}: see addresses.csv.",
            )

    def table(self) -> pd.DataFrame:
        """What needs a look comes first."""
        table = pd.DataFrame(
            self._rows,
            columns=["address", "matched", "lat", "lon", "quality"],
        )
        return table.sort_values(
            "quality",
            key=lambda q: q == "exact",
            kind="stable",
            ignore_index=True,
        )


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
            lat, lon = (reader.need(row, axis, cells.number) for axis in ("lat", "lon"))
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
