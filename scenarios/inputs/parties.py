"""Who travels on a request: so many of each type of rider."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from network.basics.errors import nearest_word, suggest
from network.basics.notes import note
from scenarios.tables import cells, codes
from scenarios.tables.faults import Cells
from scenarios.tables.files import Options, plain
from scenarios.tables.reader import Row, decoded
from scenarios.tables.vocabulary import Word, words_of

COMPANION = "companion"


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
        return "wheelchair" if is_set else "ambulatory"
    if is_set is not None and words == (Word.AMBULATORY,):
        return "ambulatory" if is_set else "wheelchair"
    named = {Word.WHEELCHAIR: "wheelchair", Word.AMBULATORY: "ambulatory"}
    meant = [named[word] for word in words_of(code) if word in named]
    is_a_count_header = (
        len(meant) == 1
        and Word.UNKNOWN not in words_of(code)
        and not plain(code).startswith("no")
    )
    return codes.rider_type(code) or (meant[0] if is_a_count_header else None)


class Parties:
    """Reads the columns `spaces`, `type`, `passengers` and `companions`."""

    def __init__(self, reader: Cells, types: Sequence[str], options: Options) -> None:
        self._reader = reader
        self._types = types
        self._options = options
        self.plain_type = "ambulatory" if "ambulatory" in types else types[0]

    def of(self, row: Row) -> Counter[str]:
        """`spaces`, where a row has them, count before its type and its passengers."""
        reader = self._reader
        party = self._by_spaces(row)
        if not party:
            passengers = reader.get(row, "passengers", cells.count)
            if passengers == 0:
                reader.fault(row, "a request needs at least one", "passengers")
            party[self._type(row)] = passengers or 1
        if COMPANION not in party:
            party[COMPANION] = reader.get(row, "companions", count_of) or 0
        return +party

    def _by_spaces(self, row: Row) -> Counter[str]:
        reader = self._reader
        is_meant = "spaces" in self._options.columns or "spaces" in self._options.values
        if not reader.has(row, "spaces"):
            return Counter()
        if not is_meant and not self._is_understood(row.cells["spaces"]):
            note(
                f"{reader.table.name}: where the column spaces has no codes that we know, it is not used. "
                'To use it, give them, as in [requests] values = { spaces = { WH = "wheelchair" } }',
            )
            return Counter()
        party = Counter[str]()
        for code, count in (reader.get(row, "spaces", codes.spaces) or {}).items():
            given = {
                **self._options.values.get("type", {}),
                **self._options.values.get("spaces", {}),
            }
            # An empty one takes no space, as a dog may not.
            if name := str(decoded(code, given)):
                party[self._named(row, "spaces", name, [*self._types, COMPANION])] += (
                    count
                )
        if set(party) == {COMPANION}:
            party[self._type(row)] = 1
        return party

    def _is_understood(self, cell: Any) -> bool:
        try:
            return all(
                usual_type(code) or match_name(code, self._types)
                for code in codes.spaces(cell)
            )
        except ValueError:
            return False

    def _type(self, row: Row) -> str:
        written = self._reader.get(row, "type", cells.text)
        if written is None or cells.is_nothing(written) and written not in self._types:
            return self.plain_type
        return self._named(row, "type", written, self._types)

    def _named(self, row: Row, column: str, written: str, names: Sequence[str]) -> str:
        if found := match_name(written, names):
            return found
        table = self._reader.table
        title = table.headers[column]
        usual = usual_type(written, title)
        if usual and usual in names:
            note(
                f"{table.name}: in the column {title}, {written} is taken to mean {usual}.",
            )
            return usual
        hint = suggest(written, names)
        if not nearest_word(written, names):
            hint += f' For a code, say [requests] values = {{ {column} = {{ "{written}" = "{names[0]}" }} }}'
        self._reader.fault(row, f"unknown rider type {written!r}. {hint}", column)
        return self.plain_type
