"""Who travels on a request: so many of each type of rider.

A table may say it in several columns at once. Each need that any of them states is kept.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from network.basics.errors import nearest_word
from network.basics.notes import note
from scenarios.inputs.notes import RequestNote
from scenarios.inputs.settings.riders import (
    AMBULATORY,
    COMPANION,
    NEEDS,
    RiderTypes,
    takes_a_seat,
)
from scenarios.tables import cells, codes
from scenarios.tables.faults import Cells, UnknownCode
from scenarios.tables.files import Options, plain
from scenarios.tables.reader import Row, decoded, values_key
from scenarios.tables.vocabulary import Word, words_of

# The columns that say who needs what, and all that are read here.
NEED_COLUMNS = ("type", "spaces", AMBULATORY, *NEEDS)
PARTY_COLUMNS = (*NEED_COLUMNS, "passengers", "companions")


def match_name(written: str, names: Collection[str]) -> str | None:
    """The name as it is written, or else the only one that differs in case or spacing alone."""
    if written in names:
        return written
    alike = [name for name in names if plain(name) == plain(written)]
    return alike[0] if len(alike) == 1 else None


def join_spaces(parts: Mapping[str, Any]) -> str:
    """A column of counts or flags has its header for its code."""
    return ",".join(_as_spaces(title, cell) for title, cell in parts.items())


def _as_spaces(title: str, cell: Any) -> str:
    if codes.is_set(cell) is None:
        return cells.text(cell)
    code = "".join(letter for letter in title if letter.isalpha())
    return f"{code}{count_of(cell)}"


def join_counts(parts: Mapping[str, Any]) -> Any:
    strays = [cell for cell in parts.values() if codes.is_set(cell) is None]
    return strays[0] if strays else sum(map(count_of, parts.values()))


def join_needs(parts: Mapping[str, Any]) -> Any:
    """Counts add up, but a yes or a 1 under both "Wheelchair" and "Power chair" is one rider."""
    total = join_counts(parts)
    are_flags = isinstance(total, int) and max(map(count_of, parts.values())) <= 1
    return min(total, 1) if are_flags else total


def count_of(cell: Any) -> int:
    """A number of people, for which yes is one."""
    try:
        return int(cells.truth(cell))
    except ValueError:
        return cells.count(cell)


def usual_type(code: str, title: str = "") -> str | None:
    """What a code mostly means, in a column with this title."""
    words = words_of(title)
    is_set = codes.is_set(code)
    if is_set is not None and Word.WHEELCHAIR in words:
        return codes.need_in(title) if is_set else AMBULATORY
    if is_set is False and Word.SPACE in words and not code.isdecimal():
        return AMBULATORY
    if is_set is not None and words == (Word.AMBULATORY,):
        return AMBULATORY if is_set else "wheelchair"
    named = {Word.WHEELCHAIR: "wheelchair", Word.AMBULATORY: AMBULATORY}
    meant = [named[word] for word in words_of(code) if word in named]
    is_a_count_header = (
        len(meant) == 1
        and Word.UNKNOWN not in words_of(code)
        and not plain(code).startswith("no")
    )
    return codes.rider_type(code) or (meant[0] if is_a_count_header else None)


class Parties:
    """Reads who travels on each row from the `PARTY_COLUMNS`, for `read_bookings` and `init`.

    It tells the reader its faults.
    """

    def __init__(self, reader: Cells, riders: RiderTypes, options: Options) -> None:
        self._reader = reader
        self._riders = riders
        self._types = list(riders.by_name)
        self._options = options
        self._headers = reader.table.headers
        states_needs = any(column in self._headers for column in NEED_COLUMNS)
        self._plain_type = riders.seated if states_needs else riders.first

    def of(self, row: Row) -> Counter[str]:
        if "spaces" not in row.cells and self._lists_spaces(row.cells.get("type", "")):
            row = replace(
                row,
                cells={**row.cells, "spaces": row.cells["type"], "type": "-"},
            )
        own_type = self._type(row)
        party = self._by_spaces(row)
        coded_companions = party.pop(COMPANION, 0)
        companions = coded_companions or self._count(row, "companions")
        passengers = self._passengers(row, companions) - coded_companions
        counted = self._by_counts(row, own_type)
        party = party or Counter(counted)
        if not party:
            party = self._by_type(row, own_type, passengers)
        for name, count in (counted | Counter([own_type])).items():
            self._make_room(party, name, count)
        seated = self._seated(own_type)
        if Word.SEATS in words_of(self._headers.get("passengers", "")) and counted:
            party[seated] = max(party[seated], passengers)
        party[seated] += max(passengers - party.total(), 0)
        party[COMPANION] = companions
        return +party

    def _lists_spaces(self, cell: Any) -> bool:
        """Whether a type is really a party, as "WC + PCA" and "2 WC" are."""
        try:
            counts = codes.spaces(cell)
        except ValueError:
            return False
        is_coded = all(map(usual_type, counts)) and not match_name(
            cells.text(cell),
            self._types,
        )
        has_a_companion = COMPANION in map(usual_type, counts) and len(counts) > 1
        return is_coded and (has_a_companion or max(counts.values(), default=0) > 1)

    def _count(self, row: Row, column: str) -> int:
        return self._reader.get(row, column, count_of) or 0

    def _passengers(self, row: Row, companions: int) -> int:
        """0 if the row does not say."""
        passengers = self._reader.get(row, "passengers", cells.count) or 0
        if _is_a_number(row.cells.get("spaces")):
            passengers = max(passengers, self._count(row, "spaces"))
        is_a_total = Word.TOTAL in words_of(self._headers.get("passengers", ""))
        if passengers and is_a_total:
            return max(passengers - companions, 1)
        return passengers

    def _by_type(self, row: Row, own_type: str, passengers: int) -> Counter[str]:
        """A type is that of all the passengers, but a yes under "Wheelchair" is of one."""
        reader = self._reader
        cannot_walk = reader.get(row, AMBULATORY, count_of) == 0
        if cannot_walk and takes_a_seat(self._riders[own_type]):
            return Counter([self._type_for(row, "wheelchair", own_type, AMBULATORY)])
        if reader.get(row, "passengers", cells.count) == 0:
            reader.fault(row, "a request needs at least one", "passengers")
        words = words_of(self._headers.get("type", ""))
        is_a_flag = Word.WHEELCHAIR in words and Word.AMBULATORY not in words
        return Counter({own_type: 1 if is_a_flag else max(passengers, 1)})

    def _by_spaces(self, row: Row) -> Counter[str]:
        reader = self._reader
        party = Counter[str]()
        if not reader.has(row, "spaces") or _is_a_number(row.cells["spaces"]):
            return party
        given = {
            **self._options.values.get("type", {}),
            **self._options.values.get("spaces", {}),
        }
        for code, count in (reader.get(row, "spaces", codes.spaces) or {}).items():
            # An empty one takes no space, as a dog may not.
            if written := str(decoded(code, given)):
                name = self._named(row, "spaces", written, [*self._types, COMPANION])
                party[name] += count
        return party

    def _by_counts(self, row: Row, own_type: str) -> Counter[str]:
        """From the columns that are named after a type, and hold a count, or yes or no."""
        party = Counter[str]()
        party[self._seated(own_type)] = self._count(row, AMBULATORY)
        for need in NEEDS:
            if count := self._reader.get(row, need, _with_need):
                party[self._type_for(row, need, own_type, need)] += count
        return +party

    def _seated(self, own_type: str) -> str:
        is_seated = takes_a_seat(self._riders[own_type])
        return own_type if is_seated else self._riders.seated

    def _type_for(self, row: Row, need: str, own_type: str, column: str) -> str:
        """The type of someone on this row who needs that sort of space."""
        takers = [name for name in self._types if need in self._riders[name].uses]
        if own_type in takers:
            return own_type
        if need in self._types or not takers:
            return self._named(row, column, need, self._types)
        return takers[0]

    def _make_room(self, party: Counter[str], name: str, count: int) -> None:
        """Let so many of the party have the need of this type. Seated ones get it first."""
        riders = self._riders
        need = riders[name].uses.keys() - {"seat"}
        if not need:
            return
        have = sum(party[other] for other in party if need <= riders[other].uses.keys())
        for _ in range(count - have):
            seated = [other for other in +party if takes_a_seat(riders[other])]
            party.subtract(seated[:1])
            party[name] += 1

    def _type(self, row: Row) -> str:
        written = self._reader.get(row, "type", cells.text)
        if written is None or cells.is_nothing(written) and written not in self._types:
            return self._plain_type
        return self._named(row, "type", written, self._types)

    def _named(self, row: Row, column: str, written: str, names: Sequence[str]) -> str:
        if found := match_name(written, names):
            return found
        title = self._headers.get(column) or self._headers["type"]
        usual = usual_type(written, title)
        if usual and usual in names:
            note(
                RequestNote.USUAL_CODE(
                    table=self._reader.table.name,
                    title=title,
                    written=written,
                    meaning=usual,
                ),
            )
            return usual
        hint = _about_unknown(column, written, usual, names)
        self._reader.ask(row, f"unknown rider type {written!r}. {hint}", column)
        return self._plain_type


def _is_a_number(cell: Any) -> bool:
    return cells.text(cell).isdecimal()


def _with_need(cell: Any) -> int:
    """A count, yes or no, or a usual code."""
    if codes.is_set(cell) is not None:
        return count_of(cell)
    if meaning := codes.rider_type(cell):
        return int(meaning in NEEDS)
    raise UnknownCode(
        f"{cells.text(cell)!r} is neither yes, no nor a count. Say which it is, as in "
        f'[requests] {values_key("wheelchair", cell)} = "yes" or "no"',
    )


def _about_unknown(
    column: str,
    written: str,
    usual: str | None,
    names: Sequence[str],
) -> str:
    """The way out. It never offers a meaning, since a wrong one could take a wheelchair away."""
    if usual == "stretcher":
        return "Add a section [riders.stretcher], and give some vehicle a stretcher in its capacity."
    near = nearest_word(written, names)
    if near and near != AMBULATORY and len(written) <= len(near) + 2:
        return f"Did you mean {near}?"
    key = values_key(column, written)
    hint = f'Say which of {", ".join(names)} it means, as in [requests] {key} = "TYPE"'
    if column == "spaces":
        hint += ', or "" if it takes no space'
    return hint
