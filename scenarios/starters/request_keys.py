"""The section [requests] for a user's export, and what was seen in writing it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import median
from typing import Any

from network import InputError
from network.basics.clock import format_clock
from scenarios.inputs.demand.bookings import read_bookings
from scenarios.inputs.demand.doubts import doubts
from scenarios.inputs.demand.parties import PARTY_COLUMNS, Parties, usual_type
from scenarios.inputs.demand.request_table import (
    LAYOUT,
    STOP_LAYOUT,
    TIMES,
    RequestTable,
)
from scenarios.inputs.demand.statuses import status_of
from scenarios.inputs.geography.locations import written_point
from scenarios.inputs.settings.clocks import says_utc
from scenarios.inputs.settings.documents import with_changes
from scenarios.inputs.settings.keys import MICRODEGREES, Requests, RiderType
from scenarios.inputs.settings.riders import AMBULATORY, COMPANION, NEEDS, RiderTypes
from scenarios.inputs.settings.service_day import Day
from scenarios.starters import lines
from scenarios.starters.guessing import Guess, time_unit
from scenarios.tables import cells, codes, recognition
from scenarios.tables.columns import Column
from scenarios.tables.faults import Cells
from scenarios.tables.files import Options
from scenarios.tables.grid import Grid, cell_at
from scenarios.tables.reader import named_anyway
from scenarios.tables.recognition import ENDS, placeholder
from scenarios.tables.vocabulary import Word

_ROWS_TRIED = 10_000
_RIDERS = RiderTypes({name: RiderType() for name in (AMBULATORY, *NEEDS)})
_MOST_CODES = 50
_ANY_CRS = "EPSG:3857"  # stands in for one that is yet to be named
_TIME_COLUMNS = (*TIMES, "time")


class RequestKeys:
    """Works out the keys of `[requests]` that `init` writes for an export.

    `lines` are the section, and `remarks` are for the terminal.
    """

    def __init__(self, grid: Grid, guess: Guess, has_places: bool) -> None:
        self._grid = grid
        self._guess = guess
        self._has_places = has_places
        self._keys = dict[str, Any]()  # with a stand-in for each that is left blank
        self.lines = list[str]()
        self.remarks = list(guess.remarks)
        self.parties = list[Counter[str]]()  # each sort that was seen
        self.statuses = Counter[str | None]()
        if guess.has_stops:
            self._set(
                ["rows"],
                "stops",
                "each ride has a row for its pickup and one for its drop-off",
            )
        self._read_times()
        self._read_locations()
        self._read_codes()
        # A question for each of our columns that may be there.
        self._doubts = dict[str, str]()
        lacking = self._lacking()
        if not lacking:
            self._try()
        elif guess.ids:
            guess.found["id"] = guess.ids[:1]
        self.lines += [
            lines.line(f"columns.{ours}", titles)
            for ours, titles in self._columns().items()
            if ours not in self._doubts
        ]
        for ours, question in self._doubts.items():
            self.lines.append(lines.blank(f"columns.{ours}", question))
        for ours, what in lacking.items():
            self.lines.append(
                lines.blank(f"columns.{ours}", f"which column has {what}?"),
            )

    def _set(self, name: Sequence[str], value: Any, remark: str = "") -> None:
        self.lines.append(lines.line(lines.key(*name), value, remark))
        self._stand_in(name, value)

    def _ask(self, name: Sequence[str], question: str, stand_in: Any) -> None:
        self.lines.append(lines.blank(lines.key(*name), question))
        self._stand_in(name, stand_in)

    def _stand_in(self, name: Sequence[str], value: Any) -> None:
        table = self._keys
        for part in name[:-1]:
            table = table.setdefault(part, {})
        table[name[-1]] = value

    def _columns(self) -> dict[str, list[str]]:
        """Those that the reader would not find by itself, and none for one that it would mistake."""
        layout = STOP_LAYOUT if self._guess.has_stops else LAYOUT
        found = recognition.titles_of(self._guess.found)
        usual = named_anyway(self._grid, layout, Options())
        columns = {
            ours: titles
            for ours, titles in found.items()
            if not titles == usual.get(ours) == [ours]
        }
        for ours, titles in named_anyway(self._grid, layout, Options(columns)).items():
            is_filled = any(
                column.values for column in self._grid.columns if column.title in titles
            )
            if ours not in (*found, *NEEDS) and (is_filled or len(titles) > 1):
                columns[ours] = []
        return {
            ours: titles
            for ours, titles in columns.items()
            if titles or ours not in self._lacking()
        }

    def _lacking(self) -> dict[str, str]:
        """What each column that is needed, and not found, would hold."""
        guess = self._guess
        lacking = {}
        for end, what in zip(ENDS, ("pickup", "drop-off"), strict=True):
            prefix = "" if guess.has_stops else f"{end}_"
            if not guess.first(
                f"{prefix}lat",
                f"{prefix}x",
                f"{prefix}address",
                end,
                "place",
            ):
                lacking[f"{prefix}address"] = (
                    f"the address of the {what}, or else name {prefix}lat and {prefix}lon in its place"
                )
        if not guess.first(*_TIME_COLUMNS):
            lacking["pickup_time"] = (
                "the time of the pickup, or else name dropoff_time in its place"
            )
        return lacking

    def _read_times(self) -> None:
        main = self._guess.first(*_TIME_COLUMNS)
        if main is None:
            return
        if unit := time_unit(main):
            meaning = "805 is 08:05" if unit == "hhmm" else f"{unit} after midnight"
            self._set(["times"], unit, f"assumed: {meaning}")
            self.remarks.append(
                "The times are numbers, and are taken for "
                f"{unit}{_example(main, unit)}. If not, change the key times.",
            )
        for ours in _TIME_COLUMNS:
            column = self._guess.first(ours)
            if column and (none := placeholder(column)):
                self._set(
                    ["values", ours, none],
                    "",
                    "taken to mean that there is no time",
                )
        is_utc = (
            any(moment.offset == 0 for moment in main.readings(cells.moment))
            or main.middle > 10**9
            or says_utc(main.title)
        )
        if is_utc:
            self._ask(
                ["time_zone"],
                'the times are in UTC. Where are the rides? Such as "America/New_York"',
                "UTC",
            )

    def _read_locations(self) -> None:
        guess = self._guess
        east = guess.first("pickup_x", "x")
        north = guess.first("pickup_y", "y")
        if east and north:
            if (
                north.says(Word.LAT)
                and 1e7 < abs(north.middle) <= 9e7
                and abs(east.middle) <= 1.8e8
            ):
                self._set(["crs"], MICRODEGREES, "assumed: millionths of a degree")
            else:
                self._ask(
                    ["crs"],
                    f'{east.title} is not in degrees. Which coordinate system is it? Such as "EPSG:25832"',
                    _ANY_CRS,
                )
        elif (lat := guess.first("pickup_lat", "lat")) and not lat.says(
            Word.LAT,
            Word.Y,
        ):
            self.remarks.append(
                f"{lat.title} is taken for a latitude by its values "
                "and its place alone. Check that on the report's map.",
            )
        if self._names_places and not self._has_places:
            self._ask(
                ["places"],
                "the rides name stops or sites. Which table has their id, "
                "lat and lon? With a matrix of travel times, delete this line",
                None,
            )

    @property
    def _names_places(self) -> bool:
        column = self._guess.first(*ENDS, "place")
        return bool(column and not _has_points(column) and not column.has_addresses)

    def needs_a_map(self) -> bool:
        for prefix in [""] if self._guess.has_stops else [f"{end}_" for end in ENDS]:
            named = self._guess.first(f"{prefix}address")
            if not self._has_places and not self._names_places:
                named = named or self._guess.first(prefix[:-1] or "place")
            if (
                named
                and not _has_points(named)
                and not self._guess.first(f"{prefix}lat", f"{prefix}x")
            ):
                return True
        return False

    def _counts(self, column: Column) -> Counter[str]:
        """Of each value, in all the rows."""
        counts = Counter[str]()
        for cell, rows in Counter(self._grid.cells_of(column)).items():
            if not cells.is_nothing(cell):
                counts[cells.text(cell)] += rows
        return counts

    def _read_codes(self) -> None:
        guess = self._guess
        if column := guess.first("type"):
            self._read_riders("type", self._counts(column), column.title)
        if column := guess.first("spaces"):
            self._read_riders("spaces", _space_codes(self._counts(column)), "")
        if (column := guess.first("status")) and not recognition.marks_an_absence(
            column,
        ):
            self._read_statuses(column)
        if column := guess.first("kind"):
            self._read_kinds(column)

    def _read_riders(self, ours: str, counts: Counter[str], title: str) -> None:
        for code, rows in counts.most_common(_MOST_CODES):
            meaning = usual_type(code, title)
            if meaning == COMPANION and ours == "type":
                meaning = AMBULATORY
            if meaning is None:
                question = (
                    f"what does this code mean? It is in {rows:,} of the rows. "
                    'Say "ambulatory", "wheelchair" or a type of your own'
                )
                self._ask(["values", ours, code], question, AMBULATORY)
            elif meaning != code:
                self._set(["values", ours, code], meaning)

    def _read_statuses(self, column: Column) -> None:
        counts = self._counts(column)
        for code, rows in counts.most_common(_MOST_CODES):
            meaning = codes.status(code)
            if meaning is None:
                question = (
                    f"what does this status mean? It is in {rows:,} of the rows. "
                    f"Say one of {', '.join(codes.STATUSES)}"
                )
                self._ask(["values", "status", code], question, "booked")
            elif meaning != code:
                self._set(["values", "status", code], meaning, f"{rows:,} of the rows")

    def _read_kinds(self, column: Column) -> None:
        by_id = self._kinds_by_id(column)
        if not set(ENDS) <= set(map(codes.kind, self._counts(column))):
            self._assume_ends(by_id.values())
        assumed = self._keys.get("values", {}).get("kind", {})
        used = dict.fromkeys(kind for kinds in by_id.values() for kind in kinds)
        for code in list(used)[:_MOST_CODES]:
            if code not in assumed and not codes.kind(code):
                question = (
                    f"what kind of stop is this? Say one of {', '.join(codes.KINDS)}"
                )
                self._ask(["values", "kind", code], question, "break")

    def _kinds_by_id(self, column: Column) -> dict[str, list[str]]:
        names = self._grid.cells_of(self._guess.found["id"][0])
        by_id: dict[str, list[str]] = {}
        for name, kind in zip(names, self._grid.cells_of(column), strict=True):
            if name is not None and kind is not None:
                by_id.setdefault(cells.text(name), []).append(cells.text(kind))
        return by_id

    def _assume_ends(self, rides: Iterable[Sequence[str]]) -> None:
        """Unknown codes go by the order in which a ride's two rows mostly have them."""
        pairs = Counter(
            (kinds[0], kinds[1]) for kinds in rides if len(set(kinds[:2])) == 2
        )
        for pair, _ in pairs.most_common(1):
            for code, end in zip(pair, ENDS, strict=True):
                self._set(
                    ["values", "kind", code],
                    end,
                    "assumed, from the order of a ride's rows",
                )

    def _try(self) -> None:
        """Read the table as the scenario will, to see its days, its riders and its faults."""
        columns = self._columns()
        if not self._guess.has_stops:
            columns["id"] = []
        keys = with_changes(self._keys, {"file": self._grid.name, "columns": columns})
        try:
            requests = RequestTable(self._grid, Requests.model_validate(keys))
            if not self._guess.has_stops:
                self._choose_id(requests)
            self.statuses = Counter(map(status_of, requests.table.rows))
            self.parties = _parties(requests)
            self._choose_day(requests)
            self._mind_doubts(requests)
            self._mind_faults(requests)
        except InputError as error:
            self.remarks.append(f"The table cannot be read as it is: {error.faults[0]}")

    def _choose_id(self, requests: RequestTable) -> None:
        """The first that tells each day's rides apart."""
        days = [requests.wanted(day) for day in requests.days.all] or [
            requests.wanted(None),
        ]
        for column in self._guess.ids:
            index = requests.table.index(column.title, "id")
            names = ([cell_at(row.written, index) for row in rows] for rows in days)
            if all(None not in own and len(set(own)) == len(own) for own in names):
                self._guess.found["id"] = [column]
                return
        self.remarks.append(
            "No column tells all of a day's rides apart, so each goes by the number of its row.",
        )

    def _choose_day(self, requests: RequestTable) -> None:
        """The first that is not unusually quiet.

        None is chosen where nothing settles the order of the dates, since `requests.day` would seem to.
        """
        clock = requests.days.clock
        unsettled = clock.written.ambiguous if clock.is_guessed else None
        if unsettled:
            self.remarks.append(
                f"No date settles whether {unsettled.text} has its month or its day first.",
            )
        sizes = {day: len(requests.wanted(day)) for day in requests.service_days}
        if len(sizes) < 2:
            return
        if unsettled:
            self._set(["days"], "all")
            return
        usual = median(sizes.values())
        day = next(day for day, size in sizes.items() if size >= usual / 2)
        self._set(
            ["day"],
            str(day),
            f"one of {len(requests.days.all):,}. Delete this line to plan them all",
        )
        self._set(["days"], "all")
        self.remarks.append(
            f"The table has {len(requests.days.all):,} days, and the scenario "
            f"plans {day}. To plan them all, delete its line day.",
        )

    def _mind_doubts(self, requests: RequestTable) -> None:
        """That a column is not taken for a type is only a guess, which may be doubted too."""
        decided = {*self._guess.found, *requests.asked.columns} - {"type"}
        for ours, title, cause, remedy in doubts(requests, _RIDERS, decided):
            remedy = remedy or "Put its name here to use it"
            self._doubts[ours] = (
                f"the column {title} {cause}. {remedy}. To do without it, put []"
            )

    def _mind_faults(self, requests: RequestTable) -> None:
        """Of the first days. Whether to do without those rows is for the user to say."""
        faulty = set[int]()
        faults = list[str]()
        days: list[Day | None] = [*requests.service_days] or [None]
        tried = set[int]()
        for day in days:
            reader = read_bookings(requests, day, _RIDERS).reader
            faulty |= reader.faulty
            faults += reader.faults[:1]
            tried.update(row.number for row in requests.days.rows_of(day))
            if len(tried) >= _ROWS_TRIED:
                break
        rows = (
            f"{len(requests.table.rows):,}"
            if day == days[-1]
            else f"first days' {len(tried):,}"
        )
        self.lines.append(
            '# unreadable = "leave out"  # leaves out and counts the rows with a fault',
        )
        if faulty:
            self.remarks.append(
                f"{len(faulty):,} of the {rows} rows cannot be read. "
                f"The first is {faults[0]}",
            )
            self.remarks.append(
                "Check the columns above, and mend those rows. To do without them, "
                'take the # from the scenario\'s line unreadable = "leave out".',
            )


def _example(column: Column, unit: str) -> str:
    number = max(column.numbers[:10])
    times = Column("", [cells.counted_time(number, unit)]).readings(cells.moment)
    return f", so {number:.10g} is {format_clock(times[0].minutes)}" if times else ""


def _has_points(column: Column) -> bool:
    return column.reads_as(lambda cell: written_point(cells.text(cell)))


def _space_codes(written: Counter[str]) -> Counter[str]:
    """In how many rows each code is."""
    counts = Counter[str]()
    for cell, rows in written.items():
        try:
            counts.update(dict.fromkeys(codes.spaces(cell), rows))
        except ValueError:
            continue  # its rows are faults
    return counts


def _parties(requests: RequestTable) -> list[Counter[str]]:
    sorts = {
        tuple(row.cells.get(column) for column in PARTY_COLUMNS): row
        for row in requests.table.rows
        if status_of(row) != "cancelled"
    }
    parties = Parties(Cells(requests.table), _RIDERS, requests.options)
    return list(map(parties.of, sorts.values()))
