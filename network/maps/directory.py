"""A map's names, arranged for looking up: which streets, houses, places and towns bear a name."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import OSA
from scipy.spatial import KDTree

from network.basics.geodesy import flatten
from network.maps import spelling
from network.maps.gazetteer import Entry, Gazetteer

_SHORTEST_WITH_A_SLIP = 5  # letters
# How far a house may be from the one whose town it is taken to share.
_NEIGHBOUR_KM = 2.0


class Door(NamedTuple):
    """Gives the search for an address an entry, with the towns that may be given for it.

    Those are its nearest neighbour's, and the nearest one on the map.
    """

    entry: Entry
    around: tuple[str, ...]

    @property
    def town(self) -> str:
        return self.entry.town or next(iter(self.around), "")


@lru_cache(maxsize=100_000)
def key_of(name: str) -> str:
    # A region's letters are dropped, as in "Balzers (FL)".
    return spelling.key(spelling.words(re.sub(r" \(\w{1,3}\)$", "", name)))


class Names(dict[str, list[Door]]):
    """Lets the search for an address look up doors by the key of their name."""

    def __init__(self, doors: Iterable[Door]) -> None:
        for door in doors:
            self.setdefault(key_of(door.entry.name), []).append(door)
        spelt = {}
        for key, (door, *_) in self.items():
            words = spelling.words(door.entry.name)
            spelt[spelling.letters(words)] = key
        self._keys = spelt | {key: key for key in self}
        self._spellings = list(self._keys)

    def one_slip_from(self, name: Sequence[str]) -> list[str]:
        """One letter wrong, missing, added or swapped. Never a digit: 3rd Street is not 33rd."""
        written = spelling.letters(name)
        if len(written) < _SHORTEST_WITH_A_SLIP:
            return []
        near = process.extract(
            written,
            self._spellings,
            scorer=OSA.distance,
            score_cutoff=1,
            limit=None,
        )
        digits = re.findall(r"\d+", written)
        return sorted(
            {
                self._keys[other]
                for other, *_ in near
                if re.findall(r"\d+", other) == digits
            },
        )


class Directory:
    """Arranges a gazetteer's entries by name, for the search for an address."""

    def __init__(self, gazetteer: Gazetteer) -> None:
        everything = [*gazetteer.houses, *gazetteer.streets, *gazetteer.places]
        stating = [entry for entry in everything if entry.town]
        neighbours = _nearest(everything, stating, _NEIGHBOUR_KM)
        centres = _nearest(everything, gazetteer.towns, np.inf)
        doors = []
        for entry, neighbour, centre in zip(
            everything,
            neighbours,
            centres,
            strict=True,
        ):
            around = [town.name for town in centre]
            if neighbour and not entry.town:
                around.insert(0, neighbour[0].town)
            doors.append(Door(entry, tuple(around)))
        split = len(everything) - len(gazetteer.places)
        self.streets = Names(doors[:split])
        self.places = Names(doors[split:])
        towns = {entry.town for entry in stating} | {
            entry.name for entry in gazetteer.towns
        }
        self.towns = Names(Door(Entry(name, 0, 0), ()) for name in sorted(towns))
        self.postcodes = {entry.postcode for entry in everything}
        self._by_core: dict[str, set[tuple[frozenset[str], str]]] = defaultdict(set)
        for key, (door, *_) in self.streets.items():
            core, qualifiers = _core(spelling.words(door.entry.name))
            self._by_core[core].add((qualifiers, key))

    def streets_said_shortly(self, name: Sequence[str]) -> list[str]:
        """Those whose direction or suffix was left out, as in `Market` for North Market Street."""
        core, said = _core(name)
        return sorted(
            key for rest, key in self._by_core.get(core, ()) if core and said < rest
        )


def _core(name: Sequence[str]) -> tuple[str, frozenset[str]]:
    full = spelling.in_full(name)
    bare = [w for w in full if w not in spelling.QUALIFIERS]
    return spelling.key(bare), spelling.QUALIFIERS.intersection(full)


def _nearest(
    entries: Sequence[Entry],
    among: Sequence[Entry],
    km: float,
) -> list[Sequence[Entry]]:
    """For each entry the nearest within so many km, or none."""
    if not (among and entries):
        return [()] * len(entries)
    origin = np.array([among[0].lat, among[0].lon])
    here = flatten(np.array([(entry.lat, entry.lon) for entry in entries]), origin)
    there = flatten(np.array([(entry.lat, entry.lon) for entry in among]), origin)
    _, nearest = KDTree(there).query(here, distance_upper_bound=km)
    return [among[index : index + 1] for index in nearest.tolist()]
