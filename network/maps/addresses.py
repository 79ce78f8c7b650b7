"""From an address to a point, by the map's own names. Nothing leaves the machine."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from network.basics.geodesy import distance
from network.maps import spelling
from network.maps.directory import Directory, Door, Names, key_of

_ONE_SITE_KM = 0.3  # doors of one address or name that lie this close are one site
_NEAR_NUMBERS = 10
_LONGEST_NAME = 8  # words
_MOST_CANDIDATES = 6
_COUNTRIES = {
    "united", "states", "kingdom", "canada", "deutschland", "germany", "austria", "osterreich",
    "schweiz", "switzerland", "liechtenstein", "italia", "italy", "portugal", "france",
}  # fmt: skip


class Match(NamedTuple):
    """`quality` is "exact", or says what was guessed."""

    matched: str
    lat: float
    lon: float
    quality: str


class NotFound(LookupError):
    """Says why, and lists the candidates if there are several."""


class _Reading(NamedTuple):
    """One way to take an address apart."""

    name: Sequence[str]
    number: str
    rest: Sequence[str]  # where the town and the postcode may be
    cut: bool = False  # whether no comma or number parts the name from the rest


def find(directory: Directory, address: str) -> Match:
    """A house if there is a number, or else a named place, or else a short street."""
    parts = spelling.parts(address)
    failure = None
    houses, names = (
        [reading for reading in readings(parts) if _ends_well(directory, reading)]
        for readings in (_house_readings, _name_readings)
    )

    def exactly(name: Sequence[str]) -> list[str]:
        return [spelling.key(name)]

    streets = directory.streets
    places = directory.places
    slip = "spelling corrected"
    attempts: list[
        tuple[list[_Reading], Names, Callable[[Sequence[str]], list[str]], str]
    ] = [
        (houses, streets, exactly, ""),
        (names, places, exactly, ""),
        (houses, streets, streets.one_slip_from, slip),
        (houses, streets, directory.streets_said_shortly, "street's name completed"),
        (names, places, places.one_slip_from, slip),
        (names, streets, exactly, ""),
    ]
    for readings, index, keys, guess in attempts:
        # A street that is spelt as the map spells it is never taken for a slip.
        for reading in () if failure and guess else readings:
            if doors := [
                door for key in keys(reading.name) for door in index.get(key, ())
            ]:
                try:
                    return _choose(directory, reading, doors, index is streets, guess)
                except NotFound as error:
                    failure = failure or error
                    break
    raise failure or NotFound("the map has no such street or place")


def _ends_well(directory: Directory, reading: _Reading) -> bool:
    """A name may end in mid-line only where a town or a postcode begins."""
    if not reading.cut or (len(reading.rest[0]) > 3 and reading.rest[0].isdecimal()):
        return True
    starts = [reading.rest[:size] for size in (1, 2, 3)]
    towns = directory.towns
    return any(
        spelling.key(start) in towns or towns.one_slip_from(start) for start in starts
    )


def _house_readings(parts: Sequence[Sequence[str]]) -> Iterator[_Reading]:
    """Names with a number next to them, the longest first. A name begins or ends with its part."""
    flat = [word for part in parts for word in part]
    found = []
    start = 0
    for part in parts:
        end = start + len(part)
        for at in range(max(start - 1, 0), min(end + 1, len(flat))):
            if spelling.is_number(flat[at]):
                if start < at <= end:
                    found.append(_Reading(flat[start:at], flat[at], flat[at + 1 :]))
                if (
                    at == start
                    or (at == start - 1 and [flat[at]] in map(list, parts))
                    or (start < at < end)
                ):
                    stops = range(at + 2, min(end, at + 1 + _LONGEST_NAME) + 1)
                    found += [
                        _Reading(flat[at + 1 : stop], flat[at], flat[stop:], stop < end)
                        for stop in stops
                    ]
        start = end
    return iter(sorted(found, key=lambda reading: -len("".join(reading.name))))


def _name_readings(parts: Sequence[Sequence[str]]) -> Iterator[_Reading]:
    """The first part as a name, less any words at its end that may be the town's."""
    first = parts[0] if parts else ()
    later = [word for part in parts[1:] for word in part]
    for stop in range(len(first), 0 if not later else len(first) - 1, -1):
        if not any(spelling.is_number(word) and len(word) < 4 for word in first[stop:]):
            yield _Reading(first[:stop], "", [*first[stop:], *later], stop < len(first))


def _choose(
    directory: Directory,
    reading: _Reading,
    doors: list[Door],
    street: bool,
    guess: str,
) -> Match:
    doors, where = _in_town(directory, reading.rest, doors)
    guesses = [guess, where]
    # With no town named, the map may just lack the number in the town that is meant.
    several = (
        street
        and not where.startswith("town t")
        and len({key_of(d.entry.town) for d in doors} - {""}) > 1
    )
    if several or len({key_of(door.entry.name) for door in doors}) > 1:
        raise _ambiguous(doors, reading.number)
    if street and reading.number:
        doors, how = _numbered(doors, reading.number)
    else:
        how = "middle of the street" * street
    if guess and how == "middle of the street":
        raise NotFound(
            f"the nearest name is {_label(doors[0], '')}, which has no such number",
        )
    points = np.array([(door.entry.lat, door.entry.lon) for door in doors])
    off_centre = distance(points, points.mean(axis=0)[None])
    if off_centre.max() > _ONE_SITE_KM:
        if how == "middle of the street" and len({door.town for door in doors}) == 1:
            if reading.number:
                lacks = f"the map has no number {reading.number}"
            else:
                lacks = "it has no number"
            raise NotFound(f"{lacks}, and {_label(doors[0], '')} is too long to guess")
        raise _ambiguous(doors, reading.number)
    door = doors[int(off_centre.argmin())]
    quality = "; ".join(filter(None, [*guesses, how])) or "exact"
    return Match(
        _label(door, reading.number and door.entry.number),
        door.entry.lat,
        door.entry.lon,
        quality,
    )


def _in_town(
    directory: Directory,
    rest: Sequence[str],
    doors: list[Door],
) -> tuple[list[Door], str]:
    """Those in the town or postcode that the rest of the address names, and what was guessed."""
    spans = [
        rest[first : first + size]
        for first in range(len(rest))
        for size in (1, 2, 3, 4)
    ]
    towns = directory.towns.keys() & map(spelling.key, spans)
    guess = ""
    if not towns:
        towns = {town for span in spans for town in directory.towns.one_slip_from(span)}
        guess = "town's spelling corrected" * bool(towns)
    codes = directory.postcodes.intersection(rest)
    if not towns:
        strange = [
            w for w in rest if w.isalpha() and len(w) > 3 and w not in _COUNTRIES
        ]
        by_code = [door for door in doors if door.entry.postcode in codes]
        if strange and directory.towns and not by_code:
            raise NotFound(f"the map has no town {' '.join(strange).title()}")
        if codes and not by_code and all(door.entry.postcode for door in doors):
            raise NotFound(
                f"the map has it under another postcode, as {_label(doors[0], '')}",
            )
        return by_code or doors, "town not checked" * bool(strange and not by_code)
    stated = [door for door in doors if key_of(door.town) in towns]
    found = stated or [
        door for door in doors if towns.intersection(map(key_of, door.around))
    ]
    if not found:
        raise NotFound(
            f"the map has it only in {', '.join(sorted({d.town for d in doors})[:_MOST_CANDIDATES])}",
        )
    coded = [door for door in found if door.entry.postcode in ("", *codes)]
    return (
        coded if codes and coded else found,
        guess or "town taken from its surroundings" * (not stated),
    )


def _numbered(doors: list[Door], number: str) -> tuple[list[Door], str]:
    """The doors with this number, or else the best stand-in."""
    if same := [
        door
        for door in doors
        if _bears(door.entry.number.casefold().replace(" ", ""), number)
    ]:
        mapped = [door for door in same if not door.entry.interpolated]
        stated = [door for door in mapped if door.entry.town]
        # Where the map gives one its town, that is surer than a town told from the neighbours.
        if stated and len({door.town for door in mapped}) == 1:
            surest = stated
        else:
            surest = mapped
        return (surest, "") if mapped else (same, "interpolated")
    if len({door.town for door in doors if door.entry.number}) > 1:
        raise _ambiguous(doors, number)
    wanted = _figure(number)
    side = [
        (n, door)
        for door in doors
        if (n := _figure(door.entry.number)) and (n - wanted) % 2 == 0
    ]
    low = max((pair for pair in side if pair[0] <= wanted), default=None)
    high = min((pair for pair in side if pair[0] > wanted), default=None)
    if low and high and low[0] < wanted:
        a, b = (np.array([door.entry.lat, door.entry.lon]) for _, door in (low, high))
        if distance(a, b) < 2 * _ONE_SITE_KM:
            lat, lon = (a + (b - a) * (wanted - low[0]) / (high[0] - low[0])).tolist()
            entry = low[1].entry._replace(lat=lat, lon=lon, number=number)
            return [
                low[1]._replace(entry=entry),
            ], f"between numbers {low[0]} and {high[0]}"
    gap, door = min(
        ((abs(n - wanted), door) for n, door in side),
        default=(math.inf, doors[0]),
    )
    if gap <= _NEAR_NUMBERS:
        return [door], f"taken as number {door.entry.number}"
    return [
        door._replace(entry=door.entry._replace(number="")) for door in doors
    ], "middle of the street"


def _bears(written: str, number: str) -> bool:
    if written == number or "-" not in written:
        return written == number
    first, last, wanted = *map(_figure, written.split("-", 1)), _figure(number)
    return first <= wanted <= last and (wanted - first) % 2 == 0


def _figure(number: str) -> int:
    return int(found[0]) if (found := re.match(r"\d{1,6}", number)) else 0


def _label(door: Door, number: str) -> str:
    return ", ".join(filter(None, [f"{door.entry.name} {number}".strip(), door.town]))


def _ambiguous(doors: Sequence[Door], number: str) -> NotFound:
    labels = sorted({_label(door, number) for door in doors})
    if len(labels) == 1:
        labels = sorted(
            {
                f"{labels[0]} at {door.entry.lat:.3f}, {door.entry.lon:.3f}"
                for door in doors
            },
        )
    return NotFound(
        "it could be "
        + "; or ".join(labels[:_MOST_CANDIDATES])
        + "; ..." * bool(labels[_MOST_CANDIDATES:]),
    )
