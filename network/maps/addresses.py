"""From an address to a point, by the map's own names. Nothing leaves the machine."""

import re
from collections.abc import Callable, Iterator, Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from network.basics.geodesy import distance
from network.maps import spelling
from network.maps.directory import Directory, Door, Names, key_of

_ONE_SITE_KM = 0.3  # doors of one address or name that lie this close are one site
_NEAR_NUMBERS = 10
_LONGEST_NAME = 8  # words
_MOST_CANDIDATES = 6
_Keys = Callable[[Sequence[str]], list[str]]
_COUNTRIES = {
    "united", "states", "kingdom", "canada", "deutschland", "germany", "austria", "osterreich",
    "schweiz", "switzerland", "liechtenstein", "italia", "italy", "portugal", "france",
}  # fmt: skip


class Guess(StrEnum):
    """Tells the user what was guessed about an address, in the words of `addresses.csv`."""

    SPELLING = "spelling corrected"
    NAME_COMPLETED = "street's name completed"
    TOWN_SPELLING = "town's spelling corrected"
    TOWN_NOT_CHECKED = "town not checked"
    TOWN_OF_SURROUNDINGS = "town taken from its surroundings"
    INTERPOLATED = "interpolated"
    BETWEEN_NUMBERS = "between numbers {} and {}"
    NEAR_NUMBER = "taken as number {}"
    MIDDLE_OF_STREET = "middle of the street"


class Match(NamedTuple):
    """Gives the point that `find` chose for an address.

    `guesses` has a phrase for each thing that was guessed.
    """

    matched: str
    lat: float
    lon: float
    guesses: tuple[str, ...]

    @property
    def quality(self) -> str:
        return "; ".join(self.guesses) or "exact"


class NotFound(LookupError):
    """Tells the caller of `find` why an address has no point, with the candidates if there are any."""


class _Reading(NamedTuple):
    """Holds one way to take an address apart, which `find` tries against the directory."""

    name: Sequence[str]
    number: str
    rest: Sequence[str]  # where the town and the postcode may be
    cut: bool = False  # whether no comma or number parts the name from the rest


class _Choice(NamedTuple):
    """Holds the doors that still fit as `find` narrows them down, and what it had to guess."""

    doors: list[Door]
    guess: Guess | None = None
    numbers: tuple[object, ...] = ()  # the house numbers that the guess rests on


def find(directory: Directory, address: str) -> Match:
    """A house if there is a number, or else a named place, or else a short street."""
    parts = spelling.parts(address)
    failure = None
    houses = [r for r in _house_readings(parts) if _ends_well(directory, r)]
    names = [r for r in _name_readings(parts) if _ends_well(directory, r)]

    def exactly(name: Sequence[str]) -> list[str]:
        return [spelling.key(name)]

    streets = directory.streets
    places = directory.places
    attempts: list[tuple[list[_Reading], Names, _Keys, Guess | None]] = [
        (houses, streets, exactly, None),
        (names, places, exactly, None),
        (houses, streets, streets.one_slip_from, Guess.SPELLING),
        (houses, streets, directory.streets_said_shortly, Guess.NAME_COMPLETED),
        (names, places, places.one_slip_from, Guess.SPELLING),
        (names, streets, exactly, None),
    ]
    for readings, index, keys, guess in attempts:
        # A street that is spelt as the map spells it is never taken for a slip.
        if failure and guess:
            continue
        for reading in readings:
            doors = [door for key in keys(reading.name) for door in index.get(key, ())]
            if not doors:
                continue
            try:
                return _choose(directory, reading, doors, index is streets, guess)
            except NotFound as error:
                failure = failure or error
                break
    raise failure or NotFound("the map has no such street or place")


def _ends_well(directory: Directory, reading: _Reading) -> bool:
    """A name may end in mid-line only where a town or a postcode begins."""
    if not reading.cut:
        return True
    following = reading.rest[0]
    if len(following) > 3 and following.isdecimal():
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
            number = flat[at]
            if not spelling.is_number(number):
                continue
            if start < at <= end:
                found.append(_Reading(flat[start:at], number, flat[at + 1 :]))
            is_own_part = at == start - 1 and [number] in map(list, parts)
            if start <= at < end or is_own_part:
                furthest = min(end, at + 1 + _LONGEST_NAME)
                for stop in range(at + 2, furthest + 1):
                    name = flat[at + 1 : stop]
                    found.append(_Reading(name, number, flat[stop:], stop < end))
        start = end
    return iter(sorted(found, key=lambda reading: -len("".join(reading.name))))


def _name_readings(parts: Sequence[Sequence[str]]) -> Iterator[_Reading]:
    """The first part as a name, less any words at its end that may be the town's."""
    first = parts[0] if parts else ()
    later = [word for part in parts[1:] for word in part]
    fewest_words = len(first) if later else 1
    for stop in range(len(first), fewest_words - 1, -1):
        left_over = first[stop:]
        if not any(spelling.is_number(word) and len(word) < 4 for word in left_over):
            yield _Reading(first[:stop], "", [*left_over, *later], bool(left_over))


def _choose(
    directory: Directory,
    reading: _Reading,
    doors: list[Door],
    is_street: bool,
    name_guess: Guess | None,
) -> Match:
    doors, town_guess, _ = _in_town(directory, reading.rest, doors)
    towns = {key_of(door.entry.town) for door in doors} - {""}
    names = {key_of(door.entry.name) for door in doors}
    # With no town named, the map may just lack the number in the town that is meant.
    in_several_towns = (
        is_street and town_guess is not Guess.TOWN_OF_SURROUNDINGS and len(towns) > 1
    )
    if in_several_towns or len(names) > 1:
        raise _ambiguous(doors, reading.number)

    if not is_street:
        house = _Choice(doors)
    elif reading.number:
        house = _numbered(doors, reading.number)
    else:
        house = _Choice(doors, Guess.MIDDLE_OF_STREET)
    if name_guess and house.guess is Guess.MIDDLE_OF_STREET:
        street = _label(house.doors[0], "")
        raise NotFound(f"the nearest name is {street}, which has no such number")

    door = _middle_door(house, reading.number)
    guesses = [str(guess) for guess in (name_guess, town_guess) if guess]
    if house.guess:
        guesses.append(house.guess.format(*house.numbers))
    label = _label(door, reading.number and door.entry.number)
    return Match(label, door.entry.lat, door.entry.lon, tuple(guesses))


def _middle_door(house: _Choice, number: str) -> Door:
    """The one that stands for them all, if they are close enough to be one site."""
    doors = house.doors
    points = np.array([(door.entry.lat, door.entry.lon) for door in doors])
    off_centre = distance(points, points.mean(axis=0)[None])
    if off_centre.max() <= _ONE_SITE_KM:
        return doors[int(off_centre.argmin())]
    towns = {door.town for door in doors}
    if house.guess is Guess.MIDDLE_OF_STREET and len(towns) == 1:
        lacks = f"the map has no number {number}" if number else "it has no number"
        raise NotFound(f"{lacks}, and {_label(doors[0], '')} is too long to guess")
    raise _ambiguous(doors, number)


def _in_town(directory: Directory, rest: Sequence[str], doors: list[Door]) -> _Choice:
    """Those in the town or postcode that the rest of the address names."""
    spans = [
        rest[first : first + size]
        for first in range(len(rest))
        for size in (1, 2, 3, 4)
    ]
    towns = directory.towns.keys() & map(spelling.key, spans)
    guess = None
    if not towns:
        towns = {town for span in spans for town in directory.towns.one_slip_from(span)}
        guess = Guess.TOWN_SPELLING
    if not towns:
        return _in_postcode(directory, rest, doors)

    found = [door for door in doors if key_of(door.town) in towns]
    if not found:
        found = [door for door in doors if towns.intersection(map(key_of, door.around))]
        guess = guess or Guess.TOWN_OF_SURROUNDINGS
    if not found:
        others = sorted({door.town for door in doors})[:_MOST_CANDIDATES]
        raise NotFound(f"the map has it only in {', '.join(others)}")
    codes = directory.postcodes.intersection(rest)
    coded = [door for door in found if door.entry.postcode in ("", *codes)]
    if codes and coded:
        return _Choice(coded, guess)
    return _Choice(found, guess)


def _in_postcode(
    directory: Directory,
    rest: Sequence[str],
    doors: list[Door],
) -> _Choice:
    """For an address that names no town of the map."""
    codes = directory.postcodes.intersection(rest)
    if coded := [door for door in doors if door.entry.postcode in codes]:
        return _Choice(coded)
    strange = [
        word
        for word in rest
        if word.isalpha() and len(word) > 3 and word not in _COUNTRIES
    ]
    if strange and directory.towns:
        raise NotFound(f"the map has no town {' '.join(strange).title()}")
    if codes and all(door.entry.postcode for door in doors):
        raise NotFound(
            f"the map has it under another postcode, as {_label(doors[0], '')}",
        )
    return _Choice(doors, Guess.TOWN_NOT_CHECKED if strange else None)


def _numbered(doors: list[Door], number: str) -> _Choice:
    """The doors with this number, or else the best stand-in."""
    same = [door for door in doors if _bears(door, number)]
    if not same:
        return _stand_in(doors, number)
    mapped = [door for door in same if not door.entry.interpolated]
    if not mapped:
        return _Choice(same, Guess.INTERPOLATED)
    # Where the map gives one its town, that is surer than a town told from the neighbours.
    stated = [door for door in mapped if door.entry.town]
    if stated and len({door.town for door in mapped}) == 1:
        return _Choice(stated)
    return _Choice(mapped)


def _stand_in(doors: list[Door], number: str) -> _Choice:
    """A point between its neighbours, or else a near number, or else the street."""
    if len({door.town for door in doors if door.entry.number}) > 1:
        raise _ambiguous(doors, number)
    wanted = _figure(number)
    numbered = [(_figure(door.entry.number), door) for door in doors]
    side = [(n, door) for n, door in numbered if n and (n - wanted) % 2 == 0]
    below = [(n, door) for n, door in side if n <= wanted]
    above = [(n, door) for n, door in side if n > wanted]
    if below and above:
        low, low_door = max(below)
        high, high_door = min(above)
        start = np.array([low_door.entry.lat, low_door.entry.lon])
        end = np.array([high_door.entry.lat, high_door.entry.lon])
        if low < wanted and distance(start, end) < 2 * _ONE_SITE_KM:
            point = start + (end - start) * (wanted - low) / (high - low)
            lat, lon = point.tolist()
            entry = low_door.entry._replace(lat=lat, lon=lon, number=number)
            door = low_door._replace(entry=entry)
            return _Choice([door], Guess.BETWEEN_NUMBERS, (low, high))
    if side:
        gap, door = min((abs(n - wanted), door) for n, door in side)
        if gap <= _NEAR_NUMBERS:
            return _Choice([door], Guess.NEAR_NUMBER, (door.entry.number,))
    street = [door._replace(entry=door.entry._replace(number="")) for door in doors]
    return _Choice(street, Guess.MIDDLE_OF_STREET)


def _bears(door: Door, number: str) -> bool:
    """Whether the door has this number, alone or within a range such as 12-16."""
    written = door.entry.number.casefold().replace(" ", "")
    if written == number:
        return True
    if "-" not in written:
        return False
    first, last = map(_figure, written.split("-", 1))
    wanted = _figure(number)
    return first <= wanted <= last and (wanted - first) % 2 == 0


def _figure(number: str) -> int:
    found = re.match(r"\d{1,6}", number)
    return int(found[0]) if found else 0


def _label(door: Door, number: str) -> str:
    house = f"{door.entry.name} {number}".strip()
    return ", ".join(filter(None, [house, door.town]))


def _ambiguous(doors: Sequence[Door], number: str) -> NotFound:
    labels = sorted({_label(door, number) for door in doors})
    if len(labels) == 1:
        labels = sorted(
            {
                f"{labels[0]} at {door.entry.lat:.3f}, {door.entry.lon:.3f}"
                for door in doors
            },
        )
    candidates = "; or ".join(labels[:_MOST_CANDIDATES])
    if len(labels) > _MOST_CANDIDATES:
        candidates += "; ..."
    return NotFound(f"it could be {candidates}")
