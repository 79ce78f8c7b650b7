"""A first scenario for the user's own export, with an account of how it was read."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import network
from network.basics.notes import keeping_notes
from network.basics.storage import write_text
from scenarios.inputs.demand.request_table import LAYOUT
from scenarios.inputs.fleet.roster_table import open_roster
from scenarios.inputs.geography.addresses import AddressBook
from scenarios.inputs.geography.locations import (
    join_address,
    open_places,
    written_point,
)
from scenarios.inputs.schedules import schedule_table
from scenarios.inputs.settings.documents import FILL_IN
from scenarios.inputs.settings.keys import Requests
from scenarios.inputs.settings.riders import COMPANION
from scenarios.starters import lines, template
from scenarios.starters.guessing import Guess
from scenarios.starters.request_keys import RequestKeys
from scenarios.tables import cells
from scenarios.tables.columns import Column
from scenarios.tables.files import HiddenRows, Options, SeveralSheets, plain
from scenarios.tables.grid import Grid
from scenarios.tables.reader import Layout, open_grid
from scenarios.tables.recognition import Found, titles_of

_STRAIGHT = 'straight = { kmh = 30, detour = 1.3 }  # a first look. For real roads: file = "city.osm.pbf"'
_STRETCHER = "\n[riders.stretcher]\nservice = 10\nuses = { stretcher = 1 }\n"
_OWN_WINDOW = (
    "pickup_window = 30  # a pickup is planned from its "
    "pickup_time on, until the table's own latest time"
)
_TOLD = 'promise_from = "table"  # but riders were told it around their pickup_time, so no plan can move it'
_MOST_DEPOTS_TRIED = 50


class Given(NamedTuple):
    """Carries the files that `init` was given to `write_for_table`."""

    table: Path
    osm: Path | None = None
    place: str | None = None
    schedule: Path | None = None
    roster: Path | None = None
    places: Path | None = None


class Started(NamedTuple):
    """Tells the command `init` what was written, and what it has to say about that."""

    scenario: Path
    account: list[str]  # for the terminal
    blanks: list[str]  # the lines that have to be filled in
    schedule: Path | None


def write_for_table(folder: Path, given: Given) -> Started:
    scenario = folder / "scenario.toml"
    template.insist_on_new([scenario])
    source = template.map_line(folder, given.osm, given.place)
    with keeping_notes(quiet=True):  # they are made again when the scenario is read
        starter = _Starter(folder, given)
        text = starter.parts(source).text()
    write_text(scenario, text)
    numbered = enumerate(text.split("\n"), 1)
    blanks = [
        f"line {number}: {line}"
        for number, line in numbered
        if f"# {FILL_IN}: " in line
    ]
    return Started(scenario, starter.account, blanks, starter.schedule)


def _open(
    path: Path,
    layout: Layout,
    sheet: str | None = None,
) -> tuple[Grid, list[str]]:
    """With the lines that pick its sheet and ask about its hidden rows, where they are needed."""
    try:
        return open_grid(path, layout, Options(sheet=sheet)), []
    except HiddenRows as error:
        question = f'{len(error.numbers):,} rows are hidden or filtered out. Say "read" or "leave out"'
        grid = open_grid(path, layout, Options(sheet=sheet, hidden="read"))
        return grid, [lines.blank("hidden", question)]
    except SeveralSheets as error:
        opened = {title: _open(path, layout, title) for title in error.titles}
        title = max(opened, key=lambda title: len(opened[title][0].rows))
        grid, keys = opened[title]
        return grid, [
            lines.line("sheet", title, f"the longest of {', '.join(opened)}"),
            *keys,
        ]


class _Starter:
    """Works out the parts of a scenario from a user's own files, for `write_for_table`."""

    def __init__(self, folder: Path, given: Given) -> None:
        self._folder = folder
        self._given = given
        self._grid, self._workbook = _open(given.table, LAYOUT)
        places = open_places(given.places).rows if given.places else []
        self._guess = Guess(
            self._grid.columns,
            [cells.text(row.cells.get("id", "")) for row in places],
        )
        self._keys = RequestKeys(self._grid, self._guess, bool(given.places))
        self.schedule = given.schedule
        self._runs = list[str]()  # of the schedule
        self.account = list(_account(self._grid, self._guess.found))

    def _path(self, name: str, file: Path) -> str:
        return lines.line(name, template.path_from(self._folder, file))

    def parts(self, source: str) -> template.Parts:
        given = self._given
        self.account += [
            f"To read the workbook, the scenario has: {key}" for key in self._workbook
        ]
        self.account += self._keys.remarks
        if cancelled := self._keys.statuses["cancelled"]:
            self.account.append(
                f"{cancelled:,} of the rows are cancelled, and will be left out. "
                "So the simulation adds no cancellations of its own.",
            )
        schedule = self._schedule()
        parts = template.Parts(
            name=given.table.stem,
            source=source,
            requests="\n".join(self._request_lines()),
            fleet=self._fleet(),
            schedule=schedule,
        )
        if not source and self._keys.needs_a_map():
            parts.source = lines.blank(
                "file",
                "addresses need a map. Which OpenStreetMap extract is it? Or run init with --osm or --place",
            )
        elif not source:
            parts.source = _STRAIGHT
            parts.roads = ""
        if given.roster:
            parts.roster = self._path("roster", given.roster)
        if self._guess.first("pickup_latest") and not self._guess.first(
            "pickup_earliest",
        ):
            parts.pickup_window = _OWN_WINDOW
        if told := self._guess.told_column():
            parts.promise_from = _TOLD
            self.account += [
                "",
                f"Riders are taken to have been told a window around {told.title}, which no plan may move. "
                "If they were not, delete service.promise_from.",
            ]
        if "stretcher" in self._capacity():
            parts.riders = _STRETCHER
        return parts

    def _request_lines(self) -> Iterator[str]:
        yield self._path("file", self._given.table)
        yield from self._workbook
        if self._given.places:
            yield self._path("places", self._given.places)
        yield from self._keys.lines
        for title in _others(self._grid, self._guess.found):
            yield lines.comment(
                f"Not used, and only copied to the manifest: {lines.written(title)}",
            )
        yield '# where = { Provider = ["A", "B"] }  # keeps only these rows; where_not leaves them out'

    def _schedule(self) -> str:
        """The section for the one that was given, or for one that is inside the export."""
        is_inside = (
            self.schedule is None
            or self.schedule.resolve() == self._given.table.resolve()
        )
        grid = self._grid
        section = list[str]()
        if self.schedule and not is_inside:
            grid, section = _open(self.schedule, schedule_table.LAYOUT)
        found = schedule_table.schedule_columns(
            grid.columns,
            self._guess.has_stops if is_inside else None,
        )
        time = "time" if "time" in found else "pickup_time"
        needed = {"vehicle": "the run or the vehicle", time: "the scheduled time"}
        if is_inside:
            found = {
                ours: columns
                for ours, columns in found.items()
                if ours == "vehicle" or ours in schedule_table.TIMES
            }
        else:
            needed["request"] = "the request's id"
        lacking = {ours: what for ours, what in needed.items() if ours not in found}
        if lacking and self.schedule is None:
            return ""
        self.schedule = self.schedule or self._given.table
        history = schedule_table.history_columns(grid.columns, time == "time")
        if history.keys() - {"status"} and not any(
            found.get(time) == columns for columns in history.values()
        ):
            found |= {
                ours: columns
                for ours, columns in history.items()
                if ours != "status" or not is_inside
            }
        self._runs = [
            name for column in found.get("vehicle", ()) for name in column.distinct
        ]
        self.account += [
            "",
            *_account(grid, found, "Its schedule" if is_inside else None),
        ]
        if time in found and (
            doubt := schedule_table.about_times(grid.columns, found[time][0])
        ):
            self.account.append(f"In the schedule, {doubt}")
        section += [
            lines.line(f"columns.{ours}", titles)
            for ours, titles in titles_of(found).items()
        ]
        section += [
            lines.blank(f"columns.{ours}", f"which column has {what}?")
            for ours, what in lacking.items()
        ]
        return "\n".join(["", "[schedule]", *section, ""])

    def _capacity(self) -> dict[str, int]:
        """Enough for the largest party of each sort."""
        capacity = Counter(template.USUAL_CAPACITY)
        for party in self._keys.parties:
            seats = party["ambulatory"] + party[COMPANION]
            capacity |= Counter(
                seat=seats,
                wheelchair=party["wheelchair"],
                stretcher=party["stretcher"],
            )
        return dict(capacity)

    def _fleet(self) -> str:
        depot = self._depot()
        capacity = self._capacity()
        spaces = ", ".join(f"{space} {count}" for space, count in capacity.items())
        if self._given.roster:
            roster = open_roster(self._given.roster)
            types = {
                plain(name): name
                for row in roster.rows
                if (name := cells.text(row.cells.get("type", "")))
            }
            sections = [
                template.vehicles(name, "", depot, capacity, "")
                for name in types.values() or ["van"]
            ]
            taken = (f"{theirs} is {ours}" for ours, theirs in roster.headers.items())
            self.account += ["", f"{roster.name}: {', '.join(taken)}."]
            fleet = "The runs are the roster's, and each is paid in full"
        else:
            count = 'count = "unlimited"  # as many as the day needs: put in your own\n'
            sections = [
                template.vehicles(
                    "van",
                    count,
                    depot,
                    capacity,
                    template.WORKING_DAY,
                ),
            ]
            fleet = (
                "The fleet is as many vans as a day needs, paid from pull-out "
                "to pull-in. If drivers have fixed hours, give --roster"
            )
        self.account += [
            "",
            f"{fleet}. The spaces ({spaces}), the depot, "
            "the prices and the standards of service are assumed.",
        ]
        taxi = template.TAXI
        if "taxi" not in map(plain, self._runs):
            taxi = "".join(
                line if line.startswith("#") else f"# {line}"
                for line in taxi.splitlines(keepends=True)
            )
        return "\n".join([*sections, taxi])

    def _depot(self) -> str:
        depot = _middle_point(self._guess) or self._commonest_place()
        if depot is None:
            return lines.blank(
                "depot",
                "where is it? Such as { lat = 49.41, lon = 8.69 }",
            )
        return lines.line("depot", depot, "assumed, from the pickups: put in your own")

    def _commonest_place(self) -> Any:
        found = self._guess.found
        columns = next(
            (
                found[ours]
                for ours in ("pickup", "place", "pickup_address", "address")
                if ours in found
            ),
            None,
        )
        if not columns:
            return None
        rows = zip(*(column.sample for column in columns), strict=True)
        filled = (
            {str(index): cell for index, cell in enumerate(row) if cell is not None}
            for row in rows
        )
        counts = Counter(join_address(row) for row in filled if row)
        names = [name for name, _ in counts.most_common(_MOST_DEPOTS_TRIED)]
        if point := written_point(names[0]):
            return {"lat": point[0], "lon": point[1]}
        if found.keys() & {"pickup", "place"}:
            return names[0]
        if self._given.osm:
            book = AddressBook(
                network.load(self._given.osm),
                Requests(file=self._given.table),
            )
            names = [name for name in names if book.point(name)]
        return {"address": names[0]} if names else None


def _middle_point(guess: Guess) -> dict[str, float] | None:
    """The pickup that is nearest to the middle of them all."""
    for axes in [("lat", "lon"), ("x", "y")]:
        first, second = (guess.first(f"pickup_{axis}", axis) for axis in axes)
        if first and second:
            pairs = (
                Column("", pair).numbers
                for pair in zip(first.sample, second.sample, strict=True)
            )
            points = [pair for pair in pairs if len(pair) == 2]
            point = min(
                points,
                key=lambda point: (
                    abs(point[0] - first.middle) + abs(point[1] - second.middle)
                ),
                default=None,
            )
            return dict(zip(axes, point, strict=True)) if point else None
    return None


def _others(grid: Grid, found: Found) -> list[str]:
    taken = {column.title for columns in found.values() for column in columns}
    return [
        column.title
        for column in grid.columns
        if column.is_filled and column.title not in taken
    ]


def _account(grid: Grid, found: Found, heading: str | None = None) -> Iterator[str]:
    """A table of what each column was taken for."""
    rows: list[Sequence[str]] = [("Column", "Taken for", "Example")]
    for column in grid.columns:
        for ours in (ours for ours, columns in found.items() if column in columns):
            rows.append(
                (
                    " ".join(column.title.split()),
                    ours,
                    " ".join(column.example.split())[:50],
                ),
            )
    widths = [max(len(row[index]) for row in rows) for index in range(2)]
    yield f"{heading}:" if heading else f"{grid.name}, {len(grid.rows):,} rows:"
    for title, ours, example in rows:
        yield f"  {title:{widths[0]}}  {ours:{widths[1]}}  {example}"
    if not heading and (others := _others(grid, found)):
        yield f"  Not used: {', '.join(others)}."
