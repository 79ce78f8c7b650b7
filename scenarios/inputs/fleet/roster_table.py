"""The table of a roster, with its columns found, whatever they are called."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence

from network.basics.errors import refuse
from network.basics.notes import note
from scenarios.inputs.fleet.run_days import join_days, run_days, weekday_in
from scenarios.inputs.notes import FleetNote
from scenarios.tables import cells, codes
from scenarios.tables.columns import Column
from scenarios.tables.faults import Cells
from scenarios.tables.files import Options, Source, plain
from scenarios.tables.reader import Layout, Table, name_columns, open_grid, with_guesses
from scenarios.tables.recognition import (
    Found,
    coordinates,
    likeliest,
    present,
    run_column,
)
from scenarios.tables.vocabulary import Word

BREAK_WINDOW = ("break_earliest", "break_latest")
BREAK_HOURS = ("break_start", "break_end")
TIMES = ("start", "end", *BREAK_WINDOW, *BREAK_HOURS)
DEPOT_POINT = ("depot_lat", "depot_lon")
_RATE = re.compile(
    r"(?<![a-z])(rate|wage|price|cost|stundensatz)s?(?![a-z]|.?(cent|code))",
    re.IGNORECASE,
)
_IN_FORCE = re.compile(r"^(start|end|from|to|eff|valid|until|thru)", re.IGNORECASE)
_DIGIT = re.compile(r"\d")
_NO_WHEELCHAIRS = re.compile(
    r"\bno (wheel ?chair|w/?c|lift|ramp)|\bamb\w* only|\b(lift|ramp) (is )?(broken|out|down)",
    re.IGNORECASE,
)
_OFF = re.compile(
    r"(?<![a-z])(rdo|days?[ _]?off|off[ _]?days?|rest[ _]?days?|frei)|^off$",
    re.IGNORECASE,
)
_NOT_IN_SERVICE = re.compile(
    r"inactive|suspended|cancell?ed|outofservice|oos|discontinued|retired",
)
_LAYOUT = Layout(
    {
        "run": ["run id", "run name", "run no", "vehicle", "duty"],
        "type": ["vehicle type"],
        "start": ["start time", "shift start", "pull out"],
        "end": ["end time", "shift end", "pull in"],
        **dict.fromkeys([*BREAK_WINDOW, *BREAK_HOURS, "break_minutes"], ()),
        "days": (),
        "days_off": ["off days", "rest days", "day off"],
        "depot": ["garage", "yard"],
        **dict.fromkeys(DEPOT_POINT, ()),
    },
    most_rows=20_000,
    joins={"days": join_days},
    rare=[*DEPOT_POINT, "days_off"],
)


def open_roster(source: Source) -> Table:
    grid = open_grid(source, _LAYOUT, Options())
    options = with_guesses(grid, _LAYOUT, Options(), _guesses(grid.columns))
    table = name_columns(grid, _LAYOUT, options)
    table.insist_on(["run", "start", "end"])
    return table


def _guesses(columns: list[Column]) -> Found:
    breaks = [column for column in columns if column.says(Word.BREAK)]
    days_off = [column for column in columns if _OFF.search(column.title)]
    weekdays = [column for column in columns if weekday_in(column.title) is not None]
    others = [
        column for column in columns if column not in (*breaks, *days_off, *weekdays)
    ]
    times = [column for column in others if column.has_clock_times]
    starts = likeliest(times, lambda column: column.end == "pickup")
    ends = likeliest(times, lambda column: column.end == "dropoff")
    if len(times) == 2 and not (starts and ends):
        starts, ends = times
    found = present(
        run=run_column(others)
        or likeliest(others, lambda column: column.says_only(Word.ID, Word.NAME)),
        type=likeliest(
            others,
            lambda column: (
                column.says(Word.TYPE) and column.says_only(Word.TYPE, Word.VEHICLE)
            ),
        ),
        start=starts,
        end=ends,
        days=likeliest(
            others,
            lambda column: (
                column.says_only(Word.DAY, Word.DATE, Word.TRIP, Word.RUN)
                and column.says(Word.DAY, Word.DATE)
            ),
        )
        or likeliest(others, lambda column: column.reads_as(_weekdays)),
    )
    found |= present(
        days_off=likeliest(days_off, lambda column: column.reads_as(_weekdays)),
    )
    if len(weekdays) > 1:
        found["days"] = weekdays
    point = coordinates([column for column in others if column.end != "dropoff"])
    if "lat" in point:
        found |= {f"depot_{axis}": own for axis, own in point.items()}
    return found | _break_columns(breaks)


def _weekdays(cell: object) -> frozenset[int] | None:
    return run_days(cell).weekdays or None


def _break_columns(columns: Sequence[Column]) -> Found:
    found = Found()
    for column in columns:
        if column.says(Word.DURATION) or (
            column.numbers and not column.has_clock_times
        ):
            ours = "break_minutes"
        elif not column.has_clock_times and ":" not in column.example:
            continue
        elif column.says(Word.EARLIEST):
            ours = "break_earliest"
        elif column.says(Word.LATEST):
            ours = "break_latest"
        else:
            is_the_second = column.end is None and "break_start" in found
            ours = (
                "break_end"
                if column.end == "dropoff" or is_the_second
                else "break_start"
            )
        found.setdefault(ours, [column])
    return found


def capacity_columns(table: Table, spaces: Collection[str]) -> dict[str, int]:
    """For each sort of space, the grid's column with a run's own capacity, if it has one."""
    found = dict[str, int]()
    for index in table.unused:
        column = table.grid.whole_column(index)
        if column.has_flags and (space := _space_in(column, spaces)):
            found.setdefault(space, index)
    return found


def tell_of_capacities(table: Table, capacities: dict[str, int]) -> None:
    taken = [
        f"{table.grid.titles[index]} for {space}" for space, index in capacities.items()
    ]
    if taken:
        note(FleetNote.OWN_CAPACITY(table=table.name, columns=", ".join(taken)))


def _space_in(column: Column, spaces: Collection[str]) -> str | None:
    title = plain(column.title)
    for space in spaces:
        name = plain(space)
        if title in (
            name,
            f"{name}s",
            f"capacity{name}",
            f"{name}capacity",
            f"{name}spaces",
        ):
            return space
    if column.says(Word.WHEELCHAIR):
        return codes.need_in(column.title)
    if re.search("lift|ramp|accessible|tiedown|securement", title):
        return "wheelchair"
    words = (
        Word.CAPACITY,
        Word.SEATS,
        Word.AMBULATORY,
        Word.PASSENGERS,
        Word.VEHICLE,
        Word.RIDER,
        Word.TOTAL,
        Word.ID,
        Word.COUNT,
    )
    is_named = column.says(Word.CAPACITY, Word.SEATS, Word.AMBULATORY)
    if is_named and column.says_only(*words) and column.numbers:
        return "seat"
    return None


def insist_on_all_used(table: Table, capacities: Mapping[str, int]) -> None:
    """A roster has no keys to name its columns by, so one that seems to matter has to be renamed."""
    refuse(
        f"{table.name}: the column {title} {cause}. If it does not matter, delete it."
        for title, cause in _left_over(table, capacities)
    )


def _left_over(
    table: Table,
    capacities: Mapping[str, int],
) -> Iterator[tuple[str, str]]:
    near = dict(table.near_misses)
    for index in table.unused:
        column = table.grid.whole_column(index)
        title = column.title
        if not column.is_filled or index in capacities.values():
            continue
        if column.says(Word.BREAK) and (
            column.has_clock_times or "break_minutes" not in table.headers
        ):
            yield (
                title,
                (
                    "seems to give a break. A run has one, in break_start and break_end, "
                    "or in break_earliest, break_latest and break_minutes"
                ),
            )
        elif column.says(Word.CAPACITY, Word.WHEELCHAIR) or column.says_only(
            Word.SEATS,
        ):
            yield (
                title,
                "seems to give a capacity. Give a number under a name like capacity_wheelchair",
            )
        elif column.has_degrees and not _is_the_depot(table, column):
            yield (
                title,
                "seems to give a point. A run has one depot, in depot_lat and depot_lon",
            )
        elif _RATE.search(title) and column.reads_as(
            lambda cell: _DIGIT.search(cells.text(cell)),
        ):
            yield (
                title,
                "seems to give a rate of pay. Give each rate a type of its own, with that price",
            )
        elif (
            any(map(_NO_WHEELCHAIRS.search, column.distinct))
            and "wheelchair" not in capacities
        ):
            yield (
                title,
                "seems to say that a run takes no wheelchair. Say so in a column capacity_wheelchair",
            )
        elif _IN_FORCE.search(title) and column.has_dates:
            yield (
                title,
                "seems to say when a run is in force. Give its dates in a column days",
            )
        elif _takes_runs_out(column):
            yield title, "seems to say that some runs do not go out. Delete their rows"
        elif column.has_clock_times and _is_outside_the_runs(table, column):
            yield (
                title,
                "has times far outside its runs' hours. Give each part of a split shift a row of its own",
            )
        elif title in near:
            yield title, f"is not used, but nearly spells {near[title]}. Rename it"


def _takes_runs_out(column: Column) -> bool:
    if plain(column.title) in ("active", "inservice"):
        return False in map(codes.is_set, column.distinct)
    return any(_NOT_IN_SERVICE.fullmatch(plain(value)) for value in column.distinct)


def _is_outside_the_runs(table: Table, column: Column) -> bool:
    """By over an hour, unlike a time to report or to clock out."""
    reader = Cells(table)
    for row, cell in zip(table.rows, column.sample, strict=True):
        start, end = (reader.get(row, ours, cells.moment) for ours in ("start", "end"))
        times = Column("", [cell]).readings(cells.moment)
        if (
            start
            and end
            and times
            and not start.minutes - 60 <= times[0].minutes <= end.minutes + 60
        ):
            return column.end is not None
    return False


def _is_the_depot(table: Table, column: Column) -> bool:
    """As when a run's end is given too, and is its start."""
    own = (index for ours in DEPOT_POINT for index in table.indices.get(ours, ()))
    return any(table.grid.whole_column(index).sample == column.sample for index in own)
