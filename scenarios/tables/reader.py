"""One reader for every table.

It gives the columns our names. Cells stay as they were written, and every row keeps the
number that it has in the user's spreadsheet.
"""

import json
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from network import InputError
from network.basics.errors import refuse, suggest
from network.basics.notes import note
from scenarios.tables import cells
from scenarios.tables.files import Options, SeveralSheets, Source, plain
from scenarios.tables.grid import Grid, cell_at, read_grid
from scenarios.tables.notes import TableNote
from scenarios.tables.recognition import Found, titles_of

_MOST_COLUMNS = 1000
_MOST_LISTED = 40  # columns

Join = Callable[[Mapping[str, Any]], Any]  # from the filled cells, by their titles


@dataclass(frozen=True)
class Layout:
    """Tells the reader which columns one sort of table has, and by what names they go."""

    columns: Mapping[str, Sequence[str]]  # each with the other names that it goes by
    most_rows: int
    section: str | None = None  # of the scenario, in which its columns can be named
    times: Collection[str] = ()
    joins: Mapping[str, Join] = field(default_factory=dict)
    # Columns whose join reads the header too, and so applies to a single one.
    titled: Collection[str] = ()
    # Columns that a similar header is not thought to be meant for.
    rare: Collection[str] = ()
    # The first columns of a table that has no header, and only numbers in them.
    unnamed: Sequence[str] = ()


@dataclass(frozen=True, slots=True)
class Row:
    """Holds one row of a `Table`, whose cells its reader takes by our names for the columns."""

    number: int
    cells: Mapping[str, Any]  # by our column names, without the empty ones
    written: Sequence[Any]


class NearMiss(NamedTuple):
    """Names a header that is not used but nearly spells one of our columns, for a message to point out."""

    header: str
    column: str

    def __str__(self) -> str:
        return (
            f"the column {self.header} is not used, but nearly "
            f"spells {self.column}. Rename it if that is what it is."
        )


@dataclass(frozen=True)
class Table:
    """Holds a grid whose columns have our names, from which requests, runs, schedules and places are read."""

    grid: Grid
    layout: Layout
    headers: Mapping[str, str]  # ours to theirs
    unused: Sequence[int]  # of the grid's columns
    rows: Sequence[Row]
    near_misses: Sequence[NearMiss]
    indices: Mapping[str, Sequence[int]] = field(
        default_factory=dict,
    )  # of ours, in the grid

    @property
    def name(self) -> str:
        return self.grid.name

    def where(self, row: Row, *columns: str) -> str:
        named = " and ".join(
            dict.fromkeys(self.headers.get(column, column) for column in columns),
        )
        place = f"{self.name}, row {row.number}"
        return f"{place}, {named}" if named else place

    def extras(self, row: Row) -> dict[str, Any]:
        """Its filled cells in the columns that are not used, by their titles."""
        found = {
            self.grid.titles[index]: cell_at(row.written, index)
            for index in self.unused
        }
        return {title: cell for title, cell in found.items() if cell is not None}

    def index(self, column: str, key: str) -> int:
        """Of the column with this title, or with this name of ours, which a `key` asks for."""
        index = self.grid.index(column)
        if index is None and column in self.headers:
            index = self.grid.index(self.headers[column])
        if index is None:
            raise InputError(
                f"{key}: {self.name} has no column {column}. {suggest(column, self.grid.titles)}",
            )
        return index

    def insist_on(self, columns: Sequence[str], advice: str = "") -> None:
        """Refuse a table that lacks any of these, with what it has and how to name them."""
        missing = [column for column in columns if column not in self.headers]
        if not missing:
            return
        titles = self.grid.titles
        listed = ", ".join(titles[:_MOST_LISTED])
        if len(titles) > _MOST_LISTED:
            listed += ", ..."
        sentences = [
            f"{self.name}: no column {', '.join(missing)}.",
            f"Its columns are {listed}.",
        ]
        sentences += [
            f"Note that {miss}" for miss in self.near_misses if miss.column in missing
        ]
        if self.layout.section:
            pairs = ", ".join(f'{column} = "its name"' for column in missing)
            sentences.append(
                f"Say which to use with the key {self.layout.section}.columns, "
                f"as in [{self.layout.section}] columns = {{ {pairs} }}.",
            )
        else:
            sentences.append("Rename those that are meant.")
        raise InputError(" ".join([*sentences, advice]).strip())


def read_table(source: Source, layout: Layout) -> Table:
    options = Options()
    try:
        grid = open_grid(source, layout, options)
    except SeveralSheets as error:  # no key can pick one
        raise InputError(
            f"{Path(str(source)).name}: several sheets hold such a table "
            f"({', '.join(error.titles)}). Save the one that you mean as a file of its own.",
        ) from None
    return name_columns(grid, layout, options)


def open_grid(source: Source, layout: Layout, options: Options) -> Grid:
    refuse(
        f"unknown column {column}. {suggest(column, layout.columns)}"
        for column in [*options.columns, *options.values]
        if column not in layout.columns
    )
    known = _own_headers(layout, options)
    for ours in options.columns:
        known |= {plain(title): f"{ours} {title}" for title in options.titles(ours)}
    return read_grid(
        source, known, options, layout.most_rows, layout.section, layout.unnamed
    )


def _own_headers(layout: Layout, options: Options) -> dict[str, str]:
    """Our column for each plain header. One that the user names has no such names."""
    known = dict[str, str]()
    for ours, aliases in layout.columns.items():
        if ours not in options.columns:
            known |= {plain(alias): ours for alias in (ours, *aliases)}
    return known


def named_anyway(grid: Grid, layout: Layout, options: Options) -> dict[str, list[str]]:
    """The titles that the reader takes for each of our columns with no word from the user."""
    known = _own_headers(layout, options)
    stated = {
        plain(title) for ours in options.columns for title in options.titles(ours)
    }
    found: dict[str, list[str]] = {}
    for title in grid.header:
        if plain(title) in known and plain(title) not in stated:
            found.setdefault(known[plain(title)], []).append(title)
    for ours, titles in found.items():
        found[ours] = [
            title for title in titles if plain(title) == plain(ours)
        ] or titles
    return found


def with_guesses(
    grid: Grid,
    layout: Layout,
    options: Options,
    guesses: Found,
    overruling: Collection[str] = (),
) -> Options:
    """Add guesses for the columns that neither the user nor a usual name settles, and say so.

    For the `overruling` columns, a guess counts before a usual name.
    """
    usual = named_anyway(grid, layout, options)
    taken = {}
    for ours, titles in titles_of(guesses).items():
        is_settled = len(usual.get(ours, ())) == 1 and ours not in overruling
        if ours not in options.columns and not is_settled and titles != usual.get(ours):
            taken[ours] = titles
    told = [
        f"{' + '.join(titles)} for {ours}" for ours, titles in taken.items() if titles
    ]
    if told and layout.section:
        note(
            TableNote.TOOK_UNLESS_NAMED(
                table=grid.name,
                columns=", ".join(told),
                section=layout.section,
            ),
        )
    elif told:
        note(TableNote.TOOK(table=grid.name, columns=", ".join(told)))
    return replace(options, columns={**taken, **options.columns})


def name_columns(grid: Grid, layout: Layout, options: Options) -> Table:
    if any(grid.header[_MOST_COLUMNS:]):
        raise InputError(
            f"{grid.name}: more than the limit of {_MOST_COLUMNS:,} columns",
        )
    indices = _indices(grid, layout, options)
    refuse(_overflows(grid))
    readers = {
        ours: _cell_reader(grid, layout, options, ours, own)
        for ours, own in indices.items()
    }
    rows = []
    for number, written in grid.rows:
        filled = {
            ours: cell
            for ours, read in readers.items()
            if (cell := read(written)) is not None
        }
        rows.append(Row(number, filled, written))
    used = {index for own in indices.values() for index in own}
    unused = [
        index
        for index in range(min(len(grid.titles), _MOST_COLUMNS))
        if index not in used
    ]
    lacking = {
        ours: aliases
        for ours, aliases in layout.columns.items()
        if ours not in {*indices, *options.columns, *layout.rare}
    }
    return Table(
        grid=grid,
        layout=layout,
        headers={
            ours: " + ".join(grid.titles[index] for index in own)
            for ours, own in indices.items()
        },
        unused=unused,
        rows=rows,
        near_misses=list(
            _near_misses([grid.titles[index] for index in unused], lacking),
        ),
        indices=indices,
    )


def _indices(grid: Grid, layout: Layout, options: Options) -> dict[str, list[int]]:
    """The grid's columns for each of ours."""
    where = f"{grid.name}, row {grid.header_row}"
    wanted = named_anyway(grid, layout, options)
    faults = []
    for ours, titles in wanted.items():
        if len(set(map(plain, titles))) < len(titles):
            faults.append(f"{where}: the column {titles[0]} is repeated")
        elif len(titles) > 1:
            faults.append(
                f"{where}: {' and '.join(titles)} could each be {ours}. "
                f'Choose in the scenario: columns = {{ {ours} = "{titles[0]}" }}',
            )
    wanted |= {ours: options.titles(ours) for ours in options.columns}
    indices: dict[str, list[int]] = {}
    for ours, titles in wanted.items():
        for title in titles:
            index = grid.index(title)
            if index is None:
                key = f"{layout.section}.columns.{ours}"
                faults.append(
                    f"{grid.name}: no column {title}, which {key} names. {suggest(title, grid.titles)}",
                )
            else:
                indices.setdefault(ours, []).append(index)
    refuse(faults)
    return indices


def _overflows(grid: Grid) -> Iterator[str]:
    width = len(grid.header)
    for number, written in grid.rows:
        for index in range(len(written) - 1, width - 1, -1):
            if (cell := cell_at(written, index)) is not None:
                yield (
                    f"{grid.name}, row {number}: {cell!r} lies beyond "
                    "the last column. Does a cell hold an unquoted comma?"
                )
                break


def _cell_reader(
    grid: Grid,
    layout: Layout,
    options: Options,
    ours: str,
    indices: Sequence[int],
) -> Callable[[Sequence[Any]], Any]:
    """From a written row to the cell of one of our columns, or None if that is empty."""
    join = layout.joins.get(ours, _with_spaces)
    codes = options.values.get(ours)
    unit = options.times if ours in layout.times else None

    def read(written: Sequence[Any]) -> Any:
        if len(indices) == 1 and ours not in layout.titled:
            cell = cell_at(written, indices[0])
        else:
            parts = {grid.titles[index]: cell_at(written, index) for index in indices}
            parts = {
                title: part
                for title, part in parts.items()
                if not cells.is_nothing(part)
            }
            if codes and ours in layout.titled:
                parts = {title: decoded(part, codes) for title, part in parts.items()}
            cell = join(parts) if parts else None
        if codes and cell is not None:
            cell = decoded(cell, codes)
        if unit and cell is not None:
            cell = cells.counted_time(cell, unit)
        return None if isinstance(cell, str) and not cell else cell

    return read


def _with_spaces(parts: Mapping[str, Any]) -> str:
    return " ".join(map(cells.text, parts.values()))


def values_key(column: str, cell: Any) -> str:
    """The key that says what a cell of one of our columns means."""
    return f"values.{column}.{json.dumps(cells.text(cell), ensure_ascii=False)}"


def decoded(cell: Any, codes: Mapping[str, Any]) -> Any:
    """Our word for one of the user's codes, whatever its case. Any other cell stays."""
    code = str(cell).removesuffix(".0")
    for spelling in (str(cell), code):
        if spelling in codes:
            return codes[spelling]
    alike = (
        ours for theirs, ours in codes.items() if theirs.casefold() == code.casefold()
    )
    return next(alike, cell)


def _near_misses(
    titles: Sequence[str],
    lacking: Mapping[str, Sequence[str]],
) -> Iterator[NearMiss]:
    """A column's other names are many, so a title has to be nearer to one of those."""
    names = {plain(ours): ours for ours in lacking}
    aliases = {
        plain(alias): ours for ours, others in lacking.items() for alias in others
    }
    for title in titles:
        for spellings, cutoff in [(names, 0.8), (aliases, 0.9)]:
            if near := get_close_matches(plain(title), spellings, n=1, cutoff=cutoff):
                yield NearMiss(title, spellings[near[0]])
                break
