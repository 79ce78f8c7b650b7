"""What a map knows by name: houses, named places, streets and towns."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from network.basics.geodesy import distance
from network.maps.access import Tags

Point = tuple[float, float]

TOWNS = ("city", "town", "village", "hamlet", "suburb", "borough")
PLACE_KEYS = (
    "amenity",
    "healthcare",
    "shop",
    "leisure",
    "tourism",
    "office",
    "building",
    "railway",
)
_STEPS = {"odd": 2, "even": 2, "all": 1}
_MOST_INTERPOLATED = 1000


class Entry(NamedTuple):
    """Holds one named point of a `Gazetteer`, which an address can be matched to.

    `name` is a house's street. `town` and `postcode` are empty where the map does not say.
    """

    name: str
    lat: float
    lon: float
    town: str = ""
    postcode: str = ""
    number: str = ""
    interpolated: bool = False


@dataclass
class Gazetteer:
    """Collects what a map names while it is read, so that addresses can be found later."""

    houses: list[Entry] = field(default_factory=list)
    places: list[Entry] = field(default_factory=list)
    streets: list[Entry] = field(default_factory=list)  # the middle of each named way
    towns: list[Entry] = field(default_factory=list)

    def add(self, tags: Tags, point: Point) -> None:
        """Whatever these tags name."""
        town = tags.get("addr:city", "")
        postcode = tags.get("addr:postcode", "")
        street = tags.get("addr:street") or tags.get("addr:place")
        numbers = tags.get("addr:housenumber", "").replace(",", ";").split(";")
        if street:
            self.houses += [
                Entry(street, *point, town, postcode, n.strip()) for n in numbers if n
            ]
        keys = ("name", "alt_name", "official_name", "short_name", "addr:housename")
        names = dict.fromkeys(tags[key] for key in keys if key in tags)
        entries = [Entry(name, *point, town, postcode) for name in names]
        is_named_site = "addr:housename" in tags or any(
            key in tags for key in PLACE_KEYS
        )
        is_track = tags.get("railway", "station") not in ("station", "halt")
        if tags.get("place") in TOWNS:
            self.towns += entries
        elif is_named_site and not is_track:
            self.places += entries

    def interpolate(self, tags: Tags, nodes: Sequence[tuple[Tags, Point]]) -> None:
        """The houses that an `addr:interpolation` line stands for, between its numbered nodes."""
        scheme = tags["addr:interpolation"]
        step = int(scheme) if scheme.isdecimal() else _STEPS.get(scheme)
        if not step:
            return
        points = np.array([point for _, point in nodes])
        along = np.cumsum([0, *distance(points[:-1], points[1:])])
        for (a, first), (b, last) in pairwise(_numbered(nodes)):
            shared = {**nodes[b][0], **nodes[a][0], **tags}
            street = shared.get("addr:street") or shared.get("addr:place")
            if not street:
                continue
            town = shared.get("addr:city", "")
            postcode = shared.get("addr:postcode", "")
            length = along[b] - along[a]
            numbers = range(min(first, last) + step, max(first, last), step)
            for number in numbers[:_MOST_INTERPOLATED]:
                km = along[a] + length * (number - first) / (last - first)
                lat = float(np.interp(km, along, points[:, 0]))
                lon = float(np.interp(km, along, points[:, 1]))
                house = Entry(
                    street,
                    lat,
                    lon,
                    town,
                    postcode,
                    str(number),
                    interpolated=True,
                )
                self.houses.append(house)

    def pack(self) -> NDArray[np.uint8]:
        """As bytes, which cost nothing until an address is looked up."""
        content = {name: sorted(set(entries)) for name, entries in vars(self).items()}
        return np.frombuffer(json.dumps(content).encode(), np.uint8)

    @classmethod
    def unpack(cls, packed: NDArray[np.uint8]) -> "Gazetteer":
        content = json.loads(packed.tobytes())
        return cls(
            **{name: [Entry(*row) for row in rows] for name, rows in content.items()},
        )


def _numbered(nodes: Sequence[tuple[Tags, Point]]) -> Iterator[tuple[int, int]]:
    for index, (tags, _) in enumerate(nodes):
        number = tags.get("addr:housenumber", "")
        if number.isdecimal() and len(number) < 9:
            yield index, int(number)
